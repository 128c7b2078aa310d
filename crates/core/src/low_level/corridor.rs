//! Smooths a finished trajectory within a chain of convex sets around it.
//!
//! The earliest arrival leaves many ties, and some of them wander. The chain is built afresh and not
//! taken from the search, because by now the robot must also keep clear of those that yielded to it.

use std::ops::Range;

use super::conic::Care;
use super::restriction::restrict;
use super::straighten::straighten;
use super::tuning::restriction::ATTEMPTS;
use super::{Budget, Traffic};
use crate::geometry::{Bounds, Leg, Point, Trajectory, Waypoint, tolerance};
use crate::space_time::{HalfSpace, Sweep, state};

/// A straighter, steadier trajectory that is safe and arrives no later, unless this one is taut already.
pub(crate) fn smooth(trajectory: &Trajectory, traffic: &Traffic, budget: &Budget) -> Option<Trajectory> {
    let trip = traffic.trip;
    let arrival = trajectory.last().time;
    if is_taut(trajectory, traffic) {
        return None;
    }
    // Under bounds on the axes the search's arrival stands, so that it does not depend on ties.
    let not_before = trip.velocity.max_speed().map_or(arrival, |_| 0.0).max(traffic.last_over(trip.goal));
    let mut unminded: Vec<Sweep> =
        traffic.sweeps.iter().filter(|it| it.during().start < arrival).copied().collect();
    let mut minded = Vec::new();
    let mut latest = trajectory.clone();
    // A guide is bent into a curve anyway, so it is worth only one quick try.
    let (attempts, care) = trip.drive.map_or((ATTEMPTS, Care::Thorough), |_| (1, Care::Quick));
    for _ in 0..attempts {
        let own: Vec<Leg> = trip.body(&latest).legs(trip.start.time, arrival).collect();
        minded.extend(
            unminded.extract_if(.., |it| own.iter().any(|own| it.comes_within(own, trip.radius / 2.0))),
        );
        latest =
            restrict(trip, &chain_around(trajectory, traffic, &minded)?, not_before, care, budget).ok()?;
        let smoothed = straighten(&latest, traffic);
        if smoothed.last().time <= arrival + tolerance::TIE && traffic.allows_all(&smoothed) {
            return Some(smoothed);
        }
    }
    None
}

/// Whether the trajectory is one segment, or turns only at corners of regions and at full speed.
fn is_taut(trajectory: &Trajectory, traffic: &Traffic) -> bool {
    let trip = traffic.trip;
    let [_, turns @ .., _] = trajectory.waypoints() else { return true };
    let at_corner = |turn: &Waypoint| {
        let mut corners =
            trip.space.regions_at(turn.position).flat_map(|id| trip.space.regions()[id].vertices());
        corners.any(|corner| (corner - turn.position).norm() < tolerance::POINT_PORTAL)
    };
    let flat_out = |(from, to): (Waypoint, Waypoint)| {
        to.time - from.time < trip.velocity.travel_time(to.position - from.position) + tolerance::TIE
    };
    turns.is_empty() || (turns.iter().all(at_corner) && trajectory.segments().all(flat_out))
}

/// Convex sets, each holding one piece of the trajectory, in free space and clear of the sweeps.
///
/// As in ECD, a set lies before each sweep, after it, or beyond one of its faces. Here that face is the tangent to the
/// disc where the piece comes nearest to it. The pieces are as long as that allows, since the program grows with them.
fn chain_around(trajectory: &Trajectory, traffic: &Traffic, sweeps: &[Sweep]) -> Option<Vec<Vec<HalfSpace>>> {
    let (trip, mut chain) = (traffic.trip, Vec::new());
    for (from, to) in trajectory.segments() {
        let mut now = from.time;
        while now < to.time {
            let (region, leaves) = furthest_region(traffic, Waypoint::new(now, from.towards(&to, now)), to)?;
            let mut piece = Leg {
                start: now,
                end: leaves,
                origin: from.towards(&to, now),
                ..Leg::between(from, to, 0.0)
            };
            let wall = |(vertex, normal): (Point, Point)| {
                HalfSpace::through(state(vertex, 0.0), state(normal, 0.0)).forgiving()
            };
            let mut sides: Vec<_> = trip.space.regions()[region].sides().map(wall).collect();
            sides.extend(clear_of(sweeps, &mut piece, trip.radius)?);
            chain.push(sides);
            now = piece.end;
        }
    }
    Some(chain)
}

/// The half-spaces that hold a piece, and keep a robot of this `radius` clear of the sweeps. The piece is cut short
/// where one face cannot do that for a sweep.
fn clear_of(sweeps: &[Sweep], piece: &mut Leg, radius: f64) -> Option<Vec<HalfSpace>> {
    'shorter: loop {
        let (mut sides, mut after, mut before) = (Vec::new(), None, None);
        for sweep in sweeps {
            let Range { start, end } = sweep.during();
            if end <= piece.start {
                after = Some(end.max(after.unwrap_or(end)));
            } else if start >= piece.end {
                before = Some(start.min(before.unwrap_or(start)));
            } else {
                let gap = sweep.least_gap(piece)?;
                let apothem = (sweep.leg.radius + radius).min(gap.norm());
                let side = sweep.face_towards(piece, gap.try_normalize(0.0)?, apothem).opposite();
                let is_out = |time: f64| side.excess(&state(piece.position(time), time)) > tolerance::PLANE;
                let cuts = [(start, piece.start), (end, piece.end)];
                let is_inner = |cut: f64| piece.start < cut && cut < piece.end;
                if let Some((cut, _)) = cuts.into_iter().find(|&(cut, time)| is_inner(cut) && is_out(time)) {
                    piece.end = cut;
                    continue 'shorter;
                }
                sides.push(side);
            }
        }
        sides.extend(after.map(HalfSpace::after).into_iter().chain(before.map(HalfSpace::before)));
        return Some(sides);
    }
}

/// The region in which a robot stays longest on its way from one waypoint to another, and when it leaves.
fn furthest_region(traffic: &Traffic, from: Waypoint, to: Waypoint) -> Option<(usize, f64)> {
    let space = &traffic.trip.space;
    let stays = space.regions_near(Bounds::around([from.position])).filter_map(|id| {
        let region = &space.regions()[id];
        let (_, high) = region.span(from.position, to.position, tolerance::CONFLICT / 2.0)?;
        let holds = region.span(from.position, from.position, tolerance::CONFLICT).is_some();
        holds.then_some((id, if high < 1.0 { from.time + (to.time - from.time) * high } else { to.time }))
    });
    stays.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, leaves)| leaves > from.time)
}
