//! Occupancy maps, and the convex regions in which a disc keeps clear of their blocked cells.
//!
//! Inside this module, lengths are in cells and the grid's lower left corner is the origin, unless a
//! comment says metres.

mod bit_grid;
mod bridge;
mod cell;
mod clearance;
mod decompose;
mod keepout;
mod layout;
mod occupancy;
mod settings;

pub use cell::Cell;
pub use layout::MapLayout;
pub use occupancy::OccupancyMap;
pub use settings::MapSettings;

use crate::geometry::tolerance;

/// Why a map, its settings or a radius was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MapError {
    /// The grid has no rows or no columns.
    #[error("the map is empty: it is {width} by {height} cells")]
    Empty {
        /// Its columns.
        width: usize,
        /// Its rows.
        height: usize,
    },
    /// The grid is past [`OccupancyMap::MAX_CELLS`] or [`OccupancyMap::MAX_SIDE`].
    #[error(
        "the map is too large: it is {width} by {height} cells, and the limit is {} million cells, {} a side",
        OccupancyMap::MAX_CELLS / 1_000_000,
        OccupancyMap::MAX_SIDE
    )]
    TooLarge {
        /// Its columns.
        width: usize,
        /// Its rows.
        height: usize,
    },
    /// There is not one value for each cell.
    #[error("data: a map of {width} by {height} cells needs {} values, not {values}", width * height)]
    WrongLength {
        /// The grid's columns.
        width: usize,
        /// Its rows.
        height: usize,
        /// How many values were given.
        values: usize,
    },
    /// The resolution is zero, negative, not a number, or out of all proportion.
    #[error(
        "resolution: it must be from {least} to {most} metres a cell, not {0}",
        least = tolerance::RESOLUTIONS.start(),
        most = tolerance::RESOLUTIONS.end()
    )]
    Resolution(f64),
    /// The origin is not finite, or puts the map too far out to compute with.
    #[error(
        "origin: [{x}, {y}, {yaw}] must be finite, and keep the whole map within {:e} m of zero",
        tolerance::LARGEST_COORDINATE
    )]
    Origin {
        /// The origin's x.
        x: f64,
        /// Its y.
        y: f64,
        /// Its yaw.
        yaw: f64,
    },
    /// [`MapSettings::blocked_from`] is not from 1 to 100.
    #[error("blocked_from: it must be from 1 to 100, not {0}")]
    Threshold(u8),
    /// The radius is negative or not finite.
    #[error("radius: it must be a finite number of metres, 0 or more, not {0}")]
    Radius(f64),
    /// The outline of the free space is too long to work on, as when a large map is mostly speckle.
    #[error(
        "the map is too intricate: its free space has over {} million corners; clean or coarsen it",
        decompose::MAX_CORNERS / 1_000_000
    )]
    TooIntricate,
    /// The outline of the free space crosses itself, which is a fault of this library.
    #[error("the map's free space could not be triangulated; please report this with the map and the radius")]
    Triangulation,
}
