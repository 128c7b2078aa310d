//! Windowed planning of one robot, for those that queue and for fleets that are too busy for whole routes.
//!
//! Every trajectory ends at a place that is then reserved for good. In a busy fleet most of those places will be left
//! again within seconds, but they close the floor to a route that is planned now. So a route may end at a waiting
//! place, and is extended before the robot gets there, as in rolling-horizon collision resolution (RHCR; Li et al.,
//! arXiv 2005.07371). Routes are compared by their estimated arrivals.

use super::request::Journey;
use super::resolver::Proposal;
use super::terms::Terms;
use super::tuning::window;
use super::{Agent, Resolver, Target};
use crate::geometry::{Motion, Trajectory, tolerance::SPLICE};
use crate::low_level::Budget;

/// What is asked of a windowed search.
pub(super) struct Wish {
    pub queued: bool,
    /// As in [`Terms`].
    pub preemption: Vec<f64>,
    /// The search gives up once it cannot lower the robot's estimated arrival by this many seconds.
    pub least_gain: f64,
}

/// A route that ends at its robot's target if it `arrives`, and at a waiting place if not.
pub(super) struct Stretch {
    pub proposal: Proposal,
    pub arrives: bool,
    /// The seconds by which it lowers the robot's estimated arrival.
    pub gain: f64,
}

impl Resolver<'_> {
    /// A robot's best route in the window. It has room in the schedule, but for the places that it pre-empts.
    pub(super) fn windowed_route(&mut self, robot: usize, wish: Wish) -> Option<Stretch> {
        let agent = self.schedule.agents[robot].clone();
        let (before, motion) = self.lead_in(robot)?;
        let journey = Journey::after(&before, motion, &agent.vehicle, agent.target);
        let request = self.request(&[robot], vec![journey.clone()], true);
        self.table.enter(&request.claims);
        self.last_request = Some(request);
        let stay = self.stay.unwrap_or(f64::INFINITY).min(window::LONGEST_STAY);
        let stuck = agent.errand.map_or(0.0, |it| self.from - it.progressed);
        let mut terms = Terms {
            window_end: self.from + window::LENGTH + agent.vehicle.time_to_set_off(),
            penalty: window::STOPPING_SHORT + agent.vehicle.time_to_set_off() + stay / 2.0,
            bound: f64::INFINITY,
            queued: wish.queued,
            wait: window::WAIT + stuck.clamp(0.0, window::LONGEST_WAIT),
            preemption: wish.preemption,
            solid_until: self.from + self.time_to_leave(robot),
        };
        let old = self.estimate(&agent, &journey, &agent.trajectory, &terms);
        terms.bound = old - wish.least_gain;
        // A short stretch costs a base a stop, and is no quicker to make drivable.
        let time = agent.vehicle.base.map_or(self.leisure().max(window::HURRIED), |_| self.time_left());
        let search = |budget: &mut Budget| self.table.windowed(&journey, &terms, budget);
        let route = self.budget.briefly(time, |it| it.within(window::STEPS, search))?;
        let mut trajectory = before.followed_by(&route);
        let arrives = reaches(&trajectory, agent.target);
        if agent.vehicle.base.is_some() {
            trajectory = self.driven(robot, &trajectory, &terms)?;
        }
        let gain = old - self.estimate(&agent, &journey, &trajectory, &terms);
        Some(Stretch { proposal: Proposal { trajectory, from: self.junction(robot) }, arrives, gain })
    }

    /// How long a robot needs to get off its place, in front of another.
    pub(super) fn time_to_leave(&self, robot: usize) -> f64 {
        let (vehicle, spacing) = (&self.schedule.agents[robot].vehicle, &self.schedule.spacing);
        spacing.start_delay + spacing.headway + vehicle.time_to_set_off() + window::GETTING_AWAY
    }

    /// About how long a robot needs among walls alone, from where it is at `time`.
    pub fn time_to_go(&self, robot: usize, time: f64) -> f64 {
        let agent = &self.schedule.agents[robot];
        self.journey_from(agent, &agent.trajectory, time)
            .map_or(f64::INFINITY, |it| self.table.time_to_go(&it))
    }

    /// A robot's trajectory up to where a search takes over, and its motion there.
    fn lead_in(&self, robot: usize) -> Option<(Trajectory, Motion)> {
        let agent = &self.schedule.agents[robot];
        let kept = agent.vehicle.until_junction(&agent.trajectory, self.start_time(robot));
        let motion = agent.trajectory.motion_into(kept.last().time);
        if motion != Motion::default() && self.can_set_off(robot, &kept, &[]) {
            return Some((kept, motion));
        }
        Some((self.delayed(robot, self.departure(robot, &[])?), Motion::default()))
    }

    /// A base's drivable trajectory to where a velocity-only `route` ends, through the places that this pre-empts.
    fn driven(&mut self, robot: usize, route: &Trajectory, terms: &Terms) -> Option<Trajectory> {
        let may_preempt = |&other: &usize| terms.preemption.get(other).is_some_and(|it| it.is_finite());
        let met = self.schedule.meetings(robot, route, self.junction(robot)).map(|it| it.other);
        let preempted: Vec<usize> = met.filter(may_preempt).collect();
        let touched = preempted.iter().chain([&robot]);
        let before: Vec<_> = touched.map(|&it| (it, self.schedule.agents[it].clone())).collect();
        for &other in &preempted {
            let parked = self.schedule.agents[other].arrival() + self.schedule.spacing.headway;
            self.schedule.reserve_until(other, parked.max(terms.solid_until));
        }
        if !reaches(route, self.schedule.agents[robot].target) {
            self.schedule.agents[robot].target = Target::at(route.last().position);
        }
        // It is no failure if there is none.
        let failure = self.last_failure.take();
        let found = self.within(window::DRIVING_STEPS, |this| this.search_from_any_start(robot, true));
        self.last_failure = failure;
        before.into_iter().for_each(|(it, agent)| self.schedule.agents[it] = agent);
        found.ok().map(|proposal| proposal.trajectory)
    }

    /// When a robot is expected at the end of its `journey` if it takes `trajectory`, with all that its search would
    /// add to that.
    fn estimate(&self, agent: &Agent, journey: &Journey, trajectory: &Trajectory, terms: &Terms) -> f64 {
        let (end, surcharge) = (trajectory.last().time, self.table.surcharge(journey, trajectory));
        if reaches(trajectory, agent.target) {
            return end + surcharge;
        }
        let onward = self.journey_from(agent, trajectory, end).map_or(f64::INFINITY, |rest| {
            window::HEURISTIC_WEIGHT * self.table.time_to_go(&rest) + self.table.place_cost(&rest, terms)
        });
        end.max(terms.window_end) + surcharge + terms.penalty + onward
    }
}

fn reaches(trajectory: &Trajectory, target: Target) -> bool {
    (trajectory.last().position - target.position).norm() <= SPLICE
}
