//! What plan pictures and benchmark figures share: an SVG document, its text and its colours.

use std::fmt::{self, Display};

/// The colour of text.
pub(super) const INK: &str = "#1e293b";
/// The colour of text that matters less.
pub(super) const MUTED: &str = "#64748b";

/// Colours that are easy to tell apart. None is red, which marks faults, or grey, which obstacles are.
const PALETTE: [&str; 12] = [
    "#2563eb", "#f59e0b", "#10b981", "#8b5cf6", "#06b6d4", "#ec4899", "#84b80f", "#b45309", "#0f766e",
    "#c026d3", "#1e3a8a", "#fb8a5c",
];

/// The colour of the robot, or the series, at this place in its list.
pub(crate) fn color(index: usize) -> &'static str {
    PALETTE[index % PALETTE.len()]
}

/// The largest of 1, 2 or 5 times a power of ten that is at most `limit`.
pub(super) fn round_step(limit: f64) -> f64 {
    let power = 10_f64.powi(limit.log10().floor() as i32);
    [5.0, 2.0].into_iter().map(|digit| digit * power).find(|&step| step <= limit).unwrap_or(power)
}

/// A number to at most this many decimals, with no trailing zeros.
pub(super) fn rounded(value: f64, decimals: i32) -> f64 {
    let unit = 10_f64.powi(decimals);
    (value * unit).round() / unit + 0.0
}

/// The lines of at most `columns` characters that `text` breaks into.
pub(super) fn wrapped(text: &str, columns: usize) -> Vec<String> {
    let mut lines: Vec<Vec<char>> = Vec::new();
    for word in text.split_whitespace() {
        for piece in word.chars().collect::<Vec<_>>().chunks(columns) {
            match lines.last_mut() {
                Some(line) if line.len() + piece.len() < columns => line.extend([' '].iter().chain(piece)),
                _ => lines.push(piece.to_vec()),
            }
        }
    }
    lines.into_iter().map(String::from_iter).collect()
}

/// Displays any text as XML character data. What XML cannot hold becomes the replacement character.
pub(super) struct Escaped<'a>(pub &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '<' | '>' | '&' | '"' | '\'' | '\t' | '\n' | '\r' => write!(formatter, "&#{};", character as u32),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER.fmt(formatter),
            _ => character.fmt(formatter),
        })
    }
}

/// A place in a picture, in pixels from its top left corner.
#[derive(Clone, Copy)]
pub(super) struct Pixel(pub f64, pub f64);

impl Display for Pixel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{},{}", rounded(self.0, 2), rounded(self.1, 2))
    }
}

/// The path data of a line through these pixels.
pub(super) fn line(pixels: impl IntoIterator<Item = Pixel>) -> String {
    format!("M{}", pixels.into_iter().map(|pixel| pixel.to_string()).collect::<Vec<_>>().join(" "))
}

/// A document under way. Users' text enters through [`Svg::text`] and [`Svg::title`], which escape it.
#[derive(Default)]
pub(super) struct Svg {
    body: String,
}

impl Svg {
    /// Adds markup as it is.
    pub fn markup(&mut self, markup: impl Display) {
        self.body += &format!("{markup}\n");
    }

    pub fn path(&mut self, data: &str, attributes: impl Display) {
        self.markup(format_args!(r#"<path d="{data}" {attributes}/>"#));
    }

    pub fn circle(&mut self, Pixel(x, y): Pixel, radius: f64, attributes: impl Display) {
        self.markup(format_args!(r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius:.2}" {attributes}/>"#));
    }

    pub fn text(&mut self, Pixel(x, y): Pixel, text: &str, attributes: impl Display) {
        self.markup(format_args!(r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, Escaped(text)));
    }

    /// Gives the open group a tooltip.
    pub fn title(&mut self, text: &str) {
        self.markup(format_args!("<title>{}</title>", Escaped(text)));
    }

    /// The whole document, on a white ground.
    pub fn finish(self, Pixel(width, height): Pixel) -> String {
        let (width, height, body) = (width.ceil(), height.ceil(), self.body);
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"
 width="{width}" height="{height}" viewBox="0 0 {width} {height}" stroke-linecap="round" stroke-linejoin="round"
 font-family="Helvetica, Arial, sans-serif" font-size="12" fill="{INK}">
<rect width="{width}" height="{height}" rx="8" fill="white"/>
{body}</svg>
"#
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_control_characters_are_escaped() {
        assert_eq!(Escaped("<a b=\"&\">\u{1}é").to_string(), "&#60;a b=&#34;&#38;&#34;&#62;\u{fffd}é");
    }

    #[test]
    fn text_breaks_between_words_and_inside_those_too_long() {
        assert_eq!(wrapped("a bc def ghijklm", 4), ["a bc", "def", "ghij", "klm"]);
    }
}
