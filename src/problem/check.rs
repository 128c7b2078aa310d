//! The exact, continuous-time check of a plan. It uses nothing from the solvers.

use std::fmt;

use super::{Robot, Scenario};
use crate::geometry::tolerance::{CHECK, LIMIT};
use crate::geometry::{Bounds, Trajectory, closest_approach, undrivable, wrapped};

/// One way in which a plan breaks its scenario's rules.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fault {
    /// The robot at fault.
    pub robot: String,
    /// The robot or obstacle that it comes too near, in a collision.
    pub other: Option<String>,
    /// When.
    pub time: f64,
    pub(crate) cause: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {} at t={:.6}", self.robot, self.cause, self.time)
    }
}

/// Every way in which `trajectories`, one for each robot in order, break the scenario's rules.
///
/// With no faults, at every instant from time 0 on: bodies are at least the sum of their radii apart, each
/// robot is in free space, and its velocity is within its bounds, all to half a micrometre. On a map, the
/// test is against the cells themselves and not the regions made from them. A robot with a base has the
/// headings that were asked for, and can drive its trajectory. Nothing passes in a scenario that
/// [`Scenario::validate`] refuses.
pub fn check(scenario: &Scenario, trajectories: &[Trajectory]) -> Vec<Fault> {
    if let Err(error) = scenario.validate() {
        let robot = scenario.robots.first().map(|robot| robot.name.clone()).unwrap_or_default();
        let cause = format!("is in a scenario that means nothing ({error}), and cannot be checked");
        return vec![Fault { robot, other: None, time: 0.0, cause }];
    }
    let mut faults = Vec::new();
    for (index, robot) in scenario.robots.iter().enumerate() {
        let mut blame = |time: f64, cause: &str| {
            faults.push(Fault { robot: robot.name.clone(), other: None, time, cause: cause.into() });
        };
        match trajectories.get(index) {
            Some(trajectory) => check_alone(scenario, robot, trajectory, &mut blame),
            None => blame(robot.start_time, "has no trajectory"),
        }
    }
    faults.extend(collisions(scenario, trajectories));
    faults
}

fn check_alone(
    scenario: &Scenario,
    robot: &Robot,
    trajectory: &Trajectory,
    blame: &mut impl FnMut(f64, &str),
) {
    let (first, last) = (trajectory.first(), trajectory.last());
    let near = |error: f64| error.abs() <= CHECK;
    let rules = [
        (near((first.position - robot.start).norm()), first.time, "is not at its start"),
        (near(first.time - robot.start_time), first.time, "misses its start time, and begins"),
        (near((last.position - robot.goal).norm()), last.time, "ends away from its goal"),
        (
            scenario.horizon.is_none_or(|end| last.time <= end + CHECK),
            last.time,
            "arrives after the horizon,",
        ),
        (
            scenario.floor.admits(first.position, first.position, robot.radius),
            first.time,
            "is outside free space",
        ),
    ];
    for (_, time, cause) in rules.into_iter().filter(|rule| !rule.0) {
        blame(time, cause);
    }
    for (from, to) in trajectory.segments() {
        if !robot.velocity.allows(to.position - from.position, to.time - from.time, CHECK) {
            blame(from.time, "breaks its velocity bounds on the segment that begins");
        }
        if !scenario.floor.admits(from.position, to.position, robot.radius) {
            blame(from.time, "leaves free space on the segment that begins");
        }
    }
    let Some(base) = &robot.base else { return };
    let ends = [
        (robot.start_heading, first.time, "does not have its start heading"),
        (robot.goal_heading, last.time, "does not have its goal heading"),
    ];
    for (wanted, time, cause) in ends {
        if wanted
            .zip(trajectory.heading(time))
            .is_some_and(|(wanted, has)| wrapped(has - wanted).abs() > LIMIT)
        {
            blame(time, cause);
        }
    }
    undrivable(trajectory, base, robot.start_motion).for_each(|(time, cause)| blame(time, cause));
}

fn collisions(scenario: &Scenario, trajectories: &[Trajectory]) -> Vec<Fault> {
    let robots = scenario.robots.iter().zip(trajectories);
    let count = robots.len();
    let bodies: Vec<_> = robots
        .map(|(robot, track)| (&robot.name, robot.radius, track, 0.0..f64::INFINITY))
        .chain(scenario.obstacles.iter().map(|it| (&it.name, it.radius, &it.track, it.present.clone())))
        .collect();
    let swept: Vec<Bounds> =
        bodies.iter().map(|(_, radius, track, _)| track.bounds().grown(*radius)).collect();
    let mut faults = Vec::new();
    for (index, &(name, radius, track, _)) in bodies[..count].iter().enumerate() {
        for other in (index + 1..bodies.len()).filter(|&other| swept[index].meets(&swept[other])) {
            let (other, other_radius, other_track, present) = bodies[other].clone();
            let (approach, needed) = (closest_approach(track, other_track, present), radius + other_radius);
            if approach.distance < needed - CHECK {
                let cause = format!("is {:.6} m from {other}, under {needed} m,", approach.distance);
                faults.push(Fault {
                    robot: name.clone(),
                    other: Some(other.clone()),
                    time: approach.time,
                    cause,
                });
            }
        }
    }
    faults
}
