//! One robot's problem.

use std::f64::consts::PI;

use super::{Rules, Trapezoid};
use crate::geometry::{
    Base, Body, FreeSpace, Motion, Point, Trajectory, VelocityBounds, Waypoint, bearing, tolerance, wrapped,
};
use crate::space_time::Sweep;

/// Where one robot must go, as the low-level planners are told. It is near the origin of space and time, where
/// rounding is small.
#[derive(Clone, Debug)]
pub(crate) struct Trip {
    pub space: FreeSpace,
    pub start: Waypoint,
    pub goal: Point,
    pub radius: f64,
    pub velocity: VelocityBounds,
    /// The latest arrival, which may be infinite.
    pub horizon: f64,
    /// What is asked of its base, if it has one.
    pub drive: Option<Drive>,
    pub rules: Rules,
}

/// What a trip asks of a robot's base.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Drive {
    pub base: Base,
    pub start_heading: Option<f64>,
    pub start_motion: Motion,
    pub goal_heading: Option<f64>,
    /// Whether the base only stands in for a robot that has none, and so keeps to its route's straight lines.
    pub is_stand_in: bool,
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

    /// About how much longer than a velocity-only `route` its base takes, to set off along it and to stop and face
    /// as it should at its end.
    pub fn time_at_the_ends(&self, route: &Trajectory) -> f64 {
        let Some(drive) = self.drive else { return 0.0 };
        let (base, top, length) = (drive.base.planned(), self.velocity.top_speed(), route.length());
        let peak = top.min((length * base.max_acceleration).sqrt());
        let ramps = match drive.is_moving() {
            true => peak * peak / (2.0 * base.max_acceleration * top),
            false => Trapezoid::new(length, top, base.max_acceleration).duration - length / top,
        };
        let turn = |heading: Option<f64>, travel: Point| {
            let angle = heading.map_or(0.0, |heading| wrapped(bearing(travel) - heading).abs());
            Trapezoid::turn(if base.reverse { angle.min(PI - angle) } else { angle }, &base).duration
        };
        let turns =
            turn(drive.start_heading.filter(|_| !drive.is_moving()), route.velocity(route.first().time))
                + turn(drive.goal_heading, route.motion_into(route.last().time).velocity);
        ramps + if base.is_differential() && length > 0.0 { turns } else { 0.0 }
    }

    /// A time long enough for any trip among walls, and among those of the `sweeps` that stay for ever.
    pub(super) fn longest_crossing(&self, sweeps: &[Sweep]) -> f64 {
        // No shortest path through the regions is longer than all their boundaries.
        let walls = self.space.extent().perimeter;
        let staying = sweeps.iter().filter(|it| it.leg.end.is_infinite());
        let detours: f64 = staying.map(|it| 8.0 * (it.leg.radius + self.radius)).sum();
        (walls + detours) * self.velocity.slowest_pace() + 1.0
    }

    /// A finite time by which the robot arrives, if it ever can. It outlasts the horizon a little,
    /// so that the sets have volume even where the horizon is the start.
    pub(super) fn last_instant(&self, sweeps: &[Sweep]) -> f64 {
        let still = sweeps.iter().map(|it| it.leg.settles() + it.headway).fold(self.start.time, f64::max);
        (still + self.longest_crossing(sweeps)).min(self.horizon.max(self.start.time) + 1.0)
    }
}
