//! The low-level planner for large teams: safe-interval path planning (SIPP) on a roadmap, at any angle.
//!
//! The exact search looks at every state, which a first plan for hundreds of robots cannot afford. This
//! one turns and waits only at the vertices of a [`Roadmap`], among the exact discs of a [`ReservationTable`].
//! What it finds is as safe, and a little later. Where it finds nothing, the exact search still may.

mod buckets;
mod corners;
mod distances;
mod graph;
mod guidance;
mod lanes;
mod lattice;
mod paged;
mod passage;
mod passing;
mod planner;
mod reservation_table;
mod sight;
mod sipp;
mod square;

pub(crate) use distances::Distances;
pub(crate) use graph::Roadmap;
pub(crate) use guidance::{Guidance, Typical};
pub(crate) use lanes::Lanes;
pub(crate) use lattice::Lattice;
pub(crate) use passage::{DeadEnds, closes_passage};
pub(crate) use planner::RoadmapPlanner;
pub(crate) use reservation_table::ReservationTable;
pub(crate) use sipp::{Sipp, SippTerms, Window};
