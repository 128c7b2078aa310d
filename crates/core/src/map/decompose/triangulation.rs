//! The constrained Delaunay triangulation of an outline.

use spade::handles::{DirectedEdgeHandle, VertexHandle};
use spade::{CdtEdge, ConstrainedDelaunayTriangulation, Point2, Triangulation as _};

use super::outline::Outline;
use crate::geometry::Point;
use crate::map::MapError;

/// Triangles whose vertices are numbered like the corners of the outline.
pub(super) type Triangulation = ConstrainedDelaunayTriangulation<Point2<f64>>;

pub(super) type MeshVertex<'a> = VertexHandle<'a, Point2<f64>, (), CdtEdge<()>, ()>;

/// One side of an edge. Its triangle is on its left.
pub(super) type HalfEdge<'a> = DirectedEdgeHandle<'a, Point2<f64>, (), CdtEdge<()>, ()>;

pub(super) fn triangulate(outline: &Outline) -> Result<Triangulation, MapError> {
    let vertices = outline.corners.iter().map(|corner| Point2::new(corner.x, corner.y)).collect();
    let walls = outline.next.iter().enumerate().map(|(corner, &next)| [corner, next]).collect();
    let count = outline.corners.len();
    // A corner that is repeated, or an edge that is crossed or split, changes these counts.
    Triangulation::try_bulk_load_cdt(vertices, walls, |_| {})
        .ok()
        .filter(|mesh| mesh.num_vertices() == count && mesh.num_constraints() == count)
        .ok_or(MapError::Triangulation)
}

impl Outline {
    /// Whether the edge is one of the outline's, with the free space on its left.
    pub fn is_wall(&self, edge: HalfEdge) -> bool {
        self.next[edge.from().index()] == edge.to().index()
    }

    /// Where the edge begins and ends.
    pub fn ends(&self, edge: HalfEdge) -> [Point; 2] {
        edge.vertices().map(|vertex| self.corners[vertex.index()])
    }
}
