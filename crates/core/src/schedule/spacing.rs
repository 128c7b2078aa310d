//! The room and the time that plans leave between bodies.

use std::ops::Range;

use super::Vehicle;
use crate::geometry::Mover;
use crate::geometry::tolerance::{CONFLICT, SPLICE};

/// The [lead](Spacing::lead) is so many headways, and so many seconds.
const LEAD_HEADWAYS: f64 = 1.0;
const LEAD: f64 = 1.0;

/// How long bodies that are already too near have to get apart, in seconds, once they can set off.
const PARTING: f64 = 2.0;
/// A reservation table holds the headway as copies of a trajectory, earlier and later. The notches between their discs are no
/// deeper than this share of two robots' margins, if [`MOST_COPIES`] each way are enough for that.
const NOTCH: f64 = 0.35;
const MOST_COPIES: f64 = 4.0;
/// The room and the time that plans leave between bodies.
#[derive(Clone, Debug, PartialEq)]
pub struct Spacing {
    /// The seconds between two robots' uses of one place.
    pub headway: f64,
    /// The room that new routes leave to obstacles where they can.
    pub obstacle_margin: f64,
    /// How long a parked robot is given to turn before it leaves.
    pub start_delay: f64,
    /// How long bodies that are already too near have to get apart.
    pub parting: f64,
    /// Discs that overlap by less than this only touch.
    pub(crate) tolerance: f64,
    /// The delays at which each trajectory is reserved again. All robots have the same, so that one which keeps
    /// its headway to another is kept the same by it.
    pub(super) delays: Vec<f64>,
}

impl Spacing {
    /// A scenario's, in which bodies may touch and no more.
    pub(crate) const NONE: Self = Self {
        headway: 0.0,
        obstacle_margin: 0.0,
        start_delay: 0.0,
        parting: 0.0,
        tolerance: CONFLICT,
        delays: Vec::new(),
    };

    /// The spacing of a live fleet of these vehicles.
    pub fn new(vehicles: &[Vehicle], headway: f64, obstacle_margin: f64, start_delay: f64) -> Self {
        let copies = |it: &Vehicle| {
            let apart = chord(2.0 * it.radius, NOTCH * 2.0 * (it.radius - it.body_radius));
            (headway * it.velocity.top_speed() / apart.max(SPLICE)).ceil().min(MOST_COPIES)
        };
        let copies = vehicles.iter().map(copies).fold(0.0, f64::max);
        let delays = (1..=copies as u32).map(|copy| headway * f64::from(copy) / copies);
        Self {
            headway,
            obstacle_margin,
            start_delay,
            parting: PARTING + vehicles.iter().map(Vehicle::time_to_set_off).fold(0.0, f64::max),
            tolerance: SPLICE,
            delays: delays.flat_map(|delay| [delay, -delay]).collect(),
        }
    }

    /// The same for robots that keep no time between them, and set off at once.
    pub(crate) fn without_delays(&self) -> Self {
        Self { headway: 0.0, start_delay: 0.0, delays: Vec::new(), ..*self }
    }

    /// When two bodies first overlap. Two that begin so are let off for `parting` seconds, as long as they come no
    /// nearer still.
    pub fn contact(&self, a: Mover, b: Mover, during: Range<f64>, parting: f64) -> Option<f64> {
        if during.is_empty() {
            return None;
        }
        let (distance, gap) = (a.shape.radius + b.shape.radius, a.separation(&b, during.start));
        if gap >= distance - self.tolerance {
            return a.first_nearer(&b, distance.min(gap) - self.tolerance, during);
        }
        let parted = during.end.min(during.start + parting);
        a.first_nearer(&b, gap - self.tolerance, during.start..parted).or_else(|| {
            a.first_nearer(&b, distance - self.tolerance, parted..during.end).filter(|_| parted < during.end)
        })
    }

    /// For how many seconds before it enters a guarded zone a robot must have been let in. That is the time in which
    /// it could still stop, and a little more for the word to reach it.
    pub fn lead(&self) -> f64 {
        if self.headway > 0.0 { LEAD_HEADWAYS * self.headway + LEAD } else { 0.0 }
    }
}

/// How far apart two discs of this `radius` are if the notch between them is about `depth` deep.
pub(super) fn chord(radius: f64, depth: f64) -> f64 {
    (8.0 * radius * depth).sqrt()
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::geometry::{Point, Trajectory, Waypoint};

    pub fn along_x(points: &[(f64, f64)]) -> Trajectory {
        Trajectory::new(points.iter().map(|&(time, x)| Waypoint::new(time, Point::new(x, 0.0))).collect())
            .unwrap()
    }

    #[test]
    fn bodies_that_overlap_must_part_and_stay_apart() {
        let meets = |points| {
            let disc = crate::geometry::Shape::disc(0.5);
            Spacing::NONE.contact(
                disc.on(&along_x(points)),
                disc.on(&along_x(&[(0.0, 0.0)])),
                0.0..f64::INFINITY,
                2.0,
            )
        };
        assert_eq!(meets(&[(0.0, 0.5), (1.0, 1.5)]), None);
        assert_eq!(meets(&[(0.0, 0.5)]), Some(2.0));
        assert!(meets(&[(0.0, 0.5), (0.5, 0.4), (1.5, 1.5)]).is_some_and(|time| time < 0.01));
        assert!(meets(&[(0.0, 0.5), (1.0, 1.5), (9.0, 0.7)]).is_some_and(|time| time > 5.0));
    }
}
