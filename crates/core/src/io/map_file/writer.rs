//! Writes map files that both Nav2 and [`load_map`](super::load_map) read as the same cells.

use std::path::Path;

use super::UNKNOWN_GREY;
use crate::io::{FileError, write_atomically};
use crate::map::{Cell, MapLayout, OccupancyMap};

/// Writes a map's YAML file, and its image beside it, with the extension `pgm`.
pub fn write_map(map: &OccupancyMap, path: &Path) -> Result<(), FileError> {
    let MapLayout { width, height, resolution, origin, yaw } = *map.layout();
    let mut pixels = format!("P5\n{width} {height}\n255\n").into_bytes();
    for row in (0..height).rev() {
        pixels.extend((0..width).map(|column| match map.cell(column, row) {
            Cell::Free => 254,
            Cell::Occupied => 0,
            Cell::Unknown => UNKNOWN_GREY,
        }));
    }
    let image = path.with_extension("pgm");
    write_atomically(&image, &pixels)?;

    // A JSON string is a YAML one too, with every odd character escaped.
    let name = serde_json::Value::from(image.file_name().unwrap_or_default().to_string_lossy());
    let text = format!(
        "image: {name}\nmode: trinary\nresolution: {resolution}\norigin: [{}, {}, {yaw}]\n\
         negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
        origin.x, origin.y
    );
    write_atomically(path, text.as_bytes())
}
