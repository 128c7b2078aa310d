//! A Kalman filter for something that keeps about the same velocity.

use nalgebra::Matrix2;
use stgcs_core::geometry::Point;

/// The variance that a walker's velocity gains in a second, in m²/s².
const WANDERING: f64 = 0.15;
/// The variance of the velocity of something that has just been seen.
const UNKNOWN_VELOCITY: f64 = 1.0;

/// An estimate of a position and a velocity.
#[derive(Debug)]
pub(super) struct Filter {
    time: f64,
    position: Point,
    pub velocity: Point,
    /// That of the position and the velocity on one axis, which is the same on the other.
    covariance: Matrix2<f64>,
}

impl Filter {
    /// Begins with a position that has this standard error.
    pub fn new(time: f64, position: Point, error: f64) -> Self {
        let covariance = Matrix2::new(error * error, 0.0, 0.0, UNKNOWN_VELOCITY);
        Self { time, position, velocity: Point::zeros(), covariance }
    }

    pub fn position_at(&self, time: f64) -> Point {
        self.position + self.velocity * (time - self.time)
    }

    /// The standard error of that position.
    pub fn error_at(&self, time: f64) -> f64 {
        self.covariance_at(time).m11.sqrt()
    }

    fn covariance_at(&self, time: f64) -> Matrix2<f64> {
        let step = (time - self.time).max(0.0);
        let motion = Matrix2::new(1.0, step, 0.0, 1.0);
        let noise = Matrix2::new(step.powi(3) / 3.0, step * step / 2.0, step * step / 2.0, step) * WANDERING;
        motion * self.covariance * motion.transpose() + noise
    }

    /// Takes a measured position. Scans from several robots come out of order, and a late one is brought up to date.
    pub fn correct(&mut self, time: f64, measured: Point, error: f64) {
        let (surprise, covariance) = (measured - self.position_at(time), self.covariance_at(time));
        let gain = covariance.column(0) / (covariance.m11 + error * error);
        let time = time.max(self.time);
        (self.time, self.position) = (time, self.position_at(time) + surprise * gain.x);
        self.velocity += surprise * gain.y;
        self.covariance = covariance - gain * covariance.row(0);
    }
}
