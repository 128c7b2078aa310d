//! The simulator: the real fleet with simulated robots, goals and faults, judged by the true poses.
//!
//! The [soak], `stgcs bench fleet` and the fleet's tests all run on it. Each fills in a [`Setup`], and steps the
//! [`Simulation`]. Messages pass as they do between the nodes. Unless jobs are [timed](Timing) by the wall clock, a
//! seed replays exactly. It is not part of the library's interface.
//!
//! | To add | Write |
//! |---|---|
//! | A floor | A [`Layout`] |
//! | A pattern of goals | A [`GoalSource`] |
//! | A fault | A [`FaultKind`], and its effect: in `Simulation::begin` if it acts once, or else in the part that it strikes |
//! | A check | A [`Breach`], and its test in `judge/` |

mod agv;
mod dispatcher;
mod doors;
mod drive;
mod faults;
mod floor;
mod joystick;
mod judge;
mod lidar;
mod link;
mod operators;
mod people;
mod planner;
mod report;
mod robot;
mod scanning;
pub mod soak;
mod throughput;

use std::ops::Range;
use std::time::Duration;

pub use dispatcher::{Assignment, GoalRequest, GoalSource};
pub use drive::{Body, Drive};
use fastrand::Rng;
use faults::Incident;
pub use faults::{FaultKind, Faults};
pub use floor::{Floor, Layout};
use joystick::Joystick;
use judge::{Judge, Scene};
pub use judge::{effort, least_distance};
pub use lidar::{Lidar, Surroundings, Walls, legs};
use people::People;
use planner::PlannerNode;
pub use planner::{Timing, run_by_steps};
pub use report::{Breach, Histogram, Report, Violation};
pub use robot::{Order, SimulatedRobot};
pub use scanning::SCAN_SOURCE;
use scanning::{Scanners, TrackerNode};
use stgcs_core::geometry::{Bounds, Point};
use stgcs_core::problem::InputError;

use crate::control::Pose;
use crate::fleet::{Config, Fleet};

/// The seconds between two polls of the fleet, and between two poses of a robot.
pub const STEP: f64 = 0.05;
/// Where the clock starts: as large as ROS's, so that rounding shows.
pub const EPOCH: f64 = 1.8e9;
/// Every robot must have reached its last goal this many seconds after the faults have ended.
const WIND_DOWN: f64 = 180.0;

/// What to simulate.
pub struct Setup {
    /// The floor.
    pub layout: Box<dyn Layout>,
    /// The fleet's robots and settings.
    pub config: Config,
    /// Where each of those robots starts, and how it is driven.
    pub robots: Vec<(Pose, Drive)>,
    /// The robots with other controllers than our follower, which never [promise](SimulatedRobot::promises) anything.
    pub other_controllers: Vec<usize>,
    /// Gives the robots goal after goal. With none, the caller gives goals to [`Simulation::fleet`].
    pub goals: Option<Box<dyn GoalSource>>,
    /// The faults that begin at random, each with how many times as often as usual.
    pub faults: Vec<(FaultKind, f64)>,
    /// Whether a tracker reports the people that faults bring. Without one, the caller may report obstacles.
    pub tracker: bool,
    /// Each robot's lidars, or nothing if no robot has any. Their scans go to its follower, and to a tracker that reports
    /// to the fleet as [`SCAN_SOURCE`]. The layout needs a [map](Layout::map).
    pub lidars: Vec<Vec<Lidar>>,
    /// Whether the run is judged. That takes time in proportion to the square of the number of robots.
    pub judged: bool,
    /// Decides the faults and all noise.
    pub seed: u64,
}

impl Setup {
    /// A judged run in which nothing happens until the caller makes it.
    pub fn new(layout: impl Layout + 'static, config: Config, robots: Vec<(Pose, Drive)>) -> Self {
        let layout = Box::new(layout);
        Self {
            layout,
            config,
            robots,
            other_controllers: vec![],
            goals: None,
            faults: vec![],
            tracker: false,
            lidars: vec![],
            judged: true,
            seed: 0,
        }
    }
}

/// What happened in one step.
#[derive(Default)]
pub struct Events {
    /// The robots that were reported at their goals, each with what it had been assigned.
    pub arrivals: Vec<(usize, Assignment)>,
    /// The robots that were sent a new trajectory.
    pub rerouted: Vec<usize>,
    /// The wall time of the job that was run, if one was.
    pub replan: Option<Duration>,
}

/// A fleet at work. Between steps, the caller may give the fleet inputs, inject faults and move robots.
pub struct Simulation {
    /// The simulated time.
    pub now: f64,
    /// The fleet. A restart of the planner replaces it.
    pub fleet: Fleet,
    /// The robots, in the order of the fleet's configuration.
    pub robots: Vec<SimulatedRobot>,
    /// What is going wrong.
    pub faults: Faults,
    /// How long jobs take. Default: [`Timing::Steps`].
    pub timing: Timing,
    /// What has happened so far.
    pub report: Report,
    /// So many seconds after the start, the level of the log is raised to show every message and pose.
    pub trace_from: Option<f64>,
    steps: u64,
    floor: Floor,
    people: People,
    planner: PlannerNode,
    scan_tracker: Option<TrackerNode>,
    goals: Option<Box<dyn GoalSource>>,
    is_winding_down: bool,
    judge: Option<Judge>,
    random: Rng,
}

impl Simulation {
    /// The robots stand at their starts, and the planner has just started.
    pub fn new(setup: Setup) -> Result<Self, InputError> {
        let Setup {
            layout,
            config,
            robots,
            other_controllers,
            goals,
            mut faults,
            tracker,
            lidars,
            judged,
            seed,
        } = setup;
        if robots.len() != config.robots.len() {
            return Err(InputError::new("robots", "each needs one start"));
        }
        let has_lidars = !lidars.is_empty();
        if has_lidars && lidars.len() != robots.len() {
            return Err(InputError::new("lidars", "each robot needs a list, which may be empty"));
        }
        faults.retain(|(fault, _)| has_lidars || !fault.needs_lidars());
        faults.retain(|(fault, _)| !fault.needs_agvs() || config.robots.iter().any(|it| it.is_agv));
        let (mut random, mut floor) = (Rng::with_seed(seed), Floor::new(layout));
        faults.retain(|(fault, _)| *fault != FaultKind::StuckDoor || !floor.doors.is_empty());
        let robot = |(index, (pose, drive))| {
            let mut robot = SimulatedRobot::new(&config, index, pose, drive, EPOCH, random.u64(..))?;
            robot.promises = !other_controllers.contains(&index);
            Ok(robot)
        };
        let mut robots: Vec<_> =
            robots.into_iter().enumerate().map(robot).collect::<Result<_, InputError>>()?;
        for (robot, lidars) in robots.iter_mut().zip(lidars) {
            robot.scanners = Some(Scanners::new(lidars, robot.body.pose, random.fork()));
        }
        let mut fleet = Fleet::new(config)?;
        floor.publish(&mut fleet)?;
        Ok(Self {
            now: EPOCH,
            faults: Faults::new(&faults, robots.len(), random.fork()),
            timing: Timing::Steps,
            report: Report::default(),
            trace_from: None,
            steps: 0,
            people: People::new(tracker, random.fork()),
            planner: PlannerNode::new(random.fork()),
            scan_tracker: has_lidars.then(|| TrackerNode::new(random.fork())),
            goals,
            is_winding_down: false,
            judge: judged.then(Judge::default),
            fleet,
            robots,
            floor,
            random,
        })
    }

    /// Moves everything on by [`STEP`]. It fails if the fleet refuses an input.
    pub fn step(&mut self) -> Result<Events, InputError> {
        if self.trace_from.take_if(|from| *from <= self.report.seconds).is_some() {
            log::set_max_level(log::LevelFilter::Trace);
        }
        let next = EPOCH + (self.steps + 1) as f64 * STEP;
        for incident in self.faults.advance(self.now, next) {
            self.begin(&incident)?;
        }
        self.take_away_robots()?;
        self.floor.clear_pallets(self.now);
        self.people.report(self.now, &self.faults, &mut self.planner.obstacles);
        self.run_tracker()?;

        let mut events = Events::default();
        self.dispatch_goals(&mut events)?;
        self.run_planner(&mut events)?;
        self.judge(|judge, scene, report| judge.check_outputs(scene, &events, report));

        self.move_doors();
        self.drive_by_hand();
        self.watch_fields();
        for (index, robot) in self.robots.iter_mut().enumerate() {
            robot.step(index, self.now..next, &self.faults);
        }
        self.people.walk(next, &self.floor);
        (self.steps, self.now, self.report.seconds) = (self.steps + 1, next, next - EPOCH);
        self.report.robot_seconds +=
            STEP * self.robots.iter().filter(|it| it.switched_off.is_none()).count() as f64;
        self.scan();
        self.judge(Judge::check_bodies);
        Ok(events)
    }

    /// Puts a box on the floor for so many seconds. It is not on the map, so only lidars can tell of it.
    pub fn put_down(&mut self, thing: Bounds, seconds: f64) {
        self.floor.put_thing(self.now + seconds, thing);
    }

    /// Has a person stand at a place for so many seconds, and says whether there was room.
    pub fn place_person(&mut self, place: Point, seconds: f64) -> bool {
        self.people.add(place, None, self.now + seconds, &self.robots)
    }

    /// Lets so many people in who walk about for good, and says whether there was room. The tracker's error in their
    /// velocities is up to `velocity_noise` on each axis.
    pub fn add_walkers(&mut self, count: usize, velocity_noise: f64) -> bool {
        /// A walker tries so many crossings for one that no robot stands on.
        const TRIES: usize = 100;
        self.people.velocity_noise = velocity_noise;
        (0..count).all(|_| (0..TRIES).any(|_| self.people.enter(f64::INFINITY, &self.floor, &self.robots)))
    }

    /// Runs for so many simulated seconds, or until a rule is broken.
    pub fn run_for(&mut self, seconds: f64) -> Result<(), InputError> {
        let end = self.now + seconds - STEP / 2.0;
        while self.now < end && self.report.violation.is_none() {
            self.step()?;
        }
        Ok(())
    }

    /// Begins no more faults and gives out no more goals, and runs until every robot is at its last goal.
    pub fn wind_down(&mut self) -> Result<(), InputError> {
        self.faults.cease();
        self.is_winding_down = true;
        // One that is switched off may stand in the only way to a goal.
        (0..self.robots.len()).for_each(|robot| self.faults.shorten(FaultKind::SwitchedOff, robot, self.now));
        let end = self.now + WIND_DOWN;
        while self.report.violation.is_none()
            && let Some(robot) = self.robots.iter().find(|it| it.assignment().is_some())
        {
            if self.now > end {
                let message = format!("{} never reached its last goal: {:?}", robot.name(), robot.status);
                self.report.breach(Breach::Stuck, message);
            }
            self.step()?;
        }
        Ok(())
    }

    /// Lets the judge look at the whole simulation, and write in the report.
    fn judge(&mut self, check: impl FnOnce(&mut Judge, &Scene, &mut Report)) {
        let Self { now, fleet, robots, floor, people, faults, .. } = self;
        if let Some(judge) = &mut self.judge {
            check(judge, &Scene { now: *now, fleet, robots, floor, people, faults }, &mut self.report);
        }
    }

    /// Does what an incident does at its start. The parts that it lasts on ask [`Faults`] for themselves.
    fn begin(&mut self, incident: &Incident) -> Result<(), InputError> {
        let &Incident { fault, robot, ref during, size, .. } = incident;
        log::debug!(
            "{:.2} {fault:?} of size {size:.2} strikes {} for {:.2} s",
            during.start - EPOCH,
            self.robots.get(robot).filter(|_| fault.strikes_one_robot()).map_or("the fleet", |it| it.name()),
            during.end - during.start
        );
        let happened = match fault {
            FaultKind::LocalisationJump => self.robots[robot].mislocalise(&mut self.random),
            FaultKind::ChangeOfGoal => self.call_off(robot, during.end)?,
            FaultKind::MapChange | FaultKind::Clutter => {
                let reaches = self.robots.iter().map(|robot| (robot.position(), robot.reach()));
                let stations = self.goals.iter().flat_map(|source| source.stations()).copied();
                let goals = self.robots.iter().filter_map(SimulatedRobot::latest_goal).chain(stations);
                let spared = reaches.chain(goals.map(|goal| (goal, floor::APART)));
                self.floor.put_pallet(during.end, fault == FaultKind::MapChange, spared, &mut self.random)
            }
            FaultKind::Walker => self.people.enter(during.end, &self.floor, &self.robots),
            FaultKind::StepOut => self.people.step_out(robot, during.end, &self.floor, &self.robots),
            FaultKind::Bystander => self.people.stand_by(robot, during, &self.robots),
            FaultKind::DrivenByHand => {
                self.robots[robot].joystick = Some(Joystick::new(incident, &mut self.random));
                true
            }
            FaultKind::AgvRestart | FaultKind::AgvError => self.robots[robot].config.is_agv,
            FaultKind::SwitchedOff => {
                *self.robots[robot].switched_off.get_or_insert(during.start) == during.start
            }
            _ => true,
        };
        *self.report.incidents.entry(fault).or_default() += u64::from(happened);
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
