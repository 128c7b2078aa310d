//! The tracker's map, which it gets as `region_node` does: from a file, or else from the topic `map`.

use r2r::nav_msgs::msg::OccupancyGrid;
use stgcs_fleet::perception::ScanTracker;

use super::TrackerEvent;
use crate::ros::maps::{load_map, map_settings, place_grid};
use crate::ros::parameters::Parameters;
use crate::ros::{Node, NodeError, messages, qos};
use crate::{InputError, MapSettings, OccupancyMap};

pub(super) struct MapSource {
    settings: MapSettings,
    /// It is empty if the map comes from the topic.
    path: String,
    /// The newest grid, while it has no transform into the planning frame.
    waiting: Option<Box<OccupancyGrid>>,
    /// What the tracker was last given.
    map: Option<OccupancyMap>,
}

impl MapSource {
    pub fn new(node: &mut Node<TrackerEvent>, tracker: &mut ScanTracker) -> Result<Self, NodeError> {
        let (settings, path) =
            (map_settings(node.parameters())?, node.parameters().or("map", String::new())?);
        let mut source = Self { settings, path, waiting: None, map: None };
        if source.path.is_empty() {
            node.subscribe_with_each("map", qos::any_publisher(), |grid| TrackerEvent::Grid(Box::new(grid)))?;
        } else {
            source.pass_on(tracker, load_map(&source.path, &source.settings)?);
        }
        Ok(source)
    }

    pub fn is_known(&self) -> bool {
        self.map.is_some()
    }

    pub fn hear(&mut self, node: &Node<TrackerEvent>, tracker: &mut ScanTracker, grid: Box<OccupancyGrid>) {
        self.waiting = Some(grid);
        self.try_again(node, tracker);
    }

    /// Takes the grid that waits, if its transform has come.
    pub fn try_again(&mut self, node: &Node<TrackerEvent>, tracker: &mut ScanTracker) {
        let Some(grid) = self.waiting.take() else { return };
        match node.placement(&messages::header(&grid.header.frame_id, 0.0)) {
            Ok(placement) => match place_grid(&grid, placement, &self.settings) {
                Ok(map) => self.pass_on(tracker, map),
                Err(cause) => log::error!("dropped a map: {cause}"),
            },
            Err(cause) => {
                log::warn!("the map waits for its transform: {cause}");
                self.waiting = Some(grid);
            }
        }
    }

    /// Loads another file, if the parameter `map` has changed.
    pub fn adopt(
        &mut self,
        parameters: &mut Parameters,
        tracker: &mut ScanTracker,
    ) -> Result<(), InputError> {
        let path = parameters.or("map", String::new())?;
        if path == self.path {
            return Ok(());
        }
        if self.path.is_empty() {
            return Err(InputError::new("map", "this node takes its map from a topic"));
        }
        self.pass_on(tracker, load_map(&path, &self.settings)?);
        self.path = path;
        Ok(())
    }

    /// Map servers repeat their map, and the tracker is slow to prepare one.
    fn pass_on(&mut self, tracker: &mut ScanTracker, map: OccupancyMap) {
        if self.map.as_ref() != Some(&map) {
            tracker.set_map(self.map.insert(map).clone());
        }
    }
}
