//! A robot's size and limits, and the motions that need no search: stops and straight moves.

use std::f64::consts::PI;

use crate::geometry::{
    Base, Footprint, Motion, Point, Shape, Trajectory, VelocityBounds, Waypoint, bearing, beyond_limits,
    tolerance, unit, unwrapped,
};
use crate::low_level::{Rules, Trapezoid, brake, brake_hard};
use crate::problem::Site;

/// A straight move speeds up for at least this many seconds, so that rounding its times changes no speed much.
const SHORTEST_RAMP: f64 = 0.1;

/// One robot, as plans see it.
#[derive(Clone, Debug, PartialEq)]
pub struct Vehicle {
    /// Its name, for messages.
    pub name: String,
    /// The radius of the robot itself.
    pub body_radius: f64,
    /// The same with its tracking margin: the disc that plans keep free.
    pub radius: f64,
    /// Its outline, if it is no disc. The radii are then those of the discs that cover it.
    pub footprint: Option<Footprint>,
    /// How fast it may go.
    pub velocity: VelocityBounds,
    /// What its base can do, if its trajectories are to be drivable.
    pub base: Option<Base>,
}

impl Vehicle {
    /// The room that plans keep free for it.
    #[inline]
    pub fn shape(&self) -> Shape<'_> {
        Shape { radius: self.radius, footprint: self.footprint.as_ref() }
    }

    /// The same without its tracking margin.
    pub fn body(&self) -> Shape<'_> {
        Shape { radius: self.body_radius, footprint: self.footprint.as_ref() }
    }

    /// Its tracking margin.
    pub fn margin(&self) -> f64 {
        self.radius - self.body_radius
    }

    /// The trajectory up to the first moment from `time` on at which another can take over.
    pub fn until_junction(&self, trajectory: &Trajectory, time: f64) -> Trajectory {
        let kept = trajectory.until(if self.base.is_some() { trajectory.junction(time) } else { time });
        match self.base {
            Some(_) => kept,
            None => Trajectory::through(kept.first(), kept.waypoints()[1..].iter().copied()),
        }
    }

    /// The trajectory up to about `time`, and then a stop along its path that leaves the base its reserve.
    pub fn stop(&self, trajectory: &Trajectory, time: f64) -> Trajectory {
        match &self.base {
            Some(base) => brake(trajectory, trajectory.junction(time), base),
            None => self.until_junction(trajectory, time),
        }
    }

    /// The trajectory up to exactly `time`, and then a stop along its path at the base's full limits.
    pub fn emergency_stop(&self, trajectory: &Trajectory, time: f64) -> Trajectory {
        match self.base {
            Some(base) => brake_hard(trajectory, time, &base),
            None => self.until_junction(trajectory, time),
        }
    }

    /// A trajectory that ends at rest, followed by a straight move to `place`, if the bounds allow that direction.
    pub fn dash(&self, trajectory: &Trajectory, place: Point) -> Option<Trajectory> {
        let (whole, end) = (self.dash_at_once(trajectory, place)?, trajectory.last().time);
        // The end of a hard stop may need more time than the move's first segment gives it.
        let jerks = |base| {
            beyond_limits(&whole.since(end - tolerance::RAMP), &base, Motion::default()).any(|it| it.0 == end)
        };
        if trajectory.motion_into(end) != Motion::default() && self.base.is_some_and(jerks) {
            return self.dash_at_once(&trajectory.until(end + tolerance::RAMP), place);
        }
        Some(whole)
    }

    /// The same, no faster than the zones on the way allow.
    pub(crate) fn dash_on(&self, site: &Site, trajectory: &Trajectory, place: Point) -> Option<Trajectory> {
        let (margin, top_speed) = (self.margin(), self.velocity.top_speed());
        let rules = Rules { site: site.clone(), margin, top_speed, ..Rules::default() };
        match rules.speed_limit((trajectory.last().position, place), 0.0) {
            limit if limit > 0.0 && limit < top_speed => {
                Self { velocity: self.velocity.with_max_speed(limit).ok()?, ..self.clone() }
                    .dash(trajectory, place)
            }
            _ => self.dash(trajectory, place),
        }
    }

    fn dash_at_once(&self, trajectory: &Trajectory, place: Point) -> Option<Trajectory> {
        let (start, way) = (trajectory.last(), place - trajectory.last().position);
        let cruising = Some(self.velocity.travel_time(way)).filter(|time| time.is_finite())?;
        let Some(base) = self.base.map(|base| base.planned()).filter(|_| way.norm() > tolerance::CHECK)
        else {
            let end = Waypoint::new(
                start.time + self.base.map_or(cruising, |_| cruising.max(SHORTEST_RAMP)),
                place,
            );
            return Some(trajectory.followed_by(&Trajectory::through(start, [end])));
        };
        let before = trajectory.heading(start.time).unwrap_or(bearing(way));
        let backwards = base.reverse && way.dot(&unit(before)) < 0.0;
        let reversing = base.max_reverse_speed.filter(|_| backwards && base.is_differential());
        let cruising = reversing.map_or(cruising, |speed| cruising.max(way.norm() / speed));
        let facing = unwrapped(bearing(if backwards { -way } else { way }), before);
        let angle = if base.is_differential() && (facing - before).abs() > tolerance::SLIP / 2.0 {
            facing - before
        } else {
            0.0
        };
        let turn = Trapezoid::turn(angle, &base);
        let acceleration = (base.max_acceleration / way.norm()).min(SHORTEST_RAMP.powi(-2));
        let turned = Waypoint::new(start.time + turn.duration, start.position);
        let driving = Trapezoid::new(1.0, cruising.recip(), acceleration).driving(turned, place);
        let poses = turn.turning((start, before)).chain(driving.map(|it| (it, None)));
        Some(trajectory.followed_by(&Trajectory::through_poses((start, Some(before)), poses)))
    }

    /// More than the metres that it drives if it is stopped after so many `seconds`. On a curve, braking is much slower
    /// than on a straight.
    pub(super) fn longest_stop(&self, seconds: f64) -> f64 {
        2.0 * self.velocity.top_speed() * (seconds + self.time_to_set_off())
    }

    /// About the longest that its base takes to face any way and come up to speed. With no base it is 0.
    pub fn time_to_set_off(&self) -> f64 {
        self.base.map(|base| base.planned()).map_or(0.0, |base| {
            let turn = if base.is_differential() { Trapezoid::turn(PI, &base).duration } else { 0.0 };
            turn + self.velocity.top_speed() / base.max_acceleration
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{BaseKind, undrivable};
    use crate::problem::Zone;

    fn vehicle(base: Option<Base>) -> Vehicle {
        let velocity = VelocityBounds::speed(1.2).unwrap();
        Vehicle { name: "r".into(), body_radius: 0.3, radius: 0.4, footprint: None, velocity, base }
    }

    #[test]
    fn a_dash_of_any_length_and_direction_is_drivable() {
        let mut rng = fastrand::Rng::with_seed(1);
        for kind in [BaseKind::Differential, BaseKind::Holonomic].repeat(200) {
            let base = Base { reverse: rng.bool(), ..Base::new(kind, 1.0, 1.5, 2.0) };
            let vehicle = vehicle(Some(base));
            let parked =
                Trajectory::resting(1.8e9, Point::zeros()).with_headings(vec![9.0 * rng.f64()]).unwrap();
            let place = unit(9.0 * rng.f64()) * 5.0 * rng.f64().powi(4);
            let dash = vehicle.dash(&parked, place).unwrap();
            assert!((dash.last().position - place).norm() < 1e-9);
            assert_eq!(undrivable(&dash, &base, Motion::default()).next(), None, "{dash:?}");
        }
    }

    #[test]
    fn a_dash_that_ends_just_inside_a_slow_zone_keeps_its_limit() {
        let corners = [[1.9, -1.0], [4.0, -1.0], [4.0, 1.0], [1.9, 1.0]].map(Point::from);
        let site = Site::new(vec![Zone { max_speed: Some(0.3), ..Zone::new("slow", corners) }], Vec::new());
        let (vehicle, parked) = (vehicle(None), Trajectory::resting(0.0, Point::zeros()));
        let dash = vehicle.dash_on(&site.unwrap(), &parked, Point::new(2.0, 0.0)).unwrap();
        assert!(dash.last().time >= 2.0 / 0.3, "{dash:?}");
    }
}
