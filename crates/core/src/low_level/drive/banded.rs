//! Symmetric, positive definite systems whose entries lie near the diagonal.

use std::ops::Range;

/// The entries of a row from the diagonal leftwards: four control points of two coordinates each.
pub(super) const BAND: usize = 8;

/// `matrix · x = right`. Entry `k` of row `i` is in column `i - k`.
#[derive(Clone, Debug, Default)]
pub(super) struct Banded {
    pub matrix: Vec<[f64; BAND]>,
    pub right: Vec<f64>,
}

impl Banded {
    pub fn zeros(size: usize) -> Self {
        Self { matrix: vec![[0.0; BAND]; size], right: vec![0.0; size] }
    }

    /// Makes this a copy of `other`, in the room that it has.
    pub fn copy_from(&mut self, other: &Self) {
        self.matrix.clone_from(&other.matrix);
        self.right.clone_from(&other.right);
    }

    /// Adds the cost `weight × (row · x - target)²`, where `row` begins at the unknown `first`.
    #[inline(always)]
    pub fn add_square<const N: usize>(&mut self, first: usize, row: &[f64; N], target: f64, weight: f64) {
        let matrix = &mut self.matrix[first..][..N];
        for i in 0..N {
            let scaled = weight * row[i];
            for k in 0..=i {
                matrix[i][k] += scaled * row[i - k];
            }
        }
        if target != 0.0 {
            self.right[first..]
                .iter_mut()
                .zip(row)
                .for_each(|(right, entry)| *right += weight * entry * target);
        }
    }

    /// Solves for the unknowns in `free`, which does not begin at 0, with all others at zero. It takes time in
    /// proportion to their number, and leaves the answer in `right`.
    pub fn solve(&mut self, free: Range<usize>) {
        self.factorise(free.clone());
        self.substitute(free);
    }

    /// Replaces the matrix by its LDLᵀ factors, with the pivots inverted.
    fn factorise(&mut self, free: Range<usize>) {
        // A pivot whose inverse is zero takes an unknown out of the system.
        self.matrix[..free.start].fill([0.0; BAND]);
        for i in free {
            let (mut row, mut scaled) = (self.matrix[i], [0.0; BAND]);
            for k in (1..BAND).rev() {
                let above = &self.matrix[i.saturating_sub(k)];
                scaled[k] = (k + 1..BAND).rev().fold(row[k], |sum, j| sum - scaled[j] * above[j - k]);
                row[k] = scaled[k] * above[0];
                row[0] -= scaled[k] * row[k];
            }
            row[0] = if row[0] > f64::EPSILON * self.matrix[i][0] { row[0].recip() } else { 0.0 };
            self.matrix[i] = row;
        }
    }

    /// Solves for `right` with the factors.
    fn substitute(&mut self, free: Range<usize>) {
        self.right[..free.start].fill(0.0);
        self.right[free.end..].fill(0.0);
        for i in free.clone() {
            let above = (1..BAND).rev().map(|k| self.matrix[i][k] * self.right[i.saturating_sub(k)]);
            self.right[i] = above.fold(self.right[i], |rest, term| rest - term);
        }
        for i in free.clone().rev() {
            let below = (1..BAND.min(free.end - i)).map(|k| self.matrix[i + k][k] * self.right[i + k]);
            self.right[i] = self.right[i] * self.matrix[i][0] - below.sum::<f64>();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn least_squares_that_can_all_be_met_are_met() {
        let mut rng = fastrand::Rng::with_seed(1);
        let truth: Vec<f64> = (0..30).map(|i| if (3..26).contains(&i) { rng.f64() } else { 0.0 }).collect();
        let mut system = Banded::zeros(30);
        for first in (0..=30 - BAND).cycle().take(200) {
            let row: [f64; BAND] = std::array::from_fn(|_| rng.f64() - 0.5);
            system.add_square(first, &row, row.iter().zip(&truth[first..]).map(|(a, b)| a * b).sum(), 2.0);
        }
        system.solve(3..26);
        assert!(system.right.iter().zip(&truth).all(|(found, truth)| (found - truth).abs() < 1e-9));
    }
}
