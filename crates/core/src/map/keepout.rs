//! Nav2's keepout masks: zones that are free of walls, but closed to robots.

use super::bit_grid::BitGrid;
use super::clearance::{indices, span_between};
use super::{MapLayout, MapSettings};
use crate::geometry::{Bounds, Point};

/// A zone that overlaps a cell by less than this share of its side only touches it. A grid's resolution arrives
/// as an `f32`, so the edges of two grids that are meant to coincide differ a little.
const TOUCHING: f64 = 1e-3;

impl MapSettings {
    /// How a keepout mask is read. As in Nav2, only cells of 100 are closed: lower values and unknown cells are not.
    pub const KEEPOUT: Self = Self { allow_unknown: true, blocked_from: Some(100) };
}

/// Calls `close(column, row)` for each cell of the `map` that a zone of the `mask` overlaps.
pub(super) fn overlapped_cells(
    map: &MapLayout,
    mask: &MapLayout,
    zones: &BitGrid,
    mut close: impl FnMut(usize, usize),
) {
    let inside = |low: f64, high: f64, count| {
        let shrink = TOUCHING.min((high - low) / 4.0);
        indices(low + shrink, high - shrink, count)
    };
    for (columns, rows) in zones.rectangles() {
        let corners = [
            (columns.start, rows.start),
            (columns.end, rows.start),
            (columns.end, rows.end),
            (columns.start, rows.end),
        ]
        .map(|(column, row)| map.to_cells(mask.to_world(Point::new(column as f64, row as f64))));
        let Bounds { min, max } = Bounds::around(corners);
        for row in inside(min.y, max.y, map.height) {
            let Some((left, right)) = span_between(&corners, row as f64, row as f64 + 1.0) else { continue };
            inside(left, right, map.width).for_each(|column| close(column, row));
        }
    }
}
