//! Whether any way leads to a robot's goal, past the things that the fleet cannot move.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use stgcs_core::geometry::Point;

use super::Scene;
use crate::simulation::{FaultKind, people};

/// The spacing of the places that are searched, in metres.
const CELL: f64 = 0.2;

/// Whether a long fault of the robot's own keeps the fleet from driving it.
pub(super) fn is_out_of_service(scene: &Scene, index: usize) -> bool {
    use FaultKind::{AgvError, AgvRestart, ClockSkew, DrivenByHand, Hold, Stalled, SwitchedOff};
    let mut incidents = scene.faults.striking(index, scene.now);
    incidents.any(|it| match it.fault {
        AgvError | AgvRestart => scene.robots[index].config.is_agv,
        other => matches!(other, Stalled | DrivenByHand | Hold | SwitchedOff | ClockSkew),
    })
}

/// Whether robots that are out of service, or people who stand for long, close every way to the `goal`.
pub(super) fn is_shut_off(scene: &Scene, index: usize, goal: Point) -> bool {
    let robot = &scene.robots[index];
    let (start, radius) = (robot.position(), robot.shape().half_width() + robot.margin);
    // One that is too near to something already may still move away from it.
    let grown = |(centre, size): (Point, f64)| (centre, (size + radius).min((centre - start).norm()));
    let discs: Vec<_> = fixtures(scene, index).map(grown).collect();
    let room = scene.floor.room_at(start);
    if discs.is_empty() || room.is_infinite() {
        return false;
    }
    let is_free = |place: Point| {
        discs.iter().all(|(centre, size)| (place - centre).norm() >= *size)
            && scene.floor.room_at(place) >= radius.min(room).max(CELL)
    };
    !(is_free(goal) && is_connected(start, goal, is_free))
}

/// The discs that the fleet cannot move out of a robot's way, with the margins that it must keep from them.
fn fixtures<'a>(scene: &'a Scene, index: usize) -> impl Iterator<Item = (Point, f64)> + 'a {
    let others = (0..scene.robots.len()).filter(move |&it| it != index && is_out_of_service(scene, it));
    let robots = others.map(|it| &scene.robots[it]).flat_map(|other| {
        let places = other.duty.closes.iter().copied().chain([other.position()]);
        places.map(|place| (place, other.config.radius + other.margin))
    });
    let bystanders = scene.people.present.iter().filter(|it| it.is_bystander);
    robots.chain(bystanders.map(|it| (it.position, people::RADIUS + scene.fleet.config().obstacle_margin)))
}

/// A greedy best-first search on a lattice through the start.
fn is_connected(start: Point, goal: Point, is_free: impl Fn(Point) -> bool) -> bool {
    let place = |[x, y]: [i32; 2]| start + Point::new(x.into(), y.into()) * CELL;
    let cells_to_go = |cell| Reverse(((place(cell) - goal).norm() / CELL) as u32);
    let (mut open, mut seen) = (BinaryHeap::from([(cells_to_go([0, 0]), [0, 0])]), HashSet::new());
    while let Some((Reverse(to_go), [x, y])) = open.pop() {
        if to_go <= 1 {
            return true;
        }
        let neighbours = (-1..=1).flat_map(|right| (-1..=1).map(move |up| [x + right, y + up]));
        open.extend(
            neighbours.filter(|&it| seen.insert(it) && is_free(place(it))).map(|it| (cells_to_go(it), it)),
        );
    }
    false
}
