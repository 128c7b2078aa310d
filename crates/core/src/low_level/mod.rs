//! The low-level planners: the earliest trajectory of one robot among reservations that are fixed.
//!
//! There are two, ST-GCS in `st_gcs.rs` and SIPP in `roadmap/`. Both bound velocity alone. `drive` wraps either, and
//! turns its routes into trajectories that a base can drive. SIPP can also search a base's own `manoeuvres`, which is
//! what a busy fleet does.

mod best_first;
mod budget;
mod cone;
mod conic;
mod cornering;
mod corridor;
mod drive;
mod exact_search;
mod heuristics;
mod manoeuvres;
mod on_demand;
mod ramp;
mod relaxation;
mod restriction;
mod roadmap;
mod rules;
mod st_gcs;
pub(crate) mod stopping;
mod straighten;
mod time_to_go;
mod traffic;
mod trip;
mod tuning;

pub use budget::{Budget, Clock, Stop};
pub use cone::Cone;
use cornering::Cornering;
pub(crate) use corridor::smooth;
pub(crate) use drive::{
    Layout, ShutIn, Walls, drive, drive_along, has_two_lanes, is_drivable, layouts, turning_meanwhile,
};
pub use drive::{brake, brake_hard, pose_on_curve};
pub(crate) use exact_search::ExactSearch;
pub(crate) use heuristics::{Coverage, Heuristics};
pub(crate) use manoeuvres::{LeadIn, Manoeuvres};
pub(crate) use ramp::Trapezoid;
pub(crate) use relaxation::Relaxed;
pub(crate) use roadmap::{
    DeadEnds, Distances, Guidance, Lanes, Lattice, ReservationTable, Roadmap, RoadmapPlanner, Sipp,
    SippTerms, Typical, Window, closes_passage,
};
pub(crate) use rules::{Narrows, Rules};
pub(crate) use st_gcs::StGcs;
pub(crate) use traffic::Traffic;
pub(crate) use trip::{Drive, Trip};
pub(crate) use tuning::guidance::PERIOD as GUIDANCE_PERIOD;

use crate::geometry::Trajectory;

/// Finds the routes of one robot among the reservations that it was made with.
pub(crate) trait LowLevelPlanner {
    /// A route that keeps to the trip's velocity bounds, arrives about as early as any, and can then stay.
    fn route(&mut self, trip: &Trip, budget: &mut Budget) -> Result<Trajectory, Stop>;
}
