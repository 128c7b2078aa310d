//! A quick look at YAML text, for what the parser would take too long over, misread, or explain badly.

use std::collections::HashSet;

use super::{SyntaxError, tree};
use crate::io::error::quoted;
use crate::io::limits;

const NO_BREAK_SPACE: char = '\u{a0}';

/// Refuses text that is plainly past a limit, and an anchor that is defined twice.
///
/// The parser holds a whole document before the tree can count anything, takes quadratic time over deep
/// brackets, and after a redefined anchor gives some aliases another anchor's value.
pub(super) fn admit(text: &str) -> Result<(), SyntaxError> {
    let (mut depth, mut values, mut anchors) = (0_usize, 0, HashSet::new());
    for (at, token) in tokens(text) {
        let refuse = |cause| Err(SyntaxError::new(text[..at].matches('\n').count() + 1, cause));
        match token {
            Token::Open => (depth, values) = (depth + 1, values + 1),
            Token::Close => depth = depth.saturating_sub(1),
            Token::Separator => values += 1,
            Token::Anchor(name) if !anchors.insert(name) => {
                return refuse(format!("the anchor {} is defined twice", quoted(name)));
            }
            Token::Word(length) if length > limits::WORD_BYTES => {
                return refuse(format!("a word is longer than the limit of {} bytes", limits::WORD_BYTES));
            }
            _ => {}
        }
        if depth > limits::NESTING {
            return refuse(tree::too_deep());
        }
        if values.max(anchors.len()) > limits::YAML_VALUES {
            return refuse(tree::too_many_values(limits::YAML_VALUES));
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
enum Token<'a> {
    Open,
    Close,
    /// A mark that stands before a value.
    Separator,
    Anchor(&'a str),
    /// Text outside quotes, of this length.
    Word(usize),
    Quoted,
    /// White space, a comment or a tag.
    Filler,
    LineEnd,
}

/// A rough reading of the text, which knows nothing of indentation. Each token comes with its offset.
fn tokens(text: &str) -> impl Iterator<Item = (usize, Token<'_>)> {
    // Quotes and anchors are only that where a value begins: `Bob's` and `R &D` are words.
    let (mut at, mut value_begins) = (0, true);
    std::iter::from_fn(move || {
        let rest = &text.as_bytes()[at..];
        let up_to = |ends: fn(u8) -> bool| rest[1..].iter().take_while(|&&byte| !ends(byte)).count() + 1;
        let (token, length) = match rest {
            [] => return None,
            [b'[' | b'{', ..] => (Token::Open, 1),
            [b']' | b'}', ..] => (Token::Close, 1),
            [b',' | b':' | b'?', ..] | [b'-', b' ' | b'\t' | b'\n', ..] => (Token::Separator, 1),
            [b'\n', ..] => (Token::LineEnd, 1),
            [b' ' | b'\t', ..] => (Token::Filler, 1),
            [b'#', ..] => (Token::Filler, up_to(|byte| byte == b'\n')),
            [b'!', ..] if value_begins => (Token::Filler, up_to(ends_word)),
            [b'&', ..] if value_begins => (Token::Anchor(&text[at..at + up_to(ends_word)]), up_to(ends_word)),
            [b'"' | b'\'', ..] if value_begins => (Token::Quoted, quoted_length(rest)),
            _ => (Token::Word(up_to(ends_word)), up_to(ends_word)),
        };
        value_begins = match token {
            Token::Open | Token::Separator | Token::LineEnd => true,
            Token::Close | Token::Word(_) | Token::Quoted => false,
            Token::Anchor(_) | Token::Filler => value_begins,
        };
        at += length;
        Some((at - length, token))
    })
}

fn ends_word(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b',' | b':' | b'[' | b']' | b'{' | b'}')
}

/// The length of the quoted text that `bytes` begin with, or 1 if it never ends.
fn quoted_length(bytes: &[u8]) -> usize {
    let mut at = 1;
    loop {
        match (bytes[0], &bytes[at..]) {
            (b'"', [b'\\', _, ..]) | (b'\'', [b'\'', b'\'', ..]) => at += 2,
            (_, []) => return 1,
            (quote, [byte, ..]) if quote == *byte => return at + 1,
            _ => at += 1,
        }
    }
}

/// Names the cause of a syntax error where the text shows a common slip.
pub(super) fn explain(error: SyntaxError, text: &str) -> SyntaxError {
    let (last, braced) = (error.line.unwrap_or(0), text.trim_start().starts_with('{'));
    let slip = |number: usize, line: &str| {
        let indent = &line[..line.len() - line.trim_start().len()];
        match line.trim_start().split('#').next().unwrap_or_default() {
            code if code.starts_with("```") => Some("remove the ``` lines that Markdown puts around a file"),
            code if code.starts_with("//") || code.starts_with("/*") => Some("a comment must begin with #"),
            // Odd white space is often harmless, and where it is not, the parser is at most one line late.
            _ if number + 1 < last => None,
            _ if indent.contains('\t') && !braced => {
                Some("a tab indents this line, and YAML allows only spaces")
            }
            code if indent.contains(NO_BREAK_SPACE) || code.contains(&format!(":{NO_BREAK_SPACE}")) => {
                Some("this line has a no-break space (U+00A0) where a plain space belongs")
            }
            _ => None,
        }
    };
    let mut lines = (1..).zip(text.lines().take(last));
    lines.find_map(|(number, line)| Some(SyntaxError::new(number, slip(number, line)?))).unwrap_or(error)
}
