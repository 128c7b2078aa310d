//! Nav2's map files: a YAML file that names an image, and says how to read it.

mod metadata;
mod picture;
mod writer;

use std::path::{Path, PathBuf};

use metadata::{Metadata, Mode};
use picture::{Picture, Pixels};
pub use writer::write_map;

use super::{FileError, read_document};
use crate::map::{Cell, MapError, MapLayout, MapSettings, OccupancyMap};

/// The grey, out of 255, in which map savers draw unknown cells.
const UNKNOWN_GREY: u8 = 205;

/// A map that was read from a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MapFile {
    /// The map.
    pub map: OccupancyMap,
    /// What the file probably does not mean, in words for its user. Each names the file.
    pub warnings: Vec<String>,
}

/// Reads a map's YAML file, and the image that it names, as Nav2's map server does. The image is a PGM, PNG, BMP,
/// JPEG, WebP or TIFF. A path that begins with `~/` is in the home folder.
pub fn load_map(path: impl AsRef<Path>, settings: &MapSettings) -> Result<MapFile, FileError> {
    let path = &from_home(path.as_ref());
    settings.validate().map_err(|error| FileError::new(path, error))?;
    let (metadata, pixels, mut warnings) = open(path)?;
    let (layout, height) = (metadata.layout, metadata.layout.height);
    let white = pixels.white();
    let cells: Vec<Cell> =
        (0..=white).map(|level| metadata.cell(Some(level as f64 / white as f64), settings)).collect();
    let transparent = metadata.cell(None, settings);
    let unknown_grey =
        white / 255 * usize::from(if metadata.negate { 255 - UNKNOWN_GREY } else { UNKNOWN_GREY });
    let (mut free, mut grey) = (0_usize, 0_usize);
    let map = OccupancyMap::from_cells(layout, |column, row| {
        let level = pixels.level(column, height - 1 - row);
        let cell = level.map_or(transparent, |level| cells[level]);
        free += usize::from(cell == Cell::Free);
        grey += usize::from(cell == Cell::Free && level == Some(unknown_grey));
        cell
    })
    .map_err(|error| FileError::new(path, error))?;

    if grey > 0 && metadata.mode != Mode::Raw && !settings.allow_unknown {
        warnings.push(format!(
            "{}: with free_thresh {}, the grey that usually means unknown is free, so robots may drive through \
             {grey} such cells; free_thresh 0.196 keeps them unknown",
            path.display(),
            metadata.free_thresh
        ));
    }
    if free == 0 {
        warnings.push(format!("{}: no cell is free; check negate, mode and free_thresh", path.display()));
    }
    Ok(MapFile { map, warnings })
}

/// The values that Nav2's map server would publish for a map file, row after row from the bottom.
pub(super) fn load_values(path: &Path) -> Result<(MapLayout, Vec<i8>), FileError> {
    let (metadata, pixels, warnings) = open(&from_home(path))?;
    warnings.iter().for_each(|warning| log::warn!("{warning}"));
    let (layout, white) = (metadata.layout, pixels.white() as f64);
    let cells = (0..layout.height).rev().flat_map(|row| (0..layout.width).map(move |column| (column, row)));
    let value = |(column, row)| pixels.level(column, row).map_or(-1, |it| metadata.value(it as f64 / white));
    Ok((layout, cells.map(value).collect()))
}

/// A map's YAML file with its image's size, the image, and any warnings.
fn open(path: &Path) -> Result<(Metadata, Pixels, Vec<String>), FileError> {
    if Picture::is_named_like_one(path) {
        return Err(FileError::new(path, "this is the map's image; give the YAML file that names it"));
    }
    let mut metadata = read_document(path, Metadata::read)?;
    let mut warnings = Vec::new();
    if metadata.lacks_yaw {
        warnings.push(format!("{}: the origin's yaw is not a number, and is taken to be 0", path.display()));
    }
    let image = find_image(path, &metadata.image, &mut warnings);
    let refuse_image = |cause: String| FileError {
        field: Some("image".into()),
        ..FileError::new(path, format!("{}: {cause}", image.display()))
    };
    let picture = Picture::open(&image).map_err(refuse_image)?;
    let (width, height) = picture.size();
    let layout = MapLayout { width, height, ..metadata.layout };
    layout.validate().map_err(|error| match error {
        MapError::Empty { .. } | MapError::TooLarge { .. } => refuse_image(error.to_string()),
        _ => FileError::new(path, error),
    })?;
    let pixels = picture.decode().map_err(refuse_image)?;

    metadata.layout = layout;
    Ok((metadata, pixels, warnings))
}

/// [`load_map`], with its warnings logged.
pub fn load_map_and_warn(path: impl AsRef<Path>, settings: &MapSettings) -> Result<OccupancyMap, FileError> {
    let file = load_map(path, settings)?;
    file.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    Ok(file.map)
}

/// The path, with the home folder in place of a leading `~`.
pub(super) fn from_home(path: &Path) -> PathBuf {
    let expanded = path.strip_prefix("~").ok().and_then(|rest| Some(std::env::home_dir()?.join(rest)));
    expanded.unwrap_or_else(|| path.into())
}

/// The image that a map's file names. Map savers write the path that they were given, which is wrong once the two
/// files are moved. So where nothing is at that path, an image of the same name beside the file is taken.
fn find_image(file: &Path, named: &str, warnings: &mut Vec<String>) -> PathBuf {
    let folder = file.parent().unwrap_or(file);
    let image = folder.join(from_home(Path::new(named)));
    let beside = folder.join(named.rsplit(['/', '\\']).next().unwrap_or(named));
    if image.exists() || !beside.is_file() {
        return image;
    }
    warnings.push(format!(
        "{}: there is no image {}, so {} is used",
        file.display(),
        image.display(),
        beside.display()
    ));
    beside
}
