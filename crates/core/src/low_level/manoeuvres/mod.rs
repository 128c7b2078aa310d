//! How a base drives along straight lines that meet at corners.
//!
//! It rolls round a corner on a [`Fillet`], or stops there and turns on the spot. Between two corners it drives a
//! [`Straight`], on which it also loses any time that it must. Each motion has a closed form, so a search can try out
//! the very trajectory that the robot will drive.

mod course;
mod fillet;
mod lead_in;
mod straight;
#[cfg(test)]
mod tests;

use std::f64::consts::{FRAC_PI_2, PI};

pub(crate) use course::Stage;
use fillet::Fillet;
pub(crate) use lead_in::LeadIn;
use smallvec::SmallVec;
pub(crate) use straight::Straight;

use super::ramp::SAMPLE;
use super::tuning::manoeuvres::{FILLETS, LIMIT_SHARE, SHARPEST_FILLET};
use super::{Drive, Trapezoid, Trip};
use crate::geometry::{Base, Point, Waypoint, bearing, tolerance};

/// No segment is made shorter than so many seconds, so that rounding its times changes no speed much.
const SHORTEST_SEGMENT: f64 = 0.004;

/// A waypoint, and by how much the robot's way has turned since the first pose.
pub(crate) type Pose = (Waypoint, f64);
pub(crate) type Poses = SmallVec<[Pose; 24]>;

/// A straight line from one corner to the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line {
    pub direction: Point,
    pub length: f64,
    pub top_speed: f64,
}

/// A robot that has left one corner behind, and has the `line` to go to the next. It can always stop there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Approach {
    pub from: Waypoint,
    pub speed: f64,
    pub line: Line,
}

/// How a corner is taken. The default is a stop.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Corner {
    /// How far from the corner its fillet begins and ends.
    pub reach: f64,
    pub speed: f64,
}

impl Corner {
    pub fn is_a_stop(&self) -> bool {
        self.speed == 0.0
    }
}

/// The motions of one trip's base.
#[derive(Clone, Copy)]
pub(crate) struct Manoeuvres<'a> {
    trip: &'a Trip,
    drive: Drive,
    /// The heading with which it starts.
    heading: f64,
    /// The limits that the motions use.
    base: Base,
    /// Whether it drives backwards as well as forwards.
    is_two_way: bool,
}

impl<'a> Manoeuvres<'a> {
    /// There are none without a base or its heading, for an outline, or on a site with rules.
    pub fn of(trip: &'a Trip) -> Option<Self> {
        let drive = trip.drive.filter(|_| trip.rules.are_none())?;
        let base = Base { reserve: 1.0 - LIMIT_SHARE, ..drive.base.planned() }.planned();
        let is_two_way =
            base.reverse && base.max_reverse_speed.is_none_or(|it| it >= trip.velocity.top_speed());
        Some(Self { trip, drive, heading: drive.start_heading?, base, is_two_way })
    }

    /// The seconds that it costs to stop at the end of a line, instead of passing it at full speed.
    pub fn stopping_loss(&self) -> f64 {
        self.trip.velocity.top_speed() / (2.0 * self.base.max_acceleration)
    }

    /// The line along a `way`, which must have a length.
    #[inline]
    pub fn line(&self, way: Point) -> Line {
        let length = way.norm();
        Line { direction: way / length, length, top_speed: length / self.trip.velocity.travel_time(way) }
    }

    /// The quickest way along an approach to where a corner begins.
    #[inline]
    pub fn up_to(&self, approach: &Approach, corner: Corner) -> Straight {
        let Approach { speed, line, .. } = *approach;
        Straight::new(
            line.length - corner.reach,
            (speed, corner.speed),
            line.top_speed,
            self.base.max_acceleration,
        )
    }

    /// The quickest way from where a corner ends to the end of the `onward` line, with no thought of what comes then.
    #[inline]
    pub fn away_from(&self, corner: Corner, onward: &Line) -> Straight {
        let length = onward.length - corner.reach;
        let exit = self.reached(corner.speed, length).min(onward.top_speed);
        Straight::new(length, (corner.speed, exit), onward.top_speed, self.base.max_acceleration)
    }

    /// The speed after so many metres of speeding up.
    #[inline]
    fn reached(&self, speed: f64, length: f64) -> f64 {
        (speed * speed + 2.0 * self.base.max_acceleration * length).sqrt()
    }

    /// The turn on the spot with which a robot that has stopped gets from one line to the next.
    fn turn(&self, inward: &Line, onward: &Line) -> Trapezoid {
        let angle = inward.angle_to(onward);
        let backs_out = self.is_two_way && angle.abs() > FRAC_PI_2;
        let angle = if backs_out { angle - PI.copysign(angle) } else { angle };
        let is_needed = self.base.is_differential() && angle.abs() > tolerance::LIMIT / 2.0;
        Trapezoid::turn(if is_needed { angle } else { 0.0 }, &self.base)
    }

    /// For how many seconds a turn on the spot may overlap the stop at the end of a line, or the start along it. The robot
    /// has hardly any speed then, and is hardly off its heading, so it strays by a few millimetres at most.
    fn overlap(&self, line: &Line, turn: &Trapezoid) -> f64 {
        // A ramp's segments last half a sample or more, and the turn may go on past one by less than a base may slip.
        let slipping = (2.0 * LIMIT_SHARE * tolerance::SLIP / self.base.max_turn_acceleration).sqrt();
        let most = (SAMPLE / 2.0 + slipping).min(SAMPLE);
        let is_long =
            self.reached(0.0, line.length / 2.0).min(line.top_speed) > SAMPLE * self.base.max_acceleration;
        if is_long { most.min(turn.duration / 2.0) } else { 0.0 }
    }

    /// The seconds for which a robot stands between two lines, to turn.
    pub fn standing(&self, inward: &Line, onward: &Line) -> f64 {
        let turn = self.turn(inward, onward);
        turn.duration - self.overlap(inward, &turn) - self.overlap(onward, &turn)
    }

    /// The quickest way to roll from an approach into the `onward` line, of those that the walls have room for.
    pub fn rolling(&self, approach: &Approach, onward: &Line) -> Option<Corner> {
        let (inward, angle) = (&approach.line, approach.line.angle_to(onward));
        if angle.abs() > SHARPEST_FILLET || inward.length == 0.0 {
            return None;
        }
        let top = inward.top_speed.min(onward.top_speed);
        let corner = |reach: f64, most: f64| {
            let before = inward.length - reach;
            let speed =
                most.min(self.reached(approach.speed, before)).min(self.reached(0.0, onward.length - reach));
            let is_possible = self.reached(speed, before) >= approach.speed - tolerance::PLANE
                && (before == 0.0 || before >= SHORTEST_SEGMENT * approach.speed.max(speed));
            (speed > 0.0 && is_possible).then_some(Corner { reach, speed })
        };
        if angle.abs() < tolerance::TIE {
            return corner(0.0, top);
        }
        let top = top.min(self.trip.velocity.slowest_pace().recip());
        let widest = Fillet::for_speed(angle, top, &self.base);
        let most = widest.reach.min(inward.length).min(onward.length / 2.0);
        let timed = |share: &f64| {
            let fillet = widest.with_reach(most * share);
            let corner = corner(fillet.reach, fillet.top_speed(&self.base).min(top))?;
            let straights =
                self.up_to(approach, corner).duration() + self.away_from(corner, onward).duration();
            Some((straights + fillet.length() / corner.speed, corner, fillet))
        };
        let mut corners: SmallVec<[_; FILLETS.len()]> = FILLETS.iter().filter_map(timed).collect();
        corners.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let has_room = |(_, corner, fillet): &(f64, Corner, Fillet)| {
            let start = approach.from.position + inward.direction * (inward.length - corner.reach);
            let mut poses = Poses::from_elem((Waypoint::new(0.0, start), 0.0), 1);
            fillet.drive(corner.speed, inward.direction, &mut poses);
            let is_free = |pair: &[Pose]| {
                self.trip.space.admits(pair[0].0.position, pair[1].0.position, tolerance::TOUCH)
            };
            // A wall is mostly in the way at the middle, if at all.
            self.trip.space.contains(poses[poses.len() / 2].0.position) && poses.windows(2).all(is_free)
        };
        corners.into_iter().find(has_room).map(|it| it.1)
    }

    /// Drives round a corner that is no stop, on from the last of some poses.
    pub fn roll(&self, corner: Corner, (inward, onward): (&Line, &Line), poses: &mut Poses) {
        if corner.reach > 0.0 {
            let fillet = Fillet::for_speed(inward.angle_to(onward), corner.speed, &self.base);
            fillet.with_reach(corner.reach).drive(corner.speed, inward.direction, poses);
        }
    }
}

impl Line {
    #[inline]
    fn angle_to(&self, other: &Self) -> f64 {
        bearing(Point::new(self.direction.dot(&other.direction), self.direction.perp(&other.direction)))
    }
}
