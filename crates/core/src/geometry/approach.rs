//! How near two moving bodies come, exactly and in continuous time.

use std::ops::Range;

use super::{Point, Trajectory, Waypoint};

/// It pays to look for waypoints that can be passed over while the two tracks have so many left.
const WORTH_SKIPPING: usize = 16;
/// Each of two bodies may use this share of the room between them. It is under a half, for rounding.
const OWN_SHARE: f64 = 0.49;

/// The least distance between two centres, and when it first occurs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Approach {
    pub distance: f64,
    pub time: f64,
}

/// The closest approach of two bodies `during` a time that has a finite start. Linear in the waypoints.
pub fn closest_approach(a: &Trajectory, b: &Trajectory, during: Range<f64>) -> Approach {
    let mut best = Approach { distance: f64::INFINITY, time: during.start };
    for (from, to) in Gaps::new(a, b, during, f64::INFINITY) {
        let change = to.position - from.position;
        let fraction = nearest_fraction(from.position, change);
        let distance = (from.position + change * fraction).norm();
        if distance < best.distance {
            best = Approach { distance, time: from.time + (to.time - from.time) * fraction };
        }
    }
    best
}

/// The first instant `during` a time with a finite start at which two centres are nearer than `distance`.
pub fn first_contact(a: &Trajectory, b: &Trajectory, distance: f64, during: Range<f64>) -> Option<f64> {
    let limit = distance.max(0.0).powi(2);
    Gaps::new(a, b, during, distance.max(0.0)).find_map(|(from, to)| {
        let change = to.position - from.position;
        if (from.position + change * nearest_fraction(from.position, change)).norm_squared() >= limit {
            return None;
        }
        let (excess, closing) = (from.position.norm_squared() - limit, -from.position.dot(&change));
        if excess <= 0.0 {
            return Some(from.time);
        }
        let root = (closing * closing - change.norm_squared() * excess).max(0.0).sqrt();
        Some(from.time + (to.time - from.time) * excess / (closing + root))
    })
}

/// The fraction of `change` after which `gap` is shortest.
fn nearest_fraction(gap: Point, change: Point) -> f64 {
    let closing = -gap.dot(&change);
    if closing <= 0.0 { 0.0 } else { (closing / change.norm_squared()).min(1.0) }
}

/// The position of one body relative to another, at both ends of each stretch in which it changes steadily.
struct Gaps<'a> {
    /// Each track, with the place of its next waypoint.
    tracks: [(&'a Trajectory, usize); 2],
    /// Where the next stretch begins, if there is one.
    cursor: Option<Waypoint>,
    end: f64,
    /// A stretch may be left out if the bodies are further apart than this all through it.
    far: f64,
}

impl<'a> Gaps<'a> {
    fn new(a: &'a Trajectory, b: &'a Trajectory, during: Range<f64>, far: f64) -> Self {
        let end = during.end.min(a.last().time.max(b.last().time).max(during.start));
        let tracks = [a, b].map(|it| (it, it.next_after(during.start)));
        let mut gaps = Self { tracks, cursor: None, end, far };
        gaps.cursor = (during.start <= end).then(|| gaps.move_to(during.start));
        gaps
    }

    /// Moves on to a time, and gives the gap then.
    #[inline]
    fn move_to(&mut self, time: f64) -> Waypoint {
        let [a, b] = self.tracks.each_mut().map(|(track, next)| {
            while track.waypoints().get(*next).is_some_and(|it| it.time <= time) {
                *next += 1;
            }
            track.position_before(*next, time)
        });
        Waypoint::new(time, a - b)
    }

    /// Passes over the waypoints up to which neither body has used its share of the room that they have `from` here.
    /// A base's waypoints are close together, and most bodies are far apart for most of the time.
    #[inline]
    fn skip(&mut self, from: Waypoint) -> Waypoint {
        let left: usize = self.tracks.iter().map(|(track, next)| track.waypoints().len() - next).sum();
        if left < WORTH_SKIPPING || from.position.norm_squared() <= 4.0 * self.far * self.far {
            return from;
        }
        let (room, mut until) = (OWN_SHARE * (from.position.norm() - self.far), self.end);
        for (track, next) in self.tracks {
            let (here, mut stays_until) = (track.position_before(next, from.time), from.time);
            for waypoint in &track.waypoints()[next..] {
                if stays_until >= until || (waypoint.position - here).norm_squared() >= room * room {
                    until = until.min(stays_until);
                    break;
                }
                stays_until = waypoint.time;
            }
        }
        if until > from.time { self.move_to(until) } else { from }
    }
}

impl Iterator for Gaps<'_> {
    type Item = (Waypoint, Waypoint);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let from = self.skip(self.cursor?);
        let [a, b] =
            self.tracks.map(|(track, next)| track.waypoints().get(next).map_or(f64::INFINITY, |it| it.time));
        let to = self.move_to(a.min(b).min(self.end));
        self.cursor = (to.time < self.end).then_some(to);
        Some((from, to))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn track(points: &[[f64; 3]]) -> Trajectory {
        Trajectory::new(points.iter().map(|&[t, x, y]| Waypoint::new(t, Point::new(x, y))).collect()).unwrap()
    }

    #[test]
    fn bodies_that_pass_are_nearest_between_their_waypoints() {
        let (east, west) = (track(&[[0., 0., 0.], [10., 10., 0.]]), track(&[[0., 10., 3.], [10., 0., 3.]]));
        let always = 0.0..f64::INFINITY;
        assert_eq!(closest_approach(&east, &west, always.clone()), Approach { distance: 3.0, time: 5.0 });
        assert_eq!(closest_approach(&east, &west, 0.0..3.0), Approach { distance: 5.0, time: 3.0 });
        assert_eq!(first_contact(&east, &west, 5.0, always.clone()), Some(3.0));
        assert_eq!(first_contact(&east, &west, 3.0, always), None);
    }

    #[test]
    fn no_contact_is_passed_over_on_tracks_with_many_waypoints() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut contacts = 0;
        for _ in 0..2_000 {
            let [a, b] = [(); 2].map(|()| {
                let (mut last, mut way) = ([rng.f64(), 8.0 * rng.f64(), 8.0 * rng.f64()], 7.0 * rng.f64());
                let points = (0..rng.usize(1..80)).map(|_| {
                    let step = 3.0 * rng.f64().powi(8);
                    way += rng.f64() - 0.5;
                    last =
                        [last[0] + 0.01 + rng.f64(), last[1] + step * way.cos(), last[2] + step * way.sin()];
                    last
                });
                track(&points.collect::<Vec<_>>())
            });
            let (distance, during) = (rng.f64(), 5.0 * rng.f64()..5.0 + 60.0 * rng.f64());
            let contact = first_contact(&a, &b, distance, during.clone());
            let before = closest_approach(&a, &b, during.start..contact.unwrap_or(during.end)).distance;
            assert!(before > distance - 1e-9 || contact == Some(during.start));
            assert!(contact.is_none() || before < distance + 1e-9);
            contacts += u32::from(contact.is_some());
        }
        assert!(contacts > 50, "{contacts}");
    }

    #[test]
    fn bodies_at_rest_are_measured_too() {
        let (a, b) = (track(&[[0., 0., 0.]]), track(&[[1., 9., 0.], [2., 2., 0.]]));
        assert_eq!(closest_approach(&a, &b, 7.0..f64::INFINITY), Approach { distance: 2.0, time: 7.0 });
        assert_eq!(first_contact(&a, &b, 3.0, 7.0..f64::INFINITY), Some(7.0));
    }
}
