//! How fast a base really moves, even if its odometry does not say.

use std::collections::VecDeque;

use stgcs_core::geometry::wrapped;

use super::{Measurement, Twist};

/// A twist is worked out from two poses that are this many seconds apart, or up to twice as many. Over less, the jumps
/// of a localiser would swamp it.
const SPAN: f64 = 0.2;

/// The recent odometry of one base.
#[derive(Clone, Debug, Default)]
pub(super) struct Speedometer {
    /// In rising time.
    recent: VecDeque<Measurement>,
}

impl Speedometer {
    /// The same measurement, with the twist that the poses show if its own is exactly zero. Some odometry has no other.
    pub fn complete(&mut self, measured: Measurement) -> Measurement {
        self.recent.retain(|it| it.stamp < measured.stamp && measured.stamp - it.stamp <= 2.0 * SPAN);
        let before = self.recent.iter().rfind(|it| measured.stamp - it.stamp >= SPAN).copied();
        self.recent.push_back(measured);
        let Some(before) = before.filter(|_| measured.twist == Twist::default()) else { return measured };
        let elapsed = measured.stamp - before.stamp;
        let twist = Twist {
            linear: measured.pose.to_body(measured.pose.position - before.pose.position) / elapsed,
            turn: wrapped(measured.pose.heading - before.pose.heading) / elapsed,
        };
        Measurement { twist, ..measured }
    }
}
