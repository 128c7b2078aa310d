//! The size of a grid, and its place in the world.

use nalgebra::Rotation2;

use super::MapError;
use crate::geometry::{Point, point_in_range, tolerance};

/// The size of a grid and its place in the world, as in `nav_msgs/MapMetaData`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MapLayout {
    /// The number of columns.
    pub width: usize,
    /// The number of rows. Row 0 is the bottom one.
    pub height: usize,
    /// The side of a cell, in metres.
    pub resolution: f64,
    /// Where the lower left corner of the first cell is.
    pub origin: Point,
    /// How far the grid is turned about its origin, anticlockwise, in radians.
    pub yaw: f64,
}

impl MapLayout {
    pub(super) const MAX_CELLS: usize = 200_000_000;
    pub(super) const MAX_SIDE: usize = 1_000_000;

    /// A grid whose origin is zero, and which is not turned.
    pub fn new(width: usize, height: usize, resolution: f64) -> Self {
        Self { width, height, resolution, origin: Point::zeros(), yaw: 0.0 }
    }

    pub(crate) fn validate(&self) -> Result<(), MapError> {
        let Self { width, height, resolution, origin, yaw } = *self;
        if width == 0 || height == 0 {
            return Err(MapError::Empty { width, height });
        }
        if width.max(height) > Self::MAX_SIDE || width.saturating_mul(height) > Self::MAX_CELLS {
            return Err(MapError::TooLarge { width, height });
        }
        if !tolerance::RESOLUTIONS.contains(&resolution) {
            return Err(MapError::Resolution(resolution));
        }
        if self.corners().into_iter().any(|corner| point_in_range(corner).is_err()) {
            return Err(MapError::Origin { x: origin.x, y: origin.y, yaw });
        }
        Ok(())
    }

    /// The grid's corners in the world, anticlockwise from the origin.
    pub(crate) fn corners(&self) -> [Point; 4] {
        let (width, height) = (self.width as f64, self.height as f64);
        [[0.0, 0.0], [width, 0.0], [width, height], [0.0, height]].map(|corner| self.to_world(corner.into()))
    }

    /// Where a point that is given in cells lies in the world.
    #[doc(hidden)]
    pub fn to_world(self, cells: Point) -> Point {
        self.origin + Rotation2::new(self.yaw) * cells * self.resolution
    }

    /// The inverse of [`Self::to_world`].
    pub(crate) fn to_cells(self, world: Point) -> Point {
        Rotation2::new(-self.yaw) * (world - self.origin) / self.resolution
    }
}
