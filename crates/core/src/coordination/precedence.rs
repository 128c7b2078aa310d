//! Lets a robot that has stood for long go before the others.
//!
//! A robot that has been stopped is planned after all that drive, and a base waits for them at its start. Where plans
//! seldom last, it may be planned anew each time before that wait is over, and so never leave.

use std::sync::Arc;

use super::route::Search;
use super::tuning::precedence::{HORIZON, LATER, MOST_PUT_OFF, NEARER};
use super::{Advance, Coordinator};
use crate::geometry::Trajectory;
use crate::schedule::{Agent, Claim, ClaimKind, Reservation};

impl Coordinator<'_> {
    /// Gives a robot a route towards its goal that sets off at once, if it can. Those in its way are planned again after
    /// it. With `whole_routes`, no robot loses its way to its goal for that.
    pub fn go_first(&mut self, robot: usize, whole_routes: bool) {
        let (agent, gone) = (&self.schedule.agents[robot], self.from + self.time_to_leave(robot));
        if agent.leaves_by(self.from, gone) {
            return;
        }
        // To drive up to what cannot make way would gain nothing.
        if !agent.is_bound_for_goal()
            && self.queue(robot).is_none()
            && self.way_through_parked(robot).is_none()
        {
            return;
        }
        let mut others = self.robots_in_the_way(robot, 0.0, self.from + HORIZON);
        others.retain(|&other| self.schedule.agents[other].yields);
        others.truncate(MOST_PUT_OFF);
        let before = self.schedule.agents.clone();
        for others in [&[][..]].into_iter().chain((!others.is_empty()).then_some(&others[..])) {
            if self.has_time() && self.set_off_before(robot, others, gone, whole_routes) {
                return;
            }
            self.schedule.agents.clone_from(&before);
        }
    }

    /// Plans a robot so that it has left its place by the time `gone`, and then some `others`. It says whether all could be.
    fn set_off_before(&mut self, robot: usize, others: &[usize], gone: f64, whole_routes: bool) -> bool {
        for &other in others {
            // It is left the room to stop, and the time to set off again.
            let (agent, start) = (&self.schedule.agents[other], self.start_time(other));
            let (old, stop) = (Arc::clone(&agent.trajectory), agent.vehicle.stop(&agent.trajectory, start));
            self.schedule.set_trajectory(other, &stop);
            self.schedule.reserve_until(other, stop.last().time.max(start) + self.time_to_leave(other));
            self.schedule.agents[other].trajectory = old;
        }
        let (old, to_go) = (self.schedule.agents[robot].clone(), self.time_to_go(robot, self.from));
        let place = Reservation {
            kind: ClaimKind::Obstacle,
            track: Arc::new(Trajectory::resting(gone, old.trajectory.position(self.from))),
            radius: old.vehicle.shape().half_width(),
            footprint: None,
            present: gone..f64::INFINITY,
        };
        let shunned = old.keep_off.iter().flat_map(|it| it.parts.iter().cloned());
        self.schedule.agents[robot].keep_off =
            Some(Claim::new("its place", shunned.chain([place]).collect()));
        if !self.plan_again(robot, whole_routes) {
            return false;
        }
        let new = &self.schedule.agents[robot];
        let is_nearer = match (old.is_bound_for_goal(), new.is_bound_for_goal()) {
            (true, true) => new.arrival() < old.arrival() + LATER,
            _ => self.time_to_go(robot, new.arrival()) < to_go - NEARER,
        };
        let agent = &mut self.schedule.agents[robot];
        (agent.keep_off, agent.yields) = (old.keep_off, false);
        is_nearer
            && others.iter().all(|&other| {
                let agent = &mut self.schedule.agents[other];
                let may_stop = agent.ticket.is_some() && !(whole_routes && agent.is_bound_for_goal());
                agent.answer = None;
                self.plan_again(other, whole_routes) || (may_stop && self.stop_safely(other))
            })
            && !self.shuts_somebody_in(robot, old.trajectory.last().position)
    }

    fn plan_again(&mut self, robot: usize, whole_routes: bool) -> bool {
        if whole_routes && self.schedule.agents[robot].is_bound_for_goal() {
            return self.plan_one(robot, &Search::by(self.methods())).is_ok();
        }
        self.advance(robot, true) == Advance::Made
    }
}

impl Agent {
    /// Whether it is clear, by the time `gone`, of the place that it has `now`.
    pub fn leaves_by(&self, now: f64, gone: f64) -> bool {
        (self.trajectory.position(gone) - self.trajectory.position(now)).norm() > self.vehicle.radius
    }
}
