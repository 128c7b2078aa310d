//! Regions that reach a point which has the clearance, but lies nearer a wall than the regions go.

use std::collections::VecDeque;

use super::{MapError, OccupancyMap, clearance, decompose};
use crate::geometry::{Bounds, FreeSpace, InTime, Point, Region, clipped, tolerance};
use crate::sorting::sort_by_number;

/// How many places are tried as stepping stones, where no region is in sight of the point itself.
const STEPPING_STONES: usize = 64;

impl OccupancyMap {
    /// [`Self::free_space`], followed by small regions that reach those of `ends` that have the clearance
    /// but lie in the band which it leaves out. These overlap the others.
    pub(crate) fn free_space_reaching<E: From<MapError>>(
        &self,
        radius: f64,
        ends: &[Point],
        in_time: InTime<E>,
    ) -> Result<FreeSpace, E> {
        let space = self.free_space_in_time(radius, in_time)?;
        let bridges: Vec<Region> = ends
            .iter()
            .filter(|&&end| !space.contains(end) && self.admits(end, end, radius))
            .flat_map(|&end| bridges(self, &space, radius, end))
            .collect();
        Ok(if bridges.is_empty() { space } else { FreeSpace::new([space.regions(), &bridges].concat()) })
    }
}

/// Overlapping regions that hold `end`, keep `radius` from the blocked cells, and lead to `space` if it
/// can be reached nearby. The arguments are in metres.
fn bridges(map: &OccupancyMap, space: &FreeSpace, radius: f64, end: Point) -> Vec<Region> {
    let resolution = map.layout().resolution;
    let reach = 2.0 * (decompose::nook_depth(resolution) + 1.0) * resolution;
    let mut stones = VecDeque::from([(end, Vec::new())]);
    let mut seen = vec![end];
    while let Some((stone, mut chain)) = stones.pop_front() {
        if let Some(landing) = landing(map, space, radius, stone, reach) {
            chain.extend(region_around(map, radius, stone, landing, resolution));
            return chain;
        }
        let Some(step) = region_around(map, radius, stone, stone, reach) else { continue };
        let corners = step.vertices().to_vec();
        chain.push(step);
        for corner in corners {
            let is_new = seen.iter().all(|known| (known - corner).norm() > resolution / 8.0);
            if is_new && seen.len() < STEPPING_STONES {
                seen.push(corner);
                stones.push_back((corner, chain.clone()));
            }
        }
    }
    region_around(map, radius, end, end, reach).into_iter().collect()
}

/// The nearest place in `space` to which a robot can go straight from `point`.
fn landing(map: &OccupancyMap, space: &FreeSpace, radius: f64, point: Point, reach: f64) -> Option<Point> {
    let near = space.regions_near(Bounds::around([point]).grown(reach)).map(|id| &space.regions()[id]);
    let mut places: Vec<Point> = near.map(|region| region.nearest(point)).collect();
    sort_by_number(&mut places, |place| (place - point).norm());
    places.into_iter().find(|&place| map.admits(point, place, radius))
}

/// A convex region that holds a segment which the map admits, and keeps `radius` from the blocked cells:
/// the box that is `margin` larger than the segment, less a half-plane for each block near it.
fn region_around(map: &OccupancyMap, radius: f64, from: Point, to: Point, margin: f64) -> Option<Region> {
    let layout = map.layout();
    let (from, to) = (layout.to_cells(from), layout.to_cells(to));
    let (radius, margin) = (radius.max(tolerance::CHECK) / layout.resolution, margin / layout.resolution);
    let ends = Bounds::around([from, to]);
    let size = Point::new(layout.width as f64, layout.height as f64);
    let min = ends.grown(margin).min.sup(&Point::repeat(radius).inf(&ends.min));
    let max = ends.grown(margin).max.inf(&(size - Point::repeat(radius)).sup(&ends.max));
    let mut corners = vec![min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)];

    let reach = radius + margin + ends.size().max();
    for block in clearance::blocks_near(map.blocked(), from, to, reach) {
        let gap = clearance::gap(&block, from, to);
        let towards = gap.try_normalize(0.0)?;
        // The segment itself may be a hair short of the radius, and must stay inside.
        let limit = towards.dot(&from).max(towards.dot(&to)) + (gap.norm() - radius).max(0.0);
        corners = clipped(&corners, |corner| towards.dot(corner) - limit);
    }
    corners.dedup_by(|a, b| (*a - *b).norm() * layout.resolution < tolerance::TOUCH / 2.0);
    map.region(&corners)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::MapLayout;

    #[test]
    fn bridges_hold_their_ends_and_keep_the_radius() {
        let (mut rng, mut count) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..100 {
            let layout = MapLayout { yaw: rng.f64(), ..MapLayout::new(40, 40, 0.05) };
            let map = OccupancyMap::from_fn(layout, |_, _| rng.f64() < 0.02).unwrap();
            let radius = 0.2 * rng.f64();
            let ends = (0..50).map(|_| layout.to_world(Point::new(rng.f64(), rng.f64()) * 40.0));
            let ends: Vec<Point> = ends.filter(|&end| map.admits(end, end, radius)).collect();
            let space = map.free_space_reaching::<crate::map::MapError>(radius, &ends, &|| Ok(())).unwrap();
            assert!(ends.iter().all(|&end| space.contains(end)));
            for bridge in &space.regions()[map.free_space(radius).unwrap().regions().len()..] {
                assert!(bridge.edges().all(|(from, to)| map.admits(from, to, radius)));
                for (columns, rows) in map.blocked_rectangles() {
                    assert!(
                        !bridge
                            .contains(layout.to_world(Point::new(columns.start as f64, rows.start as f64)))
                    );
                }
                count += 1;
            }
        }
        assert!(count > 300, "only {count} bridges");
    }
}
