//! From a path and its timing to waypoints and headings.

use super::path::{Path, Step};
use super::ramp::{SAMPLE, Trapezoid, samples};
use super::speeds::Timing;
use crate::geometry::{Base, Point, Trajectory, Waypoint, tolerance, unwrapped};

/// A holonomic base spreads its turn over its trip, or over this many seconds of it. Its wheels have to work
/// harder the faster it turns while it moves.
const LONGEST_TURN: f64 = 30.0;

/// The trajectory that drives a path with this timing from `start`, with a differential base's headings.
///
/// It has a waypoint at each node, so that it is on each step exactly when the timing has it there. It has
/// none in a stretch that is straight and steady.
pub(super) fn sampled(path: &Path, timing: &Timing, start: Waypoint) -> Trajectory {
    let heading = match path.steps[0] {
        Step::Drive(arc) => arc.pose(0.0).1,
        Step::Stop { heading, .. } => heading,
    };
    let mut poses = vec![(start, Some(heading))];
    let mut cruising = false;
    for (node, step) in path.steps.iter().enumerate() {
        let (departure, (last, facing)) = (timing.departures[node], poses[poses.len() - 1]);
        if departure > last.time + tolerance::PLANE {
            poses.push((Waypoint::new(departure, last.position), facing));
        }
        let pose = |time: f64, (position, heading): (Point, f64)| {
            (Waypoint::new(departure + time, position), Some(heading))
        };
        let (entry, exit) = (timing.speeds[node], timing.speeds[node + 1]);
        let duration = step.duration(entry, exit);
        let steady = matches!(step, Step::Drive(arc) if arc.is_straight() && (exit - entry).abs() <= entry * tolerance::PLANE);
        match step {
            Step::Drive(arc) if steady => {
                poses.truncate(poses.len() - usize::from(cruising));
                poses.push(pose(duration, arc.pose(1.0)));
            }
            Step::Drive(arc) => poses.extend(samples(duration).map(|time| {
                let share = time / duration;
                let covered = share * (2.0 * entry + (exit - entry) * share) / (entry + exit);
                pose(time, arc.pose(if share < 1.0 { covered } else { 1.0 }))
            })),
            Step::Stop { position, heading, turn } => {
                poses
                    .extend(turn.samples().map(|time| pose(time, (*position, heading + turn.covered(time)))));
            }
        }
        cruising = steady;
    }
    Trajectory::through_poses(poses[0], poses[1..].iter().copied())
}

/// The same motion for a holonomic base, which turns as it goes. It begins with `heading` and `turn_rate`, stops
/// that turn, and then turns to the `goal` heading if there is one. It may end later, turning on the spot.
pub(crate) fn turning_meanwhile(
    trajectory: &Trajectory,
    base: &Base,
    (heading, turn_rate): (f64, f64),
    goal: Option<f64>,
) -> Trajectory {
    let (start, end) = (trajectory.first().time, trajectory.last().time);
    let stopping = turn_rate.abs() / base.max_turn_acceleration;
    let stopped = heading + turn_rate * stopping / 2.0;
    let turn = Trapezoid::turn(goal.map_or(0.0, |goal| unwrapped(goal, stopped) - stopped), base);
    let stretch = if turn.duration > 0.0 {
        ((end - start - stopping).min(LONGEST_TURN) / turn.duration).max(1.0)
    } else {
        1.0
    };
    let done = start + stopping + turn.duration * stretch;
    let heading_at = |time: f64| {
        let braking = (time - start).min(stopping);
        let coasted =
            if stopping > 0.0 { turn_rate * braking * (1.0 - braking / (2.0 * stopping)) } else { 0.0 };
        Some(heading + coasted + turn.covered((time - start - stopping) / stretch))
    };
    let stay = (done > end + tolerance::PLANE).then(|| {
        (trajectory.last(), Waypoint::new(done.max(end + SAMPLE / 4.0), trajectory.last().position))
    });
    let mut poses = Vec::new();
    for (from, to) in trajectory.segments().chain(stay) {
        // Waypoints are added while it turns. The last of them leaves a whole ramp before the segment's end.
        let turning = done - from.time + SAMPLE;
        let whole = to.time - from.time;
        let sampled = if done <= from.time {
            0.0
        } else if turning + 2.0 * SAMPLE < whole {
            turning
        } else {
            whole
        };
        let added = samples(sampled)
            .filter(|&time| time < whole && whole > tolerance::RAMP)
            .map(|time| from.time + time);
        poses.extend(added.map(|time| (Waypoint::new(time, from.towards(&to, time)), heading_at(time))));
        poses.push((to, heading_at(to.time)));
    }
    Trajectory::through_poses((trajectory.first(), Some(heading)), poses)
}
