//! The distances to the goals that were searched for last, since a robot is often planned again for the same goal.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::geometry::{Base, Point, VelocityBounds};
use crate::solver::{Distances, Roadmap, Trip};

/// How many goals' distances are kept.
const KEPT: usize = 32;

/// All that a trip's distances depend on, but for its start.
type Key = (Point, VelocityBounds, Option<Base>);

/// A cache of the heuristics on one roadmap. The one that was used last comes first.
pub(super) struct Heuristics {
    roadmap: Arc<Roadmap>,
    recent: VecDeque<(Key, Distances)>,
}

impl Heuristics {
    pub fn new(roadmap: Arc<Roadmap>) -> Self {
        Self { roadmap, recent: VecDeque::new() }
    }

    /// None if the trip's start or its goal is outside free space.
    pub fn of(&mut self, trip: &Trip) -> Option<&Distances> {
        let key = (trip.goal, trip.velocity, trip.drive.map(|drive| drive.base));
        let known = self.recent.iter().position(|it| it.0 == key).and_then(|place| self.recent.remove(place));
        let distances = match known {
            Some((_, mut distances)) => distances.restart(trip).map(|()| distances)?,
            None => Distances::new(trip, Arc::clone(&self.roadmap))?,
        };
        self.recent.truncate(KEPT - 1);
        self.recent.push_front((key, distances));
        self.recent.front().map(|it| &it.1)
    }
}
