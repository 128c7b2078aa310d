//! The corners of free space round which shortest paths turn.

use std::f64::consts::{PI, TAU};

use smallvec::SmallVec;

use crate::geometry::{FreeSpace, Point, tolerance, unit};
use crate::sorting::sort_intervals;

/// Directions this near each other, in radians, are the same.
const SAME_DIRECTION: f64 = 1e-6;

/// The direction in which a wall juts into free space at this point, if the free directions from it are neither all the
/// way round nor one wedge of half a turn or less. It is the zero vector where several walls meet.
pub(super) fn jutting(space: &FreeSpace, point: Point) -> Option<Point> {
    let mut wedges: SmallVec<[(f64, f64); 8]> = SmallVec::new();
    for region in space.regions_at(point).map(|id| &space.regions()[id]) {
        let touching = region
            .sides()
            .filter(|(vertex, normal)| normal.dot(&(point - vertex)) > -tolerance::POINT_PORTAL);
        // Each side leaves the half turn that begins a quarter turn past its normal.
        let half_turns = touching.map(|(_, normal)| (normal.y.atan2(normal.x) + PI / 2.0, PI));
        let (from, width) = half_turns.reduce(overlap)?;
        wedges.push((from.rem_euclid(TAU), width));
    }
    sort_intervals(&mut wedges);
    // Begin with what wraps round from the end, and note each stretch that no wedge covers.
    let mut covered = wedges.iter().map(|(from, width)| from + width - TAU).fold(-TAU, f64::max);
    let mut walls: SmallVec<[(f64, f64); 4]> = SmallVec::new();
    for &(from, width) in &wedges {
        if from > covered + SAME_DIRECTION {
            walls.push((covered, from - covered));
        }
        covered = covered.max(from + width);
    }
    match walls[..] {
        [] => None,
        [(from, width)] => (width < PI - SAME_DIRECTION).then(|| -unit(from + width / 2.0)),
        _ => Some(Point::zeros()),
    }
}

/// The directions in both of two wedges, each given by its first direction and its width.
fn overlap(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    let ahead = (b.0 - a.0 + PI).rem_euclid(TAU) - PI;
    let from = ahead.max(0.0);
    (a.0 + from, (a.1.min(ahead + b.1) - from).max(0.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Region;

    #[test]
    fn only_the_inner_corner_of_an_ell_and_a_shared_corner_are_reflex() {
        let rectangle = |a: [f64; 2], b: [f64; 2]| Region::rectangle(a.into(), b.into()).unwrap();
        let space = FreeSpace::new(vec![
            rectangle([0., 0.], [4., 1.]),
            rectangle([0., 0.], [1., 4.]),
            rectangle([4., 1.], [5., 2.]),
        ]);
        let reflex = [[1., 1.], [4., 1.], [0., 0.], [0., 1.], [1., 0.], [0.5, 1.]]
            .map(|it| jutting(&space, it.into()).map(|way| way.map(|it| (it * 10.0).round()).into()));
        assert_eq!(reflex, [Some([-7., -7.]), Some([0., 0.]), None, None, None, None]);
    }
}
