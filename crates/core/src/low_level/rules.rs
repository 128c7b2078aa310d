//! The one place where the searches ask whether a robot may go from here to there, and how fast.

use std::sync::Arc;

use smallvec::SmallVec;

use super::Trip;
use super::drive::Lane;
use super::tuning::rules::{GETTING_CLEAR, SNUG, SPEED_SHARE};
use crate::geometry::{
    Blocks, Footprint, FreeSpace, Point, Shape, Trajectory, Waypoint, nearest_on_segment, tolerance,
};
use crate::problem::{Site, Station, Visit, Zone};

/// The floor of a robot with an outline.
#[derive(Clone, Debug)]
pub(crate) struct Narrows {
    pub walls: Arc<Blocks>,
    /// Where it may face any way.
    pub roomy: FreeSpace,
    /// Where it may fit if it faces along the walls.
    pub narrow: FreeSpace,
}

/// What a trip must keep to, besides its free space and the reservations. The default is nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rules {
    pub footprint: Option<Footprint>,
    pub narrows: Option<Narrows>,
    pub site: Site,
    /// The robot's own radius, margin and top speed. Those of a trip that guides it may differ.
    pub radius: f64,
    pub margin: f64,
    pub top_speed: f64,
    /// Its real start and goal, if the trip only has the places between which it is guided.
    pub ends: Option<(Point, Point)>,
    /// The straight pieces from the real start to the trip's, and from the trip's goal to the real one.
    pub exit: Vec<Lane>,
    pub entry: Vec<Lane>,
    /// When zones are shut or full.
    pub closures: Vec<Visit>,
    /// The zones that will be so for good.
    pub barred: Vec<usize>,
    /// For how many seconds the way through a zone with no stopping must be clear before the robot enters.
    pub lead: f64,
    /// Whether the robot has a route that will do, so that only the likeliest guide to a sooner one is worth trying.
    pub is_optional: bool,
}

impl Rules {
    /// Whether the robot is a disc on a floor with no zones and no stations.
    #[inline]
    pub fn are_none(&self) -> bool {
        self.footprint.is_none() && self.site.is_empty()
    }

    pub fn shape(&self) -> Shape<'_> {
        Shape { radius: self.radius, footprint: self.footprint.as_ref() }
    }

    /// The speed that a plan may have in a zone. A real robot is left a little to catch up with.
    pub fn speed_in(&self, zone: &Zone) -> f64 {
        zone.speed_limit(self.top_speed) * if self.margin > 0.0 { SPEED_SHARE } else { 1.0 }
    }

    /// The same on a station's line.
    pub fn docking_speed(&self, station: &Station) -> f64 {
        station.max_speed * if self.margin > 0.0 { SPEED_SHARE } else { 1.0 }
    }

    /// The limit for a robot that is anywhere within `bulge` of a straight move. It is 0 if it may not go that way.
    pub fn speed_limit(&self, (from, to): (Point, Point), bulge: f64) -> f64 {
        let limit =
            |zone: &Zone| if zone.opposes(to - from, tolerance::PLANE) { 0.0 } else { self.speed_in(zone) };
        let spans = self.site.spans((from, to), self.margin + bulge - tolerance::RESERVATION);
        spans.iter().map(|it| limit(it.0)).fold(f64::INFINITY, f64::min)
    }

    /// Whether a straight move takes the robot into a zone that is barred, or further into it.
    fn enters_barred(&self, (from, to): (Point, Point)) -> bool {
        let is_barred = |zone: usize| self.barred.contains(&zone);
        !self.barred.is_empty()
            && self
                .site
                .zones_near((from, to), self.radius - tolerance::CONFLICT, Zone::is_guarded)
                .any(is_barred)
    }

    /// Whether a robot that waits at a place leaves every station's line free, may stand there, and can turn.
    pub fn is_for_waiting(&self, place: Point) -> bool {
        let is_near = |it: &Station| {
            (nearest_on_segment(it.position, it.entry(), place) - place).norm()
                < 2.0 * self.radius + self.margin
        };
        self.narrows.as_ref().is_none_or(|it| it.roomy.contains(place))
            && self
                .site
                .zones_near((place, place), self.radius + self.margin, Zone::is_guarded)
                .next()
                .is_none()
            && !self.site.stations().iter().any(is_near)
    }

    /// The room that an outline must keep to the walls as it leaves a pose, besides its margin. A robot that is found
    /// too near a wall may use half of the room that it has, since its tail swings out as it steers away.
    pub fn room_leaving(&self, walls: &Blocks, position: Point, heading: Option<f64>) -> f64 {
        let room = walls.clearance(&self.shape().at(position, heading), SNUG);
        let least = if room < SNUG && heading.is_some() { (room.min(0.0) - self.margin) / 2.0 } else { 0.0 };
        least.max(-self.margin) - tolerance::CONFLICT / 2.0
    }

    /// Whether a trajectory keeps to free space, or with its outline off the walls, and keeps the zones' speeds and directions.
    pub fn allow(&self, trajectory: &Trajectory, space: &FreeSpace) -> bool {
        let (slack, first) = (tolerance::CONFLICT / 2.0, trajectory.first());
        let is_on_a_line =
            |it: Waypoint| self.site.line_under(it.position, trajectory.heading(it.time)).is_some();
        let leaving = self
            .narrows
            .as_ref()
            .map_or(0.0, |it| self.room_leaving(&it.walls, first.position, trajectory.heading(first.time)));
        let mut to_get_clear = GETTING_CLEAR * self.radius + self.exit.iter().map(Lane::length).sum::<f64>();
        trajectory.segments().all(|(from, to)| {
            let (way, is_docking) = (to.position - from.position, is_on_a_line(from) || is_on_a_line(to));
            let wanted = if to_get_clear > 0.0 { leaving } else { -slack };
            to_get_clear -= way.norm();
            let fits = match self.narrows.as_ref().filter(|_| self.footprint.is_some()) {
                Some(Narrows { walls, .. }) => {
                    let wanted = if is_docking { -self.margin - slack } else { wanted };
                    walls.first_near(&self.shape().on(trajectory), wanted, (from.time, to.time)).is_none()
                }
                None => is_docking || space.admits(from.position, to.position, slack),
            };
            fits && self.site.moving_fault((from, to), self.top_speed, slack).is_none()
        })
    }

    /// Whether a route comes to any zone, so that a search which knows of none may have got it wrong.
    pub fn bear_on(&self, route: &Trajectory) -> bool {
        let ways = || route.segments().map(|(from, to)| (from.position, to.position));
        !self.site.zones().is_empty()
            && ways().any(|way| self.speed_limit(way, 0.0) < self.top_speed || self.enters_barred(way))
    }

    /// Whether a trajectory comes to a zone that a robot must be let into.
    pub fn guard(&self, trajectory: &Trajectory) -> bool {
        !self.site.visits(trajectory, self.radius, trajectory.first().time).is_empty()
    }
}

impl Trip {
    /// The least time for a straight move: infinite if the robot may not make it.
    #[inline]
    pub fn travel_time(&self, from: Point, to: Point) -> f64 {
        let plain = self.velocity.travel_time(to - from);
        if self.rules.site.zones().is_empty() { plain } else { self.time_through_zones(from, to, plain).0 }
    }

    /// Whether it makes that move at one speed.
    #[inline]
    pub fn is_steady(&self, from: Point, to: Point) -> bool {
        self.rules.site.zones().is_empty()
            || self.time_through_zones(from, to, self.velocity.travel_time(to - from)).1
    }

    /// Both of those, given the time that the move takes with no zones.
    fn time_through_zones(&self, from: Point, to: Point, plain: f64) -> (f64, bool) {
        let (rules, length) = (&self.rules, (to - from).norm());
        let mut spans = rules.site.spans((from, to), rules.margin - tolerance::RESERVATION);
        if spans.iter().any(|it| it.0.opposes(to - from, tolerance::PLANE)) || rules.enters_barred((from, to))
        {
            return (f64::INFINITY, true);
        }
        spans.retain(|it| length / rules.speed_in(it.0) > plain);
        if spans.is_empty() {
            return (plain, true);
        }
        let mut marks: SmallVec<[f64; 10]> =
            spans.iter().flat_map(|it| [it.1, it.2]).chain([0.0, 1.0]).collect();
        marks.sort_unstable_by(f64::total_cmp);
        marks.dedup();
        let whole = |pair: &[f64]| {
            let over = spans.iter().filter(|it| it.1 <= pair[0] && pair[1] <= it.2);
            over.map(|it| length / rules.speed_in(it.0)).fold(plain, f64::max)
        };
        let time = marks.windows(2).map(|pair| (pair[1] - pair[0]) * whole(pair)).sum();
        (time, marks.windows(2).all(|pair| whole(pair) == whole(&marks[..2])))
    }

    /// The same trip between places in its free space, from which a guide can be searched: a station's entry, or the
    /// nearest place to a pose at which only the outline fits.
    pub fn between_guide_ends(mut self) -> Self {
        if self.rules.are_none() {
            return self;
        }
        let reach = if self.rules.narrows.is_some() { self.radius } else { 0.0 };
        let guided = |end: Point, heading: Option<f64>| {
            let end = self.rules.site.line_under(end, heading).map_or(end, Station::entry);
            self.space.nearest(end, reach).unwrap_or(end)
        };
        let ends = (self.start.position, self.goal);
        let start = guided(ends.0, self.drive.and_then(|it| it.start_heading));
        let goal = guided(ends.1, self.drive.and_then(|it| it.goal_heading));
        (self.start.position, self.goal, self.rules.ends) =
            (start, goal, ((start, goal) != ends).then_some(ends));
        self
    }

    /// The trip between the robot's real start and goal.
    pub fn whole(&self) -> Self {
        let (start, goal) = self.rules.ends.unwrap_or((self.start.position, self.goal));
        let rules = Rules { ends: None, ..self.rules.clone() };
        Self { start: Waypoint::new(self.start.time, start), goal, rules, ..self.clone() }
    }
}
