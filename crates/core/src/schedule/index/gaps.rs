//! Shows the roadmap the gaps beside robots that cannot be moved.
//!
//! The roadmap is made for the walls alone, so it may have no link through the gap between such a robot and a wall, or
//! another robot. Once somebody is stuck, it also gets a ring of points close round each of them.

use std::f64::consts::{PI, TAU};

use super::Index;
use crate::geometry::{Leg, Point, tolerance, unit};
use crate::schedule::{Agent, Schedule};

/// A robot is stuck once it has come no nearer to its goal for this many seconds. One that cannot be moved is gone
/// round closely once it has stood for as long.
const LONG: f64 = 10.0;
/// The points of a ring. Its links are then at most 2% of its radius further out than they need be.
const RING: u32 = 16;
/// There are rings for so many sizes of robot, the largest first.
const MOST_SIZES: usize = 4;

impl Index {
    /// Adds those rings to the roadmap, if they are needed.
    pub fn find_gaps(&self, schedule: &Schedule) {
        if schedule
            .agents
            .iter()
            .any(|it| it.yields && !it.is_bound_for_goal() && it.stuck_for(self.now) > LONG)
        {
            self.heuristics.include(self.now, || self.rings(schedule));
        }
    }

    fn rings(&self, schedule: &Schedule) -> Vec<Point> {
        let mut radii: Vec<f64> = schedule.agents.iter().map(|it| it.vehicle.radius).collect();
        radii.sort_unstable_by(|a, b| b.total_cmp(a));
        radii.dedup();
        radii.truncate(MOST_SIZES);
        let is_fixed = |it: &&Agent| it.is_placed() && !it.yields && it.arrival() + LONG < self.now;
        let rings = schedule.agents.iter().filter(is_fixed).flat_map(|agent| {
            let discs: Vec<Leg> =
                agent.claim.legs(self.now, false).filter(|it| it.end.is_infinite()).collect();
            radii.iter().flat_map(move |&radius| ring(&discs, radius))
        });
        rings.map(|it| it - self.frame.origin).collect()
    }
}

/// Points on which a robot of this `radius` gets round some discs that stand.
fn ring(discs: &[Leg], radius: f64) -> Vec<Point> {
    let mut points: Vec<Point> = Vec::new();
    for disc in discs {
        let out = (disc.radius + radius + tolerance::SPLICE) / (PI / f64::from(RING)).cos();
        for step in 0..RING {
            let point = disc.origin + unit(TAU * f64::from(step) / f64::from(RING)) * out;
            let is_outermost = discs
                .iter()
                .all(|it| (point - it.origin).norm() - it.radius > out - disc.radius - tolerance::SPLICE);
            // A silent robot reserves a row of discs, many of which are in about one place.
            let is_new = points.iter().all(|it| (it - point).norm() > out / f64::from(RING));
            points.extend((is_outermost && is_new).then_some(point));
        }
    }
    points
}
