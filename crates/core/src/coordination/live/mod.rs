//! Planning some robots of a team while the others drive.
//!
//! A [`Schedule`] holds every robot's trajectory with its reservations. A [`Resolver`] changes a schedule one
//! robot or one group at a time, and each step leaves it free of conflicts. Its searches run on a [`LiveTable`], the
//! space-time index of the reservations, which lasts from one replan to the next.

mod aside;
mod claim;
mod departure;
mod errand;
mod floors;
mod group;
mod heuristics;
mod parallel;
mod preemption;
mod queue;
mod request;
mod resolver;
mod safe_stop;
mod schedule;
mod table;
mod terms;
mod tuning;
mod vehicle;
mod window;

pub use claim::{ClaimKind, Prediction, Spacing, Uncertainty, contact};
pub use errand::{Answer, Errand, Queue};
pub use floors::Floors;
pub use preemption::Advance;
pub use request::Request;
pub use resolver::{Comfort, Resolver};
pub use schedule::{Agent, Meeting, Schedule, Target};
pub use table::LiveTable;
pub use vehicle::Vehicle;

use crate::geometry::Point;

/// A place as messages give it.
pub fn place(point: Point) -> String {
    format!("({:.2}, {:.2})", point.x, point.y)
}
