//! What the fleet knows of one robot, and what follows from it.

use super::job::{Task, is_worthwhile};
use super::motion::{same_place, settled, since};
use super::traffic::{Answer, Doubt};
use super::{Config, Goal, Odometry, RobotStatus};
use crate::geometry::{Point, Trajectory, Waypoint};
use crate::problem::{Failure, Status};

/// The least distance from its trajectory at which a robot has strayed, whatever its margin.
const LEAST_MARGIN: f64 = 0.01;
/// A robot that is slower than this (m/s) stands.
const STANDING: f64 = 0.05;
/// The least and the most seconds for which a robot that has strayed is expected to stay where it is.
/// Between them, it is as long as it has been there already.
const DOUBT: (f64, f64) = (2.0, 10.0);
/// The least and the most seconds between two tries for a blocked robot.
const RETRY: (f64, f64) = (0.25, 4.0);
/// The least and the most seconds for which a new route is kept before a better one is sought.
const REVIEW: (f64, f64) = (1.0, 16.0);
/// A threat more than this many seconds after the commit time is answered at most once in [`CALM`].
const DISTANT: f64 = 2.0;
const CALM: f64 = 0.5;

/// What a robot is meant to do.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Mission {
    /// Stay wherever its trajectory ends.
    #[default]
    Stay,
    /// Go back to where it stood before it stepped aside.
    Return(Point),
    /// Stop as soon as it can.
    Stop,
    /// Go to a goal, or to `target`: the free point that stands in for it.
    Go { goal: Goal, target: Point, id: u64 },
}

/// An obstacle that a robot's trajectory meets.
#[derive(Clone, Debug)]
pub(super) struct Threat {
    pub obstacle: String,
    pub time: f64,
    /// When it was foreseen.
    pub seen: f64,
}

/// When a robot was last planned, and the fleet's count of changes then.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Attempt {
    pub time: f64,
    pub changes: u64,
    pub task: Option<Task>,
    /// Whether its trajectory changed.
    pub rerouted: bool,
}

/// One robot.
#[derive(Debug, Default)]
pub(super) struct Member {
    pub mission: Mission,
    /// Whether the goal has yet to be planned together with other new ones.
    pub fresh: bool,

    pub odometry: Option<Odometry>,
    first_heard: f64,
    /// Whether its latest odometry could not be used.
    pub unplaced: bool,
    /// Whether the odometry was a stream, and has dried up.
    pub silent: bool,
    /// Whether it has used up more than half of its margin.
    pub slipping: bool,
    /// Where it really is, if that is not where its trajectory says.
    pub astray: Option<Odometry>,
    pub doubt: Option<Doubt>,

    /// Known as soon as its position is.
    pub trajectory: Option<Trajectory>,
    /// Rises whenever a replan that is under way can no longer be used for it.
    pub version: u64,
    /// Whether the trajectory no longer suits the floor or the robot.
    pub unfit: bool,
    /// Whether the trajectory lacks headway to another.
    pub tight: bool,
    /// At most how much later it arrives than it would on an empty floor.
    delay: f64,

    /// When [`Self::threat`] and its like were last worked out.
    pub looked: Option<f64>,
    /// What its trajectory meets after the commit time.
    pub threat: Option<Threat>,
    /// What it meets before.
    pub imminent: Option<Threat>,
    /// Whether it stands in another robot, or is in the way of a silent one.
    pub crowded: bool,
    /// Whether the last replan found no way out of the threat.
    pub cornered: bool,

    pub failure: Option<Failure>,
    pub attempt: Attempt,
    /// The fleet's count of changes when its route was last found good enough.
    pub reviewed: u64,
    /// How many tries in a row have failed.
    failures: i32,
    /// How many better routes to this goal have been spoilt again at once.
    regrets: i32,

    /// Whether the robot may be following some trajectory, so that it must hear of every change.
    pub driven: bool,
    pub trajectory_is_news: bool,
    pub status: RobotStatus,
    /// The last status that was given out.
    pub told: Option<RobotStatus>,
}

impl Member {
    pub fn goal(&self) -> Option<Goal> {
        if let Mission::Go { goal, .. } = self.mission { Some(goal) } else { None }
    }

    pub fn destination(&self) -> Option<Point> {
        match self.mission {
            Mission::Go { target: place, .. } | Mission::Return(place) => Some(place),
            Mission::Stay | Mission::Stop => None,
        }
    }

    /// When its trajectory reaches its destination, if it does.
    pub fn arrival(&self) -> Option<f64> {
        let last = self.trajectory.as_ref()?.last();
        self.destination().is_none_or(|place| same_place(place, last.position)).then_some(last.time)
    }

    /// Whether it may be given another trajectory for the sake of something other than its own goal.
    pub fn yields(&self, now: f64, config: &Config) -> bool {
        !self.silent && (config.step_aside || self.arrival().is_none_or(|arrival| arrival > now))
    }

    pub fn set_goal(&mut self, goal: Goal, target: Point, id: u64) {
        let (before, moved) = (self.goal(), !self.destination().is_some_and(|it| same_place(it, target)));
        self.mission = Mission::Go { goal, target, id };
        if moved || before.is_none() {
            (self.fresh, self.failure, self.failures, self.regrets) = (true, None, 0, 0);
        }
        if before != Some(goal) && self.arrival().is_some() {
            self.trajectory_is_news |= !self.driven || before.and_then(|it| it.heading) != goal.heading;
            self.driven = true;
        }
    }

    pub fn cancel(&mut self, now: f64) {
        if let Some(goal) = self.goal() {
            let moving = self.trajectory.as_ref().is_some_and(|it| it.last().time > now);
            self.trajectory_is_news |= goal.heading.is_some() && self.arrival().is_some() && !moving;
            self.mission = if moving { Mission::Stop } else { Mission::Stay };
            (self.failure, self.version) = (None, self.version + 1);
        }
    }

    /// Forgets all but what the robot and its watchers have been told.
    pub fn start_afresh(&mut self) {
        *self = Self { driven: self.driven, told: self.told.take(), ..Self::default() };
    }

    /// Voids what was worked out for another floor or other settings.
    pub fn reconsider(&mut self) {
        (self.version, self.failures, self.delay) = (self.version + 1, 0, f64::INFINITY);
    }

    /// Takes a measurement, and notes whether the robot has strayed by more than `margin`.
    pub fn hear(&mut self, now: f64, odometry: Odometry, margin: f64, timeout: f64) {
        let first = self.odometry.is_none();
        if self.odometry.is_some_and(|last| odometry.stamp < last.stamp) {
            return;
        }
        (self.odometry, self.unplaced) = (Some(odometry), false);
        if first {
            self.first_heard = odometry.stamp;
        }
        let Some(trajectory) = self.trajectory.as_ref().filter(|_| self.driven || !first) else {
            self.astray = Some(odometry);
            return;
        };
        if now - odometry.stamp > timeout {
            return;
        }
        let margin = margin.max(LEAST_MARGIN);
        let error = (odometry.position - trajectory.position(odometry.stamp)).norm();
        self.slipping = error > margin / 2.0;
        self.looked.take_if(|_| self.slipping);
        if error > margin {
            let (since, reported) = self.doubt.map_or((now, false), |doubt| (doubt.since, doubt.reported));
            let until = now + (now - since).clamp(DOUBT.0, DOUBT.1);
            self.doubt = Some(Doubt { position: odometry.position, since, until, reported });
            self.astray = Some(odometry);
            return;
        }
        if self.astray.take().is_some() {
            self.version += 1;
        }
        self.doubt.take_if(|doubt| (doubt.position - odometry.position).norm() > 4.0 * margin);
    }

    /// Whether odometry has come, and the last of it is too old.
    pub fn is_stale(&self, now: f64, timeout: f64) -> bool {
        self.odometry.is_some_and(|last| now - last.stamp > timeout)
    }

    /// Whether stale odometry means trouble. A robot that only ever said where it starts is not in any.
    pub fn has_gone_silent(&self, now: f64, timeout: f64) -> bool {
        self.is_stale(now, timeout)
            && self.odometry.is_some_and(|it| it.stamp - self.first_heard > 2.0 * timeout)
    }

    pub fn is_rolling(&self) -> bool {
        self.astray.is_some_and(|odometry| odometry.velocity.norm() > STANDING)
    }

    /// Where a robot that has strayed comes to rest, if it is told to at `time`.
    pub fn resting_place(&self, time: f64, timeout: f64) -> Option<Trajectory> {
        let Odometry { stamp, position, velocity, .. } = self.astray?;
        let rolls = self.is_rolling() && (0.0..timeout).contains(&(time - stamp));
        let rest = rolls.then(|| Waypoint::new(time, position + velocity * (time - stamp)));
        Some(Trajectory::through(Waypoint::new(stamp.min(time), position), rest))
    }

    /// Takes a new trajectory, and keeps as much of its past as headways and late odometry need.
    pub fn follow(&mut self, now: f64, trajectory: &Trajectory, config: &Config) {
        let past = now - config.headway.max(config.odometry_timeout);
        let kept = if trajectory.first().time < past { since(trajectory, past) } else { trajectory.clone() };
        let kept = settled(&kept);
        if let (Mission::Stay, Some(old)) = (self.mission, &self.trajectory)
            && old.last().time > now
        {
            self.mission = Mission::Return(old.last().position);
        }
        let same = self.trajectory.as_ref().is_some_and(|old| since(old, now) == since(&kept, now));
        let was_driven = self.driven;
        self.trajectory = Some(kept);
        self.driven |= trajectory.last().time > now || (self.goal().is_some() && self.arrival().is_some());
        self.trajectory_is_news |= self.driven && !(same && was_driven);
        (self.version, self.looked) = (self.version + 1, None);
    }

    /// Takes what a replan found. Returns whether that is a failure that it had not had already.
    pub fn learn(&mut self, answer: Answer) -> bool {
        if self.goal().is_none() {
            self.mission = Mission::Stay;
        }
        match answer {
            Answer::Routed { delay } => (self.delay, self.failure, self.failures) = (delay, None, 0),
            Answer::Failed(failure) if self.goal().is_some() => {
                self.failures = self.failures.saturating_add(1);
                // The first wording stays, so that a try that changes nothing republishes nothing.
                let same = |old: &Failure| (old.status, &old.blockers) == (failure.status, &failure.blockers);
                if !self.failure.as_ref().is_some_and(same) {
                    return self.failure.replace(failure).is_none();
                }
            }
            Answer::Failed(_) | Answer::Stopped => {}
        }
        false
    }

    /// Notes a replan, and whether it undid the better route that the one before had found.
    pub fn note_attempt(&mut self, attempt: Attempt) {
        let before = std::mem::replace(&mut self.attempt, attempt);
        let improved = before.task == Some(Task::Review) && before.rerouted;
        if improved && attempt.task == Some(Task::Dodge) && attempt.time < before.time + REVIEW.1 {
            self.regrets = self.regrets.saturating_add(1);
        }
    }

    /// Why it should be replanned now, if it should. `changes` is the fleet's count of them.
    pub fn task(&self, now: f64, commit: f64, changes: u64, config: &Config) -> Option<Task> {
        if self.silent || self.trajectory.is_none() {
            return None;
        }
        let (waited, changed) = (now - self.attempt.time, changes != self.attempt.changes);
        let doubled = |(least, most): (f64, f64), times: i32| (least * 2_f64.powi(times)).min(most);
        let pressing = |threat: &Threat| match threat.time - commit {
            ahead if ahead > DISTANT && self.attempt.task == Some(Task::Dodge) => waited >= CALM,
            _ => changed || waited >= RETRY.0,
        };
        if self.astray.is_some() || self.unfit {
            return Some(Task::Restart);
        }
        if matches!(self.mission, Mission::Stop) {
            return Some(Task::Stop);
        }
        if self.yields(now, config)
            && (self.threat.as_ref().is_some_and(pressing) || (self.crowded && waited >= RETRY.0))
        {
            return Some(Task::Dodge);
        }
        match (self.arrival(), &self.failure) {
            (None, None) => Some(if self.fresh { Task::Start } else { Task::Resume }),
            (None, Some(failure)) => {
                let prompted = changed && failure.status != Status::Timeout;
                (waited >= doubled(RETRY, if prompted { 0 } else { self.failures - 1 }))
                    .then_some(Task::Retry)
            }
            (Some(arrival), _) if arrival <= commit => None,
            (Some(_), _) if self.tight => (waited >= RETRY.0).then_some(Task::Review),
            (Some(arrival), _) => {
                let promising = changes != self.reviewed
                    && is_worthwhile(self.delay.min(arrival - commit), arrival - commit);
                (promising && waited >= doubled(REVIEW, self.regrets.saturating_mul(2)))
                    .then_some(Task::Review)
            }
        }
    }
}
