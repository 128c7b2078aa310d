//! The ROS action protocol, for an action of any installed type. An action is three services and two topics.

use std::collections::VecDeque;

use futures::StreamExt;
use r2r::action_msgs::msg::{GoalInfo, GoalStatus, GoalStatusArray};
use r2r::action_msgs::srv::CancelGoal;
use r2r::unique_identifier_msgs::msg::UUID;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_yaml::Value;

use crate::ros::endpoints::Publisher;
use crate::ros::rcl::{AnyService, MessageType, ServiceRequest, ServiceType};
use crate::ros::responses::respond;
use crate::ros::{Node, NodeError, messages, qos};

/// How many goals are remembered for clients that ask for the result late.
const REMEMBERED: usize = 32;

/// The most requests that may wait for one goal's result.
const MOST_WAITING: usize = 32;

/// The parts of an action that differ from type to type.
pub(super) struct ActionType {
    send_goal: ServiceType<AnyService>,
    get_result: ServiceType<AnyService>,
    feedback: MessageType<Value>,
}

impl ActionType {
    /// An installed type, such as `nav2_msgs/action/NavigateToPose`.
    pub(super) fn load(name: &str) -> Result<Self, NodeError> {
        let failed = || NodeError::failed_to(format!("load {name}"));
        Ok(Self {
            send_goal: ServiceType::load(&format!("{name}_SendGoal")).map_err(failed())?,
            get_result: ServiceType::load(&format!("{name}_GetResult")).map_err(failed())?,
            feedback: MessageType::load(&format!("{name}_FeedbackMessage")).map_err(failed())?,
        })
    }
}

/// A value as the fields of a message.
pub(super) fn fields(value: impl Serialize) -> Value {
    serde_yaml::to_value(value).unwrap_or_default()
}

fn message<const N: usize>(fields: [(&str, Value); N]) -> Value {
    Value::Mapping(fields.into_iter().map(|(name, value)| (name.into(), value)).collect())
}

/// One field of a request.
fn field<T: DeserializeOwned>(request: &ServiceRequest<AnyService>, name: &str) -> Option<T> {
    serde_yaml::from_value(request.message.get(name)?.clone()).ok()
}

pub(super) enum ActionRequest {
    Goal(ServiceRequest<AnyService>),
    Cancel(ServiceRequest<CancelGoal::Service>),
    Result(ServiceRequest<AnyService>),
}

/// How a goal ends.
#[derive(Clone, Copy)]
pub(super) enum Ending {
    Succeeded = GoalStatus::STATUS_SUCCEEDED as isize,
    Cancelled = GoalStatus::STATUS_CANCELED as isize,
    Aborted = GoalStatus::STATUS_ABORTED as isize,
}

pub(super) struct ActionServer {
    /// Oldest first.
    goals: VecDeque<GoalRecord>,
    statuses: Publisher<GoalStatusArray>,
    feedback: Publisher<Value>,
}

struct GoalRecord {
    info: GoalInfo,
    is_cancelling: bool,
    result: Option<(Ending, Value)>,
    waiting: Vec<ServiceRequest<AnyService>>,
}

impl ActionServer {
    pub(super) fn new<E: 'static>(
        node: &mut Node<E>,
        name: &str,
        kind: ActionType,
        event: impl Fn(ActionRequest) -> E + Copy + 'static,
    ) -> Result<Self, NodeError> {
        let part = |part: &str| format!("{name}/_action/{part}");
        let goals = node.endpoints.requests(&part("send_goal"), kind.send_goal)?;
        node.add(goals.map(move |request| event(ActionRequest::Goal(request))));
        node.serve(&part("cancel_goal"), move |request| event(ActionRequest::Cancel(request)))?;
        let results = node.endpoints.requests(&part("get_result"), kind.get_result)?;
        node.add(results.map(move |request| event(ActionRequest::Result(request))));
        Ok(Self {
            goals: VecDeque::new(),
            statuses: node.publisher(&part("status"), qos::latched())?,
            feedback: node.endpoints.publisher(&part("feedback"), kind.feedback, qos::reliable(10))?,
        })
    }

    /// Accepts a goal, unless its id is taken or its fields are not those of a `G`.
    pub(super) fn accept<G: DeserializeOwned>(
        &mut self,
        request: ServiceRequest<AnyService>,
        now: f64,
    ) -> Option<(UUID, G)> {
        let fresh_id = field(&request, "goal_id").filter(|id| self.find(id).is_none());
        let (accepted, stamp) = (fresh_id.zip(field(&request, "goal")), messages::stamp(now));
        respond(request, message([("accepted", accepted.is_some().into()), ("stamp", fields(&stamp))]));
        let (goal_id, goal): (UUID, G) = accepted?;
        if self.goals.len() >= REMEMBERED
            && let Some(oldest) = self.goals.iter().position(|record| record.result.is_some())
        {
            self.goals.remove(oldest);
        }
        let info = GoalInfo { goal_id: goal_id.clone(), stamp };
        self.goals.push_back(GoalRecord { info, is_cancelling: false, result: None, waiting: Vec::new() });
        self.publish_statuses();
        Some((goal_id, goal))
    }

    /// Answers a request to cancel, and says whether it means the running goal, which the caller then ends.
    pub(super) fn cancel(&mut self, request: ServiceRequest<CancelGoal::Service>) -> bool {
        let GoalInfo { goal_id, stamp } = request.message.goal_info.clone();
        let (named, until) = (goal_id.uuid.iter().any(|&byte| byte != 0), messages::seconds(&stamp));
        let meant = |info: &GoalInfo| match until {
            0.0 => !named || info.goal_id == goal_id,
            _ => info.goal_id == goal_id || messages::seconds(&info.stamp) <= until,
        };
        let running = self.goals.iter().filter(|record| record.result.is_none());
        let goals_canceling: Vec<_> = running.map(|record| record.info.clone()).filter(meant).collect();
        let return_code = match self.find(&goal_id) {
            _ if !named || !goals_canceling.is_empty() => CancelGoal::Response::ERROR_NONE as i8,
            Some(_) => CancelGoal::Response::ERROR_GOAL_TERMINATED as i8,
            None => CancelGoal::Response::ERROR_UNKNOWN_GOAL_ID as i8,
        };
        let any = !goals_canceling.is_empty();
        respond(request, CancelGoal::Response { return_code, goals_canceling });
        any
    }

    /// Gives the goal's result, now or when it ends.
    pub(super) fn ask_result(&mut self, request: ServiceRequest<AnyService>) {
        match field(&request, "goal_id").and_then(|id| self.find(&id)) {
            Some(GoalRecord { result: Some((_, result)), .. }) => respond(request, result.clone()),
            Some(record) if record.waiting.len() < MOST_WAITING => record.waiting.push(request),
            // Its status is STATUS_UNKNOWN.
            _ => respond(request, message([])),
        }
    }

    /// Shows that a goal has been cancelled, and has yet to end.
    pub(super) fn begin_cancelling(&mut self, goal_id: &UUID) {
        let Some(record) = self.find(goal_id) else { return };
        record.is_cancelling = true;
        self.publish_statuses();
    }

    pub(super) fn report(&self, goal_id: &UUID, feedback: Value) {
        self.feedback.publish(&message([("goal_id", fields(goal_id)), ("feedback", feedback)]));
    }

    pub(super) fn end(&mut self, goal_id: &UUID, ending: Ending, result: Value) {
        let Some(record) = self.find(goal_id) else { return };
        let result = message([("status", (ending as i8).into()), ("result", result)]);
        record.waiting.drain(..).for_each(|request| respond(request, result.clone()));
        record.result = Some((ending, result));
        self.publish_statuses();
    }

    fn find(&mut self, goal_id: &UUID) -> Option<&mut GoalRecord> {
        self.goals.iter_mut().find(|record| record.info.goal_id == *goal_id)
    }

    fn publish_statuses(&self) {
        let status = |record: &GoalRecord| GoalStatus {
            goal_info: record.info.clone(),
            status: match record.result {
                Some((ending, _)) => ending as i8,
                None if record.is_cancelling => GoalStatus::STATUS_CANCELING as i8,
                None => GoalStatus::STATUS_EXECUTING as i8,
            },
        };
        self.statuses.publish(&GoalStatusArray { status_list: self.goals.iter().map(status).collect() });
    }
}
