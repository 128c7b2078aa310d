//! Exact Convex Decomposition, on demand.
//!
//! Each extruded region is the root of a binary tree of cuts, whose leaves are convex cells. A cell is
//! cut only when it is visited. A face made by a cut points to the subtree on its other side, so the
//! cells beyond a polygon are found by pushing it down that subtree, and no adjacency is ever stored.

use std::ops::Range;

use smallvec::SmallVec;

use super::cell::{Beyond, Face};
use super::{ConvexCell, HalfSpace, NodeId, Polygon, Prism, state};
use crate::geometry::{FreeSpace, Point, tolerance::PLANE};

/// A convex part of one extruded region.
#[derive(Debug)]
pub enum CutNode {
    /// A cell that no prism touches.
    Free(ConvexCell),
    /// Two parts: inside the half-space, and outside it.
    Cut(HalfSpace, [NodeId; 2]),
    /// A part that is wholly inside a prism.
    Reserved,
}

#[derive(Debug)]
struct Slot {
    node: CutNode,
    /// Prisms that may touch the node's cell and are not yet cut from it; so are all from `unseen` on.
    pending: SmallVec<[u32; 8]>,
    unseen: usize,
}

/// The free space for a time, less the prisms that have been reserved, as convex cells.
#[derive(Debug)]
pub struct Decomposition {
    space: FreeSpace,
    during: Range<f64>,
    prisms: Vec<Prism>,
    roots: Vec<Option<NodeId>>,
    slots: Vec<Slot>,
}

impl Decomposition {
    /// The free space `during` a time, with nothing reserved.
    pub fn new(space: FreeSpace, during: Range<f64>) -> Self {
        let roots = vec![None; space.regions().len()];
        Self { space, during, prisms: Vec::new(), roots, slots: Vec::new() }
    }

    /// Takes a prism out of the free space. The cutting is left until a cell that it touches is visited.
    pub fn reserve(&mut self, prism: Prism) {
        self.prisms.push(prism);
    }

    /// The node that is the whole of an extruded region.
    pub fn root(&mut self, region: usize) -> NodeId {
        *self.roots[region].get_or_insert_with(|| {
            let cell = ConvexCell::extrude(region, &self.space.regions()[region], &self.during);
            self.slots.push(Slot { node: CutNode::Free(cell), pending: SmallVec::new(), unseen: 0 });
            self.slots.len() - 1
        })
    }

    /// How many regions there are.
    pub fn regions(&self) -> usize {
        self.roots.len()
    }

    /// The regions that hold a position.
    pub fn regions_at(&self, position: Point) -> SmallVec<[usize; 4]> {
        self.space.regions_at(position).collect()
    }

    /// The node, cut first if a prism touches it.
    pub fn visit(&mut self, id: NodeId) -> &CutNode {
        let slot = &self.slots[id];
        if matches!(slot.node, CutNode::Free(_))
            && (slot.unseen < self.prisms.len() || !slot.pending.is_empty())
        {
            self.cut(id);
        }
        &self.slots[id].node
    }

    /// The cell of a node that [`Self::visit`] has found free.
    pub fn cell(&self, id: NodeId) -> Option<&ConvexCell> {
        match &self.slots[id].node {
            CutNode::Free(cell) => Some(cell),
            _ => None,
        }
    }

    /// One step of ECD, the paper's Algorithm 1. The first prism that touches the cell slices it along
    /// one of its sides: first its two instants, then its slanted faces. The outer part is clear of that
    /// prism. The inner part is sliced by the next side when it is visited in turn, and what is left
    /// when no side slices it is the prism's own.
    fn cut(&mut self, id: NodeId) {
        let ids = [self.slots.len(), self.slots.len() + 1];
        let (prisms, slot) = (&self.prisms, &mut self.slots[id]);
        let CutNode::Free(cell) = &slot.node else { return };
        let mut pending = std::mem::take(&mut slot.pending);
        pending.extend((slot.unseen..prisms.len()).map(|prism| prism as u32));
        pending.retain(|prism| !cell.sides().any(|side| prisms[*prism as usize].is_outside(&side)));
        slot.unseen = prisms.len();
        if pending.is_empty() {
            return;
        }
        let corners = cell.corners();
        let touches =
            |prism: &u32| prisms[*prism as usize].sides().iter().all(|side| corners.extent(side).0 < -PLANE);
        let Some(first) = pending.iter().position(touches) else { return };
        let slicing =
            prisms[pending[first] as usize].sides().iter().find(|side| corners.extent(side).1 > PLANE);
        let Some(&side) = slicing else {
            slot.node = CutNode::Reserved;
            return;
        };
        if let CutNode::Free(cell) = std::mem::replace(&mut slot.node, CutNode::Cut(side, ids)) {
            let parts = cell.split(&side, ids).into_iter().zip([&pending[first..], &pending[first + 1..]]);
            self.slots.extend(parts.map(|(cell, pending)| Slot {
                node: CutNode::Free(cell),
                pending: SmallVec::from_slice(pending),
                unseen: prisms.len(),
            }));
        }
    }

    /// Calls `leave` for each way out of a free cell that is within all of `sides`.
    pub fn exits(&mut self, id: NodeId, sides: &[HalfSpace], mut leave: impl FnMut(Exit)) {
        let mut place = 0;
        while let Some((region, face)) =
            self.cell(id).and_then(|cell| Some((cell.region, cell.faces.get(place)?)))
        {
            place += 1;
            let Face { side, polygon, beyond } = face;
            let side = *side;
            match *beyond {
                Beyond::Nothing => {}
                Beyond::Sibling(node) if matches!(self.slots[node].node, CutNode::Reserved) => {}
                Beyond::Sibling(node) => {
                    if let Some(polygon) = polygon.within(sides) {
                        leave(Exit { node, region, side, polygon });
                    }
                }
                Beyond::Edge(edge) => {
                    for (region, polygon) in self.through_edge(region, edge, face, sides) {
                        leave(Exit { node: self.root(region), region, side, polygon });
                    }
                }
            }
        }
    }

    /// The parts of a face on a region's edge that are within `sides` and in some other region.
    fn through_edge(
        &self,
        region: usize,
        edge: usize,
        face: &Face,
        sides: &[HalfSpace],
    ) -> Vec<(usize, Polygon)> {
        let all = self.space.portals(region);
        let mut portals = all.iter().filter(|portal| portal.edge == edge && !portal.redundant).peekable();
        let Some(reached) = portals.peek().and_then(|_| face.polygon.within(sides)) else {
            return Vec::new();
        };
        let along = state(Point::new(-face.side.normal.y, face.side.normal.x), 0.0);
        let post = |position, normal| HalfSpace { normal, offset: state(position, 0.0).dot(&normal) };
        portals
            .filter_map(|it| Some((it.region, reached.within(&[post(it.from, -along), post(it.to, along)])?)))
            .collect()
    }
}

/// A polygon through which a robot can pass from a cell into a node.
#[derive(Debug)]
pub struct Exit {
    pub(crate) node: NodeId,
    /// The region that the node is part of.
    pub region: usize,
    /// The polygon lies on the boundary of this half-space.
    pub side: HalfSpace,
    pub(crate) polygon: Polygon,
}

impl Exit {
    /// Takes the exit down one cut. Where it falls in both parts, it keeps the inner one or the outer
    /// one, and gives the other.
    pub fn descend(
        &mut self,
        side: &HalfSpace,
        [inside, outside]: [NodeId; 2],
        keep_inner: bool,
    ) -> Option<Self> {
        let (least, greatest) = self.polygon.extent(side);
        let (enters, leaves) = (least < -PLANE, greatest > PLANE);
        if enters != leaves {
            self.node = if enters { inside } else { outside };
            return None;
        }
        let (near, far) = self.polygon.split(side);
        let (inner, outer) = ((inside, near), (outside, far));
        let (kept, other) = if keep_inner { (inner, outer) } else { (outer, inner) };
        (self.node, self.polygon) = kept;
        Some(Self { node: other.0, polygon: other.1, ..*self })
    }
}

#[cfg(test)]
mod tests;
