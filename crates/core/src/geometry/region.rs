//! Convex polygons of free space.

use super::{Bounds, Convex, GeometryError, Point, clipped, nearest_on_segment, point_in_range, tolerance};

/// A convex polygon in which a robot's centre may be, boundary included.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// Anticlockwise, with no repeats.
    vertices: Vec<Point>,
    /// The outward unit normal of the edge that leaves each vertex.
    normals: Vec<Point>,
}

impl Region {
    /// A region with these corners, in either winding. Repeated corners, and corners in the middle of
    /// a straight edge, are dropped.
    pub fn new(corners: impl IntoIterator<Item = Point>) -> Result<Self, GeometryError> {
        let mut corners = corners.into_iter().map(point_in_range).collect::<Result<Vec<_>, _>>()?;
        corners.dedup_by(|a, b| (*a - *b).norm() <= tolerance::PLANE);
        if corners.len() > 1 && (corners[0] - corners[corners.len() - 1]).norm() <= tolerance::PLANE {
            corners.pop();
        }
        if signed_area(&corners) < 0.0 {
            corners.reverse();
        }
        let vertices = convex_corners(&corners)?;
        let outward = |(from, to): (Point, Point)| Point::new(to.y - from.y, from.x - to.x).normalize();
        let normals = ring(&vertices).map(outward).collect();
        Ok(Self { vertices, normals })
    }

    /// The axis-aligned rectangle between two opposite corners.
    pub fn rectangle(corner: Point, opposite: Point) -> Result<Self, GeometryError> {
        Self::new([corner, Point::new(opposite.x, corner.y), opposite, Point::new(corner.x, opposite.y)])
    }

    /// The corners, anticlockwise.
    pub fn vertices(&self) -> &[Point] {
        &self.vertices
    }

    /// Whether the point is inside or on the boundary.
    pub fn contains(&self, point: Point) -> bool {
        self.sides().all(|(vertex, normal)| normal.dot(&(point - vertex)) <= tolerance::TOUCH)
    }

    pub(crate) fn area(&self) -> f64 {
        signed_area(&self.vertices)
    }

    pub(crate) fn bounds(&self) -> Bounds {
        Bounds::around(self.vertices.iter().copied())
    }

    /// The ends of each edge, anticlockwise.
    #[doc(hidden)]
    pub fn edges(&self) -> impl Iterator<Item = (Point, Point)> + '_ {
        ring(&self.vertices)
    }

    /// The first end and the outward unit normal of each edge.
    pub(crate) fn sides(&self) -> impl Iterator<Item = (Point, Point)> + '_ {
        self.vertices.iter().copied().zip(self.normals.iter().copied())
    }

    pub(crate) fn translated(&self, offset: Point) -> Self {
        let vertices = self.vertices.iter().map(|vertex| vertex + offset).collect();
        Self { vertices, normals: self.normals.clone() }
    }

    /// Convex pieces that together are the region without a `hole`.
    pub(crate) fn without(&self, hole: &Convex) -> Vec<Self> {
        if Convex::hull(self.vertices.iter().copied()).gap(hole).width >= -tolerance::TOUCH {
            return vec![self.clone()];
        }
        let (mut pieces, mut rest) = (Vec::new(), self.vertices.clone());
        for (from, to) in hole.edges() {
            let depth = |corner: &Point| (to - from).perp(&(corner - from));
            pieces.extend(Self::new(Convex::hull(clipped(&rest, depth)).corners().iter().copied()));
            rest = clipped(&rest, |corner| -depth(corner));
        }
        pieces
    }

    /// The point of the region that is nearest to `point`.
    pub(crate) fn nearest(&self, point: Point) -> Point {
        if self.contains(point) {
            return point;
        }
        let on_edges = self.edges().map(|(from, to)| nearest_on_segment(from, to, point));
        on_edges.min_by(|a, b| (a - point).norm().total_cmp(&(b - point).norm())).unwrap_or(point)
    }

    /// The fractions of the segment from `from` to `to` between which it is within `slack` of the region.
    pub(crate) fn span(&self, from: Point, to: Point, slack: f64) -> Option<(f64, f64)> {
        super::convex::span_behind(self.sides(), (from, to), slack)
    }
}

fn ring(corners: &[Point]) -> impl Iterator<Item = (Point, Point)> + '_ {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

fn signed_area(corners: &[Point]) -> f64 {
    ring(corners).map(|(from, to)| (from - corners[0]).perp(&(to - corners[0]))).sum::<f64>() / 2.0
}

/// The corners of an anticlockwise outline at which it really turns, if it is convex.
fn convex_corners(corners: &[Point]) -> Result<Vec<Point>, GeometryError> {
    let flat = |axis: Point| corners.iter().all(|c| axis.perp(&(c - corners[0])).abs() <= tolerance::PLANE);
    let longest = corners.iter().map(|c| c - corners[0]).max_by(|a, b| a.norm().total_cmp(&b.norm()));
    if corners.len() < 3 || longest.is_some_and(|axis| flat(axis.normalize())) {
        return Err(GeometryError::NoArea);
    }
    let mut kept: Vec<Point> = Vec::with_capacity(corners.len());
    let mut turned = 0.0;
    for (index, &corner) in corners.iter().enumerate() {
        let before = kept.last().copied().unwrap_or(corners[corners.len() - 1]);
        let after = corners[(index + 1) % corners.len()];
        let (inward, onward) = (corner - before, after - corner);
        let bulge = inward.perp(&onward) / (inward.norm() + onward.norm());
        let straight = (-tolerance::DENT..=tolerance::PLANE).contains(&bulge) && inward.dot(&onward) > 0.0;
        if straight {
            continue;
        }
        turned += inward.perp(&onward).atan2(inward.dot(&onward));
        // A convex outline turns through 2π in all, and a star through 4π or more.
        if bulge.is_nan() || bulge <= 0.0 || turned > 3.0 * std::f64::consts::PI {
            return Err(GeometryError::NotConvex { x: corner.x, y: corner.y });
        }
        kept.push(corner);
    }
    if kept.len() < 3 { Err(GeometryError::NoArea) } else { Ok(kept) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn region(corners: &[[f64; 2]]) -> Result<Region, GeometryError> {
        Region::new(corners.iter().map(|&corner| Point::from(corner)))
    }

    #[test]
    fn a_closed_clockwise_outline_with_a_midpoint_is_a_plain_square() {
        let square = region(&[[0., 0.], [0., 1.], [0., 2.], [2., 2.], [2., 0.], [0., 0.]]).unwrap();
        assert_eq!((square.vertices().len(), square.area()), (4, 4.0));
        assert!(square.contains(Point::new(2.0, 1.0)) && !square.contains(Point::new(2.001, 1.0)));
    }

    #[test]
    fn dents_stars_bow_ties_lines_and_nan_are_refused() {
        let dent = region(&[[0., 0.], [4., 0.], [2., 1.], [4., 4.], [0., 4.]]);
        assert_eq!(dent, Err(GeometryError::NotConvex { x: 2.0, y: 1.0 }));
        let star = region(&[[0., 3.], [2., -3.], [-3., 1.], [3., 1.], [-2., -3.]]);
        assert!(matches!(star, Err(GeometryError::NotConvex { .. })));
        let bow_tie = region(&[[0., 0.], [1., 1.], [1., 0.], [0., 1.]]);
        assert!(matches!(bow_tie, Err(GeometryError::NotConvex { .. })));
        assert_eq!(region(&[[0., 0.], [1., 1.], [2., 2.]]), Err(GeometryError::NoArea));
        assert_eq!(region(&[]), Err(GeometryError::NoArea));
        assert!(matches!(region(&[[f64::NAN, 0.]]), Err(GeometryError::OutOfRange { .. })));
    }

    #[test]
    fn a_span_is_the_part_of_a_segment_inside() {
        let square = Region::rectangle(Point::new(1.0, 0.0), Point::new(2.0, 1.0)).unwrap();
        assert_eq!(square.span(Point::new(0.0, 0.5), Point::new(4.0, 0.5), 0.0), Some((0.25, 0.5)));
        assert_eq!(square.span(Point::new(0.0, 1.5), Point::new(4.0, 1.5), 0.0), None);
    }
}
