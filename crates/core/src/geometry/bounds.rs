//! Axis-aligned boxes, for ruling things out cheaply.

use super::Point;

/// An axis-aligned box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The lower left corner.
    pub min: Point,
    /// The upper right corner.
    pub max: Point,
}

impl Bounds {
    /// The least box around the points. Around none, it meets nothing.
    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        let empty = Self { min: Point::repeat(f64::INFINITY), max: Point::repeat(f64::NEG_INFINITY) };
        points.into_iter().fold(empty, |bounds, point| Self {
            min: Point::new(bounds.min.x.min(point.x), bounds.min.y.min(point.y)),
            max: Point::new(bounds.max.x.max(point.x), bounds.max.y.max(point.y)),
        })
    }

    /// The box with this much more on each side.
    pub fn grown(&self, margin: f64) -> Self {
        Self { min: self.min - Point::repeat(margin), max: self.max + Point::repeat(margin) }
    }

    /// Whether the two boxes share a point.
    pub fn meets(&self, other: &Self) -> bool {
        self.min.x <= other.max.x
            && other.min.x <= self.max.x
            && self.min.y <= other.max.y
            && other.min.y <= self.max.y
    }

    /// Its width and its height.
    pub fn size(&self) -> Point {
        self.max - self.min
    }
}
