//! The reservation table that lasts, and the searches for one robot that run on it.

use std::fmt;
use std::sync::Arc;

use super::claim::Claim;
use super::heuristics::Heuristics;
use super::request::Journey;
use super::terms::Terms;
use super::tuning::table::{EXACT_STEPS, FEW, HEURISTIC_WEIGHT, LATE_GUIDE, LIFETIME, OUTLINE};
use super::tuning::{guidance, window};
use super::{Floors, Schedule, Vehicle};
use crate::coordination::instance::localise;
use crate::geometry::{Body, FreeSpace, Point, Trajectory, Waypoint, tolerance};
use crate::low_level::{
    self, Budget, Distances, Drive, ExactSearch, Guidance, Lattice, Query, ReservationTable, Sipp, Stop,
    Traffic, Trip, Window,
};
use crate::problem::{Settings, Solver};

/// Which searches a robot is given.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    /// Whether the roadmap always goes first. Its routes wait as late as they can, which leaves others most room.
    pub eager: bool,
    /// Whether the exact search is tried where the roadmap has failed.
    pub thorough: bool,
    /// An arrival after this time is of no use.
    pub latest: f64,
}

/// A claim, with its tracks in the table's coordinates.
#[derive(Clone)]
struct IndexedClaim {
    claim: Arc<Claim>,
    tracks: Vec<Trajectory>,
    /// The same through fewer waypoints, if any robot has a base.
    outlines: Vec<Trajectory>,
}

/// A [`ReservationTable`] that follows a schedule, and changes only where the schedule has.
///
/// The solvers work near the origin of space and time, where rounding is small. This is where coordinates change.
pub struct LiveTable {
    floors: Floors,
    /// Each of them in the table's coordinates, which begin at `origin` and `epoch`.
    spaces: Vec<FreeSpace>,
    origin: Point,
    epoch: f64,
    /// The largest robot that the reservation table is made for.
    radius: f64,
    heuristics: Arc<Heuristics>,
    reservations: ReservationTable,
    /// The same with outlines in place of tracks, if any robot has a base. A base's route is only a guide for its
    /// curves, and is found far sooner among these.
    outlined: Option<ReservationTable>,
    entries: Vec<IndexedClaim>,
    search: Sipp,
    /// Reservations are entered from this time on.
    now: f64,
    /// The tables of the threads, while none has them.
    copies: Vec<Self>,
}

impl fmt::Debug for LiveTable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("LiveTable").field("entries", &self.entries.len()).finish_non_exhaustive()
    }
}

impl LiveTable {
    /// The `old` table if it still suits this floor and these robots, and otherwise a new one.
    pub fn renewed(old: Option<Self>, floors: &Floors, schedule: &Schedule, now: f64) -> Self {
        let radius = schedule.agents.iter().map(|it| it.vehicle.radius).fold(0.0, f64::max);
        let has_bases = schedule.agents.iter().any(|it| it.vehicle.base.is_some());
        let suits = |old: &Self| {
            old.floors == *floors
                && (old.radius, old.outlined.is_some()) == (radius, has_bases)
                && (old.now..old.epoch + LIFETIME).contains(&now)
        };
        if let Some(old) = old.filter(suits) {
            return Self { now, ..old };
        }
        let (origin, space) = localise(floors.of(0.0), None);
        let spaces: Vec<FreeSpace> = floors.spaces().map(|it| localise(it, Some(origin)).1).collect();
        let trip = |agent: &super::Agent| Trip {
            space: space.clone(),
            start: Waypoint::new(0.0, agent.trajectory.last().position - origin),
            goal: agent.target.position - origin,
            radius: agent.vehicle.radius,
            velocity: agent.vehicle.velocity,
            horizon: f64::INFINITY,
            drive: None,
        };
        let trips: Vec<Trip> = schedule.agents.iter().map(trip).collect();
        let lattice = Lattice::for_team(&trips);
        let passing = |it: &Trip| schedule.spacing.headway + 2.0 * it.radius / it.velocity.top_speed();
        let passing = trips.iter().map(passing).sum::<f64>() / trips.len().max(1) as f64;
        let guidance = Guidance::new(space.bounds(), &lattice, passing);
        Self {
            floors: floors.clone(),
            heuristics: Arc::new(Heuristics::new(floors, &spaces, lattice, guidance)),
            copies: Vec::new(),
            reservations: ReservationTable::new(&trips, &lattice),
            outlined: has_bases.then(|| ReservationTable::new(&trips, &lattice)),
            entries: Vec::new(),
            search: Sipp::default(),
            epoch: now.floor(),
            spaces,
            origin,
            radius,
            now,
        }
    }

    /// The free space of a robot with this radius.
    pub fn floor(&self, radius: f64) -> &FreeSpace {
        self.floors.of(radius)
    }

    /// So many tables on the same floor, for threads. They too last from one replan to the next.
    pub(super) fn lend_copies(&mut self, count: usize) -> Vec<Self> {
        let mut copies = std::mem::take(&mut self.copies);
        copies.resize_with(count.max(copies.len()), || Self {
            floors: self.floors.clone(),
            spaces: self.spaces.clone(),
            heuristics: Arc::clone(&self.heuristics),
            reservations: self.reservations.clone(),
            outlined: self.outlined.clone(),
            entries: self.entries.clone(),
            search: Sipp::default(),
            copies: Vec::new(),
            ..*self
        });
        self.copies = copies.split_off(count);
        copies.iter_mut().for_each(|copy| copy.now = self.now);
        copies
    }

    pub(super) fn take_back_copies(&mut self, copies: Vec<Self>) {
        self.copies.splice(..0, copies);
    }

    /// Learns the flow of traffic from what the robots are about to do. New routes are guided by it.
    pub fn observe_traffic(&self, schedule: &Schedule) {
        let moves = schedule.agents.iter().flat_map(|agent| {
            let next = agent.trajectory.since(self.now).until(self.now + guidance::PERIOD);
            let next = next.shifted(0.0, -self.origin);
            next.segments().map(|(from, to)| (from.position, to.position)).collect::<Vec<_>>()
        });
        self.heuristics.observe(self.now, moves);
    }

    /// Makes the table hold these claims and no others.
    pub(super) fn enter(&mut self, claims: &[Arc<Claim>]) {
        for owner in 0..claims.len().max(self.entries.len()) {
            if claims
                .get(owner)
                .zip(self.entries.get(owner))
                .is_some_and(|(new, old)| Arc::ptr_eq(new, &old.claim))
            {
                continue;
            }
            let entry = self.entry(claims.get(owner).map_or_else(Claim::nothing, Arc::clone));
            let tables = [Some(&mut self.reservations), self.outlined.as_mut()].into_iter().flatten();
            for (reservations, tracks) in tables.zip([&entry.tracks, &entry.outlines]) {
                reservations.release(owner);
                entry
                    .bodies(tracks, self.epoch)
                    .for_each(|it| reservations.reserve(Some(owner), &it, self.now - self.epoch));
            }
            match self.entries.get_mut(owner) {
                Some(old) => *old = entry,
                None => self.entries.push(entry),
            }
        }
        self.entries.truncate(claims.len());
    }

    fn entry(&self, claim: Arc<Claim>) -> IndexedClaim {
        let tracks: Vec<_> =
            claim.parts.iter().map(|it| it.track.shifted(-self.epoch, -self.origin)).collect();
        let outlines =
            claim.parts.iter().zip(&tracks).map(|(part, track)| track.simplified(OUTLINE * part.radius));
        let outlines = self.outlined.as_ref().map_or_else(Vec::new, |_| outlines.collect());
        IndexedClaim { claim, tracks, outlines }
    }

    /// The robot's earliest trajectory among the reservations.
    pub(super) fn solve(
        &mut self,
        journey: &Journey,
        settings: &Settings,
        Effort { eager, thorough, latest }: Effort,
        budget: &mut Budget,
    ) -> Result<Trajectory, Stop> {
        let trip = Trip { horizon: latest - self.epoch, ..self.trip(journey) };
        let few = || self.bodies(&trip).nth(FEW).is_none();
        let mut routed = false;
        let mut on_roadmap = |this: &mut Self, budget: &mut Budget| match this.on_roadmap(
            &journey.vehicle,
            &trip,
            &mut routed,
            budget,
        ) {
            Err(Stop::NoPath) if thorough && this.heuristics.widen(&journey.vehicle, &trip) => {
                this.on_roadmap(&journey.vehicle, &trip, &mut routed, budget)
            }
            found => found,
        };
        let found = if settings.solver == Solver::Relaxation {
            self.exactly(&trip, settings, budget)
        } else if trip.drive.is_none() && !eager && few() {
            match budget.within(EXACT_STEPS.0, |budget| self.exactly(&trip, settings, budget)) {
                Err(Stop::OutOfTime) => Err(Stop::OutOfTime),
                exact => exact.or_else(|_| on_roadmap(self, budget)),
            }
        } else {
            match on_roadmap(self, budget) {
                // A base that had a route and could not drive it has no use for one through narrower gaps.
                Err(Stop::NoPath) if thorough && !routed => {
                    budget.within(EXACT_STEPS.1, |budget| self.exactly(&trip, settings, budget))
                }
                found => found,
            }
        };
        found.map(|local| local.shifted(self.epoch, self.origin))
    }

    /// About when the robot would arrive with the floor to itself, if walls let it.
    pub(super) fn soonest(&mut self, journey: &Journey) -> Option<f64> {
        let route = self.unhindered(journey)?;
        Some(route.last().time + journey.time_at_the_ends(&route))
    }

    /// The robot's velocity-only route with the floor to itself, if walls let it through.
    pub(super) fn unhindered(&mut self, journey: &Journey) -> Option<Trajectory> {
        let trip = self.trip(journey);
        let route = |it: &Distances| it.duration().is_finite().then(|| it.unhindered(&trip));
        Some(self.heuristics.with(&journey.vehicle, &trip, route)??.shifted(self.epoch, self.origin))
    }

    /// About how long a journey takes among walls alone, its surcharge included. It is infinite if there is no way.
    pub(super) fn time_to_go(&self, journey: &Journey) -> f64 {
        self.heuristics
            .with(&journey.vehicle, &self.trip(journey), Distances::duration)
            .unwrap_or(f64::INFINITY)
    }

    /// What a journey's guidance charges for a trajectory, from the journey's start on.
    pub(super) fn surcharge(&self, journey: &Journey, trajectory: &Trajectory) -> f64 {
        let rest = trajectory.since(journey.start.time).shifted(0.0, -self.origin);
        let sum = |it: &Distances| rest.segments().map(|(a, b)| it.surcharge(a.position, b.position)).sum();
        self.heuristics.with(&journey.vehicle, &self.trip(journey), sum).unwrap_or(0.0)
    }

    /// What it costs a robot to wait at the start of its journey. Its own claim must not be in the table.
    pub(super) fn place_cost(&self, journey: &Journey, terms: &Terms) -> f64 {
        let trip = self.trip(journey);
        let cost =
            |roadmap: &Arc<_>| terms.place_cost(trip.start.position, &trip, roadmap, &self.reservations);
        self.heuristics.roadmap(&trip).map_or(0.0, cost)
    }

    /// A velocity-only route to the target or to a waiting place, whichever promises the earlier arrival.
    pub(super) fn windowed(
        &mut self,
        journey: &Journey,
        terms: &Terms,
        budget: &mut Budget,
    ) -> Option<Trajectory> {
        let trip = self.trip(journey);
        let roadmap = self.heuristics.roadmap(&trip)?;
        let reservations = trip.drive.and(self.outlined.as_ref()).unwrap_or(&self.reservations);
        let window = Window {
            end: terms.window_end - self.epoch,
            penalty: terms.penalty,
            bound: terms.bound - self.epoch,
            may_arrive: !terms.queued,
            place_cost: &|place| terms.place_cost(place, &trip, roadmap, &self.reservations),
        };
        let found = self.heuristics.with(&journey.vehicle, &trip, |distances| {
            let query = Query {
                penalties: Some(&terms.preemption),
                delays_after: f64::INFINITY,
                solid_until: terms.solid_until - self.epoch,
                window: Some(window),
                ..Query::new(&trip, distances, reservations, window::HEURISTIC_WEIGHT)
            };
            self.search.solve(&query, budget).ok()
        });
        Some(found??.shifted(self.epoch, self.origin))
    }

    /// A velocity-only route that may pass through parked robots, each at its penalty in seconds.
    pub(super) fn through_parked(
        &mut self,
        journey: &Journey,
        penalties: &[f64],
        budget: &mut Budget,
    ) -> Option<Trajectory> {
        let trip = Trip { drive: None, ..self.trip(journey) };
        let reservations = self.outlined.as_ref().unwrap_or(&self.reservations);
        let found = self.heuristics.with(&journey.vehicle, &trip, |distances| {
            let query = Query {
                penalties: Some(penalties),
                delays_after: trip.start.time,
                ..Query::new(&trip, distances, reservations, HEURISTIC_WEIGHT)
            };
            self.search.solve(&query, budget).ok()
        });
        Some(found??.shifted(self.epoch, self.origin))
    }

    fn trip(&self, Journey { vehicle, start, heading, motion, target }: &Journey) -> Trip {
        let space = &self.spaces[self.floors.index(vehicle.radius)];
        // An end that was read off an earlier plan may be outside a wall by a rounding error.
        let inside =
            |end: Point| space.nearest(end - self.origin, tolerance::SPLICE).unwrap_or(end - self.origin);
        let drive = |base| Drive {
            base,
            start_heading: *heading,
            start_motion: *motion,
            goal_heading: target.heading,
        };
        Trip {
            space: space.clone(),
            start: Waypoint::new(start.time - self.epoch, inside(start.position)),
            goal: inside(target.position),
            radius: vehicle.radius,
            velocity: vehicle.velocity,
            horizon: f64::INFINITY,
            drive: vehicle.base.map(drive),
        }
    }

    /// The reservations that a trip's velocity-only route must keep clear of.
    fn bodies<'a>(&'a self, trip: &'a Trip) -> impl Iterator<Item = Body<'a>> {
        let tracks =
            |entry: &'a IndexedClaim| if trip.drive.is_some() { &entry.outlines } else { &entry.tracks };
        let bodies = self.entries.iter().flat_map(move |it| it.bodies(tracks(it), self.epoch));
        bodies.filter(|it| it.present.end > trip.start.time)
    }

    /// Safe-interval path planning (SIPP) on the roadmap. It notes whether any velocity-only route was found.
    fn on_roadmap(
        &mut self,
        vehicle: &Arc<Vehicle>,
        trip: &Trip,
        routed: &mut bool,
        budget: &mut Budget,
    ) -> Result<Trajectory, Stop> {
        let reservations = trip.drive.and(self.outlined.as_ref()).unwrap_or(&self.reservations);
        let mut route = |distances: &Distances, slowed: &Trip, budget: &mut Budget| {
            let heuristic_weight = HEURISTIC_WEIGHT * trip.velocity.top_speed() / slowed.velocity.top_speed();
            let horizon = trip.start.time + (trip.horizon - trip.start.time) * LATE_GUIDE;
            let slowed = &Trip {
                horizon: if trip.drive.is_some() { horizon } else { trip.horizon },
                ..slowed.clone()
            };
            self.search
                .solve(&Query::new(slowed, distances, reservations, heuristic_weight), budget)
                .inspect(|_| *routed = true)
        };
        let found = self.heuristics.with(vehicle, trip, |distances| {
            low_level::drive(
                trip,
                &self.reservations,
                |slowed, budget| route(distances, slowed, budget),
                budget,
            )
        });
        found.unwrap_or(Err(Stop::NoPath))
    }

    /// The configured solver on the graph of convex sets, which finds the gaps that the roadmap is too coarse for.
    fn exactly(&self, trip: &Trip, settings: &Settings, budget: &mut Budget) -> Result<Trajectory, Stop> {
        let route = |traffic: &Traffic, budget: &mut Budget| match settings.solver {
            Solver::Search => ExactSearch::new(traffic.trip, settings.disc_sides).solve(traffic, budget),
            Solver::Relaxation => {
                low_level::relax(traffic, settings.disc_sides, settings.seed, budget).map(|it| it.trajectory)
            }
        };
        let bodies: Vec<Body> = self.bodies(trip).collect();
        if trip.drive.is_none() {
            let traffic = Traffic::new(trip, &bodies);
            let found = route(&traffic, budget)?;
            // Under bounds on the axes the search's arrival stands, so that it does not depend on ties.
            let not_before = trip.velocity.max_speed().map_or(found.last().time, |_| 0.0);
            return Ok(low_level::smooth(&found, &traffic, not_before, budget).unwrap_or(found));
        }
        low_level::drive(
            trip,
            &self.reservations,
            |trip, budget| route(&Traffic::new(trip, &bodies), budget),
            budget,
        )
    }
}

impl IndexedClaim {
    fn bodies<'a>(&'a self, tracks: &'a [Trajectory], epoch: f64) -> impl Iterator<Item = Body<'a>> {
        self.claim.parts.iter().zip(tracks).map(move |(part, track)| Body {
            track,
            radius: part.radius,
            present: part.present.start - epoch..part.present.end - epoch,
        })
    }
}
