//! `sim_node`: plays a scenario to the planner, and moves the robots unless another simulator does.

mod broadcaster;
mod doors;
mod kinematics;
mod lidars;
mod markers;
mod script;

use std::process::ExitCode;
use std::time::Duration;

use r2r::nav_msgs::msg::Odometry;
use r2r::stgcs_planner::msg::RobotStatus;
use stgcs_core::io::{Unreported, load_with_unreported};
use stgcs_fleet::control::Twist;

use self::broadcaster::Broadcaster;
use self::doors::Door;
use self::kinematics::Kinematics;
use self::lidars::Lidars;
use self::script::Script;
use super::follower::{self, CommandPublisher};
use super::parameters::BaseTopic;
use super::{Node, NodeError, messages, qos, startup};
use crate::gazebo::{movers, obstacle_model};
use crate::{InputError, Scenario};

/// One step of the simulation, in seconds.
const STEP: f64 = 0.02;

enum SimEvent {
    Tick,
    Command(usize, Twist),
    Status(usize, RobotStatus),
    /// Whether this door is asked for.
    Door(usize, bool),
    /// Where another simulator has this robot, or this obstacle.
    Robot(usize, Box<Odometry>),
    Obstacle(usize, Box<Odometry>),
}

/// The whole of `sim_node`.
pub fn main() -> ExitCode {
    startup::run("stgcs_sim", serve)
}

async fn serve(node: &mut Node<SimEvent>) -> Result<(), NodeError> {
    let robots = node.parameters().robots()?;
    let (scenario, unreported) = scenario(node, &robots)?.unzip();
    let unreported = unreported.unwrap_or_default();
    let external = node.parameters().or("sim.external", false)?;
    let settings = kinematics::SimSettings::read(node.parameters(), &robots, scenario.as_ref())?;
    let foresight = node.parameters().amount("sim.foresight", 5.0)?;
    let odometry = node.parameters().topics(BaseTopic::Odometry, &robots)?;
    let commands = node.parameters().topics(BaseTopic::Commands, &robots)?;
    for (index, (name, topic)) in robots.iter().zip(&commands).enumerate() {
        let stamped = node.parameters().is_stamped(name)?.unwrap_or(false);
        follower::subscribe_to_commands(node, topic, stamped, move |twist| SimEvent::Command(index, twist))?;
        node.subscribe(&format!("{name}/status"), qos::latched(), move |it| SimEvent::Status(index, it))?;
    }
    let mut lidars = (node.parameters().or("sim.lidars", false)? && !external)
        .then(|| Lidars::new(node, &robots, scenario.as_ref(), &unreported, settings.seed))
        .transpose()?;
    node.parameters().refuse_unknown()?;

    node.every(Duration::from_secs_f64(STEP / settings.speed), || SimEvent::Tick);
    let steered = scenario.iter().filter(|_| external).flat_map(|scenario| movers(scenario, &unreported));
    let obstacles = steered
        .enumerate()
        .map(|(index, mover)| Ok((mover.track.clone(), obstacle_commands(node, index)?)))
        .collect::<Result<Vec<_>, NodeError>>()?;
    let zones = scenario.iter().flat_map(|it| it.site.zones()).filter(|it| it.door);
    let mut doors =
        zones.enumerate().map(|(place, it)| Door::new(node, place, it)).collect::<Result<Vec<_>, _>>()?;
    let mut script = scenario
        .map(|scenario| Script::new(node, scenario, unreported, robots.len(), foresight))
        .transpose()?;
    let mut kinematics =
        (!external).then(|| Kinematics::new(node, &robots, &odometry, settings)).transpose()?;
    let mut broadcaster = external.then(|| Broadcaster::new(node, &robots, &odometry)).transpose()?;

    while let Some(event) = node.next().await {
        if let (SimEvent::Robot(index, odometry), Some(broadcaster)) = (&event, &mut broadcaster) {
            broadcaster.hear(*index, odometry);
        }
        if let Some(kinematics) = &mut kinematics
            && kinematics.handle(&event)
            && let Some(lidars) = &mut lidars
        {
            let now = kinematics.now();
            lidars.step(now, script.as_ref().map_or(0.0, |script| script.elapsed(now)), &kinematics.poses());
        }
        let now = kinematics.as_ref().map_or_else(|| node.now(), |kinematics| Some(kinematics.now()));
        let Some(script) = &mut script else { continue };
        match (event, now) {
            (SimEvent::Tick, Some(now)) => {
                script.play(now);
                doors.iter_mut().for_each(|door| door.step(now));
            }
            (SimEvent::Door(place, is_requested), _) => doors[place].is_requested = is_requested,
            (SimEvent::Command(robot, _), _) => script.hear_follower(robot),
            (SimEvent::Status(robot, status), _) => script.hear_planner(robot, status),
            (SimEvent::Obstacle(index, odometry), Some(now)) => {
                let stamp = messages::seconds(&odometry.header.stamp);
                if let Ok(measured) = follower::read_odometry(&odometry, stamp, Default::default()) {
                    let (track, commands) = &obstacles[index];
                    commands.publish(now, "", script.steer(track, stamp, measured.pose));
                }
            }
            (SimEvent::Robot(..), _) | (_, None) => {}
        }
    }
    for (_, commands) in obstacles {
        commands.publish(0.0, "", Twist::default());
    }
    Ok(())
}

/// The scenario that `sim.scenario` names, if it names one.
fn scenario(
    node: &mut Node<SimEvent>,
    robots: &[String],
) -> Result<Option<(Scenario, Unreported)>, InputError> {
    let Some(path) = node.parameters().get::<String>("sim.scenario")? else { return Ok(None) };
    let (scenario, unreported) =
        load_with_unreported(path.as_ref()).map_err(|error| InputError::new("sim.scenario", error))?;
    match scenario.robots.iter().find(|robot| !robots.contains(&robot.name)) {
        Some(robot) => {
            Err(InputError::new("sim.scenario", format!("its robot {:?} is not in robots", robot.name)))
        }
        None => Ok(Some((scenario, unreported))),
    }
}

/// Connects to the model of an obstacle or a person in another simulator.
fn obstacle_commands(node: &mut Node<SimEvent>, index: usize) -> Result<CommandPublisher, NodeError> {
    let model = obstacle_model(index);
    node.subscribe(&format!("{model}/odom"), qos::newest(), move |it| {
        SimEvent::Obstacle(index, Box::new(it))
    })?;
    CommandPublisher::new(node, &format!("{model}/cmd_vel"), Some(false))
}
