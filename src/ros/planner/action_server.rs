//! The ROS action protocol, for `Navigate`.
//!
//! r2r's own server never lets a goal expire, so its memory and its status messages grow with every
//! goal, and it leaves a cancelled goal CANCELING. An action is three services and two topics.

use std::collections::VecDeque;

use r2r::ServiceRequest;
use r2r::action_msgs::msg::{GoalInfo, GoalStatus, GoalStatusArray};
use r2r::action_msgs::srv::CancelGoal;
use r2r::stgcs_planner::action::Navigate::{self, GetResult, SendGoal};
use r2r::unique_identifier_msgs::msg::UUID;

use crate::ros::endpoints::{Publisher, respond};
use crate::ros::{Node, NodeError, messages, qos};

/// How many goals are remembered for clients that ask for the result late.
const REMEMBERED: usize = 32;

/// The most requests that may wait for one goal's result.
const MOST_WAITING: usize = 32;

pub(super) enum ActionRequest {
    Goal(Box<ServiceRequest<SendGoal::Service>>),
    Cancel(ServiceRequest<CancelGoal::Service>),
    Result(ServiceRequest<GetResult::Service>),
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
    goals: VecDeque<Record>,
    statuses: Publisher<GoalStatusArray>,
    feedback: Publisher<Navigate::FeedbackMessage>,
}

struct Record {
    info: GoalInfo,
    result: Option<GetResult::Response>,
    waiting: Vec<ServiceRequest<GetResult::Service>>,
}

impl ActionServer {
    pub(super) fn new<E: 'static>(
        node: &mut Node<E>,
        name: &str,
        event: impl Fn(ActionRequest) -> E + Copy + 'static,
    ) -> Result<Self, NodeError> {
        let part = |part: &str| format!("{name}/_action/{part}");
        node.serve(&part("send_goal"), move |request| event(ActionRequest::Goal(Box::new(request))))?;
        node.serve(&part("cancel_goal"), move |request| event(ActionRequest::Cancel(request)))?;
        node.serve(&part("get_result"), move |request| event(ActionRequest::Result(request)))?;
        Ok(Self {
            goals: VecDeque::new(),
            statuses: node.publisher(&part("status"), qos::latched())?,
            feedback: node.publisher(&part("feedback"), qos::reliable(10))?,
        })
    }

    /// Accepts a goal, unless its id is taken.
    pub(super) fn accept(
        &mut self,
        request: ServiceRequest<SendGoal::Service>,
        now: f64,
    ) -> Option<(UUID, Navigate::Goal)> {
        let SendGoal::Request { goal_id, goal } = request.message.clone();
        let (accepted, stamp) = (self.find(&goal_id).is_none(), messages::stamp(now));
        respond(request, SendGoal::Response { accepted, stamp: stamp.clone() });
        if !accepted {
            return None;
        }
        if self.goals.len() >= REMEMBERED
            && let Some(oldest) = self.goals.iter().position(|record| record.result.is_some())
        {
            self.goals.remove(oldest);
        }
        let info = GoalInfo { goal_id: goal_id.clone(), stamp };
        self.goals.push_back(Record { info, result: None, waiting: Vec::new() });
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
    pub(super) fn ask_result(&mut self, request: ServiceRequest<GetResult::Service>) {
        match self.find(&request.message.goal_id) {
            Some(Record { result: Some(result), .. }) => respond(request, result.clone()),
            Some(record) if record.waiting.len() < MOST_WAITING => record.waiting.push(request),
            // Its status is STATUS_UNKNOWN.
            _ => respond(request, GetResult::Response::default()),
        }
    }

    pub(super) fn report(&self, goal_id: &UUID, feedback: Navigate::Feedback) {
        self.feedback.publish(&Navigate::FeedbackMessage { goal_id: goal_id.clone(), feedback });
    }

    pub(super) fn end(&mut self, goal_id: &UUID, ending: Ending, result: Navigate::Result) {
        let Some(record) = self.find(goal_id) else { return };
        let result = GetResult::Response { status: ending as i8, result };
        record.waiting.drain(..).for_each(|request| respond(request, result.clone()));
        record.result = Some(result);
        self.publish_statuses();
    }

    fn find(&mut self, goal_id: &UUID) -> Option<&mut Record> {
        self.goals.iter_mut().find(|record| record.info.goal_id == *goal_id)
    }

    fn publish_statuses(&self) {
        let status = |record: &Record| GoalStatus {
            goal_info: record.info.clone(),
            status: record.result.as_ref().map_or(GoalStatus::STATUS_EXECUTING as i8, |result| result.status),
        };
        self.statuses.publish(&GoalStatusArray { status_list: self.goals.iter().map(status).collect() });
    }
}
