//! What a robot's odometry and its controller say.

use std::sync::Arc;

use stgcs_core::geometry::{Point, Trajectory};
use stgcs_core::schedule::Agent;

use super::clock::ClockWatch;
use super::twist::TwistEstimate;
use super::{Odometry, ScanStatus};

/// A robot that is heard this many seconds after it was sent a trajectory has given up the one before.
const CONFIRMATION: f64 = 1.0;
/// The most trajectories that are remembered until then.
const MOST_REPLACED: usize = 4;
/// A controller's promise to keep to releases holds for this many seconds, unless it is renewed. So does its scan status.
const PROMISE: f64 = 3.0;

/// One robot's odometry, and how far it can be trusted.
#[derive(Debug, Default)]
pub(super) struct Sensing {
    pub last: Option<Odometry>,
    first_stamp: f64,
    /// Whether it is known to report, so that a lack of odometry means trouble. A robot without a base that only
    /// said for a moment where it starts is not.
    reports: bool,
    /// Whether the supervisor has yet to see the last measurement, and whether it has seen any.
    unseen: bool,
    seen_any: bool,
    /// How far the last one is from the trajectory, as a share of the margin.
    pub error: f64,
    /// When the last one came.
    pub heard: f64,
    pub clock: ClockWatch,
    twist: TwistEstimate,
    /// When its controller last said that it keeps to releases, and with what time-out.
    promise: Option<(f64, f64)>,
    /// When its controller last spoke of its lidars, and what it said.
    scan_status: (f64, ScanStatus),
    /// Trajectories that it may still be following, each with the time at which it was replaced.
    replaced: Vec<(f64, Arc<Trajectory>)>,
}

impl Sensing {
    /// Takes a measurement, unless it is older than the last.
    pub fn hear(&mut self, now: f64, odometry: Odometry, agent: &Agent, timeout: f64) {
        match self.last {
            Some(last) if odometry.stamp < last.stamp => return,
            Some(_) => {}
            None => self.first_stamp = odometry.stamp,
        }
        self.reports |= agent.vehicle.base.is_some()
            || odometry.stamp - self.first_stamp > 2.0 * timeout
            || agent.trajectory.velocity(odometry.stamp) != Point::zeros();
        self.replaced.retain(|(time, _)| odometry.stamp.min(now) < time + CONFIRMATION);
        (self.last, self.heard, self.unseen) = (Some(self.twist.completed(odometry)), now, true);
    }

    /// Notes odometry that could not be used.
    pub fn hear_unplaced(&mut self) {
        self.reports = true;
    }

    /// The last measurement if it is new, and whether it is the first to be taken.
    pub fn take_unseen(&mut self) -> Option<(Odometry, bool)> {
        let odometry = self.last.filter(|_| std::mem::take(&mut self.unseen))?;
        Some((odometry, !std::mem::replace(&mut self.seen_any, true)))
    }

    pub fn note_replaced(&mut self, now: f64, old: &Agent) {
        if self.reports && old.arrival() > now {
            if self.replaced.len() == MOST_REPLACED {
                // The oldest is the one that a robot whose link was cut is following.
                self.replaced.pop();
            }
            self.replaced.push((now, Arc::clone(&old.trajectory)));
        }
    }

    /// The time of the last measurement of a robot that is known to report.
    pub fn last_confirmed(&self) -> Option<f64> {
        self.last.filter(|_| self.reports).map(|odometry| odometry.stamp)
    }

    /// Whether odometry has come, and the last of it is too old.
    pub fn is_stale(&self, now: f64, timeout: f64) -> bool {
        self.last.is_some_and(|last| now - last.stamp > timeout)
    }

    /// Whether the robot is known to report, and has no usable odometry: none that is recent, or none with a true stamp.
    pub fn is_silent(&self, now: f64, timeout: f64) -> bool {
        self.reports
            && (self.clock.lag().is_some() || self.last.is_none_or(|last| now - last.stamp > timeout))
    }

    /// Its controller says `now` that it brakes `timeout` seconds after the last heartbeat, or with 0 that it does not.
    pub fn note_promise(&mut self, now: f64, timeout: f64) {
        self.promise = (timeout > 0.0).then_some((now, timeout));
    }

    /// That time-out, if the controller was still promising it when the robot was last heard.
    pub fn promised_timeout(&self) -> Option<f64> {
        self.promise.filter(|(renewed, _)| self.heard < renewed + PROMISE).map(|(_, timeout)| timeout)
    }

    pub fn note_scan_status(&mut self, now: f64, status: ScanStatus) {
        self.scan_status = (now, status);
    }

    /// Whether the robot has been heard for a while without its controller saying again that its lidars stop it.
    pub fn has_scan_status_lapsed(&self) -> bool {
        self.scan_status.1 != ScanStatus::Clear && self.heard >= self.scan_status.0 + PROMISE
    }

    /// How one of its scanners has failed.
    pub fn scanner_fault(&self) -> Option<&str> {
        if let ScanStatus::Failed(cause) = &self.scan_status.1 { Some(cause) } else { None }
    }

    /// Whether it brakes or stands for something that its lidars show.
    pub fn is_obstructed(&self) -> bool {
        self.scan_status.1 == ScanStatus::Obstructed
    }

    /// The earlier trajectories that it may still be following, each with the time at which it was replaced.
    pub fn replaced(&self) -> impl Iterator<Item = (f64, &Trajectory)> {
        self.replaced.iter().map(|(time, trajectory)| (*time, &**trajectory))
    }
}
