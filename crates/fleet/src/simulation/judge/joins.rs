//! Whether a robot can drive a new trajectory from where the last one, or its odometry, has it.

use stgcs_core::geometry::{Base, Motion, Trajectory, Waypoint, tolerance, unit, wrapped};
use stgcs_core::problem::Site;

use crate::control::{Limits, Measurement};
use crate::fleet::Config;
use crate::simulation::link::Reading;
use crate::simulation::{EPOCH, Order, STEP, SimulatedRobot};

/// A trajectory that begins from the odometry may differ from it by the change of speed and of turn rate that the
/// base can make in this many seconds, and in the time since the measurement.
const SLACK: f64 = tolerance::RAMP;
/// It may face this many radians another way.
const ASKEW: f64 = 0.4;
/// Two poses are the same if they differ by less than this, in metres and in radians.
const SAME: f64 = tolerance::SPLICE / 10.0;

/// Says what is wrong with the new trajectory of the robot with this `index`, and brings its `course` up to date.
pub(super) fn check(
    order: &Order,
    course: &mut Option<Trajectory>,
    robot: &SimulatedRobot,
    (config, site): (&Config, &Site),
    index: usize,
) -> Result<(), String> {
    let (new, replaced) = (&order.trajectory, robot.channel.replaced.as_deref());
    if new.first().time > order.sent {
        return Err("begins after it was sent".into());
    }
    if replaced.is_some_and(|it| it.plan_id >= order.plan_id) {
        return Err("has no higher number than the last".into());
    }
    if let Some(limits) = robot.limits {
        let last = course.as_ref().filter(|_| replaced.is_some());
        *course = Some(joined(new, last, robot.channel.odometry, limits, robot.margin, site)?);
        return Ok(());
    }

    // With no base, it need only keep its velocity bounds and not jump.
    let delivered = order.sent + config.delivery_time;
    let joins =
        |old: &Order| [order.sent, delivered].iter().all(|&time| same_pose(&old.trajectory, new, time));
    let astray = (new.position(order.sent) - robot.position()).norm();
    let one_step = STEP * robot.config.velocity.top_speed() / Limits::SPEED_SHARE;
    if !replaced.is_none_or(joins) && astray > robot.margin + one_step {
        return Err("goes on neither from the last nor from the robot".into());
    }
    // After a change of the bounds, the old ones hold until the commit time.
    let too_fast = new.segments().filter(|(from, _)| from.time > delivered + 1.0).any(|(from, to)| {
        config.robots[index].velocity.travel_time(to.position - from.position) > to.time - from.time + SAME
    });
    if too_fast { Err("is too fast".into()) } else { Ok(()) }
}

/// Whether a base's new trajectory does not go on from the one before, or leaves it no reserve.
pub(super) fn is_emergency(order: &Order, robot: &SimulatedRobot, config: &Config) -> bool {
    let (new, delivered) = (&order.trajectory, order.sent + config.delivery_time);
    let joins = robot.channel.replaced.as_ref().is_none_or(|old| same_pose(&old.trajectory, new, delivered));
    robot.limits.is_some_and(|Limits { base, .. }| !joins || effort(new, &base) > 1.0 - base.reserve + 1e-3)
}

fn same_pose(a: &Trajectory, b: &Trajectory, time: f64) -> bool {
    let turned = match (a.heading(time), b.heading(time)) {
        (Some(a), Some(b)) => (a - b).abs(),
        (None, None) => 0.0,
        _ => f64::INFINITY,
    };
    (a.position(time) - b.position(time)).norm().max(turned) < SAME
}

/// The largest share of a base's limits that a trajectory uses. It shares no code with the planner's own test.
pub fn effort(trajectory: &Trajectory, base: &Base) -> f64 {
    let times: Vec<f64> = trajectory.waypoints().iter().map(|it| it.time).collect();
    let span = |place: usize| times.get(place + 1).map_or(0.25, |next| (next - times[place]).min(0.25));
    // The first segment has been cut at the present, so its length says nothing.
    let efforts = (1..times.len()).map(|place| {
        let ramp = (if place == 1 { 0.25 } else { span(place - 1) } + span(place)) / 2.0;
        let (before, after) = (trajectory.motion_into(times[place]), trajectory.motion(times[place]));
        if times[place] - times[place - 1] < 1e-3 {
            return 0.0;
        }
        ((after.velocity - before.velocity).norm() / ramp / base.max_acceleration)
            .max((after.turn_rate - before.turn_rate).abs() / ramp / base.max_turn_acceleration)
            .max(after.turn_rate.abs() / base.max_turn_rate)
    });
    efforts.fold(0.0, f64::max)
}

/// What a base is to drive once it has `new`, from a little while before, or what is wrong with that. It must be
/// within the base's limits from where it leaves the `last` such trajectory, the join included. One that does not go
/// on from the last must go on from the `odometry`.
fn joined(
    new: &Trajectory,
    last: Option<&Trajectory>,
    odometry: Option<[Reading; 2]>,
    limits: Limits,
    margin: f64,
    site: &Site,
) -> Result<Trajectory, String> {
    let now = new.first().time;
    let (whole, from) = match last.filter(|last| same_pose(last, new, now)) {
        Some(last) => (spliced(last, new), parting(last, new)),
        None => {
            // These are the same unless the robot's clock is out of step, which the fleet cannot know at once.
            let [last, latest] = odometry.ok_or("begins with no odometry")?;
            let corrected = Measurement { stamp: last.measured.stamp - last.skew, ..last.measured };
            let check = |measured| check_start(new, measured, limits, margin);
            // A stamp from the future says nothing of how long the message took.
            let just_now = Measurement { stamp: last.measured.stamp.min(now), ..last.measured };
            let readings = [&latest.measured, &corrected, &just_now];
            readings.into_iter().fold(check(&last.measured), |passed, it| passed.or_else(|_| check(it)))?;
            (spliced(&lead_in(new), new), now)
        }
    };
    let too_fast = |(from, to): &(Waypoint, Waypoint)| {
        (to.position - from.position).norm() > limits.max_speed * (to.time - from.time) + tolerance::SPLICE
    };
    let speeding = whole.segments().filter(too_fast).map(|(from, _)| (from.time, "is too fast"));
    let base = limits.base.without_reserve();
    // One that is rolling backwards already, as after a joystick, can only be stopped backwards.
    let is_reversing = |time| new.heading(time).is_some_and(|it| new.velocity(time).dot(&unit(it)) < 0.0);
    let stopped = new.waypoints().iter().map(|it| it.time).find(|&it| !is_reversing(it)).unwrap_or(now);
    let mut reversing = base;
    reversing.reverse |= stopped > now;
    let flaws = |base| site.beyond_limits(&whole, base, Motion::default());
    let flaws = flaws(&reversing).chain(flaws(&base).filter(|&(time, _)| time >= stopped));
    match flaws.chain(speeding).find(|&(time, _)| time >= from) {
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

/// The last waypoint's time up to which `new` is the same as `last`.
fn parting(last: &Trajectory, new: &Trajectory) -> f64 {
    let times = new.waypoints().iter().map(|it| it.time);
    times.take_while(|&time| same_pose(last, new, time)).last().unwrap_or(new.first().time)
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
    limits: Limits,
    margin: f64,
) -> Result<(), String> {
    let (Waypoint { time: now, position, .. }, base) = (new.first(), limits.base);
    let (age, motion, velocity) = (now - stamp, new.motion(now), pose.to_world(twist.linear));
    let drift = |acceleration: f64| acceleration * age * age / 2.0;
    let turned =
        new.heading(now).map_or(f64::INFINITY, |it| wrapped(it - pose.heading - twist.turn * age).abs());
    let differences = [
        (
            "position",
            (position - pose.position - velocity * age).norm(),
            margin + drift(base.max_acceleration),
        ),
        ("heading", turned, ASKEW + drift(base.max_turn_acceleration)),
        ("velocity", (motion.velocity - velocity).norm(), base.max_acceleration * (age.abs() + SLACK)),
        (
            "turn rate",
            (motion.turn_rate - twist.turn).abs(),
            base.max_turn_acceleration * (age.abs() + SLACK),
        ),
    ];
    differences.into_iter().find(|(_, difference, most)| difference > most).map_or(Ok(()), |(what, by, _)| {
        Err(format!("goes on neither from the last nor from the odometry, whose {what} is {by:.2} off"))
    })
}
