//! A best-first search (A*) over the states that a robot can reach through the cells.
//!
//! The cost is time, which is a coordinate, and the velocities are a polygon. So what a robot can reach
//! through a given chain of cells is a polytope, and the search carries that polytope along: no linear
//! program is solved. The exact search runs it forwards, and its heuristic runs it backwards.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::cone::{Cone, Reach};
use super::tuning::exact_search::TIE_BREAK_WEIGHT;
use crate::geometry::{Point, tolerance};
use crate::space_time::{CutNode, Decomposition, Exit, HalfSpace, NodeId, Polygon, SpaceTimePoint};

/// The f-value of some states, as A* calls it: their time plus the heuristic.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    /// No trajectory through the states arrives before this.
    pub arrival: f64,
    /// The state that has this f-value.
    pub best: SpaceTimePoint,
}

/// Estimates the states of a polygon in a region, or says that they lead nowhere.
pub(super) trait Estimator: FnMut(usize, &Polygon) -> Option<Estimate> {}

impl<F: FnMut(usize, &Polygon) -> Option<Estimate>> Estimator for F {}

/// What the robot can reach in one cell, having entered it through one polygon.
#[derive(Debug)]
pub(super) struct Label {
    pub cell: NodeId,
    pub entry: Polygon,
    pub reach: Reach,
    /// The label from which the entry was reached.
    pub parent: Option<usize>,
}

/// A polygon that has been reached, on its way down to the cells that it enters.
#[derive(Debug)]
struct Waiting {
    exit: Exit,
    estimate: Estimate,
    parent: Option<usize>,
}

#[derive(Debug)]
pub(super) struct BestFirstSearch {
    pub cone: Cone,
    pub labels: Vec<Label>,
    /// No arrival can be earlier than this.
    floor: f64,
    /// The weight of the heuristic, as in weighted A*. At 1 the search is exact.
    weight: f64,
    /// The labels of each node.
    by_cell: Vec<SmallVec<[u32; 4]>>,
    waiting: Vec<Option<Waiting>>,
    /// Places in `waiting` that can be used again.
    vacant: Vec<usize>,
    /// The earliest arrival first and, of those that tie, the nearest to its goal (see `TIE_BREAK_WEIGHT`).
    queue: BinaryHeap<Reverse<(i64, i64, usize)>>,
}

impl BestFirstSearch {
    /// A search that begins at one state, and can arrive no earlier than `floor`.
    pub fn new(
        cone: Cone,
        cells: &mut Decomposition,
        source: SpaceTimePoint,
        floor: f64,
        weight: f64,
        estimator: &mut impl Estimator,
    ) -> Self {
        let mut search = Self {
            cone,
            labels: Vec::new(),
            floor,
            weight,
            by_cell: Vec::new(),
            waiting: Vec::new(),
            vacant: Vec::new(),
            queue: BinaryHeap::new(),
        };
        for region in cells.regions_at(source.xy()) {
            let polygon = Polygon::from_iter([source]);
            let exit = Exit { node: cells.root(region), region, side: HalfSpace::after(source.z), polygon };
            search.enqueue(exit, None, estimator);
        }
        search
    }

    /// The least f-value in the open list, unless the search has ended.
    pub fn frontier(&self) -> Option<f64> {
        let Reverse((.., place)) = self.queue.peek()?;
        self.waiting[*place].as_ref().map(|waiting| self.f_value(&waiting.estimate))
    }

    /// Takes the polygon of least f-value into its cell. Gives the new label, if it reaches anything new.
    pub fn advance(&mut self, cells: &mut Decomposition, estimator: &mut impl Estimator) -> Option<usize> {
        let Reverse((.., place)) = self.queue.pop()?;
        let Waiting { mut exit, estimate, parent } = self.waiting[place].take()?;
        self.vacant.push(place);
        loop {
            match *cells.visit(exit.node) {
                CutNode::Reserved => return None,
                CutNode::Free(_) => break,
                CutNode::Cut(side, parts) => {
                    if let Some(other) = exit.descend(&side, parts, side.excess(&estimate.best) < 0.0) {
                        self.enqueue(other, parent, estimator);
                    }
                }
            }
        }
        if self.by_cell.len() <= exit.node {
            self.by_cell.resize(exit.node + 1, SmallVec::new());
        }
        if self.covered(&exit.polygon, &self.by_cell[exit.node]) {
            return None;
        }
        let (label, reach) = (self.labels.len(), self.cone.reach(&exit.polygon, &exit.side.normal));
        cells.exits(exit.node, &reach, |onward| self.enqueue(onward, Some(label), estimator));
        self.by_cell[exit.node].push(label as u32);
        self.labels.push(Label { cell: exit.node, entry: exit.polygon, reach, parent });
        Some(label)
    }

    /// The earliest time from `not_before` on at which a label reaches a position in its cell.
    pub fn time_at(
        &self,
        cells: &Decomposition,
        label: usize,
        position: Point,
        not_before: f64,
    ) -> Option<f64> {
        let Label { cell, reach, .. } = &self.labels[label];
        let sides = cells.cell(*cell)?.sides().chain(reach.iter().copied()).map(HalfSpace::forgiving);
        HalfSpace::times_at(sides, position, not_before, f64::INFINITY).map(|(first, _)| first)
    }

    fn f_value(&self, estimate: &Estimate) -> f64 {
        estimate.arrival.max(self.floor) + (self.weight - 1.0) * (estimate.arrival - estimate.best.z)
    }

    fn enqueue(&mut self, exit: Exit, parent: Option<usize>, estimator: &mut impl Estimator) {
        if self.by_cell.get(exit.node).is_some_and(|labels| self.covered(&exit.polygon, labels)) {
            return;
        }
        let Some(estimate) = estimator(exit.region, &exit.polygon) else { return };
        let place = self.vacant.pop().unwrap_or_else(|| {
            self.waiting.push(None);
            self.waiting.len() - 1
        });
        self.waiting[place] = Some(Waiting { exit, estimate, parent });
        let ticks = |time: f64| (time / tolerance::TIE).round() as i64;
        self.queue.push(Reverse((
            ticks(self.f_value(&estimate)),
            ticks(estimate.arrival + TIE_BREAK_WEIGHT * (estimate.arrival - estimate.best.z)),
            place,
        )));
    }

    /// Whether these labels together already reach all of the polygon.
    fn covered(&self, polygon: &Polygon, labels: &[u32]) -> bool {
        let reach = |label: &u32| {
            self.labels[*label as usize].reach.iter().map(|side| side.widened(tolerance::COVERED))
        };
        let holds = |label: &u32, corner: &SpaceTimePoint| {
            reach(label).all(|side| side.excess(corner) <= tolerance::PLANE)
        };
        if !polygon.corners().iter().all(|corner| labels.iter().any(|label| holds(label, corner))) {
            return false;
        }
        if labels.iter().any(|label| polygon.corners().iter().all(|corner| holds(label, corner))) {
            return true;
        }
        // Take away one label that holds a corner; each piece that is left must be covered by the others.
        let Some(first) = labels.iter().position(|label| holds(label, &polygon.corners()[0])) else {
            return false;
        };
        let mut others: SmallVec<[u32; 8]> = SmallVec::from_slice(labels);
        let taken = others.swap_remove(first);
        let mut rest = polygon.clone();
        reach(&taken).all(|side| {
            if rest.extent(&side).1 <= tolerance::PLANE {
                return true;
            }
            let (inside, outside) = rest.split(&side);
            rest = inside;
            self.covered(&outside, &others)
        })
    }
}
