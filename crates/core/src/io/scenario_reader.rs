//! Reads scenario files.

use std::ops::Range;
use std::path::Path;

use super::base_reader::BaseKeys;
use super::document::Table;
use super::heading_warnings::heading_warnings;
use super::map_file::from_home;
use super::unreported::{Unreported, read_unreported};
use super::values::{check_version, read_point, read_trajectory};
use super::{Field, FileError, limits, load_map_and_warn, load_site, load_speed_mask, read_document};
use crate::geometry::{
    Footprint, FreeSpace, MOST_CORNERS, Motion, Region, VelocityBounds, in_range, tolerance,
};
use crate::map::{MapSettings, OccupancyMap};
use crate::problem::{Floor, InputError, Obstacle, Robot, Scenario, Site};

const SCENARIO_KEYS: &[&str] = &[
    "regions",
    "map",
    "keepout",
    "allow_unknown",
    "blocked_from",
    "site",
    "speed_mask",
    "safe_radius",
    "footprint",
    "velocity",
    "base",
    "horizon",
    "robots",
    "obstacles",
    "unreported",
    "version",
    "$schema",
];
const ROBOT_KEYS: &[&str] = &[
    "name",
    "start",
    "goal",
    "start_time",
    "radius",
    "footprint",
    "velocity",
    "base",
    "start_heading",
    "goal_heading",
    "start_velocity",
    "start_turn_rate",
];
const OBSTACLE_KEYS: &[&str] = &["name", "radius", "track", "present"];
const VELOCITY_KEYS: &[&str] = &["min", "max", "max_speed"];
const PRESENT_KEYS: &[&str] = &["from", "until"];

/// Reads a scenario file, in YAML or JSON, and validates it. The path `-` is standard input.
///
/// A `map`, a `site` and the masks are found from the file's folder. Likely mistakes in them, and in headings, are
/// logged as warnings.
///
/// ```
/// # use stgcs_core::api as stgcs_planner;
/// # std::env::set_current_dir("../..").unwrap();
/// let scenario = stgcs_planner::load_scenario("examples/crossing.yaml")?;
/// assert_eq!(scenario.robots[3].name, "tug");
/// # Ok::<(), stgcs_planner::FileError>(())
/// ```
pub fn load_scenario(path: impl AsRef<Path>) -> Result<Scenario, FileError> {
    load_with_unreported(path.as_ref()).map(|(scenario, _)| scenario)
}

/// [`load_scenario`] for a simulator, which also needs what the planner is not told of.
pub fn load_with_unreported(path: &Path) -> Result<(Scenario, Unreported), FileError> {
    let (scenario, unreported) = read_document(path, |root| {
        let scenario = read_scenario(root, path.parent().unwrap_or(path))?;
        Ok((scenario, root.open()?.optional("unreported", read_unreported)?.unwrap_or_default()))
    })?;
    heading_warnings(&scenario.robots).for_each(|warning| log::warn!("{}: {warning}", path.display()));
    Ok((scenario, unreported))
}

/// What the scenario gives to each robot that has none of its own.
struct TeamDefaults<'a> {
    footprint: Option<Footprint>,
    radius: Option<f64>,
    velocity: Option<VelocityBounds>,
    base: Option<BaseKeys<'a>>,
}

fn read_scenario(root: Field, folder: &Path) -> Result<Scenario, InputError> {
    check_version(root)?;
    if root.open()?.get("image").is_some() && root.open()?.get("resolution").is_some() {
        return Err(root.refuse("this is a map, not a scenario; name it as the `map` of one"));
    }
    let table = root.only(SCENARIO_KEYS)?;
    let shared = TeamDefaults {
        footprint: table.optional("footprint", read_footprint)?,
        radius: table.optional("safe_radius", read_safe_radius)?,
        velocity: table.optional("velocity", read_velocity)?,
        base: table.optional("base", BaseKeys::read)?,
    };
    let robots = table.require("robots")?.list(limits::BODIES, |robot| read_robot(robot, &shared))?;
    let obstacles = table.optional("obstacles", |list| list.list(limits::BODIES, read_obstacle))?;
    let horizon = table.optional("horizon", Field::number)?;
    let floor = read_floor(root, folder)?;
    let site = read_site(table, folder)?;
    let scenario = Scenario { floor, robots, obstacles: obstacles.unwrap_or_default(), horizon, site };
    scenario.validate().map(|()| scenario)
}

/// The `site`, or the file that it names, with the limits of any `speed_mask`.
fn read_site(table: Table, folder: &Path) -> Result<Site, InputError> {
    let path = |field: Field| Ok::<_, InputError>(folder.join(from_home(Path::new(&field.text()?))));
    let read = |it: Field| match it.open() {
        Ok(_) => super::site_file::read_site(it),
        Err(_) => load_site(path(it)?).map_err(|error| it.refuse(error)),
    };
    let site = table.optional("site", read)?.unwrap_or_default();
    let masked = table.optional("speed_mask", |it| {
        let zones = load_speed_mask(&path(it)?).map_err(|error| it.refuse(error))?;
        site.with_speed_mask(&zones).map_err(|error| it.refuse(error.cause))
    });
    Ok(masked?.unwrap_or(site))
}

/// A list of corners, or the same as text, as it is in Nav2's parameters.
fn read_footprint(field: Field) -> Result<Footprint, InputError> {
    let footprint = match field.text() {
        Ok(text) => text.parse(),
        Err(_) => Footprint::new(field.list(MOST_CORNERS, read_point)?),
    };
    footprint.map_err(|error| field.refuse(error))
}

fn read_floor(root: Field, folder: &Path) -> Result<Floor, InputError> {
    let table = root.open()?;
    match (table.get("regions"), table.get("map")) {
        (Some(regions), None) => {
            match ["keepout", "allow_unknown", "blocked_from"].iter().find_map(|key| table.get(key)) {
                Some(setting) => Err(setting.refuse("it is for a `map`, and this scenario has `regions`")),
                None => read_regions(regions).map(Floor::Regions),
            }
        }
        (None, Some(map)) => {
            let settings = MapSettings {
                allow_unknown: table.optional("allow_unknown", Field::flag)?.unwrap_or_default(),
                blocked_from: table.optional("blocked_from", read_percentage)?,
            };
            let map = read_map(map, folder, &settings)?;
            let mask = table.optional("keepout", |mask| read_map(mask, folder, &MapSettings::KEEPOUT))?;
            Ok(Floor::Map(mask.map(|mask| map.with_keepout(&mask)).unwrap_or(map)))
        }
        (Some(_), Some(map)) => Err(map.refuse("give `regions` or `map`, not both")),
        (None, None) => Err(root.refuse("the floor is missing: give `regions` or `map`")),
    }
}

fn read_map(field: Field, folder: &Path, settings: &MapSettings) -> Result<OccupancyMap, InputError> {
    let path = folder.join(from_home(Path::new(&field.text()?)));
    load_map_and_warn(path, settings).map_err(|error| field.refuse(error))
}

fn read_percentage(field: Field) -> Result<u8, InputError> {
    match field.number()? {
        percent @ 1.0..=100.0 if percent.fract() == 0.0 => Ok(percent as u8),
        other => Err(field.refuse(format!("expected a whole percentage from 1 to 100, found {other}"))),
    }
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

/// The radius of a robot that has none of its own.
fn read_safe_radius(field: Field) -> Result<f64, InputError> {
    match in_range(field.number()?, 2.0 * tolerance::LARGEST_COORDINATE)
        .map_err(|error| field.refuse(error))?
    {
        apart if apart < 0.0 => Err(field.refuse(format!("{apart} is negative"))),
        apart => Ok(apart / 2.0),
    }
}

/// A robot's own radius or footprint replaces the scenario's, and so does its velocity. Its base replaces single keys.
fn read_robot<'a>(field: Field<'a>, shared: &TeamDefaults<'a>) -> Result<Robot, InputError> {
    let TeamDefaults { radius, velocity, base, .. } = *shared;
    let table = field.only(ROBOT_KEYS)?;
    let of_team = shared.footprint.clone().filter(|_| table.get("radius").is_none());
    let footprint = table.optional("footprint", read_footprint)?.or(of_team);
    let radius = footprint.as_ref().map(Footprint::radius).or(radius);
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
    robot.footprint = footprint;
    robot.start_time = table.optional("start_time", Field::number)?.unwrap_or(0.0);
    robot.start_heading = table.optional("start_heading", Field::number)?;
    robot.goal_heading = table.optional("goal_heading", Field::number)?;
    robot.start_motion = Motion::new(
        table.optional("start_velocity", read_point)?.unwrap_or_default(),
        table.optional("start_turn_rate", Field::number)?.unwrap_or_default(),
    );
    if let Some(keys) = table.optional("base", BaseKeys::read)?.map(|own| own.over(base)).or(base) {
        robot.base = Some(keys.base(&robot.name)?);
        robot.velocity = keys.cap(robot.velocity)?;
    }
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
