//! The straight pieces at the ends of a trip, where a robot cannot turn.
//!
//! A station has its line. An outline in an aisle, or close beside a wall or a parked robot, has a straight way to the
//! nearest place where it can turn, ahead of it or behind. The guide is searched between those places, so which way the
//! robot faces in an aisle is decided before it enters.

use std::f64::consts::{PI, TAU};

use super::tuning::lanes::{ANY_WAY, BEYOND, LONGEST, PARKING, STEP, SWERVES, TURN_COST};
use crate::geometry::{Convex, Point, Solid, bearing, tolerance, unit, wrapped};
use crate::low_level::{Drive, ReservationTable, Trapezoid, Trip};
use crate::problem::Station;

/// A straight piece of a path, which is driven with one heading.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lane {
    pub from: Point,
    pub to: Point,
    pub heading: f64,
    /// The speed limit, if it is a station's line.
    pub docking_speed: Option<f64>,
}

impl Lane {
    pub fn length(&self) -> f64 {
        (self.to - self.from).norm()
    }

    pub fn is_backwards(&self) -> bool {
        (self.to - self.from).dot(&unit(self.heading)) < 0.0
    }

    /// About how long it takes on a trip.
    pub fn duration(&self, trip: &Trip) -> f64 {
        let reversing = trip.drive.and_then(|it| it.base.max_reverse_speed).filter(|_| self.is_backwards());
        let slowest = self.docking_speed.into_iter().chain(reversing).fold(f64::INFINITY, f64::min);
        trip.travel_time(self.from, self.to).max(self.length() / slowest)
    }
}

/// One way to lay out a trip.
pub(crate) struct Layout {
    /// The trip of its guide, whose rules have the lanes.
    pub trip: Trip,
    /// About how long the lanes take, with the turns between them.
    pub in_lanes: f64,
}

/// A place and, if it matters, a heading.
type Pose = (Point, Option<f64>);

/// Why a trip's end has no lane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ShutIn {
    Start,
    Goal,
}

/// The ways to lay out a trip, in no order. Among the `reserved`, those that are parked count as walls.
pub(crate) fn layouts(trip: &Trip, reserved: Option<&ReservationTable>) -> (Vec<Layout>, Option<ShutIn>) {
    let whole = trip.whole();
    let Some(drive) = whole.drive else { return (Vec::new(), None) };
    let (mut start, mut goal): (Pose, Pose) =
        ((whole.start.position, drive.start_heading), (whole.goal, drive.goal_heading));
    let rules = &whole.rules;
    let line = |station: &Station, from: Point, to: Point, heading: f64| Lane {
        from,
        to,
        heading,
        docking_speed: Some(rules.docking_speed(station)),
    };
    let laid_out = |exit: Vec<Lane>, entry: Vec<Lane>, (from, to): (Point, Point)| {
        let lanes: Vec<&Lane> = exit.iter().chain(&entry).collect();
        let stops = lanes.iter().filter(|it| it.is_backwards()).count() as f64
            * Trapezoid::turn(PI / 2.0, &drive.base.planned()).duration;
        let in_lanes = stops + lanes.iter().map(|it| it.duration(&whole)).sum::<f64>();
        let mut trip = whole.clone();
        (trip.rules.exit, trip.rules.entry, trip.rules.ends) =
            (exit, entry, Some((whole.start.position, whole.goal)));
        (trip.start.position, trip.goal) = (from, to);
        Layout { trip, in_lanes }
    };

    let docks = rules.site.station_at(goal.0, tolerance::SPLICE);
    let (mut exit, mut entry) = (Vec::new(), Vec::new());
    if let Some(station) = rules.site.line_under(start.0, start.1) {
        let (offset, heading) = (station.offset(start.0), start.1.unwrap_or(station.heading));
        let is_on_it =
            offset.y.abs() <= tolerance::TOUCH && wrapped(heading - station.heading).abs() < tolerance::LIMIT;
        if is_on_it && docks == Some(station) && drive.start_motion.velocity.dot(&station.inwards()) >= 0.0 {
            let rest =
                Some(line(station, start.0, goal.0, heading)).filter(|it| it.length() > tolerance::SPLICE);
            return (vec![laid_out(Vec::new(), Vec::from_iter(rest), (start.0, start.0))], None);
        }
        let outwards = unit(heading) * unit(heading).dot(&-station.inwards()).recip();
        exit.push(line(station, start.0, start.0 + outwards * (station.approach - offset.x), heading));
        start = (exit[0].to, Some(heading));
    }
    if let Some(station) = docks {
        entry.push(line(station, station.entry(), goal.0, station.heading));
        goal = (station.entry(), Some(station.heading));
    }

    let at_start = rules.shape().at(whole.start.position, drive.start_heading);
    let room = Room { trip: &whole, drive: &drive, at_start, reserved };
    let (ways_out, ways_in) = (room.lanes(start, true), room.lanes(goal, false));
    let mut found = Vec::new();
    for way_out in &ways_out {
        for way_in in &ways_in {
            let ends = (way_out.map_or(start.0, |it| it.to), way_in.map_or(goal.0, |it| it.from));
            let (exit, entry) = (
                exit.iter().chain(way_out).copied().collect(),
                way_in.iter().chain(&entry).copied().collect(),
            );
            found.push(laid_out(exit, entry, ends));
        }
    }
    let shut_in = [(&ways_out, ShutIn::Start), (&ways_in, ShutIn::Goal)]
        .into_iter()
        .find(|it| it.0.is_empty())
        .map(|it| it.1);
    if ways_out != [None] || ways_in != [None] {
        let is_there = (goal.0 - start.0).norm() <= tolerance::SPLICE;
        if let Some(direct) = if is_there { Some(None) } else { room.direct(start, goal).map(Some) } {
            found.push(laid_out(
                exit.iter().copied().chain(direct).collect(),
                entry.clone(),
                (goal.0, goal.0),
            ));
        }
    }
    // A passage that bends has no lane, and may still be driven on a curve.
    if shut_in.is_some() {
        let inside = |end: Point| whole.space.nearest(end, whole.radius).unwrap_or(end);
        found.push(laid_out(exit, entry, (inside(start.0), inside(goal.0))));
    }
    (found, shut_in)
}

/// What is around the ends of one trip.
struct Room<'a> {
    trip: &'a Trip,
    drive: &'a Drive,
    /// The robot as the trip begins.
    at_start: Solid,
    reserved: Option<&'a ReservationTable>,
}

impl Room<'_> {
    /// The lanes that lead away from a pose if the robot `leaves` it, and else to it. Where it can turn, it needs none.
    fn lanes(&self, (place, heading): Pose, leaves: bool) -> Vec<Option<Lane>> {
        if self.trip.rules.footprint.is_none() || self.can_turn(place, leaves) {
            return vec![None];
        }
        let wanted = self.wanted((place, heading), leaves);
        let mut lanes: Vec<Lane> = Vec::new();
        for side in [1.0, -1.0] {
            // A robot that leaves forwards goes the way it faces, and one that arrives forwards comes from behind.
            let is_backwards = (side < 0.0) == leaves;
            let mut best: Option<(f64, Lane)> = None;
            let swerves = SWERVES.iter().flat_map(|&it| [it, -it]).skip(1);
            let any_way = (0..ANY_WAY).map(|step| TAU * f64::from(step) / f64::from(ANY_WAY));
            let headings: Vec<(f64, f64)> = match heading {
                Some(_) if is_backwards && !self.may_reverse() => Vec::new(),
                Some(heading) => swerves.map(|it| (heading + it, TURN_COST * it.abs())).collect(),
                // With any heading it drives forwards, and the second lane is the best on the other side.
                None => any_way
                    .filter(|&it| lanes.iter().all(|other| wrapped(it - other.heading).abs() > PI / 2.0))
                    .map(|it| (it, 0.0))
                    .collect(),
            };
            for (facing, cost) in headings {
                let away = unit(facing)
                    * if heading.is_some() {
                        side
                    } else if leaves {
                        1.0
                    } else {
                        -1.0
                    };
                let most = best.map_or(LONGEST, |it| it.0 - cost);
                let Some(length) = self.distance_to_room(place, away, most, leaves) else { continue };
                let (far, posed) = (place + away * length, (place, Some(facing)));
                let turn = heading.map(|_| self.trip.rules.shape().swept((place, heading), posed));
                let (from, to) = if leaves { (place, far) } else { (far, place) };
                if turn
                    .iter()
                    .chain([&self.trip.rules.shape().swept(posed, (far, Some(facing)))])
                    .all(|it| self.is_clear(it, wanted, leaves))
                    && self.trip.travel_time(from, to).is_finite()
                {
                    best = Some((length + cost, Lane { from, to, heading: facing, docking_speed: None }));
                }
            }
            lanes.extend(best.map(|it| it.1));
        }
        lanes.into_iter().map(Some).collect()
    }

    /// The lane straight from one pose to another, if there is room for it and for the turns at its ends.
    fn direct(&self, start: Pose, goal: Pose) -> Option<Lane> {
        let (shape, wanted) = (self.trip.rules.shape(), self.wanted(start, true));
        let forwards = bearing(goal.0 - start.0);
        let turn = |(place, heading): Pose, facing: f64| {
            heading.map(|it| shape.swept((place, Some(it)), (place, Some(it + wrapped(facing - it)))))
        };
        let fits = |&facing: &f64| {
            let swept = [
                turn(start, facing),
                turn(goal, facing),
                Some(shape.swept((start.0, Some(facing)), (goal.0, Some(facing)))),
            ];
            swept.iter().flatten().all(|it| self.is_clear(it, wanted, true))
        };
        let mut headings = [forwards].into_iter().chain(self.may_reverse().then_some(forwards + PI));
        let heading = headings.find(fits).filter(|_| self.trip.travel_time(start.0, goal.0).is_finite())?;
        Some(Lane { from: start.0, to: goal.0, heading, docking_speed: None })
    }

    fn may_reverse(&self) -> bool {
        self.drive.base.reverse || !self.drive.base.is_differential()
    }

    /// The room that a lane must keep to the walls.
    fn wanted(&self, (place, heading): Pose, leaves: bool) -> f64 {
        let narrows = self.trip.rules.narrows.as_ref().filter(|_| leaves);
        narrows
            .map_or(-tolerance::CONFLICT / 2.0, |it| self.trip.rules.room_leaving(&it.walls, place, heading))
    }

    /// How far a robot must go in a direction until it can turn, if that is under `most` and it does not meet a wall first.
    fn distance_to_room(&self, place: Point, away: Point, most: f64, leaves: bool) -> Option<f64> {
        let distances = (1..).map(|step| STEP * f64::from(step)).take_while(|&it| it < most);
        let mut open =
            distances.take_while(|&it| it < self.trip.radius || self.trip.space.contains(place + away * it));
        let first = open.find(|&it| self.can_turn(place + away * it, leaves))?;
        Some(if self.can_turn(place + away * (first + BEYOND), leaves) { first + BEYOND } else { first })
    }

    fn can_turn(&self, place: Point, leaves: bool) -> bool {
        let (trip, disc) = (self.trip, Solid { core: Convex::point(place), padding: self.trip.radius });
        trip.rules.narrows.as_ref().map_or(&trip.space, |it| &it.roomy).contains(place)
            && self.parked_near(&disc, leaves).all(|(it, _)| it.clearance(&disc) >= -tolerance::CONFLICT)
    }

    /// Whether what a lane sweeps is clear of the walls, and no nearer to a parked body than it may be.
    fn is_clear(&self, body: &Solid, wanted: f64, leaves: bool) -> bool {
        let walls = self.trip.rules.narrows.as_ref().map(|it| &it.walls);
        walls.is_none_or(|it| it.clearance(body, 0.0) >= wanted)
            && self
                .parked_near(body, leaves)
                .all(|(it, least)| it.clearance(body) >= least - tolerance::CONFLICT)
    }

    /// The bodies near this one that stay for good. As the robot `leaves`, only those count that are there already. Each
    /// has the least clearance for a lane, which is negative if the robot begins too near it.
    fn parked_near(&self, body: &Solid, leaves: bool) -> impl Iterator<Item = (Solid, f64)> {
        let parked_by = if leaves { self.trip.start.time + PARKING } else { f64::INFINITY };
        let (corners, mut found) = (body.core.corners(), Vec::new());
        let furthest = |from: Point| {
            corners
                .iter()
                .copied()
                .max_by(|a, b| (a - from).norm().total_cmp(&(b - from).norm()))
                .unwrap_or(from)
        };
        let (first, for_good) = (furthest(corners[0]), f64::INFINITY..f64::INFINITY);
        if let Some(reserved) = self.reserved {
            reserved.outlines_beside((first, furthest(first)), self.trip.radius, for_good, |leg, outline| {
                let parked = leg.solid(outline, leg.origin);
                let least = if leaves { parked.clearance(&self.at_start).min(0.0) } else { 0.0 };
                found.extend(
                    (leg.start <= parked_by || least < -tolerance::CONFLICT).then_some((parked, least)),
                );
            });
        }
        found.into_iter()
    }
}
