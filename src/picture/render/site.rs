//! The zones and the stations of a scene.

use serde::Serialize;
use stgcs_core::geometry::{Point, unit};
use stgcs_core::problem::{Station, Zone};

use super::still::{LABEL, Painter};
use super::theme::THEME;
use crate::picture::svg::{MUTED, Pixel, line};

const SLOW: &str = "#a16207";
const DOOR: &str = "#7e22ce";
const STATION: &str = "#0f766e";
/// With more named zones than this, their names are left to tooltips.
const MOST_NAMES: usize = 40;

#[derive(Serialize)]
pub(super) struct ZoneShown {
    /// It is empty for a patch of a speed mask.
    name: String,
    polygon: Vec<[f64; 2]>,
    rules: String,
    direction: Option<f64>,
    max_speed: Option<f64>,
    capacity: Option<usize>,
    keepout: bool,
    door: bool,
    no_stopping: bool,
}

#[derive(Serialize)]
pub(super) struct StationShown {
    name: String,
    pose: [f64; 3],
    entry: [f64; 2],
}

impl ZoneShown {
    /// A mask's share of the speed is shown for robots with this `top` speed.
    pub fn new(zone: &Zone, top: f64, local: impl Fn(&Point) -> [f64; 2]) -> Self {
        Self {
            name: if zone.is_masked { String::new() } else { zone.name.clone() },
            polygon: zone.polygon.iter().map(local).collect(),
            rules: if zone.is_masked { String::new() } else { zone.rules() },
            direction: zone.direction,
            max_speed: Some(zone.speed_limit(top)).filter(|it| it.is_finite()),
            capacity: zone.capacity,
            keepout: zone.keepout,
            door: zone.door,
            no_stopping: zone.no_stopping,
        }
    }

    fn color(&self) -> &'static str {
        match self {
            Self { keepout: true, .. } => THEME.fault,
            Self { door: true, .. } => DOOR,
            Self { max_speed: Some(_), .. } => SLOW,
            _ => MUTED,
        }
    }
}

impl StationShown {
    pub fn new(station: &Station, local: impl Fn(&Point) -> [f64; 2]) -> Self {
        let [x, y] = local(&station.position);
        Self { name: station.name.clone(), pose: [x, y, station.heading], entry: local(&station.entry()) }
    }
}

impl Painter<'_> {
    pub(super) fn site(&mut self, zones: &[ZoneShown], stations: &[StationShown]) {
        if zones.is_empty() && stations.is_empty() {
            return;
        }
        let has_names = zones.iter().filter(|it| !it.name.is_empty()).count() <= MOST_NAMES;
        self.svg.markup(r#"<g id="site" clip-path="url(#frame)">"#);
        zones.iter().for_each(|zone| self.zone(zone, has_names));
        for StationShown { name, pose: [x, y, _], entry } in stations {
            let dock = self.pixel([*x, *y]);
            self.svg.path(
                &line([self.pixel(*entry), dock]),
                format_args!(r#"class="station" stroke="{STATION}" stroke-width="5" stroke-opacity="0.5""#),
            );
            self.svg.text(Pixel(dock.0, dock.1 + 4.0), name, format_args!(r#"{LABEL} fill="{STATION}""#));
        }
        self.svg.markup("</g>");
    }

    fn zone(&mut self, zone: &ZoneShown, has_name: bool) {
        let (color, is_named) = (zone.color(), !zone.name.is_empty());
        let middle =
            zone.polygon.iter().map(|&it| Point::from(it)).sum::<Point>() / zone.polygon.len() as f64;
        self.svg
            .markup(format_args!(r#"<g class="zone" stroke="{}">"#, if is_named { color } else { "none" }));
        let outline = line(zone.polygon.iter().map(|&corner| self.pixel(corner))) + "Z";
        self.svg.path(&outline, format_args!(r#"fill="{color}" fill-opacity="0.14" stroke-dasharray="4 3""#));
        if let Some(heading) = zone.direction {
            let at =
                |angle: f64, pixels: f64| self.pixel(middle + unit(heading + angle) * pixels / self.scale);
            let arrow = line([at(0.0, -36.0), at(0.0, 36.0)])
                + &line([at(0.25, 26.0), at(0.0, 36.0), at(-0.25, 26.0)]);
            self.svg.path(&arrow, r#"fill="none" stroke-width="2""#);
        }
        if is_named {
            self.svg.title(&format!("{}: {}", zone.name, zone.rules));
        }
        let Pixel(x, y) = self.pixel(middle);
        for (text, below) in
            [(&zone.name, -2.0), (&zone.rules, 11.0)].into_iter().filter(|_| is_named && has_name)
        {
            self.svg.text(
                Pixel(x, y + below),
                text,
                format_args!(r#"{LABEL} font-size="11" fill="{color}""#),
            );
        }
        self.svg.markup("</g>");
    }
}
