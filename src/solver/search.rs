//! The exact search for one robot's earliest arrival.

use super::cone::Cone;
use super::flood::{Estimate, Flood};
use super::guide::Guide;
use super::straighten::straighten;
use super::{Budget, Stop, Traffic, Trip};
use crate::geometry::{Leg, Trajectory, Waypoint, tolerance};
use crate::space_time::{Decomposition, Polygon, PrismShape, State, state, waypoint};

/// Plans one trip, as often as its traffic changes. The guide is kept from one plan to the next.
#[derive(Debug)]
pub(crate) struct Search {
    cone: Cone,
    guide: Guide,
    disc_sides: usize,
}

impl Search {
    /// One flood takes no more steps than this, which bounds its memory to a few hundred megabytes.
    const MOST_STEPS: u64 = 1_000_000;

    /// A leg is reserved along with those that a trajectory hits if it comes within this many times
    /// its clearance, since the way round the others is likely to meet it.
    const NEARLY: f64 = 1.5;

    pub fn new(trip: &Trip, disc_sides: usize) -> Self {
        let cone = Cone::new(&trip.velocity);
        Self { guide: Guide::new(trip, &cone), cone, disc_sides }
    }

    /// A time that the trip takes at least, whatever the traffic. None if walls bar the way.
    pub fn least_duration(&mut self, trip: &Trip) -> Option<f64> {
        let start = Polygon::from_iter([state(trip.start.position, 0.0)]);
        let estimates =
            trip.space.regions_at(trip.start.position).filter_map(|id| self.guide.estimate(id, &start));
        let duration = estimates.map(|estimate| estimate.arrival).reduce(f64::min)?;
        let rounding = trip
            .velocity
            .max_speed()
            .map_or(1.0, |_| (std::f64::consts::PI / Cone::ROUND_SIDES as f64).cos());
        Some(trip.beeline().max(duration * rounding - tolerance::TIE))
    }

    /// The trajectory that arrives first and can then stay, each disc being reserved as its polygon.
    ///
    /// Legs are reserved on demand: it solves without them, reserves those that the answer hits, and
    /// solves again. An answer that hits none is the best among all of them.
    pub fn solve(&mut self, traffic: &Traffic, budget: &mut Budget) -> Result<Trajectory, Stop> {
        let trip = traffic.trip;
        budget.in_time()?;
        let beeline = Trajectory::through(trip.start, trip.straight_arrival());
        if trip.beeline().is_finite() && traffic.allows_all(&beeline) {
            return Ok(beeline);
        }
        let shape = PrismShape::new(self.disc_sides, trip.radius, trip.start, trip.goal);
        let mut cells = Decomposition::new(trip.space.clone(), trip.start.time..traffic.end);
        let mut goal_frees = traffic.last_over(trip.goal);
        let mut unreserved: Vec<Leg> = traffic.legs_until_end().collect();
        loop {
            if goal_frees > trip.horizon.min(traffic.end) {
                return Err(Stop::NoPath);
            }
            let path = budget
                .within(Self::MOST_STEPS, |budget| self.earliest(trip, &mut cells, goal_frees, budget))?;
            let trajectory = straighten(&path, traffic);
            if traffic.allows_all(&trajectory) && !hits_any(&path, &unreserved, &shape, traffic.end) {
                return Ok(trajectory);
            }
            let own: Vec<Leg> = trip.body(&path).legs(trip.start.time, traffic.end).collect();
            let is_near = |leg: &mut Leg| {
                let margin = (leg.radius + trip.radius) * (Self::NEARLY - 1.0);
                own.iter().any(|own| own.comes_within(leg, margin))
            };
            let before = unreserved.len();
            for leg in unreserved.extract_if(.., is_near) {
                let prism = shape.around(&leg);
                goal_frees = prism.last_over(trip.goal).map_or(goal_frees, |last| last.max(goal_frees));
                cells.reserve(prism);
            }
            if unreserved.len() == before {
                log::debug!("rounding spoiled a trajectory that the search found");
                return Err(Stop::NoPath);
            }
        }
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
        let mut estimator = |region: usize, polygon: &Polygon| {
            let estimate =
                self.guide.estimate(region, polygon).filter(|it| it.arrival <= latest + tolerance::TIE)?;
            Some(Estimate { arrival: estimate.arrival.max(goal_frees), ..estimate })
        };
        let start = state(trip.start.position, trip.start.time);
        let mut flood = Flood::new(self.cone.clone(), cells, start, &mut estimator);
        let (mut arrival, mut last_label) = (f64::INFINITY, None);
        while flood.frontier().is_some_and(|promise| promise < arrival - tolerance::TIE) {
            budget.step()?;
            if let Some(label) = flood.advance(cells, &mut estimator)
                && let Some(time) = flood.time_at(cells, label, trip.goal, goal_frees)
                && time < arrival
                && time <= latest
            {
                (arrival, last_label) = (time, Some(label));
            }
        }
        trace_back(&flood, last_label.ok_or(Stop::NoPath)?, trip.start, state(trip.goal, arrival))
            .ok_or(Stop::NoPath)
    }
}

/// Whether a trajectory, with its stay at the goal until `end`, passes through the prism of any leg.
fn hits_any(trajectory: &Trajectory, legs: &[Leg], shape: &PrismShape, end: f64) -> bool {
    let stay = (trajectory.last(), Waypoint::new(end, trajectory.last().position));
    trajectory.segments().chain([stay]).any(|(from, to)| {
        let centre = Leg::between(from, to, 0.0);
        let (from, to) = (state(from.position, from.time), state(to.position, to.time));
        let mut near = legs.iter().filter(|leg| centre.comes_within(leg, shape.reach(leg) - leg.radius));
        near.any(|leg| shape.around(leg).blocks(&from, &to))
    })
}

/// A trajectory through a label's chain of entries, from the start to `end`.
///
/// In each entry it takes a state that leads to the one after it, near the straight line from the start.
fn trace_back(flood: &Flood, last_label: usize, start: Waypoint, end: State) -> Option<Trajectory> {
    let mut states = vec![end];
    let mut label = &flood.labels[last_label];
    while let Some(parent) = label.parent {
        let next = states[states.len() - 1];
        let leading = flood.cone.leading_to(&next);
        let choices = [0.0, 1.0, 4.0].into_iter().find_map(|graces| {
            let mut choices = label.entry.clone();
            leading
                .iter()
                .all(|side| choices.clip(&side.widened(graces * tolerance::TOUCH)))
                .then_some(choices)
        })?;
        states.push(nearest_to_line(&choices, state(start.position, start.time), next)?);
        label = &flood.labels[parent];
    }
    Some(Trajectory::through(start, states.into_iter().rev().map(waypoint)))
}

/// The state on a polygon's boundary that is nearest to the line through two states.
fn nearest_to_line(polygon: &Polygon, from: State, to: State) -> Option<State> {
    let along = (to - from).try_normalize(0.0).unwrap_or_default();
    let across = |offset: State| offset - along * along.dot(&offset);
    let corners = polygon.corners();
    let on_edges = corners.iter().zip(corners.iter().cycle().skip(1)).map(|(corner, next)| {
        let (gap, edge) = (across(corner - from), across(next - corner));
        let closing = -gap.dot(&edge);
        let fraction = if closing > 0.0 { (closing / edge.norm_squared()).min(1.0) } else { 0.0 };
        ((gap + edge * fraction).norm_squared(), corner + (next - corner) * fraction)
    });
    on_edges.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, state)| state)
}
