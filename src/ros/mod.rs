//! The ROS 2 nodes. They only translate: between messages and parameters, and the library's types.

// What the nodes share.
mod clock;
mod endpoints;
mod error;
mod frames;
mod logging;
mod messages;
mod node;
mod parameters;
mod qos;
mod startup;

// The nodes.
mod planner;
mod region;

use error::NodeError;
use node::Node;
pub use planner::main as planner_main;
pub use region::main as region_main;
