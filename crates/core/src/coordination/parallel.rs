//! Plans different robots of one schedule on several threads.
//!
//! Each thread changes its own copy of the schedule, with its own index. The copies are then merged, and a change that
//! clashes with an earlier thread's is dropped. On a large floor few do.

use std::sync::Mutex;

use super::Coordinator;
use super::tuning::sizes::ROBOTS_A_THREAD;
use crate::schedule::Agent;
use crate::threads::{self, lock};

impl Coordinator<'_> {
    /// Deals the `items` to as many threads as the fleet's size warrants, in turn. Each runs `work` on its share.
    pub fn in_parallel<I: Copy + Sync, T: Send + Sync>(
        &mut self,
        items: &[I],
        work: impl Fn(&mut Coordinator, &[I]) -> T + Sync,
    ) -> Vec<T> {
        let count =
            threads::allowed(self.settings, items.len().min(self.schedule.agents.len() / ROBOTS_A_THREAD));
        if count < 2 {
            return vec![work(self, items)];
        }
        let outcomes = self.on_threads(count, |thread, copy| {
            let result = work(copy, &items.iter().copied().skip(thread).step_by(count).collect::<Vec<I>>());
            (result, std::mem::take(&mut copy.schedule.agents))
        });
        let before = self.schedule.agents.clone();
        let merge = |(result, agents)| {
            self.merge(&before, agents);
            result
        };
        outcomes.into_iter().map(merge).collect()
    }

    /// Runs `work` on so many copies of this coordinator at once, giving each its number.
    pub(super) fn on_threads<T: Send + Sync>(
        &mut self,
        count: usize,
        work: impl Fn(usize, &mut Coordinator) -> T + Sync,
    ) -> Vec<T> {
        let mut indexes = self.index.lend_copies(count);
        let copies: Vec<_> = indexes.iter_mut().map(|index| Mutex::new(self.fork(index))).collect();
        let results = threads::map(self.settings, count, |thread| work(thread, &mut lock(&copies[thread])));
        let searched = copies.iter().map(lock).find(|copy| copy.last_search.is_some());
        let searched = searched.map(|copy| (copy.last_search.clone(), copy.index.claims.clone()));
        drop(copies);
        if let Some(searched) = searched {
            (self.last_search, self.index.claims) = searched;
        }
        self.index.take_back(indexes);
        results
    }

    /// Takes over what one thread has made of the robots that were as `before`, as far as there is room for it.
    fn merge(&mut self, before: &[Agent], theirs: Vec<Agent>) {
        let is_contested =
            before.iter().zip(&self.schedule.agents).any(|(old, new)| !new.reserves_the_same(old));
        let mut contested = Vec::new();
        for (robot, agent) in theirs.into_iter().enumerate().filter(|(_, it)| it.answer.is_some()) {
            let own = &mut self.schedule.agents[robot];
            match own.reserves_the_same(&before[robot]) {
                true if is_contested && !agent.reserves_the_same(own) => contested.push((robot, agent)),
                true => *own = agent,
                false => {}
            }
        }
        self.keep_what_fits(contested);
    }
}
