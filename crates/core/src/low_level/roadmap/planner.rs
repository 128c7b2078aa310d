//! SIPP as a low-level planner.

use super::sipp::{Query, Sipp, SippTerms};
use super::{Distances, ReservationTable};
use crate::geometry::{Body, Trajectory, tolerance};
use crate::low_level::{Budget, LowLevelPlanner, Stop, Trip};

/// SIPP for one robot.
pub(crate) struct RoadmapPlanner<'a> {
    /// The robot's own trip. A base's guides are for slower and wider ones.
    pub trip: &'a Trip,
    pub distances: &'a mut Distances,
    pub reservations: &'a ReservationTable,
    pub search: &'a mut Sipp,
    pub terms: SippTerms<'a>,
    /// Whether it goes on to search the whole floor, if its distances cover only a band and that has no way.
    pub widens: bool,
}

impl RoadmapPlanner<'_> {
    /// The best route on some terms, which may pass through parked robots.
    pub fn best_route(
        &mut self,
        trip: &Trip,
        terms: SippTerms,
        budget: &mut Budget,
    ) -> Result<Trajectory, Stop> {
        let slowness = self.trip.velocity.top_speed() / trip.velocity.top_speed();
        let terms = SippTerms { heuristic_weight: terms.heuristic_weight * slowness, ..terms };
        loop {
            let query = Query { trip, distances: self.distances, reservations: self.reservations, terms };
            match self.search.solve(&query, budget) {
                Err(Stop::NoPath) if self.widens && self.distances.widen(self.trip) => {}
                route => return route,
            }
        }
    }
}

impl LowLevelPlanner for RoadmapPlanner<'_> {
    fn route(&mut self, trip: &Trip, budget: &mut Budget) -> Result<Trajectory, Stop> {
        let route = self.best_route(trip, self.terms, budget)?;
        let Some(penalties) = self.terms.penalties else { return Ok(route) };
        // A guide may be wider than its robot, to leave it room, or narrower than the disc that covers an outline.
        let body = Body { radius: trip.radius.min(self.trip.radius), ..trip.body(&route) };
        let met = self.reservations.robots_met(&body, route.first().time, -tolerance::CONFLICT);
        let parked = met.into_iter().find(|&robot| penalties.get(robot).is_some_and(|it| it.is_finite()));
        parked.map_or(Ok(route), |robot| Err(Stop::Parked(robot)))
    }
}
