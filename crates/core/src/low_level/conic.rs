//! Builds conic programs row by row, and solves them with clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::{Budget, Stop};
use crate::geometry::VelocityBounds;
use crate::space_time::SpaceTimePoint;

/// A variable and its weight.
pub(super) type Term = (usize, f64);

/// Linear and second-order cone constraints, and a linear cost.
#[derive(Default)]
pub(super) struct Program {
    costs: Vec<f64>,
    /// The row, the variable and the weight of each entry of the matrix.
    entries: (Vec<usize>, Vec<usize>, Vec<f64>),
    /// `limits - matrix · variables` lies in the cones.
    limits: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

/// How hard the solver tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
pub(super) enum Care {
    /// With no scaling and no refinement: half the time, and enough for most small programs.
    Quick,
    /// To the last digits, for a trajectory that is long or that has no room at all.
    Thorough,
}

/// The best variables, and a cost that the dual solution proves that none can beat.
pub(super) struct Optimum {
    pub variables: Vec<f64>,
    pub bound: f64,
}

impl Program {
    /// Adds so many variables that cost nothing, and gives the first.
    pub fn variables(&mut self, count: usize) -> usize {
        self.costs.resize(self.costs.len() + count, 0.0);
        self.costs.len() - count
    }

    pub fn charge(&mut self, terms: impl IntoIterator<Item = Term>) {
        terms.into_iter().for_each(|(variable, weight)| self.costs[variable] += weight);
    }

    pub fn equal(&mut self, terms: impl IntoIterator<Item = Term>, value: f64) {
        self.row(terms, value);
        match self.cones.last_mut() {
            Some(SupportedConeT::ZeroConeT(rows)) => *rows += 1,
            _ => self.cones.push(SupportedConeT::ZeroConeT(1)),
        }
    }

    pub fn at_most(&mut self, terms: impl IntoIterator<Item = Term>, limit: f64) {
        self.row(terms, limit);
        match self.cones.last_mut() {
            Some(SupportedConeT::NonnegativeConeT(rows)) => *rows += 1,
            _ => self.cones.push(SupportedConeT::NonnegativeConeT(1)),
        }
    }

    /// The length of the vector of `parts` is at most `limit`.
    pub fn no_longer_than<T: IntoIterator<Item = Term>, const N: usize>(
        &mut self,
        parts: [T; N],
        limit: impl IntoIterator<Item = Term>,
    ) {
        self.row(limit.into_iter().map(|(variable, weight)| (variable, -weight)), 0.0);
        parts.into_iter().for_each(|part| self.row(part, 0.0));
        self.cones.push(SupportedConeT::SecondOrderConeT(N + 1));
    }

    /// The paper's equations 8 and 9: a change of state keeps to the bounds, and so runs forward in time.
    /// `change` gives the terms of its product with a vector. A speed limit is the true round one.
    pub fn keep_to<T: IntoIterator<Item = Term>>(
        &mut self,
        velocity: &VelocityBounds,
        change: impl Fn(SpaceTimePoint) -> T,
    ) {
        if let Some((min, max)) = velocity.axis_bounds() {
            for facet in [[1.0, 0.0, -max.x], [0.0, 1.0, -max.y], [-1.0, 0.0, min.x], [0.0, -1.0, min.y]] {
                self.at_most(change(facet.into()), 0.0);
            }
        }
        if let Some(limit) = velocity.max_speed() {
            self.no_longer_than(
                [change(SpaceTimePoint::x()), change(SpaceTimePoint::y())],
                change(SpaceTimePoint::z() * limit),
            );
        }
    }

    /// The optimum. It is [`Stop::NoPath`] if the constraints cannot be met.
    pub fn minimise(&self, care: Care, budget: &Budget) -> Result<Optimum, Stop> {
        budget.in_time()?;
        let ((rows, columns, weights), size) = (self.entries.clone(), self.costs.len());
        let matrix = CscMatrix::new_from_triplets(self.limits.len(), size, rows, columns, weights);
        let settings = DefaultSettings {
            verbose: false,
            time_limit: budget.real_time_left(),
            tol_feas: if care == Care::Thorough { 1e-11 } else { 1e-8 },
            presolve_enable: false,
            equilibrate_enable: care == Care::Thorough,
            iterative_refinement_enable: care == Care::Thorough,
            ..DefaultSettings::default()
        };
        let squares = CscMatrix::zeros((size, size));
        let solver = DefaultSolver::new(&squares, &self.costs, &matrix, &self.limits, &self.cones, settings);
        let mut solver = solver.map_err(|_| Stop::Numerical)?;
        solver.solve();
        let solution = solver.solution;
        match solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => {
                Ok(Optimum { variables: solution.x, bound: solution.obj_val_dual.min(solution.obj_val) })
            }
            SolverStatus::MaxTime => Err(Stop::OutOfTime),
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => Err(Stop::NoPath),
            _ => Err(Stop::Numerical),
        }
    }

    fn row(&mut self, terms: impl IntoIterator<Item = Term>, limit: f64) {
        for (variable, weight) in terms.into_iter().filter(|term| term.1 != 0.0) {
            self.entries.0.push(self.limits.len());
            self.entries.1.push(variable);
            self.entries.2.push(weight);
        }
        self.limits.push(limit);
    }
}

/// The terms of `weights · state`, for the state whose three variables begin at `first`.
pub(super) fn dot(first: usize, weights: SpaceTimePoint) -> impl Iterator<Item = Term> {
    (0..3).map(move |axis| (first + axis, weights[axis]))
}
