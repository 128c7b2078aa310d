//! Where regions meet.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::{Bounds, Point, Region, tolerance};

/// A stretch of one region's edge that lies in another region. A robot leaves a region through
/// its boundary, so portals connect regions that overlap as well as those that touch.
#[derive(Clone, Copy, Debug)]
pub struct Portal {
    /// The edge, by its place in the region that is left.
    pub edge: usize,
    /// The region that is entered.
    pub region: usize,
    /// The ends, in the edge's direction. They coincide where regions share only a point.
    pub from: Point,
    pub to: Point,
    /// Whether this is a single point that the wider portals round it already connect.
    pub redundant: bool,
}

impl Portal {
    pub fn is_point(&self) -> bool {
        (self.to - self.from).norm_squared() < tolerance::POINT_PORTAL.powi(2)
    }

    /// Whether the point is in the portal's box, or all but.
    #[inline]
    pub fn is_near(&self, point: Point) -> bool {
        let between = |axis: usize| {
            let (first, last) = (self.from[axis] - point[axis], self.to[axis] - point[axis]);
            (first < tolerance::POINT_PORTAL || last < tolerance::POINT_PORTAL)
                && (first > -tolerance::POINT_PORTAL || last > -tolerance::POINT_PORTAL)
        };
        between(0) && between(1)
    }

    fn holds(&self, point: Point) -> bool {
        let gap = super::nearest_on_segment(self.from, self.to, point) - point;
        gap.norm_squared() < tolerance::POINT_PORTAL.powi(2)
    }
}

/// The portals out of each region of a free space, found when they are first asked for.
#[derive(Debug)]
pub(super) struct Portals {
    /// Before it is known which are redundant.
    found: Vec<OnceLock<Box<[Portal]>>>,
    judged: Vec<OnceLock<Box<[Portal]>>>,
}

impl Portals {
    pub fn new(regions: usize) -> Self {
        Self { found: vec![OnceLock::new(); regions], judged: vec![OnceLock::new(); regions] }
    }

    /// The portals out of a region. `find` gives those of any region, as [`portals_out_of`] does.
    #[inline]
    pub fn out_of(&self, find: &impl Fn(usize) -> Vec<Portal>, region: usize) -> &[Portal] {
        let judge =
            |it: &Portal| Portal { redundant: it.is_point() && self.go_round(find, region, it), ..*it };
        self.judged[region].get_or_init(|| self.found(find, region).iter().map(judge).collect())
    }

    fn found(&self, find: &impl Fn(usize) -> Vec<Portal>, region: usize) -> &[Portal] {
        self.found[region].get_or_init(|| find(region).into())
    }

    /// Whether wide portals that all hold this point portal lead from `region` to where it leads.
    fn go_round(&self, find: &impl Fn(usize) -> Vec<Portal>, region: usize, portal: &Portal) -> bool {
        let mut reached: SmallVec<[usize; 8]> = smallvec::smallvec![region];
        let mut next = 0;
        while let Some(&region) = reached.get(next) {
            for wide in self.found(find, region).iter().filter(|it| !it.is_point() && it.holds(portal.from)) {
                if wide.region == portal.region {
                    return true;
                }
                if !reached.contains(&wide.region) {
                    reached.push(wide.region);
                }
            }
            next += 1;
        }
        false
    }
}

/// The portals from the region `id` into those that are `near` it.
pub(super) fn portals_out_of(
    regions: &[Region],
    id: usize,
    near: impl Iterator<Item = usize>,
) -> Vec<Portal> {
    let near: Vec<(usize, Bounds)> = near
        .filter(|&other| other != id)
        .map(|other| (other, regions[other].bounds().grown(tolerance::CHECK)))
        .collect();
    let mut portals = Vec::new();
    for (edge, (from, to)) in regions[id].edges().enumerate() {
        let extent = Bounds::around([from, to]);
        for &(region, _) in near.iter().filter(|(_, bounds)| bounds.meets(&extent)) {
            if let Some((low, high)) = regions[region].span(from, to, tolerance::TOUCH) {
                let (from, to) = (from.lerp(&to, low), from.lerp(&to, high));
                portals.push(Portal { edge, region, from, to, redundant: false });
            }
        }
    }
    portals
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::FreeSpace;

    #[test]
    fn a_shared_corner_is_a_portal_unless_there_is_a_way_round() {
        let square = |x, y| Region::rectangle(Point::new(x, y), Point::new(x + 1.0, y + 1.0)).unwrap();
        let entered = |regions| {
            let space = FreeSpace::new(regions);
            let mut found: Vec<_> =
                space.portals(0).iter().filter(|it| !it.redundant).map(|it| it.region).collect();
            found.dedup();
            found
        };
        assert_eq!(entered(vec![square(0.0, 0.0), square(1.0, 1.0)]), [1]);
        assert_eq!(entered(vec![square(0.0, 0.0), square(1.0, 1.0), square(1.0, 0.0)]), [2]);
    }
}
