//! The free space of robots of several sizes.

use std::sync::Arc;

use crate::geometry::{FreeSpace, tolerance};
use crate::sorting::sort_by_number;

/// Free space at one or more clearances from the walls. A robot uses the least clearance that covers its radius.
#[derive(Clone, Debug, PartialEq)]
pub struct Floors {
    /// For every robot that is too large for the others.
    common: FreeSpace,
    /// Each with its clearance, the least first.
    smaller: Arc<[(f64, FreeSpace)]>,
}

impl Floors {
    /// The free space that suits every robot, and those that keep less clearance.
    pub fn new(common: FreeSpace, mut smaller: Vec<(f64, FreeSpace)>) -> Self {
        sort_by_number(&mut smaller, |(clearance, _)| *clearance);
        Self { common, smaller: smaller.into() }
    }

    /// The same floors, with nothing of what has been prepared for these.
    pub(crate) fn unshared(&self) -> Self {
        let copy = |space: &FreeSpace| FreeSpace::new(space.regions().to_vec());
        Self::new(copy(&self.common), self.smaller.iter().map(|(it, space)| (*it, copy(space))).collect())
    }

    /// The free space that suits every robot.
    pub fn common(&self) -> &FreeSpace {
        &self.common
    }

    /// The free space of a robot with this radius, its tracking margin included.
    pub fn of(&self, radius: f64) -> &FreeSpace {
        self.smaller.get(self.index(radius)).map_or(&self.common, |(_, space)| space)
    }

    /// The place of [`Self::of`] in [`Self::spaces`].
    pub(super) fn index(&self, radius: f64) -> usize {
        self.smaller.partition_point(|(clearance, _)| *clearance < radius - tolerance::CHECK)
    }

    /// All of them, the most spacious first.
    pub fn spaces(&self) -> impl Iterator<Item = &FreeSpace> {
        self.smaller.iter().map(|(_, space)| space).chain([&self.common])
    }
}
