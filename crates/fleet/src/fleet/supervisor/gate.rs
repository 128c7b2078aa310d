//! Lets robots into doors, zones with a capacity and zones with no stopping.
//!
//! Plans count on a door to open and on the robots ahead to leave. The gate goes by what is so. Just before a robot could
//! no longer stop outside, it is let in or it is stopped. Zones that overlap are entered all together or not at all.

use stgcs_core::geometry::{Trajectory, tolerance::SPLICE};
use stgcs_core::problem::Visit;

use super::stops::STOP_STEP;
use super::{Phase, Rule, Supervisor};

/// For so many seconds after it was stopped before a zone, a robot is taken to wait for that.
const AWAITING: f64 = 4.0;

impl Supervisor<'_> {
    /// Looks at each robot that is about to enter a guarded zone.
    pub(super) fn keep_gates(&mut self) {
        if !self.schedule.site.has_guarded_zones() {
            return;
        }
        let placed: Vec<usize> =
            (0..self.members.len()).filter(|&it| self.schedule.agents[it].is_placed()).collect();
        placed.iter().for_each(|&robot| self.update_passage(robot));
        if self.keeps(Rule::KeepGates) {
            placed.iter().for_each(|&robot| self.keep_gate(robot));
        }
    }

    fn update_passage(&mut self, robot: usize) {
        let member = &mut self.members[robot];
        let measured = member.sensing.last.filter(|_| member.sensing.last_confirmed().is_some());
        let mut released = member.grant.ways(self.now, self.config.robots[robot].velocity.top_speed());
        released.extend(member.grant.next_move().cloned());
        member.passage.update(
            &self.schedule.site,
            &self.schedule.agents[robot],
            (measured, &released),
            self.now,
        );
        member.passage.awaited.take_if(|(_, since)| self.now > *since + AWAITING);
    }

    fn keep_gate(&mut self, robot: usize) {
        let latest = self.latest_stop(robot);
        let due = self.due_visits(robot, latest);
        let refused = due.iter().find(|it| !self.may_enter(robot, it)).cloned();
        let passage = &mut self.members[robot].passage;
        let Some(refused) = refused else {
            passage.awaited.take_if(|(zone, _)| due.iter().any(|it| it.zone == *zone));
            passage.admitted = due.iter().map(|it| it.zone).collect();
            return;
        };
        passage.awaited = Some((refused.zone, self.now));
        let outside =
            |visit: &Visit| self.last_stop(robot, latest, |stop| !self.enters(robot, stop, visit.zone));
        let stop = outside(&due[0]).or_else(|| outside(&refused));
        self.stop_or_brake(robot, stop);
        self.members[robot].passage.admitted.clear();
        self.update_passage(robot);
    }

    /// The visits that a robot could not help making if it were stopped at the time `latest`, and those that overlap them.
    fn due_visits(&self, robot: usize, latest: f64) -> Vec<Visit> {
        let (passage, agent) = (&self.members[robot].passage, &self.schedule.agents[robot]);
        let is_near = |it: &Visit| it.during.start < latest + agent.vehicle.time_to_set_off();
        let stop = passage
            .ahead(self.now)
            .next()
            .filter(|it| is_near(it))
            .map(|_| agent.vehicle.stop(&agent.trajectory, latest));
        let (mut due, mut end) = (Vec::new(), f64::NEG_INFINITY);
        for visit in passage.ahead(self.now) {
            let is_reached = |stop: &Trajectory| {
                visit.during.start <= stop.last().time && self.enters(robot, stop, visit.zone)
            };
            if visit.during.start > end && !stop.as_ref().is_some_and(is_reached) {
                break;
            }
            end = end.max(visit.during.end);
            due.push(visit.clone());
        }
        due
    }

    fn enters(&self, robot: usize, trajectory: &Trajectory, zone: usize) -> bool {
        let visits =
            self.schedule.site.visits(trajectory, self.schedule.agents[robot].vehicle.radius, self.now);
        visits.iter().any(|it| it.zone == zone && it.during.start > self.now)
    }

    fn may_enter(&self, robot: usize, visit: &Visit) -> bool {
        let zone = &self.schedule.site.zones()[visit.zone];
        let others =
            || (0..self.members.len()).filter(|&it| it != robot && self.schedule.agents[it].is_placed());
        let has_room =
            |most: usize| others().filter(|&it| self.members[it].passage.holds(visit.zone)).count() < most;
        let is_clear =
            || !zone.no_stopping || !others().any(|other| self.may_stop_in_the_way(other, robot, visit));
        self.doors.admit(visit.zone, self.now)
            && (self.members[robot].passage.admitted.contains(&visit.zone)
                || (zone.capacity.is_none_or(has_room) && is_clear()))
    }

    /// Whether `other` would be in the way of a visit of `robot`, if it stayed where it was measured or were stopped now.
    /// An AGV may stop at any node that it has still to pass.
    fn may_stop_in_the_way(&self, other: usize, robot: usize, visit: &Visit) -> bool {
        let (own, theirs) = (&self.schedule.agents[robot], &self.schedule.agents[other]);
        let during =
            visit.during.start..visit.during.end.min(own.arrival()) + self.config.stopping_time(robot);
        let planned = [0.0, 0.5, 1.0].map(|share| self.now + share * self.config.stopping_time(other));
        let planned = planned.map(|time| (theirs.trajectory.position(time), theirs.trajectory.heading(time)));
        let measured = self.members[other].sensing.last.map(|it| (it.position, it.heading));
        let least = own.vehicle.radius + theirs.vehicle.body_radius - SPLICE;
        let grant = &self.members[other].grant;
        let owed = grant.next_move().into_iter().flat_map(Trajectory::waypoints).map(|it| it.position);
        let nodes = grant.base_ahead().into_iter().chain(owed).map(|it| (it, None));
        planned.into_iter().chain(measured).chain(nodes).any(|(position, heading)| {
            let standing = Trajectory::standing(self.now, position, heading);
            own.mover().first_nearer(&theirs.vehicle.body().on(&standing), least, during.clone()).is_some()
        })
    }

    /// The first stop that takes a robot out of the zones, if it would otherwise stand in one and can still get through.
    pub(super) fn stop_beyond_zones(&self, robot: usize) -> Option<Trajectory> {
        let (agent, soonest) = (&self.schedule.agents[robot], self.now + self.config.reaction_time(robot));
        let Phase::Unfit { wall } = *self.members[robot].phase() else { return None };
        let times =
            (0..).map(|step| soonest + STOP_STEP * f64::from(step)).take_while(|&it| it < agent.arrival());
        let mut stops = times.map(|time| agent.vehicle.stop(&agent.trajectory, time));
        stops.next().filter(|it| self.schedule.ends_where_none_may_stand(robot, it))?;
        stops
            .find(|it| !self.schedule.ends_where_none_may_stand(robot, it))
            .filter(|it| it.last().time < wall)
    }
}
