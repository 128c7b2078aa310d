//! Asks a velocity-only solver for the routes that guide a base's curves.

use super::Drive;
use super::route::{self, GuidePoint, Polyline};
use super::tuning::guide::{LATE_GUIDE, LONG_AFTER, RUN_ON, SLOWER_SPEEDS, USUAL_SPEED, WIDER};
use crate::geometry::{Trajectory, Waypoint, bearing, tolerance, wrapped};
use crate::low_level::ramp::Trapezoid;
use crate::low_level::{Budget, Stop, Trip};

/// The velocity-only robot that stands in for a base.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    /// Its share of the base's speed.
    speed: f64,
    /// How many seconds later it starts.
    lag: f64,
    /// How many times as wide it is.
    width: f64,
}

/// The paces to try in turn: the base's own, two slower ones, and one that meets only the bodies that stay.
///
/// An outline's curve takes several times as long to shape, so it leaves out the slowest, which seldom helps. If it is only after a better
/// route than it has, it tries the first alone.
pub(super) fn paces(trip: &Trip, drive: &Drive) -> Vec<Pace> {
    let own = Pace { speed: USUAL_SPEED, lag: lag(trip, drive), width: WIDER };
    let [slower, slowest] = SLOWER_SPEEDS.map(|speed| Pace { speed, lag: 0.0, width: WIDER });
    let long_after = Pace { speed: USUAL_SPEED, lag: LONG_AFTER, width: 1.0 };
    match trip.rules.footprint {
        None => vec![own, slower, slowest, long_after],
        Some(_) if trip.rules.is_optional => vec![own],
        Some(_) => vec![own, slower, long_after],
    }
}

/// The paces at which there has been no route. A slower robot that starts no sooner has none either, since a faster one
/// could wait. To search in vain takes longest, so those are left out.
#[derive(Default)]
pub(super) struct Failures(Vec<Pace>);

impl Failures {
    fn rule_out(&self, pace: Pace) -> bool {
        // A wide robot that starts a little sooner seldom has a route, and the one of its own width is still tried.
        let starts_no_sooner = |failed: &Pace| pace.lag == failed.lag || pace.width > 1.0;
        self.0.iter().any(|it| pace.speed <= it.speed && pace.width >= it.width && starts_no_sooner(it))
    }
}

/// The route at a pace, or at the robot's own width if it has none.
pub(super) fn at(
    pace: Pace,
    trip: &Trip,
    drive: &Drive,
    failures: &mut Failures,
    mut route: impl FnMut(&Trip, &mut Budget) -> Result<Trajectory, Stop>,
    budget: &mut Budget,
) -> Result<Vec<GuidePoint>, Stop> {
    let in_lanes: f64 = trip.rules.exit.iter().map(|it| it.duration(trip)).sum();
    if trip.rules.ends.is_some() && trip.start.position == trip.goal {
        let time = trip.start.time + in_lanes;
        let is_first = failures.0.is_empty();
        failures.0.push(pace);
        return is_first
            .then(|| vec![GuidePoint { position: trip.goal, stay: time..time }])
            .ok_or(Stop::NoPath);
    }
    // An outline is guided as a disc of its own width, where it faces the way it goes.
    let radius = if drive.base.is_differential() && trip.rules.footprint.is_some() {
        trip.rules.shape().half_width()
    } else {
        trip.radius
    };
    let slowed = Trip {
        start: Waypoint::new(trip.start.time + pace.lag + in_lanes, trip.start.position),
        velocity: trip.velocity.slowed(pace.speed),
        horizon: trip.start.time + (trip.horizon - trip.start.time) * LATE_GUIDE,
        ..trip.clone()
    };
    if slowed.start.time + slowed.beeline() > slowed.horizon {
        return Err(Stop::NoPath);
    }
    let mut with_width = |width: f64| {
        if failures.rule_out(Pace { width, ..pace }) {
            return Err(Stop::NoPath);
        }
        let found = route(
            &Trip {
                radius: (radius * width).min(trip.radius * if radius < trip.radius { 1.0 } else { width }),
                ..slowed.clone()
            },
            budget,
        );
        failures.0.extend(matches!(found, Err(Stop::NoPath)).then_some(Pace { width, ..pace }));
        found
    };
    let found = match with_width(pace.width) {
        Err(stop) if stop.is_dead_end() && pace.width > 1.0 => with_width(1.0),
        found => found,
    };
    Ok(led_into(route::vertices(&found?), trip, drive))
}

/// About how much later than a robot that starts at full speed this one passes each place.
fn lag(trip: &Trip, drive: &Drive) -> f64 {
    let (base, way) = (drive.base.planned(), trip.goal - trip.start.position);
    let peak = trip.velocity.top_speed().min((way.norm() * base.max_acceleration).sqrt());
    let gain = (peak - drive.start_motion.velocity.norm()).max(0.0);
    let turn = drive.start_heading.filter(|_| base.is_differential() && !drive.is_moving());
    let turning =
        Trapezoid::turn(turn.map_or(0.0, |heading| wrapped(bearing(way) - heading)), &base).duration;
    let speeding_up = if gain > 0.0 { gain * gain / (2.0 * base.max_acceleration * peak) } else { 0.0 };
    turning + speeding_up
}

/// A route for a robot that may be moving. If it leads aside or back, it first goes on to where the robot can stop.
fn led_into(vertices: Vec<GuidePoint>, trip: &Trip, drive: &Drive) -> Vec<GuidePoint> {
    if !drive.is_moving() || !trip.rules.exit.is_empty() {
        return vertices;
    }
    let velocity = drive.start_motion.velocity;
    let stopping = RUN_ON * velocity.norm() / drive.base.planned().max_acceleration;
    let ahead = Waypoint::new(trip.start.time + stopping, trip.start.position + velocity * stopping);
    let distance = velocity.norm() * stopping;
    let onward =
        if vertices.len() > 1 { Polyline::new(&vertices).at(distance).0 } else { trip.start.position };
    if (onward - ahead.position).norm() < distance / 2.0
        && (trip.goal - trip.start.position).norm() > distance / (2.0 * RUN_ON)
        || !trip.space.admits(trip.start.position, ahead.position, tolerance::TOUCH)
    {
        return vertices;
    }
    let waypoints = vertices
        .iter()
        .flat_map(|it| [it.stay.start, it.stay.end].map(|time| Waypoint::new(time + stopping, it.position)));
    let later = Trajectory::through(Waypoint::new(trip.start.time, trip.start.position), waypoints);
    route::vertices(&Trajectory::through(trip.start, joined(ahead, &later, trip).waypoints().iter().copied()))
}

/// A route that begins at `start`, near the route's own start, and joins it as far on as it can see.
pub(super) fn joined(start: Waypoint, route: &Trajectory, trip: &Trip) -> Trajectory {
    let waypoints = route.waypoints();
    let near = (start.position - route.first().position).norm();
    let beyond = waypoints.iter().position(|it| (it.position - route.first().position).norm() > near);
    let seen =
        |&place: &usize| trip.space.admits(start.position, waypoints[place].position, tolerance::TOUCH);
    let join = (0..=beyond.unwrap_or(waypoints.len() - 1)).rev().find(seen).unwrap_or(0);
    Trajectory::through(start, waypoints[join..].iter().copied())
}
