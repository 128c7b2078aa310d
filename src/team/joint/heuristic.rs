//! Each robot's cost to its goal from every vertex, which steers it.
//!
//! For a few robots that is the number of steps. In a crowd a step costs more where a robot will park, so that the
//! others go round it if they can, and it is pushed off its goal less often.

use super::graph::{Graph, Links, UNREACHABLE};
use crate::problem::Settings;
use crate::solver::{Budget, Stop};
use crate::team::threads;

/// In a crowd, the cost of a step, and of one onto a goal.
const STEP: u32 = 2;
const ONTO_A_GOAL: u32 = 3;

/// A table for each robot.
pub(super) fn tables(graph: &Graph, settings: &Settings, budget: &Budget) -> Result<Vec<Vec<u16>>, Stop> {
    let mut inward = vec![Links::new(); graph.links.len()];
    for (from, links) in graph.links.iter().enumerate() {
        links.iter().for_each(|&to| inward[to as usize].push(from as u32));
    }
    let is_crowd = graph.goals.len() > super::FEW;
    let mut entering = vec![if is_crowd { STEP } else { 1 }; inward.len()];
    graph.goals.iter().filter(|_| is_crowd).for_each(|&goal| entering[goal as usize] = ONTO_A_GOAL);
    let table = |robot: usize| budget.in_time().map(|()| costs_to(graph.goals[robot], &inward, &entering));
    threads::map(settings, graph.goals.len(), table).into_iter().collect()
}

/// The least cost to a goal from each vertex, by Dijkstra's algorithm with a ring of buckets.
fn costs_to(goal: u32, inward: &[Links], entering: &[u32]) -> Vec<u16> {
    let mut costs = vec![u32::MAX; inward.len()];
    let mut buckets: [Vec<u32>; ONTO_A_GOAL as usize + 1] = Default::default();
    let (ring, mut cost, mut waiting) = (buckets.len(), 0, 1);
    costs[goal as usize] = 0;
    buckets[0].push(goal);
    while waiting > 0 {
        while let Some(vertex) = buckets[cost as usize % ring].pop() {
            waiting -= 1;
            if costs[vertex as usize] < cost {
                continue;
            }
            let more = cost + entering[vertex as usize];
            for &before in &inward[vertex as usize] {
                if more < costs[before as usize] {
                    costs[before as usize] = more;
                    buckets[more as usize % ring].push(before);
                    waiting += 1;
                }
            }
        }
        cost += 1;
    }
    // Costs that do not fit in a table are scaled down.
    let shift = (cost / u32::from(UNREACHABLE)).checked_ilog2().map_or(0, |bits| bits + 1);
    costs.iter().map(|&it| if it == u32::MAX { UNREACHABLE } else { (it >> shift) as u16 }).collect()
}
