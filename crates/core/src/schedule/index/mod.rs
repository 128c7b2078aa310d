//! A schedule as the low-level planners see it: the floor, the reservations and the heuristics, in local coordinates.

mod gaps;
mod traffic;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::claim::Claim;
use super::frame::Frame;
use super::{Agent, Floors, Schedule};
use crate::geometry::{Blocks, Bounds, FreeSpace, Motion, Point, Waypoint, tolerance};
use crate::low_level::{
    Budget, Clock, Coverage, Drive, Heuristics, Lattice, Narrows, ReservationTable, Rules, Sipp, Trip, Walls,
};
use crate::problem::{Goal, Site};
use crate::space_time::Sweep;

/// An index is made anew after this many seconds, so that its times stay small.
const LIFETIME: f64 = 16_384.0;

/// A fleet's robots get new goals all day, so their heuristics must be quick to make: a whole roadmap of this size takes
/// 2 ms. A band is wide enough to have waiting places in it.
const FLEET_COVERAGE: Coverage = Coverage { whole: 4_000, band: 24.0 };

/// The index of a [`Schedule`]. It lasts from one job to the next, and changes only where the schedule has.
#[derive(Clone)]
pub struct Index {
    floors: Floors,
    /// Each of the floors in local coordinates.
    spaces: Vec<FreeSpace>,
    /// The same for the site, and for the walls if any robot has an outline.
    site: Site,
    walls: Option<Arc<Blocks>>,
    /// Where outlines can go if they face along the walls, for each clearance that they then need.
    narrow: Vec<(f64, FreeSpace)>,
    bounds: Bounds,
    /// The number of robots that it is made for, and the largest radius.
    robots: (usize, f64),
    /// Reservations count from this time on.
    now: f64,
    pub(crate) frame: Frame,
    pub(crate) heuristics: Arc<Heuristics>,
    /// What the next search must keep clear of: each robot's claim, in order, and then each obstacle's.
    pub(crate) claims: Vec<Arc<Claim>>,
    /// The same in reservation tables, of their tracks and of their sketches. Each is brought up to date when it is used.
    tables: [Option<Table>; 2],
    sipp: Sipp,
    /// The indexes of the threads, while none has them.
    copies: Vec<Self>,
}

/// A reservation table, and the claims that are in it.
#[derive(Clone)]
struct Table {
    reservations: ReservationTable,
    claims: Vec<Arc<Claim>>,
}

/// What SIPP and a base's speeds are searched with.
pub(crate) struct Tables<'a> {
    pub exact: &'a ReservationTable,
    /// A base's route is only a guide for its curves, and is found far sooner among sketches.
    pub for_routes: &'a ReservationTable,
    pub sipp: &'a mut Sipp,
}

impl fmt::Debug for Index {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Index").field("claims", &self.claims.len()).finish_non_exhaustive()
    }
}

impl Index {
    /// An index for planning from the time `now` on.
    pub(crate) fn new(floors: &Floors, schedule: &Schedule, now: f64, coverage: Coverage) -> Self {
        Self::on_lattice(floors, schedule, now, coverage, false)
    }

    /// The same, on a lattice that has room to roll round its corners if some robot `rolls`.
    fn on_lattice(floors: &Floors, schedule: &Schedule, now: f64, coverage: Coverage, rolls: bool) -> Self {
        let frame = Frame::new(floors.of(0.0), now);
        let spaces: Vec<FreeSpace> = floors.spaces().map(|it| frame.local_space(it)).collect();
        let narrow_at = |clearance: f64| Some((clearance, frame.local_space(&floors.narrow(clearance)?)));
        let narrow: Vec<_> = narrow_clearances(floors, schedule).into_iter().filter_map(narrow_at).collect();
        let walls =
            narrow.first().and_then(|_| floors.walls()).map(|walls| match frame.origin == Point::zeros() {
                true => Arc::clone(walls),
                false => Arc::new(walls.translated(-frame.origin)),
            });
        let boxes = spaces
            .iter()
            .chain(narrow.iter().map(|it| &it.1))
            .filter(|it| !it.regions().is_empty())
            .map(FreeSpace::bounds);
        let bounds = Bounds::around(boxes.flat_map(|it| [it.min, it.max]));
        let trip = |agent: &Agent| Trip {
            space: spaces[floors.index(agent.vehicle.radius)].clone(),
            start: Waypoint::new(0.0, agent.trajectory.last().position - frame.origin),
            goal: agent.goal.position - frame.origin,
            radius: agent.vehicle.shape().half_width(),
            rules: Rules::default(),
            velocity: agent.vehicle.velocity,
            horizon: f64::INFINITY,
            drive: None,
        };
        let lattice = Lattice::for_team(&schedule.agents.iter().map(trip).collect::<Vec<_>>());
        let lattice = if rolls { lattice.with_room_to_roll() } else { lattice };
        Self {
            floors: floors.clone(),
            spaces,
            site: floors.site().translated(-frame.origin),
            walls,
            narrow,
            bounds,
            robots: robots_of(schedule),
            now,
            frame,
            heuristics: Arc::new(Heuristics::new(schedule.agents.len(), lattice, coverage)),
            claims: Vec::new(),
            tables: [None, None],
            sipp: Sipp::default(),
            copies: Vec::new(),
        }
    }

    /// Whether a fleet can still use it for this floor and these robots.
    pub fn suits(&self, floors: &Floors, schedule: &Schedule, now: f64) -> bool {
        self.floors == *floors
            && self.robots == robots_of(schedule)
            && self.narrow.iter().map(|it| it.0).eq(narrow_clearances(floors, schedule))
            && (self.now..self.frame.epoch + LIFETIME).contains(&now)
    }

    /// A fleet's `old` index if it still [suits](Self::suits), and otherwise a new one. The roadmap of a fleet
    /// that `may_be_busy` leaves room for its robots' [manoeuvres](Schedule::has_manoeuvres).
    pub fn renewed(
        old: Option<Self>,
        floors: &Floors,
        schedule: &Schedule,
        now: f64,
        may_be_busy: bool,
    ) -> Self {
        if let Some(old) = old.filter(|it| it.suits(floors, schedule, now)) {
            old.heuristics.forget_searches();
            return Self { now, ..old };
        }
        let rolls = may_be_busy && (0..schedule.agents.len()).any(|it| schedule.has_manoeuvres(it));
        let index = Self::on_lattice(floors, schedule, now, FLEET_COVERAGE, rolls);
        // No later job would have more time, so roadmaps and walls are made however long that takes. An empty floor has no roadmap.
        let unlimited = Budget::new(Clock::wall(), Duration::MAX, &());
        let has_bases = schedule.agents.iter().any(|it| it.vehicle.base.is_some());
        for space in index.spaces.iter().chain(index.narrow.iter().map(|it| &it.1)) {
            drop(index.heuristics.roadmap(space, &unlimited));
            drop(has_bases.then(|| Walls::of(space)));
        }
        index
    }

    /// The floors that it is made for.
    pub(crate) fn floors(&self) -> &Floors {
        &self.floors
    }

    /// The free space of a robot with this radius.
    pub(crate) fn floor(&self, radius: f64) -> &FreeSpace {
        self.floors.of(radius)
    }

    /// A robot's trip from `start`, where it has this `heading` and `motion`, to a goal.
    pub(crate) fn trip(
        &self,
        agent: &Agent,
        (start, heading, motion): (Waypoint, Option<f64>, Motion),
        goal: Goal,
    ) -> Trip {
        let (vehicle, Frame { origin, epoch }) = (&agent.vehicle, self.frame);
        let sized = agent.floor_of.as_ref().unwrap_or(vehicle);
        let roomy = &self.spaces[self.floors.index(sized.radius)];
        let narrow =
            Floors::narrow_clearance(sized).and_then(|own| self.narrow.iter().find(|it| it.0 == own));
        let space = narrow.map_or(roomy, |it| &it.1);
        let rules = Rules {
            footprint: vehicle.base.and_then(|_| vehicle.footprint.clone()),
            narrows: narrow.zip(self.walls.clone()).map(|(it, walls)| Narrows {
                walls,
                roomy: roomy.clone(),
                narrow: it.1.clone(),
            }),
            site: if agent.floor_of.is_some() { Site::default() } else { self.site.clone() },
            radius: vehicle.radius,
            margin: vehicle.margin(),
            top_speed: vehicle.velocity.top_speed(),
            ..Rules::default()
        };
        // An end that was read off an earlier plan may be outside a wall by a rounding error.
        let inside = |end: Point| space.nearest(end - origin, tolerance::SPLICE).unwrap_or(end - origin);
        let drive = |base| Drive {
            base,
            start_heading: heading,
            start_motion: motion,
            goal_heading: goal.heading,
            is_stand_in: false,
        };
        let trip = Trip {
            space: space.clone(),
            start: Waypoint::new(start.time - epoch, inside(start.position)),
            goal: inside(goal.position),
            radius: vehicle.radius,
            velocity: vehicle.velocity,
            horizon: f64::INFINITY,
            drive: vehicle.base.map(drive),
            rules,
        };
        trip.between_guide_ends()
    }

    /// The claims as ECD takes them for a trip. A base's guide avoids their sketches.
    pub(crate) fn sweeps(&self, trip: &Trip) -> Vec<Sweep> {
        let since = trip.start.time + self.frame.epoch;
        let sweeps = self.claims.iter().flat_map(|claim| claim.sweeps(since, trip.drive.is_some()));
        sweeps.map(|it| Sweep { leg: self.frame.local_leg(it.leg), ..it }).collect()
    }

    /// The claims in reservation tables. Routes are to avoid their sketches if they are `guides`.
    pub(crate) fn tables(&mut self, guides: bool) -> Tables<'_> {
        let Self { claims, tables: [exact, sketched], frame, now, .. } = self;
        let empty = || Table {
            reservations: ReservationTable::new(self.bounds, self.robots.1, &self.heuristics.lattice),
            claims: Vec::new(),
        };
        let exact = exact.get_or_insert_with(empty).holding(claims, false, frame, *now);
        let for_routes = if guides {
            sketched.get_or_insert_with(empty).holding(claims, true, frame, *now)
        } else {
            exact
        };
        Tables { exact, for_routes, sipp: &mut self.sipp }
    }

    /// So many copies, for threads. Once they are [given back](Self::take_back), they too last to the next job.
    pub(crate) fn lend_copies(&mut self, count: usize) -> Vec<Self> {
        let mut copies = std::mem::take(&mut self.copies);
        copies.resize_with(count.max(copies.len()), || self.clone());
        self.copies = copies.split_off(count);
        copies.iter_mut().for_each(|copy| copy.now = self.now);
        copies
    }

    pub(crate) fn take_back(&mut self, copies: Vec<Self>) {
        self.copies.splice(..0, copies);
    }
}

impl Table {
    /// The table, once it holds these claims and no others: their `sketches`, or their tracks.
    fn holding(
        &mut self,
        claims: &[Arc<Claim>],
        sketches: bool,
        frame: &Frame,
        now: f64,
    ) -> &ReservationTable {
        (claims.len()..self.claims.len()).for_each(|owner| self.reservations.release(owner));
        self.claims.resize_with(claims.len(), Claim::nothing);
        for (owner, (held, claim)) in self.claims.iter_mut().zip(claims).enumerate() {
            if !Arc::ptr_eq(held, claim) {
                self.reservations.release(owner);
                self.reservations.reserve(owner, claim.legs(now, sketches).map(|leg| frame.local_leg(leg)));
                self.reservations
                    .set_outlines(owner, if sketches { Vec::new() } else { claim.outlines(now) });
                *held = Arc::clone(claim);
            }
        }
        &self.reservations
    }
}

/// The clearances at which the robots with outlines need the map's free space, the least first.
fn narrow_clearances(floors: &Floors, schedule: &Schedule) -> Vec<f64> {
    let vehicles = schedule.agents.iter().filter(|_| floors.map().is_some()).map(|it| &it.vehicle);
    let mut clearances: Vec<f64> = vehicles.filter_map(|it| Floors::narrow_clearance(it)).collect();
    clearances.sort_unstable_by(f64::total_cmp);
    clearances.dedup();
    clearances
}

fn robots_of(schedule: &Schedule) -> (usize, f64) {
    (schedule.agents.len(), schedule.agents.iter().map(|it| it.vehicle.radius).fold(0.0, f64::max))
}
