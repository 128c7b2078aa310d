//! Asks the planner for some robots' routes through everybody else's traffic.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::motion::{PARTING, counted_from, extended, place};
use super::shelter::departure;
use super::tracker::Prediction;
use super::traffic::Traffic;
use crate::geometry::{FreeSpace, Point, Trajectory, VelocityBounds, Waypoint, tolerance::SPLICE};
use crate::problem::{Failure, Obstacle, PlanError, Robot, Scenario, Settings, Status};
use crate::team::plan;

/// An obstacle that has spoilt a plan is given a wider berth in the next, since a prediction is least
/// sure at its far end. It is foreseen for this many seconds more...
const FURTHER: f64 = 2.0;
/// ...and from this many seconds on, it gets [`WIDER`] times the obstacle margin.
const FAR: f64 = 1.5;
const WIDER: f64 = 3.0;

/// How much a route may ask of its robot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Manner {
    /// With the obstacle margin and the start delay.
    Comfortable,
    /// Without them.
    Bare,
    /// Comfortable if that can be had, and otherwise bare.
    Any,
}

/// Trajectories for a group, each joined to its robot's old one.
pub(super) struct Routes {
    pub trajectories: Vec<Trajectory>,
    /// For each robot, a time before which it could not arrive even on an empty floor.
    pub soonest: Vec<f64>,
}

/// The planner, with the floor and the time that one replan has.
#[derive(Debug)]
pub(super) struct Router {
    pub floor: FreeSpace,
    /// Obstacles to avoid besides the traffic's.
    pub remembered: Vec<Prediction>,
    pub last_request: Option<Scenario>,
    pub last_failure: Option<Scenario>,
    deadline: Instant,
}

impl Router {
    pub fn new(floor: FreeSpace, time: Duration) -> Self {
        let deadline = Instant::now() + time;
        Self { floor, remembered: Vec::new(), last_request: None, last_failure: None, deadline }
    }

    pub fn time_left(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    /// Takes one robot to its destination. The traffic changes only on success.
    pub fn route(&mut self, traffic: &mut Traffic, agent: usize, manner: Manner) -> Result<(), Failure> {
        let routes = self.plan(traffic, &[agent], manner, 1.0)?;
        traffic.route(agent, &routes.trajectories[0], routes.soonest[0]);
        Ok(())
    }

    /// Routes for a group, at this share of their speed. They keep their headway to all other robots,
    /// but within the group only their distance.
    pub fn plan(
        &mut self,
        traffic: &Traffic,
        group: &[usize],
        manner: Manner,
        pace: f64,
    ) -> Result<Routes, Failure> {
        if manner == Manner::Any {
            let differ = !traffic.predictions.is_empty() || traffic.config.start_delay > 0.0;
            return match self.plan(traffic, group, Manner::Comfortable, pace) {
                Err(failure) if differ && failure.status != Status::Timeout => {
                    self.plan(traffic, group, Manner::Bare, pace)
                }
                result => result,
            };
        }
        group.iter().try_for_each(|&agent| self.check_goal(traffic, agent, group))?;
        let mut parted = traffic.clone();
        let mut departures = Vec::new();
        for &agent in group {
            let trajectory = departure(&parted, &self.floor, agent, group)?;
            parted.agents[agent].follow(&trajectory);
            departures.push(trajectory);
        }
        let scenario = Request::new(traffic, group, &departures, manner, pace).scenario(self);
        let result = self.solve(traffic, &scenario).and_then(|(planned, bound)| {
            let routes = join(traffic, group, &scenario, &departures, &planned, bound);
            verify(parted, group, &routes.trajectories).map(|()| routes)
        });
        if result.is_err() {
            self.last_failure = Some(scenario.clone());
        }
        self.last_request = Some(scenario);
        result
    }

    /// Refuses, without a search, a destination where the robot cannot stay.
    pub fn check_goal(&self, traffic: &Traffic, agent: usize, group: &[usize]) -> Result<(), Failure> {
        let goal = traffic.agents[agent].destination;
        let refuse = |blocker: Option<&str>, cause: &str| {
            let message = format!("the goal of {} at {} {cause}", traffic.name(agent), place(goal));
            Err(failure(Status::GoalOccupied, traffic.name(agent), blocker, message))
        };
        if !self.floor.contains(goal) {
            return refuse(None, "is outside free space");
        }
        match traffic.ending_near(agent, goal).find(|other| !group.contains(other)) {
            Some(other) => refuse(Some(traffic.name(other)), &format!("is taken by {}", traffic.name(other))),
            None => Ok(()),
        }
    }

    /// The planner's trajectories and its lower bound. A group leaves half of the time for what may follow.
    fn solve(&self, traffic: &Traffic, scenario: &Scenario) -> Result<(Vec<Trajectory>, f64), Failure> {
        let given = &traffic.config.planning;
        let settings = match scenario.robots.len() {
            1 => Settings { time_limit: self.time_left(), improve: Duration::ZERO, ..given.clone() },
            _ => Settings { time_limit: self.time_left() / 2, ..given.clone() },
        };
        match plan(scenario, &settings) {
            Ok(plan) => Ok((plan.trajectories, plan.lower_bound)),
            Err(PlanError::Failed(failure)) => Err(failure),
            Err(error) => Err(failure(Status::NoPath, &scenario.robots[0].name, None, error.to_string())),
        }
    }
}

pub(super) fn failure(status: Status, robot: &str, blocker: Option<&str>, message: String) -> Failure {
    Failure {
        status,
        robot: Some(robot.into()),
        blockers: blocker.into_iter().map(Into::into).collect(),
        message,
    }
}

/// Puts the planner's trajectories back on the fleet's clock, each after its robot's departure.
fn join(
    traffic: &Traffic,
    group: &[usize],
    scenario: &Scenario,
    departures: &[Trajectory],
    planned: &[Trajectory],
    bound: f64,
) -> Routes {
    let on_clock = |it: &Waypoint| Waypoint::new(traffic.from + it.time, it.position);
    let joined = |(departure, planned): (&Trajectory, &Trajectory)| {
        extended(departure, planned.waypoints().iter().map(on_clock))
    };
    let soonest = |(robot, &agent): (&Robot, &usize)| {
        let straight = traffic.velocity(agent).travel_time(robot.goal - robot.start);
        traffic.from + robot.start_time + if group.len() == 1 { bound } else { straight }
    };
    Routes {
        trajectories: departures.iter().zip(planned).map(joined).collect(),
        soonest: scenario.robots.iter().zip(group).map(soonest).collect(),
    }
}

/// Tests the whole trajectories, since the planner has not seen how they get clear of walls and bodies.
fn verify(mut traffic: Traffic, group: &[usize], trajectories: &[Trajectory]) -> Result<(), Failure> {
    for (&agent, trajectory) in group.iter().zip(trajectories) {
        traffic.agents[agent].follow(trajectory);
    }
    for (&agent, trajectory) in group.iter().zip(trajectories) {
        if let Some((other, _)) = traffic.conflicts(agent, trajectory).next() {
            let (name, other) = (traffic.name(agent), traffic.name(other));
            let message = format!("{name} at {} cannot get clear of {other}", place(traffic.position(agent)));
            return Err(failure(Status::StartOccupied, name, Some(other), message));
        }
    }
    Ok(())
}

/// A scenario in the making. Its time 0 is the traffic's `from`.
struct Request<'a> {
    traffic: &'a Traffic,
    group: &'a [usize],
    comfortable: bool,
    robots: Vec<Robot>,
    obstacles: Vec<Obstacle>,
}

impl<'a> Request<'a> {
    fn new(
        traffic: &'a Traffic,
        group: &'a [usize],
        departures: &[Trajectory],
        manner: Manner,
        pace: f64,
    ) -> Self {
        let comfortable = manner == Manner::Comfortable;
        let parted = departures.iter().map(|it| it.last().time - traffic.from).fold(0.0, f64::max);
        let robot = |(&agent, departure): (&usize, &Trajectory)| {
            let (it, start) = (&traffic.agents[agent], departure.last());
            let turns = comfortable && it.parked && traffic.threat(agent, &it.trajectory, 0.0).is_none();
            let delay = if turns { traffic.config.start_delay } else { 0.0 };
            let standing = it.trajectory.last().time <= traffic.from;
            let velocity = slowed(traffic.velocity(agent), pace);
            Robot {
                start_time: if standing { parted.max(delay) } else { start.time - traffic.from },
                ..Robot::new(traffic.name(agent), start.position, it.destination, it.radius, velocity)
            }
        };
        let mut robots: Vec<_> = group.iter().zip(departures).map(robot).collect();
        if robots.len() > 1 {
            // Robots that touch may overlap by a rounding error, which the planner would refuse.
            robots.iter_mut().for_each(|robot| robot.radius = (robot.radius - SPLICE / 4.0).max(0.0));
        }
        Self { traffic, group, comfortable, robots, obstacles: Vec::new() }
    }

    fn scenario(mut self, router: &Router) -> Scenario {
        let (traffic, group) = (self.traffic, self.group);
        (0..traffic.agents.len())
            .filter(|it| !group.contains(it))
            .for_each(|other| self.reserve_robot(other));
        traffic.predictions.iter().chain(&router.remembered).for_each(|it| self.reserve_obstacle(it));
        Scenario { obstacles: self.obstacles, ..Scenario::new(router.floor.clone(), self.robots) }
    }

    fn reserve_robot(&mut self, other: usize) {
        let (traffic, from) = (self.traffic, self.traffic.from);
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
        let (track, end) = (counted_from(track, traffic.from), present.end - traffic.from);
        let threatens = |&agent: &usize| {
            let agent = &traffic.agents[agent];
            prediction.meets(&agent.trajectory, agent.radius, traffic.from).is_some()
        };
        if self.comfortable && end.is_finite() && self.group.iter().any(threatens) {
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
