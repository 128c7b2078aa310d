//! The explicit graph of convex sets: ECD applied to every set, with edges between those that meet.

use rustc_hash::FxHashMap;

use super::{ConvexCell, CutNode, Decomposition, Exit, NodeId, Polygon};

/// The paper's space-time graph of convex sets.
#[derive(Debug)]
pub struct Graph {
    pub(crate) sets: Vec<ConvexCell>,
    pub(crate) edges: Vec<Edge>,
}

/// A way from one set into another, through a polygon that both hold.
///
/// Sets that share only a line or a point have an edge only if no third set joins them there.
#[derive(Debug)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub crossing: Polygon,
}

impl Graph {
    /// Makes every cut that the reservations call for. `proceed` is asked at each set, and can end the work.
    pub fn new<E>(cells: &mut Decomposition, mut proceed: impl FnMut() -> Result<(), E>) -> Result<Self, E> {
        let mut open: Vec<NodeId> = (0..cells.regions()).rev().map(|region| cells.root(region)).collect();
        let (mut nodes, mut sets) = (Vec::new(), Vec::new());
        while let Some(id) = open.pop() {
            proceed()?;
            match cells.visit(id) {
                CutNode::Cut(_, parts) => open.extend(parts),
                CutNode::Free(cell) => {
                    nodes.push(id);
                    sets.push(cell.clone());
                }
                CutNode::Reserved => {}
            }
        }
        let set_of: FxHashMap<NodeId, usize> = nodes.iter().enumerate().map(|(set, &id)| (id, set)).collect();
        let mut edges = Vec::new();
        for (from, &id) in nodes.iter().enumerate() {
            proceed()?;
            let mut exits: Vec<Exit> = Vec::new();
            cells.exits(id, &[], |exit| exits.push(exit));
            // Nothing goes back in time through the floor of a set.
            exits.retain(|exit| exit.side.normal.z > -1.0);
            while let Some(mut exit) = exits.pop() {
                while let CutNode::Cut(side, parts) = *cells.visit(exit.node) {
                    exits.extend(exit.descend(&side, parts, true));
                }
                edges.extend(set_of.get(&exit.node).map(|&to| Edge { from, to, crossing: exit.polygon }));
            }
        }
        Ok(Self { sets, edges })
    }
}
