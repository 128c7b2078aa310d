//! Says, in the user's terms, why the floor itself keeps a robot from its goal.

use super::{Coordinator, place};
use crate::geometry::{Bounds, Convex, FreeSpace, Point, Trajectory, Waypoint, tolerance};
use crate::low_level::{Rules, ShutIn, Trip, layouts};
use crate::problem::{Cause, Failure, Status};
use crate::schedule::Floors;

/// A way is looked at every so many metres for its narrowest place.
const STEP: f64 = 0.05;
/// The way through the gaps that are too narrow is that of a robot with this share of the width.
const THINNER: f64 = 0.4;

impl Coordinator<'_> {
    /// The failure of a robot that an aisle's width, the lack of room to turn, or one of the site's rules cuts off.
    pub(super) fn cut_off(&mut self, robot: usize, trip: &Trip) -> Option<Failure> {
        let (has_map, name) = (self.index.floors().map().is_some(), self.name(robot).to_owned());
        if trip.rules.are_none() && !has_map {
            return None;
        }
        let trip = self.with_closures(trip.clone());
        let (zone, why) = if self.unhindered(robot, &trip).is_some() {
            (None, self.no_room_to_turn(&trip)?)
        } else {
            self.barring_rule(robot, &trip).or_else(|| Some((None, self.narrowest_gap(robot, &trip)?)))?
        };
        let failure = self.failure(
            Status::NoPath,
            robot,
            zone.as_deref(),
            format!("{name} cannot reach its goal: {why}"),
        );
        let is_proven = trip.rules.footprint.is_none() && trip.rules.barred.is_empty();
        Some(Failure { cause: Some(if is_proven { Cause::Impossible } else { Cause::NotFound }), ..failure })
    }

    fn no_room_to_turn(&self, trip: &Trip) -> Option<String> {
        let reversing = if trip.drive?.base.reverse { "" } else { ", and it may not reverse" };
        Some(match layouts(trip, None).1? {
            ShutIn::Start => format!("there is no room to turn where it stands{reversing}"),
            ShutIn::Goal => format!("there is no room to turn to that heading on the way in{reversing}"),
        })
    }

    /// The zone whose rule closes the way that the robot would have with no site, and how.
    fn barring_rule(&self, robot: usize, trip: &Trip) -> Option<(Option<String>, String)> {
        let (floors, vehicle, rules) =
            (self.index.floors(), &self.schedule.agents[robot].vehicle, &trip.rules);
        let open = match floors.map().filter(|_| rules.narrows.is_some()) {
            _ if rules.site.zones().is_empty() => return None,
            Some(map) => map.free_space(vehicle.shape().half_width()).ok()?,
            None => floors.open(vehicle.radius).clone(),
        };
        let way = self.way_on(robot, trip, &open)?;
        way.segments().find_map(|(from, to)| {
            let line = (from.position, to.position);
            let mut near = rules
                .site
                .zones_near(line, 1.05 * rules.radius, |_| true)
                .map(|it| (it, &rules.site.zones()[it]));
            let barring = near.find_map(|(place, zone)| match () {
                () if zone.keepout => Some((zone, format!("the keepout zone {} closes the way", zone.name))),
                () if !rules.barred.contains(&place) => None,
                () if zone.door => Some((zone, format!("the door {} does not open", zone.name))),
                () => Some((zone, format!("the zone {} stays full", zone.name))),
            });
            let opposing = || {
                rules
                    .site
                    .spans(line, rules.margin)
                    .into_iter()
                    .find(|it| it.0.opposes(line.1 - line.0, tolerance::PLANE))
            };
            let (zone, why) = barring.or_else(|| {
                opposing().map(|(zone, ..)| (zone, format!("the zone {} is one-way, against it", zone.name)))
            })?;
            Some((Some(zone.name.clone()), why))
        })
    }

    /// The narrowest place on the way that a much thinner robot would take, and by how much it is too narrow.
    fn narrowest_gap(&self, robot: usize, trip: &Trip) -> Option<String> {
        let (floors, vehicle) = (self.index.floors(), &self.schedule.agents[robot].vehicle);
        let needed = 2.0 * Floors::narrow_clearance(vehicle).unwrap_or(vehicle.radius);
        let (thin, walls) = (floors.map()?.free_space(THINNER * needed / 2.0).ok()?, floors.walls()?);
        let way = self.index.frame.to_world(&self.way_on(robot, trip, &thin)?);
        // The width at a place is the gap between the wall that is nearest to it and the nearest one across from that.
        let width = |at: Point| {
            let near =
                || walls.near(Bounds::around([at]).grown(needed)).map(|it| (it, Convex::point(at).gap(it)));
            let (nearest, side) = near().min_by(|a, b| a.1.width.total_cmp(&b.1.width))?;
            let across = near().filter(|it| it.1.normal.dot(&side.normal) < -0.5);
            Some((across.map(|it| it.0.gap(nearest).width).reduce(f64::min)?, at))
        };
        let places = way.segments().flat_map(|(from, to)| {
            let steps = ((to.position - from.position).norm() / STEP).ceil();
            (0..steps as u32).map(move |step| from.position.lerp(&to.position, f64::from(step) / steps))
        });
        let (width, at) = places
            .filter_map(width)
            .filter(|it| it.0 > THINNER * needed)
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        (width < needed).then(|| {
            let (lacking, at) = (needed - width, place(at));
            format!("no path through free space leads there; the aisle at {at} is {width:.2} m wide, which is too narrow by {lacking:.2} m")
        })
    }

    /// A trip's route in local coordinates, if it had this free space to itself and no rules.
    fn way_on(&self, robot: usize, trip: &Trip, space: &FreeSpace) -> Option<Trajectory> {
        let space = self.index.frame.local_space(space);
        let [start, goal] =
            [trip.start.position, trip.goal].map(|it| space.nearest(it, trip.radius).unwrap_or(it));
        let (start, rules) = (Waypoint::new(trip.start.time, start), Rules::default());
        // It is slowed, so that these distances are not mistaken for those of the trip itself.
        let slowed = trip.velocity.slowed(0.5);
        self.unhindered(
            robot,
            &Trip { space, start, goal, drive: None, rules, velocity: slowed, ..trip.clone() },
        )
    }
}
