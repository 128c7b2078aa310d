//! One replan, which runs on a snapshot and so on any thread.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::agenda::{Task, least_gain};
use crate::problem::{Failure, Observer, Settings, Status};
use crate::solver::Budget;
use crate::team::live::{Answer, Comfort, Floors, LiveTable, Prediction, Request, Resolver, Schedule};

/// The share of the time limit that the searches get. The rest is for the moves that need none.
const PLANNING_SHARE: f64 = 0.85;

/// A replan that [`Fleet::poll`](super::Fleet::poll) wants done.
#[derive(Debug)]
#[must_use = "the fleet plans nothing more until it has this job's outcome"]
pub struct Job {
    pub(super) id: u64,
    pub(super) schedule: Schedule,
    /// The reservation table, which goes out with each job and comes back with its outcome.
    pub(super) table: Option<LiveTable>,
    pub(super) floor: Floors,
    pub(super) settings: Settings,
    pub(super) now: f64,
    pub(super) commit: f64,
    pub(super) vanished: Vec<Prediction>,
    pub(super) tasks: Vec<(Task, usize)>,
}

/// What a [`Job`] found, for [`Fleet::finish`](super::Fleet::finish).
#[derive(Debug)]
#[must_use = "the fleet plans nothing more until it has this outcome"]
pub struct Outcome {
    pub(super) id: u64,
    pub(super) schedule: Schedule,
    pub(super) table: LiveTable,
    pub(super) commit: f64,
    pub(super) tasks: Vec<(Task, usize)>,
    pub(super) runtime: Duration,
    pub(super) last_request: Option<Arc<Request>>,
    pub(super) last_failure: Option<Arc<Request>>,
}

impl Job {
    /// Plans, for at most about the time limit. Unless that cuts the work short, or
    /// [`Settings::improve`] is set, the outcome does not depend on the machine.
    pub fn run(self) -> Outcome {
        let time = self.settings.time_limit.mul_f64(PLANNING_SHARE);
        self.run_for(time, &())
    }

    /// How many robots it has been asked to plan.
    pub(crate) fn robots(&self) -> usize {
        self.tasks.len()
    }

    /// Plans, for at most about this long, or until the observer cancels. With [`Duration::MAX`], a simulation
    /// replays exactly.
    pub(crate) fn run_for(self, time: Duration, observer: &dyn Observer) -> Outcome {
        let began = Instant::now();
        let mut table = LiveTable::renewed(self.table, &self.floor, &self.schedule, self.now);
        let resolver = Resolver::new(
            self.schedule,
            self.commit,
            &mut table,
            &self.settings,
            Budget::new(began, time, observer),
        );
        let mut replan = Replan { resolver, failed: Vec::new(), first_try: true };
        replan.carry_out(&self.tasks, self.vanished);
        let Resolver { schedule, last_request, last_failure, .. } = replan.resolver;
        let (id, commit, tasks) = (self.id, self.commit, self.tasks);
        Outcome { id, schedule, table, commit, tasks, runtime: began.elapsed(), last_request, last_failure }
    }
}

/// A job under way.
struct Replan<'a> {
    resolver: Resolver<'a>,
    /// The robots that found no route on their own.
    failed: Vec<(usize, Failure)>,
    /// Whether no robot has been planned on its own yet.
    first_try: bool,
}

impl Replan<'_> {
    fn carry_out(&mut self, tasks: &[(Task, usize)], vanished: Vec<Prediction>) {
        let having = |wanted: Task| tasks.iter().filter(move |it| it.0 == wanted).map(|&(_, robot)| robot);
        for robot in having(Task::Stop) {
            self.resolver.take_cover(robot);
            self.answer(robot, Answer::Stopped);
        }
        having(Task::Restart).chain(having(Task::Dodge)).for_each(|robot| self.route(robot));
        self.resolver.plan_together(&having(Task::Plan).collect::<Vec<_>>());
        having(Task::Plan).for_each(|robot| self.route(robot));
        self.deal_with_failures();
        having(Task::Plan).for_each(|robot| self.resolver.spare_detour(robot));

        // What can wait does not count on the going of an obstacle that may only be hidden.
        self.resolver.remembered = vanished;
        for robot in having(Task::Retry) {
            self.route(robot);
            // A goal that is still taken costs nothing to find, and one search is enough for one job.
            if self.failed.last().is_none_or(|(last, it)| *last != robot || it.status != Status::GoalOccupied)
            {
                break;
            }
        }
        self.deal_with_failures();
        having(Task::Review).for_each(|robot| self.review(robot));
    }

    fn answer(&mut self, robot: usize, answer: Answer) {
        self.resolver.schedule.agents[robot].answer = Some(answer);
    }

    fn is_answered(&self, robot: usize) -> bool {
        self.resolver.schedule.agents[robot].answer.is_some()
    }

    /// Plans one robot on its own. One that others have left too little time waits for the next job.
    fn route(&mut self, robot: usize) {
        if self.is_answered(robot) || !(self.first_try || self.resolver.has_time()) {
            return;
        }
        let first = std::mem::take(&mut self.first_try);
        match self.resolver.route(robot, Comfort::Preferred) {
            Err(failure) if first || failure.status != Status::Timeout => self.failed.push((robot, failure)),
            _ => {}
        }
    }

    /// Moves others out of the way of the robots that failed. One for which even that fails keeps its
    /// trajectory if that is safe, and takes cover if not.
    fn deal_with_failures(&mut self) {
        for (robot, failure) in std::mem::take(&mut self.failed) {
            if self.is_answered(robot) || (self.resolver.has_time() && self.resolver.make_way(robot)) {
                continue;
            }
            if self.resolver.is_at_risk(robot) {
                self.resolver.take_cover(robot);
            }
            let hurried = !self.resolver.has_time() && self.resolver.waits_its_turn(robot);
            self.answer(
                robot,
                Answer::Failed(if hurried { self.resolver.out_of_time(robot) } else { failure }),
            );
        }
    }

    /// Changes a robot's route if another is much sooner.
    fn review(&mut self, robot: usize) {
        let resolver = &mut self.resolver;
        let arrival = resolver.schedule.agents[robot].arrival();
        if !resolver.arrive_by(robot, arrival - least_gain(arrival - resolver.from)) {
            let delay = arrival - resolver.soonest(robot).unwrap_or(resolver.from);
            self.answer(robot, Answer::Routed { delay });
        }
    }
}
