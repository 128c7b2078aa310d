//! The maps on which problems are generated.

use std::fmt;
use std::str::FromStr;

use stgcs_core::geometry::{Bounds, GeometryError, Point, Region, VelocityBounds};

/// The square metres of a large floor for each robot, and the least team that it is laid out for.
const AREA_PER_ROBOT: f64 = 25.0;
const LEAST_TEAM: usize = 10;

/// The random places to try for one body before a floor counts as full.
pub(super) const ATTEMPTS: usize = 2000;

const SMALL_RADIUS: f64 = 0.15;
const LARGE_RADIUS: f64 = 0.3;

/// A map. The first three are small and fixed, and the others grow with the team.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Design {
    /// An empty square.
    Yard,
    /// A hall around a pillar, with four moving obstacles.
    Atrium,
    /// Five squares joined by slanted alleys of one lane, with two moving obstacles.
    Alleys,
    /// An open floor.
    Plain,
    /// Rows of racks with aisles between them.
    Warehouse,
    /// A grid of rooms, with a door of one lane in each inner wall.
    Rooms,
}

/// A design, laid out for a team.
pub(super) struct Layout {
    pub regions: Vec<Region>,
    /// Where starts and goals lie. A robot that stays in one of these boxes closes no passage.
    pub parking: Vec<Bounds>,
    pub radius: f64,
    pub velocity: VelocityBounds,
    pub obstacles: usize,
    /// The latest start time.
    pub stagger: f64,
}

impl Design {
    pub const ALL: [Self; 6] =
        [Self::Yard, Self::Atrium, Self::Alleys, Self::Plain, Self::Warehouse, Self::Rooms];

    pub(super) fn lay_out(self, robots: usize) -> Result<Layout, GeometryError> {
        let side = (robots.max(LEAST_TEAM) as f64 * AREA_PER_ROBOT).sqrt();
        match self {
            Self::Yard => {
                let yard = square(Point::repeat(2.0), 2.0);
                Layout::small(rectangles([yard])?, vec![yard], 0)
            }
            Self::Atrium => atrium(),
            Self::Alleys => alleys(),
            Self::Plain => {
                let floor = square(Point::repeat(side / 2.0), side / 2.0 - LARGE_RADIUS);
                Layout::large(vec![floor], vec![floor])
            }
            Self::Warehouse => warehouse(side),
            Self::Rooms => rooms(side),
        }
    }
}

impl fmt::Display for Design {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Design {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let refuse = || format!("expected one of {}", Self::ALL.map(|it| it.to_string()).join(", "));
        Self::ALL.into_iter().find(|design| design.to_string() == name).ok_or_else(refuse)
    }
}

impl Layout {
    /// As in the paper: bounds on each axis, and robots that start at different times.
    fn small(regions: Vec<Region>, parking: Vec<Bounds>, obstacles: usize) -> Result<Self, GeometryError> {
        let velocity = VelocityBounds::axes(Point::repeat(-1.0), Point::repeat(1.0))?;
        Ok(Self { regions, parking, radius: SMALL_RADIUS, velocity, obstacles, stagger: 2.0 })
    }

    fn large(free: Vec<Bounds>, parking: Vec<Bounds>) -> Result<Self, GeometryError> {
        let (regions, velocity) = (rectangles(free)?, VelocityBounds::speed(1.0)?);
        Ok(Self { regions, parking, radius: LARGE_RADIUS, velocity, obstacles: 0, stagger: 0.0 })
    }
}

fn square(centre: Point, half_side: f64) -> Bounds {
    Bounds::around([centre]).grown(half_side)
}

fn spanning([west, east]: [f64; 2], [south, north]: [f64; 2]) -> Bounds {
    Bounds { min: Point::new(west, south), max: Point::new(east, north) }
}

/// To the millimetre, so that the files are easy to read.
pub(super) fn tidy(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0
}

fn rectangles(boxes: impl IntoIterator<Item = Bounds>) -> Result<Vec<Region>, GeometryError> {
    boxes.into_iter().map(|it| Region::rectangle(it.min.map(tidy), it.max.map(tidy))).collect()
}

/// Four pentagons around a diamond.
fn atrium() -> Result<Layout, GeometryError> {
    let quarters = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]].map(Point::from);
    let place =
        |quarter: Point, corner: [f64; 2]| Point::repeat(3.0) + quarter.component_mul(&Point::from(corner));
    let pentagon = [[1.25, 0.0], [3.0, 0.0], [3.0, 3.0], [0.0, 3.0], [0.0, 1.25]];
    let regions = quarters.iter().map(|&quarter| Region::new(pentagon.map(|corner| place(quarter, corner))));
    let parking = quarters.map(|quarter| square(place(quarter, [1.875, 1.875]), 1.125));
    Layout::small(regions.collect::<Result<_, _>>()?, parking.into(), 4)
}

/// A square in the middle, and four around it that are joined to it and to each other.
fn alleys() -> Result<Layout, GeometryError> {
    let centres = [[4.25, 3.5], [1.0, 1.5], [7.0, 1.0], [7.5, 5.75], [1.5, 6.25]].map(Point::from);
    let mut regions = rectangles(centres.map(|centre| square(centre, 1.0)))?;
    for [from, to] in
        [[0, 1], [0, 3], [0, 4], [1, 2], [2, 3], [4, 1]].map(|ends| ends.map(|end| centres[end]))
    {
        let aside = Point::new(from.y - to.y, to.x - from.x).normalize() * 0.1;
        regions
            .push(Region::new([from - aside, to - aside, to + aside, from + aside].map(|it| it.map(tidy)))?);
    }
    Layout::small(regions, centres.map(|centre| square(centre, 0.65)).into(), 2)
}

/// Racks take the same share of each side whatever its length, so the free area is in step with the team.
fn warehouse(side: f64) -> Result<Layout, GeometryError> {
    // The spans that a robot's centre has in the aisles, when racks about `pitch` apart take `share` of a side.
    let aisles = |pitch: f64, share: f64| -> Vec<[f64; 2]> {
        let racks = (side / pitch).round();
        let (rack, aisle) = (side * share / racks, side * (1.0 - share) / (racks + 1.0));
        let edges = (0..=racks as u32).map(|index| f64::from(index) * (rack + aisle));
        edges.map(|edge| [edge + LARGE_RADIUS, edge + aisle - LARGE_RADIUS]).collect()
    };
    let (cross_aisles, rows) = (aisles(12.0, 0.75), aisles(4.0, 0.35));
    let mut free: Vec<_> =
        rows.iter().map(|&row| spanning([LARGE_RADIUS, side - LARGE_RADIUS], row)).collect();
    let mut parking = Vec::new();
    for pair in rows.windows(2) {
        let (below, above) = (pair[0][1], pair[1][0]);
        free.extend(cross_aisles.iter().map(|&aisle| spanning(aisle, [below, above])));
        let faces = cross_aisles.windows(2).map(|ends| [ends[0][1] + 1.0, ends[1][0] - 1.0]);
        parking.extend(faces.map(|face| spanning(face, [below - 0.2, below - 0.1])));
    }
    Layout::large(free, parking)
}

fn rooms(side: f64) -> Result<Layout, GeometryError> {
    const WALL: f64 = 0.2;
    const DOOR: f64 = 1.0;
    let count = (side / 10.0).round().max(2.0) as u32;
    let pitch = side / f64::from(count);
    let (inset, lane) = (WALL / 2.0 + LARGE_RADIUS, DOOR / 2.0 - LARGE_RADIUS);
    let (mut free, mut parking) = (Vec::new(), Vec::new());
    for (column, row) in (0..count).flat_map(|column| (0..count).map(move |row| (column, row))) {
        let centre = Point::new(f64::from(column) + 0.5, f64::from(row) + 0.5) * pitch;
        free.push(square(centre, pitch / 2.0 - inset));
        parking.push(square(centre, pitch / 2.0 - inset - 1.0));
        // Doors alternate sides, so that no straight line runs through a row of them.
        let door = centre + Point::repeat(if (column + row) % 2 == 0 { pitch } else { -pitch } / 5.0);
        let wall = centre + Point::repeat(pitch / 2.0);
        if column + 1 < count {
            free.push(spanning([wall.x - inset, wall.x + inset], [door.y - lane, door.y + lane]));
        }
        if row + 1 < count {
            free.push(spanning([door.x - lane, door.x + lane], [wall.y - inset, wall.y + inset]));
        }
    }
    Layout::large(free, parking)
}
