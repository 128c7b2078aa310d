//! Large teams that fill their floor, where priorities are slow or fail.

use std::sync::{Mutex, OnceLock};

use super::grid::GridPlan;
use super::tuning::grid::RIVAL_SHARE;
use super::tuning::sizes::{CROWD_ROOM, LARGE_TEAM};
use super::{Coordinator, prioritised};
use crate::geometry::Trajectory;
use crate::low_level::{Lattice, Trip};
use crate::schedule::{Agent, Method};
use crate::threads::{self, lock};

/// Whether a group is a crowd that parks on a grid, for which the joint search is far quicker than priorities.
pub(super) fn is_crowd(coordinator: &mut Coordinator, group: &[usize]) -> bool {
    let departures = (group.len() > LARGE_TEAM).then(|| coordinator.departures_at_rest(group)).flatten();
    let share = |trip: &Trip| CROWD_ROOM * (2.0 * trip.radius).powi(2) / trip.space.extent().area;
    departures.map(|it| coordinator.trips(group, &it)).is_some_and(|trips| {
        trips.iter().map(share).sum::<f64>() > 1.0 && Lattice::through_ends(&trips).is_some()
    })
}

/// If a group's plan keeps to a grid, improves it there, while another thread plans it by priorities with no limit on
/// their effort. Where priorities succeed their plan is mostly far cheaper, since it is not held to the grid.
pub(super) fn improve(coordinator: &mut Coordinator, group: &[usize]) {
    let (frame, settings, budget) =
        (coordinator.index.frame, coordinator.settings, coordinator.budget.clone());
    let Some(departures) = coordinator.departures_at_rest(group) else { return };
    let local: Vec<Trajectory> =
        coordinator.agents(group).iter().map(|it| frame.to_local(&it.trajectory)).collect();
    let is_alone = !coordinator.is_timed(group) && coordinator.legs_of_others(group).is_empty();
    let Some(plan) =
        is_alone.then(|| GridPlan::of(&coordinator.trips(group, &departures), &local, &budget)).flatten()
    else {
        return;
    };

    let rival: OnceLock<Option<(f64, Vec<Agent>)>> = OnceLock::new();
    let mut index = coordinator.index.clone();
    let by_priorities = Mutex::new(coordinator.fork(&mut index));
    let run_rival = |share: f64| {
        rival.get_or_init(|| {
            let mut rival = lock(&by_priorities);
            rival.budget = budget.share(share).quiet();
            prioritised::shortest_first(&mut rival, group, settings.seed).ok()?;
            Some((rival.cost(group), rival.agents(group)))
        });
    };
    let is_beaten = |cost: f64| matches!(rival.get(), Some(Some((rival, _))) if *rival < cost);
    if threads::allowed(settings, 2) == 1 {
        run_rival(RIVAL_SHARE);
    }
    let go_on = |cost: f64| {
        budget.report(group.len(), group.len(), Some(cost));
        budget.in_time().is_ok() && !is_beaten(cost)
    };
    let (improved, ()) =
        threads::beside(settings, || plan.improved(!settings.seed, u64::MAX, go_on), || run_rival(1.0));
    if is_beaten(improved.iter().map(Trajectory::duration).sum()) {
        return rival
            .into_inner()
            .flatten()
            .into_iter()
            .for_each(|(_, agents)| coordinator.restore(group, agents));
    }
    for ((&robot, departure), trajectory) in group.iter().zip(&departures).zip(&improved) {
        coordinator.accept(robot, &coordinator.proposal(departure, trajectory, Method::JointSearch, false));
    }
}
