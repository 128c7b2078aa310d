//! One robot: a simulated base, and its follower as `follower_node` runs it.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use fastrand::Rng;
use stgcs_core::geometry::{Point, Trajectory, unit};

use super::faults::Faults;
use super::link::{Quality, Topic};
use super::models::RobotModel;
use super::{EPOCH, FaultKind, STEP, between};
use crate::control::{Follower, Measurement, Pose, SimulatedBase};

/// A jump leaves the localisation off by up to this share of the margin, in any direction, so two poses in a row
/// may be a whole margin apart. The rest of the margin is for the error of tracking.
pub(super) const MISLOCALISED: f64 = 0.5;
/// A robot that is cut off from the planner has begun to brake after this many seconds.
pub(super) const UNWATCHED: f64 = 0.8;
/// How many of its past trajectories are kept for the judge.
const REMEMBERED: usize = 16;

/// A message of `<robot>/drivable_trajectory`.
#[derive(Clone, Debug)]
pub(super) struct Order {
    pub sent: f64,
    pub plan_id: u64,
    pub trajectory: Trajectory,
    pub heading: Option<f64>,
}

pub(super) struct SimulatedRobot {
    pub name: String,
    pub model: RobotModel,
    pub base: SimulatedBase,
    pub follower: Follower,
    /// How long after each of the planner's polls its pose is measured.
    phase: f64,
    /// The latest trajectories that were published for it, the newest first.
    published: VecDeque<Order>,
    pub orders: Topic<Order>,
    /// Each has a stamp and a plan's number.
    pub heartbeats: Topic<(f64, u64)>,
    pub odometry: Topic<Measurement>,
    random: Rng,
}

impl SimulatedRobot {
    pub fn new(name: &str, model: RobotModel, position: Point, mut random: Rng) -> Self {
        let pose = Pose { position, heading: between(&mut random, 0.0..TAU) };
        Self {
            name: name.into(),
            base: SimulatedBase::new(model.follower.limits, model.imperfections, pose, EPOCH, random.u64(..)),
            follower: Follower::new(model.follower),
            phase: between(&mut random, 0.01 * STEP..0.99 * STEP),
            published: VecDeque::new(),
            orders: Topic::new(random.fork()),
            heartbeats: Topic::new(random.fork()),
            odometry: Topic::new(random.fork()),
            model,
            random,
        }
    }

    pub fn position(&self) -> Point {
        self.base.pose.position
    }

    pub fn speed(&self) -> f64 {
        self.base.twist.linear.norm()
    }

    /// The radius of the disc in which it can come to rest with its margin, even if it is cut off now.
    pub fn reach(&self) -> f64 {
        let follower = &self.model.follower;
        let acceleration = follower.limits.base.planned().max_acceleration;
        let fastest = follower.demand.speed.min(self.speed() + acceleration * UNWATCHED);
        let travel = fastest * UNWATCHED + fastest * fastest / (2.0 * acceleration);
        self.model.radius + follower.tracking_margin + travel
    }

    /// Publishes a trajectory for it.
    pub fn send(&mut self, order: Order, quality: Quality) {
        self.published.truncate(REMEMBERED);
        self.published.push_front(order.clone());
        self.orders.send(order.sent, order, quality);
    }

    /// The trajectory that it was meant to follow at a recent time.
    pub fn course_at(&self, time: f64) -> Option<&Trajectory> {
        self.published.iter().find(|order| order.sent <= time).map(|order| &order.trajectory)
    }

    pub fn mislocalise(&mut self) {
        let length = MISLOCALISED * self.model.follower.tracking_margin * self.random.f64().sqrt();
        self.base.localisation_error.position = unit(between(&mut self.random, 0.0..TAU)) * length;
    }

    /// Moves on from `now` to `next`, with one pose and its command in between.
    pub fn step(&mut self, place: usize, now: f64, next: f64, faults: &Faults) {
        let time = now + self.phase;
        self.base.advance_to(time);
        self.base.held = faults.strikes(FaultKind::HoldUp, place, time);
        while let Some(Order { sent, plan_id, trajectory, heading }) = self.orders.receive(time) {
            self.follower.set_trajectory(time, sent, plan_id, trajectory, heading);
        }
        while let Some((stamp, plan_id)) = self.heartbeats.receive(time) {
            self.follower.set_heartbeat(time, stamp, plan_id);
        }
        let measured =
            (!faults.strikes(FaultKind::OdometrySilence, place, time)).then(|| self.base.measure());
        if let Some(measured) = measured {
            self.follower.set_odometry(time, measured);
            if !faults.strikes(FaultKind::UplinkCut, place, time) {
                self.odometry.send(time, measured, Quality::of(place, time, faults));
            }
        }
        if measured.is_some() || self.follower.lacks_odometry(time) {
            let (activity, command) = self.follower.command(time);
            self.base.command(command);
            log::trace!(
                "{:.2} {} is at {:.3?} facing {:.2}, mislocalised by {:.3?}, with {:.2?} {:.2}: {activity:?}, {:.2?} {:.2}",
                time - EPOCH,
                self.name,
                self.position().as_slice(),
                self.base.pose.heading,
                self.base.localisation_error.position.as_slice(),
                self.base.twist.linear.as_slice(),
                self.base.twist.turn,
                command.linear.as_slice(),
                command.turn,
            );
        }
        self.base.advance_to(next);
    }
}
