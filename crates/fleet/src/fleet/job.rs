//! One replan, which runs on a snapshot and so on any thread.

use std::sync::Arc;
use std::time::{Duration, Instant};

use stgcs_core::coordination::{Coordinator, Deadlocks, Request, SMALL_TEAM};
use stgcs_core::low_level::{Budget, Clock};
use stgcs_core::problem::Settings;
use stgcs_core::schedule::{Floors, Index, Prediction, Schedule};

use super::history::Task;
use super::replan::Replan;
use super::tuning::retry::BRIEF_SHARE;

/// The share of the time limit that the searches get. The rest is for the moves that need none.
const PLANNING_SHARE: f64 = 0.85;

/// A replan that [`Fleet::poll`](super::Fleet::poll) wants done, or the preparation of a large floor that has just come.
#[derive(Debug)]
#[must_use = "the fleet plans nothing more until it has this job's outcome"]
pub struct Job {
    pub(super) id: u64,
    pub(super) schedule: Schedule,
    /// The schedule's index, which goes out with each job and comes back with its outcome.
    pub(super) index: Option<Index>,
    /// The searches that take more than one job, which do the same.
    pub(super) deadlocks: Deadlocks,
    pub(super) floor: Floors,
    pub(super) settings: Settings,
    pub(super) now: f64,
    pub(super) commit: f64,
    pub(super) stay: Option<f64>,
    /// Whether robots are planned in a window.
    pub(super) busy: bool,
    /// Whether it only tries briefly what has lately failed.
    pub(super) is_brief: bool,
    pub(super) vanished: Vec<Prediction>,
    /// There are none if it only makes the index.
    pub(super) tasks: Vec<(Task, usize)>,
}

/// What a [`Job`] found, for [`Fleet::finish`](super::Fleet::finish).
#[derive(Debug)]
#[must_use = "the fleet plans nothing more until it has this outcome"]
pub struct Outcome {
    pub(super) id: u64,
    pub(super) schedule: Schedule,
    pub(super) index: Index,
    pub(super) deadlocks: Deadlocks,
    pub(super) commit: f64,
    pub(super) tasks: Vec<(Task, usize)>,
    pub(super) runtime: Duration,
    pub(super) last_request: Option<Arc<Request>>,
    pub(super) last_failure: Option<Arc<Request>>,
}

impl Job {
    /// Plans, for at most about the time limit, which does not bound the preparation of a new floor. Unless that cuts the work short, or
    /// [`Settings::improve`] is set, the outcome does not depend on the machine's speed. That of a fleet of 200
    /// robots or more depends on [`Settings::threads`].
    pub fn run(self) -> Outcome {
        self.run_on(Clock::wall())
    }

    /// What it has been asked to do, for each of its robots.
    #[cfg(feature = "simulation")]
    pub(crate) fn tasks(&self) -> Vec<impl std::fmt::Debug + use<>> {
        self.tasks.clone()
    }

    /// The same with the time limit measured on this clock. On a clock of steps, a simulation replays exactly.
    pub(crate) fn run_on(self, clock: Clock) -> Outcome {
        let share = if self.is_brief { BRIEF_SHARE } else { PLANNING_SHARE };
        let (began, time) = (Instant::now(), self.settings.time_limit.mul_f64(share));
        let may_be_busy = self.schedule.agents.len() > SMALL_TEAM;
        let mut index = Index::renewed(self.index, &self.floor, &self.schedule, self.now, may_be_busy);
        index.find_gaps(&self.schedule);
        if self.busy {
            index.observe_traffic(&self.schedule);
        }
        let budget = Budget::new(clock, time, &());
        let mut coordinator =
            Coordinator::new(self.schedule, self.commit, &mut index, &self.settings, budget);
        coordinator.stay = self.stay;
        let mut replan = Replan::new(coordinator, self.deadlocks, self.busy, self.id);
        if !self.tasks.is_empty() {
            replan.carry_out(&self.tasks, self.vanished);
        }
        let last_request = replan.coordinator.last_request();
        let Coordinator { schedule, last_failure, .. } = replan.coordinator;
        let (id, commit, tasks) = (self.id, self.commit, self.tasks);
        let (deadlocks, runtime) = (replan.deadlocks, began.elapsed());
        Outcome { id, schedule, index, deadlocks, commit, tasks, runtime, last_request, last_failure }
    }
}
