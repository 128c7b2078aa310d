//! Watches the robots and the obstacles, and makes the emergency stops that cannot wait for a plan.

use super::member::Threat;
use super::motion::{contact, place};
use super::tracker::first_threat;
use super::{Fleet, Odometry};
use crate::geometry::{Trajectory, Waypoint, first_contact, tolerance::SPLICE};

/// How often, in seconds, a trajectory is tested against obstacles that have not changed.
const LOOK_PERIOD: f64 = 0.1;
/// For how many seconds a danger is still reported after it was last seen, so that the status does not flicker.
const ALARM: f64 = 0.3;

impl Fleet {
    /// Lets a silent tracker's obstacles expire, and holds silent robots to their trajectories.
    pub(super) fn notice_silence(&mut self) {
        let (now, config) = (self.now, self.config.clone());
        let expired = self.tracker.expire(now, config.obstacle_timeout);
        if expired > 0 {
            let timeout = config.obstacle_timeout;
            self.warn(format!("the tracker has been silent for {timeout} s: {expired} obstacle(s) expired"));
        }
        if self.tracker.forget(now) || expired > 0 {
            self.obstacles_changed();
        }
        for (place, robot) in config.robots.iter().enumerate() {
            let member = &mut self.members[place];
            member.doubt.take_if(|doubt| doubt.until < now);
            let silent = member.has_gone_silent(now, config.odometry_timeout);
            if !std::mem::replace(&mut member.silent, silent) && silent {
                member.version += 1;
                self.warn(format!(
                    "the odometry of {} is silent: it is held to its last trajectory",
                    robot.name
                ));
            }
        }
    }

    /// Puts robots where they really are, and stops those that would run into them. A robot that has
    /// strayed and endangers nobody for now is left to the next job, which can spare the others a stop.
    pub(super) fn place_robots(&mut self) {
        let from = self.now + self.config.delivery_time;
        let mut placed = Vec::new();
        for robot in 0..self.members.len() {
            let member = &self.members[robot];
            let start = self.config.robots[robot].start.filter(|_| member.trajectory.is_none());
            let measured = member.resting_place(from, self.config.odometry_timeout);
            let Some(resting) = measured.or(start.map(|start| Trajectory::resting(self.now, start))) else {
                continue;
            };
            if self.can_wait_for_a_job(robot, &resting) {
                continue;
            }
            self.warn_of_straying(robot);
            let member = &mut self.members[robot];
            // One that moves of its own accord may be on a trajectory from before this fleet's time.
            member.driven |= member.is_rolling() || member.doubt.is_some();
            member.follow(self.now, &resting, &self.config);
            (member.astray, member.unfit) = (None, false);
            placed.push(robot);
        }
        if placed.is_empty() {
            return;
        }
        let mut traffic = self.traffic(from);
        traffic.halt_behind(
            (0..traffic.agents.len()).filter(|&it| placed.contains(&traffic.agents[it].robot)).collect(),
        );
        for agent in traffic.agents.iter().filter(|agent| agent.changed) {
            self.members[agent.robot].follow(self.now, &agent.trajectory, &self.config);
        }
        self.changes += 1;
    }

    fn can_wait_for_a_job(&self, robot: usize, resting: &Trajectory) -> bool {
        let member = &self.members[robot];
        // The job that is out may have to come back before the next can begin.
        let answered = self.commit_time() + (self.due() - self.now) + self.config.headway;
        let spares = |other: usize| {
            let distance = self.config.padded_radius(robot) + self.config.padded_radius(other);
            let meets =
                |trajectory| first_contact(resting, trajectory, distance, self.now..answered).is_some();
            other == robot || !self.members[other].trajectory.as_ref().is_some_and(meets)
        };
        let plannable = self.floor.is_some() && member.trajectory.is_some() && !member.silent;
        let under_way = member.driven && member.destination().is_some() && member.failure.is_none();
        plannable && under_way && !member.is_rolling() && (0..self.members.len()).all(spares)
    }

    pub(super) fn warn_of_straying(&mut self, robot: usize) {
        let member = &mut self.members[robot];
        if let Some(doubt) = member.doubt.as_mut().filter(|doubt| !doubt.reported && member.astray.is_some())
        {
            doubt.reported = true;
            let (name, position) = (&self.config.robots[robot].name, place(doubt.position));
            self.warn(format!("{name} is off its trajectory at {position}, and is taken up from there"));
        }
    }

    /// Finds the robots whose trajectories meet an obstacle, and those that another robot crowds.
    pub(super) fn look_ahead(&mut self) {
        let (now, commit) = (self.now, self.commit_time());
        for robot in 0..self.members.len() {
            let (member, radius) = (&self.members[robot], self.config.padded_radius(robot));
            if member.looked.is_some_and(|looked| now < looked + LOOK_PERIOD) {
                continue;
            }
            let Some(trajectory) = &member.trajectory else { continue };
            let threat = first_threat(&self.tracker.current, trajectory, radius, commit)
                .map(|(it, time)| Threat { obstacle: it.obstacle.name.clone(), time, seen: now });
            let imminent = self.imminent_threat(robot, commit);
            let crowded = self.stands_in_another(robot) || self.meets_a_silent_robot(robot);
            let member = &mut self.members[robot];
            member.cornered &= threat.is_some();
            (member.looked, member.threat) = (Some(now), threat);
            member.imminent = imminent.or(member.imminent.take().filter(|it| now < it.seen + ALARM));
            member.crowded = crowded;
        }
    }

    /// The obstacle that a robot meets before a plan could take effect: on its trajectory or, if it is
    /// losing that, by what its odometry says.
    fn imminent_threat(&self, robot: usize, commit: f64) -> Option<Threat> {
        let (member, radius) = (&self.members[robot], self.config.padded_radius(robot) - 2.0 * SPLICE);
        let meets = |way: &Trajectory, end: f64| {
            self.obstacles().find_map(|it| {
                let time =
                    first_contact(way, &it.track, radius + it.radius, self.now..end.min(it.present.end))?;
                Some(Threat { obstacle: it.name.clone(), time, seen: self.now })
            })
        };
        let end = self.now + LOOK_PERIOD;
        let measured = member
            .odometry
            .filter(|it| member.slipping && self.now < it.stamp + self.config.odometry_timeout);
        let carried_on = |it: Odometry| {
            let later = Waypoint::new(end, it.position + it.velocity * (end - it.stamp).max(0.0));
            Trajectory::through(Waypoint::new(it.stamp.min(self.now), it.position), [later])
        };
        meets(member.trajectory.as_ref()?, commit).or_else(|| meets(&measured.map(carried_on)?, end))
    }

    fn stands_in_another(&self, robot: usize) -> bool {
        let standing = |robot: usize| {
            let last = self.members[robot].trajectory.as_ref()?.last();
            (last.time <= self.now).then_some((last.position, self.config.robots[robot].radius))
        };
        standing(robot).is_some_and(|(position, radius)| {
            let mut others = (0..self.members.len()).filter(|&other| other != robot).filter_map(standing);
            others.any(|(other, other_radius)| (other - position).norm() < radius + other_radius - SPLICE)
        })
    }

    /// Whether a robot has come to be in the way of one that cannot be told to stop.
    fn meets_a_silent_robot(&self, robot: usize) -> bool {
        let meets = |other: usize| {
            let (mine, theirs) =
                (self.members[robot].trajectory.as_ref()?, self.members[other].trajectory.as_ref()?);
            let distance = self.config.padded_radius(robot) + self.config.padded_radius(other);
            contact(mine, theirs, distance, self.now..theirs.last().time)
        };
        (0..self.members.len())
            .any(|other| other != robot && self.members[other].silent && meets(other).is_some())
    }
}
