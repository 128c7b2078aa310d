//! Times the replans of a fleet on a floor with no zones and with 500, and fails if they take over twice as long.
//!
//! `cargo bench --bench zones`. Twenty differential robots work in the soak's warehouse with no faults.

use std::process::ExitCode;
use std::time::Duration;

use stgcs_core::problem::InputError;
use stgcs_fleet::simulation::soak::{FloorKind, Rules, Run};
use stgcs_fleet::simulation::{STEP, Setup, Simulation};

const ZONES: usize = 500;
const SECONDS: f64 = 600.0;
const TARGET: f64 = 2.0;

/// The mean time of a replan.
fn measure(rules: Rules) -> Result<Duration, InputError> {
    let run = Run { floor: FloorKind::Warehouse, rules, ..Run::new(0, Vec::new()) };
    let mut simulation = Simulation::new(Setup { judged: false, ..run.setup()? })?;
    let (mut total, mut count) = (Duration::ZERO, 0);
    for _ in 0..(SECONDS / STEP) as u32 {
        if let Some(time) = simulation.step()?.replan {
            (total, count) = (total + time, count + 1);
        }
    }
    let (mean, report) = (total / count.max(1), &simulation.report);
    let p99 = report.replans.percentile(99);
    println!(
        "{rules:?}: {count} replans, mean {mean:.2?}, 99th percentile {p99:.1?}; {} goals",
        report.goals
    );
    Ok(mean)
}

fn main() -> Result<ExitCode, InputError> {
    let (plain, zoned) = (measure(Rules::None)?, measure(Rules::Scattered(ZONES))?);
    let ratio = zoned.div_duration_f64(plain);
    println!(
        "{:8}{ZONES} zones take {ratio:.2} times as long (at most {TARGET})",
        if ratio <= TARGET { "ok" } else { "MISSED" }
    );
    Ok(if ratio <= TARGET { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
