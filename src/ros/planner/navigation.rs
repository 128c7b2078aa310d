//! One robot's `navigate` action, with Nav2's habits: every goal is accepted, and a new one pre-empts the old.

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::std_msgs::msg::Header;
use r2r::stgcs_planner::action::Navigate::{Feedback, Goal, Result as Outcome};
use r2r::unique_identifier_msgs::msg::UUID;

use super::action_server::{ActionRequest, ActionServer, Ending};
use super::{inputs, outputs};
use crate::fleet::{Fleet, Reason, RobotView, State};
use crate::geometry::Trajectory;
use crate::problem::InputError;
use crate::ros::frames::Placement;
use crate::ros::parameters::Parameters;
use crate::ros::{Node, NodeError, messages};

pub(super) struct Navigation {
    robot: String,
    server: ActionServer,
    running: Option<Running>,
    /// The way that the robot last faced, for the feedback.
    pub(super) heading: f64,
}

struct Running {
    id: UUID,
    /// The fleet's number for the goal.
    goal_id: u64,
    /// Unknown until the clock runs.
    began: Option<f64>,
    blocked_since: Option<f64>,
}

impl Navigation {
    pub(super) fn new<E: 'static>(
        node: &mut Node<E>,
        robot: &str,
        event: impl Fn(ActionRequest) -> E + Copy + 'static,
    ) -> Result<Self, NodeError> {
        let server = ActionServer::new(node, &format!("{robot}/navigate"), event)?;
        Ok(Self { robot: robot.into(), server, running: None, heading: 0.0 })
    }

    pub(super) fn handle(
        &mut self,
        request: ActionRequest,
        fleet: &mut Fleet,
        now: Option<f64>,
        place: impl Fn(&Header) -> Result<Placement, String>,
    ) {
        match request {
            ActionRequest::Goal(request) => {
                let Some((id, goal)) = self.server.accept(*request, now.unwrap_or_default()) else { return };
                match self.set_goal(&goal, fleet, place) {
                    Ok(goal_id) => {
                        self.pre_empt();
                        self.running = Some(Running { id, goal_id, began: now, blocked_since: None });
                    }
                    Err(outcome) => {
                        log::warn!("dropped a goal for {}: {}", self.robot, outcome.error_msg);
                        self.server.end(&id, Ending::Aborted, outcome);
                    }
                }
            }
            ActionRequest::Cancel(request) => {
                if self.server.cancel(request) {
                    self.stop_robot(fleet);
                    self.cancelled();
                }
            }
            ActionRequest::Result(request) => self.server.ask_result(request),
        }
    }

    fn set_goal(
        &self,
        goal: &Goal,
        fleet: &mut Fleet,
        place: impl Fn(&Header) -> Result<Placement, String>,
    ) -> Result<u64, Outcome> {
        let invalid = |cause: String| failure(Outcome::INVALID_GOAL as u16, cause);
        let placement = place(&goal.pose.header).map_err(|cause| failure(Outcome::TF_ERROR as u16, cause))?;
        let goal = inputs::goal(&goal.pose, placement).map_err(invalid)?;
        fleet.set_goals(&[(&self.robot, goal)]).map_err(|error| invalid(error.to_string()))
    }

    /// Ends the running goal if the robot has arrived, or has been blocked for `patience` seconds.
    pub(super) fn follow(&mut self, fleet: &mut Fleet, now: f64, patience: f64) {
        let Some(running) = &mut self.running else { return };
        let Some(robot) = fleet.robot(&self.robot) else {
            return self.abandon("the robot has left the fleet");
        };
        let status = robot.status;
        running.began.get_or_insert(now);
        if status.goal_id != running.goal_id {
            return;
        }
        // While the whole fleet is held, there is nothing wrong with the goal.
        let held = matches!(status.reason, Some(Reason::Paused | Reason::NoTracker));
        let blocked = status.state == State::Blocked && !held;
        running.blocked_since = blocked.then(|| running.blocked_since.unwrap_or(now));
        if status.state == State::Arrived {
            self.end(Ending::Succeeded, Outcome::default());
        } else if running.blocked_since.is_some_and(|since| now - since >= patience) {
            let outcome = failure(error_code(status.reason), status.message.clone());
            self.stop_robot(fleet);
            self.end(Ending::Aborted, outcome);
        }
    }

    pub(super) fn report(&self, fleet: &Fleet, header: &Header, now: f64) {
        if let (Some(running), Some(robot)) = (&self.running, fleet.robot(&self.robot))
            && robot.status.goal_id == running.goal_id
        {
            let began = running.began.unwrap_or(now);
            self.server.report(&running.id, feedback(&robot, self.heading, header, began, now));
        }
    }

    /// The robot's goal has been dropped at somebody's request.
    pub(super) fn cancelled(&mut self) {
        self.end(Ending::Cancelled, Outcome::default());
    }

    /// The robot has been given another goal.
    pub(super) fn pre_empt(&mut self) {
        self.end(
            Ending::Aborted,
            failure(Outcome::PREEMPTED as u16, "the robot was given another goal".into()),
        );
    }

    /// The planner has forgotten the goal, for this reason.
    pub(super) fn abandon(&mut self, reason: &str) {
        self.end(Ending::Aborted, failure(Outcome::RESTARTED as u16, reason.into()));
    }

    pub(super) fn robot(&self) -> &str {
        &self.robot
    }

    fn stop_robot(&self, fleet: &mut Fleet) {
        if let Err(error) = fleet.cancel(&self.robot) {
            log::error!("could not cancel the goal of {}: {error}", self.robot);
        }
    }

    fn end(&mut self, ending: Ending, outcome: Outcome) {
        if let Some(running) = self.running.take() {
            self.server.end(&running.id, ending, outcome);
        }
    }
}

/// How many seconds a robot may be blocked before its action is aborted.
pub(super) fn patience(parameters: &mut Parameters) -> Result<f64, InputError> {
    parameters.amount("action_patience", 5.0)
}

fn failure(error_code: u16, error_msg: String) -> Outcome {
    Outcome { error_code, error_msg }
}

fn error_code(reason: Option<Reason>) -> u16 {
    match reason {
        Some(Reason::StartOccupied) => Outcome::START_OCCUPIED as u16,
        Some(Reason::GoalOccupied) => Outcome::GOAL_OCCUPIED as u16,
        Some(Reason::NoPath | Reason::Paused | Reason::NoTracker) | None => Outcome::NO_PATH as u16,
        Some(Reason::Timeout) => Outcome::TIMEOUT as u16,
        Some(Reason::NoPose) => Outcome::NO_POSE as u16,
        Some(Reason::NoRegions) => Outcome::NO_REGIONS as u16,
    }
}

fn feedback(robot: &RobotView<'_>, heading: f64, header: &Header, began: f64, now: f64) -> Feedback {
    let pose = robot.position.map(|position| messages::pose(position, heading));
    Feedback {
        current_pose: PoseStamped { header: header.clone(), pose: pose.unwrap_or_default() },
        navigation_time: messages::duration(now - began),
        estimated_time_remaining: messages::duration(robot.status.time_left(now).unwrap_or_default()),
        distance_remaining: robot.trajectory.map_or(0.0, |trajectory| distance_left(trajectory, now)) as f32,
        status: outputs::status_message(header, robot.name, robot.status),
    }
}

fn distance_left(trajectory: &Trajectory, now: f64) -> f64 {
    outputs::route_ahead(trajectory, now).windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum()
}
