//! Whether a robot gets to the goals that it is assigned.

use stgcs_core::geometry::{Point, wrapped};

use super::ways::{is_out_of_service, is_shut_off};
use super::{Breach, Report, Scene, SimulatedRobot};
use crate::fleet::Goal;
use crate::simulation::robot::MISLOCALISED;
use crate::simulation::{EPOCH, STEP};

/// A robot with a goal is stuck if it stays within [`STANDSTILL`] metres of one place for this many seconds, which
/// is longer than any fault lasts.
const STUCK: f64 = 90.0;
const STANDSTILL: f64 = 0.5;
/// The log notes each time that it has stayed there for so many more.
const LONG: f64 = 15.0;
/// It is starved if a goal takes this many.
const STARVED: f64 = 300.0;
/// A robot that has arrived is slower than this, in m/s, and faces within this many radians of the goal's heading.
const ARRIVED: (f64, f64) = (0.1, 0.2);
/// A status is about the robot as it was up to this many seconds before, on a bad link.
const NEWS: f64 = 0.6;
/// Whether a robot that stays in one place has any way to its goal is worked out after so many seconds, and then as often.
const SEARCH_PERIOD: f64 = 2.0;

/// How a robot is getting on with one assignment.
#[derive(Default)]
pub(super) struct Progress {
    /// When that was given.
    given: f64,
    /// For how many seconds since then no fleet could have driven it there.
    excused: f64,
    /// Where the robot has been since when, less such seconds.
    standing: (Point, f64),
    /// When it last stood at the goal.
    at_goal: f64,
    /// When a way to the goal was last searched for, and whether there was none.
    shut_off: (f64, bool),
}

impl Progress {
    /// Looks at a robot, which may just have been said to have `reached` a goal.
    pub fn check(&mut self, scene: &Scene, index: usize, reached: Option<Goal>, report: &mut Report) {
        let (now, robot) = (scene.now, &scene.robots[index]);
        if reached.is_some_and(|goal| !stands_at(robot, goal) && now - self.at_goal > NEWS) {
            report.breach(
                Breach::FalseArrival,
                format!("{} is said to have arrived, and has not", robot.name()),
            );
        }
        let Some(assignment) = robot.assignment() else { return };
        if assignment.given != self.given {
            *self = Self { given: assignment.given, standing: (robot.position(), now), ..Self::default() };
        }
        if stands_at(robot, assignment.goal) {
            self.at_goal = now;
        }
        if now > self.shut_off.0 + SEARCH_PERIOD && (self.shut_off.1 || now > self.standing.1 + SEARCH_PERIOD)
        {
            self.shut_off = (now, is_shut_off(scene, index, assignment.goal.position));
        }
        let is_excused = self.shut_off.1 || is_out_of_service(scene, index);
        if is_excused {
            report.robot_seconds -= STEP;
            self.excused += STEP;
            self.standing.1 += STEP;
        }
        if (robot.position() - self.standing.0).norm() > STANDSTILL {
            self.standing = (robot.position(), now);
        }
        let (stood, taken) = (now - self.standing.1, now - self.given - self.excused);
        if stood >= LONG && stood % LONG < STEP && !is_excused {
            log::debug!("{:.2} {} has stood for {stood:.0} s", now - EPOCH, robot.name());
        }
        report.longest_standstill = report.longest_standstill.max(stood);
        report.longest_errand = report.longest_errand.max(taken);
        if stood > STUCK || taken > STARVED {
            let trouble = if stood > STUCK { "does not go on" } else { "does not get to its goal" };
            report.breach(Breach::Stuck, format!("{} {trouble}: {:?}", robot.name(), robot.status));
        }
    }
}

/// Whether a robot truly stands at a goal, as nearly as its localisation lets it know.
fn stands_at(robot: &SimulatedRobot, goal: Goal) -> bool {
    (robot.position() - goal.position).norm() <= (1.0 + MISLOCALISED) * robot.margin
        && robot.speed() <= ARRIVED.0
        && goal.heading.is_none_or(|it| wrapped(it - robot.body.pose.heading).abs() <= ARRIVED.1)
}
