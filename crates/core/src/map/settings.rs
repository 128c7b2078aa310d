//! Which cells block.

use super::{Cell, MapError};

/// Which cells of a map block robots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MapSettings {
    /// Whether robots may cross unknown cells. Off unless set. All beyond the map's edge blocks either way.
    pub allow_unknown: bool,
    /// The least occupancy that blocks, from 1 to 100. Unless set, it is [`Self::BLOCKED_FROM`] for a
    /// grid, and a map file's cells block unless its `free_thresh` makes them free.
    pub blocked_from: Option<u8>,
}

impl MapSettings {
    /// The least occupancy that blocks by default: the least that Nav2's map saver does not save as free.
    pub const BLOCKED_FROM: u8 = 26;

    /// Refuses a threshold that would block every cell, or none.
    pub fn validate(&self) -> Result<(), MapError> {
        match self.blocked_from {
            Some(threshold @ (0 | 101..)) => Err(MapError::Threshold(threshold)),
            _ => Ok(()),
        }
    }

    /// What a value of a `nav_msgs/OccupancyGrid` means to a robot.
    pub(crate) fn classify(&self, value: i8) -> Cell {
        match u8::try_from(value) {
            Ok(value) if value < self.blocked_from.unwrap_or(Self::BLOCKED_FROM) => Cell::Free,
            Ok(_) => Cell::Occupied,
            // Only -1 is unknown. A value that means nothing is never driven through.
            Err(_) if value == -1 && self.allow_unknown => Cell::Free,
            Err(_) => Cell::Unknown,
        }
    }
}
