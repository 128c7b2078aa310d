//! Prioritised planning (Silver, "Cooperative pathfinding", 2005) with pre-emption: the first plan of a large team,
//! and of a group that PBS has failed.
//!
//! Robots are planned one after another by SIPP. A robot that finds no good route may pre-empt one that is parked in
//! its way, or one that runs over its start, and that robot is planned again later. Two robots that pre-empt each other
//! form a cycle, which no order of priority resolves. The winner is then also delayed, which gives the other time to
//! reach a passing place.

use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::Arc;

use super::route::{Proposal, Search};
use super::tuning::prioritised::{
    BASE_HEURISTIC_WEIGHT, BASE_MOST_TURNS, DEADLOCK_RATIO, FIRST_PENALTY, HEURISTIC_WEIGHT, LEAST_DELAY,
    LONGEST_WAIT, MOST_OWN_TURNS, MOST_TURNS, SPARE_ROBOTS,
};
use super::{Coordinator, Stuck};
use crate::geometry::{Point, Trajectory};
use crate::low_level::{SippTerms, Stop};
use crate::problem::Obstacle;
use crate::schedule::{Agent, Claim, Method, Prediction};
use crate::sorting::sort_by_number;

/// Why the planner gave up.
pub(super) struct Deadlock {
    pub stuck: Stuck,
    /// The robots that are in each other's way, where that is known.
    pub robots: Vec<usize>,
}

/// Plans a group, the shortest trip first.
pub(super) fn shortest_first(
    coordinator: &mut Coordinator,
    group: &[usize],
    seed: u64,
) -> Result<(), Deadlock> {
    let unprepared = |stop| Deadlock { stuck: Stuck::alone(group[0], stop), robots: Vec::new() };
    coordinator.prepare_distances(group).map_err(unprepared)?;
    let mut trips: Vec<_> = group.iter().map(|&robot| (robot, coordinator.least_duration(robot))).collect();
    sort_by_number(&mut trips, |(_, duration)| *duration);
    plan(coordinator, &trips.into_iter().map(|(robot, _)| robot).collect::<Vec<_>>(), seed)
}

/// Plans a group, taking the robots first in the given order.
pub(super) fn plan(coordinator: &mut Coordinator, order: &[usize], seed: u64) -> Result<(), Deadlock> {
    coordinator.attempt(order, |coordinator| {
        let mut penalties = vec![f64::INFINITY; coordinator.schedule.agents.len()];
        for &robot in order {
            penalties[robot] = FIRST_PENALTY * coordinator.time_step(robot);
            coordinator.release(robot, coordinator.time_to_get_away(robot));
        }
        Prioritised {
            has_bases: coordinator.has_bases(order),
            waiting: order.iter().copied().zip(coordinator.agents(order)).collect(),
            coordinator,
            group: order,
            planned: HashSet::new(),
            queue: order.iter().copied().collect(),
            penalties,
            preemptions: HashSet::new(),
            rival_arrival: None,
            rng: fastrand::Rng::with_seed(seed),
        }
        .run()
    })
}

struct Prioritised<'s, 'a> {
    coordinator: &'s mut Coordinator<'a>,
    group: &'s [usize],
    has_bases: bool,
    /// Each robot as it is while it has no route. Others keep off its start for long enough that it can get away.
    waiting: HashMap<usize, Agent>,
    planned: HashSet<usize>,
    /// The robots that have no route.
    queue: VecDeque<usize>,
    /// What it costs to pre-empt each robot of the schedule.
    penalties: Vec<f64>,
    /// Pairs in which the first has pre-empted the second.
    preemptions: HashSet<(usize, usize)>,
    /// If the robot whose turn it is has pre-empted one that once pre-empted it: when that one was to arrive.
    rival_arrival: Option<f64>,
    rng: fastrand::Rng,
}

impl Prioritised<'_, '_> {
    fn run(&mut self) -> Result<(), Deadlock> {
        let (robots, coordinator) = (self.group.len(), &*self.coordinator);
        let mut turns =
            0..(robots + SPARE_ROBOTS) * if self.has_bases { BASE_MOST_TURNS } else { MOST_TURNS };
        let mut own_turns = vec![0; self.penalties.len()];
        let longest = self.group.iter().map(|&it| coordinator.least_duration(it) + coordinator.time_step(it));
        let patience = coordinator.settled() + LONGEST_WAIT * longest.fold(0.0, f64::max);
        while let Some(robot) = self.queue.pop_front() {
            own_turns[robot] += 1;
            let turn = turns.next().filter(|_| own_turns[robot] <= MOST_OWN_TURNS);
            let stop = match turn.map_or(Err(Stop::NoPath), |_| self.find(robot)) {
                Ok(found) if self.rival_arrival.is_none() || found.trajectory.last().time <= patience => {
                    self.coordinator.accept(robot, &found);
                    self.planned.insert(robot);
                    self.coordinator.budget.report(self.planned.len(), robots, None);
                    continue;
                }
                outcome => outcome.err().unwrap_or(Stop::NoPath),
            };
            let is_deadlocked = |&other: &usize| DEADLOCK_RATIO * own_turns[other] >= own_turns[robot];
            let mut robots: Vec<usize> = self.group.iter().copied().filter(is_deadlocked).collect();
            robots.sort_unstable();
            return Err(Deadlock { stuck: self.stuck(robot, stop, &robots), robots });
        }
        Ok(())
    }

    /// A trajectory that has room in the schedule, once as few robots as may be are pre-empted.
    fn find(&mut self, robot: usize) -> Result<Proposal, Stop> {
        self.rival_arrival = None;
        let proposal = loop {
            match self.on_roadmap(robot, None) {
                Err(stop) if stop.is_dead_end() => {}
                outcome => break outcome?,
            }
            let standing = self.coordinator.departure(robot, false).ok_or(Stop::NoPath)?.before;
            match self.planned_robots_met(robot, &standing).first() {
                Some(&overrunning) => self.preempt(robot, overrunning),
                None => break self.before_all(robot)?,
            }
        };
        let Some(arrival) = self.rival_arrival else { return Ok(proposal) };
        let keep_off = self.delay(robot, arrival);
        match self.on_roadmap(robot, Some(&keep_off)) {
            Err(stop) if stop.is_dead_end() => Ok(proposal),
            delayed => delayed,
        }
    }

    /// A trajectory by SIPP, which pre-empts the parked robots whose penalties are worth paying.
    fn on_roadmap(&mut self, robot: usize, keep_off: Option<&Arc<Claim>>) -> Result<Proposal, Stop> {
        loop {
            let coordinator = &mut *self.coordinator;
            coordinator.budget.in_time()?;
            let mut sipp =
                SippTerms::weighted(if self.has_bases { BASE_HEURISTIC_WEIGHT } else { HEURISTIC_WEIGHT });
            sipp.penalties = Some(&self.penalties);
            let search = Search { sipp, keep_off, ..Search::by(&[Method::Sipp]) };
            // A route through a parked robot was planned around that robot's motion, and can do better without.
            match coordinator.propose(robot, coordinator.schedule.agents[robot].goal, &search) {
                Err(Stop::Parked(other)) if self.planned.contains(&other) => self.preempt(robot, other),
                Err(Stop::Parked(_)) => return Err(Stop::NoPath),
                outcome => return outcome,
            }
        }
    }

    /// A trajectory by ST-GCS, which finds the gaps that the roadmap is too coarse for. It pre-empts all whom it meets.
    fn before_all(&mut self, robot: usize) -> Result<Proposal, Stop> {
        let (before, coordinator) = (self.coordinator.agents(self.group), &mut *self.coordinator);
        self.group.iter().for_each(|&member| coordinator.release(member, 0.0));
        let proposal = coordinator.propose(
            robot,
            coordinator.schedule.agents[robot].goal,
            &Search::by(&[Method::StGcs]),
        );
        coordinator.restore(self.group, before);
        let proposal = proposal?;
        self.planned_robots_met(robot, &proposal.trajectory)
            .into_iter()
            .for_each(|other| self.preempt(robot, other));
        Ok(proposal)
    }

    /// The robots with routes that a trajectory runs into, the earliest first.
    fn planned_robots_met(&self, robot: usize, trajectory: &Trajectory) -> Vec<usize> {
        let meetings =
            self.coordinator.schedule.meetings(robot, trajectory, self.coordinator.junction(robot));
        let mut met: Vec<_> = meetings.filter(|it| self.planned.contains(&it.other)).collect();
        sort_by_number(&mut met, |it| it.time);
        met.into_iter().map(|it| it.other).collect()
    }

    fn preempt(&mut self, by: usize, robot: usize) {
        if !self.planned.remove(&robot) {
            return;
        }
        let old =
            std::mem::replace(&mut self.coordinator.schedule.agents[robot], self.waiting[&robot].clone());
        self.penalties[robot] *= 2.0;
        self.queue.push_back(robot);
        self.preemptions.insert((by, robot));
        if self.preemptions.contains(&(robot, by)) {
            self.rival_arrival = Some(old.arrival());
        }
    }

    /// A disc that keeps a robot a random distance from its goal until a random time, which is about when its rival
    /// was to arrive.
    fn delay(&mut self, robot: usize, rival_arrival: f64) -> Arc<Claim> {
        let (agent, start) = (&self.waiting[&robot], self.coordinator.start_time(robot));
        let scale = (rival_arrival - start).max(self.coordinator.least_duration(robot));
        let distance =
            (agent.goal.position - agent.trajectory.position(start)).norm() * self.rng.f64().sqrt();
        let disc = Obstacle {
            present: 0.0..start + scale * (LEAST_DELAY + self.rng.f64()),
            ..Obstacle::new(
                "",
                (distance - agent.vehicle.radius).max(0.0),
                Trajectory::resting(start, agent.goal.position),
            )
        };
        Prediction::new(disc, Point::zeros()).claim(0.0, None)
    }

    /// A robot of the `deadlock` that has no route just now is in the way for as long as it stays as it is.
    fn stuck(&mut self, robot: usize, stop: Stop, deadlock: &[usize]) -> Stuck {
        let is_in_the_way = |other: &usize| {
            self.planned.contains(other) || (deadlock.contains(other) && stop != Stop::OutOfTime)
        };
        let among: Vec<usize> =
            self.group.iter().copied().filter(|it| *it != robot && is_in_the_way(it)).collect();
        among.iter().for_each(|&other| self.coordinator.schedule.reserve_until(other, f64::INFINITY));
        self.coordinator.stuck(robot, stop, among)
    }
}
