//! What the fleet keeps about one robot, besides its trajectory.

use stgcs_core::geometry::Trajectory;
use stgcs_core::problem::Goal;
use stgcs_core::schedule::{Agent, Schedule};

use super::agv::Grant;
use super::conduct::Conduct;
use super::history::History;
use super::outlook::Outlook;
use super::passage::Passage;
use super::phase::{Event, Phase};
use super::sensing::Sensing;
use super::supervisor::OutOfTouch;
use super::waits::Wait;
use super::{Config, Restriction, RobotStatus};

/// A trajectory keeps this many seconds more of its past than headways and late odometry need.
const SPARE_PAST: f64 = 0.5;

/// Whether a robot has a goal.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum GoalState {
    /// It has none, and stays wherever its trajectory ends.
    #[default]
    None,
    /// It has none, and goes back to where it stood before it stepped aside.
    Returning(Goal),
    /// Its goal has been cancelled, so it stops as soon as it can.
    Cancelled,
    /// It has been given `goal`, with the number `id`. It goes to `reachable`: the same, moved into free space.
    Given { goal: Goal, reachable: Goal, id: u64 },
}

/// How hard a robot has been told to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Braking {
    /// Within the limits that plans keep to.
    Gentle,
    /// At the base's full limits.
    Full,
}

/// What a robot and its watchers have been told, and what they have yet to be.
#[derive(Debug, Default)]
pub(super) struct Outbox {
    /// Whether the robot may be following some trajectory, so that it must hear of every change.
    pub driven: bool,
    pub trajectory_is_news: bool,
    pub status: RobotStatus,
    /// The last status that was given out.
    pub told: Option<RobotStatus>,
    /// What its controller must keep to, and what that was last told.
    pub restriction: Restriction,
    pub told_restriction: Restriction,
}

/// One robot.
#[derive(Debug, Default)]
pub(super) struct Member {
    pub goal_state: GoalState,
    phase: Phase,
    /// Rises whenever a replan that is under way can no longer be used for it.
    version: u64,
    /// How its trajectory ends, if the supervisor has stopped it.
    pub braking: Option<Braking>,
    /// Whether an operator has asked that nothing of the fleet's should move it.
    pub is_held: bool,
    /// Whether whoever gave it its goal has finished with that.
    pub is_complete: bool,
    /// The last goal that it was sent, and when, if that was lately.
    pub last_sent: Option<(f64, Goal)>,
    /// When its release was last reserved, if it is silent.
    pub release_reserved: f64,
    pub out_of_touch: Option<OutOfTouch>,
    pub sensing: Sensing,
    pub grant: Grant,
    pub conduct: Conduct,
    pub wait: Wait,
    pub outlook: Outlook,
    pub passage: Passage,
    pub history: History,
    pub outbox: Outbox,
}

impl Member {
    pub fn phase(&self) -> &Phase {
        &self.phase
    }

    pub fn version(&self) -> u64 {
        self.version
    }

    /// Moves it to its next phase. Nothing else does.
    pub fn handle(&mut self, event: Event, agent: &Agent) {
        self.version += u64::from(event.voids_replan());
        let on_course = self.arrival(agent).is_some();
        self.phase = std::mem::take(&mut self.phase).after(event, on_course);
    }

    pub fn goal(&self) -> Option<Goal> {
        if let GoalState::Given { goal, .. } = self.goal_state { Some(goal) } else { None }
    }

    /// Where its trajectory is to end.
    pub fn destination(&self) -> Option<Goal> {
        match self.goal_state {
            GoalState::Given { reachable, .. } | GoalState::Returning(reachable) => Some(reachable),
            GoalState::None | GoalState::Cancelled => None,
        }
    }

    /// When its trajectory ends, if that is where it should.
    pub fn arrival(&self, agent: &Agent) -> Option<f64> {
        let on_course = match self.goal_state {
            GoalState::None => agent.is_placed(),
            GoalState::Cancelled => false,
            GoalState::Given { reachable, .. } | GoalState::Returning(reachable) => agent.ends_at(reachable),
        };
        on_course.then(|| agent.arrival())
    }

    /// Whether a replan may give it another trajectory now.
    pub fn may_be_planned(&self, now: f64) -> bool {
        self.answers_to_the_fleet()
            && now >= self.conduct.halts_until
            && !(self.sensing.is_obstructed() && self.conduct.hold_up.is_some_and(|it| now < it.patience))
            && self.conduct.stall().is_none_or(|stall| now >= stall.next_try)
    }

    /// Whether the fleet cannot count on it to go where it is sent.
    pub fn is_immobile(&self) -> bool {
        !self.answers_to_the_fleet() || self.conduct.stall().is_some()
    }

    /// Whether its controller would not drive it anywhere.
    pub fn must_stand(&self) -> bool {
        self.is_held || self.sensing.scanner_fault().is_some() || self.grant.is_halted
    }

    fn answers_to_the_fleet(&self) -> bool {
        !self.phase.is_silent() && !self.must_stand() && self.conduct.by_hand.is_none()
    }

    /// Whether it may be given another trajectory for the sake of something other than its own goal.
    pub fn yields(&self, agent: &Agent, now: f64, config: &Config) -> bool {
        !self.is_immobile()
            && !self.passage.is_docked
            && self.may_be_planned(now)
            && (config.step_aside || self.arrival(agent).is_none_or(|it| it > now))
    }

    pub fn set_goal(&mut self, goal: Goal, reachable: Goal, id: u64, now: f64, agent: &Agent) {
        let (before, moved) = (self.goal(), self.destination() != Some(reachable));
        self.goal_state = GoalState::Given { goal, reachable, id };
        if moved || before.is_none() {
            self.history.note_goal(id, now);
            self.conduct.shunned.clear();
            self.handle(Event::NewGoal, agent);
        }
        if before != Some(goal) && self.arrival(agent).is_some() {
            let outbox = &mut self.outbox;
            outbox.trajectory_is_news |= !outbox.driven || before.and_then(|it| it.heading) != goal.heading;
            outbox.driven = true;
        }
    }

    pub fn cancel(&mut self, now: f64, agent: &Agent) {
        if let Some(goal) = self.goal() {
            let moving = agent.is_placed() && agent.arrival() > now;
            self.outbox.trajectory_is_news |=
                goal.heading.is_some() && self.arrival(agent).is_some() && !moving;
            self.grant.is_called_off = true;
            self.goal_state = if moving { GoalState::Cancelled } else { GoalState::None };
            self.handle(Event::Cancelled, agent);
        }
    }

    /// Something else has moved it. Unless it has a goal that somebody still wants, it is not to drive back.
    pub fn leave_where_it_is(&mut self) {
        if self.is_complete || self.goal().is_none() {
            self.goal_state = GoalState::None;
        }
    }

    /// Forgets all but what the robot and its watchers have been told, and whether it is held.
    pub fn start_afresh(&mut self) {
        let Outbox { driven, told, told_restriction, .. } = std::mem::take(&mut self.outbox);
        let outbox = Outbox { driven, told, told_restriction, ..Outbox::default() };
        *self = Self { outbox, is_held: self.is_held, ..Self::default() };
    }

    /// Gives the robot, which is in place `robot` of the schedule, a new trajectory.
    pub fn follow(
        &mut self,
        trajectory: &Trajectory,
        schedule: &mut Schedule,
        robot: usize,
        now: f64,
        config: &Config,
    ) {
        let old = schedule.agents[robot].clone();
        let past = now - config.headway.max(config.odometry_timeout) - SPARE_PAST;
        schedule.set_trajectory(robot, &trajectory.since(past.max(trajectory.first().time)));
        let new = &schedule.agents[robot];
        let same = old.is_placed() && old.trajectory.since(now) == new.trajectory.since(now);
        let is_sent = trajectory.last().time > now || (self.goal().is_some() && self.arrival(new).is_some());
        let was_driven = self.outbox.driven;
        self.outbox.driven |= is_sent;
        if self.outbox.driven && !(same && was_driven) {
            self.outbox.trajectory_is_news = true;
            self.sensing.note_replaced(now, &old);
        }
        self.braking = self.braking.filter(|_| same);
        self.conduct.taken_up_at = self.conduct.taken_up_at.filter(|_| same);
        self.outlook.expire();
    }
}
