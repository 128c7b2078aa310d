//! The settings of `ros_gz_bridge`, and the parameters of the nodes.

use std::path::Path;

use serde_json::json;
use stgcs_core::io::{self, inline, velocity};
use stgcs_core::problem::Floor;
use stgcs_fleet::control::Limits;

use super::{FRAME, World, obstacle_model};

/// Seconds for one replan: more than usual, since the planner shares its machine with a simulator.
const TIME_LIMIT: f64 = 0.5;

pub(super) fn command_topic(model: &str) -> String {
    format!("/model/{model}/cmd_vel")
}

pub(super) fn odometry_topic(model: &str) -> String {
    format!("/model/{model}/odometry")
}

pub(super) fn scan_topic(model: &str) -> String {
    format!("/model/{model}/scan")
}

pub(super) fn bridge(world: &World) -> String {
    let entry = |ros_topic: &str, gazebo_topic: &str, package: &str, message: &str, direction: &str| {
        format!(
            "- ros_topic_name: {ros_topic}\n  gz_topic_name: {gazebo_topic}\n  \
             ros_type_name: {package}/msg/{message}\n  gz_type_name: gz.msgs.{message}\n  direction: {direction}\n"
        )
    };
    let robots = world.scenario.robots.iter().map(|robot| robot.name.clone());
    let mut text = entry("/clock", "/clock", "rosgraph_msgs", "Clock", "GZ_TO_ROS");
    for model in robots.clone().chain((0..world.movers().count()).map(obstacle_model)) {
        text +=
            &entry(&format!("/{model}/odom"), &odometry_topic(&model), "nav_msgs", "Odometry", "GZ_TO_ROS");
        text += &entry(
            &format!("/{model}/cmd_vel"),
            &command_topic(&model),
            "geometry_msgs",
            "Twist",
            "ROS_TO_GZ",
        );
    }
    for robot in robots.filter(|_| world.lidars) {
        text +=
            &entry(&format!("/{robot}/scan"), &scan_topic(&robot), "sensor_msgs", "LaserScan", "GZ_TO_ROS");
    }
    text
}

pub(super) fn parameters(world: &World, scenario_file: &Path, map_file: &Path, site_file: &Path) -> String {
    let (map, on_map) = (json!(map_file.to_string_lossy()), matches!(world.scenario.floor, Floor::Map(_)));
    let team = [
        ("use_sim_time", json!(true)),
        ("frame_id", json!(FRAME)),
        ("map", json!(on_map.then_some(&map))),
        (
            "sim",
            json!({"scenario": scenario_file.to_string_lossy(), "lock_step": true, "lidars": world.lidars}),
        ),
        ("site", json!((!world.scenario.site.is_empty()).then(|| site_file.to_string_lossy()))),
        ("time_limit", json!(TIME_LIMIT)),
        ("obstacle_timeout", json!(1.0)),
        ("hold_without_tracker", json!(true)),
        ("robots", world.robots().map(|(robot, _)| robot.name.as_str()).collect()),
    ];
    let mut text = String::from("/**:\n  ros__parameters:\n");
    for (name, value) in team.iter().filter(|(_, value)| !value.is_null()) {
        text += &format!("    {name}: {}\n", inline(value));
    }
    text += "    robot:\n";
    for ((robot, base), margin) in world.robots().zip(world.margins()) {
        let max_speed = Limits::for_plans(*base, robot.velocity.top_speed()).max_speed;
        let mut base = io::base(base);
        base.shift_insert(1, "max_speed".into(), max_speed.into());
        text += &format!("      \"{}\":\n", robot.name);
        let own = [
            robot
                .footprint
                .as_ref()
                .map_or(("radius", json!(robot.radius)), |it| ("footprint", json!(it.to_string()))),
            ("tracking_margin", json!(margin)),
            ("velocity", velocity(&robot.velocity)),
            ("base", base.into()),
        ];
        for (name, value) in own {
            text += &format!("        {name}: {}\n", inline(&value));
        }
    }
    // The planner keeps to the scenario's regions, so the walls around them are only for the nodes that deal in scans.
    if world.lidars && !on_map {
        for node in ["stgcs_tracker", "stgcs_sim"] {
            text += &format!("{node}:\n  ros__parameters:\n    map: {}\n", inline(&map));
        }
    }
    text
}
