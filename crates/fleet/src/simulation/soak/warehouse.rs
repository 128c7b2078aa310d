//! The floor of the soak: rows of shelves.

use fastrand::Rng;
use stgcs_core::geometry::{Bounds, Point, Region};
use stgcs_core::map::{MapLayout, OccupancyMap};
use stgcs_core::problem::InputError;

use crate::simulation::floor::{APART, distance};
use crate::simulation::{Layout, between};

/// A shelf's length and depth, and the width of the aisles around it. All are whole cells of the map.
const SHELF: [f64; 2] = [6.0, 1.0];
const AISLE: f64 = 3.0;
const RESOLUTION: f64 = 0.125;
/// The side of a pallet.
const PALLET: f64 = 1.0;
/// How far from a shelf a robot's centre is while it works there.
const STAND_OFF: f64 = 0.7;

#[derive(Clone, Copy)]
pub(super) struct Warehouse {
    /// The number of shelves along x and y.
    shelves: [usize; 2],
    /// What the regions keep from the walls.
    clearance: f64,
}

impl Warehouse {
    /// A floor with about one shelf for each robot.
    pub fn new(robots: usize, clearance: f64) -> Self {
        let columns = ((robots as f64).sqrt() * 0.9).round().max(1.0) as usize;
        Self { shelves: [columns, robots.div_ceil(columns).max(1)], clearance }
    }

    /// A random place at a shelf that `is_free`.
    pub fn place_at_a_shelf(&self, random: &mut Rng, is_free: impl Fn(Point) -> bool) -> Point {
        // Each shelf has room for eight robots, and there is one robot for each, so this soon ends.
        loop {
            let Bounds { min, max } = shelf(self.shelves.map(|count| random.usize(..count)));
            let y = if random.bool() { min.y - STAND_OFF } else { max.y + STAND_OFF };
            let place = Point::new(between(random, min.x..max.x), y);
            if is_free(place) {
                return place;
            }
        }
    }

    /// So many places at the shelves, [`APART`] from each other.
    pub fn places_apart(&self, count: usize, random: &mut Rng) -> Vec<Point> {
        let mut places: Vec<Point> = Vec::new();
        for _ in 0..count {
            let is_free = |place: Point| places.iter().all(|other| (other - place).norm() >= APART);
            places.push(self.place_at_a_shelf(random, is_free));
        }
        places
    }

    fn size(&self) -> Point {
        crossing(self.shelves) + Point::repeat(AISLE / 2.0)
    }
}

impl Layout for Warehouse {
    /// As `region_node` makes them from the map.
    fn regions(&self, pallets: &[Bounds]) -> Result<(Vec<Region>, f64), InputError> {
        let cells = self.size() / RESOLUTION;
        let layout = MapLayout::new(cells.x.round() as usize, cells.y.round() as usize, RESOLUTION);
        let occupied = |column: usize, row: usize| {
            let centre = Point::new(column as f64 + 0.5, row as f64 + 0.5) * RESOLUTION;
            self.room_at(centre) <= 0.0 || pallets.iter().any(|pallet| distance(pallet, centre) <= 0.0)
        };
        let space = OccupancyMap::from_fn(layout, occupied).and_then(|map| map.free_space(self.clearance));
        Ok((space.map_err(|error| InputError::new("map", error))?.regions().to_vec(), self.clearance))
    }

    fn room_at(&self, point: Point) -> f64 {
        let nearest = [0, 1].map(|axis| (pitches(point)[axis] as usize).min(self.shelves[axis] - 1));
        point.min().min((self.size() - point).min()).min(distance(&shelf(nearest), point))
    }

    fn pallet(&self, random: &mut Rng) -> Option<Bounds> {
        let middle = crossing([0, random.usize(..=self.shelves[1])]).y;
        let place = Point::new(between(random, 0.0..self.size().x), middle + between(random, -1.0..1.0));
        Some(Bounds::around([place.map(|it| (it / RESOLUTION).round() * RESOLUTION)]).grown(PALLET / 2.0))
    }

    fn next_crossing(&self, last: Option<Point>, random: &mut Rng) -> Option<Point> {
        let Some(last) = last else {
            return Some(crossing(self.shelves.map(|count| random.usize(..=count))));
        };
        let (mut place, axis) = (pitches(last).map(|it| it.round() as usize), random.usize(..2));
        let onward = place[axis] == 0 || (place[axis] < self.shelves[axis] && random.bool());
        place[axis] = if onward { place[axis] + 1 } else { place[axis] - 1 };
        Some(crossing(place))
    }
}

/// Where two aisles cross.
fn crossing(place: [usize; 2]) -> Point {
    Point::from([0, 1].map(|axis| place[axis] as f64 * (SHELF[axis] + AISLE) + AISLE / 2.0))
}

/// How many crossings from the first a point is, along each axis.
fn pitches(point: Point) -> [f64; 2] {
    [0, 1].map(|axis| (point[axis] - AISLE / 2.0) / (SHELF[axis] + AISLE))
}

fn shelf(place: [usize; 2]) -> Bounds {
    let min = crossing(place) + Point::repeat(AISLE / 2.0);
    Bounds { min, max: min + Point::from(SHELF) }
}
