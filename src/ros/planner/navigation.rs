//! One robot's actions, with Nav2's habits: every goal is accepted, and a new one pre-empts the old.

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::std_msgs::msg::Header;
use r2r::stgcs_planner::action::Navigate::{Feedback, Result as Outcome};
use r2r::unique_identifier_msgs::msg::UUID;
use serde::Deserialize;

use super::action_server::{ActionRequest, ActionServer, Ending, fields};
use super::itinerary::Itinerary;
use super::nav2::{self, Action};
use super::odometry_point::OdometryPoint;
use super::{inputs, outputs};
use crate::fleet::{Fleet, Reason, RobotView, State};
use crate::ros::frames::Placement;
use crate::ros::parameters::Parameters;
use crate::ros::{Node, NodeError, messages};
use crate::{InputError, Point};

/// The most poses of one goal. Nav2's feedback counts them in 16 bits.
const MOST_POSES: usize = i16::MAX as usize;

/// A cancelled robot has been given its stop within this many seconds.
const TIME_TO_PLAN_A_STOP: f64 = 1.0;
/// A cancelled action ends this many seconds after that stop at the latest, whatever the robot does.
const TIME_TO_SETTLE: f64 = 2.0;

/// When an action goes on to its next pose, and when it gives up.
#[derive(Clone, Copy)]
pub(super) struct ActionSettings {
    /// How many seconds a robot may be blocked before its action is aborted.
    patience: f64,
    /// A queue moves as long as it has last done so within this many seconds.
    queue_patience: f64,
    /// How near a robot must come to a pose that is not its last.
    via_tolerance: f64,
    /// How many seconds a robot stands at a waypoint before it goes on.
    waypoint_pause: f64,
}

impl ActionSettings {
    pub(super) fn read(parameters: &mut Parameters) -> Result<Self, InputError> {
        Ok(Self {
            patience: parameters.amount("action_patience", 5.0)?,
            queue_patience: parameters.amount("queue_patience", 60.0)?,
            via_tolerance: parameters.amount("via_tolerance", 0.3)?,
            waypoint_pause: parameters.amount("waypoint_pause", 0.0)?,
        })
    }
}

/// The fields that the goals of the actions have between them.
#[derive(Default, Deserialize)]
#[serde(default)]
struct ActionGoal {
    pose: Option<PoseStamped>,
    poses: Vec<PoseStamped>,
    behavior_tree: String,
    goal_index: u32,
    number_of_loops: u32,
}

pub(super) struct Navigation {
    pub(super) robot: String,
    servers: Vec<(Action, ActionServer)>,
    running: Option<Running>,
    pub(super) point: OdometryPoint,
}

struct Running {
    /// The place of its server.
    server: usize,
    id: UUID,
    /// The fleet's number for the pose that the robot is going to.
    goal_id: u64,
    itinerary: Itinerary,
    /// Unknown until the clock runs.
    began: Option<f64>,
    blocked_since: Option<f64>,
    arrived_since: Option<f64>,
    stopping: Option<Stopping>,
}

/// A cancelled action's wait for its robot to come to rest.
struct Stopping {
    since: f64,
    /// When the wait ends anyway. It is known once the robot has been given its stop.
    deadline: Option<f64>,
}

impl Stopping {
    /// The action's result, once the wait is over. A robot that is driven by hand may never be at rest.
    fn outcome(&mut self, robot: &RobotView<'_>, now: f64) -> Option<Outcome> {
        if robot.is_at_rest {
            return Some(Outcome::default());
        }
        if now < self.since + TIME_TO_PLAN_A_STOP {
            return None;
        }
        let stop = robot.trajectory.map_or(now, |it| it.last().time.max(now));
        let is_overdue = now >= *self.deadline.get_or_insert(stop + TIME_TO_SETTLE);
        is_overdue.then(|| failure(Outcome::NONE as u16, "the robot has not been seen to stop".into()))
    }
}

impl Navigation {
    /// `event` is also given the place of the server that a request is for.
    pub(super) fn new<E: 'static>(
        node: &mut Node<E>,
        robot: &str,
        actions: &[Action],
        event: impl Fn(usize, ActionRequest) -> E + Copy + 'static,
    ) -> Result<Self, NodeError> {
        let mut servers = Vec::new();
        for (place, &action) in actions.iter().enumerate() {
            let name = format!("{robot}/{}", action.name());
            servers
                .push((action, ActionServer::new(node, &name, action.load()?, move |it| event(place, it))?));
        }
        if actions.contains(&Action::NavigateToPose) {
            nav2::appear_active(node, robot)?;
        }
        Ok(Self { robot: robot.into(), servers, running: None, point: OdometryPoint::default() })
    }

    pub(super) fn handle(
        &mut self,
        server: usize,
        request: ActionRequest,
        fleet: &mut Fleet,
        now: Option<f64>,
        place: impl Fn(&str, &Header) -> Result<Placement, String>,
    ) {
        match request {
            ActionRequest::Goal(request) => {
                let Some((id, goal)) = self.servers[server].1.accept(request, now.unwrap_or_default()) else {
                    return;
                };
                let itinerary = self.read(self.servers[server].0, goal, place);
                match itinerary.and_then(|it| Ok((send(&it, &mut self.point, fleet, &self.robot)?, it))) {
                    Ok((goal_id, itinerary)) => {
                        self.pre_empt();
                        let (blocked_since, arrived_since, stopping) = (None, None, None);
                        self.running = Some(Running {
                            server,
                            id,
                            goal_id,
                            itinerary,
                            began: now,
                            blocked_since,
                            arrived_since,
                            stopping,
                        });
                    }
                    Err(outcome) => {
                        log::warn!("dropped a goal for {}: {}", self.robot, outcome.error_msg);
                        self.conclude(server, &id, Ending::Aborted, outcome);
                    }
                }
            }
            ActionRequest::Cancel(request) => {
                if self.servers[server].1.cancel(request) {
                    self.stop_robot(fleet);
                    self.cancelled(now);
                }
            }
            ActionRequest::Result(request) => self.servers[server].1.ask_result(request),
        }
    }

    /// The poses of a goal, if all are good.
    fn read(
        &self,
        action: Action,
        ActionGoal { pose, poses, behavior_tree, goal_index, number_of_loops }: ActionGoal,
        place: impl Fn(&str, &Header) -> Result<Placement, String>,
    ) -> Result<Itinerary, Outcome> {
        if !behavior_tree.is_empty() {
            log::warn!("ignored the behaviour tree in a goal for {}", self.robot);
        }
        inputs::at_most(poses.len(), MOST_POSES, "poses").map_err(invalid)?;
        let has_waypoints = action == Action::FollowWaypoints;
        let read = |pose: &PoseStamped| {
            // Nav2 ignores the stamps of waypoints, which are often saved ones.
            let latest = messages::header(&pose.header.frame_id, 0.0);
            let placement = place(&self.robot, if has_waypoints { &latest } else { &pose.header })
                .map_err(|it| failure(Outcome::TF_ERROR as u16, it))?;
            let goal = inputs::goal(pose, placement).map_err(invalid)?;
            goal.validate(&self.robot).map(|()| goal).map_err(invalid)
        };
        let goals = pose.iter().chain(&poses).map(read).collect::<Result<_, _>>()?;
        let (itinerary, lack) = match has_waypoints {
            true => (
                Itinerary::stopping(goals, goal_index as usize, number_of_loops),
                format!("it has no waypoint {goal_index}"),
            ),
            false => (Itinerary::through(goals), "it has no poses".into()),
        };
        itinerary.ok_or_else(|| failure(nav2::NO_POSES, lack))
    }

    /// Goes on to the next pose, or ends the running goal if the robot has arrived, has been blocked for too long, or
    /// has stopped for a cancel.
    pub(super) fn follow(&mut self, fleet: &mut Fleet, now: f64, settings: ActionSettings) {
        let Some(running) = &mut self.running else { return };
        let Some(robot) = fleet.robot(&self.robot) else {
            return self.abandon("the robot has left the fleet");
        };
        let status = robot.status;
        running.began.get_or_insert(now);
        if let Some(stopping) = &mut running.stopping {
            if let Some(outcome) = stopping.outcome(&robot, now) {
                self.end(Ending::Cancelled, outcome);
            }
            return;
        }
        if status.goal_id != running.goal_id {
            return;
        }
        let has_arrived = status.state == State::Arrived;
        running.arrived_since = has_arrived.then(|| running.arrived_since.unwrap_or(now));
        running.blocked_since = is_stuck(&robot, now, settings).then(|| running.blocked_since.unwrap_or(now));
        let (axle, itinerary) = (robot.position, &mut running.itinerary);
        let passes = |it: &Itinerary| {
            it.is_passing()
                && axle.is_some_and(|at| (at - it.pose().position).norm() <= settings.via_tolerance)
        };
        let has_waypoints = self.servers[running.server].0 == Action::FollowWaypoints;
        let pause = if has_waypoints { settings.waypoint_pause } else { 0.0 };
        if passes(itinerary) || running.arrived_since.is_some_and(|since| now - since >= pause) {
            if !itinerary.advance() {
                return self.succeed(fleet);
            }
            while passes(itinerary) && itinerary.advance() {}
            match send(itinerary, &mut self.point, fleet, &self.robot) {
                Ok(id) => (running.goal_id, running.blocked_since, running.arrived_since) = (id, None, None),
                Err(outcome) => self.end(Ending::Aborted, outcome),
            }
        } else if running.blocked_since.is_some_and(|since| now - since >= settings.patience) {
            let place =
                if has_waypoints { format!("waypoint {}: ", itinerary.index()) } else { String::new() };
            let outcome = failure(error_code(status.reason), place + &status.message);
            self.stop_robot(fleet);
            self.end(Ending::Aborted, outcome);
        }
    }

    pub(super) fn report(&self, fleet: &Fleet, header: &Header, now: f64) {
        if let (Some(running), Some(robot)) = (&self.running, fleet.robot(&self.robot))
            && robot.status.goal_id == running.goal_id
        {
            let mut feedback = fields(feedback(fleet, &robot, running, &self.point, header, now));
            feedback["number_of_poses_remaining"] = running.itinerary.remaining().len().into();
            feedback["current_waypoint"] = running.itinerary.index().into();
            self.servers[running.server].1.report(&running.id, feedback);
        }
    }

    /// The robot's goal has been dropped at somebody's request. The action ends once the robot is at rest.
    pub(super) fn cancelled(&mut self, now: Option<f64>) {
        match (&mut self.running, now) {
            (Some(running), Some(now)) => {
                running.stopping.get_or_insert(Stopping { since: now, deadline: None });
                self.servers[running.server].1.begin_cancelling(&running.id);
            }
            // Nothing moves before the clock runs.
            _ => self.end(Ending::Cancelled, Outcome::default()),
        }
    }

    /// The robot has been given another goal.
    pub(super) fn pre_empt(&mut self) {
        if self.running.as_ref().is_some_and(|running| running.stopping.is_some()) {
            return self.end(Ending::Cancelled, Outcome::default());
        }
        self.end(
            Ending::Aborted,
            failure(Outcome::PREEMPTED as u16, "the robot was given another goal".into()),
        );
    }

    /// The planner has forgotten the goal, for this reason.
    pub(super) fn abandon(&mut self, reason: &str) {
        self.end(Ending::Aborted, failure(Outcome::RESTARTED as u16, reason.into()));
    }

    fn succeed(&mut self, fleet: &mut Fleet) {
        if let Err(error) = fleet.complete(&self.robot) {
            log::error!("could not complete the goal of {}: {error}", self.robot);
        }
        self.end(Ending::Succeeded, Outcome::default());
    }

    fn stop_robot(&self, fleet: &mut Fleet) {
        if let Err(error) = fleet.cancel(&self.robot) {
            log::error!("could not cancel the goal of {}: {error}", self.robot);
        }
    }

    fn end(&mut self, ending: Ending, outcome: Outcome) {
        if let Some(running) = self.running.take() {
            self.conclude(running.server, &running.id, ending, outcome);
        }
    }

    fn conclude(&mut self, server: usize, id: &UUID, ending: Ending, outcome: Outcome) {
        let (action, server) = &mut self.servers[server];
        server.end(
            id,
            ending,
            fields(Outcome { error_code: action.error_code(outcome.error_code), ..outcome }),
        );
    }
}

/// Sends the robot to the itinerary's pose, and returns the fleet's number for that goal.
fn send(
    itinerary: &Itinerary,
    point: &mut OdometryPoint,
    fleet: &mut Fleet,
    robot: &str,
) -> Result<u64, Outcome> {
    // The robot need not turn at a pose that it only passes, and its axle is what passes there.
    let goal = match itinerary.is_passing() {
        true => itinerary.pose().facing(None),
        false => point.axle_goal(itinerary.pose(), fleet, robot),
    };
    fleet.set_goals(&[(robot, goal)]).map_err(invalid)
}

/// Whether the robot is blocked by something that may never pass. There is nothing wrong with the goal of one that waits
/// for an operator, for the tracker, or in a queue that moves.
fn is_stuck(robot: &RobotView<'_>, now: f64, settings: ActionSettings) -> bool {
    let is_told_to_wait =
        matches!(robot.status.reason, Some(Reason::Paused | Reason::NoTracker | Reason::Held));
    let last_moved = robot.queue.and_then(|queue| queue.last_moved);
    let queues = last_moved.is_some_and(|moved| now < moved + settings.queue_patience);
    robot.status.state == State::Blocked && !robot.is_held && !is_told_to_wait && !queues
}

fn invalid(cause: impl ToString) -> Outcome {
    failure(Outcome::INVALID_GOAL as u16, cause.to_string())
}

fn failure(error_code: u16, error_msg: String) -> Outcome {
    Outcome { error_code, error_msg }
}

#[deny(clippy::wildcard_enum_match_arm, reason = "each new reason needs a code")]
fn error_code(reason: Option<Reason>) -> u16 {
    match reason.unwrap_or(Reason::NoPath) {
        Reason::StartOccupied => Outcome::START_OCCUPIED as u16,
        Reason::GoalOccupied => Outcome::GOAL_OCCUPIED as u16,
        Reason::NoPath
        | Reason::Paused
        | Reason::NoTracker
        | Reason::Held
        | Reason::Stalled
        | Reason::NoScan
        | Reason::DoorShut
        | Reason::VehicleFault
        | Reason::DrivenByHand => Outcome::NO_PATH as u16,
        Reason::Timeout => Outcome::TIMEOUT as u16,
        Reason::NoPose => Outcome::NO_POSE as u16,
        Reason::NoRegions => Outcome::NO_REGIONS as u16,
        _ => Outcome::NO_PATH as u16,
    }
}

/// The way beyond the next pose is not planned yet, and counts as straight lines at full speed. A robot that
/// is blocked is promised no arrival.
fn feedback(
    fleet: &Fleet,
    robot: &RobotView<'_>,
    running: &Running,
    point: &OdometryPoint,
    header: &Header,
    now: f64,
) -> Feedback {
    let route = robot.trajectory.map(|trajectory| outputs::route_ahead(trajectory, now)).unwrap_or_default();
    let later: Vec<_> = running.itinerary.remaining().iter().map(|goal| goal.position).collect();
    let length = |line: &[Point]| line.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum::<f64>();
    let own = fleet.config().robots.iter().find(|it| later.len() > 1 && it.name == robot.name);
    let time_later = own.map_or(0.0, |own| length(&later) / own.velocity.top_speed());
    let pose = robot.position.map(|axle| messages::pose(point.position(axle), point.heading));
    let time_left = robot.status.time_left(now).filter(|_| robot.status.state != State::Blocked);
    Feedback {
        current_pose: PoseStamped { header: header.clone(), pose: pose.unwrap_or_default() },
        navigation_time: messages::duration(now - running.began.unwrap_or(now)),
        estimated_time_remaining: messages::duration(time_left.map_or(0.0, |it| it + time_later)),
        distance_remaining: (length(&route) + length(&later)) as f32,
        status: outputs::status_message(header, robot.name, robot.status),
    }
}
