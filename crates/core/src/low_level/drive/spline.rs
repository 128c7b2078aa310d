//! Uniform cubic B-splines. Their curvature is continuous, so a base can follow one with no jump in turn rate.

use super::path::Station;
use super::tuning::stations::{END_STATIONS, MOST_HALVINGS, MOST_SKEW, MOST_STATIONS, MOST_TURN};
use crate::geometry::{Point, bearing, unwrapped};

/// A curve of `points.len() - 3` spans. Span `k` is shaped by the control points `k` to `k + 3`.
#[derive(Clone, Debug)]
pub(super) struct Spline {
    pub points: Vec<Point>,
}

/// The weights of a span's four control points, at this fraction of the span.
#[inline]
pub(super) fn basis(u: f64) -> [f64; 4] {
    let (v, u2, u3) = (1.0 - u, u * u, u * u * u);
    [v * v * v, 3.0 * u3 - 6.0 * u2 + 4.0, 3.0 * (u + u2 - u3) + 1.0, u3].map(|weight| weight / 6.0)
}

/// The same for the curve's derivative.
#[inline]
pub(super) fn slopes(u: f64) -> [f64; 4] {
    let v = 1.0 - u;
    [-v * v / 2.0, u * (1.5 * u - 2.0), v * (2.0 - 1.5 * v), u * u / 2.0]
}

/// The three control points with which a spline begins at `position` with these two derivatives.
pub(super) fn beginning(position: Point, velocity: Point, acceleration: Point) -> [Point; 3] {
    let middle = position - acceleration / 6.0;
    [middle - velocity + acceleration / 2.0, middle, middle + velocity + acceleration / 2.0]
}

impl Spline {
    pub fn spans(&self) -> usize {
        self.points.len() - 3
    }

    #[inline]
    pub fn position(&self, span: usize, u: f64) -> Point {
        self.blend(span, basis(u))
    }

    #[inline]
    pub fn tangent(&self, span: usize, u: f64) -> Point {
        self.blend(span, slopes(u))
    }

    #[inline]
    fn blend(&self, span: usize, weights: [f64; 4]) -> Point {
        self.points[span..span + 4].iter().zip(weights).map(|(point, weight)| point * weight).sum()
    }

    /// The station at this fraction of a span, with its direction unwrapped to be near `direction`.
    fn station(&self, span: usize, u: f64, direction: f64) -> Station {
        let v = 1.0 - u;
        let first = self.tangent(span, u);
        let second = self.blend(span, [v, 3.0 * u - 2.0, 3.0 * v - 2.0, u]);
        Station {
            position: self.position(span, u),
            direction: unwrapped(bearing(first), direction),
            curvature: first.perp(&second) / first.norm().powi(3),
        }
    }

    /// Stations along the curve, no more than about `longest` apart and closer where it bends. The error is
    /// the place of a cusp.
    pub fn stations(&self, longest: f64) -> Result<Vec<Station>, Point> {
        let mut stations = vec![self.station(0, 0.0, 0.0)];
        for span in 0..self.spans() {
            let length = (self.position(span, 1.0) - stations[stations.len() - 1].position).norm();
            let least = if span == 0 || span + 1 == self.spans() { END_STATIONS } else { 1.0 };
            let parts = (length / longest).ceil().clamp(least, MOST_STATIONS);
            for part in 0..parts as u32 {
                let part = f64::from(part);
                self.cover(span, (part / parts, (part + 1.0) / parts), 0, &mut stations)?;
            }
        }
        Ok(stations)
    }

    /// Adds the stations that take the list on over a part of a span.
    fn cover(
        &self,
        span: usize,
        (low, high): (f64, f64),
        halvings: u32,
        stations: &mut Vec<Station>,
    ) -> Result<(), Point> {
        let from = stations[stations.len() - 1];
        let to = self.station(span, high, from.direction);
        let mean = (from.direction + to.direction) / 2.0;
        let skew = unwrapped(bearing(to.position - from.position), mean) - mean;
        if (to.direction - from.direction).abs() <= MOST_TURN
            && skew.abs() <= MOST_SKEW
            && to.curvature.is_finite()
        {
            stations.push(to);
            return Ok(());
        }
        if halvings == MOST_HALVINGS {
            return Err(to.position);
        }
        let middle = (low + high) / 2.0;
        self.cover(span, (low, middle), halvings + 1, stations)?;
        self.cover(span, (middle, high), halvings + 1, stations)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::unit;

    #[test]
    fn a_spline_begins_as_it_is_told_to() {
        let start = beginning(Point::new(1.0, 2.0), Point::new(0.0, 2.0), Point::new(-1.0, 0.0));
        let first = Spline { points: [&start[..], &[Point::zeros()]].concat() }.station(0, 0.0, 0.0);
        assert!((first.position - Point::new(1.0, 2.0)).norm() < 1e-12);
        assert!((first.direction - std::f64::consts::FRAC_PI_2).abs() < 1e-12);
        assert!((first.curvature - 0.25).abs() < 1e-12);
    }

    #[test]
    fn control_points_on_a_circle_give_its_curvature_and_unwrapped_directions() {
        let spline = Spline { points: (0..80).map(|step| unit(0.1 * f64::from(step)) * 4.0).collect() };
        let stations = spline.stations(0.3).unwrap();
        assert!(stations.iter().all(|station| (station.curvature - 0.25).abs() < 2e-3));
        assert!((stations[stations.len() - 1].direction - stations[0].direction - 7.7).abs() < 1e-6);
    }
}
