//! The heading of a holonomic base, which is free of its path.

use crate::geometry::{Base, Trajectory, Waypoint, tolerance, unwrapped};
use crate::low_level::ramp::{SAMPLE, Trapezoid};

/// The same motion with headings. It begins with `heading` and `turn_rate`, stops that turn, and then turns to the
/// `goal` heading if there is one. It may end later, turning on the spot.
///
/// The turn is spread over the whole motion, because the wheels work harder the faster a base turns as it moves.
pub(crate) fn turning_meanwhile(
    trajectory: &Trajectory,
    base: &Base,
    (heading, turn_rate): (f64, f64),
    goal: Option<f64>,
) -> Trajectory {
    let (start, last, limit) = (trajectory.first().time, trajectory.last(), base.max_turn_acceleration);
    let stopping = turn_rate.abs() / limit;
    let stopped = heading + turn_rate * stopping / 2.0;
    let (angle, time) =
        (goal.map_or(0.0, |goal| unwrapped(goal, stopped) - stopped), last.time - start - stopping);
    // The turn rate with which the trapezoid takes just that time, if there is one.
    let leisurely = 2.0 * angle.abs() / (time + (time * time - 4.0 * angle.abs() / limit).sqrt());
    let rate = if leisurely > 0.0 { leisurely.min(base.max_turn_rate) } else { base.max_turn_rate };
    let turn = Trapezoid::new(angle, rate, limit);
    let done = start + stopping + turn.duration;
    let heading_at = |time: f64| {
        let braking = (time - start).min(stopping);
        let coasted = turn_rate * braking - limit.copysign(turn_rate) * braking * braking / 2.0;
        Some(heading + coasted + turn.covered(time - start - stopping))
    };
    let ramps = [(start, start + stopping + turn.ramp), (done - turn.ramp, done)];
    let stays = done > last.time + tolerance::TIE;
    let stay = stays.then(|| (last, Waypoint::new(done.max(last.time + SAMPLE / 4.0), last.position)));
    let mut poses = Vec::new();
    for (from, to) in trajectory.segments().chain(stay) {
        // A long segment is cut into equal parts, of which those are kept apart in which the turn rate changes.
        let whole = to.time - from.time;
        let parts = if whole > tolerance::RAMP { (whole / SAMPLE).ceil() } else { 1.0 };
        let part_at = |time: f64| (time - from.time) / whole * parts;
        for (begins, ends) in ramps.into_iter().filter(|ramp| ramp.0 < ramp.1) {
            let cuts = part_at(begins).floor().max(1.0) as i64..=part_at(ends).ceil().min(parts - 1.0) as i64;
            let times = cuts.map(|cut| from.time + whole * cut as f64 / parts);
            let known = poses.last().map_or(start, |(it, _): &(Waypoint, _)| it.time);
            let new = times.filter(|&time| time > known);
            poses.extend(new.map(|time| (Waypoint::new(time, from.towards(&to, time)), heading_at(time))));
        }
        poses.push((to, heading_at(to.time)));
    }
    Trajectory::through_poses((trajectory.first(), Some(heading)), poses)
}
