//! Robots that want one place take turns at it: first come, first served.
//!
//! A queue is not stored. It follows from the robots' goals and from the order in which they were given. A robot
//! goes out of turn only if it is expected to have left again before any of the others could be there, which is
//! called backfilling. In one-way aisles whoever can get there first goes first, since a robot that waited for one behind
//! it would wait for ever.

use super::Coordinator;
use super::tuning::queue::CLEARING;
use crate::geometry::tolerance::SPLICE;
use crate::schedule::{Agent, Queue, Ticket};

impl Agent {
    /// Whether its trajectory ends at its goal, or so near that it only has to correct its pose.
    fn holds_goal(&self) -> bool {
        self.is_placed()
            && (self.trajectory.last().position - self.goal.position).norm()
                <= self.vehicle.radius.max(SPLICE)
    }

    /// Whether the two cannot both be at their goals.
    pub(super) fn shares_goal(&self, other: &Self) -> bool {
        self.goal.overlaps(self.vehicle.shape(), other.goal, other.vehicle.shape(), SPLICE)
    }
}

impl Coordinator<'_> {
    /// The queue in which a robot must wait, if it must.
    pub fn queue(&self, robot: usize) -> Option<Queue> {
        let ahead = self.ahead_of(robot);
        let head = *ahead.first()?;
        let waits = self.schedule.agents[head].holds_goal()
            || !(self.is_one_way() || self.may_go_before(robot, &ahead));
        waits.then_some(Queue { head, ahead: ahead.len() })
    }

    /// Whether the floor's one-lane aisles are one-way, because they have jammed.
    pub fn is_one_way(&self) -> bool {
        self.index.heuristics.one_way().is_some()
    }

    /// The robots whose trajectories end at this one's goal, if it may take that from them and be gone in time.
    pub(super) fn backfills(&self, robot: usize) -> Option<Vec<usize>> {
        let (agents, mut ahead) = (&self.schedule.agents, self.ahead_of(robot));
        let allowed = self.may_go_before(robot, &ahead);
        ahead.retain(|&it| agents[it].holds_goal());
        (allowed && !ahead.is_empty() && ahead.iter().all(|&it| agents[it].yields)).then_some(ahead)
    }

    /// When a robot that gets to its goal at `arrival` is expected to have left it to the next.
    pub(super) fn gone_after(&self, robot: usize, arrival: f64) -> f64 {
        // On average it has to turn half as far as it may.
        let leaving = (self.schedule.agents[robot].vehicle.time_to_set_off() / 2.0).max(CLEARING);
        arrival + self.stay.unwrap_or(f64::INFINITY) + leaving + self.schedule.spacing.headway
    }

    /// The others are judged by where they are and not by their plans. So one that is near is never passed over.
    fn may_go_before(&self, robot: usize, others: &[usize]) -> bool {
        let soonest = |it: usize| self.from + self.time_to_go(it, self.from);
        self.stay.is_some() && !others.is_empty() && {
            let gone = self.gone_after(robot, soonest(robot));
            others.iter().all(|&other| gone < soonest(other))
        }
    }

    /// The robots that have a robot's goal or an earlier right to it, in their order.
    fn ahead_of(&self, robot: usize) -> Vec<usize> {
        let agents = &self.schedule.agents;
        // Goals that are given at one time, as when all are sent again to a restarted planner, have no order. The
        // nearest robot then comes first, since it may have been waiting there. The bits of a distance sort as it does.
        let turn = |agent: &Agent, ticket: Ticket| {
            let to_go = (agent.trajectory.position(self.from) - agent.goal.position).norm();
            (ticket.given.max(0.0).to_bits(), to_go.to_bits(), ticket.number)
        };
        // One whose trajectory ends there comes before all that have only a ticket.
        let rank = |it: usize| match &agents[it] {
            agent if agent.is_bound_for_goal() => Some((0, None, it)),
            agent if agent.holds_goal() => Some((1, None, it)),
            agent => agent
                .ticket
                .filter(|own| !own.stalled || it == robot)
                .map(|own| (2, Some(turn(agent, own)), it)),
        };
        let own = rank(robot);
        let rivals = (0..agents.len()).filter(|&it| it != robot && agents[it].shares_goal(&agents[robot]));
        let mut ahead: Vec<usize> = rivals.filter(|&it| rank(it).is_some() && rank(it) < own).collect();
        ahead.sort_unstable_by_key(|&it| rank(it));
        ahead
    }
}
