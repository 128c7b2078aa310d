//! Stops one robot, and then whoever would run into it.

use stgcs_core::geometry::{Trajectory, tolerance::JOIN};
use stgcs_core::schedule::{ClaimKind, Meeting};

use super::{Braking, Event, Rule, Supervisor};

/// The step, in seconds, by which a stop is moved back along a trajectory.
pub(super) const STOP_STEP: f64 = 0.1;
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
        if self.members[robot].phase() == &super::Phase::Astray
            || (braking == Braking::Full && self.is_lagging(robot))
        {
            self.take_up(robot);
        } else if end.time < old_end.time - JOIN || (end.position - old_end.position).norm() > JOIN {
            self.order(robot, &stopped, Event::Stopped, Some(braking));
        } else {
            // It is stopping that soon already.
            self.members[robot].braking = Some(braking);
            self.tell(robot, Event::Stopped);
        }
    }

    /// The last gentle stop before the time `latest` that `suits`.
    pub(super) fn last_stop(
        &self,
        robot: usize,
        latest: f64,
        suits: impl Fn(&Trajectory) -> bool,
    ) -> Option<Trajectory> {
        let (agent, soonest) = (&self.schedule.agents[robot], self.now + self.config.reaction_time(robot));
        let times = (1..).map(|step| latest - STOP_STEP * f64::from(step)).take_while(|&it| it > soonest);
        times.chain([soonest]).map(|time| agent.vehicle.stop(&agent.trajectory, time)).find(suits)
    }

    /// Gives a robot such a stop, or brakes it as hard as it can if there is none.
    pub(super) fn stop_or_brake(&mut self, robot: usize, stop: Option<Trajectory>) {
        match stop {
            Some(stop) => self.order(robot, &stop, Event::Amended, None),
            None => self.brake(robot, Braking::Full),
        }
    }

    /// Makes the trajectories safe together again. Whoever would run into a robot that was disturbed stops short
    /// of it, and so on down the line.
    pub fn clear_the_way(&mut self) {
        while let Some(robot) = self.disturbed.pop().filter(|_| self.keeps(Rule::StopThoseBehind)) {
            self.disturbed.retain(|&it| it != robot);
            for other in self.schedule.neighbours(robot).collect::<Vec<_>>() {
                self.keep_clear(other, robot);
                self.keep_clear(robot, other);
            }
        }
    }

    /// Stops `robot` short of `blocker` if it would run into it.
    pub(super) fn keep_clear(&mut self, robot: usize, blocker: usize) {
        let Some(meeting) = self.meeting_to_stop_for(robot, blocker) else { return };
        // When many are in its way, it would otherwise be stopped for one after another, each time a little sooner.
        let (first, meeting) = self.first_in_the_way(robot, (blocker, meeting));
        self.stop_short_of(robot, first, meeting);
        if first != blocker
            && let Some(meeting) = self.meeting_to_stop_for(robot, blocker)
        {
            self.stop_short_of(robot, blocker, meeting);
        }
    }

    /// When `robot` would drive into `blocker`, if it can be told to stop sooner. A silent base is told too, since it may
    /// be listening. Its whole route stays reserved in case it is not.
    fn meeting_to_stop_for(&self, robot: usize, blocker: usize) -> Option<f64> {
        let (member, agent) = (&self.members[robot], &self.schedule.agents[robot]);
        if (member.phase().is_silent() && agent.vehicle.base.is_none())
            || member.braking == Some(Braking::Full)
            || agent.arrival() <= self.now
        {
            return None;
        }
        self.runs_into(robot, &agent.trajectory, blocker).filter(|&it| it < agent.arrival())
    }

    /// The robot that this one would run into first, and when, given one such meeting.
    fn first_in_the_way(&self, robot: usize, mut first: (usize, f64)) -> (usize, f64) {
        let mut way = self.schedule.agents[robot].trajectory.until(first.1);
        for other in self.schedule.neighbours(robot) {
            if let Some(time) = self.runs_into(robot, &way, other).filter(|&it| it < first.1) {
                (first, way) = ((other, time), way.until(time));
            }
        }
        first
    }

    /// Stops `robot` before its `meeting` with `blocker`: gently if it can, and where it is in nobody's way.
    fn stop_short_of(&mut self, robot: usize, blocker: usize, meeting: f64) {
        let (member, agent) = (&self.members[robot], &self.schedule.agents[robot]);
        let soonest = self.now + self.config.reaction_time(robot);
        let latest = meeting - self.config.headway.max(STOP_STEP);
        let times =
            (0..16).map(|step| latest - STOP_STEP * f64::from(step * step)).take_while(|&it| it > soonest);
        let stops = times.map(|time| (time, agent.vehicle.stop(&agent.trajectory, time)));
        let clears = |stop: &Trajectory| {
            stop.last().time < agent.arrival() - STOP_STEP / 2.0
                && self.runs_into(robot, stop, blocker).is_none()
        };
        let clear = stops.filter(|(_, stop)| clears(stop));
        let is_outside =
            |(_, stop): &(f64, Trajectory)| !self.schedule.ends_where_none_may_stand(robot, stop);
        let can_keep_out = self.schedule.site.has_guarded_zones() && clear.clone().any(|it| is_outside(&it));
        let mut clear = clear.filter(|it| !can_keep_out || is_outside(it)).peekable();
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
        let (schedule, from) = (&*self.schedule, self.now + self.config.delivery_time);
        let leads = |kind| matches!(kind, ClaimKind::Headway(delay) if delay < 0.0);
        let counts = |it: Meeting| (!leads(it.kind)).then_some(it.time);
        if self.members[robot].out_of_touch.is_some() && self.members[blocker].phase().is_silent() {
            let overdue = schedule.meets_overdue(blocker, robot, trajectory, self.soon(robot));
            return schedule
                .meetings_on_course(blocker, robot, trajectory, from)
                .filter_map(counts)
                .chain(overdue)
                .reduce(f64::min);
        }
        schedule.meetings_with(blocker, robot, trajectory, from).filter_map(counts).reduce(f64::min)
    }
}
