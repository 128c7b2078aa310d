//! What a corner costs a base, for the searches that know only velocities.

use super::Trip;
use super::tuning::sipp::{CORNER_BRAKING, CORNER_TURNING};
use crate::geometry::{Base, Point};

/// The time that a robot loses at the corners of its route. It is an estimate, with which a search prefers routes
/// that have few corners, and knows about when the robot will really be where.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cornering {
    /// The seconds lost at a right angle.
    right_angle: f64,
}

impl Cornering {
    /// A robot with no base loses nothing.
    pub fn of(trip: &Trip) -> Self {
        let lost = |base: Base| {
            let turning = if base.is_differential() { CORNER_TURNING / base.max_turn_rate } else { 0.0 };
            CORNER_BRAKING * trip.velocity.top_speed() / base.max_acceleration + turning
        };
        Self { right_angle: trip.drive.map_or(0.0, |drive| lost(drive.base.planned())) }
    }

    #[inline]
    pub fn is_free(&self) -> bool {
        self.right_angle == 0.0
    }

    /// The seconds lost in turning from one direction to another. A zero vector is any direction.
    #[inline]
    pub fn loss(&self, inward: Point, onward: Point) -> f64 {
        let lengths = (inward.norm_squared() * onward.norm_squared()).sqrt();
        if lengths > 0.0 { self.right_angle * (1.0 - inward.dot(&onward) / lengths).max(0.0) } else { 0.0 }
    }
}
