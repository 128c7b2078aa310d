//! Takes in what the robots say of themselves: their odometry, and what their controllers promise and see.

use std::ops::RangeInclusive;

use stgcs_core::geometry::tolerance;
use stgcs_core::problem::InputError;

use super::clock::{Evidence, describe};
use super::config::within;
use super::own_tracks::OwnBodies;
use super::phase::Event;
use super::{Fleet, Odometry, ScanStatus};
use crate::limits::on_clock;

/// A stamp may be this many seconds ahead of the clock, since simulators publish theirs only ten times a second.
const CLOCK_TICK: f64 = 0.11;
/// What shows that a robot's clock is out of step. A bad link is seldom late for so long.
const OUT_OF_STEP: Evidence = Evidence { messages: 10, seconds: 1.0 };
/// A scanner's fault is cut to this many characters.
const LONGEST_CAUSE: usize = 200;

impl Fleet {
    /// Takes a measurement of where a robot is.
    pub fn set_odometry(&mut self, now: f64, robot: &str, odometry: Odometry) -> Result<(), InputError> {
        self.advance(now);
        let timeout = self.config.odometry_timeout;
        if let (Some(&place), Ok(stamp)) = (self.places.get(robot), on_clock(odometry.stamp, self.now)) {
            self.watch_clock(place, if stamp == 0.0 { self.now } else { stamp });
        }
        let checked = self.place_of(robot).and_then(|place| {
            let refuse = |cause| InputError::new(format!("the odometry of {robot}"), cause);
            let top_speed = self.config.robots[place].velocity.top_speed();
            Ok((place, odometry.checked(self.now, timeout, top_speed).map_err(refuse)?))
        });
        let (place, mut odometry) = self.counting_refusal(checked)?;
        // No delay explains a stamp from the future, so it is not believed even before the clock is blamed.
        if self.now - odometry.stamp < *self.usual_ages(place).start() {
            odometry.stamp = self.now;
        }
        let sensing = &mut self.members[place].sensing;
        let was_lost = sensing.last.is_none() || sensing.is_stale(self.now, timeout);
        sensing.hear(self.now, odometry, &self.schedule.agents[place], timeout);
        // The tracker may have seen the robot before the fleet knew where it was.
        if was_lost && !self.schedule.obstacles.is_empty() {
            let (member, agent) = (&self.members[place..=place], &self.schedule.agents[place..=place]);
            if self.sources.drop_robots(&OwnBodies::at(self.now, member, agent, timeout)) {
                self.obstacles_changed();
            }
        }
        Ok(())
    }

    /// How old a robot's odometry may be when it comes. An error of its clock is an error of its position, which may
    /// use up half of its margin at full speed. Only a base is known to have a certain latency.
    fn usual_ages(&self, robot: usize) -> RangeInclusive<f64> {
        let (config, timeout) = (&self.config.robots[robot], self.config.odometry_timeout);
        let error = self.config.margin(robot) / 2.0 / config.velocity.top_speed();
        let (early, late) = match config.base {
            Some(_) => (error.max(CLOCK_TICK), config.latency + error.max(self.config.delivery_time)),
            None => (timeout / 2.0, timeout),
        };
        -early.min(timeout)..=late.min(timeout)
    }

    /// Compares the stamp of a robot's odometry with the clock.
    fn watch_clock(&mut self, robot: usize, stamp: f64) {
        let (config, ages) = (&self.config.robots[robot], self.usual_ages(robot));
        let clock = &mut self.members[robot].sensing.clock;
        let was_in_step = clock.lag().is_none();
        clock.note(self.now, stamp, ages, OUT_OF_STEP);
        if let Some(lag) = clock.lag().filter(|_| was_in_step) {
            let remedy = if lag > 0.0 && config.base.is_some() { ", or raise its latency" } else { "" };
            self.warn(format!(
                "the clock of {} {}, so it is stopped: synchronise the clocks{remedy}",
                config.name,
                describe(lag)
            ));
        }
    }

    /// Notes that a robot's odometry arrived but could not be used, as when it has no transform to the
    /// frame of the regions. The robot is then known to report, so it never arrives by the clock, and
    /// counts as silent until a measurement comes.
    pub fn set_unplaced(&mut self, now: f64, robot: &str) -> Result<(), InputError> {
        self.advance(now);
        let place = self.counting_refusal(self.place_of(robot))?;
        self.members[place].sensing.hear_unplaced();
        Ok(())
    }

    /// Notes that a robot's controller *keeps to releases*: it brakes along its path once it has not been told for
    /// `timeout` seconds that its trajectory is still the latest. If such a robot falls silent, it is told to stop, and
    /// only the few metres in which it may then be stay reserved. Any other robot's whole trajectory does.
    ///
    /// Say so again at least once a second. A `timeout` of 0 takes it back.
    pub fn set_keeps_releases(&mut self, now: f64, robot: &str, timeout: f64) -> Result<(), InputError> {
        self.advance(now);
        let checked =
            within("planner_timeout", timeout, 0.0, tolerance::LARGEST_TIME).and(self.place_of(robot));
        let place = self.counting_refusal(checked)?;
        self.members[place].sensing.note_promise(self.now, timeout);
        Ok(())
    }

    /// Notes what a robot's controller makes of its lidars.
    ///
    /// A robot whose scanner has failed is told to stop, keeps its goal, and is gone round. One that is obstructed is
    /// not hurried on while it brakes. Say so again at least once a second, since a status lapses.
    pub fn set_scan_status(&mut self, now: f64, robot: &str, status: ScanStatus) -> Result<(), InputError> {
        self.advance(now);
        let place = self.counting_refusal(self.place_of(robot))?;
        let status = match status {
            ScanStatus::Failed(cause) => ScanStatus::Failed(cause.chars().take(LONGEST_CAUSE).collect()),
            other => other,
        };
        self.note_scan_status(place, status);
        Ok(())
    }

    /// Forgets what a controller that is no longer heard said of its lidars. It may have been restarted without them.
    pub(super) fn expire_scan_statuses(&mut self) {
        for robot in 0..self.members.len() {
            if self.members[robot].sensing.has_scan_status_lapsed() {
                self.note_scan_status(robot, ScanStatus::Clear);
            }
        }
    }

    fn note_scan_status(&mut self, robot: usize, status: ScanStatus) {
        let member = &mut self.members[robot];
        let had_failed = member.sensing.scanner_fault().is_some();
        member.sensing.note_scan_status(self.now, status);
        let fault = member.sensing.scanner_fault();
        if had_failed != fault.is_some() {
            let warning =
                fault.map(|cause| format!("{} is stopped: {cause}", self.config.robots[robot].name));
            member.handle(Event::Reconsidered, &self.schedule.agents[robot]);
            // A replan that is under way may count on the robot to move, or not to.
            self.agenda.changes += 1;
            warning.into_iter().for_each(|warning| self.warn(warning));
        }
    }
}
