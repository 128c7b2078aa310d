//! A seeded simulation of the real fleet and the real followers, with faults, judged by the true poses.
//!
//! It reads no clock and starts no thread, so a seed replays exactly. It is not part of the library's interface.
//!
//! ```sh
//! cargo bench --bench soak                   # four seeds of 30 minutes, with 20 robots
//! cargo bench --bench soak -- --seeds 200    # 100 hours
//! cargo bench --bench soak -- --faults 10 --only hold-up,link-cut --minutes 5
//! cargo bench --bench soak -- --seed 17 --seeds 1 --trace-from 840    # replays a seed, and logs from that second on
//! ```
//!
//! Robots get goal after goal in a warehouse with aisles 3 m wide, and work at each for 2 to 10 s. Some goals are at two
//! shared stations, where they queue. Even seeds have the differential base of `config/warehouse.yaml`, and odd seeds
//! holonomic or mixed ones. Every base has 40 ms each of delay and lag, wheels up to 1.5% off, 1 cm of localisation
//! noise, odometry at 20 Hz and a margin of 12 cm. The three settings that hold the fleet are on, and
//! `obstacle_timeout` is 1 s. Messages pass as they do between the nodes.
//!
//! About 700 faults an hour begin at random. `faults.rs` has each kind's rate and length.
//!
//! The true poses are judged every 50 ms. A seed fails if:
//!
//! - two robots touch, or a robot touches a wall;
//! - a robot meets a person at over 0.1 m/s although it was warned in time to stop, or is not braking although it was
//!   warned in time for that. It is warned from when the tracker's reports keep foretelling the contact on its course.
//!   It has 0.3 s to react, or 0.85 s while its link or the planner is failing;
//! - a robot still drives 3 s after it was paused or lost its link, its odometry or its planner, or 4 s after the
//!   tracker fell silent;
//! - a robot with a goal stays in one place for 90 s, takes 300 s to a goal, or has not arrived 180 s after the last
//!   fault began;
//! - a robot is reported `ARRIVED` without standing at its goal, within the margin and the error of its localisation;
//! - a trajectory asks more than the base has from where it leaves the last one, or goes on neither from that nor from
//!   the odometry.
//!
//! The benchmark also fails if the heap grows, or if the 99th percentile of the replans for one differential robot
//! passes 50 ms. The tests here run four short seeds. They also switch off each safety rule in turn, and expect the
//! simulation to catch that.

mod errands;
mod faults;
mod joins;
mod judge;
mod link;
mod models;
mod people;
mod planner;
mod report;
mod robot;
#[cfg(test)]
mod tests;
mod warehouse;

use std::error::Error;
use std::ops::Range;

use clap::ValueEnum;
use errands::Errands;
use fastrand::Rng;
pub use faults::FaultKind;
use faults::{Faults, Incident};
use judge::Judge;
use people::People;
use planner::SimulatedPlanner;
pub use report::{Breach, Histogram, Report, Violation};
use robot::SimulatedRobot;
use stgcs_core::geometry::Point;
use warehouse::Warehouse;

/// The seconds between two polls of the fleet, and between two poses of a robot.
const STEP: f64 = 0.05;
/// Where the clock starts: as large as ROS's, so that rounding shows.
const EPOCH: f64 = 1.8e9;
/// Every robot must have reached its last goal this many seconds after the faults have ended.
const WIND_DOWN: f64 = 180.0;

/// An input that the library refused, which ends a run.
type Refusal = Box<dyn Error + Send + Sync>;

/// What to simulate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimulationConfig {
    /// Decides the bases, the goals, the faults and all noise.
    pub seed: u64,
    /// The size of the fleet.
    pub robots: usize,
    /// Each kind of fault, with how many times as often as usual it happens.
    pub faults: Vec<(FaultKind, f64)>,
}

impl SimulationConfig {
    /// With every kind of fault at its usual rate.
    pub fn new(seed: u64, robots: usize) -> Self {
        Self { seed, robots, faults: FaultKind::value_variants().iter().map(|&fault| (fault, 1.0)).collect() }
    }

    /// Whether all its robots are the differential ones of config/warehouse.yaml.
    pub fn is_differential(&self) -> bool {
        models::of_fleet(self.seed) == [models::ModelName::Warehouse]
    }
}

/// A warehouse at work.
pub struct Simulation {
    steps: u64,
    warehouse: Warehouse,
    robots: Vec<SimulatedRobot>,
    people: People,
    planner: SimulatedPlanner,
    errands: Errands,
    faults: Faults,
    judge: Judge,
    report: Report,
    random: Rng,
}

impl Simulation {
    /// The robots stand at the shelves, and the planner has just started.
    pub fn new(trial: &SimulationConfig) -> Result<Self, Refusal> {
        let mut random = Rng::with_seed(trial.seed);
        let kinds = models::of_fleet(trial.seed);
        let models: Vec<_> = kinds.iter().cycle().take(trial.robots).map(|kind| kind.model()).collect();
        let config = models::fleet_config(&models)?;
        let warehouse = Warehouse::new(trial.robots, config.clearance())?;
        let mut robots: Vec<SimulatedRobot> = Vec::new();
        for (model, robot) in models.into_iter().zip(&config.robots) {
            let start = warehouse.free_place(&mut random, || robots.iter().map(SimulatedRobot::position));
            robots.push(SimulatedRobot::new(&robot.name, model, start, random.fork()));
        }
        Ok(Self {
            steps: 0,
            people: People::new(random.fork()),
            planner: SimulatedPlanner::new(config, random.fork()),
            errands: Errands::new(trial.robots, &warehouse, random.fork()),
            faults: Faults::new(trial, random.fork()),
            judge: Judge::new(trial.robots),
            report: Report::default(),
            warehouse,
            robots,
            random,
        })
    }

    /// Runs for so many simulated seconds, or until a rule is broken.
    pub fn run(&mut self, seconds: f64) -> Result<(), Refusal> {
        let end = self.now() + seconds - STEP / 2.0;
        while self.now() < end && self.report.violation.is_none() {
            self.step()?;
        }
        Ok(())
    }

    /// Begins no more faults and gives out no more goals, and runs until every robot is at its last goal.
    pub fn wind_down(&mut self) -> Result<(), Refusal> {
        self.faults.cease();
        self.errands.cease();
        let end = self.now() + WIND_DOWN;
        while let Some(robot) = self.errands.unfinished().filter(|_| self.report.violation.is_none()) {
            if self.now() > end {
                let status = &self.planner.status(robot);
                self.report
                    .breach(Breach::Stuck, format!("r{robot} never reached its last goal: {status:?}"));
            }
            self.step()?;
        }
        Ok(())
    }

    /// What has happened so far.
    pub fn report(&self) -> &Report {
        &self.report
    }

    fn now(&self) -> f64 {
        EPOCH + self.steps as f64 * STEP
    }

    fn step(&mut self) -> Result<(), Refusal> {
        let now = self.now();
        for incident in self.faults.advance(now, now + STEP) {
            self.begin(&incident)?;
        }
        self.warehouse.clear_pallets(now)?;
        let Self { warehouse, robots, people, planner, errands, faults, judge, report, .. } = self;
        people.report(now, faults, &mut planner.obstacles);
        errands.hand_out(now, warehouse, robots, planner, report)?;
        planner.step(now, warehouse, robots, faults, report)?;

        self.steps += 1;
        let next = EPOCH + self.steps as f64 * STEP;
        report.seconds = next - EPOCH;
        robots.iter_mut().enumerate().for_each(|(place, robot)| robot.step(place, now, next, faults));
        people.walk(next, warehouse);
        judge.look(next, warehouse, robots, people, faults, report);
        Ok(())
    }

    /// Does what an incident does at its start. The parts that it lasts on ask [`Faults`] for themselves.
    fn begin(&mut self, Incident { fault, robot, during }: &Incident) -> Result<(), Refusal> {
        log::debug!(
            "{:.2} {fault:?} (r{robot}) for {:.2} s",
            during.start - EPOCH,
            during.end - during.start
        );
        let happened = match fault {
            FaultKind::LocalisationJump => {
                self.robots[*robot].mislocalise();
                true
            }
            FaultKind::ChangeOfGoal => self.errands.call_off(*robot, during.end, &mut self.planner)?,
            FaultKind::MapChange => {
                let place = self.warehouse.place_in_an_aisle(&mut self.random);
                let reaches = self.robots.iter().map(|robot| (robot.position(), robot.reach()));
                let goals = self.errands.goals().map(|goal| (goal, warehouse::APART));
                self.warehouse.put_pallet(place, during.end, reaches.chain(goals))?
            }
            FaultKind::Walker => self.people.enter(during.end, &self.warehouse, &self.robots),
            FaultKind::StepOut => self.people.step_out(*robot, during.end, &self.robots),
            _ => true,
        };
        *self.report.incidents.entry(*fault).or_default() += u64::from(happened);
        Ok(())
    }
}

fn between(random: &mut Rng, range: Range<f64>) -> f64 {
    range.start + random.f64() * (range.end - range.start)
}

/// A vector of up to `most` on each axis.
fn scatter(random: &mut Rng, most: f64) -> Point {
    Point::new(between(random, -most..most), between(random, -most..most))
}
