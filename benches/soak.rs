//! Runs the fault simulation for many seeds, and fails unless the fleet stays safe, live, lean and quick.
//!
//! `cargo bench --bench soak -- --seeds 200` simulates 100 hours. crates/fleet/src/simulation/soak/mod.rs has the method.

use std::alloc::System;
use std::error::Error;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use cap::Cap;
use clap::Parser;
use stgcs_fleet::simulation::{FaultKind, Histogram, Report, Simulation, Violation, soak};

/// For the 99th percentile of the replans for one differential robot.
const P99_TARGET: Duration = Duration::from_millis(50);
/// Memory is flat if the last three quarters of a run add less than this many bytes for each robot.
const GROWTH: usize = 100_000;

/// Counts the memory in use, which the process's size would blur with what the allocator keeps.
#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

#[derive(Parser)]
struct Arguments {
    /// The first seed.
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many seeds to run.
    #[arg(long, default_value_t = 4)]
    seeds: u64,
    /// The simulated minutes of faults for each seed. The robots then finish their errands.
    #[arg(long, default_value_t = 30)]
    minutes: u32,
    /// The size of the fleet.
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u16).range(1..=1000))]
    robots: u16,
    /// How many times as often as usual the faults happen.
    #[arg(long, default_value_t = 1)]
    faults: u8,
    /// Injects only these kinds of fault.
    #[arg(long, value_delimiter = ',')]
    only: Vec<FaultKind>,
    /// Logs every message and pose from this simulated second on.
    #[arg(long)]
    trace_from: Option<u32>,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

/// Runs one seed. Returns its figures, and by how many bytes the heap grew after the first quarter.
fn run(seed: u64, arguments: &Arguments) -> Result<(Report, usize), Box<dyn Error + Send + Sync>> {
    log::set_max_level(log::LevelFilter::Off);
    let mut faults = soak::every_fault(arguments.faults.into());
    faults.retain(|(fault, _)| arguments.only.is_empty() || arguments.only.contains(fault));
    let mut simulation = Simulation::new(soak::setup(seed, arguments.robots.into(), &faults)?)?;
    let (seconds, mut heap) = (arguments.minutes.saturating_mul(60), 0);
    for second in 0..seconds {
        if arguments.trace_from == Some(second) {
            log::set_max_level(log::LevelFilter::Trace);
        }
        if second <= seconds / 4 {
            heap = heap.max(HEAP.allocated());
        }
        simulation.run_for(1.0)?;
    }
    simulation.wind_down()?;
    let growth = HEAP.allocated().saturating_sub(heap);
    Ok((simulation.report, growth))
}

fn times(replans: &Histogram) -> String {
    let [median, p99, worst] = [50, 99, 100].map(|percent| replans.percentile(percent));
    format!("{}, median {median:.1?}, 99th percentile {p99:.1?}, worst {worst:.1?}", replans.count())
}

fn print_figures(all: &Report) {
    println!("        {} goals reached, with {} trajectories", all.goals, all.trajectories);
    println!("        incidents: {:?}", all.incidents);
    println!(
        "        least gap: {:.3} m between robots, {:.3} m to a wall",
        all.least_gap, all.least_wall_gap
    );
    let (standing, moving) = (all.contacts_at_rest, all.contacts_moving);
    println!("        contacts with people: {standing} with the robot at rest, {moving} with it moving");
    let (errand, standstill) = (all.longest_errand, all.longest_standstill);
    println!("        longest way to a goal: {errand:.0} s; longest standstill: {standstill:.0} s");
    println!("        all replans: {}", times(&all.replans));
}

fn main() -> Result<ExitCode, Box<dyn Error + Send + Sync>> {
    let arguments = Arguments::parse();
    let mut logger = env_logger::Builder::new();
    logger.filter_module("stgcs_fleet::simulation", log::LevelFilter::Trace);
    logger.format_timestamp(None).format_target(false).format_level(false).init();

    let (began, robots) = (Instant::now(), usize::from(arguments.robots));
    let (mut all, mut differential, mut failed, mut growth) = (Report::default(), Report::default(), 0, 0);
    for seed in arguments.seed..arguments.seed.saturating_add(arguments.seeds) {
        let (report, grown) = run(seed, &arguments)?;
        match &report.violation {
            Some(Violation { time, message, .. }) => println!("seed {seed}: at {time:.2} s {message}"),
            None => println!("seed {seed}: clean, {} goals, digest {:016x}", report.goals, report.digest),
        }
        (failed, growth) = (failed + u64::from(report.violation.is_some()), growth.max(grown));
        all.include(&report);
        if soak::is_differential(seed) {
            differential.include(&report);
        }
    }

    println!("{robots} robots, {:.2} simulated hours in {:.0?}", all.seconds / 3600.0, began.elapsed());
    print_figures(&all);
    let of_one = &differential.replans_of_one;
    let verdicts = [
        (failed == 0, format!("seeds with a violation: {failed} of {}", arguments.seeds)),
        (
            growth < GROWTH * robots,
            format!("most growth of the heap in a run: {:.2} MB", growth as f64 / 1e6),
        ),
        (
            of_one.percentile(99) <= P99_TARGET,
            format!("replans for one differential robot: {}", times(of_one)),
        ),
    ];
    for (met, figure) in &verdicts {
        println!("{:8}{figure}", if *met { "ok" } else { "MISSED" });
    }
    Ok(if verdicts.iter().all(|(met, _)| *met) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
