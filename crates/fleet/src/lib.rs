//! The live fleet of `stgcs_planner`, with no ROS in it.
//!
//! Depend on `stgcs_planner`, which exports [`fleet`]. Any version may change the rest.

pub mod control;
pub mod fleet;
pub mod limits;
pub mod perception;
#[cfg(feature = "simulation")]
pub mod simulation;
#[cfg(feature = "vda5050")]
pub mod vda5050;
