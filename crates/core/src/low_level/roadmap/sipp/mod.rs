//! Safe-interval path planning (SIPP; Phillips and Likhachev, 2011) on a roadmap, at any angle as in AA-SIPP
//! (arXiv 1703.04159).
//!
//! A state is a vertex and a time during which a robot can stand there. A move is checked only when the
//! search comes to take it: first as a straight line from the last turn, then as a link, after the
//! least wait that makes it safe. The guide for a base also pauses at each corner, for as long as the corner
//! will cost it. Given a lead-in, the search finds no guide but the [very moves](driven) that the base drives.
//!
//! With a [`Window`], the search may also end short of the goal, wherever the robot can stay.

mod driven;
mod query;
mod straight;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use driven::Driven;
use query::FORGIVEN;
pub(super) use query::Query;
pub(crate) use query::{SippTerms, Window};
use smallvec::SmallVec;

use crate::geometry::Trajectory;
use crate::low_level::manoeuvres::Corner;
use crate::low_level::tuning::manoeuvres::{EXTRA_STEPS, SLOW_SHORTCUT};
use crate::low_level::tuning::sipp::TRUSTED_SHARE;
use crate::low_level::{Budget, Cornering, Stop};
use crate::sorting::sort_intervals;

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
    /// How a base takes that corner, if the search is for what it drives.
    corner: Corner,
    /// The penalties paid so far, and the robot for which the last one was.
    penalty: f64,
    preempted: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
struct Candidate {
    step: Step,
    stage: Stage,
}

/// How much is known of a candidate. Each stage is worked out only when the search comes to it.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    /// Its move has not been checked.
    Unchecked,
    /// Its move is safe.
    Certain,
    /// It has been taken, and the route could end there.
    Waiting,
    /// The same, with the cost of the place counted.
    Priced,
}

/// The search, with room to work in that is kept from one query to the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sipp {
    /// For each vertex, its place in `intervals` once they have been worked out.
    known: Vec<Option<Range<u32>>>,
    intervals: Vec<Interval>,
    steps: Vec<Step>,
    candidates: Vec<Candidate>,
    queue: BinaryHeap<Reverse<u64>>,
    /// When the goal's last interval opens.
    goal_frees: f64,
    /// What the guidance adds to the time to go from the start. That is a cost, and does not make the robot late.
    surcharge: f64,
    cornering: Cornering,
}

impl Sipp {
    /// A trajectory that keeps clear of the reservation table, but for parked robots whose penalties it pays.
    pub(super) fn solve(&mut self, query: &Query, budget: &mut Budget) -> Result<Trajectory, Stop> {
        let (trip, distances) = (query.trip, query.distances);
        self.known.clear();
        self.known.resize(distances.goal() as usize + 1, None);
        self.intervals.clear();
        self.steps.clear();
        self.candidates.clear();
        self.queue.clear();
        self.cornering = Cornering::of(trip);

        let now = trip.start.time;
        let is_lasting = |it: &Interval| it.closes.is_infinite() && it.opens <= trip.horizon;
        let arrived = self.intervals_at(query, distances.goal()).last().filter(|&it| {
            is_lasting(&self.intervals[it as usize])
                && query.terms.window.is_none_or(|window| window.may_arrive)
        });
        let first = self.intervals_at(query, distances.start()).next().ok_or(Stop::NoPath)?;
        self.goal_frees = arrived.map_or(now, |it| self.intervals[it as usize].opens);
        if (arrived.is_none() && query.terms.window.is_none())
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
                corner: Corner::default(),
                penalty: 0.0,
                preempted: None,
            },
        );
        if self.driven(query).is_some_and(|it| !it.can_begin()) {
            return Err(Stop::NoPath);
        }
        let mut stop = Stop::NoPath;
        self.surcharge = match trip.horizon.is_finite() {
            true => query.distances.surcharge_of(&query.distances.unhindered(trip)),
            false => 0.0,
        };
        let stopping = query.terms.lead_in.map_or(0.0, |it| it.manoeuvres.stopping_loss());
        let bound = query.terms.window.map_or(f32::INFINITY, |window| (window.bound - stopping - now) as f32);
        while let Some(Reverse(key)) =
            self.queue.pop().filter(|it| f32::from_bits((it.0 >> 32) as u32) <= bound)
        {
            let Candidate { step: unchecked, stage } = self.candidates[key as u32 as usize];
            match (stage, query.terms.window) {
                (Stage::Waiting, Some(window)) => {
                    let place = distances.vertex(self.intervals[unchecked.interval as usize].vertex).position;
                    let step = Step { penalty: unchecked.penalty + (window.place_cost)(place), ..unchecked };
                    self.propose(query, Candidate { step, stage: Stage::Priced });
                    continue;
                }
                (Stage::Priced, _) => match self.route_ending_with(query, unchecked) {
                    Some(route) => return Ok(route),
                    None => continue,
                },
                _ if stop != Stop::NoPath || !self.improves(query, &unchecked) => continue,
                _ => {}
            }
            if query.terms.lead_in.is_some() {
                budget.note_work(EXTRA_STEPS);
            }
            match budget.step() {
                // The best of the waiting places that it has reached will do.
                Err(end) if query.terms.window.is_some() => stop = end,
                other => other?,
            }
            let Some(step) =
                (if stage == Stage::Certain { Some(unchecked) } else { self.confirm(query, &unchecked) })
            else {
                continue;
            };
            let certain = Candidate { step, stage: Stage::Certain };
            if self.queue.peek().is_some_and(|next| self.key(query, &certain) >> 32 > next.0 >> 32) {
                self.propose(query, certain);
            } else if Some(step.interval) == arrived && step.arrival <= trip.horizon {
                if let Some(route) = self.route_ending_with(query, step) {
                    return Ok(route);
                }
            } else if self.improves(query, &step) {
                self.take(query, step);
            }
        }
        Err(stop)
    }

    fn driven<'a>(&'a self, query: &'a Query) -> Option<Driven<'a>> {
        query.terms.lead_in.map(|lead_in| Driven { search: self, query, lead_in })
    }

    /// The route that ends with a step, unless a base cannot stop there.
    fn route_ending_with(&self, query: &Query, last: Step) -> Option<Trajectory> {
        match self.driven(query) {
            Some(driven) => driven.can_end_with(&last).then(|| driven.trace_back(last)),
            None => Some(self.trace_back(query, last)),
        }
    }

    /// Whether a step reaches its interval first, or so much earlier that it is worth going on from there again.
    #[inline]
    fn improves(&self, query: &Query, step: &Step) -> bool {
        let worthwhile = query.distances.roadmap.spacing / query.trip.velocity.top_speed();
        let reached = self.intervals[step.interval as usize].reached;
        reached.is_infinite() || step.arrival + step.penalty < reached - worthwhile
    }

    /// The place in the queue: by the f-value, which is the estimated arrival at the goal, in the high bits.
    #[inline]
    fn key(&self, query: &Query, Candidate { step, stage }: &Candidate) -> u64 {
        let vertex = self.intervals[step.interval as usize].vertex;
        let mut to_go = f64::from(query.distances.onward(vertex).time);
        if !self.cornering.is_free() {
            to_go += query.distances.corner(query.way(self.vertex_after(step.after), vertex), vertex);
        }
        let arrival = match (stage, &query.terms.window) {
            (Stage::Waiting | Stage::Priced, Some(window)) => {
                (step.arrival.max(window.end) + to_go).max(self.goal_frees) + window.penalty
            }
            _ => (step.arrival + to_go).max(self.goal_frees),
        };
        let f_value = arrival + (query.terms.heuristic_weight - 1.0) * to_go + step.penalty;
        u64::from(((f_value - query.trip.start.time) as f32).to_bits()) << 32
    }

    #[inline]
    fn propose(&mut self, query: &Query, candidate: Candidate) {
        self.queue.push(Reverse(self.key(query, &candidate) | self.candidates.len() as u64));
        self.candidates.push(candidate);
    }

    /// Makes a step, and proposes those that may follow it: to each neighbour, and straight on to the goal.
    fn take(&mut self, query: &Query, step: Step) {
        let distances = query.distances;
        let after = self.steps.len() as u32;
        self.steps.push(step);
        self.intervals[step.interval as usize].reached = step.arrival + step.penalty;
        let Interval { vertex, closes, .. } = self.intervals[step.interval as usize];
        if query.terms.window.is_some() && closes.is_infinite() && vertex != distances.goal() {
            self.propose(query, Candidate { step, stage: Stage::Waiting });
        }
        let turn = self.vertex_after(step.after);
        let (links, via) = (distances.links(vertex), distances.onward(vertex).via);
        let beside_goal = via != distances.goal() && distances.links(distances.goal()).contains(&vertex);
        let far = (via != vertex && !links.contains(&via)).then_some(via);
        for next in links.iter().copied().chain(far).chain(beside_goal.then_some(distances.goal())) {
            let duration = query.travel_time(vertex, next);
            let to_go = f64::from(distances.onward(next).time);
            let soonest = step.departure + query.onward_from(turn, &step, (vertex, next), duration);
            if (duration + to_go).is_infinite()
                || soonest + TRUSTED_SHARE * (to_go - self.surcharge).max(0.0) > query.trip.horizon
            {
                continue;
            }
            let penalty = step.penalty + distances.surcharge_between(vertex, next);
            for interval in self.intervals_at(query, next) {
                let target = self.intervals[interval as usize];
                if target.opens > closes + duration {
                    break;
                }
                let unchecked = Step { interval, after, arrival: soonest.max(target.opens), penalty, ..step };
                if unchecked.arrival <= target.closes && self.improves(query, &unchecked) {
                    self.propose(query, Candidate { step: unchecked, stage: Stage::Unchecked });
                }
            }
        }
    }

    /// The safe step that comes nearest to an unchecked one.
    fn confirm(&self, query: &Query, unchecked: &Step) -> Option<Step> {
        let last = &self.steps[unchecked.after as usize];
        let (turn, here) = (self.vertex_after(last.after), self.vertex_after(unchecked.after));
        let next = self.intervals[unchecked.interval as usize].vertex;
        let driven = self.driven(query);
        let make = |after: u32, ready: f64, patient: bool, may_stop: bool| match &driven {
            Some(driven) => driven.move_after(after, unchecked.interval, ready, patient, may_stop),
            None => self.move_after(query, after, unchecked.interval, ready, patient),
        };
        let may_cut = last.after != unchecked.after
            && query.distances.in_sight(query.trip, turn, next)
            && query.is_steady(turn, next)
            && query.travel_time(turn, next) <= query.by_way_of(last, query.travel_time(here, next))
            && !query.distances.is_worth_a_bend(
                turn,
                next,
                unchecked.penalty - self.steps[last.after as usize].penalty,
            );
        let ready = last.departure - last.pause;
        let shortcut = may_cut.then(|| make(last.after, ready, false, last.corner.is_a_stop())).flatten();
        // A base may have no room to roll into the straight line.
        if shortcut.is_some_and(|it| driven.is_none() || it.arrival <= unchecked.arrival + SLOW_SHORTCUT) {
            return shortcut;
        }
        let linked =
            query.distances.links(here).contains(&next) || query.distances.links(next).contains(&here);
        let may_go =
            linked || (query.distances.in_sight(query.trip, here, next) && query.is_steady(here, next));
        let direct = may_go.then(|| make(unchecked.after, last.arrival, linked, linked)).flatten();
        shortcut
            .into_iter()
            .chain(direct)
            .min_by(|a, b| (a.arrival + a.penalty).total_cmp(&(b.arrival + b.penalty)))
    }

    /// The safe intervals of a vertex, in order of time.
    fn intervals_at(&mut self, query: &Query, vertex: u32) -> Range<u32> {
        if let Some(known) = &self.known[vertex as usize] {
            return known.clone();
        }
        let position = query.distances.vertex(vertex).position;
        let mut covered: SmallVec<[(f64, f64); 32]> = SmallVec::new();
        let during = query.trip.start.time..f64::INFINITY;
        query.reservations.around((position, position), query.trip.radius, during).for_each(|entry| {
            let reach = entry.leg.radius + query.trip.radius - FORGIVEN / 2.0;
            if let Some((from, until)) = entry.leg.covers(position, reach) {
                let until = query.penalty(entry).map_or(until, |_| query.terms.solid_until);
                if until > from.max(query.trip.start.time) {
                    covered.push((from, until));
                }
            }
        });
        sort_intervals(&mut covered);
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
}
