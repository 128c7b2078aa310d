//! The earliest trajectory of one robot among bodies whose motion is fixed.

mod banded;
mod best_first;
mod budget;
mod cone;
mod conic;
mod cornering;
mod corridor;
mod drive;
mod exact_search;
mod heuristic;
mod interior_point;
mod on_demand;
mod ramp;
mod relaxation;
mod restriction;
mod roadmap;
mod straighten;
mod traffic;
mod trip;
mod tuning;

pub(crate) use budget::{Budget, Stop};
use cornering::Cornering;
pub(crate) use corridor::smooth;
pub(crate) use drive::{brake, drive, pose_on_curve, turning_meanwhile};
pub(crate) use exact_search::ExactSearch;
pub(crate) use ramp::Trapezoid;
pub(crate) use relaxation::relax;
pub(crate) use roadmap::{
    Distances, Guidance, Lattice, Query, ReservationTable, Roadmap, Sipp, Window, closes_passage,
};
pub(crate) use traffic::Traffic;
pub(crate) use trip::{Drive, Trip};

use crate::geometry::Trajectory;

/// A solver's answer for one robot.
#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub trajectory: Trajectory,
    /// What the relaxation found on the way, if that was the solver.
    pub relaxed: Option<Relaxed>,
}

/// The figures of one convex relaxation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Relaxed {
    /// No trajectory through the graph costs less.
    pub bound: f64,
    /// The edges of the graph.
    pub edges: usize,
}

impl From<Trajectory> for Route {
    fn from(trajectory: Trajectory) -> Self {
        Self { trajectory, relaxed: None }
    }
}
