//! What the fleet gives out, and what it lets be seen.

use stgcs_core::coordination::{Request, place};
use stgcs_core::geometry::{FreeSpace, tolerance::SPLICE};
use stgcs_core::problem::{Obstacle, Scenario};
use stgcs_core::schedule::Queue;

use super::input::check_clearance;
use super::member::{GoalState, Member};
use super::outlook::Threat;
use super::phase::Phase;
use super::{
    Config, Diagnostics, Fleet, HEADING_TOLERANCE, Odometry, Output, QueuePlace, Reason, RobotStatus,
    RobotView, State,
};

impl Fleet {
    /// All that has changed since the last call. Pass the trajectories on together: they are one plan.
    pub fn take_outputs(&mut self) -> Vec<Output> {
        let mut outputs = Vec::from_iter(std::mem::take(&mut self.restarted).then_some(Output::Restarted));
        outputs.extend(self.warnings.drain(..).map(Output::Warning));
        self.plans += u64::from(self.members.iter().any(|member| member.outbox.trajectory_is_news));
        for (member, agent) in self.members.iter_mut().zip(&self.schedule.agents) {
            if std::mem::take(&mut member.outbox.trajectory_is_news) && agent.is_placed() {
                outputs.push(Output::Trajectory {
                    robot: agent.vehicle.name.clone(),
                    plan_id: self.plans,
                    trajectory: agent.trajectory.since(self.now),
                    heading: member.arrival(agent).and(member.goal()).and_then(|goal| goal.heading),
                });
            }
        }
        for (outbox, robot) in self.members.iter_mut().map(|it| &mut it.outbox).zip(&self.config.robots) {
            if outbox.told.as_ref() != Some(&outbox.status) {
                outbox.told = Some(outbox.status.clone());
                outputs.push(Output::Status { robot: robot.name.clone(), status: outbox.status.clone() });
            }
        }
        outputs
    }

    /// The robots and the settings.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The regions that it plans on. Robots that are smaller than the largest may have more room.
    pub fn regions(&self) -> Option<&FreeSpace> {
        self.floor.as_ref().map(|floor| floor.spaces.common())
    }

    /// The regions of a robot with this radius, its tracking margin included.
    pub fn regions_for(&self, radius: f64) -> Option<&FreeSpace> {
        self.floor.as_ref().map(|floor| floor.spaces.of(radius))
    }

    /// The obstacles with their predicted motion, on the fleet's clock.
    pub fn obstacles(&self) -> impl Iterator<Item = &Obstacle> {
        self.schedule.obstacles.iter().map(|prediction| &prediction.obstacle)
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
        let count = |state: State| self.members.iter().filter(|it| it.outbox.status.state == state).count();
        let robots = self.members.iter().zip(&self.config.robots);
        let stale = robots.filter(|(member, _)| {
            member.phase().is_silent() || member.sensing.is_stale(now, self.config.odometry_timeout)
        });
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
    ///
    /// Once it is saved, `stgcs plan` replays it. A suffix on an obstacle's name marks what was added for a body:
    ///
    /// | Name | What it reserves |
    /// |---|---|
    /// | `r1 (+0.40 s)`, `r1 (-0.40 s)` | The headway |
    /// | `r1 (held up)` | A spot that the robot may not have left |
    /// | `r1 (silent)` | A place on the route of a silent robot |
    /// | `walker (berth)` | The inflation of an obstacle that spoilt the last plan |
    /// | `r1 (parting)` | A smaller disc for the first 2 s, where the body already covers a start |
    pub fn last_request(&self) -> Option<&Scenario> {
        self.last_request.as_deref().map(Request::scenario)
    }

    /// The last such request that had no plan.
    pub fn last_failure(&self) -> Option<&Scenario> {
        self.last_failure.as_deref().map(Request::scenario)
    }

    fn view(&self, place: usize) -> RobotView<'_> {
        let (member, robot, agent) =
            (&self.members[place], &self.config.robots[place], &self.schedule.agents[place]);
        let trajectory = agent.is_placed().then_some(&*agent.trajectory);
        let planned = trajectory.map(|trajectory| trajectory.position(self.now));
        let measured =
            member.sensing.last.filter(|_| !member.sensing.is_stale(self.now, self.config.odometry_timeout));
        RobotView {
            name: &robot.name,
            radius: robot.radius,
            position: measured.map(|odometry| odometry.position).or(planned).or(robot.start),
            goal: member.goal(),
            trajectory,
            status: &member.outbox.status,
            queue: match *member.phase() {
                Phase::Partway { queue: Some(Queue { head, ahead }), .. } => Some(QueuePlace {
                    number: ahead,
                    last_moved: self.members[head].goal().map(|_| self.schedule.agents[head].arrival()),
                }),
                _ => None,
            },
        }
    }

    pub(super) fn update_statuses(&mut self) {
        for place in 0..self.members.len() {
            if let Some(status) = self.status(place) {
                self.members[place].outbox.status = status;
            }
        }
    }

    /// A robot's status, or nothing while a replan has yet to decide it.
    fn status(&self, robot: usize) -> Option<RobotStatus> {
        let (member, before) = (&self.members[robot], &self.members[robot].outbox.status);
        let goal_id = if let GoalState::Given { id, .. } = member.goal_state { id } else { 0 };
        let arrival = member.arrival(&self.schedule.agents[robot]).filter(|_| goal_id > 0);
        let failure = if let Phase::Blocked { failure, .. } = member.phase() { Some(failure) } else { None };
        let (state, reason, mut message) = if let Some(threat) = self.danger(robot) {
            (State::InDanger, failure.map(|it| it.status.into()), self.describe_danger(robot, threat))
        } else if goal_id == 0 {
            (State::Idle, None, String::new())
        } else if self.floor.is_some() && arrival.is_some_and(|arrival| self.has_arrived(robot, arrival)) {
            (State::Arrived, None, String::new())
        } else if let Some((reason, message)) = self.hindrance(robot, arrival) {
            (State::Blocked, Some(reason), message)
        } else if let Some(failure) = failure {
            (State::Blocked, Some(failure.status.into()), failure.message.clone())
        } else if let Phase::Partway { queue: Some(queue), .. } = *member.phase() {
            (State::Blocked, Some(Reason::GoalOccupied), self.describe_queue(robot, queue))
        } else if let Phase::Partway { .. } = member.phase() {
            (State::Moving, None, "its route is planned a stretch at a time".into())
        } else if arrival.is_some()
            || before.state == State::InDanger
            || (before.state, before.goal_id) == (State::Arrived, goal_id)
        {
            (State::Moving, None, String::new())
        } else {
            return None;
        };
        if state == State::InDanger && before.state == state {
            // The place changes with every report of the tracker, and the danger does not.
            message.clone_from(&before.message);
        } else {
            message = self.with_notes(member, message);
        }
        Some(RobotStatus { state, reason, message, arrival, goal_id })
    }

    /// The obstacle that a robot cannot be kept clear of.
    fn danger(&self, robot: usize) -> Option<&Threat> {
        let (member, outlook) = (&self.members[robot], &self.members[robot].outlook);
        let helpless = |_: &&Threat| {
            let yields = member.yields(&self.schedule.agents[robot], self.now, &self.config);
            outlook.cornered || self.floor.is_none() || self.hold().is_some() || !yields
        };
        outlook.imminent.as_ref().or(outlook.threat.as_ref().filter(helpless))
    }

    fn describe_danger(&self, robot: usize, Threat { obstacle, time, .. }: &Threat) -> String {
        let spot = place(self.schedule.agents[robot].trajectory.position(*time));
        let (name, ahead) = (&self.config.robots[robot].name, (time - self.now).max(0.0));
        format!("{name} cannot keep clear of {obstacle} at {spot}, in {ahead:.1} s")
    }

    fn describe_queue(&self, robot: usize, Queue { head, ahead }: Queue) -> String {
        let [name, head] = [robot, head].map(|it| &self.config.robots[it].name);
        let goal = self.members[robot].destination().map(|it| place(it.position)).unwrap_or_default();
        format!(
            "the goal of {name} at {goal} is taken by {head}; {name} is number {ahead} in the queue for it"
        )
    }

    /// Why a robot cannot be planned at all.
    fn hindrance(&self, robot: usize, arrival: Option<f64>) -> Option<(Reason, String)> {
        let (member, name) = (&self.members[robot], &self.config.robots[robot].name);
        Some(match (member.phase(), self.hold()) {
            _ if self.floor.is_none() => (Reason::NoRegions, "there are no regions to plan on".into()),
            (Phase::Unplaced, _) => (Reason::NoPose, format!("{name} has no odometry and no start")),
            (_, Some(Reason::Paused)) => (Reason::Paused, "the fleet is paused".into()),
            (_, Some(Reason::NoPose)) => (
                Reason::NoPose,
                format!("the fleet is held until the position of {} is known", self.missing.as_ref()?),
            ),
            (_, Some(reason)) => (reason, "the fleet is held until the tracker is heard".into()),
            (Phase::Silent { .. }, _) if arrival.is_none() => {
                (Reason::NoPose, format!("{name} cannot be given a new trajectory"))
            }
            _ => return None,
        })
    }

    /// Whether a robot's trajectory has reached its goal, at `arrival`, and its odometry has confirmed that. A base
    /// must also stand, and face as it was asked to. Only a robot that is not known to report arrives by the clock.
    fn has_arrived(&self, robot: usize, arrival: f64) -> bool {
        let (member, agent) = (&self.members[robot], &self.schedule.agents[robot]);
        let (sensing, before) = (&member.sensing, &member.outbox.status);
        let faces = |odometry: &Odometry| {
            member.goal().is_some_and(|goal| goal.heading.is_none())
                || odometry.heading_error(&agent.trajectory).is_none_or(|error| error <= HEADING_TOLERANCE)
        };
        let confirms = |odometry: Odometry| {
            odometry.stamp >= arrival
                && (agent.vehicle.base.is_none() || (odometry.is_standing() && faces(&odometry)))
        };
        let unmeasured = !member.phase().is_silent()
            && (sensing.last.is_none() || sensing.is_stale(self.now, self.config.odometry_timeout));
        let already =
            before.state == State::Arrived && before.arrival == Some(arrival) && sensing.last.is_some();
        *member.phase() != Phase::Astray
            && arrival <= self.now
            && (already || unmeasured || sensing.last.is_some_and(confirms))
    }

    /// The message, with what else a person should know.
    fn with_notes(&self, member: &Member, message: String) -> String {
        let moved = match member.goal_state {
            GoalState::Given { goal, reachable, .. }
                if (reachable.position - goal.position).norm() > SPLICE =>
            {
                let distance = (reachable.position - goal.position).norm();
                Some(format!(
                    "the goal is outside free space, and was moved {distance:.2} m to {}",
                    place(reachable.position)
                ))
            }
            _ => None,
        };
        let silent = member.phase().is_silent().then(|| "its odometry is silent".into());
        let refusal = self.refused_floor.as_ref().and_then(|floor| {
            let error = check_clearance(floor.clearance, self.config.clearance()).err()?;
            Some(format!("the latest regions were refused, because {}", error.cause))
        });
        let parts = [Some(message).filter(|it| !it.is_empty()), moved, silent, refusal];
        parts.into_iter().flatten().collect::<Vec<String>>().join("; ")
    }
}
