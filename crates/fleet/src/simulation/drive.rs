//! The two ways in which a robot is moved along its trajectory.

use std::ops::Range;
use std::rc::Rc;

use fastrand::Rng;
use stgcs_core::geometry::{Motion, Point, VelocityBounds, tolerance};

use super::link::Link;
use super::{EPOCH, FaultKind, Order, STEP, between};
use crate::control::{
    Demand, Follower, FollowerConfig, Imperfections, Limits, Measurement, Pose, SimulatedBase, Twist,
};
use crate::fleet::{Config, RobotConfig};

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
}

impl Drive {
    /// The follower that suits a robot of this fleet, on an imperfect base. A robot with no base is driven exactly.
    pub fn suiting(fleet: &Config, robot: usize, imperfections: Imperfections) -> Self {
        let RobotConfig { base, velocity, latency, .. } = fleet.robots[robot];
        let Some(base) = base else { return Self::Exact { odometry: true } };
        let demand = Demand { speed: velocity.top_speed(), lookahead: fleet.lookahead, latency };
        let limits = Limits::for_plans(base, demand.speed);
        Self::Follower(FollowerConfig::new(limits, demand, fleet.margin(robot)), imperfections)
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
}

/// A [`Drive`] at work. A step of either kind returns the odometry that it measured, with the time to send it.
pub(super) enum Driver {
    Exact(ExactDriver),
    Follower(Box<FollowerDriver>),
}

impl Driver {
    pub fn new(drive: Drive, velocity: VelocityBounds, margin: f64, now: f64, random: &mut Rng) -> Self {
        match drive {
            Drive::Exact { odometry } => Self::Exact(ExactDriver { odometry, velocity, margin, order: None }),
            Drive::Follower(config, imperfections) => Self::Follower(Box::new(FollowerDriver {
                base: SimulatedBase::new(config.limits, imperfections, Pose::default(), now, random.u64(..)),
                follower: Follower::new(config),
                phase: between(random, 0.01 * STEP..0.99 * STEP),
            })),
        }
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
        Body { pose, motion, speed_limit }: &mut Body,
        link: &mut Link,
        Range { start: now, end: next }: Range<f64>,
        strikes: impl Fn(FaultKind, f64) -> bool,
    ) -> Option<(f64, Measurement)> {
        while link.heartbeats.receive(now).is_some() {}
        while let Some(order) = link.orders.receive(now) {
            self.order = Some(order);
        }
        let is_blind = strikes(FaultKind::OdometrySilence, now);
        *motion = Motion::default();
        if let Some(Order { trajectory, .. }) = self.order.as_deref()
            && !(is_blind || strikes(FaultKind::HoldUp, now))
            && (trajectory.position(now) - pose.position).norm() <= self.margin + tolerance::SPLICE
        {
            let way: Point = trajectory.position(next) - pose.position;
            // It catches up with the speed that a base has in reserve.
            let velocity = way / STEP.max(self.velocity.travel_time(way) * Limits::SPEED_SHARE);
            *motion = Motion::new(velocity.cap_magnitude(*speed_limit), trajectory.motion(next).turn_rate);
            pose.position += motion.velocity * STEP;
            pose.heading = trajectory.heading(next).unwrap_or(pose.heading);
        }
        // It is sent a step ahead, so that the next poll has the pose of that very moment.
        (self.odometry && !is_blind).then(|| {
            let twist = Twist { linear: pose.to_body(motion.velocity), turn: motion.turn_rate };
            (now, Measurement { stamp: next, pose: *pose, twist })
        })
    }
}

pub(super) struct FollowerDriver {
    pub base: SimulatedBase,
    follower: Follower,
    /// How long after each of the planner's polls its pose is measured.
    phase: f64,
}

impl FollowerDriver {
    /// Moves through the step, with one pose and its command on the way.
    pub fn step(
        &mut self,
        name: &str,
        body: &mut Body,
        link: &mut Link,
        during: Range<f64>,
        strikes: impl Fn(FaultKind, f64) -> bool,
    ) -> Option<(f64, Measurement)> {
        let Self { base, follower, phase } = self;
        let time = during.start + *phase;
        base.pose = body.pose;
        base.advance_to(time);
        base.held = strikes(FaultKind::HoldUp, time);
        while let Some(order) = link.orders.receive(time) {
            follower.set_trajectory(time, order.sent, order.plan_id, order.trajectory.clone(), order.heading);
        }
        while let Some((stamp, plan_id)) = link.heartbeats.receive(time) {
            follower.set_heartbeat(time, stamp, plan_id);
        }
        let measured = (!strikes(FaultKind::OdometrySilence, time)).then(|| base.measure());
        if let Some(measured) = measured {
            follower.set_odometry(time, measured);
        }
        if measured.is_some() || follower.lacks_odometry(time) {
            let (activity, command) = follower.command(time);
            base.command(Twist { linear: command.linear.cap_magnitude(body.speed_limit), ..command });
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
        }
        base.advance_to(during.end);
        body.pose = base.pose;
        body.motion = Motion::new(base.pose.to_world(base.twist.linear), base.twist.turn);
        measured.map(|it| (time, it))
    }
}
