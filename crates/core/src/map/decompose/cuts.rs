//! Short cuts across the free space, each of which leaves a reflex corner convex on both sides.
//!
//! Such a cut runs inside the corner's cone, between the extensions of its two edges. It ends at another
//! corner, or at a new one on a wall. Without new corners, a long wall would be faced by a fan of slivers.

use std::collections::VecDeque;
use std::f64::consts::FRAC_1_SQRT_2;

use spade::Triangulation as _;

use super::outline::Outline;
use super::shortcut::is_reflex;
use super::triangulation::{HalfEdge, MeshVertex, triangulate};
use crate::geometry::{InTime, Point, nearest_on_segment, tolerance};
use crate::map::MapError;
use crate::sorting::sort_by_number;

/// A cut that settles the corners at both its ends counts as this share of its length.
const SETTLES_TWO: f64 = 0.2;

/// A cut that needs a new corner counts as this multiple of its length.
const NEW_CORNER: f64 = 1.25;

/// A cut that meets a wall at under 45 degrees counts as up to this multiple of its length.
const SHARP_WEDGE: f64 = 8.0;

/// Longer walls are split. Each look at one would cross the triangles of all the corners that face it.
const LONGEST_WALL: f64 = 256.0;

/// A cut from a reflex corner.
pub(super) struct Cut {
    pub from: usize,
    pub to: usize,
    /// Whether its cost counts on settling the corner `to` as well.
    pub settles_both: bool,
    cost: f64,
}

/// Cuts to choose from, the best first. The corners that they need are added to the outline.
pub(super) fn propose<E: From<MapError>>(outline: &mut Outline, in_time: InTime<E>) -> Result<Vec<Cut>, E> {
    outline.subdivide(LONGEST_WALL);
    let mesh = triangulate(outline)?;
    let corner = |(id, previous): (usize, usize)| {
        let [before, at, after] = [previous, id, outline.next[id]].map(|id| outline.corners[id]);
        let cone = is_reflex(before, at, after).then(|| Wedge::new(at, at - before, at - after));
        ReflexCorner { walls: [before - at, after - at], cone }
    };
    let corners: Vec<ReflexCorner> = outline.previous().into_iter().enumerate().map(corner).collect();

    let (mut cuts, mut landings) = (Vec::new(), Vec::new());
    for vertex in mesh.vertices() {
        in_time()?;
        landings.extend(look_around(outline, &corners, vertex, &mut cuts));
    }
    // Along each wall from its far end, since a new corner goes in just after the wall's first.
    let along = |landing: &Landing| (landing.at - outline.corners[landing.wall]).norm();
    sort_by_number(&mut landings, |landing| -along(landing));
    landings.sort_by_cached_key(|landing| landing.wall);
    for Landing { from, wall, at, cost } in landings {
        let mut to = outline.next[wall];
        if (outline.corners[to] - at).norm() > tolerance::CELL_STEP {
            to = outline.split(wall, at);
        }
        cuts.push(Cut { from, to, settles_both: false, cost });
    }
    sort_by_number(&mut cuts, |cut| cut.cost);
    Ok(cuts)
}

struct ReflexCorner {
    /// From it to its two neighbours.
    walls: [Point; 2],
    /// Its cone, if it is reflex.
    cone: Option<Wedge>,
}

/// Where a cut from a corner would meet the wall that leaves the corner `wall`.
struct Landing {
    from: usize,
    wall: usize,
    at: Point,
    cost: f64,
}

/// Looks through a reflex corner's cone, triangle by triangle. Adds the cuts to corners that it sees nearby,
/// and returns the one to a wall if that is cheaper than all of them.
fn look_around(
    outline: &Outline,
    corners: &[ReflexCorner],
    vertex: MeshVertex,
    cuts: &mut Vec<Cut>,
) -> Option<Landing> {
    let from = vertex.index();
    let cone = corners[from].cone?;
    let facing = vertex.out_edges().filter(|edge| !edge.is_outer_edge()).map(|edge| (edge.next(), cone));
    let mut windows: VecDeque<(HalfEdge, Wedge)> = facing.collect();
    let (mut best, mut landing, first_cut) = (f64::INFINITY, None, cuts.len());
    while let Some((edge, view)) = windows.pop_front() {
        let ends = outline.ends(edge);
        let Some([right, left]) = view.clip(ends) else { continue };
        let nearest = nearest_on_segment(right, left, cone.apex);
        let distance = (nearest - cone.apex).norm();
        if distance * SETTLES_TWO > best {
            continue;
        }
        for (to, end) in edge.vertices().map(|vertex| vertex.index()).into_iter().zip(ends) {
            let is_near = (end - cone.apex).norm() * SETTLES_TWO <= best;
            if is_near && view.holds(end) && cuts[first_cut..].iter().all(|cut| cut.to != to) {
                let cost = cost(end - cone.apex, corners[from].walls, corners[to].walls);
                cuts.push(Cut { from, to, settles_both: false, cost });
                if corners[to].cone.is_some_and(|cone_there| cone_there.holds(cone.apex)) {
                    cuts.push(Cut { from, to, settles_both: true, cost: cost * SETTLES_TWO });
                }
                (best, landing) = if cost < best { (cost, None) } else { (best, landing) };
            }
        }
        if !edge.is_constraint_edge() {
            let narrowed = Wedge::new(cone.apex, right - cone.apex, left - cone.apex);
            windows.extend([(edge.rev().next(), narrowed), (edge.rev().prev(), narrowed)]);
        } else if outline.is_wall(edge)
            && ends.iter().all(|end| (end - nearest).norm() > tolerance::CELL_STEP)
        {
            let cost =
                NEW_CORNER * cost(nearest - cone.apex, corners[from].walls, ends.map(|end| end - nearest));
            if cost < best {
                (best, landing) =
                    (cost, Some(Landing { from, wall: edge.from().index(), at: nearest, cost }));
            }
        }
    }
    landing
}

/// A cut's length, or more if it makes a sharp wedge with one of the walls that leave its start or its end.
fn cost(cut: Point, at_start: [Point; 2], at_end: [Point; 2]) -> f64 {
    let walls = at_start.into_iter().chain(at_end.map(|wall| -wall)).filter(|wall| wall.dot(&cut) > 0.0);
    let sine = walls.map(|wall| wall.normalize().perp(&cut.normalize()).abs()).fold(1.0, f64::min);
    cut.norm() * (FRAC_1_SQRT_2 / sine).clamp(1.0, SHARP_WEDGE)
}

/// The directions from `right` anticlockwise to `left`: less than half a turn.
#[derive(Clone, Copy)]
struct Wedge {
    apex: Point,
    /// The inward unit normal of each side.
    normals: [Point; 2],
}

impl Wedge {
    fn new(apex: Point, right: Point, left: Point) -> Self {
        Self {
            apex,
            normals: [Point::new(-right.y, right.x).normalize(), Point::new(left.y, -left.x).normalize()],
        }
    }

    fn holds(&self, point: Point) -> bool {
        self.normals.iter().all(|normal| normal.dot(&(point - self.apex)) >= -tolerance::CELL_ROUNDING)
    }

    /// The part of a segment that is inside, unless it is a mere point.
    fn clip(&self, [mut from, mut to]: [Point; 2]) -> Option<[Point; 2]> {
        for normal in self.normals {
            let (first, last) = (normal.dot(&(from - self.apex)), normal.dot(&(to - self.apex)));
            match (first >= 0.0, last >= 0.0) {
                (true, true) => {}
                (true, false) => to = from.lerp(&to, first / (first - last)),
                (false, true) => from = from.lerp(&to, first / (first - last)),
                (false, false) => return None,
            }
        }
        ((to - from).norm() > tolerance::CELL_TOUCH).then_some([from, to])
    }
}
