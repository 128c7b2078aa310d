//! The bodies that one robot must avoid.

use super::Trip;
use crate::geometry::{Body, Leg, Point, Trajectory, Waypoint, tolerance};

/// A trip, with every leg of the bodies that it must avoid.
pub struct Traffic<'a> {
    pub trip: &'a Trip,
    pub legs: Vec<Leg>,
    /// A time by which the robot arrives if it ever can.
    pub end: f64,
}

impl<'a> Traffic<'a> {
    pub fn new(trip: &'a Trip, bodies: &[Body]) -> Self {
        let end = trip.last_instant(bodies);
        Self {
            trip,
            legs: bodies.iter().flat_map(|body| body.legs(trip.start.time, f64::INFINITY)).collect(),
            end,
        }
    }

    /// Whether the robot may go steadily from one waypoint to another, as to its bounds, the walls and the bodies.
    pub fn allows(&self, from: Waypoint, to: Waypoint) -> bool {
        let slack = tolerance::CONFLICT / 2.0;
        self.trip.velocity.allows(to.position - from.position, to.time - from.time, slack)
            && self.is_clear(&Leg::between(from, to, self.trip.radius))
            && self.trip.space.admits(from.position, to.position, slack)
    }

    /// Whether the robot may follow the whole trajectory, and then stay.
    pub fn allows_all(&self, trajectory: &Trajectory) -> bool {
        let last = trajectory.last();
        last.time <= self.trip.horizon + tolerance::CONFLICT
            && self.is_clear(&Leg::resting(last.position, last.time..f64::INFINITY, self.trip.radius))
            && trajectory.segments().all(|(from, to)| self.allows(from, to))
    }

    /// The last instant at which a body would overlap the robot at `position`; its start time if none would.
    pub fn last_over(&self, position: Point) -> f64 {
        let over =
            |leg: &Leg| leg.covers(position, leg.radius + self.trip.radius - tolerance::CONFLICT / 2.0);
        self.legs.iter().filter_map(over).map(|(_, leaves)| leaves).fold(self.trip.start.time, f64::max)
    }

    fn is_clear(&self, own: &Leg) -> bool {
        !self.legs.iter().any(|leg| own.comes_within(leg, -tolerance::CONFLICT / 2.0))
    }
}
