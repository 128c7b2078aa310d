//! From a path and its timing to waypoints and headings.

use super::path::{DrivePath, PathStep};
use super::speeds::Timing;
use super::tuning::sampling::{STEADY_DISTANCE, STEADY_SHARE};
use crate::geometry::{Base, Point, Trajectory, Waypoint, tolerance};
use crate::low_level::ramp::samples;

/// The trajectory that drives a path with this timing from `start`, with a differential base's headings.
///
/// It has a waypoint at each node, so that it is on each step exactly when the timing has it there, except in a
/// stretch that is all but straight and steady.
pub(super) fn sampled(path: &DrivePath, timing: &Timing, start: Waypoint, base: &Base) -> Trajectory {
    let heading = match path.steps[0] {
        PathStep::Drive(arc) => arc.pose(0.0).1,
        PathStep::Stop { heading, .. } => heading,
    };
    let mut poses = vec![(start, Some(heading))];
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
        match step {
            PathStep::Drive(arc) if arc.is_straight() && (exit - entry).abs() <= entry * tolerance::PLANE => {
                poses.push(pose(duration, arc.pose(1.0)));
            }
            PathStep::Drive(arc) => poses.extend(samples(duration).map(|time| {
                let share = time / duration;
                let covered = share * (2.0 * entry + (exit - entry) * share) / (entry + exit);
                pose(time, arc.pose(if share < 1.0 { covered } else { 1.0 }))
            })),
            PathStep::Stop { position, heading, turn } => {
                poses
                    .extend(turn.samples().map(|time| pose(time, (*position, heading + turn.covered(time)))));
            }
        }
    }
    thinned(&Trajectory::through_poses(poses[0], poses[1..].iter().copied()), base)
}

/// The trajectory without the waypoints at which its motion hardly changes.
fn thinned(trajectory: &Trajectory, base: &Base) -> Trajectory {
    let poses: Vec<_> = trajectory.poses().collect();
    let (mut kept, mut from) = (Vec::new(), 0);
    while from + 1 < poses.len() {
        let (first, mut spread) = (trajectory.motion_before(from + 1), 0.0_f64);
        let mut is_steady = |to: usize| {
            let (motion, duration) = (trajectory.motion_before(to), poses[to].0.time - poses[from].0.time);
            spread = spread.max((motion.velocity - first.velocity).norm());
            let turn_rate = first.turn_rate.abs().max(motion.turn_rate.abs());
            spread * duration <= 4.0 * STEADY_DISTANCE
                && spread <= STEADY_SHARE * base.max_acceleration * tolerance::RAMP
                && turn_rate <= STEADY_SHARE * base.max_turn_acceleration * tolerance::RAMP
                && turn_rate * duration <= tolerance::SLIP / 2.0
        };
        from = (from + 2..poses.len()).take_while(|&to| is_steady(to)).last().unwrap_or(from + 1);
        kept.push(poses[from]);
    }
    Trajectory::through_poses(poses[0], kept)
}
