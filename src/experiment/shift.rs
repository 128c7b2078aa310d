//! A shift of the live fleet on endless goals: how many it reaches, and where its robots wait.
//!
//! Robots follow their trajectories exactly, and the fleet's clock runs on while a replan is worked out.

use std::collections::BTreeMap;
use std::time::Instant;

use stgcs_core::geometry::{FreeSpace, Point};
use stgcs_core::problem::{Floor, InputError, Observer, PlanError, Scenario};

use super::errands::{GoalSource, Goals};
use crate::fleet::{Config, Fleet, Goal, Outcome, RobotConfig, RobotView, State};

/// The seconds between two polls of the fleet, as in `planner_node`.
const STEP: f64 = 0.05;
/// This share of a shift is not counted, since all robots set off at once and lanes have yet to form.
const WARM_UP: f64 = 0.2;
/// A robot waits while it does not turn, and is slower than this share of its top speed.
const CREEPING: f64 = 0.1;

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
}

/// One robot's progress.
#[derive(Clone)]
struct RobotProgress {
    goal: Point,
    id: u64,
    given: f64,
    /// When it was reached, if it has been.
    done: Option<f64>,
    count: usize,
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
        let mut config = self.config(robots)?;
        let (mut errands, starts) = self.errands(space, &config)?;
        config.robots.iter_mut().zip(&starts).for_each(|(robot, &start)| robot.start = Some(start));
        let (mut fleet, square) = (Fleet::new(config.clone())?, 2.0 * config.clearance().max(0.05));
        fleet.set_regions(space.regions().to_vec(), 0.0)?;
        let unstarted =
            |&goal| RobotProgress { goal, id: 0, given: 0.0, done: Some(f64::NEG_INFINITY), count: 0 };
        let mut states: Vec<RobotProgress> = starts.iter().map(unstarted).collect();
        let (mut tally, mut pending): (ShiftTotals, Option<(f64, Outcome)>) = Default::default();
        let steps = (self.seconds / STEP).ceil() as u64;
        let warm = (WARM_UP * steps as f64) as u64;
        for step in 0..steps {
            let now = step as f64 * STEP;
            if observer.cancelled() {
                return Ok(None);
            }
            progress(now);
            if step == warm {
                tally = ShiftTotals::default();
            }
            for ((view, state), robot) in fleet.robots().zip(&mut states).zip(&config.robots) {
                tally.observe(&view, state, now, robot.velocity.top_speed(), square);
            }
            self.hand_out(&mut fleet, &mut states, &mut errands, now)?;
            if let Some((_, outcome)) = pending.take_if(|(ready, _)| *ready <= now) {
                fleet.finish(now, outcome);
            }
            if let Some(job) = fleet.poll(now) {
                let (began, outcome) = (Instant::now(), job.run());
                let took = began.elapsed().as_secs_f64();
                tally.replans.push(took);
                pending = Some((now + took, outcome));
            }
            fleet.take_outputs();
        }
        Ok(Some(tally.throughput(robots, (steps - warm) as f64 * STEP, square)))
    }

    fn config(&self, robots: usize) -> Result<Config, InputError> {
        if self.scenario.robots.is_empty() {
            return Err(InputError::new("robots", "there must be one, as the model for the fleet's"));
        }
        let models = self.scenario.robots.iter().cycle().take(robots).enumerate();
        let robots = models.map(|(index, model)| {
            let mut robot = RobotConfig::new(format!("r{index}"), model.radius, model.velocity);
            robot.base = model.base;
            robot
        });
        let mut config = Config::new(robots.collect());
        (config.tracking_margin, config.headway) =
            (self.tracking_margin, self.headway.unwrap_or(config.headway));
        (config.planning.threads, config.planning.seed) = (self.threads, self.seed);
        config.validate().map(|()| config)
    }

    fn errands(&self, space: &FreeSpace, config: &Config) -> Result<(GoalSource, Vec<Point>), InputError> {
        let on_floor = |key: &str, index: usize, place: Point| {
            let kind = if let Floor::Map(_) = self.scenario.floor {
                "too near a wall"
            } else {
                "outside free space"
            };
            let nearest = space.nearest(place, config.goal_tolerance + self.tracking_margin);
            nearest.ok_or_else(|| InputError::new(format!("robots[{index}].{key}"), format!("it is {kind}")))
        };
        let listed = self.scenario.robots.iter().enumerate().filter(|_| self.goals != Goals::Anywhere);
        let listed = listed.map(|(index, it)| on_floor("goal", index, it.goal)).collect::<Result<_, _>>()?;
        let home = on_floor("start", 0, self.scenario.robots[0].start)?;
        let radii: Vec<f64> = config.robots.iter().map(|it| it.radius + self.tracking_margin).collect();
        let errands = GoalSource::new(space, home, listed, self.goals, self.seed);
        let placed = errands.and_then(|mut it| it.starts(&radii).map(|starts| (it, starts)));
        placed
            .ok_or_else(|| InputError::new("--robots", format!("the floor has no room for {}", radii.len())))
    }

    /// Gives their next goals to the robots that have done their work.
    fn hand_out(
        &self,
        fleet: &mut Fleet,
        states: &mut [RobotProgress],
        errands: &mut GoalSource,
        now: f64,
    ) -> Result<(), InputError> {
        let is_free = |&robot: &usize| states[robot].done.is_some_and(|done| done + self.work <= now);
        let free: Vec<(usize, String)> =
            (0..states.len()).filter(is_free).map(|it| (it, format!("r{it}"))).collect();
        for &(robot, _) in &free {
            let RobotProgress { goal, count, .. } = states[robot];
            states[robot] = RobotProgress {
                goal: errands.next(count, goal),
                id: 0,
                given: now,
                done: None,
                count: count + 1,
            };
        }
        if !free.is_empty() {
            let goals: Vec<_> =
                free.iter().map(|(robot, name)| (&name[..], Goal::new(states[*robot].goal))).collect();
            let id = fleet.set_goals(&goals)?;
            free.iter().for_each(|&(robot, _)| states[robot].id = id);
        }
        Ok(())
    }
}

impl ShiftTotals {
    fn observe(
        &mut self,
        view: &RobotView,
        errand: &mut RobotProgress,
        now: f64,
        top_speed: f64,
        square: f64,
    ) {
        let Some(trajectory) = view.trajectory.filter(|_| errand.done.is_none()) else { return };
        self.longest = self.longest.max(now - errand.given);
        let motion = trajectory.motion(now);
        if (view.status.state, view.status.goal_id) == (State::Arrived, errand.id) {
            errand.done = Some(now);
            self.errands.push(now - errand.given);
        } else if motion.turn_rate == 0.0 && motion.velocity.norm() < CREEPING * top_speed {
            let place = (trajectory.position(now) / square).map(|it| it.floor() as i64);
            *self.waiting.entry(place.into()).or_default() += STEP;
        }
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
        }
    }
}
