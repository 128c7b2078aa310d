//! Typed access to a document, with refusals that name the field.

use super::tree::{Element, Entry, is_digits};
use crate::io::error::quoted;
use crate::problem::InputError;

const DECIMAL_COMMA: &str = "write decimals with a point (0.5), not a decimal comma (0,5)";

/// How alike, from 0 to 1, an unknown key and a known one must be for the one to suggest the other.
const LIKENESS: f64 = 0.7;

/// One value of a document.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    root: &'a Element,
    node: &'a Element,
}

/// A [`Field`] that holds keys and values.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    field: Field<'a>,
    entries: &'a [Entry],
}

impl<'a> Field<'a> {
    pub(super) fn root(root: &'a Element) -> Self {
        Self { root, node: root }
    }

    /// An error that names this field. The name is searched for only now, so reading pays nothing for it.
    pub fn refuse(self, cause: impl ToString) -> InputError {
        let way = way_to(self.node, self.root).unwrap_or_default();
        InputError::new(way.strip_prefix('.').unwrap_or(&way), cause)
    }

    fn expected(self, wanted: &str) -> InputError {
        let found = match self.node {
            Element::Empty if std::ptr::eq(self.node, self.root) => return self.refuse("the file is empty"),
            Element::Empty => "nothing".into(),
            Element::Flag(flag) => flag.to_string(),
            Element::Number(number) => number.to_string(),
            Element::Text(text) => quoted(text),
            Element::List(items) => format!("a list of {}", items.len()),
            Element::Table(_) => "keys and values".into(),
        };
        self.refuse(format!("expected {wanted}, found {found}"))
    }

    /// A finite number. It may be in quotes.
    pub fn number(self) -> Result<f64, InputError> {
        let number = match self.node {
            Element::Number(number) => Some(*number),
            Element::Text(text)
                if text.replacen(',', ".", 1).parse::<f64>().is_ok() && text.contains(',') =>
            {
                return Err(self.refuse(format!("{} is not a number: {DECIMAL_COMMA}", quoted(text))));
            }
            Element::Text(text) => text.trim().replace('\u{2212}', "-").parse().ok(),
            _ => None,
        };
        number.filter(|number| number.is_finite()).ok_or_else(|| self.expected("a finite number"))
    }

    /// A list of exactly `N` numbers.
    pub fn numbers<const N: usize>(self) -> Result<[f64; N], InputError> {
        match self.node {
            Element::List(items) if items.len() == N => {
                let mut numbers = [0.0; N];
                for (number, node) in numbers.iter_mut().zip(items) {
                    *number = Self { node, ..self }.number()?;
                }
                Ok(numbers)
            }
            Element::List(items) if (N..=2 * N).contains(&items.len()) => {
                Err(self.refuse(format!("expected {N} numbers, found {}; {DECIMAL_COMMA}", items.len())))
            }
            _ => Err(self.expected(&format!("a list of {N} numbers"))),
        }
    }

    /// Yes or no, in any of the ways that YAML and Nav2 have spelt them.
    pub fn flag(self) -> Result<bool, InputError> {
        match self.text().unwrap_or_default().to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => Ok(true),
            "false" | "no" | "off" | "0" => Ok(false),
            _ => Err(self.expected("true or false")),
        }
    }

    /// Text. A number does as well.
    pub fn text(self) -> Result<String, InputError> {
        match self.node {
            Element::Text(text) => Ok(text.to_string()),
            Element::Number(number) => Ok(number.to_string()),
            Element::Flag(flag) => Ok(flag.to_string()),
            _ => Err(self.expected("text")),
        }
    }

    /// A list of at most `limit` items, each passed through `read`.
    pub fn list<T>(
        self,
        limit: usize,
        mut read: impl FnMut(Self) -> Result<T, InputError>,
    ) -> Result<Vec<T>, InputError> {
        match self.node {
            Element::List(items) if items.len() > limit => {
                Err(self.refuse(format!("{} items are more than the limit of {limit}", items.len())))
            }
            Element::List(items) => items.iter().map(|node| read(Self { node, ..self })).collect(),
            _ => Err(self.expected("a list")),
        }
    }

    /// A table that may have any keys.
    pub fn open(self) -> Result<Table<'a>, InputError> {
        let Element::Table(entries) = self.node else {
            return Err(self.expected("keys and values (`key: value`)"));
        };
        // Between braces, `radius: 0,4` is a radius of 0 and a key `4`.
        match entries.windows(2).find(|pair| is_digits(&pair[1].0) && matches!(pair[1].1, Element::Empty)) {
            Some(pair) => Err(Self { node: &pair[0].1, ..self }.refuse(DECIMAL_COMMA)),
            None => Ok(Table { field: self, entries }),
        }
    }

    /// A table with none but the `known` keys, and the user's own, which begin with `x-`.
    pub fn only(self, known: &[&str]) -> Result<Table<'a>, InputError> {
        let table = self.open()?;
        match table.entries.iter().find(|(key, _)| !known.contains(&&**key) && !key.starts_with("x-")) {
            Some((key, node)) => {
                Err(Self { node, ..self }.refuse(match nearest(key, known.iter().copied()) {
                    Some(meant) => format!("unknown key; did you mean `{meant}`?"),
                    None => format!("unknown key; the keys here are {}", known.join(", ")),
                }))
            }
            None => Ok(table),
        }
    }
}

impl<'a> Table<'a> {
    /// The key's value, unless the key is absent or empty.
    pub fn get(self, key: &str) -> Option<Field<'a>> {
        let (_, node) = self.entries.iter().find(|entry| &*entry.0 == key)?;
        (!matches!(node, Element::Empty)).then_some(Field { node, ..self.field })
    }

    /// The value of a key that must be there.
    pub fn require(self, key: &str) -> Result<Field<'a>, InputError> {
        self.get(key).ok_or_else(|| {
            let keys = self.entries.iter().map(|entry| &*entry.0);
            self.field.refuse(match nearest(key, keys).filter(|near| strsim::osa_distance(near, key) <= 2) {
                Some(near) if near == key => format!("`{key}` has no value"),
                Some(near) => format!("`{key}` is missing; is {} meant to be it?", quoted(near)),
                None => format!("`{key}` is missing"),
            })
        })
    }

    /// What `read` makes of the key's value, unless the key is absent or empty.
    pub fn optional<T>(
        self,
        key: &str,
        read: impl FnOnce(Field<'a>) -> Result<T, InputError>,
    ) -> Result<Option<T>, InputError> {
        self.get(key).map(read).transpose()
    }
}

/// The candidate that is most like `key`, if any is much like it.
fn nearest<'a>(key: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let key = key.to_lowercase();
    let likeness = |candidate: &str| {
        let part = key.len() > 3 && candidate.contains(&key);
        strsim::jaro_winkler(&key, &candidate.to_lowercase()).max(if part { LIKENESS } else { 0.0 })
    };
    let scored = candidates.map(|candidate| (likeness(candidate), candidate));
    scored.filter(|found| found.0 >= LIKENESS).max_by(|a, b| a.0.total_cmp(&b.0)).map(|found| found.1)
}

/// The steps from `from` down to `target`, such as `.robots[2].radius`.
fn way_to(target: &Element, from: &Element) -> Option<String> {
    match from {
        _ if std::ptr::eq(target, from) => Some(String::new()),
        Element::List(items) => items
            .iter()
            .enumerate()
            .find_map(|(index, item)| Some(format!("[{index}]{}", way_to(target, item)?))),
        Element::Table(entries) => entries.iter().find_map(|(key, value)| {
            let rest = way_to(target, value)?;
            let plain = key.len() <= 40 && !key.contains(char::is_control);
            Some(format!(".{}{rest}", if plain { key.to_string() } else { quoted(key) }))
        }),
        _ => None,
    }
}
