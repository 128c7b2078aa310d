//! A search as a scenario, so that users can save it and plan it again with `stgcs`.

use std::sync::{Arc, OnceLock};

use super::Coordinator;
use crate::geometry::{Motion, Point, Trajectory};
use crate::problem::{Floor, Obstacle, Robot, Scenario, Site};
use crate::schedule::{Claim, ClaimKind, Reservation};

/// One robot to plan, and all that it must keep clear of.
#[derive(Debug)]
pub struct Request {
    floor: Floor,
    site: Site,
    robot: Robot,
    /// When the robot starts, which is the scenario's time 0.
    origin: f64,
    claims: Vec<Arc<Claim>>,
    scenario: OnceLock<Scenario>,
}

impl Coordinator<'_> {
    /// The last search, if there has been one.
    pub fn last_request(&self) -> Option<Arc<Request>> {
        let Some((robot, trip)) = &self.last_search else { return self.last_failure.clone() };
        let frame = self.index.frame;
        let (trip, floors) = (trip.whole(), self.index.floors());
        let map = floors.map().filter(|_| trip.rules.narrows.is_some()).cloned();
        let (start, goal) = (trip.start.position + frame.origin, trip.goal + frame.origin);
        Some(Arc::new(Request {
            floor: map.map_or_else(|| floors.open(trip.radius).clone().into(), Floor::Map),
            site: floors.site().clone(),
            robot: Robot {
                footprint: trip.rules.footprint.clone(),
                base: trip.drive.map(|it| it.base),
                start_heading: trip.drive.and_then(|it| it.start_heading),
                goal_heading: trip.drive.and_then(|it| it.goal_heading),
                start_motion: trip.drive.map_or(Motion::default(), |it| it.start_motion),
                ..Robot::new(self.name(*robot), start, goal, trip.radius, trip.velocity)
            },
            origin: trip.start.time + frame.epoch,
            claims: self.index.claims.clone(),
            scenario: OnceLock::new(),
        }))
    }
}

impl Request {
    /// The same as a scenario, in which each reservation is an obstacle, and so a disc. It is made on first use.
    pub fn scenario(&self) -> &Scenario {
        self.scenario.get_or_init(|| {
            let obstacles = self.claims.iter().flat_map(|claim| {
                let current = claim.parts.iter().filter(|part| part.present.end > self.origin);
                current.map(|part| obstacle(&claim.name, part, self.origin))
            });
            Scenario {
                obstacles: obstacles.collect(),
                site: self.site.clone(),
                ..Scenario::new(self.floor.clone(), vec![self.robot.clone()])
            }
        })
    }
}

fn obstacle(
    body: &str,
    Reservation { kind, track, radius, present, .. }: &Reservation,
    origin: f64,
) -> Obstacle {
    let name = match kind {
        ClaimKind::Route | ClaimKind::Obstacle | ClaimKind::Zone => body.into(),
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
