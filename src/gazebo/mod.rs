//! Turns one scenario into all the files of a Gazebo simulation, so that they cannot disagree.

mod config;
mod models;
mod sdf;
mod walls;
mod world_file;

use std::path::Path;

use stgcs_core::geometry::{Base, BaseKind};
use stgcs_core::io::{FileError, write_atomically, write_map};
use stgcs_core::problem::{Floor, InputError, Robot, Scenario};

/// The frame of the world, and of all odometry.
const FRAME: &str = "map";

/// How often each model's odometry is published, in Hz.
const ODOMETRY_RATE: f64 = 50.0;

/// The smallest body that the physics handles well, in metres.
const LEAST_RADIUS: f64 = 0.02;

/// A robot's tracking margin is this many metres, and as far again as it goes in `MARGIN_TIME` seconds.
const LEAST_MARGIN: f64 = 0.05;
const MARGIN_TIME: f64 = 0.07;

/// A scenario, and the base of each of its robots.
pub(crate) struct World<'a> {
    scenario: &'a Scenario,
    bases: Vec<Base>,
}

/// The name of an obstacle's model and topics. Its own name may be any text.
pub fn obstacle_model(index: usize) -> String {
    format!("obstacle_{index}")
}

impl<'a> World<'a> {
    /// What [`Self::save`] may write.
    pub const FILES: [&'static str; 5] =
        ["world.sdf", "bridge.yaml", "params.yaml", "walls.yaml", "walls.pgm"];

    /// The robots that have no base take these `kinds` in turn.
    pub fn new(scenario: &'a Scenario, kinds: &[BaseKind]) -> Result<Self, InputError> {
        validate(scenario)?;
        // A small, brisk indoor robot.
        let base = |(robot, &kind): (&Robot, _)| robot.base.unwrap_or(Base::new(kind, 1.5, 2.5, 5.0));
        Ok(Self { scenario, bases: scenario.robots.iter().zip(kinds.iter().cycle()).map(base).collect() })
    }

    /// Each robot's tracking margin: more for a faster robot, in whole centimetres.
    pub fn margins(&self) -> Vec<f64> {
        let margin = |robot: &Robot| LEAST_MARGIN + MARGIN_TIME * robot.velocity.top_speed();
        self.scenario.robots.iter().map(|robot| (margin(robot) * 100.0).round() / 100.0).collect()
    }

    /// What the planner keeps from the walls: the largest radius with its margin.
    pub fn clearance(&self) -> f64 {
        self.robots()
            .zip(self.margins())
            .map(|((robot, _), margin)| robot.radius + margin)
            .fold(0.0, f64::max)
    }

    /// Writes the files into `folder`. They refer to each other, and to the scenario's file, by these paths.
    pub fn save(&self, folder: &Path, scenario_file: &Path) -> Result<(), FileError> {
        let [world, bridge, parameters, walls, _] = Self::FILES.map(|name| folder.join(name));
        let map_file = match &self.scenario.floor {
            Floor::Map(map) => write_map(map, &walls).map(|()| Some(walls.as_path()))?,
            _ => None,
        };
        write_atomically(&world, world_file::world(self).as_bytes())?;
        write_atomically(&bridge, config::bridge(self).as_bytes())?;
        write_atomically(&parameters, config::parameters(self, scenario_file, map_file).as_bytes())
    }

    fn robots(&self) -> impl Iterator<Item = (&Robot, &Base)> {
        self.scenario.robots.iter().zip(&self.bases)
    }
}

/// Refuses what cannot be a model. A name that passes needs no escaping in any of the files.
fn validate(scenario: &Scenario) -> Result<(), InputError> {
    if scenario.robots.is_empty() {
        return Err(InputError::new("robots", "a world needs at least one robot"));
    }
    for (index, Robot { name, .. }) in scenario.robots.iter().enumerate() {
        let refuse =
            |cause| Err(InputError::new(format!("robots[{index}].name"), format!("{name:?} {cause}")));
        if !name.starts_with(|letter: char| letter.is_ascii_alphabetic())
            || !name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
        {
            return refuse("cannot name a model and its topics: use a letter, then letters, digits or _");
        }
        if world_file::SCENERY.contains(&name.as_str())
            || (0..scenario.obstacles.len()).any(|it| *name == obstacle_model(it))
        {
            return refuse("is the name of another part of the world");
        }
    }
    let robots = scenario.robots.iter().enumerate().map(|(index, robot)| ("robots", index, robot.radius));
    let obstacles = scenario.obstacles.iter().enumerate().map(|(index, it)| ("obstacles", index, it.radius));
    match robots.chain(obstacles).find(|&(_, _, radius)| radius < LEAST_RADIUS) {
        Some((list, index, radius)) => Err(InputError::new(
            format!("{list}[{index}].radius"),
            format!("{radius} is too small to simulate; the least is {LEAST_RADIUS}"),
        )),
        None => Ok(()),
    }
}
