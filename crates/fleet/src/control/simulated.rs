//! A simulated base with the faults of a real one. The same seed and commands give the same motion.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use stgcs_core::geometry::{Point, wrapped};

use super::follower::COMMAND_TIMEOUT;
use super::{Limits, Measurement, Pose, Twist};

/// The longest step of the integration, in seconds.
const STEP: f64 = 0.01;

/// Seconds between two fixes of the localiser. Its error jumps at each.
const FIX_PERIOD: f64 = 0.2;

/// The share of that error that is left after a fix.
const ERROR_KEPT: f64 = 0.9;

/// Its error in heading, in radians for each metre of its error in position.
const HEADING_NOISE: f64 = 0.5;

/// How a base falls short of doing as it is told, and of knowing where it is. The default is a perfect base.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Imperfections {
    /// Seconds until a command reaches the wheels.
    pub delay: f64,
    /// The time constant of the wheels' speed control, in seconds.
    pub lag: f64,
    /// The base drives too far or too short by up to this share, and veers by up to as many radians a metre.
    pub wheel_error: f64,
    /// The standard deviation of the localisation's error on each axis, in metres.
    pub localisation_noise: f64,
}

/// A base that obeys late, within its limits, and reports a pose that is a little off.
#[derive(Clone, Debug)]
pub struct SimulatedBase {
    /// Where it truly is.
    pub pose: Pose,
    /// How it moves, by its wheels' own measure.
    pub twist: Twist,
    /// While this is set it brakes, whatever it is told, as under a protective stop.
    pub held: bool,
    /// How far off its localisation is. The error fades, so changing it makes a jump that is mended in seconds.
    pub localisation_error: Pose,
    limits: Limits,
    imperfections: Imperfections,
    now: f64,
    /// The command in force and those on their way, each with the time at which it reaches the wheels.
    commands: VecDeque<(f64, Twist)>,
    /// True metres for each metre that the wheels measure.
    scale: f64,
    /// Radians that it turns for each metre forwards, unknown to the wheels.
    veer: f64,
    next_fix: f64,
    random: fastrand::Rng,
}

impl SimulatedBase {
    /// At rest at `pose`, at the time `now`.
    pub fn new(limits: Limits, imperfections: Imperfections, pose: Pose, now: f64, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut wheel_error = || imperfections.wheel_error * (2.0 * random.f64() - 1.0);
        Self {
            pose,
            twist: Twist::default(),
            held: false,
            localisation_error: Pose::default(),
            limits,
            imperfections,
            now,
            commands: VecDeque::new(),
            scale: 1.0 + wheel_error(),
            veer: wheel_error(),
            next_fix: now,
            random,
        }
    }

    /// Sends it a command, at the time to which it was last advanced.
    pub fn command(&mut self, twist: Twist) {
        let onset = self.now + self.imperfections.delay;
        // While time stands still, each command replaces the last.
        if self.commands.back().is_some_and(|&(last, _)| last == onset) {
            self.commands.pop_back();
        }
        self.commands.push_back((onset, self.limits.capped(twist)));
    }

    /// Moves on to `time`. If that is a jump of the clock, the base is just put at that time.
    pub fn advance_to(&mut self, time: f64) {
        if !(0.0..=COMMAND_TIMEOUT).contains(&(time - self.now)) {
            self.commands.clear();
            (self.now, self.next_fix) = (time, time);
        }
        while self.now < time {
            while self.commands.get(1).is_some_and(|&(onset, _)| onset <= self.now) {
                self.commands.pop_front();
            }
            let mut onsets = self.commands.iter().map(|&(onset, _)| onset);
            let change = onsets.find(|&onset| onset > self.now).unwrap_or(time);
            self.step(change.min(time).min(self.now + STEP));
        }
        if self.now >= self.next_fix {
            self.next_fix = self.now + FIX_PERIOD;
            self.fix();
        }
    }

    /// What its odometry and localisation say now.
    pub fn measure(&self) -> Measurement {
        let pose = Pose {
            position: self.pose.position + self.localisation_error.position,
            heading: wrapped(self.pose.heading + self.localisation_error.heading),
        };
        Measurement { stamp: self.now, pose, twist: self.twist }
    }

    fn step(&mut self, until: f64) {
        let duration = until - self.now;
        let in_force = |(onset, _): &&(f64, Twist)| (0.0..=COMMAND_TIMEOUT).contains(&(self.now - onset));
        let command = self.commands.front().filter(in_force).filter(|_| !self.held);
        let command = command.map(|&(_, twist)| twist).unwrap_or_default();
        let left = (-duration / self.imperfections.lag).exp();
        let wanted = Twist {
            linear: command.linear + (self.twist.linear - command.linear) * left,
            turn: command.turn + (self.twist.turn - command.turn) * left,
        };
        self.twist = self.limits.attainable(self.twist, wanted, duration);
        let Twist { linear, turn } = self.twist;
        let truly = Twist { linear: linear * self.scale, turn: turn + self.veer * linear.x };
        (self.pose, self.now) = (self.pose.advanced(truly, duration), until);
    }

    fn fix(&mut self) {
        // This keeps the error's standard deviation steady.
        let fresh = self.imperfections.localisation_noise * (1.0 - ERROR_KEPT * ERROR_KEPT).sqrt();
        let [x, y, turn] = [(); 3].map(|()| fresh * normal(&mut self.random));
        let error = &mut self.localisation_error;
        error.position = error.position * ERROR_KEPT + Point::new(x, y);
        error.heading = error.heading * ERROR_KEPT + HEADING_NOISE * turn;
    }
}

/// A sample of the standard normal distribution, by the Box-Muller transform.
fn normal(random: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}
