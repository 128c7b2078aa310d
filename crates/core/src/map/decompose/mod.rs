//! From blocked cells to few convex pieces of free space.
//!
//! 1. [`strips`] finds, in thin horizontal strips, exactly where the disc fits.
//! 2. [`outline`] joins the strips into rings with staircase edges.
//! 3. [`simplify`] straightens the rings. It only ever gives up free space, so they stay sound, and it never
//!    gives up any of the [`interior`], so they stay nearly complete.
//! 4. [`cuts`] proposes short cuts from the reflex corners, and [`partition`] makes the pieces.
//!
//! `STGCS_TEST_FLOORS=10000 cargo test --release --test maps` tests the result on many random floors.

mod cuts;
mod edge_grid;
mod interior;
mod outline;
mod partition;
mod shortcut;
mod simplify;
mod strips;
mod triangulation;

use interior::Interior;
use outline::Outline;

use super::MapError;
use super::bit_grid::BitGrid;
use crate::geometry::{InTime, Point, tolerance};

/// The most corners that the staircase may have. Each takes about 100 bytes.
pub(super) const MAX_CORNERS: usize = 40_000_000;

/// A point with this much more clearance than the radius is always in a piece.
const BAND: f64 = 2.0;

/// The radius that is really kept: the next positive multiple of [`tolerance::CELL_STEP`].
pub(super) fn rounded_radius(radius: f64) -> f64 {
    ((radius - tolerance::CELL_ROUNDING) / tolerance::CELL_STEP).ceil().max(1.0) * tolerance::CELL_STEP
}

/// The depth of the deepest nook that straightening may close, on a map of this resolution: four cells, but
/// no more than 0.4 m, so that the narrow bays of a coarse map are kept.
pub(super) fn nook_depth(resolution: f64) -> f64 {
    (0.4 / resolution).clamp(0.25, 4.0)
}

/// Anticlockwise convex polygons that tile the free space of a disc with this [`rounded_radius`].
pub(super) fn convex_pieces<E: From<MapError>>(
    blocked: &BitGrid,
    radius: f64,
    depth: f64,
    in_time: InTime<E>,
) -> Result<Vec<Vec<Point>>, E> {
    if 2.0 * radius >= blocked.width.min(blocked.height) as f64 {
        return Ok(Vec::new());
    }
    let staircase = Outline::trace(blocked, radius, in_time)?;
    let interior = Interior::new(blocked, radius + BAND, in_time)?;
    let outline = simplify::simplify(staircase, &interior, depth, in_time)?;
    let pieces = partition::partition(outline, in_time)?;
    // An island this small holds no robot's route, and a ragged map has hundreds.
    let is_speck = |piece: &partition::Piece| {
        let is_small = piece.corners.iter().all(|corner| (corner - piece.corners[0]).norm() < depth);
        piece.is_island && is_small && !interior.meets(&piece.corners)
    };
    Ok(pieces.into_iter().filter(|piece| !is_speck(piece)).map(|piece| piece.corners).collect())
}
