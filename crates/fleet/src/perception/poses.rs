//! Where a robot was at each instant of the last few seconds.

use std::collections::VecDeque;

use stgcs_core::geometry::wrapped;

use crate::control::{Measurement, Pose};

/// Odometry is kept for this many seconds.
const KEPT: f64 = 2.0;
/// At most so many messages are kept, however fast they come.
const MOST: usize = 1000;
/// A pose is worked out from a twist for up to this many seconds beyond the odometry.
const EXTRAPOLATION: f64 = 0.3;

/// One robot's recent odometry.
#[derive(Clone, Debug, Default)]
pub struct PoseHistory(VecDeque<Measurement>);

impl PoseHistory {
    /// Adds a measurement, unless it is not finite or is a little older than the last. One that is much older shows that
    /// the clock has been set back, and replaces them all.
    pub fn note(&mut self, measurement: Measurement) {
        let Measurement { stamp, pose, twist } = measurement;
        if !((stamp + pose.position.norm() + pose.heading).is_finite() && twist.is_finite()) {
            return;
        }
        match self.0.back() {
            Some(last) if stamp < last.stamp - KEPT => self.0.clear(),
            Some(last) if stamp <= last.stamp => return,
            _ => {}
        }
        self.0.push_back(measurement);
        while self.0.len() > MOST || self.0.get(1).is_some_and(|second| second.stamp < stamp - KEPT) {
            self.0.pop_front();
        }
    }

    /// The newest measurement.
    pub fn last(&self) -> Option<&Measurement> {
        self.0.back()
    }

    /// The pose at this time, if there is odometry from about then.
    pub fn at(&self, time: f64) -> Option<Pose> {
        let next = self.0.partition_point(|it| it.stamp < time);
        match (next.checked_sub(1).and_then(|it| self.0.get(it)), self.0.get(next)) {
            (Some(before), Some(after)) if after.stamp - before.stamp <= 2.0 * EXTRAPOLATION => {
                let share = (time - before.stamp) / (after.stamp - before.stamp);
                Some(Pose {
                    position: before.pose.position.lerp(&after.pose.position, share),
                    heading: before.pose.heading + share * wrapped(after.pose.heading - before.pose.heading),
                })
            }
            (before, after) => {
                let near =
                    after.into_iter().chain(before).find(|it| (time - it.stamp).abs() <= EXTRAPOLATION)?;
                Some(near.pose.advanced(near.twist, time - near.stamp))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use stgcs_core::geometry::Point;

    use super::*;
    use crate::control::Twist;

    fn driving(stamp: f64, x: f64) -> Measurement {
        let twist = Twist { linear: Point::x(), turn: 0.0 };
        Measurement { stamp, pose: Pose { position: Point::new(x, 0.0), heading: 0.0 }, twist }
    }

    #[test]
    fn poses_are_interpolated_and_carried_on_only_a_little() {
        let mut history = PoseHistory::default();
        [driving(10.0, 0.0), driving(10.5, 1.0), driving(10.25, 7.0)]
            .into_iter()
            .for_each(|it| history.note(it));
        let x = |time| history.at(time).map(|pose| pose.position.x);
        assert_eq!([x(10.25), x(10.75), x(11.0), x(9.0)], [Some(0.5), Some(1.25), None, None]);
    }

    #[test]
    fn a_clock_that_is_set_back_starts_a_new_history() {
        let mut history = PoseHistory::default();
        [driving(100.0, 0.0), driving(1.0, 5.0)].into_iter().for_each(|it| history.note(it));
        assert_eq!((history.at(100.0), history.last()), (None, Some(&driving(1.0, 5.0))));
    }
}
