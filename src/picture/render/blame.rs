//! Where to put the red marks: on the start, goal or obstacle at fault, and where bodies overlap.

use std::collections::HashSet;

use serde::Serialize;
use stgcs_core::geometry::{Point, Trajectory, Waypoint, closest_approach};
use stgcs_core::problem::{Failure, Fault, Obstacle, Robot, Scenario, Status};

/// More marks than this would hide the picture.
const MOST_MARKS: usize = 24;

/// A labelled ring around a disc.
#[derive(Serialize)]
pub(super) struct Mark {
    pub label: String,
    pub at: [f64; 2],
    pub radius: f64,
    pub time: f64,
    /// The line under the ring that the label takes, so that the labels of rings that meet stay apart.
    pub line: usize,
}

/// The marks, and the names of the bodies that they concern.
#[derive(Default)]
pub(super) struct Blame {
    pub marks: Vec<Mark>,
    pub bodies: HashSet<String>,
}

impl Blame {
    fn mark(&mut self, label: String, Waypoint { time, position, .. }: Waypoint, radius: f64) {
        if self.marks.len() < MOST_MARKS {
            let meets = |mark: &&mut Mark| (Point::from(mark.at) - position).norm() < mark.radius + radius;
            let mut line = 0;
            for mark in self.marks.iter_mut().filter(meets) {
                // A smaller ring's label would lie on this ring.
                mark.radius = mark.radius.max(radius);
                line += 1;
            }
            self.marks.push(Mark { label, at: position.into(), radius, time, line });
        }
    }

    /// Marks the end of a robot's trip that `status` is about, or both if it is about neither.
    fn mark_ends(&mut self, robot: &Robot, status: Status) {
        let ends =
            [("start", robot.start, Status::GoalOccupied), ("goal", robot.goal, Status::StartOccupied)];
        for (end, position, _) in ends.into_iter().filter(|end| end.2 != status) {
            self.mark(
                format!("{end} of {}", robot.name),
                Waypoint::new(robot.start_time, position),
                robot.radius,
            );
        }
        self.bodies.insert(robot.name.clone());
    }
}

/// The robot that could not be planned, and what is in its way.
pub(super) fn failure(scenario: &Scenario, failure: &Failure) -> Blame {
    let names = match &failure.robot {
        Some(robot) => [robot].into_iter().chain(&failure.blockers).map(String::as_str).collect(),
        None => named_in(&failure.message, scenario),
    };
    let robot_named = |name: &str| scenario.robots.iter().find(|robot| robot.name == name);
    let mut blame = Blame::default();
    let Some(robot) = names.iter().copied().find_map(robot_named) else { return blame };
    blame.mark_ends(robot, failure.status);
    for &name in names.iter().filter(|&&name| name != robot.name) {
        if let Some(other) = robot_named(name) {
            blame.mark_ends(other, failure.status);
        }
        for obstacle in scenario.obstacles.iter().filter(|obstacle| obstacle.name == name) {
            blame.mark(name.into(), in_the_way(obstacle, robot, failure.status), obstacle.radius);
            blame.bodies.insert(name.into());
        }
    }
    blame
}

/// When and where an obstacle most hinders a robot.
fn in_the_way(obstacle: &Obstacle, robot: &Robot, status: Status) -> Waypoint {
    let present = obstacle.present.clone();
    let time = match status {
        Status::StartOccupied => {
            closest_approach(&Trajectory::resting(0.0, robot.start), &obstacle.track, present).time
        }
        _ => obstacle.track.last().time.min(present.end).max(present.start),
    };
    Waypoint::new(time, obstacle.track.position(time))
}

/// The bodies that a message names as whole words, in its order: for a plan file that has only a message.
fn named_in<'a>(message: &str, scenario: &'a Scenario) -> Vec<&'a str> {
    let in_word = |character: char| character.is_alphanumeric() || "_-".contains(character);
    let place = |name: &str| {
        let mut places = message.match_indices(name).map(|(at, _)| at);
        places
            .find(|&at| !message[..at].ends_with(in_word) && !message[at + name.len()..].starts_with(in_word))
    };
    let names = scenario.robots.iter().map(|it| &it.name).chain(scenario.obstacles.iter().map(|it| &it.name));
    let mut found: Vec<_> = names.filter_map(|name| Some((place(name)?, name.as_str()))).collect();
    found.sort_unstable();
    found.into_iter().map(|(_, name)| name).collect()
}

/// Each place where a robot, on its track, overlaps another body.
pub(super) fn overlaps(scenario: &Scenario, tracks: &[Trajectory], overlaps: &[&Fault]) -> Blame {
    let mut blame = Blame::default();
    for Fault { robot, other, time, .. } in overlaps {
        let mut robots = scenario.robots.iter().zip(tracks);
        if let (Some((found, track)), Some(other)) = (robots.find(|it| it.0.name == *robot), other) {
            let place = Waypoint::new(*time, track.position(*time));
            blame.mark(format!("{robot} and {other} at {time:.2} s"), place, found.radius);
            blame.bodies.extend([robot.clone(), other.clone()]);
        }
    }
    blame
}
