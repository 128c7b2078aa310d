//! The low-level planner for a robot with a base: a drivable trajectory among fixed reservations.
//!
//! It decides the path first and the speeds after (path-velocity decomposition).
//!
//! 1. A velocity-only solver gives a [`route`], at about the pace that the base will really have.
//! 2. [`shape`] bends the route into smooth curves, as wide as the walls and the bodies allow.
//! 3. [`speeds`] finds the earliest way along those curves, within the base's limits.
//! 4. [`sampling`] turns that into waypoints and headings, which are then checked exactly.
//!
//! Where that loses much time in traffic or fails, it tries again with the route of a slower robot.

mod banded;
mod brake;
mod clearance;
mod path;
mod ramp;
mod reserved;
mod route;
mod sampling;
mod shape;
mod smoother;
mod speeds;
mod spline;
mod turning;
mod walls;

pub(crate) use brake::brake;
pub(crate) use ramp::Trapezoid;
pub(crate) use reserved::Reserved;
pub(crate) use turning::turning_meanwhile;

use super::{Budget, Stop, Trip};
use crate::geometry::{Base, Leg, Motion, Trajectory, Waypoint, bearing, tolerance, undrivable, wrapped};
use clearance::Surroundings;
use path::Path;
use route::{Polyline, Vertex};
use shape::{Fidelity, Shaper};
use walls::Walls;

pub(crate) fn tune(index: usize, default: f64) -> f64 {
    static VALUES: std::sync::OnceLock<Vec<Option<f64>>> = std::sync::OnceLock::new();
    VALUES.get_or_init(|| {
        (0..40).map(|i| std::env::var(format!("T{i}")).ok().and_then(|it| it.parse().ok())).collect()
    })[index]
        .unwrap_or(default)
}

/// What a trip asks of a robot's base.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Drive {
    pub base: Base,
    pub start_heading: Option<f64>,
    pub start_motion: Motion,
    pub goal_heading: Option<f64>,
}

impl Drive {
    /// Whether the robot's centre is moving as the trip begins.
    fn is_moving(&self) -> bool {
        self.start_motion.velocity.norm() > tolerance::LIMIT / 2.0
    }
}

/// A trajectory for the trip that keeps clear of what is `reserved`, and that its base can drive.
///
/// `route` gives the velocity-only routes. The trips that it is asked about have the same two ends, but may
/// start later and be slower. For a trip with no base, its route is the answer.
pub(crate) fn drive(
    trip: &Trip,
    reserved: &impl Reserved,
    mut route: impl FnMut(&Trip, &mut Budget) -> Result<Trajectory, Stop>,
    budget: &mut Budget,
) -> Result<Trajectory, Stop> {
    let Some(drive) = trip.drive else { return route(trip, budget) };
    let turning_on_the_spot = drive.base.is_differential()
        && !drive.is_moving()
        && drive.start_motion.turn_rate.abs() > tolerance::LIMIT / 2.0;
    if !turning_on_the_spot {
        match best_of_routes(trip, &drive, reserved, &mut route, budget) {
            Err(Stop::NoPath) if drive.is_moving() => {}
            outcome => return outcome,
        }
    }
    // The motion cannot be led into any route, so the robot stops first.
    let heading = drive.start_heading.unwrap_or(bearing(drive.start_motion.velocity));
    let stop = brake::stop_from(trip.start, heading, drive.start_motion, &drive.base.planned());
    let at_rest =
        Drive { start_heading: stop.heading(stop.last().time), start_motion: Motion::default(), ..drive };
    let onward = Trip { start: stop.last(), drive: Some(at_rest), ..trip.clone() };
    let from_there = |slowed: &Trip, budget: &mut Budget| {
        let back = Trip { start: Waypoint::new(slowed.start.time, trip.start.position), ..slowed.clone() };
        Ok(joined(stop.last(), &route(&back, budget)?, trip))
    };
    let whole = stop.followed_by(&best_of_routes(&onward, &at_rest, reserved, from_there, budget)?);
    is_sound(&whole, trip, &drive, reserved).then_some(whole).ok_or(Stop::NoPath)
}

/// A route that begins at `start`, near the route's own start, and joins it as far on as it can see.
fn joined(start: Waypoint, route: &Trajectory, trip: &Trip) -> Trajectory {
    let waypoints = route.waypoints();
    let near = (start.position - route.first().position).norm();
    let beyond = waypoints.iter().position(|it| (it.position - route.first().position).norm() > near);
    let seen =
        |&place: &usize| trip.space.admits(start.position, waypoints[place].position, tolerance::TOUCH);
    let join = (0..=beyond.unwrap_or(waypoints.len() - 1)).rev().find(seen).unwrap_or(0);
    Trajectory::through(start, waypoints[join..].iter().copied())
}

/// The earliest of the trajectories along the routes for a few paces.
fn best_of_routes(
    trip: &Trip,
    drive: &Drive,
    reserved: &impl Reserved,
    mut route: impl FnMut(&Trip, &mut Budget) -> Result<Trajectory, Stop>,
    budget: &mut Budget,
) -> Result<Trajectory, Stop> {
    let (base, walls) = (drive.base.planned(), Walls::of(&trip.space));
    let surroundings = Surroundings { space: &trip.space, walls: &walls, reserved, radius: trip.radius };
    let shaper = Shaper { trip, drive, base, surroundings };
    let (mut best, mut guides): (Option<Trajectory>, Vec<Vec<Vertex>>) = (None, Vec::new());
    let mut paces = vec![(tune(10, 0.85), lag(trip, drive), tune(36, 1.6)), (tune(11, 0.5), 0.0, tune(37, 1.6)), (tune(10, 0.85), LONG_AFTER, 1.0)];
    if tune(12, 0.25) > 0.0 { paces.insert(2, (tune(12, 0.25), 0.0, tune(38, 1.6))); }
    for (share, lag, fat) in paces {
        let start = Waypoint::new(trip.start.time + lag, trip.start.position);
        let slowed =
            Trip { start, radius: trip.radius * fat, velocity: trip.velocity.slowed(share), horizon: f64::INFINITY, ..trip.clone() };
        let found = match route(&slowed, budget) {
            Err(Stop::NoPath) if fat > 1.0 => route(&Trip { radius: trip.radius, ..slowed }, budget),
            found => found,
        };
        let attempt = found.and_then(|found| {
            guides.push(led_into(route::vertices(&found), trip, drive));
            let guide = &guides[guides.len() - 1];
            let (trajectory, delay) = along(&shaper, guide, Fidelity::Loose, budget)?;
            Ok((trajectory, delay - tune(17, 1.0) * route::waiting(guide, trip)))
        });
        log::debug!("loose {share} {} {:?}", lag > 100.0, attempt.as_ref().err());
        match attempt {
            Ok((trajectory, surprise)) => {
                let good =
                    best.is_some() || surprise <= tune(13, 0.5).max(tune(14, 0.03) * trajectory.duration());
                best =
                    best.into_iter().chain([trajectory]).min_by(|a, b| a.duration().total_cmp(&b.duration()));
                if good || share < tune(15, 0.7) {
                    break;
                }
            }
            Err(Stop::NoPath) if best.is_none() => {}
            Err(stop) => return best.ok_or(stop),
        }
    }
    if let Some(best) = best {
        return Ok(best);
    }
    for fidelity in [Fidelity::KeepWaits, Fidelity::Exact] {
        for guide in &guides {
            if fidelity == Fidelity::Exact || guide.windows(3).any(|three| route::waits_at(three, trip)) {
                match along(&shaper, guide, fidelity, budget) {
                    Err(Stop::NoPath) => {
                        log::debug!("{fidelity:?} failed");
                    }
                    outcome => {
                        log::debug!("{fidelity:?} ok");
                        return outcome.map(|(trajectory, _)| trajectory);
                    }
                }
            }
        }
    }
    Err(Stop::NoPath)
}

/// After this many seconds every robot has parked. A route that begins then can be waited for.
const LONG_AFTER: f64 = 10_000.0;

/// About how much later than a robot that starts at full speed this one passes each place.
fn lag(trip: &Trip, drive: &Drive) -> f64 {
    let (base, way) = (drive.base.planned(), trip.goal - trip.start.position);
    let peak = trip.velocity.top_speed().min((way.norm() * base.max_acceleration).sqrt());
    let gain = (peak - drive.start_motion.velocity.norm()).max(0.0);
    let turn = drive.start_heading.filter(|_| base.is_differential() && !drive.is_moving());
    let turning =
        Trapezoid::turn(turn.map_or(0.0, |heading| wrapped(bearing(way) - heading)), &base).duration;
    let speeding_up = if gain > 0.0 { gain * gain / (2.0 * base.max_acceleration * peak) } else { 0.0 };
    tune(16, 0.7) * (turning + speeding_up)
}

/// A route for a robot that may be moving. If it leads aside or back, it first goes on to where the robot can stop.
fn led_into(vertices: Vec<Vertex>, trip: &Trip, drive: &Drive) -> Vec<Vertex> {
    if !drive.is_moving() {
        return vertices;
    }
    let velocity = drive.start_motion.velocity;
    let stopping = 0.6 * velocity.norm() / drive.base.planned().max_acceleration;
    let ahead = Waypoint::new(trip.start.time + stopping, trip.start.position + velocity * stopping);
    let distance = velocity.norm() * stopping;
    let onward =
        if vertices.len() > 1 { Polyline::new(&vertices).at(distance).0 } else { trip.start.position };
    if (onward - ahead.position).norm() < distance / 2.0
        && (trip.goal - trip.start.position).norm() > distance / 1.2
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

/// The trajectory along a route, and the time that it loses to the reservations.
fn along<R: Reserved>(
    shaper: &Shaper<R>,
    vertices: &[Vertex],
    fidelity: Fidelity,
    budget: &mut Budget,
) -> Result<(Trajectory, f64), Stop> {
    let Shaper { trip, drive, base, surroundings: Surroundings { reserved, .. } } = *shaper;
    budget.in_time()?;
    let runs = shaper.runs(vertices, fidelity).ok_or(Stop::NoPath)?;
    let headings = (drive.start_heading, drive.goal_heading);
    let steps = Path::steps(&runs, trip.goal, headings, drive.is_moving(), &base, &trip.velocity);
    let speed = if drive.is_moving() { drive.start_motion.velocity.norm() } else { 0.0 };
    let path = Path::new(steps, speed).ok_or(Stop::NoPath)?;
    let timing = speeds::earliest(&path, trip, base.max_acceleration, reserved, budget)?;
    let mut trajectory = sampling::sampled(&path, &timing, trip.start, &base);
    if !base.is_differential() {
        let heading = drive.start_heading.or(drive.goal_heading).unwrap_or(0.0);
        trajectory = turning_meanwhile(
            &trajectory,
            &base,
            (heading, drive.start_motion.turn_rate),
            drive.goal_heading,
        );
    }
    let delay = timing.arrival() - trip.start.time - path.time_left[0];
    is_sound(&trajectory, trip, drive, reserved).then_some((trajectory, delay)).ok_or(Stop::NoPath)
}

/// The exact test of a trajectory against the base, the bounds, the walls and the reservations.
fn is_sound(trajectory: &Trajectory, trip: &Trip, drive: &Drive, reserved: &impl Reserved) -> bool {
    let slack = tolerance::CONFLICT / 2.0;
    let is_clear = |own: Leg| {
        let mut clear = true;
        reserved.beside((own.origin, own.terminus()), own.radius, own.start..own.end, |leg| {
            clear &= !own.comes_within(leg, -tolerance::CONFLICT * 0.75);
        });
        clear
    };
    let allowed = |(from, to): (Waypoint, Waypoint)| {
        trip.velocity.allows(to.position - from.position, to.time - from.time, slack)
            && trip.space.admits(from.position, to.position, slack)
            && is_clear(Leg::between(from, to, trip.radius))
    };
    let last = trajectory.last();
    let fault = undrivable(trajectory, &drive.base, drive.start_motion).next();
    if let Some((time, cause)) = fault {
        log::debug!("a trajectory is thrown away, because it {cause} at t={time} of {}", last.time);
    } else if let Some(bad) = trajectory.segments().find(|&it| !allowed(it)) {
        log::debug!(
            "thrown away, not allowed: {} {}",
            trip.velocity.allows(bad.1.position - bad.0.position, bad.1.time - bad.0.time, slack),
            trip.space.admits(bad.0.position, bad.1.position, slack)
        );
        return false;
    }
    fault.is_none()
        && last.time <= trip.horizon + tolerance::CONFLICT
        && is_clear(Leg::resting(last.position, last.time..f64::INFINITY, trip.radius))
}
