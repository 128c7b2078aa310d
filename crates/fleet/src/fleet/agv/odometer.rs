//! Works an AGV's velocity out from its poses, since the standard does not make it send one.

use stgcs_core::geometry::{Point, wrapped};

use super::{AgvStatus, Fault};
use crate::fleet::Odometry;

/// A velocity comes from poses that are at least so many seconds apart.
const LEAST_SPAN: f64 = 0.1;
/// An AGV that is said to drive stands all the same, if it has had no new pose in so many seconds.
const LONGEST_SPAN: f64 = 1.2;

/// One AGV's last odometry.
#[derive(Debug, Default)]
pub struct Odometer(Option<Odometry>);

impl Odometer {
    /// The odometry that a status amounts to, if it has news of that.
    pub fn hear(&mut self, now: f64, status: &AgvStatus) -> Option<Odometry> {
        let pose = status.pose.filter(|_| !matches!(status.fault, Some((Fault::Offline, _))))?;
        let mut odometry =
            Odometry { heading: Some(pose.heading), ..Odometry::new(now, pose.position, Point::zeros()) };
        if let Some(last) = self.0.filter(|_| status.is_driving) {
            let (span, is_same) =
                (now - last.stamp, (last.position, last.heading) == (pose.position, odometry.heading));
            if span < if is_same { LONGEST_SPAN } else { LEAST_SPAN } {
                return Some(Odometry { stamp: now, ..last })
                    .filter(|_| is_same && span > LONGEST_SPAN / 2.0);
            }
            odometry.velocity = (pose.position - last.position) / span;
            odometry.turn_rate = wrapped(pose.heading - last.heading.unwrap_or(pose.heading)) / span;
        }
        Some(*self.0.insert(odometry))
    }

    /// Its last speed.
    pub fn speed(&self) -> f64 {
        self.0.map_or(0.0, |it| it.velocity.norm())
    }
}
