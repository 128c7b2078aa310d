//! Whether a robot can drive a new trajectory from where the last one, or its odometry, has it.

use stgcs_core::geometry::{Motion, Trajectory, Waypoint, tolerance, undrivable, wrapped};

use super::EPOCH;
use crate::control::{FollowerConfig, Measurement};

/// A trajectory that begins from the odometry may differ from it by the change of speed and of turn rate that the
/// base can make in this many seconds, and in the time since the measurement.
const SLACK: f64 = tolerance::RAMP;
/// It may face this many radians another way.
const ASKEW: f64 = 0.4;

/// What a robot is to drive once it has `new`, from a little while before, or what is wrong with that. It must be
/// within the base's limits from where it leaves the `last` such trajectory, the join included. One that does not go
/// on from the last must go on from the `odometry`.
pub(super) fn joined(
    new: &Trajectory,
    last: Option<&Trajectory>,
    odometry: Option<Measurement>,
    robot: &FollowerConfig,
) -> Result<Trajectory, String> {
    let now = new.first().time;
    let (whole, from) = match last.filter(|last| agree(last, new, now)) {
        Some(last) => (spliced(last, new), parting(last, new)),
        None => {
            check_start(new, &odometry.ok_or("begins with no odometry")?, robot)?;
            (spliced(&lead_in(new), new), now)
        }
    };
    let too_fast = |(from, to): &(Waypoint, Waypoint)| {
        (to.position - from.position).norm()
            > robot.limits.max_speed * (to.time - from.time) + tolerance::SPLICE
    };
    let speeding = whole.segments().filter(too_fast).map(|(from, _)| (from.time, "is too fast"));
    let base = robot.limits.base.without_reserve();
    match undrivable(&whole, &base, Motion::default()).chain(speeding).find(|&(time, _)| time >= from) {
        Some((time, cause)) => Err(format!("{cause} at {:.3} s", time - EPOCH)),
        None => Ok(whole.since(now - tolerance::RAMP)),
    }
}

/// The steady motion that leads into a trajectory, whose first segment was cut short when it was sent.
fn lead_in(new: &Trajectory) -> Trajectory {
    let Waypoint { time, position, .. } = new.first();
    let Motion { velocity, turn_rate, .. } = new.motion(time);
    let pose = |later: f64| {
        (
            Waypoint::new(time + later, position + velocity * later),
            new.heading(time).map(|it| it + turn_rate * later),
        )
    };
    Trajectory::through_poses(pose(-tolerance::RAMP), [pose(tolerance::RAMP)])
}

fn agree(a: &Trajectory, b: &Trajectory, time: f64) -> bool {
    let turned = a.heading(time).zip(b.heading(time)).map_or(f64::INFINITY, |(a, b)| (a - b).abs());
    (a.position(time) - b.position(time)).norm().max(turned) < tolerance::SPLICE / 10.0
}

/// The last waypoint's time up to which `new` is the same as `last`.
fn parting(last: &Trajectory, new: &Trajectory) -> f64 {
    let times = new.waypoints().iter().map(|it| it.time);
    times.take_while(|&time| agree(last, new, time)).last().unwrap_or(new.first().time)
}

/// What the robot drives: the `last` trajectory until `new` is sent, and then that. The waypoint at which `new`
/// was cut is left out if the motion is steady through it.
fn spliced(last: &Trajectory, new: &Trajectory) -> Trajectory {
    let now = new.first().time;
    let (before, after) = (last.motion_into(now), new.motion(now));
    let is_steady = now < last.last().time
        && (before.velocity - after.velocity).norm() + (before.turn_rate - after.turn_rate).abs()
            < tolerance::JOIN
        && last.waypoints().iter().all(|it| it.time != now);
    let past = last.poses().take(last.waypoints().partition_point(|it| it.time < now));
    let mut poses = past.chain(new.poses().skip(usize::from(is_steady)));
    poses.next().map_or_else(|| new.clone(), |first| Trajectory::through_poses(first, poses))
}

/// Passes a trajectory that begins with the pose and the motion that were last measured.
fn check_start(
    new: &Trajectory,
    &Measurement { stamp, pose, twist }: &Measurement,
    robot: &FollowerConfig,
) -> Result<(), String> {
    let (Waypoint { time: now, position, .. }, base) = (new.first(), robot.limits.base);
    let (age, motion, velocity) = (now - stamp, new.motion(now), pose.to_world(twist.linear));
    let drift = |acceleration: f64| acceleration * age * age / 2.0;
    let turned =
        new.heading(now).map_or(f64::INFINITY, |it| wrapped(it - pose.heading - twist.turn * age).abs());
    let differences = [
        (
            "position",
            (position - pose.position - velocity * age).norm(),
            robot.tracking_margin + drift(base.max_acceleration),
        ),
        ("heading", turned, ASKEW + drift(base.max_turn_acceleration)),
        ("velocity", (motion.velocity - velocity).norm(), base.max_acceleration * (age + SLACK)),
        ("turn rate", (motion.turn_rate - twist.turn).abs(), base.max_turn_acceleration * (age + SLACK)),
    ];
    differences.into_iter().find(|(_, difference, most)| difference > most).map_or(Ok(()), |(what, by, _)| {
        Err(format!("goes on neither from the last nor from the odometry, whose {what} is {by:.2} off"))
    })
}
