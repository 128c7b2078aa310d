//! Plans one robot of a team at a time by SIPP. It holds every robot's heuristic, and all threads share it.

use std::sync::OnceLock;

use super::tuning::low_level::MOST_WHOLE_ENTRIES;
use super::{Instance, threads};
use crate::geometry::Trajectory;
use crate::low_level::{
    self, Budget, Distances, Lattice, Query, ReservationTable, Roadmap, Sipp, Stop, Trip,
};
use crate::problem::Settings;
use crate::sorting::sort_by_number;

/// The team's lattice, and each robot's distances on its roadmap.
pub(super) struct RoadmapPlanner<'a> {
    pub instance: &'a Instance,
    lattice: Lattice,
    distances: Vec<OnceLock<Option<Distances>>>,
}

impl<'a> RoadmapPlanner<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        Self {
            instance,
            lattice: Lattice::for_team(&instance.trips),
            distances: instance.trips.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    /// Works out every robot's distances, on every thread, unless that has been done.
    pub fn prepare(&self, settings: &Settings, budget: &Budget) -> Result<(), Stop> {
        let prepare = |robot: usize| {
            budget.in_time()?;
            let trip = &self.instance.trips[robot];
            let roadmap = Roadmap::of(&trip.space, self.lattice, &|| budget.in_time())?;
            let whole = roadmap.size() * self.distances.len() <= MOST_WHOLE_ENTRIES;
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
        self.distances(robot)?.widened(&self.instance.trips[robot])
    }

    /// About the least time for a robot's trip.
    pub fn duration(&self, robot: usize) -> f64 {
        let on_roadmap = self.distances(robot).map(Distances::duration).filter(|time| time.is_finite());
        let trip = &self.instance.trips[robot];
        trip.with_ramps(on_roadmap.unwrap_or_else(|| trip.beeline()))
    }

    /// The robots by the durations of their trips.
    pub fn shortest_first(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.distances.len()).collect();
        sort_by_number(&mut order, |&robot| self.duration(robot));
        order
    }

    /// The time in which a robot passes one vertex of the lattice: the unit of waits and penalties.
    pub fn time_step(&self, robot: usize) -> f64 {
        let (trip, spacing) = (&self.instance.trips[robot], self.lattice.spacing);
        let from_rest =
            trip.drive.map_or(0.0, |drive| (2.0 * spacing / drive.base.planned().max_acceleration).sqrt());
        from_rest.max(spacing * trip.slowest_pace())
    }

    /// A robot's velocity-only route on the roadmap. The query's trip is the robot's own, or that at a slower pace.
    pub fn query<'q>(
        &'q self,
        robot: usize,
        trip: &'q Trip,
        reservations: &'q ReservationTable,
        heuristic_weight: f64,
    ) -> Result<Query<'q>, Stop> {
        let slowness = self.instance.trips[robot].velocity.top_speed() / trip.velocity.top_speed();
        let distances = self.distances(robot).ok_or(Stop::NoPath)?;
        Ok(Query::new(trip, distances, reservations, heuristic_weight * slowness))
    }

    /// A robot's trajectory by way of the roadmap, which is drivable if it has a base.
    pub fn solve(
        &self,
        robot: usize,
        trip: &Trip,
        reservations: &ReservationTable,
        search: &mut Sipp,
        heuristic_weight: f64,
        budget: &mut Budget,
    ) -> Result<Trajectory, Stop> {
        let route = |trip: &Trip, budget: &mut Budget| {
            search.solve(&self.query(robot, trip, reservations, heuristic_weight)?, budget)
        };
        low_level::drive(trip, reservations, route, budget)
    }

    /// A reservation table with the fixed bodies in it.
    pub fn reservation_table(&self) -> ReservationTable {
        let mut reservations = ReservationTable::new(&self.instance.trips, &self.lattice);
        self.instance.fixed_bodies.iter().for_each(|fixed| reservations.reserve(None, &fixed.body(), 0.0));
        reservations
    }
}
