//! Between the point of a robot that its odometry reports, and the middle of its axle.
//!
//! Only the axle of a differential base moves the way the base faces. So the library plans and drives the axle, and the
//! nodes convert what comes in and goes out.

use stgcs_fleet::control::{Measurement, Pose, Twist};
use stgcs_fleet::perception::Mount;

use crate::Point;

/// How many metres the odometry's point is ahead of the axle. It is negative if the point is behind.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct AxleOffset(pub f64);

impl AxleOffset {
    pub fn is_zero(self) -> bool {
        self.0 == 0.0
    }

    /// Where the axle is while the odometry's point is at `point`.
    pub fn axle(self, point: Point, heading: f64) -> Point {
        point - self.lever(heading)
    }

    /// Where the odometry's point is while the axle is at `axle`.
    pub fn point(self, axle: Point, heading: f64) -> Point {
        axle + self.lever(heading)
    }

    /// The radius about the axle that covers a disc about the odometry's point, whichever way the robot faces.
    pub fn covering(self, radius: f64) -> f64 {
        radius + self.0.abs()
    }

    /// The axle's twist. Some drivers report how the point swings sideways in a turn and some do not, so that part is
    /// not used: an axle does not move sideways.
    pub fn axle_twist(self, twist: Twist) -> Twist {
        if self.is_zero() { twist } else { Twist { linear: Point::new(twist.linear.x, 0.0), ..twist } }
    }

    /// The axle's motion, from that of the odometry's point.
    pub fn of_axle(self, Measurement { stamp, pose, twist }: Measurement) -> Measurement {
        let pose = Pose { position: self.axle(pose.position, pose.heading), ..pose };
        Measurement { stamp, pose, twist: self.axle_twist(twist) }
    }

    /// The motion of the odometry's point, from that of the axle.
    pub fn of_point(self, Measurement { stamp, pose, twist }: Measurement) -> Measurement {
        let pose = Pose { position: self.point(pose.position, pose.heading), ..pose };
        let twist = Twist { linear: twist.linear + Point::new(0.0, self.0 * twist.turn), ..twist };
        Measurement { stamp, pose, twist }
    }

    /// A scanner's mount relative to the axle, from that relative to the odometry's point.
    pub fn mount_on_axle(self, mut mount: Mount) -> Mount {
        mount.pose.position.x += self.0;
        mount
    }

    fn lever(self, heading: f64) -> Point {
        Point::new(heading.cos(), heading.sin()) * self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turn_on_the_spot_swings_the_point_and_leaves_the_axle() {
        let pose = Pose { position: Point::new(1.0, 2.0), heading: std::f64::consts::FRAC_PI_2 };
        let axle = Measurement { stamp: 0.0, pose, twist: Twist { linear: Point::zeros(), turn: 2.0 } };
        let offset = AxleOffset(0.25);
        let point = offset.of_point(axle);
        assert_eq!((point.pose.position, point.twist.linear), (Point::new(1.0, 2.25), Point::new(0.0, 0.5)));
        assert_eq!(offset.of_axle(point), axle);
    }
}
