//! The floor: rows of shelves, and pallets that come and go.

use fastrand::Rng;
use stgcs_core::geometry::{Bounds, Point, Region};
use stgcs_core::map::{MapLayout, OccupancyMap};

use super::{Refusal, between};

/// A shelf's length and depth, and the width of the aisles around it. All are whole cells of the map.
const SHELF: [f64; 2] = [6.0, 1.0];
const AISLE: f64 = 3.0;
const RESOLUTION: f64 = 0.125;
/// The side of a pallet.
const PALLET: f64 = 1.0;
/// How far from a shelf a robot's centre is while it works there.
const STAND_OFF: f64 = 0.7;
/// The least distance between two goals, and from a goal to a pallet.
pub(super) const APART: f64 = 1.3;

pub(super) struct Warehouse {
    /// The number of shelves along x and y.
    pub shelves: [usize; 2],
    /// Each with the time at which it is taken away.
    pallets: Vec<(f64, Bounds)>,
    /// What the regions keep from the walls.
    pub clearance: f64,
    /// As `region_node` makes them from the map.
    pub regions: Vec<Region>,
    /// Rises with each change of the map.
    pub edition: u64,
}

impl Warehouse {
    /// A floor with about one shelf for each robot.
    pub fn new(robots: usize, clearance: f64) -> Result<Self, Refusal> {
        let columns = ((robots as f64).sqrt() * 0.9).round().max(1.0) as usize;
        let shelves = [columns, robots.div_ceil(columns).max(1)];
        let mut warehouse = Self { shelves, pallets: Vec::new(), clearance, regions: Vec::new(), edition: 0 };
        warehouse.redraw()?;
        Ok(warehouse)
    }

    /// The true distance from a point to the nearest wall, shelf or pallet.
    pub fn room_at(&self, point: Point) -> f64 {
        let size = self.size();
        let nearest = [0, 1].map(|axis| {
            let place = (point[axis] - AISLE / 2.0) / (SHELF[axis] + AISLE);
            (place as usize).min(self.shelves[axis] - 1)
        });
        let walls = point.min().min((size - point).min());
        let blocks = self.pallets.iter().map(|(_, pallet)| *pallet).chain([shelf(nearest)]);
        blocks.map(|block| distance(&block, point)).fold(walls, f64::min)
    }

    /// A place at a shelf that is [`APART`] from the pallets and from all the `others`.
    pub fn free_place<I: Iterator<Item = Point>>(&self, random: &mut Rng, others: impl Fn() -> I) -> Point {
        // Each shelf has room for eight robots, and there is one robot for each, so this soon ends.
        loop {
            let Bounds { min, max } = shelf(self.shelves.map(|count| random.usize(..count)));
            let y = if random.bool() { min.y - STAND_OFF } else { max.y + STAND_OFF };
            let place = Point::new(between(random, min.x..max.x), y);
            if others().all(|other| (other - place).norm() >= APART)
                && self.pallets.iter().all(|(_, pallet)| distance(pallet, place) >= APART)
            {
                return place;
            }
        }
    }

    pub fn place_in_an_aisle(&self, random: &mut Rng) -> Point {
        let middle = crossing([0, random.usize(..=self.shelves[1])]).y;
        Point::new(between(random, 0.0..self.size().x), middle + between(random, -1.0..1.0))
    }

    /// Puts a pallet down `until` that time, unless it would be in one of the discs to `spare`.
    pub fn put_pallet(
        &mut self,
        place: Point,
        until: f64,
        mut spare: impl Iterator<Item = (Point, f64)>,
    ) -> Result<bool, Refusal> {
        let centre = place.map(|it| (it / RESOLUTION).round() * RESOLUTION);
        let pallet = Bounds::around([centre]).grown(PALLET / 2.0);
        let fits = spare.all(|(centre, radius)| distance(&pallet, centre) >= radius);
        if fits {
            self.pallets.push((until, pallet));
            self.redraw()?;
        }
        Ok(fits)
    }

    pub fn clear_pallets(&mut self, now: f64) -> Result<(), Refusal> {
        if self.pallets.extract_if(.., |(until, _)| *until <= now).count() > 0 {
            self.redraw()
        } else {
            Ok(())
        }
    }

    fn size(&self) -> Point {
        crossing(self.shelves) + Point::repeat(AISLE / 2.0)
    }

    fn redraw(&mut self) -> Result<(), Refusal> {
        let cells = self.size() / RESOLUTION;
        let layout = MapLayout::new(cells.x.round() as usize, cells.y.round() as usize, RESOLUTION);
        let centre = |cell: usize| (cell as f64 + 0.5) * RESOLUTION;
        let occupied = |column, row| self.room_at(Point::new(centre(column), centre(row))) <= 0.0;
        self.regions =
            OccupancyMap::from_fn(layout, occupied)?.free_space(self.clearance)?.regions().to_vec();
        self.edition += 1;
        Ok(())
    }
}

/// Where two aisles cross.
pub(super) fn crossing(place: [usize; 2]) -> Point {
    Point::from([0, 1].map(|axis| place[axis] as f64 * (SHELF[axis] + AISLE) + AISLE / 2.0))
}

fn shelf(place: [usize; 2]) -> Bounds {
    let min = crossing(place) + Point::repeat(AISLE / 2.0);
    Bounds { min, max: min + Point::from(SHELF) }
}

fn distance(block: &Bounds, point: Point) -> f64 {
    (point - point.sup(&block.min).inf(&block.max)).norm()
}
