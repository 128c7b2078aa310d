//! The figures and the table that end an experiment, and `stgcs bench draw`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use stgcs_core::io::{FileError, write_atomically};

use crate::cli::{CommandResult, output};
use crate::experiment::{Comparison, Record, read_records, summary};

#[derive(clap::Args)]
pub(super) struct Draw {
    /// The results.csv files of one or more runs
    #[arg(required = true, value_name = "CSV")]
    results: Vec<PathBuf>,
    /// Draw these published results too, marked as from another machine
    #[arg(long, value_name = "CSV")]
    published: Option<PathBuf>,
    /// The folder for the figures [default: that of the first CSV]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
}

impl Draw {
    pub fn run(self) -> CommandResult {
        let measured = self.results.iter().map(|path| read_records(path)).collect::<Result<Vec<_>, _>>()?;
        let published = self.published.as_deref().map(read_records).transpose()?.unwrap_or_default();
        let beside = self.results.first().and_then(|path| path.parent());
        let folder = self.output.as_deref().or(beside).unwrap_or(Path::new("."));
        output::create_folder(folder)?;
        report(folder, &measured.concat(), &published)?;
        Ok(ExitCode::SUCCESS)
    }
}

/// Writes the figures into `folder`, and prints the table.
pub(super) fn report(folder: &Path, measured: &[Record], published: &[Record]) -> Result<(), FileError> {
    let comparison = Comparison::new(measured, published);
    for (name, figure) in [("figure4.svg", comparison.figure_4()), ("figure5.svg", comparison.figure_5())] {
        write_atomically(&folder.join(name), figure.to_svg().as_bytes())?;
    }
    output::print_lines(summary(measured))
}
