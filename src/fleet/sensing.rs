//! What a robot's odometry says.

use std::sync::Arc;

use super::Odometry;
use crate::geometry::{Point, Trajectory, Waypoint, nearest_on_segment, unit, unwrapped, wrapped};
use crate::team::live::{Agent, Vehicle};

/// A robot that is slower than this, in m/s and rad/s, stands.
const STANDING: (f64, f64) = (0.05, 0.1);
/// A robot that is heard this many seconds after it was sent a trajectory has given up the one before.
const CONFIRMATION: f64 = 1.0;
/// The most trajectories that are remembered until then.
const MOST_REPLACED: usize = 4;
/// A robot is looked for on its path as far as this many seconds behind its time, and ahead of it.
const NEAR_IN_TIME: (f64, f64) = (2.0, 0.5);
/// A robot that rolls on is followed for this many seconds, which is longer than any takes to be stopped.
const ROLLING: f64 = 12.0;
/// The seconds between its waypoints.
const ROLLING_STEP: f64 = 0.2;

/// A robot has failed to follow its trajectory at `position`, and is not counted on to leave before `until`.
#[derive(Clone, Copy, Debug)]
pub(super) struct HoldUp {
    pub position: Point,
    pub since: f64,
    pub until: f64,
}

/// One robot's odometry, and what has been concluded from it.
#[derive(Debug, Default)]
pub(super) struct Sensing {
    pub last: Option<Odometry>,
    first_stamp: f64,
    /// Whether it is known to report, so that a lack of odometry means trouble. A robot without a base that only
    /// said for a moment where it starts is not.
    reports: bool,
    /// Whether the supervisor has yet to see the last measurement, and whether it has seen any.
    unseen: bool,
    seen_any: bool,
    /// How far the last one is from the trajectory, as a share of the margin.
    pub error: f64,
    /// Since when it has been well behind its trajectory.
    pub behind_since: Option<f64>,
    pub hold_up: Option<HoldUp>,
    /// Trajectories that it may still be following, each with the time at which it was replaced.
    replaced: Vec<(f64, Arc<Trajectory>)>,
}

impl Sensing {
    /// Takes a measurement, unless it is older than the last.
    pub fn hear(&mut self, odometry: Odometry, agent: &Agent, timeout: f64) {
        match self.last {
            Some(last) if odometry.stamp < last.stamp => return,
            Some(_) => {}
            None => self.first_stamp = odometry.stamp,
        }
        self.reports |= agent.vehicle.base.is_some()
            || odometry.stamp - self.first_stamp > 2.0 * timeout
            || agent.trajectory.velocity(odometry.stamp) != Point::zeros();
        self.replaced.retain(|(time, _)| odometry.stamp < time + CONFIRMATION);
        (self.last, self.unseen) = (Some(odometry), true);
    }

    /// Notes odometry that could not be used.
    pub fn hear_unplaced(&mut self) {
        self.reports = true;
    }

    /// The last measurement if it is new, and whether it is the first to be taken.
    pub fn take_unseen(&mut self) -> Option<(Odometry, bool)> {
        let odometry = self.last.filter(|_| std::mem::take(&mut self.unseen))?;
        Some((odometry, !std::mem::replace(&mut self.seen_any, true)))
    }

    pub fn note_replaced(&mut self, now: f64, old: &Agent) {
        if self.reports && old.arrival() > now {
            if self.replaced.len() == MOST_REPLACED {
                // The oldest is the one that a robot whose link was cut is following.
                self.replaced.pop();
            }
            self.replaced.push((now, Arc::clone(&old.trajectory)));
        }
    }

    /// The time of the last measurement of a robot that is known to report.
    pub fn last_confirmed(&self) -> Option<f64> {
        self.last.filter(|_| self.reports).map(|odometry| odometry.stamp)
    }

    /// Whether odometry has come, and the last of it is too old.
    pub fn is_stale(&self, now: f64, timeout: f64) -> bool {
        self.last.is_some_and(|last| now - last.stamp > timeout)
    }

    /// Whether the robot is known to report, and has no usable odometry.
    pub fn is_silent(&self, now: f64, timeout: f64) -> bool {
        self.reports && self.last.is_none_or(|last| now - last.stamp > timeout)
    }

    /// All the paths on which a robot that has fallen silent may be.
    pub fn possible_routes(&self, agent: &Agent) -> Arc<[Trajectory]> {
        let since = self.last.map_or(agent.trajectory.first().time, |last| last.stamp);
        let given = self.replaced.iter().map(|(_, it)| it).chain([&agent.trajectory]);
        let astray =
            self.last.filter(|_| self.error > 1.0).map(|it| Trajectory::resting(it.stamp, it.position));
        given.map(|trajectory| trajectory.since(since)).chain(astray).collect()
    }
}

impl Odometry {
    pub(super) fn is_rolling(&self) -> bool {
        self.velocity.norm() > STANDING.0
    }

    pub(super) fn is_standing(&self) -> bool {
        !self.is_rolling() && self.turn_rate.abs() <= STANDING.1
    }

    /// How far the robot faces from where a trajectory has it face, if both are known.
    pub(super) fn heading_error(&self, trajectory: &Trajectory) -> Option<f64> {
        Some(wrapped(self.heading? - trajectory.heading(self.stamp)?).abs())
    }

    /// When a trajectory has the robot where it is, if it is `within` that distance of the path and drives along it.
    pub(super) fn time_on(&self, trajectory: &Trajectory, within: f64) -> Option<f64> {
        let near = trajectory.since(self.stamp - NEAR_IN_TIME.0).until(self.stamp + NEAR_IN_TIME.1);
        let along = |(from, to): &(Waypoint, Waypoint)| {
            let way = to.position - from.position;
            way.dot(&self.velocity) > 0.9 * way.norm() * self.velocity.norm()
        };
        let nearest = near.segments().filter(along).map(|(from, to)| {
            let foot = nearest_on_segment(from.position, to.position, self.position);
            let share = (foot - from.position).norm() / (to.position - from.position).norm();
            ((foot - self.position).norm(), from.time + (to.time - from.time) * share)
        });
        nearest.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|it| it.0 <= within).map(|(_, time)| time)
    }

    /// The robot at rest at `position`, facing as it does.
    pub(super) fn at_rest(&self, vehicle: &Vehicle, position: Point) -> Trajectory {
        Trajectory::through_poses((Waypoint::new(self.stamp, position), vehicle.base.and(self.heading)), [])
    }

    /// How the robot goes on if nothing stops it. A base that is `within` that distance of its path keeps to the
    /// path, at the pace that it has now. Any other robot keeps its velocity and its turn rate.
    pub(super) fn rolling_on(&self, agent: &Agent, within: f64) -> Trajectory {
        let (base, start) = (agent.vehicle.base, Waypoint::new(self.stamp, self.position));
        if let Some(time) = base.and_then(|_| self.time_on(&agent.trajectory, within)) {
            let path = agent.trajectory.since(time);
            let slowdown = path.velocity(time).norm() / self.velocity.norm();
            let slowed = |(it, heading): (Waypoint, _)| {
                (Waypoint::new(self.stamp + (it.time - time) * slowdown.max(0.5), it.position), heading)
            };
            return Trajectory::through_poses(
                slowed((path.first(), path.heading(time))),
                path.poses().skip(1).map(slowed),
            );
        }
        let (Some(base), Some(heading)) = (base, self.heading) else {
            return Trajectory::through(
                start,
                [Waypoint::new(start.time + ROLLING, start.position + self.velocity * ROLLING)],
            );
        };
        let heading = unwrapped(heading, agent.trajectory.heading(self.stamp).unwrap_or(heading));
        let speed = self.velocity.dot(&unit(heading));
        let step = |&(last, facing): &(Waypoint, f64)| {
            let turned = self.turn_rate * ROLLING_STEP;
            let velocity =
                if base.is_differential() { unit(facing + turned / 2.0) * speed } else { self.velocity };
            Some((
                Waypoint::new(last.time + ROLLING_STEP, last.position + velocity * ROLLING_STEP),
                facing + turned,
            ))
        };
        let poses =
            std::iter::successors(step(&(start, heading)), step).take((ROLLING / ROLLING_STEP) as usize);
        Trajectory::through_poses(
            (start, Some(heading)),
            poses.map(|(waypoint, facing)| (waypoint, Some(facing))),
        )
    }
}
