//! The ROS 2 nodes. They only translate: between messages and parameters, and the library's types.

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

use error::NodeError;
use node::Node;
