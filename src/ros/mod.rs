//! The ROS 2 nodes. They only translate: between messages and parameters, and the library's types.

// What the nodes share.
mod agv_messages;
mod axle;
mod clock;
mod copies;
mod diagnostics;
mod endpoints;
mod error;
mod filter_info;
mod frames;
mod logging;
mod maps;
mod markers;
mod messages;
mod node;
mod parameters;
mod qos;
mod rcl;
mod responses;
mod scanners;
mod shutdown;
mod startup;

// The nodes.
mod follower;
mod planner;
mod region;
mod sim;
mod tracker;
mod vda5050;

use error::NodeError;
pub use follower::main as follower_main;
use node::Node;
pub use planner::main as planner_main;
pub use region::main as region_main;
pub use sim::main as sim_main;
pub use tracker::main as tracker_main;
pub use vda5050::main as vda5050_main;
