//! The boundary of the free space, and how it is traced from strips.

use super::MAX_CORNERS;
use super::strips::{Span, Sweep};
use crate::geometry::{InTime, Point, tolerance};
use crate::map::MapError;
use crate::map::bit_grid::BitGrid;

/// Closed rings that neither cross nor touch, with free space on their left.
#[derive(Default)]
pub(super) struct Outline {
    pub corners: Vec<Point>,
    /// The corner that follows each on its ring.
    pub next: Vec<usize>,
}

/// The left or the right end of a strip's span: an upright edge of the staircase.
#[derive(Clone, Copy)]
struct Side {
    x: f64,
    is_right: bool,
    /// The corner at its foot, which may be many strips further down.
    foot: usize,
}

impl Outline {
    /// The staircase around all the strips in which a disc of this radius fits.
    pub fn trace<E: From<MapError>>(blocked: &BitGrid, radius: f64, in_time: InTime<E>) -> Result<Self, E> {
        // Strips also end a radius from each row, so that level walls lose nothing, like upright ones.
        let mut heights = vec![0.0, 0.5, 1.0, radius.fract(), 1.0 - radius.fract()];
        heights.sort_unstable_by(f64::total_cmp);
        heights.dedup();

        let (mut outline, mut sweep, mut below) = (Self::default(), Sweep::new(blocked, radius), Vec::new());
        for row in 0..blocked.height {
            in_time()?;
            sweep.enter(row);
            for strip in heights.windows(2) {
                let mut above = sides(&sweep.fits_throughout(strip[0], strip[1]), &below);
                outline.join(&below, &mut above, row as f64 + strip[0]);
                below = above;
            }
            if outline.corners.len() > MAX_CORNERS {
                return Err(MapError::TooIntricate.into());
            }
        }
        // The radius is positive, so the top strip is empty and every ring has closed.
        Ok(outline)
    }

    /// Adds a corner on the edge that leaves the corner `edge`.
    pub fn split(&mut self, edge: usize, at: Point) -> usize {
        let added = self.push(at);
        (self.next[edge], self.next[added]) = (added, self.next[edge]);
        added
    }

    /// Splits each edge evenly into parts no longer than `longest`.
    pub fn subdivide(&mut self, longest: f64) {
        for edge in 0..self.corners.len() {
            let (from, along) = (self.corners[edge], self.corners[self.next[edge]] - self.corners[edge]);
            let parts = (along.norm() / longest).ceil();
            for part in (1..parts as usize).rev() {
                self.split(edge, from + along * (part as f64 / parts));
            }
        }
    }

    /// Adds a corner whose successor is not yet known.
    fn push(&mut self, corner: Point) -> usize {
        self.corners.push(corner);
        self.next.push(usize::MAX);
        self.corners.len() - 1
    }

    /// The corner that comes before each on its ring.
    pub fn previous(&self) -> Vec<usize> {
        let mut previous = vec![0; self.next.len()];
        for (corner, &next) in self.next.iter().enumerate() {
            previous[next] = corner;
        }
        previous
    }

    /// Adds the level edges between two strips. From left to right, their sides pair off into such edges.
    fn join(&mut self, below: &[Side], above: &mut [Side], y: f64) {
        let (mut below, mut above) = (below.iter().peekable(), above.iter_mut().peekable());
        let mut open = None;
        loop {
            let (corner, arrives) = match (below.peek(), above.peek_mut()) {
                (Some(lower), Some(upper)) if lower.x == upper.x => {
                    upper.foot = lower.foot;
                    below.next();
                    above.next();
                    continue;
                }
                (Some(&&lower), upper) if upper.as_ref().is_none_or(|upper| lower.x < upper.x) => {
                    let top = self.push(Point::new(lower.x, y));
                    let (from, to) = if lower.is_right { (lower.foot, top) } else { (top, lower.foot) };
                    self.next[from] = to;
                    below.next();
                    (top, lower.is_right)
                }
                _ => {
                    let Some(upper) = above.next() else { return };
                    upper.foot = self.push(Point::new(upper.x, y));
                    (upper.foot, !upper.is_right)
                }
            };
            match open.take() {
                None => open = Some(corner),
                Some(other) if arrives => self.next[corner] = other,
                Some(other) => self.next[other] = corner,
            }
        }
    }
}

/// The sides of a strip's spans. A span that would touch one below at a corner alone is drawn back a hair.
fn sides(spans: &[Span], below: &[Side]) -> Vec<Side> {
    let side = |x: f64, is_right: bool| {
        let under = below.get(below.partition_point(|side| side.x < x));
        let touches = under.is_some_and(|side| side.x == x && side.is_right != is_right);
        let hair = tolerance::CELL_STEP / if is_right { -4.0 } else { 4.0 };
        Side { x: if touches { x + hair } else { x }, is_right, foot: usize::MAX }
    };
    spans.iter().flat_map(|&(left, right)| [side(left, false), side(right, true)]).collect()
}
