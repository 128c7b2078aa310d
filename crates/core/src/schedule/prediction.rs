//! An obstacle of a schedule.

use std::ops::Range;
use std::sync::Arc;

use super::claim::{Claim, Reservation};
use super::{ClaimKind, Spacing, Vehicle};
use crate::coordination::place;
use crate::geometry::{Bounds, Mover, Point, Shape, Trajectory, Waypoint, tolerance};
use crate::problem::Obstacle;

/// A guess from a velocity is trusted in full for this many seconds after a plan can take effect...
const SURE: f64 = 1.5;
/// ...and then less, in so many steps of so many seconds, until it no longer counts.
const FADING: (u32, f64) = (2, 0.75);
/// An obstacle that has spoilt a plan is inflated in the next, since a prediction is least sure at its far end.
/// It is foreseen for this many seconds more...
const FURTHER: f64 = 2.0;
/// ...and from this many seconds on, it gets [`WIDER`] times the obstacle margin.
const FAR: f64 = 1.5;
const WIDER: f64 = 3.0;
/// A robot that is to stay out of an obstacle's way takes it to walk on for this many seconds after its prediction ends...
const WALKING_ON: f64 = 30.0;
/// ...and to veer by up to this many metres for each that it walks. Its disc grows by that, in so many steps.
const VEERING: f64 = 0.1;
const LINE_PARTS: u32 = 12;
/// An obstacle that is faster than this, in m/s, is passing by. A tracker's noise is less.
const PASSING: f64 = 0.2;

/// How far ahead a guess is trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trust {
    /// In full while it is [`SURE`], and then [less and less](FADING).
    Fading,
    /// Only while it is sure. In a crowd, some guess closes every way sooner or later.
    Brief,
}

/// An obstacle that a tracker has reported, or that a scenario gives.
#[derive(Clone, Debug, PartialEq)]
pub struct Prediction {
    /// Its disc and its track.
    pub obstacle: Obstacle,
    /// Whether a tracker only remembers it, and will do so until somebody sees that it has gone.
    pub is_remembered: bool,
    /// The velocity with which its track was extended.
    drift: Point,
    swept: Bounds,
}

impl Prediction {
    /// An obstacle whose track ends at the velocity `drift`.
    pub fn new(obstacle: Obstacle, drift: Point) -> Self {
        Self { swept: obstacle.track.bounds().grown(obstacle.radius), obstacle, drift, is_remembered: false }
    }

    /// What a message calls it. A remembered thing is a chain of discs, whose names mean nothing to a reader.
    pub fn label(&self) -> String {
        if self.is_remembered {
            format!("something that a lidar saw at {}", place(self.obstacle.track.last().position))
        } else {
            self.obstacle.name.clone()
        }
    }

    /// Whether the two take the same room at all times. What stands does so whenever it was seen.
    pub fn is_as(&self, other: &Self) -> bool {
        let (own, theirs) = (&self.obstacle, &other.obstacle);
        let stands = |it: &Obstacle| it.track.waypoints().len() == 1;
        (own.radius, &own.present) == (theirs.radius, &theirs.present)
            && (own.track == theirs.track || (stands(own) && stands(theirs) && self.swept == other.swept))
    }

    /// Whether it moves, and where it will go is a guess from its velocity.
    pub fn is_guessed(&self) -> bool {
        self.drift != Point::zeros() && self.obstacle.present.end.is_finite()
    }

    /// When its own waypoints end, and the guess begins. It is infinite if nothing is guessed.
    pub(crate) fn known_until(&self) -> f64 {
        let last_told = self.obstacle.track.waypoints().iter().rev().nth(1);
        last_told.filter(|_| self.is_guessed()).map_or(f64::INFINITY, |it| it.time)
    }

    /// The radius that is trusted at each time, for a plan that takes effect at `from`. Its own waypoints are trusted in
    /// full. The guess beyond them is trusted less, the further ahead it is.
    fn trusted(&self, from: f64, trust: Trust) -> impl Iterator<Item = (f64, Range<f64>)> + use<> {
        let Obstacle { radius, present, .. } = &self.obstacle;
        let sure = self.known_until().max(from) + SURE;
        let (radius, Range { start, end }) = (*radius, present.clone());
        let fading = (0..if trust == Trust::Fading { FADING.0 } else { 0 }).map(move |step| {
            let begins = sure + FADING.1 * f64::from(step);
            (radius * (1.0 - f64::from(step + 1) / f64::from(FADING.0)), begins..end.min(begins + FADING.1))
        });
        [(radius, start..end.min(sure))].into_iter().chain(fading).filter(|(_, during)| !during.is_empty())
    }

    /// When what is [trusted](Self::trusted) of it first meets a robot, from `from` on.
    pub(crate) fn surely_meets(
        &self,
        robot: Mover,
        (from, trust): (f64, Trust),
        spacing: &Spacing,
    ) -> Option<f64> {
        self.trusted(from, trust).find_map(|(own, during)| match during.start <= from {
            true => self.meets(robot, from..during.end, spacing),
            false => robot.first_nearer(&self.mover(), robot.shape.radius + own - spacing.tolerance, during),
        })
    }

    /// What it reserves against plans that take effect at `from`, by [`Trust`]: the least that they must keep clear of,
    /// and what they do where they can, which has this `margin`.
    pub(crate) fn claims(&self, from: f64, margin: f64) -> [[Arc<Claim>; 2]; 2] {
        if !self.is_guessed() {
            let claims = [0.0, margin].map(|margin| self.claim(margin, None));
            return [claims.clone(), claims];
        }
        let track = Arc::new(self.obstacle.track.clone());
        let claim = |trust, margin: f64| {
            let part = |(radius, present): (f64, _)| {
                Reservation::disc(ClaimKind::Obstacle, Arc::clone(&track), radius + margin, present)
            };
            Claim::new(&self.obstacle.name, self.trusted(from, trust).map(part).collect())
        };
        [
            [claim(Trust::Fading, 0.0), self.claim(margin, None)],
            [claim(Trust::Brief, 0.0), claim(Trust::Fading, margin)],
        ]
    }

    /// Its track if it [walks on](WALKING_ON) at its last velocity, unless more than that is known of where it goes.
    pub(crate) fn line(&self) -> Option<Trajectory> {
        let Obstacle { track, present, .. } = &self.obstacle;
        let beyond = Waypoint::new(present.end + WALKING_ON, track.last().position + self.drift * WALKING_ON);
        self.is_guessed().then(|| track.followed_by(&Trajectory::through(track.last(), [beyond])))
    }

    /// Its [claim](Self::claim), and all that it may sweep along its [line](Self::line).
    pub(crate) fn claim_with_line(&self, margin: f64, inflated_from: Option<f64>) -> Option<Arc<Claim>> {
        let (track, step) = (Arc::new(self.line()?), WALKING_ON / f64::from(LINE_PARTS));
        let Obstacle { name, radius, present, .. } = &self.obstacle;
        let part = |place: u32| {
            let beyond = step * f64::from(place);
            Reservation {
                kind: ClaimKind::Inflation,
                footprint: None,
                track: Arc::clone(&track),
                radius: radius + margin + VEERING * self.drift.norm() * (beyond + step / 2.0),
                present: present.end + beyond..present.end + beyond + step,
            }
        };
        let parts =
            (0..LINE_PARTS).map(part).chain(self.claim(margin, inflated_from).parts.clone()).collect();
        Some(Claim::new(name, parts))
    }

    /// Whether it ever comes into the box.
    pub fn reaches(&self, bounds: &Bounds) -> bool {
        self.swept.meets(bounds)
    }

    /// The obstacle on its track.
    pub fn mover(&self) -> Mover<'_> {
        Shape::disc(self.obstacle.radius).on(&self.obstacle.track)
    }

    /// When it first meets a robot, as [`Spacing::contact`] has it.
    pub fn meets(&self, robot: Mover, during: Range<f64>, spacing: &Spacing) -> Option<f64> {
        spacing.contact(
            robot,
            self.mover(),
            during.start..during.end.min(self.obstacle.present.end),
            spacing.parting,
        )
    }

    /// Whether a base that stands on its `trajectory` at `time` must not set off `towards` a place. An obstacle that is
    /// passing through its disc will be gone sooner.
    pub(super) fn keeps_standing(
        &self,
        vehicle: &Vehicle,
        trajectory: &Trajectory,
        time: f64,
        towards: Point,
    ) -> bool {
        let is_passing = self.obstacle.track.velocity(time).norm() > PASSING;
        (is_passing && self.touches(vehicle.shape().grown(-tolerance::SPLICE).on(trajectory), time))
            || self.is_brushed(vehicle, trajectory, time, towards)
    }

    /// Whether it all but touches such a base, and a move `towards` a place might press on it. The move must lead
    /// away from it wherever in its margin the base really is.
    pub(crate) fn is_brushed(
        &self,
        vehicle: &Vehicle,
        trajectory: &Trajectory,
        time: f64,
        towards: Point,
    ) -> bool {
        let (margin, start) = (vehicle.margin(), trajectory.position(time));
        let way = towards - start;
        vehicle.base.is_some()
            && self.touches(vehicle.body().grown(margin / 2.0).on(trajectory), time)
            && ((way == Point::zeros() && vehicle.footprint.is_some())
                || (start - self.obstacle.track.position(time)).dot(&way) < margin * way.norm())
    }

    /// Whether it overlaps a robot at that time.
    fn touches(&self, robot: Mover, time: f64) -> bool {
        self.obstacle.present.contains(&time)
            && self.mover().separation(&robot, time) < robot.shape.radius + self.obstacle.radius
    }

    /// What it reserves with this `margin`. With `inflated_from`, the time at which plans begin, it is inflated.
    pub(crate) fn claim(&self, margin: f64, inflated_from: Option<f64>) -> Arc<Claim> {
        let Obstacle { name, radius, track, present } = self.obstacle.clone();
        let mut parts = Vec::new();
        if let Some(from) = inflated_from.filter(|&from| (from..f64::INFINITY).contains(&present.end)) {
            let beyond = Waypoint::new(present.end + FURTHER, track.last().position + self.drift * FURTHER);
            parts.push(Reservation {
                kind: ClaimKind::Inflation,
                footprint: None,
                track: Arc::new(track.followed_by(&Trajectory::through(track.last(), [beyond]))),
                radius: radius + WIDER * margin,
                present: present.end.min(from + FAR)..beyond.time,
            });
        }
        parts.push(Reservation::disc(ClaimKind::Obstacle, Arc::new(track), radius + margin, present));
        Claim::new(&name, parts)
    }
}
