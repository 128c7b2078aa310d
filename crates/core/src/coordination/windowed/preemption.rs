//! Lets one robot go before others, who are then planned again in the [window](super).
//!
//! A route may pre-empt another robot's waiting place. That robot is planned next and may pre-empt a third, as in
//! priority inheritance (PIBT; Okumura et al., arXiv 1901.11282). Or the whole routes of a few robots are released
//! first, as in large neighbourhood search (LNS). Either change is kept only if it lowers the sum of the robots'
//! estimated arrivals. A goal counts for more in that sum the older it is, so that no robot starves. It also counts for
//! the robots that queue behind it.

use fastrand::Rng;

use super::{Stretch, WindowedSearch};
use crate::coordination::Coordinator;
use crate::coordination::lns::Neighbourhoods;
use crate::coordination::tuning::{preemption, windowed_lns as lns};
use crate::schedule::{Agent, Answer};

/// What came of trying to take a robot nearer to its goal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Advance {
    /// It has a better trajectory.
    Made,
    /// Its trajectory is as good as any for now.
    NoBetter,
    /// It has no route at all, not even to a waiting place.
    NoRoute,
}

/// A change of several robots that is being tried.
struct Trial {
    /// Each robot that has been touched, as it was.
    before: Vec<(usize, Agent)>,
    /// The robots that have been planned, in order.
    planned: Vec<usize>,
    /// By how much their weighted estimates have fallen.
    gain: f64,
    /// The gain that the change must have.
    least_gain: f64,
    kind: TrialKind,
    /// After this step of the job's, nobody else is pre-empted.
    last_step: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum TrialKind {
    /// The first robot gets as far as it can.
    Extension,
    /// The first robot takes its goal out of turn.
    Backfill,
    /// The first robot looks for a better route. A search ends as soon as it cannot keep the gain.
    Improvement,
}

impl Coordinator<'_> {
    /// Takes a robot nearer to its goal. If it `must` have a new trajectory, any safe one will do.
    pub fn advance(&mut self, robot: usize, must: bool) -> Advance {
        if let Some(holders) = self.backfills(robot)
            && self.go_before(robot, &holders, Trial::new(TrialKind::Backfill, 0.0))
        {
            return Advance::Made;
        }
        let least_gain = if must { f64::NEG_INFINITY } else { preemption::LEAST_GAIN };
        let mut advance = Advance::NoRoute;
        for depth in [preemption::DEPTH, 0] {
            let mut trial = Trial {
                last_step: self.steps() + preemption::STEPS,
                ..Trial::new(TrialKind::Extension, least_gain)
            };
            let planned = self.push(robot, depth, &mut trial);
            let preempted = trial.before.len() > 1;
            if self.settle(trial, planned) {
                return Advance::Made;
            }
            advance = if planned { Advance::NoBetter } else { advance };
            if planned && !preempted {
                break;
            }
        }
        advance
    }

    /// One step of LNS: plans a robot before a few of those that are in its way, chosen at random. It says whether
    /// that was a gain.
    pub fn improve(&mut self, robot: usize, rng: &mut Rng) -> bool {
        let group = self.neighbourhood(robot, 1 + rng.usize(..=lns::NEIGHBOURS), rng);
        let is_free = self.schedule.agents[robot].changes_route_freely;
        let least_gain = if is_free { lns::LEAST_GAIN } else { lns::LEAST_COSTLY_GAIN };
        self.go_before(robot, &group[1..], Trial::new(TrialKind::Improvement, least_gain))
    }

    /// Releases the routes of some `others`, and plans a robot and then them.
    fn go_before(&mut self, robot: usize, others: &[usize], mut trial: Trial) -> bool {
        for &other in others {
            trial.before.push((other, self.schedule.agents[other].clone()));
            self.schedule.reserve_until(other, self.from + self.time_to_make_way(other));
        }
        let planned = self.push(robot, 0, &mut trial)
            && trial.gain > trial.least_gain
            && others.iter().all(|&other| self.push(other, 0, &mut trial));
        self.settle(trial, planned)
    }

    /// Keeps a trial if all its robots were `planned` and it gains enough, and undoes it if not.
    fn settle(&mut self, trial: Trial, planned: bool) -> bool {
        let kept = planned && trial.gain > trial.least_gain;
        for (robot, agent) in trial.before.into_iter().rev().filter(|_| !kept) {
            self.schedule.agents[robot] = agent;
        }
        kept
    }

    /// Plans a robot, and then those that it has pre-empted, who may pre-empt others down to this `depth`.
    fn push(&mut self, robot: usize, depth: usize, trial: &mut Trial) -> bool {
        let Some(stretch) = self.windowed_route(robot, self.windowed_search(robot, depth, trial)) else {
            return false;
        };
        let Some(gain) = self.worth(robot, &stretch, trial) else { return false };
        trial.gain += gain * self.urgency(robot);
        let before = self.schedule.agents[robot].trajectory.last().position;
        trial.before.push((robot, self.schedule.agents[robot].clone()));
        trial.planned.push(robot);
        self.accept(robot, &stretch.proposal);
        if !stretch.arrives {
            self.stay_partway(robot);
        }
        let trajectory = &stretch.proposal.trajectory;
        let in_its_way = |this: &Self| {
            let met = this.first_robot_met(robot, trajectory);
            met.or_else(|| this.schedule.occupants(robot, trajectory.last().position).next())
        };
        while let Some(other) = in_its_way(self) {
            trial.before.push((other, self.schedule.agents[other].clone()));
            let may_be_moved = depth > 0
                && self.steps() < trial.last_step
                && !self.time_until_hurry().is_zero()
                && self.preemption_cost(other, robot, trial).is_finite();
            if !(may_be_moved && self.push(other, depth - 1, trial)) {
                return false;
            }
        }
        if self.shuts_somebody_in(robot, before) {
            trial.gain -= preemption::SHUTTING_IN * self.urgency(robot);
        }
        true
    }

    /// Answers that a robot's trajectory ends at a waiting place.
    pub fn stay_partway(&mut self, robot: usize) {
        let to_go = self.time_to_go(robot, self.schedule.agents[robot].arrival());
        self.schedule.agents[robot].answer = Some(Answer::Partway { queue: self.queue(robot), to_go });
    }

    fn windowed_search(&self, robot: usize, depth: usize, trial: &Trial) -> WindowedSearch {
        let others = if depth > 0 { 0..self.schedule.agents.len() } else { 0..0 };
        let goes_out_of_turn = trial.kind == TrialKind::Backfill && trial.planned.is_empty();
        WindowedSearch {
            queued: !goes_out_of_turn && self.queue(robot).is_some(),
            preemption: others.map(|other| self.preemption_cost(other, robot, trial)).collect(),
            least_gain: match trial.kind {
                TrialKind::Improvement => (trial.least_gain - trial.gain) / self.urgency(robot),
                _ => f64::NEG_INFINITY,
            },
        }
    }

    /// The seconds that a robot gains by a stretch, unless that will not do at all.
    fn worth(&self, robot: usize, stretch: &Stretch, trial: &Trial) -> Option<f64> {
        let agent = &self.schedule.agents[robot];
        let is_settled =
            agent.ticket.is_none() || (agent.is_bound_for_goal() && agent.arrival() <= self.from);
        let gain = match (trial.kind, trial.planned.first()) {
            // It only steps aside, so it must get back.
            _ if is_settled => stretch.arrives.then_some(if trial.planned.is_empty() {
                preemption::ARRIVING
            } else {
                0.0
            })?,
            // The goal may be free only later than the estimate knows, and is best reserved now.
            (TrialKind::Extension | TrialKind::Backfill, None) if stretch.arrives => {
                stretch.gain.max(preemption::ARRIVING)
            }
            (TrialKind::Backfill, None) => return None,
            // It loses only if the other is still there when it was to arrive.
            (TrialKind::Backfill, Some(&first)) => {
                (agent.arrival() - self.gone_after(first, self.schedule.agents[first].arrival())).min(0.0)
            }
            _ => stretch.gain,
        };
        (!gain.is_nan()).then_some(gain)
    }

    /// The seconds that it is worth to `robot` to take the place where the trajectory of `other` ends.
    fn preemption_cost(&self, other: usize, robot: usize, trial: &Trial) -> f64 {
        let agent = &self.schedule.agents[other];
        let is_at_work = |stay: f64| self.from < agent.arrival() + 2.0 * stay + preemption::AT_WORK;
        match agent.is_bound_for_goal() {
            _ if !agent.yields || trial.planned.contains(&other) => f64::INFINITY,
            false => preemption::WAITING,
            true if agent.arrival() > self.from || agent.shares_goal(&self.schedule.agents[robot]) => {
                f64::INFINITY
            }
            true if agent.ticket.is_some() && self.stay.is_some_and(is_at_work) => f64::INFINITY,
            true => preemption::PARKED,
        }
    }

    /// What a second of a robot's time counts for. All who stand in a queue lose each second that its head does.
    fn urgency(&self, robot: usize) -> f64 {
        let agents = &self.schedule.agents;
        let own = |it: usize| {
            let age = agents[it].ticket.map_or(0.0, |ticket| self.from - ticket.given);
            1.0 + (age / preemption::AGEING).powi(2)
        };
        let stands_behind = |&it: &usize| {
            agents[it].arrival() <= self.from
                && agents[it].shares_goal(&agents[robot])
                && self.queue(it).is_some_and(|queue| queue.head == robot)
        };
        own(robot) + (0..agents.len()).filter(stands_behind).map(own).sum::<f64>()
    }
}

/// A neighbourhood in the window is a robot and some that it would soon meet on their way to their goals.
impl Neighbourhoods for Coordinator<'_> {
    fn in_the_way(&mut self, robot: usize, rng: &mut Rng) -> Vec<usize> {
        let mut met = self.robots_in_the_way(robot, 0.0, self.from + lns::HORIZON);
        let agents = &self.schedule.agents;
        met.retain(|&it| {
            agents[it].yields && agents[it].ticket.is_some() && agents[it].arrival() > self.from
        });
        rng.shuffle(&mut met);
        met
    }

    fn walks(&self, _size: usize) -> usize {
        1
    }
}

impl Trial {
    fn new(kind: TrialKind, least_gain: f64) -> Self {
        Self { before: Vec::new(), planned: Vec::new(), gain: 0.0, least_gain, kind, last_step: 0 }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::time::Duration;

    use super::*;
    use crate::geometry::{FreeSpace, Point, Region, Trajectory, VelocityBounds};
    use crate::low_level::{Budget, Clock};
    use crate::problem::{Goal, Settings, Site};
    use crate::schedule::{Floors, Index, Schedule, Spacing, Ticket, Vehicle};

    #[test]
    fn the_head_of_a_queue_is_as_urgent_as_all_who_stand_in_it() {
        let agent = |(number, goal): (u32, f64)| Agent {
            trajectory: Arc::new(Trajectory::resting(0.0, Point::new(2.0 * f64::from(number), 0.0))),
            goal: Goal::new(Point::new(goal, 5.0)),
            ticket: Some(Ticket { number: number.into(), ..Ticket::default() }),
            ..Agent::new(Vehicle {
                name: "r".into(),
                body_radius: 0.3,
                radius: 0.3,
                footprint: None,
                velocity: VelocityBounds::speed(1.0).unwrap(),
                base: None,
            })
        };
        let mut schedule = Schedule {
            spacing: Arc::new(Spacing::NONE),
            agents: (0..).zip([0.0, 0.0, 0.0, 9.0]).map(agent).collect(),
            obstacles: Arc::new([]),
            site: Site::default(),
            shut_doors: Arc::new([]),
        };
        (0..4).for_each(|robot| schedule.reserve_until(robot, f64::INFINITY));
        let hall = FreeSpace::new(vec![Region::rectangle(Point::zeros(), Point::repeat(9.0)).unwrap()]);
        let mut index = Index::renewed(None, &Floors::new(hall, Vec::new()), &schedule, 0.0, false);
        let (settings, budget) = (Settings::default(), Budget::new(Clock::steps(), Duration::MAX, &()));
        let coordinator = Coordinator::new(schedule, preemption::AGEING, &mut index, &settings, budget);
        assert_eq!([0, 1, 2, 3].map(|robot| coordinator.urgency(robot)), [6.0, 2.0, 2.0, 2.0]);
    }
}
