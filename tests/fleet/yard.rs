//! A fleet of robots with bases, which checks that every trajectory can be driven from the one before.
//!
//! The robots keep exactly to their paths. Their speed along them has inertia, so one that is held up brakes.

use std::collections::VecDeque;
use std::time::Duration;

use stgcs_planner::fleet::{Config, Fleet, Goal, Odometry, Outcome, Output, RobotConfig, RobotStatus, State};
use stgcs_planner::{Base, BaseKind, Motion, Point, Trajectory, VelocityBounds, Waypoint};

use crate::scenes::{Place, regions};
use crate::site::{EPOCH, least_distance};

/// Seconds from one step to the next. Odometry comes at every step.
pub const STEP: f64 = 0.025;
pub const RADIUS: f64 = 0.3;
pub const MARGIN: f64 = 0.1;
pub const SPEED: f64 = 1.2;
pub const KINDS: [BaseKind; 2] = [BaseKind::Differential, BaseKind::Holonomic];

pub fn base(kind: BaseKind) -> Base {
    Base::new(kind, 1.0, 1.5, 2.0)
}

/// Robots r0, r1 and so on, with bases of this kind.
pub fn config(kind: BaseKind, robots: usize) -> Config {
    let robot = |index| {
        let mut robot = RobotConfig::new(format!("r{index}"), RADIUS, VelocityBounds::speed(SPEED).unwrap());
        (robot.base, robot.latency) = (Some(base(kind)), 0.1);
        robot
    };
    let mut config = Config::new((0..robots).map(robot).collect());
    (config.tracking_margin, config.planning.time_limit) = (MARGIN, Duration::from_secs(1));
    config
}

pub struct Robot {
    following: Trajectory,
    /// How far it has come on that, as a time.
    progress: f64,
    /// How fast that time runs.
    pace: f64,
    in_transit: VecDeque<(f64, Trajectory)>,
    /// It brakes until this time.
    pub held_until: f64,
    /// The share of its planned speed that it can reach.
    pub strength: f64,
    /// Whether its odometry reaches the fleet. Without that, it brakes.
    pub reports: bool,
    /// The same, but it drives on without.
    pub is_heard: bool,
    pub latest: Option<Trajectory>,
    pub trajectories: usize,
    /// How many of them did not go on from the one before, or left the base no reserve.
    pub emergencies: usize,
    pub status: RobotStatus,
}

impl Robot {
    pub fn position(&self) -> Point {
        self.following.position(self.progress)
    }

    pub fn heading(&self) -> f64 {
        self.following.heading(self.progress).unwrap()
    }

    pub fn motion(&self) -> Motion {
        let planned = self.following.motion(self.progress);
        Motion::new(planned.velocity * self.pace, planned.turn_rate * self.pace)
    }

    pub fn speed(&self) -> f64 {
        self.motion().velocity.norm()
    }

    /// Puts it down somewhere, at rest.
    pub fn put(&mut self, position: Point, heading: f64) {
        self.following = standing(position, heading);
    }

    fn advance(&mut self, now: f64) {
        while self.in_transit.front().is_some_and(|(due, _)| *due < now + STEP / 2.0) {
            let (_, new) = self.in_transit.pop_front().unwrap();
            let (speed, gap) = (self.speed(), |time: &f64| (new.position(*time) - self.position()).norm());
            let times = (0..100).map(|step| now - 0.005 * f64::from(step));
            let nearest = times.min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap();
            if gap(&nearest) <= MARGIN {
                self.pace = (speed / new.velocity(nearest).norm()).min(1.0);
                (self.following, self.progress) = (new, nearest);
            }
        }
        let strayed = (self.position() - self.following.position(now)).norm() > MARGIN;
        let wanted = match self.reports && !strayed && now >= self.held_until {
            true => self.strength.min(1.0 + (now - self.progress).min(0.05)),
            false => 0.0,
        };
        let most = STEP * base(KINDS[0]).max_acceleration / self.following.velocity(self.progress).norm();
        self.pace += (wanted - self.pace).clamp(-most, most);
        self.progress = (self.progress + self.pace * STEP).min(now + STEP);
    }
}

fn standing(position: Point, heading: f64) -> Trajectory {
    Trajectory::new(vec![Waypoint::new(EPOCH, position)]).unwrap().with_headings(vec![heading]).unwrap()
}

pub struct Yard {
    pub fleet: Fleet,
    pub now: f64,
    pub robots: Vec<Robot>,
    pub warnings: Vec<String>,
    /// The least gap there has been between two robots' bodies.
    pub least_gap: f64,
    /// The odometry is off by up to this much on each axis.
    pub jitter: f64,
    random: fastrand::Rng,
    running: Option<Outcome>,
}

impl Yard {
    /// Robots that stand at `starts`, each `[x, y, heading]`.
    pub fn new(kind: BaseKind, floor: &[[Place; 2]], starts: &[[f64; 3]]) -> Self {
        Self::with(config(kind, starts.len()), floor, starts)
    }

    pub fn with(config: Config, floor: &[[Place; 2]], starts: &[[f64; 3]]) -> Self {
        let robot = |&[x, y, heading]: &[f64; 3]| Robot {
            following: standing(Point::new(x, y), heading),
            progress: EPOCH,
            pace: 1.0,
            in_transit: VecDeque::new(),
            held_until: 0.0,
            strength: f64::INFINITY,
            reports: true,
            is_heard: true,
            latest: None,
            trajectories: 0,
            emergencies: 0,
            status: RobotStatus::default(),
        };
        let mut yard = Self {
            fleet: Fleet::new(config).unwrap(),
            now: EPOCH,
            robots: starts.iter().map(robot).collect(),
            warnings: Vec::new(),
            least_gap: f64::INFINITY,
            jitter: 0.0,
            random: fastrand::Rng::with_seed(1),
            running: None,
        };
        yard.fleet.set_regions(regions(floor), 0.0).unwrap();
        yard.step();
        yard
    }

    /// Sends goals with no headings, and lets the fleet answer.
    pub fn go(&mut self, goals: &[(usize, Place)]) {
        let names: Vec<_> = goals.iter().map(|(robot, _)| format!("r{robot}")).collect();
        let goals: Vec<_> =
            names.iter().zip(goals).map(|(name, it)| (&name[..], Goal::new(it.1.into()))).collect();
        self.fleet.set_goals(&goals).unwrap();
        self.run(2.0 * STEP);
    }

    pub fn step(&mut self) {
        for (index, robot) in
            self.robots.iter().enumerate().filter(|(_, robot)| robot.reports && robot.is_heard)
        {
            let noise = Point::new(self.random.f64() - 0.5, self.random.f64() - 0.5) * 2.0 * self.jitter;
            let mut odometry = Odometry::new(self.now, robot.position() + noise, robot.motion().velocity);
            (odometry.heading, odometry.turn_rate) = (Some(robot.heading()), robot.motion().turn_rate);
            self.fleet.set_odometry(self.now, &format!("r{index}"), odometry).unwrap();
        }
        if let Some(outcome) = self.running.take() {
            self.fleet.finish(self.now, outcome);
        }
        self.running = self.fleet.poll(self.now).map(|job| job.run());
        self.collect();
        self.robots.iter_mut().for_each(|robot| robot.advance(self.now));
        self.now += STEP;
        for (index, robot) in self.robots.iter().enumerate() {
            let gaps = self.robots[..index]
                .iter()
                .map(|it| (it.position() - robot.position()).norm() - 2.0 * RADIUS);
            self.least_gap = gaps.fold(self.least_gap, f64::min);
        }
    }

    fn collect(&mut self) {
        let place = |name: &str| name[1..].parse::<usize>().unwrap();
        let delivered = self.now + self.fleet.config().delivery_time;
        let mut planned = Vec::new();
        for output in self.fleet.take_outputs() {
            match output {
                Output::Trajectory { robot, trajectory, .. } => {
                    let (index, base) =
                        (place(&robot), self.fleet.config().robots[place(&robot)].base.unwrap());
                    let (robot, effort) = (&mut self.robots[index], effort(&trajectory, &base));
                    let joins = robot.latest.as_ref().is_none_or(|old| {
                        let apart = (old.position(delivered) - trajectory.position(delivered)).norm();
                        apart < 1e-5
                            && (old.heading(delivered).unwrap() - trajectory.heading(delivered).unwrap())
                                .abs()
                                < 1e-5
                    });
                    let emergency = !joins || effort > 1.0 - base.reserve + 1e-3;
                    planned.extend((!emergency).then_some(index));
                    robot.emergencies += usize::from(emergency);
                    robot.trajectories += 1;
                    robot.in_transit.push_back((delivered, trajectory.clone()));
                    robot.latest = Some(trajectory);
                }
                Output::Status { robot, status } => self.robots[place(&robot)].status = status,
                Output::Warning(warning) => self.warnings.push(warning),
                _ => {}
            }
        }
        for (robot, a) in self.fleet.robots().enumerate().filter(|(robot, _)| planned.contains(robot)) {
            for b in self.fleet.robots().filter(|other| other.name != a.name) {
                let (mine, theirs) = (a.trajectory.unwrap(), b.trajectory.unwrap());
                let needed = (mine.position(delivered) - theirs.position(delivered)).norm().min(2.0 * RADIUS);
                let least = least_distance(mine, theirs, delivered);
                assert!(least > needed - 1e-3, "r{robot} is to come {least} near {}", b.name);
            }
        }
    }

    pub fn run(&mut self, seconds: f64) {
        (0..(seconds / STEP).round() as usize).for_each(|_| self.step());
    }

    #[track_caller]
    pub fn run_until(&mut self, most: f64, done: impl Fn(&Self) -> bool) {
        let end = self.now + most;
        while !done(self) {
            assert!(
                self.now < end,
                "{:#?}",
                self.robots.iter().map(|it| (it.position(), &it.status)).collect::<Vec<_>>()
            );
            self.step();
        }
    }

    /// Runs until every robot with a goal stands there, and checks that no two have ever touched.
    #[track_caller]
    pub fn all_arrive_within(&mut self, seconds: f64) {
        self.run_until(seconds, |yard| {
            yard.fleet.robots().all(|it| it.goal.is_none() || it.status.state == State::Arrived)
        });
        for (view, robot) in self.fleet.robots().zip(&self.robots) {
            let is_there =
                |goal: Goal| (goal.position - robot.position()).norm() <= MARGIN && robot.speed() <= 0.05;
            assert!(view.goal.is_none_or(is_there), "{view:?}");
        }
        assert!(self.least_gap >= 0.0, "two robots overlapped by {} m", -self.least_gap);
    }

    /// How many trajectories each robot has been given.
    pub fn counts(&self) -> Vec<usize> {
        self.robots.iter().map(|robot| robot.trajectories).collect()
    }

    pub fn emergencies(&self) -> usize {
        self.robots.iter().map(|robot| robot.emergencies).sum()
    }
}

/// The largest share of a base's limits that a trajectory uses. It shares no code with the planner's own test.
pub fn effort(trajectory: &Trajectory, base: &Base) -> f64 {
    let times: Vec<f64> = trajectory.waypoints().iter().map(|it| it.time).collect();
    let span = |place: usize| times.get(place + 1).map_or(0.25, |next| (next - times[place]).min(0.25));
    // The first segment has been cut at the present, so its length says nothing.
    let efforts = (1..times.len()).map(|place| {
        let ramp = (if place == 1 { 0.25 } else { span(place - 1) } + span(place)) / 2.0;
        let (before, after) = (trajectory.motion_into(times[place]), trajectory.motion(times[place]));
        if times[place] - times[place - 1] < 1e-3 {
            return 0.0;
        }
        ((after.velocity - before.velocity).norm() / ramp / base.max_acceleration)
            .max((after.turn_rate - before.turn_rate).abs() / ramp / base.max_turn_acceleration)
            .max(after.turn_rate.abs() / base.max_turn_rate)
    });
    efforts.fold(0.0, f64::max)
}
