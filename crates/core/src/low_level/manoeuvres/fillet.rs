//! The curve that takes the place of a corner.
//!
//! It is driven at one speed. Its curvature rises steadily over the first quarter of its length and falls over the last,
//! so it is a circular arc between two clothoids.

use super::Poses;
use crate::geometry::{Base, Point, Waypoint, unit};
use crate::low_level::ramp::SAMPLE;

/// The share of the length over which the curvature rises.
const EASING: f64 = 0.25;
/// The greatest curvature, as a multiple of the mean.
const PEAK: f64 = 1.0 / (1.0 - EASING);
/// The directions of its chords have a standard deviation of at least this share of its angle.
const SPREAD: f64 = 0.31;
/// With many chords it is more, which makes it up to this many times as long.
const LONGER: f64 = 1.1;

/// A fillet that turns through `angle`, and begins and ends `reach` metres from its corner.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fillet {
    pub angle: f64,
    pub reach: f64,
    /// Its least length for each metre of reach.
    stretch: f64,
}

impl Fillet {
    /// The smallest that a base can take at a `speed`.
    pub fn for_speed(angle: f64, speed: f64, base: &Base) -> Self {
        let stretch = 2.0 * (angle / 2.0).cos() / (SPREAD * angle).cos();
        let by_grip = PEAK * angle.abs() * speed / base.max_acceleration;
        Self { angle, reach: speed * by_grip.max(least_duration(angle, base)) / stretch, stretch }
    }

    pub fn with_reach(self, reach: f64) -> Self {
        Self { reach, ..self }
    }

    pub fn length(&self) -> f64 {
        self.reach * self.stretch
    }

    /// The greatest speed at which a base can take it.
    pub fn top_speed(&self, base: &Base) -> f64 {
        let by_grip = (base.max_acceleration * self.length() / (PEAK * self.angle.abs())).sqrt();
        by_grip.min(self.length() / least_duration(self.angle, base))
    }

    /// Drives it at a `speed`, on from the last of some poses, where the robot goes in this `direction`. It has an even
    /// number of segments, so one pose is at its middle.
    pub fn drive(&self, speed: f64, direction: Point, poses: &mut Poses) {
        let (first, (start, heading)) = (poses.len(), poses[poses.len() - 1]);
        let chords = 2.0 * (LONGER * self.length() / speed / (2.0 * SAMPLE)).ceil();
        let (mut offset, mut turned) = (Point::zeros(), 0.0);
        for chord in 1..=chords as u32 {
            let before = std::mem::replace(&mut turned, self.angle * share_turned(f64::from(chord) / chords));
            let way = unit((before + turned) / 2.0);
            offset += direction * way.x + Point::new(-direction.y, direction.x) * way.y;
            poses.push((Waypoint::new(f64::from(chord), offset), heading + turned));
        }
        // So far each chord is 1 long. The curve is symmetrical, so one scale puts its end on the line out of the corner.
        let scale = 2.0 * self.reach * (self.angle / 2.0).cos() / offset.norm();
        for (it, _) in &mut poses[first..] {
            *it = Waypoint::new(start.time + it.time * scale / speed, start.position + it.position * scale);
        }
    }
}

/// The least time in which a base can go round a fillet of any size.
fn least_duration(angle: f64, base: &Base) -> f64 {
    let swing = if base.is_differential() { PEAK * angle.abs() } else { 0.0 };
    (swing / base.max_turn_rate).max((swing / (EASING * base.max_turn_acceleration)).sqrt()).max(SAMPLE / 2.0)
}

/// The share of the angle that lies in the first `share` of the length.
fn share_turned(share: f64) -> f64 {
    match share {
        _ if share > 0.5 => 1.0 - share_turned(1.0 - share),
        _ if share < EASING => PEAK * share * share / (2.0 * EASING),
        _ => PEAK * (share - EASING / 2.0),
    }
}
