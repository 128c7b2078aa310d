//! The part of space-time that a moving disc forbids to a robot's centre.

use std::f64::consts::{PI, SQRT_2};

use smallvec::SmallVec;

use super::{HalfSpace, SpaceTimePoint, Sweep, state};
use crate::geometry::{Leg, Point, Waypoint, direction, tolerance};

/// How one robot's reservations are shaped.
#[derive(Clone, Debug)]
pub struct PrismShape {
    /// The outward normals of the polygon that stands for a disc, in the order of cutting.
    normals: Vec<Point>,
    /// How much further than the disc the polygon's corners reach, as a ratio.
    corner_ratio: f64,
    radius: f64,
    start: Waypoint,
    goal: Point,
}

impl PrismShape {
    /// Polygons of so many `sides`, for a robot of this radius, start and goal.
    pub fn new(sides: usize, radius: f64, start: Waypoint, goal: Point) -> Self {
        // Opposite faces first, then those between: a few large cells, and small ones at the corners.
        let mut order: Vec<usize> = (0..sides).collect();
        order.sort_by_cached_key(|side| side.reverse_bits());
        let normals = order.into_iter().map(|side| direction(side, sides)).collect();
        Self { normals, corner_ratio: 1.0 / (PI / sides as f64).cos(), radius, start, goal }
    }

    /// How far from a sweep's centres its prism can reach.
    pub fn reach(&self, sweep: &Sweep) -> f64 {
        // A prism that is stretched along its way has square ends.
        let is_stretched = sweep.headway > 0.0 && sweep.leg.velocity != Point::zeros();
        (sweep.leg.radius + self.radius) * if is_stretched { SQRT_2 } else { self.corner_ratio }
    }

    /// The prism around a sweep that has an end.
    pub fn around(&self, sweep: &Sweep) -> Prism {
        let (leg, during) = (&sweep.leg, sweep.during());
        let clearance = leg.radius + self.radius;
        let apothem = clearance - tolerance::RESERVATION;
        let mut sides: SmallVec<_> =
            smallvec::smallvec![HalfSpace::after(during.start), HalfSpace::before(during.end)];
        // A headway stretches the polygon along the leg, so two of its sides are laid that way.
        let way = leg.velocity.try_normalize(0.0).filter(|_| sweep.headway > 0.0);
        let turned = |it: &Point| way.map_or(*it, |way| Point::new(-way.y, way.x) * it.x - way * it.y);
        sides
            .extend(self.normals.iter().map(turned).map(|it| sweep.face(it, it.dot(&leg.velocity), apothem)));
        sides.extend(way.into_iter().flat_map(|way| [way, -way]).map(|end| sweep.face(end, 0.0, apothem)));

        // A start or a goal can be clear of the disc and yet in a corner of the polygon. A face that
        // looks straight at it frees it.
        let (start, time) = (self.start.position, self.start.time);
        for (place, until) in [(start, time), (start, during.end), (self.goal, during.end)] {
            let stay = Leg::resting(place, time..until, 0.0);
            let Some(gap) = sweep.least_gap(&stay) else { continue };
            let distance = gap.norm();
            if distance > (clearance - tolerance::CONFLICT).max(0.0) && distance < self.reach(sweep) {
                let apothem = clearance.min(distance) - tolerance::RESERVATION;
                sides.push(sweep.face_towards(&stay, gap / distance, apothem));
            }
        }
        let ends = [state(leg.origin, leg.start), state(leg.terminus(), leg.end)];
        Prism { sides, ends, headway: sweep.headway, reach: self.reach(sweep) }
    }
}

/// An open convex set that holds every state at which a robot would overlap one sweep.
#[derive(Clone, Debug)]
pub struct Prism {
    /// The first and last instants, then the slanted faces.
    sides: SmallVec<[HalfSpace; 14]>,
    /// The prism lies within `reach` of the axis between its `ends`, give or take `headway` in time.
    ends: [SpaceTimePoint; 2],
    headway: f64,
    reach: f64,
}

impl Prism {
    /// The half-spaces whose intersection the prism is, in the order of cutting.
    pub fn sides(&self) -> &[HalfSpace] {
        &self.sides
    }

    /// Whether the prism is certainly outside the half-space.
    #[inline]
    pub fn is_outside(&self, side: &HalfSpace) -> bool {
        let nearest = side.excess(&self.ends[0]).min(side.excess(&self.ends[1]))
            - self.headway * side.normal.z.abs()
            + tolerance::PLANE;
        nearest >= 0.0 && nearest * nearest >= self.reach * self.reach * side.normal.xy().norm_squared()
    }

    /// Whether the straight line between two states passes through the inside.
    pub fn blocks(&self, from: &SpaceTimePoint, to: &SpaceTimePoint) -> bool {
        let (mut low, mut high) = (0.0_f64, 1.0_f64);
        for side in &self.sides {
            let (first, last) = (side.excess(from) + tolerance::PLANE, side.excess(to) + tolerance::PLANE);
            match (first < 0.0, last < 0.0) {
                (false, false) => return false,
                (false, true) => low = low.max(first / (first - last)),
                (true, false) => high = high.min(first / (first - last)),
                (true, true) => {}
            }
        }
        low < high
    }

    /// The last instant at which the prism covers a position, if it ever does.
    pub fn last_over(&self, position: Point) -> Option<f64> {
        let inside = self.sides.iter().map(|side| side.widened(-tolerance::PLANE));
        HalfSpace::times_at(inside, position, f64::NEG_INFINITY, f64::INFINITY).map(|(_, last)| last)
    }
}
