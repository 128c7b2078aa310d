//! Counts the goals of 100 AGVs and of 100 robots that follow timed trajectories, and fails if the AGVs reach under 0.8 as many.
//!
//! `cargo bench --bench agvs`. Both fleets have the same differential bases, and work on the soak's floors with no faults.

use std::process::ExitCode;

use clap::Parser;
use stgcs_core::problem::InputError;
use stgcs_fleet::simulation::Simulation;
use stgcs_fleet::simulation::soak::{FloorKind, Run};

const TARGET: f64 = 0.8;
/// The goals of the first so many seconds do not count, since every robot sets off at once.
const SETTLING: f64 = 60.0;

#[derive(Parser)]
struct Arguments {
    /// The size of each fleet.
    #[arg(long, default_value_t = 100)]
    robots: usize,
    /// The floor.
    #[arg(long, default_value = "warehouse")]
    floor: FloorKind,
    /// The simulated minutes in which goals are counted.
    #[arg(long, default_value_t = 5.0)]
    minutes: f64,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

/// The goals of a fleet with so many AGVs, unless the judge finds a fault.
fn goals(arguments: &Arguments, agvs: usize) -> Result<Option<u64>, InputError> {
    let run = Run { floor: arguments.floor, robots: arguments.robots, agvs, ..Run::new(0, Vec::new()) };
    let mut simulation = Simulation::new(run.setup()?)?;
    simulation.run_for(SETTLING)?;
    let before = simulation.report.goals;
    simulation.run_for(60.0 * arguments.minutes)?;
    let report = &simulation.report;
    let (goals, p99) = (report.goals - before, report.replans.percentile(99));
    println!(
        "{agvs} AGVs among {}: {goals} goals, {} trajectories, 99% of replans in {p99:.1?}",
        run.robots, report.trajectories
    );
    report.violation.iter().for_each(|it| println!("at {:.2} s {}", it.time, it.message));
    Ok(report.violation.is_none().then_some(goals))
}

fn main() -> Result<ExitCode, InputError> {
    let arguments = Arguments::parse();
    let counts = goals(&arguments, arguments.robots)?.zip(goals(&arguments, 0)?);
    let ratio = counts.map_or(0.0, |(agvs, timed)| agvs as f64 / timed as f64);
    println!(
        "{:8}AGVs reach {ratio:.2} of the goals (at least {TARGET})",
        if ratio >= TARGET { "ok" } else { "MISSED" }
    );
    Ok(if ratio >= TARGET { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
