//! A robot that something slows down, such as its own safety field, falls behind its trajectory but stays on the path.
//!
//! The planner retimes such a robot's trajectory. Until that arrives, the robot drives on along the path.

use stgcs_core::geometry::{Trajectory, Waypoint, nearest_on_segment};

use super::Measurement;
use super::tracking::WINDOW;

/// A robot drives on while it is at most this many seconds behind. The planner has then had half a second to answer.
const LONGEST_LAG: f64 = 0.75;
/// It is on the path while it is within this share of its margin of it.
const ON_PATH: f64 = 0.6;
/// It is being slowed if it has at most this share of the speed that was planned where it is.
const SLOWED: f64 = 0.9;

/// By how many seconds a robot lags, if it is being slowed and still drives along its path.
pub(super) fn lag(trajectory: &Trajectory, measured: &Measurement, margin: f64) -> Option<f64> {
    let &Measurement { stamp, pose, twist } = measured;
    let velocity = twist.is_rolling().then(|| pose.to_world(twist.linear))?;
    let passed = trajectory.since(stamp - 2.0 * LONGEST_LAG).until(stamp);
    let leads_on = |(from, to): &(Waypoint, Waypoint)| (to.position - from.position).dot(&velocity) > 0.0;
    let feet = passed.segments().filter(leads_on).map(|(from, to)| {
        let foot = nearest_on_segment(from.position, to.position, pose.position);
        let share = (foot - from.position).norm() / (to.position - from.position).norm();
        ((foot - pose.position).norm(), from.time + (to.time - from.time) * share)
    });
    let (aside, time) = feet.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let is_slowed = velocity.norm() <= SLOWED * WINDOW.motion(trajectory, time).velocity.norm();
    Some(stamp - time).filter(|&lag| is_slowed && aside <= ON_PATH * margin && lag <= LONGEST_LAG)
}
