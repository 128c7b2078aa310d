//! The boundary of free space, as straight walls.

use std::sync::Arc;

use crate::geometry::{Bounds, BoxIndex, FreeSpace, Point, tolerance};
use crate::sorting::sort_intervals;

/// A stretch of a region's edge that has no free space behind it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wall {
    pub from: Point,
    pub to: Point,
    /// The unit normal that points into free space.
    pub normal: Point,
    pub bounds: Bounds,
    length: f64,
}

impl Wall {
    fn new(from: Point, to: Point, normal: Point) -> Self {
        Self { from, to, normal, bounds: Bounds::around([from, to]), length: (to - from).norm() }
    }

    /// The point of the wall that is nearest to `point`.
    #[inline]
    pub fn nearest(&self, point: Point) -> Point {
        let along = Point::new(self.normal.y, -self.normal.x);
        self.from + along * along.dot(&(point - self.from)).max(0.0).min(self.length)
    }
}

/// All the walls of a free space.
#[derive(Debug)]
pub(crate) struct Walls {
    walls: Vec<Wall>,
    index: BoxIndex,
}

impl Walls {
    /// The walls of a free space, which keeps them.
    pub fn of(space: &FreeSpace) -> Arc<Self> {
        space.prepared(|| Self::new(space))
    }

    fn new(space: &FreeSpace) -> Self {
        let mut walls = Vec::new();
        for region in space.regions() {
            let near: Vec<usize> =
                space.regions_near(region.bounds().grown(tolerance::POINT_PORTAL)).collect();
            for ((from, to), (_, outward)) in region.edges().zip(region.sides()) {
                let behind = outward * tolerance::POINT_PORTAL;
                let span = |&other: &usize| space.regions()[other].span(from + behind, to + behind, 0.0);
                let mut open: Vec<(f64, f64)> = near.iter().filter_map(span).collect();
                sort_intervals(&mut open);
                // Where edges meet at a slant, the shifted edge leaves a sliver that is no wall.
                let sliver = 100.0 * tolerance::POINT_PORTAL / (to - from).norm();
                let mut covered = 0.0;
                for (low, high) in open.into_iter().chain([(1.0, 1.0)]) {
                    if low - covered > sliver {
                        let (from, to) = (from.lerp(&to, covered), from.lerp(&to, low));
                        walls.push(Wall::new(from, to, -outward));
                    }
                    covered = high.max(covered);
                }
            }
        }
        Self { index: BoxIndex::new(walls.iter().map(|wall| wall.bounds)), walls }
    }

    /// The walls whose boxes meet `query`.
    pub(super) fn near(&self, query: Bounds) -> impl Iterator<Item = &Wall> {
        self.index.meeting(query).map(|place| &self.walls[place])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Region;

    #[test]
    fn edges_between_regions_are_not_walls() {
        let rectangle = |a: [f64; 2], b: [f64; 2]| Region::rectangle(a.into(), b.into()).unwrap();
        let tee = FreeSpace::new(vec![rectangle([0., 0.], [5., 1.]), rectangle([2., 1.], [3., 4.])]);
        let walls = Walls::new(&tee).walls;
        let length: f64 = walls.iter().map(|wall| (wall.to - wall.from).norm()).sum();
        assert!((length - 18.0).abs() < 1e-9, "{length}");
        assert!(walls.iter().all(|wall| tee.contains((wall.from + wall.to) / 2.0 + wall.normal * 0.1)));
    }
}
