//! The convex restriction: the best motion through a fixed chain of convex sets, by clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::{Budget, Trip};
use crate::geometry::{Trajectory, Waypoint};
use crate::space_time::{HalfSpace, State, state, waypoint};

/// A second of arrival is worth this many seconds' travel of length, so length only breaks ties.
const WORTH_OF_ARRIVAL: f64 = 100.0;

/// The trajectory with one straight segment in each set of the `chain` that arrives first, though not
/// before `not_before`. Of those it is the shortest in space-time, so it goes straight and steady where
/// it can. A speed limit is the true round one. None if the solver finds none; the caller checks it.
pub(super) fn restrict(
    trip: &Trip,
    chain: &[Vec<HalfSpace>],
    not_before: f64,
    budget: &Budget,
) -> Option<Trajectory> {
    // Each segment has four variables: the state at its end, relative to the start, and its length.
    let origin = state(trip.start.position, trip.start.time);
    let last = chain.len().checked_sub(1)?;
    let mut rows = Rows::default();
    let offset = trip.goal - trip.start.position;
    rows.add([(4 * last, 1.0)], offset.x);
    rows.add([(4 * last + 1, 1.0)], offset.y);
    rows.close(SupportedConeT::ZeroConeT);

    rows.add([(4 * last + 2, -1.0)], origin.z - not_before);
    for (segment, sides) in chain.iter().enumerate() {
        // The goal is given, and may be outside a wall by a rounding error.
        let binds = |side: &&HalfSpace| segment < last || side.normal.z != 0.0;
        let onward = chain.get(segment + 1).into_iter().flatten().filter(|side| !sides.contains(side));
        for side in sides.iter().filter(binds).chain(onward) {
            rows.add(at_end(segment, side.normal), -side.excess(&origin));
        }
        if let Some((min, max)) = trip.velocity.axis_bounds() {
            let facets = [[1.0, 0.0, -max.x], [0.0, 1.0, -max.y], [-1.0, 0.0, min.x], [0.0, -1.0, min.y]];
            facets.into_iter().for_each(|facet| rows.add(along(segment, facet.into()), 0.0));
        }
    }
    rows.close(SupportedConeT::NonnegativeConeT);

    let speed = trip.velocity.top_speed();
    for segment in 0..chain.len() {
        rows.add([(4 * segment + 3, -1.0)], 0.0);
        [State::x(), State::y(), State::z() * speed]
            .into_iter()
            .for_each(|axis| rows.add(along(segment, axis), 0.0));
        rows.close(SupportedConeT::SecondOrderConeT);
        if let Some(limit) = trip.velocity.max_speed() {
            [State::z() * -limit, State::x(), State::y()]
                .into_iter()
                .for_each(|axis| rows.add(along(segment, axis), 0.0));
            rows.close(SupportedConeT::SecondOrderConeT);
        }
    }

    let mut costs = [0.0, 0.0, 0.0, 1.0].repeat(chain.len());
    costs[4 * last + 2] = WORTH_OF_ARRIVAL * speed;
    let solution = rows.minimise(&costs, budget)?;
    let mut ends: Vec<_> =
        solution.chunks(4).map(|it| waypoint(origin + State::new(it[0], it[1], it[2]))).collect();
    ends[last] = Waypoint::new(ends[last].time.max(not_before), trip.goal);
    Some(Trajectory::through(trip.start, ends))
}

/// The terms of `weights · state` at the end of a segment.
fn at_end(segment: usize, weights: State) -> impl Iterator<Item = (usize, f64)> {
    (0..3).map(move |axis| (4 * segment + axis, weights[axis]))
}

/// The terms of `weights · change of state` along a segment.
fn along(segment: usize, weights: State) -> impl Iterator<Item = (usize, f64)> {
    at_end(segment, weights)
        .chain(segment.checked_sub(1).into_iter().flat_map(move |before| at_end(before, -weights)))
}

/// The constraints of a conic program: `limits - matrix · variables` lies in the cones.
#[derive(Default)]
pub(super) struct Rows {
    entries: (Vec<usize>, Vec<usize>, Vec<f64>),
    limits: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
    closed: usize,
}

impl Rows {
    /// Adds the row `limit - Σ weight × variable`.
    pub fn add(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, limit: f64) {
        for (variable, weight) in terms.into_iter().filter(|term| term.1 != 0.0) {
            self.entries.0.push(self.limits.len());
            self.entries.1.push(variable);
            self.entries.2.push(weight);
        }
        self.limits.push(limit);
    }

    /// Puts the rows added since the last call in one cone.
    pub fn close(&mut self, cone: fn(usize) -> SupportedConeT<f64>) {
        self.cones.push(cone(self.limits.len() - self.closed));
        self.closed = self.limits.len();
    }

    /// The variables that make `costs · variables` least, if the solver finds them in time.
    pub fn minimise(self, costs: &[f64], budget: &Budget) -> Option<Vec<f64>> {
        let (rows, columns, weights) = self.entries;
        let matrix = CscMatrix::new_from_triplets(self.limits.len(), costs.len(), rows, columns, weights);
        let settings = DefaultSettings {
            verbose: false,
            time_limit: budget.time_left().as_secs_f64(),
            tol_gap_abs: 1e-7,
            tol_gap_rel: 1e-7,
            // The program is small and well scaled, and these would double its time.
            presolve_enable: false,
            equilibrate_enable: false,
            iterative_refinement_enable: false,
            ..DefaultSettings::default()
        };
        let squares = CscMatrix::zeros((costs.len(), costs.len()));
        let mut solver =
            DefaultSolver::new(&squares, costs, &matrix, &self.limits, &self.cones, settings).ok()?;
        solver.solve();
        matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved)
            .then_some(solver.solution.x)
    }
}
