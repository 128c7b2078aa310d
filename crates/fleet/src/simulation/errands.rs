//! Gives each robot goal after goal, and sees that it gets there.

use std::f64::consts::PI;
use std::ops::Range;

use fastrand::Rng;
use stgcs_core::geometry::{Point, wrapped};

use super::planner::SimulatedPlanner;
use super::robot::{MISLOCALISED, SimulatedRobot};
use super::warehouse::Warehouse;
use super::{Breach, Refusal, Report, between};
use crate::fleet::{Goal, State};

/// How long a robot works at a goal before it gets the next.
const DWELL: Range<f64> = 2.0..10.0;
/// This share of the goals are at one of [`STATIONS`] places that all robots share, unless [`LONGEST_QUEUE`] robots
/// have that goal already. A longer queue could outlast [`STUCK`].
const AT_STATIONS: f64 = 0.15;
const STATIONS: usize = 2;
const LONGEST_QUEUE: usize = 3;
/// A robot with a goal is stuck if it stays within [`STANDSTILL`] metres of one place for this many seconds, which
/// is longer than any fault lasts.
const STUCK: f64 = 90.0;
const STANDSTILL: f64 = 0.5;
/// It is starved if a goal takes this many.
const STARVED: f64 = 300.0;
/// A robot that has arrived is slower than this, in m/s, and faces within this many radians of the goal's heading.
const ARRIVED: (f64, f64) = (0.1, 0.2);
/// A status is about the robot as it was up to this many seconds before, on a bad link.
const NEWS: f64 = 0.6;

enum Occupation {
    /// It gets a new goal at this time.
    Resting {
        until: f64,
    },
    Going(Assignment),
}

struct Assignment {
    goal: Goal,
    given: f64,
    /// The life of the planner that was told, and its number for the goal.
    told: Option<(u64, u64)>,
    /// Where the robot has been since when.
    standing: (Point, f64),
    /// When it last stood at the goal.
    done: f64,
}

pub(super) struct Errands {
    errands: Vec<Occupation>,
    /// Each robot's latest goal.
    places: Vec<Option<Point>>,
    stations: Vec<Point>,
    endless: bool,
    random: Rng,
}

impl Errands {
    pub fn new(robots: usize, warehouse: &Warehouse, mut random: Rng) -> Self {
        let mut stations = Vec::new();
        for _ in 0..STATIONS {
            stations.push(warehouse.free_place(&mut random, || stations.iter().copied()));
        }
        let errands = (0..robots).map(|_| Occupation::Resting { until: 0.0 }).collect();
        Self { errands, places: vec![None; robots], stations, endless: true, random }
    }

    pub fn goals(&self) -> impl Iterator<Item = Point> {
        self.places.iter().flatten().chain(&self.stations).copied()
    }

    /// No robot gets another goal after the one that it has, unless that is called off.
    pub fn cease(&mut self) {
        self.endless = false;
    }

    /// A robot that has yet to reach its goal.
    pub fn unfinished(&self) -> Option<usize> {
        self.errands.iter().position(|errand| matches!(errand, Occupation::Going(_)))
    }

    /// Cancels a robot's goal, if it has one. It gets the next at the time `until`.
    pub fn call_off(
        &mut self,
        robot: usize,
        until: f64,
        planner: &mut SimulatedPlanner,
    ) -> Result<bool, Refusal> {
        let name = planner.config.robots[robot].name.clone();
        let (Occupation::Going(_), Some(fleet)) = (&self.errands[robot], planner.fleet()) else {
            return Ok(false);
        };
        fleet.cancel(&name)?;
        (self.errands[robot], self.places[robot]) = (Occupation::Resting { until }, None);
        Ok(true)
    }

    fn next_place(&mut self, warehouse: &Warehouse) -> Point {
        let station = self.stations[self.random.usize(..STATIONS)];
        let queue = self.places.iter().filter(|&&it| it == Some(station)).count();
        if self.endless && queue < LONGEST_QUEUE && self.random.f64() < AT_STATIONS {
            return station;
        }
        let taken: Vec<Point> = self.goals().collect();
        warehouse.free_place(&mut self.random, || taken.iter().copied())
    }

    /// Notes arrivals, chooses new goals, and sends those that the planner has not heard or has forgotten.
    pub fn hand_out(
        &mut self,
        now: f64,
        warehouse: &Warehouse,
        robots: &[SimulatedRobot],
        planner: &mut SimulatedPlanner,
        report: &mut Report,
    ) -> Result<(), Refusal> {
        let life = planner.lives;
        for (place, robot) in robots.iter().enumerate() {
            // One that stopped in an aisle or at a station is sent to a shelf, and stands on nobody's goal for ever.
            let goes_on = self.endless || self.places[place].is_none_or(|it| self.stations.contains(&it));
            if goes_on && matches!(self.errands[place], Occupation::Resting { until } if until <= now) {
                let position = self.next_place(warehouse);
                let heading = self.random.bool().then(|| between(&mut self.random, -PI..PI));
                let (goal, standing) = (Goal::new(position).facing(heading), (robot.position(), now));
                self.errands[place] =
                    Occupation::Going(Assignment { goal, given: now, told: None, standing, done: 0.0 });
                self.places[place] = Some(position);
            }
            let Occupation::Going(trip) = &mut self.errands[place] else { continue };
            if let Some(fleet) = planner.fleet().filter(|_| trip.told.is_none_or(|(told, _)| told != life)) {
                trip.told = Some((life, fleet.set_goals(&[(&robot.name, trip.goal)])?));
            }
            if trip.is_done_by(robot) {
                trip.done = now;
            }
            let status = planner.status(place);
            if status.is_some_and(|it| it.state == State::Arrived && trip.told == Some((life, it.goal_id))) {
                report.goals += 1;
                if now - trip.done > NEWS {
                    report.breach(
                        Breach::FalseArrival,
                        format!("{} is said to have arrived, and has not", robot.name),
                    );
                }
                self.errands[place] = Occupation::Resting { until: now + between(&mut self.random, DWELL) };
            } else if let Some(trouble) = trip.trouble(now, robot, report) {
                report.breach(Breach::Stuck, format!("{} {trouble}: {status:?}", robot.name));
            }
        }
        Ok(())
    }
}

impl Assignment {
    /// Whether a robot truly stands at the goal, as nearly as its localisation lets it know.
    fn is_done_by(&self, robot: &SimulatedRobot) -> bool {
        let within = (1.0 + MISLOCALISED) * robot.model.follower.tracking_margin;
        (robot.position() - self.goal.position).norm() <= within
            && robot.speed() <= ARRIVED.0
            && self.goal.heading.is_none_or(|it| wrapped(it - robot.base.pose.heading).abs() <= ARRIVED.1)
    }

    fn trouble(&mut self, now: f64, robot: &SimulatedRobot, report: &mut Report) -> Option<&'static str> {
        if (robot.position() - self.standing.0).norm() > STANDSTILL {
            self.standing = (robot.position(), now);
        }
        let (stood, taken) = (now - self.standing.1, now - self.given);
        report.longest_standstill = report.longest_standstill.max(stood);
        report.longest_errand = report.longest_errand.max(taken);
        (stood > STUCK)
            .then_some("does not go on")
            .or((taken > STARVED).then_some("does not get to its goal"))
    }
}
