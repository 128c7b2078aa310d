//! A leg with its headway, which is one convex set of space-time.

use std::ops::Range;

use super::{HalfSpace, state};
use crate::geometry::{Leg, Point, nearest_on_segment, tolerance};

/// A leg that has each of its places to itself from `headway` seconds before it is there until as long after.
#[derive(Clone, Copy, Debug)]
pub struct Sweep {
    /// The disc and its motion.
    pub leg: Leg,
    /// It is 0 for a leg alone.
    pub headway: f64,
}

impl Sweep {
    /// The time during which it takes up any room.
    pub fn during(&self) -> Range<f64> {
        self.leg.start - self.headway..self.leg.end + self.headway
    }

    /// The centre of `own` less this one's, where the two are nearest within the headway of each other.
    #[inline]
    pub fn least_gap(&self, own: &Leg) -> Option<Point> {
        let Self { leg, headway } = self;
        if *headway == 0.0 {
            return own.least_gap(leg);
        }
        let first = own.start.max(leg.start - headway);
        let last = own.end.min(leg.end + headway);
        if first > last {
            return None;
        }
        // Only two legs at rest have no end.
        let last = if last.is_finite() { last } else { first };
        // The pairs of times that count are a hexagon, and so are the gaps at those times.
        let gap = |time: f64, lag: f64| {
            let time = time.clamp(first, last);
            own.position(time) - leg.position((time + lag).clamp(leg.start, leg.end))
        };
        Some(nearest_to_origin([
            gap(first, -headway),
            gap(leg.start + headway, -headway),
            gap(last, -headway),
            gap(last, *headway),
            gap(leg.end - headway, *headway),
            gap(first, *headway),
        ]))
    }

    /// Whether `own` ever comes within `margin` of touching it. A negative margin forgives an overlap.
    #[inline]
    pub fn comes_within(&self, own: &Leg, margin: f64) -> bool {
        let reach = (self.leg.radius + own.radius + margin).max(0.0);
        let is_far = self.headway > 0.0 && !self.leg.bounds().grown(margin.max(0.0)).meets(&own.bounds());
        !is_far && self.least_gap(own).is_some_and(|gap| gap.norm_squared() < reach * reach)
    }

    /// A half-space that holds all within `apothem` of its centre, and whose side moves along `normal` at `speed`.
    pub fn face(&self, normal: Point, speed: f64, apothem: f64) -> HalfSpace {
        let leg = &self.leg;
        let time = if normal.dot(&leg.velocity) > speed { leg.end } else { leg.start };
        let touching = state(leg.position(time) + normal * apothem, time - self.headway.copysign(speed));
        HalfSpace::through(touching, state(normal, -speed))
    }

    /// The [face](Self::face) that leaves `own` outside for as long as the sweep lasts. `normal` is the direction of
    /// their least gap.
    pub fn face_towards(&self, own: &Leg, normal: Point, apothem: f64) -> HalfSpace {
        let along = self.face(normal, normal.dot(&self.leg.velocity), apothem);
        let times = [own.start.max(self.during().start), own.end.min(self.during().end)];
        let room = |face: &HalfSpace| {
            let finite = times.into_iter().filter(|time| time.is_finite());
            finite.map(|time| face.excess(&state(own.position(time), time))).fold(f64::INFINITY, f64::min)
        };
        if self.headway == 0.0 || self.leg.end.is_infinite() || room(&along) >= -tolerance::PLANE {
            return along;
        }
        // The two are nearest at an end of the leg, so the face stands still there, or moves with `own`.
        let [still, ahead] = [0.0, normal.dot(&own.velocity)].map(|speed| self.face(normal, speed, apothem));
        if room(&still) >= room(&ahead) { still } else { ahead }
    }
}

/// The point of a convex polygon that is nearest to the origin.
fn nearest_to_origin<const N: usize>(corners: [Point; N]) -> Point {
    let edges = || (0..N).map(|corner| (corners[corner], corners[(corner + 1) % N]));
    let area: f64 = edges().map(|(from, to)| from.perp(&to)).sum();
    if area.abs() > tolerance::COVERED && edges().all(|(from, to)| from.perp(&to) * area >= 0.0) {
        return Point::zeros();
    }
    let on_edges = edges().map(|(from, to)| nearest_on_segment(from, to, Point::zeros()));
    on_edges.min_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared())).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Waypoint;
    use crate::space_time::PrismShape;

    fn random_leg(rng: &mut fastrand::Rng) -> Leg {
        let (start, origin) = (4.0 * rng.f64(), Point::new(rng.f64(), rng.f64()) * 6.0);
        let end = if rng.u8(..5) == 0 { origin } else { Point::new(rng.f64(), rng.f64()) * 6.0 };
        Leg::between(Waypoint::new(start, origin), Waypoint::new(start + 1.0 + 4.0 * rng.f64(), end), 0.3)
    }

    /// The same leg at 201 delays within the headway.
    fn copies(Sweep { leg, headway }: Sweep) -> impl Iterator<Item = Leg> {
        let delays = (-100..=100).map(move |step| headway * f64::from(step) / 100.0);
        delays.map(move |delay| Leg { start: leg.start + delay, end: leg.end + delay, ..leg })
    }

    #[test]
    fn the_least_gap_is_that_of_the_nearest_delayed_copy() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2_000 {
            let (sweep, own) =
                (Sweep { leg: random_leg(&mut rng), headway: rng.f64() }, random_leg(&mut rng));
            let sampled =
                copies(sweep).filter_map(|it| own.least_gap(&it)).map(|it| it.norm()).reduce(f64::min);
            let exact = sweep.least_gap(&own).map(|gap| gap.norm());
            assert_eq!(exact.is_some(), sampled.is_some());
            let excess = sampled.unwrap_or(0.0) - exact.unwrap_or(0.0);
            assert!((-1e-9..0.08).contains(&excess), "{sweep:?} and {own:?}: {exact:?}, {sampled:?}");
        }
    }

    #[test]
    fn a_face_parts_a_sweep_from_a_leg_that_is_clear_of_it() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..2_000 {
            let (sweep, own) =
                (Sweep { leg: random_leg(&mut rng), headway: rng.f64() }, random_leg(&mut rng));
            let Some(gap) = sweep.least_gap(&own).filter(|gap| gap.norm() > 0.6) else { continue };
            let face = sweep.face_towards(&own, gap.normalize(), 0.6);
            for time in [own.start.max(sweep.during().start), own.end.min(sweep.during().end)] {
                assert!(face.excess(&state(own.position(time), time)) > -1e-6, "{sweep:?} and {own:?}");
            }
            for (copy, time) in copies(sweep).flat_map(|it| [(it, it.start), (it, it.end)]) {
                assert!(face.excess(&state(copy.position(time) + gap.normalize() * 0.6, time)) < 1e-9);
            }
        }
    }

    #[test]
    fn one_prism_holds_every_delayed_copy() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..300 {
            let (sweep, start) =
                (Sweep { leg: random_leg(&mut rng), headway: rng.f64() }, random_leg(&mut rng));
            let shape = PrismShape::new(8, 0.3, Waypoint::new(start.start, start.origin), start.terminus());
            let prism = shape.around(&sweep);
            for copy in copies(sweep) {
                let time = copy.start + (copy.end - copy.start) * rng.f64();
                let inside =
                    state(copy.position(time) + crate::geometry::unit(7.0 * rng.f64()) * 0.599, time);
                assert!(prism.sides().iter().all(|side| side.excess(&inside) <= 0.0));
                assert!(!prism.is_outside(&HalfSpace::through(inside, state(start.velocity, 0.5))));
            }
        }
    }
}
