//! Maps, from files and from `nav_msgs/OccupancyGrid`, and back.

use r2r::nav_msgs::msg::{MapMetaData, OccupancyGrid};
use stgcs_core::io::load_map_and_warn;

use super::frames::Placement;
use super::messages;
use super::parameters::Parameters;
use crate::{Cell, InputError, MapLayout, MapSettings, OccupancyMap};

/// The map in the grid's own frame.
pub(super) fn read_grid(grid: &OccupancyGrid, settings: &MapSettings) -> Result<OccupancyMap, String> {
    place_grid(grid, Placement::default(), settings)
}

/// The map in the frame that `placement` leads to.
pub(super) fn place_grid(
    grid: &OccupancyGrid,
    placement: Placement,
    settings: &MapSettings,
) -> Result<OccupancyMap, String> {
    OccupancyMap::new(place_layout(&grid.info, placement)?, &grid.data, settings)
        .map_err(|error| error.to_string())
}

/// Where a grid's cells are in that frame.
pub(super) fn place_layout(info: &MapMetaData, placement: Placement) -> Result<MapLayout, String> {
    let mut layout = MapLayout::new(info.width as usize, info.height as usize, info.resolution.into());
    layout.origin = placement.point(&info.origin.position);
    layout.yaw = placement.checked_heading(&info.origin.orientation)?.unwrap_or_default();
    Ok(layout)
}

pub(super) fn grid(map: &OccupancyMap, frame: &str, now: f64) -> OccupancyGrid {
    let layout = map.layout();
    let value = |index: usize| match map.cell(index % layout.width, index / layout.width) {
        Cell::Free => 0,
        Cell::Occupied => 100,
        _ => -1,
    };
    OccupancyGrid {
        header: messages::header(frame, now),
        info: MapMetaData {
            map_load_time: messages::stamp(now),
            resolution: layout.resolution as f32,
            width: layout.width as u32,
            height: layout.height as u32,
            origin: messages::pose(layout.origin, layout.yaw),
        },
        data: (0..layout.width * layout.height).map(value).collect(),
    }
}

/// Which cells block.
pub(super) fn map_settings(parameters: &mut Parameters) -> Result<MapSettings, InputError> {
    let blocked_from = parameters.get::<usize>("blocked_from")?;
    if let Some(value) = blocked_from.filter(|value| !(1..=100).contains(value)) {
        return Err(InputError::new("blocked_from", format!("{value} is not from 1 to 100")));
    }
    let mut settings = MapSettings::default();
    settings.allow_unknown = parameters.or("allow_unknown", false)?;
    settings.blocked_from = blocked_from.map(|value| value as u8);
    Ok(settings)
}

/// The map of the file that the parameter `map` names.
pub(super) fn load_map(path: &str, settings: &MapSettings) -> Result<OccupancyMap, InputError> {
    load_map_and_warn(path, settings).map_err(|cause| InputError::new("map", cause))
}
