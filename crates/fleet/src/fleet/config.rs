//! The robots of a fleet, and its settings.

use std::collections::HashSet;
use std::time::Duration;

use stgcs_core::geometry::{Base, Footprint, Point, VelocityBounds, point_in_range};
use stgcs_core::problem::{InputError, Settings};
use stgcs_core::schedule::Vehicle;

use super::POLL_PERIOD;
use super::sources::DEFAULT_SOURCE;
use crate::control::Demand;
use crate::limits::{MAX_ROBOTS, MAX_SOURCES};

/// The largest radius or margin, in metres.
const LARGEST_LENGTH: f64 = 1e3;
/// The longest setting that is a time, in seconds.
const LONGEST_TIME: f64 = 86_400.0;
/// The default of [`Config::delivery_time`].
const DELIVERY_TIME: f64 = 0.05;
/// The headway allows for odometry that is this many seconds later than the robot's latency says.
const ODOMETRY_SLACK: f64 = 0.1;
/// A follower reads its trajectory this many seconds beyond its latency, to smooth it.
const FOLLOWER_WINDOW: f64 = 0.125;
/// A plan gets to where a robot would have stopped in at most this share of the time that stopping takes. It is a
/// half at a steady speed, and more where the plan slows down or the path curves.
const BRAKING_SHARE: f64 = 0.7;
/// Hard brakes add no grip for cornering. So in a tight curve, a stop may use them only this many seconds later.
const CORNERING: f64 = 0.3;

/// An AGV whose base is not described is taken to brake with so many m/s².
const AGV_BRAKING: f64 = 0.5;
/// An AGV is about this many seconds behind its trajectory, besides half of the time that it takes to stop.
const AGV_LAG: f64 = 0.75;

/// One robot of a fleet.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RobotConfig {
    /// Its name, which no other robot has.
    pub name: String,
    /// Its radius, or that of the disc which covers its footprint.
    pub radius: f64,
    /// Its outline, if it is no disc. It needs a base. Set it with [`Self::with_footprint`].
    pub footprint: Option<Footprint>,
    /// How fast its trajectories may go.
    pub velocity: VelocityBounds,
    /// Where it is until its odometry arrives.
    pub start: Option<Point>,
    /// Its own [`Config::tracking_margin`], where that differs from the fleet's.
    pub tracking_margin: Option<f64>,
    /// What its base can do. With one, its trajectories are drivable and have headings. Without, they
    /// bound its velocity alone.
    pub base: Option<Base>,
    /// Its odometry's period, plus the delay from a measured pose to the effect of the command that
    /// answers it. It counts only for a robot with a base. Default: 0.05.
    pub latency: f64,
    /// Whether it is an [AGV](super::agv). It then counts as its disc, and its base says only how soon it can stop.
    #[doc(hidden)]
    pub is_agv: bool,
}

impl RobotConfig {
    /// A robot whose position will come from its odometry.
    pub fn new(name: impl Into<String>, radius: f64, velocity: VelocityBounds) -> Self {
        Self {
            name: name.into(),
            radius,
            footprint: None,
            velocity,
            start: None,
            tracking_margin: None,
            base: None,
            latency: Demand::LATENCY,
            is_agv: false,
        }
    }

    /// The same robot with this outline, and with the radius that covers it.
    pub fn with_footprint(self, footprint: Footprint) -> Self {
        Self { radius: footprint.radius(), footprint: Some(footprint), ..self }
    }

    /// The base that its trajectories are planned for.
    fn planned_base(&self) -> Option<Base> {
        self.base.filter(|_| !self.is_agv)
    }

    /// The seconds that it takes to stop from its top speed, if it is an AGV.
    pub(super) fn braking_time(&self) -> f64 {
        self.velocity.top_speed() / self.base.map_or(AGV_BRAKING, |it| it.planned().max_acceleration)
    }

    /// The seconds of its trajectory that it may still drive from the moment at which it should be stopped.
    fn stopping_time(&self, delivery_time: f64) -> f64 {
        let braking = |base: Base| {
            // On a curve, a differential base slows down no faster than it can lower its turn rate.
            let turning = base.planned().max_turn_rate / base.max_turn_acceleration / 2.0;
            let at = |deceleration: f64| {
                let slowing = BRAKING_SHARE * self.velocity.top_speed() / deceleration;
                if base.is_differential() { slowing.max(turning) } else { slowing }
            };
            self.latency + at(base.max_acceleration).min(at(base.deceleration()) + CORNERING)
        };
        POLL_PERIOD + delivery_time + self.planned_base().map_or(0.0, braking)
    }
}

/// A fleet's robots and settings, in metres and seconds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Config {
    /// The robots.
    pub robots: Vec<RobotConfig>,
    /// How to plan. Its time limit is for one replan. Default: 0.2 s.
    pub planning: Settings,
    /// How far a robot may stray from its trajectory. Plans keep this around each robot. Default: 0.05.
    pub tracking_margin: f64,
    /// The time that plans leave between two robots' uses of one place, so that the second can be
    /// stopped when the first is held up. Default: what the slowest base to stop needs, and at least 0.4.
    pub headway: f64,
    /// How long an obstacle keeps its velocity after its last waypoint. Default: 5.
    pub prediction_horizon: f64,
    /// The room that new plans leave to obstacles where they can, so that a noisy tracker does not
    /// undo them. Default: 0.1.
    pub obstacle_margin: f64,
    /// How long a silent tracker's obstacles are believed. 0 is for ever. Default: 5.
    pub obstacle_timeout: f64,
    /// How old a robot's odometry may be before it counts as silent. Default: 1.
    pub odometry_timeout: f64,
    /// How far a goal outside free space may be moved into it. Default: 0.25.
    pub goal_tolerance: f64,
    /// How long a trajectory takes to reach its robot. Default: 0.05.
    pub delivery_time: f64,
    /// How far ahead followers look. A new trajectory equals the old one for this long after its
    /// delivery, emergency stops apart. Default: what the bases' latencies need, and at least 0.25.
    pub lookahead: f64,
    /// How long a parked robot is given to turn before it leaves. A base's plan has that turn in it. Default: 0.
    pub start_delay: f64,
    /// Whether a parked robot may be moved out of the way and back. Default: true.
    pub step_aside: bool,
    /// Whether all robots stop when a required tracker that has been heard is silent for
    /// [`Self::obstacle_timeout`], and wait until it is back. Default: false.
    pub hold_without_tracker: bool,
    /// Whether all robots stand until each required tracker is first heard, as after a restart. Default: false.
    pub wait_for_tracker: bool,
    /// The [sources of obstacles](super::Fleet::set_obstacles_from) that those two settings are about.
    /// Default: `["obstacles"]`.
    pub required_obstacle_sources: Vec<String>,
    /// Whether all robots stand while the position of any is not known. A planner that has been restarted cannot
    /// otherwise keep them clear of one that it has yet to hear. Default: false.
    pub hold_without_pose: bool,
}

impl Config {
    /// These robots, with the default settings. The headway and the lookahead
    /// follow from the robots' bases, so give the robots theirs first.
    pub fn new(robots: Vec<RobotConfig>) -> Self {
        let with_bases = || robots.iter().filter(|robot| robot.planned_base().is_some());
        let headways = with_bases().map(|it| it.latency + ODOMETRY_SLACK + it.stopping_time(DELIVERY_TIME));
        let lags = robots.iter().filter(|it| it.is_agv).map(|it| it.braking_time() / 2.0 + AGV_LAG);
        let headway = headways.fold(0.4, f64::max) + lags.fold(0.0, f64::max);
        let lookahead = with_bases().map(|it| it.latency + FOLLOWER_WINDOW).fold(0.25, f64::max);
        let mut planning = Settings::default();
        planning.time_limit = Duration::from_millis(200);
        Self {
            robots,
            planning,
            tracking_margin: 0.05,
            headway,
            prediction_horizon: 5.0,
            obstacle_margin: 0.1,
            obstacle_timeout: 5.0,
            odometry_timeout: 1.0,
            goal_tolerance: 0.25,
            delivery_time: DELIVERY_TIME,
            lookahead,
            start_delay: 0.0,
            step_aside: true,
            hold_without_tracker: false,
            wait_for_tracker: false,
            required_obstacle_sources: vec![DEFAULT_SOURCE.into()],
            hold_without_pose: false,
        }
    }

    /// Refuses a value that is out of its range. The error's field is the name of the ROS parameter.
    pub fn validate(&self) -> Result<(), InputError> {
        self.planning.validate()?;
        // The robots come first, since the default headway follows from their bases.
        self.validate_robots()?;
        let sources = &self.required_obstacle_sources;
        if sources.len() > MAX_SOURCES || sources.iter().any(String::is_empty) {
            let cause = format!("there may be up to {MAX_SOURCES}, and each needs a name");
            return Err(InputError::new("required_obstacle_topics", cause));
        }
        let ranges = [
            ("time_limit", self.planning.time_limit.as_secs_f64(), 1e-3, LONGEST_TIME),
            ("tracking_margin", self.tracking_margin, 0.0, LARGEST_LENGTH),
            ("headway", self.headway, 0.0, LONGEST_TIME),
            ("prediction_horizon", self.prediction_horizon, 0.0, LONGEST_TIME),
            ("obstacle_margin", self.obstacle_margin, 0.0, LARGEST_LENGTH),
            ("obstacle_timeout", self.obstacle_timeout, 0.0, LONGEST_TIME),
            ("odometry_timeout", self.odometry_timeout, 1e-3, LONGEST_TIME),
            ("goal_tolerance", self.goal_tolerance, 0.0, LARGEST_LENGTH),
            ("delivery_time", self.delivery_time, 0.0, LONGEST_TIME),
            ("lookahead", self.lookahead, 0.0, LONGEST_TIME),
            ("start_delay", self.start_delay, 0.0, LONGEST_TIME),
        ];
        ranges.into_iter().try_for_each(|(field, value, least, most)| within(field, value, least, most))
    }

    fn validate_robots(&self) -> Result<(), InputError> {
        if self.robots.len() > MAX_ROBOTS {
            return Err(InputError::new("robots", format!("there are more than {MAX_ROBOTS}")));
        }
        let mut names = HashSet::new();
        for RobotConfig { name, radius, footprint, start, tracking_margin, base, latency, is_agv, .. } in
            &self.robots
        {
            let field = |key: &str| format!("robot.{name}.{key}");
            if name.is_empty() {
                return Err(InputError::new("robots", "a robot needs a name"));
            }
            if !names.insert(name) {
                return Err(InputError::new("robots", format!("the name {name:?} is used twice")));
            }
            within(&field("radius"), *radius, 0.0, LARGEST_LENGTH)?;
            within(&field("tracking_margin"), tracking_margin.unwrap_or(0.0), 0.0, LARGEST_LENGTH)?;
            within(&field("latency"), *latency, 0.0, LONGEST_TIME)?;
            if let Some(cause) =
                footprint.as_ref().and_then(|it| it.misfit(*radius, base.is_some() || *is_agv))
            {
                return Err(InputError::new(field("footprint"), cause));
            }
            if let Some((key, cause)) = base.and_then(|base| base.fault()) {
                return Err(InputError::new(field(&format!("base.{key}")), cause));
            }
            start.map(point_in_range).transpose().map_err(|error| InputError::new(field("start"), error))?;
        }
        Ok(())
    }

    /// What regions must keep from the walls: the largest radius with its tracking margin.
    pub fn clearance(&self) -> f64 {
        (0..self.robots.len()).map(|robot| self.padded_radius(robot)).fold(0.0, f64::max)
    }

    pub(crate) fn margin(&self, robot: usize) -> f64 {
        self.robots[robot].tracking_margin.unwrap_or(self.tracking_margin)
    }

    /// The disc that plans keep free around a robot.
    #[doc(hidden)]
    pub fn padded_radius(&self, robot: usize) -> f64 {
        self.robots[robot].radius + self.margin(robot)
    }

    pub(super) fn latency(&self, robot: usize) -> f64 {
        self.robots[robot].planned_base().map_or(0.0, |_| self.robots[robot].latency)
    }

    /// How soon a robot can follow a trajectory that is given out now.
    pub(super) fn reaction_time(&self, robot: usize) -> f64 {
        self.delivery_time + self.latency(robot)
    }

    /// The seconds of its trajectory that a robot may still drive from the moment at which it should be stopped.
    pub(super) fn stopping_time(&self, robot: usize) -> f64 {
        self.robots[robot].stopping_time(self.delivery_time)
    }

    pub(super) fn vehicle(&self, robot: usize) -> Vehicle {
        let RobotConfig { name, radius, footprint, velocity, .. } = self.robots[robot].clone();
        let base = self.robots[robot].planned_base();
        let footprint = base.and(footprint);
        Vehicle { name, body_radius: radius, radius: self.padded_radius(robot), footprint, velocity, base }
    }
}

/// Passes a number from `least` to `most`.
pub(super) fn within(field: &str, value: f64, least: f64, most: f64) -> Result<(), InputError> {
    if (least..=most).contains(&value) {
        return Ok(());
    }
    Err(InputError::new(field, format!("{value} is not a number from {least} to {most}")))
}
