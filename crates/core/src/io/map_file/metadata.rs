//! A map's YAML file, and what it makes of each shade of the image.

use crate::geometry::Point;
use crate::geometry::tolerance::RESOLUTIONS;
use crate::io::Field;
use crate::io::error::quoted;
use crate::map::{Cell, MapLayout, MapSettings};
use crate::problem::InputError;

/// The values of a `nav_msgs/OccupancyGrid`.
const UNKNOWN: i8 = -1;
const FREE: i8 = 0;
const OCCUPIED: i8 = 100;

pub(super) struct Metadata {
    /// Relative to the YAML file, unless it is absolute.
    pub image: String,
    /// The grid's place in the world. Its size is the image's, and is not yet known.
    pub layout: MapLayout,
    /// Whether the yaw was written as NaN, as some map savers do, and is taken to be 0.
    pub lacks_yaw: bool,
    pub mode: Mode,
    /// Whether white is occupied, and not black.
    pub negate: bool,
    pub free_thresh: f64,
    occupied_thresh: f64,
}

/// How a shade becomes an occupancy.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// Between the thresholds, a cell is unknown.
    Trinary,
    /// Between the thresholds, a cell is graded.
    Scale,
    /// The grey, out of 255, is the occupancy.
    Raw,
}

impl Metadata {
    /// Like Nav2, it lets keys that it does not know be.
    pub fn read(root: Field) -> Result<Self, InputError> {
        let table = root.open()?;
        let image = table.require("image")?.text()?;
        let resolution = table.require("resolution")?;
        let (origin, yaw) = read_origin(table.require("origin")?)?;
        let layout =
            MapLayout { origin, yaw: yaw.unwrap_or(0.0), ..MapLayout::new(0, 0, resolution.number()?) };
        if !RESOLUTIONS.contains(&layout.resolution) {
            let (least, most) = RESOLUTIONS.into_inner();
            return Err(resolution.refuse(format!(
                "it must be from {least} to {most} metres a cell, not {}",
                layout.resolution
            )));
        }
        let free = table.require("free_thresh")?;
        let (free_thresh, occupied_thresh) =
            (threshold(free)?, threshold(table.require("occupied_thresh")?)?);
        let mode = table.optional("mode", Mode::read)?.unwrap_or(Mode::Trinary);
        if free_thresh > occupied_thresh && mode != Mode::Raw {
            return Err(free.refuse(format!("{free_thresh} is above occupied_thresh, {occupied_thresh}")));
        }
        let negate = table.optional("negate", Field::flag)?.unwrap_or(false);
        Ok(Self { image, layout, lacks_yaw: yaw.is_none(), mode, negate, free_thresh, occupied_thresh })
    }

    /// The cell for a shade from 0 (black) to 1 (white), or for a pixel with any transparency.
    pub fn cell(&self, shade: Option<f64>, settings: &MapSettings) -> Cell {
        let blocked_from = settings.blocked_from.or(Some(match self.mode {
            Mode::Trinary | Mode::Scale => 1,
            Mode::Raw => (1..100).find(|&value| f64::from(value) / 100.0 > self.free_thresh).unwrap_or(100),
        }));
        MapSettings { blocked_from, ..*settings }.classify(shade.map_or(UNKNOWN, |shade| self.value(shade)))
    }

    /// The value that Nav2's map server publishes for a shade, but that a graded one is never 0.
    pub fn value(&self, shade: f64) -> i8 {
        let occupancy = if self.negate { shade } else { 1.0 - shade };
        match self.mode {
            Mode::Raw => {
                Some((shade * 255.0).round() as i8).filter(|&grey| grey <= OCCUPIED).unwrap_or(UNKNOWN)
            }
            _ if occupancy >= self.occupied_thresh => OCCUPIED,
            _ if occupancy <= self.free_thresh => FREE,
            Mode::Trinary => UNKNOWN,
            Mode::Scale => {
                let grade = (occupancy - self.free_thresh) / (self.occupied_thresh - self.free_thresh);
                ((grade * 100.0).round() as i8).max(1)
            }
        }
    }
}

impl Mode {
    fn read(field: Field) -> Result<Self, InputError> {
        let name = field.text()?;
        match name.trim().to_ascii_lowercase().as_str() {
            "trinary" => Ok(Self::Trinary),
            "scale" => Ok(Self::Scale),
            "raw" => Ok(Self::Raw),
            _ => Err(field.refuse(format!("it must be trinary, scale or raw, not {}", quoted(&name)))),
        }
    }
}

/// The lower left corner, and the yaw unless that is NaN.
fn read_origin(field: Field) -> Result<(Point, Option<f64>), InputError> {
    let is_nan = |text: String| text.trim_start_matches(['+', '-', '.']).eq_ignore_ascii_case("nan");
    let number = |item: Field| if item.text().is_ok_and(is_nan) { Ok(None) } else { item.number().map(Some) };
    match field.list(3, number).as_deref() {
        Ok(&[Some(x), Some(y), None]) => Ok((Point::new(x, y), None)),
        _ => field.numbers().map(|[x, y, yaw]| (Point::new(x, y), Some(yaw))),
    }
}

fn threshold(field: Field) -> Result<f64, InputError> {
    match field.number()? {
        share @ 0.0..=1.0 => Ok(share),
        other => Err(field.refuse(format!("it must be from 0 to 1, not {other}"))),
    }
}
