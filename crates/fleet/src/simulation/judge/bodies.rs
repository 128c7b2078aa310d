//! Whether robots touch each other, walls or people, and stand when they must.

use std::collections::VecDeque;

use stgcs_core::geometry::{Point, Trajectory};

use super::conflicts::least_length;
use super::{Record, Scene, sight};
use crate::simulation::drive::Driver;
use crate::simulation::faults::Incident;
use crate::simulation::people::{self, Person, PersonReport};
use crate::simulation::robot::UNWATCHED;
use crate::simulation::{Breach, FaultKind, Floor, Report, STEP, SimulatedRobot};

/// A robot that is slower than this, in m/s, is at rest.
pub(super) const AT_REST: f64 = 0.1;
/// One that is slower than this does not move at all.
const CREEPING: f64 = 0.02;
/// The seconds from a tracker's sighting until the wheels brake: its delivery, a poll, the trajectory's delivery,
/// the follower's period and the base's delay.
const REACTION: f64 = 0.3;
/// A sighting foretells a contact if the person, going straight on, comes within this many metres of making it.
const NEARLY: f64 = 0.05;
/// A robot is braking if it is slower than it was this many seconds before.
const BRAKING: f64 = 0.2;
/// A robot that is to stand has had time to stop after this many seconds. From then on it only corrects its
/// position, at less than this speed in m/s.
const HALTED: (f64, f64) = (3.0, 0.4);
/// A robot is setting off for this many seconds after it was last at rest.
const SETTING_OFF: f64 = 3.0;
/// How many of each robot's past speeds are kept.
const HISTORY: usize = 120;

/// What could be known of a person.
pub(super) struct Warnings {
    /// The newest comes first.
    pub sightings: Vec<PersonReport>,
    /// The seconds from a sighting until a tracker could report it.
    pub delay: f64,
}

/// Measures a robot's gap to each earlier one, with both moving steadily from where they were `before` the step.
/// `bumped` names those that it has touched through an operator's fault, and has yet to part from.
pub(super) fn check_robots(
    robots: &[SimulatedRobot],
    before: &[Point],
    index: usize,
    bumped: &mut Vec<String>,
    report: &mut Report,
) {
    let (robot, bumped_before) = (&robots[index], std::mem::take(bumped));
    for (other, was) in robots[..index].iter().zip(before) {
        let distance = least_length(before[index] - was, robot.position() - other.position());
        let mut gap = distance - robot.config.radius - other.config.radius;
        if gap < report.least_gap.max(0.0)
            && (robot.config.footprint.is_some() || other.config.footprint.is_some())
        {
            gap = robot.solid().clearance(&other.solid());
        }
        if gap < 0.0
            && (bumped_before.contains(&other.config.name)
                || is_by_hand([(robot, before[index]), (other, *was)]))
        {
            bumped.push(other.name().into());
            continue;
        }
        report.least_gap = report.least_gap.min(gap);
        if gap < 0.0 {
            report.breach(Breach::RobotsTouched, format!("{} and {} touch", other.name(), robot.name()));
        }
    }
}

/// Whether an operator is to blame for a contact: one of the robots is driven by hand, and the fleet was not moving
/// the other into it. Each robot comes with where it was before the step.
fn is_by_hand([a, b]: [(&SimulatedRobot, Point); 2]) -> bool {
    let drove_into = |(robot, was): (&SimulatedRobot, Point), (_, other): (&SimulatedRobot, Point)| {
        !robot.is_driven_by_hand()
            && (robot.position() - was).dot(&(other - was).normalize()) > CREEPING * STEP
    };
    (a.0.is_driven_by_hand() || b.0.is_driven_by_hand()) && !drove_into(a, b) && !drove_into(b, a)
}

pub(super) fn check_walls(floor: &Floor, robot: &SimulatedRobot, report: &mut Report) {
    let gap = match robot.config.footprint {
        Some(_) => floor.room_around(&robot.solid()),
        None => floor.room_at(robot.position()) - robot.config.radius,
    };
    report.least_wall_gap = report.least_wall_gap.min(gap);
    if gap < 0.0 {
        report.breach(Breach::WallTouched, format!("{} touches a wall or a pallet", robot.name()));
    }
}

/// A robot must stand once a fault that stops it has lasted long enough, unless it is driven by hand.
pub(super) fn check_halt(scene: &Scene, index: usize, report: &mut Report) {
    let robot = &scene.robots[index];
    if robot.speed() <= HALTED.1
        || robot.is_driven_by_hand()
        || scene.is_beyond_reach(index, scene.now - HALTED.0)
    {
        return;
    }
    let needs_heartbeat = matches!(robot.driver, Driver::Follower(_));
    for Incident { fault, during, .. } in scene.faults.of_robot(index) {
        let noticed = match fault {
            FaultKind::Pause | FaultKind::Hold | FaultKind::OdometrySilence => 0.0,
            FaultKind::LinkCut | FaultKind::NetworkCut | FaultKind::PlannerRestart if needs_heartbeat => 0.0,
            FaultKind::ScannerSilence | FaultKind::ScannerBlind if needs_heartbeat => 0.0,
            // Its own stop still protects it, so a fleet may choose to drive on.
            FaultKind::TrackerSilence
                if robot.scanners.is_some() && !scene.fleet.config().hold_without_tracker =>
            {
                continue;
            }
            FaultKind::TrackerSilence => scene.fleet.config().obstacle_timeout,
            _ => continue,
        };
        if (during.start + noticed + HALTED.0..during.end).contains(&scene.now) {
            report.breach(Breach::DroveOn, format!("{} drives on in spite of {fault:?}", robot.name()));
        }
    }
}

/// Judges each contact of a robot with a person.
pub(super) fn check_people(scene: &Scene, index: usize, record: &mut Record, report: &mut Report) {
    let robot = &scene.robots[index];
    record.speeds.truncate(HISTORY);
    record.speeds.push_front(robot.speed());
    let touched = std::mem::take(&mut record.touching);
    let touches = |it: &&Person| robot.gap(robot.position(), it.position) < people::RADIUS;
    for person in scene.people.present.iter().filter(touches) {
        record.touching.push(person.id);
        let known = match &robot.scanners {
            Some(scanners) if person.sightings.is_empty() => sight::warnings(scene, index, scanners, person),
            _ => Warnings { sightings: person.sightings.iter().rev().copied().collect(), delay: 0.0 },
        };
        if !touched.contains(&person.id) {
            judge_contact(scene, index, &record.speeds, (person, &known), report);
        }
        check_setting_off(scene, index, &record.speeds, (person, &known), report);
        sight::check_legs(scene, index, &record.speeds, person, report);
    }
}

/// A robot that is moving when it meets a person must have had too little warning to stop, and must be braking
/// if it had enough for that.
fn judge_contact(
    scene: &Scene,
    index: usize,
    speeds: &VecDeque<f64>,
    (person, known): (&Person, &Warnings),
    report: &mut Report,
) {
    let (now, robot) = (scene.now, &scene.robots[index]);
    if robot.speed() < AT_REST {
        report.contacts_at_rest += 1;
        return;
    }
    report.contacts_moving += 1;
    if robot.is_driven_by_hand() {
        return;
    }
    let warnings = known.sightings.iter().take_while(|it| warns(it, robot, now));
    let Some(warned) = warnings.last().map(|it| it.seen.time) else { return };
    let time = now - warned - known.delay - reaction_time(scene, index, warned);
    let speed_before = |seconds: f64| speeds.get((seconds / STEP).round() as usize).copied();
    let could_have_stopped =
        time > 0.0 && speed_before(time).is_none_or(|speed| time > speed / robot.emergency_braking());
    let is_braking = speed_before(BRAKING).is_some_and(|speed| speed > robot.speed());
    if could_have_stopped || (time > BRAKING && !is_braking) {
        let (name, speed, warning) = (robot.name(), robot.speed(), now - warned);
        let what =
            format!("{name} meets person{} at {speed:.2} m/s, with {warning:.2} s of warning", person.id);
        report.breach(Breach::PersonHit, what);
    }
}

/// A robot that touches a person must not have set off towards them, if it knew in time where they were going.
fn check_setting_off(
    scene: &Scene,
    index: usize,
    speeds: &VecDeque<f64>,
    (person, known): (&Person, &Warnings),
    report: &mut Report,
) {
    let (now, robot) = (scene.now, &scene.robots[index]);
    let (velocity, towards) = (robot.body.motion.velocity, (person.position - robot.position()).normalize());
    let drives_into =
        robot.speed() >= AT_REST && velocity.dot(&towards) > person.velocity.dot(&towards).max(CREEPING);
    if !drives_into || robot.is_driven_by_hand() {
        return;
    }
    let moved_for = speeds.iter().position(|&speed| speed < CREEPING).map(|steps| steps as f64 * STEP);
    let Some(moved_for) = moved_for.filter(|&it| it <= SETTING_OFF) else { return };
    let warnings = known.sightings.iter().take_while(|it| meets(it, robot, now, robot.position()));
    let Some(warned) = warnings.last().map(|it| it.seen.time) else { return };
    if warned + known.delay + reaction_time(scene, index, warned) <= now - moved_for {
        let (name, speed) = (robot.name(), robot.speed());
        let what = format!(
            "{name} sets off, and {moved_for:.2} s later meets person{} at {speed:.2} m/s",
            person.id
        );
        report.breach(Breach::SetOffIntoPerson, what);
    }
}

/// The seconds that a robot has to react to a sighting from the time `warned`.
fn reaction_time(scene: &Scene, index: usize, warned: f64) -> f64 {
    if scene.is_beyond_reach(index, warned) {
        return f64::INFINITY;
    }
    let out_of_touch = scene.faults.of_robot(index).any(|it| {
        matches!(
            it.fault,
            FaultKind::BadLink | FaultKind::LinkCut | FaultKind::NetworkCut | FaultKind::PlannerRestart
        ) && it.during.start < scene.now
            && it.during.end > warned
    });
    if out_of_touch { UNWATCHED + STEP } else { REACTION }
}

/// Whether a person who goes straight on from a sighting meets a robot that is at this `place` at this `time`.
fn meets(
    PersonReport { seen, velocity }: &PersonReport,
    robot: &SimulatedRobot,
    time: f64,
    place: Point,
) -> bool {
    robot.gap(place, seen.position + velocity * (time - seen.time)) < people::RADIUS + NEARLY
}

/// Whether a sighting warned of the contact that a robot has `now`. The person, going straight on, had to be coming
/// to this place. The robot had to be on a course that met the person, or on one that it has overrun. One that would
/// have passed clear, and was stopped later, was not warned.
fn warns(sighting: &PersonReport, robot: &SimulatedRobot, now: f64) -> bool {
    let (seen, meets) = (sighting.seen, |time, place| meets(sighting, robot, time, place));
    let leads_there = |course: &Trajectory| {
        let mut times =
            (0..HISTORY).map(|step| seen.time + STEP * step as f64).take_while(|&time| time <= now);
        let overran = (course.position(now) - robot.position()).norm() < 2.0 * robot.margin
            && course.velocity(now).norm() < robot.speed() + AT_REST;
        overran || times.any(|time| meets(time, course.position(time)))
    };
    meets(now, robot.position()) && robot.course_at(seen.time).is_none_or(leads_there)
}
