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

pub(crate) use claim::{ClaimKind, Prediction, Spacing, Uncertainty, contact};
pub(crate) use errand::{Answer, Errand, Queue};
pub(crate) use floors::Floors;
pub(crate) use preemption::Advance;
pub(crate) use request::Request;
pub(crate) use resolver::{Comfort, Resolver};
pub(crate) use schedule::{Agent, Meeting, Schedule, Target};
pub(crate) use table::LiveTable;
pub(crate) use vehicle::Vehicle;

use crate::geometry::Point;

/// A place as messages give it.
pub(crate) fn place(point: Point) -> String {
    format!("({:.2}, {:.2})", point.x, point.y)
}
