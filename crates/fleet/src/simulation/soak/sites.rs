//! The sites of the soak.

use std::f64::consts::{FRAC_PI_2, PI};

use fastrand::Rng;
use stgcs_core::geometry::{Bounds, Point};
use stgcs_core::problem::{InputError, Site, Station, Zone};

use super::floors::{ONE_LANE, ROOM, lattice};
use crate::simulation::between;
use crate::simulation::lidar::corners;

/// A docked robot's centre is this many metres from its wall.
const DOCKED: f64 = 0.7;

fn zone(kind: &str, number: usize, centre: Point, size: Point) -> Zone {
    Zone::new(
        format!("{kind}{number}"),
        corners(Bounds { min: centre - size / 2.0, max: centre + size / 2.0 }),
    )
}

/// Every kind of rule, for the floor of rooms with this `size`. The doorways take turns at being doors, fire doors and
/// both. Those of the first row and column go one way instead. Each room has a slow zone or a keepout zone, and there are two stations.
pub(super) fn every_rule(size: Point) -> Result<Site, InputError> {
    let counts = [0, 1].map(|axis| (size[axis] / ROOM).round() as usize);
    let mut zones = Vec::new();
    for (room, corner) in lattice(Point::zeros(), Point::repeat(ROOM), counts).enumerate() {
        let mut patch = zone("patch", room, corner + Point::new(2.5, 2.6), Point::repeat(0.6));
        if room % 2 == 0 {
            patch = zone("slow", room, corner + Point::repeat(ROOM / 2.0), Point::new(3.0, 2.0));
        }
        (patch.max_speed, patch.keepout) = (Some(0.5).filter(|_| room % 2 == 0), room % 2 == 1);
        zones.push(patch);
        for axis in (0..2).filter(|&it| corner[it] > 0.0) {
            let (across, along) = if axis == 0 { (Point::x(), Point::y()) } else { (Point::y(), Point::x()) };
            let mut way =
                zone("doorway", zones.len(), corner + along * ROOM / 2.0, across * 0.5 + along * ONE_LANE);
            match zones.len() % 3 {
                _ if corner[1 - axis] == 0.0 && counts[1 - axis] > 1 => {
                    way.direction = Some([0.0, -FRAC_PI_2][axis])
                }
                turn => {
                    (way.door, way.no_stopping, way.capacity) =
                        (turn != 1, turn != 0, Some(1).filter(|_| turn != 0))
                }
            }
            zones.push(way);
        }
    }
    let mut charger = Station::new("charger", Point::new(size.x - DOCKED, ROOM / 2.0), PI);
    charger.reverse = true;
    Site::new(zones, vec![Station::new("conveyor", Point::new(DOCKED, size.y - ROOM / 2.0), PI), charger])
}

/// So many small zones anywhere on a floor of this `size`. Most have speed limits, and the others a capacity.
pub(super) fn scattered(count: usize, size: Point, random: &mut Rng) -> Result<Site, InputError> {
    let zone = |number: usize| {
        let mut it = zone(
            "zone",
            number,
            size.map(|it| between(random, 0.0..it)),
            Point::repeat(between(random, 0.3..1.0)),
        );
        match number % 5 {
            0 => it.capacity = Some(2),
            _ => it.max_speed = Some(between(random, 0.5..1.5)),
        }
        it
    };
    Site::new((0..count).map(zone).collect(), Vec::new())
}
