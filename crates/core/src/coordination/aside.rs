//! Moves the robots that stand in another's way.

use super::route::{Proposal, Search};
use super::tuning::aside::{LATER_BACK, LONG_DETOUR, PENALTY, PLACES_ASIDE};
use super::tuning::route::HEURISTIC_WEIGHT;
use super::{Coordinator, Need, SMALL_TEAM};
use crate::geometry::{Trajectory, Waypoint};
use crate::low_level::SippTerms;
use crate::problem::Goal;
use crate::schedule::{Answer, ClaimKind};

impl Coordinator<'_> {
    /// Takes a robot to its goal by moving its [`blockers`](Self::blockers), and says whether it could.
    pub fn make_way(&mut self, robot: usize, blockers: &[usize]) -> bool {
        if blockers.is_empty() {
            return false;
        }
        let (group, agents) = ([&[robot], blockers].concat(), &self.schedule.agents);
        let parked: Vec<_> =
            blockers.iter().copied().filter(|&it| agents[it].arrival() <= self.from).collect();
        let stranded: Vec<_> =
            blockers.iter().copied().filter(|&it| !agents[it].is_bound_for_goal()).collect();
        let is_made = self.plan_all(&group)
            || (!stranded.is_empty()
                && (self
                    .attempt(&group, |this| this.past_stranded(robot, blockers).then_some(()).ok_or(()))
                    .is_ok()
                    || self.with_stranded_returning(&group, &stranded)));
        for other in parked.into_iter().filter(|_| is_made) {
            self.step_aside_once(other);
        }
        is_made
    }

    /// A robot that only has to be back in time may give ground bit by bit. If one does, this takes it straight to a place
    /// where it was to stop out of everybody's way, and back from there once the way is free.
    fn step_aside_once(&mut self, robot: usize) {
        let (agent, start) = (self.schedule.agents[robot].clone(), self.start_time(robot));
        let mut stops = ends_of_moves(&agent.trajectory.since(start));
        let moves = stops.len();
        let Some(route) = agent.route.filter(|_| moves > 2 && agent.is_bound_for_goal()) else { return };
        stops.pop();
        stops.retain(|&it| self.schedule.has_room(robot, &Trajectory::through(it, []), it.time));
        let search = Search::by(self.methods());
        let by_way_of = |this: &mut Self, aside: Waypoint| {
            let there = this.propose(robot, Goal::new(aside.position), &search).map_err(drop)?.trajectory;
            let leaves = agent.trajectory.standing_until(stops[stops.len() - 1].time);
            this.follow_and_go_on(robot, &there.until(leaves.max(there.last().time)));
            let trajectory = this.propose(robot, agent.goal, &search).map_err(drop)?.trajectory;
            this.schedule.agents[robot].start = agent.start;
            let is_better = ends_of_moves(&trajectory.since(start)).len() < moves
                && trajectory.last().time <= agent.arrival() + agent.vehicle.time_to_set_off() + LATER_BACK;
            is_better.then(|| this.accept(robot, &Proposal { trajectory, route })).ok_or(())
        };
        stops.iter().take(PLACES_ASIDE).any(|&it| self.attempt(&[robot], |this| by_way_of(this, it)).is_ok());
    }

    /// Moves those that stand in the way of a robot that has a route, if that spares it a long detour.
    pub fn spare_detour(&mut self, robot: usize) {
        let agent = &self.schedule.agents[robot];
        let sooner = agent.arrival() - LONG_DETOUR;
        if matches!(agent.answer, Some(Answer::Routed { delay }) if delay > LONG_DETOUR)
            && self.has_time()
            && self.soonest(robot).is_some_and(|soonest| soonest < sooner)
        {
            let (before, blockers) = (self.schedule.agents.clone(), self.blockers(robot));
            if !self.make_way(robot, &blockers) || self.schedule.agents[robot].arrival() >= sooner {
                self.schedule.agents = before;
            }
        }
    }

    /// Whether all who stand on a robot's goal are themselves waiting for a way to somewhere else.
    pub fn waits_its_turn(&self, robot: usize) -> bool {
        let agents = &self.schedule.agents;
        let mut occupants = self.schedule.occupants(robot, agents[robot].goal.position).peekable();
        occupants.peek().is_some() && occupants.all(|other| !agents[other].is_bound_for_goal())
    }

    fn plan_all(&mut self, group: &[usize]) -> bool {
        group.len() <= SMALL_TEAM && self.plan_if_goals_are_free(group, Need::All).is_ok()
    }

    /// The robots that would have to move for this one to get through. None, if that would not help.
    pub fn blockers(&mut self, robot: usize) -> Vec<usize> {
        let agents = &self.schedule.agents;
        let mut blockers: Vec<_> = self.schedule.occupants(robot, agents[robot].goal.position).collect();
        let keeps_its_place = |&other: &usize| !agents[other].yields || agents[other].is_bound_for_goal();
        if blockers.iter().any(keeps_its_place) || self.check_goal(robot, &blockers).is_err() {
            return Vec::new();
        }
        let Some(trip) = self.trip_from_here(robot) else { return Vec::new() };
        // Where there is none, it may be that robots on their way leave it no time to get off its start.
        let standing = self.index.frame.to_world(&Trajectory::through(trip.start, []));
        let way = self.way_through_parked(robot).unwrap_or(standing);
        let met = self
            .schedule
            .meetings(robot, &way, self.start_time(robot))
            .filter(|it| it.kind == ClaimKind::Route);
        blockers.extend(met.map(|it| it.other).filter(|&other| self.schedule.agents[other].yields));
        blockers.sort_unstable();
        blockers.dedup();
        blockers
    }

    /// A robot's velocity-only route if it could drive through the parked robots that yield. It passes through few.
    pub(super) fn way_through_parked(&mut self, robot: usize) -> Option<Trajectory> {
        let trip = self.trip_from_here(robot)?;
        let penalties: Vec<f64> =
            self.schedule.agents.iter().map(|it| if it.yields { PENALTY } else { f64::INFINITY }).collect();
        let terms = SippTerms {
            penalties: Some(&penalties),
            delays_after: trip.start.time,
            ..SippTerms::weighted(HEURISTIC_WEIGHT)
        };
        self.enter(robot, &trip, false, None);
        let through = self.on_roadmap(robot, &trip, terms, false, |planner, _, budget| {
            planner.best_route(&trip, terms, budget)
        });
        Some(self.index.frame.to_world(&through.ok()?))
    }

    /// The robot goes first. A blocker that has no way to its own goal goes to any place where it can stay.
    fn past_stranded(&mut self, robot: usize, blockers: &[usize]) -> bool {
        blockers.iter().for_each(|&other| self.release(other, self.time_to_get_away(other)));
        self.route(robot).is_ok()
            && blockers.iter().all(|&other| {
                let stranded = !self.schedule.agents[other].is_bound_for_goal();
                self.route(other).is_ok() || (stranded && self.stop_safely(other))
            })
    }

    /// Those that have no way to their own goals come back to where they stand.
    fn with_stranded_returning(&mut self, group: &[usize], stranded: &[usize]) -> bool {
        let before = self.agents(stranded);
        for (&other, old) in stranded.iter().zip(&before) {
            self.schedule.agents[other].goal = Goal::new(old.trajectory.last().position);
        }
        let planned = self.plan_all(group);
        for (&other, old) in stranded.iter().zip(before) {
            let agent = &mut self.schedule.agents[other];
            (agent.goal, agent.answer) = (old.goal, old.answer);
        }
        planned
    }
}

/// Where and when each of a trajectory's moves ends. A move is from one stand, or turn on the spot, to the next.
fn ends_of_moves(trajectory: &Trajectory) -> Vec<Waypoint> {
    let moves = trajectory.waypoints().chunk_by(|a, b| a.position != b.position).filter(|it| it.len() > 1);
    moves.map(|it| it[it.len() - 1]).collect()
}
