//! Headings: radians, anticlockwise from the x axis.

use std::f64::consts::{PI, TAU};

use super::Point;

/// The heading of a direction.
pub fn bearing(direction: Point) -> f64 {
    direction.y.atan2(direction.x)
}

/// The unit vector along a heading.
pub fn unit(heading: f64) -> Point {
    let (sin, cos) = heading.sin_cos();
    Point::new(cos, sin)
}

/// The same angle, from -π to π.
pub fn wrapped(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}

/// `heading`, give or take the whole turns that bring it nearest to `near`.
pub fn unwrapped(heading: f64, near: f64) -> f64 {
    heading + TAU * ((near - heading) / TAU).round()
}
