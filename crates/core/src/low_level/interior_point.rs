//! A primal-dual interior-point method for conic programs whose rows are short: each uses only neighbouring variables.
//!
//! It is Mehrotra's predictor and corrector with Nesterov-Todd scaling (Vandenberghe, "The CVXOPT linear and quadratic
//! cone program solvers", 2010), on the normal equations, which are banded. For the restriction it takes a fraction
//! of clarabel's time. It cannot tell that a program is infeasible, and leaves whatever it fails at to clarabel.

use nalgebra::{Matrix4, Vector4};

use super::banded::{BAND, Banded};
use super::tuning::interior_point::{DUAL_FEASIBLE, FEASIBLE, FIRST_SLACK, GAP, MOST_ITERATIONS, STEP_SHARE};

/// `limit - weights · x`, for the [`BAND`] variables from `first` on.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ShortRow {
    pub first: usize,
    pub weights: [f64; BAND],
    pub limit: f64,
    pub is_narrow: bool,
}

impl ShortRow {
    /// Most rows are about one state, and take less work.
    const NARROW: usize = 3;

    /// Notes whether it is narrow, once its weights are set.
    pub fn finished(self) -> Self {
        Self { is_narrow: self.weights[Self::NARROW..].iter().all(|&weight| weight == 0.0), ..self }
    }

    #[inline(always)]
    fn dot(&self, x: &[f64]) -> f64 {
        let over = |count: usize| {
            self.weights[..count].iter().zip(&x[self.first..][..count]).map(|(weight, x)| weight * x).sum()
        };
        if self.is_narrow { over(Self::NARROW) } else { over(BAND) }
    }

    #[inline(always)]
    fn add_to(&self, sum: &mut [f64], factor: f64) {
        let mut over = |count: usize| {
            sum[self.first..][..count]
                .iter_mut()
                .zip(&self.weights[..count])
                .for_each(|(sum, weight)| *sum += factor * weight);
        };
        if self.is_narrow { over(Self::NARROW) } else { over(BAND) }
    }
}

/// Minimises `costs · x` over the variables in `free`, with the others at 0.
pub(super) struct ShortRows {
    pub costs: Vec<f64>,
    pub free: std::ops::Range<usize>,
    /// Each of these is 0 or more.
    pub linear: Vec<ShortRow>,
    /// In each of these, the first is at least the length of the other three. All four have the same variables.
    pub cones: Vec<[ShortRow; 4]>,
}

/// A slack and its multiplier, or a change in them.
#[derive(Clone, Copy, Default)]
struct Pair<T> {
    slack: T,
    dual: T,
}

type Vector = Vector4<f64>;

/// A cone's scaling: `matrix · dual = inverse · slack = point`.
struct Scaling {
    matrix: Matrix4<f64>,
    inverse: Matrix4<f64>,
    point: Vector,
}

/// The variables, and a pair for each constraint. Or a step in all of them.
#[derive(Clone)]
struct Iterate {
    x: Vec<f64>,
    linear: Vec<Pair<f64>>,
    cones: Vec<Pair<Vector>>,
}

/// What is worked out once in an iteration, for both of its steps.
#[derive(Default)]
struct Newton {
    system: Banded,
    scalings: Vec<Scaling>,
    /// By how much each slack exceeds its row.
    linear_excess: Vec<f64>,
    cone_excess: Vec<Vector>,
    /// The gradient of the Lagrangian.
    gradient: Vec<f64>,
}

impl ShortRows {
    /// The best variables, from a `guess` that is about feasible.
    pub fn minimise(&self, guess: Vec<f64>) -> Option<Vec<f64>> {
        let mut now = self.start(guess);
        let (mut newton, mut affine, mut step) = (Newton::default(), now.clone(), now.clone());
        let degree = (self.linear.len() + self.cones.len()) as f64;
        for _ in 0..MOST_ITERATIONS {
            let (infeasibility, gap) = (self.residuals(&now, &mut newton), now.gap(&step, 0.0));
            let is_stationary = newton.gradient[self.free.clone()].iter().all(|it| it.abs() < DUAL_FEASIBLE);
            if gap < GAP && infeasibility < FEASIBLE && (is_stationary || gap < GAP * GAP) {
                return Some(now.x);
            }
            gap.is_finite().then(|| self.factorise(&now, &mut newton))?;
            self.direction(&now, &mut newton, None, &mut affine);
            let centring = (now.gap(&affine, now.longest(&affine).min(1.0)) / gap).powi(3);
            self.direction(&now, &mut newton, Some((&affine, centring * gap / degree)), &mut step);
            now.advance(&step, (STEP_SHARE * now.longest(&step)).min(1.0));
        }
        None
    }

    /// A point well inside the cones, at which every slack times its multiplier is about 1.
    fn start(&self, x: Vec<f64>) -> Iterate {
        let linear = self.linear.iter().map(|row| (row.limit - row.dot(&x)).max(0.0) + FIRST_SLACK);
        let cone = |rows: &[ShortRow; 4]| {
            let mut slack = Vector::from(rows.map(|row| row.limit - row.dot(&x)));
            slack[0] = slack[0].max(tail(&slack).norm()) + FIRST_SLACK;
            Pair { slack, dual: mirrored(&slack) / determinant(&slack) }
        };
        let (linear, cones) = (
            linear.map(|slack| Pair { slack, dual: slack.recip() }).collect(),
            self.cones.iter().map(cone).collect(),
        );
        Iterate { x, linear, cones }
    }

    /// Works out the residuals, and gives the largest of the constraints'.
    fn residuals(&self, now: &Iterate, newton: &mut Newton) -> f64 {
        newton.gradient.clone_from(&self.costs);
        newton.linear_excess.clear();
        newton.cone_excess.clear();
        for (row, pair) in self.linear.iter().zip(&now.linear) {
            newton.linear_excess.push(pair.slack + row.dot(&now.x) - row.limit);
            row.add_to(&mut newton.gradient, pair.dual);
        }
        for (rows, pair) in self.cones.iter().zip(&now.cones) {
            newton.cone_excess.push(pair.slack + Vector::from(rows.map(|row| row.dot(&now.x) - row.limit)));
            rows.iter().zip(&pair.dual).for_each(|(row, &dual)| row.add_to(&mut newton.gradient, dual));
        }
        newton
            .linear_excess
            .iter()
            .chain(newton.cone_excess.iter().flatten())
            .fold(0.0, |most, it| it.abs().max(most))
    }

    fn factorise(&self, now: &Iterate, Newton { system, scalings, .. }: &mut Newton) {
        system.clear(now.x.len());
        for (row, pair) in self.linear.iter().zip(&now.linear) {
            match row.weights.first_chunk::<{ ShortRow::NARROW }>().filter(|_| row.is_narrow) {
                Some(narrow) => system.add_square(row.first, narrow, 0.0, pair.dual / pair.slack),
                None => system.add_square(row.first, &row.weights, 0.0, pair.dual / pair.slack),
            }
        }
        scalings.clear();
        scalings.extend(now.cones.iter().map(Scaling::of));
        for (rows, scaling) in self.cones.iter().zip(&*scalings) {
            for mixture in scaling.inverse.row_iter() {
                let weights: [f64; BAND] =
                    std::array::from_fn(|k| (0..4).map(|part| mixture[part] * rows[part].weights[k]).sum());
                system.add_square(rows[0].first, &weights, 0.0, 1.0);
            }
        }
        system.factorise(self.free.clone());
    }

    /// The predictor's step, or the corrector's, which is given the predictor's and the product to aim at.
    fn direction(
        &self,
        now: &Iterate,
        newton: &mut Newton,
        corrector: Option<(&Iterate, f64)>,
        step: &mut Iterate,
    ) {
        let Newton { system, scalings, linear_excess, cone_excess, gradient } = newton;
        system.right.iter_mut().zip(&*gradient).for_each(|(right, gradient)| *right = -gradient);
        // Each multiplier's change is first worked out as if the variables stayed as they are.
        for (place, (row, pair)) in self.linear.iter().zip(&now.linear).enumerate() {
            let aim = corrector
                .map_or(0.0, |(affine, aim)| aim - affine.linear[place].slack * affine.linear[place].dual);
            step.linear[place].dual = (aim + pair.dual * linear_excess[place]) / pair.slack - pair.dual;
            row.add_to(&mut system.right, -step.linear[place].dual);
        }
        for (place, (rows, Scaling { matrix, inverse, point })) in
            self.cones.iter().zip(&*scalings).enumerate()
        {
            let aim = corrector.map_or(Vector::zeros(), |(affine, aim)| {
                let Pair { slack, dual } = affine.cones[place];
                quotient(&(Vector::x() * aim - product(&(inverse * slack), &(matrix * dual))), point)
            });
            step.cones[place].dual = inverse * (aim - point + inverse * cone_excess[place]);
            rows.iter()
                .zip(&step.cones[place].dual)
                .for_each(|(row, dual)| row.add_to(&mut system.right, -dual));
        }
        system.substitute(self.free.clone());
        step.x.clone_from(&system.right);
        for (place, (row, pair)) in self.linear.iter().zip(&now.linear).enumerate() {
            let change = row.dot(&step.x);
            step.linear[place].slack = -linear_excess[place] - change;
            step.linear[place].dual += change * pair.dual / pair.slack;
        }
        for (place, (rows, Scaling { inverse, .. })) in self.cones.iter().zip(&*scalings).enumerate() {
            let change = Vector::from(rows.map(|row| row.dot(&step.x)));
            step.cones[place].slack = -cone_excess[place] - change;
            step.cones[place].dual += inverse * (inverse * change);
        }
    }
}

impl Iterate {
    /// The duality gap after this share of a step.
    fn gap(&self, step: &Self, share: f64) -> f64 {
        let linear = self
            .linear
            .iter()
            .zip(&step.linear)
            .map(|(it, by)| (it.slack + share * by.slack) * (it.dual + share * by.dual));
        let cones = self
            .cones
            .iter()
            .zip(&step.cones)
            .map(|(it, by)| (it.slack + share * by.slack).dot(&(it.dual + share * by.dual)));
        linear.sum::<f64>() + cones.sum::<f64>()
    }

    /// The greatest multiple of a step that stays in the cones.
    fn longest(&self, step: &Self) -> f64 {
        let linear = self
            .linear
            .iter()
            .zip(&step.linear)
            .map(|(it, by)| (-by.slack / it.slack).max(-by.dual / it.dual));
        let cones = self
            .cones
            .iter()
            .zip(&step.cones)
            .map(|(it, by)| leaving_rate(&it.slack, &by.slack).max(leaving_rate(&it.dual, &by.dual)));
        linear.fold(cones.fold(0.0, f64::max), f64::max).recip()
    }

    fn advance(&mut self, step: &Self, share: f64) {
        self.x.iter_mut().zip(&step.x).for_each(|(x, by)| *x += share * by);
        for (it, by) in self.linear.iter_mut().zip(&step.linear) {
            (it.slack, it.dual) = (it.slack + share * by.slack, it.dual + share * by.dual);
        }
        for (it, by) in self.cones.iter_mut().zip(&step.cones) {
            (it.slack, it.dual) = (it.slack + share * by.slack, it.dual + share * by.dual);
        }
    }
}

impl Scaling {
    fn of(&Pair { slack, dual }: &Pair<Vector>) -> Self {
        let [slack_size, dual_size] = [slack, dual].map(|it| determinant(&it).sqrt());
        let (unit_slack, unit_dual) = (slack / slack_size, dual / dual_size);
        let middle = (unit_slack + mirrored(&unit_dual)) / (2.0 + 2.0 * unit_slack.dot(&unit_dual)).sqrt();
        let root = (middle + Vector::x()) / (2.0 + 2.0 * middle[0]).sqrt();
        let reflection = |axis: Vector| {
            2.0 * axis * axis.transpose() - Matrix4::from_diagonal(&mirrored(&Vector::repeat(1.0)))
        };
        let size = (slack_size / dual_size).sqrt();
        let matrix = reflection(root) * size;
        Self { matrix, inverse: reflection(mirrored(&root)) / size, point: matrix * dual }
    }
}

fn tail(vector: &Vector) -> Vector {
    Vector::new(0.0, vector[1], vector[2], vector[3])
}

fn mirrored(vector: &Vector) -> Vector {
    Vector::new(vector[0], -vector[1], -vector[2], -vector[3])
}

/// It is positive inside the cone.
fn determinant(vector: &Vector) -> f64 {
    let length = tail(vector).norm();
    (vector[0] - length) * (vector[0] + length)
}

/// The Jordan product.
fn product(a: &Vector, b: &Vector) -> Vector {
    Vector::x() * a.dot(b) + tail(b) * a[0] + tail(a) * b[0]
}

/// The vector whose [`product`] with `by` is `whole`.
fn quotient(whole: &Vector, by: &Vector) -> Vector {
    let first = mirrored(by).dot(whole) / determinant(by);
    Vector::x() * first + (tail(whole) - tail(by) * first) / by[0]
}

/// One over the multiple of `step` at which it takes `point` out of the cone, or 0 or less if it never does.
fn leaving_rate(point: &Vector, step: &Vector) -> f64 {
    let (size, drift) = (determinant(point), mirrored(point).dot(step));
    ((drift * drift - size * determinant(step)).max(0.0).sqrt() - drift) / size
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_point_of_a_disc_beside_a_wall_is_found() {
        let row = |weights: [f64; 2], limit: f64| ShortRow {
            first: 0,
            weights: [0.0, weights[0], weights[1], 0.0, 0.0, 0.0, 0.0, 0.0],
            limit,
            is_narrow: true,
        };
        let disc = [row([0.0, 0.0], 5.0), row([1.0, 0.0], 0.0), row([0.0, 1.0], 0.0), ShortRow::default()];
        let mut program = ShortRows {
            costs: vec![0.0; BAND],
            free: 1..3,
            linear: vec![row([-1.0, 0.0], -3.0)],
            cones: vec![disc],
        };
        program.costs[2] = 1.0;
        let x = program.minimise(vec![0.0; BAND]).unwrap();
        assert!((x[1] - 3.0).abs() < 1e-4 && (x[2] + 4.0).abs() < 1e-4, "{x:?}");
        program.linear[0].limit = -6.0;
        assert_eq!(program.minimise(vec![0.0; BAND]), None);
    }
}
