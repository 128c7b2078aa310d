//! What Nav2's clients expect of a robot: its navigation actions, and a sign that they are active.
//!
//! The types are loaded when the node starts, so the package is built without `nav2_msgs`.

use futures::StreamExt;
use r2r::std_srvs::srv::Trigger;
use r2r::stgcs_planner::action::Navigate::Result as Outcome;
use serde_json::json;

use super::action_server::{ActionType, fields};
use crate::InputError;
use crate::ros::parameters::Parameters;
use crate::ros::rcl::ServiceType;
use crate::ros::responses::respond;
use crate::ros::{Node, NodeError};

/// One of the actions that take a robot somewhere.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Navigate,
    NavigateToPose,
    NavigateThroughPoses,
    FollowWaypoints,
}

/// The code of `Navigate` that stands for Nav2's `NO_VIAPOINTS_GIVEN`, which `Navigate` itself has no use for.
pub(super) const NO_POSES: u16 = u16::MAX;

impl Action {
    /// Those to offer: this package's own, and Nav2's if they are wanted and installed.
    pub(super) fn offered(parameters: &mut Parameters) -> Result<Vec<Self>, InputError> {
        let all = [Self::Navigate, Self::NavigateToPose, Self::NavigateThroughPoses, Self::FollowWaypoints];
        let (name, missing) = ("nav2_actions", Self::NavigateToPose.load().err());
        match (parameters.or(name, missing.is_none())?, missing) {
            (true, None) => Ok(all.into_iter().filter(|action| action.load().is_ok()).collect()),
            (true, Some(cause)) => Err(InputError::new(name, format!("nav2_msgs is not installed: {cause}"))),
            (false, missing) => {
                missing
                    .inspect(|_| log::info!("nav2_msgs is not installed, so Nav2's actions are not served"));
                Ok(vec![Self::Navigate])
            }
        }
    }

    /// Its name under the robot's.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Navigate => "navigate",
            Self::NavigateToPose => "navigate_to_pose",
            Self::NavigateThroughPoses => "navigate_through_poses",
            Self::FollowWaypoints => "follow_waypoints",
        }
    }

    pub(super) fn load(self) -> Result<ActionType, NodeError> {
        ActionType::load(match self {
            Self::Navigate => "stgcs_planner/action/Navigate",
            Self::NavigateToPose => "nav2_msgs/action/NavigateToPose",
            Self::NavigateThroughPoses => "nav2_msgs/action/NavigateThroughPoses",
            Self::FollowWaypoints => "nav2_msgs/action/FollowWaypoints",
        })
    }

    /// Its error code for one of `Navigate`'s. Nav2's navigators pass on those of the planner's action, which are
    /// `ComputePathToPose`'s from 200 and `ComputePathThroughPoses`' from 300, and have none for pre-emption.
    /// The only code of `FollowWaypoints` that fits any is its `UNKNOWN`, 600.
    pub(super) fn error_code(self, own: u16) -> u16 {
        const UNKNOWN: u16 = 0;
        const TF_ERROR: u16 = 2;
        const START_OCCUPIED: u16 = 5;
        const GOAL_OCCUPIED: u16 = 6;
        const TIMEOUT: u16 = 7;
        const NO_VALID_PATH: u16 = 8;
        const NO_VIAPOINTS_GIVEN: u16 = 9;
        let counterparts = [
            (Outcome::TF_ERROR as u16, TF_ERROR),
            (Outcome::NO_POSE as u16, TF_ERROR),
            (Outcome::START_OCCUPIED as u16, START_OCCUPIED),
            (Outcome::GOAL_OCCUPIED as u16, GOAL_OCCUPIED),
            (Outcome::TIMEOUT as u16, TIMEOUT),
            (Outcome::NO_PATH as u16, NO_VALID_PATH),
            (NO_POSES, NO_VIAPOINTS_GIVEN),
        ];
        let offset = counterparts.iter().find(|it| it.0 == own).map_or(UNKNOWN, |it| it.1);
        match self {
            Self::Navigate => own,
            _ if own == Outcome::NONE as u16 || own == Outcome::PREEMPTED as u16 => 0,
            Self::NavigateToPose => 200 + offset,
            Self::NavigateThroughPoses => 300 + offset,
            Self::FollowWaypoints => 600 + UNKNOWN,
        }
    }
}

/// Answers the services that Nav2's RViz panel and simple commander wait for before they are of use.
pub(super) fn appear_active<E: 'static>(node: &mut Node<E>, robot: &str) -> Result<(), NodeError> {
    let is_active = format!("{robot}/lifecycle_manager_navigation/is_active");
    let panel = node.endpoints.requests(&is_active, ServiceType::<Trigger::Service>::generated())?;
    let active = || Trigger::Response { success: true, message: String::new() };
    node.add(panel.map(move |request| respond(request, active())).filter_map(async |()| None));

    let Ok(get_state) = ServiceType::load("lifecycle_msgs/srv/GetState") else { return Ok(()) };
    let commander = node.endpoints.requests(&format!("{robot}/bt_navigator/get_state"), get_state)?;
    let active = || fields(json!({"current_state": {"id": 3, "label": "active"}}));
    node.add(commander.map(move |request| respond(request, active())).filter_map(async |()| None));
    Ok(())
}
