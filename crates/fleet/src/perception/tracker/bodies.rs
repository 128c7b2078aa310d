//! Where the fleet's robots were while a scan was taken.

use stgcs_core::geometry::{Point, nearest_on_segment};

use super::view::View;
use crate::perception::PoseHistory;

/// A robot whose odometry is overdue may have driven on for up to this many seconds.
const DRIVING_ON: f64 = 1.0;

/// A robot's disc, somewhere on a short line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Body {
    from: Point,
    to: Point,
    radius: f64,
    /// Whether it took the scan.
    pub is_observer: bool,
}

impl Body {
    /// None for a robot that has never been heard.
    pub fn during(sweep: [f64; 2], radius: f64, poses: &PoseHistory, is_observer: bool) -> Option<Self> {
        let [from, to] = match sweep.map(|time| poses.at(time)) {
            [Some(first), Some(last)] => [first, last],
            _ => {
                let last = poses.last()?;
                [last.pose, last.pose.advanced(last.twist, (sweep[1] - last.stamp).clamp(0.0, DRIVING_ON))]
            }
        };
        Some(Self { from: from.position, to: to.position, radius, is_observer })
    }

    pub fn is_within_reach_of(&self, view: &View) -> bool {
        view.reaches(self.from, self.radius + (self.to - self.from).norm())
    }

    /// How far a point is outside it.
    pub fn gap(&self, point: Point) -> f64 {
        (point - nearest_on_segment(self.from, self.to, point)).norm() - self.radius
    }
}
