//! An occupancy map as an image that a picture can hold.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Serialize;
use stgcs_core::geometry::Point;
use stgcs_core::map::{Cell, OccupancyMap};

use super::theme::THEME;

/// The most pixels along a side. Browsers draw this much at once, and the file stays small.
const LONGEST_SIDE: usize = 4096;

/// A map's image, and where it lies.
#[derive(Serialize)]
pub(super) struct Backdrop {
    /// A PNG file as a `data:` URL.
    pub image: String,
    pub size: [usize; 2],
    /// From the image's pixels to the scene's metres, in the order of SVG's `matrix`.
    pub matrix: [f64; 6],
}

impl Backdrop {
    /// The map, in a scene that has this origin. Where cells share a pixel, walls show before all else.
    pub fn new(map: &OccupancyMap, origin: Point) -> Result<Self, png::EncodingError> {
        let layout = map.layout();
        let stride = layout.width.max(layout.height).div_ceil(LONGEST_SIDE);
        let size = [layout.width.div_ceil(stride), layout.height.div_ceil(stride)];
        let mut shades = vec![0; size[0] * size[1]];
        for row in 0..layout.height {
            for (pixel, shade) in shades[row / stride * size[0]..][..size[0]].iter_mut().enumerate() {
                let columns = pixel * stride..layout.width.min((pixel + 1) * stride);
                *shade = columns.map(|column| shade_of(map.cell(column, row))).fold(*shade, u8::max);
            }
        }
        let corner = layout.origin - origin;
        let along = Point::new(layout.yaw.cos(), layout.yaw.sin()) * layout.resolution * stride as f64;
        Ok(Self {
            image: format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png_file(size, &shades)?)),
            size,
            matrix: [along.x, along.y, -along.y, along.x, corner.x, corner.y],
        })
    }
}

/// A cell's place in the image's palette.
fn shade_of(cell: Cell) -> u8 {
    match cell {
        Cell::Free => 0,
        Cell::Unknown => 1,
        _ => 2,
    }
}

fn png_file([width, height]: [usize; 2], shades: &[u8]) -> Result<Vec<u8>, png::EncodingError> {
    let channels = |color: &'static str| {
        [1, 3, 5].map(|at| u8::from_str_radix(&color[at..at + 2], 16).unwrap_or_default())
    };
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette([THEME.free, THEME.unknown, THEME.wall].map(channels).concat());
    encoder.set_filter(png::Filter::NoFilter);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(shades)?;
    writer.finish()?;
    Ok(file)
}
