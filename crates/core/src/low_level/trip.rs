//! One robot's problem.

use super::Trapezoid;
use crate::geometry::{
    Base, Body, FreeSpace, Motion, Point, Trajectory, VelocityBounds, Waypoint, tolerance,
};

/// Where one robot must go, in the planner's local coordinates.
#[derive(Clone, Debug)]
pub struct Trip {
    pub space: FreeSpace,
    pub start: Waypoint,
    pub goal: Point,
    pub radius: f64,
    pub velocity: VelocityBounds,
    /// The latest arrival, which may be infinite.
    pub horizon: f64,
    /// What is asked of its base, if it has one.
    pub drive: Option<Drive>,
}

/// What a trip asks of a robot's base.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drive {
    pub base: Base,
    pub start_heading: Option<f64>,
    pub start_motion: Motion,
    pub goal_heading: Option<f64>,
}

impl Drive {
    /// Whether the robot's centre is moving as the trip begins.
    pub(super) fn is_moving(&self) -> bool {
        self.start_motion.velocity.norm() > tolerance::LIMIT / 2.0
    }
}

impl Trip {
    /// The robot on a trajectory, as others see it.
    pub fn body<'a>(&self, track: &'a Trajectory) -> Body<'a> {
        Body { track, radius: self.radius, present: 0.0..f64::INFINITY }
    }

    /// The time to the goal with nothing in the way, not even walls.
    pub fn beeline(&self) -> f64 {
        self.velocity.travel_time(self.goal - self.start.position)
    }

    /// A time that the trip takes at least, if `cruising` is one that it would take with no limit on its
    /// acceleration.
    pub fn with_ramps(&self, cruising: f64) -> f64 {
        let Some(drive) = self.drive.filter(|drive| drive.start_motion.velocity == Point::zeros()) else {
            return cruising;
        };
        let speed = self.velocity.top_speed();
        // Under bounds on the axes, the time does not say how long the way is.
        let length = match self.velocity.axis_bounds() {
            Some(_) => (self.goal - self.start.position).norm(),
            None => cruising * speed,
        };
        cruising.max(Trapezoid::new(length, speed, drive.base.planned().max_acceleration).duration)
    }

    /// The goal at the end of the beeline, if the robot can go that way at all.
    pub fn straight_arrival(&self) -> Option<Waypoint> {
        let arrival = self.start.time + self.beeline();
        arrival.is_finite().then_some(Waypoint::new(arrival, self.goal))
    }

    /// The seconds for a metre in each of the four directions of the axes: infinite where the robot cannot go.
    pub fn axis_paces(&self) -> [f64; 4] {
        [Point::x(), Point::y(), -Point::x(), -Point::y()].map(|way| self.velocity.travel_time(way))
    }

    /// The seconds for a metre along the slowest axis that the robot can go.
    pub fn slowest_pace(&self) -> f64 {
        self.axis_paces().into_iter().filter(|pace| pace.is_finite()).fold(0.0, f64::max)
    }

    /// A time long enough for any trip among walls and among `bodies` that stand still.
    pub(super) fn longest_crossing(&self, bodies: &[Body]) -> f64 {
        // No shortest path through the regions is longer than all their boundaries.
        let walls = self.space.extent().perimeter;
        let detours: f64 = bodies.iter().map(|body| 8.0 * (body.radius + self.radius)).sum();
        (walls + detours) * self.slowest_pace() + 1.0
    }

    /// A finite time by which the robot arrives, if it ever can. It outlasts the horizon a little,
    /// so that the sets have volume even where the horizon is the start.
    pub(super) fn last_instant(&self, bodies: &[Body]) -> f64 {
        let still = bodies.iter().map(Body::settles).fold(self.start.time, f64::max);
        (still + self.longest_crossing(bodies)).min(self.horizon.max(self.start.time) + 1.0)
    }
}
