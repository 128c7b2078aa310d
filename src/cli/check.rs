//! `stgcs check`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::options::ScenarioOptions;
use super::{Outcome, output};
use crate::geometry::Trajectory;
use crate::io::read_plan_file;
use crate::problem::{Scenario, check};

const EXAMPLES: &str = "\
Examples:
  stgcs check scenario.yaml plan.json
  stgcs plan scenario.yaml | stgcs check scenario.yaml -

Exit codes: 0 valid, 1 faults (one on each line), 2 bad input.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// A scenario in YAML or JSON, or a MovingAI .scen file
    scenario: PathBuf,
    /// A plan from this planner or any other (- for standard input)
    plan: PathBuf,
    #[command(flatten)]
    options: ScenarioOptions,
}

pub(super) fn run(arguments: Arguments) -> Outcome {
    let scenario = arguments.options.load(&arguments.scenario)?;
    let file = read_plan_file(&arguments.plan, &scenario)?;
    let faults = match &file.failure {
        Some(failure) => vec![format!("there is no plan to check, but {}: {failure}", failure.status)],
        None => faults(scenario, &file.trajectories),
    };
    if !faults.is_empty() {
        output::print(&faults.iter().map(|fault| output::printable(fault) + "\n").collect::<String>())?;
        return Ok(ExitCode::FAILURE);
    }
    let costs = file.trajectories.iter().flatten().map(Trajectory::duration);
    let (sum, makespan) = costs.fold((0.0, 0.0), |(sum, most), cost| (sum + cost, cost.max(most)));
    output::print(&format!("valid: sum of costs {sum:.6}, makespan {makespan:.6}\n"))?;
    Ok(ExitCode::SUCCESS)
}

fn faults(mut scenario: Scenario, trajectories: &[Option<Trajectory>]) -> Vec<String> {
    // The check takes the robots that are left over, at the end, to have no trajectory.
    let mut robots: Vec<_> = scenario.robots.into_iter().zip(trajectories).collect();
    robots.sort_by_key(|(_, trajectory)| trajectory.is_none());
    scenario.robots = robots.into_iter().map(|(robot, _)| robot).collect();
    let given: Vec<_> = trajectories.iter().flatten().cloned().collect();
    check(&scenario, &given).iter().map(ToString::to_string).collect()
}
