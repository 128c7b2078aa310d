//! Each robot's distances to its goal, which are kept since a robot is often planned again for the same goal.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::tuning::{
    guidance::PERIOD,
    table::{BAND, LARGE_ROADMAP, MOST_DISTANCES},
};
use super::{Floors, Vehicle};
use crate::geometry::{FreeSpace, Point};
use crate::low_level::{Distances, Guidance, Lattice, Roadmap, Trip};

struct Kept {
    vehicle: Arc<Vehicle>,
    goal: Point,
    distances: Box<Distances>,
}

struct Cache {
    /// The one that was used last comes first.
    recent: VecDeque<Kept>,
    /// What new distances are made with. Each keeps the one that it was made with.
    guidance: Arc<Guidance>,
    /// When the traffic was last observed. Until it has been, there is no guidance.
    observed: Option<f64>,
}

/// The roadmaps of a fleet, and a cache of the heuristics on them, which threads share.
pub(super) struct Heuristics {
    floors: Floors,
    /// One for each of the floors, unless that is empty.
    roadmaps: Vec<Option<Arc<Roadmap>>>,
    cache: Mutex<Cache>,
}

impl Heuristics {
    /// `spaces` are the floors in the coordinates of the trips.
    pub fn new(floors: &Floors, spaces: &[FreeSpace], lattice: Lattice, guidance: Guidance) -> Self {
        // No later replan would have more time for it, so a roadmap is made however long it takes.
        let roadmap = |space: &FreeSpace| {
            let Ok(roadmap) = Roadmap::of::<Infallible>(space, lattice, &|| Ok(()));
            roadmap
        };
        Self {
            floors: floors.clone(),
            roadmaps: spaces.iter().map(|it| (!it.regions().is_empty()).then(|| roadmap(it))).collect(),
            cache: Mutex::new(Cache {
                recent: VecDeque::new(),
                guidance: Arc::new(guidance),
                observed: None,
            }),
        }
    }

    pub fn roadmap(&self, trip: &Trip) -> Option<&Arc<Roadmap>> {
        self.roadmaps[self.floors.index(trip.radius)].as_ref()
    }

    /// Runs `work` with the distances of a vehicle's trip, unless its start or its goal is outside free space.
    ///
    /// On a large floor they cover only the neighbourhood of the trip, as long as it starts in that.
    pub fn with<T>(
        &self,
        vehicle: &Arc<Vehicle>,
        trip: &Trip,
        work: impl FnOnce(&Distances) -> T,
    ) -> Option<T> {
        self.with_kept(vehicle, trip, |distances| {
            if distances.duration().is_infinite() {
                widen(distances, trip);
            }
            work(distances)
        })
    }

    /// Makes a trip's distances cover the whole floor, and says whether that is new.
    pub fn widen(&self, vehicle: &Arc<Vehicle>, trip: &Trip) -> bool {
        self.with_kept(vehicle, trip, |distances| widen(distances, trip)).unwrap_or(false)
    }

    fn with_kept<T>(
        &self,
        vehicle: &Arc<Vehicle>,
        trip: &Trip,
        work: impl FnOnce(&mut Distances) -> T,
    ) -> Option<T> {
        let (roadmap, is_own) = (self.roadmap(trip)?, |it: &Kept| Arc::ptr_eq(&it.vehicle, vehicle));
        let mut cache = self.cache();
        let place = cache.recent.iter().position(|it| is_own(it) && it.goal == trip.goal);
        let known = place.and_then(|place| cache.recent.remove(place));
        let guidance = cache.observed.map(|_| Arc::clone(&cache.guidance));
        drop(cache);
        let band = (roadmap.size() > LARGE_ROADMAP).then_some(BAND);
        let mut distances = match known {
            Some(kept) => kept.distances,
            None => Box::new(Distances::covering(trip, Arc::clone(roadmap), band, guidance)?),
        };
        let result = distances.restart(trip).map(|()| work(&mut distances));
        let recent = &mut self.cache().recent;
        if place.is_none() {
            // A base is driven to its waiting place by a search of its own, so it keeps one more than other robots.
            let mut own = 0;
            recent.retain(|it| {
                own += usize::from(is_own(it));
                !is_own(it) || own <= usize::from(vehicle.base.is_some())
            });
            recent.truncate(MOST_DISTANCES / roadmap.size().max(1));
        }
        recent.push_front(Kept { vehicle: Arc::clone(vehicle), goal: trip.goal, distances });
        result
    }

    /// Once in a [`PERIOD`], takes in the straight moves that the robots are about to make in that time.
    pub fn observe(&self, now: f64, moves: impl Iterator<Item = (Point, Point)>) {
        let mut cache = self.cache();
        if cache.observed.is_none_or(|last| now >= last + PERIOD) {
            Arc::make_mut(&mut cache.guidance).observe(PERIOD, moves);
            cache.observed = Some(now);
        }
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn widen(distances: &mut Distances, trip: &Trip) -> bool {
    distances.widened(trip).map(|whole| *distances = whole).is_some()
}
