//! The keepout masks: one from the parameter `keepout`, and one from each topic that carries them. All block.

use std::collections::BTreeMap;

use r2r::nav_msgs::msg::OccupancyGrid;
use stgcs_core::io::load_map_and_warn;

use crate::ros::maps::read_grid;
use crate::ros::{Node, NodeError, messages};
use crate::{InputError, MapLayout, MapSettings, OccupancyMap};

#[derive(Clone, Default)]
pub(super) struct Keepout {
    /// With its path. It is in the map's frame.
    file: Option<(OccupancyMap, String)>,
    /// By source, each with its frame.
    heard: BTreeMap<usize, (OccupancyMap, String)>,
    /// The frame into which the node transforms, once a mask has needed that.
    tracked: Option<String>,
}

/// A mask, and where it lies in the map's frame.
pub(super) type PlacedMask = (OccupancyMap, MapLayout);

impl Keepout {
    /// Reads the mask of this file, or drops it if the path is empty.
    pub(super) fn load(&mut self, path: &str) -> Result<(), InputError> {
        let mask = (!path.is_empty()).then(|| load_map_and_warn(path, &MapSettings::KEEPOUT)).transpose();
        self.file = mask.map_err(|cause| InputError::new("keepout", cause))?.map(|mask| (mask, path.into()));
        Ok(())
    }

    pub(super) fn path(&self) -> &str {
        self.file.as_ref().map_or("", |(_, path)| path)
    }

    /// A grid with no cells lifts the mask of its source.
    pub(super) fn hear(&mut self, source: usize, grid: &OccupancyGrid) {
        let is_empty = grid.data.is_empty() && (grid.info.width, grid.info.height) == (0, 0);
        match (!is_empty).then(|| read_grid(grid, &MapSettings::KEEPOUT)).transpose() {
            Ok(Some(mask)) => drop(self.heard.insert(source, (mask, grid.header.frame_id.clone()))),
            Ok(None) => drop(self.heard.remove(&source)),
            Err(cause) => log::error!("dropped a keepout mask: {cause}"),
        }
    }

    /// The masks for a map in this frame, or nothing while one waits for its transform.
    pub(super) fn placed<E: 'static>(
        &mut self,
        node: &mut Node<E>,
        frame: &str,
    ) -> Result<Option<Vec<PlacedMask>>, NodeError> {
        let mut masks: Vec<_> = self.file.iter().map(|(mask, _)| (mask.clone(), *mask.layout())).collect();
        for (mask, own_frame) in self.heard.values() {
            let mut layout = *mask.layout();
            if !own_frame.is_empty() && own_frame.trim_start_matches('/') != frame.trim_start_matches('/') {
                if self.tracked.replace(frame.into()).is_none_or(|before| before != frame) {
                    node.track_frames(frame)?;
                }
                let placement = node.placement(&messages::header(own_frame, 0.0));
                let Ok(placement) =
                    placement.inspect_err(|it| log::warn!("the regions wait for the keepout mask: {it}"))
                else {
                    return Ok(None);
                };
                layout.origin = placement.point(&messages::point(layout.origin));
                layout.yaw = placement.heading(&messages::orientation(layout.yaw)).unwrap_or_default();
            }
            // Two sources may be one topic.
            let placed = (mask.clone(), layout);
            if !masks.contains(&placed) {
                masks.push(placed);
            }
        }
        Ok(Some(masks))
    }
}
