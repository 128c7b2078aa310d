//! A fleet with robots that follow it, which checks the fleet's promises at every step.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use stgcs_planner::fleet::{Config, Fleet, Goal, Odometry, Outcome, Output, RobotStatus};
use stgcs_planner::{Point, Trajectory};

/// Seconds from one step to the next. Odometry comes at every step.
pub const STEP: f64 = 0.05;
/// Where the clock starts: as large as ROS's, so that rounding shows.
pub const EPOCH: f64 = 1.8e9;
/// How much faster than its trajectories a base can go to catch up.
const RESERVE: f64 = 1.25;

/// A robot. Like the project's follower, it stands still while it is off its trajectory.
#[derive(Default)]
pub struct Base {
    pub position: Point,
    velocity: Point,
    /// It cannot move until this time.
    pub held_until: f64,
    /// Whether its odometry reaches the fleet.
    pub reports: bool,
    /// Whether the fleet's trajectories reach it.
    pub listens: bool,
    following: Option<Trajectory>,
    in_transit: VecDeque<(f64, Trajectory)>,
    /// The last trajectory that the fleet gave out, with its heading and its plan's id.
    pub latest: Option<(Trajectory, Option<f64>, u64)>,
    /// How many trajectories and statuses the fleet has given out.
    pub trajectories: usize,
    pub statuses: usize,
    pub status: RobotStatus,
}

impl Base {
    pub fn at(position: Point) -> Self {
        Self { position, reports: true, listens: true, ..Self::default() }
    }
}

pub struct Site {
    pub fleet: Fleet,
    pub now: f64,
    pub bases: Vec<Base>,
    pub warnings: Vec<String>,
    /// The least gap there has been between two robots' bodies.
    pub least_gap: f64,
    /// Whether to insist that the trajectories given out are safe together, and never jump.
    pub strict: bool,
    /// Hears how long each replan took, and says how long it is to seem to have taken.
    pub timing: Box<dyn FnMut(Duration) -> f64>,
    running: Option<(f64, Outcome)>,
}

impl Site {
    /// Robots that stand at `positions`, and say so in their odometry.
    pub fn new(config: Config, positions: &[Point]) -> Self {
        Self {
            fleet: Fleet::new(config).unwrap(),
            now: EPOCH,
            bases: positions.iter().copied().map(Base::at).collect(),
            warnings: Vec::new(),
            least_gap: f64::INFINITY,
            strict: true,
            timing: Box::new(|_| 0.0),
            running: None,
        }
    }

    pub fn name(&self, robot: usize) -> String {
        self.fleet.config().robots[robot].name.clone()
    }

    pub fn send(&mut self, goals: &[(usize, Point)]) -> u64 {
        let names: Vec<_> = goals.iter().map(|&(robot, _)| self.name(robot)).collect();
        let goals: Vec<_> =
            names.iter().zip(goals).map(|(name, goal)| (&name[..], Goal::new(goal.1))).collect();
        self.fleet.set_goals(&goals).unwrap()
    }

    /// Tells the fleet where the robots are, lets it plan, and moves them on.
    pub fn step(&mut self) {
        for (robot, base) in self.bases.iter().enumerate().filter(|(_, base)| base.reports) {
            let odometry = Odometry::new(self.now, base.position, base.velocity);
            self.fleet.set_odometry(self.now, &self.name(robot), odometry).unwrap();
        }
        if let Some((_, outcome)) = self.running.take_if(|(ready, _)| *ready <= self.now) {
            self.fleet.finish(self.now, outcome);
            self.collect();
        }
        if let Some(job) = self.fleet.poll(self.now) {
            let began = Instant::now();
            let outcome = job.run();
            self.running = Some((self.now + (self.timing)(began.elapsed()), outcome));
        }
        self.collect();
        self.drive();
    }

    fn collect(&mut self) {
        let mut changed = Vec::new();
        for output in self.fleet.take_outputs() {
            let place = |name: &str| self.fleet.robots().position(|robot| robot.name == name).unwrap();
            match output {
                Output::Trajectory { robot, plan_id, trajectory, heading } => {
                    let robot = place(&robot);
                    changed.push(robot);
                    self.check_alone(robot, &trajectory, plan_id);
                    let base = &mut self.bases[robot];
                    base.in_transit
                        .push_back((self.now + self.fleet.config().delivery_time, trajectory.clone()));
                    base.latest = Some((trajectory, heading, plan_id));
                    base.trajectories += 1;
                }
                Output::Status { robot, status } => {
                    let base = &mut self.bases[place(&robot)];
                    (base.status, base.statuses) = (status, base.statuses + 1);
                }
                Output::Warning(warning) => self.warnings.push(warning),
                _ => {}
            }
        }
        changed.into_iter().filter(|_| self.strict).for_each(|robot| self.check_together(robot));
    }

    /// A new trajectory begins in time, keeps its bounds, and goes on from the old one or from the robot.
    fn check_alone(&self, robot: usize, new: &Trajectory, plan_id: u64) {
        let (base, config) = (&self.bases[robot], self.fleet.config());
        assert!(new.first().time <= self.now);
        let Some((old, _, old_id)) = base.latest.as_ref().filter(|_| self.strict) else { return };
        assert!(plan_id > *old_id);
        let delivered = self.now + config.delivery_time;
        let joins =
            [self.now, delivered].iter().all(|&time| (new.position(time) - old.position(time)).norm() < 1e-5);
        let taken_up =
            (new.position(self.now) - base.position).norm() <= config.tracking_margin + RESERVE * STEP;
        assert!(joins || taken_up, "r{robot} jumps at {}", self.now - EPOCH);
        for pair in new.waypoints().windows(2).filter(|pair| pair[0].time > delivered + 1.0) {
            let least = config.robots[robot].velocity.travel_time(pair[1].position - pair[0].position);
            assert!(least <= pair[1].time - pair[0].time + 1e-5, "r{robot} is too fast");
        }
    }

    /// A new trajectory keeps the margins to all the others for ever, or as much of them as is left now.
    fn check_together(&self, robot: usize) {
        let (config, from) = (self.fleet.config(), self.now + self.fleet.config().delivery_time);
        let (mine, ..) = self.bases[robot].latest.as_ref().unwrap();
        for (other, view) in self.fleet.robots().enumerate().filter(|&(other, _)| other != robot) {
            let Some(theirs) = self.bases[other].latest.as_ref().map(|it| &it.0).or(view.trajectory) else {
                continue;
            };
            let needed = config.robots[robot].radius + view.radius + 2.0 * config.tracking_margin;
            let needed = needed.min((mine.position(from) - theirs.position(from)).norm());
            let least = least_distance(mine, theirs, from);
            assert!(
                least > needed - 1e-3,
                "at {} r{robot} and r{other} are to come {least} near",
                self.now - EPOCH
            );
        }
    }

    fn drive(&mut self) {
        let (config, next) = (self.fleet.config(), self.now + STEP);
        for (base, robot) in self.bases.iter_mut().zip(&config.robots) {
            while base.listens && base.in_transit.front().is_some_and(|(due, _)| *due < self.now + STEP / 2.0)
            {
                base.following = base.in_transit.pop_front().map(|(_, trajectory)| trajectory);
            }
            let on_it =
                |it: &&Trajectory| (it.position(self.now) - base.position).norm() <= config.tracking_margin;
            let trajectory = base.following.as_ref().filter(on_it).filter(|_| self.now >= base.held_until);
            let way = trajectory.map_or(Point::zeros(), |it| it.position(next) - base.position);
            base.velocity = way / STEP.max(robot.velocity.travel_time(way) / RESERVE);
        }
        for (robot, a) in self.bases.iter().enumerate() {
            for (other, b) in self.bases[..robot].iter().enumerate() {
                let distance = nearest(a.position - b.position, (a.velocity - b.velocity) * STEP);
                self.least_gap =
                    self.least_gap.min(distance - config.robots[robot].radius - config.robots[other].radius);
            }
        }
        self.bases.iter_mut().for_each(|base| base.position += base.velocity * STEP);
        self.now = next;
    }
}

/// The least length of `gap` while it changes steadily by `change`.
pub fn nearest(gap: Point, change: Point) -> f64 {
    let closing = -gap.dot(&change);
    (gap + change * if closing > 0.0 { (closing / change.norm_squared()).min(1.0) } else { 0.0 }).norm()
}

/// The least distance between two centres from `from` on. It shares no code with the fleet's own test.
pub fn least_distance(a: &Trajectory, b: &Trajectory, from: f64) -> f64 {
    let mut times: Vec<_> = a.waypoints().iter().chain(b.waypoints()).map(|it| it.time.max(from)).collect();
    times.push(from);
    times.sort_by(f64::total_cmp);
    let gap = |time: f64| a.position(time) - b.position(time);
    times
        .windows(2)
        .map(|pair| nearest(gap(pair[0]), gap(pair[1]) - gap(pair[0])))
        .fold(f64::INFINITY, f64::min)
}
