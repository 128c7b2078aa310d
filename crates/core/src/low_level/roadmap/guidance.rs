//! Costs that steer traffic into lanes, learnt from the way that robots have lately gone.
//!
//! A robot that drives against the stream holds up others, most of them robots that have yet to be planned. So a move
//! costs more where many go another way. One-way lanes then form by themselves, and crowded passages are spared.
//! This is traffic flow optimisation (Chen et al., arXiv 2308.11234), on a field in place of a grid's edges.
//!
//! A move also costs the time that a robot is expected to lose there to walkers, so routes go round where many people walk.
//!
//! No lanes form on a floor that has jammed, since nothing flows. Its [one-lane aisles](super::lanes) are then made one-way.

use std::sync::Arc;

use super::{Lanes, Lattice};
use crate::geometry::{Bounds, Point};
use crate::low_level::tuning::guidance::{
    BEND, CONTRAFLOW, CROWDING, GIVING_WAY, MEMORY, MOST_DELAY, MOST_SQUARES_A_SIDE, NOTABLE_DELAY,
    QUIET_START, SAMPLES,
};
use crate::low_level::tuning::lanes::{JAMMED, LASTING, WRONG_WAY};

/// The traffic through one square, in robots a second.
#[derive(Clone, Copy, Debug, Default)]
struct Flow {
    /// In all directions together.
    total: f32,
    /// The sum of their directions.
    net: [f32; 2],
    /// The walkers a second, in all directions together.
    walkers: f32,
    /// The seconds that a robot is expected to lose to them as it crosses the square.
    delay: f32,
}

/// The robots of a fleet, on average.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Typical {
    /// The seconds for which one that drives by takes up a place.
    pub passing: f64,
    pub radius: f64,
    pub speed: f64,
}

/// The traffic on a floor, in squares around the points of its lattice.
#[derive(Clone, Debug)]
pub(crate) struct Guidance {
    corner: Point,
    width: f64,
    columns: usize,
    rows: usize,
    squares: Vec<Flow>,
    /// The seconds that have been observed, each counted as much as is still remembered of it.
    observed: f64,
    /// The costs of a square at one robot a second: against the stream, and in any direction.
    contraflow: f32,
    crowding: f32,
    robot: Typical,
    /// Whether walkers cost a robot much anywhere.
    has_walkers: bool,
    /// The directions of the one-lane aisles, once the fleet has been stuck anywhere.
    lanes: Option<Arc<Lanes>>,
    /// While one-lane aisles are one-way, when that is to end.
    one_way_until: Option<f64>,
}

impl Guidance {
    /// A floor on which nothing has moved, for robots like this one.
    pub fn new(floor: Bounds, lattice: &Lattice, robot: Typical) -> Self {
        let width = lattice.spacing.max(floor.size().max() / MOST_SQUARES_A_SIDE);
        let first = lattice.offset - Point::repeat(width / 2.0);
        let corner = first + ((floor.min - first) / width).map(f64::floor) * width;
        let [columns, rows] = (floor.max - corner).map(|side| (side / width) as usize + 1).into();
        let [contraflow, crowding] = [CONTRAFLOW, CROWDING].map(|it| (it * robot.passing.powi(3)) as f32);
        Self {
            corner,
            width,
            columns,
            rows,
            squares: vec![Flow::default(); columns * rows],
            observed: QUIET_START,
            contraflow,
            crowding,
            robot,
            has_walkers: false,
            lanes: None,
            one_way_until: None,
        }
    }

    /// Takes in the straight `moves` that all the robots make in some `seconds`, and the `walks` of people.
    pub fn observe(
        &mut self,
        seconds: f64,
        moves: impl Iterator<Item = (Point, Point)>,
        walks: impl Iterator<Item = (Point, Point)>,
    ) {
        let before = self.observed * (-seconds / MEMORY).exp();
        self.observed = before + seconds;
        let kept = (before / self.observed) as f32;
        for Flow { total, net, walkers, .. } in &mut self.squares {
            (*total, *net, *walkers) = (*total * kept, net.map(|it| it * kept), *walkers * kept);
        }
        for (from, to) in moves {
            let (step, squares) = self.along(from, to);
            let step = step / self.width / self.observed;
            for square in squares.collect::<Vec<_>>() {
                let Flow { total, net, .. } = &mut self.squares[square];
                *total += step.norm() as f32;
                *net = [net[0] + step.x as f32, net[1] + step.y as f32];
            }
        }
        walks.for_each(|(from, to)| self.add_walk(from, to));
        // A robot meets those who pass within its own width of it, and gets on only in a gap among them.
        let (met, crossing) = (4.0 * self.robot.radius / self.width, self.width / self.robot.speed);
        for flow in self.squares.iter_mut().filter(|it| it.walkers > 0.0) {
            let waiting = (GIVING_WAY * met * f64::from(flow.walkers)).exp_m1();
            flow.delay = (crossing * waiting.min(MOST_DELAY)) as f32;
        }
        self.has_walkers = self.squares.iter().any(|it| f64::from(it.delay) > NOTABLE_DELAY * crossing);
    }

    /// Makes one-lane aisles one-way for a while if they have jammed. Of a fleet of so many `robots`, some are `stuck` at these
    /// places. `lanes` works out the aisles' directions.
    pub fn regulate(&mut self, now: f64, robots: usize, stuck: &[Point], lanes: impl FnOnce() -> Lanes) {
        let is_a_jam = |count: usize| count as f64 > JAMMED * robots as f64;
        if is_a_jam(stuck.len()) {
            let lanes = self.lanes.get_or_insert_with(|| Arc::new(lanes()));
            if is_a_jam(stuck.iter().filter(|&&it| lanes.cover(it)).count()) {
                self.one_way_until = Some(now + LASTING);
            }
        }
        self.one_way_until.take_if(|it| now >= *it);
    }

    /// The directions of the one-lane aisles, while those are one-way.
    #[inline]
    pub fn one_way(&self) -> Option<&Arc<Lanes>> {
        self.one_way_until.and(self.lanes.as_ref())
    }

    /// Whether a straight move is worth a bend, since the way round is `known` to cost less. Among robots alone a bend gains too
    /// little, and the costs only choose between passages.
    #[inline]
    pub fn is_worth_a_bend(&self, from: Point, to: Point, known: f64) -> bool {
        self.has_walkers && self.cost(from, to) > known + BEND
    }

    /// Counts a walk in three lines abreast, since the next person will not take quite the same way.
    fn add_walk(&mut self, from: Point, to: Point) {
        let Some(way) = (to - from).try_normalize(0.0) else { return };
        for side in [-1.0, 0.0, 1.0] {
            let aside = Point::new(-way.y, way.x) * side * self.width;
            let (step, squares) = self.along(from + aside, to + aside);
            let share = (step.norm() / self.width / self.observed / 3.0) as f32;
            for square in squares.collect::<Vec<_>>() {
                self.squares[square].walkers += share;
            }
        }
    }

    /// The seconds by which a straight move is expected to hold up the traffic, or to be held up by walkers.
    #[inline]
    pub fn cost(&self, from: Point, to: Point) -> f64 {
        let (step, squares) = self.along(from, to);
        let (length, step) = (step.norm() as f32, [step.x as f32, step.y as f32]);
        let wrong_way =
            self.one_way().map_or(0.0, |it| WRONG_WAY * it.wrong_way(from, to) / self.robot.speed);
        let cost = |square: usize| {
            let Flow { total, net, delay, .. } = self.squares[square];
            let against = (total * length - net[0] * step[0] - net[1] * step[1]).max(0.0) / 2.0;
            total * (self.contraflow * against + self.crowding * total * length) + delay * length
        };
        f64::from(squares.map(cost).sum::<f32>()) / self.width + wrong_way
    }

    /// A move in equal steps: one step, and the square in which the middle of each lies.
    #[inline]
    fn along(&self, from: Point, to: Point) -> (Point, impl Iterator<Item = usize> + '_) {
        let steps = ((to - from).norm() * SAMPLES / self.width).ceil().max(1.0);
        let step = (to - from) / steps;
        let (first, stride) = ((from + step / 2.0 - self.corner) / self.width, step / self.width);
        let square = move |number: i32| {
            let place = first + stride * f64::from(number);
            let [column, row] = [place.x, place.y].map(|it| it as u32 as usize);
            row.min(self.rows - 1) * self.columns + column.min(self.columns - 1)
        };
        (step, (0..steps as i32).map(square))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{FreeSpace, Region};
    use crate::low_level::Roadmap;

    #[test]
    fn aisles_are_one_way_from_a_jam_in_them_until_a_while_after_it() {
        let ring =
            [[[0., 0.], [9., 0.2]], [[0., 0.], [0.2, 6.]], [[0., 5.8], [9., 6.]], [[8.8, 0.], [9., 6.]]];
        let space = FreeSpace::new(ring.map(|[a, b]| Region::rectangle(a.into(), b.into()).unwrap()).into());
        let lattice = Lattice { spacing: 1.0, offset: Point::zeros(), standoff: 0.0 };
        let roadmap = Roadmap::new::<()>(&space, lattice, &|| Ok(())).unwrap();
        let mut guidance =
            Guidance::new(space.bounds(), &lattice, Typical { passing: 1.0, radius: 0.35, speed: 1.0 });
        let (in_aisle, elsewhere) = (Point::new(4.0, 0.1), Point::new(4.0, 3.0));
        let moments = [
            (0.0, 2, in_aisle),
            (1.0, 9, elsewhere),
            (2.0, 3, in_aisle),
            (1.0 + LASTING, 2, in_aisle),
            (2.0 + LASTING, 2, in_aisle),
        ];
        let is_one_way = moments.map(|(now, count, place)| {
            guidance.regulate(now, 10, &vec![place; count], || Lanes::new(&space, &roadmap, 0.35));
            guidance.one_way().is_some()
        });
        assert_eq!(is_one_way, [false, false, true, true, false]);
    }

    #[test]
    fn a_move_costs_the_time_that_it_loses_to_walkers_until_they_are_forgotten() {
        let floor = Bounds::around([Point::zeros(), Point::new(20.0, 20.0)]);
        let lattice = Lattice { spacing: 1.0, offset: Point::zeros(), standoff: 0.0 };
        let mut guidance = Guidance::new(floor, &lattice, Typical { passing: 1.0, radius: 0.25, speed: 2.0 });
        // The walks begin at different places, so that their samples fall evenly on the squares.
        let walk = |number: u32| {
            let start = Point::new(f64::from(number % 8) / 8.0 / SAMPLES, 5.0);
            (start, start + Point::new(18.0, 0.0))
        };
        let cost = |guidance: &Guidance, y: f64| guidance.cost(Point::new(5.0, y), Point::new(15.0, y));
        // One walker in 2 s, spread over 3 m, of which a robot meets those in 1 m.
        (0..1_000).for_each(|it| guidance.observe(2.0, std::iter::empty(), [walk(it)].into_iter()));
        let expected = 5.0 * (GIVING_WAY / 6.0).exp_m1();
        assert!((cost(&guidance, 5.0) / expected - 1.0).abs() < 0.02, "{}", cost(&guidance, 5.0));
        assert_eq!(cost(&guidance, 8.0), 0.0);
        (0..500).for_each(|_| guidance.observe(2.0, std::iter::empty(), std::iter::empty()));
        assert!(cost(&guidance, 5.0) < 0.01);
    }
}
