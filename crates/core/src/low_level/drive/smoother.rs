//! Bends a polyline into a smooth curve, in the room that is there.
//!
//! The curve is a spline whose control points are evenly spaced in time. It minimises its squared acceleration,
//! which takes corners wide, plus its squared speed, which keeps it short. Walls and bodies are half-planes around
//! the curve as it is, so each round is a convex program: least squares, with the half-planes as stiff springs. Its
//! matrix is banded, so a round takes time in proportion to the curve's length.

use super::banded::{BAND, Banded};
use super::clearance::{HalfPlane, Passage, Surroundings};
use super::spline::Spline;
use super::tuning::smoother::{
    COLD_ROUNDS, NEGLIGIBLE, OUTLINE_ROUNDS, REVISIONS, ROUNDS, SETTLED, SPARSE_REVISIONS, STIFFEST,
    TRUST_GROWTH,
};
use crate::geometry::Point;

/// A spline to be smoothed. The first three and the last three control points stay where they are.
pub(super) struct Smoother<'a> {
    pub surroundings: &'a Surroundings<'a>,
    /// The weight of the squared speed against that of the squared acceleration, with one span as the unit of time.
    pub tension: f64,
    /// The tightest curve that the base can take at full speed, in metres.
    pub turning_radius: f64,
    /// No control point moves further than this in one round.
    pub trust: f64,
}

impl Smoother<'_> {
    /// Moves the spline's free control points. Before each round, `prepare` may set the ends anew, and gives the
    /// passage of each span.
    pub fn smooth(&self, spline: &mut Spline, mut prepare: impl FnMut(&mut Spline, usize) -> Vec<Passage>) {
        let size = 2 * spline.points.len();
        let (mut system, mut half_planes) = (Banded::default(), Vec::new());
        let (mut elastic, mut weights) = (Banded::zeros(size), vec![1.0; size / 2]);
        let mut trust = self.trust;
        for round in 0..if self.surroundings.blocks.is_some() { OUTLINE_ROUNDS } else { ROUNDS } {
            let passages = prepare(spline, round);
            self.surroundings.half_planes(spline, &passages, trust, &mut half_planes);
            self.elastic(&spline.points, &mut weights, &mut elastic);
            settle(&elastic, &half_planes, round >= COLD_ROUNDS, &mut system);
            let shift = |point: usize| Point::new(system.right[2 * point], system.right[2 * point + 1]);
            let furthest = (0..size / 2).map(|point| shift(point).norm()).fold(0.0, f64::max);
            let share = (trust / furthest).min(1.0);
            spline.points.iter_mut().enumerate().for_each(|(place, point)| *point += shift(place) * share);
            if furthest < SETTLED * self.trust {
                break;
            }
            trust = trust.min(TRUST_GROWTH * furthest);
        }
    }

    /// The curve's own stiffness, and the force with which it pulls on each control point.
    ///
    /// A point resists bending more where the curve is too tight for full speed, which spreads a corner into an arc
    /// (iteratively reweighted least squares).
    fn elastic(&self, points: &[Point], weights: &mut [f64], elastic: &mut Banded) {
        elastic.matrix.fill([0.0; BAND]);
        elastic.right.fill(0.0);
        for (first, (near, weight)) in points.windows(3).zip(weights).enumerate() {
            let (step, bend) = (near[1] - near[0], near[0] - 2.0 * near[1] + near[2]);
            let tangent = (near[2] - near[0]) / 2.0;
            let tightness = self.turning_radius * tangent.perp(&bend).abs() / tangent.norm().powi(3);
            *weight = (*weight + if tightness > 1.0 { tightness.min(STIFFEST) } else { 1.0 }) / 2.0;
            let (own, tension) = (*weight, self.tension);
            for axis in 0..2 {
                let [before, middle, after] = [0, 2, 4].map(|offset| 2 * first + offset + axis);
                elastic.matrix[before][0] += own + tension;
                elastic.matrix[middle][0] += 4.0 * own + tension;
                elastic.matrix[middle][2] -= 2.0 * own + tension;
                elastic.matrix[after][0] += own;
                elastic.matrix[after][2] -= 2.0 * own;
                elastic.matrix[after][4] += own;
                elastic.right[before] += tension * step[axis] - own * bend[axis];
                elastic.right[middle] += 2.0 * own * bend[axis] - tension * step[axis];
                elastic.right[after] -= own * bend[axis];
            }
        }
    }
}

/// Leaves in `system.right` the move of the control points at which the curve and the springs balance.
fn settle(elastic: &Banded, half_planes: &[HalfPlane], warm: bool, system: &mut Banded) {
    let mut shortfalls: Vec<f64> = half_planes.iter().map(|it| it.shortfall).collect();
    let mut pressing: Vec<bool> = half_planes.iter().map(|it| warm && it.shortfall > 0.0).collect();

    for revision in 0..REVISIONS {
        // A stiff curve touches at few points, so of those that fall short side by side only the worst is added.
        let mut worst = vec![[0.0_f64; 2]; elastic.right.len() / 2];
        let mut changed = revision == 0;
        if revision < SPARSE_REVISIONS {
            for ((it, &shortfall), _) in
                half_planes.iter().zip(&shortfalls).zip(&pressing).filter(|(_, presses)| !**presses)
            {
                for near in &mut worst[it.span.saturating_sub(1)..=it.span + 1] {
                    near[usize::from(it.pushes_left)] = near[usize::from(it.pushes_left)].max(shortfall);
                }
            }
        }
        for ((it, &shortfall), presses) in half_planes.iter().zip(&shortfalls).zip(&mut pressing) {
            let now = match *presses {
                true => shortfall > 0.0 || revision >= SPARSE_REVISIONS,
                false => shortfall > NEGLIGIBLE && shortfall >= worst[it.span][usize::from(it.pushes_left)],
            };
            changed |= std::mem::replace(presses, now) != now;
        }
        if !changed {
            break;
        }
        system.copy_from(elastic);
        for (it, _) in half_planes.iter().zip(&pressing).filter(|(_, presses)| **presses) {
            system.add_square(2 * it.span, &it.row, it.shortfall, it.stiffness);
        }
        system.solve(6..elastic.right.len() - 6);
        for (it, shortfall) in half_planes.iter().zip(&mut shortfalls) {
            *shortfall = it.shortfall
                - it.row.iter().zip(&system.right[2 * it.span..]).map(|(a, b)| a * b).sum::<f64>();
        }
    }
}
