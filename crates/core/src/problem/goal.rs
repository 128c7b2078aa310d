//! Where a robot is to go.

use super::InputError;
use crate::geometry::{Point, Shape, Trajectory, in_range, point_in_range, tolerance};

/// Where a robot is to go.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Goal {
    /// Where its centre is to end.
    pub position: Point,
    /// Which way it is to face there, in radians. A base is planned to, and any other robot's follower is told.
    pub heading: Option<f64>,
}

impl Goal {
    /// How far a goal may be from a station, in a scenario and by default in a fleet, and still be that station.
    #[doc(hidden)]
    pub const TOLERANCE: f64 = 0.25;

    /// A goal with no heading.
    pub fn new(position: Point) -> Self {
        Self { position, heading: None }
    }

    /// The same goal with this heading, or with none.
    #[doc(hidden)]
    pub fn facing(self, heading: Option<f64>) -> Self {
        Self { heading, ..self }
    }

    /// Where and how a trajectory ends.
    #[doc(hidden)]
    pub fn end_of(trajectory: &Trajectory) -> Self {
        Self { position: trajectory.last().position, heading: trajectory.heading(trajectory.last().time) }
    }

    /// Whether a body of this `shape` here overlaps one of `their` shape at an `other` pose by more than `slack`. An
    /// outline with no heading counts as its disc.
    #[doc(hidden)]
    #[inline]
    pub fn overlaps(self, shape: Shape, other: Self, their: Shape, slack: f64) -> bool {
        (self.position - other.position).norm() < shape.radius + their.radius - slack
            && ((shape.footprint.is_none() && their.footprint.is_none())
                || shape.at(self.position, self.heading).clearance(&their.at(other.position, other.heading))
                    < -slack)
    }

    #[doc(hidden)]
    pub fn validate(&self, robot: &str) -> Result<(), InputError> {
        point_in_range(self.position)
            .and_then(|_| in_range(self.heading.unwrap_or(0.0), tolerance::LARGEST_COORDINATE))
            .map(drop)
            .map_err(|error| InputError::new(format!("the goal of {robot}"), error))
    }
}
