//! Works out the velocity of a robot whose odometry has poses alone.

use stgcs_core::geometry::{Point, wrapped};

use super::Odometry;

/// Poses are compared once they are this many seconds apart, and no longer once they are this many.
const SPAN: (f64, f64) = (0.1, 0.5);
/// Motion that is slower than this, in m/s and in rad/s, may be the noise of the poses.
const NOISE: (f64, f64) = (0.12, 0.2);

/// What a robot's last poses say of its motion, for as long as it has reported none itself.
#[derive(Debug, Default)]
pub(super) struct TwistEstimate {
    is_reported: bool,
    /// The pose that the next is compared with. It has the motion since the one before.
    anchor: Option<Odometry>,
    /// That motion, as far as the span before it showed the same. A jump of the pose shows in one span only.
    steady: (Point, f64),
}

impl TwistEstimate {
    /// The odometry, with a velocity and a turn rate if the robot gives none.
    pub fn completed(&mut self, odometry: Odometry) -> Odometry {
        self.is_reported |= odometry.velocity != Point::zeros() || odometry.turn_rate != 0.0;
        if self.is_reported {
            return odometry;
        }
        match self.anchor.map(|anchor| (anchor, odometry.stamp - anchor.stamp)) {
            Some((_, span)) if span < SPAN.0 => {}
            Some((anchor, span)) if span <= SPAN.1 => {
                let velocity = (odometry.position - anchor.position) / span;
                let turn_rate =
                    odometry.heading.zip(anchor.heading).map_or(0.0, |(to, from)| wrapped(to - from)) / span;
                let rolls = velocity.norm().min(anchor.velocity.norm())
                    > NOISE.0.max((velocity - anchor.velocity).norm());
                let turns = turn_rate.abs().min(anchor.turn_rate.abs())
                    > NOISE.1.max((turn_rate - anchor.turn_rate).abs());
                self.steady =
                    (if rolls { velocity } else { Point::zeros() }, if turns { turn_rate } else { 0.0 });
                self.anchor = Some(Odometry { velocity, turn_rate, ..odometry });
            }
            _ => *self = Self { anchor: Some(odometry), ..Self::default() },
        }
        Odometry { velocity: self.steady.0, turn_rate: self.steady.1, ..odometry }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The speeds that are worked out from these positions, which are an eighth of a second apart.
    fn speeds(positions: &[f64]) -> Vec<f64> {
        let mut estimate = TwistEstimate::default();
        let speed = |(step, &x): (usize, &f64)| {
            estimate
                .completed(Odometry::new(step as f64 / 8.0, Point::new(x, 0.0), Point::zeros()))
                .velocity
                .x
        };
        positions.iter().enumerate().map(speed).collect()
    }

    #[test]
    fn steady_motion_gets_a_velocity_and_a_jump_gets_none() {
        assert_eq!(speeds(&[0.0, 0.0625, 0.125, 0.1875, 0.1875]), [0.0, 0.0, 0.5, 0.5, 0.0]);
        assert_eq!(speeds(&[0.0, 0.0, 0.5, 0.5, 0.5]), [0.0; 5]);
    }
}
