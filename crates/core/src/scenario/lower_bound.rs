//! A sum of costs that no plan can beat: each robot alone among the walls.

use crate::geometry::tolerance;
use crate::low_level::{Budget, ExactSearch, Heuristics, Trip};

/// The effort for each robot that has no search of its own. A search that is cut short still gives a bound.
const STEPS: u64 = 100;

/// The bound from the searches that have planned the robots, which know most of the answer already.
pub(super) fn from_searches(trips: &[Trip], heuristics: &Heuristics, budget: &mut Budget) -> f64 {
    let least = |(robot, trip): (usize, &Trip)| {
        let least = heuristics.with_search(robot, trip, |search| Ok(search.least_duration(trip, budget)));
        least.ok().flatten().unwrap_or(trip.beeline())
    };
    trips.iter().enumerate().map(least).sum()
}

/// The bound from new searches, each with a little effort.
pub(super) fn afresh(trips: &[Trip], budget: &mut Budget) -> f64 {
    let least = |trip: &Trip| {
        // An outline may pass where its guide does not, and a dock is outside free space.
        if trip.rules.narrows.is_some() || trip.rules.ends.is_some() {
            let whole = trip.whole();
            return whole.with_ramps(whole.beeline());
        }
        let is_direct = trip.space.admits(trip.start.position, trip.goal, tolerance::CHECK);
        let among_walls = (!is_direct && budget.in_time().is_ok()).then(|| {
            budget.within(STEPS, |budget| {
                ExactSearch::new(&Trip { drive: None, ..trip.clone() }).least_duration(trip, budget)
            })
        });
        trip.with_ramps(among_walls.flatten().unwrap_or(trip.beeline()))
    };
    trips.iter().map(least).sum()
}
