//! Nav2's speed masks, as zones.

use super::{Site, Zone};
use crate::geometry::Point;
use crate::map::{MapLayout, OccupancyMap};
use crate::problem::InputError;

/// How the values of a mask become limits, as Nav2's `CostmapFilterInfo` says: `base + multiplier × value`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpeedScale {
    /// Whether the limits are percentages of a robot's top speed, and not metres a second.
    pub is_percent: bool,
    /// The limit for a value of 0, if that were one.
    pub base: f64,
    /// What each unit of a value adds to it.
    pub multiplier: f64,
}

impl SpeedScale {
    /// Each value is the percentage by which to slow down, as in Nav2's own examples.
    pub const SLOWING: Self = Self { is_percent: true, base: 100.0, multiplier: -1.0 };
}

/// A mask's limits as rectangles. As in Nav2, a cell has none if it is 0 or unknown, or if its limit comes out at 0 or
/// less, or at over 100%.
pub fn speed_zones(layout: MapLayout, values: &[i8], scale: SpeedScale) -> Result<Vec<Zone>, InputError> {
    let refuse = |cause: &dyn ToString| InputError::new("speed_mask", cause.to_string());
    if layout.width.checked_mul(layout.height) != Some(values.len())
        || !(scale.base + scale.multiplier).is_finite()
    {
        return Err(refuse(
            &"it needs one value for each cell, and a base and a multiplier that are numbers",
        ));
    }
    let mut is_used = [false; 128];
    values.iter().filter_map(|&it| usize::try_from(it).ok()).for_each(|it| is_used[it] = true);
    let mut zones = Vec::new();
    for value in (1..=100_i8).filter(|&it| is_used[it as usize]) {
        let limit = scale.base + scale.multiplier * f64::from(value);
        if limit <= 0.0 || (scale.is_percent && limit >= 100.0) {
            continue;
        }
        let cells = OccupancyMap::from_fn(layout, |column, row| values[row * layout.width + column] == value);
        for (columns, rows) in cells.map_err(|error| refuse(&error))?.blocked_rectangles() {
            let corners = [
                (columns.start, rows.start),
                (columns.end, rows.start),
                (columns.end, rows.end),
                (columns.start, rows.end),
            ];
            zones.push(Zone {
                is_masked: true,
                max_speed: (!scale.is_percent).then_some(limit.clamp(0.01, 1e3)),
                speed_share: scale.is_percent.then_some((limit / 100.0).max(0.01)),
                ..Zone::new(
                    "the speed mask",
                    corners.map(|(x, y)| layout.to_world(Point::new(x as f64, y as f64))),
                )
            });
        }
        if zones.len() > Site::MAX_ZONES {
            return Err(refuse(&format!(
                "it has over {} patches; paint it in a few flat greys",
                Site::MAX_ZONES
            )));
        }
    }
    Ok(zones)
}
