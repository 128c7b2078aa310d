//! A planning problem.

use std::collections::HashSet;
use std::ops::Range;

use super::{Failure, Goal, InputError, PlanError, Site};
use crate::geometry::{
    Base, Footprint, FreeSpace, InTime, Motion, Point, Shape, Trajectory, VelocityBounds, in_range,
    point_in_range, tolerance,
};
use crate::map::{MapError, OccupancyMap};

/// A floor, the robots to plan for, and the obstacles that move on it. Time begins at 0.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// Where robots may be.
    pub floor: Floor,
    /// The robots. A plan has their trajectories in this order.
    pub robots: Vec<Robot>,
    /// Bodies whose motion is given.
    pub obstacles: Vec<Obstacle>,
    /// The latest arrival, if there is one.
    pub horizon: Option<f64>,
    /// The zones and the stations. A plan takes doors to be open. A goal within 0.25 m of a station is that station.
    pub site: Site,
}

/// Where robots may be.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Floor {
    /// Free space for the centres of robots of every size.
    Regions(FreeSpace),
    /// An occupancy map. Each robot keeps its own radius from the blocked cells.
    Map(OccupancyMap),
}

/// A disc or an outline that waits at its start until its start time, and stays at its goal for ever.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Robot {
    /// Its name, which no other robot has.
    pub name: String,
    /// Where it starts.
    pub start: Point,
    /// Where it must end.
    pub goal: Point,
    /// When it may first move. 0 unless set.
    pub start_time: f64,
    /// Its radius. With a footprint, it is that of the disc which covers the footprint, and any more is a margin.
    pub radius: f64,
    /// Its outline, in place of the disc. It needs a base. [`Self::with_footprint`] sets it with the radius.
    pub footprint: Option<Footprint>,
    /// How fast it may go.
    pub velocity: VelocityBounds,
    /// The limits of its base. With them its trajectory is drivable and has headings. Without them only its
    /// velocity is bounded, and the three fields below are not used.
    pub base: Option<Base>,
    /// Which way it faces at its start, in radians. Unless set, whichever way suits the plan.
    pub start_heading: Option<f64>,
    /// Which way it must face at its goal. Unless set, any way.
    pub goal_heading: Option<f64>,
    /// How it is moving at its start time, if it takes over from another trajectory. At rest unless set.
    pub start_motion: Motion,
}

/// A disc whose motion is given.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Obstacle {
    /// Its name, for messages. Obstacles may share one, as the parts of one body do.
    pub name: String,
    /// Its radius.
    pub radius: f64,
    /// Its motion. It rests at the first waypoint before it, and at the last one after.
    pub track: Trajectory,
    /// The time during which it is reckoned with: from 0 for ever, unless set.
    pub present: Range<f64>,
}

impl Scenario {
    /// These robots on this floor, with no obstacles and no horizon.
    pub fn new(floor: impl Into<Floor>, robots: Vec<Robot>) -> Self {
        Self { floor: floor.into(), robots, obstacles: Vec::new(), horizon: None, site: Site::default() }
    }

    /// Where a robot must end: at its goal, or at the station that this stands for.
    #[doc(hidden)]
    pub fn goal_of(&self, robot: &Robot) -> Goal {
        let goal = Goal::new(robot.goal).facing(robot.goal_heading);
        self.site.docking(goal, Goal::TOLERANCE).unwrap_or(goal)
    }

    /// Which way a robot faces at its start, if that is given or it is docked.
    #[doc(hidden)]
    pub fn start_heading_of(&self, robot: &Robot) -> Option<f64> {
        robot.start_heading.or_else(|| Some(self.site.station_at(robot.start, tolerance::SPLICE)?.heading))
    }

    /// Refuses numbers that mean nothing, and robots that share a name.
    pub fn validate(&self) -> Result<(), InputError> {
        let mut names = HashSet::new();
        for (index, robot) in self.robots.iter().enumerate() {
            let refuse = |key: &str, cause: String| InputError::new(format!("robots[{index}].{key}"), cause);
            if robot.name.is_empty() {
                return Err(refuse("name", "a robot needs a name".into()));
            }
            if !names.insert(&robot.name) {
                return Err(refuse("name", format!("the name {:?} is used twice", robot.name)));
            }
            point_in_range(robot.start).map_err(|error| refuse("start", error.to_string()))?;
            point_in_range(robot.goal).map_err(|error| refuse("goal", error.to_string()))?;
            amount(robot.start_time, tolerance::LARGEST_TIME).map_err(|cause| refuse("start_time", cause))?;
            amount(robot.radius, tolerance::LARGEST_COORDINATE).map_err(|cause| refuse("radius", cause))?;
            if let Some(cause) =
                robot.footprint.as_ref().and_then(|it| it.misfit(robot.radius, robot.base.is_some()))
            {
                return Err(refuse("footprint", cause));
            }
            robot.base_fault().map_or(Ok(()), |(key, cause)| Err(refuse(&key, cause)))?;
        }
        for (index, obstacle) in self.obstacles.iter().enumerate() {
            let refuse =
                |key: &str, cause: String| InputError::new(format!("obstacles[{index}].{key}"), cause);
            amount(obstacle.radius, tolerance::LARGEST_COORDINATE)
                .map_err(|cause| refuse("radius", cause))?;
            let Range { start, end } = obstacle.present;
            amount(start, tolerance::LARGEST_TIME).map_err(|cause| refuse("present", cause))?;
            if end.is_nan() || end < start {
                return Err(refuse("present", format!("it ends at {end}, before it begins at {start}")));
            }
        }
        if let Some(horizon) = self.horizon {
            amount(horizon, f64::MAX).map_err(|cause| InputError::new("horizon", cause))?;
        }
        Ok(())
    }
}

/// Passes a number from 0 to `limit`.
fn amount(value: f64, limit: f64) -> Result<(), String> {
    match in_range(value, limit) {
        Ok(value) if value < 0.0 => Err(format!("{value} is negative")),
        Ok(_) => Ok(()),
        Err(error) => Err(error.to_string()),
    }
}

impl Floor {
    /// Free space for the centres of robots of this radius, which start or end at `ends`.
    ///
    /// A map takes time to decompose, so that asks `in_time`.
    #[doc(hidden)]
    pub fn free_space(
        &self,
        radius: f64,
        ends: &[Point],
        in_time: InTime<Failure>,
    ) -> Result<FreeSpace, PlanError> {
        struct Ended(PlanError);
        impl From<MapError> for Ended {
            fn from(error: MapError) -> Self {
                Self(InputError::new("map", error).into())
            }
        }
        match self {
            Self::Regions(space) => Ok(space.clone()),
            Self::Map(map) => map
                .free_space_reaching(radius, ends, &|| in_time().map_err(|late| Ended(late.into())))
                .map_err(|it| it.0),
        }
    }

    /// Whether a robot of this radius may go straight from `from` to `to`.
    #[doc(hidden)]
    pub fn admits(&self, from: Point, to: Point, radius: f64) -> bool {
        match self {
            Self::Regions(space) => space.admits(from, to, tolerance::CHECK),
            Self::Map(map) => map.admits(from, to, radius),
        }
    }
}

impl From<FreeSpace> for Floor {
    fn from(space: FreeSpace) -> Self {
        Self::Regions(space)
    }
}

impl From<OccupancyMap> for Floor {
    fn from(map: OccupancyMap) -> Self {
        Self::Map(map)
    }
}

impl Robot {
    /// A robot that may start at time 0.
    pub fn new(
        name: impl Into<String>,
        start: Point,
        goal: Point,
        radius: f64,
        velocity: VelocityBounds,
    ) -> Self {
        Self {
            name: name.into(),
            start,
            goal,
            start_time: 0.0,
            radius,
            velocity,
            footprint: None,
            base: None,
            start_heading: None,
            goal_heading: None,
            start_motion: Motion::default(),
        }
    }

    /// The same robot with this outline, and the radius that covers it.
    pub fn with_footprint(self, footprint: Footprint) -> Self {
        Self { radius: footprint.radius(), footprint: Some(footprint), ..self }
    }

    /// The room that it takes.
    #[doc(hidden)]
    pub fn shape(&self) -> Shape<'_> {
        Shape { radius: self.radius, footprint: self.footprint.as_ref() }
    }

    /// The first key that concerns the base and whose value means nothing, and what is wrong with it.
    fn base_fault(&self) -> Option<(String, String)> {
        let Motion { velocity, turn_rate } = self.start_motion;
        let numbers = [
            ("start_heading", self.start_heading.unwrap_or(0.0), tolerance::LARGEST_HEADING),
            ("goal_heading", self.goal_heading.unwrap_or(0.0), tolerance::LARGEST_HEADING),
            ("start_velocity", velocity.x, tolerance::LARGEST_SPEED),
            ("start_velocity", velocity.y, tolerance::LARGEST_SPEED),
            ("start_turn_rate", turn_rate, *tolerance::BASE_LIMITS.end()),
        ];
        let out_of_range = |(key, value, limit): (&str, f64, f64)| {
            in_range(value, limit).err().map(|error| (key.to_owned(), error.to_string()))
        };
        let bad_limit = || self.base?.fault().map(|(key, cause)| (format!("base.{key}"), cause));
        numbers.into_iter().find_map(out_of_range).or_else(bad_limit)
    }
}

impl Obstacle {
    /// An obstacle that is always present.
    pub fn new(name: impl Into<String>, radius: f64, track: Trajectory) -> Self {
        Self { name: name.into(), radius, track, present: 0.0..f64::INFINITY }
    }
}
