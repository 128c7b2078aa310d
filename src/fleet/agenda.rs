//! Which robots are replanned next, and why.

use super::Config;
use super::member::{Member, Mission};
use super::outlook::Threat;
use super::phase::Phase;
use crate::problem::{Planner, Solver, Status};
use crate::team::live::{Agent, Errand, Schedule};

/// The least and the most seconds between two tries for a blocked robot.
const RETRY: (f64, f64) = (0.25, 4.0);
/// For a base the least doubles after this many tries, and again after as many more.
const PATIENCE: i32 = 3;
/// The least and the most seconds for which a new route is kept before a better one is sought.
const REVIEW: (f64, f64) = (1.0, 16.0);
/// A base's search takes longer, so its route is also kept for this many seconds over the share of the time left that
/// a better one could gain.
const THRIFT: f64 = 2.0;
/// The least time, in seconds, between two searches for a better route in the whole fleet.
const REVIEW_PERIOD: f64 = 0.1;
/// In a busy fleet a smaller delay is worth a review, and sooner: the least delay, and the least wait, in seconds.
const BUSY_REVIEW: (f64, f64) = (0.5, 0.35);
/// In a busy fleet, where each job tries many robots, the same is a little under the time between two polls.
const BUSY_REVIEW_PERIOD: f64 = 0.045;
/// The least and the most seconds between two tries to extend a route that ends at a waiting place...
const EXTENSION: (f64, f64) = (0.5, 1.0);
/// ...and the same in a queue, whose robots are also tried as soon as its head gets another trajectory.
const QUEUEING: (f64, f64) = (0.5, 4.0);
/// Either waits for at least this share of the time that the robot still has to drive.
const EXTENSION_SHARE: f64 = 0.25;
/// A fleet of up to this many robots gets whole routes, which change less often and cost it little throughput.
const SMALL_FLEET: usize = 16;
/// A larger one is busy once its robots go from goal to goal, or at once if more than this many have goals. Planning
/// so many together would hold up every other answer for seconds.
const MANY_ERRANDS: usize = 128;
/// The usual stay at a goal is a running mean of about this many, each counted as [`LONGEST_STAY`] seconds at most.
const STAYS: f64 = 10.0;
const LONGEST_STAY: f64 = 120.0;
/// A threat more than this many seconds after the commit time, or one that the last replan could not escape, is
/// answered at most once in [`CALM`].
const DISTANT: f64 = 2.0;
const CALM: f64 = 0.5;
/// The most blocked robots that one job tries again.
const MOST_RETRIES: usize = 6;
/// A change of route must gain this many seconds...
const LEAST_GAIN: f64 = 1.0;
/// ...and this share of the time that is left.
const LEAST_GAIN_SHARE: f64 = 0.1;

/// The least gain that is worth a change of route, to a robot with `time_left` to go.
pub(super) fn least_gain(time_left: f64) -> f64 {
    LEAST_GAIN.max(LEAST_GAIN_SHARE * time_left)
}

/// Why a robot is replanned. The most pressing comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Task {
    /// Its goal was cancelled.
    Stop,
    /// It is not where its trajectory says, or the trajectory no longer suits the floor or the robot.
    Restart,
    /// An obstacle or another robot's body is in the way of its trajectory.
    Dodge,
    /// It has a new goal, or its trajectory was cut short.
    Plan,
    /// Its trajectory ends at a waiting place, and may go further now.
    Extend,
    /// It had no way to its goal, but may have one now.
    Retry,
    /// It may have a much better way now.
    Review,
}

/// One replan of a robot.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Attempt {
    pub time: f64,
    /// The [count of changes](Agenda::changes) that it knew of.
    pub changes: u64,
    pub task: Option<Task>,
    /// Whether the robot's trajectory changed.
    pub rerouted: bool,
}

/// How a robot's replans have gone.
#[derive(Debug, Default)]
pub(super) struct History {
    last: Attempt,
    /// The count of changes when its route was last found good enough.
    pub reviewed: u64,
    /// How many better routes to this goal have been spoilt again at once.
    regrets: i32,
    /// Whether it has been put off on its way to this goal, to let another robot through.
    pub gave_way: bool,
    pub errand: Errand,
    /// The least time to go from any waiting place that it has had on this errand.
    nearest: f64,
    /// If it queues: when the trajectory of the queue's head ended, as its last replan saw it.
    head_arrival: f64,
}

impl History {
    /// The robot has been given another goal, with this number.
    pub fn begin_errand(&mut self, ticket: u64, now: f64) {
        (self.regrets, self.gave_way, self.nearest) = (0, false, f64::INFINITY);
        self.errand = Errand { ticket, given: now, progressed: now, stalled: false };
    }

    /// Notes that the robot has a route to its goal, with this `arrival`.
    pub fn note_route(&mut self, arrival: f64) {
        (self.nearest, self.errand.progressed) = (f64::INFINITY, arrival);
    }

    /// Notes that the robot gets to a waiting place at `arrival`, with so many seconds `to_go` from there. If it
    /// queues, the trajectory of the queue's `head` is given.
    pub fn note_waiting_place(&mut self, arrival: f64, to_go: f64, head: Option<&Agent>) {
        if to_go < self.nearest - LEAST_GAIN || head.is_some() {
            (self.nearest, self.errand.progressed) = (head.map_or(to_go, |_| f64::INFINITY), arrival);
        }
        self.head_arrival = head.map_or(0.0, Agent::arrival);
    }

    /// Notes a replan, and whether it undid the better route that the one before had found.
    pub fn note(&mut self, attempt: Attempt) {
        let before = std::mem::replace(&mut self.last, attempt);
        let improved = before.task == Some(Task::Review) && before.rerouted;
        if improved && attempt.task == Some(Task::Dodge) && attempt.time < before.time + REVIEW.1 {
            self.regrets = self.regrets.saturating_add(1);
        }
    }
}

/// Chooses the tasks of each job.
#[derive(Debug, Default)]
pub(super) struct Agenda {
    /// Counts the changes that may have opened a way for some robot.
    pub changes: u64,
    /// When a better route was last sought.
    last_review: f64,
    /// How long robots have lately stayed at their goals, once any has left one.
    pub stay: Option<f64>,
    /// Whether the last job's robots were to be planned in windows.
    pub busy: bool,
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
        let errands = || members.iter().filter(|it| it.goal().is_some()).count();
        is_auto && members.len() > SMALL_FLEET && (self.stay.is_some() || errands() > MANY_ERRANDS)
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
        // Of the tasks that could wait, those that have waited longest are taken.
        let tried = |robot: usize| members[robot].history.last.time;
        let (busy, last_review) = (self.busy, self.last_review);
        let rank = |task: Task| if busy { task } else { task.min(Task::Retry) };
        tasks.sort_by(|a, b| rank(a.0).cmp(&rank(b.0)).then(tried(a.1).total_cmp(&tried(b.1))));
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
        tasks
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
        let time_left = agent.arrival() - commit;
        let doubled = |(least, most): (f64, f64), times: i32| (least * 2_f64.powi(times)).min(most);
        let pressing = |threat: &Threat| match threat.time - commit {
            ahead if (ahead > DISTANT || outlook.cornered) && last.task == Some(Task::Dodge) => {
                waited >= CALM
            }
            _ => changed || waited >= RETRY.0,
        };
        let must_dodge =
            outlook.threat.as_ref().is_some_and(pressing) || (outlook.crowded && waited >= RETRY.0);
        match *member.phase() {
            Phase::Unplaced | Phase::Silent { .. } => None,
            _ if matches!(member.mission, Mission::Stop) => Some(Task::Stop),
            Phase::Astray | Phase::Unfit { .. } => Some(Task::Restart),
            _ if must_dodge && member.yields(agent, now, config) => Some(Task::Dodge),
            Phase::Waiting => Some(Task::Plan),
            Phase::Partway { queue, tries } => {
                let is_called = queue.is_some_and(|it| schedule.agents[it.head].arrival() != *head_arrival);
                let wait =
                    doubled(queue.map_or(EXTENSION, |_| QUEUEING), tries).max(EXTENSION_SHARE * time_left);
                (is_called || waited >= wait).then_some(Task::Extend)
            }
            Phase::Blocked { ref failure, tries } => {
                // In a busy fleet something has always changed.
                let prompted = changed && !busy && failure.status != Status::Timeout;
                let weariness = agent.vehicle.base.map_or(0, |_| (tries / PATIENCE).min(2));
                (waited >= doubled(RETRY, if prompted { weariness } else { tries - 1 }))
                    .then_some(Task::Retry)
            }
            Phase::OnCourse { delay } => {
                let (gain, least) = if busy { BUSY_REVIEW } else { (least_gain(time_left), REVIEW.0) };
                let promising = self.changes != *reviewed && delay.min(time_left) > gain;
                let thrift = agent.vehicle.base.map_or(0.0, |_| THRIFT * time_left / delay);
                let wait = doubled((least, REVIEW.1), regrets.saturating_mul(2)).max(thrift);
                (promising && waited >= wait).then_some(Task::Review)
            }
        }
    }
}
