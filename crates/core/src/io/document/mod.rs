//! The one reader of YAML and JSON, which scenarios, map files and plans share.
//!
//! Text becomes a tree of bounded size, and a format's reader takes what it needs through [`Field`]s.
//! The tree holds no positions: when a field is refused, a second pass over the text finds its line.

mod field;
mod locate;
mod survey;
mod tree;

use std::path::Path;

pub use field::{Field, Table};
use tree::Element;

use super::{FileError, has_extension, read_text};
use crate::problem::InputError;

const CUT_OFF: &str = "the file ends before its brackets close; is it cut off?";

#[derive(Clone, Copy, PartialEq)]
enum Syntax {
    Json,
    Yaml,
}

/// Text that is not a document, or is past a limit.
struct SyntaxError {
    line: Option<usize>,
    cause: String,
}

/// What `read` makes of a YAML or JSON file. Its refusals gain the file's name and the field's line.
pub fn read_document<T>(
    path: &Path,
    read: impl FnOnce(Field) -> Result<T, InputError>,
) -> Result<T, FileError> {
    let text = read_text(path)?;
    let (root, syntax) = parse(&text, has_extension(path, "json"))
        .map_err(|error| FileError { line: error.line, ..FileError::new(path, error.cause) })?;
    read(Field::root(&root)).map_err(|error| FileError {
        line: locate::line_of(&error.field, &text, syntax),
        ..FileError::new(path, error.cause).in_field(error.field)
    })
}

/// The contents choose the syntax. What only looks like JSON, with a trailing comma or bare keys, is YAML.
fn parse(text: &str, named_json: bool) -> Result<(Element, Syntax), SyntaxError> {
    let mut json_error = None;
    if text.trim_start().starts_with('{') {
        match tree::from_json(text) {
            Ok(root) => return Ok((root, Syntax::Json)),
            Err(error) if error.is_data() => return Err(error.into()),
            Err(error) if error.is_eof() => return Err(SyntaxError::new(error.line(), CUT_OFF)),
            Err(error) => json_error = Some(error).filter(|_| named_json),
        }
    }
    survey::admit(text)
        .and_then(|()| tree::from_yaml(text))
        .map(|root| (root, Syntax::Yaml))
        .map_err(|error| survey::explain(json_error.map_or(error, SyntaxError::from), text))
}

impl SyntaxError {
    fn new(line: usize, cause: impl ToString) -> Self {
        Self { line: Some(line), cause: cause.to_string() }
    }
}

impl From<serde_json::Error> for SyntaxError {
    fn from(error: serde_json::Error) -> Self {
        Self::new(error.line(), error)
    }
}

impl From<serde_yaml::Error> for SyntaxError {
    fn from(error: serde_yaml::Error) -> Self {
        let cause =
            error.to_string().replace("repetition limit exceeded", "its aliases expand past the limit");
        Self { line: error.location().map(|place| place.line()), cause }
    }
}
