//! What the nodes need beyond the library's interface. Any release may change these items, and also the methods
//! that are hidden from the documentation.

pub use crate::control::{
    Activity, Demand, Fit, Follower, FollowerConfig, HEARTBEAT_PERIOD, Imperfections, Limits, Measurement,
    Pose, SimulatedBase, Twist,
};
pub use crate::fleet::input::on_clock;
pub use crate::fleet::limits::{MAX_REGIONS, MAX_ROBOTS, MAX_TRACKS, MAX_VERTICES, MAX_WAYPOINTS};
pub use crate::gazebo::obstacle_model;
pub use crate::geometry::{bearing, point_in_range, tolerance};
