//! The heuristics of both low-level planners, which are kept since a robot is often planned again for one goal.

use std::sync::{Arc, Mutex};

use super::tuning::guidance::PERIOD;
use super::tuning::heuristics::{
    EXTRA_PERIOD, KEPT_LAYOUTS, KEPT_SEARCHES, MOST_DISTANCES, MOST_SEARCHING_ROBOTS,
};
use super::{Budget, Distances, ExactSearch, Guidance, Lanes, Lattice, Roadmap, Stop, Trip};
use crate::geometry::{Base, FreeSpace, Point, VelocityBounds};
use crate::threads::lock;

/// How much of the floor a robot's [`Distances`] cover at first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Coverage {
    /// They cover the whole of a roadmap that has up to this many vertices.
    pub whole: usize,
    /// Of a larger one, they cover the ways that are up to this many lattice spacings longer than the best.
    pub band: f64,
}

/// All of a trip that its heuristics depend on.
#[derive(PartialEq)]
struct Key {
    goal: Point,
    velocity: VelocityBounds,
    base: Option<Base>,
    space: FreeSpace,
    barred: Vec<usize>,
}

impl Key {
    fn of(trip: &Trip) -> Self {
        Self {
            goal: trip.goal,
            velocity: trip.velocity,
            base: trip.drive.map(|it| it.base),
            space: trip.space.clone(),
            barred: trip.rules.barred.clone(),
        }
    }
}

/// One robot's heuristics of one kind, the most recent last.
type Recent<T> = Mutex<Vec<(Key, T)>>;

/// Points that the roadmaps have besides their own.
#[derive(Default)]
struct Extra {
    /// When they were last looked for.
    reviewed: Option<f64>,
    points: Vec<Point>,
    /// Each plain roadmap that has been asked for, and the same with these points.
    roadmaps: Vec<[Arc<Roadmap>; 2]>,
}

/// Every robot's heuristics. Threads share them.
pub(crate) struct Heuristics {
    pub lattice: Lattice,
    coverage: Coverage,
    distances: Vec<Recent<Distances>>,
    searches: Vec<Recent<ExactSearch>>,
    /// When the traffic was last observed, and what new distances are made with. Each keeps the one that it was made with.
    guidance: Mutex<Option<(f64, Arc<Guidance>)>>,
    extra: Mutex<Extra>,
}

impl Heuristics {
    pub fn new(robots: usize, lattice: Lattice, coverage: Coverage) -> Self {
        Self {
            lattice,
            coverage: Coverage { whole: coverage.whole.min(MOST_DISTANCES / robots.max(1)), ..coverage },
            distances: (0..robots).map(|_| Mutex::default()).collect(),
            searches: (0..robots).map(|_| Mutex::default()).collect(),
            guidance: Mutex::default(),
            extra: Mutex::default(),
        }
    }

    /// The roadmap of a free space, which is made on first use.
    pub fn roadmap(&self, space: &FreeSpace, budget: &Budget) -> Result<Arc<Roadmap>, Stop> {
        if space.regions().is_empty() {
            return Err(Stop::NoPath);
        }
        let plain = Roadmap::of(space, self.lattice, &|| budget.in_time())?;
        let Extra { points, roadmaps, .. } = &mut *lock(&self.extra);
        if points.is_empty() {
            return Ok(plain);
        }
        if let Some([_, whole]) = roadmaps.iter().find(|it| Arc::ptr_eq(&it[0], &plain)) {
            return Ok(Arc::clone(whole));
        }
        let whole = Arc::new(plain.with_points(space, points));
        roadmaps.push([plain, Arc::clone(&whole)]);
        Ok(whole)
    }

    /// Has the roadmaps include some `points`. If any is new, they replace those that were included before, and every
    /// robot finds its way anew.
    pub fn include(&self, now: f64, points: impl FnOnce() -> Vec<Point>) {
        let mut extra = lock(&self.extra);
        if extra.reviewed.is_some_and(|it| now < it + EXTRA_PERIOD) {
            return;
        }
        let points = points();
        extra.reviewed = Some(now);
        let mut known = extra.points.iter();
        // Both lists are in the order of the robots.
        if !points.iter().all(|point| known.any(|it| it == point)) {
            (extra.points, extra.roadmaps) = (points, Vec::new());
            drop(extra);
            self.forget_distances();
        }
    }

    fn forget_distances(&self) {
        self.distances.iter().for_each(|distances| lock(distances).clear());
    }

    /// Runs `work` with SIPP's heuristic for a robot's trip. It is [`Stop::NoPath`] if an end is outside free space.
    pub fn with_distances<T>(
        &self,
        robot: usize,
        trip: &Trip,
        budget: &Budget,
        work: impl FnOnce(&mut Distances) -> T,
    ) -> Result<T, Stop> {
        let make = || {
            let roadmap = self.roadmap(&trip.space, budget)?;
            let band = (roadmap.size() > self.coverage.whole).then_some(self.coverage.band);
            let guidance = lock(&self.guidance).as_ref().map(|(_, it)| Arc::clone(it));
            Distances::new(trip, roadmap, band, guidance).ok_or(Stop::NoPath)
        };
        // A base is driven to its waiting place by a search of its own, so it keeps one more than other robots.
        let kept = if trip.rules.are_none() { 1 + usize::from(trip.drive.is_some()) } else { KEPT_LAYOUTS };
        with_recent(&self.distances[robot], trip, kept, make, |distances| {
            distances.restart(trip).ok_or(Stop::NoPath)?;
            if distances.duration().is_infinite() {
                distances.widen(trip);
            }
            Ok(work(distances))
        })
    }

    /// Runs `work` with the exact search for a robot's trip.
    pub fn with_search<T>(
        &self,
        robot: usize,
        trip: &Trip,
        work: impl FnOnce(&mut ExactSearch) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let kept = if self.searches.len() > MOST_SEARCHING_ROBOTS { 0 } else { KEPT_SEARCHES };
        with_recent(&self.searches[robot], trip, kept, || Ok(ExactSearch::new(trip)), work)
    }

    /// Gives up the exact searches, whose heuristics grow with every question that is put to them.
    pub fn forget_searches(&self) {
        self.searches.iter().for_each(|searches| lock(searches).clear());
    }

    /// Has the guidance brought up to date, once in a [`PERIOD`]. `empty` makes that of a floor with no traffic. If aisles
    /// become one-way or two-way, every robot finds its way anew.
    pub fn update_guidance(
        &self,
        now: f64,
        empty: impl FnOnce() -> Guidance,
        update: impl FnOnce(&mut Guidance),
    ) {
        let mut guidance = lock(&self.guidance);
        let (updated, guidance) = guidance.get_or_insert_with(|| (f64::NEG_INFINITY, Arc::new(empty())));
        if now >= *updated + PERIOD {
            let was_one_way = guidance.one_way().is_some();
            update(Arc::make_mut(guidance));
            *updated = now;
            if guidance.one_way().is_some() != was_one_way {
                self.forget_distances();
            }
        }
    }

    /// The directions of the one-lane aisles, while those are one-way.
    pub fn one_way(&self) -> Option<Arc<Lanes>> {
        lock(&self.guidance).as_ref().and_then(|(_, it)| it.one_way().cloned())
    }
}

/// Runs `work` with the trip's entry, which is made if it is missing. So many entries are `kept` afterwards.
fn with_recent<H, T>(
    recent: &Recent<H>,
    trip: &Trip,
    kept: usize,
    make: impl FnOnce() -> Result<H, Stop>,
    work: impl FnOnce(&mut H) -> Result<T, Stop>,
) -> Result<T, Stop> {
    let (mut recent, key) = (lock(recent), Key::of(trip));
    let mut heuristic = match recent.iter().position(|(known, _)| *known == key) {
        Some(place) => recent.remove(place).1,
        None => make()?,
    };
    let result = work(&mut heuristic);
    recent.push((key, heuristic));
    let spare = recent.len().saturating_sub(kept);
    recent.drain(..spare);
    result
}
