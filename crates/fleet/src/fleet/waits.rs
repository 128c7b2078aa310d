//! What a robot that is on its way, but stands, is waiting for.
//!
//! A plan does not say why it waits. So the wait is left out, and whatever the robot would then run into is the cause.

use stgcs_core::geometry::{Point, Waypoint};
use stgcs_core::schedule::{Agent, Queue};

use super::phase::Phase;
use super::tuning::precedence::OVERDUE;
use super::{Fleet, State};

/// A robot waits while it has less than this share of its top speed and of its top turn rate.
const CREEPING: f64 = 0.25;
/// A wait is named once it has lasted for this many seconds...
const WORTH_NAMING: f64 = 1.0;
/// ...and is looked into again this often.
const REVIEW: f64 = 3.0;
/// A robot whose goal has had no answer says so after this many seconds.
const UNANSWERED: f64 = 2.5;
/// The robot is tried this many seconds earlier than it is planned, and then twice as many, and so on...
const LEAST_ADVANCE: f64 = 0.5;
const ADVANCES: i32 = 5;
/// ...on so many seconds of its route after the wait.
const ONWARD: f64 = 6.0;

/// A robot that waits within this many metres of a guarded zone may wait for that.
const AT_THE_GATE: f64 = 3.0;

/// One robot's present wait.
#[derive(Debug, Default)]
pub(super) struct Wait {
    since: Option<f64>,
    /// When its cause was last sought.
    examined: f64,
    /// What it waits for, to follow "r1 waits for".
    pub cause: Option<String>,
    queue: Option<Queue>,
    /// When it last moved up in its queue, or the queue got another head.
    pub moved_up: Option<f64>,
    /// The place that it has yet to get clear of on its way, and since when it has been there.
    kept_at: Option<Waypoint>,
    /// Whether it has been without a route there, or its route has not lasted. If not, it only waits for its turn.
    is_put_off: bool,
}

impl Wait {
    /// Whether it is to be named even though no replan has yet answered the robot's goal.
    pub fn is_long(&self, now: f64) -> bool {
        self.since.is_some_and(|since| now > since + UNANSWERED)
    }

    /// For how long it has been kept at one place, however often it has crept or turned, if it is overdue to leave.
    pub fn overdue(&self, now: f64) -> Option<f64> {
        self.kept_at.map(|it| now - it.time).filter(|&kept| self.is_put_off && kept > OVERDUE)
    }
}

impl Fleet {
    /// Brings a robot's wait up to date.
    pub(super) fn watch_wait(&mut self, robot: usize) {
        let (member, agent, now) = (&mut self.members[robot], &self.schedule.agents[robot], self.now);
        match (member.goal().and(Some(member.phase())), member.wait.queue) {
            (Some(&Phase::Partway { queue: Some(queue), .. }), before) => {
                if before.is_some_and(|it| it.head != queue.head || it.ahead > queue.ahead) {
                    member.wait.moved_up = Some(now);
                }
                member.wait.queue = Some(queue);
            }
            (None | Some(Phase::OnCourse { .. }), _) => {
                (member.wait.queue, member.wait.moved_up) = (None, None)
            }
            _ => {}
        }
        let is_arriving = member.arrival(agent).is_some_and(|arrival| arrival < now + WORTH_NAMING);
        let here = Waypoint::new(now, agent.trajectory.position(now));
        let is_here = |it: &Waypoint| (it.position - here.position).norm() < 2.0 * agent.vehicle.radius;
        let is_on_its_way = member.goal().is_some() && !is_arriving;
        let kept_at = member.wait.kept_at.filter(|it| is_on_its_way && is_here(it));
        let is_put_off =
            member.wait.is_put_off || member.outbox.trajectory_is_news || member.arrival(agent).is_none();
        member.wait.is_put_off = is_put_off && kept_at.is_some_and(|it| now > it.time + OVERDUE / 2.0);
        member.wait.kept_at = kept_at.or(is_on_its_way.then_some(here));
        // It may stand though its trajectory goes on, as when that has not reached it.
        let stands = !member.sensing.is_stale(now, self.config.odometry_timeout)
            && member.sensing.last.is_some_and(|it| it.is_standing())
            && !(is_arriving && member.outbox.status.state == State::Arrived);
        let is_meant_to_wait = is_creeping(agent, now) && !is_arriving;
        let is_held_up = stands && (member.conduct.hold_up.is_some() || !is_meant_to_wait);
        let is_explained =
            matches!(member.phase(), Phase::Blocked { .. } | Phase::Partway { queue: Some(_), .. });
        if member.goal().is_none() || is_explained || !(is_held_up || is_meant_to_wait) {
            (member.wait.since, member.wait.cause) = (None, None);
            return;
        }
        let since = *member.wait.since.get_or_insert(now);
        if now >= since + WORTH_NAMING
            && (member.wait.cause.is_none() || now >= member.wait.examined + REVIEW)
        {
            let cause = if member.grant.waits_for.is_some() && (is_held_up || member.grant.is_halted) {
                member.grant.waits_for.clone()
            } else if let Some(silent) = &member.conduct.cautioned_by {
                Some(format!("{silent}, which is silent and may have been moved"))
            } else if is_held_up && member.sensing.is_obstructed() {
                Some("something that its lidar shows in its way".into())
            } else if is_held_up {
                Some("its base, which is held up".into())
            } else {
                self.awaited_zone(robot).or_else(|| self.cause_of_wait(robot))
            };
            let fallback =
                self.nearest_body(robot).map_or("a plan".into(), |it| format!("the way to clear near {it}"));
            let wait = &mut self.members[robot].wait;
            (wait.cause, wait.examined) = (cause.or(wait.cause.take()).or(Some(fallback)), now);
        }
    }

    /// The door that is not open, or the zone that is taken, just ahead of a robot.
    fn awaited_zone(&self, robot: usize) -> Option<String> {
        let (passage, agent) = (&self.members[robot].passage, &self.schedule.agents[robot]);
        let is_next = |time: f64| {
            (agent.trajectory.position(time) - agent.trajectory.position(self.now)).norm() < AT_THE_GATE
        };
        let ahead = passage.ahead(self.now).filter(|it| is_next(it.during.start)).map(|it| it.zone);
        passage.awaited.map(|it| it.0).into_iter().chain(ahead).find_map(|zone| {
            let name = &self.site().zones()[zone].name;
            let holder =
                (0..self.members.len()).find(|&it| it != robot && self.members[it].passage.holds(zone));
            match self.doors.admit(zone, self.now) {
                false => Some(format!("the door {name} to open")),
                true => holder.map(|it| format!("{} to leave {name}", self.config.robots[it].name)),
            }
        })
    }

    /// The robot or the obstacle that a robot would meet if it did not wait.
    fn cause_of_wait(&self, robot: usize) -> Option<String> {
        let (schedule, now) = (&self.schedule, self.now);
        let agent = &schedule.agents[robot];
        let mut times = agent.trajectory.waypoints().iter().map(|it| it.time.max(now));
        let departure = times.find(|&time| !is_creeping(agent, time))?;
        let met = |advance: f64| {
            let sooner = agent
                .trajectory
                .since(now + advance)
                .until(departure + ONWARD)
                .shifted(-advance, Point::zeros());
            let end = sooner.last().time;
            let robots = schedule
                .meetings(robot, &sooner, now)
                .map(|it| (it.time, schedule.agents[it.other].vehicle.name.clone()));
            let obstacle = schedule.threat(robot, &sooner, schedule.spacing.obstacle_margin, now);
            let bodies = robots.chain(obstacle.map(|(it, time)| (time, it.label())));
            bodies.filter(|it| it.0 <= end).min_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1)
        };
        let advances = (0..ADVANCES).map(|step| LEAST_ADVANCE * 2_f64.powi(step));
        advances.take_while(|&it| it < departure - now + ONWARD / 2.0).find_map(met)
    }

    fn nearest_body(&self, robot: usize) -> Option<String> {
        let (agents, now) = (&self.schedule.agents, self.now);
        let others = agents.iter().enumerate().filter(|&(other, it)| other != robot && it.is_placed());
        let robots = others.map(|(_, it)| (it.trajectory.position(now), it.vehicle.name.clone()));
        let distance = |position: Point| (position - agents[robot].trajectory.position(now)).norm();
        let obstacles = self.schedule.obstacles.iter().map(|it| (it.obstacle.track.position(now), it));
        let obstacle = obstacles.min_by(|a, b| distance(a.0).total_cmp(&distance(b.0)));
        robots
            .chain(obstacle.map(|(position, it)| (position, it.label())))
            .min_by(|a, b| distance(a.0).total_cmp(&distance(b.0)))
            .map(|it| it.1)
    }
}

fn is_creeping(Agent { trajectory, vehicle, .. }: &Agent, time: f64) -> bool {
    let motion = trajectory.motion(time);
    motion.velocity.norm() < CREEPING * vehicle.velocity.top_speed()
        && vehicle.base.is_none_or(|base| motion.turn_rate.abs() < CREEPING * base.max_turn_rate)
}
