//! Costs that steer traffic into lanes, learnt from the way that robots have lately gone.
//!
//! A robot that drives against the stream holds up others, most of them robots that have yet to be planned. So a move
//! costs more where many go another way. One-way lanes then form by themselves, and crowded passages are spared.
//! This is traffic flow optimisation (Chen et al., arXiv 2308.11234), on a field in place of a grid's edges.

use super::Lattice;
use crate::geometry::{Bounds, Point};
use crate::low_level::tuning::guidance::{
    CONTRAFLOW, CROWDING, MEMORY, MOST_SQUARES_A_SIDE, QUIET_START, SAMPLES,
};

/// The traffic through one square, in robots a second.
#[derive(Clone, Copy, Debug, Default)]
struct Flow {
    /// In all directions together.
    total: f32,
    /// The sum of their directions.
    net: [f32; 2],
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
}

impl Guidance {
    /// A floor on which nothing has moved, for robots that each take so many seconds for `passing` a place.
    pub fn new(floor: Bounds, lattice: &Lattice, passing: f64) -> Self {
        let width = lattice.spacing.max(floor.size().max() / MOST_SQUARES_A_SIDE);
        let first = lattice.offset - Point::repeat(width / 2.0);
        let corner = first + ((floor.min - first) / width).map(f64::floor) * width;
        let [columns, rows] = (floor.max - corner).map(|side| (side / width) as usize + 1).into();
        let [contraflow, crowding] = [CONTRAFLOW, CROWDING].map(|it| (it * passing.powi(3)) as f32);
        Self {
            corner,
            width,
            columns,
            rows,
            squares: vec![Flow::default(); columns * rows],
            observed: QUIET_START,
            contraflow,
            crowding,
        }
    }

    /// Takes in the straight `moves` that all the robots make in some `seconds`.
    pub fn observe(&mut self, seconds: f64, moves: impl Iterator<Item = (Point, Point)>) {
        let before = self.observed * (-seconds / MEMORY).exp();
        self.observed = before + seconds;
        let kept = (before / self.observed) as f32;
        for Flow { total, net } in &mut self.squares {
            (*total, *net) = (*total * kept, net.map(|it| it * kept));
        }
        for (from, to) in moves {
            let (step, squares) = self.along(from, to);
            let step = step / self.width / self.observed;
            for square in squares.collect::<Vec<_>>() {
                let Flow { total, net } = &mut self.squares[square];
                *total += step.norm() as f32;
                *net = [net[0] + step.x as f32, net[1] + step.y as f32];
            }
        }
    }

    /// The seconds by which a straight move is expected to hold up the traffic.
    #[inline]
    pub fn cost(&self, from: Point, to: Point) -> f64 {
        let (step, squares) = self.along(from, to);
        let (length, step) = (step.norm() as f32, [step.x as f32, step.y as f32]);
        let cost = |square: usize| {
            let Flow { total, net } = self.squares[square];
            let against = (total * length - net[0] * step[0] - net[1] * step[1]).max(0.0) / 2.0;
            total * (self.contraflow * against + self.crowding * total * length)
        };
        f64::from(squares.map(cost).sum::<f32>()) / self.width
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
