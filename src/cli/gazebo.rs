//! `stgcs gazebo`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use stgcs_core::geometry::BaseKind::{self, Differential, Holonomic};
use stgcs_core::io::{FileError, load_with_unreported};
use stgcs_core::problem::Scenario;

use super::CommandResult;
use super::output::{self, Destination};
use crate::gazebo::World;

const EXAMPLES: &str = "\
Examples:
  stgcs gazebo worlds/warehouse.yaml --output /tmp/warehouse --base differential
  gz sim -r /tmp/warehouse/world.sdf

`ros2 launch stgcs_planner gazebo.launch.py world:=SCENARIO` does both, and starts the bridge and the nodes.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The scenario: a .yaml or .json file
    scenario: PathBuf,
    /// The folder for world.sdf, bridge.yaml, params.yaml and the map
    #[arg(long, short, value_name = "FOLDER")]
    output: PathBuf,
    /// How the robots move, unless the scenario gives them a base
    #[arg(long, value_enum, default_value_t = Bases::Mixed)]
    base: Bases,
    /// Leave out the robots' lidars, which Gazebo has to render
    #[arg(long)]
    no_lidars: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Bases {
    /// In any direction
    Holonomic,
    /// On two driven wheels
    Differential,
    /// Each of those in turn
    Mixed,
}

impl Bases {
    fn kinds(self) -> &'static [BaseKind] {
        match self {
            Self::Holonomic => &[Holonomic],
            Self::Differential => &[Differential],
            Self::Mixed => &[Holonomic, Differential],
        }
    }
}

pub(super) fn run(Arguments { scenario: file, output: folder, base, no_lidars }: Arguments) -> CommandResult {
    let (scenario, unreported) = load_with_unreported(&file)?;
    let world = World::new(&scenario, &unreported, base.kinds(), !no_lidars)
        .map_err(|error| FileError::new(&file, error))?;
    output::create_folder(&folder)?;
    for name in World::FILES {
        Destination::new(Some(folder.join(name)), &[&file])?;
    }
    // The nodes that read these paths may run in any folder.
    let absolute = |path: &Path| path.canonicalize().map_err(|error| FileError::new(path, error));
    world.save(&absolute(&folder)?, &absolute(&file)?)?;

    output::note(format_args!("wrote {}", folder.join(World::FILES[0]).display()));
    if let Some((name, margin)) = cramped(&scenario, &world) {
        log::warn!(
            "{name} has too little room at its start or its goal for a tracking margin of {margin} m; slower robots need less"
        );
    }
    if no_lidars && unreported != Default::default() {
        log::warn!("without lidars, the robots will not see the scenario's unreported boxes and people");
    }
    Ok(ExitCode::SUCCESS)
}

/// A robot that is too near a wall or another robot at either end of its trip, with its margin.
fn cramped<'a>(scenario: &'a Scenario, world: &World) -> Option<(&'a str, f64)> {
    let (clearance, margins) = (world.clearance(), world.margins());
    let robots = || scenario.robots.iter().zip(&margins);
    let found = robots().enumerate().find(|&(index, (robot, margin))| {
        // An outline or a docked robot may fit where that disc does not.
        let is_disc = |end| robot.footprint.is_none() && scenario.site.station_at(end, *margin).is_none();
        [robot.start, robot.goal]
            .into_iter()
            .any(|end| is_disc(end) && !scenario.floor.admits(end, end, clearance))
            || robots().take(index).any(|(other, others)| {
                let nearest = (other.start - robot.start).norm().min((other.goal - robot.goal).norm());
                nearest < robot.shape().half_width() + margin + other.shape().half_width() + others
            })
    });
    found.map(|(_, (robot, &margin))| (robot.name.as_str(), margin))
}
