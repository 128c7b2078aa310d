//! Plans one robot of a team at a time, with the solver that the settings name.

use super::{Roster, Stuck};
use crate::geometry::{Body, Trajectory};
use crate::problem::{Settings, Solver};
use crate::solver::{self, Budget, Route, Search, Traffic};

/// A robot, by its place in the roster, and the trajectory that it is to follow.
pub(super) type Planned<'a> = (usize, &'a Trajectory);

/// Every robot but one, on its route.
pub(super) fn all_but(robot: usize, routes: &[Route]) -> Vec<Planned<'_>> {
    routes.iter().map(|route| &route.trajectory).enumerate().filter(|other| other.0 != robot).collect()
}

/// The robots of a roster, each with the solver state that it keeps from one plan to the next.
pub(super) struct Crew<'a> {
    pub roster: &'a Roster,
    pub settings: &'a Settings,
    searches: Vec<Option<Search>>,
}

impl<'a> Crew<'a> {
    pub fn new(roster: &'a Roster, settings: &'a Settings) -> Self {
        Self { roster, settings, searches: roster.trips.iter().map(|_| None).collect() }
    }

    /// What a robot must avoid: the fixtures, and the robots that it yields to.
    pub fn traffic(&self, robot: usize, among: &[Planned]) -> Traffic<'a> {
        let trips = &self.roster.trips;
        let robots = among.iter().map(|&(other, trajectory)| trips[other].body(trajectory));
        let bodies: Vec<Body> = self.roster.fixtures.iter().map(|it| it.body()).chain(robots).collect();
        Traffic::new(&trips[robot], &bodies)
    }

    /// The robot's earliest route that keeps clear of the fixtures and of those `among` which it goes.
    pub fn solve(&mut self, robot: usize, among: &[Planned], budget: &mut Budget) -> Result<Route, Stuck> {
        let traffic = self.traffic(robot, among);
        let route = match self.settings.solver {
            Solver::Search => self.search(robot).solve(&traffic, budget).map(Route::from),
            Solver::Relaxation => {
                solver::relax(&traffic, self.settings.disc_sides, self.settings.seed, budget)
            }
        };
        route.map_err(|stop| Stuck {
            robot,
            stop,
            among: among.iter().map(|&(other, trajectory)| (other, trajectory.clone())).collect(),
        })
    }

    pub fn search(&mut self, robot: usize) -> &mut Search {
        self.searches[robot]
            .get_or_insert_with(|| Search::new(&self.roster.trips[robot], self.settings.disc_sides))
    }

    /// A sum of costs that no plan can beat: each robot alone among the walls where the exact search has
    /// planned it, and on its straight line otherwise.
    pub fn lower_bound(&mut self, budget: &mut Budget) -> f64 {
        let trips = self.roster.trips.iter().zip(&mut self.searches);
        trips
            .map(|(trip, search)| {
                search.as_mut().and_then(|it| it.least_duration(trip, budget)).unwrap_or(trip.beeline())
            })
            .sum()
    }
}
