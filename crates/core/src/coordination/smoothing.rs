//! Makes the routes of a finished plan go straight and steady where they can.

use super::single::all_but;
use super::{LowLevelPlanner, threads};
use crate::geometry::Trajectory;
use crate::low_level::{Budget, Route, Traffic, smooth};

/// Smooths each route among the others, while time lasts. Drivable routes are smooth already.
///
/// All are smoothed at once, among the routes as they were. One that then hits a smoothed route is done again.
pub(super) fn smooth_all(low_level: &LowLevelPlanner, routes: &mut [Route], budget: &Budget) {
    let is_bent = |&robot: &usize| {
        low_level.instance.trips[robot].drive.is_none() && routes[robot].trajectory.waypoints().len() > 2
    };
    let bent: Vec<usize> = (0..routes.len()).filter(is_bent).collect();
    let proposals = threads::map(low_level.settings, bent.len(), |place| {
        smoothed(low_level, routes, bent[place], budget)
    });
    for (robot, proposal) in bent.into_iter().zip(proposals) {
        let Some(proposal) = proposal else { continue };
        let trips = &low_level.instance.trips;
        let hits = |&(other, track): &(usize, &Trajectory)| {
            trips[other].body(track).first_conflict(&proposal, trips[robot].radius).is_some()
        };
        let safe = if all_but(robot, routes).iter().any(hits) {
            smoothed(low_level, routes, robot, budget)
        } else {
            Some(proposal)
        };
        if let Some(trajectory) = safe {
            routes[robot].trajectory = trajectory;
        }
    }
}

fn smoothed(
    low_level: &LowLevelPlanner,
    routes: &[Route],
    robot: usize,
    budget: &Budget,
) -> Option<Trajectory> {
    budget.in_time().ok()?;
    let trajectory = &routes[robot].trajectory;
    let traffic = Traffic::new(&low_level.instance.trips[robot], &low_level.bodies(&all_but(robot, routes)));
    // Under bounds on the axes the search's arrival stands, so that it does not depend on ties.
    let not_before = traffic.trip.velocity.max_speed().map_or(trajectory.last().time, |_| 0.0);
    smooth(trajectory, &traffic, not_before, budget)
}
