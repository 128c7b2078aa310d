//! Robots that are out of touch together, as when the network fails.
//!
//! A robot that is in touch keeps off the whole of a silent robot's release. When many are silent, their releases cover
//! the floor, and to stop each short of the others' would only leave it standing on a third's. So a robot that is itself
//! out of touch keeps to its plan, which suits the others' plans, until it is about to reach a place where a silent robot
//! was due before it. A short blackout then stops few robots, and a long one stops them all.

use std::ops::Range;

use super::Supervisor;

/// A robot is out of touch once its odometry is this share of the time-out late, since robots that fail together are
/// not all found silent at one poll...
const FADING: f64 = 0.5;
/// ...and stays so for this many seconds after it is heard, since nor are they all heard again at one.
const RETURNING: f64 = 0.5;
/// Its way is looked at this often, in seconds.
const LOOK_PERIOD: f64 = 0.25;

/// A robot is out of touch `until` a time, and its way was last `looked` at then.
#[derive(Clone, Copy, Debug)]
pub(in crate::fleet) struct OutOfTouch {
    until: f64,
    looked: f64,
}

impl Supervisor<'_> {
    /// Notes whether a robot is out of touch.
    pub(super) fn notice_fading(&mut self, robot: usize) {
        let (member, until) = (&mut self.members[robot], self.now + RETURNING);
        if member.sensing.is_silent(self.now, FADING * self.config.odometry_timeout) {
            let looked = member.out_of_touch.map_or(f64::NEG_INFINITY, |it| it.looked);
            member.out_of_touch = Some(OutOfTouch { until, looked });
        }
    }

    /// Stops a robot that is out of touch, or has just ceased to be, short of the `silent` robots' releases.
    pub(super) fn mind_silent_robots(&mut self, robot: usize, silent: &[usize]) {
        let out_of_touch = &mut self.members[robot].out_of_touch;
        let is_back = out_of_touch.take_if(|it| it.until < self.now).is_some();
        match out_of_touch {
            Some(OutOfTouch { looked, .. }) if self.now >= *looked + LOOK_PERIOD && !silent.is_empty() => {
                *looked = self.now
            }
            _ if is_back => {}
            _ => return,
        }
        for &other in silent.iter().filter(|&&other| other != robot) {
            let (trajectory, soon) = (&self.schedule.agents[robot].trajectory, self.soon(robot));
            if is_back
                || (trajectory.last().time > self.now
                    && self.schedule.meets_overdue(other, robot, trajectory, soon).is_some())
            {
                self.keep_clear(robot, other);
            }
        }
    }

    /// The time in which a robot that is out of touch must not reach a place where a silent one may have stopped. It
    /// could still be stopped gently at the next look.
    pub(super) fn soon(&self, robot: usize) -> Range<f64> {
        let stopping = self.config.headway.max(self.config.stopping_time(robot));
        self.now + self.config.delivery_time
            ..self.now + self.config.reaction_time(robot) + stopping + 2.0 * LOOK_PERIOD
    }
}
