//! An operator who drives a robot by hand, whatever its follower says.
//!
//! The operator first slows the robot down, and sets off only if no robot is about to cross. Once under way, the
//! operator stops short of all that is in front, but gives no way to a robot that has yet to get there. The robot is
//! handed back at rest.

use fastrand::Rng;
use stgcs_core::geometry::Point;

use super::faults::Incident;
use super::{FaultKind, SimulatedRobot, Simulation, between, people};
use crate::control::Twist;

/// The operator keeps this many metres from everything.
const GAP: f64 = 0.2;
/// The seconds until the wheels brake, once the operator has seen something in front.
const REACTION: f64 = 0.25;
/// The operator does not set off towards a place that another robot is to reach within this many seconds.
const NOTICE: f64 = 3.0;
/// The seconds between the places that the operator looks at.
const SAMPLE: f64 = 0.1;
/// Half of the random drives curve, at up to this many rad/s.
const CURVE: f64 = 0.3;
/// This share of them go backwards.
const BACKWARDS: f64 = 0.2;
/// Speeds that differ by less than this, in m/s, are the same to the operator.
const SAME_SPEED: f64 = 0.02;

/// A joystick that has control of a robot.
#[derive(Clone, Copy)]
pub(super) struct Joystick {
    /// When the operator took control.
    taken: f64,
    /// How the operator wants to drive.
    wanted: Twist,
    /// What the base is told now: that, or to stand.
    pub command: Twist,
}

impl Joystick {
    pub fn new(incident: &Incident, random: &mut Rng) -> Self {
        let mut wanted = Twist { linear: Point::x() * incident.size, turn: 0.0 };
        if incident.is_random {
            wanted.linear *= if random.f64() < BACKWARDS { -1.0 } else { 1.0 };
            wanted.turn = if random.bool() { between(random, -CURVE..CURVE) } else { 0.0 };
        }
        Self { taken: incident.during.start, wanted, command: Twist::default() }
    }
}

impl Simulation {
    /// Decides what each joystick commands in this step.
    pub(super) fn drive_by_hand(&mut self) {
        for index in 0..self.robots.len() {
            let robot = &self.robots[index];
            let Some(joystick) = robot.joystick else { continue };
            let wanted = robot.body.joystick.unwrap_or(joystick.wanted);
            let is_wanted = self.faults.strikes(FaultKind::DrivenByHand, index, self.now);
            let drives = is_wanted
                && robot.speed() <= wanted.linear.norm() + SAME_SPEED
                && self.is_clear_in_front(index, wanted)
                && (joystick.command != Twist::default() || self.nobody_is_coming(index, wanted));
            let command = if drives { wanted } else { Twist::default() };
            // A base that its safety stop holds also stands, and would go on with its last command.
            let is_centred = joystick.command == Twist::default();
            let has_let_go = !is_wanted && self.now > joystick.taken && is_centred && robot.stands();
            self.robots[index].joystick = (!has_let_go).then_some(Joystick { command, ..joystick });
        }
    }

    /// Whether the robot could drive on and still stop short of everything, as that stands now.
    fn is_clear_in_front(&self, index: usize, twist: Twist) -> bool {
        let robot = &self.robots[index];
        let people = self.people.present.iter().map(|it| (it.position, people::RADIUS));
        let bodies = self.others(index).map(|it| (it.position(), it.config.radius)).chain(people);
        let here = robot.position();
        path(robot, twist, REACTION + twist.linear.norm() / robot.braking()).all(|(_, place)| {
            let keeps_off = |(centre, radius): (Point, f64)| {
                keeps_gap(robot, (here - centre).norm() - radius, (place - centre).norm() - radius)
            };
            keeps_gap(robot, self.floor.room_at(here), self.floor.room_at(place))
                && bodies.clone().all(keeps_off)
        })
    }

    /// Whether the other robots keep clear for the first seconds of the drive.
    fn nobody_is_coming(&self, index: usize, twist: Twist) -> bool {
        let robot = &self.robots[index];
        path(robot, twist, NOTICE).all(|(later, place)| {
            self.others(index).all(|other| {
                let straight_on = other.position() + other.body.motion.velocity * later;
                let planned = other.order().map(|it| it.trajectory.position(self.now + later));
                let room_now = (robot.position() - other.position()).norm() - other.config.radius;
                let is_clear =
                    |it: Point| keeps_gap(robot, room_now, (place - it).norm() - other.config.radius);
                is_clear(straight_on) && planned.is_none_or(is_clear)
            })
        })
    }

    fn others(&self, index: usize) -> impl Iterator<Item = &SimulatedRobot> + Clone {
        self.robots[..index].iter().chain(&self.robots[index + 1..])
    }
}

/// Where a steady twist takes a robot in so many seconds, each place with the time until it is reached.
fn path(robot: &SimulatedRobot, twist: Twist, seconds: f64) -> impl Iterator<Item = (f64, Point)> {
    (1..=(seconds / SAMPLE).ceil() as u32).scan(robot.body.pose, move |pose, sample| {
        *pose = pose.advanced(twist, SAMPLE);
        Some((f64::from(sample) * SAMPLE, pose.position))
    })
}

/// Whether a robot keeps its [`GAP`] to something, or at least gets no nearer. Both distances are from its centre.
/// An outline may swing nearer all the same, so it needs the whole gap.
fn keeps_gap(robot: &SimulatedRobot, now: f64, later: f64) -> bool {
    let gap = robot.config.radius + GAP;
    later >= if robot.config.footprint.is_some() { gap } else { now.min(gap) }
}
