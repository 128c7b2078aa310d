//! Followers in closed loop with imperfect bases, on drivable trajectories.

use std::f64::consts::{PI, TAU};

use super::*;
use crate::geometry::{
    Base, BaseKind, Motion, Point, Trajectory, Waypoint, nearest_on_segment, tolerance, undrivable, unit,
    wrapped,
};

/// As late as ROS's times, so that their rounding is tested too.
const START: f64 = 1.8e9;

/// A robot: what its follower is told, and what it is really like.
#[derive(Clone, Copy, Debug)]
struct Model {
    config: FollowerConfig,
    imperfections: Imperfections,
    period: f64,
}

impl Model {
    /// Its base lags by 40 ms, and what is left of the latency is delay.
    fn new(limits: Limits, latency: f64, margin: f64, period: f64, localisation_noise: f64) -> Self {
        let demand = Demand { latency, ..Demand::usual(Limits::SPEED_SHARE * limits.max_speed) };
        let delay = latency - period - 0.04;
        let imperfections = Imperfections { delay, lag: 0.04, wheel_error: 0.015, localisation_noise };
        Self { config: FollowerConfig::new(limits, demand, margin), imperfections, period }
    }

    fn shipped(file: &str, period: f64, noise: f64) -> Self {
        let text = std::fs::read_to_string(format!("{}/config/{file}.yaml", env!("CARGO_MANIFEST_DIR")));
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
    fn heavy(kind: BaseKind) -> Self {
        Self::new(Limits { base: Base::new(kind, 1.0, 1.5, 2.0), max_speed: 1.5 }, 0.1, 0.12, 0.02, 0.0)
    }

    fn noisy(mut self, noise: f64) -> Self {
        self.imperfections.localisation_noise = noise;
        self
    }

    fn reversing(mut self) -> Self {
        self.config.limits.base.reverse = true;
        self
    }

    fn all() -> [Self; 3] {
        let differential = Self::heavy(BaseKind::Differential);
        [Self::heavy(BaseKind::Holonomic), differential, differential.reversing()]
    }

    /// A drivable trajectory from the origin. In each leg the robot gets as fast as it may to a twist, and
    /// holds it until the leg's time is up. A holonomic robot's is along the floor's axes.
    fn drive(&self, legs: &[(f64, Twist)]) -> Trajectory {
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

    /// Straight ahead at full speed, then, for a differential base, round a curve.
    fn long_curve(&self) -> Trajectory {
        let turn = if self.config.limits.base.is_differential() { 0.5 } else { 0.0 };
        self.drive(&[(2.0, forwards(1.2)), (9.0, forwards(1.2).turning(turn))])
    }
}

fn forwards(speed: f64) -> Twist {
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
struct Rig {
    model: Model,
    follower: Follower,
    base: SimulatedBase,
    trajectory: Trajectory,
    /// Seconds since `START`.
    elapsed: f64,
    has_odometry: bool,
    /// The plan that the planner's heartbeats name, while they come.
    heartbeat: Option<u64>,
    command: Twist,
    /// The greatest distance of the true position from where the trajectory was at that time.
    worst_error: f64,
    stopped: bool,
}

impl Rig {
    fn new(model: Model, trajectory: Trajectory, seed: u64) -> Self {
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
            worst_error: 0.0,
            stopped: false,
        }
    }

    fn now(&self) -> f64 {
        START + self.elapsed
    }

    /// Gives the follower a new plan, without its past, as the planner does.
    fn replan(&mut self, trajectory: Trajectory, goal_heading: Option<f64>) {
        let now = self.now();
        self.follower.set_trajectory(now, now, 2, trajectory.since(now), goal_heading);
        (self.trajectory, self.heartbeat) = (trajectory, Some(2));
    }

    fn step(&mut self) -> Activity {
        self.elapsed += self.model.period;
        let now = self.now();
        self.base.advance_to(now);
        self.worst_error = self.worst_error.max(self.error());
        if let Some(plan_id) = self.heartbeat {
            self.follower.set_heartbeat(now, now, plan_id);
        }
        if self.has_odometry {
            self.follower.set_odometry(now, self.base.measure());
        } else if !self.follower.lacks_odometry(now) {
            return Activity::Driving;
        }
        let (activity, command) = self.follower.command(now);
        let base = self.model.config.limits.base;
        assert!(!base.is_differential() || base.reverse || command.linear.x >= 0.0);
        self.stopped |= !matches!(activity, Activity::Driving | Activity::Arrived);
        self.base.command(command);
        self.command = command;
        activity
    }

    fn run_until(&mut self, elapsed: f64) -> Activity {
        while self.elapsed + self.model.period < elapsed {
            self.step();
        }
        self.step()
    }

    fn run_to_end(&mut self, longer: f64) -> Activity {
        self.run_until(self.trajectory.last().time - START + longer)
    }

    fn error(&self) -> f64 {
        (self.base.pose.position - self.trajectory.position(self.now())).norm()
    }

    /// Runs until the base stands. Gives how far it went, and the furthest that it was from the path.
    fn run_to_rest(&mut self) -> (f64, f64) {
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

/// The greatest true error in these many random drives. None may be stopped, and each must end at its goal.
fn worst_error(model: Model, drives: u64) -> f64 {
    let drive = |seed| {
        let mut rig = Rig::new(model, model.random_drive(&mut fastrand::Rng::with_seed(seed)), seed);
        assert_eq!(rig.run_to_end(1.5), Activity::Arrived, "seed {seed}: {model:?}");
        assert!(!rig.stopped, "seed {seed}: {model:?}");
        assert!(wrapped(rig.base.pose.heading - rig.trajectory.heading(rig.now()).unwrap()).abs() < 0.06);
        rig.worst_error
    };
    (0..drives).map(drive).fold(0.0, f64::max)
}

/// With `--nocapture` this prints the table in docs/driving.md.
#[test]
fn each_shipped_base_tracks_within_its_margin() {
    let files = [
        ("planner", 0.02, 0.015),
        ("turtlebot3", 0.05, 0.008),
        ("turtlebot4", 0.05, 0.01),
        ("warehouse", 0.02, 0.015),
    ];
    for (file, period, noise) in files {
        let model = Model::shipped(file, period, noise);
        let (exact, noisy) = (worst_error(model.noisy(0.0), 100), worst_error(model, 100));
        println!("{file}: {exact:.3} m with exact localisation, {noisy:.3} m with noise of {noise} m");
        assert!(exact < model.config.tracking_margin / 3.0 && noisy < model.config.tracking_margin);
    }
}

#[test]
fn every_kind_of_base_tracks_within_centimetres() {
    for model in Model::all() {
        assert!(worst_error(model, 20) < 0.03);
    }
}

#[test]
fn a_latency_that_is_wrong_by_half_is_tolerated() {
    for mut model in Model::all() {
        for latency in [0.05, 0.15] {
            model.config.demand.latency = latency;
            assert!(worst_error(model, 10) < 0.07);
        }
    }
}

#[test]
fn a_robot_that_is_held_for_a_moment_catches_up_without_stopping() {
    for model in Model::all() {
        let mut rig = Rig::new(model, model.long_curve(), 1);
        rig.run_until(5.0);
        rig.base.held = true;
        rig.run_until(5.25);
        rig.base.held = false;
        rig.run_until(8.5);
        assert!(rig.worst_error > 0.05 && rig.error() < 0.02 && !rig.stopped);
    }
}

#[test]
fn a_jump_of_the_localisation_within_the_margin_causes_no_stop() {
    for model in Model::all() {
        for eighth in 0..8 {
            let mut rig = Rig::new(model, model.long_curve(), 1);
            rig.run_until(5.0);
            rig.base.localisation_error.position = unit(f64::from(eighth) * TAU / 8.0) * 0.09;
            assert_eq!(rig.run_to_end(1.5), Activity::Arrived);
            assert!(!rig.stopped && rig.worst_error < 0.09);
        }
    }
}

#[test]
fn a_parked_robot_stands_still_under_noise() {
    for model in Model::all() {
        let model = model.noisy(0.015);
        let mut rig = Rig::new(model, model.long_curve(), 3);
        rig.run_to_end(1.5);
        assert!((0..30_000).all(|_| rig.step() == Activity::Arrived));
    }
}

#[test]
fn a_parked_robot_that_is_pushed_comes_back_and_faces_as_before() {
    for mut model in Model::all() {
        model.config.position_tolerance = Some(0.01);
        for eighth in 0..8 {
            let mut rig = Rig::new(model, model.drive(&[]), 1);
            assert_eq!(rig.run_until(1.0), Activity::Arrived);
            rig.base.pose.position = unit(f64::from(eighth) * TAU / 8.0) * 0.1;
            assert_eq!(rig.run_until(15.0), Activity::Arrived);
            assert!(rig.error() <= 0.02 && rig.base.pose.heading.abs() <= 0.04 && !rig.stopped);
        }
    }
}

#[test]
fn a_goal_heading_that_the_trajectory_lacks_is_turned_to() {
    for model in Model::all() {
        let mut rig = Rig::new(model, model.drive(&[]), 1);
        rig.replan(rig.trajectory.clone(), Some(PI));
        assert_eq!(rig.run_until(6.0), Activity::Arrived);
        assert!(wrapped(rig.base.pose.heading - PI).abs() <= 0.02);
    }
}

#[test]
fn a_replan_without_the_past_changes_nothing() {
    for model in Model::all() {
        let mut rigs = [(); 2].map(|()| Rig::new(model, model.long_curve(), 1));
        rigs.iter_mut().for_each(|rig| _ = rig.run_until(4.0));
        rigs[1].replan(model.long_curve(), None);
        rigs.iter_mut().for_each(|rig| _ = rig.run_until(4.5));
        assert!((rigs[0].base.pose.position - rigs[1].base.pose.position).norm() < 1e-5);
    }
}

#[test]
fn an_emergency_stop_at_the_full_limit_is_tracked() {
    for model in Model::all() {
        let full = Base { reserve: 0.0, ..model.config.limits.base };
        for seed in 0..30 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut rig = Rig::new(model, model.random_drive(&mut random), seed);
            rig.run_until(3.0 + 10.0 * random.f64());
            rig.replan(
                super::tracking::brake(&rig.trajectory, rig.now() + model.config.demand.latency, &full),
                None,
            );
            assert_eq!(rig.run_to_end(1.5), Activity::Arrived);
            assert!(rig.worst_error < 0.06 && !rig.stopped, "seed {seed}: {}", rig.worst_error);
        }
    }
}

#[test]
fn whatever_is_lost_the_robot_brakes_along_its_path() {
    type Fault = fn(&mut Rig);
    // Each with the seconds until the wheels begin to brake.
    let faults: [(Fault, Activity, f64); 4] = [
        (|rig| rig.heartbeat = None, Activity::NoPlanner, 0.6),
        // The planner has sent a trajectory that never came, or has been restarted.
        (|rig| rig.heartbeat = Some(2), Activity::NoPlanner, 0.6),
        (|rig| rig.heartbeat = Some(0), Activity::NoPlanner, 0.6),
        (|rig| rig.has_odometry = false, Activity::NoOdometry, 0.4),
    ];
    for model in Model::all() {
        for (fault, activity, delay) in faults {
            let mut rig = Rig::new(model, model.long_curve(), 1);
            rig.run_until(5.0);
            fault(&mut rig);
            let (distance, aside) = rig.run_to_rest();
            // From 1.2 m/s it takes 0.72 m to stop, and a little more in a curve.
            assert!((0.7..0.85).contains(&(distance - 1.2 * delay)) && aside < 0.03);
            assert_eq!((rig.run_until(12.0), rig.command), (activity, Twist::default()));
        }
    }
}

#[test]
fn a_robot_goes_on_when_the_planner_is_back() {
    for model in Model::all() {
        let mut rig = Rig::new(model, model.long_curve(), 1);
        rig.run_until(1.5);
        rig.heartbeat = None;
        rig.run_to_rest();
        rig.heartbeat = Some(1);
        assert_eq!(rig.run_until(6.0), Activity::Strayed);

        let Pose { position, heading } = rig.base.pose;
        assert!(heading.abs() < 0.2);
        rig.replan(model.long_curve().shifted(rig.elapsed, position), None);
        assert_eq!(rig.run_to_end(1.5), Activity::Arrived);
    }
}

#[test]
fn a_robot_needs_no_planner_if_it_has_never_heard_one_or_is_told_so() {
    let mut model = Model::heavy(BaseKind::Differential);
    for (timeout, heartbeat) in [(0.5, None), (0.0, Some(1))] {
        model.config.planner_timeout = timeout;
        let mut rig = Rig { heartbeat, ..Rig::new(model, model.long_curve(), 1) };
        rig.run_until(2.0);
        rig.heartbeat = None;
        assert_eq!(rig.run_to_end(1.5), Activity::Arrived);
    }
}

#[test]
fn heartbeats_that_come_late_do_not_count() {
    let model = Model::heavy(BaseKind::Holonomic);
    let mut rig = Rig { heartbeat: None, ..Rig::new(model, model.long_curve(), 1) };
    rig.run_until(2.0);
    rig.follower.set_heartbeat(rig.now(), rig.now() - 1.0, 1);
    assert_eq!(rig.step(), Activity::NoPlanner);
}

#[test]
fn a_robot_that_is_held_until_it_strays_does_not_lurch_when_it_is_let_go() {
    for model in Model::all() {
        let mut rig = Rig::new(model, model.long_curve(), 1);
        rig.run_until(5.0);
        rig.base.held = true;
        while rig.step() != Activity::Strayed {}
        rig.base.held = false;
        let speed = rig.base.twist.linear.norm();
        let (distance, aside) = rig.run_to_rest();
        assert!(distance < speed * speed / 2.0 + 0.2 * speed && aside < 0.08);
    }
}

#[test]
fn odometry_that_was_overtaken_is_ignored() {
    let model = Model::heavy(BaseKind::Holonomic);
    let mut rig = Rig::new(model, model.long_curve(), 1);
    rig.run_until(2.0);
    let old = rig.base.measure();
    rig.run_until(3.0);
    rig.follower.set_odometry(rig.now(), old);
    assert_eq!(rig.follower.command(rig.now()).0, Activity::Driving);
}

#[test]
fn a_simulated_base_is_as_late_and_as_noisy_as_it_is_told() {
    let Model { config, imperfections, .. } = Model::heavy(BaseKind::Holonomic).noisy(0.02);
    let exact_wheels = Imperfections { wheel_error: 0.0, ..imperfections };
    let mut base = SimulatedBase::new(config.limits, exact_wheels, Pose::default(), 0.0, 1);
    base.command(forwards(0.01));
    base.advance_to(0.08);
    // After the delay and one time constant.
    assert!((base.twist.linear.x / 0.01 - (1.0 - (-1.0_f64).exp())).abs() < 1e-9);

    let squares = (1..=20_000).map(|step| {
        base.advance_to(f64::from(step) * 0.25);
        (base.measure().pose.position - base.pose.position).y.powi(2)
    });
    assert!(((squares.sum::<f64>() / 20_000.0).sqrt() - 0.02).abs() < 0.001);
    assert!((base.pose.position.x - 0.005).abs() < 2e-4, "it stops half a second after its last command");
}
