//! The planner of `stgcs_planner`, with no ROS in it.
//!
//! Depend on `stgcs_planner`, which exports all of [`api`]. Any version may change the rest.
//!
//! Each module imports only from those above it.

pub mod sorting;

pub mod geometry;

pub mod map;

pub mod problem;

pub mod io;

mod threads;

pub mod space_time;

pub mod low_level;

pub mod schedule;

pub mod coordination;

mod scenario;

/// The released items.
pub mod api {
    pub use crate::geometry::{
        Base, BaseKind, Footprint, FreeSpace, GeometryError, Motion, Point, Region, Trajectory,
        VelocityBounds, Waypoint,
    };
    pub use crate::io::{
        FileError, MapFile, load_map, load_plan, load_scenario, load_site, save_plan, save_scenario,
    };
    pub use crate::low_level::stopping::brake;
    pub use crate::map::{Cell, MapError, MapLayout, MapSettings, OccupancyMap};
    pub use crate::problem::{
        Cause, Failure, Fault, Floor, InputError, Observer, Obstacle, Plan, PlanError, Planner, Progress,
        Robot, Scenario, Settings, Site, Solver, Station, Status, Zone, check,
    };
    pub use crate::scenario::{Path, plan, plan_observed, shortest_path};
}
