//! Turns the whole fleet's scans into one set of tracks.
//!
//! | File | Job |
//! |---|---|
//! | `view.rs` | Whether a scan saw through a place |
//! | `bodies.rs` | Where the fleet's robots were |
//! | `returns.rs` | The returns that are neither walls nor the fleet's robots |
//! | `standing.rs` | What stands, as small discs that are remembered until a beam passes through them |
//! | `walkers.rs` | Follows all other returns, to find out what walks |

mod bodies;
mod filter;
mod returns;
mod standing;
#[cfg(all(test, feature = "simulation"))]
mod tests;
mod view;
mod walkers;

use std::sync::Arc;

use stgcs_core::geometry::{Footprint, Shape};
use stgcs_core::map::OccupancyMap;
use stgcs_core::problem::InputError;

use self::bodies::Body;
use self::standing::Standing;
use self::view::View;
use self::walkers::Walkers;
use super::{Mount, PoseHistory, Scan};
use crate::control::Measurement;
use crate::fleet::Track;

/// A scan that ended more than this many seconds from now says nothing of the present.
const LARGEST_AGE: f64 = 1.0;

/// Tracks all that the fleet's lidars see which is neither on the map nor one of its robots.
#[derive(Debug, Default)]
pub struct ScanTracker {
    map: Option<OccupancyMap>,
    /// Each one's radius and outline, and its odometry.
    robots: Vec<((f64, Option<Footprint>), PoseHistory)>,
    standing: Standing,
    walkers: Walkers,
}

impl ScanTracker {
    /// A tracker with no map and no robots.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes a map in place of the last. What was remembered and is now on the map is forgotten.
    pub fn set_map(&mut self, map: OccupancyMap) {
        self.standing.forget_walls(&map);
        self.map = Some(map);
    }

    /// Takes the robots' radii, and forgets their odometry. A robot goes by its place in this list.
    pub fn set_robots(&mut self, radii: &[f64]) {
        self.robots = radii.iter().map(|&radius| ((radius, None), PoseHistory::default())).collect();
    }

    /// Gives one of those robots an outline in place of its radius.
    pub fn set_footprint(&mut self, robot: usize, footprint: Option<Footprint>) {
        if let Some((shape, _)) = self.robots.get_mut(robot) {
            *shape = (footprint.as_ref().map_or(shape.0, Footprint::radius), footprint);
        }
    }

    /// Notes where the middle of a robot's body is, in the map's frame.
    pub fn note_odometry(&mut self, robot: usize, measurement: Measurement) {
        if let Some((_, poses)) = self.robots.get_mut(robot) {
            poses.note(measurement);
        }
    }

    /// Forgets all that has been seen and measured, as when the clock has jumped back.
    pub fn forget(&mut self) {
        self.robots.iter_mut().for_each(|(_, poses)| *poses = PoseHistory::default());
        (self.standing, self.walkers) = Default::default();
    }

    /// Takes one scan of a robot. A scan that is refused changes nothing.
    pub fn add_scan(&mut self, now: f64, robot: usize, scan: &Scan, mount: &Mount) -> Result<(), InputError> {
        let refusal = |cause: &str| InputError::new("scan", cause);
        scan.check()?;
        let map =
            self.map.as_ref().ok_or_else(|| refusal("there is no map yet to tell walls from obstacles"))?;
        let (_, poses) = self.robots.get(robot).ok_or_else(|| refusal("its robot is not in the fleet"))?;
        let (age, sweep) = (now - scan.end(), [scan.stamp, scan.end()]);
        if age.is_nan() || age.abs() > LARGEST_AGE {
            let side = if age > 0.0 { "behind" } else { "ahead of" };
            return Err(refusal(&format!(
                "it is {:.1} s {side} the clock: synchronise the clocks",
                age.abs()
            )));
        }
        let [Some(first), Some(last)] = sweep.map(|time| poses.at(time)) else {
            return Err(refusal("its robot has no odometry from that time"));
        };
        let Some(view) = View::new(scan, mount, [first, last]).map(Arc::new) else { return Ok(()) };

        let bodies = self.robots.iter().enumerate().filter_map(|(index, ((radius, footprint), poses))| {
            Body::during(
                sweep,
                Shape { radius: *radius, footprint: footprint.as_ref() },
                poses,
                index == robot,
            )
            .filter(|it| it.is_within_reach_of(&view))
        });
        let bodies: Vec<Body> = bodies.collect();
        let returns = returns::unexplained(&view, map, &bodies);
        let fresh = self.standing.update(now, &view, &bodies, returns);
        for sighting in self.walkers.update(now, &view, &bodies, fresh) {
            self.standing.take(now, sighting);
        }
        Ok(())
    }

    /// All that is seen or remembered now. What stands has a velocity of exactly zero.
    pub fn tracks(&self, now: f64) -> Vec<Track> {
        self.walkers.tracks(now).chain(self.standing.tracks(now)).collect()
    }
}
