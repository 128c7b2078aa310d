//! Between the fields of ROS messages and the library's types. What is read is checked.

use std::time::Duration;

use r2r::builtin_interfaces::msg as builtin;
use r2r::geometry_msgs::msg as geometry;
use r2r::std_msgs::msg::Header;
use r2r::stgcs_planner::msg;
use stgcs_fleet::control::Twist;

use crate::fleet::Track;
use crate::{FreeSpace, Point, Region, Trajectory, Waypoint};

const NANOS: i64 = 1_000_000_000;

/// Text that may have come from a file, for a message's string. That cannot hold a NUL, and r2r panics at one.
pub(super) fn text(text: impl ToString) -> String {
    text.to_string().replace('\0', "")
}

pub(super) fn seconds(stamp: &builtin::Time) -> f64 {
    f64::from(stamp.sec) + f64::from(stamp.nanosec) * 1e-9
}

/// A header's time. Zero means `now`.
pub(super) fn stamp_or(header: &Header, now: f64) -> f64 {
    Some(seconds(&header.stamp)).filter(|&stamp| stamp != 0.0).unwrap_or(now)
}

pub(super) fn stamp(seconds: f64) -> builtin::Time {
    stamp_at(nanoseconds(seconds))
}

/// Whole seconds are taken off first: a product as large as ROS time in nanoseconds would be rounded.
fn nanoseconds(seconds: f64) -> i64 {
    let seconds = seconds.clamp(f64::from(i32::MIN), f64::from(i32::MAX - 1));
    seconds.floor() as i64 * NANOS + ((seconds - seconds.floor()) * 1e9).round() as i64
}

fn stamp_at(nanoseconds: i64) -> builtin::Time {
    builtin::Time { sec: nanoseconds.div_euclid(NANOS) as i32, nanosec: nanoseconds.rem_euclid(NANOS) as u32 }
}

pub(super) fn duration(seconds: f64) -> builtin::Duration {
    let builtin::Time { sec, nanosec } = stamp(seconds.max(0.0));
    builtin::Duration { sec, nanosec }
}

/// A positive, finite number of seconds as a time limit.
pub(super) fn time_limit(seconds: f64) -> Result<Duration, String> {
    let limit = Duration::try_from_secs_f64(seconds).ok().filter(|limit| !limit.is_zero());
    limit.ok_or_else(|| format!("{seconds} is not a positive number of seconds"))
}

pub(super) fn header(frame: &str, time: f64) -> Header {
    Header { stamp: stamp(time), frame_id: frame.into() }
}

pub(super) fn point(position: Point) -> geometry::Point {
    geometry::Point { x: position.x, y: position.y, z: 0.0 }
}

pub(super) fn vector(vector: Point) -> geometry::Vector3 {
    geometry::Vector3 { x: vector.x, y: vector.y, z: 0.0 }
}

pub(super) fn orientation(heading: f64) -> geometry::Quaternion {
    let (z, w) = (heading / 2.0).sin_cos();
    geometry::Quaternion { x: 0.0, y: 0.0, z, w }
}

pub(super) fn pose(position: Point, heading: f64) -> geometry::Pose {
    geometry::Pose { position: point(position), orientation: orientation(heading) }
}

pub(super) fn twist(Twist { linear, turn }: Twist) -> geometry::Twist {
    geometry::Twist { linear: vector(linear), angular: geometry::Vector3 { x: 0.0, y: 0.0, z: turn } }
}

pub(super) fn read_twist(twist: &geometry::Twist) -> Twist {
    Twist { linear: Point::new(twist.linear.x, twist.linear.y), turn: twist.angular.z }
}

/// Waypoints whose stamps rise strictly, as their times do.
pub(super) fn waypoints(trajectory: &Trajectory) -> Vec<msg::Waypoint> {
    let mut last = i64::MIN;
    let convert = |waypoint: &Waypoint| {
        last = nanoseconds(waypoint.time).max(last + 1);
        msg::Waypoint { stamp: stamp_at(last), position: point(waypoint.position) }
    };
    trajectory.waypoints().iter().map(convert).collect()
}

pub(super) fn track(track: &Track) -> msg::ObstacleTrack {
    let convert = |it: &Waypoint| msg::Waypoint { stamp: stamp(it.time), position: point(it.position) };
    msg::ObstacleTrack {
        id: track.id.clone(),
        radius: track.radius,
        waypoints: track.waypoints.iter().map(convert).collect(),
        velocity: vector(track.velocity),
    }
}

pub(super) fn regions(header: Header, space: &FreeSpace, clearance: f64) -> msg::ConvexRegions {
    let convert = |region: &Region| msg::ConvexRegion {
        vertices: region.vertices().iter().copied().map(point).collect(),
    };
    msg::ConvexRegions { header, clearance, regions: space.regions().iter().map(convert).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stamp_carries_into_the_next_second() {
        assert_eq!(stamp(1_800_000_000.25), builtin::Time { sec: 1_800_000_000, nanosec: 250_000_000 });
        assert_eq!(stamp(2.999_999_999_9), builtin::Time { sec: 3, nanosec: 0 });
        assert_eq!(seconds(&stamp(-0.5)), -0.5);
    }

    #[test]
    fn waypoints_less_than_a_nanosecond_apart_still_rise() {
        let at = |time| Waypoint::new(time, Point::zeros());
        let sent = waypoints(&Trajectory::new(vec![at(1.0), at(1.0 + 1e-12)]).unwrap());
        assert_eq!([sent[0].stamp.nanosec, sent[1].stamp.nanosec], [0, 1]);
    }
}
