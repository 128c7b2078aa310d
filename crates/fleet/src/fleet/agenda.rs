//! Which robots are replanned next, and why.

use stgcs_core::coordination::{Deadlocks, SMALL_TEAM};
use stgcs_core::problem::{Planner, Solver, Status};
use stgcs_core::schedule::{Agent, Schedule};
use stgcs_core::sorting::sort_by_number;

use super::Config;
use super::history::{History, Task};
use super::member::{GoalState, Member};
use super::outlook::Threat;
use super::phase::Phase;
use super::tuning::dodge::{DISTANT, DISTANT_PERIOD};
use super::tuning::precedence::{BACKOFF, PRECEDENCE_PERIOD};
use super::tuning::retry::{BASE_TRIES, MOST_RETRIES, RESOLVE_PERIOD, RETRY};
use super::tuning::review::{
    BASE_REVIEW, BUSY_REVIEW, BUSY_REVIEW_PERIOD, LEAST_GAIN, LEAST_GAIN_SHARE, REVIEW, REVIEW_PERIOD,
};
use super::tuning::window::{EXTENSION, EXTENSION_SHARE, LONGEST_STAY, MANY_GOALS, QUEUEING, STAYS};

/// The least gain that is worth a change of route, to a robot with `time_left` to go.
pub(super) fn least_gain(time_left: f64) -> f64 {
    LEAST_GAIN.max(LEAST_GAIN_SHARE * time_left)
}

/// Whether a robot is about to leave its place.
pub(super) fn is_leaving(agent: &Agent, schedule: &Schedule, now: f64) -> bool {
    agent.leaves_by(now, now + agent.vehicle.time_to_set_off() + schedule.spacing.headway + LEAST_GAIN)
}

/// Chooses the tasks of each job.
#[derive(Debug, Default)]
pub(super) struct Agenda {
    /// Counts the changes that may have opened a way for some robot, but for those of obstacles.
    pub changes: u64,
    /// When the obstacles last changed.
    pub obstacles_changed: f64,
    /// When a better route was last sought.
    last_review: f64,
    /// How long robots have lately stayed at their goals, once any has left one.
    pub stay: Option<f64>,
    /// Whether the last job's robots were to be planned in windows.
    pub busy: bool,
    /// The searches that go on from job to job, while no job has them.
    pub deadlocks: Deadlocks,
    /// When a job was last handed out for those alone.
    last_resolve: f64,
    /// When a robot was last tried before the others.
    last_precedence: f64,
}

impl Agenda {
    /// Notes that a robot is to leave its goal after so many `seconds`.
    pub fn note_stay(&mut self, seconds: f64) {
        let seconds = seconds.min(LONGEST_STAY);
        self.stay = Some(self.stay.map_or(seconds, |stay| stay + (seconds - stay) / STAYS));
    }

    /// Whether the fleet is to be planned in windows. It must be large, with no particular planner asked for.
    fn is_busy(&self, members: &[Member], config: &Config) -> bool {
        let is_auto = config.planning.planner == Planner::Auto && config.planning.solver == Solver::Search;
        let goals = || members.iter().filter(|it| it.goal().is_some()).count();
        is_auto && members.len() > SMALL_TEAM && (self.stay.is_some() || goals() > MANY_GOALS)
    }

    /// Whether a change of route costs a robot next to nothing. A base's takes long to find, but for its manoeuvres in a
    /// busy fleet. An AGV loses time at each turn that its plan knows nothing of.
    pub fn changes_route_freely(&self, robot: usize, schedule: &Schedule, config: &Config) -> bool {
        let own = &config.robots[robot];
        !own.is_agv && (own.base.is_none() || (self.busy && schedule.has_manoeuvres(robot)))
    }

    /// The tasks for a job that may change trajectories from `commit` on, each with its robot.
    pub fn choose(
        &mut self,
        members: &[Member],
        schedule: &Schedule,
        now: f64,
        commit: f64,
        config: &Config,
    ) -> Vec<(Task, usize)> {
        self.busy = self.is_busy(members, config);
        let task =
            |robot: usize| Some((self.task(&members[robot], schedule, robot, now, commit, config)?, robot));
        let mut tasks: Vec<_> = (0..members.len()).filter_map(task).collect();
        tasks.extend(self.most_overdue(members, schedule, now).map(|robot| (Task::GoFirst, robot)));
        // Of the tasks that could wait, those that have waited longest are taken.
        let tried = |robot: usize| members[robot].history.last.time;
        let (busy, last_review) = (self.busy, self.last_review);
        let rank = |task: Task| if busy { task } else { task.min(Task::Retry) };
        sort_by_number(&mut tasks, |&(_, robot)| tried(robot));
        tasks.sort_by_cached_key(|&(task, _)| rank(task) as usize);
        let pressing = tasks.partition_point(|it| it.0 < Task::Retry);
        // The search for a better route delays nothing else, and takes a bounded share of the time.
        if busy && now >= last_review + BUSY_REVIEW_PERIOD {
            self.last_review = now;
        } else if !busy
            && tasks.first().is_some_and(|it| it.0 == Task::Review)
            && now >= last_review + REVIEW_PERIOD
        {
            self.last_review = now;
            tasks.truncate(1);
        } else {
            tasks.retain(|it| it.0 != Task::Review);
            tasks.truncate(pressing + MOST_RETRIES);
        }
        if tasks.is_empty() && now >= self.last_resolve + RESOLVE_PERIOD {
            self.last_resolve = now;
            let searched = self.deadlocks.searched_for();
            let may_go = |&robot: &usize| members.get(robot).is_some_and(|it| it.may_be_planned(now));
            tasks.extend(searched.filter(may_go).map(|robot| (Task::Resolve, robot)));
        }
        tasks
    }

    /// The robot that has stood for longest, of those that are due to be tried before the others.
    fn most_overdue(&mut self, members: &[Member], schedule: &Schedule, now: f64) -> Option<usize> {
        let kept_for = |robot: usize| {
            let (member, agent) = (&members[robot], &schedule.agents[robot]);
            let (kept, phase) = (member.wait.overdue(now)?, member.phase());
            let has_its_place =
                matches!(phase, Phase::Partway { queue: Some(_), .. }) && agent.arrival() <= now;
            let is_due = now > member.history.went_first + BACKOFF * kept
                && !(has_its_place || phase.must_restart() || member.is_immobile())
                && member.may_be_planned(now)
                && !is_leaving(agent, schedule, now);
            is_due.then_some((kept, robot))
        };
        let due = (0..members.len())
            .filter(|_| now >= self.last_precedence + PRECEDENCE_PERIOD)
            .filter_map(kept_for);
        let (_, robot) = due.max_by(|a, b| a.0.total_cmp(&b.0))?;
        self.last_precedence = now;
        Some(robot)
    }

    fn task(
        &self,
        member: &Member,
        schedule: &Schedule,
        robot: usize,
        now: f64,
        commit: f64,
        config: &Config,
    ) -> Option<Task> {
        let (History { last, reviewed, regrets, head_arrival, .. }, outlook) =
            (&member.history, &member.outlook);
        let (agent, busy) = (&schedule.agents[robot], self.busy);
        let (waited, changed) = (now - last.time, self.changes != last.changes);
        let (time_left, opened) = (agent.arrival() - commit, outlook.opened >= last.began);
        let doubled = |(least, most): (f64, f64), times: i32| (least * 2_f64.powi(times)).min(most);
        let pressing = |threat: &Threat| match threat.time - commit {
            ahead if (ahead > DISTANT || outlook.cornered) && last.task == Some(Task::Dodge) => {
                waited >= DISTANT_PERIOD
            }
            _ => changed || self.obstacles_changed >= last.began || waited >= RETRY.0,
        };
        let must_dodge =
            outlook.threat.as_ref().is_some_and(pressing) || (outlook.crowded && waited >= RETRY.0);
        match *member.phase() {
            Phase::Unplaced | Phase::Silent { .. } => None,
            _ if !member.may_be_planned(now) => None,
            _ if matches!(member.goal_state, GoalState::Cancelled) => Some(Task::Stop),
            Phase::Astray | Phase::Unfit { .. } => Some(Task::Restart),
            _ if must_dodge && member.yields(agent, now, config) => Some(Task::Dodge),
            Phase::Waiting => Some(Task::Plan),
            Phase::Partway { queue, tries } => {
                let is_called = queue.is_some_and(|it| schedule.agents[it.head].arrival() != *head_arrival);
                let tries = if opened && queue.is_none() { 0 } else { tries };
                let wait =
                    doubled(queue.map_or(EXTENSION, |_| QUEUEING), tries).max(EXTENSION_SHARE * time_left);
                (is_called || waited >= wait).then_some(Task::Extend)
            }
            Phase::Blocked { ref failure, tries } => {
                // In a busy fleet something has always changed.
                let prompted = opened || (changed && !busy && failure.status != Status::Timeout);
                let backoff =
                    agent.vehicle.base.map_or(0, |_| (tries / BASE_TRIES).min(if opened { 1 } else { 2 }));
                (waited >= doubled(RETRY, if prompted { backoff } else { tries - 1 })).then_some(Task::Retry)
            }
            Phase::OnCourse { delay } => {
                let (gain, least) = if busy { BUSY_REVIEW } else { (least_gain(time_left), REVIEW.0) };
                // An AGV drives all that it has been released. If it turned back from making way, it would only shuttle.
                let is_agv = config.robots[robot].is_agv;
                let promising = (opened || self.changes != *reviewed)
                    && !(is_agv && member.history.gave_way)
                    && !member.conduct.is_slowed(now)
                    && member.wait.overdue(now).is_none()
                    && delay.min(time_left) > gain;
                let is_free = self.changes_route_freely(robot, schedule, config);
                let for_base = if is_free { 0.0 } else { BASE_REVIEW * time_left / delay };
                let wait = doubled((least, REVIEW.1), regrets.saturating_mul(2)).max(for_base);
                (promising && waited >= wait).then_some(Task::Review)
            }
        }
    }
}
