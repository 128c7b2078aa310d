//! What the fleet gives out, and what it lets be seen.

use super::input::check_clearance;
use super::member::{Member, Mission, Threat};
use super::motion::{place, same_place, since};
use super::{Config, Diagnostics, Fleet, Output, Reason, RobotStatus, RobotView, State};
use crate::geometry::FreeSpace;
use crate::problem::{Obstacle, Scenario};

impl Fleet {
    /// All that has changed since the last call. Pass the trajectories on together: they are one plan.
    pub fn take_outputs(&mut self) -> Vec<Output> {
        let mut outputs = Vec::from_iter(std::mem::take(&mut self.restarted).then_some(Output::Restarted));
        outputs.extend(self.warnings.drain(..).map(Output::Warning));
        self.plans += u64::from(self.members.iter().any(|member| member.trajectory_is_news));
        for (member, robot) in self.members.iter_mut().zip(&self.config.robots) {
            if let (true, Some(trajectory)) =
                (std::mem::take(&mut member.trajectory_is_news), &member.trajectory)
            {
                outputs.push(Output::Trajectory {
                    robot: robot.name.clone(),
                    plan_id: self.plans,
                    trajectory: since(trajectory, self.now),
                    heading: member.arrival().and(member.goal()).and_then(|goal| goal.heading),
                });
            }
        }
        for (member, robot) in self.members.iter_mut().zip(&self.config.robots) {
            if member.told.as_ref() != Some(&member.status) {
                member.told = Some(member.status.clone());
                outputs.push(Output::Status { robot: robot.name.clone(), status: member.status.clone() });
            }
        }
        outputs
    }

    /// The robots and the settings.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The regions that it plans on.
    pub fn regions(&self) -> Option<&FreeSpace> {
        self.floor.as_ref().map(|floor| &floor.space)
    }

    /// The obstacles with their predicted motion, on the fleet's clock.
    pub fn obstacles(&self) -> impl Iterator<Item = &Obstacle> {
        self.tracker.current.iter().map(|prediction| &prediction.obstacle)
    }

    /// The robots, in the order of the configuration.
    pub fn robots(&self) -> impl Iterator<Item = RobotView<'_>> {
        (0..self.members.len()).map(|place| self.view(place))
    }

    /// The robot of this name.
    pub fn robot(&self, name: &str) -> Option<RobotView<'_>> {
        self.place_of(name).ok().map(|place| self.view(place))
    }

    /// Figures on its health.
    pub fn diagnostics(&self, now: f64) -> Diagnostics {
        let count = |state: State| self.members.iter().filter(|it| it.status.state == state).count();
        let robots = self.members.iter().zip(&self.config.robots);
        let stale = robots.filter(|(member, _)| member.is_stale(now, self.config.odometry_timeout));
        Diagnostics {
            p99_replan: self.tally.p99_replan(),
            blocked: count(State::Blocked),
            in_danger: count(State::InDanger),
            stale_odometry: stale.map(|(_, robot)| robot.name.clone()).collect(),
            stale_obstacles: self.tracker.is_silent(now, self.config.obstacle_timeout),
            has_regions: self.floor.is_some(),
            ..self.tally.totals.clone()
        }
    }

    /// What the planner was last asked. Its time 0 is when the planned part of the trajectories begins, its
    /// radii include the margins, and the robots that were not being planned are among its obstacles.
    pub fn last_request(&self) -> Option<&Scenario> {
        self.last_request.as_ref()
    }

    /// The last such request that had no plan.
    pub fn last_failure(&self) -> Option<&Scenario> {
        self.last_failure.as_ref()
    }

    fn view(&self, place: usize) -> RobotView<'_> {
        let (member, robot) = (&self.members[place], &self.config.robots[place]);
        let planned = member.trajectory.as_ref().map(|trajectory| trajectory.position(self.now));
        let measured = member.odometry.filter(|_| !member.is_stale(self.now, self.config.odometry_timeout));
        RobotView {
            name: &robot.name,
            radius: robot.radius,
            position: measured.map(|odometry| odometry.position).or(planned).or(robot.start),
            goal: member.goal(),
            trajectory: member.trajectory.as_ref(),
            status: &member.status,
        }
    }

    pub(super) fn update_statuses(&mut self) {
        for place in 0..self.members.len() {
            if let Some(status) = self.status(place) {
                self.members[place].status = status;
            }
        }
    }

    /// A robot's status, or nothing while a replan has yet to decide it.
    fn status(&self, robot: usize) -> Option<RobotStatus> {
        let member = &self.members[robot];
        let goal_id = if let Mission::Go { id, .. } = member.mission { id } else { 0 };
        let arrival = member.arrival().filter(|_| goal_id > 0);
        let failure = member.failure.as_ref().filter(|_| arrival.is_none());
        let (state, reason, mut message) = if let Some(threat) = self.danger(member) {
            (State::InDanger, failure.map(|it| it.status.into()), self.describe_danger(robot, threat))
        } else if goal_id == 0 {
            (State::Idle, None, String::new())
        } else if let Some(lack) = self.lack(robot) {
            (State::Blocked, Some(lack.0), lack.1)
        } else if let Some(failure) = failure {
            (State::Blocked, Some(failure.status.into()), failure.message.clone())
        } else if arrival.is_some() {
            (if self.has_arrived(robot) { State::Arrived } else { State::Moving }, None, String::new())
        } else if member.status.state == State::InDanger {
            (State::Moving, None, String::new())
        } else {
            return None;
        };
        if state == State::InDanger && member.status.state == state {
            // The place changes with every report of the tracker, and the danger does not.
            message.clone_from(&member.status.message);
        } else {
            message = self.with_notes(member, message);
        }
        Some(RobotStatus { state, reason, message, arrival, goal_id })
    }

    /// The obstacle that a robot cannot be kept clear of.
    fn danger<'a>(&self, member: &'a Member) -> Option<&'a Threat> {
        let helpless = member.cornered || self.floor.is_none() || !member.yields(self.now, &self.config);
        member.imminent.as_ref().or(member.threat.as_ref().filter(|_| helpless))
    }

    fn describe_danger(&self, robot: usize, Threat { obstacle, time, .. }: &Threat) -> String {
        let spot =
            self.members[robot].trajectory.as_ref().map(|it| place(it.position(*time))).unwrap_or_default();
        let (name, ahead) = (&self.config.robots[robot].name, (time - self.now).max(0.0));
        format!("{name} cannot keep clear of {obstacle} at {spot}, in {ahead:.1} s")
    }

    /// The input without which a robot cannot be planned.
    fn lack(&self, robot: usize) -> Option<(Reason, String)> {
        let (member, name) = (&self.members[robot], &self.config.robots[robot].name);
        if self.floor.is_none() {
            Some((Reason::NoRegions, "there are no regions to plan on".into()))
        } else if member.trajectory.is_none() {
            Some((Reason::NoPose, format!("{name} has no odometry and no start")))
        } else if member.silent && member.arrival().is_none() {
            Some((Reason::NoPose, format!("{name} cannot be given a new trajectory")))
        } else {
            None
        }
    }

    /// Whether a robot's trajectory has ended, and its odometry does not say otherwise.
    fn has_arrived(&self, robot: usize) -> bool {
        let member = &self.members[robot];
        let confirmed = |arrival: f64| {
            let unmeasured = !member.silent && member.is_stale(self.now, self.config.odometry_timeout);
            unmeasured || member.odometry.is_none_or(|odometry| odometry.stamp >= arrival)
        };
        member.astray.is_none()
            && !member.unplaced
            && member.arrival().is_some_and(|arrival| arrival <= self.now && confirmed(arrival))
    }

    /// The message, with what else a person should know.
    fn with_notes(&self, member: &Member, message: String) -> String {
        let moved = match member.mission {
            Mission::Go { goal, target, .. } if !same_place(goal.position, target) => {
                let distance = (target - goal.position).norm();
                Some(format!(
                    "the goal is outside free space, and was moved {distance:.2} m to {}",
                    place(target)
                ))
            }
            _ => None,
        };
        let silent = member.silent.then(|| "its odometry is silent".into());
        let refusal = self.refused_floor.as_ref().and_then(|floor| {
            let error = check_clearance(floor.clearance, self.config.clearance()).err()?;
            Some(format!("the latest regions were refused, because {}", error.cause))
        });
        let parts = [Some(message).filter(|it| !it.is_empty()), moved, silent, refusal];
        parts.into_iter().flatten().collect::<Vec<String>>().join("; ")
    }
}
