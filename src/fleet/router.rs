//! Asks the planner for some robots' routes through everybody else's traffic.

use std::time::{Duration, Instant};

use super::motion::{extended, place};
use super::request::Request;
use super::shelter::departure;
use super::tracker::Prediction;
use super::traffic::Traffic;
use crate::geometry::{FreeSpace, Trajectory, Waypoint};
use crate::problem::{Failure, Plan, PlanError, Robot, Scenario, Settings, Status};
use crate::team::plan;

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
        let request = Request::new(traffic, group, &departures, manner == Manner::Comfortable, pace);
        let (origin, scenario) = (request.origin, request.scenario(&self.floor, &self.remembered));
        let result = self.solve(traffic, &scenario).and_then(|plan| {
            let routes = join(traffic, group, &departures, &plan, origin);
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

    /// Calls the planner. A group leaves half of the time for what may follow.
    fn solve(&self, traffic: &Traffic, scenario: &Scenario) -> Result<Plan, Failure> {
        let given = &traffic.config.planning;
        let settings = match scenario.robots.len() {
            1 => Settings { time_limit: self.time_left(), improve: Duration::ZERO, ..given.clone() },
            _ => Settings { time_limit: self.time_left() / 2, ..given.clone() },
        };
        plan(scenario, &settings).map_err(|error| match error {
            PlanError::Failed(failure) => in_plain_words(failure),
            error => failure(Status::NoPath, &scenario.robots[0].name, None, error.to_string()),
        })
    }

    /// When a robot could reach its destination if it had the floor to itself.
    pub fn soonest(&self, traffic: &Traffic, agent: usize) -> Option<f64> {
        let it = &traffic.agents[agent];
        let start = self.floor.nearest(traffic.position(agent), it.radius)?;
        let robot =
            Robot::new(traffic.name(agent), start, it.destination, it.radius, traffic.velocity(agent));
        let settings = Settings { time_limit: self.time_left(), threads: 1, ..Settings::default() };
        Some(traffic.from + plan(&Scenario::new(self.floor.clone(), vec![robot]), &settings).ok()?.makespan)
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

/// That the time ended before a robot was planned.
pub(super) fn out_of_time(robot: &str) -> Failure {
    failure(Status::Timeout, robot, None, format!("the time limit ended before {robot} had a trajectory"))
}

/// The same failure with bodies under their own names, without the suffixes that a request gives them.
fn in_plain_words(mut failure: Failure) -> Failure {
    if let (Status::Timeout, Some(robot)) = (failure.status, &failure.robot) {
        return out_of_time(robot);
    }
    failure.blockers.sort_by_key(|name| std::cmp::Reverse(name.len()));
    for name in &mut failure.blockers {
        let plain = name.split(" (").next().unwrap_or(name).to_owned();
        failure.message = failure.message.replace(name.as_str(), &plain);
        *name = plain;
    }
    failure.blockers.sort();
    failure.blockers.dedup();
    failure
}

/// Puts the planner's trajectories back on the fleet's clock, each after its robot's departure.
fn join(traffic: &Traffic, group: &[usize], departures: &[Trajectory], plan: &Plan, origin: f64) -> Routes {
    let on_clock = |it: &Waypoint| Waypoint::new(origin + it.time, it.position);
    let joined = |(departure, planned): (&Trajectory, &Trajectory)| {
        extended(departure, planned.waypoints().iter().map(on_clock))
    };
    let soonest = |(planned, &agent): (&Trajectory, &usize)| {
        let straight =
            traffic.velocity(agent).travel_time(planned.last().position - planned.first().position);
        origin + planned.first().time + if group.len() == 1 { plan.lower_bound } else { straight }
    };
    Routes {
        trajectories: departures.iter().zip(&plan.trajectories).map(joined).collect(),
        soonest: plan.trajectories.iter().zip(group).map(soonest).collect(),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_names_bodies_and_not_their_reservations() {
        let blockers = ["r1", "r1 (+0.40 s)", "cart (berth)"].map(String::from).to_vec();
        let message = "in its way: r1 (+0.40 s) (at t=1), cart (berth) (at t=2)".into();
        let plain = in_plain_words(Failure { status: Status::NoPath, robot: None, blockers, message });
        assert_eq!(plain.message, "in its way: r1 (at t=1), cart (at t=2)");
        assert_eq!(plain.blockers, ["cart", "r1"]);
    }
}
