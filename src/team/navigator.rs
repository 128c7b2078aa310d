//! What the quick solver needs for a whole team, shared by every thread.

use std::sync::OnceLock;

use super::{Roster, threads};
use crate::problem::Settings;
use crate::solver::{Budget, Distances, Lattice, Roadmap, Timetable};

/// The team's lattice, and each robot's distances on its roadmap, worked out on first use.
pub(super) struct Navigator<'a> {
    pub roster: &'a Roster,
    lattice: Lattice,
    distances: Vec<OnceLock<Option<Distances>>>,
}

impl<'a> Navigator<'a> {
    pub fn new(roster: &'a Roster) -> Self {
        Self {
            roster,
            lattice: Lattice::for_team(&roster.trips),
            distances: roster.trips.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    pub fn distances(&self, robot: usize) -> Option<&Distances> {
        let trip = &self.roster.trips[robot];
        self.distances[robot]
            .get_or_init(|| Distances::new(trip, Roadmap::of(&trip.space, self.lattice)))
            .as_ref()
    }

    /// About the least time for a robot's trip.
    pub fn duration(&self, robot: usize) -> f64 {
        let on_roadmap = self.distances(robot).map(Distances::duration).filter(|time| time.is_finite());
        on_roadmap.unwrap_or_else(|| self.roster.trips[robot].beeline())
    }

    /// The time in which a robot passes one vertex of the lattice: the unit of waits and tolls.
    pub fn beat(&self, robot: usize) -> f64 {
        self.lattice.spacing * self.roster.trips[robot].slowest_pace()
    }

    /// Works out every robot's distances, on every thread, while time lasts.
    pub fn prepare(&self, settings: &Settings, budget: &Budget) {
        threads::map(settings, self.distances.len(), |robot| {
            budget.in_time().ok().and_then(|()| self.distances(robot))
        });
    }

    /// A timetable with the fixtures in it.
    pub fn timetable(&self) -> Timetable {
        let mut timetable = Timetable::new(&self.roster.trips, &self.lattice);
        self.roster.fixtures.iter().for_each(|fixture| timetable.book(None, &fixture.body(), 0.0));
        timetable
    }
}
