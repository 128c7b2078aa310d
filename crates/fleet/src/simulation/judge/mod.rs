//! Judges the true poses and the published trajectories, and knows nothing of the fleet's reasoning.
//!
//! It looks at every step. A run fails if:
//!
//! - two robots touch, or a robot touches a wall or a thing that stands. A robot that is driven by hand into one that the fleet is not moving
//!   towards it is the operator's fault;
//! - a robot meets a person at over 0.1 m/s although it was warned in time to stop, or is not braking although it was
//!   warned in time for that. It is warned from when the tracker's reports keep foretelling the contact on its course.
//!   It has 0.3 s to react, or 0.85 s while its link or the planner is failing;
//! - a robot sets off from rest, and within 3 s drives at over 0.1 m/s into a person, although the tracker's reports
//!   foretold that contact from before it set off;
//! - with lidars, either of those happens to a person whom the robot's own scans showed. The warning then comes from the
//!   person's true motion at each such scan that could reach the planner. It has 0.1 s more, and one scan for a person
//!   who stands or 0.7 s for one who walks;
//! - a robot drives at over 0.1 m/s into the legs of a person who stands, though it could have stopped one scan and 0.15 s
//!   after its scans first showed them. No fault of the link, the tracker or the planner excuses that;
//! - a robot that is held moves by 1 cm or 0.02 rad once it has stood, unless it is driven by hand;
//! - a robot still drives 3 s after it was paused or held or lost its odometry or a lidar, after its follower lost its link or its
//!   planner, or after the obstacles of a silent tracker expired;
//! - a robot with an assignment stays in one place for 90 s, or takes 300 s to its goal. The time does not count
//!   while it is out of service (stalled, held, driven by hand or with its clock out of step), or while such robots
//!   and people who stand for long close every way to its goal;
//! - such a robot stands for 3.5 s with a status that names no cause, or for 20 s if its base does not obey;
//! - such a robot is reported `ARRIVED` without standing at its goal, within the margin and the error of its
//!   localisation;
//! - a trajectory asks more than the robot has from where it leaves the last one, or goes on neither from that nor from
//!   the odometry;
//! - a robot breaks a rule of a zone, as `rules.rs` says;
//! - a new trajectory comes too near another robot's, unless it is a base's emergency stop.
//!
//! An AGV follows no trajectory, so the two rules about those leave it out. While no word can reach it, it is not expected
//! to stop for a pause or a hold, nor for a person whom its protective field does not see.
//!
//! `throughput.rs` has one more rule, for the end of a run.

mod bodies;
mod conflicts;
mod holds;
mod joins;
mod progress;
mod rules;
mod sight;
#[cfg(test)]
mod tests;
mod waits;
mod ways;

use std::collections::VecDeque;

pub use conflicts::least_distance;
pub use joins::effort;
use progress::Progress;
use stgcs_core::geometry::{Point, Trajectory};

use super::people::People;
use super::{Breach, Events, FaultKind, Faults, Floor, Report, SimulatedRobot};
use crate::fleet::Fleet;

/// What the judge sees.
pub(super) struct Scene<'a> {
    pub now: f64,
    pub fleet: &'a Fleet,
    pub robots: &'a [SimulatedRobot],
    pub floor: &'a Floor,
    pub people: &'a People,
    pub faults: &'a Faults,
}

impl Scene<'_> {
    /// Whether a robot is an AGV that the fleet may have been unable to stop, at some time `since` then.
    fn is_beyond_reach(&self, index: usize, since: f64) -> bool {
        use FaultKind::{
            BadLink, BrokerRestart, LinkCut, MasterRestart, NetworkCut, PlannerRestart, UplinkCut,
        };
        let mut incidents =
            self.faults.of_robot(index).filter(|it| it.during.start < self.now && it.during.end > since);
        self.robots[index].config.is_agv
            && incidents.any(|it| {
                matches!(
                    it.fault,
                    BadLink
                        | LinkCut
                        | UplinkCut
                        | NetworkCut
                        | PlannerRestart
                        | MasterRestart
                        | BrokerRestart
                )
            })
    }
}

/// What the judge remembers of one robot.
#[derive(Default)]
struct Record {
    name: String,
    /// Its speed at each of the last steps, the newest first.
    speeds: VecDeque<f64>,
    /// The people whom it touches.
    touching: Vec<u64>,
    /// The robots that it touches through an operator's fault.
    bumped: Vec<String>,
    /// Its last trajectory, with the moments before it.
    course: Option<Trajectory>,
    is_obstructed: bool,
    progress: Progress,
    waits: waits::Waits,
    hold: holds::Hold,
    stays: rules::Stays,
}

#[derive(Default)]
pub(super) struct Judge {
    /// In the order of the robots.
    records: Vec<Record>,
    /// Where each robot was at the start of the step.
    positions: Vec<Point>,
}

impl Judge {
    /// Judges what the planner has just said, before the robots move.
    pub fn check_outputs(&mut self, scene: &Scene, events: &Events, report: &mut Report) {
        self.enrol(scene.robots);
        self.positions.clear();
        self.positions.extend(scene.robots.iter().map(SimulatedRobot::position));
        for (index, record) in self.records.iter_mut().enumerate() {
            let reached = events.arrivals.iter().find(|(it, _)| *it == index).map(|(_, it)| it.goal);
            record.progress.check(scene, index, reached, report);
            record.waits.check(scene, index, report);
            if events.rerouted.contains(&index) && !scene.robots[index].config.is_agv {
                check_trajectory(scene, index, &mut record.course, report);
            }
        }
    }

    /// Judges the step through which the robots have just moved.
    pub fn check_bodies(&mut self, scene: &Scene, report: &mut Report) {
        for (index, (robot, record)) in scene.robots.iter().zip(&mut self.records).enumerate() {
            bodies::check_robots(scene.robots, &self.positions, index, &mut record.bumped, report);
            bodies::check_walls(scene.floor, robot, report);
            bodies::check_halt(scene, index, report);
            bodies::check_people(scene, index, record, report);
            sight::count_stops(scene, index, record, report);
            record.hold.check(robot, scene.is_beyond_reach(index, scene.now), report);
            record.stays.check(scene, index, report);
        }
        rules::check_capacities(scene, self.records.iter().map(|it| &it.stays), report);
    }

    /// Gives each robot its record. Robots may join and leave.
    fn enrol(&mut self, robots: &[SimulatedRobot]) {
        if self.records.iter().map(|it| it.name.as_str()).eq(robots.iter().map(SimulatedRobot::name)) {
            return;
        }
        let mut old = std::mem::take(&mut self.records);
        let record = |robot: &SimulatedRobot| {
            let known = old.iter().position(|it| it.name == robot.name()).map(|it| old.swap_remove(it));
            known.unwrap_or_else(|| Record { name: robot.name().into(), ..Record::default() })
        };
        self.records = robots.iter().map(record).collect();
    }
}

fn check_trajectory(scene: &Scene, index: usize, course: &mut Option<Trajectory>, report: &mut Report) {
    let (robot, config) = (&scene.robots[index], scene.fleet.config());
    let Some(order) = robot.order() else { return };
    if let Err(flaw) = joins::check(order, course, robot, (config, scene.fleet.site()), index) {
        log::debug!("{} had {course:?}\nand has {:?}", robot.name(), order.trajectory);
        report.breach(Breach::Undrivable, format!("the trajectory of {} {flaw}", robot.name()));
    }
    if joins::is_emergency(order, robot, config) {
        report.emergencies += 1;
    } else {
        conflicts::check(scene, index, &order.trajectory, report);
    }
}
