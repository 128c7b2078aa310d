//! Whether a robot that waits at a place closes a passage, or shuts another in.

use super::{ReservationTable, Roadmap};
use crate::geometry::{FreeSpace, Point, nearest_on_segment};
use crate::low_level::Trip;

/// The roadmap is looked at as far as this many lattice spacings beyond what the waiting robot covers.
const REACH: f64 = 2.0;
/// A dead end has no more than this many vertices, which is some tens of metres of one lane.
const LARGEST_DEAD_END: usize = 64;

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
    let mut around = connected(roadmap, seeds.collect(), usize::MAX, is_open);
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
        let side = connected(roadmap, vec![seed], usize::MAX, is_clear);
        around.retain(|vertex| !side.contains(vertex));
        // Any other lone vertex is a nook, and no side of a passage.
        sides += usize::from(side.len() > 1 || leads_to_goal(&seed));
    }
    sides > 1
}

/// The dead ends that a robot closes to others of its own size, while it stands at a place.
pub(crate) struct DeadEnds<'a> {
    place: Point,
    radius: f64,
    space: &'a FreeSpace,
    roadmap: &'a Roadmap,
    /// The vertices of each.
    behind: Vec<Vec<u32>>,
}

impl<'a> DeadEnds<'a> {
    pub fn behind(place: Point, radius: f64, space: &'a FreeSpace, roadmap: &'a Roadmap) -> Self {
        let mut found = Self { place, radius, space, roadmap, behind: Vec::new() };
        let seeds = roadmap.attach(space, place).map(|it| it.1.into_vec()).unwrap_or_default();
        let mut around = connected(roadmap, seeds, usize::MAX, |from, _| !found.is_clear(from, from));
        around.retain(|&it| found.is_clear(roadmap.position(it), roadmap.position(it)));
        while let Some(seed) = around.pop() {
            let side = connected(roadmap, vec![seed], LARGEST_DEAD_END, |from, to| found.is_clear(from, to));
            around.retain(|vertex| !side.contains(vertex));
            found.behind.extend((side.len() < LARGEST_DEAD_END).then_some(side));
        }
        found
    }

    /// Whether a robot at `start` is in one of them, and has to leave it to get to its `goal`. One that wants the place
    /// itself is only waiting its turn.
    pub fn shut_in(&self, start: Point, goal: Point) -> bool {
        let holds = |vertices: &[u32], end: Point| {
            let mut links = self.roadmap.attach(self.space, end).into_iter().flat_map(|it| it.1);
            links.any(|it| vertices.contains(&it) && self.is_clear(end, self.roadmap.position(it)))
        };
        let is_near = |&it: &u32| (self.roadmap.position(it) - start).norm() < REACH * self.roadmap.spacing;
        self.is_clear(goal, goal)
            && self.behind.iter().any(|it| it.iter().any(is_near) && holds(it, start) && !holds(it, goal))
    }

    fn is_clear(&self, from: Point, to: Point) -> bool {
        (nearest_on_segment(from, to, self.place) - self.place).norm() >= 2.0 * self.radius
    }
}

/// The vertices that open links join to the `seeds`. The search ends once it has `enough`.
fn connected(
    roadmap: &Roadmap,
    seeds: Vec<u32>,
    enough: usize,
    is_open: impl Fn(Point, Point) -> bool,
) -> Vec<u32> {
    let (mut found, mut next) = (seeds, 0);
    while let Some(&vertex) = found.get(next).filter(|_| found.len() < enough) {
        for &other in roadmap.links(vertex) {
            if !found.contains(&other) && is_open(roadmap.position(vertex), roadmap.position(other)) {
                found.push(other);
            }
        }
        next += 1;
    }
    found
}
