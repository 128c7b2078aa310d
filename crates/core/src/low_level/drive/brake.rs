//! Stopping along a trajectory.

use super::tuning::brake::{LEAST_GRIP, NO_GAIN, POSTPONEMENTS, STEP, STRENGTHS};
use super::turning::turning_meanwhile;
use crate::geometry::{
    Base, Motion, Point, Trajectory, Waypoint, bearing, beyond_limits, tolerance, unit, unwrapped,
};
use crate::low_level::ramp::{SAMPLE, samples};

/// The trajectory up to exactly `time`, and then the quickest stop along its path that the base's limits, less
/// its reserve, allow. It never goes past a place where the trajectory stops. Where only the base's full limits
/// can do that, as in the middle of an emergency stop, it uses those.
pub fn brake(trajectory: &Trajectory, time: f64, base: &Base) -> Trajectory {
    let gentle = brake_hard(trajectory, time, &base.planned());
    let is_enough = gentle.headings().is_none() || is_drivable(&gentle, time, base);
    if is_enough { gentle } else { brake_hard(trajectory, time, base) }
}

/// The same at the base's full limits: with its reserve and its `max_deceleration`.
pub fn brake_hard(trajectory: &Trajectory, time: f64, base: &Base) -> Trajectory {
    let base = base.without_reserve();
    let stop_at = |time: f64| {
        let mut stop = along_path(trajectory, time, &base);
        if !base.is_differential() || stop.waypoints().len() == 1 {
            let turn = (trajectory.heading(time).unwrap_or(0.0), trajectory.motion_into(time).turn_rate);
            stop = turning_meanwhile(&stop, &base, turn, None);
        }
        trajectory.until(time).followed_by(&stop)
    };
    let at_once = stop_at(time);
    if trajectory.headings().is_none() {
        return Trajectory::through(at_once.first(), at_once.waypoints()[1..].iter().copied());
    }
    let from = braking_since(trajectory, time);
    let junctions = std::iter::successors(Some(time), |&it| Some(trajectory.junction(it + STEP / 4.0)));
    let later = junctions.skip(1).take(POSTPONEMENTS).map(stop_at);
    let drivable =
        std::iter::once(at_once.clone()).chain(later).find(|whole| is_drivable(whole, from, &base));

    // A trajectory that is coming to rest about as soon already is left as it is. Braking it again would only gain
    // by the coarseness of the waypoints, and ask more than the base has.
    let distance = |whole: &Trajectory| whole.since(time).length();
    let (soon, near) = match &drivable {
        Some(stop) => (stop.last().time + STEP, distance(stop) * (1.0 + NO_GAIN.0) + NO_GAIN.1),
        None => (2.0 * at_once.last().time - time, f64::INFINITY),
    };
    let ends = trajectory.waypoints()[trajectory.next_after(time)..].iter().take_while(|it| it.time <= soon);
    // It may set off again at once, so a stop shows only in how slow the segment before it is.
    let speed_into = |time: f64| trajectory.motion_into(time).velocity.norm();
    let halts = |end: &&Waypoint| {
        let began = trajectory.waypoints()[trajectory.next_after(end.time).saturating_sub(2)].time;
        let ramp = (end.time - began).min(tolerance::RAMP) / 2.0 + tolerance::LIMIT;
        let is_slow = speed_into(end.time) <= speed_into(began).min(base.deceleration() * ramp);
        let turns_slowly =
            trajectory.motion_into(end.time).turn_rate.abs() <= base.max_turn_acceleration * ramp;
        // What follows a stop may begin with a very short segment, so one that is cut off must end slowly by itself.
        let only_turns = trajectory.velocity(end.time).norm() <= tolerance::PLANE;
        (turns_slowly && (is_slow || only_turns)) || trajectory.motion(end.time) == Motion::default()
    };
    let mut unchanged = ends.filter(halts).filter_map(|end| {
        let whole = trajectory.until(end.time);
        let rests = trajectory.motion(end.time) == Motion::default() || is_drivable(&whole, end.time, &base);
        (rests && distance(&whole) <= near).then_some(whole)
    });
    unchanged.next().or(drivable).unwrap_or(at_once)
}

/// Whether a trajectory keeps within a base's full limits from the time `from` on.
fn is_drivable(trajectory: &Trajectory, from: f64, base: &Base) -> bool {
    beyond_limits(&trajectory.since(from - tolerance::RAMP), base, Motion::default())
        .all(|fault| fault.0 < from)
}

/// The time of the waypoint just before `time`, if the trajectory brakes there, and else `time`. A stop that begins
/// at `time` must leave the base long enough for that braking, or each stop of a stop would be harder than the last.
fn braking_since(trajectory: &Trajectory, time: f64) -> f64 {
    let before = trajectory.waypoints()[..trajectory.next_after(time)].last().map_or(time, |it| it.time);
    let (into, onward) = (trajectory.motion_into(before).velocity, trajectory.velocity(before));
    let brakes = into.norm() - onward.norm() > (into - onward).norm() / 2.0;
    if brakes && time - before < tolerance::RAMP { before } else { time }
}

/// The stop itself, with a differential base's headings. Each step is the shortest along the path that is drivable
/// after the step before or, if none is, the one that comes nearest to that.
fn along_path(trajectory: &Trajectory, time: f64, base: &Base) -> Trajectory {
    let heading = trajectory.heading(time).filter(|_| base.is_differential());
    let first = (Waypoint::new(time, trajectory.position(time)), heading);
    let (run, mut motion) = (BrakingRun::new(trajectory, time), trajectory.motion_into(time));
    let began = trajectory.waypoints().iter().rev().find(|it| it.time < time).map_or(time, |it| it.time);
    let mut ramp = ((time - began).min(tolerance::RAMP) + STEP) / 2.0;
    // A segment has the mean of the speeds along it. The base itself has about the mean of those around `time`.
    let around = [-0.5, 0.5].map(|side| trajectory.position(time + side * tolerance::RAMP));
    let speed = (around[1] - around[0]).norm() / tolerance::RAMP;
    let mut slowest = speed - base.deceleration() * STEP / 2.0;
    let (mut last, mut covered, mut poses) = (first, 0.0, Vec::new());
    while covered < run.length() {
        let fastest = motion.velocity.norm();
        slowest = slowest.max(fastest - base.deceleration() * ramp).max(0.0).min(fastest);
        let step = |strength: u32| {
            let speed = slowest + (fastest - slowest) * f64::from(strength) / f64::from(STRENGTHS);
            let moves = speed * STEP > tolerance::CHECK;
            let reached = run.length().min(covered + speed * STEP);
            let (position, heading) = match moves {
                true => pose_on_curve(trajectory, run.time_at(reached), base),
                false => (last.0.position, last.1),
            };
            let turned = heading.zip(last.1).map_or(0.0, |(next, last)| next - last);
            let next = Motion::new((position - last.0.position) / STEP, turned / STEP);
            let turning = last.1.map_or(0.0, |_| (next.turn_rate - motion.turn_rate).abs());
            let effort =
                base.time_to_change(motion.velocity, next.velocity).max(turning / base.max_turn_acceleration);
            // What follows a stop may begin with a very short segment, so the last change has only the time before it.
            let ramp = if moves { ramp } else { ramp - STEP / 2.0 };
            (
                effort / ramp.max(tolerance::TIE),
                reached,
                next,
                (Waypoint::new(last.0.time + STEP, position), last.1.and(heading)),
            )
        };
        let within_limits = (0..STRENGTHS).map(step).find(|it| it.0 <= 1.0 + tolerance::LIMIT / 2.0);
        let gentlest = || (0..STRENGTHS / 2).map(step).min_by(|a, b| a.0.total_cmp(&b.0));
        match within_limits.or_else(gentlest) {
            Some((_, reached, next, pose)) if reached > covered + tolerance::CHECK => {
                (covered, motion, last, ramp, slowest) = (reached, next, pose, STEP, 0.0);
                poses.push(pose);
            }
            _ => break,
        }
    }
    Trajectory::through_poses(first, poses)
}

/// The waypoints of a trajectory from the one before some time until it next stops or turns back. Each is the
/// distance to it along the path from where the robot is at that time, and its own time.
struct BrakingRun(Vec<(f64, f64)>);

impl BrakingRun {
    fn new(trajectory: &Trajectory, time: f64) -> Self {
        let waypoints = &trajectory.waypoints()[trajectory.next_after(time).saturating_sub(1)..];
        let mut distance = -(waypoints[0].position - trajectory.position(time)).norm();
        let (mut run, mut travel) =
            (vec![(distance, waypoints[0].time)], trajectory.motion_into(time).velocity);
        for pair in waypoints.windows(2) {
            let way = pair[1].position - pair[0].position;
            if way.norm() <= tolerance::PLANE || way.dot(&travel) <= 0.0 {
                break;
            }
            (distance, travel) = (distance + way.norm(), way);
            run.push((distance, pair[1].time));
        }
        Self(run)
    }

    fn length(&self) -> f64 {
        self.0[self.0.len() - 1].0
    }

    /// When the trajectory has come this far.
    fn time_at(&self, distance: f64) -> f64 {
        let next = self.0.partition_point(|it| it.0 < distance).min(self.0.len() - 1);
        let (from, to) = (self.0[next.saturating_sub(1)], self.0[next]);
        if distance < to.0 && next > 0 {
            from.1 + (to.1 - from.1) * (distance - from.0) / (to.0 - from.0)
        } else {
            to.1
        }
    }
}

/// Where a base that drives a trajectory is at `time`, and how it faces. Where a differential base both moves and
/// turns, that is not on the straight segment but on the cubic that has the headings of its two ends.
pub fn pose_on_curve(trajectory: &Trajectory, time: f64, base: &Base) -> (Point, Option<f64>) {
    let mut ends = trajectory.poses().skip(trajectory.next_after(time).saturating_sub(1));
    let straight = (trajectory.position(time), trajectory.heading(time));
    let (Some((from, Some(first))), Some((to, Some(last)))) = (ends.next(), ends.next()) else {
        return straight;
    };
    let (u, chord) = ((time - from.time) / (to.time - from.time), to.position - from.position);
    if !base.is_differential()
        || u < 0.0
        || (last - first).abs() <= tolerance::SLIP
        || chord.norm() <= tolerance::CHECK
    {
        return straight;
    }
    // The length is negative for a base that is reversing.
    let (length, v) = (chord.norm().copysign(chord.dot(&unit(first))), 1.0 - u);
    let (leaving, arriving) = (unit(first) * length, unit(last) * length);
    let position = from.position + chord * u * u * (1.0 + 2.0 * v) + (leaving * v - arriving * u) * u * v;
    let tangent = chord * 6.0 * u * v + leaving * v * (v - 2.0 * u) + arriving * u * (u - 2.0 * v);
    (position, Some(unwrapped(bearing(tangent * length), first)))
}

/// How a robot stops from `start`, if it has this `heading` and `motion` and keeps to the curve that it is on.
pub(super) fn stop_from(start: Waypoint, heading: f64, motion: Motion, base: &Base) -> Trajectory {
    let speed = motion.velocity.norm();
    if !base.is_differential() || speed == 0.0 {
        let duration = speed / base.max_acceleration;
        let at = |time: f64| {
            Waypoint::new(
                start.time + time,
                start.position + motion.velocity * time * (1.0 - time / (2.0 * duration)),
            )
        };
        let straight = Trajectory::through(start, samples(duration).map(at));
        return turning_meanwhile(&straight, base, (heading, motion.turn_rate), None);
    }
    // The speed and the turn rate fall in proportion, each step by as much as cornering leaves of the limits.
    let signed = speed.copysign(motion.velocity.dot(&unit(heading)));
    let (mut pose, mut share, mut poses) = ((start, heading), 1.0_f64, Vec::new());
    while share > 0.0 {
        let cornering = share * share * speed * motion.turn_rate;
        let grip = (base.max_acceleration.powi(2) - cornering * cornering)
            .max((LEAST_GRIP * base.max_acceleration).powi(2))
            .sqrt();
        let rate = (grip / speed).min(base.max_turn_acceleration / motion.turn_rate.abs());
        let duration = if share / rate <= SAMPLE { share / rate } else { SAMPLE / 2.0 };
        let left = if share / rate <= SAMPLE { 0.0 } else { share - rate * duration };
        let effective = duration * (share + left) / 2.0;
        let turned = motion.turn_rate * effective;
        let position = pose.0.position + unit(pose.1 + turned / 2.0) * signed * effective;
        (pose, share) = ((Waypoint::new(pose.0.time + duration, position), pose.1 + turned), left);
        poses.push((pose.0, Some(pose.1)));
    }
    Trajectory::through_poses((start, Some(heading)), poses)
}
