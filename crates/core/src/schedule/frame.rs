//! The searches' own coordinates, which begin near the floor and near the present, so that rounding is small.

use crate::geometry::{FreeSpace, Leg, Point, Trajectory};

/// They begin at a multiple of this many metres, or seconds. Most scenarios are local as they are.
const STEP: f64 = 4096.0;

/// Where and when the local coordinates begin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub origin: Point,
    pub epoch: f64,
}

impl Frame {
    /// The frame for a floor, from the time `now` on.
    pub fn new(space: &FreeSpace, now: f64) -> Self {
        let bounds = space.bounds();
        let middle =
            if space.regions().is_empty() { Point::zeros() } else { (bounds.min + bounds.max) / 2.0 };
        Self { origin: middle.map(|coordinate| (coordinate / STEP).round() * STEP), epoch: Self::epoch(now) }
    }

    /// The epoch of every frame that is made at this time.
    pub fn epoch(now: f64) -> f64 {
        (now / STEP).floor() * STEP
    }

    /// A free space in these coordinates. The space keeps it, and so keeps all that is prepared for it.
    pub fn local_space(&self, space: &FreeSpace) -> FreeSpace {
        struct Moved(Point, FreeSpace);
        if self.origin == Point::zeros() {
            return space.clone();
        }
        let moved = || FreeSpace::new(space.regions().iter().map(|it| it.translated(-self.origin)).collect());
        let kept = space.prepared(|| Moved(self.origin, moved()));
        if kept.0 == self.origin { kept.1.clone() } else { moved() }
    }

    pub fn local_leg(&self, leg: Leg) -> Leg {
        Leg {
            start: leg.start - self.epoch,
            end: leg.end - self.epoch,
            origin: leg.origin - self.origin,
            ..leg
        }
    }

    pub fn to_local(self, trajectory: &Trajectory) -> Trajectory {
        trajectory.shifted(-self.epoch, -self.origin)
    }

    pub fn to_world(self, trajectory: &Trajectory) -> Trajectory {
        trajectory.shifted(self.epoch, self.origin)
    }
}
