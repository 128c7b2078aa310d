//! The options that several subcommands take.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use clap::builder::RangedU64ValueParser;
use stgcs_core::io::{FileError, MovingAiOptions, has_extension, load_movingai, load_scenario};
use stgcs_core::problem::{Planner, Scenario, Settings, Solver};

/// A longer time than this, some 30 years, is as good as none, and adding it to a clock cannot overflow.
const FOR_EVER: f64 = 1e9;

/// The settings besides the planner and the solver.
#[derive(Args)]
pub(super) struct Tuning {
    /// Stop after this many seconds, with the best plan so far [default: 60, plus --improve]
    #[arg(long, value_name = "S", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    /// After the first plan, look for cheaper ones for this many seconds
    #[arg(long, value_name = "S", value_parser = seconds, allow_negative_numbers = true, default_value = "0")]
    improve: Duration,
    /// Seed for every random choice
    #[arg(long, value_name = "N", default_value_t = Settings::default().seed)]
    seed: u64,
    /// The most threads to use; 0 is one for each core
    #[arg(long, value_name = "N", default_value_t = Settings::default().threads)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(0..=1024))]
    threads: usize,
    /// Sides of the polygon reserved around a disc, from 4 (the paper's square) to 64
    #[arg(long, value_name = "N", value_parser = disc_sides, default_value_t = Settings::default().disc_sides)]
    disc_sides: usize,
}

impl Tuning {
    /// These settings, with the default planner and solver.
    pub fn settings(&self, planner: Planner, solver: Solver) -> Settings {
        let mut settings = Settings::default();
        settings.planner = planner;
        settings.solver = solver;
        settings.time_limit = self.time_limit.unwrap_or(settings.time_limit + self.improve);
        settings.improve = self.improve;
        settings.seed = self.seed;
        settings.threads = self.threads;
        settings.disc_sides = self.disc_sides;
        settings
    }
}

/// Parses a time from 0 up.
pub(super) fn seconds(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => Ok(Duration::from_secs_f64(seconds.min(FOR_EVER))),
        _ => Err("expected seconds from 0 up, such as 2.5".into()),
    }
}

fn disc_sides(text: &str) -> Result<usize, String> {
    let mut settings = Settings::default();
    settings.disc_sides = text.parse().map_err(|_| "expected a whole number")?;
    settings.validate().map_err(|error| error.cause)?;
    Ok(settings.disc_sides)
}

/// What a MovingAI `.scen` file needs to become a scenario.
#[derive(Args)]
#[command(next_help_heading = "For MovingAI .scen files")]
pub(super) struct ScenarioOptions {
    /// The .map file [default: the one that the .scen file names, beside it]
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// Take only the first N tasks [default: all]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    robots: Option<usize>,
    /// Every robot's radius, up to 0.5; a cell is 1 m wide [default: 0.35]
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    radius: Option<f64>,
    /// Every robot's speed limit, in m/s [default: 1]
    #[arg(long, value_name = "V", allow_negative_numbers = true)]
    speed: Option<f64>,
}

impl ScenarioOptions {
    /// Reads a scenario file, or MovingAI's tasks. An option that would have no effect is refused.
    pub fn load(&self, path: &Path) -> Result<Scenario, FileError> {
        if has_extension(path, "map") {
            return Err(FileError::new(
                path,
                "a .map file has no tasks; give the .scen file, and this as --map",
            ));
        }
        if has_extension(path, "scen") || self.map.is_some() {
            let defaults = MovingAiOptions::default();
            let (radius, speed) =
                (self.radius.unwrap_or(defaults.radius), self.speed.unwrap_or(defaults.speed));
            return load_movingai(
                path,
                &MovingAiOptions { map: self.map.clone(), robots: self.robots, radius, speed },
            );
        }
        if self.robots.is_some() || self.radius.is_some() || self.speed.is_some() {
            return Err(FileError::new(
                path,
                "--robots, --radius and --speed are for MovingAI .scen files only",
            ));
        }
        load_scenario(path)
    }
}
