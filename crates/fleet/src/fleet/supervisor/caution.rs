//! Keeps robots from driving where an operator may have taken a silent robot.
//!
//! An operator cannot know at once that a robot's link has failed, and may take its joystick at any moment. So for the
//! first seconds of a silence the robot may be off its release, in any direction. Those places are not reserved, since
//! they may cover robots that stand. Whoever would drive among them stops instead, and an operator steers round that.

use stgcs_core::geometry::Trajectory;

use super::{Braking, Supervisor};
use crate::fleet::POLL_PERIOD;

/// The speed, in m/s, at which a robot that nobody hears is taken to be driven by hand.
const HAND_SPEED: f64 = 0.5;
/// After this many seconds of silence, its operator can be expected to know of that.
const UNNOTICED: f64 = 10.0;
/// A robot that has been stopped for it is left on its stop for so many seconds, and is then looked at again.
const HALT: f64 = 0.25;
/// The seconds between the places that are compared.
const SAMPLE: f64 = 0.25;

impl Supervisor<'_> {
    /// Whether a silent robot is a base whose operator may not know of the silence yet.
    pub(super) fn may_be_moved_unheard(&self, robot: usize) -> bool {
        let silence = self.now - self.members[robot].sensing.heard;
        (self.config.odometry_timeout / 2.0..UNNOTICED).contains(&silence)
            && self.schedule.agents[robot].vehicle.base.is_some()
            && !self.config.robots[robot].is_agv
    }

    /// Stops a robot that is about to drive within reach of one of the `silent` robots, and keeps it standing there.
    pub(super) fn give_room_to_silent_robots(&mut self, robot: usize, silent: &[usize]) {
        let (member, agent) = (&mut self.members[robot], &self.schedule.agents[robot]);
        let is_halted = member.conduct.cautioned_by.is_some();
        member.conduct.cautioned_by.take_if(|_| self.now > member.conduct.halts_until);
        if silent.is_empty()
            || member.out_of_touch.is_some()
            || self.config.robots[robot].is_agv
            || !(is_halted || agent.arrival() > self.now)
        {
            return;
        }
        let latest = self.now + self.config.reaction_time(robot) + 2.0 * POLL_PERIOD;
        let stop = agent.vehicle.stop(&agent.trajectory, latest);
        // One that only waits for its turn keeps its plan. One that is in a door gets clear of that first.
        if (!is_halted && stop.standing_until(self.now).is_infinite())
            || self.schedule.ends_where_none_may_stand(robot, &stop)
        {
            return;
        }
        if let Some(&other) =
            silent.iter().find(|&&other| other != robot && self.can_reach(other, robot, &stop))
        {
            self.brake(robot, Braking::Gentle);
            let conduct = &mut self.members[robot].conduct;
            (conduct.cautioned_by, conduct.halts_until) =
                (Some(self.config.robots[other].name.clone()), conduct.halts_until.max(self.now + HALT));
        }
    }

    /// Whether a `silent` base may have been driven into the way of a `robot` that makes this `stop`.
    fn can_reach(&self, silent: usize, robot: usize, stop: &Trajectory) -> bool {
        let (sensing, agent) = (&self.members[silent].sensing, &self.schedule.agents[silent]);
        let Some(last) = sensing.last else { return false };
        let apart = agent.vehicle.radius + self.schedule.agents[robot].vehicle.radius;
        samples(self.now, stop.last().time).any(|time| {
            let on_its_way =
                samples(sensing.heard, time).map(|taken| (taken, agent.trajectory.position(taken)));
            let mut starts = on_its_way.chain([(sensing.heard, last.position)]);
            starts.any(|(taken, place)| {
                (stop.position(time) - place).norm() < apart + HAND_SPEED * (time - taken)
            })
        })
    }
}

/// The times `from` one `until` another, with both ends.
fn samples(from: f64, until: f64) -> impl Iterator<Item = f64> {
    let times = (0..).map(move |step| from + SAMPLE * f64::from(step));
    times.take_while(move |&it| it < until).chain([until.max(from)])
}
