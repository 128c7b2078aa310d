//! How long a robot must wait for a disc to pass.

use crate::geometry::Leg;

/// The latest time at which a robot could begin the move `own` and still overlap the `other` leg.
///
/// In the plane of departure time and time under way, the overlaps are an ellipse within a parallelogram.
/// The latest departure is on one of its four sides, or where the robot just grazes the disc.
pub(super) fn last_unsafe_departure(own: &Leg, other: &Leg) -> f64 {
    let (reach, duration) = (own.radius + other.radius, own.end - own.start);
    // The robot is at one end of its move.
    let at_origin = other.covers(own.origin, reach).map(|(_, leaves)| leaves);
    let at_terminus = other.covers(own.terminus(), reach).map(|(_, leaves)| leaves - duration);
    // The disc is at one end of its leg.
    let at_instant =
        |position, time: f64| own.covers(position, reach).map(|(enters, _)| time - (enters - own.start));
    let ends = [
        at_origin,
        at_terminus,
        at_instant(other.origin, other.start),
        at_instant(other.terminus(), other.end),
    ];

    let drift = own.velocity - other.velocity;
    let sweep = other.velocity.perp(&drift);
    let grazing = (sweep != 0.0).then(|| {
        let offset = own.origin - other.origin;
        let wait = offset.perp(&drift) / sweep + reach * drift.norm() / sweep.abs();
        let under_way = -(offset - other.velocity * wait).dot(&drift) / drift.norm_squared();
        let departure = other.start + wait;
        let both_move = (0.0..=duration).contains(&under_way)
            && (other.start..=other.end).contains(&(departure + under_way));
        both_move.then_some(departure)
    });
    ends.into_iter().chain(grazing).flatten().fold(f64::NEG_INFINITY, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Point, Waypoint};

    #[test]
    fn leaving_just_before_collides_and_just_after_does_not() {
        let mut rng = fastrand::Rng::with_seed(5);
        let mut leg = || {
            let mut at =
                |time: f64| Waypoint::new(time + rng.f64() * 2.0, Point::new(rng.f64(), rng.f64()) * 4.0);
            Leg::between(at(0.0), at(3.0), 0.3)
        };
        let mut collisions = 0;
        for _ in 0..5_000 {
            let (own, other) = (leg(), leg());
            if own.comes_within(&other, 0.0) {
                let last = last_unsafe_departure(&own, &other);
                let leaving = |start: f64| Leg { start, end: start + own.end - own.start, ..own };
                assert!(leaving(last - 1e-6).comes_within(&other, 0.0), "{own:?} {other:?}");
                assert!(!leaving(last + 1e-6).comes_within(&other, 0.0), "{own:?} {other:?}");
                collisions += 1;
            }
        }
        assert!(collisions > 500);
    }
}
