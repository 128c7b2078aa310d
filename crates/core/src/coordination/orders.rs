//! Planning in one total order of priority, or in random ones: the paper's SP, and RP (Algorithm 2).

use std::collections::HashSet;

use super::route::Search;
use super::{Coordinator, Stuck};
use crate::schedule::Method;

/// Plans robots one after another, each around all before it. `search` says how, given the robots that are planned.
pub(super) fn in_order<'s>(
    coordinator: &mut Coordinator,
    order: &[usize],
    search: impl Fn(&Coordinator, &[usize]) -> Search<'s>,
) -> Result<(), Stuck> {
    coordinator.attempt(order, |coordinator| {
        order.iter().for_each(|&robot| coordinator.release(robot, 0.0));
        for (place, &robot) in order.iter().enumerate() {
            let planned = coordinator.plan_one(robot, &search(coordinator, &order[..place]));
            planned.map_err(|stop| coordinator.stuck(robot, stop, order[..place].iter().copied()))?;
            coordinator.budget.report(place + 1, order.len(), None);
        }
        Ok(())
    })
}

/// Plans a group in its own order, by ST-GCS.
pub(super) fn sequential(coordinator: &mut Coordinator, group: &[usize]) -> Result<(), Stuck> {
    in_order(coordinator, group, |_, _| Search::by(&[Method::StGcs]))
}

/// Tries random orders, none twice, until one works, all have been tried or time ends.
pub(super) fn random(coordinator: &mut Coordinator, group: &[usize]) -> Result<(), Stuck> {
    let mut outcome = Ok(());
    for order in Shuffles::new(group.len(), coordinator.settings.seed) {
        outcome = sequential(coordinator, &order.into_iter().map(|member| group[member]).collect::<Vec<_>>());
        if !matches!(&outcome, Err(stuck) if stuck.stop.is_dead_end() && !stuck.is_hopeless()) {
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
