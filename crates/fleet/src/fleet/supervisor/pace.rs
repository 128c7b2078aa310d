//! Retimes the trajectory of a base that drives along its path but has fallen behind, so that it need not stop.

use stgcs_core::geometry::{Motion, Trajectory, undrivable};

use super::positions::ON_PATH;
use super::retiming::{SpeedLimit, put_off, slowed};
use super::{Braking, Event, Supervisor};
use crate::fleet::conduct::Slowdown;
use crate::fleet::{Odometry, POLL_PERIOD};

/// A base that has about its planned motion is retimed when it has been [`ON_PATH`] behind for this many seconds, or
/// is this share of its margin behind. A slower one is retimed at once.
const LAGGING: f64 = 0.25;
const FAR_BEHIND: f64 = 0.85;
/// A base that is slower than this, in m/s, is stopping.
const CRAWLING: f64 = 0.1;
/// The least and the most seconds for which a trajectory is held to the measured speed. They double while the base
/// keeps falling behind.
const DWELL: (f64, f64) = (1.0, 3.0);
/// It then speeds up with this share of the acceleration that plans may use...
const RECOVERY: f64 = 0.5;
/// ...and has recovered if it keeps up for this many seconds.
const RECOVERED: f64 = 2.0;
/// An emergency stop is made anew if odometry that is at most this many seconds old shows...
const FRESH: f64 = 2.0 * POLL_PERIOD;
/// ...that it can be shorter by this share of the margin.
const SPARED: f64 = 0.3;

impl Supervisor<'_> {
    /// Says whether it has retimed the robot's trajectory.
    pub(super) fn retime(&mut self, robot: usize, odometry: &Odometry) -> bool {
        let (now, margin, speed) = (self.now, self.margin(robot), odometry.velocity.norm());
        let within = ON_PATH * margin;
        let (member, agent) = (&mut self.members[robot], &self.schedule.agents[robot]);
        let (old, error) = (&*agent.trajectory, member.sensing.error);
        let is_driving = member.braking.is_none() && !member.phase().must_restart() && odometry.is_rolling();
        // One that brakes for its lidars will not keep the speed that it has.
        let is_driving = is_driving && !member.sensing.is_obstructed();
        let on_path = |base| Some((base, odometry.time_on(old, within)?));
        let is_behind = |&(_, time): &(_, f64)| (odometry.stamp - time) * old.velocity(time).norm() > within;
        let candidate = agent.vehicle.base.filter(|_| is_driving && error > ON_PATH);
        let Some((base, time)) = candidate.and_then(on_path).filter(is_behind) else {
            member.conduct.behind_since = None;
            return false;
        };
        let since = *member.conduct.behind_since.get_or_insert(odometry.stamp);
        let keeps_pace = odometry.keeps_pace(old, time, now, &base);
        if keeps_pace && error <= FAR_BEHIND && odometry.stamp - since < LAGGING {
            return false;
        }
        let dwell = match member.conduct.slowdown.filter(|it| now < it.until) {
            None if keeps_pace => 0.0,
            last => last.map_or(0.0, |it| 2.0 * it.dwell).clamp(DWELL.0, DWELL.1),
        };
        let pace = (speed / old.velocity(time).norm()).min(1.0);
        let can_slow = dwell > 0.0 && speed > CRAWLING && odometry.turns_as(old, time, pace, &base);
        let limit =
            SpeedLimit { speed, until: now + dwell, rise: RECOVERY * base.planned().max_acceleration };
        let is_drivable = |new: &Trajectory| {
            undrivable(new, &base.without_reserve(), Motion::default()).all(|(time, _)| time < now)
                && odometry.keeps_pace(new, odometry.stamp, now, &base)
        };
        let slowed = can_slow.then(|| slowed(old, time, odometry.stamp, limit, &base)).filter(is_drivable);
        let site = &self.schedule.site;
        let later = || keeps_pace.then(|| put_off(old, odometry.stamp - time, now, &base, site)).flatten();
        // Since odometry that came late, a robot that was a little too slow may have lost more than its margin.
        let Some(new) = slowed.or_else(later).filter(|it| odometry.can_be_on(it, now, margin, &base)) else {
            return false;
        };
        (member.conduct.behind_since, member.sensing.error) = (None, 0.0);
        member.conduct.slowdown = Some(Slowdown { dwell, until: now + dwell + RECOVERED });
        self.order(robot, &new, Event::Amended, None);
        true
    }

    /// Stops a base anew from its odometry, if it is braking for an obstacle and can stand well before its stop ends. It
    /// is slower than was planned, and would drive on until it had caught up.
    pub(super) fn cut_stop_short(&mut self, robot: usize) {
        let (member, agent) = (&self.members[robot], &self.schedule.agents[robot]);
        let is_braking = member.braking == Some(Braking::Full)
            && agent.vehicle.base.is_some()
            && (member.outlook.imminent.is_some() || member.outlook.threat.is_some())
            && member.conduct.by_hand.is_none()
            && !member.phase().is_silent();
        let is_fresh = |it: &Odometry| it.is_rolling() && self.now < it.stamp + FRESH;
        let Some(odometry) = member.sensing.last.filter(|it| is_braking && is_fresh(it)) else { return };
        let is_shorter = |stop: Trajectory| {
            let spared = agent.trajectory.last().position - stop.last().position;
            spared.dot(&odometry.velocity.normalize()) > SPARED * self.margin(robot)
        };
        if self.stop_from_odometry(robot).is_some_and(is_shorter) {
            self.take_up(robot);
        }
    }

    /// Whether a robot has lately been retimed, and has just been heard. Its odometry then says better than its
    /// trajectory how soon it can stop.
    pub(super) fn is_lagging(&self, robot: usize) -> bool {
        let member = &self.members[robot];
        member.conduct.slowdown.is_some_and(|it| self.now < it.until)
            && self.now < member.sensing.heard + 1.5 * POLL_PERIOD
            && !member.phase().is_silent()
    }
}
