//! `stgcs check`.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::process::ExitCode;

use stgcs_core::geometry::Trajectory;
use stgcs_core::io::read_plan_file;
use stgcs_core::problem::{Fault, Scenario, check};

use super::options::ScenarioOptions;
use super::{CommandResult, output};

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

pub(super) fn run(arguments: Arguments) -> CommandResult {
    let scenario = arguments.options.load(&arguments.scenario)?;
    let file = read_plan_file(&arguments.plan, &scenario)?;
    let faults = match &file.failure {
        Some(failure) => vec![format!("there is no plan to check, but {}: {failure}", failure.status)],
        None => fault_lines(scenario, &file.trajectories),
    };
    if !faults.is_empty() {
        output::print_lines(faults)?;
        return Ok(ExitCode::FAILURE);
    }
    let costs = file.trajectories.iter().flatten().map(Trajectory::duration);
    let (sum, makespan) = costs.fold((0.0, 0.0), |(sum, most), cost| (sum + cost, cost.max(most)));
    output::print(&format!("valid: sum of costs {sum:.6}, makespan {makespan:.6}\n"))?;
    Ok(ExitCode::SUCCESS)
}

fn fault_lines(mut scenario: Scenario, trajectories: &[Option<Trajectory>]) -> Vec<String> {
    // The check takes the robots that are left over, at the end, to have no trajectory.
    let mut robots: Vec<_> = scenario.robots.into_iter().zip(trajectories).collect();
    robots.sort_by_cached_key(|(_, trajectory)| usize::from(trajectory.is_none()));
    scenario.robots = robots.into_iter().map(|(robot, _)| robot).collect();
    let given: Vec<_> = trajectories.iter().flatten().cloned().collect();
    let faults = check(&scenario, &given);
    if !faults.is_empty() && passes_with_no_reserve(scenario.clone(), &given) {
        output::note(
            "the plan keeps to the bases' limits, but uses the share that their `reserve` holds back",
        );
    }
    grouped(&scenario, &faults).iter().map(|group| line(group)).collect()
}

fn passes_with_no_reserve(mut scenario: Scenario, trajectories: &[Trajectory]) -> bool {
    let bases = scenario.robots.iter_mut().filter_map(|robot| robot.base.as_mut());
    let held_back: f64 = bases.map(|base| std::mem::take(&mut base.reserve)).sum();
    held_back > 0.0 && check(&scenario, trajectories).is_empty()
}

/// The faults that share a line. A robot with a base has hundreds of waypoints, and one wrong limit is a fault
/// at most of them, so its faults with one cause go together.
fn grouped<'a>(scenario: &Scenario, faults: &'a [Fault]) -> Vec<Vec<&'a Fault>> {
    let with_base: HashSet<_> =
        scenario.robots.iter().filter(|robot| robot.base.is_some()).map(|robot| &robot.name).collect();
    let (mut groups, mut places) = (Vec::<Vec<_>>::new(), HashMap::new());
    for fault in faults {
        let place = *places.entry((&fault.robot, &fault.cause)).or_insert(groups.len());
        match groups.get_mut(place).filter(|_| with_base.contains(&fault.robot)) {
            Some(group) => group.push(fault),
            None => groups.push(vec![fault]),
        }
    }
    groups
}

fn line(group: &[&Fault]) -> String {
    match group {
        [first, second] => format!("{first}, and again at t={:.6}", second.time),
        [first, .., last] => format!("{first}, and {} more times up to t={:.6}", group.len() - 1, last.time),
        _ => group.iter().map(ToString::to_string).collect(),
    }
}
