//! The motion that a follower aims at: the moving average of its trajectory.

use super::Fit;
use crate::geometry::{Point, Trajectory, Waypoint, tolerance};

/// The average of `trajectory` over the fit's window around `time`.
pub(super) fn position(trajectory: &Trajectory, fit: &Fit, time: f64) -> Point {
    let (from, to) = (time - fit.behind, time + fit.ahead);
    let corners = &trajectory.waypoints()[trajectory.next_after(from)..trajectory.next_after(to)];
    let end = Waypoint::new(to, trajectory.position(to));
    // Summing offsets from the start keeps the precision where times and coordinates are large.
    let start = trajectory.position(from);
    let mut last = Waypoint::new(from, start);
    let mut integral = Point::zeros();
    for next in corners.iter().chain([&end]) {
        integral += ((last.position + next.position) / 2.0 - start) * (next.time - last.time);
        last = *next;
    }
    start + integral / (fit.behind + fit.ahead)
}

/// The rate at which [`position`] changes.
pub(super) fn velocity(trajectory: &Trajectory, fit: &Fit, time: f64) -> Point {
    (trajectory.position(time + fit.ahead) - trajectory.position(time - fit.behind))
        / (fit.behind + fit.ahead)
}

/// The first time from `time` on at which the trajectory moves, with its velocity then.
pub(super) fn next_motion(trajectory: &Trajectory, time: f64) -> Option<(f64, Point)> {
    let remaining = &trajectory.waypoints()[trajectory.next_after(time).saturating_sub(1)..];
    let moving =
        remaining.windows(2).find(|ends| (ends[1].position - ends[0].position).norm() > tolerance::CHECK)?;
    Some((moving[0].time.max(time), trajectory.velocity(moving[0].time)))
}

/// `new`, preceded by the part of `old` from `since` that leads up to it. The average would jump
/// without that past, which a message need not carry.
pub(super) fn continued(old: &Trajectory, new: Trajectory, since: f64) -> Trajectory {
    let join = new.first();
    if join.time <= since || (old.position(join.time) - join.position).norm() > tolerance::JOIN {
        return new;
    }
    let past = old.waypoints().iter().filter(|waypoint| since < waypoint.time && waypoint.time < join.time);
    Trajectory::through(Waypoint::new(since, old.position(since)), past.chain(new.waypoints()).copied())
}
