//! Each robot's status.

use stgcs_core::coordination::place;
use stgcs_core::geometry::tolerance::SPLICE;
use stgcs_core::problem::{Failure, Status};
use stgcs_core::schedule::Queue;

use super::conduct::HoldUp;
use super::input::check_clearance;
use super::member::GoalState;
use super::outlook::Threat;
use super::phase::Phase;
use super::{Fleet, HEADING_TOLERANCE, Odometry, Reason, RobotStatus, State};

impl Fleet {
    pub(super) fn update_statuses(&mut self) {
        for place in 0..self.members.len() {
            self.watch_wait(place);
            if let Some(status) = self.status(place) {
                self.members[place].outbox.status = status;
            }
        }
    }

    /// A robot's status, or nothing while a replan has yet to decide it.
    fn status(&self, robot: usize) -> Option<RobotStatus> {
        let (member, before) = (&self.members[robot], &self.members[robot].outbox.status);
        let goal_id = if let GoalState::Given { id, .. } = member.goal_state { id } else { 0 };
        let mut arrival = member.arrival(&self.schedule.agents[robot]).filter(|_| goal_id > 0);
        let failure = if let Phase::Blocked { failure, .. } = member.phase() { Some(failure) } else { None };
        let (state, reason, mut message) = if let Some(threat) = self.danger(robot) {
            (State::InDanger, failure.map(|it| it.status.into()), self.describe_danger(robot, threat))
        } else if goal_id == 0 {
            (State::Idle, None, String::new())
        } else if self.floor.is_some() && arrival.is_some_and(|arrival| self.has_arrived(robot, arrival)) {
            (State::Arrived, None, String::new())
        } else if let Some((reason, message)) = self.hindrance(robot) {
            arrival = None;
            (State::Blocked, Some(reason), message)
        } else if let Some(failure) = failure.filter(|it| self.goes_to_look(robot, it)) {
            (State::Moving, None, failure.message.clone())
        } else if let Some(failure) = failure {
            let (reason, message) = self.describe_failure(failure);
            (State::Blocked, Some(reason), message)
        } else if let Phase::Partway { queue: Some(queue), .. } = *member.phase() {
            (State::Blocked, Some(Reason::GoalOccupied), self.describe_queue(robot, queue))
        } else if let Some(cause) = member.wait.cause.as_ref().filter(|_| {
            arrival.is_some()
                || before.goal_id == goal_id
                || matches!(member.phase(), Phase::Partway { .. })
                || member.wait.is_long(self.now)
        }) {
            (State::Moving, None, format!("{} waits for {cause}", self.config.robots[robot].name))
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
            message = self.with_notes(robot, message, reason);
        }
        Some(RobotStatus { state, reason, message, arrival, goal_id })
    }

    /// Whether a robot is still on its way to the remembered thing that blocks it, which may have gone.
    fn goes_to_look(&self, robot: usize, failure: &Failure) -> bool {
        let mut things = self.schedule.obstacles.iter().filter(|it| it.is_remembered);
        self.schedule.agents[robot].arrival() > self.now
            && things.any(|it| failure.blockers.first() == Some(&it.obstacle.name))
    }

    /// The obstacle that a robot cannot be kept clear of.
    fn danger(&self, robot: usize) -> Option<&Threat> {
        let (member, outlook) = (&self.members[robot], &self.members[robot].outlook);
        let helpless = |_: &&Threat| {
            let yields = member.yields(&self.schedule.agents[robot], self.now, &self.config);
            outlook.cornered || self.floor.is_none() || self.standstill().is_some() || !yields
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

    /// Why a replan failed. If a robot that is held is in the way, there is nothing wrong with the goal.
    fn describe_failure(&self, failure: &Failure) -> (Reason, String) {
        if let Some(door) = self.doors.stuck().find(|it| failure.blockers.contains(it)) {
            return (Reason::DoorShut, format!("it waits for the door {door}, which does not open"));
        }
        if let Some(door) = self.doors.stuck().next().filter(|_| failure.status == Status::NoPath) {
            return (Reason::NoPath, format!("{}; the door {door} does not open", failure.message));
        }
        let is_held = |name: &&String| self.place_of(name).is_ok_and(|place| self.members[place].is_held);
        match failure.blockers.iter().find(is_held) {
            Some(held) => (Reason::Held, format!("{}; {held} is held", failure.message)),
            None => (failure.status.into(), failure.message.clone()),
        }
    }

    /// Why a robot cannot be planned at all.
    fn hindrance(&self, robot: usize) -> Option<(Reason, String)> {
        let (member, name) = (&self.members[robot], &self.config.robots[robot].name);
        let fault = member.grant.fault(self.now);
        Some(match (member.phase(), self.standstill()) {
            _ if self.floor.is_none() => (Reason::NoRegions, "there are no regions to plan on".into()),
            _ if fault.is_some() => (Reason::VehicleFault, format!("{name} {}", fault?.1)),
            (Phase::Unplaced, _) => (Reason::NoPose, format!("{name} has no odometry and no start")),
            _ if member.is_held => (Reason::Held, format!("{name} is held")),
            (_, Some(Reason::Paused)) => (Reason::Paused, "the fleet is paused".into()),
            (_, Some(Reason::NoPose)) => (
                Reason::NoPose,
                format!("the fleet is held until the position of {} is known", self.missing.as_ref()?),
            ),
            (_, Some(reason)) => {
                let source = self.sources.awaited(self.now, &self.config)?;
                (reason, format!("the fleet is held until the tracker is heard on {source}"))
            }
            (Phase::Silent { .. }, _) => (Reason::NoPose, format!("it is not known where {name} is")),
            _ if member.grant.is_halted && member.grant.is_confirmed => {
                let position = place(member.grant.pose?.position);
                (Reason::Stalled, format!("{name} at {position} is told to move and does not"))
            }
            _ if member.conduct.by_hand.is_some() => {
                (Reason::DrivenByHand, format!("{name} moves though it is told to stand"))
            }
            _ => {
                if let Some(cause) = member.sensing.scanner_fault() {
                    return Some((Reason::NoScan, format!("{name} is stopped: {cause}")));
                }
                let HoldUp { position, .. } = member.conduct.hold_up.filter(|it| it.stall.is_some())?;
                let cause = if member.sensing.is_obstructed() {
                    ": its lidar shows something in its way"
                } else {
                    ""
                };
                (
                    Reason::Stalled,
                    format!("{name} at {} is told to move and does not{cause}", place(position)),
                )
            }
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
            // A silent robot's odometry has not been compared with its trajectory.
            !member.phase().is_silent()
                && odometry.stamp >= arrival
                && (agent.vehicle.base.is_none() || (odometry.is_standing() && faces(&odometry)))
        };
        let unmeasured = !member.phase().is_silent()
            && (sensing.last.is_none() || sensing.is_stale(self.now, self.config.odometry_timeout));
        // A goal that is sent again is not answered by the earlier arrival while something pushes the robot off it.
        let is_same = matches!(member.goal_state, GoalState::Given { id, .. } if id == before.goal_id);
        let already = before.state == State::Arrived
            && before.arrival == Some(arrival)
            && sensing.last.is_some_and(|it| is_same || !it.is_rolling());
        if self.config.robots[robot].is_agv {
            let faces =
                member.destination().and_then(|it| it.heading).is_none_or(|it| member.grant.faces(it));
            let stays = already && !member.grant.has_way_to_go();
            return arrival <= self.now && faces && (stays || member.grant.is_at_rest());
        }
        *member.phase() != Phase::Astray
            && arrival <= self.now
            && (already || unmeasured || sensing.last.is_some_and(confirms))
    }

    /// The message, with what else a person should know.
    fn with_notes(&self, robot: usize, message: String, reason: Option<Reason>) -> String {
        let (member, floor) =
            (&self.members[robot], self.regions_for(self.schedule.agents[robot].vehicle.radius));
        let moved = match member.goal_state {
            GoalState::Given { goal, reachable, .. }
                if (reachable.position - goal.position).norm() > SPLICE
                    && self.site().docking(goal, self.config.goal_tolerance).is_none()
                    && floor.is_none_or(|it| !it.contains(goal.position)) =>
            {
                let distance = (reachable.position - goal.position).norm();
                Some(format!(
                    "the goal is outside free space, and was moved {distance:.2} m to {}",
                    place(reachable.position)
                ))
            }
            _ => None,
        };
        let silent = match member.sensing.clock.lag() {
            // The figure is in the warning. Here it would change with every message.
            Some(lag) => Some(format!(
                "its clock is {}",
                if lag > 0.0 { "slow, or its odometry late" } else { "fast" }
            )),
            None => member.phase().is_silent().then(|| "its odometry is silent".into()),
        };
        let held = (member.is_held && reason != Some(Reason::Held)).then(|| "it is held".into());
        let blind =
            member.sensing.scanner_fault().filter(|_| reason != Some(Reason::NoScan)).map(String::from);
        let by_hand = member.conduct.by_hand.as_ref().map(|_| "it is taken to be driven by hand".into());
        let refusal = self.refused_floor.as_ref().and_then(|floor| {
            let error = check_clearance(floor.clearance, self.config.clearance()).err()?;
            Some(format!("the latest regions were refused, because {}", error.cause))
        });
        let fault = member.grant.fault(self.now).filter(|_| reason != Some(Reason::VehicleFault));
        let fault = fault.map(|(_, text)| format!("it {text}"));
        let parts =
            [Some(message).filter(|it| !it.is_empty()), moved, silent, fault, held, blind, by_hand, refusal];
        parts.into_iter().flatten().collect::<Vec<String>>().join("; ")
    }
}
