//! The supervisor: the only part of the fleet that orders a stop, and the gate for all that a replan proposes.
//!
//! It runs at every poll, and never searches. Plans keep a headway that lets each robot stop behind any other. The
//! supervisor acts when the robots or the world do not keep to the plans.

mod agvs;
mod blackout;
mod caution;
mod conduct;
mod delays;
mod gate;
mod pace;
mod passing_order;
mod positions;
mod releases;
mod retiming;
mod stops;

use stgcs_core::geometry::{Point, Trajectory, tolerance::SPLICE};
use stgcs_core::problem::Goal;
use stgcs_core::schedule::{Agent, ClaimKind, Floors, Meeting, Schedule, Start};

pub(super) use blackout::OutOfTouch;

use super::doors::Doors;
use super::member::{Braking, GoalState, Member};
use super::phase::{Event, Phase};
use super::threats::find_threats;
use super::{Config, POLL_PERIOD};

/// The safety rules. A test switches one off to show that it is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    /// A robot that is off its trajectory is taken up where it is.
    TakeUpStrays,
    /// Whoever would run into a robot that has been stopped is stopped too.
    StopThoseBehind,
    /// Nobody drives up to a place that a robot with overdue odometry has not been seen to leave.
    WaitForOverdue,
    /// All that was released to a silent robot stays reserved.
    ReserveSilentRoutes,
    /// Nobody drives where a robot that has just fallen silent may have been taken by hand.
    GiveRoomToSilent,
    /// A robot brakes for an obstacle or a new wall without waiting for a plan.
    BrakeAtOnce,
    /// A robot does not set off towards somebody who is walking past it.
    LetWalkersPass,
    /// A plan is adopted only as far as it is still safe.
    CheckPlans,
    /// A robot enters a guarded zone only if that is really open, has room, and can be left again.
    KeepGates,
    /// An AGV, or a robot behind one, goes on only once those who are due there first have really passed.
    KeepPassingOrder,
}

/// The supervisor at work on a fleet, at one instant.
pub(super) struct Supervisor<'a> {
    pub config: &'a Config,
    pub members: &'a mut [Member],
    pub schedule: &'a mut Schedule,
    pub floor: Option<&'a Floors>,
    pub doors: &'a Doors,
    pub now: f64,
    /// The time from which a job that began now could change trajectories.
    pub commit: f64,
    /// Whether every robot is to stand.
    pub holding: bool,
    pub switched_off: &'a [Rule],
    pub warnings: Vec<String>,
    /// The robots whose reservations it has changed, and for which it has yet to clear the way.
    pub disturbed: Vec<usize>,
    /// Whether it has changed any.
    pub acted: bool,
}

impl Supervisor<'_> {
    /// Looks at every robot, and stops those that must stop.
    pub fn watch(&mut self) {
        let config = self.config;
        let timed = || (0..config.robots.len()).filter(|&it| !config.robots[it].is_agv);
        timed().for_each(|robot| self.notice_fading(robot));
        timed().for_each(|robot| self.locate(robot));
        (0..config.robots.len())
            .filter(|&it| config.robots[it].is_agv)
            .for_each(|robot| self.locate_agv(robot));
        let silent: Vec<usize> =
            (0..self.members.len()).filter(|&it| self.members[it].phase().is_silent()).collect();
        let unnoticed: Vec<usize> =
            silent.iter().copied().filter(|&it| self.may_be_moved_unheard(it)).collect();
        find_threats(self.members, self.schedule, self.now, self.commit, self.config);
        for robot in 0..self.members.len() {
            if self.keeps(Rule::BrakeAtOnce) && self.must_brake(robot) {
                self.brake_after(self.emergency_delay(robot), robot, Braking::Full);
            }
            self.cut_stop_short(robot);
            self.withhold(robot);
            if self.keeps(Rule::GiveRoomToSilent) {
                self.give_room_to_silent_robots(robot, &unnoticed);
            }
            if self.keeps(Rule::StopThoseBehind) {
                self.mind_silent_robots(robot, &silent);
            }
            if self.keeps(Rule::WaitForOverdue) && !config.robots[robot].is_agv {
                self.guard_overdue(robot);
            }
        }
        self.keep_gates();
        self.clear_the_way();
        self.keep_passing_order();
        find_threats(self.members, self.schedule, self.now, self.commit, self.config);
    }

    /// Gives robots the trajectories that were `planned` for them, as far as those are safe together with all the
    /// others as they are now. Returns the `candidates` that have theirs.
    pub fn admit(&mut self, planned: &Schedule, mut candidates: Vec<usize>) -> Vec<usize> {
        candidates.retain(|&robot| {
            !self.undoes_a_stop(robot, &planned.agents[robot].trajectory) && !self.is_being_moved(robot)
        });
        let mut trial = self.schedule.clone();
        let mut put_off = Vec::new();
        for &robot in &candidates {
            let later = self.put_off(&planned.agents[robot]);
            trial.set_trajectory(robot, later.as_ref().unwrap_or(&planned.agents[robot].trajectory));
            put_off.extend(later.map(|_| robot));
        }
        while self.keeps(Rule::CheckPlans) {
            // The plan has the headway to every robot that is as the job saw it.
            let counts = |robot: usize, Meeting { other, kind, .. }| {
                matches!(kind, ClaimKind::Route | ClaimKind::Silent { .. })
                    || put_off.contains(&robot)
                    || !(candidates.contains(&other)
                        || trial.agents[other].reserves_the_same(&planned.agents[other]))
            };
            let is_unsafe = |&robot: &usize| {
                let from = planned.agents[robot].changed.unwrap_or(self.now);
                trial.meetings(robot, &trial.agents[robot].trajectory, from).any(|it| counts(robot, it))
            };
            let Some(place) = candidates.iter().position(is_unsafe) else { break };
            let robot = candidates.remove(place);
            trial.agents[robot] = self.schedule.agents[robot].clone();
        }
        candidates.iter().for_each(|&robot| self.hand_over(robot, &trial.agents[robot].trajectory));
        candidates
    }

    /// Whether a plan would take a base out of an emergency stop, only for it to be braked again at once.
    fn undoes_a_stop(&self, robot: usize, plan: &Trajectory) -> bool {
        let agent = &self.schedule.agents[robot];
        self.members[robot].braking == Some(Braking::Full)
            && agent.vehicle.base.is_some()
            && self.drives_into_obstacle(robot, plan)
    }

    /// The plan of a parked robot, moved later if it came back too late for the robot to set off on time.
    fn put_off(&self, Agent { trajectory, start, .. }: &Agent) -> Option<Trajectory> {
        let Start::Early(early) = *start else { return None };
        let soonest = self.now + self.config.delivery_time + self.config.lookahead;
        let departure = trajectory.standing_until(early);
        let moved = || trajectory.since(departure).shifted(soonest - departure, Point::zeros());
        (departure < soonest).then(|| trajectory.until(departure).followed_by(&moved()))
    }

    /// Stops a robot whose trajectory cannot stay as it is, and for which a replan has found no other.
    pub fn give_up_on(&mut self, robot: usize) {
        match self.members[robot].phase() {
            Phase::Astray => self.take_up(robot),
            _ => match self.stop_beyond_zones(robot) {
                Some(stop) => self.order(robot, &stop, Event::Stopped, None),
                None => self.brake(robot, Braking::Gentle),
            },
        }
    }

    fn keeps(&self, rule: Rule) -> bool {
        !self.switched_off.contains(&rule)
    }

    /// Whether a robot will drive into an obstacle or a wall before a plan could stop it.
    fn must_brake(&self, robot: usize) -> bool {
        let (member, agent) = (&self.members[robot], &self.schedule.agents[robot]);
        if member.braking == Some(Braking::Full) || agent.arrival() <= self.now {
            return false;
        }
        let wall = match *member.phase() {
            Phase::Unfit { wall } | Phase::Silent { wall: Some(wall) } => Some(wall),
            _ => None,
        };
        let threatened = member.outlook.is_met || member.outlook.imminent.is_some();
        wall.is_some_and(|time| self.is_too_soon(robot, &agent.trajectory, time))
            || (threatened && self.drives_into_obstacle(robot, &agent.trajectory))
    }

    /// Whether a `time` comes before a plan could stop a robot that is on `trajectory`.
    fn is_too_soon(&self, robot: usize, trajectory: &Trajectory, time: f64) -> bool {
        time <= self.schedule.agents[robot].vehicle.stop(trajectory, self.commit + POLL_PERIOD).last().time
    }

    /// Whether a robot on `trajectory` would drive into an obstacle that soon, and an emergency stop would help.
    fn drives_into_obstacle(&self, robot: usize, trajectory: &Trajectory) -> bool {
        let vehicle = &self.schedule.agents[robot].vehicle;
        let drives_into = |from| {
            let contact = self.schedule.drives_into_obstacle(robot, trajectory, from);
            contact.is_some_and(|time| self.is_too_soon(robot, trajectory, time))
        };
        // If it is braking as hard as it can already, only what it does afterwards can be helped.
        let can_be_helped = || {
            let halt = vehicle.emergency_stop(trajectory, self.now + self.emergency_delay(robot)).last();
            let halts = (trajectory.position(halt.time) - halt.position).norm() < SPLICE
                && (vehicle.base.is_some() || trajectory.velocity(halt.time) == Point::zeros());
            !halts || drives_into(halt.time)
        };
        // As long as the latest stop that a plan could make keeps clear, there is time for a plan that only slows down.
        let has_time = || {
            let stop = vehicle.stop(trajectory, self.commit + 2.0 * POLL_PERIOD);
            self.schedule.drives_into_obstacle(robot, &stop, self.now).is_none()
        };
        drives_into(self.now) && !has_time() && can_be_helped()
    }

    /// How soon an emergency stop can begin. The follower reads one latency ahead, so it brakes as soon as it has that.
    fn emergency_delay(&self, robot: usize) -> f64 {
        self.config.delivery_time.max(self.config.latency(robot))
    }

    /// Changes a robot's trajectory with no regard for the others, for whom the way must then be cleared.
    fn order(&mut self, robot: usize, trajectory: &Trajectory, event: Event, braking: Option<Braking>) {
        self.hand_over(robot, trajectory);
        self.members[robot].braking = braking;
        self.tell(robot, event);
        self.disturbed.push(robot);
    }

    fn hand_over(&mut self, robot: usize, trajectory: &Trajectory) {
        let (member, agent) = (&mut self.members[robot], &self.schedule.agents[robot]);
        if matches!(member.goal_state, GoalState::None)
            && member.braking.is_none()
            && agent.arrival() > self.now
        {
            member.goal_state = GoalState::Returning(Goal::end_of(&agent.trajectory));
        }
        member.follow(trajectory, self.schedule, robot, self.now, self.config);
        self.acted = true;
    }

    fn tell(&mut self, robot: usize, event: Event) {
        self.members[robot].handle(event, &self.schedule.agents[robot]);
    }
}
