//! Whether a robot that waits at a place closes a passage.

use super::{ReservationTable, Roadmap};
use crate::geometry::{Point, nearest_on_segment};
use crate::low_level::Trip;

/// The roadmap is looked at as far as this many lattice spacings beyond what the waiting robot covers.
const REACH: f64 = 2.0;

/// Whether the trip's robot, standing at `place`, would cut the roadmap around it in two for a robot of its own size.
///
/// Parked robots count as walls, so that those which wait leave the floor connected. The one on the trip's goal does not, since
/// it is the one that must get out.
pub(crate) fn closes_passage(
    place: Point,
    trip: &Trip,
    roadmap: &Roadmap,
    reservations: &ReservationTable,
) -> bool {
    let Some((_, links)) = roadmap.attach(&trip.space, place) else { return false };
    let reach = 2.0 * trip.radius + REACH * roadmap.spacing;
    let passes = |from: Point, to: Point, centre: Point, radius: f64| {
        (nearest_on_segment(from, to, centre) - centre).norm() >= radius + trip.radius
    };
    let is_open = |from: Point, to: Point| {
        let mut parked = reservations.parked_around(from.lerp(&to, 0.5)).map(|it| it.leg);
        (to - place).norm() <= reach
            && parked.all(|it| {
                passes(from, to, it.origin, it.radius) || !passes(trip.goal, trip.goal, it.origin, it.radius)
            })
    };
    let seeds = links.into_iter().filter(|&it| is_open(place, roadmap.position(it)));
    let mut around = connected(roadmap, seeds.collect(), is_open);
    let is_clear = |from: Point, to: Point| passes(from, to, place, trip.radius) && is_open(from, to);
    let beside_goal = roadmap.attach(&trip.space, trip.goal).map(|it| it.1).unwrap_or_default();
    let leads_to_goal =
        |vertex: &u32| beside_goal.contains(vertex) && is_clear(roadmap.position(*vertex), trip.goal);
    // The goal is a side of its own if the robot would cut it off from all the vertices beside it.
    let is_beside_goal = around.iter().any(|it| beside_goal.contains(it));
    let mut sides = usize::from(
        is_beside_goal && (trip.goal - place).norm() <= reach && !beside_goal.iter().any(leads_to_goal),
    );
    while let Some(seed) = around.pop() {
        let side = connected(roadmap, vec![seed], is_clear);
        around.retain(|vertex| !side.contains(vertex));
        // Any other lone vertex is a nook, and no side of a passage.
        sides += usize::from(side.len() > 1 || leads_to_goal(&seed));
    }
    sides > 1
}

/// The vertices that open links join to the `seeds`.
fn connected(roadmap: &Roadmap, seeds: Vec<u32>, is_open: impl Fn(Point, Point) -> bool) -> Vec<u32> {
    let (mut found, mut next) = (seeds, 0);
    while let Some(&vertex) = found.get(next) {
        for &other in roadmap.links(vertex) {
            if !found.contains(&other) && is_open(roadmap.position(vertex), roadmap.position(other)) {
                found.push(other);
            }
        }
        next += 1;
    }
    found
}
