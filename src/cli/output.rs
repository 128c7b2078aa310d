//! Where results and messages go. Nothing here panics on a closed pipe, as `println!` does.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use stgcs_core::io::{FileError, ensure_writable, regular_file, unless_pipe_closed, write_atomically};

/// Writes a result to standard output.
pub(super) fn print(text: &str) -> Result<(), FileError> {
    let mut stdout = io::stdout().lock();
    unless_pipe_closed(stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()))
        .map_err(|error| FileError::unwritable(Path::new("standard output"), error))
}

/// Writes lines to standard output, each made [`printable`].
pub(super) fn print_lines(lines: impl IntoIterator<Item: Display>) -> Result<(), FileError> {
    print(&lines.into_iter().map(|line| printable(line) + "\n").collect::<String>())
}

/// Writes a line to standard error.
pub(super) fn note(message: impl Display) {
    // If standard error has gone, there is nowhere left to say so.
    let _ = writeln!(io::stderr(), "{}", printable(message));
}

/// A message in which names from a file cannot pass for a terminal's commands, or for another line.
pub(super) fn printable(message: impl Display) -> String {
    let escape =
        |letter: char| if letter.is_control() { letter.escape_default().to_string() } else { letter.into() };
    message.to_string().chars().map(escape).collect()
}

pub(super) fn create_folder(folder: &Path) -> Result<(), FileError> {
    std::fs::create_dir_all(folder).map_err(|error| FileError::unwritable(folder, error))
}

/// The file that `--output` names, or standard output.
pub(super) struct Destination(Option<PathBuf>);

impl Destination {
    /// Refuses, before any work is done, a file that cannot be written or is one of the `inputs`.
    pub fn new(path: Option<PathBuf>, inputs: &[&Path]) -> Result<Self, FileError> {
        let output = Self(path.filter(|path| path != Path::new("-")));
        if let Some(path) = &output.0 {
            ensure_writable(path)?;
        }
        if let Some(path) = output.file()
            && let Ok(real) = path.canonicalize()
            && inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real))
        {
            return Err(FileError::new(path, "it is an input too; give --output another file"));
        }
        Ok(output)
    }

    /// The path, unless the output is a stream or a device.
    pub fn file(&self) -> Option<&Path> {
        self.0.as_deref().filter(|path| matches!(regular_file(path), Ok(Some(_))))
    }

    /// Writes the result. A file gets all of it, or stays as it was.
    pub fn write(&self, text: &str) -> Result<(), FileError> {
        self.0.as_ref().map_or_else(|| print(text), |path| write_atomically(path, text.as_bytes()))
    }
}
