//! One of `obstacle_topics`, whose reports go to the fleet as those of one source.

use r2r::stgcs_planner::msg::ObstacleTracks;

use super::inputs;
use crate::fleet::Fleet;
use crate::ros::{Node, messages};

/// A report up to this many seconds older than the last one was overtaken on its way.
const OVERTAKEN: f64 = 0.25;

pub(super) struct ObstacleTopic {
    pub name: String,
    /// The report that came before the clock ran.
    pub early: Option<ObstacleTracks>,
    /// That of the last report that was taken.
    stamp: f64,
}

impl ObstacleTopic {
    pub fn new(name: String) -> Self {
        Self { name, early: None, stamp: 0.0 }
    }

    /// Passes a report on. An error says why it is dropped.
    pub fn hear<E: 'static>(
        &mut self,
        node: &Node<E>,
        fleet: &mut Fleet,
        message: ObstacleTracks,
    ) -> Result<(), String> {
        let Some(now) = node.now() else {
            self.early = Some(message);
            return Ok(());
        };
        let stamp = messages::seconds(&message.header.stamp);
        if stamp != 0.0 && (self.stamp - OVERTAKEN..self.stamp).contains(&stamp) {
            return Ok(());
        }
        let tracks = inputs::tracks(&message.tracks, node.placement(&message.header)?)?;
        fleet.set_obstacles_from(now, &self.name, stamp, tracks).map_err(|error| error.to_string())?;
        self.stamp = stamp;
        Ok(())
    }
}
