//! The check of a scenario's starts and goals, before any search.

use crate::geometry::{Bounds, BoxIndex, Point, Trajectory, first_contact, tolerance};
use crate::problem::{Failure, Robot, Scenario, Status};
use crate::schedule::Floors;

/// Refuses starts and goals that no plan could use.
pub(super) fn check(scenario: &Scenario, floors: &Floors) -> Result<(), Failure> {
    let start = End { name: "start", status: Status::StartOccupied, of: |it| it.start };
    start.check(scenario, floors, |robot, resting| {
        scenario.obstacles.iter().find_map(|obstacle| {
            let waiting = obstacle.present.start..obstacle.present.end.min(robot.start_time);
            let reach = robot.radius + obstacle.radius - tolerance::CONFLICT;
            let time = first_contact(resting, &obstacle.track, reach, waiting)?;
            Some((&obstacle.name, format!("covers it at t={time:.2}")))
        })
    })?;
    let goal = End { name: "goal", status: Status::GoalOccupied, of: |it| it.goal };
    goal.check(scenario, floors, |robot, _| {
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
}

impl End {
    /// `covered` gives the obstacle that covers a robot which rests at this end, and when.
    fn check<'a>(
        &self,
        scenario: &Scenario,
        floors: &Floors,
        covered: impl Fn(&Robot, &Trajectory) -> Option<(&'a String, String)>,
    ) -> Result<(), Failure> {
        let disc = |robot: &Robot| Bounds::around([(self.of)(robot)]).grown(robot.radius);
        let discs = BoxIndex::new(scenario.robots.iter().map(disc));
        for (index, robot) in scenario.robots.iter().enumerate() {
            let (name, place) = (self.name, (self.of)(robot));
            let refuse = |blocker: Option<&String>, cause: String| Failure {
                status: self.status,
                cause: None,
                robot: Some(robot.name.clone()),
                blockers: blocker.into_iter().cloned().collect(),
                message: format!("{}'s {name} ({:.3}, {:.3}) is {cause}", robot.name, place.x, place.y),
            };
            if floors.of(robot.radius).nearest(place, tolerance::CONFLICT).is_none() {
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
