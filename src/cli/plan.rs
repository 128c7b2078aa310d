//! `stgcs plan`.

use std::path::PathBuf;
use std::process::ExitCode;

use stgcs_core::api::plan_observed;
use stgcs_core::io::{FileError, answer_json, holds_failure};
use stgcs_core::problem::{PlanError, Planner, Settings, Solver};

use super::options::{ScenarioOptions, Tuning};
use super::output::{self, Destination};
use super::{CommandResult, progress};

const EXAMPLES: &str = "\
Examples:
  stgcs example | stgcs plan -
  stgcs plan scenario.yaml --improve 3 --output plan.json
  stgcs plan scenario.yaml --planner pbs --solver relaxation --disc-sides 4
  stgcs plan den312d-random-1.scen --robots 100

Ctrl-C, like the time limit, gives the best plan so far.
Exit codes: 0 solved, 1 no plan (the JSON says why), 2 bad input.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// A scenario in YAML or JSON (- for standard input), or a MovingAI .scen file
    scenario: PathBuf,
    /// Who yields to whom: auto, pbs (priority-based search), rp (random orders) or sp (the file's order)
    #[arg(long, value_name = "NAME", default_value_t = Settings::default().planner)]
    planner: Planner,
    /// How one robot is planned: search (exact) or relaxation (the paper's)
    #[arg(long, value_name = "NAME", default_value_t = Settings::default().solver)]
    solver: Solver,
    #[command(flatten)]
    tuning: Tuning,
    /// Write the JSON to this file; a failure never replaces a plan
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    options: ScenarioOptions,
}

pub(super) fn run(arguments: Arguments) -> CommandResult {
    let Arguments { scenario: path, planner, solver, tuning, output, options } = arguments;
    let output = Destination::new(output, &[&path])?;
    let scenario = options.load(&path)?;
    let settings = tuning.settings(planner, solver);
    match progress::watched(scenario.robots.len(), |observer| plan_observed(&scenario, &settings, observer)) {
        Ok(plan) => {
            output.write(&answer_json(&scenario, Ok(&plan)))?;
            Ok(ExitCode::SUCCESS)
        }
        Err(PlanError::Failed(failure)) => {
            output::note(format_args!("{}: {failure}", failure.status));
            report_failure(&output, &answer_json(&scenario, Err(&failure)))?;
            Ok(ExitCode::FAILURE)
        }
        Err(error) => Err(FileError::new(&path, error).into()),
    }
}

/// A failure goes where the plan would have gone, unless it would replace something of worth.
fn report_failure(output: &Destination, report: &str) -> Result<(), FileError> {
    match output.file() {
        Some(old) if old.metadata().is_ok_and(|old| old.len() > 0) && !holds_failure(old) => {
            output::note(format_args!("{} is left as it was", old.display()));
            output::print(report)
        }
        _ => output.write(report),
    }
}
