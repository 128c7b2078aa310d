//! Line charts of a measure against team size, in a grid with one legend, as SVG.

use super::svg::{MUTED, Pixel, Svg, color, line, round_step, rounded, wrapped};

/// The room that one chart takes, and its plot's place in that room, in pixels.
const CELL: Pixel = Pixel(280.0, 214.0);
const PLOT: Pixel = Pixel(216.0, 150.0);
const INSET: Pixel = Pixel(48.0, 26.0);
const MARGIN: f64 = 16.0;
const LEAST_COLUMNS: usize = 3;

/// Rows of charts.
pub(crate) struct Figure {
    pub title: String,
    pub methods: Vec<Method>,
    /// How to read it, in sentences.
    pub notes: Vec<String>,
    pub rows: Vec<Vec<Chart>>,
}

/// An entry of the legend. Published results are dashed and hollow.
#[derive(Clone)]
pub(crate) struct Method {
    pub label: String,
    pub published: bool,
}

#[derive(Clone)]
pub(crate) struct Chart {
    pub title: String,
    pub scale: Scale,
    /// The team sizes, rising.
    pub teams: Vec<usize>,
    /// For each of the figure's methods, its value at each team size.
    pub values: Vec<Vec<Option<f64>>>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    /// From 0 to 100.
    Percent,
    /// From 0.
    Linear,
    /// Ticks at the powers of this base.
    Logarithmic(f64),
}

impl Figure {
    pub fn to_svg(&self) -> String {
        let columns = self.rows.iter().map(Vec::len).fold(LEAST_COLUMNS, usize::max);
        let width = 2.0 * MARGIN + CELL.0 * columns as f64;
        let mut svg = Svg::default();
        svg.title(&self.title);
        svg.text(Pixel(MARGIN, 28.0), &self.title, r#"font-size="16" font-weight="bold""#);
        let mut top = self.draw_legend(&mut svg, width);
        for row in &self.rows {
            for (column, chart) in row.iter().enumerate() {
                let corner = Pixel(MARGIN + CELL.0 * column as f64 + INSET.0, top + INSET.1);
                self.draw_chart(&mut svg, chart, corner);
            }
            top += CELL.1;
        }
        for text in self.notes.iter().flat_map(|note| wrapped(note, 46 * columns)) {
            top += 16.0;
            svg.text(Pixel(MARGIN, top), &text, format_args!(r#"fill="{MUTED}""#));
        }
        svg.finish(Pixel(width, top + MARGIN))
    }

    /// Draws what was measured on one line and what was published on the next. Returns their bottom.
    fn draw_legend(&self, svg: &mut Svg, width: f64) -> f64 {
        let mut y = 32.0;
        let drawn = |method: usize| {
            self.rows.iter().flatten().any(|it| it.values[method].iter().any(Option::is_some))
        };
        for (published, heading) in [(false, "Measured"), (true, "Published, on another machine")] {
            let methods = || {
                self.methods
                    .iter()
                    .enumerate()
                    .filter(|&(index, it)| it.published == published && drawn(index))
            };
            if methods().next().is_none() {
                continue;
            }
            y += 20.0;
            svg.text(Pixel(MARGIN, y), heading, format_args!(r#"fill="{MUTED}""#));
            let indent = MARGIN + if self.methods.iter().any(|it| it.published) { 190.0 } else { 75.0 };
            let mut x = indent;
            for (index, method) in methods() {
                let room = 52.0 + 7.2 * method.label.chars().count() as f64;
                if x + room > width && x > indent {
                    (x, y) = (indent, y + 20.0);
                }
                let sample = vec![Pixel(x, y - 4.0), Pixel(x + 26.0, y - 4.0)];
                self.draw_series(svg, index, &[sample], &[Pixel(x + 13.0, y - 4.0)]);
                svg.text(Pixel(x + 32.0, y), &method.label, "");
                x += room;
            }
        }
        y + 14.0
    }

    fn draw_chart(&self, svg: &mut Svg, chart: &Chart, Pixel(left, top): Pixel) {
        let (right, bottom) = (left + PLOT.0, top + PLOT.1);
        let small = |anchor: &str| format!(r#"font-size="11" fill="{MUTED}" text-anchor="{anchor}""#);
        svg.markup(r#"<g class="chart">"#);
        svg.text(Pixel(left, top - 11.0), &chart.title, r#"font-weight="bold""#);
        svg.path(&line([Pixel(left, bottom), Pixel(right, bottom)]), format_args!(r#"stroke="{MUTED}""#));
        svg.text(Pixel(left + PLOT.0 / 2.0, bottom + 28.0), "robots", small("middle"));
        let across = Axis::for_teams(&chart.teams);
        let x = |team: f64| left + 8.0 + (PLOT.0 - 16.0) * across.share(team);
        let mut taken = f64::NEG_INFINITY;
        for &team in &across.ticks {
            let half_width = 3.5 * team.to_string().len() as f64 + 2.0;
            if x(team) - half_width > taken {
                svg.text(Pixel(x(team), bottom + 15.0), &team.to_string(), small("middle"));
                taken = x(team) + half_width;
            }
        }
        let Some(up) = Axis::for_values(chart) else {
            svg.text(Pixel(left + PLOT.0 / 2.0, top + PLOT.1 / 2.0), "no results", small("middle"));
            return svg.markup("</g>");
        };
        let y = |value: f64| bottom - PLOT.1 * up.share(value);
        for (index, &tick) in up.ticks.iter().enumerate() {
            if index > 0 {
                svg.path(&line([Pixel(left, y(tick)), Pixel(right, y(tick))]), r##"stroke="#e2e8f0""##);
            }
            svg.text(Pixel(left - 6.0, y(tick) + 4.0), &tick_label(tick), small("end"));
        }
        // Backwards, so that the first method lies on top.
        for (method, values) in chart.values.iter().enumerate().rev() {
            let pixel = |(&team, value): (&usize, &Option<f64>)| {
                value.filter(|&value| chart.scale.shows(value)).map(|value| Pixel(x(team as f64), y(value)))
            };
            let pixels: Vec<_> = chart.teams.iter().zip(values).map(pixel).collect();
            let runs: Vec<_> =
                pixels.split(Option::is_none).map(|run| run.iter().flatten().copied().collect()).collect();
            self.draw_series(svg, method, &runs, &runs.concat());
        }
        svg.markup("</g>");
    }

    fn draw_series(&self, svg: &mut Svg, method: usize, lines: &[Vec<Pixel>], dots: &[Pixel]) {
        if dots.is_empty() {
            return;
        }
        let (color, Method { label, published }) = (color(method), &self.methods[method]);
        let (width, dashes, fill) = if *published { (1.3, "4 4", "white") } else { (2.0, "none", color) };
        svg.markup(format_args!(r#"<g stroke="{color}" stroke-width="{width}" fill="{fill}">"#));
        svg.title(&if *published { format!("{label} (published)") } else { label.clone() });
        for run in lines.iter().filter(|run| run.len() > 1) {
            svg.path(&line(run.iter().copied()), format_args!(r#"fill="none" stroke-dasharray="{dashes}""#));
        }
        dots.iter().for_each(|&dot| svg.circle(dot, if *published { 2.8 } else { 2.0 }, ""));
        svg.markup("</g>");
    }
}

impl Scale {
    fn shows(self, value: f64) -> bool {
        let least = if matches!(self, Self::Logarithmic(_)) { 1e-12 } else { 0.0 };
        (least..1e15).contains(&value)
    }
}

/// An axis that runs from its first tick to its last.
struct Axis {
    ticks: Vec<f64>,
    logarithmic: bool,
}

impl Axis {
    /// Logarithmic where the teams are spaced more by factors than by steps, as 10, 100 and 1,000 are.
    fn for_teams(teams: &[usize]) -> Self {
        let ticks: Vec<f64> = teams.iter().map(|&team| team as f64).collect();
        let logarithmic = matches!(ticks[..], [first, .., before, last] if first > 0.0 && last >= 2.0 * before && last >= 8.0 * first);
        Self { ticks, logarithmic }
    }

    fn for_values(chart: &Chart) -> Option<Self> {
        let values = || chart.values.iter().flatten().flatten().copied().filter(|&it| chart.scale.shows(it));
        let (least, most) = (values().reduce(f64::min)?, values().reduce(f64::max)?);
        let ticks = match chart.scale {
            Scale::Percent => vec![0.0, 25.0, 50.0, 75.0, 100.0],
            Scale::Linear => {
                let step = round_step(most.max(1e-6) / 2.5);
                (0..=(most / step).ceil().max(1.0) as i32).map(|count| f64::from(count) * step).collect()
            }
            Scale::Logarithmic(base) => {
                let (low, high) = (least.log(base).floor() as i32, most.log(base).ceil() as i32);
                let stride = (high - low) / 9 + 1;
                let count = ((high - low + stride - 1) / stride).max(1);
                (0..=count).map(|index| base.powi(low + index * stride)).collect()
            }
        };
        Some(Self { ticks, logarithmic: matches!(chart.scale, Scale::Logarithmic(_)) })
    }

    /// How far along a value is, from 0 to 1.
    fn share(&self, value: f64) -> f64 {
        let [first, .., last] = self.ticks[..] else { return 0.5 };
        if self.logarithmic {
            (value / first).ln() / (last / first).ln()
        } else {
            (value - first) / (last - first)
        }
    }
}

fn tick_label(value: f64) -> String {
    let plain = rounded(value, 6).to_string();
    if plain.len() <= 6 && (plain != "0" || value == 0.0) {
        plain
    } else {
        format!("{value:.1e}").replace(".0e", "e")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(scale: Scale, values: &[f64]) -> Option<Vec<String>> {
        let values = vec![values.iter().copied().map(Some).collect()];
        let axis = Axis::for_values(&Chart { title: String::new(), scale, teams: Vec::new(), values })?;
        Some(axis.ticks.into_iter().map(tick_label).collect())
    }

    #[test]
    fn ticks_are_round_and_enclose_the_values() {
        assert_eq!(ticks(Scale::Linear, &[3.0, 17.0]).unwrap(), ["0", "5", "10", "15", "20"]);
        assert_eq!(
            ticks(Scale::Logarithmic(10.0), &[2e-5, 2e-3]).unwrap(),
            ["1e-5", "0.0001", "0.001", "0.01"]
        );
        assert_eq!(ticks(Scale::Logarithmic(2.0), &[4.0]).unwrap(), ["4", "8"]);
        assert_eq!(ticks(Scale::Logarithmic(10.0), &[0.0, f64::NAN, f64::INFINITY]), None);
    }

    #[test]
    fn teams_that_grow_by_factors_are_evenly_spaced() {
        assert!((Axis::for_teams(&[10, 100, 1000]).share(100.0) - 0.5).abs() < 1e-12);
        assert_eq!(Axis::for_teams(&[1, 2, 3, 4, 5]).share(2.0), 0.25);
    }
}
