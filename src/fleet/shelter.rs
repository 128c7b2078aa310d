//! Short moves that need no search: out of a wall, out of another body, and to a place to stay.

use std::f64::consts::TAU;

use super::motion::{dash, place, until};
use super::router::{Manner, Router, failure};
use super::traffic::Traffic;
use crate::geometry::{FreeSpace, Point, Trajectory, closest_approach, first_contact, tolerance};
use crate::problem::{Failure, Status};

/// The directions in which a straight move is tried.
const DIRECTIONS: u32 = 16;
/// Its lengths, in radii of the robot.
const LENGTHS: [f64; 11] = [0.2, 0.5, 1.0, 1.5, 2.1, 3.0, 4.0, 5.5, 7.5, 10.0, 14.0];
/// The radius by which those of a smaller robot are measured, in metres.
const LEAST_RADIUS: f64 = 0.1;
/// How many places the planner is asked for, when no straight move will do.
const SEARCHES: usize = 3;
/// In danger, clearances that differ by less than this (metres) are as good as each other.
const CLEARANCE_STEP: f64 = 0.05;
/// In danger, nothing can be done about this first stretch of time, so it does not count.
const UNAVOIDABLE: f64 = 0.3;

/// A robot's trajectory up to where the planner can take over: at `from`, or after a straight move
/// out of a wall's clearance, out of a body, or out of the margin of another robot of its `group`.
pub(super) fn departure(
    traffic: &Traffic,
    floor: &FreeSpace,
    agent: usize,
    group: &[usize],
) -> Result<Trajectory, Failure> {
    let on_floor = onto_floor(traffic, floor, agent).ok_or_else(|| {
        let message =
            format!("{} at {} is outside free space", traffic.name(agent), place(traffic.position(agent)));
        failure(Status::StartOccupied, traffic.name(agent), None, message)
    })?;
    let (radius, body_radius) = (traffic.agents[agent].radius, traffic.body_radius(agent));
    // Each body with its radius, and how near the robot may be without having to move out first.
    let robots =
        traffic.others(agent).filter(|(_, it)| it.present_until > traffic.from).map(|(other, it)| {
            let least = if group.contains(&other) {
                radius + it.radius
            } else {
                body_radius + traffic.body_radius(other)
            };
            (&it.trajectory, it.radius, least)
        });
    let obstacles =
        traffic.predictions.iter().map(|it| &it.obstacle).filter(|it| it.present.end > traffic.from);
    let bodies: Vec<_> =
        robots.chain(obstacles.map(|it| (&it.track, it.radius, body_radius + it.radius))).collect();
    let start = on_floor.last();
    let gap = |track: &Trajectory| (track.position(start.time) - start.position).norm();
    if bodies.iter().all(|&(track, _, least)| gap(track) >= least - tolerance::SPLICE / 2.0) {
        return Ok(on_floor);
    }
    let parts = |way: &Trajectory| {
        let end = way.last();
        bodies.iter().all(|&(track, other_radius, _)| {
            let needed = radius + other_radius;
            let kept = needed.min(gap(track)) - tolerance::SPLICE;
            (track.position(end.time) - end.position).norm() >= needed
                && first_contact(way, track, kept, start.time..end.time).is_none()
        })
    };
    Ok(dashes(traffic, floor, agent, &on_floor).find(parts).unwrap_or_else(|| on_floor.clone()))
}

/// The robot's trajectory up to `from`, and then straight to free space if its centre is clear of the wall.
fn onto_floor(traffic: &Traffic, floor: &FreeSpace, agent: usize) -> Option<Trajectory> {
    let kept = until(&traffic.agents[agent].trajectory, traffic.from);
    let free = floor.nearest(kept.last().position, traffic.agents[agent].radius.max(tolerance::SPLICE))?;
    dash(&kept, free, &traffic.velocity(agent))
}

/// Places all around `centre`, the nearest first.
fn surroundings(centre: Point, radius: f64) -> impl Iterator<Item = Point> {
    LENGTHS.into_iter().flat_map(move |length| {
        (0..DIRECTIONS).map(move |step| {
            let (sin, cos) = (TAU * f64::from(step) / f64::from(DIRECTIONS)).sin_cos();
            centre + Point::new(cos, sin) * length * radius.max(LEAST_RADIUS)
        })
    })
}

/// The ways in which `trajectory` can go on straight through free space, the shortest first.
fn dashes<'a>(
    traffic: &Traffic,
    floor: &'a FreeSpace,
    agent: usize,
    trajectory: &'a Trajectory,
) -> impl Iterator<Item = Trajectory> + use<'a> {
    let (start, velocity) = (trajectory.last().position, traffic.velocity(agent));
    let reachable = move |&end: &Point| floor.admits(start, end, tolerance::TOUCH);
    let ends = surroundings(start, traffic.agents[agent].radius).filter(reachable);
    ends.filter_map(move |end| dash(trajectory, end, &velocity))
}

/// Every simple way for the robot to come to rest, the soonest first: along its trajectory or off it.
fn ways_to_stop(traffic: &Traffic, floor: &FreeSpace, agent: usize) -> Vec<Trajectory> {
    let trajectory = &traffic.agents[agent].trajectory;
    let arrival = trajectory.last().time.max(traffic.from);
    let stops =
        (0..16).map(|step| traffic.from + 0.1 * f64::from(step * step)).take_while(|&it| it < arrival);
    let mut ways: Vec<_> = stops.chain([arrival]).map(|stop| until(trajectory, stop)).collect();
    if let Some(on_floor) = onto_floor(traffic, floor, agent) {
        ways.extend(dashes(traffic, floor, agent, &on_floor));
    }
    ways.sort_by(|a, b| a.last().time.total_cmp(&b.last().time));
    ways
}

/// Takes a robot to the nearest place where it can stay, and says whether there is one.
pub(super) fn shelter(traffic: &mut Traffic, router: &mut Router, agent: usize) -> bool {
    let ways = ways_to_stop(traffic, &router.floor, agent);
    let is_safe = |way: &Trajectory, margin: f64| {
        traffic.threat(agent, way, margin).is_none()
            && traffic.ending_near(agent, way.last().position).next().is_none()
            && traffic.has_room(agent, way)
    };
    let margins = [traffic.config.obstacle_margin, 0.0];
    let simple = margins.into_iter().find_map(|margin| ways.iter().find(|way| is_safe(way, margin)).cloned());
    let way = simple.or_else(|| search_for_shelter(traffic, router, agent));
    way.map(|way| traffic.agents[agent].follow(&way)).is_some()
}

/// A way round corners, or between moving bodies, to a place that everything else has left for good.
fn search_for_shelter(traffic: &Traffic, router: &mut Router, agent: usize) -> Option<Trajectory> {
    let (here, radius) = (traffic.position(agent), traffic.agents[agent].radius);
    let undisturbed = |&spot: &Point| {
        let standing = Trajectory::resting(traffic.from, spot);
        traffic.threat(agent, &standing, 0.0).is_none()
            && traffic.conflicts(agent, &standing).next().is_none()
            && traffic.ending_near(agent, spot).next().is_none()
    };
    let floor = router.floor.clone();
    let spots = surroundings(here, radius).filter_map(|spot| floor.nearest(spot, radius)).filter(undisturbed);
    let mut tried: Vec<Point> = Vec::new();
    let mut trial = traffic.clone();
    for spot in spots {
        if tried.len() == SEARCHES || router.time_left().is_zero() {
            break;
        }
        if tried.iter().all(|other| (other - spot).norm() > 2.0 * radius) {
            tried.push(spot);
            trial.agents[agent].destination = spot;
            if router.route(&mut trial, agent, Manner::Bare).is_ok() {
                return Some(trial.agents.swap_remove(agent).trajectory);
            }
        }
    }
    None
}

/// With no safe place to go, gives a robot the move that keeps it furthest from the obstacles, or
/// keeps them off longest. It never gives up its room among the robots for that.
pub(super) fn evade(traffic: &mut Traffic, floor: &FreeSpace, agent: usize) {
    let (radius, since) = (traffic.agents[agent].radius, traffic.from + UNAVOIDABLE);
    let merit = |way: &Trajectory| {
        let swept = way.bounds().grown(radius);
        let near = traffic.predictions.iter().filter(|it| it.reaches(&swept)).map(|it| &it.obstacle);
        let approaches = near.filter(|it| it.present.end > since).map(|it| {
            let approach = closest_approach(way, &it.track, since..it.present.end);
            let clearance = (approach.distance - it.radius - radius).min(0.0);
            ((clearance / CLEARANCE_STEP).floor() as i64, ((approach.time - since) / UNAVOIDABLE) as i64)
        });
        approaches.filter(|&(clearance, _)| clearance < 0).min().unwrap_or((0, 0))
    };
    let mut best = (merit(&traffic.agents[agent].trajectory), None);
    for way in ways_to_stop(traffic, floor, agent) {
        if merit(&way) > best.0 && traffic.has_room(agent, &way) {
            best = (merit(&way), Some(way));
        }
    }
    if let (_, Some(way)) = best {
        traffic.agents[agent].follow(&way);
    }
}
