//! What went wrong with a file.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// A file that could not be read, understood or written. It prints as `file:line: field: cause`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct FileError {
    /// The file.
    pub path: PathBuf,
    /// The line at fault, from 1, where there is one.
    pub line: Option<usize>,
    /// The field at fault, such as `robots[2].radius`, where there is one.
    pub field: Option<String>,
    /// What is wrong.
    pub cause: String,
}

impl FileError {
    #[doc(hidden)]
    pub fn new(path: &Path, cause: impl ToString) -> Self {
        Self { path: path.into(), line: None, field: None, cause: cause.to_string() }
    }

    #[doc(hidden)]
    pub fn at_line(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    /// An empty name is the file as a whole.
    pub(crate) fn in_field(self, field: String) -> Self {
        Self { field: Some(field).filter(|field| !field.is_empty()), ..self }
    }

    #[doc(hidden)]
    pub fn unreadable(path: &Path, error: io::Error) -> Self {
        Self::new(path, format!("cannot be read: {error}"))
    }

    #[doc(hidden)]
    pub fn unwritable(path: &Path, error: io::Error) -> Self {
        Self::new(path, format!("cannot be written: {error}"))
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.path.display())?;
        if let Some(line) = self.line {
            write!(formatter, ":{line}")?;
        }
        if let Some(field) = &self.field {
            write!(formatter, ": {field}")?;
        }
        write!(formatter, ": {}", self.cause)
    }
}

/// Text from a file, quoted and cut short for a message.
pub(super) fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
