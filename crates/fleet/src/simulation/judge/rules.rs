//! Whether robots keep the rules of the floor's zones, by their true poses.
//!
//! A robot that is driven by hand, or that begins in a zone, is let off until it has left. One may stand where there is
//! no stopping if a fault has struck it or the whole fleet during its stay, or a person has come near.

use stgcs_core::geometry::{Convex, unit};

use super::{Breach, Report, Scene};
use crate::simulation::{FaultKind, STEP};

/// A robot may be this many m/s over a limit, for its wheels' error and its base's lag.
const OVERSPEED: f64 = 0.05;
/// It stands if it is slower than so many m/s for so many seconds.
const STANDING: (f64, f64) = (0.05, 1.0);
/// A person who is within this many metres may be a reason to stop.
const NEAR: f64 = 4.0;

/// One robot's stay in one zone.
struct Stay {
    zone: usize,
    is_let_off: bool,
    may_stand: bool,
    stood: f64,
    /// How far it has gone against the zone's direction.
    gone_back: f64,
}

/// The zones that one robot has some part in.
#[derive(Default)]
pub(super) struct Stays(Vec<Stay>);

impl Stays {
    pub fn check(&mut self, scene: &Scene, index: usize, report: &mut Report) {
        let (site, robot) = (&scene.floor.site, &scene.robots[index]);
        if site.zones().is_empty() {
            return;
        }
        let (body, centre) = (robot.solid(), Convex::point(robot.position()));
        let pieces = || site.pieces_near(centre.bounds().grown(robot.config.radius));
        let touches =
            |zone: usize| pieces().any(|it| it.0 == zone && body.core.gap(it.1).width < body.padding);
        self.0.retain(|it| touches(it.zone));
        for (zone, _) in pieces().filter(|it| touches(it.0)) {
            if self.0.iter().all(|it| it.zone != zone) {
                let is_let_off = report.seconds <= STEP;
                self.0.push(Stay { zone, is_let_off, may_stand: false, stood: 0.0, gone_back: 0.0 });
            }
        }
        let is_struck = scene
            .faults
            .of_robot(index)
            .any(|it| it.fault != FaultKind::Walker && it.fault != FaultKind::StuckDoor)
            || scene.people.present.iter().any(|it| (it.position - robot.position()).norm() < NEAR);
        for stay in &mut self.0 {
            let zone = &site.zones()[stay.zone];
            let is_inside = pieces().any(|it| it.0 == stay.zone && centre.gap(it.1).width < 0.0);
            let against = zone
                .direction
                .filter(|_| is_inside)
                .map_or(0.0, |it| -unit(it).dot(&robot.body.motion.velocity));
            stay.is_let_off |= robot.is_driven_by_hand();
            stay.may_stand |= is_struck;
            stay.stood = if robot.speed() < STANDING.0 { stay.stood + STEP } else { 0.0 };
            stay.gone_back = (stay.gone_back + against * STEP).max(0.0);
            let is_shut = scene.floor.doors.iter().any(|it| it.name == zone.name && !it.is_open());
            let faults = [
                (
                    is_inside
                        && robot.speed() > zone.speed_limit(robot.config.velocity.top_speed()) + OVERSPEED,
                    "is too fast in",
                ),
                // It may have to make up a jump of its localisation.
                (stay.gone_back > robot.margin, "goes the wrong way in"),
                (zone.keepout, "enters the keepout zone"),
                (is_shut, "is in the shut door"),
                (zone.no_stopping && stay.stood > STANDING.1 && !stay.may_stand, "stands in"),
            ];
            if let Some((_, fault)) = faults.iter().find(|it| it.0 && !stay.is_let_off) {
                report.breach(Breach::BrokenRule, format!("{} {fault} {}", robot.name(), zone.name));
            }
        }
    }
}

pub(super) fn check_capacities<'a>(
    scene: &Scene,
    robots: impl Iterator<Item = &'a Stays> + Clone,
    report: &mut Report,
) {
    let stays = robots.flat_map(|it| &it.0).filter(|it| !it.is_let_off);
    for stay in stays.clone() {
        let zone = &scene.floor.site.zones()[stay.zone];
        if zone.capacity.is_some_and(|most| stays.clone().filter(|it| it.zone == stay.zone).count() > most) {
            report.breach(Breach::BrokenRule, format!("too many robots are in {}", zone.name));
        }
    }
}
