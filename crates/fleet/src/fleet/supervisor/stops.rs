//! Stops one robot, and then whoever would run into it.

use stgcs_core::geometry::{Trajectory, tolerance::JOIN};
use stgcs_core::schedule::ClaimKind;

use super::{Braking, Event, Rule, Supervisor};

/// The step, in seconds, by which a stop is moved back along a trajectory.
const STOP_STEP: f64 = 0.1;
/// A stop is moved back to spare other robots only as far as this many seconds after the commit time, so that a
/// replan can still take the robot on before it slows down.
const TIME_TO_REPLAN: f64 = 0.5;

impl Supervisor<'_> {
    /// Stops a robot along its path, as soon as it can follow that.
    pub(super) fn brake(&mut self, robot: usize, braking: Braking) {
        self.brake_after(self.config.reaction_time(robot), robot, braking);
    }

    pub(super) fn brake_after(&mut self, delay: f64, robot: usize, braking: Braking) {
        let agent = &self.schedule.agents[robot];
        if !agent.is_placed()
            || (self.members[robot].braking >= Some(braking) && !self.members[robot].phase().must_restart())
        {
            return;
        }
        let (old, time) = (&agent.trajectory, self.now + delay);
        let stopped = match braking {
            Braking::Gentle => agent.vehicle.stop(old, time),
            Braking::Full => agent.vehicle.emergency_stop(old, time),
        };
        let (end, old_end) = (stopped.last(), old.last());
        // A trajectory that has only just been retimed has never been driven, so a stop need not speed up along it first.
        let is_untried = self.members[robot].conduct.slowdown.is_some_and(|it| it.retimed == self.now);
        if self.members[robot].phase() == &super::Phase::Astray || (is_untried && braking == Braking::Full) {
            self.take_up(robot);
        } else if end.time < old_end.time - JOIN || (end.position - old_end.position).norm() > JOIN {
            self.order(robot, &stopped, Event::Stopped, Some(braking));
        } else {
            // It is stopping that soon already.
            self.members[robot].braking = Some(braking);
            self.tell(robot, Event::Stopped);
        }
    }

    /// Makes the trajectories safe together again. Whoever would run into a robot that was disturbed stops short
    /// of it, and so on down the line.
    pub fn clear_the_way(&mut self) {
        while let Some(robot) = self.disturbed.pop().filter(|_| self.keeps(Rule::StopThoseBehind)) {
            for other in self.schedule.neighbours(robot).collect::<Vec<_>>() {
                self.keep_clear(other, robot);
                self.keep_clear(robot, other);
            }
        }
    }

    /// Stops `robot` short of `blocker` if it would run into it: gently if it can, and where it is in nobody's way.
    /// A silent base is told too, since it may be listening. Its whole route stays reserved in case it is not.
    fn keep_clear(&mut self, robot: usize, blocker: usize) {
        let (member, agent) = (&self.members[robot], &self.schedule.agents[robot]);
        if (member.phase().is_silent() && agent.vehicle.base.is_none())
            || member.braking == Some(Braking::Full)
        {
            return;
        }
        let Some(meeting) =
            self.runs_into(robot, &agent.trajectory, blocker).filter(|&it| it < agent.arrival())
        else {
            return;
        };
        let soonest = self.now + self.config.reaction_time(robot);
        let latest = meeting - self.config.headway.max(STOP_STEP);
        let times =
            (0..16).map(|step| latest - STOP_STEP * f64::from(step * step)).take_while(|&it| it > soonest);
        let stops = times.map(|time| (time, agent.vehicle.stop(&agent.trajectory, time)));
        let clears = |stop: &Trajectory| {
            stop.last().time < agent.arrival() - STOP_STEP / 2.0
                && self.runs_into(robot, stop, blocker).is_none()
        };
        let mut clear = stops.filter(|(_, stop)| clears(stop)).peekable();
        let nearest = clear.peek().cloned();
        let out_of_the_way = clear
            .take_while(|&(time, _)| time > self.commit + TIME_TO_REPLAN)
            .find(|(_, stop)| self.schedule.meetings(robot, stop, soonest).next().is_none());
        match out_of_the_way.or(nearest) {
            Some((_, stop)) => self.order(robot, &stop, Event::Amended, None),
            None if member.braking.is_none() && clears(&agent.vehicle.stop(&agent.trajectory, soonest)) => {
                self.brake(robot, Braking::Gentle);
            }
            None => self.brake(robot, Braking::Full),
        }
    }

    /// When `robot`, on `trajectory`, would first meet `blocker`, or follow it with too little headway.
    fn runs_into(&self, robot: usize, trajectory: &Trajectory, blocker: usize) -> Option<f64> {
        let meetings =
            self.schedule.meetings_with(blocker, robot, trajectory, self.now + self.config.delivery_time);
        let leads = |kind| matches!(kind, ClaimKind::Headway(delay) if delay < 0.0);
        meetings.filter(|it| !leads(it.kind)).map(|it| it.time).reduce(f64::min)
    }
}
