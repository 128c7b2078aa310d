//! One robot: where it truly is, and what has passed between it and the planner.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::ops::Range;
use std::rc::Rc;

use fastrand::Rng;
use stgcs_core::geometry::{Motion, Point, Shape, Solid, Trajectory, unit};

use stgcs_core::problem::InputError;

use super::dispatcher::Duty;
use super::drive::{Body, Condition, Driver};
use super::joystick::Joystick;
use super::link::{Link, Quality, Reading};
use super::scanning::Scanners;
use super::{Assignment, Drive, EPOCH, FaultKind, Faults, between};
use crate::control::{Limits, Pose, Restriction};
use crate::fleet::{Config, RobotConfig, RobotStatus, State};

/// A jump leaves the localisation off by up to this share of the margin, in any direction, so two poses in a row
/// may be a whole margin apart. The rest of the margin is for the error of tracking.
pub(super) const MISLOCALISED: f64 = 0.5;
/// A robot that is cut off from the planner has begun to brake after this many seconds.
pub(super) const UNWATCHED: f64 = 0.8;
/// A robot that is slower than this, in m/s and in rad/s, stands.
const STANDING: f64 = 0.02;
/// How many of its past trajectories are kept for the judge.
const REMEMBERED: usize = 16;

/// A trajectory, as it is published for a robot.
#[derive(Debug)]
pub struct Order {
    /// When it was published.
    pub sent: f64,
    /// The number of its plan.
    pub plan_id: u64,
    /// The trajectory.
    pub trajectory: Trajectory,
    /// The goal's heading, if it ends at a goal that has one.
    pub heading: Option<f64>,
}

/// What the planner's node keeps about a robot, and loses when it restarts.
#[derive(Default)]
pub(super) struct Channel {
    /// The last trajectory, which a robot gets again when its link is back.
    pub latched: Option<Rc<Order>>,
    /// The one that it replaced.
    pub replaced: Option<Rc<Order>>,
    pub restriction: Option<Restriction>,
    pub is_cut_off: bool,
    /// The last odometry that the fleet took, and that with the latest stamp. They differ once a clock has gone back.
    pub odometry: Option<[Reading; 2]>,
    /// How many messages of odometry in a row the fleet has refused.
    pub refusals: u32,
    /// Whether the robot is held, once an operator or its follower has said so.
    pub hold: Option<bool>,
    /// Whether its follower has said that it keeps to releases.
    pub has_promised: bool,
}

/// A robot of a simulation.
pub struct SimulatedRobot {
    /// Its name, size and speed.
    pub config: RobotConfig,
    /// Where it truly is, and how it moves.
    pub body: Body,
    /// The last status that was published for it.
    pub status: RobotStatus,
    /// How many trajectories have been published for it.
    pub trajectories: usize,
    /// Whether its follower tells the planner that it keeps to releases. Other controllers never do. Default: true.
    pub promises: bool,
    /// Whether the last of an operator's calls was to hold it.
    pub(super) is_held: bool,
    /// When it was switched off.
    pub(super) switched_off: Option<f64>,
    pub(super) joystick: Option<Joystick>,
    /// When it was last driven by hand, where there are AGVs.
    pub(super) last_by_hand: f64,
    pub(super) margin: f64,
    /// What its base can truly do, if it has one.
    pub(super) limits: Option<Limits>,
    pub(super) driver: Driver,
    pub(super) link: Link,
    /// Every robot has these if any has a lidar.
    pub(super) scanners: Option<Scanners>,
    pub(super) channel: Channel,
    pub(super) duty: Duty,
    /// The latest trajectories that were published for it, the newest first.
    published: VecDeque<Rc<Order>>,
}

impl SimulatedRobot {
    /// The robot with this `index` in a fleet, at rest at the time `now`. The seed decides its noise.
    pub fn new(
        fleet: &Config,
        index: usize,
        pose: Pose,
        drive: Drive,
        now: f64,
        seed: u64,
    ) -> Result<Self, InputError> {
        let (config, mut random) = (fleet.robots[index].clone(), Rng::with_seed(seed));
        let margin = fleet.margin(index);
        let limits = match drive {
            Drive::Follower(follower, _) => Some(follower.limits),
            Drive::Exact { .. } | Drive::Agv { .. } => {
                config.base.map(|it| Limits::for_plans(it, config.velocity.top_speed()))
            }
        };
        Ok(Self {
            body: Body { pose, motion: Motion::default(), speed_limit: f64::INFINITY, joystick: None },
            status: RobotStatus::default(),
            trajectories: 0,
            promises: true,
            is_held: false,
            switched_off: None,
            joystick: None,
            last_by_hand: 0.0,
            driver: Driver::new(drive, &config, margin, now, &mut random)?,
            link: Link::new(&mut random),
            scanners: None,
            channel: Channel::default(),
            duty: Duty::default(),
            published: VecDeque::new(),
            config,
            margin,
            limits,
        })
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.config.name
    }

    /// Where it truly is.
    pub fn position(&self) -> Point {
        self.body.pose.position
    }

    /// Its disc or its outline.
    pub(super) fn shape(&self) -> Shape<'_> {
        Shape { radius: self.config.radius, footprint: self.config.footprint.as_ref() }
    }

    /// The room that it truly takes.
    pub(super) fn solid(&self) -> Solid {
        self.shape().at(self.position(), Some(self.body.pose.heading))
    }

    /// How far a point is outside it, if it faces as it does and is at this `position`.
    pub(super) fn gap(&self, position: Point, point: Point) -> f64 {
        let outside = |it| Pose { position, ..self.body.pose }.gap(it, point);
        self.config.footprint.as_ref().map_or((point - position).norm() - self.config.radius, outside)
    }

    /// How fast it moves.
    pub fn speed(&self) -> f64 {
        self.body.motion.velocity.norm()
    }

    /// Whether it neither moves nor turns.
    pub fn stands(&self) -> bool {
        self.speed().max(self.body.motion.turn_rate.abs()) < STANDING
    }

    /// Whether an operator's joystick has control of it. That lasts until it stands after the incident.
    pub fn is_driven_by_hand(&self) -> bool {
        self.joystick.is_some()
    }

    /// The last trajectory that was published for it.
    pub fn order(&self) -> Option<&Order> {
        self.published.front().map(Rc::as_ref)
    }

    /// The goal from the [`GoalSource`](super::GoalSource) that it has yet to reach.
    pub fn assignment(&self) -> Option<Assignment> {
        self.duty.assignment
    }

    /// Whether its status says that it has reached that goal. The next step takes the goal away.
    pub fn has_arrived(&self) -> bool {
        self.status.state == State::Arrived
            && self.assignment().is_some_and(|it| it.id == Some(self.status.goal_id))
    }

    /// Where the latest of those goals is, reached or not, unless it was called off.
    pub fn latest_goal(&self) -> Option<Point> {
        self.duty.place
    }

    /// The deceleration that it can count on. On a curve, a part of the base's limit goes into cornering.
    pub(super) fn braking(&self) -> f64 {
        self.limits.map_or(f64::INFINITY, |it| it.base.planned().max_acceleration)
    }

    /// The same in an emergency.
    pub(super) fn emergency_braking(&self) -> f64 {
        self.limits.map_or(f64::INFINITY, |it| it.base.deceleration() * (1.0 - it.base.reserve))
    }

    /// The radius of the disc in which it can come to rest with its margin, even if it is cut off now.
    pub(super) fn reach(&self) -> f64 {
        let fastest = self.config.velocity.top_speed().min(self.speed() + self.braking() * UNWATCHED);
        self.config.radius + self.margin + fastest * UNWATCHED + fastest * fastest / (2.0 * self.braking())
    }

    /// Publishes a trajectory for it.
    pub(super) fn send(&mut self, order: Order, quality: Quality) {
        let (start, end) = (order.trajectory.first(), order.trajectory.last());
        log::debug!(
            "{:.2} {} is sent from {:.3?} at {:.2} m/s to {:.3?} by {:.2}",
            order.sent - EPOCH,
            self.name(),
            start.position.as_slice(),
            order.trajectory.velocity(order.sent).norm(),
            end.position.as_slice(),
            end.time - EPOCH
        );
        let order = Rc::new(order);
        self.trajectories += 1;
        self.published.truncate(REMEMBERED);
        self.published.push_front(order.clone());
        self.channel.replaced = self.channel.latched.replace(order.clone());
        self.link.orders.send(order.sent, order, quality);
    }

    /// The trajectory that it was meant to follow at a recent time. An AGV follows none.
    pub(super) fn course_at(&self, time: f64) -> Option<&Trajectory> {
        self.published.iter().find(|it| it.sent <= time && !self.config.is_agv).map(|order| &order.trajectory)
    }

    /// The trajectories that it was meant to follow from a recent time on.
    pub(super) fn courses_since(&self, time: f64) -> impl Iterator<Item = &Trajectory> {
        let later = self.published.iter().take_while(move |order| order.sent > time);
        later.map(|order| &order.trajectory).chain(self.course_at(time))
    }

    /// Drops all that a planner which is down has forgotten, or cannot hear.
    pub(super) fn lose_planner(&mut self, now: f64) {
        (self.channel, self.status) = Default::default();
        // Its goal is sent again.
        self.duty.assignment.iter_mut().for_each(|it| it.id = None);
        while self.link.odometry.receive(now).is_some() {}
        while self.link.statuses.receive(now).is_some() {}
        if let Driver::Agv(agv) = &mut self.driver {
            while agv.statuses.receive(now).is_some() {}
        }
    }

    /// Makes its localisation jump. Says whether it has one that can.
    pub(super) fn mislocalise(&mut self, random: &mut Rng) -> bool {
        let error = match &mut self.driver {
            Driver::Follower(driver) => &mut driver.base.localisation_error.position,
            Driver::Agv(agv) => &mut agv.error,
            Driver::Exact(_) => return false,
        };
        let length = MISLOCALISED * self.margin * random.f64().sqrt();
        *error = unit(between(random, 0.0..TAU)) * length;
        true
    }

    /// Moves through one step, and sends its odometry and its follower's status.
    pub(super) fn step(&mut self, index: usize, during: Range<f64>, faults: &Faults) {
        let (now, condition) = (during.start, self.condition(index, during.start, faults));
        let Self { body, link, config, .. } = self;
        let odometry = match &mut self.driver {
            Driver::Agv(agv) => {
                link.drop_unread(now);
                while link.orders.receive(now).is_some() {}
                return agv.step(now, body, &condition, (index, faults));
            }
            Driver::Exact(driver) => driver.step(body, link, during, &condition),
            Driver::Follower(driver) => driver.step(&config.name, body, link, during, &condition),
        };
        let uplink = |time| Quality::of_uplink(index, time, faults);
        if let Some((sent, reading)) = odometry {
            link.odometry.send(sent, reading, uplink(sent));
            self.scanners.iter_mut().for_each(|it| it.odometry.send(sent, reading.measured, uplink(sent)));
        }
        if let Some(mut status) = self.driver.status(now) {
            status.keeps_releases.take_if(|_| !self.promises);
            link.statuses.send(now, status, uplink(now));
        }
    }

    fn condition(&self, index: usize, now: f64, faults: &Faults) -> Condition {
        let is_switched_off = self.switched_off.is_some();
        let mut condition = Condition {
            is_stopped: is_switched_off,
            is_blind: is_switched_off,
            is_switched_off,
            speed_limit: self.body.speed_limit,
            skew: 0.0,
            by_hand: self.joystick.map(|it| it.command),
        };
        for incident in faults.striking(index, now) {
            match incident.fault {
                FaultKind::HoldUp | FaultKind::Stalled => condition.is_stopped = true,
                FaultKind::OdometrySilence => condition.is_blind = true,
                FaultKind::Slowed => condition.speed_limit = condition.speed_limit.min(incident.size),
                FaultKind::ClockSkew => condition.skew = incident.size,
                _ => {}
            }
        }
        condition
    }
}
