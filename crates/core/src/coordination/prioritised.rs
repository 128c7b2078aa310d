//! Prioritised planning (Silver, "Cooperative pathfinding", 2005) with pre-emption: the first plan of a large team.
//!
//! Robots are planned one after another by SIPP, the shortest trip first. A robot that finds no good route may
//! pre-empt one that is parked in its way, or one that runs over its start, and that robot is planned again later.
//! Two robots that pre-empt each other form a cycle, which no order of priority resolves. The winner is then also
//! delayed, which gives the other time to reach a passing place.

use std::collections::{HashSet, VecDeque};

use super::tuning::prioritised::{
    BASE_HEURISTIC_WEIGHT, BASE_HOLD, BASE_MOST_TURNS, DEADLOCK_RATIO, FIRST_PENALTY, HEURISTIC_WEIGHT, HOLD,
    LEAST_DELAY, LONGEST_WAIT, MOST_OWN_TURNS, MOST_TURNS, SPARE_ROBOTS,
};
use super::{LowLevelPlanner, RoadmapPlanner, Stuck};
use crate::geometry::{Body, Trajectory, tolerance};
use crate::low_level::{self, Budget, Query, ReservationTable, Route, Sipp, Stop, Trip};

/// How hard the planner tries, and how it keeps starts clear.
struct Policy {
    /// The weight of SIPP's heuristic.
    heuristic_weight: f64,
    /// A robot's start is kept clear for this many time steps while it has no trajectory.
    hold: f64,
    /// The planner gives up after so many turns for each robot, and a few more.
    most_turns: usize,
}

const WITHOUT_BASES: Policy =
    Policy { heuristic_weight: HEURISTIC_WEIGHT, hold: HOLD, most_turns: MOST_TURNS };
const WITH_BASES: Policy =
    Policy { heuristic_weight: BASE_HEURISTIC_WEIGHT, hold: BASE_HOLD, most_turns: BASE_MOST_TURNS };

/// Why the planner gave up.
pub(super) struct Deadlock {
    pub stuck: Stuck,
    /// The robots that are in each other's way, where that is known.
    pub robots: Vec<usize>,
}

/// Routes for the whole team, taking the robots first in the given order.
pub(super) fn plan<'a>(
    low_level: &mut LowLevelPlanner<'a>,
    roadmap_planner: &RoadmapPlanner<'a>,
    order: Vec<usize>,
    seed: u64,
    budget: &mut Budget,
) -> Result<Vec<Route>, Deadlock> {
    let robots = order.len();
    let policy = if low_level.instance.has_bases() { &WITH_BASES } else { &WITHOUT_BASES };
    let mut planner = Prioritised {
        policy,
        low_level,
        roadmap_planner,
        reservations: roadmap_planner.reservation_table(),
        search: Sipp::default(),
        trajectories: vec![None; robots],
        queue: order.into(),
        penalties: (0..robots).map(|robot| FIRST_PENALTY * roadmap_planner.time_step(robot)).collect(),
        preemptions: HashSet::new(),
        rival_arrival: None,
        rng: fastrand::Rng::with_seed(seed),
    };
    (0..robots).for_each(|robot| planner.hold_start(robot));
    let (mut turns, mut own_turns) = (0..policy.most_turns * (robots + SPARE_ROBOTS), vec![0; robots]);
    let instance = planner.low_level.instance;
    let settled = instance
        .fixed_bodies
        .iter()
        .map(|it| it.body().settles())
        .chain(instance.trips.iter().map(|it| it.start.time));
    let longest = (0..robots)
        .map(|robot| roadmap_planner.duration(robot) + roadmap_planner.time_step(robot))
        .fold(0.0, f64::max);
    let patience = settled.fold(0.0, f64::max) + LONGEST_WAIT * longest;
    while let Some(robot) = planner.queue.pop_front() {
        own_turns[robot] += 1;
        let turn = turns.next().filter(|_| own_turns[robot] <= MOST_OWN_TURNS);
        let found = turn.map_or(Err(Stop::NoPath), |_| planner.find(robot, budget));
        let is_endless = |it: &Trajectory| planner.rival_arrival.is_some() && it.last().time > patience;
        match found.and_then(|it| if is_endless(&it) { Err(Stop::NoPath) } else { Ok(it) }) {
            Ok(trajectory) => planner.settle(robot, trajectory),
            Err(stop) => {
                let deadlocked =
                    (0..robots).filter(|&other| DEADLOCK_RATIO * own_turns[other] >= own_turns[robot]);
                let robots: Vec<usize> = deadlocked.collect();
                return Err(Deadlock { stuck: planner.stuck(robot, stop, &robots), robots });
            }
        }
        budget.report(robots - planner.queue.len(), robots, None);
    }
    Ok(planner.trajectories.into_iter().flatten().map(Into::into).collect())
}

/// What the roadmap has for a robot.
enum Found {
    /// A trajectory that meets no robot.
    Clear(Trajectory),
    /// A velocity-only route that pays the penalty to pass through this parked robot.
    Through(usize, Trajectory),
    Nothing,
}

struct Prioritised<'r, 'a> {
    policy: &'static Policy,
    low_level: &'r mut LowLevelPlanner<'a>,
    roadmap_planner: &'r RoadmapPlanner<'a>,
    reservations: ReservationTable,
    search: Sipp,
    trajectories: Vec<Option<Trajectory>>,
    /// The robots that have no trajectory.
    queue: VecDeque<usize>,
    penalties: Vec<f64>,
    /// Pairs in which the first has pre-empted the second.
    preemptions: HashSet<(usize, usize)>,
    /// If the robot whose turn it is has pre-empted one that once pre-empted it: when that one was to arrive.
    rival_arrival: Option<f64>,
    rng: fastrand::Rng,
}

impl<'a> Prioritised<'_, 'a> {
    fn trip(&self, robot: usize) -> &'a Trip {
        &self.low_level.instance.trips[robot]
    }

    /// Keeps others off the start of a robot that has no trajectory yet, for long enough that it can get away.
    fn hold_start(&mut self, robot: usize) {
        let trip = self.trip(robot);
        let until = trip.start.time + self.policy.hold * self.roadmap_planner.time_step(robot);
        let track = Trajectory::resting(trip.start.time, trip.start.position);
        self.reservations.reserve(
            Some(robot),
            &Body { present: 0.0..until, ..trip.body(&track) },
            trip.start.time,
        );
    }

    /// Gives a robot its trajectory, and takes theirs from those whom it hits.
    fn settle(&mut self, robot: usize, trajectory: Trajectory) {
        let trip = self.trip(robot);
        for other in self.planned_robots_met(robot, &trajectory) {
            self.preempt(robot, other);
        }
        self.reservations.reserve(Some(robot), &trip.body(&trajectory), trip.start.time);
        self.trajectories[robot] = Some(trajectory);
    }

    fn planned_robots_met(&self, robot: usize, trajectory: &Trajectory) -> Vec<usize> {
        let trip = self.trip(robot);
        let mut met = self.reservations.robots_met(
            &trip.body(trajectory),
            trajectory.first().time,
            -tolerance::CONFLICT,
        );
        met.retain(|&other| self.trajectories[other].is_some());
        met
    }

    fn preempt(&mut self, by: usize, robot: usize) {
        let Some(trajectory) = self.trajectories[robot].take() else { return };
        self.reservations.release(robot);
        self.hold_start(robot);
        self.penalties[robot] *= 2.0;
        self.queue.push_back(robot);
        self.preemptions.insert((by, robot));
        if self.preemptions.contains(&(robot, by)) {
            self.rival_arrival = Some(trajectory.last().time);
        }
    }

    /// A trajectory that keeps clear of the fixed bodies, and of as many robots as it can.
    fn find(&mut self, robot: usize, budget: &mut Budget) -> Result<Trajectory, Stop> {
        let trip = self.trip(robot);
        self.reservations.release(robot);
        self.rival_arrival = None;
        let standing = Trajectory::resting(trip.start.time, trip.start.position);
        let trajectory = loop {
            budget.in_time()?;
            // A trajectory that pre-empts a robot was planned around that robot's motion, and can do better without.
            let in_the_way = match self.on_roadmap(robot, budget)? {
                Found::Clear(trajectory) => break trajectory,
                Found::Through(parked, _) => parked,
                Found::Nothing => match self.planned_robots_met(robot, &standing).first() {
                    Some(&overrunning) => overrunning,
                    None => {
                        break self
                            .low_level
                            .solve(robot, &[], budget)
                            .map_err(|stuck| stuck.stop)?
                            .trajectory;
                    }
                },
            };
            self.preempt(robot, in_the_way);
        };
        match self.rival_arrival {
            Some(arrival) => Ok(self.delayed(robot, arrival, budget)?.unwrap_or(trajectory)),
            None => Ok(trajectory),
        }
    }

    /// A trajectory that stays a random distance from its goal until a random time, which is about when
    /// its rival was to arrive.
    fn delayed(
        &mut self,
        robot: usize,
        rival_arrival: f64,
        budget: &mut Budget,
    ) -> Result<Option<Trajectory>, Stop> {
        let trip = self.trip(robot);
        let scale = (rival_arrival - trip.start.time).max(self.roadmap_planner.duration(robot));
        let distance = (trip.goal - trip.start.position).norm() * self.rng.f64().sqrt();
        let goal = Trajectory::resting(trip.start.time, trip.goal);
        let delay = Body {
            track: &goal,
            radius: (distance - trip.radius).max(0.0),
            present: 0.0..trip.start.time + scale * (LEAST_DELAY + self.rng.f64()),
        };
        self.reservations.reserve(Some(robot), &delay, trip.start.time);
        let on_roadmap = self.on_roadmap(robot, budget);
        self.reservations.release(robot);
        Ok(match on_roadmap? {
            Found::Clear(trajectory) => Some(trajectory),
            Found::Through(_, route) if trip.drive.is_none() => Some(route),
            _ => None,
        })
    }

    fn on_roadmap(&mut self, robot: usize, budget: &mut Budget) -> Result<Found, Stop> {
        let (mut search, mut through) = (std::mem::take(&mut self.search), None);
        let route = |trip: &Trip, budget: &mut Budget| {
            let query =
                self.roadmap_planner.query(robot, trip, &self.reservations, self.policy.heuristic_weight)?;
            let delays_after =
                if trip.drive.is_some() { self.trip(robot).start.time } else { query.delays_after };
            let query = Query { penalties: Some(&self.penalties), delays_after, ..query };
            let route = match search.solve(&query, budget) {
                Err(Stop::NoPath) => {
                    let distances = &self.roadmap_planner.widened(robot).ok_or(Stop::NoPath)?;
                    search.solve(&Query { distances, ..query }, budget)?
                }
                route => route?,
            };
            let Some(&parked) = self.planned_robots_met(robot, &route).first() else { return Ok(route) };
            // No base can follow this route until that robot is pre-empted, so the search for one ends here.
            through = Some(Found::Through(parked, route));
            Err(Stop::OutOfSteps)
        };
        let trajectory = found(low_level::drive(self.trip(robot), &self.reservations, route, budget));
        self.search = search;
        Ok(trajectory?.map(Found::Clear).or(through).unwrap_or(Found::Nothing))
    }

    /// A robot of the `deadlock` that has no trajectory just now is in the way at its start.
    fn stuck(&self, robot: usize, stop: Stop, deadlock: &[usize]) -> Stuck {
        let mut trajectories = self.trajectories.clone();
        for &other in deadlock.iter().filter(|&&other| other != robot && stop != Stop::OutOfTime) {
            let start = self.trip(other).start;
            trajectories[other].get_or_insert_with(|| Trajectory::resting(start.time, start.position));
        }
        let among = trajectories.into_iter().enumerate().filter_map(|(other, it)| Some((other, it?)));
        Stuck { robot, stop, among: among.collect() }
    }
}

/// A trajectory if there is one, and an error only if time has ended.
fn found(attempt: Result<Trajectory, Stop>) -> Result<Option<Trajectory>, Stop> {
    match attempt {
        Err(Stop::OutOfTime) => Err(Stop::OutOfTime),
        attempt => Ok(attempt.ok()),
    }
}
