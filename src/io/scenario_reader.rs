//! Reads scenario files.

use std::ops::Range;
use std::path::Path;

use super::document::Table;
use super::values::{check_version, read_point, read_trajectory};
use super::{Field, FileError, limits, read_document};
use crate::geometry::{FreeSpace, Region, VelocityBounds};
use crate::problem::{InputError, Obstacle, Robot, Scenario};

const SCENARIO_KEYS: &[&str] =
    &["regions", "safe_radius", "velocity", "horizon", "robots", "obstacles", "version", "$schema"];
const ROBOT_KEYS: &[&str] = &["name", "start", "goal", "start_time", "radius", "velocity"];
const OBSTACLE_KEYS: &[&str] = &["name", "radius", "track", "present"];
const VELOCITY_KEYS: &[&str] = &["min", "max", "max_speed"];
const PRESENT_KEYS: &[&str] = &["from", "until"];

/// Reads a scenario file, in YAML or JSON, and validates it. The path `-` is standard input.
pub fn load_scenario(path: impl AsRef<Path>) -> Result<Scenario, FileError> {
    read_document(path.as_ref(), read_scenario)
}

fn read_scenario(root: Field) -> Result<Scenario, InputError> {
    check_version(root)?;
    let table = root.only(SCENARIO_KEYS)?;
    let regions = read_regions(table.require("regions")?)?;
    let radius = table.optional("safe_radius", read_distance)?.map(|apart| apart / 2.0);
    let velocity = table.optional("velocity", read_velocity)?;
    let robots =
        table.require("robots")?.list(limits::BODIES, |robot| read_robot(robot, radius, velocity))?;
    let mut scenario = Scenario::new(regions, robots);
    let obstacles = table.optional("obstacles", |list| list.list(limits::BODIES, read_obstacle))?;
    scenario.obstacles = obstacles.unwrap_or_default();
    scenario.horizon = table.optional("horizon", Field::number)?;
    scenario.validate().map(|()| scenario)
}

fn read_regions(field: Field) -> Result<FreeSpace, InputError> {
    let regions = field.list(limits::REGIONS, |region| {
        Region::new(region.list(limits::CORNERS, read_point)?).map_err(|error| region.refuse(error))
    })?;
    if regions.is_empty() {
        return Err(field.refuse("free space needs at least one region"));
    }
    Ok(FreeSpace::new(regions))
}

fn read_distance(field: Field) -> Result<f64, InputError> {
    match field.number()? {
        distance if distance < 0.0 => Err(field.refuse(format!("{distance} is negative"))),
        distance => Ok(distance),
    }
}

/// A robot's own radius and velocity replace the scenario's, each as a whole.
fn read_robot(
    field: Field,
    radius: Option<f64>,
    velocity: Option<VelocityBounds>,
) -> Result<Robot, InputError> {
    let table = field.only(ROBOT_KEYS)?;
    let lacks = |own, shared| field.refuse(format!("it has no `{own}`, and the scenario has no `{shared}`"));
    let mut robot = Robot::new(
        table.require("name")?.text()?,
        read_point(table.require("start")?)?,
        read_point(table.require("goal")?)?,
        table.optional("radius", Field::number)?.or(radius).ok_or_else(|| lacks("radius", "safe_radius"))?,
        table
            .optional("velocity", read_velocity)?
            .or(velocity)
            .ok_or_else(|| lacks("velocity", "velocity"))?,
    );
    robot.start_time = table.optional("start_time", Field::number)?.unwrap_or(0.0);
    Ok(robot)
}

fn read_velocity(field: Field) -> Result<VelocityBounds, InputError> {
    let table = field.only(VELOCITY_KEYS)?;
    let axes = match (table.optional("min", read_point)?, table.optional("max", read_point)?) {
        (Some(min), Some(max)) => Some(VelocityBounds::axes(min, max).map_err(|error| field.refuse(error))?),
        (None, None) => None,
        _ => return Err(field.refuse("`min` and `max` go together")),
    };
    let Some(limit) = table.get("max_speed") else {
        return axes.ok_or_else(|| field.refuse("give `min` and `max`, or `max_speed`, or all three"));
    };
    let speed = limit.number()?;
    axes.map_or_else(|| VelocityBounds::speed(speed), |axes| axes.with_max_speed(speed))
        .map_err(|error| limit.refuse(error))
}

fn read_obstacle(field: Field) -> Result<Obstacle, InputError> {
    let table = field.only(OBSTACLE_KEYS)?;
    let mut obstacle = Obstacle::new(
        table.require("name")?.text()?,
        table.require("radius")?.number()?,
        read_trajectory(table.require("track")?)?,
    );
    if let Some(present) = table.get("present") {
        obstacle.present = read_interval(present.only(PRESENT_KEYS)?)?;
    }
    Ok(obstacle)
}

fn read_interval(table: Table) -> Result<Range<f64>, InputError> {
    let from = table.optional("from", Field::number)?.unwrap_or(0.0);
    Ok(from..table.optional("until", Field::number)?.unwrap_or(f64::INFINITY))
}
