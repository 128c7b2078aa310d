//! The convex pieces of a site's zones, in a grid. The searches ask about every move, so that must be quick.

use std::ops::RangeInclusive;

use crate::geometry::{Bounds, Convex, Point, span_behind};

pub(super) struct Piece {
    /// Its zone's place in the site.
    pub zone: usize,
    pub convex: Convex,
    bounds: Bounds,
    /// The column and the row of the first cell that it is in.
    first_cell: [usize; 2],
    /// A corner and the outward normal of each side.
    sides: Vec<(Point, Point)>,
}

impl Piece {
    /// The fractions of a move between which it is inside, if each side is moved out by `slack`.
    #[inline]
    pub fn span(&self, way: (Point, Point), slack: f64) -> Option<(f64, f64)> {
        span_behind(self.sides.iter().copied(), way, slack)
    }
}

pub(super) struct Pieces {
    pub all: Vec<Piece>,
    origin: Point,
    cells_a_metre: f64,
    /// The number of columns and of rows.
    counts: [usize; 2],
    /// The pieces whose boxes meet each cell.
    cells: Vec<Vec<usize>>,
}

impl Pieces {
    /// Each comes with its zone's place.
    pub fn new(pieces: Vec<(usize, Convex)>) -> Self {
        let boxes: Vec<Bounds> = pieces.iter().map(|it| it.1.bounds()).collect();
        let corners = boxes.iter().flat_map(|it| [it.min, it.max]).chain(boxes.is_empty().then(Point::zeros));
        let (whole, count) = (Bounds::around(corners), boxes.len().max(1) as f64);
        // With cells of this size, there are only a few of them and a few entries for each piece.
        let usual = (boxes.iter().map(|it| it.size().max().powi(2)).sum::<f64>() / count).sqrt();
        let side = usual.max(whole.size().max() / count.sqrt()).max(f64::EPSILON);
        let counts = [0, 1].map(|axis| (whole.size()[axis] / side) as usize + 1);
        let cells = vec![Vec::new(); counts[0] * counts[1]];
        let mut grid =
            Self { all: Vec::new(), origin: whole.min, cells_a_metre: side.recip(), counts, cells };
        for ((zone, convex), bounds) in pieces.into_iter().zip(boxes) {
            let [columns, rows] = grid.cells_of(bounds);
            for row in rows.clone() {
                columns.clone().for_each(|column| grid.cells[row * counts[0] + column].push(grid.all.len()));
            }
            let side =
                |(from, to): (Point, Point)| (from, Point::new(to.y - from.y, from.x - to.x).normalize());
            let (first_cell, sides) = ([*columns.start(), *rows.start()], convex.edges().map(side).collect());
            grid.all.push(Piece { zone, convex, bounds, first_cell, sides });
        }
        grid
    }

    #[inline]
    fn cells_of(&self, Bounds { min, max }: Bounds) -> [RangeInclusive<usize>; 2] {
        let cell = |point: Point, axis: usize| {
            (((point[axis] - self.origin[axis]) * self.cells_a_metre) as usize).min(self.counts[axis] - 1)
        };
        [cell(min, 0)..=cell(max, 0), cell(min, 1)..=cell(max, 1)]
    }

    /// Shows `visit` each piece whose box meets `query`, once.
    #[inline]
    pub fn meeting<'a>(&'a self, query: Bounds, mut visit: impl FnMut(&'a Piece)) {
        let [columns, rows] = self.cells_of(query);
        for row in rows.clone() {
            for column in columns.clone() {
                for piece in self.cells[row * self.counts[0] + column].iter().map(|&it| &self.all[it]) {
                    let is_first = [column, row]
                        == [
                            piece.first_cell[0].max(*columns.start()),
                            piece.first_cell[1].max(*rows.start()),
                        ];
                    if is_first && piece.bounds.meets(&query) {
                        visit(piece);
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_grid_finds_each_piece_that_a_box_meets_once() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = |size: f64| {
            let corner = Point::new(random.f64(), random.f64()) * 40.0 - Point::repeat(20.0);
            [
                corner,
                corner + Point::x() * size * (0.1 + random.f64()),
                corner + Point::y() * size * (0.1 + random.f64()),
            ]
        };
        let pieces = Pieces::new(
            (0..200).map(|it| (it, Convex::hull(draw(if it % 50 == 0 { 20.0 } else { 1.0 })))).collect(),
        );
        for size in (1..200).map(|it| f64::from(it) / 8.0) {
            let (query, mut found) = (Bounds::around(draw(size)).grown(size / 9.0), Vec::new());
            pieces.meeting(query, |it| found.push(it.zone));
            found.sort_unstable();
            assert_eq!(
                found,
                pieces.all.iter().filter(|it| it.bounds.meets(&query)).map(|it| it.zone).collect::<Vec<_>>()
            );
        }
    }
}
