//! The exact search for one robot's earliest arrival.
//!
//! The cost is time, which is a coordinate, and the velocities are a polygon. So the states that a robot can reach
//! through a chain of cells are a polytope, and a best-first search carries it along with no linear program.
//!
//! 1. Entering a cell through a polygon, the robot reaches that polygon plus its cone of velocities: a label.
//! 2. Each face of the cell, clipped by the label, is the next entry.
//! 3. An entry that the cell's labels already cover together is dominated, and dropped.
//! 4. The heuristic is the same search, backwards from the goal with no bodies: the exact time to go among walls.
//! 5. The robot arrives no earlier than the last instant at which anything covers its goal.
//! 6. The way is traced back, less the waypoints that a straight segment can skip.
//!
//! A cell is cut only when the search reaches it. A leg is reserved only when an answer hits it, and the robot is then
//! solved again. Neither changes the arrival.
//!
//! A base's route is only a guide for its curves, so that search has a coarser cone and a weighted heuristic.

use std::cell::RefCell;

use super::best_first::BestFirstSearch;
use super::cone::Cone;
use super::on_demand::LazyReservations;
use super::time_to_go::Heuristic;
use super::tuning::exact_search::{GUIDE_SIDES, GUIDE_WEIGHT, MOST_STEPS};
use super::{Budget, Stop, Traffic, Trip};
use crate::geometry::{Trajectory, Waypoint, tolerance};
use crate::space_time::{Decomposition, Polygon, SpaceTimePoint, state, waypoint};

/// Plans one trip, as often as its traffic changes. The heuristic is kept from one plan to the next.
#[derive(Debug)]
pub(crate) struct ExactSearch {
    cone: Cone,
    heuristic: Heuristic,
}

impl ExactSearch {
    /// Under a speed limit, the search goes at least this share of it in every direction: cos(π / 16).
    pub const ROUND_SPEED_SHARE: f64 = 0.980_785_280_403_230_4;

    pub fn new(trip: &Trip) -> Self {
        let cone = Cone::new(&trip.velocity, trip.drive.map_or(Cone::ROUND_SIDES, |_| GUIDE_SIDES));
        Self { heuristic: Heuristic::new(trip, &cone), cone }
    }

    /// A time that the trip takes at least, whatever the traffic. None if walls bar the way.
    pub fn least_duration(&mut self, trip: &Trip, budget: &mut Budget) -> Option<f64> {
        let start = Polygon::from_iter([state(trip.start.position, 0.0)]);
        let estimates = trip
            .space
            .regions_at(trip.start.position)
            .filter_map(|id| self.heuristic.estimate(id, &start, budget));
        let duration = estimates.map(|estimate| estimate.arrival).reduce(f64::min)?;
        let rounding = trip.velocity.max_speed().map_or(1.0, |_| Self::ROUND_SPEED_SHARE);
        Some(trip.beeline().max(duration * rounding - tolerance::TIE))
    }

    /// The trajectory that arrives first and can then stay, each disc being reserved as its polygon.
    pub fn solve(
        &mut self,
        traffic: &Traffic,
        disc_sides: usize,
        budget: &mut Budget,
    ) -> Result<Trajectory, Stop> {
        let trip = traffic.trip;
        budget.in_time()?;
        budget.step()?;
        let reservations = LazyReservations::new(traffic, disc_sides);
        let beeline = Trajectory::through(trip.start, trip.straight_arrival());
        if trip.beeline().is_finite() && traffic.allows_all(&beeline) && !reservations.block(&beeline) {
            return Ok(beeline);
        }
        reservations.solve(|cells, goal_frees| {
            budget.within(MOST_STEPS, |budget| self.earliest(trip, cells, goal_frees, budget))
        })
    }

    /// The earliest way through the cells to the goal, arriving no earlier than `goal_frees`.
    fn earliest(
        &mut self,
        trip: &Trip,
        cells: &mut Decomposition,
        goal_frees: f64,
        budget: &mut Budget,
    ) -> Result<Trajectory, Stop> {
        let latest = trip.horizon + tolerance::COVERED;
        let budget = RefCell::new(budget);
        let mut estimator = |region: usize, polygon: &Polygon| {
            let estimate = self.heuristic.estimate(region, polygon, &mut budget.borrow_mut())?;
            (estimate.arrival <= latest + tolerance::TIE).then_some(estimate)
        };
        let start = state(trip.start.position, trip.start.time);
        let weight = trip.drive.map_or(1.0, |_| GUIDE_WEIGHT);
        let mut search =
            BestFirstSearch::new(self.cone.clone(), cells, start, goal_frees, weight, &mut estimator);
        let (mut arrival, mut last_label) = (f64::INFINITY, None);
        while search.frontier().is_some_and(|f_value| f_value < arrival - tolerance::TIE) {
            budget.borrow_mut().step()?;
            if let Some(label) = search.advance(cells, &mut estimator)
                && let Some(time) = search.time_at(cells, label, trip.goal, goal_frees)
                && time < arrival
                && time <= latest
            {
                (arrival, last_label) = (time, Some(label));
            }
        }
        trace_back(&search, last_label.ok_or(Stop::NoPath)?, trip.start, state(trip.goal, arrival))
            .ok_or(Stop::Numerical)
    }
}

/// A trajectory through a label's chain of entries, from the start to `end`.
///
/// In each entry it takes a state that leads to the one after it, near the straight line from the start.
fn trace_back(
    search: &BestFirstSearch,
    last_label: usize,
    start: Waypoint,
    end: SpaceTimePoint,
) -> Option<Trajectory> {
    let mut states = vec![end];
    let mut label = &search.labels[last_label];
    while let Some(parent) = label.parent {
        let next = states[states.len() - 1];
        let leading = search.cone.leading_to(&next);
        let choices = [0.0, 1.0, 4.0].into_iter().find_map(|graces| {
            let mut choices = label.entry.clone();
            leading
                .iter()
                .all(|side| choices.clip(&side.widened(graces * tolerance::TOUCH)))
                .then_some(choices)
        })?;
        states.push(nearest_to_line(&choices, state(start.position, start.time), next)?);
        label = &search.labels[parent];
    }
    Some(Trajectory::through(start, states.into_iter().rev().map(waypoint)))
}

/// The state on a polygon's boundary that is nearest to the line through two states.
fn nearest_to_line(polygon: &Polygon, from: SpaceTimePoint, to: SpaceTimePoint) -> Option<SpaceTimePoint> {
    let along = (to - from).try_normalize(0.0).unwrap_or_default();
    let across = |offset: SpaceTimePoint| offset - along * along.dot(&offset);
    let corners = polygon.corners();
    let on_edges = corners.iter().zip(corners.iter().cycle().skip(1)).map(|(corner, next)| {
        let (gap, edge) = (across(corner - from), across(next - corner));
        let closing = -gap.dot(&edge);
        let fraction = if closing > 0.0 { (closing / edge.norm_squared()).min(1.0) } else { 0.0 };
        ((gap + edge * fraction).norm_squared(), corner + (next - corner) * fraction)
    });
    on_edges.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, state)| state)
}
