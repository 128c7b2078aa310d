//! The graph of convex sets in space-time, and Exact Convex Decomposition (ECD).
//!
//! Each region is extruded along time into a [`ConvexCell`]. Reserving a motion cuts from the cells the
//! slanted [`Prism`] that each of its legs sweeps, which leaves convex cells. [`Decomposition`] makes
//! those cuts, and only where somebody looks.

mod cell;
mod decomposition;
mod graph;
mod half_space;
mod polygon;
mod prism;
mod sweep;

pub use cell::{ConvexCell, NodeId};
pub use decomposition::{CutNode, Decomposition, Exit};
pub use graph::Graph;
pub use half_space::HalfSpace;
pub use polygon::Polygon;
pub use prism::{Prism, PrismShape};
pub use sweep::Sweep;

use crate::geometry::{Point, Waypoint};

/// A place and a time: `x`, `y`, and the time as `z`.
pub type SpaceTimePoint = nalgebra::Vector3<f64>;

/// A position at a time.
#[inline]
pub fn state(position: Point, time: f64) -> SpaceTimePoint {
    SpaceTimePoint::new(position.x, position.y, time)
}

pub(crate) fn waypoint(state: SpaceTimePoint) -> Waypoint {
    Waypoint::new(state.z, state.xy())
}
