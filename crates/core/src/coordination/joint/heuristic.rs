//! The heuristic of the joint searches: each robot's cost to its goal from every vertex.
//!
//! For a few robots that is the number of steps. With more, a step costs more where a robot will park, so that the
//! others go round it if they can, and it is pushed off its goal less often.

use smallvec::SmallVec;

use crate::coordination::dijkstra::{self, NO_WAY};
use crate::coordination::tuning::joint::{GOAL_STEP_COST, STEP_COST};
use crate::low_level::{Budget, Stop};
use crate::problem::Settings;
use crate::threads;

/// The cost from a vertex that has no way to the goal.
pub(super) const UNREACHABLE: u16 = u16::MAX;

/// The vertices that one is linked to.
pub(super) type Links = SmallVec<[u32; 4]>;

/// A table for each robot's goal, on the graph that has these links out of each vertex.
pub(super) fn tables(
    outward: &[Links],
    goals: &[u32],
    settings: &Settings,
    budget: &Budget,
) -> Result<Vec<Vec<u16>>, Stop> {
    let mut inward = vec![Links::new(); outward.len()];
    for (from, links) in outward.iter().enumerate() {
        links.iter().for_each(|&to| inward[to as usize].push(from as u32));
    }
    let avoids_goals = goals.len() > super::FEW;
    let mut entering = vec![if avoids_goals { STEP_COST } else { 1 }; inward.len()];
    goals.iter().filter(|_| avoids_goals).for_each(|&goal| entering[goal as usize] = GOAL_STEP_COST);
    let of_robot = |robot: usize| budget.in_time().map(|()| table(goals[robot], &inward, &entering));
    threads::map(settings, goals.len(), of_robot).into_iter().collect()
}

/// The least cost to a goal from each vertex. Costs that do not fit in a table are scaled down.
fn table(goal: u32, inward: &[Links], entering: &[u32]) -> Vec<u16> {
    let before = |vertex: u32| inward[vertex as usize].iter().copied();
    let costs = dijkstra::costs_to(goal, inward.len(), before, |vertex| entering[vertex as usize]);
    let most = costs.iter().copied().filter(|&it| it != NO_WAY).max().unwrap_or(0);
    let shift = ((most + 1) / u32::from(UNREACHABLE)).checked_ilog2().map_or(0, |bits| bits + 1);
    costs.iter().map(|&it| if it == NO_WAY { UNREACHABLE } else { (it >> shift) as u16 }).collect()
}
