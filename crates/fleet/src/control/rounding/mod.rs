//! The controller for trajectories that bound velocity alone.
//!
//! Such a plan turns its corners in no time, and a base cannot. So the base tracks the plan's moving average,
//! over a window that is long enough to bound its acceleration. A [`Fit`] says how far that can take it from
//! the plan, and plans must keep that much room around the robot.

mod fit;
mod steering;
#[cfg(test)]
mod tests;

pub use fit::{Demand, Fit};
use nalgebra::Rotation2;
use stgcs_core::geometry::{Point, Trajectory, bearing, wrapped};

use self::steering::Steering;
use super::feedback::HYSTERESIS;
use super::reference::{self, AveragingWindow};
use super::{FollowerConfig, Measurement, Twist};

/// The default position tolerance, in metres.
const TOLERANCE: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
enum RoundingPhase {
    /// Following the reference, with a differential base's front or its back in the lead.
    Tracking { reversing: bool },
    /// Closing on the point where the trajectory rests.
    Parking,
    /// On that point, and turning.
    Turning,
    /// On that point, and facing as it should.
    Parked,
}

/// Follows any trajectory with one base, by rounding its corners.
#[derive(Clone, Debug)]
pub(super) struct Rounding {
    config: FollowerConfig,
    pub window: AveragingWindow,
    steering: Steering,
    phase: RoundingPhase,
}

impl Rounding {
    pub fn new(config: &FollowerConfig) -> Self {
        let (base, fit) = (config.limits.base, Fit::new(&config.limits.base, &config.demand));
        let steering = Steering::new(base, &config.demand, &fit);
        Self { config: *config, window: fit.window, steering, phase: RoundingPhase::Parking }
    }

    pub fn is_parked(&self) -> bool {
        self.phase == RoundingPhase::Parked
    }

    /// The robot is not being driven by this controller, which starts afresh when it next is.
    pub fn reset(&mut self) {
        self.phase = RoundingPhase::Parking;
    }

    /// The twist that keeps the robot near `trajectory`, and at its end turns it to `goal_heading`.
    /// The `last` command may still be on its way.
    pub fn follow(
        &mut self,
        trajectory: &Trajectory,
        goal_heading: Option<f64>,
        &Measurement { stamp, pose, .. }: &Measurement,
        last: Twist,
    ) -> Twist {
        let offset = pose.to_body(trajectory.position(stamp) - pose.position);
        let Some((departure, direction)) = reference::next_motion(trajectory, stamp) else {
            return self.rest(offset, goal_heading.map(|goal| goal - pose.heading), last);
        };
        if departure > stamp + self.window.ahead && !matches!(self.phase, RoundingPhase::Tracking { .. }) {
            let must_face = self.config.limits.base.is_differential();
            return self.rest(offset, must_face.then(|| bearing(pose.to_body(direction))), last);
        }

        let offset = pose.to_body(self.window.position(trajectory, stamp) - pose.position);
        let velocity = pose.to_body(self.window.motion(trajectory, stamp).velocity);
        let reversing = match self.phase {
            RoundingPhase::Tracking { reversing } => reversing,
            _ => self.steering.should_reverse(offset, velocity),
        };
        self.phase = RoundingPhase::Tracking { reversing };
        self.steering.track(offset, velocity, reversing)
    }

    /// Parks on a point that is `offset` away, and then turns through `angle`.
    fn rest(&mut self, offset: Point, angle: Option<f64>, last: Twist) -> Twist {
        // Where either way round is as good, a base would dither unless it reckoned with the turn under way.
        let turned = last.turn * self.config.demand.latency;
        let slack = |settled: bool| if settled { HYSTERESIS } else { 1.0 };
        let on_point = matches!(self.phase, RoundingPhase::Turning | RoundingPhase::Parked);
        if offset.norm() > self.config.position_tolerance.unwrap_or(TOLERANCE) * slack(on_point) {
            self.phase = RoundingPhase::Parking;
            return self.steering.park(Rotation2::new(-turned) * offset);
        }
        let angle = wrapped(angle.unwrap_or(0.0));
        if angle.abs() > self.config.heading_tolerance * slack(self.is_parked()) {
            self.phase = RoundingPhase::Turning;
            return self.steering.turn(wrapped(angle - turned));
        }
        self.phase = RoundingPhase::Parked;
        Twist::default()
    }
}
