//! One robot's actions, with Nav2's habits: every goal is accepted, and a new one pre-empts the old.

use std::collections::VecDeque;

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::std_msgs::msg::Header;
use r2r::stgcs_planner::action::Navigate::{Feedback, Result as Outcome};
use r2r::unique_identifier_msgs::msg::UUID;
use serde::Deserialize;

use super::action_server::{ActionRequest, ActionServer, Ending, fields};
use super::nav2::{self, Action};
use super::{inputs, outputs};
use crate::fleet::{Fleet, Goal, Reason, RobotView, State};
use crate::ros::frames::Placement;
use crate::ros::parameters::Parameters;
use crate::ros::{Node, NodeError, messages};
use crate::{InputError, Point};

/// The most poses of one goal. Nav2's feedback counts them in 16 bits.
const MOST_POSES: usize = i16::MAX as usize;

/// When an action goes on to its next pose, and when it gives up.
#[derive(Clone, Copy)]
pub(super) struct ActionSettings {
    /// How many seconds a robot may be blocked before its action is aborted.
    patience: f64,
    /// A queue moves as long as the robot at its head has driven within this many seconds.
    queue_patience: f64,
    /// How near a robot must come to a pose that is not its last.
    via_tolerance: f64,
}

impl ActionSettings {
    pub(super) fn read(parameters: &mut Parameters) -> Result<Self, InputError> {
        Ok(Self {
            patience: parameters.amount("action_patience", 5.0)?,
            queue_patience: parameters.amount("queue_patience", 60.0)?,
            via_tolerance: parameters.amount("via_tolerance", 0.3)?,
        })
    }
}

/// The fields that the goals of the three actions have between them.
#[derive(Default, Deserialize)]
#[serde(default)]
struct ActionGoal {
    pose: Option<PoseStamped>,
    poses: Vec<PoseStamped>,
    behavior_tree: String,
}

pub(super) struct Navigation {
    pub(super) robot: String,
    servers: Vec<(Action, ActionServer)>,
    running: Option<Running>,
    /// The way that the robot last faced, for the feedback.
    pub(super) heading: f64,
}

struct Running {
    /// The place of its server.
    server: usize,
    id: UUID,
    /// The fleet's number for the pose that the robot is going to.
    goal_id: u64,
    /// The poses after that one.
    later: VecDeque<Goal>,
    /// Unknown until the clock runs.
    began: Option<f64>,
    blocked_since: Option<f64>,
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
        Ok(Self { robot: robot.into(), servers, running: None, heading: 0.0 })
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
                match self.set_goal(goal, fleet, place) {
                    Ok((goal_id, later)) => {
                        self.pre_empt();
                        self.running =
                            Some(Running { server, id, goal_id, later, began: now, blocked_since: None });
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
                    self.cancelled();
                }
            }
            ActionRequest::Result(request) => self.servers[server].1.ask_result(request),
        }
    }

    /// Sends the robot to the first pose, if all are good. Returns the fleet's number for it, and the later poses.
    fn set_goal(
        &self,
        ActionGoal { pose, poses, behavior_tree }: ActionGoal,
        fleet: &mut Fleet,
        place: impl Fn(&str, &Header) -> Result<Placement, String>,
    ) -> Result<(u64, VecDeque<Goal>), Outcome> {
        if !behavior_tree.is_empty() {
            log::warn!("ignored the behaviour tree in a goal for {}", self.robot);
        }
        let invalid = |cause: String| failure(Outcome::INVALID_GOAL as u16, cause);
        inputs::at_most(poses.len(), MOST_POSES, "poses").map_err(invalid)?;
        let read = |pose: &PoseStamped| {
            let placement =
                place(&self.robot, &pose.header).map_err(|it| failure(Outcome::TF_ERROR as u16, it))?;
            let goal = inputs::goal(pose, placement).map_err(invalid)?;
            goal.validate(&self.robot).map(|()| goal).map_err(|error| invalid(error.to_string()))
        };
        let mut goals: VecDeque<Goal> = pose.iter().chain(&poses).map(read).collect::<Result<_, _>>()?;
        // The robot need not turn at a pose that it only passes.
        goals.iter_mut().rev().skip(1).for_each(|goal| goal.heading = None);
        let first = goals.pop_front().ok_or_else(|| failure(nav2::NO_POSES, "it has no poses".into()))?;
        let goal_id = fleet.set_goals(&[(&self.robot, first)]).map_err(|error| invalid(error.to_string()))?;
        Ok((goal_id, goals))
    }

    /// Goes on to the next pose, or ends the running goal if the robot has arrived or has been blocked for too long.
    pub(super) fn follow(&mut self, fleet: &mut Fleet, now: f64, settings: ActionSettings) {
        let Some(running) = &mut self.running else { return };
        let Some(robot) = fleet.robot(&self.robot) else {
            return self.abandon("the robot has left the fleet");
        };
        let status = robot.status;
        running.began.get_or_insert(now);
        if status.goal_id != running.goal_id {
            return;
        }
        let is_near = |goal: &Goal| {
            robot.position.is_some_and(|it| (it - goal.position).norm() <= settings.via_tolerance)
        };
        if status.state == State::Arrived || robot.goal.as_ref().is_some_and(is_near) {
            while running.later.len() > 1 && running.later.front().is_some_and(is_near) {
                running.later.pop_front();
            }
            if let Some(next) = running.later.pop_front() {
                match fleet.set_goals(&[(&self.robot, next)]) {
                    Ok(goal_id) => (running.goal_id, running.blocked_since) = (goal_id, None),
                    Err(error) => {
                        self.end(Ending::Aborted, failure(Outcome::INVALID_GOAL as u16, error.to_string()))
                    }
                }
                return;
            }
        }
        // While the whole fleet is held, there is nothing wrong with the goal.
        let held = matches!(status.reason, Some(Reason::Paused | Reason::NoTracker));
        let last_moved = robot.queue.and_then(|queue| queue.last_moved);
        let queues = last_moved.is_some_and(|moved| now < moved + settings.queue_patience);
        let blocked = status.state == State::Blocked && !held && !queues;
        running.blocked_since = blocked.then(|| running.blocked_since.unwrap_or(now));
        if status.state == State::Arrived {
            self.end(Ending::Succeeded, Outcome::default());
        } else if running.blocked_since.is_some_and(|since| now - since >= settings.patience) {
            let outcome = failure(error_code(status.reason), status.message.clone());
            self.stop_robot(fleet);
            self.end(Ending::Aborted, outcome);
        }
    }

    pub(super) fn report(&self, fleet: &Fleet, header: &Header, now: f64) {
        if let (Some(running), Some(robot)) = (&self.running, fleet.robot(&self.robot))
            && robot.status.goal_id == running.goal_id
        {
            let mut feedback = fields(feedback(fleet, &robot, running, self.heading, header, now));
            feedback["number_of_poses_remaining"] = (running.later.len() + 1).into();
            self.servers[running.server].1.report(&running.id, feedback);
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

fn failure(error_code: u16, error_msg: String) -> Outcome {
    Outcome { error_code, error_msg }
}

#[deny(clippy::wildcard_enum_match_arm, reason = "each new reason needs a code")]
fn error_code(reason: Option<Reason>) -> u16 {
    match reason.unwrap_or(Reason::NoPath) {
        Reason::StartOccupied => Outcome::START_OCCUPIED as u16,
        Reason::GoalOccupied => Outcome::GOAL_OCCUPIED as u16,
        Reason::NoPath | Reason::Paused | Reason::NoTracker => Outcome::NO_PATH as u16,
        Reason::Timeout => Outcome::TIMEOUT as u16,
        Reason::NoPose => Outcome::NO_POSE as u16,
        Reason::NoRegions => Outcome::NO_REGIONS as u16,
        _ => Outcome::NO_PATH as u16,
    }
}

/// The way beyond the next pose is not planned yet, and counts as straight lines at full speed.
fn feedback(
    fleet: &Fleet,
    robot: &RobotView<'_>,
    running: &Running,
    heading: f64,
    header: &Header,
    now: f64,
) -> Feedback {
    let route = robot.trajectory.map(|trajectory| outputs::route_ahead(trajectory, now)).unwrap_or_default();
    let later: Vec<_> = robot.goal.iter().chain(&running.later).map(|goal| goal.position).collect();
    let length = |line: &[Point]| line.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum::<f64>();
    let own = fleet.config().robots.iter().find(|it| !running.later.is_empty() && it.name == robot.name);
    let time_later = own.map_or(0.0, |own| length(&later) / own.velocity.top_speed());
    let pose = robot.position.map(|position| messages::pose(position, heading));
    Feedback {
        current_pose: PoseStamped { header: header.clone(), pose: pose.unwrap_or_default() },
        navigation_time: messages::duration(now - running.began.unwrap_or(now)),
        estimated_time_remaining: messages::duration(
            robot.status.time_left(now).map_or(0.0, |it| it + time_later),
        ),
        distance_remaining: (length(&route) + length(&later)) as f32,
        status: outputs::status_message(header, robot.name, robot.status),
    }
}
