//! Convex polygons as solid bodies, and the exact distance between two of them.

use smallvec::SmallVec;

use super::{Bounds, Point, nearest_on_segment, tolerance};

/// A convex polygon, anticlockwise. It may be a segment or a single point.
#[derive(Clone, Debug, PartialEq)]
pub struct Convex(SmallVec<[Point; 8]>);

/// How two bodies lie to each other.
#[derive(Clone, Copy, Debug)]
pub struct Gap {
    /// Their distance, or minus the depth of their overlap.
    pub width: f64,
    /// The direction in which the first must move to widen it. It is zero for two points that coincide.
    pub normal: Point,
}

impl Convex {
    /// A single point.
    pub fn point(point: Point) -> Self {
        Self(smallvec::smallvec![point])
    }

    /// The convex hull of one or more points, by Andrew's monotone chain.
    pub fn hull(points: impl IntoIterator<Item = Point>) -> Self {
        let mut points: SmallVec<[Point; 16]> = points.into_iter().collect();
        points.sort_unstable_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
        points.dedup();
        let mut hull: SmallVec<[Point; 8]> = SmallVec::new();
        for _ in 0..2 {
            let first = hull.len();
            for &point in &points {
                while let [.., before, last] = hull[first..]
                    && (last - before).perp(&(point - last)) <= 0.0
                {
                    hull.pop();
                }
                hull.push(point);
            }
            hull.pop();
            points.reverse();
        }
        // The direction of a very short edge is only rounding.
        hull.dedup_by(|a, b| (*a - *b).amax() <= tolerance::TOUCH);
        if hull.len() > 1 && (hull[0] - hull[hull.len() - 1]).amax() <= tolerance::TOUCH {
            hull.pop();
        }
        Self(if hull.is_empty() { points.into_iter().take(1).collect() } else { hull })
    }

    /// Its corners, anticlockwise.
    pub fn corners(&self) -> &[Point] {
        &self.0
    }

    /// The ends of each edge.
    pub fn edges(&self) -> impl Iterator<Item = (Point, Point)> + '_ {
        let corners = &self.0[..];
        (0..corners.len())
            .map(move |it| (corners[it], corners[if it + 1 < corners.len() { it + 1 } else { 0 }]))
    }

    /// The box around it.
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.0.iter().copied())
    }

    /// The polygon after a motion that keeps its shape.
    pub fn moved(&self, motion: impl Fn(Point) -> Point) -> Self {
        Self(self.0.iter().copied().map(motion).collect())
    }

    /// The least and the most that it reaches in a direction.
    pub(crate) fn extent(&self, direction: Point) -> (f64, f64) {
        let reaches = self.0.iter().map(|it| direction.dot(it));
        reaches.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), it| {
            (if it < low { it } else { low }, if it > high { it } else { high })
        })
    }

    /// Its gap to another polygon.
    pub fn gap(&self, other: &Self) -> Gap {
        let (own, theirs) = (self.best_side(other), other.best_side(self));
        let (side, is_exact) = match (own, theirs) {
            (Some(own), theirs) if theirs.is_none_or(|it| it.0.width <= own.0.width) => {
                (Gap { normal: -own.0.normal, ..own.0 }, own.1)
            }
            (_, Some(theirs)) => theirs,
            _ => (Gap { width: 0.0, normal: Point::zeros() }, false),
        };
        // Two flat bodies on one line have no side between them, however far apart they are.
        let is_solid = self.0.len().max(other.0.len()) > 2;
        if (side.width > 0.0 && is_exact) || (side.width <= 0.0 && is_solid) || side.width < -tolerance::PLANE
        {
            return side;
        }
        let offsets = self.offsets_from(other).chain(other.offsets_from(self).map(|it| -it));
        let least = offsets.min_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared())).unwrap_or_default();
        Gap { width: least.norm(), normal: least.try_normalize(tolerance::PLANE).unwrap_or(side.normal) }
    }

    /// Whether all of another polygon is over this `distance` beyond one of its sides. That is far quicker to find than
    /// their [gap](Self::gap), which is then wider.
    pub(crate) fn has_beyond_a_side(&self, other: &Self, distance: f64) -> bool {
        self.edges().any(|(from, to)| {
            let least = distance * (to - from).norm();
            other.0.iter().all(|corner| (corner - from).perp(&(to - from)) > least)
        })
    }

    /// The gap of a point to it. It is far quicker than [`Self::gap`].
    #[inline]
    pub(crate) fn gap_of(&self, point: Point) -> Gap {
        let (mut nearest, mut is_inside) = (Point::repeat(f64::INFINITY), self.0.len() > 2);
        for (from, to) in self.edges() {
            let offset = point - nearest_on_segment(from, to, point);
            nearest = if offset.norm_squared() < nearest.norm_squared() { offset } else { nearest };
            is_inside &= (to - from).perp(&(point - from)) >= 0.0;
        }
        let width = nearest.norm() * if is_inside { -1.0 } else { 1.0 };
        if width.abs() > tolerance::PLANE {
            Gap { width, normal: nearest / width }
        } else {
            Self::point(point).gap(self)
        }
    }

    /// The side of its own that another polygon is furthest beyond, with its outward normal, and whether the nearest
    /// corner of that polygon lies across from the side.
    fn best_side(&self, other: &Self) -> Option<(Gap, bool)> {
        let sides = self.edges().filter_map(|(from, to)| {
            let normal = Point::new(to.y - from.y, from.x - to.x).try_normalize(0.0)?;
            let width = other
                .0
                .iter()
                .map(|corner| normal.dot(&(corner - from)))
                .reduce(|a, b| if b < a { b } else { a })?;
            Some((Gap { width, normal }, from, to))
        });
        let (gap, from, to) =
            sides.reduce(|best, next| if next.0.width > best.0.width { next } else { best })?;
        let corner = other.0.iter().find(|&corner| gap.normal.dot(&(corner - from)) <= gap.width)?;
        Some((gap, (to - from).dot(&(corner - from)) >= 0.0 && (to - from).dot(&(corner - to)) <= 0.0))
    }

    /// The way to each of its corners from each edge of another polygon.
    fn offsets_from<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Point> + 'a {
        other
            .edges()
            .flat_map(|(from, to)| self.0.iter().map(move |&it| it - nearest_on_segment(from, to, it)))
    }
}

/// The fractions of a segment between which it is at most `slack` beyond each side, which is a point and a normal.
#[inline]
pub(crate) fn span_behind(
    sides: impl Iterator<Item = (Point, Point)>,
    (from, to): (Point, Point),
    slack: f64,
) -> Option<(f64, f64)> {
    let (mut low, mut high) = (0.0_f64, 1.0_f64);
    for (corner, outward) in sides {
        let [first, last] = [from, to].map(|end| outward.dot(&(end - corner)) - slack);
        match (first > 0.0, last > 0.0) {
            (true, true) => return None,
            (true, false) => low = low.max(first / (first - last)),
            (false, true) => high = high.min(first / (first - last)),
            (false, false) => {}
        }
    }
    (low <= high).then_some((low, high))
}

/// The part of a convex polygon in which the affine function `excess` is not positive.
pub(crate) fn clipped(corners: &[Point], excess: impl Fn(&Point) -> f64) -> Vec<Point> {
    let mut kept = Vec::with_capacity(corners.len() + 1);
    for (corner, next) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        let (here, there) = (excess(corner), excess(next));
        if here <= 0.0 {
            kept.push(*corner);
        }
        if here * there < 0.0 {
            kept.push(corner.lerp(next, here / (here - there)));
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square(x: f64, y: f64) -> Convex {
        Convex::hull(
            [[0.0, 0.0], [1.0, 0.0], [0.5, 0.5], [1.0, 1.0], [0.0, 1.0]]
                .map(|[a, b]| Point::new(x + a, y + b)),
        )
    }

    #[test]
    fn gaps_between_sides_corners_and_overlaps_are_exact() {
        assert_eq!(square(0.0, 0.0).corners().len(), 4);
        for (x, y, width) in [(3.0, 0.5, 2.0), (4.0, 5.0, 5.0), (0.75, 0.5, -0.25), (1.0, 0.0, 0.0)] {
            let gap = square(x, y).gap(&square(0.0, 0.0));
            assert!((gap.width - width).abs() < 1e-12 && gap.normal.x > 0.0, "{x}, {y}: {gap:?}");
        }
    }

    #[test]
    fn a_polygon_is_beyond_a_side_by_no_more_than_its_gap() {
        let is_beyond = |distance| square(0.0, 0.0).has_beyond_a_side(&square(3.0, 0.5), distance);
        assert_eq!([1.9, 2.1].map(is_beyond), [true, false]);
    }

    #[test]
    fn segments_on_one_line_are_as_far_apart_as_their_ends() {
        let segment = |from: f64, to: f64| Convex::hull([Point::new(from, 0.0), Point::new(to, 0.0)]);
        assert_eq!(segment(0.0, 1.0).gap(&segment(3.0, 4.0)).width, 2.0);
        assert_eq!(Convex::point(Point::new(-2.0, 0.0)).gap(&segment(0.0, 1.0)).width, 2.0);
    }
}
