//! Windowed planning of one robot, for those that queue and for fleets that are too busy for whole routes.
//!
//! Every trajectory ends at a place that is then reserved for good. In a busy fleet most of those places will be left
//! again within seconds, but they close the floor to a route that is planned now. So a route may end at a waiting
//! place, and is extended before the robot gets there, as in rolling-horizon collision resolution (RHCR; Li et al.,
//! arXiv 2005.07371). Routes are compared by their estimated arrivals.

mod driven;
mod preemption;
mod waiting;

use std::time::Duration;

pub use preemption::Advance;
use waiting::Waiting;

use super::Coordinator;
use super::route::{Margins, Proposal, Search};
use super::tuning::route::HEURISTIC_WEIGHT;
use super::tuning::window;
use crate::geometry::{Base, Point, Trajectory, tolerance::SPLICE};
use crate::low_level::{LeadIn, Manoeuvres, SippTerms, Trip, Window};
use crate::problem::Goal;
use crate::schedule::Method;

/// What a windowed search may do, and what it must gain.
struct WindowedSearch {
    /// Whether the robot must wait for its goal.
    queued: bool,
    /// What it costs to pre-empt the end of each robot's trajectory. It is empty if none may be.
    preemption: Vec<f64>,
    /// The search gives up once it cannot lower the robot's estimated arrival by this many seconds.
    least_gain: f64,
}

/// A route that ends at its robot's goal if it `arrives`, and at a waiting place if not.
struct Stretch {
    proposal: Proposal,
    arrives: bool,
    /// The seconds by which it lowers the robot's estimated arrival.
    gain: f64,
}

impl Coordinator<'_> {
    /// A robot's best route in the window. It has room in the schedule, but for the places that it pre-empts.
    fn windowed_route(&mut self, robot: usize, asked: WindowedSearch) -> Option<Stretch> {
        let (agent, epoch) = (self.schedule.agents[robot].clone(), self.index.frame.epoch);
        let departure = self.under_way(robot).or_else(|| self.departure(robot, true))?;
        let trip = self.trip(robot, &departure, agent.goal);
        let horizon = self.enter(robot, &trip, true, None);
        let trip = self.with_closures(trip);
        let is_driven = Manoeuvres::of(&trip).is_some() && horizon.is_infinite() && !self.prefers_st_gcs();
        // A short stretch costs a guided base a stop, and is no quicker to make drivable.
        let (setting_off, time) = match agent.vehicle.base.filter(|_| !is_driven) {
            Some(_) => (agent.vehicle.time_to_set_off(), self.time_left()),
            None => (0.0, self.time_until_hurry().max(window::HURRIED)),
        };

        let stay = self.stay.unwrap_or(f64::INFINITY).min(window::LONGEST_STAY);
        let waiting = Waiting {
            window_end: self.from + window::LENGTH + agent.vehicle.time_to_set_off(),
            penalty: window::STOPPING_SHORT + setting_off + stay / 2.0,
            queued: asked.queued,
            one_way: self.index.heuristics.one_way(),
            duration: window::WAIT + agent.stuck_for(self.from).min(window::LONGEST_WAIT),
        };
        let old = self.estimate(robot, &trip, &agent.trajectory, &waiting);
        let solid_until = self.from + self.time_to_leave(robot);
        let terms = SippTerms {
            penalties: Some(&asked.preemption),
            delays_after: f64::INFINITY,
            solid_until: solid_until - epoch,
            ..SippTerms::weighted(HEURISTIC_WEIGHT)
        };
        let roadmap = self.index.heuristics.roadmap(&trip.space, &self.budget).ok()?;
        let part = self.budget.at_most(time).at_most_steps(window::STEPS);
        let search = |this: &mut Self, trip: &Trip, lead_in: Option<&LeadIn>| {
            let terms = SippTerms { lead_in, ..terms };
            let route = this.on_roadmap(robot, trip, terms, false, |planner, exact, budget| {
                let window = Some(Window {
                    end: waiting.window_end - epoch,
                    penalty: waiting.penalty,
                    bound: old - asked.least_gain - epoch,
                    may_arrive: !waiting.queued,
                    place_cost: &|place| waiting.place_cost(place, trip, &roadmap, exact),
                });
                planner.best_route(trip, SippTerms { window, ..terms }, budget)
            });
            route.ok()
        };
        let mut proposal = self.within(part, |this| match is_driven {
            true => this.driven_route(robot, (departure, asked.least_gain.is_infinite()), search),
            false => search(this, &trip, None).map(|it| this.proposal(&departure, &it, Method::Sipp, true)),
        })?;
        let arrives = reaches(&proposal.trajectory, Goal::new(trip.goal + self.index.frame.origin));
        let is_a_guide = !is_driven && (agent.vehicle.base.is_some() || !trip.rules.are_none());
        if is_a_guide || self.prefers_st_gcs() {
            let whole =
                self.route_to_end_of(robot, (&proposal.trajectory, arrives), &asked.preemption, solid_until);
            proposal = whole.or((!is_a_guide).then_some(proposal))?;
        }
        let gain = old - self.estimate(robot, &trip, &proposal.trajectory, &waiting);
        Some(Stretch { proposal, arrives, gain })
    }

    /// The time until searches must hurry.
    fn time_until_hurry(&self) -> Duration {
        self.time_left().saturating_sub(self.hurry_at)
    }

    /// How long a robot needs to get off its place, in front of another.
    pub(super) fn time_to_leave(&self, robot: usize) -> f64 {
        let (vehicle, spacing) = (&self.schedule.agents[robot].vehicle, &self.schedule.spacing);
        spacing.start_delay + spacing.headway + vehicle.time_to_set_off() + window::GETTING_AWAY
    }

    /// How long a robot needs to make way for another. One that is driving only has to stop.
    fn time_to_make_way(&self, robot: usize) -> f64 {
        let (agent, leaving) = (&self.schedule.agents[robot], self.time_to_leave(robot));
        let braking = |base: Base| agent.vehicle.velocity.top_speed() / base.planned().max_acceleration;
        match agent.vehicle.base.filter(|_| agent.changes_route_freely) {
            Some(base) if agent.trajectory.velocity(self.from) != Point::zeros() => {
                leaving - agent.vehicle.time_to_set_off() + braking(base)
            }
            _ => leaving,
        }
    }

    /// A whole route, drivable if the robot has a base, to where a windowed `route` ends. It goes through the places
    /// that this pre-empts.
    fn route_to_end_of(
        &mut self,
        robot: usize,
        (route, arrives): (&Trajectory, bool),
        preemption: &[f64],
        solid_until: f64,
    ) -> Option<Proposal> {
        let may_preempt = |&other: &usize| preemption.get(other).is_some_and(|it| it.is_finite());
        let met = self.schedule.meetings(robot, route, self.junction(robot)).map(|it| it.other);
        let preempted: Vec<usize> = met.filter(may_preempt).collect();
        let before = self.agents(&preempted);
        for &other in &preempted {
            let parked = self.schedule.agents[other].arrival() + self.schedule.spacing.headway;
            self.schedule.reserve_until(other, parked.max(solid_until));
        }
        let goal = Some(self.schedule.agents[robot].goal).filter(|_| arrives);
        let methods = if self.prefers_st_gcs() { self.methods() } else { &[Method::Sipp] };
        let search = Search { margins: Margins::Required, ..Search::by(methods) };
        let part = self.budget.at_most_steps(window::DRIVING_STEPS * methods.len() as u64);
        let found = self.within(part, |this| {
            this.propose(robot, goal.unwrap_or(Goal::new(route.last().position)), &search)
        });
        self.restore(&preempted, before);
        found.ok()
    }

    /// When a robot is expected at the end of its `trip` if it takes `trajectory`, with all that its search would
    /// add to that. Its own claim must not be in the index.
    fn estimate(&mut self, robot: usize, trip: &Trip, trajectory: &Trajectory, waiting: &Waiting) -> f64 {
        let (end, local) =
            (trajectory.last().time, self.index.frame.to_local(trajectory).since(trip.start.time));
        let surcharge = self.ask(robot, trip, |it| it.surcharge_of(&local)).unwrap_or(0.0);
        if reaches(trajectory, self.schedule.agents[robot].goal) {
            return end + surcharge;
        }
        let onward = self.trip_from(robot, trajectory, end).and_then(|rest| {
            let to_go = self.ask(robot, &rest, |it| it.duration())?;
            let roadmap = self.index.heuristics.roadmap(&rest.space, &self.budget).ok()?;
            Some(
                HEURISTIC_WEIGHT * to_go
                    + waiting.place_cost(
                        rest.start.position,
                        &rest,
                        &roadmap,
                        self.index.tables(false).exact,
                    ),
            )
        });
        end.max(waiting.window_end) + surcharge + waiting.penalty + onward.unwrap_or(f64::INFINITY)
    }
}

fn reaches(trajectory: &Trajectory, goal: Goal) -> bool {
    (trajectory.last().position - goal.position).norm() <= SPLICE
}
