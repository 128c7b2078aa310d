//! A scan in the map's frame, which can say whether it saw through a place.

use std::f64::consts::TAU;

use stgcs_core::geometry::{Point, bearing};

use crate::control::Pose;
use crate::perception::{Beam, Mount, Reading, Scan};

/// Nothing is looked at beyond this many metres, where a small error of heading moves it too far.
const FARTHEST: f64 = 10.0;
/// The thinnest thing that is expected, in metres. Beams that are further apart than this may have missed it.
const THINNEST: f64 = 0.08;
/// Some scanners give zero or NaN for open space. Within the first of these, in metres, lost beams from one that never
/// gives infinity count for the second, as a share of beams that passed.
const LOST: (f64, f64) = (2.5, 0.02);

/// A beam has passed a place if it ends this share of the [error](error_at) beyond it. Nothing that is nearer to a wall
/// becomes an obstacle, since it could never be seen to have gone.
pub(super) const PASSED: f64 = 0.7;

/// How far a return at this range may be from the surface that gave it, in metres. Most of that is the localisation's
/// error.
pub(super) fn error_at(range: f64) -> f64 {
    0.1 + 0.015 * range
}

/// One scan's beams.
#[derive(Debug)]
pub(super) struct View {
    pub beams: Vec<Beam>,
    /// When the middle beam was taken, and from where.
    pub time: f64,
    pub origin: Point,
    /// The angle from one beam to the next.
    pub step: f64,
    /// How far it looks.
    pub reach: f64,
    nearest: f64,
    first_bearing: f64,
    has_clear_beams: bool,
}

impl View {
    /// None for a scan that shows nothing.
    pub fn new(scan: &Scan, mount: &Mount, poses: [Pose; 2]) -> Option<Self> {
        let beams: Vec<Beam> = scan.beams(mount, poses).collect();
        let (first, second) = (beams.first()?.direction, beams.get(1)?.direction);
        let step = first.perp(&second).atan2(first.dot(&second));
        (step.is_normal() && !scan.is_blind()).then(|| Self {
            time: (scan.stamp + scan.end()) / 2.0,
            origin: beams[beams.len() / 2].origin,
            step,
            reach: scan.range_max.min(FARTHEST),
            nearest: scan.range_min,
            first_bearing: bearing(first),
            has_clear_beams: beams.iter().any(|it| it.reading == Reading::Clear),
            beams,
        })
    }

    /// Whether a place is near enough for the scan to say anything of it.
    pub fn reaches(&self, place: Point, slack: f64) -> bool {
        (place - self.origin).norm_squared() < (self.reach + slack).powi(2)
    }

    /// How well the scan shows that a place is empty, from 0 to 1. It is 0 if any beam near the place ended there or
    /// before it.
    pub fn emptiness(&self, place: Point) -> f64 {
        let (count, step) = (self.beams.len(), self.step.abs());
        let beam_towards = |from: Point| {
            ((bearing(place - from) - self.first_bearing) * self.step.signum()).rem_euclid(TAU) / step
        };
        let origin = self.beams[(beam_towards(self.origin) as usize).min(count - 1)].origin;
        let range = (place - origin).norm();

        let (beyond, beside) = (range + PASSED * error_at(range), 0.5 * error_at(range));
        if range <= self.nearest.max(beside) || beyond >= self.reach {
            return 0.0;
        }
        let (middle, spread) = (beam_towards(origin), (beside / range / step).min(count as f64));
        let is_full_circle = (count + 2) as f64 * step >= TAU;
        let (mut passed, mut lost) = (0, 0);
        for index in (middle - spread).floor() as i64..=(middle + spread).ceil() as i64 {
            let index = if is_full_circle { index.rem_euclid(count as i64) } else { index };
            match usize::try_from(index).ok().and_then(|it| self.beams.get(it)).map(|it| it.reading) {
                None => return 0.0,
                Some(Reading::Hit(range)) if range < beyond => return 0.0,
                Some(Reading::Lost) => lost += 1,
                Some(Reading::Hit(_) | Reading::Clear) => passed += 1,
            }
        }
        if passed > lost {
            (THINNEST / (range * step)).min(1.0)
        } else if !self.has_clear_beams && range < LOST.0 {
            LOST.1
        } else {
            0.0
        }
    }

    /// Whether beams passed through a place, and not only were lost there.
    pub fn sees_through(&self, place: Point) -> bool {
        self.emptiness(place) > LOST.1
    }
}
