//! The costs by which a windowed search compares its routes.

use super::tuning::{queue, window};
use crate::geometry::Point;
use crate::low_level::{ReservationTable, Roadmap, Trip, closes_passage};

/// What one windowed search weighs, in seconds.
pub(super) struct Terms {
    pub window_end: f64,
    /// For stopping short of the target.
    pub penalty: f64,
    /// The latest estimated arrival that is of any use.
    pub bound: f64,
    /// Whether the robot must wait for its target.
    pub queued: bool,
    /// For how long it is expected to stand at a waiting place.
    pub wait: f64,
    /// For pre-empting the end of each robot's trajectory. It is empty if none may be.
    pub preemption: Vec<f64>,
    /// None may be before this time.
    pub solid_until: f64,
}

impl Terms {
    /// What it costs to wait at a place. Robots that close passages or stand in clumps end in gridlock.
    pub fn place_cost(&self, place: Point, trip: &Trip, roadmap: &Roadmap, table: &ReservationTable) -> f64 {
        let is_in_the_way = (self.queued && (place - trip.goal).norm() < queue::KEEP_OFF * trip.radius)
            || closes_passage(place, trip, roadmap, table);
        let neighbours = table.parked_within(place, window::NEIGHBOURLY * trip.radius) as f64;
        let in_the_way = if self.queued { self.wait.max(queue::IN_THE_WAY) } else { self.wait };
        f64::from(is_in_the_way) * in_the_way + window::CROWDING * neighbours * self.wait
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
        };
        let trips = [trip.clone()];
        let lattice = Lattice::for_team(&trips);
        let roadmap = Roadmap::new::<()>(&trip.space, lattice, &|| Ok(())).unwrap();
        let mut table = ReservationTable::new(&trips, &lattice);
        for (robot, place) in [[4., 0.], [4., 2.], [15., 5.]].into_iter().enumerate() {
            table.reserve(Some(robot), &trip.body(&Trajectory::resting(0.0, place.into())), 0.0);
        }
        let (window_end, penalty, bound, solid_until) = Default::default();
        let terms = Terms {
            window_end,
            penalty,
            bound,
            solid_until,
            queued: false,
            wait: 10.0,
            preemption: Vec::new(),
        };
        let cost = |place: [f64; 2]| terms.place_cost(place.into(), &trip, &roadmap, &table).round();
        assert_eq!([[17., 2.], [1., 0.], [16., 5.], [9.5, 1.], [4., 1.]].map(cost), [0., 0., 2., 10., 14.]);
    }
}
