//! Models of robots, trajectories for them to drive, and a follower in closed loop with one.

use std::f64::consts::TAU;

use stgcs_core::api::{FreeSpace, Region, Robot, Scenario, Settings, VelocityBounds, plan};
use stgcs_core::geometry::{
    Base, BaseKind, Motion, Point, Trajectory, Waypoint, nearest_on_segment, tolerance, undrivable, unit,
};

use crate::control::*;

/// As late as ROS's times, so that their rounding is tested too.
pub(super) const START: f64 = 1.8e9;

pub(super) const RADIUS: f64 = 0.45;

/// A robot: what its follower is told, and what it is really like.
#[derive(Clone, Copy, Debug)]
pub(super) struct Model {
    pub config: FollowerConfig,
    pub imperfections: Imperfections,
    pub period: f64,
}

impl Model {
    /// Its base lags by 40 ms, and what is left of the latency is delay.
    pub fn new(limits: Limits, latency: f64, margin: f64, period: f64, localisation_noise: f64) -> Self {
        let demand = Demand { speed: Limits::SPEED_SHARE * limits.max_speed, lookahead: 0.25, latency };
        let delay = latency - period - 0.04;
        let imperfections = Imperfections { delay, lag: 0.04, wheel_error: 0.015, localisation_noise };
        Self { config: FollowerConfig::new(limits, demand, RADIUS, margin), imperfections, period }
    }

    pub fn shipped(file: &str, period: f64, noise: f64) -> Self {
        let text =
            std::fs::read_to_string(format!("{}/../../config/{file}.yaml", env!("CARGO_MANIFEST_DIR")));
        let file: serde_yaml::Value = serde_yaml::from_str(&text.unwrap()).unwrap();
        let all = &file["/**"]["ros__parameters"];
        let limit = |key: &str| all["base"][key].as_f64().unwrap();
        let kind = all["base"]["kind"].as_str().unwrap().parse().unwrap();
        let base = Base::new(
            kind,
            limit("max_acceleration"),
            limit("max_turn_rate"),
            limit("max_turn_acceleration"),
        );
        let [latency, margin] =
            [&all["follower"]["latency"], &all["tracking_margin"]].map(|it| it.as_f64().unwrap());
        Self::new(Limits { base, max_speed: limit("max_speed") }, latency, margin, period, noise)
    }

    /// A heavy robot that plans at 1.2 m/s and brakes at 1 m/s².
    pub fn heavy(kind: BaseKind) -> Self {
        Self::new(Limits { base: Base::new(kind, 1.0, 1.5, 2.0), max_speed: 1.5 }, 0.1, 0.12, 0.02, 0.0)
    }

    pub fn noisy(mut self, noise: f64) -> Self {
        self.imperfections.localisation_noise = noise;
        self
    }

    pub fn reversing(mut self) -> Self {
        self.config.limits.base.reverse = true;
        self
    }

    pub fn all() -> [Self; 3] {
        let differential = Self::heavy(BaseKind::Differential);
        [Self::heavy(BaseKind::Holonomic), differential, differential.reversing()]
    }

    /// A drivable trajectory from the origin. In each leg the robot gets as fast as it may to a twist, and
    /// holds it until the leg's time is up. A holonomic robot's is along the floor's axes.
    pub fn drive(&self, legs: &[(f64, Twist)]) -> Trajectory {
        const STEPS: usize = 50;
        let (base, step) = (self.config.limits.base.planned(), tolerance::RAMP / STEPS as f64);
        let (mut pose, mut twist, mut poses) = (Pose::default(), Twist::default(), vec![Pose::default()]);
        for &(duration, wanted) in legs.iter().chain(&[(4.0, Twist::default())]) {
            for count in 1..=STEPS * (duration / tolerance::RAMP) as usize {
                let cornering = if base.is_differential() { twist.linear.x * twist.turn } else { 0.0 };
                let left = (0.99 * base.max_acceleration.powi(2) - cornering * cornering).max(0.0).sqrt();
                twist.linear += (wanted.linear - twist.linear).cap_magnitude(left * step);
                let fastest = 0.9 * base.max_acceleration / twist.linear.norm().max(wanted.linear.norm());
                let change = wanted.turn.clamp(-fastest, fastest) - twist.turn;
                twist.turn += change.abs().min(base.max_turn_acceleration * step).copysign(change);
                let facing =
                    if base.is_differential() { pose.heading + twist.turn * step / 2.0 } else { 0.0 };
                pose.position += Pose { heading: facing, ..pose }.to_world(twist.linear) * step;
                pose.heading += twist.turn * step;
                poses.extend((count % STEPS == 0).then_some(pose));
            }
        }
        poses.dedup_by(|next, before| next == before && *next == pose);
        let time = |index: usize| START + 0.5 + index as f64 * tolerance::RAMP;
        let waypoints = poses.iter().enumerate().map(|(index, it)| Waypoint::new(time(index), it.position));
        let headings = poses.iter().map(|it| it.heading).collect();
        Trajectory::new(waypoints.collect()).unwrap().with_headings(headings).unwrap()
    }

    /// Half a minute of starts, stops, curves and turns on the spot, all at the limits that plans have.
    fn random_drive(&self, random: &mut fastrand::Rng) -> Trajectory {
        let (base, top) = (self.config.limits.base, self.config.demand.speed);
        let mut leg = || {
            let speed = top * (3.0 * random.f64() - 0.6).clamp(0.0, 1.0);
            let turn = base.planned().max_turn_rate * (4.0 * random.f64() - 2.0).clamp(-1.0, 1.0);
            let twist = match base.kind {
                BaseKind::Holonomic if speed > 0.0 => forwards(0.0).along(unit(TAU * random.f64()) * speed),
                _ if base.reverse && random.bool() => forwards(-speed).turning(turn),
                _ => forwards(speed).turning(turn * f64::from(random.bool())),
            };
            (0.5 + 3.0 * random.f64(), twist)
        };
        loop {
            let trajectory = self.drive(&[(); 15].map(|()| leg()));
            if undrivable(&trajectory, &base, Motion::default()).next().is_none() {
                return trajectory;
            }
        }
    }

    /// What the planner makes of a trip from the origin to a random pose, among shelves.
    fn planned_drive(&self, random: &mut fastrand::Rng) -> Trajectory {
        let aisles = [-3.0, 0.0, 3.0].into_iter().flat_map(|middle| {
            let (low, high) = (Point::new(middle - 0.4, -3.4), Point::new(middle + 0.4, 3.4));
            [Region::rectangle(low, high).unwrap(), Region::rectangle(low.yx(), high.yx()).unwrap()]
        });
        let goal = Point::new(3.0 * f64::from(random.i8(-1..=1)), 6.0 * random.f64() - 3.0);
        let velocity = VelocityBounds::speed(self.config.demand.speed).unwrap();
        let mut robot =
            Robot::new("r0", Point::zeros(), if random.bool() { goal } else { goal.yx() }, 0.1, velocity);
        robot.base = Some(self.config.limits.base);
        (robot.start_heading, robot.goal_heading) = (Some(0.0), Some(TAU * random.f64()));
        let scenario = Scenario::new(FreeSpace::new(aisles.collect()), vec![robot]);
        plan(&scenario, &Settings::default()).unwrap().trajectories[0].shifted(START + 0.5, Point::zeros())
    }

    /// A planned drive for an even seed, and a random one for an odd seed.
    pub fn some_drive(&self, seed: u64) -> Trajectory {
        let mut random = fastrand::Rng::with_seed(seed);
        if seed.is_multiple_of(2) { self.planned_drive(&mut random) } else { self.random_drive(&mut random) }
    }

    /// Straight ahead at full speed, then, for a differential base, round a curve.
    pub fn long_curve(&self) -> Trajectory {
        let turn = if self.config.limits.base.is_differential() { 0.5 } else { 0.0 };
        self.drive(&[(2.0, forwards(1.2)), (9.0, forwards(1.2).turning(turn))])
    }
}

pub(super) fn forwards(speed: f64) -> Twist {
    Twist { linear: Point::new(speed, 0.0), turn: 0.0 }
}

impl Twist {
    fn turning(self, turn: f64) -> Self {
        Self { turn, ..self }
    }

    fn along(self, linear: Point) -> Self {
        Self { linear, ..self }
    }
}

/// A follower, its base, and what has been seen of them.
pub(super) struct Rig {
    pub model: Model,
    pub follower: Follower,
    pub base: SimulatedBase,
    pub trajectory: Trajectory,
    /// Seconds since `START`.
    pub elapsed: f64,
    pub has_odometry: bool,
    /// The plan that the planner's heartbeats name, while they come.
    pub heartbeat: Option<u64>,
    pub command: Twist,
    /// What the base obeys, given the follower's command, or `None` if that sends none.
    pub obeys: fn(Option<Twist>) -> Option<Twist>,
    /// Whether the odometry has a twist. If not, that is always zero.
    pub has_twist: bool,
    /// The greatest distance of the true position from where the trajectory was at that time.
    pub worst_error: f64,
    pub stopped: bool,
}

impl Rig {
    pub fn new(model: Model, trajectory: Trajectory, seed: u64) -> Self {
        let mut follower = Follower::new(model.config);
        follower.set_trajectory(START, START, 1, trajectory.clone(), None);
        Self {
            model,
            follower,
            base: SimulatedBase::new(model.config.limits, model.imperfections, Pose::default(), START, seed),
            trajectory,
            elapsed: 0.0,
            has_odometry: true,
            heartbeat: Some(1),
            command: Twist::default(),
            obeys: |command| command,
            has_twist: true,
            worst_error: 0.0,
            stopped: false,
        }
    }

    pub fn now(&self) -> f64 {
        START + self.elapsed
    }

    /// Gives the follower a new plan, without its past, as the planner does.
    pub fn replan(&mut self, trajectory: Trajectory, goal_heading: Option<f64>) {
        let now = self.now();
        self.follower.set_trajectory(now, now, 2, trajectory.since(now), goal_heading);
        (self.trajectory, self.heartbeat) = (trajectory, Some(2));
    }

    pub fn step(&mut self) -> Activity {
        self.elapsed += self.model.period;
        let now = self.now();
        self.base.advance_to(now);
        self.worst_error = self.worst_error.max(self.error());
        if let Some(plan_id) = self.heartbeat {
            self.follower.set_heartbeat(now, now, plan_id);
        }
        if self.has_odometry {
            let measured = self.base.measure();
            let twist = if self.has_twist { measured.twist } else { Twist::default() };
            self.follower.set_odometry(now, Measurement { twist, ..measured });
        } else if !self.follower.lacks_odometry(now) {
            return Activity::Driving;
        }
        let (activity, command) = self.follower.command(now);
        let base = self.model.config.limits.base;
        assert!(!base.is_differential() || base.reverse || command.linear.x >= 0.0);
        self.stopped |= !matches!(activity, Activity::Driving | Activity::Arrived);
        if let Some(obeyed) = (self.obeys)((activity != Activity::HandsOff).then_some(command)) {
            self.base.command(obeyed);
        }
        self.command = command;
        activity
    }

    pub fn run_until(&mut self, elapsed: f64) -> Activity {
        while self.elapsed + self.model.period < elapsed {
            self.step();
        }
        self.step()
    }

    pub fn run_to_end(&mut self, longer: f64) -> Activity {
        self.run_until(self.trajectory.last().time - START + longer)
    }

    pub fn error(&self) -> f64 {
        (self.base.pose.position - self.trajectory.position(self.now())).norm()
    }

    /// Runs until the base stands. Gives how far it went, and the furthest that it was from the path.
    pub fn run_to_rest(&mut self) -> (f64, f64) {
        let (mut distance, mut aside, deadline) = (0.0, 0.0_f64, self.elapsed + 3.0);
        while self.base.twist.linear.norm() > 1e-3 {
            assert!(self.elapsed < deadline, "it does not stop");
            let before = self.base.pose.position;
            self.step();
            let here = self.base.pose.position;
            let gap = |(from, to): (Waypoint, Waypoint)| {
                (nearest_on_segment(from.position, to.position, here) - here).norm()
            };
            aside = aside.max(self.trajectory.segments().map(gap).fold(f64::INFINITY, f64::min));
            distance += (here - before).norm();
        }
        (distance, aside)
    }
}
