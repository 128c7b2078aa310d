//! The quick solver for large teams: safe intervals on a roadmap, at any angle.
//!
//! The exact search looks at every state, which a first plan for hundreds of robots cannot afford. This
//! one turns and waits only at the vertices of a [`Roadmap`], among the exact discs of a [`Timetable`].
//! What it finds is as safe, and a little later. Where it finds nothing, the exact search still may.

mod buckets;
mod corners;
mod distances;
mod graph;
mod intervals;
mod lattice;
mod paged;
mod passing;
mod sight;
mod timetable;

pub(crate) use distances::Distances;
pub(crate) use graph::Roadmap;
pub(crate) use intervals::{IntervalSearch, Query};
pub(crate) use lattice::Lattice;
pub(crate) use timetable::Timetable;
