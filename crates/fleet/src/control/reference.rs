//! The motion that a follower aims at: the moving average of its trajectory.
//!
//! A trajectory changes its velocity in steps, at its waypoints. Its average changes it gradually.

use std::ops::{Add, Mul, Sub};

use stgcs_core::geometry::{Motion, Point, Trajectory, Waypoint, tolerance};

/// How many seconds of a trajectory's past and future are averaged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AveragingWindow {
    pub behind: f64,
    pub ahead: f64,
}

impl AveragingWindow {
    /// The average position around `time`.
    pub(super) fn position(self, trajectory: &Trajectory, time: f64) -> Point {
        self.average(trajectory, time, |time| trajectory.position(time))
    }

    /// The average heading around `time`, or 0 if the trajectory has none.
    pub(super) fn heading(self, trajectory: &Trajectory, time: f64) -> f64 {
        self.average(trajectory, time, |time| trajectory.heading(time).unwrap_or_default())
    }

    /// The rates at which the average position and heading change.
    pub(super) fn motion(self, trajectory: &Trajectory, time: f64) -> Motion {
        let (from, to, length) = (time - self.behind, time + self.ahead, self.behind + self.ahead);
        let turned = trajectory.heading(to).zip(trajectory.heading(from)).map_or(0.0, |(to, from)| to - from);
        Motion::new((trajectory.position(to) - trajectory.position(from)) / length, turned / length)
    }

    /// The average of a `value` that changes steadily between the trajectory's waypoints.
    fn average<T>(self, trajectory: &Trajectory, time: f64, value: impl Fn(f64) -> T) -> T
    where
        T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
    {
        let (from, to) = (time - self.behind, time + self.ahead);
        let corners = &trajectory.waypoints()[trajectory.next_after(from)..trajectory.next_after(to)];
        // Summing offsets from the start keeps the precision where times and coordinates are large.
        let start = value(from);
        let (mut last, mut integral) = (from, start * 0.0);
        for next in corners.iter().map(|corner| corner.time).chain([to]) {
            integral = integral + ((value(last) + value(next)) * 0.5 - start) * (next - last);
            last = next;
        }
        start + integral * (self.behind + self.ahead).recip()
    }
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
    // The past has headings only if `new` has, and they lead up to its first.
    let turned = |time| old.heading(time).zip(old.heading(join.time)).map_or(0.0, |(then, end)| then - end);
    let pose = |time| {
        (Waypoint::new(time, old.position(time)), new.heading(join.time).map(|first| first + turned(time)))
    };
    let past = old.waypoints().iter().map(|it| it.time).filter(|&time| since < time && time < join.time);
    Trajectory::through_poses(pose(since), past.map(pose).chain(new.poses()))
}
