//! Drops the waypoints that a straight segment can skip.

use super::Traffic;
use crate::geometry::Trajectory;

/// The same trip with the same arrival, through as few of its waypoints as a greedy pass finds.
pub(super) fn straighten(trajectory: &Trajectory, traffic: &Traffic) -> Trajectory {
    /// A long trajectory has a waypoint in each cell. Skips are tried up to this many past the last that worked.
    const PATIENCE: usize = 12;
    let waypoints = trajectory.waypoints();
    let last = waypoints.len() - 1;
    let mut kept = Vec::new();
    let mut from = 0;
    while from < last {
        let skips_to = |to: usize| traffic.allows(waypoints[from], waypoints[to]);
        let mut furthest = if from + 1 < last && skips_to(last) { last } else { from + 1 };
        let mut to = furthest + 1;
        while to < last.min(furthest + PATIENCE) {
            if skips_to(to) {
                furthest = to;
            }
            to += 1;
        }
        kept.push(waypoints[furthest]);
        from = furthest;
    }
    Trajectory::through(trajectory.first(), kept)
}
