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

pub use budget::{Budget, Clock, Stop};
pub use cone::Cone;
use cornering::Cornering;
pub use corridor::smooth;
pub use drive::{brake, drive, pose_on_curve, turning_meanwhile};
pub use exact_search::ExactSearch;
pub use ramp::Trapezoid;
pub use relaxation::relax;
pub use roadmap::{
    Distances, Guidance, Lattice, Query, ReservationTable, Roadmap, Sipp, Window, closes_passage,
};
pub use traffic::Traffic;
pub use trip::{Drive, Trip};

use crate::geometry::Trajectory;

/// A solver's answer for one robot.
#[derive(Clone, Debug)]
pub struct Route {
    pub trajectory: Trajectory,
    /// What the relaxation found on the way, if that was the solver.
    pub relaxed: Option<Relaxed>,
}

/// The figures of one convex relaxation.
#[derive(Clone, Copy, Debug)]
pub struct Relaxed {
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
