//! Lets PIBT swap two robots that meet in a one-lane passage (Okumura, 2023, arXiv 2305.03632).
//!
//! One backs away, with the other following, until they come to a junction.

use super::graph::JointGraph;

/// In `next`, a robot that has no step yet. In `occupants`, a vertex that has no robot.
pub(super) const NONE: u32 = u32::MAX;

/// A step that PIBT is still choosing.
pub(super) struct PartialStep<'a> {
    pub graph: &'a JointGraph,
    /// The robot at each vertex.
    pub occupants: &'a [u32],
    /// Each robot's vertex before the step, and after it.
    pub now: &'a [u32],
    pub next: &'a [u32],
}

/// The robot that should follow this one as it backs away from `best`, the vertex that it would take otherwise.
pub(super) fn partner(step: &PartialStep, robot: usize, best: u32) -> Option<usize> {
    let here = step.now[robot];
    let at =
        |vertex: u32| Some(step.occupants[vertex as usize]).filter(|&it| it != NONE).map(|it| it as usize);
    if best == here {
        return None;
    }
    let oncoming =
        at(best).filter(|&other| step.next[other] == NONE && must_pass(step, (robot, here), (other, best)));
    // A robot behind it may have to enter the passage first.
    let behind = || {
        let mut others = step.graph.links(here).iter().filter(|&&it| it != best).filter_map(|&it| at(it));
        others.find(|&other| must_pass(step, (other, here), (robot, best)))
    };
    oncoming.or_else(behind).filter(|_| leads_to_junction(step, best, here))
}

/// Whether pushing a robot along a passage would only leave it wanting to come back past its pusher.
fn must_pass(
    step: &PartialStep,
    (pusher, mut back): (usize, u32),
    (pushed, mut front): (usize, u32),
) -> bool {
    let left = |robot: usize, vertex: u32| step.graph.cost_left(robot, vertex);
    while left(pusher, front) < left(pusher, back) {
        match ways_on(step, back, front) {
            Ways::Several => return false,
            Ways::None => break,
            Ways::One(next) => (back, front) = (front, next),
        }
    }
    left(pushed, back) < left(pushed, front)
        && (left(pusher, back) == 0 || left(pusher, front) < left(pusher, back))
}

/// Whether the passage that is entered from `start` by way of `front` comes to a junction.
fn leads_to_junction(step: &PartialStep, start: u32, mut front: u32) -> bool {
    let mut back = start;
    for _ in 0..step.occupants.len() {
        match ways_on(step, back, front) {
            Ways::Several => return true,
            Ways::One(next) if next != start => (back, front) = (front, next),
            _ => break,
        }
    }
    false
}

enum Ways {
    None,
    One(u32),
    Several,
}

/// The ways on from `front` for a robot that came from `back`. A bay in which a robot has parked is none.
fn ways_on(step: &PartialStep, back: u32, front: u32) -> Ways {
    let graph = step.graph;
    let is_full_bay = |vertex: u32| {
        graph.links(vertex).len() == 1
            && graph.goals.get(step.occupants[vertex as usize] as usize) == Some(&vertex)
    };
    let mut ways = graph.links(front).iter().filter(|&&it| it != back && !is_full_bay(it));
    match (ways.next(), ways.next()) {
        (None, _) => Ways::None,
        (Some(&only), None) => Ways::One(only),
        _ => Ways::Several,
    }
}
