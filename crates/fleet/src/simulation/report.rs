//! What a run has shown.

use std::collections::BTreeMap;
use std::time::Duration;

use stgcs_core::geometry::Trajectory;

use super::FaultKind;

/// How many of the fleet's warnings are kept.
const WARNINGS: usize = 100;

/// A promise that a run checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Breach {
    /// Two robots touched.
    RobotsTouched,
    /// A robot touched a wall, a shelf or a pallet.
    WallTouched,
    /// A robot was still driving when it met a tracked person, though it could have stopped or braked.
    PersonHit,
    /// A robot that was at rest drove into a person whose way was known.
    SetOffIntoPerson,
    /// A robot moved while it was held, and not by hand.
    MovedWhileHeld,
    /// A robot stood for over 2 s, and its status named no cause.
    UnexplainedWait,
    /// A robot whose base did not obey was long said to be moving.
    StallHidden,
    /// The fleet's throughput did not come back after the faults.
    NoRecovery,
    /// A robot drove on while it was paused, cut off or blind.
    DroveOn,
    /// A robot did not go on, or did not get to its goal.
    Stuck,
    /// A robot was said to have arrived, and did not stand at its goal.
    FalseArrival,
    /// A trajectory could not be driven from the one before.
    Undrivable,
    /// A new trajectory came too near another robot's.
    Conflict,
    /// A robot broke a rule of a zone.
    BrokenRule,
}

/// A promise that was broken, which ends a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Violation {
    /// Which.
    pub breach: Breach,
    /// When, in seconds from the start.
    pub time: f64,
    /// By whom, and how.
    pub message: String,
}

/// The figures of one run, or of several together. Times are in seconds, and gaps in metres between edges.
#[derive(Clone, Debug)]
pub struct Report {
    /// The first promise that was broken.
    pub violation: Option<Violation>,
    /// The promises that this run may break, as when a test starts two robots on top of each other.
    pub waived: Vec<Breach>,
    /// The fleet's first hundred warnings.
    pub warnings: Vec<String>,
    /// The time that was simulated.
    pub seconds: f64,
    /// The sum over the robots of the time in which each could work: it was on, and a way led to its goal.
    pub robot_seconds: f64,
    /// How often each fault happened.
    pub incidents: BTreeMap<FaultKind, u64>,
    /// The goals that were reached.
    pub goals: u64,
    /// The trajectories that were published.
    pub trajectories: u64,
    /// Those for a base that did not go on from the one before, or left it no reserve.
    pub emergencies: u64,
    /// A hash of the trajectories' ends, which is the same when a seed is run again.
    pub digest: u64,
    /// The least gap between two robots.
    pub least_gap: f64,
    /// The least gap between a robot and a wall.
    pub least_wall_gap: f64,
    /// How often a person walked into a robot that stood.
    pub contacts_at_rest: u64,
    /// How often a person and a moving robot met.
    pub contacts_moving: u64,
    /// How often a follower began to brake for what its lidars showed.
    pub lidar_stops: u64,
    /// How many of those times no person or pallet was near, so that it was for a robot or a wall.
    pub lidar_stops_for_others: u64,
    /// The longest that a robot took to a goal.
    pub longest_errand: f64,
    /// The longest that one with a goal stayed in one place.
    pub longest_standstill: f64,
    /// The wall times of all jobs.
    pub replans: Histogram,
    /// Those of the jobs that were asked to plan one robot.
    pub replans_of_one: Histogram,
}

impl Default for Report {
    fn default() -> Self {
        Self {
            violation: None,
            waived: Vec::new(),
            warnings: Vec::new(),
            seconds: 0.0,
            robot_seconds: 0.0,
            incidents: BTreeMap::new(),
            goals: 0,
            trajectories: 0,
            emergencies: 0,
            digest: 0,
            least_gap: f64::INFINITY,
            least_wall_gap: f64::INFINITY,
            contacts_at_rest: 0,
            contacts_moving: 0,
            lidar_stops: 0,
            lidar_stops_for_others: 0,
            longest_errand: 0.0,
            longest_standstill: 0.0,
            replans: Histogram::default(),
            replans_of_one: Histogram::default(),
        }
    }
}

impl Report {
    /// Adds the figures of another run.
    pub fn include(&mut self, other: &Self) {
        self.violation = self.violation.take().or_else(|| other.violation.clone());
        self.seconds += other.seconds;
        self.robot_seconds += other.robot_seconds;
        other.incidents.iter().for_each(|(&fault, count)| *self.incidents.entry(fault).or_default() += count);
        self.goals += other.goals;
        self.trajectories += other.trajectories;
        self.emergencies += other.emergencies;
        self.digest ^= other.digest;
        self.least_gap = self.least_gap.min(other.least_gap);
        self.least_wall_gap = self.least_wall_gap.min(other.least_wall_gap);
        self.contacts_at_rest += other.contacts_at_rest;
        self.contacts_moving += other.contacts_moving;
        self.lidar_stops += other.lidar_stops;
        self.lidar_stops_for_others += other.lidar_stops_for_others;
        self.longest_errand = self.longest_errand.max(other.longest_errand);
        self.longest_standstill = self.longest_standstill.max(other.longest_standstill);
        self.replans.include(&other.replans);
        self.replans_of_one.include(&other.replans_of_one);
    }

    pub(super) fn breach(&mut self, breach: Breach, message: String) {
        if !self.waived.contains(&breach) {
            self.violation.get_or_insert(Violation { breach, time: self.seconds, message });
        }
    }

    pub(super) fn warn(&mut self, warning: String) {
        if self.warnings.len() < WARNINGS {
            self.warnings.push(warning);
        }
    }

    pub(super) fn count_trajectory(&mut self, trajectory: &Trajectory) {
        let end = trajectory.last();
        self.trajectories += 1;
        self.digest = (self.digest ^ end.time.to_bits() ^ end.position.x.to_bits()).rotate_left(7);
    }
}

/// How many times fell into each tenth of a millisecond, up to a second. It takes the same memory however long a run is.
#[derive(Clone, Debug)]
pub struct Histogram(Vec<u64>);

impl Default for Histogram {
    fn default() -> Self {
        Self(vec![0; Self::BINS])
    }
}

impl Histogram {
    const BIN: Duration = Duration::from_micros(100);
    const BINS: usize = 10_000;

    /// How many times it holds.
    pub fn count(&self) -> u64 {
        self.0.iter().sum()
    }

    /// The end of the bin within which this percentage of the times are.
    pub fn percentile(&self, percent: u8) -> Duration {
        let (wanted, mut seen) = ((self.count() * u64::from(percent)).div_ceil(100), 0);
        let below = self.0.iter().take_while(|&count| {
            seen += count;
            seen < wanted
        });
        Self::BIN * (below.count() as u32 + 1)
    }

    /// Counts one more time.
    pub fn add(&mut self, time: Duration) {
        self.0[(time.div_duration_f64(Self::BIN) as usize).min(Self::BINS - 1)] += 1;
    }

    fn include(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, more)| *own += more);
    }
}
