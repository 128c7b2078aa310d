//! The control laws. Each takes vectors in the base's frame, and gives a twist that is yet to be limited.

use stgcs_core::geometry::{Base, BaseKind, Point};

use super::{Demand, Fit};
use crate::control::Twist;
use crate::control::feedback::Feedback;

/// In choosing which end leads, a base looks as far ahead as it takes to turn through this many radians.
const ANTICIPATION: f64 = 0.7;

/// Feedback laws for one base.
#[derive(Clone, Copy, Debug)]
pub(super) struct Steering {
    base: Base,
    reach: f64,
    /// The fastest turn on the spot: no faster than under way, so that a departure can interrupt it.
    turn_rate: f64,
    feedback: Feedback,
}

impl Steering {
    pub fn new(base: Base, demand: &Demand, fit: &Fit) -> Self {
        Self {
            base,
            reach: fit.reach,
            turn_rate: base.max_turn_rate.min(demand.speed / fit.reach),
            feedback: Feedback::new(demand.latency),
        }
    }

    /// Whether a differential base should set off backwards: the reference is about to be behind it.
    pub fn should_reverse(&self, offset: Point, velocity: Point) -> bool {
        offset.x + velocity.x * ANTICIPATION / self.turn_rate < 0.0
    }

    /// Keeps up with a reference that is `offset` away and has this `velocity`.
    ///
    /// A differential base follows it as a trailer follows its hitch: the point `reach` ahead of the
    /// axle (or behind it, `reversing`) can move in any direction, and is held on the reference.
    pub fn track(&self, offset: Point, velocity: Point, reversing: bool) -> Twist {
        if self.base.kind == BaseKind::Holonomic {
            return Twist { linear: velocity + self.approach(offset), turn: 0.0 };
        }
        let sense = if reversing { -1.0 } else { 1.0 };
        let correction = self.approach(offset * sense - Point::new(self.reach, 0.0));
        // A robot that has just set off is too near. It drops back only as fast as the reference moves.
        let hitch = velocity * sense + Point::new(correction.x.max(-velocity.norm()), correction.y);
        Twist { linear: Point::new(hitch.x * sense, 0.0), turn: hitch.y / self.reach }
    }

    /// Comes to rest on a point that is `offset` away.
    pub fn park(&self, offset: Point) -> Twist {
        let braking = Fit::SHARE * self.base.max_acceleration;
        let speed = |distance: f64| self.feedback.closing_rate(distance, braking);
        if !self.base.is_differential() {
            return Twist { linear: offset.normalize() * speed(offset.norm()), turn: 0.0 };
        }
        let bearing = (offset.y / offset.x).atan();
        Twist { linear: Point::new(speed(offset.x) * bearing.cos().powi(2), 0.0), ..self.turn(bearing) }
    }

    /// Turns on the spot through `angle`.
    pub fn turn(&self, angle: f64) -> Twist {
        let braking = Fit::SHARE * self.base.max_turn_acceleration;
        let turn = self.feedback.closing_rate(angle, braking).clamp(-self.turn_rate, self.turn_rate);
        Twist { linear: Point::zeros(), turn }
    }

    /// The velocity that closes `gap` gently, as following the reference needs acceleration too.
    fn approach(&self, gap: Point) -> Point {
        (gap * self.feedback.gain)
            .cap_magnitude(self.feedback.closing_rate(gap.norm(), self.base.max_acceleration / 2.0))
    }
}
