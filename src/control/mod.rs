//! Driving a real base along a planned trajectory.
//!
//! A plan turns its corners in no time, and a base cannot. So a [`Follower`] tracks the plan's moving
//! average, whose acceleration is bounded, and a [`Fit`] says how far that can take it from the plan.
//! Plans keep that much room around the robot.

mod base;
mod fit;
mod follower;
mod reference;
mod steering;
#[cfg(test)]
mod tests;

pub(crate) use base::{Base, BaseKind, Body, Pose, Twist};
pub(crate) use fit::{Demand, Fit};
pub(crate) use follower::{Activity, Follower, FollowerConfig};
