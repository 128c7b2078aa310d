//! Coupled planning, which finishes the plan of a team that priorities have failed.
//!
//! The robots that block each other are planned together by the complete search, and the rest around them. A robot
//! that then has no way joins the group. In the end, and in a crowd, the group is the whole team.

use super::grid::GridPlan;
use super::replanning::{is_allowed, speed_up, tighten};
use super::tuning::coupled::{GRID_EFFORT, REST_STEPS, ROUNDS, TIGHTENING_STEPS};
use super::tuning::sizes::{LARGE_TEAM, SMALL_TEAM};
use super::{Instance, LowLevelPlanner, RoadmapPlanner, TeamResult, joint};
use crate::geometry::{Trajectory, Waypoint};
use crate::low_level::{Budget, Route, Stop};

/// Routes for the whole team, given the robots that are in each other's way. `plan_team` plans the others.
pub(super) fn plan(
    low_level: &LowLevelPlanner,
    roadmap_planner: &RoadmapPlanner,
    mut group: Vec<usize>,
    plan_team: impl for<'a> Fn(&mut LowLevelPlanner<'a>, &RoadmapPlanner<'a>, &mut Budget) -> TeamResult,
    budget: &mut Budget,
) -> Result<Vec<Route>, Stop> {
    let (instance, settings) = (low_level.instance, low_level.settings);
    let mut first_half = budget.at_most(budget.time_left() / 2);
    for _ in 0..ROUNDS {
        if group.is_empty() || group.len() > joint::FEW || group.len() == instance.trips.len() {
            break;
        }
        let few = instance.only(&group);
        let routes = match together(
            &mut LowLevelPlanner::new(&few, settings),
            &RoadmapPlanner::new(&few),
            &mut first_half,
        ) {
            Ok(routes) => routes,
            Err(Stop::NoPath) => return Err(Stop::NoPath),
            Err(_) => break,
        };
        let others: Vec<usize> = (0..instance.trips.len()).filter(|robot| !group.contains(robot)).collect();
        let rest = around(instance, &others, &few, &routes);
        let plan_the_rest = |budget: &mut Budget| {
            plan_team(&mut LowLevelPlanner::new(&rest, settings), &RoadmapPlanner::new(&rest), budget)
        };
        let steps = if instance.trips.len() <= joint::FEW { REST_STEPS } else { u64::MAX };
        let outcome = first_half.quietly(|budget| budget.within(steps, plan_the_rest));
        match outcome {
            Ok(more) => {
                let mut all: Vec<_> =
                    group.into_iter().zip(routes).chain(others.into_iter().zip(more)).collect();
                all.sort_by_cached_key(|(robot, _)| *robot);
                return Ok(all.into_iter().map(|(_, route)| route).collect());
            }
            Err(stuck) => group.push(others[stuck.robot]),
        }
    }
    together(&mut LowLevelPlanner::new(instance, settings), roadmap_planner, budget)
}

/// The `others` of an instance, with the routes of a `few` as obstacles.
fn around(instance: &Instance, others: &[usize], few: &Instance, routes: &[Route]) -> Instance {
    let mut rest = instance.only(others);
    for (trip, route) in few.trips.iter().zip(routes) {
        rest.add_obstacle(route.trajectory.clone(), trip.radius);
    }
    rest
}

/// Routes for a whole instance by the complete search, shortened.
pub(super) fn together(
    low_level: &mut LowLevelPlanner,
    roadmap_planner: &RoadmapPlanner,
    budget: &mut Budget,
) -> Result<Vec<Route>, Stop> {
    let (instance, robots) = (low_level.instance, low_level.instance.trips.len());
    let mut plan = joint::plan(instance, low_level.settings, budget)?;
    if let Some(on_grid) = GridPlan::of(instance, &plan.iter().collect::<Vec<_>>(), budget) {
        plan = on_grid.improved(low_level.settings.seed, GRID_EFFORT, |_| budget.in_time().is_ok());
    }
    let all_allowed =
        |plan: &[Trajectory]| (0..robots).all(|robot| is_allowed(instance, robot, &plan[robot]));
    // Where robots cannot be planned anew around the obstacles, they may wait until those have stopped.
    let first_start = instance.trips.iter().map(|trip| trip.start.time).fold(f64::INFINITY, f64::min);
    let wait = instance.fixed_bodies.iter().map(|it| it.body().settles() - first_start).fold(0.0, f64::max);
    for delay in [0.0].into_iter().chain((wait > 0.0).then_some(wait)) {
        let mut plan: Vec<Trajectory> = plan.iter().map(|it| delayed(it, delay)).collect();
        if robots <= LARGE_TEAM || !all_allowed(&plan) {
            speed_up(
                roadmap_planner,
                low_level.settings,
                &mut plan,
                &mut budget.at_most(budget.time_left() / 2),
            );
        }
        if all_allowed(&plan) {
            let mut routes: Vec<Route> = plan.into_iter().map(Route::from).collect();
            if robots <= SMALL_TEAM {
                budget.within(TIGHTENING_STEPS, |budget| tighten(low_level, &mut routes, budget));
            }
            return Ok(routes);
        }
    }
    Err(Stop::NoPath)
}

/// The same motion after a wait at its start.
fn delayed(trajectory: &Trajectory, delay: f64) -> Trajectory {
    let waypoints = trajectory.waypoints().iter().filter(|_| trajectory.duration() > 0.0);
    Trajectory::through(trajectory.first(), waypoints.map(|it| Waypoint::new(it.time + delay, it.position)))
}
