//! The ROS 2 nodes. They only translate: between messages and parameters, and the library's types.

// What the nodes share.
mod axle;
mod clock;
mod copies;
mod endpoints;
mod error;
mod frames;
mod logging;
mod messages;
mod node;
mod parameters;
mod qos;
mod rcl;
mod responses;
mod shutdown;
mod startup;

// The nodes.
mod follower;
mod planner;
mod region;
mod sim;

use error::NodeError;
pub use follower::main as follower_main;
use node::Node;
pub use planner::main as planner_main;
pub use region::main as region_main;
pub use sim::main as sim_main;
