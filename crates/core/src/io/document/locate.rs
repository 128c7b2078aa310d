//! Finds the line of a field.
//!
//! The parsers tell their position only in errors. So this walks to the field and fails there.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::tree::Key;
use super::{Syntax, SyntaxError};

/// The line of a field such as `robots[2].radius`, or of the nearest thing around it that the text spells out.
pub(super) fn line_of(field: &str, text: &str, syntax: Syntax) -> Option<usize> {
    if field.is_empty() {
        return None;
    }
    match syntax {
        Syntax::Json => {
            let error =
                FieldFinder(field).deserialize(&mut serde_json::Deserializer::from_str(text)).err()?;
            SyntaxError::from(error).line
        }
        Syntax::Yaml => {
            let document = serde_yaml::Deserializer::from_str(text).next()?;
            SyntaxError::from(FieldFinder(field).deserialize(document).err()?).line
        }
    }
}

fn here<T, E: Error>() -> Result<T, E> {
    Err(E::custom("here"))
}

/// Holds the rest of the way to the field.
struct FieldFinder<'a>(&'a str);

impl<'de> DeserializeSeed<'de> for FieldFinder<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

/// A scalar ends the walk too, since a visitor fails on what it does not expect.
impl<'de> Visitor<'de> for FieldFinder<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a list or a table")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let step = self.0.strip_prefix('[').and_then(|rest| rest.split_once(']'));
        if let Some((Ok(index), rest)) = step.map(|(index, rest)| (index.parse::<usize>(), rest)) {
            for _ in 0..index {
                list.next_element::<IgnoredAny>()?;
            }
            list.next_element_seed(FieldFinder(rest))?;
        }
        here()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<(), A::Error> {
        let way = self.0.strip_prefix('.').unwrap_or(self.0);
        while !way.is_empty() {
            match table.next_key_seed(Key(|key: &str| way_beyond(key, way)))? {
                Some(Some(rest)) => table.next_value_seed(FieldFinder(rest))?,
                Some(None) => table.next_value::<IgnoredAny>().map(drop)?,
                None => break,
            }
        }
        here()
    }
}

/// Fails if the key is the field, and gives the rest of the way if it leads there.
fn way_beyond<'a>(key: &str, way: &'a str) -> Result<Option<&'a str>, String> {
    match way.strip_prefix(key) {
        Some("") => Err("here".into()),
        rest => Ok(rest.filter(|rest| rest.starts_with(['.', '[']))),
    }
}
