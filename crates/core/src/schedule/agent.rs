//! One robot of a schedule: its trajectory, its goal, and what the last job found for it.

use std::sync::Arc;

use super::claim::{Claim, Reservation};
use super::{ClaimKind, Uncertainty, Vehicle};
use crate::geometry::{Motion, Mover, Point, Trajectory, Waypoint, tolerance::SPLICE, wrapped};
use crate::low_level::Relaxed;
use crate::problem::{Failure, Goal};

/// Headings that differ by less than this, in radians, are the same.
const SAME_HEADING: f64 = 1e-3;

/// One robot of a schedule. A clone shares its trajectory and its reservations.
#[derive(Clone, Debug)]
pub struct Agent {
    /// Its size and its limits.
    pub vehicle: Arc<Vehicle>,
    /// If that only stands in for another vehicle for a while: the one whose free space it has.
    pub(crate) floor_of: Option<Arc<Vehicle>>,
    /// It means nothing until the robot [is placed](Self::is_placed).
    pub trajectory: Arc<Trajectory>,
    /// Where else it may be.
    pub uncertainty: Uncertainty,
    pub(crate) claim: Arc<Claim>,
    /// What its own routes keep clear of, and nobody else's.
    pub(crate) keep_off: Option<Arc<Claim>>,
    /// Where its trajectory is to end.
    pub goal: Goal,
    /// It has one if the goal was given to it, and is not just the place where it stands.
    pub ticket: Option<Ticket>,
    /// Where a new route can begin.
    pub start: Start,
    /// Whether it may be moved for another robot's sake.
    pub yields: bool,
    /// Whether a change of route costs it next to nothing.
    pub changes_route_freely: bool,
    /// Whether the last job found it no way out of an obstacle's path.
    pub is_cornered: bool,
    /// Whether it has been put off once on its way, and so does not yield again until it has arrived.
    pub has_right_of_way: bool,
    /// If a job has given it a new trajectory: the time from which that differs from the old one.
    pub changed: Option<f64>,
    /// How that trajectory was found, if it is a route and not a stop.
    pub route: Option<Route>,
    /// What the job has to say about its goal.
    pub answer: Option<Answer>,
}

/// Where a robot's new route can begin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Start {
    /// On its trajectory, at the job's commit time.
    Commit,
    /// On its trajectory at this time, when it is parked. That may be before the commit time.
    Early(f64),
    /// At this waypoint, with any heading and this motion, as a scenario gives them. It waits there until then.
    Given(Waypoint, Option<f64>, Motion),
}

/// When a goal was given, and how its robot has got on since.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ticket {
    /// The goal's number, which rises with each request.
    pub number: u64,
    /// When the goal was given.
    pub given: f64,
    /// When the robot last came nearer to it than ever before, or is planned to.
    pub progressed: f64,
    /// Whether the robot cannot get on for some other reason, so that nobody need wait for it.
    pub stalled: bool,
}

/// What can find a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The search on the space-time graph of convex sets.
    StGcs,
    /// Safe-interval path planning on the roadmap.
    Sipp,
    /// The complete search, for several robots at once.
    JointSearch,
}

/// How a route was found.
#[derive(Clone, Copy, Debug)]
pub struct Route {
    /// What found it.
    pub method: Method,
    /// When the search took over from the old trajectory.
    pub(crate) from: f64,
    /// Whether it keeps the obstacle margin.
    pub(crate) has_margins: bool,
    pub(crate) relaxed: Option<Relaxed>,
}

/// A robot's place in a queue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Queue {
    /// The robot that has the goal, or is next to have it.
    pub head: usize,
    /// How many robots are before this one, the head included.
    pub ahead: usize,
}

/// What a job found for one robot.
#[derive(Clone, Debug)]
pub enum Answer {
    /// It has a way to its goal.
    Routed {
        /// The way is at most this many seconds longer than on an empty floor.
        delay: f64,
    },
    /// It has a way to a waiting place.
    Partway {
        /// The queue that it is in, if its goal is taken.
        queue: Option<Queue>,
        /// About how many seconds it has to go from there.
        to_go: f64,
    },
    /// It has none.
    Failed(Failure),
    /// It has been taken to a place where it can stay.
    Stopped,
}

impl Agent {
    /// A robot whose position is not known, and which reserves nothing.
    pub fn new(vehicle: Vehicle) -> Self {
        Self {
            vehicle: Arc::new(vehicle),
            trajectory: Arc::new(Trajectory::resting(0.0, Point::zeros())),
            floor_of: None,
            uncertainty: Uncertainty::None,
            claim: Claim::nothing(),
            keep_off: None,
            goal: Goal::new(Point::zeros()),
            ticket: None,
            start: Start::Commit,
            yields: false,
            changes_route_freely: false,
            is_cornered: false,
            has_right_of_way: false,
            changed: None,
            route: None,
            answer: None,
        }
    }

    /// Has its new routes keep clear of discs that other robots need not, each given by its centre and its radius.
    pub fn shun(&mut self, discs: &[(Point, f64)]) {
        let part = |&(centre, radius): &(Point, f64)| {
            Reservation::disc(
                ClaimKind::Obstacle,
                Arc::new(Trajectory::resting(0.0, centre)),
                radius,
                0.0..f64::INFINITY,
            )
        };
        self.keep_off = (!discs.is_empty())
            .then(|| Claim::new("what it stalled before", discs.iter().map(part).collect()));
    }

    /// The robot on its trajectory, with its margin.
    pub fn mover(&self) -> Mover<'_> {
        self.vehicle.shape().on(&self.trajectory)
    }

    /// The robot at rest at a pose from this `time` on. Only an outline needs the heading.
    pub fn standing(&self, time: f64, position: Point, heading: Option<f64>) -> Trajectory {
        Trajectory::standing(time, position, heading.filter(|_| self.vehicle.footprint.is_some()))
    }

    /// Its pose if it stays at a place: with the heading of its goal or of its trajectory's end, if it is one of those.
    pub fn pose_at(&self, place: Point) -> Goal {
        let ends = self.vehicle.footprint.iter().flat_map(|_| [self.goal, Goal::end_of(&self.trajectory)]);
        Goal::new(place)
            .facing(ends.filter(|it| (it.position - place).norm() <= SPLICE).find_map(|it| it.heading))
    }

    /// Whether its position is known.
    pub fn is_placed(&self) -> bool {
        !self.claim.parts.is_empty()
    }

    /// Whether its reservations are the very same as the other's.
    pub fn reserves_the_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.claim, &other.claim)
    }

    /// When its trajectory ends.
    pub fn arrival(&self) -> f64 {
        self.trajectory.last().time
    }

    /// Whether its trajectory ends at a goal, and its base faces as that asks.
    pub fn ends_at(&self, goal: Goal) -> bool {
        let end = Goal::end_of(&self.trajectory);
        let faces = |wanted: f64| end.heading.is_some_and(|it| wrapped(it - wanted).abs() < SAME_HEADING);
        self.is_placed()
            && (end.position - goal.position).norm() <= SPLICE
            && (self.vehicle.base.is_none() || goal.heading.is_none_or(faces))
    }

    /// For how many seconds before this `time` it has come no nearer to its goal.
    pub(crate) fn stuck_for(&self, time: f64) -> f64 {
        self.ticket.map_or(0.0, |it| (time - it.progressed).max(0.0))
    }

    /// Whether its trajectory ends at its own goal.
    pub fn is_bound_for_goal(&self) -> bool {
        self.ends_at(self.goal)
    }
}
