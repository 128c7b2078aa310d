//! An AGV with its real master control, and the broker between them.
//!
//! They exchange the standard's JSON. On a bad link its messages are also repeated, and overtake each other. Like any
//! real AGV it has a protective field. That sees only people and robots that a person has driven, so that it hides no
//! fault of the fleet's.

mod controller;
mod wheels;

use controller::Controller;
use fastrand::Rng;
use serde_json::{Value, json};
use stgcs_core::geometry::{Base, Motion, Point, nearest_on_segment};
use stgcs_core::problem::InputError;
use wheels::Wheels;

use super::drive::{Condition, Driver};
use super::link::{self, Quality};
use super::{Body, EPOCH, FaultKind, Faults, STEP, Simulation, people};
use crate::control::{Limits, Pose, Twist};
use crate::fleet::agv::{AgvStatus, Release};
use crate::vda5050::{Address, MasterControl, Topic, timestamp};

/// The seconds between two of its visualizations, and the most between two states.
const PERIODS: (f64, f64) = (0.2, 30.0);
/// The most seconds between two of the master control's statuses.
const STATUS_PERIOD: f64 = 0.4;
/// Its protective field reaches as far as it needs to stop after so many seconds, and so many metres more.
const FIELD: (f64, f64) = (0.1, 0.05);
/// The field sees a robot for this many seconds after it was driven by hand.
const LEFT_ABOUT: f64 = 10.0;

pub(super) struct AgvDriver {
    address: Address,
    /// None while it is down.
    master: Option<MasterControl>,
    /// The planner's latched release, and whether the master control has yet to get it.
    pub release: (Release, bool),
    /// The master control's last status, with its time.
    told: (f64, AgvStatus),
    pub statuses: link::Topic<AgvStatus>,
    down: link::Topic<(Topic, String)>,
    up: link::Topic<(Topic, String)>,
    controller: Controller,
    wheels: Wheels,
    limits: Limits,
    /// How far its localisation is out.
    pub error: Point,
    pub is_obstructed: bool,
    /// What its last state said besides its order, and when it last sent that and a visualization.
    said: Value,
    sent: [f64; 2],
    count: u32,
}

impl AgvDriver {
    /// An AGV that is said to have this `speed`, and has `pace` times that.
    pub fn new(name: &str, base: Base, speed: f64, pace: f64, random: &mut Rng) -> Result<Self, InputError> {
        Ok(Self {
            address: Address::new("uagv", "simulated", name, "2.1.0".parse()?, "map")?,
            master: None,
            release: Default::default(),
            told: Default::default(),
            statuses: link::Topic::new(random.fork()),
            down: link::Topic::new(random.fork()),
            up: link::Topic::new(random.fork()),
            controller: Controller::default(),
            wheels: Wheels { base, speeds: (speed, pace * speed), speed: 0.0, turn_rate: 0.0 },
            limits: Limits::for_plans(base, speed),
            error: Point::zeros(),
            is_obstructed: false,
            said: Value::Null,
            sent: [0.0; 2],
            count: 0,
        })
    }

    /// Moves the master control and the vehicle through one step. The vehicle has this `index` among the `faults`.
    pub fn step(
        &mut self,
        now: f64,
        body: &mut Body,
        condition: &Condition,
        (index, faults): (usize, &Faults),
    ) {
        let strikes = |fault| faults.strikes(fault, index, now);
        let is_cut_off = strikes(FaultKind::BrokerRestart) || strikes(FaultKind::AgvRestart);
        let [down, up] = [Quality::of, Quality::of_uplink]
            .map(|it| if is_cut_off { Quality::Cut } else { it(index, now, faults) });
        self.run_master(now, strikes(FaultKind::MasterRestart), down);

        let fatal = strikes(FaultKind::AgvError).then_some("motorFault");
        let is_ready = condition.by_hand.is_none() && fatal.is_none() && !condition.is_blind;
        while let Some((topic, text)) = self.down.receive_any(now) {
            let message = serde_json::from_str(&text).unwrap_or_default();
            match topic {
                Topic::Order => {
                    self.controller.take_order(&message, body.pose.position + self.error, is_ready)
                }
                _ => self.controller.take_actions(&message),
            }
        }
        let must_stand =
            !is_ready || condition.is_stopped || self.is_obstructed || strikes(FaultKind::AgvRestart);
        self.drive(body, condition, must_stand);
        if strikes(FaultKind::AgvRestart) && self.wheels.speed == 0.0 {
            (self.controller, self.count, self.said) = (Controller::default(), 0, Value::Null);
        }
        self.report(now + STEP, body, (condition, fatal), up);
    }

    fn run_master(&mut self, now: f64, is_down: bool, quality: Quality) {
        if is_down {
            (self.master, self.release.1) = (None, true);
            while self.up.receive_any(now).is_some() {}
            return;
        }
        let master = self.master.get_or_insert_with(|| MasterControl::new(self.address.clone(), now));
        while let Some((topic, text)) = self.up.receive_any(now) {
            if let Err(cause) = master.hear(now, topic, text.as_bytes()) {
                log::error!("a simulated AGV's message was dropped: {cause}");
            }
        }
        if std::mem::take(&mut self.release.1) {
            master.set_release(self.release.0.clone());
        }
        for message in master.poll(now) {
            log::trace!("{:.2} {} {}", now - EPOCH, self.address.topic(message.0), message.1);
            self.down.send_repeating(now, message, quality);
        }
        let status = master.status(now);
        if status != self.told.1 || now >= self.told.0 + STATUS_PERIOD {
            log::trace!("{:.2} {} {status:.2?}", now - EPOCH, self.address.topic(Topic::State));
            self.statuses.send(now, status.clone(), Quality::Good);
            self.told = (now, status);
        }
    }

    /// A joystick has control once the vehicle has stopped and dropped its order.
    fn drive(&mut self, body: &mut Body, condition: &Condition, must_stand: bool) {
        let rolls_by_hand = self.wheels.speed == 0.0
            && self.controller.targets.is_empty()
            && body.motion != Motion::default();
        if let Some(wanted) = condition.by_hand.filter(|_| self.wheels.speed == 0.0) {
            self.controller.drop_order();
            let twist =
                Twist { linear: body.pose.to_body(body.motion.velocity), turn: body.motion.turn_rate };
            let wanted = if condition.is_stopped { Twist::default() } else { wanted };
            let twist =
                self.limits.attainable(if rolls_by_hand { twist } else { Twist::default() }, wanted, STEP);
            body.pose = body.pose.advanced(twist, STEP);
            body.motion = Motion::new(body.pose.to_world(twist.linear), twist.turn);
            return;
        }
        let limit = if must_stand || self.controller.is_cancelling { 0.0 } else { condition.speed_limit };
        // It steers by where it believes that it is.
        body.pose.position += self.error;
        self.wheels.drive(body, &mut self.controller, limit);
        body.pose.position -= self.error;
        if self.controller.is_cancelling && self.wheels.speed == 0.0 {
            self.controller.drop_order();
        }
    }

    fn report(
        &mut self,
        now: f64,
        body: &Body,
        (condition, fatal): (&Condition, Option<&str>),
        quality: Quality,
    ) {
        let Pose { position, heading } = Pose { position: body.pose.position + self.error, ..body.pose };
        let pose = || {
            let theta = stgcs_core::geometry::wrapped(heading);
            json!({"x": position.x, "y": position.y, "theta": theta, "mapId": "map", "positionInitialized": !condition.is_blind})
        };
        let mode = if condition.by_hand.is_some() { "MANUAL" } else { "AUTOMATIC" };
        let is_driving = body.motion != Motion::default();
        let summary =
            json!([mode, is_driving, self.is_obstructed, condition.is_blind, fatal, quality == Quality::Cut]);
        let mut messages = Vec::new();
        if std::mem::take(&mut self.controller.has_news)
            || summary != self.said
            || now >= self.sent[0] + PERIODS.1
        {
            let mut state = self.controller.state(fatal);
            (state["operatingMode"], state["driving"]) = (mode.into(), is_driving.into());
            state["safetyState"] = json!({"eStop": "NONE", "fieldViolation": self.is_obstructed});
            messages.push((Topic::State, state));
            (self.said, self.sent[0]) = (summary, now);
        } else if now >= self.sent[1] + PERIODS.0 - STEP / 2.0 {
            messages.push((Topic::Visualization, json!({})));
            self.sent[1] = now;
        }
        for (topic, mut message) in messages {
            self.count += 1;
            (message["headerId"], message["timestamp"]) =
                (self.count.into(), timestamp(now + condition.skew).into());
            message["agvPosition"] = pose();
            self.up.send_repeating(now - STEP, (topic, message.to_string()), quality);
        }
    }
}

impl Simulation {
    /// Notes which AGVs have something in their protective fields.
    pub(super) fn watch_fields(&mut self) {
        if !self.robots.iter().any(|it| it.config.is_agv) {
            return;
        }
        let now = self.now;
        self.robots.iter_mut().filter(|it| it.is_driven_by_hand()).for_each(|it| it.last_by_hand = now);
        let by_hand = self
            .robots
            .iter()
            .filter(|it| now < it.last_by_hand + LEFT_ABOUT)
            .map(|it| (it.position(), it.config.radius));
        let seen: Vec<_> =
            self.people.present.iter().map(|it| (it.position, people::RADIUS)).chain(by_hand).collect();
        for robot in &mut self.robots {
            let (here, braking, radius) = (robot.position(), robot.emergency_braking(), robot.config.radius);
            let Driver::Agv(agv) = &mut robot.driver else { continue };
            let way = Wheels::course(Pose { position: here + agv.error, heading: 0.0 }, &agv.controller)
                .unwrap_or_default();
            let reach = agv.wheels.speed * (FIELD.0 + agv.wheels.speed / (2.0 * braking)) + FIELD.1;
            agv.is_obstructed = seen.iter().any(|&(centre, size)| {
                way.dot(&(centre - here)) > 0.0
                    && (nearest_on_segment(here, here + way * reach, centre) - centre).norm() < radius + size
            });
        }
    }
}
