//! The ways in which a robot is moved along its trajectory.

use std::ops::Range;
use std::rc::Rc;

use fastrand::Rng;
use stgcs_core::geometry::{Motion, Point, VelocityBounds, tolerance};
use stgcs_core::problem::InputError;

use super::agv::AgvDriver;
use super::link::{FollowerStatus, Link, Reading};
use super::{EPOCH, Order, STEP, between};
use crate::control::{
    Activity, Demand, Follower, FollowerConfig, Imperfections, Limits, Measurement, Pose, ScanStatus,
    SimulatedBase, Twist,
};
use crate::fleet::{Config, RobotConfig};
use crate::perception::{Mount, Scan};

/// The seconds between two of a follower's statuses.
const STATUS_PERIOD: f64 = 0.5;

/// How a robot is driven.
#[derive(Clone, Copy, Debug)]
pub enum Drive {
    /// It is exactly where its trajectory says, which is cheap to simulate. It has no inertia and needs no heartbeat.
    /// It stands while it is held up, has lost its odometry, or is further than its margin from the trajectory.
    Exact {
        /// Whether it reports its pose. If not, the fleet's configuration must have its start.
        odometry: bool,
    },
    /// The real follower steers a simulated base, as in `follower_node`.
    Follower(FollowerConfig, Imperfections),
    /// It is an AGV, which drives itself by the real master control's orders. It needs a base.
    Agv {
        /// Its top speed, as a share of the one that the fleet plans with.
        pace: f64,
    },
}

impl Drive {
    /// The follower that suits a robot of this fleet, on an imperfect base. A robot with no base is driven exactly.
    pub fn suiting(fleet: &Config, robot: usize, imperfections: Imperfections) -> Self {
        let RobotConfig { base, velocity, latency, radius, .. } = fleet.robots[robot];
        let Some(base) = base else { return Self::Exact { odometry: true } };
        if fleet.robots[robot].is_agv {
            return Self::Agv { pace: 1.0 };
        }
        let demand = Demand { speed: velocity.top_speed(), lookahead: fleet.lookahead, latency };
        let limits = Limits::for_plans(base, demand.speed);
        Self::Follower(FollowerConfig::new(limits, demand, radius, fleet.margin(robot)), imperfections)
    }
}

/// The true state of a robot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Body {
    /// Where it is. Changing this pushes the robot.
    pub pose: Pose,
    /// How it moves, in the frame of the floor.
    pub motion: Motion,
    /// It goes no faster than this, whatever it is told. Default: infinite.
    pub speed_limit: f64,
    /// How an operator drives it while it is [driven by hand](super::FaultKind::DrivenByHand). By default the
    /// incident decides.
    pub joystick: Option<Twist>,
}

/// What the faults do to a robot in one step.
pub(super) struct Condition {
    /// Its base brakes, whatever it is told.
    pub is_stopped: bool,
    /// It has no odometry.
    pub is_blind: bool,
    pub is_switched_off: bool,
    pub speed_limit: f64,
    /// The seconds by which its clock is fast.
    pub skew: f64,
    /// A command that overrides its own.
    pub by_hand: Option<Twist>,
}

/// A [`Drive`] at work. A step of the first two kinds returns the odometry that it measured, with the time to send it.
pub(super) enum Driver {
    Exact(ExactDriver),
    Follower(Box<FollowerDriver>),
    Agv(Box<AgvDriver>),
}

impl Driver {
    pub fn new(
        drive: Drive,
        robot: &RobotConfig,
        margin: f64,
        now: f64,
        random: &mut Rng,
    ) -> Result<Self, InputError> {
        let velocity = robot.velocity;
        let follower = |config| {
            let mut follower = Follower::new(config);
            follower.set_footprint(robot.footprint.clone());
            follower
        };
        Ok(match drive {
            Drive::Agv { pace } => {
                let base = robot.base.ok_or_else(|| InputError::new("base", "a simulated AGV needs one"))?;
                Self::Agv(Box::new(AgvDriver::new(&robot.name, base, velocity.top_speed(), pace, random)?))
            }
            Drive::Exact { odometry } => Self::Exact(ExactDriver { odometry, velocity, margin, order: None }),
            Drive::Follower(config, imperfections) => Self::Follower(Box::new(FollowerDriver {
                base: SimulatedBase::new(config.limits, imperfections, Pose::default(), now, random.u64(..)),
                follower: follower(config),
                phase: between(random, 0.01 * STEP..0.99 * STEP),
                last_status: 0.0,
                scans: Vec::new(),
                scan_status: None,
            })),
        })
    }

    /// Whether it has a follower that knows that it is held.
    pub fn is_held(&self) -> bool {
        matches!(self, Self::Follower(driver) if driver.follower.is_held())
    }

    /// Whether it has a follower that brakes or stands for something in its way.
    pub fn is_obstructed(&self) -> bool {
        matches!(self, Self::Follower(driver) if driver.scan_status == Some(ScanStatus::Obstructed))
    }

    /// Its follower's status, if one is due.
    pub fn status(&mut self, now: f64) -> Option<FollowerStatus> {
        let Self::Follower(driver) = self else { return None };
        (now >= driver.last_status + STATUS_PERIOD - STEP / 2.0).then(|| {
            driver.last_status = now;
            let (follower, scans) = (&driver.follower, driver.scan_status.clone());
            FollowerStatus { keeps_releases: follower.keeps_releases(), is_held: follower.is_held(), scans }
        })
    }
}

pub(super) struct ExactDriver {
    odometry: bool,
    velocity: VelocityBounds,
    margin: f64,
    order: Option<Rc<Order>>,
}

impl ExactDriver {
    pub fn step(
        &mut self,
        Body { pose, motion, .. }: &mut Body,
        link: &mut Link,
        Range { start: now, end: next }: Range<f64>,
        &Condition { is_stopped, is_blind, speed_limit, skew, by_hand, .. }: &Condition,
    ) -> Option<(f64, Reading)> {
        link.drop_unread(now);
        while let Some(order) = link.orders.receive(now) {
            self.order = Some(order);
        }
        *motion = Motion::default();
        if let Some(twist) = by_hand.filter(|_| !is_stopped) {
            *pose = pose.advanced(twist, STEP);
            *motion = Motion::new(pose.to_world(twist.linear), twist.turn);
        } else if let Some(Order { trajectory, .. }) = self.order.as_deref()
            && !(is_blind || is_stopped)
            && (trajectory.position(now + skew) - pose.position).norm() <= self.margin + tolerance::SPLICE
        {
            let way: Point = trajectory.position(next + skew) - pose.position;
            // It catches up with the speed that a base has in reserve.
            let velocity = way / STEP.max(self.velocity.travel_time(way) * Limits::SPEED_SHARE);
            *motion =
                Motion::new(velocity.cap_magnitude(speed_limit), trajectory.motion(next + skew).turn_rate);
            pose.position += motion.velocity * STEP;
            pose.heading = trajectory.heading(next + skew).unwrap_or(pose.heading);
        }
        // It is sent a step ahead, so that the next poll has the pose of that very moment.
        (self.odometry && !is_blind).then(|| {
            let twist = Twist { linear: pose.to_body(motion.velocity), turn: motion.turn_rate };
            (now, Reading { measured: Measurement { stamp: next + skew, pose: *pose, twist }, skew })
        })
    }
}

pub(super) struct FollowerDriver {
    pub base: SimulatedBase,
    follower: Follower,
    /// How long after each of the planner's polls its pose is measured.
    phase: f64,
    last_status: f64,
    /// The scans that it has yet to take, each with its scanner's number.
    pub scans: Vec<(usize, Rc<Scan>, Mount)>,
    scan_status: Option<ScanStatus>,
}

impl FollowerDriver {
    /// Moves through the step, with one pose and its command on the way.
    pub fn step(
        &mut self,
        name: &str,
        body: &mut Body,
        link: &mut Link,
        during: Range<f64>,
        condition: &Condition,
    ) -> Option<(f64, Reading)> {
        let (time, skew) = (during.start + self.phase, condition.skew);
        self.base.pose = body.pose;
        self.base.advance_to(time);
        self.base.held = condition.is_stopped;
        let measured =
            (!condition.is_blind).then(|| Measurement { stamp: time + skew, ..self.base.measure() });
        let own =
            if condition.is_switched_off { None } else { self.follow(name, link, time, skew, measured) };
        if let Some(command) = condition.by_hand.or(own) {
            self.base
                .command(Twist { linear: command.linear.cap_magnitude(condition.speed_limit), ..command });
        }
        self.base.advance_to(during.end);
        body.pose = self.base.pose;
        body.motion = Motion::new(body.pose.to_world(self.base.twist.linear), self.base.twist.turn);
        measured.map(|measured| (time, Reading { measured, skew }))
    }

    /// Gives the follower its messages and its pose, and returns the command that it sends.
    fn follow(
        &mut self,
        name: &str,
        link: &mut Link,
        time: f64,
        skew: f64,
        measured: Option<Measurement>,
    ) -> Option<Twist> {
        let (base, follower, clock) = (&self.base, &mut self.follower, time + skew);
        while let Some(held) = link.holds.receive(time) {
            follower.set_held(held);
        }
        while let Some(restriction) = link.restrictions.receive(time) {
            follower.set_restriction(restriction);
        }
        while let Some(order) = link.orders.receive(time) {
            follower.set_trajectory(
                clock,
                order.sent,
                order.plan_id,
                order.trajectory.clone(),
                order.heading,
            );
        }
        while let Some((stamp, plan_id)) = link.heartbeats.receive(time) {
            follower.set_heartbeat(clock, stamp, plan_id);
        }
        measured.into_iter().for_each(|measured| follower.set_odometry(clock, measured));
        for (number, scan, mount) in self.scans.drain(..) {
            if let Err(error) = follower.take_scan(clock, &format!("scan{number}"), &scan, &mount) {
                log::trace!("{:.2} {name}: {error}", time - EPOCH);
            }
        }
        if measured.is_none() && !follower.lacks_odometry(clock) {
            return None;
        }
        let (activity, command) = follower.command(clock);
        let scan_status = follower.scan_status(clock);
        if scan_status != self.scan_status {
            (self.scan_status, self.last_status) = (scan_status, 0.0);
        }
        log::trace!(
            "{:.2} {name} is at {:.3?} facing {:.2}, mislocalised by {:.3?}, with {:.2?} {:.2}: {activity:?}, {:.2?} {:.2}",
            time - EPOCH,
            base.pose.position.as_slice(),
            base.pose.heading,
            base.localisation_error.position.as_slice(),
            base.twist.linear.as_slice(),
            base.twist.turn,
            command.linear.as_slice(),
            command.turn,
        );
        (activity != Activity::HandsOff).then_some(command)
    }
}
