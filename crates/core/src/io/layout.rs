//! Lays out a document for people to read: a line for each key, and for each item of a list of things.

use serde_json::Value;

/// A value on one line, which is both JSON and YAML.
pub fn inline(value: &Value) -> String {
    match value {
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::String(text) => string(text),
        Value::Object(entries) => {
            let entry = |(key, value): (&String, &Value)| format!("{}: {}", string(key), inline(value));
            format!("{{{}}}", entries.iter().map(entry).collect::<Vec<_>>().join(", "))
        }
        Value::Number(value) => number(value.to_string()),
        scalar => scalar.to_string(),
    }
}

/// Readers of YAML 1.1, such as PyYAML, take `1e-7` for text and need `1.0e-7`.
fn number(spelt: String) -> String {
    if spelt.contains('.') { spelt } else { spelt.replace('e', ".0e") }
}

/// JSON's quoting, and escapes for the characters that YAML refuses or takes for the end of a line.
fn string(text: &str) -> String {
    let escape = |letter: char| match letter {
        '\u{7f}'..='\u{9f}' | '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}' => {
            format!("\\u{:04x}", u32::from(letter))
        }
        _ => letter.to_string(),
    };
    Value::from(text).to_string().chars().map(escape).collect()
}

/// The keys of a document that have a value, in order.
fn entries(document: &Value) -> impl Iterator<Item = (&String, &Value)> {
    document.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null())
}

/// The lines of a list of lists or tables.
fn rows(value: &Value) -> Option<Vec<String>> {
    let items =
        value.as_array().filter(|items| items.iter().any(|item| item.is_array() || item.is_object()))?;
    Some(items.iter().map(inline).collect())
}

pub(super) fn json(document: &Value) -> String {
    let entry = |(key, value)| match rows(value) {
        Some(rows) => format!("  \"{key}\": [\n    {}\n  ]", rows.join(",\n    ")),
        None => format!("  \"{key}\": {}", inline(value)),
    };
    format!("{{\n{}\n}}\n", entries(document).map(entry).collect::<Vec<_>>().join(",\n"))
}

pub(super) fn yaml(document: &Value) -> String {
    let entry = |(key, value)| match rows(value) {
        Some(rows) => format!("{key}:\n  - {}\n", rows.join("\n  - ")),
        None => format!("{key}: {}\n", inline(value)),
    };
    entries(document).map(entry).collect()
}
