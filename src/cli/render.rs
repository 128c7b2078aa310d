//! `stgcs render`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use stgcs_core::api::plan_observed;
use stgcs_core::io::{FileError, has_extension, load_with_unreported, read_plan_file};
use stgcs_core::problem::{PlanError, Scenario, Settings};

use super::options::{ScenarioOptions, seconds};
use super::output::{self, Destination};
use super::{CommandResult, progress};
use crate::picture::{PlanToDraw, Scene};

const EXAMPLES: &str = "\
Examples:
  stgcs render scenario.yaml --output plan.html
  stgcs render scenario.yaml plan.json --output plan.svg
  stgcs render scenario.yaml --no-plan --output floor.svg

A failed plan is drawn too, with marks on what is at fault.
Exit codes: 0 the picture was written, 2 bad input.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// A scenario in YAML or JSON (- for standard input), or a MovingAI .scen file
    scenario: PathBuf,
    /// A plan, a failure or a recorded run, as JSON [default: plan the scenario now]
    plan: Option<PathBuf>,
    /// A .svg file for a picture, or a .html file for a player that works offline
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    /// Draw the scenario alone, without planning it
    #[arg(long, conflicts_with = "plan")]
    no_plan: bool,
    /// With no PLAN, plan for at most this many seconds
    #[arg(long, value_name = "S", value_parser = seconds, default_value = "10", conflicts_with_all = ["plan", "no_plan"])]
    time_limit: Duration,
    /// Make the discs of an SVG move
    #[arg(long)]
    animate: bool,
    /// Also draw the scenario's `unreported` boxes and people, as for a simulated run
    #[arg(long, conflicts_with_all = ["map", "robots", "radius", "speed"])]
    unreported: bool,
    /// The heading [default: the scenario file's name]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    #[command(flatten)]
    options: ScenarioOptions,
}

pub(super) fn run(arguments: Arguments) -> CommandResult {
    let Arguments { scenario: path, plan, output: picture, .. } = &arguments;
    let is_page = has_extension(picture, "html") || has_extension(picture, "htm");
    if !is_page && !has_extension(picture, "svg") {
        return Err(FileError::new(picture, "the name must end in .svg or .html").into());
    }
    let inputs: Vec<&Path> = [path].into_iter().chain(plan).map(PathBuf::as_path).collect();
    let output = Destination::new(Some(picture.clone()), &inputs)?;
    let (mut scenario, unreported) = if arguments.unreported {
        load_with_unreported(path)?
    } else {
        (arguments.options.load(path)?, Default::default())
    };
    let answer = match plan {
        Some(plan) => {
            let file = read_plan_file(plan, &scenario)?;
            file.failure.map_or(PlanToDraw::Moves(file.trajectories), PlanToDraw::Failed)
        }
        None if arguments.no_plan => PlanToDraw::Unplanned,
        None => plan_now(path, &scenario, arguments.time_limit)?,
    };
    scenario.obstacles.extend(unreported.people);
    let name =
        path.file_stem().filter(|&name| name != "-").map_or("scenario".into(), |it| it.to_string_lossy());
    let scene = Scene::new(arguments.title.as_deref().unwrap_or(&name), &scenario, &answer)
        .map_err(|error| FileError::unwritable(picture, error))?
        .with_boxes(&unreported.boxes);
    output.write(&if is_page { scene.to_html() } else { scene.to_svg(arguments.animate) })?;
    Ok(ExitCode::SUCCESS)
}

fn plan_now(path: &Path, scenario: &Scenario, time_limit: Duration) -> Result<PlanToDraw, FileError> {
    let mut settings = Settings::default();
    settings.time_limit = time_limit;
    match progress::watched(scenario.robots.len(), |observer| plan_observed(scenario, &settings, observer)) {
        Ok(plan) => Ok(PlanToDraw::Moves(plan.trajectories.into_iter().map(Some).collect())),
        Err(PlanError::Failed(failure)) => {
            output::note(format_args!("{}: {failure}", failure.status));
            Ok(PlanToDraw::Failed(failure))
        }
        Err(error) => Err(FileError::new(path, error)),
    }
}
