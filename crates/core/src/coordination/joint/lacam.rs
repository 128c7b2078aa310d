//! Lazy constraints addition search (LaCAM; Okumura, 2023, arXiv 2305.03632).
//!
//! It is a depth-first search over configurations, in which PIBT proposes each successor. Each time that the search
//! comes back to a configuration, it forces more robots' steps, until it has tried them all. So it is complete on its
//! graph, and where PIBT does well it is as quick as PIBT.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::graph::{Configuration, JointGraph, UNREACHABLE};
use super::pibt::Pibt;
use crate::coordination::tuning::joint::{MOST_PLACES, NODE_PLACES, RESTARTS, ROBOTS_A_STEP};
use crate::low_level::{Budget, Stop};
use crate::sorting::sort_by_number;

struct LacamNode {
    configuration: Rc<[u32]>,
    parent: usize,
    /// For how many steps each robot has been away from its goal.
    away: Vec<u16>,
    /// The robots by priority: the longest away first.
    order: Vec<u32>,
    /// The constraints that are still to be tried: vertices for the first robots of the order.
    constraints: VecDeque<Vec<u32>>,
}

/// The configurations from the starts to the goals. [`Stop::NoPath`] means that all have been tried.
pub(super) fn search(graph: &JointGraph, seed: u64, budget: &mut Budget) -> Result<Vec<Configuration>, Stop> {
    let robots = graph.starts.len();
    let (mut pibt, mut rng) = (Pibt::new(graph, seed), fastrand::Rng::with_seed(!seed));
    let mut order: Vec<u32> = (0..robots as u32).collect();
    sort_by_number(&mut order, |&robot| {
        -f64::from(graph.cost_left(robot as usize, graph.starts[robot as usize]))
    });
    let configuration: Rc<[u32]> = graph.starts[..].into();
    let mut known = FxHashMap::from_iter([(Rc::clone(&configuration), 0)]);
    let mut nodes = vec![LacamNode {
        configuration,
        parent: 0,
        away: vec![0; robots],
        order,
        constraints: [Vec::new()].into(),
    }];
    let (mut stack, mut places) = (vec![0], 0);
    while let Some(&id) = stack.last() {
        if nodes[id].configuration[..] == graph.goals {
            let ids = std::iter::successors(Some(id), |&id| (id != 0).then(|| nodes[id].parent));
            let mut way: Vec<Configuration> = ids.map(|id| nodes[id].configuration.to_vec()).collect();
            way.reverse();
            return Ok(way);
        }
        (0..robots.div_ceil(ROBOTS_A_STEP)).try_for_each(|_| budget.step())?;
        if places > MOST_PLACES {
            return Err(Stop::OutOfSteps);
        }
        let node = &mut nodes[id];
        let Some(forced) = node.next_constraint(graph, &mut rng) else {
            stack.pop();
            continue;
        };
        places += NODE_PLACES + forced.len();
        let Some(next) = pibt.step(&node.configuration, &node.order, &forced) else { continue };
        if let Some(&again) = known.get(&next[..]) {
            stack.push(if rng.f64() < RESTARTS { 0 } else { again });
            continue;
        }
        let child = node.child(id, next, graph);
        known.insert(Rc::clone(&child.configuration), nodes.len());
        stack.push(nodes.len());
        nodes.push(child);
        places += robots;
    }
    Err(Stop::NoPath)
}

impl LacamNode {
    /// Takes the next constraint, and queues those that force one more robot.
    fn next_constraint(&mut self, graph: &JointGraph, rng: &mut fastrand::Rng) -> Option<Vec<u32>> {
        let forced = self.constraints.pop_front()?;
        if let Some(robot) = self.order.get(forced.len()).map(|&robot| robot as usize) {
            let here = self.configuration[robot];
            let mut vertices = [graph.links(here), &[here]].concat();
            vertices.retain(|&vertex| graph.cost_left(robot, vertex) != UNREACHABLE);
            rng.shuffle(&mut vertices);
            self.constraints.extend(vertices.into_iter().map(|vertex| [&forced[..], &[vertex]].concat()));
        }
        Some(forced)
    }

    fn child(&self, id: usize, configuration: &[u32], graph: &JointGraph) -> Self {
        let longer = |robot: usize| {
            if configuration[robot] == graph.goals[robot] { 0 } else { self.away[robot].saturating_add(1) }
        };
        let away: Vec<u16> = (0..configuration.len()).map(longer).collect();
        let mut order = self.order.clone();
        order.sort_by_key(|&robot| Reverse(away[robot as usize]));
        Self {
            configuration: configuration.into(),
            parent: id,
            away,
            order,
            constraints: [Vec::new()].into(),
        }
    }
}
