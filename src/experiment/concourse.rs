//! Any floor as one on which people walk about.

use fastrand::Rng;
use stgcs_core::geometry::{Bounds, FreeSpace, Point, Region, tolerance};
use stgcs_core::map::OccupancyMap;
use stgcs_core::problem::{InputError, Site};
use stgcs_fleet::simulation::Layout;

use super::errands::Places;

/// A walker looks at up to so many random places for one that is in sight.
const GLANCES: usize = 200;

/// A floor on which walkers go straight from one random place to another, wherever robots can go.
pub(super) struct Concourse {
    pub space: FreeSpace,
    pub places: Places,
    /// What lidars see, if the floor is a map.
    pub map: Option<OccupancyMap>,
    pub site: Site,
}

impl Layout for Concourse {
    fn regions(&self, pallets: &[Bounds]) -> Result<(Vec<Region>, f64), InputError> {
        Layout::regions(&self.space, pallets)
    }

    fn map(&self, _pallets: &[Bounds]) -> Result<OccupancyMap, InputError> {
        self.map.clone().ok_or_else(|| InputError::new("--lidars", "they need a scenario with a map"))
    }

    fn site(&self) -> Site {
        self.site.clone()
    }

    fn next_crossing(&self, last: Option<Point>, random: &mut Rng) -> Option<Point> {
        let is_in_sight =
            |&it: &Point| last.is_none_or(|last| self.space.admits(last, it, tolerance::SPLICE));
        std::iter::repeat_with(|| self.places.draw(random)).take(GLANCES).find(is_in_sight)
    }

    fn crossing_reach(&self) -> f64 {
        0.0
    }
}
