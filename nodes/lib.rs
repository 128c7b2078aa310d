//! The module `ros`, compiled apart from the planner. Cargo.toml says why.

use library::*;

#[doc(hidden)]
#[path = "../src/ros/mod.rs"]
pub mod ros;
