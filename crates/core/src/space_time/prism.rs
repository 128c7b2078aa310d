//! The part of space-time that a moving disc forbids to a robot's centre.

use std::f64::consts::PI;

use smallvec::SmallVec;

use super::{HalfSpace, SpaceTimePoint, state};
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

    /// How far from a leg's centre its prism can reach.
    pub fn reach(&self, leg: &Leg) -> f64 {
        (leg.radius + self.radius) * self.corner_ratio
    }

    /// The prism around a leg that has an end.
    pub fn around(&self, leg: &Leg) -> Prism {
        let clearance = leg.radius + self.radius;
        let face = |normal: Point, apothem: f64| {
            let touching = state(leg.origin + normal * (apothem - tolerance::RESERVATION), leg.start);
            HalfSpace::through(touching, state(normal, -normal.dot(&leg.velocity)))
        };
        let mut sides: SmallVec<_> =
            smallvec::smallvec![HalfSpace::after(leg.start), HalfSpace::before(leg.end)];
        sides.extend(self.normals.iter().map(|&normal| face(normal, clearance)));
        // A start or a goal can be clear of the disc and yet in a corner of the polygon. A face that
        // looks straight at it frees it.
        let (start, time) = (self.start.position, self.start.time);
        for stay in [(start, time..time), (start, time..leg.end), (self.goal, time..leg.end)] {
            let Some(gap) = Leg::resting(stay.0, stay.1, 0.0).least_gap(leg) else { continue };
            let distance = gap.norm();
            if distance > (clearance - tolerance::CONFLICT).max(0.0) && distance < self.reach(leg) {
                sides.push(face(gap / distance, clearance.min(distance)));
            }
        }
        let ends = [state(leg.origin, leg.start), state(leg.terminus(), leg.end)];
        Prism { sides, ends, reach: self.reach(leg) }
    }
}

/// An open convex set that holds every state at which a robot would overlap one leg of a body.
#[derive(Clone, Debug)]
pub struct Prism {
    /// The first and last instants, then the slanted faces.
    sides: SmallVec<[HalfSpace; 12]>,
    /// The prism lies within `reach` of the axis between its `ends`, at each instant.
    ends: [SpaceTimePoint; 2],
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
        let nearest = side.excess(&self.ends[0]).min(side.excess(&self.ends[1])) + tolerance::PLANE;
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
