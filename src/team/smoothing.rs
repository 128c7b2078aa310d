//! Makes the routes of a finished plan go straight and steady where they can.

use super::crew::all_but;
use super::{Crew, threads};
use crate::geometry::Trajectory;
use crate::solver::{Budget, Route, Traffic, smooth};

/// Smooths each route among the others, while time lasts. Drivable routes are smooth already.
///
/// All are smoothed at once, among the routes as they were. One that then hits a smoothed route is done again.
pub(super) fn smooth_all(crew: &Crew, routes: &mut [Route], budget: &Budget) {
    let is_bent = |&robot: &usize| {
        crew.roster.trips[robot].drive.is_none() && routes[robot].trajectory.waypoints().len() > 2
    };
    let bent: Vec<usize> = (0..routes.len()).filter(is_bent).collect();
    let proposals =
        threads::map(crew.settings, bent.len(), |place| smoothed(crew, routes, bent[place], budget));
    for (robot, proposal) in bent.into_iter().zip(proposals) {
        let Some(proposal) = proposal else { continue };
        let trips = &crew.roster.trips;
        let hits = |&(other, track): &(usize, &Trajectory)| {
            trips[other].body(track).first_conflict(&proposal, trips[robot].radius).is_some()
        };
        let safe = if all_but(robot, routes).iter().any(hits) {
            smoothed(crew, routes, robot, budget)
        } else {
            Some(proposal)
        };
        if let Some(trajectory) = safe {
            routes[robot].trajectory = trajectory;
        }
    }
}

fn smoothed(crew: &Crew, routes: &[Route], robot: usize, budget: &Budget) -> Option<Trajectory> {
    budget.in_time().ok()?;
    let trajectory = &routes[robot].trajectory;
    let traffic = Traffic::new(&crew.roster.trips[robot], &crew.bodies(&all_but(robot, routes)));
    // Under bounds on the axes the search's arrival stands, so that it does not depend on ties.
    let not_before = traffic.trip.velocity.max_speed().map_or(trajectory.last().time, |_| 0.0);
    smooth(trajectory, &traffic, not_before, budget)
}
