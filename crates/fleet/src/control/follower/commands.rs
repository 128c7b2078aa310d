//! Works out a follower's next command, with the controller that suits its trajectory.

use stgcs_core::geometry::{Trajectory, tolerance};

use super::{Activity, Follower, Outlook};
use crate::control::prediction::Forecast;
use crate::control::{Measurement, Twist, tracking};

/// A base that obeys is never further below its command than it can make up in this many seconds.
const SLUGGISH: f64 = 0.2;
/// However agile it is, it is never more than this many m/s below it.
const MOST_SHORTFALL: f64 = 0.2;

/// Where its trajectory stops or stands, a robot speeds up to no more than this, in m/s, to correct its position. The
/// planner does not know of that motion, so it must be harmless. It is above a usual deadband.
const CREEP: f64 = 0.08;

impl Follower {
    /// Whether the base is clearly slower than it was told to be.
    pub(super) fn is_slowed(&self, measured: &Measurement) -> bool {
        let told = self.predictor.in_force(measured.stamp).linear.norm();
        told - measured.twist.linear.norm()
            > MOST_SHORTFALL.min(SLUGGISH * self.config.limits.base.max_acceleration)
    }

    /// The command for a drivable trajectory. Whatever the `reason` to stop, the robot brakes along its path.
    pub(super) fn track(&mut self, now: f64, reason: Option<Activity>, outlook: Outlook) -> Option<Twist> {
        let (trajectory, measured) = (self.trajectory.as_ref()?, self.odometry?);
        let (limits, mut last) = (&self.config.limits, self.last_twist());
        let (mut is_slowed, speed) = (self.is_slowed(&measured), measured.twist.linear.norm());
        // A robot that has been held up brakes from the speed that it has, not from the one that it was told.
        if (reason == Some(Activity::Strayed) || (reason.is_some() && is_slowed))
            && self.stop.is_none()
            && limits.stopping_time(measured.twist) < limits.stopping_time(last)
        {
            // Only the speed is believed. A jump of the localiser can make the poses show any direction.
            let course = last.linear.try_normalize(tolerance::PLANE).unwrap_or_default();
            let linear = course * course.dot(&measured.twist.linear).max(0.0);
            last = limits.capped(Twist { linear, ..measured.twist });
            self.predictor.assume(&Measurement { twist: last, ..measured });
        }
        let at = self.predictor.forecast(now, &measured);
        let mut fastest = if is_slowed { last.linear.norm().min(speed) } else { last.linear.norm() };
        let mut wanted = if reason.is_some() {
            let stop =
                self.stop.get_or_insert_with(|| tracking::stop(trajectory, limits, &at, self.lag, last));
            (self.has_braked, fastest) = (reason == Some(Activity::Strayed), last.linear.norm());
            self.tracking.brake(stop, &at)
        } else if let Some(lag) = self.tolerated_lag(trajectory, &measured) {
            (self.lag, fastest) = (lag, last.linear.norm());
            self.tracking.keep_to_path(trajectory, &Forecast { time: at.time - lag, ..at }, speed)
        } else {
            // Whoever a stop is for may be at its end by the time that a late robot gets there.
            let is_stopping = tracking::is_stopping(trajectory, at.time + at.hold / 2.0, &limits.base);
            let wanted = self.tracking.follow(trajectory, self.goal_heading, &at);
            // One that has overshot only creeps back, and one that is held up only creeps on when it is let go.
            let goes_on = wanted.linear.dot(&last.linear) > 0.5 * wanted.linear.norm() * last.linear.norm();
            // The planner's stop allows for a robot that rolls on first. One that is braking already does not let up for it.
            self.has_braked =
                self.has_braked && tracking::is_about_to_stop(trajectory, at.time, &limits.base);
            // In an emergency stop it never makes up speed that it has lost, however little.
            let is_halted = self.tracking.is_halted(at.time);
            if is_halted && speed < last.linear.norm() {
                (is_slowed, fastest) = (true, speed);
            }
            let kept = if goes_on && speed > CREEP / 4.0 && !self.has_braked { fastest } else { 0.0 };
            let creep = if is_halted { 0.0 } else { CREEP };
            (self.lag, fastest) =
                (0.0, if is_stopping || self.has_braked { kept.max(creep) } else { f64::INFINITY });
            wanted
        };
        wanted.linear = wanted.linear.cap_magnitude(fastest.min(self.speed_limit(trajectory, &at, wanted)));
        if is_slowed {
            // To take back speed that the base never had asks nothing of it.
            last.linear = last.linear.cap_magnitude(speed.max(wanted.linear.norm()));
        }
        self.rounding.reset();
        Some(limits.attainable(last, outlook.allowing(wanted), self.since_command(now)))
    }

    /// The command for any other trajectory, or `None` to stop dead. If the planner is lost or the robot is held,
    /// the trajectory is cut short, which its average turns into braking.
    pub(super) fn round(&mut self, now: f64, reason: Option<Activity>, outlook: Outlook) -> Option<Twist> {
        let (trajectory, measured, last) = (self.trajectory.as_ref()?, self.odometry?, self.last_twist());
        let wanted = match reason {
            None => self.rounding.follow(trajectory, self.goal_heading, &measured, last),
            Some(Activity::NoPlanner | Activity::Held) => {
                let end = measured.stamp + self.rounding.window.ahead;
                let stop = self.stop.get_or_insert_with(|| trajectory.until(end));
                if (stop.position(measured.stamp) - measured.pose.position).norm()
                    > self.config.tracking_margin
                {
                    return None;
                }
                self.rounding.follow(stop, None, &measured, last)
            }
            Some(_) => return None,
        };
        let fastest = self.speed_limit(trajectory, &self.predictor.forecast(now, &measured), wanted);
        let wanted = Twist { linear: wanted.linear.cap_magnitude(fastest), ..wanted };
        Some(self.config.limits.attainable(last, outlook.allowing(wanted), self.since_command(now)))
    }

    /// The limit on a `wanted` twist. A zone's is known a little before and after it holds, where the plan is faster.
    fn speed_limit(&self, trajectory: &Trajectory, at: &Forecast, wanted: Twist) -> f64 {
        let planned = || tracking::WINDOW.motion(trajectory, at.time + at.hold / 2.0).velocity.norm();
        let base = &self.config.limits.base;
        let reversing = base.max_reverse_speed.filter(|_| base.is_differential() && wanted.linear.x < 0.0);
        self.restriction
            .speed_limit
            .map(|it| it.max(planned()))
            .into_iter()
            .chain(reversing)
            .fold(f64::INFINITY, f64::min)
    }
}
