//! Judges the true poses, and knows nothing of the fleet's reasoning.

use std::collections::VecDeque;

use stgcs_core::geometry::{Point, Trajectory, nearest_on_segment};

use super::faults::{Faults, Incident};
use super::models::OBSTACLE_TIMEOUT;
use super::people::{self, People, Person, PersonReport};
use super::robot::{SimulatedRobot, UNWATCHED};
use super::warehouse::Warehouse;
use super::{Breach, FaultKind, Report, STEP};

/// A robot that is slower than this, in m/s, is at rest.
const AT_REST: f64 = 0.1;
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
/// How many of each robot's past speeds are kept.
const HISTORY: usize = 120;

pub(super) struct Judge {
    /// Where each robot was one step ago.
    positions: Vec<Option<Point>>,
    /// Each robot's speed at each of the last steps, the newest first.
    speeds: Vec<VecDeque<f64>>,
    /// The robots and people that touch.
    touching: Vec<(usize, u64)>,
}

impl Judge {
    pub fn new(robots: usize) -> Self {
        Self { positions: vec![None; robots], speeds: vec![VecDeque::new(); robots], touching: Vec::new() }
    }

    /// Judges the step that has ended at `now`.
    pub fn look(
        &mut self,
        now: f64,
        warehouse: &Warehouse,
        robots: &[SimulatedRobot],
        people: &People,
        faults: &Faults,
        report: &mut Report,
    ) {
        let touched = std::mem::take(&mut self.touching);
        for (place, robot) in robots.iter().enumerate() {
            self.speeds[place].truncate(HISTORY);
            self.speeds[place].push_front(robot.speed());
            self.check_robots(place, robots, report);
            check_walls(robot, warehouse, report);
            if robot.speed() > HALTED.1
                && let Some(fault) = faults.of_robot(place).find(|it| has_halted(it, now)).map(|it| it.fault)
            {
                report.breach(Breach::DroveOn, format!("{} drives on in spite of {fault:?}", robot.name));
            }
            let touches =
                |it: &&Person| (it.position - robot.position()).norm() < robot.model.radius + people::RADIUS;
            for person in people.present.iter().filter(touches) {
                self.touching.push((place, person.id));
                if !touched.contains(&(place, person.id)) {
                    self.judge_contact(now, place, robot, person, faults, report);
                }
            }
        }
        self.positions.iter_mut().zip(robots).for_each(|(before, robot)| *before = Some(robot.position()));
    }

    /// Measures the gap to each earlier robot, with both moving steadily through the step.
    fn check_robots(&self, place: usize, robots: &[SimulatedRobot], report: &mut Report) {
        /// Robots whose edges are further apart than this, in metres, have not been near in the step.
        const FAR: f64 = 1.0;
        let robot = &robots[place];
        for (other, before) in robots[..place].iter().zip(&self.positions) {
            let (apart, touching) =
                (robot.position() - other.position(), robot.model.radius + other.model.radius);
            if apart.norm_squared() > (touching + FAR).powi(2) {
                continue;
            }
            let was = self.positions[place].zip(*before).map_or(apart, |(own, others)| own - others);
            let gap = nearest_on_segment(was, apart, Point::zeros()).norm() - touching;
            report.least_gap = report.least_gap.min(gap);
            if gap < 0.0 {
                report.breach(Breach::RobotsTouched, format!("{} and {} touch", other.name, robot.name));
            }
        }
    }

    /// A robot that is moving when it meets a person must have had too little warning to stop, and must be braking
    /// if it had enough for that.
    fn judge_contact(
        &self,
        now: f64,
        place: usize,
        robot: &SimulatedRobot,
        person: &Person,
        faults: &Faults,
        report: &mut Report,
    ) {
        if robot.speed() < AT_REST {
            report.contacts_at_rest += 1;
            return;
        }
        report.contacts_moving += 1;
        let Some(warned) = person
            .sightings
            .iter()
            .rev()
            .take_while(|it| warns(it, robot, now))
            .last()
            .map(|it| it.seen.time)
        else {
            return;
        };
        let out_of_touch = faults.of_robot(place).any(|it| {
            matches!(
                it.fault,
                FaultKind::BadLink | FaultKind::LinkCut | FaultKind::NetworkCut | FaultKind::PlannerRestart
            ) && it.during.start < now
                && it.during.end > warned
        });
        let time = now - warned - if out_of_touch { UNWATCHED + STEP } else { REACTION };
        let speed_before = |seconds: f64| self.speeds[place].get((seconds / STEP).round() as usize).copied();
        // On a curve, a part of the base's acceleration goes into cornering.
        let braking = robot.model.follower.limits.base.planned().max_acceleration;
        let could_have_stopped = time > 0.0 && speed_before(time).is_none_or(|speed| time > speed / braking);
        let is_braking = speed_before(BRAKING).is_some_and(|speed| speed > robot.speed());
        if could_have_stopped || (time > BRAKING && !is_braking) {
            let (name, speed, warning) = (&robot.name, robot.speed(), now - warned);
            let what =
                format!("{name} meets person{} at {speed:.2} m/s, with {warning:.2} s of warning", person.id);
            report.breach(Breach::PersonHit, what);
        }
    }
}

/// Whether a sighting warned of the contact that a robot has `now`. The person, going straight on, had to be coming
/// to this place. The robot had to be on a course that met the person, or on one that it has overrun. One that would
/// have passed clear, and was stopped later, was not warned.
fn warns(PersonReport { seen, velocity }: &PersonReport, robot: &SimulatedRobot, now: f64) -> bool {
    let meets = |time: f64, place: Point| {
        (seen.position + velocity * (time - seen.time) - place).norm()
            < robot.model.radius + people::RADIUS + NEARLY
    };
    let leads_there = |course: &Trajectory| {
        let mut times =
            (0..HISTORY).map(|step| seen.time + STEP * step as f64).take_while(|&time| time <= now);
        let overran = (course.position(now) - robot.position()).norm()
            < 2.0 * robot.model.follower.tracking_margin
            && course.velocity(now).norm() < robot.speed() + AT_REST;
        overran || times.any(|time| meets(time, course.position(time)))
    };
    meets(now, robot.position()) && robot.course_at(seen.time).is_none_or(leads_there)
}

fn check_walls(robot: &SimulatedRobot, warehouse: &Warehouse, report: &mut Report) {
    let gap = warehouse.room_at(robot.position()) - robot.model.radius;
    report.least_wall_gap = report.least_wall_gap.min(gap);
    if gap < 0.0 {
        report.breach(Breach::WallTouched, format!("{} touches a wall", robot.name));
    }
}

/// Whether an incident should have brought a robot that it strikes to rest by `now`.
fn has_halted(Incident { fault, during, .. }: &Incident, now: f64) -> bool {
    let noticed = match fault {
        FaultKind::Pause
        | FaultKind::LinkCut
        | FaultKind::NetworkCut
        | FaultKind::PlannerRestart
        | FaultKind::OdometrySilence => 0.0,
        FaultKind::TrackerSilence => OBSTACLE_TIMEOUT,
        _ => return false,
    };
    (during.start + noticed + HALTED.0..during.end).contains(&now)
}
