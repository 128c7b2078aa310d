//! The topics between the nodes, whose messages take time and may be lost.

use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;

use fastrand::Rng;

use super::{FaultKind, Faults, Order, between};
use crate::control::{Measurement, Restriction, ScanStatus};

/// The seconds that a message takes on a good link, and on a bad one.
const DELAY: Range<f64> = 0.002..0.03;
const BAD_DELAY: Range<f64> = 0.002..0.4;
/// The share of the messages that a bad link loses.
const LOSS: f64 = 0.3;

/// The share that it repeats, where it does.
const REPEATED: f64 = 0.2;

/// The state of a robot's link to the planner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Quality {
    Good,
    Bad,
    Cut,
}

impl Quality {
    pub fn of(robot: usize, time: f64, faults: &Faults) -> Self {
        faults.striking(robot, time).fold(Self::Good, |quality, it| match it.fault {
            FaultKind::LinkCut | FaultKind::NetworkCut | FaultKind::SwitchedOff => Self::Cut,
            FaultKind::BadLink if quality == Self::Good => Self::Bad,
            _ => quality,
        })
    }

    /// The same for what the robot sends.
    pub fn of_uplink(robot: usize, time: f64, faults: &Faults) -> Self {
        if faults.strikes(FaultKind::UplinkCut, robot, time) {
            Self::Cut
        } else {
            Self::of(robot, time, faults)
        }
    }
}

/// The topics between the planner and one robot.
pub(super) struct Link {
    pub orders: Topic<Rc<Order>>,
    /// Each has a stamp and a plan's number.
    pub heartbeats: Topic<(f64, u64)>,
    /// Whether the robot is held. It is repeated with each heartbeat.
    pub holds: Topic<bool>,
    /// It is sent at each change, and repeated with each heartbeat.
    pub restrictions: Topic<Restriction>,
    pub odometry: Topic<Reading>,
    pub statuses: Topic<FollowerStatus>,
}

/// A message of odometry.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    /// Its stamp is by the robot's clock.
    pub measured: Measurement,
    /// The seconds by which that clock was fast, which only the judge may know.
    pub skew: f64,
}

/// What a follower says of itself.
#[derive(Clone, Debug)]
pub(super) struct FollowerStatus {
    /// Its planner timeout, if it promises to keep to releases.
    pub keeps_releases: Option<f64>,
    pub is_held: bool,
    pub scans: Option<ScanStatus>,
}

impl Link {
    pub fn new(random: &mut Rng) -> Self {
        Self {
            orders: Topic::new(random.fork()),
            heartbeats: Topic::new(random.fork()),
            odometry: Topic::new(random.fork()),
            holds: Topic::new(random.fork()),
            statuses: Topic::new(random.fork()),
            restrictions: Topic::new(random.clone()),
        }
    }

    /// Drops what has come for a follower by `now`, if the robot has none.
    pub fn drop_unread(&mut self, now: f64) {
        while self.heartbeats.receive(now).is_some() {}
        while self.holds.receive(now).is_some() {}
        while self.restrictions.receive(now).is_some() {}
    }
}

/// Messages on their way, each with the time at which it arrives.
pub(super) struct Topic<T> {
    in_transit: VecDeque<(f64, T)>,
    random: Rng,
}

impl<T> Topic<T> {
    pub fn new(random: Rng) -> Self {
        Self { in_transit: VecDeque::new(), random }
    }

    pub fn send(&mut self, now: f64, message: T, quality: Quality) {
        let delay = match quality {
            Quality::Good => DELAY,
            Quality::Bad if self.random.f64() >= LOSS => BAD_DELAY,
            Quality::Bad | Quality::Cut => return,
        };
        self.in_transit.push_back((now + between(&mut self.random, delay), message));
    }

    /// The same, but a bad link may deliver the message twice.
    pub fn send_repeating(&mut self, now: f64, message: T, quality: Quality)
    where
        T: Clone,
    {
        if quality == Quality::Bad && self.random.f64() < REPEATED {
            self.send(now, message.clone(), quality);
        }
        self.send(now, message, quality);
    }

    /// Any message that has arrived by `now`, though it may have overtaken others.
    pub fn receive_any(&mut self, now: f64) -> Option<T> {
        let place = self.in_transit.iter().position(|(arrival, _)| *arrival <= now)?;
        self.in_transit.remove(place).map(|(_, message)| message)
    }

    /// The next message, if it has arrived by `now`. None overtakes another.
    pub fn receive(&mut self, now: f64) -> Option<T> {
        let has_arrived = self.in_transit.front().is_some_and(|(arrival, _)| *arrival <= now);
        has_arrived.then(|| self.in_transit.pop_front()).flatten().map(|(_, message)| message)
    }
}
