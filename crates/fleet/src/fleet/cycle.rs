//! The fleet's cycle: supervise the robots, hand out a job, and take in its outcome.

use stgcs_core::problem::{Goal, Status};
use stgcs_core::schedule::{Agent, Answer, Floors, Index, Schedule, Start, Ticket};

use super::agenda::is_leaving;
use super::dispatcher::Pending;
use super::history::{Attempt, Task};
use super::job::{Job, Outcome};
use super::member::{GoalState, Member};
use super::phase::{Event, Phase};
use super::supervisor::Supervisor;
use super::threats::{LOOK_PERIOD, find_crowding};
use super::tuning::retry::RETRY;
use super::{Fleet, POLL_PERIOD};

/// A job that is this many seconds overdue will never come back.
const LOST: f64 = 5.0;
/// A floor of more regions than this takes a good part of a replan's time to prepare, so that has a job of its own.
const LARGE_FLOOR: usize = 1_000;
/// The seconds that such a job is given.
const PREPARATION: f64 = 60.0;
/// The most seconds that are added to the commit time when jobs come back late.
const MOST_ALLOWANCE: f64 = 5.0;

/// A parked robot's plan counts on its job being back by the next poll, unless the last ones were slower.
const PROMPT: f64 = 1.1 * POLL_PERIOD;

impl Fleet {
    /// Brings the fleet up to `now`, and hands out a job if something must be planned and none is out.
    ///
    /// Call it after inputs, after [`Self::finish`], and about 20 times a second. Emergency stops are
    /// made here, so they never wait for a job.
    pub fn poll(&mut self, now: f64) -> Option<Job> {
        self.advance(now);
        self.settle_goals();
        self.expire_scan_statuses();
        self.watch();
        if self.dispatcher.pending.take_if(|job| self.now > job.due + LOST).is_some() {
            self.warn("a replan never came back, and has been given up".into());
        }
        if self.dispatcher.pending.is_some() {
            return None;
        }
        self.prepare_floor().or_else(|| if self.standstill().is_some() { None } else { self.dispatch() })
    }

    /// Takes in what a job found. What is too late, or no longer safe, is left for the next job.
    pub fn finish(&mut self, now: f64, outcome: Outcome) {
        self.advance(now);
        let awaited = outcome.id == self.dispatcher.jobs;
        let Some(job) = self.dispatcher.pending.take_if(|_| awaited) else { return };
        let Outcome { mut schedule, index, commit, tasks, runtime, last_request, last_failure, .. } = outcome;
        (self.dispatcher.index, self.agenda.deadlocks) = (Some(index), outcome.deadlocks);
        if tasks.is_empty() {
            return self.watch();
        }
        if last_request.is_some() {
            self.tally.count_replan(runtime);
            self.last_request = last_request;
        }
        self.last_failure = last_failure.or(self.last_failure.take());
        self.dispatcher.promptness = (self.now - job.began).max(0.8 * self.dispatcher.promptness);
        let overdue = self.now - job.due;
        if overdue > 0.0 {
            self.tally.totals.late += 1;
            self.warn(format!("a plan was ready {overdue:.2} s too late, and was thrown away"));
            self.dispatcher.allowance = (self.dispatcher.allowance + 2.0 * overdue).min(MOST_ALLOWANCE);
            return;
        }
        self.dispatcher.allowance *= 0.9;
        if job.is_brief && job.versions.is_some() {
            self.keep_failures(&mut schedule, &tasks);
        }
        // The plan is judged by the latest odometry.
        self.supervise(|supervisor| supervisor.watch());
        if let Some(versions) = job.versions.filter(|_| self.standstill().is_none()) {
            self.adopt(&schedule, &tasks, &versions, (job.began, job.changes), commit);
        }
        self.watch();
    }

    /// A brief try that runs out of time says less about the cause than the full one before it did.
    fn keep_failures(&self, planned: &mut Schedule, tasks: &[(Task, usize)]) {
        for &(_, robot) in tasks {
            if let (Some(Answer::Failed(new)), Phase::Blocked { failure, .. }) =
                (&mut planned.agents[robot].answer, self.members[robot].phase())
                && new.status == Status::Timeout
            {
                new.clone_from(failure);
            }
        }
    }

    /// The time by which a job that is handed out now must be back.
    fn due(&self) -> f64 {
        self.now + self.config.planning.time_limit.as_secs_f64() + self.dispatcher.allowance
    }

    /// The time from which that job may change trajectories.
    pub(super) fn commit_time(&self) -> f64 {
        self.due() + self.config.delivery_time + self.config.lookahead
    }

    /// When a parked robot can set off, if its plan is ready in so many `seconds`.
    fn start_of_parked(&self, seconds: f64) -> f64 {
        self.now + seconds + self.config.delivery_time + self.config.lookahead
    }

    /// Lets the obstacles of a silent tracker expire, has the supervisor look at the robots, and updates the statuses.
    fn watch(&mut self) {
        let silences = self.sources.expire(self.now, &self.config);
        if !silences.is_empty() {
            self.obstacles_changed();
        }
        silences.into_iter().for_each(|warning| self.warn(warning));
        let forgotten = self.sources.forget(self.now);
        self.note_openings(&forgotten.iter().collect::<Vec<_>>());
        let changes = self.agenda.changes;
        self.supervise(|supervisor| supervisor.watch());
        self.tend_doors();
        self.clear_zones();
        self.update_restrictions();
        let missing = self.schedule.agents.iter().find(|it| self.config.hold_without_pose && !it.is_placed());
        self.missing = missing.map(|agent| agent.vehicle.name.clone());
        if changes != self.agenda.changes || self.now >= self.crowding_checked + LOOK_PERIOD {
            find_crowding(&mut self.members, &self.schedule, self.now);
            self.crowding_checked = self.now;
        }
        self.update_statuses();
    }

    fn supervise<T>(&mut self, work: impl FnOnce(&mut Supervisor) -> T) -> T {
        let mut supervisor = Supervisor {
            commit: self.commit_time(),
            holding: self.standstill().is_some(),
            config: &self.config,
            members: &mut self.members,
            schedule: &mut self.schedule,
            floor: self.floor.as_ref().map(|floor| &floor.spaces),
            doors: &self.doors,
            now: self.now,
            switched_off: &self.switched_off,
            warnings: Vec::new(),
            disturbed: Vec::new(),
            acted: false,
        };
        let result = work(&mut supervisor);
        supervisor.clear_the_way();
        let Supervisor { warnings, acted, .. } = supervisor;
        self.agenda.changes += u64::from(acted);
        warnings.into_iter().for_each(|warning| self.warn(warning));
        result
    }

    /// A job with no tasks, if a large floor has yet to be indexed. The first goals then need not wait for that.
    fn prepare_floor(&mut self) -> Option<Job> {
        let floor = &self.floor.as_ref()?.spaces;
        let is_ready = |index: &Index| index.suits(floor, &self.schedule, self.now);
        if floor.spaces().map(|it| it.regions().len()).sum::<usize>() <= LARGE_FLOOR
            || self.dispatcher.index.as_ref().is_some_and(is_ready)
        {
            return None;
        }
        let (began, changes) = (self.now, self.agenda.changes);
        let pending = Pending { began, due: began + PREPARATION, is_brief: false, changes, versions: None };
        Some(self.hand_out(pending, self.schedule.clone(), floor.clone(), Vec::new()))
    }

    fn dispatch(&mut self) -> Option<Job> {
        let (floor, commit) = (self.floor.as_ref()?.spaces.clone(), self.commit_time());
        let early = self.start_of_parked(self.dispatcher.promptness.max(PROMPT)).min(commit);
        let tasks = self.agenda.choose(&self.members, &self.schedule, self.now, commit, &self.config);
        if tasks.is_empty() {
            return None;
        }
        let is_brief = tasks.iter().all(|&(task, robot)| {
            task == Task::Retry && self.now < self.members[robot].history.tried_in_full + RETRY.1
        });
        for &(task, robot) in &tasks {
            let history = &mut self.members[robot].history;
            match task {
                Task::GoFirst => history.went_first = self.now,
                _ if !is_brief => history.tried_in_full = self.now,
                _ => {}
            }
        }
        let mut schedule = self.schedule.clone();
        for robot in 0..self.members.len() {
            if *self.members[robot].phase() == Phase::Astray
                && let Some(standing) = self.supervise(|supervisor| supervisor.stop_from_odometry(robot))
            {
                schedule.set_trajectory(robot, &standing);
            }
            self.brief(robot, &mut schedule.agents[robot], &floor, early);
        }
        let versions = Some(self.members.iter().map(Member::version).collect());
        let pending =
            Pending { began: self.now, due: self.due(), is_brief, changes: self.agenda.changes, versions };
        self.goals_dispatched = self.goals;
        Some(self.hand_out(pending, schedule, floor, tasks))
    }

    fn hand_out(
        &mut self,
        pending: Pending,
        schedule: Schedule,
        floor: Floors,
        tasks: Vec<(Task, usize)>,
    ) -> Job {
        let is_brief = pending.is_brief;
        self.dispatcher.pending = Some(pending);
        self.dispatcher.jobs += 1;
        Job {
            id: self.dispatcher.jobs,
            index: self.dispatcher.index.take(),
            deadlocks: std::mem::take(&mut self.agenda.deadlocks),
            settings: self.config.planning.clone(),
            vanished: self.sources.vanished(),
            now: self.now,
            stay: self.agenda.stay,
            busy: self.agenda.busy,
            is_brief,
            schedule,
            floor,
            commit: self.commit_time(),
            tasks,
        }
    }

    /// Tells a job's copy of a robot where it is to go, and what may be done with it. If it is parked, it may set off
    /// at the time `early`.
    fn brief(&self, robot: usize, agent: &mut Agent, floor: &Floors, early: f64) {
        let member = &self.members[robot];
        // A robot is put off once at most on its way to a goal, so that it gets there. An AGV gets there after its
        // trajectory does, and is not sent away again before that.
        agent.has_right_of_way = match member.arrival(agent) {
            Some(arrival) if arrival > self.now => member.history.gave_way && !self.agenda.busy,
            Some(_) => member.goal().is_some() && !member.grant.is_at_rest() && !member.is_immobile(),
            None => false,
        };
        let is_overdue =
            member.wait.overdue(self.now).is_some() && is_leaving(agent, &self.schedule, self.now);
        agent.yields = member.yields(agent, self.now, &self.config) && !agent.has_right_of_way && !is_overdue;
        // One that was stopped or held up may still be rolling, or may stray again at once.
        let is_parked = agent.arrival() <= early && member.conduct.hold_up.is_none();
        let is_ready = is_parked && (member.braking.is_none() || agent.arrival() < self.now);
        agent.start = if is_ready { Start::Early(early) } else { Start::Commit };
        let stalled =
            matches!(member.phase(), Phase::Blocked { .. } | Phase::Unplaced) || member.is_immobile();
        agent.ticket = member.goal().map(|_| Ticket { stalled, ..member.history.ticket });
        agent.changes_route_freely = self.agenda.changes_route_freely(robot, &self.schedule, &self.config);
        agent.is_cornered = member.outlook.cornered;
        agent.shun(&member.conduct.shunned);
        agent.goal = member.destination().unwrap_or_else(|| Goal::end_of(&agent.trajectory));
        if member.goal().is_none() {
            let nearest = floor.nearest(&agent.vehicle, agent.goal, agent.vehicle.radius);
            agent.goal.position = nearest.unwrap_or(agent.goal.position);
        }
    }

    /// Takes what was `planned` for the robots that still have the `versions` that the job saw.
    fn adopt(
        &mut self,
        planned: &Schedule,
        tasks: &[(Task, usize)],
        versions: &[u64],
        (began, changes): (f64, u64),
        commit: f64,
    ) {
        let current: Vec<usize> =
            (0..versions.len()).filter(|&it| self.members[it].version() == versions[it]).collect();
        let undisturbed = self.agenda.changes == changes;
        let candidates = current.iter().copied().filter(|&it| planned.agents[it].changed.is_some()).collect();
        let admitted = self.supervise(|supervisor| supervisor.admit(planned, candidates));
        // A robot need not be tried again for a change that is its own doing.
        let changes = if undisturbed { self.agenda.changes } else { changes };
        let mut task_of = vec![None; versions.len()];
        tasks
            .iter()
            .filter(|it| it.0 != Task::GoFirst)
            .for_each(|&(task, robot)| task_of[robot] = Some(task));
        let (mut stranded, mut failed) = (Vec::new(), false);
        for robot in current {
            let (member, agent, plan) =
                (&mut self.members[robot], &self.schedule.agents[robot], &planned.agents[robot]);
            let task = task_of[robot];
            let rerouted = admitted.contains(&robot);
            if rerouted && (*member.phase() == Phase::Astray || !member.phase().must_restart()) {
                member.handle(
                    if member.phase().must_restart() { Event::Stopped } else { Event::Amended },
                    agent,
                );
            }
            if let Some(route) = plan.route.filter(|_| rerouted && member.outbox.trajectory_is_news) {
                self.tally.count_route(route.method);
            }
            let answer = plan.answer.clone().filter(|_| rerouted == plan.changed.is_some());
            if answer.is_some() {
                member.history.note(Attempt { began, time: self.now, changes, task, rerouted });
                member.outlook.cornered = planned.sure_threat(robot, &plan.trajectory, commit).is_some();
            }
            match task {
                Some(Task::Review) if plan.answer.is_some() => member.history.reviewed = changes,
                None => member.history.gave_way |= rerouted && member.goal().is_some(),
                Some(_) => {}
            }
            if answer.is_some() && member.goal().is_none() {
                member.goal_state = GoalState::None;
            }
            // An answer about a goal that has since been replaced says nothing about the new one.
            let outdated = member.goal().is_some() && member.destination() != Some(plan.goal);
            let was_blocked = matches!(member.phase(), Phase::Blocked { .. });
            match answer {
                Some(Answer::Routed { delay }) => {
                    member.history.note_route(agent.arrival());
                    member.handle(Event::Routed { delay }, agent);
                }
                Some(Answer::Partway { queue, to_go }) if !outdated => {
                    let head = queue.map(|it| &planned.agents[it.head]);
                    member.history.note_waiting_place(agent.arrival().max(self.now), to_go, head);
                    member.handle(Event::WentPartway { queue, further: rerouted }, agent);
                }
                // There is no way round what it has stalled before, so it tries straight on again.
                Some(Answer::Failed(_)) if !member.conduct.shunned.is_empty() => {
                    member.conduct.shunned.clear();
                    member.handle(Event::Amended, agent);
                }
                Some(Answer::Failed(failure)) if !outdated => member.handle(Event::Failed(failure), agent),
                Some(_) => member.handle(Event::Amended, agent),
                None => {}
            }
            failed |= !was_blocked && matches!(member.phase(), Phase::Blocked { .. });
            stranded.extend((task.is_some() && member.phase().must_restart()).then_some(robot));
        }
        self.tally.totals.failures += u64::from(failed);
        self.supervise(|supervisor| stranded.into_iter().for_each(|robot| supervisor.give_up_on(robot)));
    }
}
