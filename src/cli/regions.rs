//! `stgcs regions`.

use std::path::PathBuf;
use std::process::ExitCode;

use stgcs_core::io::{FileError, load_map_and_warn, regions_json};
use stgcs_core::map::MapSettings;

use super::CommandResult;
use super::output::Destination;

const EXAMPLES: &str = "\
Examples:
  stgcs regions depot.yaml --radius 0.3
  stgcs regions costmap.yaml --radius 0.3 --blocked-from 65 --output regions.json

A scenario can name the map itself (map: depot.yaml), and each robot then keeps its own radius.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// A Nav2 map's YAML file
    #[arg(value_name = "MAP_YAML")]
    map: PathBuf,
    /// How far the regions keep from blocked cells, in metres
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    radius: f64,
    /// Let robots cross unknown cells
    #[arg(long)]
    allow_unknown: bool,
    /// Graded cells block from this occupancy up [default: all above the map's free_thresh]
    #[arg(long, value_name = "PERCENT", value_parser = clap::value_parser!(u8).range(1..=100))]
    blocked_from: Option<u8>,
    /// Write the JSON to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(super) fn run(arguments: Arguments) -> CommandResult {
    let Arguments { map: path, radius, allow_unknown, blocked_from, output } = arguments;
    let output = Destination::new(output, &[&path])?;
    let mut settings = MapSettings::default();
    settings.allow_unknown = allow_unknown;
    settings.blocked_from = blocked_from;
    let map = load_map_and_warn(&path, &settings)?;
    let space = map.free_space(radius).map_err(|error| FileError::new(&path, error))?;
    if space.regions().is_empty() {
        log::warn!("{}: a robot of radius {radius} fits nowhere", path.display());
    }
    output.write(&regions_json(&space))?;
    Ok(ExitCode::SUCCESS)
}
