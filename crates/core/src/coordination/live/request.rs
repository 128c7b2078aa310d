//! What a search is asked, and the same as a scenario.

use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

use super::claim::{Claim, Reservation};
use super::{ClaimKind, Target, Vehicle};
use crate::geometry::{FreeSpace, Motion, Point, Trajectory, Waypoint, bearing, wrapped};
use crate::low_level::Trapezoid;
use crate::problem::{Obstacle, Robot, Scenario};

/// One robot's part of a request.
#[derive(Clone, Debug)]
pub(super) struct Journey {
    pub vehicle: Arc<Vehicle>,
    pub start: Waypoint,
    pub heading: Option<f64>,
    pub motion: Motion,
    pub target: Target,
}

impl Journey {
    /// From the end of `before`, where the robot has this `motion`.
    pub fn after(before: &Trajectory, motion: Motion, vehicle: &Arc<Vehicle>, target: Target) -> Self {
        let start = before.last();
        Self { vehicle: Arc::clone(vehicle), start, heading: before.heading(start.time), motion, target }
    }

    /// About how much longer than a velocity-only `route` its base takes, to set off along it and to stop and face
    /// as it should at its end.
    pub fn time_at_the_ends(&self, route: &Trajectory) -> f64 {
        let Some(base) = self.vehicle.base.map(|base| base.planned()) else { return 0.0 };
        let (top, speed) = (self.vehicle.velocity.top_speed(), self.motion.velocity.norm());
        let (peak, length) = (top.min((route.length() * base.max_acceleration).sqrt()), route.length());
        let ramps = match speed > 0.0 {
            true => peak * peak / (2.0 * base.max_acceleration * top),
            false => Trapezoid::new(length, top, base.max_acceleration).duration - length / top,
        };
        let turn = |heading: Option<f64>, travel: Point| {
            let angle = heading.map_or(0.0, |heading| wrapped(bearing(travel) - heading).abs());
            Trapezoid::turn(if base.reverse { angle.min(PI - angle) } else { angle }, &base).duration
        };
        let turns = turn(self.heading.filter(|_| speed == 0.0), route.velocity(route.first().time))
            + turn(self.target.heading, route.motion_into(route.last().time).velocity);
        ramps + if base.is_differential() && length > 0.0 { turns } else { 0.0 }
    }
}

/// Some robots to plan, and all that they must keep clear of.
#[derive(Debug)]
pub struct Request {
    floor: FreeSpace,
    pub(super) journeys: Vec<Journey>,
    pub(super) claims: Vec<Arc<Claim>>,
    scenario: OnceLock<Scenario>,
}

impl Request {
    pub(super) fn new(floor: &FreeSpace, journeys: Vec<Journey>, claims: Vec<Arc<Claim>>) -> Arc<Self> {
        Arc::new(Self { floor: floor.clone(), journeys, claims, scenario: OnceLock::new() })
    }

    /// The scenario's time 0: when the last of the robots can start.
    pub(super) fn origin(&self) -> f64 {
        self.journeys.iter().map(|it| it.start.time).fold(0.0, f64::max)
    }

    /// The same as a scenario, in which each reservation is an obstacle. It is made on first use.
    pub fn scenario(&self) -> &Scenario {
        self.scenario.get_or_init(|| {
            let robot = |Journey { vehicle, start, heading, motion, target }: &Journey| Robot {
                base: vehicle.base,
                start_heading: vehicle.base.and(*heading),
                goal_heading: vehicle.base.and(target.heading),
                start_motion: vehicle.base.map_or(Motion::default(), |_| *motion),
                ..Robot::new(&vehicle.name, start.position, target.position, vehicle.radius, vehicle.velocity)
            };
            let origin = self.origin();
            let obstacles = self.claims.iter().flat_map(|claim| {
                let current = claim.parts.iter().filter(move |part| part.present.end > origin);
                current.map(move |part| obstacle(&claim.name, part, origin))
            });
            let robots = self.journeys.iter().map(robot).collect();
            Scenario { obstacles: obstacles.collect(), ..Scenario::new(self.floor.clone(), robots) }
        })
    }
}

fn obstacle(body: &str, Reservation { kind, track, radius, present }: &Reservation, origin: f64) -> Obstacle {
    let name = match kind {
        ClaimKind::Route | ClaimKind::Obstacle => body.into(),
        ClaimKind::Headway(delay) => format!("{body} ({delay:+.2} s)"),
        ClaimKind::HeldUp => format!("{body} (held up)"),
        ClaimKind::Silent { .. } => format!("{body} (silent)"),
        ClaimKind::Inflation => format!("{body} (berth)"),
        ClaimKind::Parting => format!("{body} (parting)"),
    };
    let track = track.since(origin).shifted(-origin, Point::zeros());
    Obstacle {
        name,
        radius: *radius,
        track: Trajectory::through(track.first(), track.waypoints()[1..].iter().copied()),
        present: (present.start - origin).max(0.0)..present.end - origin,
    }
}
