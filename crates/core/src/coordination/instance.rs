//! The problem instance: a scenario moved near the origin of space and time, where rounding is small.

use std::collections::hash_map::{Entry, HashMap};
use std::ops::Range;

use crate::geometry::{Body, FreeSpace, Point, Trajectory, Waypoint, tolerance};
use crate::low_level::{Budget, Drive, Trip};
use crate::problem::{Failure, PlanError, Robot, Scenario, Status};

/// Local coordinates begin at a multiple of this many metres, or seconds. Most scenarios are local as they are.
const ORIGIN_STEP: f64 = 4096.0;

/// The robots' trips and the bodies that none of them can change, in local coordinates.
#[derive(Clone)]
pub(super) struct Instance {
    pub trips: Vec<Trip>,
    pub fixed_bodies: Vec<FixedBody>,
    /// How many of the fixed bodies, the first ones, are obstacles.
    pub obstacles: usize,
    origin: Point,
    epoch: f64,
}

/// An obstacle, or a robot that waits for its start time.
#[derive(Clone)]
pub(super) struct FixedBody {
    pub name: String,
    track: Trajectory,
    radius: f64,
    present: Range<f64>,
}

impl FixedBody {
    pub fn body(&self) -> Body<'_> {
        Body { track: &self.track, radius: self.radius, present: self.present.clone() }
    }
}

impl Instance {
    pub fn new(scenario: &Scenario, budget: &Budget) -> Result<Self, PlanError> {
        let late = |_| {
            Failure::new(Status::Timeout, "planning was stopped before the map had been cut into regions")
        };
        let in_time = || budget.in_time().map_err(late);
        let first_start =
            scenario.robots.iter().map(|robot| robot.start_time).reduce(f64::min).unwrap_or(0.0);
        let epoch = (first_start / ORIGIN_STEP).floor() * ORIGIN_STEP;
        let mut ends: HashMap<u64, Vec<Point>> = HashMap::new();
        for robot in &scenario.robots {
            ends.entry(robot.radius.to_bits()).or_default().extend([robot.start, robot.goal]);
        }
        let mut origin = None;
        let mut spaces = HashMap::new();
        let mut trips = Vec::with_capacity(scenario.robots.len());
        for robot in &scenario.robots {
            let size = robot.radius.to_bits();
            let (offset, space) = match spaces.entry(size) {
                Entry::Occupied(known) => &*known.into_mut(),
                Entry::Vacant(new) => new.insert(localise(
                    &scenario.floor.free_space(robot.radius, &ends[&size], &in_time)?,
                    origin,
                )),
            };
            origin = Some(*offset);
            // An end that was read off an earlier plan may be outside a wall by a rounding error.
            let inside =
                |end: Point| space.nearest(end - offset, tolerance::CONFLICT).unwrap_or(end - offset);
            trips.push(Trip {
                start: Waypoint::new(robot.start_time - epoch, inside(robot.start)),
                goal: inside(robot.goal),
                space: space.clone(),
                radius: robot.radius,
                velocity: robot.velocity,
                horizon: scenario.horizon.map_or(f64::INFINITY, |horizon| horizon - epoch),
                drive: robot.base.map(|base| Drive {
                    base,
                    start_heading: robot.start_heading,
                    start_motion: robot.start_motion,
                    goal_heading: robot.goal_heading,
                }),
            });
        }
        let origin = origin.unwrap_or_default();
        let obstacles = scenario.obstacles.iter().map(|obstacle| FixedBody {
            name: obstacle.name.clone(),
            track: obstacle.track.shifted(-epoch, -origin),
            radius: obstacle.radius,
            present: obstacle.present.start - epoch..obstacle.present.end - epoch,
        });
        let late = scenario.robots.iter().zip(&trips).filter(|(robot, _)| robot.start_time > first_start);
        let waiting = late.map(|(robot, trip)| FixedBody {
            name: robot.name.clone(),
            track: Trajectory::resting(trip.start.time, trip.start.position),
            radius: trip.radius,
            // It ends as the robot's own trip begins, so it is never in that robot's way.
            present: -epoch..trip.start.time,
        });
        let fixed_bodies = obstacles.chain(waiting).collect();
        Ok(Self { trips, fixed_bodies, obstacles: scenario.obstacles.len(), origin, epoch })
    }

    /// A robot's trajectory in the scenario's own coordinates, with exactly the ends that were asked for.
    pub fn in_world(&self, robot: &Robot, local: &Trajectory) -> Trajectory {
        let last = local.waypoints().len() - 1;
        let onward = local.poses().enumerate().skip(1).map(|(place, (waypoint, heading))| {
            let position = if place == last { robot.goal } else { waypoint.position + self.origin };
            (Waypoint::new(waypoint.time + self.epoch, position), heading)
        });
        let heading = local.heading(local.first().time);
        Trajectory::through_poses((Waypoint::new(robot.start_time, robot.start), heading), onward)
    }

    /// The same fixed bodies, with only these robots.
    pub fn only(&self, robots: &[usize]) -> Self {
        let trips = robots.iter().map(|&robot| self.trips[robot].clone()).collect();
        Self { trips, fixed_bodies: self.fixed_bodies.clone(), ..*self }
    }

    /// Adds an obstacle that is always present.
    pub fn add_obstacle(&mut self, track: Trajectory, radius: f64) {
        self.fixed_bodies
            .insert(0, FixedBody { name: String::new(), track, radius, present: 0.0..f64::INFINITY });
        self.obstacles += 1;
    }

    pub fn has_bases(&self) -> bool {
        self.trips.iter().any(|trip| trip.drive.is_some())
    }

    /// The same robots with only their velocities bounded.
    pub fn without_bases(&self) -> Self {
        let mut plain = self.clone();
        plain.trips.iter_mut().for_each(|trip| trip.drive = None);
        plain
    }

    /// A local time as the scenario counts it.
    pub fn world_time(&self, time: f64) -> f64 {
        time + self.epoch
    }
}

/// A free space near the origin, and where that origin is: `wanted`, or else near the space's middle.
pub(super) fn localise(space: &FreeSpace, wanted: Option<Point>) -> (Point, FreeSpace) {
    /// The origin of a space, and the space moved there unless it is there already.
    struct Local(Point, Option<FreeSpace>);
    let moved =
        |origin: Point| FreeSpace::new(space.regions().iter().map(|it| it.translated(-origin)).collect());
    let local = space.prepared(|| {
        let bounds = space.bounds();
        let middle =
            if space.regions().is_empty() { Point::zeros() } else { (bounds.min + bounds.max) / 2.0 };
        let origin = middle.map(|coordinate| (coordinate / ORIGIN_STEP).round() * ORIGIN_STEP);
        Local(origin, (origin != Point::zeros()).then(|| moved(origin)))
    });
    match wanted {
        Some(origin) if origin != local.0 => (origin, moved(origin)),
        _ => (local.0, local.1.as_ref().unwrap_or(space).clone()),
    }
}
