//! Exact distances from a segment to the blocked cells.

use std::ops::Range;

use super::bit_grid::BitGrid;
use crate::geometry::{Bounds, Point, nearest_on_segment};

/// Whether the whole segment is at least `radius`, which is positive, from each blocked cell and from the
/// grid's edge. It looks only at the cells along the segment, 64 at a time.
pub(super) fn is_clear(blocked: &BitGrid, from: Point, to: Point, radius: f64) -> bool {
    let within = |value: f64, size: usize| value >= radius && value <= size as f64 - radius;
    [from, to].iter().all(|end| within(end.x, blocked.width) && within(end.y, blocked.height))
        && blocks_near(blocked, from, to, radius).all(|block| gap(&block, from, to).norm() >= radius)
}

/// The same for a point, whose own rows are looked at first.
pub(super) fn has_room(blocked: &BitGrid, point: Point, radius: f64) -> bool {
    let within = |value: f64, size: usize| value >= radius && value <= size as f64 - radius;
    let is_free = |row: usize| {
        let rise = (point.y.clamp(row as f64, row as f64 + 1.0) - point.y).abs();
        let run = (radius * radius - rise * rise).max(0.0).sqrt();
        blocked.runs(row, indices(point.x - run, point.x + run, blocked.width)).next().is_none()
    };
    let (rows, own) = (indices(point.y - radius, point.y + radius, blocked.height), point.y as usize);
    within(point.x, blocked.width)
        && within(point.y, blocked.height)
        && (own..rows.end).chain((rows.start..own).rev()).all(is_free)
}

/// Runs of blocked cells, among which are all those within `reach` of the segment.
pub(super) fn blocks_near(
    blocked: &BitGrid,
    from: Point,
    to: Point,
    reach: f64,
) -> impl Iterator<Item = Bounds> {
    let rows = indices(from.y.min(to.y) - reach, from.y.max(to.y) + reach, blocked.height);
    rows.flat_map(move |row| {
        let (bottom, top) = (row as f64, row as f64 + 1.0);
        let span = span_between(&[from, to], bottom - reach, top + reach);
        let columns = span.map_or(0..0, |(left, right)| indices(left - reach, right + reach, blocked.width));
        blocked.runs(row, columns).map(move |run| Bounds {
            min: Point::new(run.start as f64, bottom),
            max: Point::new(run.end as f64, top),
        })
    })
}

/// The shortest vector from the segment to the block: zero if they meet.
pub(super) fn gap(block: &Bounds, from: Point, to: Point) -> Point {
    let Bounds { min, max } = *block;
    if span_between(&[from, to], min.y, max.y).is_some_and(|(left, right)| left <= max.x && min.x <= right) {
        return Point::zeros();
    }
    let from_ends = [from, to].map(|end| end.sup(&min).inf(&max) - end);
    let corners = [min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)];
    let to_corners = corners.map(|corner| corner - nearest_on_segment(from, to, corner));
    let shorter = |a: Point, b: Point| if b.norm_squared() < a.norm_squared() { b } else { a };
    to_corners.into_iter().fold(shorter(from_ends[0], from_ends[1]), shorter)
}

/// The least and the greatest x of a segment, or a convex polygon, between two heights.
pub(super) fn span_between(corners: &[Point], bottom: f64, top: f64) -> Option<(f64, f64)> {
    let (mut left, mut right) = (f64::INFINITY, f64::NEG_INFINITY);
    let mut before = *corners.last()?;
    for &corner in corners {
        if before.y.min(corner.y) <= top && bottom <= before.y.max(corner.y) {
            for end in [before, corner] {
                let beyond = end.y.clamp(bottom, top) - end.y;
                let x = if beyond == 0.0 {
                    end.x
                } else {
                    end.x + beyond * (corner.x - before.x) / (corner.y - before.y)
                };
                (left, right) = (left.min(x), right.max(x));
            }
        }
        before = corner;
    }
    (left <= right).then_some((left, right))
}

/// Those of `count` unit intervals, from 0 up, in which the numbers from `low` to `high` fall.
pub(super) fn indices(low: f64, high: f64, count: usize) -> Range<usize> {
    low as usize..((high + 1.0) as usize).min(count)
}
