//! Operators who hold robots, and who take away those that have been switched off.

use stgcs_core::problem::InputError;

use super::{EPOCH, FaultKind, Simulation};

/// A robot that is switched off is taken away after this many seconds if the whole fleet is held for it...
const WHILE_ALL_WAIT: f64 = 10.0;
/// ...and after this many if it has never promised to keep to releases, so that its whole route is closed.
const WHILE_A_ROUTE_IS_CLOSED: f64 = 30.0;

impl Simulation {
    /// Makes the calls to hold and to release robots. A call is repeated if the planner restarts before the follower
    /// has heard of it.
    pub(super) fn call_holds(&mut self) -> Result<(), InputError> {
        for (index, robot) in self.robots.iter_mut().enumerate() {
            let wanted = self.faults.strikes(FaultKind::Hold, index, self.now);
            let is_lost = robot.channel.hold.unwrap_or(wanted && robot.driver.is_held()) != wanted;
            if wanted != robot.is_held || is_lost {
                log::debug!("{:.2} {} is held: {wanted}", self.now - EPOCH, robot.name());
                self.fleet.hold(robot.name(), wanted)?;
                (robot.is_held, robot.channel.hold) = (wanted, Some(wanted));
            }
        }
        Ok(())
    }

    /// Takes each robot that is switched off away from the floor and out of the fleet, when its incident ends.
    pub(super) fn take_away_robots(&mut self) -> Result<(), InputError> {
        for index in (0..self.robots.len()).rev() {
            let robot = &self.robots[index];
            let Some(since) = robot.switched_off else { continue };
            let is_unknown = self.fleet.robot(robot.name()).is_some_and(|it| it.position.is_none());
            if is_unknown && self.fleet.config().hold_without_pose {
                self.faults.shorten(FaultKind::SwitchedOff, index, self.now + WHILE_ALL_WAIT);
            } else if !robot.channel.has_promised {
                self.faults.shorten(FaultKind::SwitchedOff, index, since + WHILE_A_ROUTE_IS_CLOSED);
            }
            if self.now > since && !self.faults.strikes(FaultKind::SwitchedOff, index, self.now) {
                log::debug!("{:.2} {} is taken away", self.now - EPOCH, robot.name());
                let mut config = self.fleet.config().clone();
                config.robots.remove(index);
                self.fleet.configure(config)?;
                self.robots.remove(index);
                self.faults.remove_robot(index);
            }
        }
        Ok(())
    }
}
