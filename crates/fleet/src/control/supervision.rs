//! Whether the planner is still watching over a robot.

/// Seconds between two of the planner's heartbeats.
pub const HEARTBEAT_PERIOD: f64 = 0.1;

/// What a follower has heard of the planner.
///
/// A heartbeat names the plan that the robot should be following, and counts only if that is the one that it
/// has. So a robot that has missed a trajectory brakes too, as does one whose planner has been restarted.
#[derive(Clone, Debug)]
pub(super) struct Supervision {
    /// For how many seconds a heartbeat counts. With 0 none is needed.
    timeout: f64,
    plan_id: u64,
    /// When the planner last stood by the robot's plan: minus infinity once that has lapsed, and `None` if it has never
    /// been heard.
    confirmed: Option<f64>,
}

impl Supervision {
    pub fn new(timeout: f64) -> Self {
        Self { timeout, plan_id: 0, confirmed: None }
    }

    /// The robot has a new plan, which was sent at `stamp`.
    pub fn note_plan(&mut self, now: f64, stamp: f64, plan_id: u64) {
        self.plan_id = plan_id;
        if self.confirmed.is_some() {
            self.confirm(now, stamp);
        }
    }

    pub fn note_heartbeat(&mut self, now: f64, stamp: f64, plan_id: u64) {
        if plan_id == self.plan_id || self.confirmed.is_none() {
            self.confirm(now, stamp);
        }
    }

    /// For how many seconds a heartbeat counts, if the robot needs them. It does once it has heard one.
    pub fn timeout(&self) -> Option<f64> {
        self.confirmed.and(Some(self.timeout)).filter(|&timeout| timeout > 0.0)
    }

    /// Whether the planner has been heard, and has since fallen silent.
    pub fn has_lapsed(&self, now: f64) -> bool {
        self.timeout > 0.0 && self.confirmed.is_some_and(|stamp| (now - stamp).abs() > self.timeout)
    }

    /// Forgets a heartbeat that does not count `now`. If the robot's clock is slow or has stepped back, it would count
    /// once the clock got to its stamp, though the planner may be long gone by then.
    pub fn expire(&mut self, now: f64) {
        if self.has_lapsed(now) {
            self.confirmed = Some(f64::NEG_INFINITY);
        }
    }

    /// Keeps the stamp that is nearest to `now`: the newest, unless a clock has jumped.
    fn confirm(&mut self, now: f64, stamp: f64) {
        if self.confirmed.is_none_or(|before| (now - stamp).abs() < (now - before).abs()) {
            self.confirmed = Some(stamp);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_that_steps_back_does_not_bring_a_heartbeat_back_to_life() {
        let mut supervision = Supervision::new(0.5);
        supervision.note_heartbeat(10.0, 10.0, 0);
        let lapsed = [10.1, 7.0, 10.1].map(|now| {
            supervision.expire(now);
            supervision.has_lapsed(now)
        });
        assert_eq!(lapsed, [false, true, true]);
        supervision.note_heartbeat(10.2, 10.2, 0);
        assert!(!supervision.has_lapsed(10.2));
    }
}
