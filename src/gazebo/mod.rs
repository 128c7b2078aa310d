//! Turns one scenario into all the files of a Gazebo simulation, so that they cannot disagree.

mod config;
mod models;
mod sdf;
mod walls;
mod world_file;

use std::borrow::Cow;
use std::path::Path;

use stgcs_core::geometry::{Base, BaseKind};
use stgcs_core::io::{FileError, Unreported, write_atomically, write_map, write_site};
use stgcs_core::map::OccupancyMap;
use stgcs_core::problem::{Floor, InputError, Obstacle, Robot, Scenario};

/// The frame of the world, and of all odometry.
const FRAME: &str = "map";

/// How often each model's odometry is published, in Hz.
const ODOMETRY_RATE: f64 = 50.0;

/// The least height of walls and boxes, in metres.
const WALL_HEIGHT: f64 = 0.6;

/// The smallest body that the physics handles well, in metres.
const LEAST_RADIUS: f64 = 0.02;

/// A robot's tracking margin is this many metres, and as far again as it goes in `MARGIN_TIME` seconds.
const LEAST_MARGIN: f64 = 0.05;
const MARGIN_TIME: f64 = 0.07;

/// A scenario, what else is on its floor, and how its robots are built.
pub(crate) struct World<'a> {
    scenario: &'a Scenario,
    unreported: &'a Unreported,
    bases: Vec<Base>,
    /// Whether the robots have lidars.
    lidars: bool,
}

/// The frame of a robot's body, and of its scans. Its lidar is at its centre, so no other transform is needed.
pub fn base_frame(robot: &str) -> String {
    format!("{robot}/base")
}

/// The bodies that move along given tracks, in the order of their models.
pub fn movers<'a>(scenario: &'a Scenario, unreported: &'a Unreported) -> impl Iterator<Item = &'a Obstacle> {
    scenario.obstacles.iter().chain(&unreported.people)
}

/// The name of the model and the topics of one of the [`movers`]. Its own name may be any text.
pub fn obstacle_model(index: usize) -> String {
    format!("obstacle_{index}")
}

impl<'a> World<'a> {
    /// What [`Self::save`] may write.
    pub const FILES: [&'static str; 6] =
        ["world.sdf", "bridge.yaml", "params.yaml", "walls.yaml", "walls.pgm", "world.site.yaml"];

    /// The robots that have no base take these `kinds` in turn.
    pub fn new(
        scenario: &'a Scenario,
        unreported: &'a Unreported,
        kinds: &[BaseKind],
        lidars: bool,
    ) -> Result<Self, InputError> {
        validate(scenario, unreported)?;
        // A small, brisk indoor robot.
        let base = |(robot, &kind): (&Robot, _)| robot.base.unwrap_or(Base::new(kind, 1.5, 2.5, 5.0));
        let bases = scenario.robots.iter().zip(kinds.iter().cycle()).map(base).collect();
        Ok(Self { scenario, unreported, bases, lidars })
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
        let [world, bridge, parameters, walls, _, site] = Self::FILES.map(|name| folder.join(name));
        if !self.scenario.site.is_empty() {
            let slowest =
                self.scenario.robots.iter().map(|it| it.velocity.top_speed()).fold(f64::INFINITY, f64::min);
            write_site(&self.scenario.site, slowest, &site)?;
        }
        self.map().map(|map| write_map(&map, &walls)).transpose()?;
        write_atomically(&world, world_file::world(self).as_bytes())?;
        write_atomically(&bridge, config::bridge(self).as_bytes())?;
        write_atomically(&parameters, config::parameters(self, scenario_file, &walls, &site).as_bytes())
    }

    /// The scenario's map. Regions have none, but a tracker needs one of the walls that are built around them.
    fn map(&self) -> Option<Cow<'a, OccupancyMap>> {
        match &self.scenario.floor {
            Floor::Map(map) => Some(Cow::Borrowed(map)),
            Floor::Regions(space) if self.lidars => {
                walls::surroundings(space, self.clearance()).map(Cow::Owned)
            }
            _ => None,
        }
    }

    fn movers(&self) -> impl Iterator<Item = &Obstacle> {
        movers(self.scenario, self.unreported)
    }

    /// How high walls and boxes are: above every lidar.
    fn scenery_height(&self) -> f64 {
        self.scenario.robots.iter().map(|robot| 2.0 * robot.radius).fold(WALL_HEIGHT, f64::max)
    }

    fn robots(&self) -> impl Iterator<Item = (&Robot, &Base)> {
        self.scenario.robots.iter().zip(&self.bases)
    }
}

/// Refuses what cannot be a model. A name that passes needs no escaping in any of the files.
fn validate(scenario: &Scenario, unreported: &Unreported) -> Result<(), InputError> {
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
            || (0..movers(scenario, unreported).count()).any(|it| *name == obstacle_model(it))
            || (*name == world_file::STATIONS && !scenario.site.stations().is_empty())
            || (*name == world_file::BOXES && !unreported.boxes.is_empty())
        {
            return refuse("is the name of another part of the world");
        }
    }
    let robots = scenario
        .robots
        .iter()
        .enumerate()
        .map(|(index, robot)| ("robots", index, robot.shape().inscribed().radius));
    let obstacles = scenario.obstacles.iter().enumerate().map(|(index, it)| ("obstacles", index, it.radius));
    match robots.chain(obstacles).find(|&(_, _, radius)| radius < LEAST_RADIUS) {
        Some((list, index, radius)) => Err(InputError::new(
            format!("{list}[{index}].radius"),
            format!("{radius} is too small to simulate; the least is {LEAST_RADIUS}"),
        )),
        None => Ok(()),
    }
}
