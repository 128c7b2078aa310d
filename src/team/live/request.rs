//! What a search is asked, and the same as a scenario.

use std::sync::{Arc, OnceLock};

use super::claim::{Claim, Reservation};
use super::{Kind, Target, Vehicle};
use crate::geometry::{FreeSpace, Motion, Point, Trajectory, Waypoint};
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
}

/// Some robots to plan, and all that they must keep clear of.
#[derive(Debug)]
pub(crate) struct Request {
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
        Kind::Route | Kind::Obstacle => body.into(),
        Kind::Headway(delay) => format!("{body} ({delay:+.2} s)"),
        Kind::HeldUp => format!("{body} (held up)"),
        Kind::Silent { .. } => format!("{body} (silent)"),
        Kind::Inflation => format!("{body} (berth)"),
        Kind::Parting => format!("{body} (parting)"),
    };
    let track = track.since(origin).shifted(-origin, Point::zeros());
    Obstacle {
        name,
        radius: *radius,
        track: Trajectory::through(track.first(), track.waypoints()[1..].iter().copied()),
        present: (present.start - origin).max(0.0)..present.end - origin,
    }
}
