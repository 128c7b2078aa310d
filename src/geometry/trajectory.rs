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
    pub(crate) fn towards(&self, next: &Self, time: f64) -> Point {
        self.position + (next.position - self.position) * ((time - self.time) / (next.time - self.time))
    }
}

/// A motion: straight and steady between waypoints, at rest before the first and after the last.
#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory {
    /// One or more, in strictly rising time.
    waypoints: Vec<Waypoint>,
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
        Ok(Self { waypoints })
    }

    /// A body that never moves.
    pub(crate) fn resting(time: f64, position: Point) -> Self {
        Self { waypoints: vec![Waypoint::new(time, position)] }
    }

    /// A motion from `first` through computed waypoints. One that rounding has left no later than the
    /// one before it moves to the next representable time, or is dropped if it is at the same place.
    pub(crate) fn through(first: Waypoint, rest: impl IntoIterator<Item = Waypoint>) -> Self {
        let mut waypoints = vec![first];
        for next in rest {
            let last = waypoints[waypoints.len() - 1];
            if next.time > last.time {
                waypoints.push(next);
            } else if (next.position - last.position).norm() > tolerance::PLANE {
                waypoints.push(Waypoint::new(last.time.next_up(), next.position));
            }
        }
        Self { waypoints }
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
        let next = self.next_after(time);
        match (self.waypoints[..next].last(), self.waypoints.get(next)) {
            (Some(from), Some(to)) => (to.position - from.position) / (to.time - from.time),
            _ => Point::zeros(),
        }
    }

    /// The place of the first waypoint later than `time`, or the number of waypoints.
    pub(crate) fn next_after(&self, time: f64) -> usize {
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
    pub(crate) fn segments(&self) -> impl Iterator<Item = (Waypoint, Waypoint)> + '_ {
        self.waypoints.windows(2).map(|pair| (pair[0], pair[1]))
    }

    pub(crate) fn length(&self) -> f64 {
        self.segments().map(|(from, to)| (to.position - from.position).norm()).sum()
    }

    pub(crate) fn bounds(&self) -> Bounds {
        Bounds::around(self.waypoints.iter().map(|waypoint| waypoint.position))
    }

    /// The same motion, `delay` later and `offset` away.
    pub(crate) fn shifted(&self, delay: f64, offset: Point) -> Self {
        let shift = |waypoint: &Waypoint| Waypoint::new(waypoint.time + delay, waypoint.position + offset);
        Self::through(shift(&self.first()), self.waypoints[1..].iter().map(shift))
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
