//! Prioritised planning in one total order of priority, or in random ones: the paper's SP, and RP (Algorithm 2).

use std::collections::HashSet;

use super::single::Planned;
use super::{LowLevelPlanner, TeamResult};
use crate::low_level::{Budget, Route};

/// Plans the robots one after another, each around all before it. The routes are in the instance's order.
pub(super) fn sequential(
    low_level: &mut LowLevelPlanner,
    order: &[usize],
    budget: &mut Budget,
) -> TeamResult {
    let mut routes: Vec<(usize, Route)> = Vec::with_capacity(order.len());
    for &robot in order {
        let before: Vec<Planned> = routes.iter().map(|(other, route)| (*other, &route.trajectory)).collect();
        let route = low_level.solve(robot, &before, budget)?;
        routes.push((robot, route));
        budget.report(routes.len(), order.len(), None);
    }
    routes.sort_by_cached_key(|(robot, _)| *robot);
    Ok(routes.into_iter().map(|(_, route)| route).collect())
}

/// Tries random orders, none twice, until one works, all have been tried or time ends.
pub(super) fn random(low_level: &mut LowLevelPlanner, seed: u64, budget: &mut Budget) -> TeamResult {
    let mut orders = Shuffles::new(low_level.instance.trips.len(), seed);
    let mut outcome = Ok(Vec::new());
    for order in &mut orders {
        outcome = sequential(low_level, &order, budget);
        // No other order helps a robot that fails with nobody before it.
        if !matches!(&outcome, Err(stuck) if stuck.stop.is_dead_end() && !stuck.among.is_empty()) {
            break;
        }
    }
    outcome
}

/// Every order of some robots, once each, at random.
struct Shuffles {
    order: Vec<usize>,
    used: HashSet<Vec<usize>>,
    total: usize,
    rng: fastrand::Rng,
}

impl Shuffles {
    fn new(robots: usize, seed: u64) -> Self {
        let total = (1..=robots).fold(1, usize::saturating_mul);
        Self {
            order: (0..robots).collect(),
            used: HashSet::new(),
            total,
            rng: fastrand::Rng::with_seed(seed),
        }
    }
}

impl Iterator for Shuffles {
    type Item = Vec<usize>;

    fn next(&mut self) -> Option<Vec<usize>> {
        while self.used.len() < self.total {
            self.rng.shuffle(&mut self.order);
            if self.used.insert(self.order.clone()) {
                return Some(self.order.clone());
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_order_comes_once() {
        let orders: Vec<_> = Shuffles::new(4, 7).collect();
        assert_eq!((orders.len(), orders.iter().collect::<HashSet<_>>().len()), (24, 24));
        assert_ne!(orders, Shuffles::new(4, 8).collect::<Vec<_>>());
    }
}
