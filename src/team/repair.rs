//! A first plan for a large or tangled team: one order of priority, repaired where it fails.
//!
//! Robots are planned one after another, the shortest trip first, on the roadmap. One that finds no good
//! way takes it from others, who are planned again: it ousts a robot that is parked in its way, or one that
//! runs over its start. Where robots keep ousting each other, priorities alone have failed. Then the one
//! that is given the way is also kept back for a while, which gives the other time to reach a bay.

use std::collections::{HashSet, VecDeque};

use super::crew::Planned;
use super::{Crew, Navigator, Stuck};
use crate::geometry::{Body, Trajectory, tolerance};
use crate::problem::Solver;
use crate::solver::{self, Budget, IntervalSearch, Query, Route, Stop, Timetable, Trip};

/// How hard the repair tries, and how it keeps starts clear.
struct Effort {
    /// The time to go counts this much in the search for a route.
    greed: f64,
    /// A robot's start is kept clear for this many beats while it has no trajectory.
    hold: f64,
    /// The effort of the exact search, where the roadmap has no way.
    exact_steps: u64,
    /// The planner gives up after so many turns for each robot, and for five more.
    most_turns: usize,
}

/// The time to go counts this much in a first plan: a third of the work, for about 1% more cost.
pub(super) const GREED: f64 = 1.1;

const WITHOUT_BASES: Effort = Effort { greed: GREED, hold: 3.0, exact_steps: 10_000, most_turns: 40 };

/// A base is slow to get away, and its route is only a guide for a curve. It cannot use the gaps that the exact
/// search finds, and the `fallback` module takes over if the repair gives up.
const WITH_BASES: Effort = Effort { greed: 1.5, hold: 8.0, exact_steps: 0, most_turns: 10 };

/// Ousting a parked robot must save this many beats. The toll doubles each time that robot is ousted.
const FIRST_TOLL: f64 = 4.0;

/// It also gives up once one robot has had this many turns. Those that have had a quarter of them are in its tangle.
const MOST_OWN_TURNS: usize = 60;

/// Robots that keep each other back wait ever longer. It gives up at this many times the longest trip.
const LONGEST_WAIT: f64 = 20.0;

/// Why the repair gave up.
pub(super) struct Tangle {
    pub stuck: Stuck,
    /// The robots that are in each other's way, where that is known.
    pub robots: Vec<usize>,
}

/// Routes for the whole team, taking the robots first in the given order.
pub(super) fn plan<'a>(
    crew: &mut Crew<'a>,
    navigator: &Navigator<'a>,
    order: Vec<usize>,
    seed: u64,
    budget: &mut Budget,
) -> Result<Vec<Route>, Tangle> {
    let robots = order.len();
    let effort = if crew.roster.has_bases() { &WITH_BASES } else { &WITHOUT_BASES };
    let mut repair = Repair {
        effort,
        crew,
        navigator,
        timetable: navigator.timetable(),
        search: IntervalSearch::default(),
        trajectories: vec![None; robots],
        queue: order.into(),
        tolls: (0..robots).map(|robot| FIRST_TOLL * navigator.beat(robot)).collect(),
        lasting: vec![false; robots],
        quarrels: HashSet::new(),
        rival_arrival: None,
        rng: fastrand::Rng::with_seed(seed),
    };
    (0..robots).for_each(|robot| repair.hold_start(robot, true));
    let (mut turns, mut own_turns) = (0..effort.most_turns * (robots + 5), vec![0; robots]);
    let roster = repair.crew.roster;
    let settled = roster
        .fixtures
        .iter()
        .map(|it| it.body().settles())
        .chain(roster.trips.iter().map(|it| it.start.time));
    let longest =
        (0..robots).map(|robot| navigator.duration(robot) + navigator.beat(robot)).fold(0.0, f64::max);
    let patience = settled.fold(0.0, f64::max) + LONGEST_WAIT * longest;
    while let Some(robot) = repair.queue.pop_front() {
        own_turns[robot] += 1;
        let turn = turns.next().filter(|_| own_turns[robot] <= MOST_OWN_TURNS);
        let found = turn.map_or(Err(Stop::NoPath), |_| repair.find(robot, budget));
        let is_endless = |it: &Trajectory| repair.rival_arrival.is_some() && it.last().time > patience;
        match found.and_then(|it| if is_endless(&it) { Err(Stop::NoPath) } else { Ok(it) }) {
            Ok(trajectory) => repair.settle(robot, trajectory),
            Err(stop) => {
                let tangled = (0..robots).filter(|&other| 4 * own_turns[other] >= own_turns[robot]);
                let robots: Vec<usize> = tangled.collect();
                return Err(Tangle { stuck: repair.stuck(robot, stop, &robots), robots });
            }
        }
        budget.report(robots - repair.queue.len(), robots, None);
    }
    Ok(repair.trajectories.into_iter().flatten().map(Into::into).collect())
}

/// What the roadmap has for a robot.
enum Found {
    /// A trajectory that meets no robot.
    Clear(Trajectory),
    /// A velocity-only route that pays the toll to pass through this parked robot.
    Through(usize, Trajectory),
    Nothing,
}

struct Repair<'r, 'a> {
    effort: &'static Effort,
    crew: &'r mut Crew<'a>,
    navigator: &'r Navigator<'a>,
    timetable: Timetable,
    search: IntervalSearch,
    trajectories: Vec<Option<Trajectory>>,
    /// The robots that have no trajectory.
    queue: VecDeque<usize>,
    tolls: Vec<f64>,
    /// Whether each robot counts as parked at its start.
    lasting: Vec<bool>,
    /// Pairs in which the first has ousted the second.
    quarrels: HashSet<(usize, usize)>,
    /// If the robot whose turn it is has ousted one that once ousted it: when that one was to arrive.
    rival_arrival: Option<f64>,
    rng: fastrand::Rng,
}

impl<'a> Repair<'_, 'a> {
    fn trip(&self, robot: usize) -> &'a Trip {
        &self.crew.roster.trips[robot]
    }

    /// Keeps others off the start of a robot that has no trajectory yet, for long enough that it can get away.
    /// If the hold is `lasting`, a robot with a base counts as parked there until one pays the toll to pass.
    fn hold_start(&mut self, robot: usize, lasting: bool) {
        let trip = self.trip(robot);
        let until = trip.start.time + self.effort.hold * self.navigator.beat(robot);
        self.lasting[robot] = lasting && trip.drive.is_some();
        let until = if self.lasting[robot] { f64::INFINITY } else { until };
        let track = Trajectory::resting(trip.start.time, trip.start.position);
        self.timetable.book(Some(robot), &Body { present: 0.0..until, ..trip.body(&track) }, trip.start.time);
    }

    /// Gives a robot its trajectory, and takes theirs from those whom it hits.
    fn settle(&mut self, robot: usize, trajectory: Trajectory) {
        let trip = self.trip(robot);
        for other in self.planned_robots_met(robot, &trajectory) {
            self.oust(robot, other);
        }
        self.timetable.book(Some(robot), &trip.body(&trajectory), trip.start.time);
        self.trajectories[robot] = Some(trajectory);
    }

    fn planned_robots_met(&self, robot: usize, trajectory: &Trajectory) -> Vec<usize> {
        let trip = self.trip(robot);
        let mut met =
            self.timetable.robots_met(&trip.body(trajectory), trajectory.first().time, -tolerance::CONFLICT);
        met.retain(|&other| self.trajectories[other].is_some() || self.lasting[other]);
        met
    }

    fn oust(&mut self, by: usize, robot: usize) {
        self.timetable.release(robot);
        let Some(trajectory) = self.trajectories[robot].take() else { return self.hold_start(robot, false) };
        self.hold_start(robot, false);
        self.tolls[robot] *= 2.0;
        self.queue.push_back(robot);
        self.quarrels.insert((by, robot));
        if self.quarrels.contains(&(robot, by)) {
            self.rival_arrival = Some(trajectory.last().time);
        }
    }

    /// A trajectory that keeps clear of the fixtures, and of as many robots as it can.
    fn find(&mut self, robot: usize, budget: &mut Budget) -> Result<Trajectory, Stop> {
        let trip = self.trip(robot);
        self.timetable.release(robot);
        self.rival_arrival = None;
        self.lasting[robot] = false;
        let standing = Trajectory::resting(trip.start.time, trip.start.position);
        let mut tried_exactly = false;
        let trajectory = loop {
            budget.in_time()?;
            // A trajectory that ousts a robot was planned around that robot's motion, and can do better without.
            let in_the_way = match self.on_roadmap(robot, budget)? {
                Found::Clear(trajectory) => break trajectory,
                Found::Through(parked, _) => parked,
                Found::Nothing => {
                    if !std::mem::replace(&mut tried_exactly, true)
                        && let Some(trajectory) = self.exactly(robot, budget)?
                    {
                        return Ok(trajectory);
                    }
                    match self.planned_robots_met(robot, &standing).first() {
                        Some(&overrunning) => overrunning,
                        None => {
                            break self
                                .crew
                                .solve(robot, &[], budget)
                                .map_err(|stuck| stuck.stop)?
                                .trajectory;
                        }
                    }
                }
            };
            self.oust(robot, in_the_way);
        };
        match self.rival_arrival {
            Some(arrival) => Ok(self.kept_back(robot, arrival, budget)?.unwrap_or(trajectory)),
            None => Ok(trajectory),
        }
    }

    /// The exact search, with bounded effort, for a gap that the roadmap is too coarse for.
    fn exactly(&mut self, robot: usize, budget: &mut Budget) -> Result<Option<Trajectory>, Stop> {
        let planned =
            self.trajectories.iter().enumerate().filter_map(|(other, it)| Some((other, it.as_ref()?)));
        let bodies = self.crew.bodies(&planned.collect::<Vec<Planned>>());
        exactly_among(self.crew, robot, &bodies, self.effort.exact_steps, budget)
    }

    /// A trajectory that stays a random distance from its goal until a random time, which is about when
    /// its rival was to arrive.
    fn kept_back(
        &mut self,
        robot: usize,
        rival_arrival: f64,
        budget: &mut Budget,
    ) -> Result<Option<Trajectory>, Stop> {
        let trip = self.trip(robot);
        let scale = (rival_arrival - trip.start.time).max(self.navigator.duration(robot));
        let distance = (trip.goal - trip.start.position).norm() * self.rng.f64().sqrt();
        let goal = Trajectory::resting(trip.start.time, trip.goal);
        let curfew = Body {
            track: &goal,
            radius: (distance - trip.radius).max(0.0),
            present: 0.0..trip.start.time + scale * (0.5 + self.rng.f64()),
        };
        self.timetable.book(Some(robot), &curfew, trip.start.time);
        let on_roadmap = self.on_roadmap(robot, budget);
        self.timetable.release(robot);
        match on_roadmap? {
            Found::Clear(trajectory) => return Ok(Some(trajectory)),
            Found::Through(_, route) if trip.drive.is_none() => return Ok(Some(route)),
            _ => {}
        }
        let bodies: Vec<Body> =
            self.crew.roster.fixtures.iter().map(|it| it.body()).chain([curfew]).collect();
        exactly_among(self.crew, robot, &bodies, self.effort.exact_steps, budget)
    }

    fn on_roadmap(&mut self, robot: usize, budget: &mut Budget) -> Result<Found, Stop> {
        let (mut search, mut through) = (std::mem::take(&mut self.search), None);
        let route = |trip: &Trip, budget: &mut Budget| {
            let query = self.navigator.query(robot, trip, &self.timetable, self.effort.greed)?;
            let delays_after =
                if trip.drive.is_some() { self.trip(robot).start.time } else { query.delays_after };
            let query = Query { tolls: Some(&self.tolls), delays_after, ..query };
            let route = match search.solve(&query, budget) {
                Err(Stop::NoPath) => {
                    let distances = &self.navigator.widened(robot).ok_or(Stop::NoPath)?;
                    search.solve(&Query { distances, ..query }, budget)?
                }
                route => route?,
            };
            let Some(&parked) = self.planned_robots_met(robot, &route).first() else { return Ok(route) };
            // No base can follow this route until that robot is ousted, so the search for one ends here.
            through = Some(Found::Through(parked, route));
            Err(Stop::OutOfSteps)
        };
        let trajectory = found(solver::drive(self.trip(robot), &self.timetable, route, budget));
        self.search = search;
        Ok(trajectory?.map(Found::Clear).or(through).unwrap_or(Found::Nothing))
    }

    /// A robot of the `tangle` that has no trajectory just now is in the way at its start.
    fn stuck(&self, robot: usize, stop: Stop, tangle: &[usize]) -> Stuck {
        let mut trajectories = self.trajectories.clone();
        for &other in tangle.iter().filter(|&&other| other != robot && stop != Stop::OutOfTime) {
            let start = self.trip(other).start;
            trajectories[other].get_or_insert_with(|| Trajectory::resting(start.time, start.position));
        }
        let among = trajectories.into_iter().enumerate().filter_map(|(other, it)| Some((other, it?)));
        Stuck { robot, stop, among: among.collect() }
    }
}

fn exactly_among(
    crew: &mut Crew,
    robot: usize,
    bodies: &[Body],
    steps: u64,
    budget: &mut Budget,
) -> Result<Option<Trajectory>, Stop> {
    let route = budget.within(steps, |budget| crew.solve_among(robot, bodies, Solver::Search, budget));
    found(route.map(|route| route.trajectory))
}

/// A trajectory if there is one, and an error only if time has ended.
fn found(attempt: Result<Trajectory, Stop>) -> Result<Option<Trajectory>, Stop> {
    match attempt {
        Err(Stop::OutOfTime) => Err(Stop::OutOfTime),
        attempt => Ok(attempt.ok()),
    }
}
