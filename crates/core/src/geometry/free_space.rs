//! A union of convex regions.

use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use smallvec::SmallVec;

use super::portals::{Portal, Portals, portals_out_of};
use super::{Blocks, Bounds, BoxIndex, Convex, Point, Region, direction, tolerance};
use crate::sorting::sort_intervals;

/// Where robots' centres may be: convex regions that touch or overlap.
///
/// Clones are cheap, and share all that the planner has prepared for these regions. Keep one for as
/// long as the floor stays the same, and later plans skip the preparation.
#[derive(Clone, Debug)]
pub struct FreeSpace(Arc<SpaceData>);

#[derive(Debug)]
struct SpaceData {
    regions: Vec<Region>,
    index: OnceLock<BoxIndex>,
    extent: OnceLock<Extent>,
    portals: Portals,
    prepared: Mutex<Vec<Arc<dyn Any + Send + Sync>>>,
}

/// The size of a free space. The area and the perimeter are sums over its regions, overlaps and all.
#[derive(Debug)]
pub struct Extent {
    pub bounds: Bounds,
    pub area: f64,
    pub perimeter: f64,
}

impl FreeSpace {
    /// The union of these regions.
    pub fn new(regions: Vec<Region>) -> Self {
        let portals = Portals::new(regions.len());
        Self(Arc::new(SpaceData {
            regions,
            index: OnceLock::new(),
            extent: OnceLock::new(),
            portals,
            prepared: Mutex::default(),
        }))
    }

    /// The regions, in the order given.
    pub fn regions(&self) -> &[Region] {
        &self.0.regions
    }

    /// Whether the point is in some region.
    pub fn contains(&self, point: Point) -> bool {
        self.regions_at(point).next().is_some()
    }

    pub(crate) fn extent(&self) -> &Extent {
        let regions = self.regions();
        self.0.extent.get_or_init(|| Extent {
            bounds: Bounds::around(regions.iter().flat_map(|region| region.vertices().iter().copied())),
            area: regions.iter().map(Region::area).sum(),
            perimeter: regions.iter().flat_map(Region::edges).map(|(from, to)| (to - from).norm()).sum(),
        })
    }

    #[doc(hidden)]
    pub fn bounds(&self) -> Bounds {
        self.extent().bounds
    }

    /// All the portals out of a region, in the order of its edges.
    #[inline]
    #[doc(hidden)]
    pub fn portals(&self, region: usize) -> &[Portal] {
        let find =
            |id: usize| portals_out_of(self.regions(), id, self.regions_near(self.regions()[id].bounds()));
        self.0.portals.out_of(&find, region)
    }

    /// The places in [`Self::regions`] of those whose boxes meet `query`.
    pub(crate) fn regions_near(&self, query: Bounds) -> impl Iterator<Item = usize> + '_ {
        let index = self.0.index.get_or_init(|| BoxIndex::new(self.regions().iter().map(Region::bounds)));
        index.meeting(query.grown(tolerance::CHECK))
    }

    /// The places in [`Self::regions`] of those that hold the point.
    #[doc(hidden)]
    pub fn regions_at(&self, point: Point) -> impl Iterator<Item = usize> + '_ {
        self.regions_near(Bounds::around([point])).filter(move |&id| self.regions()[id].contains(point))
    }

    /// The free point nearest to `point`, if one is `within` that distance.
    #[doc(hidden)]
    pub fn nearest(&self, point: Point, within: f64) -> Option<Point> {
        self.regions_near(Bounds::around([point]).grown(within))
            .map(|id| self.regions()[id].nearest(point))
            .filter(|found| (found - point).norm() <= within)
            .min_by(|a, b| (a - point).norm().total_cmp(&(b - point).norm()))
    }

    /// Whether every point of the segment is within `slack` of some region.
    #[doc(hidden)]
    pub fn admits(&self, from: Point, to: Point, slack: f64) -> bool {
        let mut spans: SmallVec<[(f64, f64); 16]> = self
            .regions_near(Bounds::around([from, to]))
            .filter_map(|id| self.regions()[id].span(from, to, slack))
            .collect();
        sort_intervals(&mut spans);
        let extend = |covered: f64, &(low, high): &(f64, f64)| (low <= covered).then_some(covered.max(high));
        spans.iter().try_fold(0.0, extend).is_some_and(|covered| covered >= 1.0)
    }

    /// The same space without all that is within `clearance` of some convex polygons.
    pub(crate) fn without<'a>(&self, closed: impl Iterator<Item = &'a Convex>, clearance: f64) -> Self {
        /// A corner is rounded by a polygon with so many sides, which lies outside the circle.
        const SIDES: usize = 12;
        let reach = clearance / (std::f64::consts::PI / SIDES as f64).cos();
        let around = |side: usize| direction(2 * side + 1, 2 * SIDES) * reach;
        let grown = |it: &Convex| {
            Convex::hull(it.corners().iter().flat_map(|it| (0..SIDES).map(move |side| it + around(side))))
        };
        let closed = Blocks::new(closed.map(grown).collect());
        let cut = |region: &Region| {
            let less = |pieces: Vec<Region>, hole| pieces.iter().flat_map(|it| it.without(hole)).collect();
            closed.near(region.bounds()).fold(vec![region.clone()], less)
        };
        Self::new(self.regions().iter().flat_map(cut).collect())
    }

    /// The one `T` that belongs to these regions, which `prepare` makes on first use.
    pub(crate) fn prepared<T: Any + Send + Sync>(&self, prepare: impl FnOnce() -> T) -> Arc<T> {
        let mut prepared = self.0.prepared.lock().unwrap_or_else(PoisonError::into_inner);
        prepared.iter().find_map(|item| Arc::clone(item).downcast().ok()).unwrap_or_else(|| {
            let item = Arc::new(prepare());
            prepared.push(item.clone());
            item
        })
    }
}

impl PartialEq for FreeSpace {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.regions() == other.regions()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_segment_may_cross_a_shared_corner_but_not_a_gap() {
        let square = |x, y| Region::rectangle(Point::new(x, y), Point::new(x + 1.0, y + 1.0)).unwrap();
        let space = FreeSpace::new(vec![square(0.0, 0.0), square(1.0, 1.0)]);
        assert!(space.admits(Point::new(0.5, 0.5), Point::new(1.5, 1.5), 1e-9));
        assert!(!space.admits(Point::new(0.5, 0.5), Point::new(1.5, 1.4), 1e-9));
        assert_eq!(space.nearest(Point::new(1.25, 0.5), 0.3), Some(Point::new(1.0, 0.5)));
        assert_eq!(space.nearest(Point::new(1.25, 0.5), 0.2), None);
    }
}
