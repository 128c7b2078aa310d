//! Finds the boxes that meet a query box.

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::Bounds;

/// A fixed set of boxes, known by their place in the order given.
#[derive(Debug)]
pub struct BoxIndex(RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>);

impl BoxIndex {
    /// An index of these boxes, which go by their places.
    pub fn new(boxes: impl IntoIterator<Item = Bounds>) -> Self {
        let entry = |(id, bounds): (usize, Bounds)| {
            GeomWithData::new(Rectangle::from_corners(bounds.min.into(), bounds.max.into()), id)
        };
        Self(RTree::bulk_load(boxes.into_iter().enumerate().map(entry).collect()))
    }

    /// The boxes that touch or overlap `query`, in an order that depends on the boxes alone.
    pub fn meeting(&self, query: Bounds) -> impl Iterator<Item = usize> + '_ {
        let envelope = AABB::from_corners(query.min.into(), query.max.into());
        self.0.locate_in_envelope_intersecting(envelope).map(|entry| entry.data)
    }
}
