//! One sweep of a lidar, and where its beams went.

use std::f64::consts::TAU;

use stgcs_core::geometry::{Point, in_range, tolerance, unit, wrapped};
use stgcs_core::problem::InputError;

use crate::control::Pose;
use crate::limits::MAX_BEAMS;

/// No sweep takes longer than this many seconds.
const LONGEST_SWEEP: f64 = 1.0;

/// The numbers of a `sensor_msgs/LaserScan`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scan {
    /// When the first beam was taken.
    pub stamp: f64,
    /// The first beam's angle in the scanner's frame.
    pub angle_min: f64,
    /// The angle from one beam to the next, which may be negative.
    pub angle_increment: f64,
    /// The seconds from one beam to the next.
    pub time_increment: f64,
    /// The least range that the scanner measures.
    pub range_min: f64,
    /// The greatest.
    pub range_max: f64,
    /// One for each beam.
    pub ranges: Vec<f32>,
}

/// Where a scanner is on its robot.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mount {
    /// Its place, and the direction of its x axis, in the robot's frame.
    pub pose: Pose,
    /// Whether its angles run clockwise, seen from above.
    pub upside_down: bool,
}

/// What one beam says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    /// It met something at this range.
    Hit(f64),
    /// The way is free as far as the scanner reaches.
    Clear,
    /// Nothing: the surface may have been dark, shiny or out of range.
    Lost,
}

/// One beam, placed where the scanner was when it was taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beam {
    /// Where it began.
    pub origin: Point,
    /// A unit vector along it.
    pub direction: Point,
    /// What it says.
    pub reading: Reading,
}

impl Beam {
    /// Where it met something, if it did.
    pub fn end(&self) -> Option<Point> {
        match self.reading {
            Reading::Hit(range) => Some(self.origin + self.direction * range),
            Reading::Clear | Reading::Lost => None,
        }
    }
}

impl Scan {
    /// Passes a scan whose beams can be placed. Any value will do for a range.
    pub fn check(&self) -> Result<(), InputError> {
        let refuse = |field: &str, cause: String| Err(InputError::new(format!("scan.{field}"), cause));
        let beams = self.ranges.len();
        if beams > MAX_BEAMS {
            return refuse("ranges", format!("there are {beams} beams, and the limit is {MAX_BEAMS}"));
        }
        let gaps = beams.saturating_sub(1).max(1) as f64;
        let limits = [
            ("stamp", self.stamp, tolerance::LARGEST_TIME),
            ("angle_min", self.angle_min, 2.0 * TAU),
            ("angle_increment", self.angle_increment, 2.0 * TAU / gaps),
            ("time_increment", self.time_increment, LONGEST_SWEEP / gaps),
            ("range_min", self.range_min, tolerance::LARGEST_COORDINATE),
        ];
        for (field, value, limit) in limits {
            in_range(value, limit).map(drop).or_else(|error| refuse(field, error.to_string()))?;
        }
        if self.angle_increment == 0.0 && beams > 1 {
            return refuse("angle_increment", "it is 0, so every beam points the same way".into());
        }
        if self.range_max.is_nan() || self.range_max <= self.range_min {
            let cause = format!("{} is not above range_min, {}", self.range_max, self.range_min);
            return refuse("range_max", cause);
        }
        Ok(())
    }

    /// When the last beam was taken.
    pub fn end(&self) -> f64 {
        self.stamp + self.time_increment * self.ranges.len().saturating_sub(1) as f64
    }

    /// Whether it has nothing but zeros and NaNs, as from a scanner that has failed or is covered.
    pub fn is_blind(&self) -> bool {
        self.ranges.iter().all(|&range| range.is_nan() || (range.is_finite() && range <= 0.0))
    }

    /// What a range means. As in REP 117, infinity is free space, and minus infinity is too near to measure.
    fn reading(&self, range: f32) -> Reading {
        match f64::from(range) {
            f64::INFINITY => Reading::Clear,
            f64::NEG_INFINITY => Reading::Hit(self.range_min.max(0.0)),
            range if range > 0.0 && range >= self.range_min && range < self.range_max => Reading::Hit(range),
            _ => Reading::Lost,
        }
    }

    /// The beams in their order, from a robot that moved steadily from one of these poses at the first beam to the
    /// other at the last.
    pub fn beams(&self, mount: &Mount, [first, last]: [Pose; 2]) -> impl Iterator<Item = Beam> {
        let gaps = self.ranges.len().saturating_sub(1).max(1) as f64;
        let sense = if mount.upside_down { -1.0 } else { 1.0 };
        let place = |pose: Pose| pose.position + pose.to_world(mount.pose.position);
        let (start, shift) = (place(first), (place(last) - place(first)) / gaps);
        let turn = unit(sense * self.angle_increment + wrapped(last.heading - first.heading) / gaps);
        let mut next = unit(first.heading + mount.pose.heading + sense * self.angle_min);
        self.ranges.iter().enumerate().map(move |(index, &range)| {
            let direction = next;
            next = Point::new(next.x * turn.x - next.y * turn.y, next.x * turn.y + next.y * turn.x);
            Beam { origin: start + shift * index as f64, direction, reading: self.reading(range) }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;

    fn scan(ranges: &[f32]) -> Scan {
        Scan {
            angle_increment: FRAC_PI_2,
            range_min: 0.1,
            range_max: 10.0,
            ranges: ranges.into(),
            ..Scan::default()
        }
    }

    fn assert_ends(scan: &Scan, mount: Mount, poses: [Pose; 2], expected: &[[f64; 2]]) {
        let ends: Vec<Point> = scan.beams(&mount, poses).filter_map(|beam| beam.end()).collect();
        assert_eq!(ends.len(), expected.len());
        for (end, &expected) in ends.iter().zip(expected) {
            assert!((end - Point::from(expected)).norm() < 1e-9, "{end:?} is not {expected:?}");
        }
    }

    #[test]
    fn only_infinity_says_that_the_way_is_free() {
        let scan = scan(&[]);
        assert_eq!(scan.reading(f32::INFINITY), Reading::Clear);
        assert_eq!(scan.reading(f32::NEG_INFINITY), Reading::Hit(0.1));
        assert_eq!(scan.reading(2.0), Reading::Hit(2.0));
        for range in [0.0, f32::NAN, -1.0, 0.05, 10.0, 11.0] {
            assert_eq!(scan.reading(range), Reading::Lost, "{range}");
        }
    }

    #[test]
    fn a_scan_of_zeros_and_nans_is_blind_and_one_of_open_space_is_not() {
        assert!(scan(&[0.0, f32::NAN]).is_blind() && scan(&[]).is_blind());
        assert!(!scan(&[0.0, f32::INFINITY]).is_blind() && !scan(&[11.0]).is_blind());
    }

    #[test]
    fn a_rear_scanner_that_hangs_upside_down_sweeps_clockwise() {
        let pose = Pose { position: Point::new(-0.5, 0.0), heading: 2.0 * FRAC_PI_2 };
        let mount = Mount { pose, upside_down: true };
        assert_ends(&scan(&[1.0, 2.0]), mount, [Pose::default(); 2], &[[-1.5, 0.0], [-0.5, 2.0]]);
    }

    #[test]
    fn each_beam_is_taken_from_where_the_robot_then_was() {
        let last = Pose { position: Point::new(1.0, 0.0), heading: FRAC_PI_2 };
        assert_ends(
            &scan(&[1.0, 2.0]),
            Mount::default(),
            [Pose::default(), last],
            &[[1.0, 0.0], [-1.0, 0.0]],
        );
    }

    #[test]
    fn a_scan_that_cannot_be_placed_is_refused_by_its_field() {
        let good = scan(&[1.0, f32::NAN]);
        assert_eq!(good.check(), Ok(()));
        let bad = [
            ("scan.ranges", Scan { ranges: vec![1.0; MAX_BEAMS + 1], ..good.clone() }),
            ("scan.angle_min", Scan { angle_min: f64::NAN, ..good.clone() }),
            ("scan.angle_increment", Scan { angle_increment: 0.0, ..good.clone() }),
            ("scan.time_increment", Scan { time_increment: 5.0, ..good.clone() }),
            ("scan.range_max", Scan { range_max: 0.0, ..good.clone() }),
        ];
        for (field, scan) in bad {
            assert_eq!(scan.check().unwrap_err().field, field);
        }
    }
}
