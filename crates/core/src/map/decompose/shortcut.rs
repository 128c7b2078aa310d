//! The ways in which a ring can lose one corner by giving up a little free space, and never gaining any.

use smallvec::SmallVec;

use crate::geometry::{Point, tolerance};

/// How many times its area a shortcut costs if it moves a corner. Those that only cut one off then go first,
/// and find the line of a slanted wall before a mitre can turn its steps into saw teeth.
const MOVES_A_CORNER: f64 = 64.0;

/// A few successive corners, and the shorter chain that could stand in their place.
pub(super) struct Shortcut {
    /// The corners, in order. The first and the last stay.
    pub old: SmallVec<[usize; 5]>,
    /// The new chain, with both of those ends.
    pub new: SmallVec<[Point; 4]>,
    /// The anticlockwise triangles of free space that are given up.
    pub lost: SmallVec<[[Point; 3]; 2]>,
}

impl Shortcut {
    /// The shortcuts at the middle one of five successive corners.
    pub fn all(ids: [usize; 5], corners: [Point; 5]) -> [Option<Self>; 3] {
        if ids[1] == ids[4] {
            // The ring is a triangle.
            return [None, None, None];
        }
        [Self::chord(ids, corners), Self::mitre(ids, corners), Self::tangent(ids, corners)]
    }

    /// The area that is given up, weighted.
    pub fn cost(&self) -> f64 {
        let area = self.lost.iter().map(|&[a, b, c]| turn(a, b, c).max(0.0)).sum::<f64>() / 2.0;
        if self.moves_a_corner() { area * MOVES_A_CORNER } else { area }
    }

    pub fn moves_a_corner(&self) -> bool {
        self.new.len() > 2
    }

    /// Cuts off a convex corner.
    fn chord(ids: [usize; 5], [_, a, b, c, _]: [Point; 5]) -> Option<Self> {
        (!is_reflex(a, b, c)).then(|| Self::of(&ids[1..4], &[a, c], &[[a, b, c]]))
    }

    /// Drops the edge that leaves the corner: the edges before and after it run on until they meet.
    fn mitre(ids: [usize; 5], [_, a, b, c, d]: [Point; 5]) -> Option<Self> {
        let tip = hit(a, b, d, c - d)?;
        let is_valid = turn(b, c, tip) > 0.0 && hit(d, c, a, b - a).is_some();
        is_valid.then(|| Self::of(&ids[1..], &[a, tip, d], &[[b, c, tip]]))
    }

    /// Replaces both edges of a reflex corner by one that grazes it, parallel to the line between its neighbours.
    fn tangent(ids: [usize; 5], [before, a, b, c, after]: [Point; 5]) -> Option<Self> {
        let along = c - a;
        let (from, to) = (hit(before, a, b, along)?, hit(after, c, b, along)?);
        let is_valid = is_reflex(a, b, c) && (from - b).dot(&along) < 0.0 && (to - b).dot(&along) > 0.0;
        is_valid.then(|| Self::of(&ids, &[before, from, to, after], &[[a, b, from], [b, c, to]]))
    }

    fn of(old: &[usize], new: &[Point], lost: &[[Point; 3]]) -> Self {
        Self {
            old: SmallVec::from_slice(old),
            new: SmallVec::from_slice(new),
            lost: SmallVec::from_slice(lost),
        }
    }
}

/// Twice the area of the triangle: positive if the way from `a` through `b` to `c` turns left.
pub(super) fn turn(a: Point, b: Point, c: Point) -> f64 {
    (b - a).perp(&(c - b))
}

/// Whether the way from `a` through `b` to `c` turns right, by more than rounding.
pub(super) fn is_reflex(a: Point, b: Point, c: Point) -> bool {
    turn(a, b, c) < -tolerance::CELL_ROUNDING * (c - a).norm()
}

/// Where the ray from `from` through `through` meets a line, if it does so away from its start.
fn hit(from: Point, through: Point, on_line: Point, along: Point) -> Option<Point> {
    let ray = through - from;
    let fraction = (on_line - from).perp(&along) / ray.perp(&along);
    (fraction.is_finite() && fraction * ray.norm() > tolerance::CELL_STEP).then(|| from + ray * fraction)
}
