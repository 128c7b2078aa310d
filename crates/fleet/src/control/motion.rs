//! Poses and velocities of a mobile base, and how it moves within its limits.

use nalgebra::Rotation2;
use stgcs_core::geometry::{Base, Footprint, Point, bearing, wrapped};
use stgcs_core::problem::Robot;

/// A base that is slower than this, in m/s and rad/s, stands.
const STANDING: (f64, f64) = (0.05, 0.1);

/// A base's data sheet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    /// Its kind and its accelerations.
    pub base: Base,
    /// Its top speed, which is more than its plans use.
    pub max_speed: f64,
}

/// Where a base is, and which way it faces.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    /// Its centre.
    pub position: Point,
    /// Radians, anticlockwise from the x axis.
    pub heading: f64,
}

/// A velocity in the base's own frame: x forwards, y to the left, and an anticlockwise turn.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Twist {
    /// Metres a second.
    pub linear: Point,
    /// Radians a second.
    pub turn: f64,
}

/// One message of odometry.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Measurement {
    /// When it was measured.
    pub stamp: f64,
    /// Where the base was.
    pub pose: Pose,
    /// How it was moving.
    pub twist: Twist,
}

impl Limits {
    /// The share of a base's top speed that plans may use. The rest is for catching up.
    pub const SPEED_SHARE: f64 = 0.8;

    /// A base that is just fast enough for plans of this `speed`.
    pub fn for_plans(base: Base, speed: f64) -> Self {
        Self { base, max_speed: speed / Self::SPEED_SHARE }
    }

    /// The twist nearest to `wanted` that the base can hold.
    pub fn capped(&self, wanted: Twist) -> Twist {
        let sideways = if self.base.is_differential() { 0.0 } else { wanted.linear.y };
        Twist {
            linear: Point::new(wanted.linear.x, sideways).cap_magnitude(self.max_speed),
            turn: within(wanted.turn, self.base.max_turn_rate),
        }
    }

    /// The twist nearest to `wanted` that the base can reach from `current` in `duration`.
    pub fn attainable(&self, current: Twist, wanted: Twist, duration: f64) -> Twist {
        let wanted = self.capped(wanted);
        let mut change = (wanted.linear - current.linear).cap_magnitude(self.base.deceleration() * duration);
        let needed = self.base.time_to_change(current.linear, current.linear + change);
        if needed > duration {
            change *= duration / needed;
        }
        let turn_change = within(wanted.turn - current.turn, self.base.max_turn_acceleration * duration);
        Twist { linear: current.linear + change, turn: current.turn + turn_change }
    }

    /// The least time in which the base can come to rest from `twist`.
    pub fn stopping_time(&self, twist: Twist) -> f64 {
        (twist.linear.norm() / self.base.deceleration())
            .max(twist.turn.abs() / self.base.max_turn_acceleration)
    }
}

impl Twist {
    /// Whether all its numbers are finite.
    pub fn is_finite(&self) -> bool {
        (self.linear.norm() + self.turn).is_finite()
    }

    /// Whether it is too slow to tell from the noise of a base at rest.
    pub(super) fn is_standing(&self) -> bool {
        !self.is_rolling() && self.turn.abs() <= STANDING.1
    }

    /// Whether it does more than turn on the spot.
    pub(super) fn is_rolling(&self) -> bool {
        self.linear.norm() > STANDING.0
    }
}

impl Pose {
    /// Where a scenario's robot starts. Unless it has a start heading, it faces its goal.
    pub fn at_start(robot: &Robot) -> Self {
        let heading = robot.start_heading.unwrap_or_else(|| bearing(robot.goal - robot.start));
        Self { position: robot.start, heading }
    }

    /// A vector of the world, as the base sees it.
    pub fn to_body(self, vector: Point) -> Point {
        Rotation2::new(-self.heading) * vector
    }

    /// A vector in the base's frame, as the world sees it.
    pub fn to_world(self, vector: Point) -> Point {
        Rotation2::new(self.heading) * vector
    }

    /// The corners of an outline that has this pose.
    pub fn corners(self, footprint: &Footprint) -> Vec<Point> {
        footprint.placed(self.position, self.heading).corners().to_vec()
    }

    /// How far a point is outside an outline that has this pose. It is negative inside.
    pub(crate) fn gap(self, footprint: &Footprint, point: Point) -> f64 {
        footprint.gap(self.to_body(point - self.position))
    }

    /// The pose after a short `duration` of `twist`.
    pub fn advanced(self, twist: Twist, duration: f64) -> Self {
        let turned = twist.turn * duration;
        let midway = Self { heading: self.heading + turned / 2.0, ..self };
        Self {
            position: self.position + midway.to_world(twist.linear) * duration,
            heading: wrapped(self.heading + turned),
        }
    }
}

fn within(value: f64, limit: f64) -> f64 {
    value.clamp(-limit, limit)
}
