//! The check of a plan against a site's rules. Doors are taken to be open.

use super::{Site, Station, Visit, Zone};
use crate::geometry::tolerance::{CHECK, LIMIT, SPLICE};
use crate::geometry::{Base, Convex, Motion, Mover, Trajectory, Waypoint, beyond_limits, wrapped};
use crate::sorting::sort_by_number;

/// A robot stands if it is slower than so many m/s for longer than so many seconds.
const STANDING: (f64, f64) = (0.05, 1.0);
/// A plan keeps clear of that by this much, since a real robot is not quite on it.
const NEARLY_STANDING: (f64, f64) = (0.07, 0.8);
/// Which robots are in a zone is looked at this often, in seconds, and at each waypoint.
const PERIOD: f64 = 0.02;
/// One segment is looked at no more often than this.
const MOST_LOOKS: f64 = 10_000.0;

/// Each rule that one of these robots breaks: the robot's place, when, and what it does.
pub(in crate::problem) fn broken_rules(site: &Site, robots: &[Mover]) -> Vec<(usize, f64, String)> {
    let mut faults = Vec::new();
    // For each zone: when a robot comes in, with 1, or has left, with -1.
    let mut changes: Vec<Vec<(f64, i64, usize)>> = vec![Vec::new(); site.zones().len()];
    for (robot, body) in robots.iter().enumerate().filter(|_| !site.is_empty()) {
        let mut blame = |time: f64, cause: String| faults.push((robot, time, cause));
        let mut near: Vec<(usize, &Convex)> =
            site.pieces_near(body.track.bounds().grown(body.shape.radius)).collect();
        near.sort_by_key(|it| it.0);
        for pieces in near.chunk_by(|a, b| a.0 == b.0) {
            let (place, pieces) = (pieces[0].0, pieces.iter().map(|it| it.1).collect::<Vec<_>>());
            let zone = &site.zones()[place];
            let stays = if zone.is_guarded() { stays_in(&pieces, body) } else { Vec::new() };
            changes[place]
                .extend(stays.iter().flat_map(|&(start, end)| [(start, 1, robot), (end, -1, robot)]));
            let entered = pieces
                .iter()
                .filter(|_| zone.keepout)
                .find_map(|it| body.first_near(it, -CHECK, 0.0..f64::INFINITY));
            entered
                .into_iter()
                .for_each(|time| blame(time, format!("enters the keepout zone {}", zone.name)));
            let stood = stays
                .iter()
                .filter(|_| zone.no_stopping)
                .find_map(|&stay| stands(body.track, stay, STANDING));
            stood.into_iter().for_each(|time| blame(time, format!("stands in {}", zone.name)));
        }
        for (time, cause) in ends_at_stations(site, body) {
            blame(time, cause);
        }
    }
    for (zone, mut changes) in site.zones().iter().zip(changes) {
        changes.sort_by_key(|it| it.1);
        sort_by_number(&mut changes, |it| it.0);
        let mut inside = 0;
        let too_many = changes.iter().find(|it| {
            inside += it.1;
            zone.capacity.is_some_and(|most| usize::try_from(inside).is_ok_and(|it| it > most))
        });
        faults.extend(
            too_many.map(|&(time, _, robot)| (robot, time, format!("enters {}, which is full,", zone.name))),
        );
    }
    faults
}

impl Site {
    /// Where a trajectory is not drivable here. Any base may reverse on a station's line.
    pub(crate) fn undrivable<'a>(
        &'a self,
        trajectory: &'a Trajectory,
        base: &Base,
        entry: Motion,
    ) -> impl Iterator<Item = (f64, &'static str)> + use<'a> {
        self.beyond_limits(trajectory, &base.planned(), entry)
    }

    /// The same for a base's full limits.
    #[doc(hidden)]
    pub fn beyond_limits<'a>(
        &'a self,
        trajectory: &'a Trajectory,
        base: &Base,
        entry: Motion,
    ) -> impl Iterator<Item = (f64, &'static str)> + use<'a> {
        let reversing = Base { reverse: true, ..*base };
        beyond_limits(trajectory, base, entry).filter(move |fault| {
            self.line_under(trajectory.position(fault.0), trajectory.heading(fault.0)).is_none()
                && self.station_entered(trajectory, fault.0).is_none()
                || beyond_limits(trajectory, &reversing, entry).any(|it| it == *fault)
        })
    }

    /// The station on whose line a trajectory is at its first waypoint after `time`.
    fn station_entered(&self, trajectory: &Trajectory, time: f64) -> Option<&Station> {
        let next = trajectory.waypoints().get(trajectory.next_after(time))?;
        self.line_under(next.position, trajectory.heading(next.time))
    }

    /// Whether one robot keeps out of the keepout zones, stands nowhere that it may not, and keeps to the stations' lines.
    pub(crate) fn is_kept_by(&self, robot: Mover) -> bool {
        broken_rules(self, &[robot]).is_empty()
    }

    /// The visits of a disc on a trajectory, from the time `from` on, in which it all but stands where it may not.
    pub(crate) fn stands_in(&self, trajectory: &Trajectory, radius: f64, from: f64) -> Vec<Visit> {
        let mut visits = self.visits(trajectory, radius, from);
        visits.retain(|Visit { zone, during }| {
            self.zones()[*zone].no_stopping
                && stands(trajectory, (during.start, during.end), NEARLY_STANDING).is_some()
        });
        visits
    }

    /// The zone whose speed limit or direction a steady move breaks, for a robot with this `top` speed, and how.
    #[doc(hidden)]
    pub fn moving_fault(
        &self,
        (from, to): (Waypoint, Waypoint),
        top: f64,
        slack: f64,
    ) -> Option<(&Zone, &'static str)> {
        let way = to.position - from.position;
        self.spans((from.position, to.position), -slack).into_iter().find_map(|(zone, ..)| {
            let is_too_fast = way.norm() > zone.speed_limit(top) * (to.time - from.time) + slack;
            (is_too_fast.then_some((zone, "is too fast in")))
                .or(zone.opposes(way, slack).then_some((zone, "goes the wrong way in")))
        })
    }
}

/// The times during which a body has some part in one of these pieces.
fn stays_in(pieces: &[&Convex], body: &Mover) -> Vec<(f64, f64)> {
    let is_in = |time: f64| pieces.iter().any(|it| body.first_near(it, -CHECK, time..time).is_some());
    let enters = |from: f64| {
        pieces.iter().filter_map(|it| body.first_near(it, -CHECK, from..f64::INFINITY)).reduce(f64::min)
    };
    let (mut stays, mut time, last) = (Vec::new(), 0.0, body.track.last().time);
    while let Some(start) = enters(time) {
        let mut end = start;
        loop {
            let step = PERIOD.max((body.track.last().time - start) / MOST_LOOKS);
            time = (end + step).max(end.next_up());
            if end >= last {
                stays.push((start, f64::INFINITY));
                return stays;
            }
            if !is_in(time) {
                break;
            }
            end = time;
        }
        stays.push((start, end));
    }
    stays
}

/// When a body has stood for too long during a stay. It may stand where it starts, until it can get away.
fn stands(track: &Trajectory, (start, end): (f64, f64), (speed, seconds): (f64, f64)) -> Option<f64> {
    let mut stood = 0.0;
    let segments = track.segments().skip_while(|(from, to)| start <= 0.0 && from.position == to.position);
    let within = segments.filter(|(from, to)| to.time > start && from.time < end);
    let mut slow = within.filter_map(|(from, to)| {
        let is_slow = (to.position - from.position).norm() < speed * (to.time - from.time);
        stood = if is_slow { stood + to.time.min(end) - from.time.max(start) } else { 0.0 };
        (stood > seconds).then_some(from.time)
    });
    slow.next().or(end.is_infinite().then_some(track.last().time))
}

/// How a robot that begins or ends at a station fails to keep to its line.
fn ends_at_stations(site: &Site, body: &Mover) -> Vec<(f64, String)> {
    let (track, segments): (_, Vec<_>) = (body.track, body.track.segments().collect());
    let keeps_to = |station: &Station, (from, to): (Waypoint, Waypoint)| {
        let is_on = |it: Waypoint| {
            station.offset(it.position).y.abs() <= SPLICE
                && track.heading(it.time).is_none_or(|it| wrapped(it - station.heading).abs() <= 2.0 * LIMIT)
        };
        is_on(from)
            && is_on(to)
            && (to.position - from.position).norm() <= station.max_speed * (to.time - from.time) + CHECK
    };
    let fault = |end: Waypoint, outwards: &mut dyn Iterator<Item = &(Waypoint, Waypoint)>| {
        let station = site
            .line_under(end.position, track.heading(end.time))
            .filter(|it| (it.position - end.position).norm() <= SPLICE)?;
        let is_near = |it: Waypoint| (it.position - station.position).norm() < station.approach - SPLICE;
        let broken =
            outwards.take_while(|it| is_near(it.0) || is_near(it.1)).find(|it| !keeps_to(station, **it))?;
        Some((
            broken.0.time,
            format!("does not keep to the line and the speed of the station {}", station.name),
        ))
    };
    [fault(track.first(), &mut segments.iter()), fault(track.last(), &mut segments.iter().rev())]
        .into_iter()
        .flatten()
        .collect()
}
