//! Discs that move, as a robot that must avoid them sees them.

use std::ops::Range;

use super::{Bounds, Convex, Point, Solid, Trajectory, Waypoint};

/// A disc whose motion is fixed: an obstacle, or a robot that has been planned.
#[derive(Clone, Debug)]
pub(crate) struct Body<'a> {
    pub track: &'a Trajectory,
    pub radius: f64,
    /// The time during which it must be avoided.
    pub present: Range<f64>,
}

impl<'a> Body<'a> {
    /// The body's motion from `since` until `until`, rests included, in steady pieces.
    pub fn legs(&self, since: f64, until: f64) -> impl Iterator<Item = Leg> + use<'a> {
        let (since, until) = (since.max(self.present.start), until.min(self.present.end));
        let (track, radius, waypoints) = (self.track, self.radius, self.track.waypoints());
        (track.next_after(since)..=waypoints.len()).map_while(move |next| {
            let start = waypoints[..next].last().map_or(since, |before| before.time.max(since));
            let end = waypoints.get(next).map_or(until, |after| after.time.min(until));
            let velocity = match (waypoints[..next].last(), waypoints.get(next)) {
                (Some(from), Some(to)) => (to.position - from.position) / (to.time - from.time),
                _ => Point::zeros(),
            };
            let origin = track.position_before(next, start);
            (start < end).then_some(Leg { start, end, origin, velocity, radius })
        })
    }
}

impl Leg {
    /// Its body with its centre at a place: its disc, or the `outline` that it sweeps about its centre.
    pub(crate) fn solid(&self, outline: Option<&Solid>, centre: Point) -> Solid {
        match outline {
            Some(it) => Solid { core: it.core.moved(|corner| corner + centre), padding: it.padding },
            None => Solid { core: Convex::point(centre), padding: self.radius },
        }
    }

    /// The time during which that `outline` is nearer than `wanted` to a body that stands, within a time `during` which
    /// it may be. It may err a little on the long side.
    pub(crate) fn overlaps(
        &self,
        outline: &Solid,
        body: &Solid,
        wanted: f64,
        during: (f64, f64),
    ) -> Option<(f64, f64)> {
        /// Nearer than this many metres, the search for the first touch has found it.
        const NEAR: f64 = 1e-3;
        const MOST_STEPS: usize = 8;
        // The gap is convex in time, so Newton's method from either end never passes a touch.
        let touch = |mut time: f64, end: f64| {
            for _ in 0..MOST_STEPS {
                let centre = if self.velocity == Point::zeros() { self.origin } else { self.position(time) };
                let gap = outline.core.moved(|it| it + centre).gap(&body.core);
                let spare = gap.width - outline.padding - body.padding - wanted;
                let step = spare / -gap.normal.dot(&self.velocity);
                if spare >= 0.0
                    && !(step.is_finite() && step * (end - time) >= 0.0 && step.abs() < (end - time).abs())
                {
                    return None;
                }
                if spare < NEAR {
                    break;
                }
                time += step;
            }
            Some(time)
        };
        let enters = touch(during.0, during.1)?;
        Some((
            enters,
            if self.velocity == Point::zeros() {
                during.1
            } else {
                touch(during.1, enters).unwrap_or(enters)
            },
        ))
    }
}

/// A disc at one velocity for a time. Only a leg at rest may have no end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leg {
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// The centre at `start`.
    pub(crate) origin: Point,
    pub(crate) velocity: Point,
    pub(crate) radius: f64,
}

impl Leg {
    /// The disc that goes steadily from one waypoint to a later one.
    pub fn between(from: Waypoint, to: Waypoint, radius: f64) -> Self {
        let velocity = if to.time > from.time {
            (to.position - from.position) / (to.time - from.time)
        } else {
            Point::zeros()
        };
        Self { start: from.time, end: to.time, origin: from.position, velocity, radius }
    }

    pub(crate) fn resting(position: Point, during: Range<f64>, radius: f64) -> Self {
        Self { start: during.start, end: during.end, origin: position, velocity: Point::zeros(), radius }
    }

    #[inline]
    pub(crate) fn position(&self, time: f64) -> Point {
        self.origin + self.velocity * (time - self.start)
    }

    /// The centre at the end.
    pub fn terminus(&self) -> Point {
        if self.end.is_finite() { self.position(self.end) } else { self.origin }
    }

    /// The time after which it no longer moves, comes or goes.
    pub fn settles(&self) -> f64 {
        if self.end.is_finite() { self.end } else { self.start }
    }

    /// The box around all that the disc sweeps.
    pub fn bounds(&self) -> Bounds {
        Bounds::around([self.origin, self.terminus()]).grown(self.radius)
    }

    /// This centre less the other's when they are nearest, if the two legs share an instant.
    #[inline]
    pub fn least_gap(&self, other: &Self) -> Option<Point> {
        let (start, end) = (self.start.max(other.start), self.end.min(other.end));
        if start > end {
            return None;
        }
        let (gap, drift) = (self.position(start) - other.position(start), self.velocity - other.velocity);
        let closing = -gap.dot(&drift);
        Some(if closing > 0.0 {
            gap + drift * (closing / drift.norm_squared()).min(end - start)
        } else {
            gap
        })
    }

    /// Whether the two discs ever come within `margin` of touching. A negative margin forgives an overlap.
    #[inline]
    pub fn comes_within(&self, other: &Self, margin: f64) -> bool {
        let reach = (self.radius + other.radius + margin).max(0.0);
        self.least_gap(other).is_some_and(|gap| gap.norm_squared() < reach * reach)
    }

    /// The time during which this centre is nearer than `reach` to `point`.
    #[inline]
    pub fn covers(&self, point: Point, reach: f64) -> Option<(f64, f64)> {
        let gap = self.origin - point;
        let (speed_squared, excess) =
            (self.velocity.norm_squared(), gap.norm_squared() - reach.max(0.0).powi(2));
        if speed_squared == 0.0 {
            return (excess < 0.0).then_some((self.start, self.end));
        }
        let closing = -gap.dot(&self.velocity);
        let discriminant = closing * closing - speed_squared * excess;
        if discriminant <= 0.0 || reach <= 0.0 {
            return None;
        }
        let root = discriminant.sqrt();
        let enters = self.start + ((closing - root) / speed_squared).max(0.0);
        let leaves = self.end.min(self.start + (closing + root) / speed_squared);
        (enters < leaves).then_some((enters, leaves))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn legs_include_the_rests_and_keep_to_the_time_present() {
        let along = |time, x| Waypoint::new(time, Point::new(x, 0.0));
        let track = Trajectory::new(vec![along(2.0, 0.0), along(4.0, 4.0)]).unwrap();
        let spans = |present: Range<f64>| -> Vec<_> {
            let body = Body { track: &track, radius: 1.0, present };
            body.legs(1.0, f64::INFINITY).map(|leg| (leg.start, leg.end, leg.origin.x)).collect()
        };
        assert_eq!(spans(0.0..f64::INFINITY), [(1.0, 2.0, 0.0), (2.0, 4.0, 0.0), (4.0, f64::INFINITY, 4.0)]);
        assert_eq!(spans(3.0..3.5), [(3.0, 3.5, 2.0)]);
    }

    #[test]
    fn a_passing_disc_covers_a_point_for_the_length_of_its_chord() {
        let leg = Leg {
            start: 0.0,
            end: 10.0,
            origin: Point::zeros(),
            velocity: Point::new(2.0, 0.0),
            radius: 0.0,
        };
        assert_eq!(leg.covers(Point::new(10.0, 3.0), 5.0), Some((3.0, 7.0)));
        assert_eq!(leg.covers(Point::new(10.0, 5.0), 5.0), None);
    }
}
