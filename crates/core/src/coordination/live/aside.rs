//! Moves the robots that stand in another's way.

use super::tuning::aside::{LONG_DETOUR, PENALTY};
use super::{Answer, ClaimKind, Comfort, Resolver, Target};
use crate::geometry::Trajectory;

impl Resolver<'_> {
    /// Takes a robot to its target by moving those that stand in its way, and says whether it could.
    pub fn make_way(&mut self, robot: usize) -> bool {
        let blockers = self.blockers(robot);
        if blockers.is_empty() {
            return false;
        }
        let group = [&[robot], &blockers[..]].concat();
        let agents = &self.schedule.agents;
        let stranded: Vec<_> =
            blockers.iter().copied().filter(|&it| !agents[it].is_bound_for_target()).collect();
        self.plan_all(&group)
            || (!stranded.is_empty()
                && (self.attempt(|this| this.past_stranded(robot, &blockers))
                    || self.attempt(|this| this.with_stranded_returning(&group, &stranded))))
    }

    /// Moves those that stand in the way of a robot that has a route, if that spares it a long detour.
    pub fn spare_detour(&mut self, robot: usize) {
        let agent = &self.schedule.agents[robot];
        let sooner = agent.arrival() - LONG_DETOUR;
        if matches!(agent.answer, Some(Answer::Routed { delay }) if delay > LONG_DETOUR)
            && self.has_time()
            && self.soonest(robot).is_some_and(|soonest| soonest < sooner)
        {
            self.attempt(|this| this.make_way(robot) && this.schedule.agents[robot].arrival() < sooner);
        }
    }

    /// Whether all who stand on a robot's target are themselves waiting for a way to somewhere else.
    pub fn waits_its_turn(&self, robot: usize) -> bool {
        let agents = &self.schedule.agents;
        let mut occupants = self.schedule.occupants(robot, agents[robot].target.position).peekable();
        occupants.peek().is_some() && occupants.all(|other| !agents[other].is_bound_for_target())
    }

    /// The robots that would have to move for this one to get through. None, if that would not help.
    fn blockers(&mut self, robot: usize) -> Vec<usize> {
        let agents = &self.schedule.agents;
        let mut blockers: Vec<_> = self.schedule.occupants(robot, agents[robot].target.position).collect();
        let keeps_its_place = |&other: &usize| !agents[other].yields || agents[other].is_bound_for_target();
        if blockers.iter().any(keeps_its_place) || self.check_target(robot, &blockers).is_err() {
            return Vec::new();
        }
        let Some(journey) = self.journey_from_here(robot) else { return Vec::new() };
        let request = self.request(&[robot], vec![journey], false);
        let penalty = |owner| {
            agents.get(owner).filter(|it: &&super::Agent| it.yields).map_or(f64::INFINITY, |_| PENALTY)
        };
        let penalties: Vec<f64> = (0..request.claims.len()).map(penalty).collect();
        self.table.enter(&request.claims);
        let through = self.table.through_parked(&request.journeys[0], &penalties, &mut self.budget);
        // Where there is none, it may be that robots on their way leave it no time to get off its start.
        let way = through.unwrap_or_else(|| Trajectory::through(request.journeys[0].start, []));
        let met = self
            .schedule
            .meetings(robot, &way, self.start_time(robot))
            .filter(|it| it.kind == ClaimKind::Route);
        blockers.extend(met.map(|it| it.other).filter(|&other| agents[other].yields));
        blockers.sort_unstable();
        blockers.dedup();
        blockers
    }

    /// The robot goes first. A blocker that has no way to its own target goes to any place where it can stay.
    fn past_stranded(&mut self, robot: usize, blockers: &[usize]) -> bool {
        for &other in blockers {
            self.schedule.reserve_until(other, self.from + self.grace(other));
        }
        self.route(robot, Comfort::Preferred).is_ok()
            && blockers.iter().all(|&other| {
                let stranded = !self.schedule.agents[other].is_bound_for_target();
                self.route(other, Comfort::Preferred).is_ok() || (stranded && self.stop_safely(other))
            })
    }

    /// Those that have no way to their own targets come back to where they stand.
    fn with_stranded_returning(&mut self, group: &[usize], stranded: &[usize]) -> bool {
        let before = self.schedule.agents.clone();
        for &other in stranded {
            self.schedule.agents[other].target = Target::at(before[other].trajectory.last().position);
        }
        let planned = self.plan_all(group);
        for &other in stranded {
            let agent = &mut self.schedule.agents[other];
            (agent.target, agent.answer) = (before[other].target, before[other].answer.clone());
        }
        planned
    }
}
