//! The `stgcs` command: a file for each subcommand, and what they share.

mod bench;
mod check;
mod example;
mod gazebo;
mod interrupt;
mod options;
mod output;
mod plan;
mod progress;
mod regions;
mod render;

use std::error::Error;
use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// How a subcommand ends. An error is bad input: it is printed, and the exit code is [`BAD_INPUT`].
type CommandResult = Result<ExitCode, Box<dyn Error>>;

const BAD_INPUT: u8 = 2;

const EXAMPLES: &str = "\
Examples:
  stgcs example > scenario.yaml
  stgcs plan scenario.yaml --output plan.json
  stgcs check scenario.yaml plan.json
  stgcs render scenario.yaml plan.json --output plan.html

Exit codes: 0 done, 1 no plan or a plan with faults, 2 bad input.";

/// Plans collision-free, timed trajectories for teams of mobile robots.
#[derive(Parser)]
#[command(name = "stgcs", version, after_help = EXAMPLES)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Plan a scenario, and print the trajectories as JSON
    Plan(plan::Arguments),
    /// Check a plan against its scenario, exactly and in continuous time
    Check(check::Arguments),
    /// Turn an occupancy map into convex regions, and print them as JSON
    Regions(regions::Arguments),
    /// Draw a scenario and its plan, as an SVG picture or an HTML player
    Render(render::Arguments),
    /// Run planners over a folder of scenarios, and draw the results
    Bench(bench::Arguments),
    /// Print a scenario to start from
    Example(example::Arguments),
    /// Write a Gazebo world for a scenario, with the bridge's and the nodes' settings
    Gazebo(gazebo::Arguments),
}

/// The whole of the `stgcs` binary. It is no part of the library's interface.
#[doc(hidden)]
pub fn run_command() -> ExitCode {
    let command = CommandLine::parse().command;
    env_logger::Builder::from_env(env_logger::Env::default().default_filter_or("warn"))
        .format(|line, record| match record.level() {
            log::Level::Warn => writeln!(line, "warning: {}", record.args()),
            level => writeln!(line, "{}: {}", level.as_str().to_lowercase(), record.args()),
        })
        .init();
    let outcome = match command {
        Command::Plan(arguments) => plan::run(arguments),
        Command::Check(arguments) => check::run(arguments),
        Command::Regions(arguments) => regions::run(arguments),
        Command::Render(arguments) => render::run(arguments),
        Command::Bench(arguments) => bench::run(arguments),
        Command::Example(arguments) => example::run(arguments),
        Command::Gazebo(arguments) => gazebo::run(arguments),
    };
    outcome.unwrap_or_else(|error| {
        output::note(format_args!("error: {error}"));
        ExitCode::from(BAD_INPUT)
    })
}
