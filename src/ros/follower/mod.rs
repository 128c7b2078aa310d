//! `follower_node`: trajectories, odometry and scans in, velocity commands out.

mod config;
mod driver;
mod inputs;
mod status;
mod velocity_topic;

use std::process::ExitCode;
use std::time::Duration;

pub(super) use inputs::read_odometry;
use r2r::nav_msgs::msg::Odometry;
use r2r::sensor_msgs::msg::LaserScan;
use r2r::std_msgs::msg::Bool;
use r2r::stgcs_planner::msg::{DrivableTrajectory, Heartbeat, Restriction};
pub(super) use velocity_topic::{CommandPublisher, subscribe_to_commands};

use self::driver::Driver;
use super::parameters::ParameterChange;
use super::scanners::Scanners;
use super::{Node, NodeError, qos, startup};

/// How often robots whose odometry is overdue get a command.
const WATCHDOG: Duration = Duration::from_millis(50);

/// How often the last zero is sent, a watchdog's period apart, to a robot that this node lets go of.
const FAREWELLS: usize = 3;

/// Each robot's `cmd_vel` is reviewed once in this many of the watchdog's periods. The robots take turns.
const REVIEW_TURNS: usize = 10;

/// Those about one robot have its driver's place.
enum FollowerEvent {
    /// One from `<robot>/trajectory` has no headings.
    Trajectory(usize, Box<DrivableTrajectory>),
    Heartbeat(usize, Heartbeat),
    Held(usize, bool),
    Restriction(usize, Box<Restriction>),
    Odometry(usize, Box<Odometry>),
    /// Also with the place of its topic.
    Scan(usize, usize, Box<LaserScan>),
    Parameters(ParameterChange),
    Watchdog,
}

/// The whole of `follower_node`.
pub fn main() -> ExitCode {
    startup::run("stgcs_follower", serve)
}

async fn serve(node: &mut Node<FollowerEvent>) -> Result<(), NodeError> {
    let frame = node.parameters().frame()?;
    let robots = config::robots(node.parameters())?;
    node.track_frames(&frame)?;
    // It knows the names of its parameters only from reading them for a robot.
    if robots.is_empty() {
        log::info!("there is no robot to follow a trajectory: all of them drive themselves");
    } else {
        node.parameters().refuse_unknown()?;
    }

    let mut drivers = Vec::new();
    take_on(node, &mut drivers, robots)?;
    node.on_parameter_change(FollowerEvent::Parameters);
    node.every(WATCHDOG, || FollowerEvent::Watchdog);

    let (mut outcome, mut turn) = (Ok(()), 0);
    while outcome.is_ok()
        && let Some(event) = node.next().await
    {
        match (event, node.now()) {
            (FollowerEvent::Trajectory(place, message), now) => {
                let placed = node.placement_for(Some(&drivers[place].name), &message.trajectory.header);
                drivers[place].hear_trajectory(now, &message, placed);
            }
            (FollowerEvent::Heartbeat(place, message), Some(now)) => {
                drivers[place].hear_heartbeat(now, &message)
            }
            (FollowerEvent::Restriction(place, message), _) => {
                let placed = node.placement_for(Some(&drivers[place].name), &message.header);
                drivers[place].hear_restriction(&message, placed);
            }
            (FollowerEvent::Held(place, held), _) => drivers[place].set_held(held),
            (FollowerEvent::Odometry(place, message), Some(now)) => {
                let placed = node.odometry_placement(&drivers[place].name, &message.header);
                drivers[place].hear_odometry(now, &message, placed);
            }
            (FollowerEvent::Scan(place, topic, message), Some(now)) => {
                outcome = drivers[place].hear_scan(node, now, topic, *message);
            }
            (FollowerEvent::Parameters(change), _) => outcome = change_robots(node, &mut drivers, change),
            (FollowerEvent::Watchdog, now) => {
                now.inspect(|&now| drivers.iter_mut().for_each(|driver| driver.watch(now)));
                outcome = drivers
                    .iter_mut()
                    .skip(turn)
                    .step_by(REVIEW_TURNS)
                    .try_for_each(|it| it.review_topic(node));
                turn = (turn + 1) % REVIEW_TURNS;
            }
            (_, None) => {}
        }
    }
    drivers.iter_mut().for_each(|driver| driver.set_driving(false));
    for _ in 0..FAREWELLS {
        drivers.iter_mut().for_each(|driver| driver.watch(node.now().unwrap_or_default()));
        tokio::time::sleep(WATCHDOG).await;
    }
    outcome
}

fn change_robots(
    node: &mut Node<FollowerEvent>,
    drivers: &mut Vec<Driver>,
    change: ParameterChange,
) -> Result<(), NodeError> {
    let mut robots = None;
    let changeable = |name: &str| matches!(name.rsplit('.').next(), Some("robots" | "footprint"));
    node.change_parameters(change, changeable, |new| config::robots(new).map(|read| robots = Some(read)));
    robots.map_or(Ok(()), |robots| take_on(node, drivers, robots))
}

/// Drives these robots from now on, and no others. One that has left keeps its driver, in case it returns.
fn take_on(
    node: &mut Node<FollowerEvent>,
    drivers: &mut Vec<Driver>,
    robots: Vec<config::DrivenRobot>,
) -> Result<(), NodeError> {
    for driver in drivers.iter_mut() {
        driver.set_driving(robots.iter().any(|robot| robot.name == driver.name));
    }
    for robot in robots {
        if let Some(driver) = drivers.iter_mut().find(|driver| driver.name == robot.name) {
            driver.configure(&robot);
            continue;
        }
        config::judge_margin(&robot);
        let place = drivers.len();
        subscribe(node, &robot.name, &robot.odom_topic, place)?;
        let event = move |topic, message| FollowerEvent::Scan(place, topic, message);
        let scanners = Scanners::new(node, &robot.name, &robot.scan_topics, event)?;
        drivers.push(Driver::new(node, robot, scanners)?);
    }
    Ok(())
}

fn subscribe(
    node: &mut Node<FollowerEvent>,
    robot: &str,
    odom_topic: &str,
    place: usize,
) -> Result<(), NodeError> {
    node.track_frames_of(robot)?;
    node.subscribe(&format!("{robot}/held"), qos::latched(), move |it: Bool| {
        FollowerEvent::Held(place, it.data)
    })?;
    let restriction = move |message| FollowerEvent::Restriction(place, Box::new(message));
    node.subscribe(&format!("{robot}/restriction"), qos::latched(), restriction)?;
    let drivable = move |message| FollowerEvent::Trajectory(place, Box::new(message));
    let plain = move |trajectory| drivable(DrivableTrajectory { trajectory, headings: Vec::new() });
    node.subscribe(&format!("{robot}/drivable_trajectory"), qos::latched(), drivable)?;
    node.subscribe(&format!("{robot}/trajectory"), qos::latched(), plain)?;
    node.subscribe(&format!("{robot}/heartbeat"), qos::newest(), move |it| {
        FollowerEvent::Heartbeat(place, it)
    })?;
    node.subscribe(odom_topic, qos::newest(), move |it| FollowerEvent::Odometry(place, Box::new(it)))
}
