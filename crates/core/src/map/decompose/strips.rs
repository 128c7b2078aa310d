//! Where a disc fits, strip by horizontal strip.
//!
//! A sweep from the bottom row up knows the nearest blocked cell below and above in each column. One that is
//! `gap` away rules out a chord of the disc's circle to either side of the column. The cost is one pass over
//! the cells for any radius, and the memory is that of one row.

use crate::geometry::tolerance::CELL_STEP;
use crate::map::bit_grid::BitGrid;

/// An interval of x.
pub(super) type Span = (f64, f64);

/// A sweep over the rows of a grid.
pub(super) struct Sweep<'a> {
    blocked: &'a BitGrid,
    radius: f64,
    /// For each column, the top of the nearest blocked cell under the row.
    floors: Vec<u32>,
    /// For each column, the bottom of the nearest blocked cell in or over the row.
    ceilings: Vec<u32>,
    /// The row's columns that have a blocked cell within the radius, in order.
    runs: Vec<ColumnRun>,
}

/// Neighbouring columns whose floors and ceilings are equally far from the bottom of the row.
struct ColumnRun {
    columns: (usize, usize),
    /// How far down the floor is, and how far up the ceiling.
    room: (u32, u32),
}

impl<'a> Sweep<'a> {
    pub fn new(blocked: &'a BitGrid, radius: f64) -> Self {
        let ceilings = (0..blocked.width).map(|column| ceiling(blocked, column, 0)).collect();
        Self { blocked, radius, floors: vec![0; blocked.width], ceilings, runs: Vec::new() }
    }

    /// Moves to a row. They must be taken in order, from 0.
    pub fn enter(&mut self, row: usize) {
        let (level, far) = (row as u32, self.radius.ceil() as u32 + 1);
        self.runs.clear();
        for (column, (floor, above)) in self.floors.iter_mut().zip(&mut self.ceilings).enumerate() {
            if *above < level {
                (*floor, *above) = (level, ceiling(self.blocked, column, row));
            }
            let room =
                if *above == level { (0, 0) } else { ((level - *floor).min(far), (*above - level).min(far)) };
            match self.runs.last_mut() {
                _ if room == (far, far) => {}
                Some(run) if run.room == room && run.columns.1 == column => run.columns.1 += 1,
                _ => self.runs.push(ColumnRun { columns: (column, column + 1), room }),
            }
        }
    }

    /// The x at which the disc fits at every height from `bottom` to `top`, as fractions of the row.
    pub fn fits_throughout(&self, bottom: f64, top: f64) -> Vec<Span> {
        self.fits(bottom, top)
    }

    /// Spans that hold each x at which the disc fits at some height from `bottom` to `top`.
    pub fn fits_somewhere(&self, bottom: f64, top: f64) -> Vec<Span> {
        self.fits(top, bottom)
    }

    /// The x at which the disc clears the floors from one height, and the ceilings from another.
    fn fits(&self, over_floor: f64, under_ceiling: f64) -> Vec<Span> {
        let mut ruled_out = vec![(f64::NEG_INFINITY, self.radius)];
        let mut rule_out = |mut span: Span| {
            while let Some(last) = ruled_out.pop_if(|last| last.1 >= span.0) {
                span = (span.0.min(last.0), span.1.max(last.1));
            }
            ruled_out.push(span);
        };
        for &ColumnRun { columns, room: (down, up) } in &self.runs {
            let gap = (f64::from(down) + over_floor).min(f64::from(up) - under_ceiling).max(0.0);
            if gap < self.radius {
                let half_chord = ((self.radius.powi(2) - gap * gap).sqrt() / CELL_STEP).ceil() * CELL_STEP;
                rule_out((columns.0 as f64 - half_chord, columns.1 as f64 + half_chord));
            }
        }
        rule_out((self.blocked.width as f64 - self.radius, f64::INFINITY));
        ruled_out.windows(2).map(|pair| (pair[0].1, pair[1].0)).collect()
    }
}

/// The first row from `row` up that is blocked in this column, or else the grid's height.
fn ceiling(blocked: &BitGrid, column: usize, row: usize) -> u32 {
    (row..blocked.height).find(|&row| blocked.get(column, row)).unwrap_or(blocked.height) as u32
}
