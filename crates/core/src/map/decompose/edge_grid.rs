//! Finds the edges of an outline that pass near a shape, while the outline changes.

use crate::geometry::{Bounds, Point};
use crate::map::clearance::{indices, span_between};

/// The side of a bucket.
const BUCKET: f64 = 8.0;

/// Square buckets, each with the edges that pass through it.
pub(super) struct EdgeGrid {
    columns: usize,
    rows: usize,
    buckets: Vec<Vec<u32>>,
}

impl EdgeGrid {
    /// An empty grid from the origin to `extent`.
    pub fn new(extent: Point) -> Self {
        let (columns, rows) = ((extent.x / BUCKET) as usize + 1, (extent.y / BUCKET) as usize + 1);
        Self { columns, rows, buckets: vec![Vec::new(); columns * rows] }
    }

    pub fn insert(&mut self, edge: usize, from: Point, to: Point) {
        for bucket in self.buckets_near(&[from, to], 0.0) {
            self.buckets[bucket].push(edge as u32);
        }
    }

    pub fn remove(&mut self, edge: usize, from: Point, to: Point) {
        for bucket in self.buckets_near(&[from, to], 0.0) {
            self.buckets[bucket].retain(|&other| other != edge as u32);
        }
    }

    /// Edges, among which are all within `reach` of a convex polygon. One may come more than once.
    pub fn near(&self, corners: &[Point], reach: f64) -> impl Iterator<Item = usize> {
        self.buckets_near(corners, reach).flat_map(|bucket| &self.buckets[bucket]).map(|&edge| edge as usize)
    }

    fn buckets_near<'a>(&self, corners: &'a [Point], reach: f64) -> impl Iterator<Item = usize> + use<'a> {
        let (bounds, columns) = (Bounds::around(corners.iter().copied()).grown(reach), self.columns);
        indices(bounds.min.y / BUCKET, bounds.max.y / BUCKET, self.rows).flat_map(move |row| {
            let span = span_between(corners, row as f64 * BUCKET - reach, (row + 1) as f64 * BUCKET + reach);
            span.map_or(0..0, |(left, right)| {
                indices((left - reach) / BUCKET, (right + reach) / BUCKET, columns)
            })
            .map(move |column| row * columns + column)
        })
    }
}
