//! The floors of the soak. Each grows with the fleet.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use fastrand::Rng;
use stgcs_core::geometry::{Bounds, Point, Region, Shape, Solid};
use stgcs_core::map::{MapLayout, OccupancyMap};
use stgcs_core::problem::{InputError, Site};

use crate::simulation::floor::{APART, distance, room_around};
use crate::simulation::{Layout, between, people, scatter};

/// The side of a cell of a generated map. Every wall is made of whole cells.
const RESOLUTION: f64 = 0.125;
/// The side of a pallet.
const PALLET: f64 = 1.0;
/// How far from a shelf or a wall a robot's centre is while it works there.
const STAND_OFF: f64 = 0.7;
/// The width of a door and of a dead end. Two of the largest robots cannot pass in it.
pub(super) const ONE_LANE: f64 = 2.0;
/// The side of a room.
pub(super) const ROOM: f64 = 8.0;
/// On a given map, goals lie on a lattice with this pitch, and passages on one with this.
const PITCHES: (f64, f64) = (0.05, 1.0);
/// A goal there has this many metres to spare.
const SPARE: f64 = 0.03;
/// If so many random places are all taken, the last is used anyway.
const TRIES: usize = 1000;

/// A kind of floor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum FloorKind {
    /// Rows of shelves, with aisles 3 m wide all around each.
    Warehouse,
    /// An open hall, with a pillar every 5 m.
    Hall,
    /// Rooms of 8 by 8 m, with a door 2 m wide in each inner wall.
    Rooms,
    /// A corridor 5 m wide, with dead ends 2 m wide and 5 m deep on both sides. All goals are in the dead ends.
    DeadEnds,
}

/// A rectangular floor with a corner at the origin.
#[derive(Clone, Default)]
pub(super) struct FloorPlan {
    pub size: Point,
    pub site: Site,
    resolution: f64,
    /// Shelves, pillars and inner walls.
    blocks: Vec<Bounds>,
    /// The lines on which goals lie.
    berths: Vec<[Point; 2]>,
    /// The lines along which people walk and pallets are put down. They meet at their ends.
    passages: Vec<[Point; 2]>,
    /// What the regions keep from the walls.
    clearance: f64,
}

impl FloorPlan {
    pub fn new(kind: FloorKind, robots: usize, clearance: f64) -> Self {
        let plan = match kind {
            FloorKind::Warehouse => Self::warehouse(robots),
            FloorKind::Hall => Self::hall(robots),
            FloorKind::Rooms => Self::rooms(robots),
            FloorKind::DeadEnds => Self::dead_ends(robots),
        };
        Self { clearance, resolution: RESOLUTION, ..plan }
    }

    /// The floor of a map, with its corner moved to the origin. Goals lie wherever this `shape` fits along an axis.
    pub fn of_map(map: &OccupancyMap, shape: Shape) -> Result<Self, InputError> {
        let MapLayout { width, height, resolution, .. } = *map.layout();
        let corner = |column: usize, row: usize| Point::new(column as f64, row as f64) * resolution;
        let block = |(x, y): (Range<usize>, Range<usize>)| Bounds {
            min: corner(x.start, y.start),
            max: corner(x.end, y.end),
        };
        let blocks = map.blocked_rectangles().into_iter().map(block).collect();
        let mut plan = Self {
            size: corner(width, height),
            resolution,
            blocks,
            clearance: shape.radius,
            ..Self::default()
        };
        let points = |pitch: f64| {
            lattice(
                Point::repeat(pitch / 2.0),
                Point::repeat(pitch),
                [0, 1].map(|it| (plan.size[it] / pitch) as usize),
            )
        };
        let fits = |&it: &Point| {
            plan.is_roomy(it)
                || (plan.room_at(it) > shape.inscribed().radius
                    && plan.headings_at(it, shape).next().is_some())
        };
        let berths = points(PITCHES.0).filter(fits).map(|it| [it, it]).collect();
        let lines =
            points(PITCHES.1).flat_map(|it| [Point::x(), Point::y()].map(|way| [it, it + way * PITCHES.1]));
        let is_open = |[from, to]: &[Point; 2]| {
            [0.0, 0.5, 1.0].iter().all(|&it| plan.room_at(from.lerp(to, it)) > people::RADIUS)
        };
        (plan.passages, plan.berths) = (lines.filter(is_open).collect(), berths);
        if plan.berths.is_empty() || plan.passages.is_empty() {
            return Err(InputError::new("map", "the robots fit nowhere on it"));
        }
        Ok(plan)
    }

    /// Those of the four headings along the axes with which a shape fits at a place.
    pub fn headings_at(&self, place: Point, shape: Shape) -> impl Iterator<Item = f64> {
        let fits = move |&heading: &f64| self.room_around(&shape.at(place, Some(heading))) > SPARE;
        [0.0, 1.0, 2.0, -1.0].map(|it| it * FRAC_PI_2).into_iter().filter(fits)
    }

    /// Whether every robot can face any way at a place.
    pub fn is_roomy(&self, place: Point) -> bool {
        self.room_at(place) > self.clearance + SPARE
    }

    /// One shelf for each robot.
    fn warehouse(robots: usize) -> Self {
        let (shelf, aisle) = (Point::new(6.0, 1.0), Point::repeat(3.0));
        let (pitch, [columns, rows]) = (shelf + aisle, about_square(robots, 0.9));
        let mut plan = Self::with_lattice(aisle / 2.0, pitch, [columns + 1, rows + 1]);
        for min in lattice(aisle, pitch, [columns, rows]) {
            let max = min + shelf;
            plan.blocks.push(Bounds { min, max });
            plan.berths.extend([min.y - STAND_OFF, max.y + STAND_OFF].map(|y| along_x(min.x, max.x, y)));
        }
        plan
    }

    /// Goals lie on the diagonals of the bays between the pillars.
    fn hall(robots: usize) -> Self {
        let (pitch, [columns, rows]) = (Point::repeat(5.0), about_square(robots + 3, 1.0));
        let mut plan = Self::with_lattice(pitch / 2.0, pitch, [columns, rows]);
        let pillars = lattice(pitch, pitch, [columns - 1, rows - 1]);
        plan.blocks.extend(pillars.map(|centre| Bounds::around([centre]).grown(0.25)));
        for middle in lattice(pitch / 2.0, pitch, [columns, rows]) {
            plan.berths.extend([1.5, -1.5].map(|y| Point::new(1.5, y)).map(|it| [middle - it, middle + it]));
        }
        plan
    }

    /// Goals lie along the walls, clear of the doors.
    fn rooms(robots: usize) -> Self {
        let (pitch, counts) = (Point::repeat(ROOM), about_square(robots / 2 + 2, 1.1));
        let mut plan = Self::with_lattice(pitch / 2.0, pitch, counts);
        let (jamb, inset) = ((ROOM - ONE_LANE) / 2.0, STAND_OFF + RESOLUTION);
        for corner in lattice(Point::zeros(), pitch, counts) {
            for (along, is_inner) in [(Point::x(), corner.y > 0.0), (Point::y(), corner.x > 0.0)] {
                let wall =
                    |ends: [f64; 2]| Bounds::around(ends.map(|it| corner + along * it)).grown(RESOLUTION);
                if is_inner {
                    plan.blocks
                        .extend([[0.0, jamb - RESOLUTION], [ROOM - jamb + RESOLUTION, ROOM]].map(wall));
                }
            }
            for y in [inset, ROOM - inset] {
                let berth = |[from, to]: [f64; 2]| along_x(from, to, y).map(|it| corner + it);
                plan.berths
                    .extend([[inset, jamb - STAND_OFF], [ROOM - jamb + STAND_OFF, ROOM - inset]].map(berth));
            }
        }
        plan
    }

    /// About three dead ends for two robots.
    fn dead_ends(robots: usize) -> Self {
        const DEPTH: f64 = 5.0;
        const CORRIDOR: f64 = 5.0;
        let (pitch, count) = (ONE_LANE + 1.0, (3 * robots).div_ceil(4).max(2));
        let first = Point::new(ONE_LANE / 2.0, DEPTH + CORRIDOR / 2.0);
        let mut plan = Self::with_lattice(first, Point::repeat(pitch), [count, 1]);
        for mouth in lattice(first, Point::repeat(pitch), [count, 1]) {
            for side in [1.0, -1.0] {
                let at = |x: f64, depth: f64| mouth + Point::new(x, side * (CORRIDOR / 2.0 + depth));
                plan.blocks
                    .push(Bounds::around([at(ONE_LANE / 2.0, 0.0), at(pitch - ONE_LANE / 2.0, DEPTH)]));
                plan.berths.push([at(0.0, STAND_OFF), at(0.0, DEPTH - STAND_OFF)]);
                plan.passages.push([mouth, at(0.0, DEPTH - 1.0)]);
            }
        }
        plan
    }

    /// An empty floor with passages between the neighbours of a lattice, which is in the middle of it.
    fn with_lattice(first: Point, pitch: Point, [columns, rows]: [usize; 2]) -> Self {
        let onward = |counts, step: Point| lattice(first, pitch, counts).map(move |it| [it, it + step]);
        let passages = onward([columns - 1, rows], Point::x() * pitch.x)
            .chain(onward([columns, rows - 1], Point::y() * pitch.y));
        let span = pitch.component_mul(&Point::new((columns - 1) as f64, (rows - 1) as f64));
        Self { size: span + first * 2.0, passages: passages.collect(), ..Self::default() }
    }

    /// A random place for a goal that `is_free`.
    pub fn berth(&self, random: &mut Rng, is_free: impl Fn(Point) -> bool) -> Point {
        let mut place = point_on(&self.berths, random);
        for _ in 0..TRIES {
            if is_free(place) {
                break;
            }
            place = point_on(&self.berths, random);
        }
        place
    }

    /// The least distance between two goals, so that two robots can be at both at once, however they face.
    pub fn apart(&self) -> f64 {
        APART.max(2.0 * self.clearance)
    }

    /// So many places for goals, [apart](Self::apart) from each other, at which any robot can turn.
    pub fn berths_apart(&self, count: usize, random: &mut Rng) -> Vec<Point> {
        let mut places: Vec<Point> = Vec::new();
        for _ in 0..count {
            let is_free = |place: Point| {
                self.is_roomy(place) && places.iter().all(|other| (other - place).norm() >= self.apart())
            };
            places.push(self.berth(random, is_free));
        }
        places
    }
}

impl Layout for FloorPlan {
    /// As `region_node` makes them from the map.
    fn regions(&self, pallets: &[Bounds]) -> Result<(Vec<Region>, f64), InputError> {
        let space = self.map(pallets)?.free_space(self.clearance);
        Ok((space.map_err(|error| InputError::new("map", error))?.regions().to_vec(), self.clearance))
    }

    fn map(&self, pallets: &[Bounds]) -> Result<OccupancyMap, InputError> {
        let cell = |point: Point| {
            [0, 1].map(|axis| (point[axis].min(self.size[axis]) / self.resolution).round() as usize)
        };
        let [columns, rows] = cell(self.size);
        let mut occupied = vec![false; columns * rows];
        for block in self.blocks.iter().chain(pallets) {
            let ([left, bottom], [right, top]) = (cell(block.min), cell(block.max));
            (bottom..top).for_each(|row| occupied[row * columns..][left..right].fill(true));
        }
        let layout = MapLayout::new(columns, rows, self.resolution);
        let map = OccupancyMap::from_fn(layout, |column, row| occupied[row * columns + column]);
        map.map_err(|error| InputError::new("map", error))
    }

    fn room_at(&self, point: Point) -> f64 {
        let outer = point.min().min((self.size - point).min());
        self.blocks.iter().map(|block| distance(block, point)).fold(outer, f64::min)
    }

    fn room_around(&self, body: &Solid) -> f64 {
        let Bounds { min, max } = body.core.bounds().grown(body.padding);
        room_around(self.blocks.iter(), body).min(min.min()).min((self.size - max).min())
    }

    fn site(&self) -> Site {
        self.site.clone()
    }

    fn pallet(&self, random: &mut Rng) -> Option<Bounds> {
        let place = point_on(&self.passages, random) + scatter(random, 1.0);
        Some(
            Bounds::around([place.map(|it| (it / self.resolution).round() * self.resolution)])
                .grown(PALLET / 2.0),
        )
    }

    fn next_crossing(&self, last: Option<Point>, random: &mut Rng) -> Option<Point> {
        let both_ways = self.passages.iter().flat_map(|&[a, b]| [(a, b), (b, a)]);
        let onward = both_ways.filter(|(from, _)| last.is_none_or(|last| (last - from).norm() < RESOLUTION));
        random.choice(onward.map(|(_, to)| to).collect::<Vec<_>>())
    }
}

/// The columns and rows of a grid with at least so many `cells`. A square one has a `width` of 1.
fn about_square(cells: usize, width: f64) -> [usize; 2] {
    let columns = ((cells as f64).sqrt() * width).round().max(1.0) as usize;
    [columns, cells.div_ceil(columns).max(1)]
}

pub(super) fn lattice(
    first: Point,
    pitch: Point,
    [columns, rows]: [usize; 2],
) -> impl Iterator<Item = Point> {
    let point =
        move |it: usize| Point::new((it % columns) as f64, (it / columns) as f64).component_mul(&pitch);
    (0..columns * rows).map(move |it| first + point(it))
}

fn along_x(from: f64, to: f64, y: f64) -> [Point; 2] {
    [Point::new(from, y), Point::new(to, y)]
}

/// A random point on one of the lines.
fn point_on(lines: &[[Point; 2]], random: &mut Rng) -> Point {
    let [from, to] = lines[random.usize(..lines.len())];
    from.lerp(&to, between(random, 0.0..1.0))
}
