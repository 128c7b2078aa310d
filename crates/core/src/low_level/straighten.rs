//! Drops the waypoints that a straight segment can skip.

use super::Traffic;
use super::tuning::exact_search::SKIP_PATIENCE;
use crate::geometry::Trajectory;

/// The same trip with the same arrival, through as few of its waypoints as a greedy pass finds.
pub(super) fn straighten(trajectory: &Trajectory, traffic: &Traffic) -> Trajectory {
    let waypoints = trajectory.waypoints();
    let last = waypoints.len() - 1;
    let mut kept = Vec::new();
    let mut from = 0;
    while from < last {
        let skips_to = |to: usize| traffic.allows(waypoints[from], waypoints[to]);
        let mut furthest = if from + 1 < last && skips_to(last) { last } else { from + 1 };
        let mut to = furthest + 1;
        while to < last.min(furthest + SKIP_PATIENCE) {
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
