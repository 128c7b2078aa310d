//! Lines of sight, by walking from region to region.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::geometry::{FreeSpace, Point, tolerance};
use crate::low_level::tuning::roadmap::SIGHTS_A_VERTEX;

/// Whether the segment from a point in `region` to another point stays in free space.
/// It may say no to a line that only grazes a wall.
pub(super) fn in_sight(space: &FreeSpace, region: usize, from: Point, to: Point) -> bool {
    let (regions, along) = (space.regions(), to - from);
    // The fractions of the way at which the line enters and leaves a region.
    let passage = |region: usize| {
        let (mut enters, mut leaves) = (f64::NEG_INFINITY, f64::INFINITY);
        for (vertex, normal) in regions[region].sides() {
            let (room, rate) = (2.0 * tolerance::TOUCH - normal.dot(&(from - vertex)), normal.dot(&along));
            if rate > 0.0 {
                leaves = leaves.min(room / rate);
            } else if rate < 0.0 {
                enters = enters.max(room / rate);
            } else if room < 0.0 {
                leaves = f64::NEG_INFINITY;
            }
        }
        (enters, leaves)
    };
    let (mut region, mut reached) = (region, passage(region).1.max(0.0));
    while reached < 1.0 {
        let exit = from + along * reached;
        let mut onward = None;
        for portal in space.portals(region).iter().filter(|portal| portal.is_near(exit)) {
            let (enters, leaves) = passage(portal.region);
            if enters <= reached && leaves > onward.map_or(reached, |(_, furthest)| furthest) {
                onward = Some((portal.region, leaves));
            }
        }
        let Some(next) = onward else { return false };
        (region, reached) = next;
    }
    true
}

/// Remembers which vertices see each other, since every robot asks about the same corners. Each pair has
/// one slot, which it shares with others. An answer is the same whether or not it was remembered.
#[derive(Debug, Default)]
pub(super) struct SightCache(Vec<AtomicU64>);

impl SightCache {
    pub fn for_vertices(vertices: usize) -> Self {
        Self(
            (0..(SIGHTS_A_VERTEX * vertices).next_power_of_two()).map(|_| AtomicU64::new(u64::MAX)).collect(),
        )
    }

    #[inline]
    pub fn get_or(&self, from: u32, to: u32, look: impl FnOnce() -> bool) -> bool {
        // Neighbours that look at one corner get neighbouring slots.
        let slot = &self.0
            [(from as usize).wrapping_add((to as usize).wrapping_mul(0x9E37_79B1)) & (self.0.len() - 1)];
        let (pair, known) = (u64::from(from) << 31 | u64::from(to), slot.load(Relaxed));
        if known >> 1 == pair {
            return known & 1 == 1;
        }
        let visible = look();
        slot.store(pair << 1 | u64::from(visible), Relaxed);
        visible
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Region;

    #[test]
    fn the_walk_agrees_with_the_exact_test_on_lines_between_corners() {
        let mut rng = fastrand::Rng::with_seed(3);
        let corner = |cell: usize| Point::new((cell % 8) as f64, (cell / 8) as f64);
        let free: Vec<usize> = (0..64).filter(|_| rng.f64() < 0.8).collect();
        let square =
            |&cell: &usize| Region::rectangle(corner(cell), corner(cell) + Point::repeat(1.0)).unwrap();
        let space = FreeSpace::new(free.iter().map(square).collect());
        for (region, &from) in free.iter().enumerate() {
            for to in (0..64).map(corner) {
                assert_eq!(in_sight(&space, region, corner(from), to), space.admits(corner(from), to, 1e-9));
            }
        }
    }
}
