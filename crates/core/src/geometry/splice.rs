//! Cutting trajectories and joining them, headings included.

use super::tolerance::RAMP;
use super::{Motion, Trajectory, Waypoint, unwrapped};

impl Trajectory {
    /// The same motion from `time` on.
    #[doc(hidden)]
    pub fn since(&self, time: f64) -> Self {
        Self::through_poses(self.pose(time), self.poses().skip(self.next_after(time)))
    }

    /// The same motion up to `time`, with its last waypoint then.
    #[doc(hidden)]
    pub fn until(&self, time: f64) -> Self {
        let mut kept = self.poses().take(self.next_after(time)).chain([self.pose(time)]);
        Self::through_poses(kept.next().unwrap_or(self.pose(time)), kept)
    }

    /// This motion, and then `next`, which begins where and how this one ends, then or later.
    ///
    /// If only one of the two has headings, the other keeps the heading at which they meet.
    #[doc(hidden)]
    pub fn followed_by(&self, next: &Self) -> Self {
        let (last, first) = (self.heading(self.last().time), next.heading(next.first().time));
        let whole_turns = last.zip(first).map_or(0.0, |(last, first)| unwrapped(first, last) - first);
        let before = self.poses().skip(1).map(|(waypoint, heading)| (waypoint, heading.or(first)));
        let after =
            next.poses().map(|(waypoint, heading)| (waypoint, heading.map(|it| it + whole_turns).or(last)));
        let start = (self.first(), self.heading(self.first().time).or(first));
        Self::through_poses(start, before.chain(after))
    }

    /// The first time from `time` on at which a drivable trajectory can be cut, and its beginning stay drivable.
    ///
    /// The change of velocity at a waypoint counts on the time after it, so a cut is at a waypoint or at
    /// least [`RAMP`] after one. It is no more than that after `time`.
    pub(crate) fn junction(&self, time: f64) -> f64 {
        let next = self.next_after(time);
        match self.waypoints()[..next].last() {
            Some(before) if before.time < time => {
                let settled = time.max(before.time + RAMP);
                self.waypoints().get(next).map_or(settled, |after| after.time.min(settled))
            }
            _ => time,
        }
    }

    /// The time until which the body stays as it is at `time`. It is infinite if the body never moves again.
    #[doc(hidden)]
    pub fn standing_until(&self, time: f64) -> f64 {
        let moves = |&next: &usize| self.motion_before(next) != Motion::default();
        let moving = (self.next_after(time).max(1)..self.waypoints().len()).find(moves);
        moving.map_or(f64::INFINITY, |next| self.waypoints()[next - 1].time.max(time))
    }

    /// The motion through few of its waypoints that is never further than `within` from it, with no headings
    /// (Douglas and Peucker's method, with distances taken at equal times).
    #[doc(hidden)]
    pub fn simplified(&self, within: f64) -> Self {
        let waypoints = self.waypoints();
        let (mut kept, mut ahead, mut from) = (Vec::new(), vec![waypoints.len() - 1], 0);
        while let Some(&to) = ahead.last() {
            let error = |place: usize| {
                let it = waypoints[place];
                ((waypoints[from].towards(&waypoints[to], it.time) - it.position).norm(), place)
            };
            match (from + 1..to).map(error).max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((error, place)) if error > within => ahead.push(place),
                _ => {
                    kept.push(waypoints[to]);
                    ahead.pop();
                    from = to;
                }
            }
        }
        Self::through(self.first(), kept)
    }

    fn pose(&self, time: f64) -> (Waypoint, Option<f64>) {
        (Waypoint::new(time, self.position(time)), self.heading(time))
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::geometry::Point;

    /// Through `(time, x, heading)`.
    fn along_x(points: &[(f64, f64, f64)]) -> Trajectory {
        let waypoints = points.iter().map(|&(time, x, _)| Waypoint::new(time, Point::new(x, 0.0)));
        let headings = points.iter().map(|point| point.2).collect();
        Trajectory::new(waypoints.collect()).unwrap().with_headings(headings).unwrap()
    }

    #[test]
    fn pieces_keep_the_motion_and_the_headings() {
        let whole = along_x(&[(10.0, 0.0, 0.0), (14.0, 4.0, 2.0), (16.0, 4.0, 3.0)]);
        assert_eq!(whole.until(11.0), along_x(&[(10.0, 0.0, 0.0), (11.0, 1.0, 0.5)]));
        assert_eq!(whole.until(9.0), along_x(&[(9.0, 0.0, 0.0)]));
        assert_eq!(whole.since(15.0), along_x(&[(15.0, 4.0, 2.5), (16.0, 4.0, 3.0)]));
        assert_eq!(whole.until(14.0).followed_by(&whole.since(14.0)), whole);
    }

    #[test]
    fn a_join_does_not_spin_the_robot_round() {
        let joined = along_x(&[(0.0, 0.0, TAU)]).followed_by(&along_x(&[(1.0, 0.0, 0.0), (2.0, 1.0, 0.5)]));
        assert_eq!(joined.headings(), Some(&[TAU, TAU, TAU + 0.5][..]));
    }

    #[test]
    fn a_junction_leaves_each_change_of_velocity_its_time() {
        let whole = along_x(&[(0.0, 0.0, 0.0), (0.125, 0.1, 0.0), (5.0, 4.0, 0.0)]);
        let junctions = [-1.0, 0.0, 0.1, 0.2, 3.0, 5.1, 6.0].map(|time| whole.junction(time));
        assert_eq!(junctions, [-1.0, 0.0, 0.125, 0.375, 3.0, 5.25, 6.0]);
    }
}
