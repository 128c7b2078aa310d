//! The velocities that a robot may have.

use super::{GeometryError, Point, direction, in_range, tolerance};

/// Bounds on each axis of a robot's velocity, a limit on its speed, or both. They always allow rest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VelocityBounds {
    axes: Option<(Point, Point)>,
    max_speed: Option<f64>,
}

impl VelocityBounds {
    /// Each axis between its `min` and its `max`, which need not be opposites.
    pub fn axes(min: Point, max: Point) -> Result<Self, GeometryError> {
        for (axis, min, max) in [('x', min.x, max.x), ('y', min.y, max.y)] {
            in_range(min, tolerance::LARGEST_SPEED)?;
            in_range(max, tolerance::LARGEST_SPEED)?;
            if min >= max {
                return Err(GeometryError::ReversedBounds { axis, min, max });
            }
            if min > 0.0 || max < 0.0 {
                return Err(GeometryError::CannotStop { axis, min, max });
            }
            for speed in [-min, max].into_iter().filter(|&speed| speed != 0.0) {
                valid_speed(speed)?;
            }
        }
        Ok(Self { axes: Some((min, max)), max_speed: None })
    }

    /// The same speed limit in every direction.
    pub fn speed(max_speed: f64) -> Result<Self, GeometryError> {
        Ok(Self { axes: None, max_speed: Some(valid_speed(max_speed)?) })
    }

    /// The same bounds on the axes, with this speed limit.
    pub fn with_max_speed(self, max_speed: f64) -> Result<Self, GeometryError> {
        Ok(Self { max_speed: Some(valid_speed(max_speed)?), ..self })
    }

    /// The least and the greatest velocity on each axis, if they were given.
    pub fn axis_bounds(&self) -> Option<(Point, Point)> {
        self.axes
    }

    /// The speed limit, if one was given.
    pub fn max_speed(&self) -> Option<f64> {
        self.max_speed
    }

    /// The least time in which the robot can make this move: infinite if it cannot go that way.
    #[inline]
    pub fn travel_time(&self, displacement: Point) -> f64 {
        let along = |length: f64, min: f64, max: f64| match if length > 0.0 { max } else { min } {
            0.0 if length.abs() <= tolerance::PLANE => 0.0,
            speed => (length / speed).abs(),
        };
        let by_axes = self.axes.map_or(0.0, |(min, max)| {
            along(displacement.x, min.x, max.x).max(along(displacement.y, min.y, max.y))
        });
        self.max_speed.map_or(by_axes, |speed| by_axes.max(displacement.norm() / speed))
    }

    /// Whether the robot can make this move in `duration`, give or take `slack` metres.
    pub(crate) fn allows(&self, displacement: Point, duration: f64, slack: f64) -> bool {
        let within = |(min, max): (Point, Point)| {
            (0..2).all(|i| (min[i] * duration - slack..=max[i] * duration + slack).contains(&displacement[i]))
        };
        self.axes.is_none_or(within)
            && self.max_speed.is_none_or(|speed| displacement.norm() <= speed * duration + slack)
    }

    /// The corners, anticlockwise, of a polygon of allowed velocities. It is exact for bounds on the
    /// axes, and a speed limit becomes the inscribed polygon with this many `sides`.
    pub(crate) fn polygon(&self, sides: usize) -> Vec<Point> {
        let round = |speed: f64| (0..sides).map(|side| direction(side, sides) * speed).collect();
        let Some((min, max)) = self.axes else { return round(self.top_speed()) };
        let corners = vec![min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)];
        let Some(speed) = self.max_speed.filter(|&speed| corners.iter().any(|it| it.norm() > speed)) else {
            return corners;
        };
        let limits = [(Point::x(), max.x), (Point::y(), max.y), (-Point::x(), -min.x), (-Point::y(), -min.y)];
        limits.into_iter().fold(round(speed), |polygon, (normal, limit)| clipped(&polygon, normal, limit))
    }

    /// The seconds for a metre in each of the four directions of the axes: infinite where the robot cannot go.
    pub(crate) fn axis_paces(&self) -> [f64; 4] {
        [Point::x(), Point::y(), -Point::x(), -Point::y()].map(|way| self.travel_time(way))
    }

    /// The seconds for a metre along the slowest axis that the robot can go.
    pub(crate) fn slowest_pace(&self) -> f64 {
        self.axis_paces().into_iter().filter(|pace| pace.is_finite()).fold(0.0, f64::max)
    }

    /// The same bounds at a share of the speed.
    pub(crate) fn slowed(&self, share: f64) -> Self {
        Self {
            axes: self.axes.map(|(min, max)| (min * share, max * share)),
            max_speed: self.max_speed.map(|speed| speed * share),
        }
    }

    /// The greatest speed in any direction.
    #[doc(hidden)]
    pub fn top_speed(&self) -> f64 {
        let corner = self.axes.map_or(f64::INFINITY, |(min, max)| max.sup(&-min).norm());
        self.max_speed.map_or(corner, |speed| speed.min(corner))
    }
}

/// The part of a convex polygon where `normal · corner <= limit`, with no repeated corners.
fn clipped(polygon: &[Point], normal: Point, limit: f64) -> Vec<Point> {
    let mut kept = Vec::new();
    for (from, to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let (first, last) = (normal.dot(from) - limit, normal.dot(to) - limit);
        if first <= tolerance::PLANE {
            kept.push(*from);
        }
        if first.min(last) < -tolerance::PLANE && first.max(last) > tolerance::PLANE {
            kept.push(from.lerp(to, first / (first - last)));
        }
    }
    kept
}

fn valid_speed(speed: f64) -> Result<f64, GeometryError> {
    match in_range(speed, tolerance::LARGEST_SPEED)? {
        speed if speed >= tolerance::LEAST_SPEED => Ok(speed),
        speed => Err(GeometryError::TooSlow(speed)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_bound_sets_the_travel_time() {
        let uneven = VelocityBounds::axes(Point::new(-0.5, 0.0), Point::new(2.0, 2.0)).unwrap();
        assert_eq!(uneven.travel_time(Point::new(-3.0, 4.0)), 6.0);
        assert_eq!(uneven.travel_time(Point::new(3.0, 4.0)), 2.0);
        assert_eq!(uneven.travel_time(Point::new(3.0, -4.0)), f64::INFINITY);
        assert_eq!(uneven.with_max_speed(1.0).unwrap().travel_time(Point::new(3.0, 4.0)), 5.0);
    }

    #[test]
    fn bounds_must_be_ordered_and_allow_rest() {
        let axes = |min: f64, max: f64| VelocityBounds::axes(Point::repeat(min), Point::repeat(max));
        assert!(matches!(axes(1.0, -1.0), Err(GeometryError::ReversedBounds { axis: 'x', .. })));
        assert!(matches!(axes(0.5, 1.0), Err(GeometryError::CannotStop { .. })));
        assert_eq!(VelocityBounds::speed(0.0), Err(GeometryError::TooSlow(0.0)));
    }
}
