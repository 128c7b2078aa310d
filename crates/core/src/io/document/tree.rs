//! A parsed document, built within the limits on size and nesting.

use std::cell::Cell;
use std::collections::HashSet;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::{Syntax, SyntaxError};
use crate::io::error::quoted;
use crate::io::limits;

/// Keys whose values are text even where YAML sees a number, so that robots `1.10` and `1.1` stay two.
const TEXT_KEYS: [&str; 4] = ["name", "robot", "map", "image"];

/// YAML's key for "and the entries of that table".
const MERGE_KEY: &str = "<<";

/// Text counts as one more value for each this many bytes, so that aliases cannot multiply a long one.
const BYTES_IN_A_VALUE: usize = 32;

pub(super) enum Element {
    Empty,
    Flag(bool),
    Number(f64),
    Text(Box<str>),
    List(Box<[Element]>),
    Table(Box<[Entry]>),
}

pub(super) type Entry = (Box<str>, Element);

pub(super) fn from_json(text: &str) -> Result<Element, serde_json::Error> {
    let mut parser = serde_json::Deserializer::from_str(text);
    let root = Builder::new(Syntax::Json, &Cell::new(0)).deserialize(&mut parser)?;
    parser.end().map(|()| root)
}

/// The one document of the text that is not empty.
pub(super) fn from_yaml(text: &str) -> Result<Element, SyntaxError> {
    let (values, mut root) = (Cell::new(0), Element::Empty);
    for document in serde_yaml::Deserializer::from_str(text) {
        match (Builder::new(Syntax::Yaml, &values).deserialize(document)?, &root) {
            (Element::Empty, _) => {}
            (node, Element::Empty) => root = node,
            _ => {
                let cause = "it holds several documents, parted by `---`; keep one in each file".into();
                return Err(SyntaxError { line: None, cause });
            }
        }
    }
    Ok(root)
}

pub(super) fn too_deep() -> String {
    format!("lists and tables are nested deeper than the limit of {}", limits::NESTING)
}

pub(super) fn too_many_values(limit: usize) -> String {
    format!("the file, with any aliases expanded, holds more than the limit of {limit} values")
}

#[derive(Clone, Copy)]
struct Builder<'a> {
    syntax: Syntax,
    /// The values built so far, in the whole file.
    values: &'a Cell<usize>,
    depth: usize,
    /// Whether a scalar is kept as it is spelt.
    verbatim: bool,
}

impl<'a> Builder<'a> {
    fn new(syntax: Syntax, values: &'a Cell<usize>) -> Self {
        Self { syntax, values, depth: 0, verbatim: false }
    }

    fn count<E: Error>(self, values: usize) -> Result<(), E> {
        let limit = if self.syntax == Syntax::Json { limits::JSON_VALUES } else { limits::YAML_VALUES };
        self.values.set(self.values.get() + values);
        if self.values.get() > limit { Err(E::custom(too_many_values(limit))) } else { Ok(()) }
    }

    fn inside<E: Error>(self) -> Result<Self, E> {
        if self.depth == limits::NESTING {
            return Err(E::custom(too_deep()));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }
}

impl<'de> DeserializeSeed<'de> for Builder<'_> {
    type Value = Element;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Element, D::Error> {
        self.count(1)?;
        if self.verbatim { parser.deserialize_option(self) } else { parser.deserialize_any(self) }
    }
}

impl<'de> Visitor<'de> for Builder<'_> {
    type Value = Element;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(if self.verbatim { "text" } else { "a value with no `!tag`" })
    }

    fn visit_unit<E>(self) -> Result<Element, E> {
        Ok(Element::Empty)
    }

    fn visit_none<E>(self) -> Result<Element, E> {
        Ok(Element::Empty)
    }

    fn visit_some<D: Deserializer<'de>>(self, parser: D) -> Result<Element, D::Error> {
        parser.deserialize_str(self)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Element, E> {
        Ok(Element::Flag(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Element, E> {
        Ok(Element::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Element, E> {
        // A serial number that names a robot keeps the digits that a float would lose.
        let exact = number < 1 << f64::MANTISSA_DIGITS;
        Ok(if exact { Element::Number(number as f64) } else { Element::Text(number.to_string().into()) })
    }

    fn visit_i128<E>(self, number: i128) -> Result<Element, E> {
        Ok(Element::Number(number as f64))
    }

    fn visit_u128<E>(self, number: u128) -> Result<Element, E> {
        Ok(Element::Number(number as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Element, E> {
        Ok(Element::Number(number))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Element, E> {
        self.count(text.len() / BYTES_IN_A_VALUE)?;
        Ok(Element::Text(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Element, A::Error> {
        let (inside, mut items) = (self.inside()?, Vec::new());
        while let Some(item) = list.next_element_seed(inside)? {
            items.push(item);
        }
        Ok(Element::List(items.into()))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<Element, A::Error> {
        let inside = self.inside()?;
        let (mut entries, mut merged, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        while let Some(key) = table.next_key_seed(Key(|key: &str| new_key(key, &mut seen)))? {
            self.count(1 + key.len() / BYTES_IN_A_VALUE)?;
            let verbatim = self.syntax == Syntax::Yaml && TEXT_KEYS.contains(&&*key);
            match table.next_value_seed(Builder { verbatim, ..inside })? {
                value if &*key == MERGE_KEY => merge(value, &mut merged)?,
                value => entries.push((key, value)),
            }
        }
        entries.extend(merged.into_iter().filter(|(key, _)| seen.insert(key.clone())));
        Ok(Element::Table(entries.into()))
    }
}

fn merge<E: Error>(source: Element, merged: &mut Vec<Entry>) -> Result<(), E> {
    match source {
        Element::Table(entries) => merged.extend(entries),
        Element::List(sources) => sources.into_iter().try_for_each(|source| merge(source, merged))?,
        _ => return Err(E::custom("`<<` takes a table, or a list of tables")),
    }
    Ok(())
}

/// Passes a key that is not among those seen, and adds it to them.
fn new_key(key: &str, seen: &mut HashSet<Box<str>>) -> Result<Box<str>, String> {
    // Digits as a key are what decimal commas leave behind, and the table's reader says so.
    if !seen.insert(key.into()) && !is_digits(key) {
        return Err(format!("the key {} is repeated", quoted(key)));
    }
    Ok(key.into())
}

/// Reads a key through a function, whose refusal becomes an error at the key's position.
pub(super) struct Key<F>(pub F);

impl<'de, T, F: FnOnce(&str) -> Result<T, String>> DeserializeSeed<'de> for Key<F> {
    type Value = T;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<T, D::Error> {
        parser.deserialize_str(self)
    }
}

impl<T, F: FnOnce(&str) -> Result<T, String>> Visitor<'_> for Key<F> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a key")
    }

    fn visit_str<E: Error>(self, key: &str) -> Result<T, E> {
        self.0(key).map_err(E::custom)
    }
}

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
