//! A quick look at YAML text, for what the parser would take too long over, misread, or explain badly.

use std::collections::HashSet;

use super::{SyntaxError, tree};
use crate::io::error::quoted;
use crate::io::limits;

const NO_BREAK_SPACE: char = '\u{a0}';
const NOT_A_SPACE: &str = "this line has a no-break space (U+00A0) where a plain space belongs";

/// Refuses text that is plainly past a limit, and an anchor that is defined twice.
///
/// The parser holds a whole document before the tree can count anything, takes quadratic time over deep
/// brackets, and after a redefined anchor gives some aliases another anchor's value.
pub(super) fn admit(text: &str) -> Result<(), SyntaxError> {
    let bytes = text.as_bytes();
    let (mut depth, mut values, mut anchors) = (0_usize, 0, HashSet::new());
    // The last mark on this line that is not white space. A value can begin only after some.
    let (mut at, mut last) = (0, b'\n');
    while let Some(&byte) = bytes.get(at) {
        let refuse = |cause| Err(SyntaxError::new(text[..at].matches('\n').count() + 1, cause));
        let spaced = at == 0 || bytes[at - 1].is_ascii_whitespace();
        let begins_value = b"\n[{,:".contains(&last) || (spaced && last == b'-');
        let mut length = 1;
        match byte {
            b'#' if spaced => length = text[at..].find('\n').unwrap_or(text.len() - at),
            b'"' | b'\'' if begins_value => length = quoted_length(&bytes[at..]),
            b'&' if begins_value => {
                length += bytes[at + 1..].iter().take_while(|byte| is_in_anchor(**byte)).count();
                if length > 1 && !anchors.insert(&text[at..at + length]) {
                    return refuse(format!("the anchor {} is defined twice", quoted(&text[at..at + length])));
                }
            }
            b'[' | b'{' => (depth, values) = (depth + 1, values + 1),
            b']' | b'}' => depth = depth.saturating_sub(1),
            b',' | b':' => values += 1,
            b'-' | b'?' if bytes.get(at + 1).is_none_or(u8::is_ascii_whitespace) => values += 1,
            _ => {}
        }
        if depth > limits::NESTING {
            return refuse(tree::too_deep());
        }
        if values > limits::YAML_VALUES {
            return refuse(tree::too_many_values(limits::YAML_VALUES));
        }
        if !b" \t&".contains(&byte) {
            last = byte;
        }
        at += length;
    }
    Ok(())
}

fn is_in_anchor(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_-".contains(&byte)
}

/// The length of the quoted text that `bytes` begin with, or 1 if it does not end on its line.
fn quoted_length(bytes: &[u8]) -> usize {
    let mut at = 1;
    loop {
        match (bytes[0], &bytes[at..]) {
            (b'"', [b'\\', _, ..]) | (b'\'', [b'\'', b'\'', ..]) => at += 2,
            (_, [] | [b'\n', ..]) => return 1,
            (quote, [byte, ..]) if quote == *byte => return at + 1,
            _ => at += 1,
        }
    }
}

/// Names the cause of a syntax error where the text shows a common slip.
///
/// A parser can notice a slip some lines late, so the nearest one at or above the error counts.
pub(super) fn explain(error: SyntaxError, text: &str) -> SyntaxError {
    let braced = text.trim_start().starts_with('{');
    let slip = |line: &str| {
        let indent = &line[..line.len() - line.trim_start().len()];
        match line.trim_start().split('#').next().unwrap_or_default() {
            _ if indent.contains('\t') && !braced => {
                Some("a tab indents this line, and YAML allows only spaces")
            }
            "" => None,
            _ if indent.contains(NO_BREAK_SPACE) => Some(NOT_A_SPACE),
            code if code.contains(&format!(":{NO_BREAK_SPACE}")) => Some(NOT_A_SPACE),
            code if code.starts_with("```") => Some("remove the ``` lines that Markdown puts around a file"),
            code if code.starts_with("//") || code.starts_with("/*") => Some("comments begin with #"),
            _ => None,
        }
    };
    let lines = (1..).zip(text.lines().take(error.line.unwrap_or(0)));
    lines.filter_map(|(number, line)| Some(SyntaxError::new(number, slip(line)?))).last().unwrap_or(error)
}
