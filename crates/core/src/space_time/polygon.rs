//! Flat convex polygons in space-time, and clipping: the planner's innermost loop.

use smallvec::SmallVec;

use super::{HalfSpace, SpaceTimePoint};
use crate::geometry::tolerance::PLANE;

/// A flat convex polygon, which may have shrunk to a segment, a point or nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polygon(SmallVec<[SpaceTimePoint; 6]>);

impl Polygon {
    /// The corners, in order round the polygon.
    #[inline]
    pub fn corners(&self) -> &[SpaceTimePoint] {
        &self.0
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The least and the greatest excess of any corner over the half-space.
    #[inline]
    pub fn extent(&self, side: &HalfSpace) -> (f64, f64) {
        let (mut least, mut greatest) = (f64::INFINITY, f64::NEG_INFINITY);
        for corner in &self.0 {
            let excess = side.excess(corner);
            least = if excess < least { excess } else { least };
            greatest = if excess > greatest { excess } else { greatest };
        }
        (least, greatest)
    }

    /// Keeps the part that is in the half-space, and says whether there is any.
    #[inline]
    pub fn clip(&mut self, side: &HalfSpace) -> bool {
        let (least, greatest) = self.extent(side);
        if least > PLANE {
            self.0.clear();
        } else if greatest > PLANE {
            let mut inside = Self::default();
            self.divide(side, |corner| inside.0.push(corner), |_| {});
            *self = inside;
        }
        !self.is_empty()
    }

    /// The part that is in all the half-spaces, if there is any.
    pub fn within<'a>(&self, sides: impl IntoIterator<Item = &'a HalfSpace>) -> Option<Self> {
        // Each clip goes from one of these to the other, and the first from this polygon, so that none is copied.
        let [mut one, mut other] = [Self::default(), Self::default()];
        let (mut part, mut spare) = (&mut one, &mut other);
        let mut is_whole = true;
        for side in sides {
            let now = if is_whole { self } else { &*part };
            let (least, greatest) = now.extent(side);
            if least > PLANE {
                return None;
            }
            if greatest > PLANE {
                spare.0.clear();
                now.divide(side, |corner| spare.0.push(corner), |_| {});
                (part, spare, is_whole) = (spare, part, false);
            }
        }
        Some(if is_whole { Self(SmallVec::from_slice(&self.0)) } else { std::mem::take(part) })
    }

    /// The parts inside and outside the half-space. Both have what lies on its boundary.
    #[inline]
    pub fn split(&self, side: &HalfSpace) -> (Self, Self) {
        let (mut inside, mut outside) = (Self::default(), Self::default());
        self.divide(side, |corner| inside.0.push(corner), |corner| outside.0.push(corner));
        (inside, outside)
    }

    #[inline]
    fn divide(
        &self,
        side: &HalfSpace,
        mut inside: impl FnMut(SpaceTimePoint),
        mut outside: impl FnMut(SpaceTimePoint),
    ) {
        let Some(&last) = self.0.last() else { return };
        // A segment has one edge, where a ring of two corners would have two.
        let mut before = (self.0.len() > 2).then(|| (last, side.excess(&last)));
        for &corner in &self.0 {
            let excess = side.excess(&corner);
            if let Some((from, first)) = before
                && ((first < -PLANE && excess > PLANE) || (first > PLANE && excess < -PLANE))
            {
                // Stepping from the nearer end keeps the precision when the other is far in the future.
                let crossing = if first.abs() < excess.abs() {
                    from + (corner - from) * (first / (first - excess))
                } else {
                    corner + (from - corner) * (excess / (excess - first))
                };
                inside(crossing);
                outside(crossing);
            }
            if excess <= PLANE {
                inside(corner);
            }
            if excess >= -PLANE {
                outside(corner);
            }
            before = Some((corner, excess));
        }
    }

    /// The convex hull of states that lie in a plane with this normal (Andrew's monotone chain).
    pub fn hull(states: &mut [SpaceTimePoint], normal: &SpaceTimePoint) -> Self {
        let (u, v) = match normal.iamax() {
            0 => (1, 2),
            1 => (0, 2),
            _ => (0, 1),
        };
        states.sort_unstable_by(|a, b| a[u].total_cmp(&b[u]).then(a[v].total_cmp(&b[v])));
        let mut hull = Self::default();
        let mut wrap = |states: &mut dyn Iterator<Item = &SpaceTimePoint>| {
            let base = hull.0.len();
            for next in states {
                while let [.., a, b] = &hull.0[base..]
                    && (b[u] - a[u]) * (next[v] - a[v]) <= (b[v] - a[v]) * (next[u] - a[u])
                {
                    hull.0.pop();
                }
                hull.0.push(*next);
            }
            hull.0.pop();
        };
        wrap(&mut states.iter());
        wrap(&mut states.iter().rev());
        hull.0.dedup_by(|a, b| (*a - *b).norm_squared() < PLANE * PLANE);
        hull
    }
}

impl FromIterator<SpaceTimePoint> for Polygon {
    fn from_iter<I: IntoIterator<Item = SpaceTimePoint>>(corners: I) -> Self {
        Self(corners.into_iter().collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn polygon(corners: &[[f64; 3]]) -> Polygon {
        corners.iter().map(|&corner| SpaceTimePoint::from(corner)).collect()
    }

    #[test]
    fn clipping_keeps_a_part_an_edge_or_nothing() {
        let triangle = polygon(&[[0., 0., 0.], [4., 0., 0.], [0., 0., 4.]]);
        let tip = polygon(&[[0., 0., 1.], [3., 0., 1.], [0., 0., 4.]]);
        assert_eq!(triangle.within(&[HalfSpace::after(1.0)]), Some(tip));
        assert_eq!(triangle.within(&[HalfSpace::before(0.0)]), Some(polygon(&[[0., 0., 0.], [4., 0., 0.]])));
        assert_eq!(triangle.within(&[HalfSpace::after(4.1)]), None);
    }

    #[test]
    fn a_segment_splits_into_two_segments() {
        let halves = polygon(&[[0., 0., 0.], [0., 0., 2.]]).split(&HalfSpace::before(1.0));
        assert_eq!(halves, (polygon(&[[0., 0., 0.], [0., 0., 1.]]), polygon(&[[0., 0., 1.], [0., 0., 2.]])));
    }
}
