//! Between `nav_msgs/OccupancyGrid` and maps.

use r2r::nav_msgs::msg::{MapMetaData, OccupancyGrid};

use crate::ros::frames::Placement;
use crate::ros::messages;
use crate::{Cell, MapLayout, MapSettings, OccupancyMap};

pub(super) fn read_grid(grid: &OccupancyGrid, settings: &MapSettings) -> Result<OccupancyMap, String> {
    let (info, as_given) = (&grid.info, Placement::default());
    let mut layout = MapLayout::new(info.width as usize, info.height as usize, info.resolution.into());
    layout.origin = as_given.point(&info.origin.position);
    layout.yaw = as_given.checked_heading(&info.origin.orientation)?.unwrap_or_default();
    OccupancyMap::new(layout, &grid.data, settings).map_err(|error| error.to_string())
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
