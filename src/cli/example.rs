//! `stgcs example`.

use std::process::ExitCode;

use super::{CommandResult, output};

const EXAMPLES: &str = "\
Examples:
  stgcs example > scenario.yaml
  stgcs example aisle | stgcs plan -";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// Which one
    #[arg(value_enum, default_value_t = Example::Crossing)]
    name: Example,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Example {
    /// Four robots and a cart at a crossing, with the main keys explained
    Crossing,
    /// Two robots swap ends of a one-lane aisle that has one bay
    Aisle,
    /// Ten robots of two kinds between racks, with a forklift and a walker
    Warehouse,
    /// Differential and holonomic bases with limits and headings, for plans that real robots can drive
    Bases,
    /// Oblong robots that dock, in a plant with a slow zone, a one-way aisle and doors
    Site,
}

pub(super) fn run(arguments: Arguments) -> CommandResult {
    output::print(match arguments.name {
        Example::Crossing => include_str!("../../examples/crossing.yaml"),
        Example::Aisle => include_str!("../../examples/aisle.yaml"),
        Example::Warehouse => include_str!("../../examples/warehouse.yaml"),
        Example::Bases => include_str!("../../examples/bases.yaml"),
        Example::Site => include_str!("../../examples/site.yaml"),
    })?;
    Ok(ExitCode::SUCCESS)
}
