//! The check of a scenario's starts and goals, before any search.

use crate::geometry::{Bounds, BoxIndex, Shape, Trajectory, tolerance};
use crate::problem::{Failure, Goal, Robot, Scenario, Status};
use crate::schedule::{Floors, Vehicle};

/// Refuses starts and goals that no plan could use. Each robot has its vehicle.
pub(super) fn check(scenario: &Scenario, floors: &Floors, vehicles: &[Vehicle]) -> Result<(), Failure> {
    let of = |scenario: &Scenario, it: &Robot| Goal::new(it.start).facing(scenario.start_heading_of(it));
    End { name: "start", status: Status::StartOccupied, of }.check(
        scenario,
        floors,
        vehicles,
        |robot, pose| {
            let (resting, shape) =
                (Trajectory::standing(0.0, pose.position, pose.heading), surely(robot, pose));
            scenario.obstacles.iter().find_map(|obstacle| {
                let waiting = obstacle.present.start..obstacle.present.end.min(robot.start_time);
                let (reach, other) =
                    (shape.radius + obstacle.radius - tolerance::CONFLICT, Shape::disc(obstacle.radius));
                let time = shape.on(&resting).first_nearer(&other.on(&obstacle.track), reach, waiting)?;
                Some((&obstacle.name, format!("covers it at t={time:.2}")))
            })
        },
    )?;
    let goal = End { name: "goal", status: Status::GoalOccupied, of: Scenario::goal_of };
    goal.check(scenario, floors, vehicles, |robot, pose| {
        let mut staying = scenario.obstacles.iter().filter(|obstacle| obstacle.present.end == f64::INFINITY);
        staying.find_map(|obstacle| {
            let last = obstacle.track.last();
            let covers = pose.overlaps(
                surely(robot, pose),
                Goal::new(last.position),
                Shape::disc(obstacle.radius),
                tolerance::CONFLICT,
            );
            covers.then(|| (&obstacle.name, format!("stays on it from t={:.2}", last.time.max(0.0))))
        })
    })
}

/// What a robot covers at a pose. If that has no heading, it is what the robot covers whichever way it faces.
fn surely(robot: &Robot, pose: Goal) -> Shape<'_> {
    match pose.heading {
        Some(_) => robot.shape(),
        None => robot.shape().inscribed(),
    }
}

/// The start or the goal.
struct End {
    name: &'static str,
    status: Status,
    of: fn(&Scenario, &Robot) -> Goal,
}

impl End {
    /// `covered` gives the obstacle that covers a robot which rests at this end, and when.
    fn check<'a>(
        &self,
        scenario: &Scenario,
        floors: &Floors,
        vehicles: &[Vehicle],
        covered: impl Fn(&Robot, Goal) -> Option<(&'a String, String)>,
    ) -> Result<(), Failure> {
        let poses: Vec<Goal> = scenario.robots.iter().map(|it| (self.of)(scenario, it)).collect();
        let disc =
            |robot: usize| Bounds::around([poses[robot].position]).grown(scenario.robots[robot].radius);
        let discs = BoxIndex::new((0..poses.len()).map(disc));
        for (index, robot) in scenario.robots.iter().enumerate() {
            let (name, pose, place) = (self.name, poses[index], poses[index].position);
            let refuse = |blocker: Option<&String>, cause: String| Failure {
                status: self.status,
                cause: None,
                robot: Some(robot.name.clone()),
                blockers: blocker.into_iter().cloned().collect(),
                message: format!("{}'s {name} ({:.3}, {:.3}) is {cause}", robot.name, place.x, place.y),
            };
            if let Some(cause) = floors.misfit(&vehicles[index], pose, self.status == Status::GoalOccupied) {
                return Err(refuse(None, cause));
            }
            for other in discs.meeting(disc(index)).filter(|&other| other < index) {
                let (theirs, other) = (poses[other], &scenario.robots[other]);
                if pose.overlaps(surely(robot, pose), theirs, surely(other, theirs), tolerance::CONFLICT) {
                    let (gap, needed) = ((theirs.position - place).norm(), robot.radius + other.radius);
                    let why = match robot.footprint.as_ref().or(other.footprint.as_ref()) {
                        Some(_) => "they overlap".into(),
                        None => format!("they need {needed:.3} m"),
                    };
                    return Err(refuse(
                        Some(&other.name),
                        format!("{gap:.3} m from {}'s {name}, and {why}", other.name),
                    ));
                }
            }
            if let Some((obstacle, when)) = covered(robot, pose) {
                return Err(refuse(Some(obstacle), format!("occupied: {obstacle} {when}")));
            }
        }
        Ok(())
    }
}
