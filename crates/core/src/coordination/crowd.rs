//! Large teams that fill their floor, where priorities are slow or fail.

use std::sync::OnceLock;

use super::grid::GridPlan;
use super::tuning::grid_lns::RIVAL_DIVISOR;
use super::tuning::sizes::{CROWD_ROOM, LARGE_TEAM};
use super::{Instance, LowLevelPlanner, RoadmapPlanner, prioritised, threads};
use crate::low_level::{Budget, Lattice, Route, Trip};

/// Whether the team is a crowd that parks on a grid, for which the complete search is far quicker than priorities.
pub(super) fn is_crowd(instance: &Instance) -> bool {
    let trips = &instance.trips;
    let share = |trip: &Trip| CROWD_ROOM * (2.0 * trip.radius).powi(2) / trip.space.extent().area;
    trips.len() > LARGE_TEAM
        && trips.iter().map(share).sum::<f64>() > 1.0
        && Lattice::through_ends(trips).is_some()
}

/// Improves a crowd's plan on its grid, while another thread plans it by priorities with no limit on their effort.
/// Where priorities succeed their plan is mostly far cheaper, since it is not held to the grid.
pub(super) fn improve(
    low_level: &LowLevelPlanner,
    roadmap_planner: &RoadmapPlanner,
    plan: GridPlan,
    budget: &Budget,
) -> Vec<Route> {
    let (instance, settings) = (low_level.instance, low_level.settings);
    let by_priorities = |mut budget: Budget| {
        roadmap_planner.prepare(settings, &budget).ok()?;
        let (mut low_level, order) =
            (LowLevelPlanner::new(instance, settings), roadmap_planner.shortest_first());
        budget
            .quietly(|budget| {
                prioritised::plan(&mut low_level, roadmap_planner, order, settings.seed, budget)
            })
            .ok()
    };
    let rival = OnceLock::new();
    let rival_cost =
        || rival.get().and_then(|routes: &Option<Vec<Route>>| routes.as_deref().map(super::cost));
    let is_beaten = |cost: f64| rival_cost().is_some_and(|it| it < cost);
    if threads::allowed(settings, 2) == 1 {
        rival.get_or_init(|| by_priorities(budget.at_most(budget.time_left() / RIVAL_DIVISOR)));
    }
    let go_on = |cost: f64| {
        budget.report(instance.trips.len(), instance.trips.len(), Some(cost));
        budget.in_time().is_ok() && !is_beaten(cost)
    };
    let (routes, _) = threads::beside(
        settings,
        || plan.improved(!settings.seed, u64::MAX, go_on).into_iter().map(Route::from).collect::<Vec<_>>(),
        || {
            rival.get_or_init(|| by_priorities(budget.clone()));
        },
    );
    if is_beaten(super::cost(&routes)) { rival.into_inner().flatten().unwrap_or(routes) } else { routes }
}
