//! What a robot can reach from a polygon of states.

use smallvec::SmallVec;

use crate::geometry::{Point, VelocityBounds, tolerance::PLANE};
use crate::space_time::{HalfSpace, Polygon, SpaceTimePoint, state};

/// The half-spaces whose intersection is all that a robot can reach from some states.
pub type Reach = SmallVec<[HalfSpace; 10]>;

/// The moves in space-time that a polygon of velocities allows.
#[derive(Clone, Debug)]
pub struct Cone {
    /// Each corner of the polygon, for one second.
    rays: Vec<SpaceTimePoint>,
    /// The outward unit normals, in order round the cone.
    facets: Vec<SpaceTimePoint>,
}

impl Cone {
    /// The usual sides of the polygon inside a round speed limit. It gives up under 2% of the speed, which the
    /// restriction wins back.
    pub const ROUND_SIDES: usize = 16;

    /// The cone of a robot with these bounds, with a polygon of so many `sides` inside a round speed limit.
    pub fn new(velocity: &VelocityBounds, sides: usize) -> Self {
        Self::over(velocity.polygon(sides))
    }

    /// The cone of the same robot in a film that runs backwards.
    pub fn reversed(&self) -> Self {
        Self::over(self.rays.iter().map(|ray| -ray.xy()).collect())
    }

    fn over(velocities: Vec<Point>) -> Self {
        let rays: Vec<SpaceTimePoint> = velocities.into_iter().map(|velocity| state(velocity, 1.0)).collect();
        let facet = |(ray, next): (&SpaceTimePoint, &SpaceTimePoint)| next.cross(ray).normalize();
        Self { facets: rays.iter().zip(rays.iter().cycle().skip(1)).map(facet).collect(), rays }
    }

    /// The least time for a move, leaving out any way that the robot cannot go at all.
    pub fn travel_time(&self, displacement: Point) -> f64 {
        let timed = self.facets.iter().filter(|facet| facet.z < -PLANE);
        timed.map(|facet| facet.xy().dot(&displacement) / -facet.z).fold(0.0, f64::max)
    }

    /// The states from which `target` can be reached.
    pub fn leading_to(&self, target: &SpaceTimePoint) -> Reach {
        self.facets.iter().map(|facet| HalfSpace { normal: -facet, offset: -facet.dot(target) }).collect()
    }

    /// All that can be reached from `entry`, a polygon that is flat against `normal`: their Minkowski sum.
    ///
    /// Its sides are the cone's facets, the polygon's own plane, and an edge of the polygon swept along a
    /// ray. The last kind is found by turning a plane about each ray, from one facet to the next, and
    /// noting where it passes from one corner of the polygon to another.
    pub fn reach(&self, entry: &Polygon, normal: &SpaceTimePoint) -> Reach {
        let mut reach = Reach::new();
        for normal in [*normal, -normal] {
            if self.rays.iter().all(|ray| normal.dot(ray) < 0.0) {
                reach.push(HalfSpace { normal, offset: entry.extent(&HalfSpace { normal, offset: 0.0 }).1 });
            }
        }
        let corners = entry.corners();
        let furthest = |normal: &SpaceTimePoint| {
            let heights = corners.iter().map(|corner| (normal.dot(corner), corner));
            heights.reduce(|best, next| if next.0 > best.0 { next } else { best })
        };
        let Some(mut before) = self.facets.last().and_then(|facet| Some((*facet, furthest(facet)?.1))) else {
            return reach;
        };
        for &facet in &self.facets {
            let Some((offset, corner)) = furthest(&facet) else { break };
            turn(corners, before, (facet, corner), &mut reach);
            reach.push(HalfSpace { normal: facet, offset });
            before = (facet, corner);
        }
        reach
    }
}

/// Adds the planes that touch two corners at once, among those between two planes that each touch one.
fn turn(
    corners: &[SpaceTimePoint],
    from: (SpaceTimePoint, &SpaceTimePoint),
    to: (SpaceTimePoint, &SpaceTimePoint),
    reach: &mut Reach,
) {
    let edge = to.1 - from.1;
    let (behind, ahead) = (-from.0.dot(&edge), to.0.dot(&edge));
    if behind <= PLANE / 16.0 || ahead <= PLANE / 16.0 {
        return;
    }
    let side = HalfSpace::through(*from.1, from.0 * ahead + to.0 * behind);
    let beyond =
        corners.iter().map(|corner| (side.excess(corner), corner)).max_by(|a, b| a.0.total_cmp(&b.0));
    match beyond {
        Some((excess, corner)) if excess > PLANE && corner != to.1 => {
            // An edge parallel to the one tried makes this very plane a side.
            if corners.iter().any(|other| other != corner && side.excess(other) >= excess - PLANE) {
                reach.push(side.widened(excess));
            }
            turn(corners, from, (side.normal, corner), reach);
            turn(corners, (side.normal, corner), to, reach);
        }
        _ => reach.push(side),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edge_parallel_to_a_diagonal_gives_a_side() {
        let cone = Cone::new(&VelocityBounds::axes(Point::repeat(-1.0), Point::repeat(1.0)).unwrap(), 4);
        let trapezium = [[0.0, 3.0], [1.0, 3.0], [3.0, 1.0], [3.0, 0.0]];
        for shift in 0..4 {
            let entry = (0..4).map(|place| state(trapezium[(place + shift) % 4].into(), 0.0)).collect();
            let reach = cone.reach(&entry, &SpaceTimePoint::z());
            assert!(
                reach.iter().any(|side| side.excess(&SpaceTimePoint::new(2.5, 2.5, 0.1)) > 0.1),
                "shift {shift}"
            );
        }
    }

    #[test]
    fn a_state_is_reached_just_when_some_state_of_the_entry_leads_to_it() {
        let mut rng = fastrand::Rng::with_seed(1);
        let uneven = VelocityBounds::axes(Point::new(-0.5, 0.0), Point::new(2.0, 1.0)).unwrap();
        let mut reached = 0;
        for velocity in [uneven, uneven.with_max_speed(1.2).unwrap(), VelocityBounds::speed(1.0).unwrap()] {
            let cone = Cone::new(&velocity, Cone::ROUND_SIDES);
            for round in 0..300 {
                let mut random = |size: f64| SpaceTimePoint::from_fn(|_, _| (rng.f64() - 0.5) * size);
                let corners = [random(4.0), random(4.0), random(4.0)];
                let normal = (corners[1] - corners[0]).cross(&(corners[2] - corners[0])).normalize();
                // A point, a segment, a triangle, or a hexagon whose opposite edges are parallel.
                let [a, b, c] = corners;
                let hexagon = [a, b, b + c - a, 2.0 * c - a, 2.0 * c - b, a + c - b];
                let entry: Polygon = match round % 4 {
                    0 => hexagon.into_iter().collect(),
                    count => corners.into_iter().take(count).collect(),
                };
                let reach = cone.reach(&entry, &normal);
                for probe in (0..100).map(|_| random(6.0)) {
                    let inside = reach.iter().all(|side| side.excess(&probe) <= 0.0);
                    assert_eq!(inside, entry.within(&cone.leading_to(&probe)).is_some());
                    reached += usize::from(inside);
                }
            }
        }
        assert!(reached > 5_000);
    }
}
