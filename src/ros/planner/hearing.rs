//! Passes each message and each call on to the fleet. An error says why one is dropped.

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Odometry;
use r2r::std_msgs::msg::Header;
use r2r::std_srvs::srv::{SetBool, Trigger};
use r2r::stgcs_planner::msg::{AgvStatus, FollowerStatus, ObstacleTracks, RobotGoals, ScanStatus};

use super::navigation::Navigation;
use super::{PlannerEvent, PlannerNode, inputs};
use crate::fleet;
use crate::ros::frames::Placement;
use crate::ros::rcl::ServiceRequest;
use crate::ros::responses::respond;
use crate::ros::{Node, agv_messages, messages};

/// A robot whose odometry cannot be used this many times running is lost. One bad message changes nothing.
const UNUSABLE: u32 = 3;

impl PlannerNode {
    pub(super) fn pass_on_regions(&mut self, node: &Node<PlannerEvent>) {
        if let Some(heard) = self.regions.pass_on(&mut self.fleet, |header| node.placement(header)) {
            self.health.judge("regions", heard.map(|clearance| self.scenarios.clearance = clearance));
        }
    }

    pub(super) fn hear_obstacles(
        &mut self,
        node: &Node<PlannerEvent>,
        place: usize,
        message: ObstacleTracks,
    ) {
        let heard = self.obstacles[place].hear(node, &mut self.fleet, message);
        self.health.judge(&self.obstacles[place].name, heard);
    }

    pub(super) fn take_up_waiting(&mut self, node: &Node<PlannerEvent>) {
        self.site.pass_on(node, &mut self.fleet);
        self.pass_on_regions(node);
        for place in 0..self.obstacles.len() {
            if let Some(message) = self.obstacles[place].early.take() {
                self.hear_obstacles(node, place, message);
            }
        }
    }

    pub(super) fn hear_goals(
        &mut self,
        node: &Node<PlannerEvent>,
        message: &RobotGoals,
    ) -> Result<(), String> {
        self.set_goals(inputs::goals(&message.goals, place_goal(node, None, &message.header)?)?)
    }

    pub(super) fn hear_goal(
        &mut self,
        node: &Node<PlannerEvent>,
        place: usize,
        message: &PoseStamped,
    ) -> Result<(), String> {
        let robot = self.actions[place].robot.clone();
        let goal = inputs::goal(message, place_goal(node, Some(&robot), &message.header)?)?;
        self.set_goals(vec![(&robot, goal)])
    }

    fn set_goals(&mut self, mut goals: Vec<(&str, fleet::Goal)>) -> Result<(), String> {
        for action in self.actions.iter_mut().filter(|it| !it.point.offset.is_zero()) {
            if let Some((robot, goal)) = goals.iter_mut().find(|(robot, _)| *robot == action.robot) {
                *goal = action.point.axle_goal(*goal, &self.fleet, robot);
            }
        }
        self.fleet.set_goals(&goals).map_err(|error| error.to_string())?;
        let named = |action: &&mut Navigation| goals.iter().any(|(robot, _)| *robot == action.robot);
        self.actions.iter_mut().filter(named).for_each(Navigation::pre_empt);
        Ok(())
    }

    pub(super) fn hear_odometry(
        &mut self,
        node: &mut Node<PlannerEvent>,
        place: usize,
        message: &Odometry,
    ) -> Result<(), String> {
        let (action, unusable) = (&mut self.actions[place], &mut self.unusable_odometry[place]);
        // A robot that has left the fleet may still share its frame with one that has not.
        let placement = node.odometry_placement(&action.robot, &message.header);
        let Some(now) = node.now().filter(|_| self.fleet.robot(&action.robot).is_some()) else {
            return Ok(());
        };
        let is_placed = placement.is_ok();
        let heard = placement.and_then(|placement| {
            let odometry = inputs::odometry(message, placement, action.point.offset)?;
            self.fleet.set_odometry(now, &action.robot, odometry).map_err(|error| error.to_string())?;
            action.point.heading = odometry.heading.unwrap_or_default();
            Ok(())
        });
        *unusable = if heard.is_ok() { 0 } else { unusable.saturating_add(1) };
        if !is_placed || *unusable >= UNUSABLE {
            self.fleet.set_unplaced(now, &action.robot).map_err(|error| error.to_string())?;
        }
        heard
    }

    pub(super) fn hear_follower(
        &mut self,
        node: &Node<PlannerEvent>,
        place: usize,
        status: &FollowerStatus,
    ) -> Result<(), String> {
        let robot = &self.actions[place].robot;
        if self.fleet.robot(robot).is_none() {
            return Ok(());
        }
        self.holds[place].adopt(&mut self.fleet, status.held).map_err(|error| error.to_string())?;
        let Some(now) = node.now() else { return Ok(()) };
        self.fleet.set_keeps_releases(now, robot, status.planner_timeout).map_err(|error| error.to_string())
    }

    pub(super) fn hear_scan_status(
        &mut self,
        node: &Node<PlannerEvent>,
        place: usize,
        message: ScanStatus,
    ) -> Result<(), String> {
        let robot = &self.actions[place].robot;
        let Some(now) = node.now().filter(|_| self.fleet.robot(robot).is_some()) else { return Ok(()) };
        self.fleet
            .set_scan_status(now, robot, inputs::scan_status(message)?)
            .map_err(|error| error.to_string())
    }

    pub(super) fn hear_agv(
        &mut self,
        node: &Node<PlannerEvent>,
        place: usize,
        message: AgvStatus,
    ) -> Result<(), String> {
        let robot = &self.actions[place].robot;
        let Some(now) = node.now().filter(|_| self.fleet.robot(robot).is_some()) else { return Ok(()) };
        self.holds[place].adopt(&mut self.fleet, message.held).map_err(|error| error.to_string())?;
        self.fleet
            .set_agv_status(now, robot, agv_messages::read_status(message))
            .map_err(|error| error.to_string())
    }

    pub(super) fn hold(&mut self, place: usize, request: ServiceRequest<SetBool::Service>) {
        let outcome = self.holds[place].set(&mut self.fleet, request.message.data);
        let (success, message) = (outcome.is_ok(), outcome.unwrap_or_else(|error| error.to_string()));
        respond(request, SetBool::Response { success, message });
    }

    pub(super) fn cancel(
        &mut self,
        place: usize,
        request: ServiceRequest<Trigger::Service>,
        now: Option<f64>,
    ) {
        let action = &mut self.actions[place];
        let outcome = self.fleet.cancel(&action.robot);
        action.cancelled(now);
        let message = outcome.as_ref().err().map(ToString::to_string).unwrap_or_default();
        respond(request, Trigger::Response { success: outcome.is_ok(), message });
    }

    pub(super) fn pause(&mut self, request: ServiceRequest<SetBool::Service>) {
        self.fleet.pause(request.message.data);
        let message = if request.message.data { "the fleet is paused" } else { "the fleet goes on" };
        log::info!("{message}");
        respond(request, SetBool::Response { success: true, message: message.into() });
    }
}

/// A goal holds whenever it was made, so one that is stamped by another clock, as by an RViz without
/// `use_sim_time`, is taken with the latest transform.
pub(super) fn place_goal(
    node: &Node<PlannerEvent>,
    robot: Option<&str>,
    header: &Header,
) -> Result<Placement, String> {
    match node.check_stamp(header) {
        Ok(()) => node.placement_for(robot, header),
        Err(cause) => {
            log::warn!("ignored the stamp of a goal: {cause}");
            node.placement_for(robot, &messages::header(&header.frame_id, 0.0))
        }
    }
}
