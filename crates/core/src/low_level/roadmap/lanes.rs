//! A direction for each aisle in which two robots cannot pass.
//!
//! Parallel aisles take turns, as the one-way streets of a town do. That alone may lead into a corner from both sides. So it
//! is taken as a flow, of which only the part that circulates is kept. That part leaves every crossing that it enters, so
//! no place is cut off. None of it goes into a dead end or through an only door, and those stay two-way.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4};

use rustc_hash::FxHashMap;

use super::Roadmap;
use crate::geometry::{FreeSpace, Point, tolerance, unit};
use crate::low_level::tuning::lanes::{
    ALIGNED, CROSSING, LEAST_FLOW, MOST_SWEEPS, MOST_VISITS, OVERRELAXATION, ROUNDS,
};
use crate::sorting::sort_by_number;

/// A link of the roadmap, from one vertex to another.
type Link = [u32; 2];

/// The directions of a floor's one-lane aisles, over the whole width of each.
#[derive(Debug, Default)]
pub(crate) struct Lanes {
    /// The robots' radius, which is also the width of a square.
    radius: f64,
    /// For each square that such an aisle touches, the direction of the aisle along each axis, or zero if there is none.
    squares: FxHashMap<[i32; 2], [Point; 2]>,
}

impl Lanes {
    /// The lanes for robots of this `radius`.
    pub fn new(space: &FreeSpace, roadmap: &Roadmap, radius: f64) -> Self {
        let mut lanes = Self { radius, squares: FxHashMap::default() };
        for [from, to] in one_way_links(space, roadmap, radius) {
            let way = (to - from).normalize();
            let step = Point::new(-way.y, way.x) * radius / 2.0;
            for (middle, step) in lanes.along(from, to).flat_map(|it| [(it, step), (it, -step)]) {
                // A link may run along one wall, and the other is less than a robot's width away.
                let abreast = |steps: i32| middle + step * f64::from(steps);
                let free =
                    (1..4).take_while(|&it| space.admits(middle, abreast(it), tolerance::TOUCH)).count();
                for place in (0..=free as i32 + 1).map(abreast) {
                    lanes.squares.entry(lanes.square(place)).or_default()[way.iamax()] += way;
                }
            }
        }
        lanes.squares.values_mut().flatten().for_each(|it| *it = it.try_normalize(0.5).unwrap_or_default());
        lanes
    }

    /// Whether a place is in a one-way aisle.
    pub fn cover(&self, place: Point) -> bool {
        self.at(place).next().is_some()
    }

    /// The metres of a straight move that go against an aisle's direction.
    pub fn wrong_way(&self, from: Point, to: Point) -> f64 {
        let (way, length) = (to - from, (to - from).norm());
        let is_against = |place: &Point| self.at(*place).any(|lane| lane.dot(&way) < -FRAC_1_SQRT_2 * length);
        let places = self.along(from, to);
        length / places.len() as f64 * places.filter(is_against).count() as f64
    }

    /// Whether a robot that stands at a place may be in the way of one that comes out of another one-way aisle.
    pub fn blocks_a_crossing(&self, place: Point) -> bool {
        let around = (0..8).map(|it| place + unit(f64::from(it) * FRAC_PI_4) * CROSSING * self.radius);
        let lanes: Vec<Point> = around.chain([place]).flat_map(|it| self.at(it)).collect();
        lanes.iter().any(|a| lanes.iter().any(|b| a.dot(b).abs() < ALIGNED))
    }

    fn at(&self, place: Point) -> impl Iterator<Item = Point> + use<'_> {
        self.squares
            .get(&self.square(place))
            .into_iter()
            .flatten()
            .copied()
            .filter(|it| *it != Point::zeros())
    }

    /// The middles of the equal parts of a move, which are no longer than a square is wide.
    fn along(&self, from: Point, to: Point) -> impl ExactSizeIterator<Item = Point> + use<> {
        let parts = ((to - from).norm() / self.radius).ceil().max(1.0);
        (0..parts as u32).map(move |part| from.lerp(&to, (f64::from(part) + 0.5) / parts))
    }

    fn square(&self, place: Point) -> [i32; 2] {
        (place / self.radius).map(|it| it.floor() as i32).into()
    }
}

/// The links beside which robots of this `radius` have no room to pass, each from where it is to be entered.
fn one_way_links(space: &FreeSpace, roadmap: &Roadmap, radius: f64) -> Vec<[Point; 2]> {
    let ends = |link: Link| link.map(|it| roadmap.position(it));
    let has_room = |[from, to]: [Point; 2]| {
        let across = Point::new(from.y - to.y, to.x - from.x).normalize() * 2.0 * radius;
        let sides = [0.0, 0.5, 1.0].map(|share| from.lerp(&to, 0.5) - across * share);
        sides.into_iter().any(|side| space.admits(side, side + across, tolerance::TOUCH))
    };
    let links =
        (0..roadmap.size() as u32).flat_map(|from| roadmap.links(from).iter().map(move |&to| [from, to]));
    let narrow: Vec<Link> = links.filter(|&it| it[0] < it[1] && !has_room(ends(it))).collect();
    let mut streets: Vec<Link> =
        (0..2).flat_map(|axis| alternating(roadmap, &narrow, axis, radius)).collect();
    let mut flows = Vec::new();
    for _ in 0..ROUNDS {
        flows = circulation(roadmap, &streets);
        streets.iter_mut().zip(&flows).filter(|it| *it.1 < LEAST_FLOW).for_each(|(link, _)| link.reverse());
    }
    streets.into_iter().zip(flows).filter(|it| it.1.abs() > LEAST_FLOW).map(|it| ends(it.0)).collect()
}

/// Those `links` that run along an axis. Their rows take turns from both sides inwards, so that the outermost
/// of both axes make a ring.
fn alternating(roadmap: &Roadmap, links: &[Link], axis: usize, radius: f64) -> Vec<Link> {
    let way = |[from, to]: Link| roadmap.position(to) - roadmap.position(from);
    let row = |&link: &Link| (roadmap.position(link[0]) + way(link) / 2.0)[1 - axis];
    let mut links: Vec<Link> = links.iter().copied().filter(|&it| way(it).iamax() == axis).collect();
    sort_by_number(&mut links, row);
    let rows: Vec<&[Link]> = links.chunk_by(|a, b| row(b) - row(a) < radius).collect();
    let turned = |[from, to]: Link, number: usize| {
        let turn = if 2 * number < rows.len() { number } else { rows.len() - number };
        if (way([from, to])[axis] > 0.0) == (turn % 2 == axis) { [from, to] } else { [to, from] }
    };
    rows.iter().enumerate().flat_map(|(number, row)| row.iter().map(move |&it| turned(it, number))).collect()
}

/// How much circulates along each of the `streets`, if a flow of 1 is driven along all of them. The rest is the rise of a
/// potential. That is a Poisson problem, and is solved by successive over-relaxation.
fn circulation(roadmap: &Roadmap, streets: &[Link]) -> Vec<f64> {
    let (mut inflows, mut potential) = (vec![0.0; roadmap.size()], vec![0.0; roadmap.size()]);
    for &[from, to] in streets {
        inflows[from as usize] -= 1.0;
        inflows[to as usize] += 1.0;
    }
    for _ in 0..(MOST_VISITS / roadmap.size().max(1)).min(MOST_SWEEPS) {
        for (vertex, inflow) in inflows.iter().enumerate() {
            let links = roadmap.links(vertex as u32);
            let around: f64 = links.iter().map(|&it| potential[it as usize]).sum();
            potential[vertex] +=
                OVERRELAXATION * ((around + inflow) / links.len().max(1) as f64 - potential[vertex]);
        }
    }
    streets.iter().map(|&[from, to]| 1.0 - (potential[to as usize] - potential[from as usize])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Region;
    use crate::low_level::Lattice;

    /// The one-way links of a floor whose aisles are these boxes.
    fn links_of(boxes: impl IntoIterator<Item = [[f64; 2]; 2]>) -> Vec<[Point; 2]> {
        let aisle = |[low, high]: [[f64; 2]; 2]| {
            Region::rectangle(Point::from(low).add_scalar(-0.1), Point::from(high).add_scalar(0.1)).unwrap()
        };
        let space = FreeSpace::new(boxes.into_iter().map(aisle).collect());
        let lattice = Lattice { spacing: 1.0, offset: Point::zeros(), standoff: 0.0 };
        one_way_links(&space, &Roadmap::new::<()>(&space, lattice, &|| Ok(())).unwrap(), 0.35)
    }

    /// Aisles 3 m apart, with others across them 6 m apart.
    fn grid(rows: u32, columns: u32) -> impl Iterator<Item = [[f64; 2]; 2]> {
        let (right, top) = (6.0 * f64::from(columns - 1), 3.0 * f64::from(rows - 1));
        let along = (0..rows).map(|it| 3.0 * f64::from(it)).map(move |y| [[0.0, y], [right, y]]);
        along.chain((0..columns).map(|it| 6.0 * f64::from(it)).map(move |x| [[x, 0.0], [x, top]]))
    }

    /// The sign of the way in which the links within 0.6 m of a place lead along an axis, or 0 if there are none.
    fn way_at(links: &[[Point; 2]], place: [f64; 2], axis: usize) -> f64 {
        let near = links.iter().filter(|[from, to]| (from.lerp(to, 0.5) - Point::from(place)).norm() < 0.6);
        let signs: Vec<f64> = near.map(|[from, to]| (to - from)[axis].signum()).collect();
        assert!(signs.iter().all(|it| *it == signs[0]), "{place:?}");
        signs.first().copied().unwrap_or(0.0)
    }

    #[test]
    fn an_aisle_is_one_way_over_its_whole_width_wherever_the_lattice_lies() {
        for shift in (0..10).map(|it| Point::repeat(f64::from(it) / 10.0)) {
            let aisle = |[low, high]: [[f64; 2]; 2]| {
                Region::rectangle(Point::from(low) + shift, Point::from(high).add_scalar(0.6) + shift)
                    .unwrap()
            };
            let space = FreeSpace::new(grid(2, 2).map(aisle).collect());
            let lattice = Lattice { spacing: 1.0, offset: Point::zeros(), standoff: 0.0 };
            let lanes = Lanes::new(&space, &Roadmap::new::<()>(&space, lattice, &|| Ok(())).unwrap(), 0.35);
            for y in [0.0, 0.2, 0.4, 0.6] {
                let [west, east] = [2.0, 5.0].map(|x| Point::new(x, y) + shift);
                let wrong = [lanes.wrong_way(west, east), lanes.wrong_way(east, west)];
                assert_eq!(wrong.map(|it| (it * 100.0).round()), [0.0, 300.0], "{shift:?} {y}");
            }
            let blocks = [0.3, 3.3].map(|x| lanes.blocks_a_crossing(Point::new(x, 0.3) + shift));
            assert_eq!(blocks, [true, false], "{shift:?}");
        }
    }

    #[test]
    fn every_crossing_of_a_grid_can_be_reached_from_every_other() {
        for (rows, columns) in (2..8).flat_map(|rows| (2..6).map(move |columns| (rows, columns))) {
            let links = links_of(grid(rows, columns));
            let mut blocks = Vec::new();
            for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
                let (x, y) = (6.0 * f64::from(column), 3.0 * f64::from(row));
                let along = ((row, column + 1), way_at(&links, [x + 2.5, y], 0));
                let across = ((row + 1, column), way_at(&links, [x, y + 1.5], 1));
                for (next, way) in [along, across].into_iter().filter(|(it, _)| it.0 < rows && it.1 < columns)
                {
                    assert_ne!(way, 0.0, "{rows} by {columns}: {next:?}");
                    blocks.push(if way > 0.0 { [(row, column), next] } else { [next, (row, column)] });
                }
            }
            for (from, to) in [(0, 1), (1, 0)] {
                let mut reached = vec![(0, 0)];
                while let Some(block) =
                    blocks.iter().find(|it| reached.contains(&it[from]) && !reached.contains(&it[to]))
                {
                    reached.push(block[to]);
                }
                assert_eq!(reached.len() as u32, rows * columns, "{rows} by {columns}");
            }
        }
    }

    #[test]
    fn neighbouring_aisles_lead_opposite_ways_but_a_dead_end_and_a_hall_stay_two_way() {
        let links = links_of(grid(4, 2).chain([[[6.0, 3.0], [12.0, 3.0]], [[12.0, 0.0], [18.0, 9.0]]]));
        assert_eq!([0.0, 3.0, 6.0, 9.0].map(|y| way_at(&links, [2.5, y], 0)), [1.0, -1.0, 1.0, -1.0]);
        assert!(links.iter().all(|[from, to]| from.x.min(to.x) < 7.0), "{links:?}");
    }
}
