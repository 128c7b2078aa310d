//! Collision-free, timed trajectories for teams of mobile robots.
//!
//! Describe the floor, the robots and the moving obstacles in a [`Scenario`], and [`plan`] it.
//! Units are metres and seconds. Every plan has passed [`check`] before it is returned.
//!
//! ```
//! use stgcs_planner::{FreeSpace, Point, Region, Robot, Scenario, Settings, VelocityBounds};
//!
//! let hall = Region::rectangle(Point::new(0.0, 0.0), Point::new(10.0, 2.0))?;
//! let (west, east) = (Point::new(1.0, 1.0), Point::new(9.0, 1.0));
//! let velocity = VelocityBounds::speed(1.0)?;
//! let scenario = Scenario::new(
//!     FreeSpace::new(vec![hall]),
//!     vec![Robot::new("r0", west, east, 0.25, velocity), Robot::new("r1", east, west, 0.25, velocity)],
//! );
//!
//! let plan = stgcs_planner::plan(&scenario, &Settings::default())?;
//! assert!(plan.makespan < 8.3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The default feature `cli` is the `stgcs` command. A program that uses only the library builds sooner with
//! `default-features = false`.

#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod experiment;
#[cfg(feature = "cli")]
mod gazebo;
#[cfg(feature = "cli")]
mod picture;
#[cfg(feature = "ros")]
#[doc(hidden)]
pub mod ros;

#[cfg(feature = "cli")]
pub use cli::run_command;
pub use stgcs_core::api::*;
#[doc(inline)]
pub use stgcs_fleet::fleet;
