//! Seeded random floors, and the slow, plain geometry that judges what is made of them.

use fastrand::Rng;
use nalgebra::Rotation2;
use stgcs_planner::{Cell, MapLayout, OccupancyMap, Point, Region};

/// 300 floors, or as many as `STGCS_TEST_FLOORS` asks for.
pub fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("STGCS_TEST_FLOORS").map_or(300, |count| count.parse().unwrap())
}

/// A random map and a radius: speckle, blocks, slanted walls and discs, placed anywhere in the world.
pub fn random_floor(seed: u64) -> (OccupancyMap, f64) {
    let mut rng = Rng::with_seed(seed);
    let resolution = [0.05, 0.03, 0.1, 1.0, f64::from(0.05_f32), 0.0504][rng.usize(..6)];
    let mut layout = MapLayout::new(rng.usize(1..72), rng.usize(1..72), resolution);
    layout.origin = [[0.0, 0.0], [-12.3, 7.7], [4.5e5, 5.4e6]][rng.usize(..3)].into();
    layout.yaw = if rng.bool() { 0.0 } else { 7.0 * rng.f64() };

    let somewhere =
        |rng: &mut Rng| Point::new(rng.f64() * layout.width as f64, rng.f64() * layout.height as f64);
    let shape = |rng: &mut Rng| {
        let turn = Rotation2::new(if rng.bool() { 0.0 } else { 3.2 * rng.f64() });
        (somewhere(rng), turn, Point::new(0.5 + 25.0 * rng.f64(), 0.5 + 6.0 * rng.f64().powi(2)), rng.bool())
    };
    let shapes: Vec<_> = (0..rng.usize(..8)).map(|_| shape(&mut rng)).collect();
    let speckle = [0.0, 0.0, 0.002, 0.01, 0.05, 0.3][rng.usize(..6)];
    let raggedness = [0.0, 2.0][rng.usize(..2)];
    let radius = match rng.usize(..4) {
        0 => rng.usize(..12) as f64 / 2.0,
        1 => rng.f64(),
        2 => 4.0 * rng.f64(),
        _ => 10.0 * rng.f64(),
    };
    let map = OccupancyMap::from_fn(layout, |column, row| {
        let cell = Point::new(column as f64, row as f64) + Point::new(rng.f64(), rng.f64()) * raggedness;
        rng.f64() < speckle
            || shapes.iter().any(|(centre, turn, size, is_round)| {
                let offset = (turn * (cell - centre)).component_div(size);
                (if *is_round { offset.norm() } else { offset.amax() }) < 1.0
            })
    });
    (map.unwrap(), radius * resolution)
}

/// A map's blocked cells, and the ring of cells around it, by their lower left corners.
pub struct Blocks {
    layout: MapLayout,
    corners: Vec<Point>,
}

impl Blocks {
    pub fn of(map: &OccupancyMap) -> Self {
        let layout = *map.layout();
        let cells =
            (-1..=layout.width as isize).flat_map(|x| (-1..=layout.height as isize).map(move |y| (x, y)));
        let blocked = cells.filter(|&(x, y)| map.cell(x as usize, y as usize) != Cell::Free);
        Self { layout, corners: blocked.map(|(x, y)| Point::new(x as f64, y as f64)).collect() }
    }

    /// A point of the map, in the world. Half of them are on the lines and corners of the cells.
    pub fn random_point(&self, rng: &mut Rng) -> Point {
        let MapLayout { width, height, resolution, origin, yaw, .. } = self.layout;
        let cells = Point::new(rng.f64() * width as f64, rng.f64() * height as f64);
        let cells = if rng.bool() { cells } else { (cells * 2.0).map(f64::round) / 2.0 };
        origin + Rotation2::new(yaw) * cells * resolution
    }

    /// The distance in metres from a point, a segment or a convex polygon to the nearest block.
    pub fn clearance(&self, shape: &[Point]) -> f64 {
        let MapLayout { resolution, origin, yaw, .. } = self.layout;
        let shape: Vec<Point> =
            shape.iter().map(|point| Rotation2::new(-yaw) * (point - origin) / resolution).collect();
        let (low, high) =
            shape.iter().fold((shape[0], shape[0]), |(low, high), at| (low.inf(at), high.sup(at)));
        let nearer = |least: f64, corner: &Point| {
            let apart = (corner - high).sup(&(low - corner.add_scalar(1.0))).max();
            let square =
                [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|step| corner + Point::from(step));
            if apart >= least { least } else { least.min(distance(&shape, &square)) }
        };
        self.corners.iter().fold(f64::INFINITY, nearer) * resolution
    }
}

pub fn edges(corners: &[Point]) -> impl Iterator<Item = (Point, Point)> + '_ {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

pub fn nearest_on_edge((from, to): (Point, Point), point: &Point) -> Point {
    let along = (point - from).dot(&(to - from)) / (to - from).norm_squared().max(f64::MIN_POSITIVE);
    from.lerp(&to, along.clamp(0.0, 1.0))
}

/// How far apart two convex shapes are along the best of their edges' normals: negative if they overlap.
pub fn separation(one: &[Point], other: &[Point]) -> f64 {
    let beyond = |(from, to): (Point, Point), shape: &[Point]| {
        shape.iter().map(|at| (at - from).perp(&(to - from).normalize())).fold(f64::INFINITY, f64::min)
    };
    let sides =
        |shape, rest| edges(shape).filter(|(from, to)| from != to).map(move |edge| beyond(edge, rest));
    sides(one, other).chain(sides(other, one)).fold(f64::NEG_INFINITY, f64::max)
}

fn distance(one: &[Point], other: &[Point]) -> f64 {
    if separation(one, other) <= 0.0 {
        return 0.0;
    }
    let least = |corners: &[Point], shape: &[Point]| {
        corners
            .iter()
            .flat_map(|at| edges(shape).map(move |edge| (nearest_on_edge(edge, at) - at).norm()))
            .fold(f64::INFINITY, f64::min)
    };
    least(one, other).min(least(other, one))
}

pub fn area(region: &Region) -> f64 {
    let corners = region.vertices();
    edges(corners).map(|(from, to)| (from - corners[0]).perp(&(to - corners[0]))).sum::<f64>() / 2.0
}
