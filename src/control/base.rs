//! A mobile base: its limits, and how it moves within them.

use std::f64::consts::{PI, TAU};
use std::fmt;
use std::str::FromStr;

use nalgebra::Rotation2;

use crate::geometry::Point;

/// How a base can move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BaseKind {
    /// In any direction, whichever way it faces.
    Holonomic,
    /// Forwards and backwards, and it turns on the spot.
    Differential,
}

/// What a base can do. All limits are positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Base {
    pub kind: BaseKind,
    pub max_speed: f64,
    pub max_acceleration: f64,
    pub max_turn_rate: f64,
    pub max_turn_acceleration: f64,
}

/// Where a base is, and which way it faces.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Pose {
    pub position: Point,
    pub heading: f64,
}

/// A velocity in the base's own frame: x forwards, y to the left, and an anticlockwise turn.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Twist {
    pub linear: Point,
    pub turn: f64,
}

/// A simulated base, which obeys commands as far as its limits allow.
#[derive(Clone, Debug)]
pub(crate) struct Body {
    pub base: Base,
    pub pose: Pose,
    pub twist: Twist,
}

impl Base {
    /// The twist nearest to `wanted` that the base can reach from `current` in `duration`.
    pub fn attainable(&self, current: Twist, wanted: Twist, duration: f64) -> Twist {
        let linear = match self.kind {
            BaseKind::Holonomic => wanted.linear,
            BaseKind::Differential => Point::new(wanted.linear.x, 0.0),
        };
        let change = linear.cap_magnitude(self.max_speed) - current.linear;
        let turn_change = within(wanted.turn, self.max_turn_rate) - current.turn;
        Twist {
            linear: current.linear + change.cap_magnitude(self.max_acceleration * duration),
            turn: current.turn + within(turn_change, self.max_turn_acceleration * duration),
        }
    }
}

impl Pose {
    /// At `position`, and facing `target`.
    pub fn facing(position: Point, target: Point) -> Self {
        Self { position, heading: bearing(target - position) }
    }

    /// A vector of the world, as the base sees it.
    pub fn to_body(self, vector: Point) -> Point {
        Rotation2::new(-self.heading) * vector
    }
}

impl Body {
    pub fn at_rest(base: Base, pose: Pose) -> Self {
        Self { base, pose, twist: Twist::default() }
    }

    /// Moves on by a short `duration` under `command`.
    pub fn advance(&mut self, command: Twist, duration: f64) {
        self.twist = self.base.attainable(self.twist, command, duration);
        let turned = self.twist.turn * duration;
        self.pose.position += Rotation2::new(self.pose.heading + turned / 2.0) * self.twist.linear * duration;
        self.pose.heading = wrapped(self.pose.heading + turned);
    }
}

impl fmt::Display for BaseKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Holonomic => "holonomic",
            Self::Differential => "differential",
        })
    }
}

impl FromStr for BaseKind {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        [Self::Holonomic, Self::Differential]
            .into_iter()
            .find(|kind| kind.to_string() == text)
            .ok_or_else(|| format!("{text:?} is not holonomic or differential"))
    }
}

/// The angle from the x axis to `direction`.
pub(super) fn bearing(direction: Point) -> f64 {
    direction.y.atan2(direction.x)
}

/// The same angle, from -π to π.
pub(super) fn wrapped(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}

fn within(value: f64, limit: f64) -> f64 {
    value.clamp(-limit, limit)
}
