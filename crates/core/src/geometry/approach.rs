//! How near two moving bodies come, exactly and in continuous time.

use std::ops::Range;

use super::{Point, Trajectory, Waypoint};

/// The least distance between two centres, and when it first occurs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Approach {
    pub distance: f64,
    pub time: f64,
}

/// The closest approach of two bodies `during` a time that has a finite start. Linear in the waypoints.
pub fn closest_approach(a: &Trajectory, b: &Trajectory, during: Range<f64>) -> Approach {
    let mut best = Approach { distance: f64::INFINITY, time: during.start };
    for (from, to) in gaps(a, b, during) {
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
    gaps(a, b, during).find_map(|(from, to)| {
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

/// The position of `a` relative to `b`, at both ends of each stretch in which it changes steadily.
fn gaps<'a>(
    a: &'a Trajectory,
    b: &'a Trajectory,
    during: Range<f64>,
) -> impl Iterator<Item = (Waypoint, Waypoint)> + 'a {
    let end = during.end.min(a.last().time.max(b.last().time).max(during.start));
    let (mut next_a, mut next_b) = (a.next_after(during.start), b.next_after(during.start));
    let gap = a.position_before(next_a, during.start) - b.position_before(next_b, during.start);
    let mut cursor = (during.start <= end).then_some(Waypoint::new(during.start, gap));
    std::iter::from_fn(move || {
        let from = cursor?;
        let due =
            |track: &Trajectory, next: usize| track.waypoints().get(next).map_or(f64::INFINITY, |w| w.time);
        let time = due(a, next_a).min(due(b, next_b)).min(end);
        next_a += usize::from(due(a, next_a) <= time);
        next_b += usize::from(due(b, next_b) <= time);
        let to = Waypoint::new(time, a.position_before(next_a, time) - b.position_before(next_b, time));
        cursor = (time < end).then_some(to);
        Some((from, to))
    })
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
    fn bodies_at_rest_are_measured_too() {
        let (a, b) = (track(&[[0., 0., 0.]]), track(&[[1., 9., 0.], [2., 2., 0.]]));
        assert_eq!(closest_approach(&a, &b, 7.0..f64::INFINITY), Approach { distance: 2.0, time: 7.0 });
        assert_eq!(first_contact(&a, &b, 3.0, 7.0..f64::INFINITY), Some(7.0));
    }
}
