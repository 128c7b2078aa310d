//! Straightens an outline by taking shortcuts, the cheapest first, for as long as any is allowed.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::edge_grid::EdgeGrid;
use super::interior::Interior;
use super::outline::Outline;
use super::shortcut::{Shortcut, is_reflex, turn};
use crate::geometry::{Bounds, InTime, Point, nearest_on_segment, tolerance};

/// No shortcut narrows a passage to less than this.
const PASSAGE: f64 = 0.25;

/// The cost that a shortcut may have in the first round. It doubles with each round.
const FIRST_ALLOWANCE: f64 = 1.0 / 16.0;

/// The clock is read once for this many corners.
const CORNERS_A_LOOK: usize = 256;

/// The cosine of the sharpest corner that a shortcut may make between long edges: 60 degrees.
const SHARPEST: f64 = 0.5;

/// An outline with far fewer corners, and with the same rings, around part of the same free space. That
/// part holds all the `interior`, and comes within `depth` of the rest.
pub(super) fn simplify<E>(
    staircase: Outline,
    interior: &Interior,
    depth: f64,
    in_time: InTime<E>,
) -> Result<Outline, E> {
    let mut rings = Rings::new(staircase, interior, depth);
    let mut alive: Vec<usize> = (0..rings.corners.len()).collect();
    let mut allowance = FIRST_ALLOWANCE;
    while alive.iter().any(|&id| rings.corners[id].due.is_finite()) {
        let mut queue: VecDeque<usize> = alive.iter().copied().collect();
        while let Some(id) = queue.pop_front() {
            if id.is_multiple_of(CORNERS_A_LOOK) {
                in_time()?;
            }
            if let Some(shortcut) = rings.allowed_shortcut(id, allowance) {
                queue.extend(rings.take(&shortcut));
            }
        }
        alive = (0..rings.corners.len()).filter(|&id| rings.corners[id].is_alive).collect();
        allowance *= 2.0;
    }
    let renumbered = |id: usize| alive.partition_point(|&other| other < id);
    Ok(Outline {
        corners: alive.iter().map(|&id| rings.corners[id].at).collect(),
        next: alive.iter().map(|&id| renumbered(rings.corners[id].next as usize)).collect(),
    })
}

/// An outline while it is being straightened. An edge is known by the corner that it leaves.
struct Rings<'a> {
    corners: Vec<Corner>,
    edges: EdgeGrid,
    /// Where each corner was on the staircase.
    traced: Vec<Point>,
    interior: &'a Interior,
    depth: f64,
}

struct Corner {
    at: Point,
    previous: u32,
    next: u32,
    /// The convex corners of the staircase that its edge has cut off, or ends at.
    nooks: SmallVec<[u32; 2]>,
    /// The least cost of its shortcuts that are still to be tried.
    due: f64,
    is_alive: bool,
}

impl<'a> Rings<'a> {
    fn new(staircase: Outline, interior: &'a Interior, depth: f64) -> Self {
        let previous = staircase.previous();
        let Outline { corners: traced, next } = staircase;
        let mut edges = EdgeGrid::new(Bounds::around(traced.iter().copied()).max);
        let corner = |(id, &at): (usize, &Point)| {
            edges.insert(id, at, traced[next[id]]);
            let is_nook = !is_reflex(traced[previous[id]], at, traced[next[id]]);
            let nooks = is_nook.then_some(id as u32).into_iter().collect();
            Corner {
                at,
                previous: previous[id] as u32,
                next: next[id] as u32,
                nooks,
                due: 0.0,
                is_alive: true,
            }
        };
        let corners = traced.iter().enumerate().map(corner).collect();
        Self { corners, edges, traced, interior, depth }
    }

    fn at(&self, id: usize) -> Point {
        self.corners[id].at
    }

    fn next(&self, id: usize) -> usize {
        self.corners[id].next as usize
    }

    fn previous(&self, id: usize) -> usize {
        self.corners[id].previous as usize
    }

    /// A corner, between the two before it and the two after.
    fn around(&self, id: usize) -> [usize; 5] {
        let (before, after) = (self.previous(id), self.next(id));
        [self.previous(before), before, id, after, self.next(after)]
    }

    /// The corner's cheapest shortcut that is allowed, and costs no more than `allowance`.
    fn allowed_shortcut(&mut self, id: usize, allowance: f64) -> Option<Shortcut> {
        let due = self.corners[id].due;
        if due > allowance {
            return None;
        }
        let ids = self.around(id);
        self.corners[id].due = f64::INFINITY;
        let mut shortcuts = Shortcut::all(ids, ids.map(|id| self.at(id)));
        let mut order =
            [0, 1, 2].map(|kind| (shortcuts[kind].as_ref().map_or(f64::INFINITY, Shortcut::cost), kind));
        order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (cost, kind) in order {
            if cost > allowance {
                self.corners[id].due = cost;
                return None;
            }
            if cost >= due && shortcuts[kind].as_ref().is_some_and(|shortcut| self.allows(shortcut)) {
                return shortcuts[kind].take();
            }
        }
        None
    }

    fn allows(&self, shortcut: &Shortcut) -> bool {
        self.stays_blunt(shortcut)
            && self.stays_near_nooks(shortcut)
            && !shortcut.lost.iter().any(|triangle| self.interior.meets(triangle))
            && self.keeps_clear_of_edges(shortcut)
    }

    /// Whether the shortcut refrains from whittling a narrow aisle down to a spike.
    fn stays_blunt(&self, shortcut @ Shortcut { old, new, .. }: &Shortcut) -> bool {
        let mut chain: SmallVec<[Point; 6]> = new.iter().copied().collect();
        if !shortcut.moves_a_corner() {
            // A chord changes the angles at its ends, which the other shortcuts leave as they are.
            chain.insert(0, self.at(self.previous(old[0])));
            chain.push(self.at(self.next(old[old.len() - 1])));
        }
        chain.windows(3).all(|corner| {
            let (back, on) = (corner[0] - corner[1], corner[2] - corner[1]);
            back.norm().min(on.norm()) <= 2.0 * self.depth
                || back.dot(&on) <= SHARPEST * back.norm() * on.norm()
        })
    }

    fn stays_near_nooks(&self, Shortcut { old, new, .. }: &Shortcut) -> bool {
        let mut nooks = old[..old.len() - 1].iter().flat_map(|&id| &self.corners[id].nooks);
        nooks.all(|&nook| nearest_edge(new, self.traced[nook as usize]).1 <= self.depth)
    }

    /// Whether the rings would still neither cross nor touch, and no passage would be pinched.
    fn keeps_clear_of_edges(&self, Shortcut { old, new, lost }: &Shortcut) -> bool {
        let was: SmallVec<[Point; 5]> = old.iter().map(|&id| self.at(id)).collect();
        let (first, last) = (old[0], old[old.len() - 1]);
        // Those just beyond the ends are the same wall, and not the far side of a passage.
        let (behind, ahead) = (self.around(self.previous(first)), self.around(self.next(last)));
        let is_same_wall = |id: usize| behind[1..].contains(&id) || ahead[..4].contains(&id);
        let is_pinched = |id: usize, after: f64, before: &dyn Fn() -> f64| {
            after < tolerance::CELL_TOUCH
                || (after < PASSAGE && !is_same_wall(id) && after < before() - tolerance::CELL_TOUCH)
        };
        lost.iter().all(|triangle| {
            let reach = Bounds::around(*triangle).grown(PASSAGE);
            self.edges.near(triangle, PASSAGE).all(|edge| {
                let ends = [edge, self.next(edge)];
                let [from, to] = ends.map(|id| self.at(id));
                if !reach.meets(&Bounds::around([from, to])) || old[..old.len() - 1].contains(&edge) {
                    return true;
                }
                let corner_is_in_the_way = |&id: &usize| {
                    let at = self.at(id);
                    !old.contains(&id)
                        && (holds(triangle, at)
                            || is_pinched(id, nearest_edge(new, at).1, &|| nearest_edge(&was, at).1))
                };
                let distance = |point: &Point| nearest_edge(&[from, to], *point).1;
                let least_before = || was.iter().map(distance).fold(f64::INFINITY, f64::min);
                !ends.iter().any(corner_is_in_the_way)
                    && !new[1..new.len() - 1].iter().any(|tip| is_pinched(edge, distance(tip), &least_before))
                    && !new.windows(2).any(|new| cross(new[0], new[1], from, to))
            })
        })
    }

    /// Takes the shortcut, and returns the corners whose own shortcuts have changed.
    fn take(&mut self, Shortcut { old, new, .. }: &Shortcut) -> SmallVec<[usize; 8]> {
        let mut nooks: SmallVec<[u32; 16]> = SmallVec::new();
        for pair in old.windows(2) {
            self.edges.remove(pair[0], self.at(pair[0]), self.at(pair[1]));
            nooks.extend(std::mem::take(&mut self.corners[pair[0]].nooks));
        }
        let mut kept = old.clone();
        let dropped = &mut self.corners[kept.remove(1)];
        (dropped.is_alive, dropped.due) = (false, f64::INFINITY);
        for (pair, ends) in kept.windows(2).zip(new.windows(2)) {
            self.corners[pair[0]].next = pair[1] as u32;
            (self.corners[pair[1]].previous, self.corners[pair[1]].at) = (pair[0] as u32, ends[1]);
            self.edges.insert(pair[0], ends[0], ends[1]);
        }
        for nook in nooks {
            self.corners[kept[nearest_edge(new, self.traced[nook as usize]).0]].nooks.push(nook);
        }
        let outside = [self.previous(kept[0]), self.next(kept[kept.len() - 1])];
        let changed: SmallVec<[usize; 8]> = kept.into_iter().chain(outside).collect();
        changed.iter().for_each(|&id| self.corners[id].due = 0.0);
        changed
    }
}

/// The edge of a chain that is nearest to a point, and its distance.
fn nearest_edge(chain: &[Point], point: Point) -> (usize, f64) {
    let squares =
        chain.windows(2).map(|edge| (nearest_on_segment(edge[0], edge[1], point) - point).norm_squared());
    let nearest = squares.enumerate().fold((0, f64::INFINITY), |a, b| if b.1 < a.1 { b } else { a });
    (nearest.0, nearest.1.sqrt())
}

/// Whether a point is strictly inside an anticlockwise triangle.
fn holds(&[a, b, c]: &[Point; 3], point: Point) -> bool {
    turn(a, b, point) > 0.0 && turn(b, c, point) > 0.0 && turn(c, a, point) > 0.0
}

/// Whether two segments cross, away from their ends.
fn cross(a: Point, b: Point, c: Point, d: Point) -> bool {
    turn(a, b, c) * turn(a, b, d) < 0.0 && turn(c, d, a) * turn(c, d, b) < 0.0
}
