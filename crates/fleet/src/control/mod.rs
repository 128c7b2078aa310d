//! Driving a real base along a planned trajectory.
//!
//! A [`Follower`] decides whether its robot may drive, and leaves the steering to one of two controllers.
//! `tracking` follows a drivable trajectory, which is one with headings, to within centimetres. `rounding`
//! follows any other: it rounds the corners, and a [`Fit`] says how far that can take it from the plan.
//! `lookout` stops the robot for what its lidars show in its way.
//! A [`SimulatedBase`] stands in for the robot in `sim_node` and in tests.

mod feedback;
mod follower;
mod handover;
mod lagging;
mod lookout;
mod motion;
mod prediction;
mod reference;
mod restriction;
mod rounding;
mod simulated;
mod speedometer;
mod supervision;
#[cfg(test)]
mod tests;
mod tracking;

pub use follower::{Activity, Follower, FollowerConfig};
pub use lookout::ScanStatus;
pub use motion::{Limits, Measurement, Pose, Twist};
pub use restriction::Restriction;
pub(crate) use restriction::tracking_error;
pub use rounding::{Demand, Fit};
pub use simulated::{Imperfections, SimulatedBase};
pub use supervision::HEARTBEAT_PERIOD;
