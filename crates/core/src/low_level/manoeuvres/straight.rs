//! A straight stretch between two speeds.

use super::{Pose, Poses, SHORTEST_SEGMENT};
use crate::geometry::{Point, Waypoint, tolerance};
use crate::low_level::ramp::{SAMPLE, samples};

/// The robot speeds up from `entry` to `peak`, cruises, slows to `dip`, waits if that is 0, and speeds up to `exit`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Straight {
    length: f64,
    top_speed: f64,
    acceleration: f64,
    entry: f64,
    peak: f64,
    dip: f64,
    exit: f64,
    wait: f64,
}

impl Straight {
    /// The quickest, which has no dip. It must be long enough for the change of speed.
    pub fn new(length: f64, (entry, exit): (f64, f64), top_speed: f64, acceleration: f64) -> Self {
        Self { length, top_speed, acceleration, entry, peak: exit, dip: exit, exit, wait: 0.0 }
            .dipping_to(exit)
    }

    /// The peak's speed squared less the dip's, if there is no cruise.
    fn room(&self) -> f64 {
        (self.acceleration * self.length + (self.entry.powi(2) - self.exit.powi(2)) / 2.0).max(0.0)
    }

    fn dipping_to(self, dip: f64) -> Self {
        Self { dip, peak: (self.room() + dip * dip).sqrt().min(self.top_speed), ..self }
    }

    /// The same stretch, ending so many `seconds` later. There is none if it is too short to slow down that much,
    /// or if a robot that stands would only creep forwards before it waits.
    pub fn delayed(self, seconds: f64) -> Option<Self> {
        if seconds <= tolerance::PLANE {
            return Some(self);
        }
        let (Self { entry, exit, top_speed: top, acceleration, .. }, duration) =
            (self, self.duration() + seconds);
        let lost = 2.0 * acceleration * (top * duration - self.length);
        let after_cruise =
            top - ((lost - (top - entry).powi(2) + (top - exit).powi(2)) / 2.0).max(0.0).sqrt();
        let fall = (acceleration * duration + entry - exit) / 2.0;
        let cruises = self.room() + after_cruise.max(0.0).powi(2) >= top * top;
        let dip = if cruises { after_cruise } else { (self.room() / fall - fall) / 2.0 };
        let slowed = self.dipping_to(dip.max(0.0).min(exit));
        let wait = if slowed.dip > 0.0 { 0.0 } else { (duration - slowed.duration()).max(0.0) };
        let only_creeps = entry == 0.0 && (tolerance::TIE..SAMPLE * acceleration).contains(&slowed.peak);
        (slowed.peak >= entry - tolerance::PLANE && !only_creeps).then_some(Self { wait, ..slowed })
    }

    /// The first speed, the last speed and the duration of each phase.
    #[inline]
    fn phases(&self) -> [(f64, f64, f64); 5] {
        let Self { entry, peak, dip, exit, acceleration, .. } = *self;
        let ramp = |from: f64, to: f64| (from, to, (to - from).abs() / acceleration);
        let ramps = (2.0 * (peak * peak - dip * dip) - entry * entry + exit * exit) / (2.0 * acceleration);
        let cruise = if peak > 0.0 { ((self.length - ramps) / peak).max(0.0) } else { 0.0 };
        [ramp(entry, peak), (peak, peak, cruise), ramp(peak, dip), (0.0, 0.0, self.wait), ramp(dip, exit)]
    }

    #[inline]
    pub fn duration(&self) -> f64 {
        self.phases().iter().map(|phase| phase.2).sum()
    }

    /// For how many seconds its segments are those of a robot that speeds up and then keeps its top speed.
    pub fn at_full_throttle(&self) -> f64 {
        let [(.., ramp), (.., cruise), (.., braking), ..] = self.phases();
        let is_kept = |seconds: f64| seconds == 0.0 || seconds >= 2.0 * SHORTEST_SEGMENT;
        let has_both =
            self.peak == self.top_speed && cruise > 0.0 && [ramp, cruise, braking].map(is_kept) == [true; 3];
        if has_both { ramp + cruise } else { 0.0 }
    }

    /// Drives it in a `direction`, on from the last of some poses.
    pub fn drive(&self, direction: Point, poses: &mut Poses) {
        let (first, (start, heading)) = (poses.len(), poses[poses.len() - 1]);
        let pose = |time: f64, distance: f64| -> Pose {
            (Waypoint::new(start.time + time, start.position + direction * distance), heading)
        };
        let (duration, mut began, mut behind) = (self.duration(), 0.0, 0.0);
        for (from, to, seconds) in self.phases() {
            let mut add = |time: f64| {
                let next = pose(began + time, behind + time * (from + (to - from) * time / (2.0 * seconds)));
                if (next.0.time - poses[poses.len() - 1].0.time).min(duration - began - time)
                    >= SHORTEST_SEGMENT
                {
                    poses.push(next);
                }
            };
            if from != to {
                samples(seconds).for_each(add);
            } else if seconds > 0.0 {
                add(seconds);
            }
            (began, behind) = (began + seconds, behind + seconds * (from + to) / 2.0);
        }
        if poses.len() > first || duration > tolerance::PLANE {
            poses.push(pose(duration, self.length));
        }
    }
}
