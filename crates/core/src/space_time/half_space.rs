//! Half-spaces of space-time.

use super::SpaceTimePoint;
use crate::geometry::{Point, tolerance};

/// The states with `normal · state <= offset`. The normal has unit length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HalfSpace {
    pub(crate) normal: SpaceTimePoint,
    pub(crate) offset: f64,
}

impl HalfSpace {
    /// The half-space with `state` on its boundary. `outward` may have any length but zero.
    #[inline]
    pub fn through(state: SpaceTimePoint, outward: SpaceTimePoint) -> Self {
        let normal = outward.normalize();
        Self { normal, offset: normal.dot(&state) }
    }

    pub(crate) fn before(time: f64) -> Self {
        Self { normal: SpaceTimePoint::z(), offset: time }
    }

    pub(crate) fn after(time: f64) -> Self {
        Self::before(time).opposite()
    }

    /// How far outside the state is: negative inside.
    #[inline]
    pub fn excess(&self, state: &SpaceTimePoint) -> f64 {
        self.normal.dot(state) - self.offset
    }

    #[inline]
    pub(crate) fn opposite(&self) -> Self {
        Self { normal: -self.normal, offset: -self.offset }
    }

    #[inline]
    pub(crate) fn widened(&self, slack: f64) -> Self {
        Self { normal: self.normal, offset: self.offset + slack }
    }

    /// The same, but for a wall a little wider: an end may be outside one by rounding, and regions that touch
    /// may be a hair apart.
    pub fn forgiving(self) -> Self {
        self.widened(if self.normal.z == 0.0 { tolerance::TOUCH } else { 0.0 })
    }

    /// The part of the time from `first` to `last` during which `position` is in all the half-spaces.
    pub fn times_at(
        sides: impl IntoIterator<Item = Self>,
        position: Point,
        first: f64,
        last: f64,
    ) -> Option<(f64, f64)> {
        let (mut first, mut last) = (first, last);
        for side in sides {
            let room = side.offset - side.normal.xy().dot(&position);
            if side.normal.z > 0.0 {
                last = last.min(room / side.normal.z);
            } else if side.normal.z < 0.0 {
                first = first.max(room / side.normal.z);
            } else if room < 0.0 {
                return None;
            }
        }
        (first <= last).then_some((first, last))
    }
}
