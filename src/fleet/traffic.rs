//! A snapshot of everything that moves, which a replan changes step by step.

use std::sync::Arc;

use super::Config;
use super::motion::{contact, settled, until};
use super::tracker::{Prediction, first_threat};
use crate::geometry::{Bounds, Point, Trajectory, VelocityBounds, tolerance::SPLICE};
use crate::problem::Failure;

/// The step, in seconds, by which an emergency stop is moved back along a trajectory.
const STOP_STEP: f64 = 0.1;

/// A place that a robot may not have left, because it has just failed to follow its trajectory.
#[derive(Clone, Copy, Debug)]
pub(super) struct Doubt {
    pub position: Point,
    pub since: f64,
    pub until: f64,
    /// Whether a warning has gone out.
    pub reported: bool,
}

/// What a replan found for one robot.
#[derive(Clone, Debug)]
pub(super) enum Answer {
    /// It has a way to its destination, at most this many seconds longer than on an empty floor.
    Routed { delay: f64 },
    /// It has none.
    Failed(Failure),
    /// It has been taken to a place where it can stay.
    Stopped,
}

/// A robot whose position is known.
#[derive(Clone, Debug)]
pub(super) struct Agent {
    /// Its place in the fleet's configuration.
    pub robot: usize,
    /// Its radius, tracking margin included.
    pub radius: f64,
    pub trajectory: Trajectory,
    /// The box that it sweeps.
    pub swept: Bounds,
    /// Its goal, or with none the place where it belongs.
    pub destination: Point,
    /// Whether it may be moved for another robot's sake.
    pub yields: bool,
    /// Whether it is out of touch, so that its trajectory cannot change.
    pub silent: bool,
    /// Whether it stands still, with nothing left of its trajectory.
    pub parked: bool,
    pub doubt: Option<Doubt>,
    /// The time until which others reckon with it: for ever, except while an order is tried out.
    pub present_until: f64,
    pub changed: bool,
    pub answer: Option<Answer>,
}

impl Agent {
    pub fn follow(&mut self, trajectory: &Trajectory) {
        self.trajectory = settled(trajectory);
        self.swept = self.trajectory.bounds().grown(self.radius);
        self.changed = true;
    }

    pub fn end(&self) -> Point {
        self.trajectory.last().position
    }

    /// When a disc on `trajectory` first meets it, from `from` on. Two robots that are left standing
    /// too near each other do not count: neither is driving into the other.
    fn meets(&self, trajectory: &Trajectory, radius: f64, from: f64) -> Option<f64> {
        let still = self.trajectory.last().time.max(trajectory.last().time);
        contact(trajectory, &self.trajectory, radius + self.radius, from..still.min(self.present_until))
    }
}

/// The robots and the obstacles. Trajectories may change from the time `from` on.
#[derive(Clone, Debug)]
pub(super) struct Traffic {
    pub config: Arc<Config>,
    pub agents: Vec<Agent>,
    pub predictions: Arc<[Prediction]>,
    pub from: f64,
}

impl Traffic {
    pub fn name(&self, agent: usize) -> &str {
        &self.config.robots[self.agents[agent].robot].name
    }

    pub fn velocity(&self, agent: usize) -> VelocityBounds {
        self.config.robots[self.agents[agent].robot].velocity
    }

    /// The radius of the robot itself, with no margin.
    pub fn body_radius(&self, agent: usize) -> f64 {
        self.config.robots[self.agents[agent].robot].radius
    }

    pub fn position(&self, agent: usize) -> Point {
        self.agents[agent].trajectory.position(self.from)
    }

    pub fn others(&self, agent: usize) -> impl Iterator<Item = (usize, &Agent)> {
        self.agents.iter().enumerate().filter(move |&(other, _)| other != agent)
    }

    /// Gives a robot a trajectory to its destination, where an empty floor would get it by `soonest`.
    pub fn route(&mut self, agent: usize, trajectory: &Trajectory, soonest: f64) {
        self.agents[agent].follow(trajectory);
        self.agents[agent].answer = Some(Answer::Routed { delay: trajectory.last().time - soonest });
    }

    /// The robots that `agent` would meet on `trajectory`, and when.
    pub fn conflicts<'a>(
        &'a self,
        agent: usize,
        trajectory: &'a Trajectory,
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        self.conflicts_from(agent, trajectory, self.from)
    }

    fn conflicts_from<'a>(
        &'a self,
        agent: usize,
        trajectory: &'a Trajectory,
        from: f64,
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        let radius = self.agents[agent].radius;
        let swept = trajectory.bounds().grown(radius);
        let near = self.others(agent).filter(move |(_, it)| it.swept.meets(&swept));
        near.filter_map(move |(other, it)| Some((other, it.meets(trajectory, radius, from)?)))
    }

    /// The delays, both ways, at which a robot's trajectory is reserved again to keep the headway.
    /// They lie so close that the discs overlap well.
    pub fn echoes(&self, agent: usize) -> impl Iterator<Item = f64> + use<> {
        let headway = self.config.headway;
        let reach = headway * self.velocity(agent).top_speed();
        let count = (reach / (2.0 * self.agents[agent].radius).max(SPLICE)).ceil().min(4.0) as u32;
        (1..=count).map(move |step| headway * f64::from(step) / f64::from(count)).flat_map(|it| [it, -it])
    }

    /// Whether `agent`, on `trajectory`, would keep its headway to every other robot.
    pub fn keeps_headway(&self, agent: usize, trajectory: &Trajectory) -> bool {
        let radius = self.agents[agent].radius;
        let swept = trajectory.bounds().grown(radius);
        self.others(agent).filter(|(_, it)| it.swept.meets(&swept)).all(|(other, it)| {
            self.echoes(other).all(|delay| {
                let echo = trajectory.shifted(-delay, Point::zeros());
                it.meets(&echo, radius, self.from - delay).is_none()
            })
        })
    }

    /// Whether `agent` could take `trajectory` for all that the other robots care: it meets none of
    /// them, keeps its headway, and stays out of the places in doubt.
    pub fn has_room(&self, agent: usize, trajectory: &Trajectory) -> bool {
        let clear_of = |other: &Agent, doubt: Doubt| {
            let standing = Trajectory::resting(self.from, doubt.position);
            contact(trajectory, &standing, self.agents[agent].radius + other.radius, self.from..doubt.until)
                .is_none()
        };
        self.conflicts(agent, trajectory).next().is_none()
            && self.keeps_headway(agent, trajectory)
            && self.others(agent).all(|(_, other)| other.doubt.is_none_or(|doubt| clear_of(other, doubt)))
    }

    /// When `agent`, on `trajectory`, would first come within `margin` of an obstacle.
    pub fn threat(&self, agent: usize, trajectory: &Trajectory, margin: f64) -> Option<f64> {
        let radius = self.agents[agent].radius + margin;
        first_threat(&self.predictions, trajectory, radius, self.from).map(|(_, time)| time)
    }

    /// The other robots that would end too near `agent` if it ended at `place`.
    pub fn ending_near(&self, agent: usize, place: Point) -> impl Iterator<Item = usize> {
        let radius = self.agents[agent].radius;
        self.others(agent)
            .filter(move |(_, it)| it.present_until.is_infinite())
            .filter(move |(_, it)| (it.end() - place).norm() < radius + it.radius - SPLICE)
            .map(|(other, _)| other)
    }

    /// Whether the robot must get another trajectory: this one meets a body, or ends in a robot.
    pub fn is_at_risk(&self, agent: usize) -> bool {
        let it = &self.agents[agent];
        let overlaps = |other: usize| {
            (self.agents[other].end() - it.end()).norm()
                < self.body_radius(agent) + self.body_radius(other) - SPLICE
        };
        self.threat(agent, &it.trajectory, 0.0).is_some()
            || self.conflicts(agent, &it.trajectory).next().is_some()
            || self.ending_near(agent, it.end()).any(overlaps)
    }

    /// The first robot that `agent` meets and that can still be told to stop, and when.
    pub fn avoidable_conflict(&self, agent: usize) -> Option<(usize, f64)> {
        let conflicts = self.conflicts(agent, &self.agents[agent].trajectory);
        conflicts.filter(|&(other, _)| !self.agents[other].silent).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Makes the trajectories safe together again after those of `stopped` were changed with no regard
    /// for the rest. Whoever would run into one of them stops short, and so on down the line.
    pub fn halt_behind(&mut self, mut stopped: Vec<usize>) {
        while let Some(agent) = stopped.pop() {
            let Some((other, time)) = self.avoidable_conflict(agent) else { continue };
            let arrival = |agent: usize| self.agents[agent].trajectory.last().time;
            let mover = if arrival(other) > time || arrival(other) > arrival(agent) { other } else { agent };
            self.stop_before(mover, time);
            stopped.extend([agent, mover]);
        }
    }

    /// Stops a robot short of a meeting at `time`: if it can, where it is in nobody's way.
    fn stop_before(&mut self, agent: usize, time: f64) {
        let trajectory = &self.agents[agent].trajectory;
        let latest = (time.min(trajectory.last().time) - self.config.headway.max(STOP_STEP)).max(self.from);
        let out_of_the_way = |&stop: &f64| {
            let standing = Trajectory::resting(stop, trajectory.position(stop));
            self.conflicts_from(agent, &standing, stop).next().is_none()
        };
        let earlier = (0..16).map(|step| latest - STOP_STEP * f64::from(step * step));
        let stop = earlier.take_while(|&stop| stop >= self.from).find(out_of_the_way).unwrap_or(latest);
        let shortened = until(trajectory, stop);
        self.agents[agent].follow(&shortened);
    }
}
