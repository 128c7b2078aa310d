//! The low-level planner for a robot with a base: a drivable trajectory among fixed reservations.
//!
//! It decides the path first and the speeds after (path-velocity decomposition).
//!
//! 1. A velocity-only solver gives a route as a [`guide`], at about the pace that the base will really have.
//! 2. [`shape`] bends the route into smooth curves, as wide as the walls and the bodies allow.
//! 3. [`speeds`] finds the earliest way along those curves, within the base's limits.
//! 4. [`sampling`] turns that into waypoints and headings, which are then checked exactly.
//!
//! A station's line, and the way into and out of a place where an outline cannot turn, are straight [`lanes`] at the
//! ends of that. A site's rules bound the speeds.
//!
//! Where that loses much time in traffic or fails, it tries again with the route of a slower robot.

mod banded;
mod brake;
mod clearance;
mod curve;
mod ends;
mod guide;
mod lanes;
mod outline;
mod path;
mod reserved;
mod route;
mod sampling;
mod shape;
mod smoother;
mod speeds;
mod spline;
mod tuning;
mod turning;
mod walls;
mod zones;

pub use brake::{brake, brake_hard, pose_on_curve};
use clearance::Surroundings;
pub(crate) use lanes::{Lane, Layout, ShutIn, layouts};
use outline::TravellingBox;
use path::DrivePath;
use route::GuidePoint;
use shape::{Fidelity, Shaper};
use tuning::guide::{OUTLINE_EFFORT, SHAPING_STEPS, SMALL_DELAY, SMALL_DELAY_SHARE};
pub(crate) use turning::turning_meanwhile;
pub(crate) use walls::Walls;

use super::{Budget, Drive, LowLevelPlanner, ReservationTable, Stop, Trip};
use crate::geometry::{Leg, Motion, Trajectory, Waypoint, bearing, tolerance};

/// A trajectory for the trip that keeps clear of what is `reserved`, and that its base can drive.
///
/// The `planner` gives the velocity-only routes. The trips that it is asked about have the same two ends, but may
/// start later and be slower. For a trip with no base, its route is the answer.
pub(crate) fn drive(
    trip: &Trip,
    reserved: &ReservationTable,
    planner: &mut dyn LowLevelPlanner,
    budget: &mut Budget,
) -> Result<Trajectory, Stop> {
    let mut route = |trip: &Trip, budget: &mut Budget| planner.route(trip, budget);
    let Some(drive) = trip.drive else { return route(trip, budget) };
    let turning_on_the_spot = drive.base.is_differential()
        && !drive.is_moving()
        && drive.start_motion.turn_rate.abs() > tolerance::LIMIT / 2.0;
    if !turning_on_the_spot {
        match best_of_routes(trip, &drive, reserved, &mut route, budget) {
            Err(Stop::NoPath) if drive.is_moving() && trip.rules.exit.is_empty() => {}
            outcome => return outcome,
        }
    }
    // The motion cannot be led into any route, so the robot stops first.
    let heading = drive.start_heading.unwrap_or(bearing(drive.start_motion.velocity));
    let stop = brake::stop_from(trip.start, heading, drive.start_motion, &drive.base.planned());
    let at_rest =
        Drive { start_heading: stop.heading(stop.last().time), start_motion: Motion::default(), ..drive };
    if !trip.rules.exit.is_empty() || trip.start != trip.whole().start {
        return Err(Stop::NoPath);
    }
    let mut onward = Trip { start: stop.last(), drive: Some(at_rest), ..trip.clone() };
    onward.rules.ends = onward.rules.ends.map(|(_, goal)| (stop.last().position, goal));
    let from_there = |slowed: &Trip, budget: &mut Budget| {
        let back = Trip { start: Waypoint::new(slowed.start.time, trip.start.position), ..slowed.clone() };
        Ok(guide::joined(stop.last(), &route(&back, budget)?, trip))
    };
    let whole = stop.followed_by(&best_of_routes(&onward, &at_rest, reserved, from_there, budget)?);
    is_sound(&whole, &trip.whole(), &drive, reserved).then_some(whole).ok_or(Stop::NoPath)
}

/// The same along a given `route`, which leads on from the way that the base is moving. There is none without a base.
pub(crate) fn drive_along(
    trip: &Trip,
    route: &Trajectory,
    reserved: &ReservationTable,
    budget: &mut Budget,
) -> Result<Trajectory, Stop> {
    let (drive, walls) = (trip.drive.ok_or(Stop::NoPath)?, Walls::of(&trip.space));
    let shaper = shaper(trip, &drive, &walls, reserved);
    along(&shaper, &route::vertices(route), Fidelity::Loose, budget).map(|(trajectory, _)| trajectory)
}

fn shaper<'a>(
    trip: &'a Trip,
    drive: &'a Drive,
    walls: &'a Walls,
    reserved: &'a ReservationTable,
) -> Shaper<'a> {
    let surroundings = Surroundings {
        outline: None,
        blocks: None,
        skirted: &[],
        space: &trip.space,
        walls,
        reserved,
        radius: trip.radius,
    };
    Shaper { trip, drive, base: drive.base.planned(), surroundings, backwards: None }
}

/// Whether a route leads for some way along an aisle in which two of a trip's robots can pass only by their widths.
pub(crate) fn has_two_lanes(trip: &Trip, route: &Trajectory) -> bool {
    /// The route is looked at every metre, and the aisle must be there so often.
    const LOOKS: usize = 3;
    let Some((own, narrows)) = TravellingBox::of(trip.rules.shape(), false).zip(trip.rules.narrows.as_ref())
    else {
        return false;
    };
    let poses = route.segments().flat_map(|(from, to)| {
        let way = to.position - from.position;
        (0..way.norm() as u32)
            .map(move |metre| (from.position + way.normalize() * (f64::from(metre) + 0.5), way.normalize()))
    });
    let widths = poses.filter_map(|pose| own.spare_width(pose, &narrows.walls, own.two_lanes().end));
    widths.filter(|it| own.two_lanes().contains(it)).nth(LOOKS - 1).is_some()
}

/// The earliest of the trajectories along the routes for a few paces.
fn best_of_routes(
    trip: &Trip,
    drive: &Drive,
    reserved: &ReservationTable,
    mut route: impl FnMut(&Trip, &mut Budget) -> Result<Trajectory, Stop>,
    budget: &mut Budget,
) -> Result<Trajectory, Stop> {
    let (whole, walls) = (trip.whole(), Walls::of(&trip.space));
    let shaper = shaper(&whole, drive, &walls, reserved);
    let first_fidelity = if drive.is_stand_in { Fidelity::Exact } else { Fidelity::Loose };
    let has_lanes = !(trip.rules.exit.is_empty() && trip.rules.entry.is_empty());
    let (mut best, mut guides): (Option<Trajectory>, Vec<Vec<GuidePoint>>) = (None, Vec::new());
    let mut failures = guide::Failures::default();
    for pace in guide::paces(trip, drive) {
        let attempt = guide::at(pace, trip, drive, &mut failures, &mut route, budget).and_then(|guide| {
            let along = match along(&shaper, &guide, first_fidelity, budget) {
                // There may be room for each lane by itself, where there is none to flow into it.
                Err(Stop::NoPath) if has_lanes && guide.len() > 1 => {
                    along(&shaper, &guide, Fidelity::KeepWaits, budget)
                }
                outcome => outcome,
            };
            let foreseen = route::waiting(&guide, trip);
            guides.push(guide);
            along.map(|(trajectory, delay)| (trajectory, delay - foreseen))
        });
        match (attempt, best) {
            (Ok((second, _)), Some(first)) => {
                return Ok(if second.duration() < first.duration() { second } else { first });
            }
            (Ok((trajectory, unforeseen)), None) => {
                if guides.len() > 1
                    || unforeseen <= SMALL_DELAY.max(SMALL_DELAY_SHARE * trajectory.duration())
                {
                    return Ok(trajectory);
                }
                best = Some(trajectory);
            }
            (Err(_), Some(first)) => return Ok(first),
            (Err(stop), None) if stop.is_dead_end() => best = None,
            (Err(stop), None) => return Err(stop),
        }
    }
    if best.is_some() || trip.rules.is_optional {
        return best.ok_or(Stop::NoPath);
    }
    for fidelity in [Fidelity::KeepWaits, Fidelity::Exact] {
        for guide in &guides {
            if fidelity == Fidelity::Exact || guide.windows(3).any(|three| route::waits_at(three, trip)) {
                match along(&shaper, guide, fidelity, budget) {
                    Err(Stop::NoPath) => {}
                    outcome => return outcome.map(|(trajectory, _)| trajectory),
                }
            }
        }
    }
    Err(Stop::NoPath)
}

/// The trajectory along a route, and the time that it loses to the reservations.
fn along(
    shaper: &Shaper,
    vertices: &[GuidePoint],
    fidelity: Fidelity,
    budget: &mut Budget,
) -> Result<(Trajectory, f64), Stop> {
    let Shaper { trip, drive, base, surroundings: Surroundings { reserved, .. }, .. } = *shaper;
    budget.in_time()?;
    let length: f64 = vertices.windows(2).map(|pair| (pair[1].position - pair[0].position).norm()).sum();
    let effort = if trip.rules.footprint.is_some() { OUTLINE_EFFORT } else { 1 };
    budget.note_work(effort * (SHAPING_STEPS.0 + (SHAPING_STEPS.1 * length) as u64));
    let runs = if trip.rules.are_none() {
        shaper.runs(vertices, fidelity)
    } else {
        shaper.runs_with_lanes(vertices, fidelity)
    };
    let runs = runs.ok_or(Stop::NoPath)?;
    let headings = (drive.start_heading, drive.goal_heading);
    let steps = DrivePath::steps(&runs, trip, headings, drive.is_moving(), &base);
    let speed = if drive.is_moving() { drive.start_motion.velocity.norm() } else { 0.0 };
    let path = DrivePath::new(steps, speed).ok_or(Stop::NoPath)?;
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

/// The exact test of a trajectory against the base, the bounds, the walls, the zones and the reservations. Where either
/// of two bodies has an outline, their test is left to the schedule.
fn is_sound(trajectory: &Trajectory, trip: &Trip, drive: &Drive, reserved: &ReservationTable) -> bool {
    let is_clear = |own: Leg| {
        let mut clear = true;
        reserved.outlines_beside(
            (own.origin, own.terminus()),
            own.radius,
            own.start..own.end,
            |leg, outline| {
                clear &= outline.is_some()
                    || trip.rules.footprint.is_some()
                    || !own.comes_within(leg, -tolerance::CONFLICT * 0.75);
            },
        );
        clear
    };
    let last = trajectory.last();
    is_drivable(trajectory, trip, drive)
        && trajectory.segments().all(|(from, to)| is_clear(Leg::between(from, to, trip.radius)))
        && is_clear(Leg::resting(last.position, last.time..f64::INFINITY, trip.radius))
}

/// The same without the reservations.
pub(crate) fn is_drivable(trajectory: &Trajectory, trip: &Trip, drive: &Drive) -> bool {
    let slack = tolerance::CONFLICT / 2.0;
    let allowed = |(from, to): (Waypoint, Waypoint)| {
        trip.velocity.allows(to.position - from.position, to.time - from.time, slack)
            && (!trip.rules.are_none() || trip.space.admits(from.position, to.position, slack))
    };
    trip.rules.site.undrivable(trajectory, &drive.base, drive.start_motion).next().is_none()
        && (trip.rules.are_none() || trip.rules.allow(trajectory, &trip.space))
        && trajectory.segments().all(allowed)
        && trajectory.last().time <= trip.horizon + tolerance::CONFLICT
}
