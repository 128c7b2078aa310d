//! Tells the tracks of the fleet's own robots from those of other bodies.
//!
//! A tracker sees robots as it sees people. A robot that took its own track for an obstacle would flee it for ever.

use std::collections::HashMap;

use stgcs_core::geometry::{Bounds, BoxIndex, Point, Waypoint};
use stgcs_core::problem::Obstacle;
use stgcs_core::schedule::Agent;

use super::member::Member;

/// A robot's track is centred within this many metres of the robot, and reaches at most this far beyond its disc.
/// A person is wider than this, so neither holds for the track of one who stands beside a robot, nor the second for
/// a track that covers both.
const GATE: f64 = 0.25;
/// For a small robot, the track's centre is also within this many metres of the robot's disc.
const CENTRE_ERROR: f64 = 0.05;
/// A tracker's velocity lags, so it may differ from the robot's by the robot's speed, and by this many m/s more.
const VELOCITY_ERROR: f64 = 0.5;
/// A robot drives up to an obstacle if it is the nearest, within this many metres, and closes in at this many m/s, while
/// the obstacle is slower than that.
const APPROACH: (f64, f64) = (1.0, 0.1);
/// That is remembered for this many seconds, in case the robot was only mislocalised.
const RUN_INTO: f64 = 120.0;
/// A tracker reports robots if it has tracks on more than one in so many...
const FEW: usize = 5;
/// ...or once a track has been on one robot for so many metres, or for so many seconds.
const CARRIED: (f64, f64) = (1.0, 60.0);

/// A robot at the time of a report.
struct OwnBody {
    robot: usize,
    position: Point,
    velocity: Point,
    radius: f64,
}

/// Where the fleet's robots were at one time.
pub(super) struct OwnBodies {
    time: f64,
    /// The size of the fleet. A robot whose place is not known has no body here.
    robots: usize,
    bodies: Vec<OwnBody>,
    index: BoxIndex,
}

impl OwnBodies {
    /// By each robot's odometry where that is recent, and otherwise by its trajectory.
    pub fn at(time: f64, members: &[Member], agents: &[Agent], odometry_timeout: f64) -> Self {
        let robots = members.iter().zip(agents).enumerate();
        let bodies = robots.filter_map(|(robot, (member, agent))| {
            let recent = member.sensing.last.filter(|it| (time - it.stamp).abs() <= odometry_timeout);
            let measured = recent.map(|it| (it.position + it.velocity * (time - it.stamp), it.velocity));
            let planned = || (agent.trajectory.position(time), agent.trajectory.velocity(time));
            let (position, velocity) = measured.or_else(|| agent.is_placed().then(planned))?;
            let offset = member.sensing.last.map_or(0.0, |it| it.body_offset);
            let heading = recent.and_then(|it| it.heading).or_else(|| agent.trajectory.heading(time));
            let ahead = heading.map_or_else(Point::zeros, |it| Point::new(it.cos(), it.sin()) * offset);
            Some(OwnBody {
                robot,
                position: position + ahead,
                velocity,
                radius: agent.vehicle.body_radius - offset.abs(),
            })
        });
        let bodies: Vec<OwnBody> = bodies.collect();
        Self {
            time,
            robots: members.len(),
            index: BoxIndex::new(bodies.iter().map(|it| Bounds::around([it.position]))),
            bodies,
        }
    }

    /// The latest time and place at which a robot drove up to an obstacle: now, or as it was `before`. While the obstacle
    /// stays there it is not that robot, however near the two are.
    pub fn last_approach(&self, obstacle: &Obstacle, before: Option<Waypoint>) -> Option<Waypoint> {
        let position = obstacle.track.position(self.time);
        let distance = |body: &&OwnBody| (body.position - position).norm();
        let near =
            self.index.meeting(Bounds::around([position]).grown(APPROACH.0)).map(|it| &self.bodies[it]);
        let closes_in =
            |body: &OwnBody| body.velocity.dot(&(position - body.position)) > APPROACH.1 * distance(&body);
        if near.min_by(|a, b| distance(a).total_cmp(&distance(b))).is_some_and(closes_in)
            && obstacle.track.velocity(self.time).norm() < APPROACH.1
            && !self.include(obstacle)
        {
            return Some(Waypoint::new(self.time, position));
        }
        before.filter(|it| self.time < it.time + RUN_INTO && (it.position - position).norm() < GATE)
    }

    /// Whether the obstacle is where one of the robots is, and like it.
    pub fn include(&self, obstacle: &Obstacle) -> bool {
        self.body_under(obstacle).is_some()
    }

    fn body_under(&self, obstacle: &Obstacle) -> Option<&OwnBody> {
        let time = self.time.max(obstacle.track.first().time);
        let (position, velocity) = (obstacle.track.position(self.time), obstacle.track.velocity(time));
        self.index.meeting(Bounds::around([position]).grown(GATE)).map(|it| &self.bodies[it]).find(|body| {
            let distance = (position - body.position).norm();
            distance <= GATE.min(body.radius + CENTRE_ERROR)
                && distance + obstacle.radius <= body.radius + GATE
                && (velocity - body.velocity).norm() <= body.velocity.norm() + VELOCITY_ERROR
        })
    }
}

/// What is known of whether one tracker reports the fleet's robots at all.
///
/// If it reports hardly any, a track on a robot that stands may be somebody who leans over that robot. The robot's own
/// track gives itself away as soon as any robot drives in the tracker's view.
#[derive(Debug, Default)]
pub(super) struct RobotSightings {
    is_proven: bool,
    /// The robots that had tracks on them in the last report: since when and where, and whether the robot
    /// has stood since.
    covered: HashMap<usize, (Waypoint, bool)>,
}

impl RobotSightings {
    /// Takes the obstacles of a report.
    pub fn note<'a>(&mut self, robots: &OwnBodies, obstacles: impl Iterator<Item = &'a Obstacle>) {
        let before = std::mem::take(&mut self.covered);
        for body in obstacles.filter_map(|it| robots.body_under(it)) {
            let first = (Waypoint::new(robots.time, body.position), false);
            let (since, has_stood) = before.get(&body.robot).copied().unwrap_or(first);
            self.is_proven |=
                (body.position - since.position).norm() > CARRIED.0 || robots.time > since.time + CARRIED.1;
            self.covered.insert(body.robot, (since, has_stood || body.velocity.norm() < APPROACH.1));
        }
    }

    /// Whether an obstacle of that report is taken to be a robot.
    pub fn is_robot(&self, robots: &OwnBodies, obstacle: &Obstacle) -> bool {
        robots.body_under(obstacle).is_some_and(|body| {
            self.is_proven
                || self.covered.len() * FEW > robots.robots
                || self.covered.get(&body.robot).is_none_or(|(_, has_stood)| !has_stood)
        })
    }
}
