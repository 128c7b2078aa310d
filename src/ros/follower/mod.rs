//! `follower_node`: trajectories and odometry in, velocity commands out.

mod config;
mod velocity_topic;

use std::process::ExitCode;
use std::time::Duration;

use r2r::nav_msgs::msg::Odometry;
use r2r::stgcs_planner::msg::TimedTrajectory;

pub(super) use config::{base, is_stamped};
pub(super) use velocity_topic::{CommandPublisher, subscribe_to_commands, twist_message};

use super::frames::Placement;
use super::{Node, NodeError, clock, messages, qos, startup};
use crate::control::{Activity, Follower, FollowerConfig, Pose, Twist};
use crate::geometry::{Trajectory, Waypoint, point_in_range, tolerance};

/// How often robots whose odometry has dried up are told to stop.
const WATCHDOG: Duration = Duration::from_millis(50);

/// How often the last zero is sent, a watchdog's period apart, before the process ends.
const FAREWELLS: usize = 3;

enum Event {
    Trajectory(usize, TimedTrajectory),
    Odometry(usize, Box<Odometry>),
    Watchdog,
}

/// The whole of `follower_node`.
pub fn main() -> ExitCode {
    startup::run("stgcs_follower", serve)
}

async fn serve(node: &mut Node<Event>) -> Result<(), NodeError> {
    let frame = node.parameters().frame()?;
    let robots = config::robots(node.parameters())?;
    node.track_frames(&frame)?;
    node.parameters().refuse_unknown()?;

    let mut drivers = Vec::new();
    for (index, config::Robot { name, follower, stamped }) in robots.into_iter().enumerate() {
        config::judge_margin(&name, &follower);
        node.subscribe(&format!("{name}/trajectory"), qos::latched(), move |it| {
            Event::Trajectory(index, it)
        })?;
        node.subscribe(&format!("{name}/odom"), qos::newest(), move |it| {
            Event::Odometry(index, Box::new(it))
        })?;
        drivers.push(Driver::new(CommandPublisher::new(node, &name, stamped)?, name, follower));
    }
    node.every(WATCHDOG, || Event::Watchdog);

    while let Some(event) = node.next().await {
        match (event, node.now()) {
            (Event::Trajectory(index, message), now) => {
                drivers[index].hear_trajectory(now, &message, node.placement(&message.header));
            }
            (Event::Odometry(index, message), Some(now)) => {
                drivers[index].hear_odometry(now, &message, node.placement(&message.header));
            }
            (Event::Watchdog, Some(now)) => drivers.iter_mut().for_each(|driver| driver.watch(now)),
            (_, None) => {}
        }
    }
    for _ in 0..FAREWELLS {
        for driver in &drivers {
            driver.commands.publish(node.now().unwrap_or_default(), &driver.base_frame, Twist::default());
        }
        tokio::time::sleep(WATCHDOG).await;
    }
    Ok(())
}

/// One robot's follower, and its topics.
struct Driver {
    name: String,
    config: FollowerConfig,
    follower: Follower,
    commands: CommandPublisher,
    /// The frame that the odometry describes, in which commands are given.
    base_frame: String,
    activity: Activity,
    /// The stamp of the last odometry.
    heard: Option<f64>,
    /// A running mean of the time between odometry messages.
    odometry_period: f64,
}

impl Driver {
    fn new(commands: CommandPublisher, name: String, config: FollowerConfig) -> Self {
        let follower = Follower::new(config);
        Self {
            name,
            config,
            follower,
            commands,
            base_frame: String::new(),
            activity: Activity::NoTrajectory,
            heard: None,
            odometry_period: 0.0,
        }
    }

    fn hear_trajectory(
        &mut self,
        now: Option<f64>,
        message: &TimedTrajectory,
        placed: Result<Placement, String>,
    ) {
        let sent = messages::seconds(&message.header.stamp);
        let on_our_clock = now.map_or(Ok(()), |now| clock::check_stamp(sent, now));
        match on_our_clock.and(placed).and_then(|placed| read_trajectory(message, placed)) {
            Ok((trajectory, heading)) => {
                self.judge_speed(&trajectory);
                self.follower.set_trajectory(now.unwrap_or(sent), trajectory, heading);
            }
            Err(cause) => log::warn!("dropped a trajectory of {}: {cause}", self.name),
        }
    }

    /// The planner's bounds can be raised while it runs; the error bound is for those that this node read.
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

    /// Answers each good pose with one command.
    fn hear_odometry(&mut self, now: f64, message: &Odometry, placed: Result<Placement, String>) {
        let stamp =
            Some(messages::seconds(&message.header.stamp)).filter(|&stamp| stamp != 0.0).unwrap_or(now);
        let pose =
            match clock::check_stamp(stamp, now).and(placed).and_then(|placed| read_pose(message, placed)) {
                Ok(pose) => pose,
                Err(cause) => return log::warn!("dropped odometry of {}: {cause}", self.name),
            };
        self.follower.set_odometry(stamp, pose);
        self.base_frame.clone_from(&message.child_frame_id);
        if let Some(before) = self.heard.replace(stamp) {
            self.judge_period(stamp - before);
        }
        // A simulator's odometry can overtake its clock.
        self.drive(if stamp - now < self.config.odometry_timeout { now.max(stamp) } else { now });
    }

    fn judge_period(&mut self, period: f64) {
        let (latency, before) = (self.config.demand.latency, self.odometry_period);
        self.odometry_period += 0.05 * (period.clamp(0.0, self.config.odometry_timeout) - before);
        if before <= latency && self.odometry_period > latency {
            log::warn!(
                "the odometry of {} comes less often than follower.latency, {latency} s, allows",
                self.name
            );
        }
    }

    fn watch(&mut self, now: f64) {
        if self.heard.is_none_or(|stamp| (now - stamp).abs() > self.config.odometry_timeout) {
            self.drive(now);
        }
    }

    fn drive(&mut self, now: f64) {
        let (activity, twist) = self.follower.command(now);
        self.commands.publish(now, &self.base_frame, twist);
        if std::mem::replace(&mut self.activity, activity) == activity {
            return;
        }
        let (name, FollowerConfig { odometry_timeout, tracking_margin, .. }) = (&self.name, self.config);
        match activity {
            Activity::NoOdometry => {
                log::warn!("stopped {name}: it has no odometry from the last {odometry_timeout} s")
            }
            Activity::Strayed => {
                log::warn!("stopped {name}: it has strayed over {tracking_margin} m from its trajectory")
            }
            Activity::NoTrajectory | Activity::Driving | Activity::Arrived => {
                log::debug!("{name}: {activity:?}")
            }
        }
    }
}

/// The trajectory, and the heading at its end, in the planning frame.
fn read_trajectory(
    message: &TimedTrajectory,
    placed: Placement,
) -> Result<(Trajectory, Option<f64>), String> {
    let place = |waypoint: &r2r::stgcs_planner::msg::Waypoint| {
        Waypoint::new(messages::seconds(&waypoint.stamp), placed.point(&waypoint.position))
    };
    let trajectory =
        Trajectory::new(message.waypoints.iter().map(place).collect()).map_err(|error| error.to_string())?;
    let facing = messages::pose(trajectory.last().position, message.heading).orientation;
    Ok((trajectory, if message.has_heading { placed.checked_heading(&facing)? } else { None }))
}

/// The pose in the planning frame.
pub(super) fn read_pose(message: &Odometry, placed: Placement) -> Result<Pose, String> {
    let pose = &message.pose.pose;
    Ok(Pose {
        position: point_in_range(placed.point(&pose.position)).map_err(|error| error.to_string())?,
        heading: placed.heading(&pose.orientation).ok_or("its orientation is not a quaternion")?,
    })
}
