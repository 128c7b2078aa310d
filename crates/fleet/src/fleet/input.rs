//! What a fleet is told, and the checks at the door.

use stgcs_core::geometry::{Point, Region, Waypoint, in_range, point_in_range, tolerance};
use stgcs_core::problem::InputError;

use super::config::within;
use crate::limits::{MAX_REGIONS, MAX_VERTICES, on_clock};

/// No robot goes this many m/s over its top speed, even if it is pushed. Such a velocity is worked out from a jump of
/// the pose, as in Gazebo Harmonic's first message.
const IMPOSSIBLE_EXCESS: f64 = 10.0;

/// Where a robot was measured to be, in the frame of the regions.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Odometry {
    /// When. 0 stands for the time at which it is received.
    pub stamp: f64,
    /// Its centre.
    pub position: Point,
    /// Its velocity.
    pub velocity: Point,
    /// Which way it faces, in radians. A robot with a base needs this. Default: not known.
    pub heading: Option<f64>,
    /// How fast it turns, in rad/s, anticlockwise. Default: 0.
    pub turn_rate: f64,
    /// How far the middle of its body, where a tracker sees it, is ahead of `position`. Its radius includes that.
    #[doc(hidden)]
    pub body_offset: f64,
}

impl Odometry {
    /// The robot was at `position`, with `velocity`, at `stamp`.
    pub fn new(stamp: f64, position: Point, velocity: Point) -> Self {
        Self { stamp, position, velocity, heading: None, turn_rate: 0.0, body_offset: 0.0 }
    }

    /// The same with a real stamp, if it makes sense and is at most `ahead` of the clock.
    pub(super) fn checked(self, now: f64, ahead: f64, top_speed: f64) -> Result<Self, String> {
        point_in_range(self.position).map_err(|error| format!("position: {error}"))?;
        check_velocity(self.velocity)?;
        let speed = self.velocity.norm();
        if speed > top_speed + IMPOSSIBLE_EXCESS {
            return Err(format!("a speed of {speed:.0} m/s is impossible for this robot"));
        }
        in_range(self.heading.unwrap_or(0.0), tolerance::LARGEST_HEADING)
            .map_err(|error| format!("heading: {error}"))?;
        in_range(self.turn_rate, tolerance::LARGEST_SPEED).map_err(|error| format!("turn rate: {error}"))?;
        in_range(self.body_offset, tolerance::LARGEST_COORDINATE)
            .map_err(|error| format!("body offset: {error}"))?;
        let stamp = on_clock(if self.stamp == 0.0 { now } else { self.stamp }, now)?;
        if stamp > now + ahead {
            return Err(format!(
                "its stamp is {:.1} s ahead of the clock; synchronise the clocks",
                stamp - now
            ));
        }
        Ok(Self { stamp, ..self })
    }
}

/// The predicted motion of an obstacle.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Track {
    /// Its name, the same from one report to the next.
    pub id: String,
    /// Its radius.
    pub radius: f64,
    /// One or more, in rising time. A lone waypoint at time 0 takes the stamp of the report.
    pub waypoints: Vec<Waypoint>,
    /// Its velocity after the last waypoint. It goes on so for the prediction horizon, and is not reckoned with
    /// after that. One that has lately been slower than 0.1 m/s on average stands, and is expected to stay.
    pub velocity: Point,
}

impl Track {
    /// A track, which [`Fleet::set_obstacles`](super::Fleet::set_obstacles) will check.
    pub fn new(id: impl Into<String>, radius: f64, waypoints: Vec<Waypoint>, velocity: Point) -> Self {
        Self { id: id.into(), radius, waypoints, velocity }
    }
}

pub(super) fn check_velocity(velocity: Point) -> Result<(), String> {
    let check = |speed: &f64| in_range(*speed, tolerance::LARGEST_SPEED).map(drop);
    velocity.iter().try_for_each(check).map_err(|error| format!("velocity: {error}"))
}

/// Checks regions with their clearances. Unless they `may_be_empty`, some size must have room.
pub(super) fn check_regions(sizes: &[(Vec<Region>, f64)], may_be_empty: bool) -> Result<(), InputError> {
    for &(_, clearance) in sizes {
        within("regions.clearance", clearance, 0.0, tolerance::LARGEST_COORDINATE)?;
    }
    let regions = || sizes.iter().flat_map(|(regions, _)| regions);
    let vertices: usize = regions().map(|region| region.vertices().len()).sum();
    let cause = match regions().count() {
        0 if sizes.is_empty() || !may_be_empty => "there are none".into(),
        count if count > MAX_REGIONS => format!("there are {count}, and the limit is {MAX_REGIONS}"),
        _ if vertices > MAX_VERTICES => {
            format!("they have {vertices} corners, and the limit is {MAX_VERTICES}")
        }
        _ => return Ok(()),
    };
    Err(InputError::new("regions", cause))
}

/// Passes a stated clearance that covers what the robots need. 0 states nothing.
pub(super) fn check_clearance(clearance: f64, needed: f64) -> Result<(), InputError> {
    if clearance == 0.0 || clearance >= needed - tolerance::CHECK {
        return Ok(());
    }
    let cause = format!(
        "the regions' clearance of {clearance:.3} m is too small: \
         the largest robot needs {needed:.3} m with its tracking margin"
    );
    Err(InputError::new("regions", cause))
}

/// A name from outside, cut to a length that suits a message.
pub(super) fn shortened(name: &str) -> String {
    name.chars().take(64).collect()
}
