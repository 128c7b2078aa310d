//! Cutting and joining trajectories, and when two of them are too near.

use std::ops::Range;

use crate::geometry::{Point, Trajectory, VelocityBounds, Waypoint, first_contact, tolerance::SPLICE};

/// How long bodies that are already too near have to get apart, in seconds.
pub(super) const PARTING: f64 = 2.0;

/// The same motion from `time` on.
pub(super) fn since(trajectory: &Trajectory, time: f64) -> Trajectory {
    let later = &trajectory.waypoints()[trajectory.next_after(time)..];
    Trajectory::through(Waypoint::new(time, trajectory.position(time)), later.iter().copied())
}

/// The same motion from `origin` on, on a clock that reads 0 then.
pub(super) fn counted_from(trajectory: &Trajectory, origin: f64) -> Trajectory {
    let later = &trajectory.waypoints()[trajectory.next_after(origin)..];
    let counted = later.iter().map(|it| Waypoint::new(it.time - origin, it.position));
    Trajectory::through(Waypoint::new(0.0, trajectory.position(origin)), counted)
}

/// The same motion up to `time`, with its last waypoint then.
pub(super) fn until(trajectory: &Trajectory, time: f64) -> Trajectory {
    let end = Waypoint::new(time, trajectory.position(time));
    match &trajectory.waypoints()[..trajectory.next_after(time)] {
        [] => Trajectory::resting(time, end.position),
        [first, rest @ ..] => Trajectory::through(*first, rest.iter().copied().chain([end])),
    }
}

/// A motion that goes on through more waypoints.
pub(super) fn extended(trajectory: &Trajectory, more: impl IntoIterator<Item = Waypoint>) -> Trajectory {
    Trajectory::through(trajectory.first(), trajectory.waypoints()[1..].iter().copied().chain(more))
}

/// The same motion, with a stop of `length` seconds at `time`.
pub(super) fn paused(trajectory: &Trajectory, time: f64, length: f64) -> Trajectory {
    let rest = since(trajectory, time).shifted(length, Point::zeros());
    extended(&until(trajectory, time), rest.waypoints().iter().copied())
}

/// A motion that goes on straight to `place` at full speed, if the bounds allow that direction.
pub(super) fn dash(trajectory: &Trajectory, place: Point, velocity: &VelocityBounds) -> Option<Trajectory> {
    let last = trajectory.last();
    let arrival = last.time + velocity.travel_time(place - last.position);
    arrival.is_finite().then(|| extended(trajectory, [Waypoint::new(arrival, place)]))
}

/// The same motion without the waiting at its end, so that its last waypoint is its arrival.
pub(super) fn settled(trajectory: &Trajectory) -> Trajectory {
    let (waypoints, end) = (trajectory.waypoints(), trajectory.last().position);
    let arrival = waypoints.iter().rposition(|it| it.position != end).map_or(0, |away| away + 1);
    Trajectory::through(waypoints[0], waypoints[1..=arrival].iter().copied())
}

pub(super) fn same_place(a: Point, b: Point) -> bool {
    (a - b).norm() <= SPLICE
}

/// When two centres are first nearer than `distance`. Two that begin nearer are let off for
/// [`PARTING`] seconds, as long as they come no nearer still.
pub(super) fn contact(a: &Trajectory, b: &Trajectory, distance: f64, during: Range<f64>) -> Option<f64> {
    if during.is_empty() {
        return None;
    }
    let gap = (a.position(during.start) - b.position(during.start)).norm();
    if gap >= distance - SPLICE {
        return first_contact(a, b, distance.min(gap) - SPLICE, during);
    }
    let parted = during.end.min(during.start + PARTING);
    first_contact(a, b, gap - SPLICE, during.start..parted).or_else(|| {
        first_contact(a, b, distance - SPLICE, parted..during.end).filter(|_| parted < during.end)
    })
}

/// A place as messages give it.
pub(super) fn place(point: Point) -> String {
    format!("({:.2}, {:.2})", point.x, point.y)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn along_x(points: &[(f64, f64)]) -> Trajectory {
        Trajectory::new(points.iter().map(|&(time, x)| Waypoint::new(time, Point::new(x, 0.0))).collect())
            .unwrap()
    }

    #[test]
    fn pieces_keep_the_motion() {
        let whole = along_x(&[(10.0, 0.0), (14.0, 4.0), (16.0, 4.0)]);
        assert_eq!(until(&whole, 11.0), along_x(&[(10.0, 0.0), (11.0, 1.0)]));
        assert_eq!(until(&whole, 14.0), along_x(&[(10.0, 0.0), (14.0, 4.0)]));
        assert_eq!(until(&whole, 9.0), along_x(&[(9.0, 0.0)]));
        assert_eq!(since(&whole, 15.0), along_x(&[(15.0, 4.0), (16.0, 4.0)]));
        assert_eq!(counted_from(&whole, 13.0), along_x(&[(0.0, 3.0), (1.0, 4.0), (3.0, 4.0)]));
        assert_eq!(paused(&whole, 15.0, 2.0).last().time, 18.0);
        assert_eq!(paused(&whole, 11.0, 2.0).position(14.0).x, 2.0);
        assert_eq!(settled(&whole), until(&whole, 14.0));
    }

    #[test]
    fn bodies_that_overlap_must_part_and_stay_apart() {
        let meets = |points| contact(&along_x(points), &along_x(&[(0.0, 0.0)]), 1.0, 0.0..f64::INFINITY);
        assert_eq!(meets(&[(0.0, 0.5), (1.0, 1.5)]), None);
        assert_eq!(meets(&[(0.0, 0.5)]), Some(PARTING));
        assert!(meets(&[(0.0, 0.5), (0.5, 0.4), (1.5, 1.5)]).is_some_and(|time| time < 0.01));
        assert!(meets(&[(0.0, 0.5), (1.0, 1.5), (9.0, 0.7)]).is_some_and(|time| time > 5.0));
    }
}
