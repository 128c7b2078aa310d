//! The floor: a fixed layout, and pallets that come and go.

use fastrand::Rng;
use stgcs_core::geometry::{Bounds, FreeSpace, Point, Region};
use stgcs_core::problem::InputError;

use crate::fleet::Fleet;

/// The least distance between two goals, and from a goal to a pallet.
pub(super) const APART: f64 = 1.3;

/// What never changes about a floor.
pub trait Layout {
    /// The regions that are free with these pallets down, and what they keep from the walls, or 0 if that is not known.
    fn regions(&self, pallets: &[Bounds]) -> Result<(Vec<Region>, f64), InputError>;

    /// The true distance from a point to the nearest wall. By default the walls are not known, and so not judged.
    fn room_at(&self, _point: Point) -> f64 {
        f64::INFINITY
    }

    /// A random place for a pallet. By default none is ever put down.
    fn pallet(&self, _random: &mut Rng) -> Option<Bounds> {
        None
    }

    /// A random crossing to which a person can walk straight from the `last`, or any if the person has just come in.
    /// By default nobody walks about.
    fn next_crossing(&self, _last: Option<Point>, _random: &mut Rng) -> Option<Point> {
        None
    }
}

impl Layout for FreeSpace {
    fn regions(&self, _pallets: &[Bounds]) -> Result<(Vec<Region>, f64), InputError> {
        Ok((self.regions().to_vec(), 0.0))
    }
}

/// A floor as it is now.
pub struct Floor {
    pub(super) layout: Box<dyn Layout>,
    /// Each with the time at which it is taken away.
    pallets: Vec<(f64, Bounds)>,
    /// Whether the fleet has its regions as they are now.
    pub(super) is_published: bool,
}

impl Floor {
    pub(super) fn new(layout: Box<dyn Layout>) -> Self {
        Self { layout, pallets: Vec::new(), is_published: false }
    }

    /// The distance from a point to the nearest pallet.
    pub fn distance_to_pallets(&self, point: Point) -> f64 {
        self.pallets.iter().map(|(_, pallet)| distance(pallet, point)).fold(f64::INFINITY, f64::min)
    }

    /// The true distance from a point to the nearest wall or pallet.
    pub(super) fn room_at(&self, point: Point) -> f64 {
        self.layout.room_at(point).min(self.distance_to_pallets(point))
    }

    /// Gives the fleet the regions and their clearance, as `region_node` does.
    pub(super) fn publish(&mut self, fleet: &mut Fleet) -> Result<(), InputError> {
        let pallets: Vec<Bounds> = self.pallets.iter().map(|(_, pallet)| *pallet).collect();
        let (regions, clearance) = self.layout.regions(&pallets)?;
        self.is_published = true;
        fleet.set_regions(regions, clearance)
    }

    /// Puts a pallet down `until` that time, unless it would be in one of the `spared` discs.
    pub(super) fn put_pallet(
        &mut self,
        until: f64,
        mut spared: impl Iterator<Item = (Point, f64)>,
        random: &mut Rng,
    ) -> bool {
        let fits = |pallet: &Bounds| spared.all(|(centre, radius)| distance(pallet, centre) >= radius);
        let Some(pallet) = self.layout.pallet(random).filter(fits) else { return false };
        self.pallets.push((until, pallet));
        self.is_published = false;
        true
    }

    pub(super) fn clear_pallets(&mut self, now: f64) {
        let cleared = self.pallets.extract_if(.., |(until, _)| *until <= now).count();
        self.is_published &= cleared == 0;
    }
}

pub(super) fn distance(block: &Bounds, point: Point) -> f64 {
    (point - point.sup(&block.min).inf(&block.max)).norm()
}
