//! Whether a fleet gets back to its usual throughput once the faults are over.

use stgcs_core::problem::InputError;

use super::{Breach, Simulation};

/// Goals are counted over this many seconds.
const WINDOW: f64 = 120.0;
/// A fleet that has just started, or whose last fault has just ended, is left to itself for this many first.
const SETTLING: f64 = 30.0;
/// It must be back at this share of its usual throughput within so many windows. One standard deviation of the
/// count is allowed besides, which matters for a small fleet.
const RECOVERED: f64 = 0.8;
const WINDOWS: usize = 3;

impl Simulation {
    /// Runs for two and a half minutes, and returns the goals reached for each second of each robot.
    pub fn measure_throughput(&mut self) -> Result<f64, InputError> {
        self.run_for(SETTLING)?;
        let (goals, robot_seconds) = self.count_goals()?;
        Ok(goals / robot_seconds)
    }

    /// Begins no more faults, and runs until the throughput is near the `usual` one. Robots that are switched off may
    /// still be on the floor. Neither they nor those that they shut off from their goals are expected to reach any.
    pub fn recover(&mut self, usual: f64) -> Result<(), InputError> {
        self.faults.cease();
        while !self.faults.are_over(self.now) && self.report.violation.is_none() {
            self.step()?;
        }
        self.run_for(SETTLING)?;
        let mut counts = Vec::new();
        for _ in 0..WINDOWS {
            let (goals, robot_seconds) = self.count_goals()?;
            let expected = usual * robot_seconds;
            if goals + expected.sqrt() >= RECOVERED * expected {
                return Ok(());
            }
            counts.push(format!("{goals} of {expected:.0}"));
        }
        let message = format!("the throughput does not come back: {} usual goals", counts.join(", then "));
        self.report.breach(Breach::NoRecovery, message);
        Ok(())
    }

    /// The goals that are reached in the next window, and the seconds that the robots have for them.
    fn count_goals(&mut self) -> Result<(f64, f64), InputError> {
        let (goals, robot_seconds) = (self.report.goals, self.report.robot_seconds);
        self.run_for(WINDOW)?;
        Ok(((self.report.goals - goals) as f64, (self.report.robot_seconds - robot_seconds).max(0.0)))
    }
}
