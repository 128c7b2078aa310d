//! Lines of sight, by walking from region to region.

use crate::geometry::{FreeSpace, Point, tolerance};

/// Whether the segment from a point in `region` to another point stays in free space.
/// It may say no to a line that only grazes a wall.
pub(super) fn in_sight(space: &FreeSpace, region: usize, from: Point, to: Point) -> bool {
    let (regions, portals, along) = (space.regions(), space.portals(), to - from);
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
        for portal in portals.out_of(region).iter().filter(|portal| portal.is_near(exit)) {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Region;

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
