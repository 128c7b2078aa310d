//! Puts a replan to the planner as a scenario: some robots to plan, and all else as obstacles.

use std::ops::Range;

use super::motion::{PARTING, counted_from, extended};
use super::tracker::Prediction;
use super::traffic::Traffic;
use crate::geometry::{FreeSpace, Point, Trajectory, VelocityBounds, Waypoint, tolerance::SPLICE};
use crate::problem::{Obstacle, Robot, Scenario};

/// An obstacle that has spoilt a plan is given a wider berth in the next, since a prediction is least
/// sure at its far end. It is foreseen for this many seconds more...
const FURTHER: f64 = 2.0;
/// ...and from this many seconds on, it gets [`WIDER`] times the obstacle margin.
const FAR: f64 = 1.5;
const WIDER: f64 = 3.0;

/// A scenario in the making.
pub(super) struct Request<'a> {
    traffic: &'a Traffic,
    group: &'a [usize],
    /// The scenario's time 0 on the fleet's clock: when the last of the departures ends.
    pub origin: f64,
    comfortable: bool,
    robots: Vec<Robot>,
    obstacles: Vec<Obstacle>,
}

impl<'a> Request<'a> {
    /// A request to take a group on from the ends of its `departures`, at this share of its speed.
    pub fn new(
        traffic: &'a Traffic,
        group: &'a [usize],
        departures: &[Trajectory],
        comfortable: bool,
        pace: f64,
    ) -> Self {
        let origin = departures.iter().map(|it| it.last().time).fold(traffic.from, f64::max);
        // Robots that touch may overlap by a rounding error, which the planner would refuse.
        let slack = if group.len() > 1 { SPLICE / 4.0 } else { 0.0 };
        let robot = |(&agent, departure): (&usize, &Trajectory)| {
            let (it, start) = (&traffic.agents[agent], departure.last().position);
            let (radius, velocity) = ((it.radius - slack).max(0.0), slowed(traffic.velocity(agent), pace));
            let turns = comfortable && it.parked && traffic.threat(agent, &it.trajectory, 0.0).is_none();
            Robot {
                start_time: if turns { traffic.config.start_delay } else { 0.0 },
                ..Robot::new(traffic.name(agent), start, it.destination, radius, velocity)
            }
        };
        let robots = group.iter().zip(departures).map(robot).collect();
        Self { traffic, group, origin, comfortable, robots, obstacles: Vec::new() }
    }

    /// The scenario, with the `remembered` obstacles besides the traffic's.
    pub fn scenario(mut self, floor: &FreeSpace, remembered: &[Prediction]) -> Scenario {
        let (traffic, group) = (self.traffic, self.group);
        for other in (0..traffic.agents.len()).filter(|it| !group.contains(it)) {
            self.reserve_robot(other);
        }
        traffic.predictions.iter().chain(remembered).for_each(|it| self.reserve_obstacle(it));
        Scenario { obstacles: self.obstacles, ..Scenario::new(floor.clone(), self.robots) }
    }

    fn reserve_robot(&mut self, other: usize) {
        let (traffic, from) = (self.traffic, self.origin);
        let (agent, name) = (&traffic.agents[other], traffic.name(other));
        let (arrival, end) = (agent.trajectory.last().time - from, agent.present_until - from);
        self.reserve(name.into(), agent.radius, counted_from(&agent.trajectory, from), 0.0..end);
        for delay in traffic.echoes(other).filter(|delay| arrival + delay > 0.0) {
            let echo = counted_from(&agent.trajectory, from - delay);
            let end = (end + delay).min(arrival + delay.max(0.0));
            self.reserve(format!("{name} ({delay:+.2} s)"), agent.radius, echo, 0.0..end);
        }
        if let Some(doubt) = agent.doubt {
            let standing = Trajectory::resting(0.0, doubt.position);
            self.reserve(format!("{name} (held up)"), agent.radius, standing, 0.0..doubt.until - from);
        }
    }

    fn reserve_obstacle(&mut self, prediction: &Prediction) {
        let (traffic, Obstacle { name, radius, track, present }) = (self.traffic, &prediction.obstacle);
        let margin = if self.comfortable { traffic.config.obstacle_margin } else { 0.0 };
        let (track, end) = (counted_from(track, self.origin), present.end - self.origin);
        let threatens = |&agent: &usize| {
            let agent = &traffic.agents[agent];
            prediction.meets(&agent.trajectory, agent.radius, traffic.from).is_some()
        };
        if self.comfortable && (0.0..f64::INFINITY).contains(&end) && self.group.iter().any(threatens) {
            let beyond = Waypoint::new(end + FURTHER, track.last().position + prediction.drift * FURTHER);
            let further = extended(&track, [beyond]);
            self.reserve(
                format!("{name} (berth)"),
                radius + WIDER * margin,
                further,
                FAR.min(end)..beyond.time,
            );
        }
        self.reserve(name.clone(), radius + margin, track, 0.0..end);
    }

    /// Adds an obstacle. One that already covers a start is smaller at first, so that the two can part.
    fn reserve(&mut self, name: String, radius: f64, track: Trajectory, present: Range<f64>) {
        let gap = |robot: &Robot| (track.first().position - robot.start).norm() - robot.radius;
        let room = self.robots.iter().map(gap).fold(radius, f64::min);
        let mut add = |name: String, radius: f64, track: Trajectory, present: Range<f64>| {
            if radius >= 0.0 && !present.is_empty() {
                self.obstacles.push(Obstacle { name, radius, track, present });
            }
        };
        if present.start > 0.0 {
            add(name, radius, track, present);
        } else if room >= radius - SPLICE {
            add(name, room.max(0.0), track, present);
        } else {
            add(format!("{name} (parting)"), room, track.clone(), 0.0..present.end.min(PARTING));
            add(name, radius, track, PARTING..present.end);
        }
    }
}

/// The same bounds at a share of the speed, or unchanged if that would be too slow to plan with.
fn slowed(velocity: VelocityBounds, pace: f64) -> VelocityBounds {
    let axes = |(min, max): (Point, Point)| VelocityBounds::axes(min * pace, max * pace);
    let slowed = match (velocity.axis_bounds(), velocity.max_speed()) {
        (Some(bounds), Some(speed)) => axes(bounds).and_then(|it| it.with_max_speed(speed * pace)),
        (Some(bounds), None) => axes(bounds),
        (None, _) => VelocityBounds::speed(velocity.top_speed() * pace),
    };
    slowed.unwrap_or(velocity)
}
