//! Whether a robot with lidars touches a person whom they showed in time, and whether it brakes for nothing.

use std::collections::VecDeque;

use stgcs_core::geometry::Point;

use super::bodies::{AT_REST, Warnings};
use super::{Record, Scene};
use crate::simulation::people::{Person, PersonReport};
use crate::simulation::scanning::{Scanners, legs_of};
use crate::simulation::{Breach, FaultKind, Report, STEP};

/// A person who has been in no scan for this many seconds has been lost from sight.
const LOST: f64 = 0.5;
/// The seconds from a scan until the tracker's report of it is sent.
const TRACKING: f64 = 0.1;
/// It takes this many seconds of scans to tell which way somebody walks.
const HEADING: f64 = 0.7;
/// The seconds from a scan until the wheels brake, if the follower stops by itself: its period, and the base's delay.
const OWN_REACTION: f64 = 0.15;
/// A robot has braked for nothing if no person or thing is within this many metres of it.
const NEAR: f64 = 3.0;

/// The scans that have shown a person since the robot last lost sight of them, the newest first.
fn sightings(scanners: &Scanners, person: &Person, now: f64) -> Vec<PersonReport> {
    let all = scanners.sightings.iter().rev().filter(|it| it.0 == person.id).map(|it| it.1);
    all.scan(now, |next, it| (std::mem::replace(next, it.seen.time) - it.seen.time < LOST).then_some(it))
        .collect()
}

/// What the fleet could know of a person from one robot's scans. Only those count that could reach the planner.
pub(super) fn warnings(scene: &Scene, index: usize, scanners: &Scanners, person: &Person) -> Warnings {
    use FaultKind::*;
    let incidents = scene.faults.of_robot(index).filter(|it| it.during.start < scene.now);
    let cuts = incidents.filter(|it| {
        matches!(
            it.fault,
            BadLink | LinkCut | UplinkCut | NetworkCut | OdometrySilence | ClockSkew | TrackerSilence
        )
    });
    let restored = cuts.map(|it| it.during.end).fold(0.0, f64::max);
    let mut sightings = sightings(scanners, person, scene.now);
    sightings.retain(|it| it.seen.time > restored);
    // One scan may be noise, so it takes the next.
    let delay = TRACKING + if person.velocity.norm() > 0.0 { HEADING } else { scanners.period() };
    Warnings { sightings, delay }
}

/// Whatever else has failed, a robot must not drive into the legs of somebody who stands, if it saw them in time.
pub(super) fn check_legs(
    scene: &Scene,
    index: usize,
    speeds: &VecDeque<f64>,
    person: &Person,
    report: &mut Report,
) {
    let (now, robot) = (scene.now, &scene.robots[index]);
    let is_met = |&(centre, radius): &(Point, f64)| {
        let way = centre - robot.position();
        robot.gap(robot.position(), centre) < radius && way.dot(&robot.body.motion.velocity) > 0.0
    };
    let touches = legs_of(person, now, 0.0).iter().any(is_met);
    let is_driving = robot.speed() >= AT_REST && !robot.is_driven_by_hand();
    let Some(scanners) = robot.scanners.as_ref().filter(|_| touches && is_driving) else { return };
    let standing = sightings(scanners, person, now).into_iter().take_while(|it| it.velocity.norm() == 0.0);
    let Some(seen) = standing.last().map(|it| it.seen.time) else { return };
    let time = now - seen - scanners.period() - OWN_REACTION;
    let speed = speeds.get((time / STEP).round() as usize);
    if time > 0.0 && speed.is_none_or(|speed| time > speed / robot.emergency_braking()) {
        let what = format!(
            "{} drives into the legs of person{}, seen {:.2} s before",
            robot.name(),
            person.id,
            now - seen
        );
        report.breach(Breach::PersonHit, what);
    }
}

/// Counts the times that a follower begins to brake for its lidars.
pub(super) fn count_stops(scene: &Scene, index: usize, record: &mut Record, report: &mut Report) {
    let robot = &scene.robots[index];
    if !std::mem::replace(&mut record.is_obstructed, robot.driver.is_obstructed()) && record.is_obstructed {
        let is_needed = scene.floor.distance_to_pallets(robot.position()) < NEAR
            || scene.people.present.iter().any(|it| (it.position - robot.position()).norm() < NEAR);
        report.lidar_stops += 1;
        report.lidar_stops_for_others += u64::from(!is_needed);
    }
}
