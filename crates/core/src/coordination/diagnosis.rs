//! Says which robot cannot be planned, and what is in its way.

use super::tuning::low_level::PROOF_STEPS;
use super::{Instance, LowLevelPlanner, Stuck};
use crate::geometry::{Body, Bounds, BoxIndex, Point, Trajectory, first_contact, tolerance};
use crate::low_level::{self, Budget, ExactSearch, Stop, Traffic, Trip};
use crate::problem::{Cause, Failure, Robot, Scenario, Settings, Status};
use crate::sorting::sort_by_number;

/// A message names no more bodies than this.
const MOST_NAMED: usize = 4;

/// Refuses starts and goals that no plan could use.
pub(super) fn check_ends(scenario: &Scenario, instance: &Instance) -> Result<(), Failure> {
    let start = End {
        name: "start",
        status: Status::StartOccupied,
        of: |it| it.start,
        local: |it| it.start.position,
    };
    start.check(scenario, instance, |robot, resting| {
        scenario.obstacles.iter().find_map(|obstacle| {
            let waiting = obstacle.present.start..obstacle.present.end.min(robot.start_time);
            let reach = robot.radius + obstacle.radius - tolerance::CONFLICT;
            let time = first_contact(resting, &obstacle.track, reach, waiting)?;
            Some((&obstacle.name, format!("covers it at t={time:.2}")))
        })
    })?;
    let goal = End { name: "goal", status: Status::GoalOccupied, of: |it| it.goal, local: |it| it.goal };
    goal.check(scenario, instance, |robot, _| {
        scenario.obstacles.iter().filter(|obstacle| obstacle.present.end == f64::INFINITY).find_map(
            |obstacle| {
                let last = obstacle.track.last();
                let covers = overlap(robot.goal, last.position, robot.radius + obstacle.radius);
                covers.then(|| (&obstacle.name, format!("stays on it from t={:.2}", last.time.max(0.0))))
            },
        )
    })
}

fn overlap(a: Point, b: Point, clearance: f64) -> bool {
    (a - b).norm() < clearance - tolerance::CONFLICT
}

/// The start or the goal.
struct End {
    name: &'static str,
    status: Status,
    of: fn(&Robot) -> Point,
    local: fn(&Trip) -> Point,
}

impl End {
    /// `covered` gives the obstacle that covers a robot which rests at this end, and when.
    fn check<'a>(
        &self,
        scenario: &Scenario,
        instance: &Instance,
        covered: impl Fn(&Robot, &Trajectory) -> Option<(&'a String, String)>,
    ) -> Result<(), Failure> {
        let disc = |robot: &Robot| Bounds::around([(self.of)(robot)]).grown(robot.radius);
        let discs = BoxIndex::new(scenario.robots.iter().map(disc));
        for (index, (robot, trip)) in scenario.robots.iter().zip(&instance.trips).enumerate() {
            let (name, place) = (self.name, (self.of)(robot));
            let refuse = |blocker: Option<&String>, cause: String| Failure {
                status: self.status,
                cause: None,
                robot: Some(robot.name.clone()),
                blockers: blocker.into_iter().cloned().collect(),
                message: format!("{}'s {name} ({:.3}, {:.3}) is {cause}", robot.name, place.x, place.y),
            };
            if !trip.space.contains((self.local)(trip)) {
                return Err(refuse(None, "outside free space".into()));
            }
            for other in
                discs.meeting(disc(robot)).filter(|&other| other < index).map(|it| &scenario.robots[it])
            {
                let (gap, needed) = (((self.of)(other) - place).norm(), robot.radius + other.radius);
                if overlap(place, (self.of)(other), needed) {
                    let cause =
                        format!("{gap:.3} m from {}'s {name}, and they need {needed:.3} m", other.name);
                    return Err(refuse(Some(&other.name), cause));
                }
            }
            if let Some((obstacle, when)) = covered(robot, &Trajectory::resting(0.0, place)) {
                return Err(refuse(Some(obstacle), format!("occupied: {obstacle} {when}")));
            }
        }
        Ok(())
    }
}

/// Explains why a planner gave up, by what the robot would meet on its own best way.
pub(super) fn explain(
    scenario: &Scenario,
    low_level: &mut LowLevelPlanner,
    stuck: Stuck,
    settings: &Settings,
    budget: &mut Budget,
) -> Failure {
    let instance = low_level.instance;
    let (name, trip) = (&scenario.robots[stuck.robot].name, &instance.trips[stuck.robot]);
    let failure = |status, cause, blockers, message| Failure {
        status,
        cause,
        robot: Some(name.clone()),
        blockers,
        message,
    };
    let cause = match stuck.stop {
        _ if is_impossible(instance, trip, settings, budget) => Cause::Impossible,
        Stop::Numerical => Cause::Numerical,
        Stop::OutOfSteps => Cause::StepLimit,
        _ => Cause::NotFound,
    };
    let no_path = |why: &str| {
        failure(Status::NoPath, Some(cause), Vec::new(), format!("{name} cannot reach its goal: {why}"))
    };

    let unhurried = Trip { horizon: f64::INFINITY, ..trip.clone() };
    let route = |trip: &Trip, budget: &mut Budget| {
        low_level.search(stuck.robot, trip).solve(&Traffic::new(trip, &[]), budget)
    };
    let alone = match low_level::drive(&unhurried, &Traffic::new(&unhurried, &[]), route, budget) {
        Err(Stop::NoPath) => return no_path("no way that it can go leads there through free space"),
        Ok(alone) if alone.last().time > trip.horizon + tolerance::CONFLICT => {
            let (arrival, horizon) =
                (instance.world_time(alone.last().time), instance.world_time(trip.horizon));
            return no_path(&format!(
                "alone it would arrive at t={arrival:.2}, after the horizon of {horizon}"
            ));
        }
        Ok(alone) => alone,
        Err(_) => Trajectory::through(trip.start, trip.straight_arrival()),
    };
    let fixed_bodies =
        instance.fixed_bodies.iter().filter(|it| it.name != *name).map(|it| (&it.name, it.body()));
    let robots = stuck
        .among
        .iter()
        .map(|(other, track)| (&scenario.robots[*other].name, instance.trips[*other].body(track)));
    let mut met: Vec<(f64, &String)> = fixed_bodies
        .chain(robots)
        .filter_map(|(name, body)| Some((body.first_conflict(&alone, trip.radius)?, name)))
        .collect();
    sort_by_number(&mut met, |(time, _)| *time);
    let (mut blockers, mut named) = (Vec::new(), Vec::new());
    for (time, other) in met {
        if !blockers.contains(other) {
            blockers.push(other.clone());
            named.push(format!("{other} (at t={:.2})", instance.world_time(time)));
        }
    }
    if named.len() > MOST_NAMED {
        named.splice(MOST_NAMED.., [format!("{} more", blockers.len() - MOST_NAMED)]);
    }
    let in_the_way =
        if named.is_empty() { String::new() } else { format!("; in its way: {}", named.join(", ")) };
    if stuck.stop == Stop::OutOfTime {
        let limit = settings.time_limit.as_secs_f64();
        let message =
            format!("planning was stopped (the time limit is {limit} s) before {name} had a trajectory");
        return failure(Status::Timeout, None, blockers, message + &in_the_way);
    }
    let by = scenario.horizon.map_or(String::new(), |horizon| format!(" by the horizon of {horizon}"));
    let message = format!("no safe way was found for {name} to its goal{by}{}{in_the_way}", remark(cause));
    failure(Status::NoPath, Some(cause), blockers, message)
}

/// What a message adds to "no safe way was found".
pub(super) fn remark(cause: Cause) -> &'static str {
    match cause {
        Cause::Impossible => ", and there is none",
        Cause::StepLimit => ", before the search reached its limit of steps",
        Cause::Numerical => ", because of a numerical failure",
        Cause::NotFound | Cause::Withheld => "",
    }
}

/// Whether a robot has no way among the walls and the fixed bodies alone, with no limit on its acceleration.
///
/// The exact search puts polygons outside the discs, and inside a speed limit. This gives it smaller discs and a
/// higher speed to make up for that, so it is a proof.
pub(super) fn is_impossible(
    instance: &Instance,
    trip: &Trip,
    settings: &Settings,
    budget: &mut Budget,
) -> bool {
    let smaller = (std::f64::consts::PI / settings.disc_sides as f64).cos();
    let faster = trip.velocity.max_speed().map_or(1.0, |_| ExactSearch::ROUND_SPEED_SHARE.recip());
    let trip = Trip {
        radius: trip.radius * smaller,
        velocity: trip.velocity.slowed(faster),
        drive: None,
        ..trip.clone()
    };
    let bodies =
        instance.fixed_bodies.iter().map(|it| it.body()).map(|it| Body { radius: it.radius * smaller, ..it });
    let traffic = Traffic::new(&trip, &bodies.collect::<Vec<_>>());
    budget.within(PROOF_STEPS, |budget| ExactSearch::new(&trip, settings.disc_sides).solve(&traffic, budget))
        == Err(Stop::NoPath)
}
