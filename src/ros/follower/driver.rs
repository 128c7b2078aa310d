//! One robot's follower, between its messages and its `cmd_vel`.

use r2r::nav_msgs::msg::Odometry;
use r2r::sensor_msgs::msg::LaserScan;
use r2r::stgcs_planner::msg::{self, DrivableTrajectory, Heartbeat};
use stgcs_core::geometry::tolerance;
use stgcs_fleet::control::{Activity, Follower, FollowerConfig, ScanStatus, Twist};
use stgcs_fleet::fleet::clock::{ClockWatch, describe};

use super::inputs::{self, Edition};
use super::status::{ScanStatusPublisher, StatusPublisher, describe_scans};
use super::{CommandPublisher, FAREWELLS, config};
use crate::ros::axle::AxleOffset;
use crate::ros::frames::Placement;
use crate::ros::scanners::{Fault, MountedScan, Scanners};
use crate::ros::{Node, NodeError, clock, messages};
use crate::{Trajectory, Waypoint};

/// Odometry is warned of once its period is this many times the latency, which leaves room for jitter.
const SLOW_ODOMETRY: f64 = 1.2;

pub(super) struct Driver {
    pub name: String,
    config: FollowerConfig,
    follower: Follower,
    offset: AxleOffset,
    commands: CommandPublisher,
    status: StatusPublisher,
    scanners: Scanners,
    /// It is made at the first scan, so that a fleet without lidars has fewer topics to discover.
    scan_status: Option<ScanStatusPublisher>,
    clock: ClockWatch,
    /// The frame that the odometry describes, in which commands are given.
    base_frame: String,
    activity: Activity,
    edition: Option<Edition>,
    /// Set once the robot is no longer this node's to drive: how many zeros it has yet to be sent.
    farewells: Option<usize>,
}

impl Driver {
    pub fn new<E: 'static>(
        node: &Node<E>,
        robot: config::DrivenRobot,
        scanners: Scanners,
    ) -> Result<Self, NodeError> {
        let mut follower = Follower::new(robot.follower);
        follower.set_footprint(robot.footprint);
        Ok(Self {
            commands: CommandPublisher::new(node, &robot.cmd_vel_topic, robot.stamped)?,
            status: StatusPublisher::new(node, &robot.name)?,
            scanners,
            scan_status: None,
            name: robot.name,
            config: robot.follower,
            follower,
            offset: robot.offset,
            clock: ClockWatch::default(),
            base_frame: String::new(),
            activity: Activity::NoTrajectory,
            edition: None,
            farewells: None,
        })
    }

    /// Starts afresh if the robot has come back with other parameters.
    pub fn configure(&mut self, robot: &config::DrivenRobot) {
        self.offset = robot.offset;
        if robot.follower != self.config {
            let held = self.follower.is_held();
            (self.config, self.follower, self.edition) =
                (robot.follower, Follower::new(robot.follower), None);
            self.follower.set_held(held);
        }
        self.follower.set_footprint(robot.footprint.clone());
    }

    pub fn hear_restriction(&mut self, message: &msg::Restriction, placed: Result<Placement, String>) {
        match placed.and_then(|it| inputs::read_restriction(message, it)) {
            Ok(restriction) => self.follower.set_restriction(restriction),
            Err(cause) => log::warn!("dropped a restriction of {}: {cause}", self.name),
        }
    }

    pub fn set_held(&mut self, held: bool) {
        if held != self.follower.is_held() {
            log::info!("{} is {}", self.name, if held { "held" } else { "no longer held" });
        }
        self.follower.set_held(held);
    }

    /// With `false`, stops the robot and then leaves its `cmd_vel` to others.
    pub fn set_driving(&mut self, driving: bool) {
        self.farewells = (!driving).then(|| self.farewells.unwrap_or(FAREWELLS));
    }

    pub fn hear_trajectory(
        &mut self,
        now: Option<f64>,
        message: &DrivableTrajectory,
        placed: Result<Placement, String>,
    ) {
        let (sent, plan_id) =
            (messages::stamp_or(&message.trajectory.header, now.unwrap_or(0.0)), message.trajectory.plan_id);
        let (edition, now) =
            (Edition { sent, plan_id, has_headings: !message.headings.is_empty() }, now.unwrap_or(sent));
        let read =
            clock::check_stamp(sent, now).and(placed).and_then(|it| inputs::read_trajectory(message, it));
        match read {
            Ok(_) if self.edition.is_some_and(|current| !edition.replaces(&current, now)) => {}
            Ok((trajectory, heading)) => {
                self.judge_speed(&trajectory);
                self.edition = Some(edition);
                self.follower.set_trajectory(now, sent, plan_id, trajectory, heading);
            }
            Err(cause) => log::warn!("dropped a trajectory of {}: {cause}", self.name),
        }
    }

    /// The planner's bounds can be raised while it runs; this node keeps those that it read.
    fn judge_speed(&self, trajectory: &Trajectory) {
        let speed = self.config.demand.speed;
        let excess = |(from, to): (Waypoint, Waypoint)| {
            (to.position - from.position).norm() - speed * (to.time - from.time)
        };
        if trajectory.segments().map(excess).any(|excess| excess > tolerance::JOIN) {
            log::warn!(
                "the trajectory of {} is faster than its velocity parameter, {speed:.2} m/s",
                self.name
            );
        }
    }

    pub fn hear_heartbeat(&mut self, now: f64, message: &Heartbeat) {
        self.follower.set_heartbeat(now, messages::stamp_or(&message.header, now), message.plan_id);
    }

    /// Answers each good pose with one command, unless the robot is left alone.
    pub fn hear_odometry(&mut self, now: f64, message: &Odometry, placed: Result<Placement, String>) {
        if self.farewells.is_some() {
            return;
        }
        self.scanners.set_base_frame(&message.child_frame_id);
        let stamp = messages::stamp_or(&message.header, now);
        let read = clock::check_stamp(stamp, now).inspect(|()| self.judge_clock(now, stamp)).and(placed);
        let measured = match read.and_then(|placed| inputs::read_odometry(message, stamp, placed)) {
            Ok(measured) => self.offset.of_axle(measured),
            Err(cause) => return log::warn!("dropped odometry of {}: {cause}", self.name),
        };
        // A simulator's odometry can overtake its clock.
        let now = if stamp - now < self.config.odometry_timeout { now.max(stamp) } else { now };
        let (latency, before) = (self.config.demand.latency, self.follower.odometry_period());
        self.follower.set_odometry(now, measured);
        if (before..self.follower.odometry_period()).contains(&(SLOW_ODOMETRY * latency)) {
            log::warn!(
                "the odometry of {} comes less often than follower.latency, {latency} s, allows",
                self.name
            );
        }
        self.base_frame.clone_from(&message.child_frame_id);
        self.drive(now);
    }

    /// Shows the follower a scan, which the next command takes into account.
    pub fn hear_scan<E: 'static>(
        &mut self,
        node: &Node<E>,
        now: f64,
        topic: usize,
        message: LaserScan,
    ) -> Result<(), NodeError> {
        if self.farewells.is_some() {
            return Ok(());
        }
        let is_taken =
            self.scanners.read(node, now, topic, message, |MountedScan { scanner, scan, mount }| {
                let taken = self.follower.take_scan(now, scanner, &scan, &self.offset.mount_on_axle(mount));
                taken.map_err(|error| Fault::Unusable(error.to_string()))
            });
        if is_taken && self.scan_status.is_none() {
            log::info!("{} now stops for what its scans show", self.name);
            self.scan_status = Some(ScanStatusPublisher::new(node, &self.name)?);
        }
        Ok(())
    }

    /// To the follower, a scanner whose scans are all dropped is silent. This gives the real cause.
    fn judge_scans(&self, now: f64) -> ScanStatus {
        match self.follower.scan_status(now).unwrap_or_default() {
            ScanStatus::Failed(cause) => {
                let dropped =
                    self.scanners.refusals().find(|(name, _)| cause.ends_with(&format!(" {name} is silent")));
                ScanStatus::Failed(
                    dropped.map_or(cause, |(name, refusal)| {
                        format!("the scanner {name} cannot be used: {refusal}")
                    }),
                )
            }
            other => other,
        }
    }

    fn judge_clock(&mut self, now: f64, stamp: f64) {
        let (name, before) = (&self.name, self.clock.lag());
        let allowed = -clock::TOLERANCE..=clock::TOLERANCE.max(self.config.demand.latency);
        self.clock.note(now, stamp, allowed, clock::OUT_OF_STEP);
        match (before, self.clock.lag()) {
            (None, Some(lag)) => log::warn!("the clock of {name} {}: synchronise the clocks", describe(lag)),
            (Some(_), None) => log::info!("the clock of {name} is in step again"),
            _ => {}
        }
    }

    /// Makes sure that the base hears its commands.
    pub fn review_topic<E: 'static>(&mut self, node: &Node<E>) -> Result<(), NodeError> {
        if self.farewells.is_none() { self.commands.review(node) } else { Ok(()) }
    }

    /// Sends the command that is due though no odometry has come, if one is, and the status.
    pub fn watch(&mut self, now: f64) {
        if self.farewells.is_none() {
            self.status.update(now, &self.follower);
            self.tell_of_scans(now);
        }
        match &mut self.farewells {
            None if self.follower.lacks_odometry(now) => self.drive(now),
            None | Some(0) => {}
            Some(left) => {
                *left -= 1;
                self.send(now, Twist::default());
            }
        }
    }

    fn tell_of_scans(&mut self, now: f64) {
        let status = self.judge_scans(now);
        self.scan_status.iter_mut().for_each(|publisher| publisher.update(now, &status));
    }

    fn drive(&mut self, now: f64) {
        let (activity, twist) = self.follower.command(now);
        let before = std::mem::replace(&mut self.activity, activity);
        self.send(now, twist);
        if before == activity {
            return;
        }
        self.tell_of_scans(now);
        let FollowerConfig { odometry_timeout, planner_timeout, tracking_margin, .. } = self.config;
        let cause = match activity {
            Activity::NoOdometry => format!("it has no odometry from the last {odometry_timeout} s"),
            Activity::NoPlanner => {
                format!("the planner has not confirmed its trajectory for {planner_timeout} s")
            }
            Activity::Strayed if self.follower.is_drivable() => {
                format!("it has strayed over {tracking_margin} m from its trajectory")
            }
            Activity::Strayed => {
                format!(
                    "it has strayed over {tracking_margin} m from a trajectory that was not planned for its base"
                )
            }
            Activity::NoScan => describe_scans(&self.judge_scans(now)),
            Activity::Obstructed => {
                return log::info!("stopped {}: {}", self.name, describe_scans(&ScanStatus::Obstructed));
            }
            Activity::HandsOff => {
                return log::info!("{} gets no commands, so something else may drive it", self.name);
            }
            Activity::NoTrajectory | Activity::Held | Activity::Driving | Activity::Arrived => {
                return log::debug!("{}: {activity:?}", self.name);
            }
        };
        log::warn!("stopped {}: {cause}", self.name);
    }

    /// Even a zero would fight whatever drives a robot that is left alone.
    fn send(&self, now: f64, twist: Twist) {
        if self.activity != Activity::HandsOff {
            self.commands.publish(now, &self.base_frame, twist);
        }
    }
}
