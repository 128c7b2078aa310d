//! Whether the status of a robot that stands says why.

use super::{Breach, Report, Scene};
use crate::fleet::State;
use crate::simulation::{FaultKind, SCAN_SOURCE, STEP};

/// A wait of over 2 s must be explained. The fleet has 1.5 s more to hear of it and to say so.
const UNEXPLAINED: f64 = 2.0 + 1.5;
/// A robot whose base does not obey may be called `MOVING` for this many seconds, while the fleet tries other ways.
const STALLED: f64 = 20.0;

/// For how many seconds a robot with an assignment has stood with a status that names no cause.
#[derive(Default)]
pub(super) struct Waits {
    /// In a row, while its base would have obeyed.
    unexplained: f64,
    /// In all, since its base last obeyed.
    stalled: f64,
}

impl Waits {
    pub fn check(&mut self, scene: &Scene, index: usize, report: &mut Report) {
        let robot = &scene.robots[index];
        let mut incidents = scene.faults.striking(index, scene.now);
        let is_stopped = incidents.any(|it| matches!(it.fault, FaultKind::HoldUp | FaultKind::Stalled));
        // A planner that is down has not been sent the goal.
        let has_goal = robot.assignment().is_some_and(|it| it.id.is_some());
        let counts = has_goal && robot.stands() && !robot.is_driven_by_hand() && !names_a_cause(scene, index);
        let step = if counts { STEP } else { 0.0 };
        // That its base is held up explains a short wait, and does not excuse a long one.
        let blames_its_base = robot.status.message.contains("its base");
        self.unexplained =
            if counts && !is_stopped && !blames_its_base { self.unexplained + step } else { 0.0 };
        self.stalled = if has_goal && is_stopped { self.stalled + step } else { 0.0 };

        let (name, status) = (robot.name(), &robot.status);
        if self.unexplained > UNEXPLAINED {
            report.breach(Breach::UnexplainedWait, format!("{name} waits, and does not say why: {status:?}"));
        }
        if self.stalled > STALLED {
            report.breach(Breach::StallHidden, format!("{name} is stalled, and does not say so: {status:?}"));
        }
    }
}

/// Whether a robot's status has a reason, or names another robot, a person, a door, what lidars show, or a plan that it waits for.
fn names_a_cause(scene: &Scene, index: usize) -> bool {
    let robot = &scene.robots[index];
    let is_a_cause = |word: &str| {
        word == "plan"
            || word.starts_with("person")
            || ["lidar", SCAN_SOURCE].contains(&word)
            || scene.floor.doors.iter().any(|it| it.name == word)
            || (word != robot.name() && scene.fleet.robot(word).is_some())
    };
    robot.status.reason.is_some()
        || robot.status.state == State::InDanger
        || robot.status.message.split(|it: char| !it.is_alphanumeric() && it != '_').any(is_a_cause)
}
