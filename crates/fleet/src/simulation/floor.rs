//! The floor: a fixed layout, and pallets that come and go. Some of those are not on the map.

use fastrand::Rng;
use stgcs_core::geometry::{Bounds, Convex, FreeSpace, Point, Region, Solid};
use stgcs_core::map::OccupancyMap;
use stgcs_core::problem::{InputError, Site};

use super::doors::Door;
use super::lidar::corners;

use crate::fleet::Fleet;

/// The least distance between two goals, and from a goal to a pallet.
pub(super) const APART: f64 = 1.3;
/// The sizes of the things that are left about: a post, a box, and a pallet either way round.
const THINGS: [[f64; 2]; 4] = [[0.08, 0.08], [0.5, 0.4], [1.2, 0.8], [0.8, 1.2]];

/// What never changes about a floor.
pub trait Layout {
    /// The regions that are free with these pallets down, and what they keep from the walls, or 0 if that is not known.
    fn regions(&self, pallets: &[Bounds]) -> Result<(Vec<Region>, f64), InputError>;

    /// The map with these pallets down, for lidars to see and for their tracker. By default there is none.
    fn map(&self, _pallets: &[Bounds]) -> Result<OccupancyMap, InputError> {
        Err(InputError::new("lidars", "they need a floor that has a map"))
    }

    /// The true distance from a point to the nearest wall. By default the walls are not known, and so not judged.
    fn room_at(&self, _point: Point) -> f64 {
        f64::INFINITY
    }

    /// The same for an outline, if the walls are within a metre of it.
    fn room_around(&self, _body: &Solid) -> f64 {
        f64::INFINITY
    }

    /// Its zones and stations. By default it has none.
    fn site(&self) -> Site {
        Site::default()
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

    /// How far from a crossing's middle, on each axis, a walker may pass.
    fn crossing_reach(&self) -> f64 {
        0.6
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
    pub(super) site: Site,
    pub(super) doors: Vec<Door>,
    /// Each with the time at which it is taken away.
    pallets: Vec<(f64, Bounds)>,
    /// The same for what is not on the map.
    things: Vec<(f64, Bounds)>,
    /// Rises with each change of the map.
    pub(super) edition: u64,
    /// Whether the fleet has its regions as they are now.
    pub(super) is_published: bool,
}

impl Floor {
    pub(super) fn new(layout: Box<dyn Layout>) -> Self {
        let site = layout.site();
        Self {
            layout,
            doors: Door::all_of(&site),
            site,
            pallets: Vec::new(),
            things: Vec::new(),
            edition: 0,
            is_published: false,
        }
    }

    /// The distance from a point to the nearest pallet, or other thing that has been put down.
    pub fn distance_to_pallets(&self, point: Point) -> f64 {
        self.pallets
            .iter()
            .chain(&self.things)
            .map(|(_, pallet)| distance(pallet, point))
            .fold(f64::INFINITY, f64::min)
    }

    /// The true distance from a point to the nearest wall or pallet.
    pub(super) fn room_at(&self, point: Point) -> f64 {
        self.layout.room_at(point).min(self.distance_to_pallets(point))
    }

    /// The same for an outline.
    pub(super) fn room_around(&self, body: &Solid) -> f64 {
        let blocks = self.pallets.iter().chain(&self.things).map(|it| &it.1);
        room_around(blocks, body).min(self.layout.room_around(body))
    }

    /// What is down and not on the map.
    pub(super) fn things(&self) -> impl Iterator<Item = Bounds> {
        self.things.iter().map(|(_, thing)| *thing)
    }

    pub(super) fn map(&self) -> Result<OccupancyMap, InputError> {
        self.layout.map(&self.mapped_pallets())
    }

    fn mapped_pallets(&self) -> Vec<Bounds> {
        self.pallets.iter().map(|(_, pallet)| *pallet).collect()
    }

    /// Gives the fleet the site, and the map and its regions as `region_node` does.
    pub(super) fn publish(&mut self, fleet: &mut Fleet) -> Result<(), InputError> {
        let (regions, clearance) = self.layout.regions(&self.mapped_pallets())?;
        self.is_published = true;
        // On a floor with no rules of its own, the caller may give the fleet some.
        if !self.site.is_empty() {
            fleet.set_site(self.site.clone());
        }
        if let Some(map) = fleet.uses_map().then(|| self.map().ok()).flatten() {
            fleet.set_map(map);
        }
        fleet.set_regions(regions, clearance)
    }

    /// Puts a pallet down `until` that time, unless it would be in one of the `spared` discs. One that is not
    /// `on_the_map` may be another thing.
    pub(super) fn put_pallet(
        &mut self,
        until: f64,
        on_the_map: bool,
        mut spared: impl Iterator<Item = (Point, f64)>,
        random: &mut Rng,
    ) -> bool {
        let fits = |pallet: &Bounds| spared.all(|(centre, radius)| distance(pallet, centre) >= radius);
        let mut pallet = self.layout.pallet(random);
        if let Some(pallet) = pallet.as_mut().filter(|_| !on_the_map) {
            pallet.max = pallet.min + Point::from(THINGS[random.usize(..THINGS.len())]);
        }
        let Some(pallet) = pallet.filter(fits) else { return false };
        if on_the_map {
            self.pallets.push((until, pallet));
            (self.is_published, self.edition) = (false, self.edition + 1);
        } else {
            self.put_thing(until, pallet);
        }
        true
    }

    pub(super) fn put_thing(&mut self, until: f64, thing: Bounds) {
        log::debug!("a thing is put down from {:.2?} to {:.2?}", thing.min.as_slice(), thing.max.as_slice());
        self.things.push((until, thing));
    }

    pub(super) fn clear_pallets(&mut self, now: f64) {
        let cleared = self.pallets.extract_if(.., |(until, _)| *until <= now).count();
        self.is_published &= cleared == 0;
        self.edition += cleared as u64;
        self.things.retain(|(until, _)| now < *until);
    }
}

pub(super) fn distance(block: &Bounds, point: Point) -> f64 {
    (point - point.sup(&block.min).inf(&block.max)).norm()
}

/// The distance from a body to the nearest of those blocks that are within a metre of it.
pub(super) fn room_around<'a>(blocks: impl Iterator<Item = &'a Bounds>, body: &Solid) -> f64 {
    let reach = body.core.bounds().grown(body.padding + 1.0);
    let gap = |block: &Bounds| body.core.gap(&Convex::hull(corners(*block))).width - body.padding;
    blocks.filter(|it| it.meets(&reach)).map(gap).fold(f64::INFINITY, f64::min)
}
