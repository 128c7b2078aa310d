//! Convex polytopes of space-time.

use std::ops::Range;

use smallvec::SmallVec;

use super::{HalfSpace, Polygon, SpaceTimePoint, state};
use crate::geometry::{Region, tolerance::PLANE};

/// A place in the tree of cuts.
pub type NodeId = usize;

/// One convex set of the graph: a bounded polytope with some volume, inside one extruded region.
#[derive(Clone, Debug)]
pub struct ConvexCell {
    pub(crate) region: usize,
    pub(crate) faces: Vec<Face>,
}

#[derive(Clone, Debug)]
pub struct Face {
    /// The side of the face on which the cell is.
    pub side: HalfSpace,
    pub polygon: Polygon,
    pub beyond: Beyond,
}

/// What is on the far side of a face.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Beyond {
    /// The first or the last instant.
    Nothing,
    /// Whatever lies beyond this edge of the region.
    Edge(usize),
    /// The other part that a cut left.
    Sibling(NodeId),
}

impl ConvexCell {
    /// A region, for the whole of a time.
    pub fn extrude(id: usize, region: &Region, during: &Range<f64>) -> Self {
        let wall = |(edge, ((from, to), (_, normal)))| Face {
            side: HalfSpace::through(state(from, 0.0), state(normal, 0.0)),
            polygon: [(from, during.start), (to, during.start), (to, during.end), (from, during.end)]
                .into_iter()
                .map(|(position, time)| state(position, time))
                .collect(),
            beyond: Beyond::Edge(edge),
        };
        let lid = |side, time| Face {
            side,
            polygon: region.vertices().iter().map(|&vertex| state(vertex, time)).collect(),
            beyond: Beyond::Nothing,
        };
        let lids = [
            lid(HalfSpace::after(during.start), during.start),
            lid(HalfSpace::before(during.end), during.end),
        ];
        Self {
            region: id,
            faces: region.edges().zip(region.sides()).enumerate().map(wall).chain(lids).collect(),
        }
    }

    /// The half-spaces whose intersection the cell is.
    pub fn sides(&self) -> impl Iterator<Item = HalfSpace> + '_ {
        self.faces.iter().map(|face| face.side)
    }

    /// The corners, each once.
    pub fn corners(&self) -> Polygon {
        let mut corners: SmallVec<[SpaceTimePoint; 16]> = SmallVec::new();
        for corner in self.faces.iter().flat_map(|face| face.polygon.corners()) {
            if !corners.contains(corner) {
                corners.push(*corner);
            }
        }
        corners.into_iter().collect()
    }

    /// The parts inside and outside a half-space that cuts through the cell, which are to be the nodes `ids`.
    pub fn split(self, side: &HalfSpace, ids: [NodeId; 2]) -> [Self; 2] {
        let part = || Self { region: self.region, faces: Vec::with_capacity(self.faces.len() + 1) };
        let (mut inside, mut outside) = (part(), part());
        let mut rim: SmallVec<[SpaceTimePoint; 16]> = SmallVec::new();
        let mut add_to_rim = |polygon: &Polygon| {
            for corner in polygon.corners().iter().filter(|corner| side.excess(corner).abs() <= PLANE) {
                if !rim.contains(corner) {
                    rim.push(*corner);
                }
            }
        };
        for face in self.faces {
            let (least, greatest) = face.polygon.extent(side);
            if least < -PLANE && greatest > PLANE {
                let (near, far) = face.polygon.split(side);
                add_to_rim(&near);
                inside.faces.push(Face { polygon: near, ..face });
                outside.faces.push(Face { polygon: far, ..face });
            } else {
                add_to_rim(&face.polygon);
                if greatest > PLANE { &mut outside } else { &mut inside }.faces.push(face);
            }
        }
        let cut = Polygon::hull(&mut rim, &side.normal);
        inside.faces.push(Face { side: *side, polygon: cut.clone(), beyond: Beyond::Sibling(ids[1]) });
        outside.faces.push(Face { side: side.opposite(), polygon: cut, beyond: Beyond::Sibling(ids[0]) });
        [inside, outside]
    }
}
