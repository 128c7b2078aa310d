//! The low-level planner: it plans one robot of a team at a time, with the solver that the settings name.

use super::tuning::low_level::OUTLINE;
use super::{Instance, Stuck};
use crate::geometry::{Body, Trajectory, VelocityBounds};
use crate::low_level::{self, Budget, ExactSearch, Route, Stop, Traffic, Trip};
use crate::problem::{Settings, Solver};

/// A robot, by its place in the instance, and the trajectory that it is to follow.
pub(super) type Planned<'a> = (usize, &'a Trajectory);

/// Every robot but one, on its route.
pub(super) fn all_but(robot: usize, routes: &[Route]) -> Vec<Planned<'_>> {
    routes.iter().map(|route| &route.trajectory).enumerate().filter(|other| other.0 != robot).collect()
}

/// The robots of an instance, each with the solver state that it keeps from one plan to the next.
pub(super) struct LowLevelPlanner<'a> {
    pub instance: &'a Instance,
    pub settings: &'a Settings,
    /// For each robot, a search for each pace at which it has been routed.
    searches: Vec<Vec<(VelocityBounds, ExactSearch)>>,
}

impl<'a> LowLevelPlanner<'a> {
    pub fn new(instance: &'a Instance, settings: &'a Settings) -> Self {
        Self { instance, settings, searches: instance.trips.iter().map(|_| Vec::new()).collect() }
    }

    /// What a robot must avoid: the fixed bodies, and the robots that it yields to.
    pub fn bodies<'b>(&self, among: &[Planned<'b>]) -> Vec<Body<'b>>
    where
        'a: 'b,
    {
        let robots = among.iter().map(|&(other, trajectory)| self.instance.trips[other].body(trajectory));
        self.instance.fixed_bodies.iter().map(|it| it.body()).chain(robots).collect()
    }

    /// The robot's earliest route that keeps clear of the fixed bodies and of those `among` which it goes.
    pub fn solve(&mut self, robot: usize, among: &[Planned], budget: &mut Budget) -> Result<Route, Stuck> {
        let route = self.solve_among(robot, &self.bodies(among), budget);
        route.map_err(|stop| Stuck {
            robot,
            stop,
            among: among.iter().map(|&(other, trajectory)| (other, trajectory.clone())).collect(),
        })
    }

    /// The robot's earliest route among these bodies. If it has a base, the route is drivable.
    fn solve_among(&mut self, robot: usize, bodies: &[Body], budget: &mut Budget) -> Result<Route, Stop> {
        let (trip, settings) = (&self.instance.trips[robot], self.settings);
        let mut route = |traffic: &Traffic, budget: &mut Budget| match settings.solver {
            Solver::Search => self.search(robot, traffic.trip).solve(traffic, budget).map(Route::from),
            Solver::Relaxation => low_level::relax(traffic, settings.disc_sides, settings.seed, budget),
        };
        let traffic = Traffic::new(trip, bodies);
        if trip.drive.is_none() {
            return route(&traffic, budget);
        }
        // The route is only a guide, and ECD makes far fewer cuts for the outlines of drivable trajectories.
        let outlines: Vec<Trajectory> =
            bodies.iter().map(|body| body.track.simplified(OUTLINE * body.radius)).collect();
        let outlined: Vec<Body> =
            bodies.iter().zip(&outlines).map(|(body, track)| Body { track, ..body.clone() }).collect();
        let guide = |trip: &Trip, budget: &mut Budget| {
            route(&Traffic::new(trip, &outlined), budget).map(|it| it.trajectory)
        };
        low_level::drive(trip, &traffic, guide, budget).map(Route::from)
    }

    /// Gives up what the searches have kept, which grows with every robot that is planned exactly.
    pub fn forget(&mut self) {
        self.searches.iter_mut().for_each(Vec::clear);
    }

    /// The exact search for a robot's trip, or for that trip at another pace.
    pub fn search(&mut self, robot: usize, trip: &Trip) -> &mut ExactSearch {
        let searches = &mut self.searches[robot];
        let place = searches.iter().position(|known| known.0 == trip.velocity).unwrap_or_else(|| {
            searches.push((trip.velocity, ExactSearch::new(trip, self.settings.disc_sides)));
            searches.len() - 1
        });
        &mut searches[place].1
    }
}
