//! Plans different robots of one schedule on several threads.
//!
//! Each thread changes its own copy of the schedule, on its own reservation table. The copies are then merged, and a
//! change that clashes with an earlier thread's is dropped. On a large floor few do.

use std::sync::{Mutex, PoisonError};

use super::tuning::table::ROBOTS_A_THREAD;
use super::{Agent, Resolver};
use crate::coordination::threads;

impl Resolver<'_> {
    /// Deals the `items` to as many threads as the fleet's size warrants, in turn. Each runs `work` on its share.
    pub fn in_parallel<I: Copy + Sync, T: Send + Sync>(
        &mut self,
        items: &[I],
        work: impl Fn(&mut Resolver, &[I]) -> T + Sync,
    ) -> Vec<T> {
        let count =
            threads::allowed(self.settings, items.len().min(self.schedule.agents.len() / ROBOTS_A_THREAD));
        if count < 2 {
            return vec![work(self, items)];
        }
        let mut tables = self.table.lend_copies(count);
        let copy = |table| {
            let resolver =
                Resolver::new(self.schedule.clone(), self.from, table, self.settings, self.budget.clone());
            Mutex::new(Resolver { stay: self.stay, remembered: self.remembered.clone(), ..resolver })
        };
        let copies: Vec<_> = tables.iter_mut().map(copy).collect();
        let results = threads::map(self.settings, count, |thread| {
            let share: Vec<I> = items.iter().copied().skip(thread).step_by(count).collect();
            work(&mut copies[thread].lock().unwrap_or_else(PoisonError::into_inner), &share)
        });
        let before = self.schedule.agents.clone();
        for copy in copies.into_iter().map(|it| it.into_inner().unwrap_or_else(PoisonError::into_inner)) {
            self.merge(&before, copy.schedule.agents);
            self.last_request = copy.last_request.or(self.last_request.take());
        }
        self.table.take_back_copies(tables);
        results
    }

    /// Takes over what one thread has made of the robots that were as `before`, as far as there is room for it.
    fn merge(&mut self, before: &[Agent], theirs: Vec<Agent>) {
        let is_contested =
            before.iter().zip(&self.schedule.agents).any(|(old, new)| !new.reserves_the_same(old));
        let mut taken = Vec::new();
        for (robot, agent) in theirs.into_iter().enumerate() {
            let own = &mut self.schedule.agents[robot];
            if agent.answer.is_some() && own.reserves_the_same(&before[robot]) {
                let is_new = !agent.reserves_the_same(own);
                taken.extend(Some((robot, std::mem::replace(own, agent))).filter(|_| is_new && is_contested));
            }
        }
        // A robot that loses its new trajectory keeps its old one, which another may have counted on being gone.
        let lacks_room = |this: &Self, robot: usize| {
            let agent = &this.schedule.agents[robot];
            !this.schedule.has_room(robot, &agent.trajectory, agent.changed.unwrap_or(this.from))
        };
        while let Some(place) = taken.iter().position(|it| lacks_room(self, it.0)) {
            let (robot, old) = taken.swap_remove(place);
            self.schedule.agents[robot] = old;
        }
    }
}
