//! Allows for latency: where a base will be when the next command takes effect (a Smith predictor).

use std::collections::VecDeque;

use super::{Measurement, Pose, Twist};

/// The period of odometry that is assumed until it has been measured, in seconds.
const USUAL_PERIOD: f64 = 0.02;

/// The weight of each new interval in the running mean of that period.
const PERIOD_WEIGHT: f64 = 0.05;

/// Where the base will be when a command takes effect, and for how long that command will hold.
#[derive(Clone, Copy, Debug)]
pub(super) struct Forecast {
    pub time: f64,
    pub pose: Pose,
    pub hold: f64,
}

/// The commands whose effect the odometry has yet to show.
#[derive(Clone, Debug)]
pub(super) struct Predictor {
    latency: f64,
    /// A running mean of the time between two messages of odometry.
    period: f64,
    /// Each with the time at which it takes effect, in rising order.
    commands: VecDeque<(f64, Twist)>,
}

impl Predictor {
    pub fn new(latency: f64) -> Self {
        Self { latency, period: USUAL_PERIOD.min(latency), commands: VecDeque::new() }
    }

    pub fn period(&self) -> f64 {
        self.period
    }

    /// Notes odometry that was measured at `stamp`, an `interval` after the one before.
    pub fn note_odometry(&mut self, stamp: f64, interval: f64) {
        self.period += PERIOD_WEIGHT * (interval - self.period);
        while self.commands.get(1).is_some_and(|&(onset, _)| onset <= stamp) {
            self.commands.pop_front();
        }
    }

    /// Notes a command that is sent `now`.
    pub fn note_command(&mut self, now: f64, twist: Twist) {
        let onset = self.onset(now);
        while self.commands.back().is_some_and(|&(earlier, _)| earlier >= onset) {
            self.commands.pop_back();
        }
        if self.commands.back().is_none_or(|&(_, last)| last != twist) {
            self.commands.push_back((onset, twist));
        }
    }

    /// The command that was in force at a time since the last odometry.
    pub fn in_force(&self, time: f64) -> Twist {
        self.commands.iter().rfind(|&&(onset, _)| onset <= time).map(|&(_, twist)| twist).unwrap_or_default()
    }

    /// The base has not been obeying. From now on it is taken to keep the twist that was measured.
    pub fn assume(&mut self, measured: &Measurement) {
        self.commands = [(measured.stamp, measured.twist)].into();
    }

    /// The forecast for a command that is sent `now`.
    pub fn forecast(&self, now: f64, measured: &Measurement) -> Forecast {
        let time = self.onset(now);
        let ends = self.commands.iter().skip(1).map(|&(onset, _)| onset).chain([time]);
        let pose = self.commands.iter().zip(ends).fold(measured.pose, |pose, (&(onset, twist), end)| {
            pose.advanced(twist, (end.min(time) - onset.max(measured.stamp)).max(0.0))
        });
        Forecast { time, pose, hold: self.period.min(self.latency) }
    }

    /// When a command that is sent `now` takes effect. The latency counts one period besides.
    fn onset(&self, now: f64) -> f64 {
        now + (self.latency - self.period).max(0.0)
    }
}
