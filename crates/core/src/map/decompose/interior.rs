//! The part of the free space that must end up in a region.

use super::strips::{Span, Sweep};
use crate::geometry::{Bounds, InTime, Point, tolerance};
use crate::map::bit_grid::BitGrid;
use crate::map::clearance::{indices, span_between};

/// How many strips each row is cut into. More of them leave more room to straighten slanted walls.
const STRIPS_IN_ROW: usize = 4;

/// A set that holds every point with some clearance, and little more.
pub(super) struct Interior {
    /// The spans of each strip, from the bottom up.
    strips: Vec<Vec<Span>>,
}

impl Interior {
    pub fn new<E>(blocked: &BitGrid, clearance: f64, in_time: InTime<E>) -> Result<Self, E> {
        // This makes up for rounding up both the radius and the chords, and for the arithmetic.
        let mut sweep = Sweep::new(blocked, clearance - 4.0 * tolerance::CELL_STEP);
        let height = |strip: usize| strip as f64 / STRIPS_IN_ROW as f64;
        let mut strips = Vec::with_capacity(blocked.height * STRIPS_IN_ROW);
        for row in 0..blocked.height {
            in_time()?;
            sweep.enter(row);
            strips.extend(
                (0..STRIPS_IN_ROW).map(|strip| sweep.fits_somewhere(height(strip), height(strip + 1))),
            );
        }
        Ok(Self { strips })
    }

    /// Whether a convex polygon has a point in the set.
    pub fn meets(&self, corners: &[Point]) -> bool {
        let (bounds, scale) = (Bounds::around(corners.iter().copied()), STRIPS_IN_ROW as f64);
        indices(bounds.min.y * scale, bounds.max.y * scale, self.strips.len()).any(|strip| {
            let spans = &self.strips[strip];
            span_between(corners, strip as f64 / scale, (strip + 1) as f64 / scale).is_some_and(
                |(left, right)| {
                    spans.get(spans.partition_point(|span| span.1 < left)).is_some_and(|span| span.0 <= right)
                },
            )
        })
    }
}
