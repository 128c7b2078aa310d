//! `stgcs bench`: running an experiment, generating problems for one, drawing its results again, and sizing a fleet.

mod fleet;
mod generate;
mod measure;
mod report;

use std::str::FromStr;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use stgcs_core::problem::Observer;
use stgcs_fleet::limits::MAX_ROBOTS;

use super::{CommandResult, interrupt};

const EXAMPLES: &str = "\
Examples:
  stgcs bench generate problems
  stgcs bench problems --planner pbs,rp,sp --solver search,relaxation --time-limit 20
  stgcs bench movingai --robots 50,100 --threads 1 --output grid-results
  stgcs bench draw bench-results/results.csv --published published.csv
  stgcs bench fleet warehouse.yaml --robots 10,20,40,80

Ctrl-C keeps the rows so far, and draws them.
Exit codes: 0 every run ended, with a plan or without, 2 bad input, 130 interrupted.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(disable_help_subcommand = true)]
pub(super) struct Arguments {
    #[command(subcommand)]
    command: Option<BenchCommand>,
    #[command(flatten)]
    measure: measure::Measure,
}

#[derive(clap::Subcommand)]
enum BenchCommand {
    /// Write seeded problems on the project's own maps
    Generate(generate::Generate),
    /// Draw the figures and the table of an earlier run
    Draw(report::Draw),
    /// Count the goals an hour that fleets of several sizes reach on your floor
    Fleet(fleet::SizeFleet),
}

pub(super) fn run(arguments: Arguments) -> CommandResult {
    match arguments.command {
        None => arguments.measure.run(),
        Some(BenchCommand::Generate(generate)) => generate.run(),
        Some(BenchCommand::Draw(draw)) => draw.run(),
        Some(BenchCommand::Fleet(fleet)) => fleet.run(),
    }
}

/// Rising team sizes, from a list such as `1-10,50,100`.
#[derive(Clone, Default)]
struct Teams(Vec<usize>);

impl FromStr for Teams {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let size = |text: &str| text.trim().parse().ok().filter(|size| (1..=MAX_ROBOTS).contains(size));
        let mut sizes = Vec::new();
        for item in list.split(',') {
            let (first, last) = item.split_once('-').unwrap_or((item, item));
            match size(first).zip(size(last)) {
                Some((first, last)) if first <= last => sizes.extend(first..=last),
                _ => return Err(format!("expected team sizes from 1 to {MAX_ROBOTS}, such as 1-10,50,100")),
            }
        }
        sizes.sort_unstable();
        sizes.dedup();
        Ok(Self(sizes))
    }
}

/// Ends a run at Ctrl-C.
struct Interruptible;

impl Observer for Interruptible {
    fn cancelled(&self) -> bool {
        interrupt::requested()
    }
}

/// A bar that counts up to so many `things`, and goes when it is dropped.
fn progress_bar(count: usize, things: &str) -> ProgressBar {
    /// The bar is drawn this often during a run: seldom, since runs are being timed.
    const REDRAW: Duration = Duration::from_secs(1);
    let template = format!("[{{bar:24}}] {{pos}}/{{len}} {things}, {{elapsed}}, {{wide_msg}}");
    let style = ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(count as u64)
        .with_style(style.progress_chars("=> "))
        .with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(REDRAW);
    bar
}
