//! Keeps each robot's trajectory and reservations true to where the robot really is.

use stgcs_core::geometry::{Trajectory, unwrapped};

use super::{Braking, Event, Phase, Supervisor};
use crate::control::tracking_error;
use crate::fleet::{HEADING_TOLERANCE, Odometry};

/// The least distance from its trajectory at which a robot has strayed, whatever its margin.
const LEAST_MARGIN: f64 = 0.01;
/// A base is on its path while it is within this share of its margin of it.
pub(super) const ON_PATH: f64 = 0.6;
/// A robot that is this many metres short of a station is at it.
const DOCKED: f64 = 0.01;
/// A base has this many seconds after the end of its trajectory to face as that says...
const SETTLING: f64 = 2.0;
/// ...within this many radians, where no heading was asked for. A differential base keeps as near on its way.
const ANY_HEADING: f64 = 0.4;

impl Supervisor<'_> {
    /// Draws the conclusions from a robot's odometry, or from the lack of it.
    pub(super) fn locate(&mut self, robot: usize) {
        if let (Phase::Unplaced, Some(start)) = (self.members[robot].phase(), self.config.robots[robot].start)
            && self.members[robot].sensing.last.is_none()
        {
            self.order(robot, &Trajectory::resting(self.now, start), Event::Stopped, None);
        }
        self.notice_silence(robot);
        if let Some((odometry, first)) = self.members[robot].sensing.take_unseen() {
            self.judge(robot, odometry, first);
        }
        self.expire_hold_up(robot);
        if *self.members[robot].phase() == Phase::Astray && !self.can_wait_for_a_job(robot) {
            self.take_up(robot);
        }
    }

    fn judge(&mut self, robot: usize, odometry: Odometry, first: bool) {
        let (margin, misaligned) = (self.margin(robot), self.is_misaligned(robot, &odometry));
        let (member, agent) = (&mut self.members[robot], &self.schedule.agents[robot]);
        let (pose, footprint) = ((odometry.position, odometry.heading), agent.vehicle.footprint.as_ref());
        let error = tracking_error(footprint, pose, &agent.trajectory, odometry.stamp) / margin;
        if !agent.is_placed() || (!member.outbox.driven && (first || (misaligned && error <= 1.0))) {
            return self.take_up(robot);
        }
        if member.phase().is_silent() || self.now - odometry.stamp > self.config.odometry_timeout {
            return;
        }
        member.sensing.error = error;
        if error <= 1.0 && !misaligned {
            self.note_following(robot, &odometry);
        }
        if !self.retime(robot, &odometry) && (error > 1.0 || misaligned) {
            self.note_straying(robot, &odometry);
        }
        self.follow_by_hand(robot, &odometry);
    }

    /// Whether a base faces another way than its trajectory says. That matters once it has come to rest, and for a
    /// differential base also before: one that was held up in a turn would drive off the wrong way.
    fn is_misaligned(&self, robot: usize, odometry: &Odometry) -> bool {
        let (member, agent) = (&self.members[robot], &self.schedule.agents[robot]);
        let (driven, asked) =
            (member.outbox.driven, member.goal().is_some_and(|goal| goal.heading.is_some()));
        let tolerance = if asked || !driven { HEADING_TOLERANCE } else { ANY_HEADING };
        let is_off =
            |tolerance| odometry.heading_error(&agent.trajectory).is_none_or(|error| error > tolerance);
        let Some(base) = agent.vehicle.base.filter(|_| odometry.heading.is_some()) else { return false };
        if driven && odometry.stamp < agent.arrival() {
            return base.is_differential() && agent.trajectory.headings().is_some() && is_off(ANY_HEADING);
        }
        odometry.is_standing()
            && (!driven || odometry.stamp > agent.arrival() + SETTLING)
            && is_off(tolerance)
    }

    /// Whether a robot that has strayed stands where it endangers nobody for now. The next job can then take it on
    /// from there, which spares the others a change.
    fn can_wait_for_a_job(&self, robot: usize) -> bool {
        let (member, agents) = (&self.members[robot], &self.schedule.agents);
        let (Some(odometry), Some(hold_up)) = (member.sensing.last, member.conduct.hold_up) else {
            return false;
        };
        let standing = agents[robot].standing(self.now, odometry.position, odometry.heading);
        let standing = agents[robot].vehicle.shape().on(&standing);
        let spares = |other: usize| {
            let distance = agents[robot].vehicle.radius + agents[other].vehicle.radius;
            let answered = hold_up.until.max(2.0 * self.commit - self.now) + self.config.headway;
            other == robot
                || !agents[other].is_placed()
                || standing.first_nearer(&agents[other].mover(), distance, self.now..answered).is_none()
        };
        let plannable = self.floor.is_some()
            && !self.holding
            && member.destination().is_some()
            && member.may_be_planned(self.now);
        plannable && odometry.is_standing() && (0..agents.len()).all(spares)
    }

    /// Stops a robot from where it was last measured to be.
    pub(super) fn take_up(&mut self, robot: usize) {
        let Some(stop) = self.stop_from_odometry(robot) else { return };
        let member = &mut self.members[robot];
        // One that moves of its own accord may be on a trajectory from before this fleet's time.
        member.outbox.driven |= member.sensing.last.is_some_and(|odometry| odometry.is_rolling());
        member.sensing.error = 0.0;
        if let Some(hold_up) = &mut member.conduct.hold_up {
            (hold_up.position, hold_up.heading) = (stop.last().position, stop.heading(stop.last().time));
        }
        self.order(robot, &stop, Event::Stopped, Some(Braking::Full));
        let member = &mut self.members[robot];
        member.conduct.taken_up_at = member.sensing.last.map(|odometry| odometry.velocity.norm());
        self.test_obedience(robot);
        self.reserve_conduct(robot);
    }

    /// How a robot comes to rest from its last measured state, if it is told to now.
    pub fn stop_from_odometry(&self, robot: usize) -> Option<Trajectory> {
        let (agent, within) = (&self.schedule.agents[robot], ON_PATH * self.margin(robot));
        let odometry = self.members[robot].sensing.last?;
        // One that was too old when it came has a slow clock, or was delayed. Either way the robot has not stopped dead.
        let heard = self.members[robot].sensing.heard;
        let stamp =
            if heard - odometry.stamp < self.config.odometry_timeout { odometry.stamp } else { heard };
        let odometry = Odometry { stamp: stamp.min(self.now), ..odometry };
        let still =
            if agent.vehicle.base.is_some() { odometry.is_standing() } else { !odometry.is_rolling() };
        if !still && self.now - odometry.stamp < self.config.odometry_timeout {
            let time = self.now + self.emergency_delay(robot);
            return Some(odometry.stop_to_send(agent, within, self.now, time));
        }
        // One that is about on a station's line steers back onto that as it goes on.
        let line = self.schedule.site.line_under(odometry.position, odometry.heading);
        if let Some(station) = line.filter(|it| it.offset(odometry.position).y.abs() < within) {
            let out = station.offset(odometry.position).x;
            let position = station.position - station.inwards() * if out < DOCKED { 0.0 } else { out };
            let heading = odometry.heading.map(|it| unwrapped(station.heading, it));
            return Some(Odometry { heading, ..odometry }.at_rest(&agent.vehicle, position));
        }
        // Routes hug the walls, so a base is often measured just outside free space. It need not drive back in.
        let floors = agent.vehicle.base.and(self.floor).filter(|it| it.walls_for(&agent.vehicle).is_none());
        let floor = floors.map(|floors| floors.of(agent.vehicle.radius));
        let free = floor.and_then(|floor| floor.nearest(odometry.position, within));
        // Nor need one that was held up in its last turn shuffle sideways to its goal.
        let goal = agent.vehicle.base.and(self.members[robot].destination()).map(|it| it.position);
        let goal = goal.filter(|it| (it - odometry.position).norm() < within / 2.0);
        Some(odometry.at_rest(&agent.vehicle, goal.or(free).unwrap_or(odometry.position)))
    }

    pub(super) fn margin(&self, robot: usize) -> f64 {
        self.config.margin(robot).max(LEAST_MARGIN)
    }
}
