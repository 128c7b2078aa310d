//! A place where a robot docks.

use super::outside;
use crate::geometry::{Point, point_in_range, tolerance, unit, wrapped};

/// A robot is on a station's line if it is within so many metres of that, and faces within so many radians of it.
const ON_THE_LINE: (f64, f64) = (0.15, 0.35);

/// A pose that a robot reaches by a straight, slow last stretch, and leaves by the same line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Station {
    /// Its name, which no other station has.
    pub name: String,
    /// Where the docked robot's origin is.
    pub position: Point,
    /// Which way the docked robot faces, in radians.
    pub heading: f64,
    /// The length of the last stretch. Default: 1.
    pub approach: f64,
    /// The speed limit on it. Default: 0.2.
    pub max_speed: f64,
    /// Whether the robot backs in. Default: false.
    pub reverse: bool,
}

impl Station {
    /// A station with the default approach.
    pub fn new(name: impl Into<String>, position: Point, heading: f64) -> Self {
        Self { name: name.into(), position, heading, approach: 1.0, max_speed: 0.2, reverse: false }
    }

    /// The direction in which a robot drives in.
    #[doc(hidden)]
    pub fn inwards(&self) -> Point {
        if self.reverse { -unit(self.heading) } else { unit(self.heading) }
    }

    /// Where the last stretch begins.
    #[doc(hidden)]
    pub fn entry(&self) -> Point {
        self.position - self.inwards() * self.approach
    }

    /// How far a place is out along the line, and how far to the side of it.
    #[doc(hidden)]
    pub fn offset(&self, place: Point) -> Point {
        let (way, outwards) = (place - self.position, -self.inwards());
        Point::new(outwards.dot(&way), outwards.perp(&way))
    }

    /// Whether a robot is on the last stretch, and short of its entry.
    pub(super) fn has_on_its_line(&self, place: Point, heading: Option<f64>) -> bool {
        let offset = self.offset(place);
        (-ON_THE_LINE.0..self.approach - tolerance::SPLICE).contains(&offset.x)
            && offset.y.abs() <= ON_THE_LINE.0
            && heading.is_none_or(|it| wrapped(it - self.heading).abs() <= ON_THE_LINE.1)
    }

    /// The first key whose value means nothing, and what is wrong with it.
    pub(super) fn fault(&self) -> Option<(&'static str, String)> {
        let largest = tolerance::LARGEST_HEADING;
        (point_in_range(self.position).err().map(|error| ("pose", error.to_string())))
            .or_else(|| outside("pose", self.heading, (-largest, largest), "rad"))
            .or_else(|| outside("approach", self.approach, (0.01, 100.0), "m"))
            .or_else(|| outside("max_speed", self.max_speed, (0.01, tolerance::LARGEST_SPEED), "m/s"))
    }
}
