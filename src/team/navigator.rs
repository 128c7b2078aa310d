//! What the quick solver needs for a whole team, shared by every thread.

use std::sync::OnceLock;

use super::{Roster, threads};
use crate::geometry::Trajectory;
use crate::problem::Settings;
use crate::solver::{
    self, Budget, Distances, IntervalSearch, Lattice, Query, Roadmap, Stop, Timetable, Trip,
};

/// Where the tables of all the robots would have more entries than this, each covers only a band.
const MOST_ENTRIES: usize = 8_000_000;

/// The team's lattice, and each robot's distances on its roadmap.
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

    /// Works out every robot's distances, on every thread, unless that has been done.
    pub fn prepare(&self, settings: &Settings, budget: &Budget) -> Result<(), Stop> {
        let prepare = |robot: usize| {
            budget.in_time()?;
            let trip = &self.roster.trips[robot];
            let roadmap = Roadmap::of(&trip.space, self.lattice, &|| budget.in_time())?;
            let whole = roadmap.size() * self.distances.len() <= MOST_ENTRIES;
            self.distances[robot].get_or_init(|| {
                if whole { Distances::new(trip, roadmap) } else { Distances::along_the_way(trip, roadmap) }
            });
            Ok(())
        };
        threads::map(settings, self.distances.len(), prepare).into_iter().collect()
    }

    /// A robot's distances, once they have been [prepared](Self::prepare).
    pub fn distances(&self, robot: usize) -> Option<&Distances> {
        self.distances[robot].get()?.as_ref()
    }

    /// Distances for the whole floor, if the robot's own are for a band.
    pub fn widened(&self, robot: usize) -> Option<Distances> {
        let roadmap = self.distances(robot)?.roadmap();
        let banded = roadmap.size() * self.distances.len() > MOST_ENTRIES;
        banded.then(|| Distances::new(&self.roster.trips[robot], roadmap))?
    }

    /// About the least time for a robot's trip.
    pub fn duration(&self, robot: usize) -> f64 {
        let on_roadmap = self.distances(robot).map(Distances::duration).filter(|time| time.is_finite());
        let trip = &self.roster.trips[robot];
        trip.with_ramps(on_roadmap.unwrap_or_else(|| trip.beeline()))
    }

    /// The robots by the durations of their trips.
    pub fn shortest_first(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.distances.len()).collect();
        order.sort_by(|&a, &b| self.duration(a).total_cmp(&self.duration(b)));
        order
    }

    /// The time in which a robot passes one vertex of the lattice: the unit of waits and tolls.
    pub fn beat(&self, robot: usize) -> f64 {
        let (trip, spacing) = (&self.roster.trips[robot], self.lattice.spacing);
        let from_rest =
            trip.drive.map_or(0.0, |drive| (2.0 * spacing / drive.base.planned().max_acceleration).sqrt());
        from_rest.max(spacing * trip.slowest_pace())
    }

    /// A robot's velocity-only route on the roadmap. The query's trip is the robot's own, or that at a slower pace.
    pub fn query<'q>(
        &'q self,
        robot: usize,
        trip: &'q Trip,
        timetable: &'q Timetable,
        greed: f64,
    ) -> Result<Query<'q>, Stop> {
        let slowness = self.roster.trips[robot].velocity.top_speed() / trip.velocity.top_speed();
        let distances = self.distances(robot).ok_or(Stop::NoPath)?;
        Ok(Query::new(trip, distances, timetable, greed * slowness))
    }

    /// A robot's trajectory by way of the roadmap, which is drivable if it has a base.
    pub fn solve(
        &self,
        robot: usize,
        trip: &Trip,
        timetable: &Timetable,
        search: &mut IntervalSearch,
        greed: f64,
        budget: &mut Budget,
    ) -> Result<Trajectory, Stop> {
        let route = |trip: &Trip, budget: &mut Budget| {
            search.solve(&self.query(robot, trip, timetable, greed)?, budget)
        };
        solver::drive(trip, timetable, route, budget)
    }

    /// A timetable with the fixtures in it.
    pub fn timetable(&self) -> Timetable {
        let mut timetable = Timetable::new(&self.roster.trips, &self.lattice);
        self.roster.fixtures.iter().for_each(|fixture| timetable.book(None, &fixture.body(), 0.0));
        timetable
    }
}
