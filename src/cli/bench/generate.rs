//! `stgcs bench generate`.

use std::path::PathBuf;
use std::process::ExitCode;

use stgcs_core::io::save_scenario;

use super::Teams;
use crate::cli::{CommandResult, output};
use crate::experiment::{Design, generate};

const EXAMPLES: &str = "\
Examples:
  stgcs bench generate problems
  stgcs bench generate floors --map plain,warehouse,rooms --robots 10,100,1000 --seeds 3";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Generate {
    /// Where to write them, as FOLDER/MAP/nROBOTS-sSEED.yaml
    folder: PathBuf,
    /// Small maps (yard, atrium, alleys), or floors that grow with the team (plain, warehouse, rooms)
    #[arg(long, value_name = "NAMES", value_delimiter = ',', default_value = "yard,atrium,alleys")]
    map: Vec<Design>,
    /// The team sizes
    #[arg(long, value_name = "LIST", default_value = "1-10")]
    robots: Teams,
    /// How many problems for each map and team size, with seeds from 0
    #[arg(long, value_name = "N", default_value_t = 12, value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,
}

impl Generate {
    pub fn run(self) -> CommandResult {
        let mut count = 0;
        for &design in &self.map {
            let folder = self.folder.join(design.to_string());
            // The largest team first: if the map has no room for it, nothing of the map's is written.
            for (&robots, seed) in
                self.robots.0.iter().rev().flat_map(|it| (0..self.seeds).map(move |seed| (it, seed)))
            {
                let scenario = generate(design, robots, seed)?;
                output::create_folder(&folder)?;
                save_scenario(folder.join(format!("n{robots:02}-s{seed:02}.yaml")), &scenario)?;
                count += 1;
            }
        }
        output::note(format_args!("problems written to {}: {count}", self.folder.display()));
        Ok(ExitCode::SUCCESS)
    }
}
