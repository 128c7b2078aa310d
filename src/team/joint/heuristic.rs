//! The heuristic of the joint searches: each robot's cost to its goal from every vertex.
//!
//! For a few robots that is the number of steps. With more, a step costs more where a robot will park, so that the
//! others go round it if they can, and it is pushed off its goal less often.

use super::graph::{Graph, Links, UNREACHABLE};
use crate::problem::Settings;
use crate::solver::{Budget, Stop};
use crate::team::dijkstra::{self, NO_WAY};
use crate::team::threads;

/// For more than a few robots, the cost of a step, and of one onto a goal.
const STEP: u32 = 2;
const ONTO_A_GOAL: u32 = dijkstra::DEAREST_STEP;

/// A table for each robot.
pub(super) fn tables(graph: &Graph, settings: &Settings, budget: &Budget) -> Result<Vec<Vec<u16>>, Stop> {
    let mut inward = vec![Links::new(); graph.links.len()];
    for (from, links) in graph.links.iter().enumerate() {
        links.iter().for_each(|&to| inward[to as usize].push(from as u32));
    }
    let avoids_goals = graph.goals.len() > super::FEW;
    let mut entering = vec![if avoids_goals { STEP } else { 1 }; inward.len()];
    graph.goals.iter().filter(|_| avoids_goals).for_each(|&goal| entering[goal as usize] = ONTO_A_GOAL);
    let of_robot = |robot: usize| budget.in_time().map(|()| table(graph.goals[robot], &inward, &entering));
    threads::map(settings, graph.goals.len(), of_robot).into_iter().collect()
}

/// The least cost to a goal from each vertex. Costs that do not fit in a table are scaled down.
fn table(goal: u32, inward: &[Links], entering: &[u32]) -> Vec<u16> {
    let before = |vertex: u32| inward[vertex as usize].iter().copied();
    let costs = dijkstra::costs_to(goal, inward.len(), before, |vertex| entering[vertex as usize]);
    let most = costs.iter().copied().filter(|&it| it != NO_WAY).max().unwrap_or(0);
    let shift = ((most + 1) / u32::from(UNREACHABLE)).checked_ilog2().map_or(0, |bits| bits + 1);
    costs.iter().map(|&it| if it == NO_WAY { UNREACHABLE } else { (it >> shift) as u16 }).collect()
}
