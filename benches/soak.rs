//! Runs a fleet in a warehouse for a long time, and fails unless it stays safe, fair, lean and quick.
//!
//! `cargo bench --bench soak -- --robots 100 --minutes 60`

use std::alloc::System;
use std::cell::RefCell;
use std::process::ExitCode;
use std::rc::Rc;
use std::time::{Duration, Instant};

use cap::Cap;
use clap::Parser;

#[path = "../tests/fleet/site.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod site;
#[path = "../tests/fleet/warehouse.rs"]
mod warehouse;

use warehouse::Warehouse;

/// A robot that has not reached its goal after this many seconds is starved.
const STARVED: f64 = 300.0;
const P99_TARGET: Duration = Duration::from_millis(50);
/// Memory is flat if the last three quarters of the run add less than this share to it.
const GROWTH: f64 = 0.25;

/// Counts the memory in use, which the process's size would blur with what the allocator keeps.
#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

#[derive(Parser)]
struct Arguments {
    /// The sizes of fleet to run, one after the other.
    #[arg(long, num_args = 1.., default_values_t = [20, 100])]
    robots: Vec<usize>,
    /// The people who walk among them.
    #[arg(long, default_value_t = 10)]
    walkers: usize,
    /// The length of each run, in fleet time.
    #[arg(long, default_value_t = 60.0)]
    minutes: f64,
    /// Seeds the goals, the walkers and the hold-ups.
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

/// How many replans took each tenth of a millisecond, so that the benchmark's own memory stays flat.
struct Histogram(Vec<u64>);

impl Histogram {
    const BIN: Duration = Duration::from_micros(100);

    fn add(&mut self, time: Duration) {
        let last = self.0.len() - 1;
        self.0[(time.div_duration_f64(Self::BIN) as usize).min(last)] += 1;
    }

    fn percentile(&self, percent: u64) -> Duration {
        let (wanted, mut seen) = ((self.0.iter().sum::<u64>() * percent).div_ceil(100), 0);
        let below = self.0.iter().take_while(|&count| {
            seen += count;
            seen < wanted
        });
        Self::BIN * (below.count() as u32 + 1)
    }
}

/// Prints one run's figures, and says whether they all meet their targets.
fn soak(robots: usize, arguments: &Arguments) -> bool {
    let mut warehouse = Warehouse::new(robots, arguments.walkers, arguments.seed);
    let times = Rc::new(RefCell::new(Histogram(vec![0; 10_000])));
    let recorded = Rc::clone(&times);
    warehouse.site.timing = Box::new(move |time| {
        recorded.borrow_mut().add(time);
        time.as_secs_f64()
    });
    let began = Instant::now();
    let memory = [(); 4].map(|()| {
        warehouse.run(arguments.minutes * 15.0);
        HEAP.allocated() as f64 / 1e6
    });

    let (Warehouse { site, record, .. }, times) = (&warehouse, times.borrow());
    let (health, p99) = (site.fleet.diagnostics(site.now), times.percentile(99));
    let trajectories: usize = site.bases.iter().map(|base| base.trajectories).sum();
    let Arguments { walkers, minutes, seed, .. } = arguments;
    println!("{robots} robots, {walkers} walkers, {minutes} minutes, seed {seed}: {:.1?}", began.elapsed());
    println!(
        "        {} goals reached, {} hold-ups, {trajectories} trajectories",
        record.goals_reached, record.hold_ups
    );
    println!("        {} replans, {} failed, {} too late", health.replans, health.failures, health.late);
    let (contacts, unannounced) = (record.contacts, record.unannounced_contacts);
    let (median, worst) = (times.percentile(50), health.worst_replan);
    let verdicts = [
        (site.least_gap >= 0.0, format!("least gap between two robots: {:.3} m", site.least_gap)),
        (
            unannounced == 0,
            format!("contacts with walkers: {contacts}, with no earlier IN_DANGER: {unannounced}"),
        ),
        (record.longest_errand < STARVED, format!("longest way to a goal: {:.0} s", record.longest_errand)),
        (memory[3] < memory[0] * (1.0 + GROWTH), format!("heap after each quarter: {memory:.2?} MB")),
        (
            p99 <= P99_TARGET,
            format!("replans: median {median:.1?}, 99th percentile {p99:.1?}, worst {worst:.1?}"),
        ),
    ];
    for (met, figure) in &verdicts {
        println!("{:8}{figure}", if *met { "ok" } else { "MISSED" });
    }
    verdicts.iter().all(|(met, _)| *met)
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let missed = arguments.robots.iter().filter(|&&robots| !soak(robots, &arguments)).count();
    if missed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
