//! Walls as solid polygons, against which an outline is tested.

use super::{Bounds, BoxIndex, Convex, Mover, Point, Solid};

/// A long move is looked up in pieces of this many metres, so that its box holds few blocks.
const PIECE: f64 = 1.0;

/// Convex polygons that no robot may touch: a map's blocked cells, and a site's keepout zones.
#[derive(Debug)]
pub struct Blocks {
    blocks: Vec<Convex>,
    index: BoxIndex,
}

impl Blocks {
    /// These polygons.
    pub fn new(blocks: Vec<Convex>) -> Self {
        Self { index: BoxIndex::new(blocks.iter().map(Convex::bounds)), blocks }
    }

    /// All of them.
    pub fn all(&self) -> &[Convex] {
        &self.blocks
    }

    /// Those whose boxes meet `query`.
    pub fn near(&self, query: Bounds) -> impl Iterator<Item = &Convex> {
        self.index.meeting(query).map(|it| &self.blocks[it])
    }

    /// The room that a body has to the nearest of them, or `most` if that is less.
    pub fn clearance(&self, body: &Solid, most: f64) -> f64 {
        let reach = body.padding.max(0.0) + most.max(0.0);
        let near =
            self.near(body.core.bounds().grown(reach)).filter(|it| !body.core.has_beyond_a_side(it, reach));
        near.map(|it| body.core.gap(it).width - body.padding).fold(most, f64::min)
    }

    /// The first instant from `from` until `until` at which a body is nearer than `wanted` to any of them.
    pub fn first_near(&self, body: &Mover, wanted: f64, (from, until): (f64, f64)) -> Option<f64> {
        let (track, until) = (body.track, until.min(body.track.last().time).max(from));
        let turns =
            track.waypoints()[track.next_after(from)..].iter().map(|it| it.time).take_while(|&it| it < until);
        let mut start = from;
        for end in turns.chain([until]) {
            let (origin, way) = (track.position(start), track.position(end) - track.position(start));
            let pieces = (way.norm() / PIECE).ceil().max(1.0);
            for piece in 0..pieces as u64 {
                let shares = [piece, piece + 1].map(|it| it as f64 / pieces);
                let [first, last] = shares.map(|it| start + (end - start) * it);
                let around = Bounds::around(shares.map(|it| origin + way * it))
                    .grown(body.shape.radius + wanted.max(0.0));
                let touches = self.near(around).filter_map(|it| body.first_near(it, wanted, first..last));
                if let Some(time) = touches.reduce(f64::min) {
                    return Some(time);
                }
            }
            start = end;
        }
        None
    }

    pub(crate) fn translated(&self, offset: Point) -> Self {
        Self::new(self.blocks.iter().map(|block| block.moved(|it| it + offset)).collect())
    }
}
