//! The paper's solver: a convex relaxation of the shortest path through the graph, then random rounding.
//!
//! It shares ECD and the restriction with the exact search and nothing else, so each checks the other.
//!
//! It follows the paper's Equations 6 to 10, and restricts each distinct path of up to 1000 ln|E| random ones. It
//! differs in three ways, all for speed:
//!
//! - legs are reserved on demand, so `graph_edges` counts a smaller graph than reserving everything would;
//! - edges that lead back in time, or are on no way from start to goal, are left out;
//! - a random path is abandoned once a cheap bound shows that it cannot beat the best so far.

mod network;
mod program;
mod rounding;

use network::Network;

use super::on_demand::LazyReservations;
use super::{Budget, Stop, Traffic};
use crate::geometry::Trajectory;
use crate::space_time::Graph;

/// The figures of one convex relaxation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Relaxed {
    /// No trajectory through the graph costs less.
    pub bound: f64,
    /// The edges of the graph.
    pub edges: usize,
}

/// A trajectory that is the best of many rounded from the relaxation, and the relaxation's bound on its cost.
pub(super) fn relax(
    traffic: &Traffic,
    disc_sides: usize,
    seed: u64,
    budget: &mut Budget,
) -> Result<(Trajectory, Relaxed), Stop> {
    let trip = traffic.trip;
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut relaxed = Relaxed { bound: 0.0, edges: 0 };
    let trajectory = LazyReservations::new(traffic, disc_sides).solve(|cells, goal_frees| {
        let graph = Graph::new(cells, || budget.step())?;
        let network = Network::new(&graph, trip, goal_frees);
        let (flows, bound) = program::solve(&network, budget)?;
        // Each round has more reserved than the last, so a bound from any of them holds for all.
        relaxed = Relaxed { bound: bound.max(relaxed.bound), edges: graph.edges.len() };
        rounding::round(&network, &flows, relaxed.bound, &mut rng, budget)
    })?;
    let bound = relaxed.bound.min(trajectory.duration());
    Ok((trajectory, Relaxed { bound, ..relaxed }))
}
