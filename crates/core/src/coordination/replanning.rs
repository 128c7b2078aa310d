//! Shortens a safe plan by planning one robot at a time among all the others.

use super::single::all_but;
use super::tuning::coupled::{PASSES, WORTHWHILE};
use super::tuning::prioritised::HEURISTIC_WEIGHT;
use super::{Instance, LowLevelPlanner, RoadmapPlanner};
use crate::geometry::{Trajectory, tolerance};
use crate::low_level::{Budget, Route, Sipp, Stop};
use crate::problem::Settings;
use crate::sorting::sort_by_number;

/// Whether a trajectory keeps clear of the fixed bodies, and to the horizon.
pub(super) fn is_allowed(instance: &Instance, robot: usize, trajectory: &Trajectory) -> bool {
    let trip = &instance.trips[robot];
    let mut fixed_bodies =
        instance.fixed_bodies.iter().map(|it| it.body()).filter(|it| it.present.end > trip.start.time);
    trajectory.last().time <= trip.horizon + tolerance::CONFLICT
        && fixed_bodies.all(|fixed| fixed.first_conflict(trajectory, trip.radius).is_none())
}

/// Plans each robot anew among all the others, in order of arrival, and keeps what is better.
pub(super) fn speed_up(
    roadmap_planner: &RoadmapPlanner,
    settings: &Settings,
    trajectories: &mut [Trajectory],
    budget: &mut Budget,
) {
    if roadmap_planner.prepare(settings, budget).is_err() {
        return;
    }
    let (trips, mut reservations) = (&roadmap_planner.instance.trips, roadmap_planner.reservation_table());
    for (robot, (trip, trajectory)) in trips.iter().zip(&*trajectories).enumerate() {
        reservations.reserve(Some(robot), &trip.body(trajectory), trip.start.time);
    }
    let (mut search, mut order) = (Sipp::default(), Vec::from_iter(0..trips.len()));
    for _ in 0..PASSES {
        sort_by_number(&mut order, |&robot| trajectories[robot].last().time);
        let mut gained = false;
        for &robot in &order {
            let (trip, old) = (&trips[robot], &trajectories[robot]);
            reservations.release(robot);
            match roadmap_planner.solve(robot, trip, &reservations, &mut search, HEURISTIC_WEIGHT, budget) {
                Ok(new)
                    if new.duration() < old.duration()
                        || !is_allowed(roadmap_planner.instance, robot, old) =>
                {
                    (trajectories[robot], gained) = (new, true);
                }
                Err(Stop::OutOfTime | Stop::OutOfSteps) => return,
                _ => {}
            }
            reservations.reserve(Some(robot), &trip.body(&trajectories[robot]), trip.start.time);
        }
        if !gained {
            break;
        }
    }
}

/// Replans each robot exactly around all the others, for as long as that helps.
pub(super) fn tighten(low_level: &mut LowLevelPlanner, routes: &mut [Route], budget: &mut Budget) {
    let mut unchanged = 0;
    for robot in (0..routes.len()).cycle() {
        match low_level.solve(robot, &all_but(robot, routes), budget) {
            Ok(route) if route.trajectory.duration() < routes[robot].trajectory.duration() - WORTHWHILE => {
                (routes[robot], unchanged) = (route, 0);
            }
            Err(stuck) if !stuck.stop.is_dead_end() => return,
            _ => unchanged += 1,
        }
        if unchanged == routes.len() {
            return;
        }
    }
}
