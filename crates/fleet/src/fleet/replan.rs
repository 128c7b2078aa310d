//! What a job does about each kind of task.

use std::time::Duration;

use stgcs_core::coordination::live::{Advance, Agent, Answer, Comfort, Prediction, Resolver};
use stgcs_core::problem::{Failure, Status};

use super::agenda::least_gain;
use super::history::Task;
use super::tuning::job::{BRIEF_SEARCH, HURRY, JAM, LONG_STUCK, QUOTA, REVIEW_QUOTA, STUCK};

/// A job under way.
pub(super) struct Replan<'a> {
    pub resolver: Resolver<'a>,
    /// Whether robots are planned in a window.
    busy: bool,
    seed: u64,
    /// The robots that found no route on their own.
    failed: Vec<(usize, Failure)>,
    /// Whether no robot has been planned on its own yet.
    first_try: bool,
}

impl<'a> Replan<'a> {
    pub fn new(resolver: Resolver<'a>, busy: bool, seed: u64) -> Self {
        Self { resolver, busy, seed, failed: Vec::new(), first_try: true }
    }

    /// The tasks are in order, the most pressing first.
    pub fn carry_out(&mut self, tasks: &[(Task, usize)], vanished: Vec<Prediction>) {
        let (urgent, rest) = tasks.split_at(tasks.partition_point(|it| it.0 < Task::Plan));
        for &(task, robot) in urgent {
            if task == Task::Stop {
                self.resolver.take_cover(robot);
                self.answer(robot, Answer::Stopped);
            } else {
                self.route(robot, true);
            }
        }
        if self.busy { self.in_windows(rest, vanished) } else { self.with_whole_routes(rest, vanished) }
    }

    fn with_whole_routes(&mut self, tasks: &[(Task, usize)], vanished: Vec<Prediction>) {
        let having = |wanted: Task| tasks.iter().filter(move |it| it.0 == wanted).map(|&(_, robot)| robot);
        let unqueued = having(Task::Plan).filter(|&robot| self.resolver.queue(robot).is_none());
        self.resolver.plan_together(&unqueued.collect::<Vec<_>>());
        having(Task::Plan).chain(having(Task::Extend)).for_each(|robot| self.route(robot, false));
        self.deal_with_failures();
        having(Task::Plan).for_each(|robot| self.resolver.spare_detour(robot));

        // What can wait does not count on the going of an obstacle that may only be hidden.
        self.resolver.remembered = vanished;
        for robot in having(Task::Retry) {
            self.route(robot, false);
            // A goal that is still taken costs nothing to find, and one search is enough for one job.
            if self.failed.last().is_none_or(|(last, it)| *last != robot || it.status != Status::GoalOccupied)
            {
                break;
            }
        }
        self.deal_with_failures();
        having(Task::Review).for_each(|robot| self.review(robot));
    }

    /// Takes each robot as far as it can get for now. Only one that is stuck is worth the searches for a whole route.
    fn in_windows(&mut self, tasks: &[(Task, usize)], vanished: Vec<Prediction>) {
        self.deal_with_failures();
        self.resolver.remembered = vanished;
        let (seed, time) = (self.seed, self.resolver.time_left());
        let stuck = self.resolver.in_parallel(tasks, |resolver, tasks| {
            let (mut random, began) = (fastrand::Rng::with_seed(seed), resolver.steps());
            resolver.hurry_at = time.saturating_sub(time.div_f64(HURRY.recip()));
            let mut stuck = Vec::new();
            for &(task, robot) in tasks {
                let quota = if task == Task::Review { REVIEW_QUOTA } else { QUOTA };
                let spent = time.saturating_sub(resolver.time_left()).as_secs_f64();
                if resolver.steps() - began > quota.steps || spent > quota.share * time.as_secs_f64() {
                    break;
                }
                stuck.extend((!take_further(resolver, task, robot, &mut random)).then_some(robot));
            }
            stuck
        });
        if let Some(&robot) = stuck.concat().first() {
            self.free(robot, time);
        }
    }

    /// Looks for the whole route of a robot that is stuck, with others making way. The job had this much `time`.
    fn free(&mut self, robot: usize, time: Duration) {
        let (agents, from) = (&mut self.resolver.schedule.agents, self.resolver.from);
        if agents[robot].is_bound_for_target() {
            return;
        }
        agents[robot].answer = None;
        let is_long_stuck = |agent: &&Agent| {
            !agent.is_bound_for_target() && agent.errand.is_none_or(|it| it.progressed + LONG_STUCK < from)
        };
        let is_brief = !is_long_stuck(&&agents[robot]) || agents.iter().filter(is_long_stuck).count() > JAM;
        if is_brief {
            self.resolver.end_within(time.mul_f64(BRIEF_SEARCH));
        }
        self.route_whole(robot);
        self.deal_with_failures();
        let agent = &self.resolver.schedule.agents[robot];
        if is_brief && !self.resolver.has_time() && !agent.is_bound_for_target() {
            self.resolver.stay_partway(robot);
        }
    }

    fn answer(&mut self, robot: usize, answer: Answer) {
        self.resolver.schedule.agents[robot].answer = Some(answer);
    }

    fn is_answered(&self, robot: usize) -> bool {
        self.resolver.schedule.agents[robot].answer.is_some()
    }

    /// Plans one robot on its own, which `must` have a new trajectory if the old one is not safe. One that others
    /// have left too little time waits for the next job.
    fn route(&mut self, robot: usize, must: bool) {
        if self.is_answered(robot) || !(self.first_try || self.resolver.has_time()) {
            return;
        }
        if !self.busy && self.resolver.queue(robot).is_none() {
            return self.route_whole(robot);
        }
        match self.resolver.advance(robot, must) {
            Advance::Made => {}
            Advance::NoBetter => self.resolver.stay_partway(robot),
            Advance::NoRoute => self.route_whole(robot),
        }
    }

    fn route_whole(&mut self, robot: usize) {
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
            keep_route(resolver, robot);
        }
    }
}

/// Answers that a robot keeps its route to its goal, with the delay that this really has.
fn keep_route(resolver: &mut Resolver, robot: usize) {
    let delay = resolver.schedule.agents[robot].arrival() - resolver.soonest(robot).unwrap_or(resolver.from);
    resolver.schedule.agents[robot].answer = Some(Answer::Routed { delay });
}

/// Does one task of a busy fleet, and says whether that is enough for the robot.
fn take_further(resolver: &mut Resolver, task: Task, robot: usize, random: &mut fastrand::Rng) -> bool {
    if resolver.schedule.agents[robot].answer.is_some() {
        return true;
    }
    if task == Task::Review {
        if !resolver.improve(robot, random) {
            keep_route(resolver, robot);
        }
        return true;
    }
    let advance = resolver.advance(robot, false);
    // A base's searches are too slow to spend on a route that will soon be extended.
    let is_quick = resolver.schedule.agents[robot].vehicle.base.is_none();
    let improved = task == Task::Extend && is_quick && resolver.improve(robot, random);
    let (agent, is_queued) = (&resolver.schedule.agents[robot], resolver.queue(robot).is_some());
    let is_slow = agent.errand.is_none_or(|errand| errand.progressed + STUCK < resolver.from);
    // A base that is on its way may find no route from that very moment, and has time for another try.
    let is_hopeless =
        advance == Advance::NoRoute && (task != Task::Extend || agent.arrival() <= resolver.from);
    let is_stuck = !agent.is_bound_for_target() && (is_hopeless || (is_slow && !is_queued));
    if advance != Advance::Made && !improved && !is_stuck {
        resolver.stay_partway(robot);
    }
    !is_stuck
}
