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

// Some of the library's private items serve only the command.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// Each module imports only from those above it.
mod sorting;

mod geometry;

mod map;

mod problem;

mod space_time;

mod solver;

mod team;

pub mod fleet;

// Part of it is exported, through `internal`.
#[cfg(feature = "cli")]
#[doc(hidden)]
mod control;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod simulation;

mod io;

#[cfg(feature = "cli")]
mod picture;

#[cfg(feature = "cli")]
mod gazebo;

#[cfg(feature = "cli")]
mod experiment;

#[cfg(feature = "cli")]
mod cli;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod internal;

#[cfg(feature = "ros")]
#[doc(hidden)]
// nodes/ compiles this module too, where the library's enums and structs are not exhaustive.
#[allow(unreachable_patterns, clippy::field_reassign_with_default)]
pub mod ros;

#[cfg(feature = "cli")]
pub use cli::run_command;
pub use geometry::{
    Base, BaseKind, FreeSpace, GeometryError, Motion, Point, Region, Trajectory, VelocityBounds, Waypoint,
};
pub use io::{FileError, MapFile, load_map, load_plan, load_scenario, save_plan, save_scenario};
pub use map::{Cell, MapError, MapLayout, MapSettings, OccupancyMap};
pub use problem::{
    Cause, Failure, Fault, Floor, InputError, Observer, Obstacle, Plan, PlanError, Planner, Progress, Robot,
    Scenario, Settings, Solver, Status, check,
};
pub use team::{Path, brake, plan, plan_observed, shortest_path};
