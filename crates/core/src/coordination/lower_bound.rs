//! A sum of costs that no plan can beat: each robot alone among the walls.

use super::tuning::low_level::BOUND_STEPS;
use super::{Instance, LowLevelPlanner};
use crate::geometry::tolerance;
use crate::low_level::{Budget, ExactSearch, Trip};
use crate::problem::Settings;

/// The bound from the searches that have planned the robots, which know most of the answer already.
pub(super) fn from_searches(low_level: &mut LowLevelPlanner, budget: &mut Budget) -> f64 {
    let trips = low_level.instance.trips.iter().enumerate();
    trips
        .map(|(robot, trip)| {
            low_level.search(robot, trip).least_duration(trip, budget).unwrap_or(trip.beeline())
        })
        .sum()
}

/// The bound from new searches, each with a little effort.
pub(super) fn afresh(instance: &Instance, settings: &Settings, budget: &mut Budget) -> f64 {
    let least = |trip: &Trip| {
        let is_direct = trip.space.admits(trip.start.position, trip.goal, tolerance::CHECK);
        let among_walls = (!is_direct && budget.in_time().is_ok()).then(|| {
            budget.within(BOUND_STEPS, |budget| {
                ExactSearch::new(trip, settings.disc_sides).least_duration(trip, budget)
            })
        });
        trip.with_ramps(among_walls.flatten().unwrap_or(trip.beeline()))
    };
    instance.trips.iter().map(least).sum()
}
