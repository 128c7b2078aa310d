//! Whether a robot that an operator holds stays where it is.

use stgcs_core::geometry::wrapped;

use super::{Breach, Report, SimulatedRobot};
use crate::control::Pose;
use crate::simulation::STEP;

/// A robot knows of a hold after this many seconds, or else has begun to brake for want of a heartbeat.
const HEARD: f64 = 1.0;
/// It has had time to come to rest after this many.
const BRAKED: f64 = 5.0;
/// From then on it stays within so many metres and radians.
const STILL: (f64, f64) = (0.01, 0.02);

/// How one hold has gone, since it began or since the robot was last driven by hand.
#[derive(Default)]
pub(super) struct Hold {
    seconds: f64,
    /// Where the robot came to rest.
    rest: Option<Pose>,
}

impl Hold {
    pub fn check(&mut self, robot: &SimulatedRobot, is_beyond_reach: bool, report: &mut Report) {
        if !robot.is_held || is_beyond_reach || robot.is_driven_by_hand() {
            *self = Self::default();
            return;
        }
        self.seconds += STEP;
        let pose = robot.body.pose;
        if self.seconds > BRAKED || (self.seconds > HEARD && robot.stands()) {
            self.rest.get_or_insert(pose);
        }
        let has_left = |rest: Pose| {
            (pose.position - rest.position).norm() > STILL.0
                || wrapped(pose.heading - rest.heading).abs() > STILL.1
        };
        if self.rest.is_some_and(has_left) {
            report.breach(Breach::MovedWhileHeld, format!("{} moves while it is held", robot.name()));
        }
    }
}
