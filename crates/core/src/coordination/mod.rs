//! Planning many robots on one schedule: who yields to whom.
//!
//! A [`Coordinator`] changes a schedule one robot or one group at a time, and each change leaves it free of conflicts.
//! `group.rs` chooses among the algorithms. Each of those is written once, for a scenario and a live fleet alike.

// The schedule's transactions, and one robot's route.
mod coordinator;
mod cut_off;
mod departure;
mod diagnosis;
mod estimates;
mod layouts;
mod request;
mod route;

// A group's first plan.
mod coupled;
mod group;
mod joint;
mod lockstep;
mod orders;
mod pbs;
mod precedence;
mod prioritised;
mod turns;

// Making a plan cheaper.
mod crowd;
mod dijkstra;
mod grid;
mod improvement;
mod lns;
mod shortening;
mod shutting_in;

// What only a live fleet needs.
mod aside;
mod deadlock;
mod giving_way;
mod new_look;
mod parallel;
mod passers_by;
mod queue;
mod resumable;
mod safe_stop;
mod windowed;

mod tuning;

use std::sync::Arc;

pub use coordinator::Coordinator;
pub use deadlock::Deadlocks;
pub(crate) use group::Need;
pub use request::Request;
pub use tuning::sizes::SMALL_TEAM;
pub use windowed::Advance;

use crate::geometry::Point;
use crate::low_level::Stop;
use crate::schedule::Claim;

/// The robot at which a planner gave up, and why.
#[derive(Clone, Debug)]
pub(crate) struct Stuck {
    robot: usize,
    stop: Stop,
    /// The claims that the other robots of its group then had, if it was to yield to any.
    among: Vec<Arc<Claim>>,
}

impl Stuck {
    /// A robot that had nobody of its group to yield to.
    fn alone(robot: usize, stop: Stop) -> Self {
        Self { robot, stop, among: Vec::new() }
    }

    /// Whether the robot has no way whatever its group does.
    fn is_hopeless(&self) -> bool {
        self.stop.is_dead_end() && self.among.is_empty()
    }
}

/// A place as messages give it.
pub fn place(point: Point) -> String {
    format!("({:.2}, {:.2})", point.x, point.y)
}
