//! The exact search's heuristic: the true time to the goal among walls alone.
//!
//! It is found by a backward search that is resumed on demand, as in Reverse Resumable A* (Silver, "Cooperative
//! pathfinding", 2005).

use smallvec::SmallVec;

use super::best_first::{BestFirstSearch, Estimate, Estimator};
use super::cone::{Cone, Reach};
use super::tuning::exact_search::MOST_REFINEMENTS;
use super::{Budget, Trip};
use crate::geometry::{Point, tolerance};
use crate::space_time::{Decomposition, HalfSpace, Polygon, SpaceTimePoint, state};

/// A search backwards from the goal, with no bodies. It heads for the start, and goes on only as far as
/// the questions put to it need.
#[derive(Debug)]
pub(super) struct Heuristic {
    cells: Decomposition,
    search: BestFirstSearch,
    /// For each region, the time to go by each way out of it that has been found.
    ways: Vec<Vec<TimeToGo>>,
    start: Point,
    forward: Cone,
    /// The time from the start with no walls, which is the backward search's own heuristic.
    from_start: TimeToGo,
}

impl Heuristic {
    pub fn new(trip: &Trip, forward: &Cone) -> Self {
        let mut cells = Decomposition::new(trip.space.clone(), 0.0..trip.longest_crossing(&[]));
        let start = trip.start.position;
        let from_start =
            TimeToGo::new(&forward.reach(&Polygon::from_iter([state(start, 0.0)]), &SpaceTimePoint::x()));
        let search = BestFirstSearch::new(
            forward.reversed(),
            &mut cells,
            state(trip.goal, 0.0),
            0.0,
            1.0,
            &mut from_start.estimator(),
        );
        let ways = vec![Vec::new(); trip.space.regions().len()];
        Self { cells, search, ways, start, forward: forward.clone(), from_start }
    }

    /// The earliest arrival from any state of a polygon in a region; none if walls part it from the goal.
    /// Once the budget is spent, it is only a lower bound.
    pub fn estimate(&mut self, region: usize, polygon: &Polygon, budget: &mut Budget) -> Option<Estimate> {
        // A way that the search has yet to find takes at least its frontier, less the time from the start.
        let delay = |corner: &SpaceTimePoint| corner.z - self.forward.travel_time(corner.xy() - self.start);
        let least_delay = polygon.corners().iter().map(delay).fold(f64::INFINITY, f64::min);
        let (mut best, mut tried): (Option<Estimate>, usize) = (None, 0);
        loop {
            for way in &self.ways[region][tried..] {
                best = way.estimate(polygon, best.map_or(f64::INFINITY, |best| best.arrival)).or(best);
            }
            tried = self.ways[region].len();
            let Some(frontier) = self.search.frontier() else { return best };
            if best.is_some_and(|best| best.arrival <= frontier + least_delay + tolerance::TIE) {
                return best;
            }
            if budget.step().is_err() {
                return Some(Estimate { arrival: frontier + least_delay, best: *polygon.corners().first()? });
            }
            if let Some(label) = self.search.advance(&mut self.cells, &mut self.from_start.estimator())
                && let Some(cell) = self.cells.cell(self.search.labels[label].cell)
            {
                self.ways[cell.region].push(TimeToGo::new(&self.search.labels[label].reach));
            }
        }
    }
}

/// A convex function of position: the greatest of some ramps, each `slope · position + height`.
#[derive(Clone, Debug)]
struct TimeToGo(Vec<(Point, f64)>);

impl TimeToGo {
    /// The earliest time at which each position is in `reach`.
    fn new(reach: &Reach) -> Self {
        let floors = reach.iter().filter(|side| side.normal.z < -tolerance::TIE);
        Self(floors.map(|side| (side.normal.xy() / -side.normal.z, side.offset / side.normal.z)).collect())
    }

    fn estimator(&self) -> impl Estimator + '_ {
        |_, polygon: &Polygon| self.estimate(polygon, f64::INFINITY)
    }

    /// The highest ramp at a state, and the arrival that it gives.
    fn highest(&self, at: &SpaceTimePoint) -> Option<(usize, f64)> {
        let arrivals = self.0.iter().map(|(slope, height)| slope.dot(&at.xy()) + height + at.z).enumerate();
        arrivals.reduce(|best, next| if next.1 > best.1 { next } else { best })
    }

    /// The corner that arrives first by one ramp; of those that tie, the latest.
    fn by_ramp(&self, ramp: usize, polygon: &Polygon) -> Estimate {
        let (slope, height) = self.0[ramp];
        let mut least = Estimate { arrival: f64::INFINITY, best: SpaceTimePoint::zeros() };
        for corner in polygon.corners() {
            let arrival = slope.dot(&corner.xy()) + height + corner.z;
            let tied = arrival < least.arrival + tolerance::PLANE;
            if arrival < least.arrival - tolerance::PLANE || (tied && corner.z > least.best.z) {
                least = Estimate { arrival, best: *corner };
            }
        }
        least
    }

    /// The least of time plus time to go over a polygon, if it is below `cutoff`.
    ///
    /// One ramp gives a lower bound at a corner. Where another is higher there, the polygon is split
    /// between the two, and the more promising piece is refined in turn.
    fn estimate(&self, polygon: &Polygon, cutoff: f64) -> Option<Estimate> {
        let earliest = polygon.corners().iter().min_by(|a, b| a.z.total_cmp(&b.z))?;
        let (mut ramp, _) = self.highest(earliest)?;
        let mut estimate = self.by_ramp(ramp, polygon);
        let mut piece: Option<Polygon> = None;
        let mut others: SmallVec<[(Estimate, usize, Polygon); 4]> = SmallVec::new();
        for _ in 0..MOST_REFINEMENTS {
            let (higher, arrival) = self.highest(&estimate.best)?;
            if estimate.arrival >= cutoff || arrival <= estimate.arrival + tolerance::COVERED {
                break;
            }
            let (slope, height) = (self.0[higher].0 - self.0[ramp].0, self.0[higher].1 - self.0[ramp].1);
            let steepness = slope.norm().max(tolerance::PLANE);
            let crease = HalfSpace { normal: state(slope / steepness, 0.0), offset: -height / steepness };
            let (below, above) = piece.as_ref().unwrap_or(polygon).split(&crease);
            others.extend(
                [(ramp, below), (higher, above)].map(|(ramp, it)| (self.by_ramp(ramp, &it), ramp, it)),
            );
            let next =
                (0..others.len()).min_by(|&a, &b| others[a].0.arrival.total_cmp(&others[b].0.arrival))?;
            let (refined, by, part) = others.swap_remove(next);
            (estimate, ramp, piece) = (refined, by, Some(part));
        }
        (estimate.arrival < cutoff).then_some(estimate)
    }
}
