//! The follower's own stop: from its scans and its path alone, a robot brakes short of whatever is in its way.
//!
//! `scanner` turns each scanner's beams into points on the floor, and notices when it fails. `way` says how far the
//! robot can go along its path before it meets one of them. It brakes when that is as far as it needs to stop.

mod scanner;
mod way;

use stgcs_core::geometry::{Footprint, Point, Shape};
use stgcs_core::problem::{InputError, Station};

use self::scanner::{Scanner, Sweep};
pub(super) use self::way::Way;
use super::{FollowerConfig, Measurement};
use crate::perception::{Mount, PoseHistory, Scan};

/// A point is in the way if the robot would pass it by less than this share of its tracking margin. Plans keep the
/// whole margin from walls, and the rest is for the errors of localisation and of ranges.
const BERTH_SHARE: f64 = 0.3;
/// That berth is from so many metres to so many.
const BERTHS: (f64, f64) = (0.01, 0.05);
/// A robot aims to stand this share of its radius short of a thing. More would reach the robot that it follows.
const STANDOFF_SHARE: f64 = 0.5;
/// It counts on a stop that is this many times as long as its base's limits say...
const WEAK_BRAKES: f64 = 1.1;
/// ...and no curve makes one this many times as long.
const WORST_CURVE: f64 = 2.0;
/// Once it brakes, it goes on only if it has this many seconds of its speed to spare, and this many metres besides.
const RELEASE: (f64, f64) = (0.25, 0.05);
/// The thing that a robot stopped for is still there while a point is within this many metres of it.
const SAME_THING: f64 = 0.15;

/// The thing that a robot docks at may seem to be this many metres nearer than where the docked robot ends.
const DOCK_ERROR: f64 = 0.04;

/// What a robot's controller makes of its lidars.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ScanStatus {
    /// They do not stop the robot.
    #[default]
    Clear,
    /// The robot brakes or stands because they show something in its way.
    Obstructed,
    /// The robot brakes or stands because one of them has failed. This is the cause, for a person.
    Failed(String),
}

/// The thing that a robot has braked for.
#[derive(Clone, Copy, Debug)]
struct Obstruction {
    place: Point,
    /// How much more room than it needs the robot must have to go on.
    spare: f64,
}

/// What one robot's scanners show near it.
#[derive(Clone, Debug)]
pub(super) struct Lookout {
    config: FollowerConfig,
    pub footprint: Option<Footprint>,
    /// The station on whose line the robot is.
    pub station: Option<Station>,
    poses: PoseHistory,
    scanners: Vec<Scanner>,
    obstruction: Option<Obstruction>,
}

impl Lookout {
    pub fn new(config: &FollowerConfig) -> Self {
        Self {
            config: *config,
            footprint: None,
            station: None,
            poses: PoseHistory::default(),
            scanners: Vec::new(),
            obstruction: None,
        }
    }

    pub fn note_odometry(&mut self, measured: Measurement) {
        if self.poses.last().is_some_and(|last| measured.stamp < last.stamp) {
            self.poses = PoseHistory::default();
        }
        self.poses.note(measured);
    }

    pub fn take_scan(&mut self, now: f64, name: &str, scan: &Scan, mount: &Mount) -> Result<(), InputError> {
        scan.check()?;
        if !(mount.pose.position.norm() + mount.pose.heading).is_finite() {
            return Err(InputError::new("scan", "the scanner's place on the robot is not finite"));
        }
        let index = self.scanners.iter().position(|it| it.name == name).unwrap_or_else(|| {
            self.scanners.push(Scanner::new(name, now));
            self.scanners.len() - 1
        });
        let Some(times) = self.scanners[index].hear(now, scan)? else { return Ok(()) };
        let [Some(first), Some(last)] = times.map(|time| self.poses.at(time)) else { return Ok(()) };
        // A robot may drive on for a whole time-out with no further scan.
        let speed = self.config.limits.max_speed;
        let unseen = self.config.demand.latency + self.scanners[index].timeout(self.config.scan_timeout);
        let reach = self.body().radius + self.room_needed(speed, unseen, WORST_CURVE * self.braking(speed));
        let sweep = Sweep::new(now, scan, mount, [first, last], self.body(), reach);
        for (other, scanner) in self.scanners.iter_mut().enumerate() {
            if other == index { scanner.see(&sweep) } else { scanner.learn_from(&sweep) }
        }
        Ok(())
    }

    pub fn has_scanners(&self) -> bool {
        !self.scanners.is_empty()
    }

    /// What is wrong with a scanner, if anything is.
    pub fn fault(&self, now: f64) -> Option<String> {
        self.scanners.iter().find_map(|it| it.fault(now, self.config.scan_timeout))
    }

    /// Whether the robot has braked for something, and has yet to see it go or to set off another way.
    pub fn is_obstructed(&self) -> bool {
        self.obstruction.is_some()
    }

    /// How much of its way a robot with this speed must look at, if its next command holds for `hold` seconds.
    pub fn length_of_interest(&self, speed: f64, hold: f64) -> f64 {
        self.room_needed(speed, hold, WORST_CURVE * self.braking(speed)) + self.spare()
    }

    /// Decides whether the robot must brake now. `stop` works out the length of a stop along the way, which is slow.
    pub fn must_brake(&mut self, way: &Way, speed: f64, hold: f64, stop: impl FnOnce() -> f64) -> bool {
        let is_too_near = |&(room, _): &(f64, Point)| {
            let is_within = |stop: f64| room <= self.room_needed(speed, hold, stop) + self.spare();
            is_within(self.braking(speed)) || (!self.is_obstructed() && is_within(stop()))
        };
        let spare = self.obstruction.map_or(RELEASE.0 * speed + RELEASE.1, |it| it.spare);
        self.obstruction =
            self.first_on(way).filter(is_too_near).map(|(_, place)| Obstruction { place, spare });
        self.is_obstructed()
    }

    /// How far along a way the robot meets something, and where that is.
    pub fn first_on(&self, way: &Way) -> Option<(f64, Point)> {
        let berth = (BERTH_SHARE * self.config.tracking_margin).clamp(BERTHS.0, BERTHS.1);
        let berth = if self.station.is_some() { BERTHS.0 } else { berth };
        let points = self.points().filter(|&it| !self.is_docked_at(it));
        match &self.footprint {
            Some(footprint) => way.first_met_by(footprint, points, berth),
            None => way.first_met(points, self.config.radius, berth),
        }
    }

    /// Whether a point is beyond all that the robot covers as it docks.
    fn is_docked_at(&self, point: Point) -> bool {
        self.station.as_ref().is_some_and(|station| {
            let (behind, ahead) =
                self.footprint.as_ref().map_or((self.config.radius, self.config.radius), Footprint::ends);
            -station.offset(point).x > if station.reverse { behind.abs() } else { ahead } - DOCK_ERROR
        })
    }

    fn body(&self) -> Shape<'_> {
        let footprint = self.footprint.as_ref();
        Shape { radius: footprint.map_or(self.config.radius, Footprint::radius), footprint }
    }

    /// For a robot that is going nowhere: forgets what it stopped for, if that has gone.
    pub fn review(&mut self) {
        let remains = |it: &Obstruction| self.points().any(|point| (point - it.place).norm() < SAME_THING);
        self.obstruction = self.obstruction.filter(remains);
    }

    fn points(&self) -> impl Iterator<Item = Point> + Clone {
        self.scanners.iter().flat_map(Scanner::points)
    }

    /// The length of the shortest stop on a straight line.
    fn braking(&self, speed: f64) -> f64 {
        speed * speed / (2.0 * self.config.limits.base.deceleration())
    }

    /// The room that a robot needs if it drives on for so many `seconds`, and then makes a `stop` of that length.
    fn room_needed(&self, speed: f64, seconds: f64, stop: f64) -> f64 {
        speed * seconds + WEAK_BRAKES * stop + STANDOFF_SHARE * self.body().half_width()
    }

    fn spare(&self) -> f64 {
        self.obstruction.map_or(0.0, |it| it.spare)
    }
}
