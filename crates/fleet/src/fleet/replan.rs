//! What a job does about each kind of task.

use std::time::Duration;

use stgcs_core::coordination::{Advance, Coordinator, Deadlocks};
use stgcs_core::problem::{Failure, Status};
use stgcs_core::schedule::{Agent, Answer, Prediction};

use super::agenda::least_gain;
use super::history::Task;
use super::tuning::job::{
    BACKLOG, BACKLOG_QUOTA, BRIEF_SEARCH, CORNERED_SHARE, DEADLOCK_SHARE, HURRY, IMPROVEMENTS, JAM,
    LEAST_OUTLINE_SHARE, LEAST_SHARE, LONG_STUCK, QUOTA, Quota, REVIEW_QUOTA, STUCK,
};
use super::tuning::precedence::PRECEDENCE_SHARE;
use super::tuning::window::MANY_GOALS;

/// A job under way.
pub(super) struct Replan<'a> {
    pub coordinator: Coordinator<'a>,
    pub deadlocks: Deadlocks,
    /// The time that it has yet to give to the search of a deadlock.
    slice: Option<Duration>,
    /// Whether robots are planned in a window.
    busy: bool,
    seed: u64,
    /// The robots that found no route on their own.
    failed: Vec<(usize, Failure)>,
    /// Whether no robot has been planned on its own yet.
    first_try: bool,
    /// With less time left than this, a search is rushed.
    least_time: Duration,
    /// With less than this, a robot that can wait for its route does.
    least_for_a_route: Duration,
}

impl<'a> Replan<'a> {
    pub fn new(coordinator: Coordinator<'a>, mut deadlocks: Deadlocks, busy: bool, seed: u64) -> Self {
        coordinator.update_deadlocks(&mut deadlocks);
        let least_time = coordinator.time_left().mul_f64(LEAST_SHARE);
        let share = if coordinator.has_outlines { LEAST_OUTLINE_SHARE } else { LEAST_SHARE };
        Self {
            least_for_a_route: coordinator.time_left().mul_f64(share),
            coordinator,
            deadlocks,
            slice: None,
            busy,
            seed,
            failed: Vec::new(),
            first_try: true,
            least_time,
        }
    }

    /// The tasks are in order, the most pressing first.
    pub fn carry_out(&mut self, tasks: &[(Task, usize)], vanished: Vec<Prediction>) {
        let (urgent, rest) = tasks.split_at(tasks.partition_point(|it| it.0 < Task::Plan));
        for &(task, robot) in urgent {
            if task == Task::Stop {
                self.coordinator.find_refuge(robot);
                self.answer(robot, Answer::Stopped);
            } else if task == Task::Dodge {
                self.dodge(robot);
            } else if task == Task::GoFirst {
                self.go_first(robot);
            } else {
                self.route(robot, true);
            }
        }
        // The way out of a deadlock adds to its robots' trajectories, so those must be sound. It can also wait.
        self.slice = urgent.is_empty().then(|| self.coordinator.time_left().mul_f64(DEADLOCK_SHARE));
        self.resolve_deadlock();
        let rest = &rest[..rest.partition_point(|it| it.0 != Task::Resolve)];
        let retried = rest.iter().filter(|it| it.0 == Task::Retry).map(|&(_, robot)| robot);
        let shut_off: Vec<usize> = retried.filter(|&robot| self.send_to_look(robot)).collect();
        for &(_, robot) in rest.iter().filter(|it| it.0 < Task::Review) {
            // A busy fleet's searches weigh that for themselves.
            if !self.busy && !self.is_answered(robot) && self.coordinator.lets_somebody_out(robot) {
                self.coordinator.stay_partway(robot);
            }
            if !self.is_answered(robot) && self.coordinator.time_left() > self.least_time {
                self.coordinator.pass_among_people(robot);
            }
        }
        if self.busy {
            self.in_windows(rest, vanished)
        } else {
            self.with_whole_routes(rest, vanished)
        }
        // The roadmap may lack a narrow way past such a thing, which the search for a whole route can find.
        if let Some(&robot) = shut_off.first().filter(|_| self.coordinator.has_time()) {
            drop(self.coordinator.route(robot));
        }
    }

    /// Answers for a robot whose only way is closed by a remembered thing, and says whether it is one.
    fn send_to_look(&mut self, robot: usize) -> bool {
        let may_go = !self.is_answered(robot) && self.coordinator.time_left() > self.least_time;
        let failure = may_go.then(|| self.coordinator.go_and_look(robot)).flatten();
        failure.map(|it| self.answer(robot, Answer::Failed(it))).is_some()
    }

    /// Plans a robot out of an obstacle's path. One that had no way out seldom has one a moment later, and to find that
    /// out takes long, so it is tried only briefly.
    fn dodge(&mut self, robot: usize) {
        if self.is_answered(robot)
            || self.coordinator.let_brush_past(robot)
            || self.coordinator.retime(robot)
            || self.coordinator.pass_among_people(robot)
        {
            return;
        }
        if !self.coordinator.schedule.agents[robot].is_cornered {
            return self.route(robot, true);
        }
        let whole = self.coordinator.pause_after(self.coordinator.time_left().mul_f64(CORNERED_SHARE));
        let (others, first_try) =
            (std::mem::take(&mut self.failed), std::mem::replace(&mut self.first_try, true));
        self.route(robot, true);
        self.deal_with_failures();
        (self.failed, self.first_try) = (others, first_try);
        self.coordinator.resume(whole);
    }

    /// Plans a robot before those in its way, unless it is in a deadlock. The search for a way out needs it to stand.
    fn go_first(&mut self, robot: usize) {
        let (coordinator, deadlocks) = (&mut self.coordinator, &self.deadlocks);
        if !(deadlocks.is_waiting(robot, &coordinator.schedule.agents[robot]) || deadlocks.is_hopeless(robot))
        {
            let whole = coordinator.pause_after(coordinator.time_left().mul_f64(PRECEDENCE_SHARE));
            coordinator.go_first(robot, !self.busy);
            coordinator.resume(whole);
        }
    }

    fn resolve_deadlock(&mut self) {
        if let Some(slice) = self.slice.take_if(|_| self.deadlocks.searched_for().is_some()) {
            self.coordinator.resolve_deadlock(&mut self.deadlocks, slice);
        }
    }

    fn with_whole_routes(&mut self, tasks: &[(Task, usize)], vanished: Vec<Prediction>) {
        let having = |wanted: Task| tasks.iter().filter(move |it| it.0 == wanted).map(|&(_, robot)| robot);
        let unqueued = having(Task::Plan)
            .filter(|&robot| !self.is_answered(robot) && self.coordinator.queue(robot).is_none());
        self.coordinator.plan_together(&unqueued.collect::<Vec<_>>());
        self.first_try &= !having(Task::Plan).any(|robot| self.is_answered(robot));
        having(Task::Plan).chain(having(Task::Extend)).for_each(|robot| self.route(robot, false));
        self.deal_with_failures();
        having(Task::Plan).for_each(|robot| self.coordinator.spare_detour(robot));

        // What can wait does not count on the going of an obstacle that may only be hidden.
        self.coordinator.avoid(vanished);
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
        self.coordinator.avoid(vanished);
        let (seed, time) = (self.seed, self.coordinator.time_left());
        let waiting = tasks.partition_point(|it| it.0 == Task::Plan);
        let has_backlog =
            waiting as f64 > BACKLOG * self.coordinator.schedule.agents.len().max(MANY_GOALS) as f64;
        let stuck = self.coordinator.in_parallel(tasks, |coordinator, tasks| {
            let (mut random, began) = (fastrand::Rng::with_seed(seed), coordinator.steps());
            let hurry = if has_backlog { BACKLOG_QUOTA.share + HURRY } else { HURRY };
            coordinator.hurry_at = time.saturating_sub(time.div_f64(hurry.recip()));
            let is_within = |coordinator: &Coordinator, quota: &Quota| {
                let spent = time.saturating_sub(coordinator.time_left());
                coordinator.steps() - began <= quota.steps && spent <= time.mul_f64(quota.share)
            };
            let (pressing, reviews) = tasks.split_at(tasks.partition_point(|it| it.0 < Task::Review));
            let mut stuck = Vec::new();
            for &(task, robot) in pressing {
                if !is_within(
                    coordinator,
                    if task == Task::Plan && has_backlog { &BACKLOG_QUOTA } else { &QUOTA },
                ) {
                    break;
                }
                stuck.extend((!take_further(coordinator, task, robot)).then_some(robot));
            }
            // A new route is best improved before its robot sets off along it, if a change costs little.
            for &(_, robot) in std::iter::repeat_n(pressing, IMPROVEMENTS).flatten() {
                let agent = &coordinator.schedule.agents[robot];
                if agent.changes_route_freely && agent.answer.is_some() && is_within(coordinator, &QUOTA) {
                    coordinator.improve(robot, &mut random);
                }
            }
            for &(_, robot) in reviews {
                let is_due = coordinator.schedule.agents[robot].answer.is_none()
                    && is_within(coordinator, &REVIEW_QUOTA);
                if is_due && !coordinator.improve(robot, &mut random) {
                    keep_route(coordinator, robot);
                }
            }
            stuck
        });
        if let Some(&robot) = stuck.concat().first() {
            self.free(robot, time);
        }
    }

    /// Looks for the whole route of a robot that is stuck, with others making way. The job had this much `time`.
    fn free(&mut self, robot: usize, time: Duration) {
        let (agents, from) = (&mut self.coordinator.schedule.agents, self.coordinator.from);
        if agents[robot].is_bound_for_goal() {
            return;
        }
        agents[robot].answer = None;
        if self.send_to_look(robot) {
            return;
        }
        let agents = &self.coordinator.schedule.agents;
        let jammed = agents.iter().filter(|it| is_long_stuck(it, from));
        // A line in a one-way aisle moves on by itself, however long that takes, so none of its robots is given up on.
        let is_flowing = self.coordinator.is_one_way() && agents.iter().any(|it| it.arrival() > from);
        let is_brief = !self.is_stuck_for_good(robot) || jammed.count() > JAM || is_flowing;
        if is_brief {
            self.coordinator.end_within(time.mul_f64(BRIEF_SEARCH));
        }
        if is_flowing {
            if self.coordinator.route(robot).is_err() {
                self.coordinator.stay_partway(robot);
            }
            return;
        }
        self.route_whole(robot);
        self.deal_with_failures();
        let agent = &self.coordinator.schedule.agents[robot];
        if is_brief && !self.coordinator.has_time() && !agent.is_bound_for_goal() {
            self.coordinator.stay_partway(robot);
        }
    }

    /// In a busy fleet most jams clear by themselves. One that has lasted will not, and nor will any while every robot
    /// stands.
    fn is_stuck_for_good(&self, robot: usize) -> bool {
        let (agents, from) = (&self.coordinator.schedule.agents, self.coordinator.from);
        is_long_stuck(&agents[robot], from)
            || (!agents[robot].is_bound_for_goal() && agents.iter().all(|it| it.arrival() <= from))
    }

    fn answer(&mut self, robot: usize, answer: Answer) {
        self.coordinator.schedule.agents[robot].answer = Some(answer);
    }

    fn is_answered(&self, robot: usize) -> bool {
        self.coordinator.schedule.agents[robot].answer.is_some()
    }

    /// Plans one robot on its own, which `must` have a new trajectory if the old one is not safe. One that others
    /// have left too little time waits for the next job.
    fn route(&mut self, robot: usize, must: bool) {
        let has_time =
            self.coordinator.has_time() && (must || self.coordinator.time_left() > self.least_for_a_route);
        if self.is_answered(robot) || !(self.first_try || has_time) {
            return;
        }
        if !self.busy && self.coordinator.queue(robot).is_none() {
            return self.route_whole(robot);
        }
        match self.coordinator.advance(robot, must) {
            Advance::Made => {}
            Advance::NoBetter => self.coordinator.stay_partway(robot),
            Advance::NoRoute => self.route_whole(robot),
        }
    }

    fn route_whole(&mut self, robot: usize) {
        let first = std::mem::take(&mut self.first_try);
        match self.coordinator.route(robot) {
            Err(failure) if first || failure.status != Status::Timeout => self.failed.push((robot, failure)),
            _ => {}
        }
    }

    /// Moves others out of the way of the robots that failed. One for which even that fails keeps its
    /// trajectory if that is safe, and seeks refuge if not.
    fn deal_with_failures(&mut self) {
        for (robot, failure) in std::mem::take(&mut self.failed) {
            if self.is_answered(robot) {
                continue;
            }
            let is_undecided = self.make_way(robot, &failure);
            if self.is_answered(robot) {
                continue;
            }
            let coordinator = &mut self.coordinator;
            if coordinator.is_at_risk(robot) {
                coordinator.find_refuge(robot);
            }
            let failure = match failure.status {
                Status::NoPath if is_undecided => coordinator.undecided(robot, failure),
                _ if !coordinator.has_time() && coordinator.waits_its_turn(robot) => {
                    coordinator.out_of_time(robot)
                }
                _ => failure,
            };
            self.answer(robot, Answer::Failed(failure));
        }
    }

    /// Takes a robot to its goal by moving others. What a whole job cannot do is left to the search for a way out of a
    /// deadlock. It says whether more time may still give the robot a way, if this has not.
    fn make_way(&mut self, robot: usize, failure: &Failure) -> bool {
        let coordinator = &mut self.coordinator;
        // No other robot can help one that has to let a walker pass.
        if coordinator.passer_by(robot).is_some() {
            return false;
        }
        let blames_one_that_yields = coordinator.blamed(failure).any(|it| it.yields);
        if self.deadlocks.is_waiting(robot, &coordinator.schedule.agents[robot]) {
            return blames_one_that_yields && !self.deadlocks.is_hopeless(robot);
        }
        let is_rushed = coordinator.time_left() < self.least_time;
        let blockers = if coordinator.has_time() { coordinator.blockers(robot) } else { Vec::new() };
        // One that has the right of way will yield once it has arrived.
        let may_help = !blockers.is_empty()
            || (!coordinator.has_time() && blames_one_that_yields)
            || (coordinator.blamed(failure).next().is_some()
                && coordinator.schedule.agents.iter().any(|it| it.has_right_of_way));
        let is_due = if self.busy { self.is_stuck_for_good(robot) } else { !is_rushed };
        let coordinator = &mut self.coordinator;
        if !coordinator.make_way(robot, &blockers) && !blockers.is_empty() && is_due {
            coordinator.note_deadlock(&mut self.deadlocks, robot, &blockers);
            self.resolve_deadlock();
        }
        may_help && !self.deadlocks.is_hopeless(robot)
    }

    /// Changes a robot's route if another is much sooner.
    fn review(&mut self, robot: usize) {
        let coordinator = &mut self.coordinator;
        let arrival = coordinator.schedule.agents[robot].arrival();
        if !coordinator.arrive_by(robot, arrival - least_gain(arrival - coordinator.from)) {
            keep_route(coordinator, robot);
        }
    }
}

/// Whether a robot has come no nearer to its goal for a long while before this `time`.
fn is_long_stuck(agent: &Agent, time: f64) -> bool {
    !agent.is_bound_for_goal() && agent.ticket.is_none_or(|it| it.progressed + LONG_STUCK < time)
}

/// Answers that a robot keeps its route to its goal, with the delay that this really has.
fn keep_route(coordinator: &mut Coordinator, robot: usize) {
    let delay =
        coordinator.schedule.agents[robot].arrival() - coordinator.soonest(robot).unwrap_or(coordinator.from);
    coordinator.schedule.agents[robot].answer = Some(Answer::Routed { delay });
}

/// Takes a robot of a busy fleet nearer to its goal, and says whether that is enough for it.
fn take_further(coordinator: &mut Coordinator, task: Task, robot: usize) -> bool {
    if coordinator.schedule.agents[robot].answer.is_some() {
        return true;
    }
    let advance = coordinator.advance(robot, false);
    let (agent, is_queued) = (&coordinator.schedule.agents[robot], coordinator.queue(robot).is_some());
    let is_slow = agent.ticket.is_none_or(|ticket| ticket.progressed + STUCK < coordinator.from);
    // A base that is on its way may find no route from that very moment, and has time for another try.
    let is_hopeless =
        advance == Advance::NoRoute && (task != Task::Extend || agent.arrival() <= coordinator.from);
    let is_stuck = !agent.is_bound_for_goal() && (is_hopeless || (is_slow && !is_queued));
    if advance != Advance::Made && !is_stuck {
        coordinator.stay_partway(robot);
    }
    !is_stuck
}
