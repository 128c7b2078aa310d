//! A floor, with the places where robots wait in shades of red.

use stgcs_core::geometry::Point;

use super::scene::Scene;
use super::still::Painter;
use super::theme::THEME;
use crate::picture::svg::Pixel;

/// A square with less than this share of the most waiting could not be seen, and is left out.
const FAINTEST: f64 = 0.02;

impl Scene {
    /// The floor as an SVG picture under these `facts`. Each of the `squares`, which are `width` wide, has its
    /// middle and the mean number of robots that wait in it.
    pub fn into_heat_map(mut self, facts: Vec<String>, squares: &[(Point, f64)], width: f64) -> String {
        (self.caption.facts, self.caption.status) = (facts, String::new());
        let mut painter = Painter::with_floor(&self, false);
        let most = squares.iter().map(|it| it.1).fold(0.0, f64::max);
        painter.svg.markup(format_args!(r#"<g id="waiting" fill="{}">"#, THEME.fault));
        for (middle, robots) in squares.iter().filter(|it| it.1 > FAINTEST * most) {
            let Pixel(x, y) =
                painter.pixel(middle - Point::from(self.origin) + Point::new(-width, width) / 2.0);
            let (side, opacity) = (width * painter.scale, robots / most);
            painter.svg.markup(format_args!(
                r#"<rect x="{x:.1}" y="{y:.1}" width="{side:.1}" height="{side:.1}" fill-opacity="{opacity:.2}"/>"#
            ));
        }
        painter.svg.markup("</g>");
        let bottom = painter.bottom();
        painter
            .finish(bottom, &[format!("full red: a robot waits there for {:.1}% of the time", 100.0 * most)])
    }
}
