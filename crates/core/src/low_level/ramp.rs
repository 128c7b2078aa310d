//! The quickest way from rest to rest along one coordinate: a trapezoid of speed over time.

use crate::geometry::{Base, Point, Waypoint};

/// A move through `distance`, which may be negative, with a limit on its speed and one on its acceleration.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trapezoid {
    distance: f64,
    acceleration: f64,
    /// How long it speeds up, and as long it slows down.
    pub ramp: f64,
    pub duration: f64,
}

impl Trapezoid {
    pub fn new(distance: f64, speed: f64, acceleration: f64) -> Self {
        let ramp = (speed / acceleration).min((distance.abs() / acceleration).sqrt());
        let duration = if ramp > 0.0 { ramp + distance.abs() / (acceleration * ramp) } else { 0.0 };
        Self { distance, acceleration, ramp, duration }
    }

    /// A turn on the spot through `angle`.
    pub fn turn(angle: f64, base: &Base) -> Self {
        Self::new(angle, base.max_turn_rate, base.max_turn_acceleration)
    }

    /// How much of the distance is behind it at `time`.
    pub fn covered(&self, time: f64) -> f64 {
        let ramped = |time: f64| {
            let ramping = time.clamp(0.0, self.ramp);
            self.acceleration * ramping * (time - ramping / 2.0)
        };
        if time <= self.duration / 2.0 {
            ramped(time).copysign(self.distance)
        } else {
            self.distance - ramped(self.duration - time).copysign(self.distance)
        }
    }

    /// The poses of this turn, after the one with which it begins.
    pub fn turning(self, (start, heading): (Waypoint, f64)) -> impl Iterator<Item = (Waypoint, Option<f64>)> {
        let pose = move |time| {
            (Waypoint::new(start.time + time, start.position), Some(heading + self.covered(time)))
        };
        self.samples().map(pose)
    }

    /// The waypoints after `start` of a straight move, if this is its progress from 0 to 1.
    pub fn driving(self, start: Waypoint, end: Point) -> impl Iterator<Item = Waypoint> {
        let position = move |time| {
            if time < self.duration { start.position.lerp(&end, self.covered(time)) } else { end }
        };
        self.samples().map(move |time| Waypoint::new(start.time + time, position(time)))
    }

    /// The times after 0 at which to sample it: every `SAMPLE` at most while its speed changes, and at its end.
    pub fn samples(&self) -> impl Iterator<Item = f64> + use<> {
        let (ramp, duration) = (self.ramp, self.duration);
        let cruises = duration - 2.0 * ramp > SAMPLE / 4.0;
        // A cruise that is too short to sample by itself goes with the two ramps.
        let half = if cruises { ramp } else { duration / 2.0 };
        let slowing = samples(half).map(move |time| duration - half + time);
        samples(half).chain(cruises.then_some(duration - half)).chain(slowing)
    }
}

/// The longest time between two waypoints where the motion is not steady. It is a little under
/// [`RAMP`](crate::geometry::tolerance::RAMP), so that rounding cannot take a segment over that.
pub(super) const SAMPLE: f64 = 0.249;

/// The times that cut `duration` into equal parts of at most [`SAMPLE`]: not 0, but the end.
pub(super) fn samples(duration: f64) -> impl Iterator<Item = f64> {
    let parts = (duration / SAMPLE).ceil();
    (1..=parts as u64).map(move |part| duration * (part as f64 / parts))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_move_cruises_and_a_short_one_does_not() {
        let long = Trapezoid::new(-10.0, 2.0, 1.0);
        assert_eq!((long.ramp, long.duration), (2.0, 7.0));
        assert_eq!([1.0, 3.5, 6.0, 9.0].map(|time| long.covered(time)), [-0.5, -5.0, -9.5, -10.0]);
        assert_eq!(long.samples().count(), 19);
        let short = Trapezoid::new(1.0, 2.0, 1.0);
        assert_eq!((short.duration, short.samples().last()), (2.0, Some(2.0)));
        assert_eq!(Trapezoid::new(0.0, 2.0, 1.0).samples().count(), 0);
    }
}
