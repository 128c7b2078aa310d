//! What it costs a route to end at a waiting place.

use std::sync::Arc;

use crate::coordination::tuning::{queue, window};
use crate::geometry::Point;
use crate::low_level::{Lanes, ReservationTable, Roadmap, Trip, closes_passage};

/// The terms on which a robot may stop short of its goal, in seconds.
pub(super) struct Waiting {
    /// It is counted as standing until this time.
    pub window_end: f64,
    /// What it costs to stop short at all.
    pub penalty: f64,
    /// Whether the robot must wait for its goal.
    pub queued: bool,
    /// For how long it is expected to stand there.
    pub duration: f64,
    /// The directions of the one-lane aisles, if those are one-way.
    pub one_way: Option<Arc<Lanes>>,
}

impl Waiting {
    /// What it costs to wait at a place. Robots that close passages or stand in clumps end in gridlock.
    pub fn place_cost(&self, place: Point, trip: &Trip, roadmap: &Roadmap, table: &ReservationTable) -> f64 {
        if !trip.rules.are_none() && !trip.rules.is_for_waiting(place) {
            return window::UNFIT;
        }
        let is_in_the_way = (self.queued && (place - trip.goal).norm() < queue::KEEP_OFF * trip.radius)
            || closes_passage(place, trip, roadmap, table);
        let neighbours = table.parked_within(place, window::NEIGHBOURLY * trip.radius) as f64;
        let in_the_way = if self.queued { self.duration.max(queue::IN_THE_WAY) } else { self.duration };
        let blocks = self.one_way.as_ref().is_some_and(|it| it.blocks_a_crossing(place));
        f64::from(blocks) * window::ON_A_CROSSING
            + f64::from(is_in_the_way) * in_the_way
            + window::CROWDING * neighbours * self.duration
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{FreeSpace, Region, Trajectory, VelocityBounds, Waypoint};
    use crate::low_level::Lattice;

    #[test]
    fn waiting_costs_most_in_a_door_and_in_the_last_gap_between_parked_robots() {
        let rooms = [([0., 0.], [8., 2.]), ([8., 0.9], [11., 1.1]), ([11., 0.], [20., 9.])];
        let trip = Trip {
            space: FreeSpace::new(rooms.map(|(a, b)| Region::rectangle(a.into(), b.into()).unwrap()).into()),
            start: Waypoint::new(0.0, Point::zeros()),
            goal: Point::new(20.0, 9.0),
            radius: 0.35,
            velocity: VelocityBounds::speed(1.0).unwrap(),
            horizon: f64::INFINITY,
            drive: None,
            rules: Default::default(),
        };
        let trips = [trip.clone()];
        let lattice = Lattice::for_team(&trips);
        let roadmap = Roadmap::new::<()>(&trip.space, lattice, &|| Ok(())).unwrap();
        let mut table = ReservationTable::new(trip.space.bounds(), trip.radius, &lattice);
        for (robot, place) in [[4., 0.], [4., 2.], [15., 5.]].into_iter().enumerate() {
            table.reserve(robot, trip.body(&Trajectory::resting(0.0, place.into())).legs(0.0, f64::INFINITY));
        }
        let terms = Waiting { window_end: 0.0, penalty: 0.0, queued: false, duration: 10.0, one_way: None };
        let cost = |place: [f64; 2]| terms.place_cost(place.into(), &trip, &roadmap, &table).round();
        assert_eq!([[17., 2.], [1., 0.], [16., 5.], [9.5, 1.], [4., 1.]].map(cost), [0., 0., 2., 10., 14.]);
    }
}
