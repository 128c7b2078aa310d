//! A shift of the live fleet on endless goals: how many it reaches, and where its robots wait.
//!
//! Robots follow their trajectories exactly, and the fleet's clock runs on while a replan is worked out. Among
//! walkers it matters how robots brake, so there the real followers steer imperfect bases, and the judge watches.

use std::collections::BTreeMap;

use stgcs_core::geometry::{FreeSpace, Point};
use stgcs_core::problem::{Floor, InputError, Observer, PlanError, Robot, Scenario, Station};
use stgcs_fleet::control::{Imperfections, Pose};
use stgcs_fleet::simulation::{Drive, Events, Lidar, STEP, Setup, Simulation, Timing, Violation};

use super::concourse::Concourse;
use super::errands::{Goals, RandomGoals};
use crate::fleet::{Config, RobotConfig};

/// This share of a shift is not counted, since all robots set off at once and lanes have yet to form.
const WARM_UP: f64 = 0.2;
/// A robot waits while it does not turn, and is slower than this share of its top speed.
const CREEPING: f64 = 0.1;
/// What is wrong with each base among walkers.
const IMPERFECTIONS: Imperfections =
    Imperfections { delay: 0.04, lag: 0.04, wheel_error: 0.015, localisation_noise: 0.01 };
/// The error of the walkers' tracked velocities is up to this on each axis, in m/s, which is about that of lidars.
const VELOCITY_NOISE: f64 = 0.2;

/// What is the same for every size of fleet.
pub(crate) struct Shift {
    /// Its floor is used, and its robots in turn as the models of the fleet's.
    pub scenario: Scenario,
    pub goals: Goals,
    pub seconds: f64,
    /// For how long a robot stays at each goal.
    pub work: f64,
    pub tracking_margin: f64,
    pub headway: Option<f64>,
    /// How many people walk about, in a shift that is judged.
    pub walkers: Option<usize>,
    /// Whether the fleet knows of them only by a lidar on each robot, and not from a tracker that sees everybody.
    pub lidars: bool,
    pub threads: usize,
    pub seed: u64,
}

/// How one fleet did. Times are in seconds.
pub(crate) struct Throughput {
    pub robots: usize,
    pub goals_an_hour: f64,
    /// From a goal's being given to its being reached. There is none if no goal was.
    pub mean_errand: Option<f64>,
    /// The same, with the errands that had not ended.
    pub longest_errand: f64,
    /// The share of their time for which robots had a goal and waited.
    pub waiting_share: f64,
    pub p99_replan: f64,
    /// The middle of each square in which any waited, with how many did so on average.
    pub waiting: Vec<(Point, f64)>,
    /// The width of those squares.
    pub square: f64,
    /// How often a walker met a robot that stood, and one that moved.
    pub contacts: [u64; 2],
    /// The first rule that was broken, if the shift was judged.
    pub violation: Option<Violation>,
}

/// What is counted after the warm-up.
#[derive(Default)]
struct ShiftTotals {
    errands: Vec<f64>,
    longest: f64,
    replans: Vec<f64>,
    waiting: BTreeMap<[i64; 2], f64>,
}

impl Shift {
    /// The free space that suits the largest of the scenario's robots, with its tracking margin.
    pub fn free_space(&self) -> Result<FreeSpace, InputError> {
        let radius = self.scenario.robots.iter().map(|it| it.radius).fold(0.0, f64::max);
        let ends: Vec<Point> = self.scenario.robots.iter().flat_map(|it| [it.start, it.goal]).collect();
        self.scenario.floor.free_space(radius + self.tracking_margin, &ends, &|| Ok(())).map_err(|error| {
            match error {
                PlanError::Invalid(error) => error,
                other => InputError::new("map", other),
            }
        })
    }

    /// Runs so many robots on that free space. There is no result if the observer cancels.
    pub fn run(
        &self,
        space: &FreeSpace,
        robots: usize,
        observer: &dyn Observer,
        mut progress: impl FnMut(f64),
    ) -> Result<Option<Throughput>, InputError> {
        let mut simulation = Simulation::new(self.setup(space, robots)?)?;
        match self.walkers {
            None => simulation.timing = Timing::Wall,
            Some(count) if simulation.add_walkers(count, VELOCITY_NOISE) => {}
            Some(_) => return Err(InputError::new("--walkers", "the floor has no room for them")),
        }
        let square = 2.0 * simulation.fleet.config().clearance().max(0.05);
        let mut tally = ShiftTotals::default();
        let steps = (self.seconds / STEP).ceil() as u64;
        let warm = (WARM_UP * steps as f64) as u64;
        for step in 0..steps {
            if observer.cancelled() {
                return Ok(None);
            }
            progress(step as f64 * STEP);
            if step == warm {
                tally = ShiftTotals::default();
            }
            tally.count_waiting(&simulation, square);
            tally.count_events(simulation.now, &simulation.step()?);
        }
        let report = simulation.report;
        Ok(Some(Throughput {
            contacts: [report.contacts_at_rest, report.contacts_moving],
            violation: report.violation,
            ..tally.throughput(robots, (steps - warm) as f64 * STEP, square)
        }))
    }

    fn setup(&self, space: &FreeSpace, robots: usize) -> Result<Setup, InputError> {
        let mut config = self.config(robots)?;
        let (mut goals, starts) = self.errands(space, &config)?;
        goals.work = self.work;
        // Among walkers, the robots' odometry says where they are.
        if self.walkers.is_none() {
            config.robots.iter_mut().zip(&starts).for_each(|(robot, &start)| robot.start = Some(start));
        }
        let is_judged = self.walkers.is_some();
        let robot = |(index, position)| {
            let exact = Drive::Exact { odometry: false };
            (
                Pose { position, heading: 0.0 },
                if is_judged { Drive::suiting(&config, index, IMPERFECTIONS) } else { exact },
            )
        };
        let robots = starts.into_iter().enumerate().map(robot).collect();
        let map = if let Floor::Map(map) = &self.scenario.floor { Some(map.clone()) } else { None };
        if self.lidars && map.is_none() {
            return Err(InputError::new("--lidars", "they need a scenario with a map"));
        }
        let lidars = config.robots.iter().filter(|_| self.lidars).map(|_| vec![Lidar::default()]).collect();
        let floor = Concourse {
            space: space.clone(),
            places: goals.places.clone(),
            map,
            site: self.scenario.site.clone(),
        };
        let setup = Setup::new(floor, config, robots);
        Ok(Setup {
            goals: Some(Box::new(goals)),
            judged: is_judged,
            tracker: is_judged && !self.lidars,
            lidars,
            seed: self.seed,
            ..setup
        })
    }

    fn config(&self, robots: usize) -> Result<Config, InputError> {
        if self.scenario.robots.is_empty() {
            return Err(InputError::new("robots", "there must be one, as the model for the fleet's"));
        }
        let models = self.scenario.robots.iter().cycle().take(robots).enumerate();
        let robots = models.map(|(index, model)| {
            let mut robot = RobotConfig::new(format!("r{index}"), model.radius, model.velocity);
            (robot.base, robot.footprint) = (model.base, model.footprint.clone());
            if self.walkers.is_some() {
                robot.latency = STEP + IMPERFECTIONS.delay + IMPERFECTIONS.lag;
            }
            robot
        });
        let mut config = Config::new(robots.collect());
        (config.tracking_margin, config.headway) =
            (self.tracking_margin, self.headway.unwrap_or(config.headway));
        (config.planning.threads, config.planning.seed) = (self.threads, self.seed);
        config.validate().map(|()| config)
    }

    fn errands(&self, space: &FreeSpace, config: &Config) -> Result<(RandomGoals, Vec<Point>), InputError> {
        let on_floor = |key: &str, index: usize, place: Point| {
            let kind = if let Floor::Map(_) = self.scenario.floor {
                "too near a wall"
            } else {
                "outside free space"
            };
            let nearest = space.nearest(place, config.goal_tolerance + self.tracking_margin);
            nearest.ok_or_else(|| InputError::new(format!("robots[{index}].{key}"), format!("it is {kind}")))
        };
        let listed = self
            .scenario
            .robots
            .iter()
            .enumerate()
            .filter(|_| matches!(self.goals, Goals::Listed | Goals::Alternate));
        let site = &self.scenario.site;
        let docked = |place: Point| site.station_at(place, config.goal_tolerance);
        let goal = |(index, it): (usize, &Robot)| {
            docked(it.goal).map_or_else(|| on_floor("goal", index, it.goal), |it| Ok(it.position))
        };
        let listed: Vec<Point> = match self.goals {
            Goals::Stations if site.stations().len() < 2 => {
                return Err(InputError::new(
                    "--goals",
                    "the scenario needs a site with two stations or more",
                ));
            }
            Goals::Stations => site.stations().iter().map(|it| it.position).collect(),
            _ => listed.map(goal).collect::<Result<_, _>>()?,
        };
        let start = self.scenario.robots[0].start;
        let home = on_floor("start", 0, docked(start).map_or(start, Station::entry))?;
        let radii: Vec<f64> = config.robots.iter().map(|it| it.radius + self.tracking_margin).collect();
        let errands = RandomGoals::new(space, home, listed, self.goals, self.seed);
        let placed = errands.and_then(|mut it| {
            (it.site, it.reach) = (site.clone(), 1.1 * config.clearance());
            it.starts(&radii).map(|starts| (it, starts))
        });
        placed
            .ok_or_else(|| InputError::new("--robots", format!("the floor has no room for {}", radii.len())))
    }
}

impl ShiftTotals {
    /// Counts the robots that have a goal and wait in the coming step.
    fn count_waiting(&mut self, Simulation { now, robots, .. }: &Simulation, square: f64) {
        for robot in robots {
            let Some(assignment) = robot.assignment() else { continue };
            self.longest = self.longest.max(now - assignment.given);
            let motion = robot.order().map(|it| it.trajectory.motion(*now)).unwrap_or_default();
            let creeps = motion.velocity.norm() < CREEPING * robot.config.velocity.top_speed();
            if creeps && motion.turn_rate == 0.0 && !robot.has_arrived() {
                let place = (robot.position() / square).map(|it| it.floor() as i64);
                *self.waiting.entry(place.into()).or_default() += STEP;
            }
        }
    }

    fn count_events(&mut self, now: f64, events: &Events) {
        self.errands.extend(events.arrivals.iter().map(|(_, assignment)| now - assignment.given));
        self.replans.extend(events.replan.map(|it| it.as_secs_f64()));
    }

    fn throughput(mut self, robots: usize, seconds: f64, square: f64) -> Throughput {
        self.replans.sort_unstable_by(f64::total_cmp);
        let count = self.errands.len() as f64;
        let middle = |place: [i64; 2]| Point::from(place.map(|it| (it as f64 + 0.5) * square));
        Throughput {
            robots,
            goals_an_hour: count * 3600.0 / seconds,
            mean_errand: (count > 0.0).then(|| self.errands.iter().sum::<f64>() / count),
            longest_errand: self.longest,
            waiting_share: self.waiting.values().sum::<f64>() / (seconds * robots as f64),
            p99_replan: self.replans.get(self.replans.len() * 99 / 100).copied().unwrap_or(0.0),
            waiting: self.waiting.into_iter().map(|(place, time)| (middle(place), time / seconds)).collect(),
            square,
            contacts: [0; 2],
            violation: None,
        }
    }
}
