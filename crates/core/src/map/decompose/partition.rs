//! Convex pieces of an outline's free space, by Hertel and Mehlhorn's method: triangulate it, then remove
//! each diagonal that the pieces on its two sides can do without.

use spade::Triangulation as _;
use spade::handles::FixedVertexHandle;

use super::cuts;
use super::outline::Outline;
use super::shortcut::is_reflex;
use super::triangulation::{HalfEdge, Triangulation, triangulate};
use crate::geometry::{InTime, Point};
use crate::map::MapError;
use crate::sorting::sort_by_number;

/// A convex polygon of free space.
pub(super) struct Piece {
    /// Anticlockwise.
    pub corners: Vec<Point>,
    /// Whether it has walls all round.
    pub is_island: bool,
}

/// Convex pieces that tile the outline's free space. Neighbours share both ends of the edge between them.
pub(super) fn partition<E: From<MapError>>(
    mut outline: Outline,
    in_time: InTime<E>,
) -> Result<Vec<Piece>, E> {
    let cuts = cuts::propose(&mut outline, in_time)?;
    let mut mesh = triangulate(&outline)?;
    let mut is_settled = vec![false; outline.corners.len()];
    for cut in cuts {
        in_time()?;
        let [from, to] = [cut.from, cut.to].map(FixedVertexHandle::from_index);
        let is_needed = !(is_settled[cut.from] || (cut.settles_both && is_settled[cut.to]));
        if is_needed && !mesh.try_add_constraint(from, to).is_empty() {
            is_settled[cut.from] = true;
            is_settled[cut.to] |= cut.settles_both;
        }
    }

    let mut pieces = Pieces::triangles(&mesh, &outline);
    let is_diagonal = |edge: &HalfEdge| pieces.is_used[edge.index()] && pieces.is_used[edge.rev().index()];
    let mut diagonals: Vec<HalfEdge> =
        mesh.undirected_edges().map(|edge| edge.as_directed()).filter(is_diagonal).collect();
    // What goes last tends to stay: the cuts, and otherwise short diagonals, which leave fat pieces.
    sort_by_number(&mut diagonals, |edge| -edge.as_undirected().length_2());
    diagonals.sort_by_cached_key(|edge| usize::from(edge.is_constraint_edge()));
    for diagonal in diagonals {
        pieces.join_if_convex(diagonal);
    }
    Ok(mesh.directed_edges().filter_map(|edge| pieces.take(edge)).collect())
}

/// Pieces, as rings of the triangulation's directed edges.
struct Pieces<'a> {
    outline: &'a Outline,
    /// Whether each edge bounds a piece.
    is_used: Vec<bool>,
    next: Vec<HalfEdge<'a>>,
    previous: Vec<HalfEdge<'a>>,
}

impl<'a> Pieces<'a> {
    /// The triangles of the free space: those that can be reached from the left of a wall.
    fn triangles(mesh: &'a Triangulation, outline: &'a Outline) -> Self {
        let mut is_used = vec![false; mesh.num_directed_edges()];
        let mut reached: Vec<HalfEdge> =
            mesh.directed_edges().filter(|&edge| outline.is_wall(edge)).collect();
        while let Some(edge) = reached.pop() {
            if !std::mem::replace(&mut is_used[edge.index()], true) {
                reached.push(edge.next());
                reached.extend((!outline.is_wall(edge)).then(|| edge.rev()));
            }
        }
        let next = mesh.directed_edges().map(|edge| edge.next()).collect();
        let previous = mesh.directed_edges().map(|edge| edge.prev()).collect();
        Self { outline, is_used, next, previous }
    }

    fn join_if_convex(&mut self, diagonal: HalfEdge<'a>) {
        let sides = [(diagonal, diagonal.rev()), (diagonal.rev(), diagonal)];
        let joints = sides.map(|(side, other)| (self.previous[side.index()], self.next[other.index()]));
        let is_convex = |&(into, out): &(HalfEdge, HalfEdge)| {
            let ([before, corner], [_, after]) = (self.outline.ends(into), self.outline.ends(out));
            !is_reflex(before, corner, after) && into != out.rev()
        };
        if joints.iter().all(is_convex) {
            for ((side, _), (into, out)) in sides.into_iter().zip(joints) {
                self.is_used[side.index()] = false;
                (self.next[into.index()], self.previous[out.index()]) = (out, into);
            }
        }
    }

    /// The piece that this edge bounds, unless it has been taken.
    fn take(&mut self, mut edge: HalfEdge<'a>) -> Option<Piece> {
        let mut piece = Piece { corners: Vec::new(), is_island: true };
        while std::mem::take(&mut self.is_used[edge.index()]) {
            let ([before, _], [corner, after]) =
                (self.outline.ends(self.previous[edge.index()]), self.outline.ends(edge));
            // Only those at which it really turns: rounding in the world could make the others look like corners.
            piece.corners.extend(is_reflex(after, corner, before).then_some(corner));
            piece.is_island &= self.outline.is_wall(edge);
            edge = self.next[edge.index()];
        }
        (!piece.corners.is_empty()).then_some(piece)
    }
}
