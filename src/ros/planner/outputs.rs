//! Each robot's trajectories, path, status, restriction and heartbeat, and each AGV's release.

use std::collections::HashMap;

use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Path;
use r2r::std_msgs::msg::Header;
use r2r::stgcs_planner::msg;
use stgcs_core::geometry::bearing;
use stgcs_fleet::control::HEARTBEAT_PERIOD;

use crate::fleet::agv::Release;
use crate::fleet::{Restriction, RobotStatus, State};
use crate::ros::endpoints::Publisher;
use crate::ros::{Node, NodeError, agv_messages, clock, messages, qos};
use crate::{Point, Trajectory, Waypoint};

pub(super) struct Outputs {
    robots: HashMap<String, Topics>,
    /// Added to the fleet's plan numbers, so that they rise across restarts of the node too.
    first_plan: u64,
    last_heartbeat: f64,
}

struct Topics {
    drivable: Publisher<msg::DrivableTrajectory>,
    trajectory: Publisher<msg::TimedTrajectory>,
    path: Publisher<Path>,
    status: Publisher<msg::RobotStatus>,
    heartbeat: Publisher<msg::Heartbeat>,
    /// It is made once there is a site, so that other fleets have fewer topics to discover.
    restriction: Option<Publisher<msg::Restriction>>,
    release: Option<Publisher<msg::Release>>,
    /// That of the last trajectory, or 0.
    plan_id: u64,
    /// The last status, without its header.
    told: Option<msg::RobotStatus>,
}

impl Outputs {
    pub(super) fn new() -> Self {
        Self { robots: HashMap::new(), first_plan: (clock::wall_time() * 1e6) as u64, last_heartbeat: 0.0 }
    }

    pub(super) fn add<E: 'static>(&mut self, node: &mut Node<E>, robot: &str) -> Result<(), NodeError> {
        let is_agv = node.parameters().is_agv(robot);
        let topics = Topics {
            release: is_agv
                .then(|| node.publisher(&format!("{robot}/release"), qos::latched()))
                .transpose()?,
            drivable: node.publisher(&format!("{robot}/drivable_trajectory"), qos::latched())?,
            trajectory: node.publisher(&format!("{robot}/trajectory"), qos::latched())?,
            path: node.publisher(&format!("{robot}/plan"), qos::latched())?,
            status: node.publisher(&format!("{robot}/status"), qos::latched())?,
            heartbeat: node.publisher(&format!("{robot}/heartbeat"), qos::reliable(1))?,
            restriction: None,
            plan_id: 0,
            told: None,
        };
        self.robots.insert(robot.into(), topics);
        Ok(())
    }

    /// Gives each robot its topic for restrictions. The first message lifts any from an earlier planner.
    pub(super) fn add_restrictions<E: 'static>(
        &mut self,
        node: &Node<E>,
        frame: &str,
    ) -> Result<(), NodeError> {
        for (robot, topics) in self.robots.iter_mut().filter(|it| it.1.restriction.is_none()) {
            let publisher = node.publisher(&format!("{robot}/restriction"), qos::latched())?;
            topics.restriction.insert(publisher).publish(&restriction_message(frame, Restriction::default()));
        }
        Ok(())
    }

    pub(super) fn restriction(&self, frame: &str, robot: &str, restriction: Restriction) {
        if let Some(publisher) = self.robots.get(robot).and_then(|it| it.restriction.as_ref()) {
            publisher.publish(&restriction_message(frame, restriction));
        }
    }

    pub(super) fn release(&self, header: &Header, robot: &str, release: &Release) {
        if let Some(publisher) = self.robots.get(robot).and_then(|it| it.release.as_ref()) {
            publisher.publish(&agv_messages::release(header.clone(), release));
        }
    }

    pub(super) fn trajectory(
        &mut self,
        header: &Header,
        robot: &str,
        plan: u64,
        trajectory: &Trajectory,
        heading: Option<f64>,
    ) {
        let Some(topics) = self.robots.get_mut(robot) else { return };
        topics.plan_id = self.first_plan + plan;
        let message = msg::DrivableTrajectory {
            trajectory: msg::TimedTrajectory {
                plan_id: topics.plan_id,
                has_heading: heading.is_some(),
                heading: heading.unwrap_or_default(),
                ..trajectory_message(header, robot, trajectory)
            },
            headings: trajectory.headings().unwrap_or_default().into(),
        };
        // This goes first, so that a follower seldom has the trajectory without its headings.
        if !message.headings.is_empty() {
            topics.drivable.publish(&message);
        }
        topics.trajectory.publish(&message.trajectory);
        topics.path.publish(&path(header, trajectory, heading));
    }

    /// Tells the followers of these robots that the planner is watching, if that is due.
    pub(super) fn heartbeats<'a>(
        &mut self,
        header: &Header,
        robots: impl Iterator<Item = &'a str>,
        now: f64,
    ) {
        if (now - self.last_heartbeat).abs() < HEARTBEAT_PERIOD {
            return;
        }
        self.last_heartbeat = now;
        for topics in robots.filter_map(|robot| self.robots.get(robot)).filter(|it| it.release.is_none()) {
            topics.heartbeat.publish(&msg::Heartbeat { header: header.clone(), plan_id: topics.plan_id });
        }
    }

    /// Takes leave of a robot: its latched status says so, and its trajectory is not confirmed again.
    pub(super) fn farewell(&mut self, header: &Header, robot: &str) {
        let mut status = RobotStatus::default();
        status.message = "it has left the fleet".into();
        self.status(header, robot, &status);
        self.robots.entry(robot.into()).and_modify(|topics| topics.plan_id = 0);
    }

    pub(super) fn status(&mut self, header: &Header, robot: &str, status: &RobotStatus) {
        let Some(topics) = self.robots.get_mut(robot) else { return };
        // A goal that is sent again changes its number, which is not in the message.
        let news = status_message(&Header::default(), robot, status);
        if topics.told.replace(news.clone()).as_ref() == Some(&news) {
            return;
        }
        topics.status.publish(&msg::RobotStatus { header: header.clone(), ..news });
        match status.state {
            State::InDanger => log::error!("{robot} is in danger: {}", status.message),
            State::Blocked => log::warn!("{robot} is blocked: {}", status.message),
            State::Arrived => log::info!("{robot} has arrived"),
            _ => log::debug!("{robot} is {:?}. {}", status.state, status.message),
        }
    }
}

/// It has no stamp, since it holds until the next.
fn restriction_message(
    frame: &str,
    Restriction { speed_limit, station, .. }: Restriction,
) -> msg::Restriction {
    let (header, speed_limit) = (messages::header(frame, 0.0), speed_limit.unwrap_or_default());
    let Some(station) = station else {
        return msg::Restriction { header, speed_limit, ..Default::default() };
    };
    msg::Restriction {
        header,
        speed_limit,
        station: messages::text(&station.name),
        position: messages::point(station.position),
        heading: station.heading,
        approach: station.approach,
        reverse: station.reverse,
    }
}

pub(super) fn trajectory_message(
    header: &Header,
    robot: &str,
    trajectory: &Trajectory,
) -> msg::TimedTrajectory {
    let waypoints = messages::waypoints(trajectory);
    msg::TimedTrajectory { header: header.clone(), robot: robot.into(), waypoints, ..Default::default() }
}

#[deny(clippy::wildcard_enum_match_arm, reason = "each new state needs a number")]
pub(super) fn status_message(header: &Header, robot: &str, status: &RobotStatus) -> msg::RobotStatus {
    let state = match status.state {
        State::Idle => msg::RobotStatus::IDLE as u8,
        State::Moving => msg::RobotStatus::MOVING as u8,
        State::Arrived => msg::RobotStatus::ARRIVED as u8,
        State::Blocked => msg::RobotStatus::BLOCKED as u8,
        State::InDanger => msg::RobotStatus::IN_DANGER as u8,
        _ => msg::RobotStatus::BLOCKED as u8,
    };
    msg::RobotStatus {
        header: header.clone(),
        robot: robot.into(),
        state,
        reason: status.reason.map(|reason| reason.to_string()).unwrap_or_default(),
        message: status.message.clone(),
        arrival: status
            .arrival
            .filter(|_| status.state != State::Blocked)
            .map(messages::stamp)
            .unwrap_or_default(),
    }
}

/// Each pose has the planned heading. Where there are none, it faces the way in which the robot next moves,
/// and the last one the goal's heading if it has one.
fn path(header: &Header, trajectory: &Trajectory, goal_heading: Option<f64>) -> Path {
    let mut heading = 0.0;
    let pose = |(waypoint, sent): (&Waypoint, msg::Waypoint)| {
        let velocity = trajectory.velocity(waypoint.time);
        if let Some(planned) = trajectory.heading(waypoint.time) {
            heading = planned;
        } else if velocity.norm() > 0.0 {
            heading = bearing(velocity);
        } else if waypoint.time == trajectory.last().time {
            heading = goal_heading.unwrap_or(heading);
        }
        let header = Header { stamp: sent.stamp, frame_id: header.frame_id.clone() };
        PoseStamped { header, pose: messages::pose(waypoint.position, heading) }
    };
    let poses = trajectory.waypoints().iter().zip(messages::waypoints(trajectory)).map(pose).collect();
    Path { header: header.clone(), poses }
}

/// The corners of what is left of a trajectory at `now`.
pub(super) fn route_ahead(trajectory: &Trajectory, now: f64) -> Vec<Point> {
    let ahead = trajectory.waypoints()[trajectory.next_after(now)..].iter().map(|waypoint| waypoint.position);
    std::iter::once(trajectory.position(now)).chain(ahead).collect()
}
