//! Weighted A* over the configurations of a few robots, of which one moves in each step.
//!
//! It is complete on its graph, but for rings of robots that must all move at once. Its answers have few moves.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::graph::{Configuration, JointGraph, UNREACHABLE, collide};
use crate::coordination::tuning::joint::ASTAR_WEIGHT;
use crate::low_level::{Budget, Stop};

/// A configuration is packed into one number, with this many bits for each robot.
const BITS: usize = 16;
pub(super) const MOST_ROBOTS: usize = u128::BITS as usize / BITS;

struct AstarNode {
    packed: u128,
    parent: u32,
    steps: u32,
}

/// The configurations from the starts to the goals. [`Stop::NoPath`] means that all have been tried.
pub(super) fn search(graph: &JointGraph, budget: &mut Budget) -> Result<Vec<Configuration>, Stop> {
    let robots = graph.starts.len();
    if robots > MOST_ROBOTS || graph.positions.len() > 1 << BITS {
        return Err(Stop::OutOfSteps);
    }
    let pack =
        |vertices: &[u32]| vertices.iter().rfold(0, |packed, &vertex| packed << BITS | u128::from(vertex));
    let vertex = |packed: u128, robot: usize| u32::from((packed >> (BITS * robot)) as u16);
    let (start, goal) = (pack(&graph.starts), pack(&graph.goals));
    let mut nodes = vec![AstarNode { packed: start, parent: 0, steps: 0 }];
    let mut seen = FxHashSet::from_iter([start]);
    let mut queue = BinaryHeap::from([(Reverse(0), 0_u32)]);
    let mut standing = Vec::new();
    while let Some((_, id)) = queue.pop() {
        let AstarNode { packed, steps, .. } = nodes[id as usize];
        if packed == goal {
            let ids = std::iter::successors(Some(id), |&id| (id != 0).then(|| nodes[id as usize].parent));
            let unpack =
                |id: u32| (0..robots).map(|robot| vertex(nodes[id as usize].packed, robot)).collect();
            let mut way: Vec<Configuration> = ids.map(unpack).collect();
            way.reverse();
            return Ok(way);
        }
        budget.step()?;
        standing.clear();
        standing
            .extend((0..robots).map(|robot| graph.step(robot, vertex(packed, robot), vertex(packed, robot))));
        let left = |robot: usize, at: u32| u32::from(graph.cost_left(robot, at));
        let all_left: u32 = (0..robots).map(|robot| left(robot, vertex(packed, robot))).sum();
        for robot in 0..robots {
            let from = vertex(packed, robot);
            for &to in graph.links(from).iter().filter(|&&to| graph.cost_left(robot, to) != UNREACHABLE) {
                let (step, next) =
                    (graph.step(robot, from, to), packed ^ u128::from(from ^ to) << (BITS * robot));
                let hits = |other: usize| other != robot && collide(&step, &standing[other]);
                if !(0..robots).any(hits) && seen.insert(next) {
                    let f_value = steps + 1 + ASTAR_WEIGHT * (all_left + left(robot, to) - left(robot, from));
                    queue.push((Reverse(f_value), nodes.len() as u32));
                    nodes.push(AstarNode { packed: next, parent: id, steps: steps + 1 });
                }
            }
        }
    }
    Err(Stop::NoPath)
}
