//! One bit for each cell.

use std::ops::Range;

const WORD: usize = u64::BITS as usize;

/// A grid of bits, each row packed into whole words.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct BitGrid {
    pub width: usize,
    pub height: usize,
    words: Vec<u64>,
}

impl BitGrid {
    /// A grid with no bit set.
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, height, words: vec![0; width.div_ceil(WORD) * height] }
    }

    fn word(&self, column: usize, row: usize) -> usize {
        row * self.width.div_ceil(WORD) + column / WORD
    }

    pub fn get(&self, column: usize, row: usize) -> bool {
        self.words[self.word(column, row)] >> (column % WORD) & 1 == 1
    }

    pub fn set(&mut self, column: usize, row: usize) {
        let word = self.word(column, row);
        self.words[word] |= 1 << (column % WORD);
    }

    pub fn clear(&mut self, column: usize, row: usize) {
        let word = self.word(column, row);
        self.words[word] &= !(1 << (column % WORD));
    }

    /// The runs of set bits in a row, cut off at the ends of `columns`.
    pub fn runs(&self, row: usize, mut columns: Range<usize>) -> impl Iterator<Item = Range<usize>> + '_ {
        std::iter::from_fn(move || {
            let start = self.find(true, row, columns.clone())?;
            columns.start = self.find(false, row, start..columns.end).unwrap_or(columns.end);
            Some(start..columns.start)
        })
    }

    /// The first of `columns` whose bit in this row is `value`.
    fn find(&self, value: bool, row: usize, columns: Range<usize>) -> Option<usize> {
        let mut column = columns.start;
        while column < columns.end {
            let word = self.words[self.word(column, row)];
            let ahead = (if value { word } else { !word }) >> (column % WORD);
            if ahead != 0 {
                return Some(column + ahead.trailing_zeros() as usize).filter(|&found| found < columns.end);
            }
            column += WORD - column % WORD;
        }
        None
    }

    /// The set bits as disjoint rectangles (columns, rows): equal runs of successive rows are joined.
    pub fn rectangles(&self) -> Vec<(Range<usize>, Range<usize>)> {
        let mut rectangles: Vec<(Range<usize>, Range<usize>)> = Vec::new();
        let mut growing: Vec<usize> = Vec::new();
        for row in 0..self.height {
            let below = std::mem::take(&mut growing);
            for run in self.runs(row, 0..self.width) {
                match below.binary_search_by_key(&run.start, |&id| rectangles[id].0.start) {
                    Ok(found) if rectangles[below[found]].0 == run => {
                        rectangles[below[found]].1.end += 1;
                        growing.push(below[found]);
                    }
                    _ => {
                        growing.push(rectangles.len());
                        rectangles.push((run, row..row + 1));
                    }
                }
            }
        }
        rectangles
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_cross_words_and_equal_runs_join_into_rectangles() {
        let mut grid = BitGrid::new(200, 3);
        for (row, columns) in [(0, 60..130), (0, 199..200), (1, 60..130), (2, 60..131)] {
            columns.for_each(|column| grid.set(column, row));
        }
        assert_eq!(grid.runs(0, 64..200).collect::<Vec<_>>(), [64..130, 199..200]);
        assert_eq!(grid.runs(0, 130..199).count(), 0);
        assert_eq!(grid.rectangles(), [(60..130, 0..2), (199..200, 0..1), (60..131, 2..3)]);
    }
}
