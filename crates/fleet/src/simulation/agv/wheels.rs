//! How a simulated AGV drives its base: along the straight edges, within the limits of its own base.
//!
//! It takes a slight corner as fast as it could round it within the node's deviation. At a sharp one it stops and turns.

use std::f64::consts::PI;

use stgcs_core::geometry::{Base, Motion, Point, bearing, wrapped};

use super::controller::{Controller, Target};
use crate::control::Pose;
use crate::simulation::{Body, STEP};

/// It is at a node within this many metres, and faces a way within this many radians.
const THERE: (f64, f64) = (1e-6, 0.01);
/// It stops at a corner that is sharper than this, in radians.
const SHARP: f64 = 1.2;

#[derive(Debug)]
pub(super) struct Wheels {
    pub base: Base,
    /// The speed that the fleet has been told, and its real top speed. It takes a limit of the first for none.
    pub speeds: (f64, f64),
    pub speed: f64,
    pub turn_rate: f64,
}

impl Wheels {
    /// The direction to its next node, if it has one to drive to.
    pub fn course(pose: Pose, controller: &Controller) -> Option<Point> {
        (controller.targets.front().filter(|it| it.is_released)?.position - pose.position)
            .try_normalize(THERE.0)
    }

    /// Drives for one step, at no more than `limit` if it can brake that hard.
    pub fn drive(&mut self, body: &mut Body, controller: &mut Controller, limit: f64) {
        let (before, planned) = (body.pose, self.base.planned());
        let facing = self.wanted_heading(before, controller).filter(|_| self.speed == 0.0 && limit > 0.0);
        let error = facing.map_or(0.0, |it| wrapped(it - before.heading));
        if error.abs() > THERE.1 {
            let most = (2.0 * planned.max_turn_acceleration * error.abs()).sqrt().min(planned.max_turn_rate);
            let rate = (self.turn_rate.abs() + planned.max_turn_acceleration * STEP)
                .min(most)
                .min(error.abs() / STEP);
            self.turn_rate = rate * error.signum();
            body.pose.heading += self.turn_rate * STEP;
        } else {
            let wanted = self
                .allowed_speed(before, controller)
                .min(limit)
                .min(self.speed + planned.max_acceleration * STEP);
            (self.speed, self.turn_rate) =
                (wanted.max(self.speed - self.base.deceleration() * STEP).max(0.0), 0.0);
            self.roll(&mut body.pose, controller);
        }
        body.motion = Motion::new((body.pose.position - before.position) / STEP, self.turn_rate);
    }

    /// The heading that it needs to go on: that of its next node if it is there, and otherwise that of the way there.
    fn wanted_heading(&self, pose: Pose, controller: &Controller) -> Option<f64> {
        let target = controller.targets.front().filter(|it| it.is_released)?;
        match Self::course(pose, controller) {
            Some(way) => self.base.is_differential().then(|| heading_along(way, target)),
            None => target.heading,
        }
    }

    fn limit_on(&self, target: &Target) -> f64 {
        if target.max_speed < self.speeds.0 - 1e-6 {
            target.max_speed.min(self.speeds.1)
        } else {
            self.speeds.1
        }
    }

    /// The greatest speed from which it can slow down for every corner and limit, and stop at the end of its base.
    fn allowed_speed(&self, pose: Pose, controller: &Controller) -> f64 {
        let base: Vec<&Target> = controller.targets.iter().take_while(|it| it.is_released).collect();
        let braking = self.base.planned().max_acceleration;
        let (mut from, mut distance) = (pose.position, 0.0);
        let mut allowed = base.first().map_or(0.0, |it| self.limit_on(it));
        for (place, target) in base.iter().enumerate() {
            let way = target.position - std::mem::replace(&mut from, target.position);
            distance += way.norm();
            let passing = base
                .get(place + 1)
                .map_or(0.0, |next| self.cornering(way, target, next).min(self.limit_on(next)));
            let lost = braking * STEP / 2.0;
            allowed = allowed.min(((passing + lost).powi(2) + 2.0 * braking * distance).sqrt() - lost);
        }
        allowed
    }

    /// The speed at which it may pass a node that it comes to this `way`.
    fn cornering(&self, way: Point, target: &Target, next: &Target) -> f64 {
        let angle = way.angle(&(next.position - target.position));
        if angle > SHARP || target.heading.is_some() || target.is_backwards != next.is_backwards {
            return 0.0;
        }
        let (base, radius) = (self.base.planned(), target.deviation / ((angle / 2.0).cos().recip() - 1.0));
        (base.max_acceleration * radius).sqrt().min(if base.is_differential() {
            base.max_turn_rate * radius
        } else {
            f64::INFINITY
        })
    }

    /// Moves on at its speed, through as many nodes as that takes it.
    fn roll(&mut self, pose: &mut Pose, controller: &mut Controller) {
        let mut left = self.speed * STEP;
        while let Some(target) = controller.targets.front().filter(|it| it.is_released) {
            let way = target.position - pose.position;
            if way.norm() > THERE.0 && left > 0.0 && self.base.is_differential() {
                pose.heading += wrapped(heading_along(way, target) - pose.heading);
            }
            if way.norm() > left + THERE.0 {
                pose.position += way.cap_magnitude(left);
                return;
            }
            (pose.position, left) = (target.position, left - way.norm());
            let next = controller.targets.get(1).filter(|it| it.is_released);
            if next.is_none_or(|next| self.cornering(way, target, next) == 0.0) {
                (self.speed, left) = (0.0, 0.0);
            }
            if target.heading.is_some_and(|it| wrapped(it - pose.heading).abs() > THERE.1) {
                return;
            }
            controller.pass();
        }
        self.speed = 0.0;
    }
}

fn heading_along(way: Point, target: &Target) -> f64 {
    bearing(way) + if target.is_backwards { PI } else { 0.0 }
}
