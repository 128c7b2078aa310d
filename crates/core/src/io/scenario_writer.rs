//! Writes scenario files that read back the same.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::site_file::write_site;
use super::values::{VERSION, waypoint_rows};
use super::{FileError, has_extension, layout, write_atomically, write_map};
use crate::geometry::{Base, Footprint, FreeSpace, Point, VelocityBounds};
use crate::problem::{Floor, Obstacle, Robot, Scenario};

/// Writes a scenario file, whole or not at all: JSON if the path ends in `.json`, and YAML otherwise.
///
/// [`load_scenario`](crate::api::load_scenario) reads every number back to the last bit. An invalid scenario is
/// refused. A map goes beside the file: that of `run.yaml` into `run.map.yaml` and `run.map.pgm`. A site goes
/// into `run.site.yaml`, with a speed mask's percentages as the speeds of the slowest robot.
/// An obstacle is a disc, so any headings that its track has are left out.
pub fn save_scenario(path: impl AsRef<Path>, scenario: &Scenario) -> Result<(), FileError> {
    let path = path.as_ref();
    scenario.validate().map_err(|error| FileError::new(path, error.cause).in_field(error.field))?;
    let text = if has_extension(path, "json") { layout::json } else { layout::yaml };
    let mut document = document(scenario);
    match &scenario.floor {
        Floor::Regions(space) => document["regions"] = regions(space),
        Floor::Map(map) => {
            let beside = path.with_extension("map.yaml");
            write_map(map, &beside)?;
            document["map"] = beside.file_name().unwrap_or_default().to_string_lossy().into();
        }
    }
    if !scenario.site.is_empty() {
        let top = scenario.robots.iter().map(|it| it.velocity.top_speed()).reduce(f64::min).unwrap_or(1.0);
        let beside = path.with_extension("site.yaml");
        write_site(&scenario.site, top, &beside)?;
        document["site"] = beside.file_name().unwrap_or_default().to_string_lossy().into();
    }
    write_atomically(path, text(&document).as_bytes())
}

/// A JSON file with these regions alone, as a scenario has them.
pub fn regions_json(space: &FreeSpace) -> String {
    layout::json(&json!({"regions": regions(space)}))
}

/// All but the floor, which is long and so goes last.
fn document(scenario: &Scenario) -> Value {
    let first = scenario.robots.first();
    // A robot cannot decline the team's base, so there is one only if every robot has a base.
    let team = scenario.robots.iter().all(|robot| robot.base.is_some());
    let team = first.and_then(|robot| robot.base).filter(|_| team).map(|mut it| {
        // Nor can it decline one of its keys.
        it.max_deceleration.take_if(|_| {
            scenario.robots.iter().any(|robot| robot.base.is_some_and(|own| own.max_deceleration.is_none()))
        });
        it.max_reverse_speed.take_if(|_| {
            scenario.robots.iter().any(|robot| robot.base.is_some_and(|own| own.max_reverse_speed.is_none()))
        });
        base(&it)
    });
    json!({
        "version": VERSION,
        "safe_radius": first.map(|robot| 2.0 * robot.radius),
        "velocity": first.map(|robot| velocity(&robot.velocity)),
        "base": team,
        "horizon": scenario.horizon,
        "robots": scenario.robots.iter().map(|it| robot(it, &scenario.robots[0], team.as_ref())).collect::<Value>(),
        "obstacles": scenario.obstacles.iter().map(obstacle).collect::<Value>(),
    })
}

fn point(point: Point) -> Value {
    json!([point.x, point.y])
}

fn regions(space: &FreeSpace) -> Value {
    space
        .regions()
        .iter()
        .map(|region| region.vertices().iter().copied().map(point).collect::<Value>())
        .collect()
}

/// Velocity bounds as a file's `velocity` key has them.
pub fn velocity(bounds: &VelocityBounds) -> Value {
    let mut table = json!({});
    if let Some((min, max)) = bounds.axis_bounds() {
        table = json!({"min": point(min), "max": point(max)});
    }
    if let Some(speed) = bounds.max_speed() {
        table["max_speed"] = speed.into();
    }
    table
}

/// A base as a file's `base` key has it.
pub fn base(base: &Base) -> Map<String, Value> {
    let keys: [(_, Value); 8] = [
        ("kind", base.kind.to_string().into()),
        ("max_acceleration", base.max_acceleration.into()),
        ("max_deceleration", base.max_deceleration.into()),
        ("max_turn_rate", base.max_turn_rate.into()),
        ("max_turn_acceleration", base.max_turn_acceleration.into()),
        ("reverse", base.reverse.into()),
        ("max_reverse_speed", base.max_reverse_speed.into()),
        ("reserve", base.reserve.into()),
    ];
    keys.into_iter()
        .filter(|(_, value)| !value.is_null())
        .map(|(key, value)| (key.to_owned(), value))
        .collect()
}

/// A robot, without what it shares with the `usual` one, whose radius and velocity are the scenario's, and
/// with the `team`'s base.
fn robot(robot: &Robot, usual: &Robot, team: Option<&Map<String, Value>>) -> Value {
    let mut table = json!({"name": robot.name, "start": point(robot.start), "goal": point(robot.goal)});
    if robot.start_time != 0.0 {
        table["start_time"] = robot.start_time.into();
    }
    if let Some(footprint) = &robot.footprint {
        table["footprint"] = footprint.corners().iter().copied().map(point).collect();
    }
    if robot.radius != robot.footprint.as_ref().map_or(usual.radius, Footprint::radius) {
        table["radius"] = robot.radius.into();
    }
    if robot.velocity != usual.velocity {
        table["velocity"] = velocity(&robot.velocity);
    }
    let mut own = robot.base.as_ref().map(base).unwrap_or_default();
    own.retain(|key, value| team.is_none_or(|team| team.get(key) != Some(value)));
    if !own.is_empty() {
        table["base"] = own.into();
    }
    if let Some(heading) = robot.start_heading {
        table["start_heading"] = heading.into();
    }
    if let Some(heading) = robot.goal_heading {
        table["goal_heading"] = heading.into();
    }
    if robot.start_motion.velocity != Point::zeros() {
        table["start_velocity"] = point(robot.start_motion.velocity);
    }
    if robot.start_motion.turn_rate != 0.0 {
        table["start_turn_rate"] = robot.start_motion.turn_rate.into();
    }
    table
}

fn obstacle(obstacle: &Obstacle) -> Value {
    let mut table = json!({"name": obstacle.name, "radius": obstacle.radius});
    if obstacle.present.start != 0.0 {
        table["present"]["from"] = obstacle.present.start.into();
    }
    if obstacle.present.end != f64::INFINITY {
        table["present"]["until"] = obstacle.present.end.into();
    }
    table["track"] = json!(waypoint_rows(&obstacle.track));
    table
}
