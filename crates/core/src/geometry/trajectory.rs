//! Piecewise-linear motion in time.

use super::{Bounds, GeometryError, Point, in_range, point_in_range, tolerance};

/// Where a body's centre is at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Waypoint {
    /// Seconds.
    pub time: f64,
    /// Metres.
    pub position: Point,
}

impl Waypoint {
    /// The centre is at `position` at `time`.
    pub fn new(time: f64, position: Point) -> Self {
        Self { time, position }
    }

    /// Where a body that goes steadily from here to `next` is at `time`.
    #[doc(hidden)]
    pub fn towards(&self, next: &Self, time: f64) -> Point {
        self.position + (next.position - self.position) * ((time - self.time) / (next.time - self.time))
    }
}

/// How fast a robot moves and turns at one time. The default is rest.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Motion {
    /// Metres a second, along the floor's axes.
    pub velocity: Point,
    /// Radians a second, anticlockwise.
    pub turn_rate: f64,
}

impl Motion {
    /// A robot moves with `velocity` and turns at `turn_rate`.
    pub fn new(velocity: Point, turn_rate: f64) -> Self {
        Self { velocity, turn_rate }
    }
}

/// A motion: straight and steady between waypoints, at rest before the first and after the last.
///
/// That of a robot with a [`Base`](super::Base) also has headings, which change steadily between waypoints too.
#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory {
    /// One or more, in strictly rising time.
    waypoints: Vec<Waypoint>,
    /// One for each waypoint, or none.
    headings: Vec<f64>,
}

impl Trajectory {
    /// A motion through one or more waypoints, in strictly rising time.
    pub fn new(waypoints: Vec<Waypoint>) -> Result<Self, GeometryError> {
        if waypoints.is_empty() {
            return Err(GeometryError::NoWaypoints);
        }
        for (index, waypoint) in waypoints.iter().enumerate() {
            let time = in_range(waypoint.time, tolerance::LARGEST_TIME)?;
            point_in_range(waypoint.position)?;
            if index > 0 && time <= waypoints[index - 1].time {
                return Err(GeometryError::TimeRunsBackwards {
                    index,
                    time,
                    before: waypoints[index - 1].time,
                });
            }
        }
        Ok(Self { waypoints, headings: Vec::new() })
    }

    /// The same motion with a heading at each waypoint: radians, anticlockwise from the x axis. They are not
    /// wrapped, so from 3 to -3 is a turn of 6 radians clockwise.
    pub fn with_headings(self, headings: Vec<f64>) -> Result<Self, GeometryError> {
        if headings.len() != self.waypoints.len() {
            return Err(GeometryError::HeadingCount {
                headings: headings.len(),
                waypoints: self.waypoints.len(),
            });
        }
        headings.iter().try_for_each(|&heading| in_range(heading, tolerance::LARGEST_HEADING).map(drop))?;
        Ok(Self { headings, ..self })
    }

    /// A body that never moves.
    #[doc(hidden)]
    pub fn resting(time: f64, position: Point) -> Self {
        Self { waypoints: vec![Waypoint::new(time, position)], headings: Vec::new() }
    }

    /// The same with a heading, if one is given.
    #[doc(hidden)]
    pub fn standing(time: f64, position: Point, heading: Option<f64>) -> Self {
        Self { headings: Vec::from_iter(heading), ..Self::resting(time, position) }
    }

    /// The same motion with no headings.
    #[doc(hidden)]
    pub fn without_headings(&self) -> Self {
        Self { waypoints: self.waypoints.clone(), headings: Vec::new() }
    }

    /// A motion from `first` through computed waypoints. One that rounding has left no later than the
    /// one before it moves to the next representable time, or is dropped if it is at the same place.
    #[doc(hidden)]
    pub fn through(first: Waypoint, rest: impl IntoIterator<Item = Waypoint>) -> Self {
        Self::through_poses((first, None), rest.into_iter().map(|waypoint| (waypoint, None)))
    }

    /// [`Self::through`], with headings if `first` has one. A later waypoint with none keeps the one before.
    #[doc(hidden)]
    pub fn through_poses(
        first: (Waypoint, Option<f64>),
        rest: impl IntoIterator<Item = (Waypoint, Option<f64>)>,
    ) -> Self {
        let (mut waypoints, mut headings) = (vec![first.0], Vec::from_iter(first.1));
        for (next, heading) in rest {
            let last = waypoints[waypoints.len() - 1];
            if next.time > last.time {
                waypoints.push(next);
            } else if (next.position - last.position).norm() > tolerance::PLANE {
                waypoints.push(Waypoint::new(last.time.next_up(), next.position));
            } else {
                continue;
            }
            headings.extend(headings.last().map(|&before| heading.unwrap_or(before)));
        }
        Self { waypoints, headings }
    }

    /// Each waypoint, with its heading if there are any.
    #[doc(hidden)]
    pub fn poses(&self) -> impl Iterator<Item = (Waypoint, Option<f64>)> + '_ {
        self.waypoints
            .iter()
            .enumerate()
            .map(|(index, &waypoint)| (waypoint, self.headings.get(index).copied()))
    }

    /// The heading at each waypoint, if the trajectory has them.
    pub fn headings(&self) -> Option<&[f64]> {
        (!self.headings.is_empty()).then_some(&self.headings)
    }

    /// Which way the body faces at any time, if the trajectory has headings.
    pub fn heading(&self, time: f64) -> Option<f64> {
        let next = self.next_after(time);
        let before = next.saturating_sub(1);
        let heading = *self.headings.get(before)?;
        let turning = (1..self.waypoints.len()).contains(&next);
        let elapsed = if turning { time - self.waypoints[before].time } else { 0.0 };
        Some(heading + self.motion_before(next).turn_rate * elapsed)
    }

    /// The waypoints: one or more, in strictly rising time.
    pub fn waypoints(&self) -> &[Waypoint] {
        &self.waypoints
    }

    /// The first waypoint.
    pub fn first(&self) -> Waypoint {
        self.waypoints[0]
    }

    /// The last waypoint.
    pub fn last(&self) -> Waypoint {
        self.waypoints[self.waypoints.len() - 1]
    }

    /// The time from the first waypoint to the last: a robot's cost.
    pub fn duration(&self) -> f64 {
        self.last().time - self.first().time
    }

    /// Where the body is at any time.
    pub fn position(&self, time: f64) -> Point {
        self.position_before(self.next_after(time), time)
    }

    /// The body's velocity just after `time`.
    pub fn velocity(&self, time: f64) -> Point {
        self.motion(time).velocity
    }

    /// The body's velocity and turn rate just after `time`.
    pub fn motion(&self, time: f64) -> Motion {
        self.motion_before(self.next_after(time))
    }

    /// The motion with which the body comes to where it is at `time`: what a trajectory that takes over
    /// then must begin with.
    pub fn motion_into(&self, time: f64) -> Motion {
        self.motion_before(self.waypoints.partition_point(|waypoint| waypoint.time < time))
    }

    /// The motion in the segment that ends at the waypoint in place `next`. Outside the segments it is rest.
    pub(crate) fn motion_before(&self, next: usize) -> Motion {
        let (Some(from), Some(to)) = (self.waypoints[..next].last(), self.waypoints.get(next)) else {
            return Motion::default();
        };
        let turned = self.headings.get(next).map_or(0.0, |heading| heading - self.headings[next - 1]);
        Motion::new((to.position - from.position) / (to.time - from.time), turned / (to.time - from.time))
    }

    /// The place of the first waypoint later than `time`, or the number of waypoints.
    #[doc(hidden)]
    pub fn next_after(&self, time: f64) -> usize {
        self.waypoints.partition_point(|waypoint| waypoint.time <= time)
    }

    /// [`Self::position`], for a caller that already knows [`Self::next_after`].
    pub(crate) fn position_before(&self, next: usize, time: f64) -> Point {
        match (self.waypoints[..next].last(), self.waypoints.get(next)) {
            (Some(from), Some(to)) => from.towards(to, time),
            (Some(_), None) => self.last().position,
            (None, _) => self.first().position,
        }
    }

    /// The ends of each straight segment.
    #[doc(hidden)]
    pub fn segments(&self) -> impl Iterator<Item = (Waypoint, Waypoint)> + '_ {
        self.waypoints.windows(2).map(|pair| (pair[0], pair[1]))
    }

    pub(crate) fn length(&self) -> f64 {
        self.segments().map(|(from, to)| (to.position - from.position).norm()).sum()
    }

    #[doc(hidden)]
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.waypoints.iter().map(|waypoint| waypoint.position))
    }

    /// The same motion, `delay` later and `offset` away.
    #[doc(hidden)]
    pub fn shifted(&self, delay: f64, offset: Point) -> Self {
        let shift =
            |(it, heading): (Waypoint, _)| (Waypoint::new(it.time + delay, it.position + offset), heading);
        Self::through_poses(
            shift((self.first(), self.headings.first().copied())),
            self.poses().skip(1).map(shift),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn along_x(points: &[(f64, f64)]) -> Result<Trajectory, GeometryError> {
        Trajectory::new(points.iter().map(|&(time, x)| Waypoint::new(time, Point::new(x, 0.0))).collect())
    }

    #[test]
    fn a_body_rests_before_and_after_its_track() {
        let track = along_x(&[(1.0, 2.0), (3.0, 6.0)]).unwrap();
        assert_eq!([0.0, 2.0, 9.0].map(|time| track.position(time).x), [2.0, 4.0, 6.0]);
        assert_eq!([0.0, 1.0, 3.0].map(|time| track.velocity(time).x), [0.0, 2.0, 0.0]);
    }

    #[test]
    fn time_must_rise() {
        let error = GeometryError::TimeRunsBackwards { index: 1, time: 1.0, before: 1.0 };
        assert_eq!(along_x(&[(1.0, 2.0), (1.0, 6.0)]), Err(error));
        assert_eq!(along_x(&[]), Err(GeometryError::NoWaypoints));
    }
}
