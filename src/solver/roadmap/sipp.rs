//! Safe-interval path planning (SIPP; Phillips and Likhachev, 2011) on a roadmap, at any angle as in AA-SIPP
//! (arXiv 1703.04159).
//!
//! A state is a vertex and a time during which a robot can stand there. A move is checked only when the
//! search comes to take it: first as a straight line from the last turn, then as a link, after the
//! least wait that makes it safe. A robot with a base also pauses at each corner, for as long as the corner
//! will cost it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{ControlFlow, Range};

use smallvec::SmallVec;

use super::passing::last_unsafe_departure;
use super::reservation_table::ReservedLeg;
use super::{Distances, ReservationTable};
use crate::geometry::{Leg, Point, Trajectory, Waypoint, tolerance};
use crate::solver::tuning::sipp::TRUSTED_SHARE;
use crate::solver::{Budget, Cornering, Stop, Trip};

/// Discs may overlap by this much, so that a departure computed for touching counts as clear.
const FORGIVEN: f64 = tolerance::CONFLICT / 2.0;

/// One robot's problem on a roadmap.
pub(crate) struct Query<'a> {
    pub trip: &'a Trip,
    pub distances: &'a Distances,
    pub reservations: &'a ReservationTable,
    /// The weight of the heuristic, as in weighted A*: at least 1. More is quicker, and may arrive later.
    pub heuristic_weight: f64,
    /// For each robot, the seconds that it is worth to pass through its goal after it has parked there,
    /// on top of the time by which that delays it. With no penalty or an infinite one, it is as solid as a wall.
    pub penalties: Option<&'a [f64]>,
    /// A robot that is parked by this time has no trip to be delayed, so its penalty is all that it costs.
    pub delays_after: f64,
}

/// A time during which a robot can stand at a vertex.
#[derive(Clone, Copy, Debug)]
struct Interval {
    vertex: u32,
    opens: f64,
    closes: f64,
    /// The arrival, with penalties, of the step that has reached it.
    reached: f64,
}

/// A safe straight move into an interval.
#[derive(Clone, Copy, Debug)]
struct Step {
    interval: u32,
    /// The step from whose end it sets out; the first step names itself.
    after: u32,
    departure: f64,
    arrival: f64,
    /// The part of the time before its departure that is lost in the corner.
    pause: f64,
    /// The penalties paid so far, and the robot for which the last one was.
    penalty: f64,
    preempted: Option<usize>,
}

/// A step that is hoped for, or that is `certain`.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    step: Step,
    certain: bool,
}

/// The search, with room to work in that is kept from one query to the next.
#[derive(Debug, Default)]
pub(crate) struct Sipp {
    /// For each vertex, its place in `intervals` once they have been worked out.
    known: Vec<Option<Range<u32>>>,
    intervals: Vec<Interval>,
    steps: Vec<Step>,
    candidates: Vec<Candidate>,
    queue: BinaryHeap<Reverse<u64>>,
    /// When the goal's last interval opens.
    goal_frees: f64,
    cornering: Cornering,
}

impl Sipp {
    /// A trajectory that keeps clear of the reservation table, but for parked robots whose penalties it pays.
    pub fn solve(&mut self, query: &Query, budget: &mut Budget) -> Result<Trajectory, Stop> {
        let (trip, distances) = (query.trip, query.distances);
        self.known.clear();
        self.known.resize(distances.goal() as usize + 1, None);
        self.intervals.clear();
        self.steps.clear();
        self.candidates.clear();
        self.queue.clear();
        self.cornering = Cornering::of(trip);

        let arrived = self.intervals_at(query, distances.goal()).last().ok_or(Stop::NoPath)?;
        let first = self.intervals_at(query, distances.start()).next().ok_or(Stop::NoPath)?;
        let (now, stay) = (trip.start.time, self.intervals[arrived as usize]);
        self.goal_frees = stay.opens;
        if stay.closes.is_finite()
            || stay.opens > trip.horizon
            || self.intervals[first as usize].opens > now
            || distances.duration().is_infinite()
        {
            return Err(Stop::NoPath);
        }
        self.take(
            query,
            Step {
                interval: first,
                after: 0,
                departure: now,
                arrival: now,
                pause: 0.0,
                penalty: 0.0,
                preempted: None,
            },
        );
        while let Some(Reverse(key)) = self.queue.pop() {
            let Candidate { step: hoped, certain } = self.candidates[key as u32 as usize];
            if !self.improves(query, &hoped) {
                continue;
            }
            budget.step()?;
            let Some(step) = (if certain { Some(hoped) } else { self.confirm(query, &hoped) }) else {
                continue;
            };
            if self.queue.peek().is_some_and(|next| self.key(query, &step) >> 32 > next.0 >> 32) {
                self.propose(query, Candidate { step, certain: true });
            } else if step.interval == arrived && step.arrival <= trip.horizon {
                return Ok(self.trace_back(query, step));
            } else if self.improves(query, &step) {
                self.take(query, step);
            }
        }
        Err(Stop::NoPath)
    }

    /// Whether a step reaches its interval first, or so much earlier that it is worth going on from there again.
    #[inline]
    fn improves(&self, query: &Query, step: &Step) -> bool {
        let worthwhile = query.distances.roadmap.spacing / query.trip.velocity.top_speed();
        let reached = self.intervals[step.interval as usize].reached;
        reached.is_infinite() || step.arrival + step.penalty < reached - worthwhile
    }

    /// The place in the queue: by the arrival that a step promises, in the high bits.
    #[inline]
    fn key(&self, query: &Query, step: &Step) -> u64 {
        let vertex = self.intervals[step.interval as usize].vertex;
        let mut to_go = f64::from(query.distances.onward(vertex).time);
        if !self.cornering.is_free() {
            to_go += query.distances.corner(query.way(self.vertex_after(step.after), vertex), vertex);
        }
        let promise = (step.arrival + to_go).max(self.goal_frees)
            + (query.heuristic_weight - 1.0) * to_go
            + step.penalty;
        u64::from(((promise - query.trip.start.time) as f32).to_bits()) << 32
    }

    #[inline]
    fn propose(&mut self, query: &Query, candidate: Candidate) {
        self.queue.push(Reverse(self.key(query, &candidate.step) | self.candidates.len() as u64));
        self.candidates.push(candidate);
    }

    /// Makes a step, and proposes those that may follow it: to each neighbour, and straight on to the goal.
    fn take(&mut self, query: &Query, step: Step) {
        let distances = query.distances;
        let after = self.steps.len() as u32;
        self.steps.push(step);
        self.intervals[step.interval as usize].reached = step.arrival + step.penalty;
        let Interval { vertex, closes, .. } = self.intervals[step.interval as usize];
        let turn = self.vertex_after(step.after);
        let (links, via) = (distances.links(vertex), distances.onward(vertex).via);
        let beside_goal = via != distances.goal() && distances.links(distances.goal()).contains(&vertex);
        let far = (via != vertex && !links.contains(&via)).then_some(via);
        for next in links.iter().copied().chain(far).chain(beside_goal.then_some(distances.goal())) {
            let duration = query.travel_time(vertex, next);
            let to_go = f64::from(distances.onward(next).time);
            let soonest = step.departure + query.travel_time(turn, next);
            if (duration + to_go).is_infinite() || soonest + TRUSTED_SHARE * to_go > query.trip.horizon {
                continue;
            }
            for interval in self.intervals_at(query, next) {
                let target = self.intervals[interval as usize];
                if target.opens > closes + duration {
                    break;
                }
                let hoped = Step { interval, after, arrival: soonest.max(target.opens), ..step };
                if hoped.arrival <= target.closes && self.improves(query, &hoped) {
                    self.propose(query, Candidate { step: hoped, certain: false });
                }
            }
        }
    }

    /// The safe step that comes nearest to one that was hoped for.
    fn confirm(&self, query: &Query, hoped: &Step) -> Option<Step> {
        let last = &self.steps[hoped.after as usize];
        let (turn, here) = (self.vertex_after(last.after), self.vertex_after(hoped.after));
        let next = self.intervals[hoped.interval as usize].vertex;
        if last.after != hoped.after
            && query.distances.in_sight(query.trip, turn, next)
            && let Some(shortcut) =
                self.move_after(query, last.after, hoped.interval, last.departure - last.pause, false)
        {
            return Some(shortcut);
        }
        let linked =
            query.distances.links(here).contains(&next) || query.distances.links(next).contains(&here);
        if !linked && !query.distances.in_sight(query.trip, here, next) {
            return None;
        }
        self.move_after(query, hoped.after, hoped.interval, last.arrival, linked)
    }

    /// The straight move from the end of a step into an interval that sets out once the robot is `ready` and has
    /// turned, or as soon after that as the interval is open. If it is `patient`, it also waits for whatever is in its way.
    fn move_after(
        &self,
        query: &Query,
        after: u32,
        interval: u32,
        ready: f64,
        patient: bool,
    ) -> Option<Step> {
        let last = &self.steps[after as usize];
        let (source, target) = (&self.intervals[last.interval as usize], &self.intervals[interval as usize]);
        let [from, to] = [source.vertex, target.vertex].map(|vertex| query.distances.vertex(vertex).position);
        let duration = query.trip.velocity.travel_time(to - from);
        let pause = if self.cornering.is_free() {
            0.0
        } else if after == 0 {
            let entry = query.trip.drive.map(|drive| drive.start_motion.velocity).unwrap_or_default();
            self.cornering.loss(entry, to - from) * entry.norm() / query.trip.velocity.top_speed()
        } else {
            self.cornering.loss(query.way(self.vertex_after(last.after), source.vertex), to - from)
        };
        let mut departure = (ready + pause).max(target.opens - duration);
        while departure <= source.closes && departure + duration <= target.closes && departure.is_finite() {
            let arrival = departure + duration;
            let own =
                Leg::between(Waypoint::new(departure, from), Waypoint::new(arrival, to), query.trip.radius);
            let mut step = Step { interval, after, departure, arrival, pause, ..*last };
            let blocker = query.reservations.along(&own, |entry| {
                if own.comes_within(&entry.leg, -FORGIVEN) {
                    match query.penalty(entry) {
                        Some(_) if step.preempted == entry.robot => {}
                        Some(penalty) if patient => {
                            let parks = entry.leg.start;
                            let delay = if parks > query.delays_after { arrival - parks } else { 0.0 };
                            step.penalty += penalty + delay.max(0.0);
                            step.preempted = entry.robot;
                        }
                        _ => return ControlFlow::Break(entry.leg),
                    }
                }
                ControlFlow::Continue(())
            });
            match blocker {
                ControlFlow::Continue(()) => return Some(step),
                ControlFlow::Break(leg) if patient => {
                    departure = last_unsafe_departure(&own, &leg).max(departure) + tolerance::TIE;
                }
                ControlFlow::Break(_) => break,
            }
        }
        None
    }

    /// The safe intervals of a vertex, in order of time.
    fn intervals_at(&mut self, query: &Query, vertex: u32) -> Range<u32> {
        if let Some(known) = &self.known[vertex as usize] {
            return known.clone();
        }
        let position = query.distances.vertex(vertex).position;
        let mut covered: SmallVec<[(f64, f64); 32]> = SmallVec::new();
        for entry in query.reservations.around(position) {
            if let Some(time) =
                entry.leg.covers(position, entry.leg.radius + query.trip.radius - FORGIVEN / 2.0)
                && time.1 > query.trip.start.time
                && query.penalty(entry).is_none()
            {
                covered.push(time);
            }
        }
        covered.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        covered.push((f64::INFINITY, f64::INFINITY));
        let first = self.intervals.len() as u32;
        let mut opens = query.trip.start.time;
        for (closes, reopens) in covered {
            // A robot that starts in contact has an instant in which to set out.
            if opens < closes || (opens == closes && opens == query.trip.start.time) {
                self.intervals.push(Interval { vertex, opens, closes, reached: f64::INFINITY });
            }
            opens = opens.max(reopens);
        }
        self.known[vertex as usize].insert(first..self.intervals.len() as u32).clone()
    }

    #[inline]
    fn vertex_after(&self, step: u32) -> u32 {
        self.intervals[self.steps[step as usize].interval as usize].vertex
    }

    fn trace_back(&self, query: &Query, last: Step) -> Trajectory {
        let position =
            |interval: u32| query.distances.vertex(self.intervals[interval as usize].vertex).position;
        let mut waypoints = Vec::new();
        let mut step = last;
        loop {
            let before = self.steps[step.after as usize];
            waypoints.push(Waypoint::new(step.arrival, position(step.interval)));
            waypoints.push(Waypoint::new(step.departure, position(before.interval)));
            if step.after == 0 {
                return Trajectory::through(query.trip.start, waypoints.into_iter().rev());
            }
            step = before;
        }
    }
}

impl<'a> Query<'a> {
    /// A query in which no robot can be passed through.
    pub fn new(
        trip: &'a Trip,
        distances: &'a Distances,
        reservations: &'a ReservationTable,
        heuristic_weight: f64,
    ) -> Self {
        Self {
            trip,
            distances,
            reservations,
            heuristic_weight,
            penalties: None,
            delays_after: f64::NEG_INFINITY,
        }
    }

    #[inline]
    fn travel_time(&self, from: u32, to: u32) -> f64 {
        self.trip.velocity.travel_time(self.way(from, to))
    }

    #[inline]
    fn way(&self, from: u32, to: u32) -> Point {
        self.distances.vertex(to).position - self.distances.vertex(from).position
    }

    /// What it costs to pass through an entry, if that is allowed.
    #[inline]
    fn penalty(&self, entry: &ReservedLeg) -> Option<f64> {
        entry
            .leg
            .end
            .is_infinite()
            .then(|| Some(self.penalties?[entry.robot?]))
            .flatten()
            .filter(|it| it.is_finite())
    }
}
