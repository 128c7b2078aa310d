//! What a fleet says.

use std::fmt;

use stgcs_core::geometry::{Footprint, Point, Trajectory};
use stgcs_core::problem::Status;

use super::{Goal, Restriction};

/// Something that has changed, for the robots or for people.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Output {
    /// A robot's new trajectory, which replaces its last.
    Trajectory {
        /// The robot.
        robot: String,
        /// Rises with each plan. The trajectories of one plan share it.
        plan_id: u64,
        /// It begins at the latest time that the fleet was told.
        trajectory: Trajectory,
        /// The goal's heading, if the trajectory ends at a goal that has one.
        heading: Option<f64>,
    },
    /// A robot's new status.
    Status {
        /// The robot.
        robot: String,
        /// Its status.
        status: RobotStatus,
    },
    /// What a robot's controller must keep to besides its trajectory. It replaces the last.
    Restriction {
        /// The robot.
        robot: String,
        /// Its speed limit and its station.
        restriction: Restriction,
    },
    /// A door is asked to open, or is let go. Answer with [`Fleet::set_door_open`](super::Fleet::set_door_open).
    DoorRequest {
        /// The door's zone.
        zone: String,
        /// Whether it is to be open.
        requested: bool,
    },
    /// Something that an operator should hear of.
    Warning(String),
    /// The clock jumped back, and the fleet has forgotten all but its settings and its regions.
    Restarted,
}

/// How a robot is getting on.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RobotStatus {
    /// In a word.
    pub state: State,
    /// Why it has no way to its goal.
    pub reason: Option<Reason>,
    /// What a person should know: what is in the way, or that the goal was moved. Often empty.
    pub message: String,
    /// When its trajectory reaches its goal, if it does.
    pub arrival: Option<f64>,
    /// What [`Fleet::set_goals`](super::Fleet::set_goals) returned for the goal that this status is
    /// about, or 0 for none. A new goal shows here once the fleet has an answer to it, or its robot has stood for 2.5 s.
    pub goal_id: u64,
}

impl RobotStatus {
    /// The time until the robot reaches its goal, if it has a way there.
    pub fn time_left(&self, now: f64) -> Option<f64> {
        self.arrival.map(|arrival| (arrival - now).max(0.0))
    }
}

/// How a robot is getting on, in a word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// It has no goal.
    #[default]
    Idle,
    /// It is on its way to its goal. In a busy fleet, its trajectory may as yet end short of that.
    Moving,
    /// It is at its goal.
    Arrived,
    /// It has a goal but no way there now. The fleet keeps trying.
    Blocked,
    /// No trajectory keeps it clear of the predicted obstacles.
    InDanger,
}

/// Why a robot has no way to its goal. It is displayed as in ROS: `goal_occupied`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// It is far outside free space, or cannot get clear of another body.
    StartOccupied,
    /// Its goal is outside free space, or another body stays on it.
    GoalOccupied,
    /// The search ended without a plan.
    NoPath,
    /// The time limit ended first.
    Timeout,
    /// Its position is not known, its odometry is silent or its clock is out of step, or the fleet is held until that of another robot is.
    NoPose,
    /// No usable regions have arrived.
    NoRegions,
    /// The fleet is paused.
    Paused,
    /// The fleet is held until the obstacles' tracker is heard.
    NoTracker,
    /// It is [held](super::Fleet::hold), or a robot that is held is in its way.
    Held,
    /// It is told to move and does not.
    Stalled,
    /// It moves though it is told to stand, so something else is driving it.
    DrivenByHand,
    /// One of its scanners has failed, so its controller keeps it standing.
    NoScan,
    /// Its only way is through a door that does not open.
    DoorShut,
    /// It takes its orders by VDA 5050, and cannot now. The message says why.
    VehicleFault,
}

impl From<Status> for Reason {
    fn from(status: Status) -> Self {
        match status {
            Status::StartOccupied => Self::StartOccupied,
            Status::GoalOccupied => Self::GoalOccupied,
            Status::Timeout => Self::Timeout,
            _ => Self::NoPath,
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::StartOccupied => Status::StartOccupied.fmt(formatter),
            Self::GoalOccupied => Status::GoalOccupied.fmt(formatter),
            Self::NoPath => Status::NoPath.fmt(formatter),
            Self::Timeout => Status::Timeout.fmt(formatter),
            Self::NoPose => formatter.pad("no_pose"),
            Self::NoRegions => formatter.pad("no_regions"),
            Self::Paused => formatter.pad("paused"),
            Self::NoTracker => formatter.pad("no_tracker"),
            Self::Held => formatter.pad("held"),
            Self::Stalled => formatter.pad("stalled"),
            Self::DrivenByHand => formatter.pad("driven_by_hand"),
            Self::NoScan => formatter.pad("no_scan"),
            Self::DoorShut => formatter.pad("door_shut"),
            Self::VehicleFault => formatter.pad("vehicle_fault"),
        }
    }
}

/// All that a fleet knows of one robot.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct RobotView<'a> {
    /// Its name.
    pub name: &'a str,
    /// Its radius.
    pub radius: f64,
    /// Its outline, if it is no disc.
    pub footprint: Option<&'a Footprint>,
    /// Which way its odometry last had it face or, with none, its trajectory does.
    pub heading: Option<f64>,
    /// Where its odometry last put it or, with none, where its trajectory does.
    pub position: Option<Point>,
    /// Its goal, as it was given.
    pub goal: Option<Goal>,
    /// Its trajectory, once its position is known.
    pub trajectory: Option<&'a Trajectory>,
    /// Its status.
    pub status: &'a RobotStatus,
    /// Its place in the queue for its goal, if that is taken.
    pub queue: Option<QueuePlace>,
    /// Whether it is [held](super::Fleet::hold).
    pub is_held: bool,
    /// Whether its trajectory has ended, and its odometry, if any is coming, says that it stands.
    pub is_at_rest: bool,
}

/// Where a robot is in the queue for a goal.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct QueuePlace {
    /// How many robots get the goal before it, the one that has it now included.
    pub number: usize,
    /// When the queue last moved: the first of those came to rest, or will, or this robot moved up. A queue behind a held
    /// robot counts as moving. There is none if it has not moved up, and that robot has no goal, and so no reason to move on.
    pub last_moved: Option<f64>,
}
