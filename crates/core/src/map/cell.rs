//! One cell of a map.

/// What a cell of an [`OccupancyMap`](super::OccupancyMap) is to a robot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cell {
    /// It does not block: it is free, or unknown where that is allowed.
    Free,
    /// It blocks, because something is there.
    Occupied,
    /// It blocks, because nobody knows what is there.
    Unknown,
}
