//! A fleet that runs all day: events and the time in, trajectories and statuses out.
//!
//! [`Fleet`] is a plain state machine with no clock or middleware of its own, and does no work between calls.
//! Give it inputs in any order, [`poll`](Fleet::poll) it, run the [`Job`] that it hands out wherever you like, and
//! pass on its [`Output`]s. The trajectories that it has given out are always safe together, to the end of time.
//!
//! ```
//! # mod stgcs_planner { pub use {stgcs_core::api::*, stgcs_fleet::fleet}; }
//! use stgcs_planner::fleet::{Config, Fleet, Goal, RobotConfig, State};
//! use stgcs_planner::{Point, Region, VelocityBounds};
//!
//! let mut robot = RobotConfig::new("r0", 0.25, VelocityBounds::speed(1.0)?);
//! robot.start = Some(Point::new(1.0, 1.0));
//! let mut fleet = Fleet::new(Config::new(vec![robot]))?;
//! fleet.set_regions(vec![Region::rectangle(Point::new(0.0, 0.0), Point::new(10.0, 2.0))?], 0.3)?;
//! fleet.set_goals(&[("r0", Goal::new(Point::new(9.0, 1.0)))])?;
//!
//! let now = 100.0;
//! while let Some(job) = fleet.poll(now) {
//!     fleet.finish(now, job.run());
//! }
//! assert!(fleet.robots().all(|robot| robot.status.state == State::Moving));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// What goes in and what comes out.
mod config;
mod diagnostics;
mod input;
mod output;

// The state of the fleet and of each robot.
#[doc(hidden)]
pub mod agv;
#[doc(hidden)]
pub mod clock;
mod conduct;
mod dispatcher;
mod doors;
mod floor;
mod goals;
mod history;
mod machine;
mod member;
mod motion;
mod outlook;
mod own_tracks;
mod passage;
mod phase;
mod report;
mod sensing;
mod sources;
mod status;
mod telemetry;
mod tracker;
mod twist;
mod waits;

// What is done about it.
mod agenda;
mod cycle;
mod job;
mod openings;
mod replan;
mod supervisor;
mod threats;
mod tuning;

pub use config::{Config, RobotConfig};
pub use diagnostics::Diagnostics;
pub use input::{Odometry, Track};
pub use job::{Job, Outcome};
pub use machine::Fleet;
pub use output::{Output, QueuePlace, Reason, RobotStatus, RobotView, State};
pub use stgcs_core::problem::Goal;

pub use crate::control::{Restriction, ScanStatus};
pub(crate) use supervisor::Rule;

/// The seconds between two polls that the fleet counts on.
const POLL_PERIOD: f64 = 0.05;
/// A base faces as it was asked to if it is within this many radians of that.
const HEADING_TOLERANCE: f64 = 0.1;
