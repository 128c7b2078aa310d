//! What a site's guarded zones add to the search for speeds: when a step is closed, and where a robot may not stand.

use smallvec::SmallVec;

use super::path::DrivePath;
use super::tuning::zones::CLEAR_BEYOND;
use crate::geometry::{Convex, Point, tolerance};
use crate::low_level::Trip;
use crate::problem::Zone;

/// What holds on one step of a path.
#[derive(Clone, Debug, Default)]
pub(super) struct Guard {
    /// When a zone that the step is in is shut or full.
    pub closed: SmallVec<[(f64, f64); 2]>,
    /// Whether the robot may not wait at the end of the step.
    pub is_no_stopping: bool,
    /// For how many seconds the step must have been clear before the robot comes. It does not enter a zone with no
    /// stopping until it can get out again.
    pub lead: f64,
}

/// The guard of each step. A robot that begins in a zone is let off its rules until it has left.
pub(super) fn guards(path: &DrivePath, trip: &Trip) -> Vec<Guard> {
    let (rules, start) = (&trip.rules, trip.start.position);
    let mut guards = vec![Guard::default(); if rules.site.zones().is_empty() { 0 } else { path.steps.len() }];
    let zones_on =
        |way, reach: f64| rules.site.zones_near(way, reach - tolerance::CONFLICT, Zone::is_guarded);
    let mut begun_in: Vec<usize> = zones_on((start, start), rules.radius).collect();
    let (mut entered, mut beyond) = (None, f64::INFINITY);
    for (node, (guard, step)) in guards.iter_mut().zip(&path.steps).enumerate() {
        let (from, to) = step.ends();
        let zones: SmallVec<[usize; 4]> = zones_on((from, to), rules.radius + step.bulge()).collect();
        begun_in.retain(|it| zones.contains(it));
        // One that has only its margin in a doorway may still not go further in.
        let is_let_off = |zone: usize| {
            begun_in.contains(&zone) && (!rules.site.zones()[zone].door || goes_no_deeper(trip, zone, to))
        };
        for closure in rules.closures.iter().filter(|it| zones.contains(&it.zone) && !is_let_off(it.zone)) {
            guard.closed.push((closure.during.start, closure.during.end));
        }
        let is_no_stopping = |zone: &usize| rules.site.zones()[*zone].no_stopping;
        let is_at_start = to == start;
        guard.is_no_stopping = !is_at_start && zones_on((to, to), rules.radius).any(|it| is_no_stopping(&it));
        if zones.iter().any(|it| is_no_stopping(it) && !begun_in.contains(it)) {
            (entered, beyond) = (entered.filter(|_| beyond == 0.0).or(Some(node)), 0.0);
        } else {
            beyond += (to - from).norm();
        }
        if let Some(entered) = entered.filter(|_| beyond < CLEAR_BEYOND * rules.radius && rules.lead > 0.0) {
            guard.lead = rules.lead + path.time_left[entered] - path.time_left[node];
        }
    }
    guards
}

/// Whether a robot began with its body in a zone, or is no nearer to that zone at a `place` than it began.
fn goes_no_deeper(trip: &Trip, zone: usize, place: Point) -> bool {
    let (rules, start) = (&trip.rules, trip.start.position);
    let body = rules.shape().grown(-rules.margin).at(start, trip.drive.and_then(|it| it.start_heading));
    let mut pieces = rules.site.pieces_near(body.core.bounds().grown(rules.radius)).filter(|it| it.0 == zone);
    let distance = |point, piece: &Convex| Convex::point(point).gap(piece).width;
    pieces.any(|(_, piece)| {
        body.core.gap(piece).width < body.padding || distance(place, piece) >= distance(start, piece)
    })
}
