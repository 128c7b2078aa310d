//! One robot's follower: trajectories, poses, scans and the planner's heartbeats in, velocity commands out.

mod commands;

use stgcs_core::geometry::{Footprint, Point, Trajectory};
use stgcs_core::problem::InputError;

use super::handover::Handover;
use super::lookout::{Lookout, Way};
use super::prediction::Predictor;
use super::rounding::Rounding;
use super::speedometer::Speedometer;
use super::supervision::Supervision;
use super::tracking::{self, Tracking};
use super::{
    Demand, Limits, Measurement, Pose, Restriction, ScanStatus, Twist, lagging, reference, tracking_error,
};
use crate::perception::{Mount, Scan};

/// A base that has had no command for this many seconds has stopped by itself.
pub(super) const COMMAND_TIMEOUT: f64 = 0.5;

/// All that a follower is told about its robot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FollowerConfig {
    /// What its base can do.
    pub limits: Limits,
    /// What its trajectories will ask of it.
    pub demand: Demand,
    /// The radius of the disc that covers the robot, about the point whose pose it is given.
    pub radius: f64,
    /// The robot is stopped while it is further than this from its trajectory.
    pub tracking_margin: f64,
    /// The robot is stopped while its last pose is older than this.
    pub odometry_timeout: f64,
    /// Once the planner has been heard, the robot is stopped while it has been silent for longer. 0 is never.
    pub planner_timeout: f64,
    /// Once a scanner has been heard, the robot is stopped while that has given no usable scan for longer, or for
    /// three of its periods if those are longer.
    pub scan_timeout: f64,
    /// A parked robot stays within twice this of its last waypoint. Each controller has its own default.
    pub position_tolerance: Option<f64>,
    /// How nearly it must face the goal's heading.
    pub heading_tolerance: f64,
}

impl FollowerConfig {
    /// With the default time-outs and tolerances.
    pub fn new(limits: Limits, demand: Demand, radius: f64, tracking_margin: f64) -> Self {
        Self {
            limits,
            demand,
            radius,
            tracking_margin,
            odometry_timeout: 0.3,
            planner_timeout: 0.5,
            scan_timeout: 0.5,
            position_tolerance: None,
            heading_tolerance: 0.02,
        }
    }
}

/// What a follower is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    /// Standing: it has been given nothing to follow.
    NoTrajectory,
    /// Braking or standing: its odometry is too old.
    NoOdometry,
    /// Braking or standing: the planner has fallen silent.
    NoPlanner,
    /// Braking or standing: one of its scanners has failed. [`Follower::scan_status`] says how.
    NoScan,
    /// Braking or standing: its scans show something in its way.
    Obstructed,
    /// Braking or standing: it is further from its trajectory than the margin allows, and is not just being slowed.
    Strayed,
    /// Braking: it has been [held](Follower::set_held). `HandsOff` follows once it stands.
    Held,
    /// No command is to be sent, so that something else may drive it. It stands and is held, or something else has
    /// moved it since its trajectory ended. This lasts until it stands, is not held, and has a trajectory to drive.
    HandsOff,
    /// Following its trajectory.
    Driving,
    /// Standing where its trajectory rests.
    Arrived,
}

/// What its scans allow a robot.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Outlook {
    Free,
    /// Its trajectory stands. It may turn, but something keeps it from correcting its position.
    TurnOnly,
    Brake,
}

impl Outlook {
    fn allowing(self, twist: Twist) -> Twist {
        if self == Self::TurnOnly { Twist { linear: Point::zeros(), ..twist } } else { twist }
    }
}

/// Drives one base along its latest trajectory.
///
/// Ask for a [`command`](Self::command) after each pose, and every few hundredths of a second while
/// [`lacks_odometry`](Self::lacks_odometry).
#[derive(Clone, Debug)]
pub struct Follower {
    config: FollowerConfig,
    footprint: Option<Footprint>,
    restriction: Restriction,
    trajectory: Option<Trajectory>,
    goal_heading: Option<f64>,
    /// What the robot follows in place of its trajectory while it has a reason to stop.
    stop: Option<Trajectory>,
    /// Whether the last command braked for something in the way.
    is_giving_way: bool,
    /// Whether the robot began to brake because it strayed, and its trajectory has yet to stand or to lead on.
    has_braked: bool,
    /// By how many seconds it lagged when it last drove, if it was past its margin.
    lag: f64,
    /// The last measurement. If that had no twist, it has the one that the poses show.
    odometry: Option<Measurement>,
    speedometer: Speedometer,
    supervision: Supervision,
    handover: Handover,
    lookout: Lookout,
    predictor: Predictor,
    tracking: Tracking,
    rounding: Rounding,
    /// The last command, and when it was given.
    command: Option<(f64, Twist)>,
}

impl Follower {
    /// A follower that has no trajectory yet.
    pub fn new(config: FollowerConfig) -> Self {
        Self {
            config,
            footprint: None,
            restriction: Restriction::default(),
            trajectory: None,
            goal_heading: None,
            stop: None,
            is_giving_way: false,
            has_braked: false,
            lag: 0.0,
            odometry: None,
            speedometer: Speedometer::default(),
            supervision: Supervision::new(config.planner_timeout),
            handover: Handover::default(),
            lookout: Lookout::new(&config),
            predictor: Predictor::new(config.demand.latency),
            tracking: Tracking::new(&config),
            rounding: Rounding::new(&config),
            command: None,
        }
    }

    /// Replaces the trajectory with that of the plan `plan_id`, which was `sent` at that time. At its end
    /// the robot turns to `goal_heading`, if there is one.
    pub fn set_trajectory(
        &mut self,
        now: f64,
        sent: f64,
        plan_id: u64,
        trajectory: Trajectory,
        goal_heading: Option<f64>,
    ) {
        // A stop under way goes on, unless it was made for the other controller.
        if self.is_drivable() != trajectory.headings().is_some() {
            self.stop = None;
        }
        if self.keeps_releases().is_some() {
            self.tracking.note_trajectory(now, &trajectory);
        }
        let past = self.rounding.window.behind.max(tracking::WINDOW.behind) + self.config.odometry_timeout;
        self.trajectory = Some(match &self.trajectory {
            Some(old) => reference::continued(old, trajectory, now - past),
            None => trajectory,
        });
        (self.goal_heading, self.lag) = (goal_heading, 0.0);
        self.supervision.note_plan(now, sent, plan_id);
        self.handover.note_trajectory();
    }

    /// Gives the robot's outline, about the point whose pose it is given. With none, it is a disc of its configured radius.
    pub fn set_footprint(&mut self, footprint: Option<Footprint>) {
        self.tracking.has_outline = footprint.is_some();
        self.lookout.footprint.clone_from(&footprint);
        self.footprint = footprint;
    }

    /// Takes what the planner says of the site's rules where the robot is.
    pub fn set_restriction(&mut self, restriction: Restriction) {
        self.restriction = restriction;
    }

    /// With `true` the robot brakes along its path, and is then left alone: see [`Activity::HandsOff`].
    pub fn set_held(&mut self, held: bool) {
        self.handover.is_held = held;
    }

    /// Whether the robot is [held](Self::set_held).
    pub fn is_held(&self) -> bool {
        self.handover.is_held
    }

    /// How many seconds after the last heartbeat that named its plan the robot brakes. `None` if it would drive on,
    /// because it has no time-out or has yet to hear a heartbeat.
    pub fn keeps_releases(&self) -> Option<f64> {
        self.supervision.timeout()
    }

    /// Takes a heartbeat: at `stamp` the planner meant the robot to follow the plan `plan_id`.
    pub fn set_heartbeat(&mut self, now: f64, stamp: f64, plan_id: u64) {
        self.supervision.note_heartbeat(now, stamp, plan_id);
    }

    /// Takes a pose, unless a newer one has overtaken it.
    pub fn set_odometry(&mut self, now: f64, measured: Measurement) {
        let interval = match self.odometry {
            Some(last) if self.is_fresh(now, &last) && measured.stamp < last.stamp => return,
            Some(last) if self.is_fresh(measured.stamp, &last) => measured.stamp - last.stamp,
            _ => self.predictor.period(),
        };
        self.predictor.note_odometry(measured.stamp, interval);
        self.handover.note_odometry(&measured, self.config.tracking_margin);
        let measured = self.speedometer.complete(measured);
        self.lookout.note_odometry(measured);
        self.odometry = Some(measured);
    }

    /// Takes a scan from the `scanner` of this name, whose `mount` is relative to the poses that the follower is given.
    /// From then on the robot stops for what that scanner shows in its way, and while it fails.
    ///
    /// A scan that cannot be placed is refused, and counts as none.
    pub fn take_scan(
        &mut self,
        now: f64,
        scanner: &str,
        scan: &Scan,
        mount: &Mount,
    ) -> Result<(), InputError> {
        self.lookout.take_scan(now, scanner, scan, mount)
    }

    /// What the planner should be told of the scanners, at each change and twice a second. `None` until one is heard.
    pub fn scan_status(&self, now: f64) -> Option<ScanStatus> {
        self.lookout.has_scanners().then(|| match self.lookout.fault(now) {
            Some(cause) => ScanStatus::Failed(cause),
            None if self.lookout.is_obstructed() => ScanStatus::Obstructed,
            None => ScanStatus::Clear,
        })
    }

    /// Whether a command is due though no pose has come. A drivable trajectory is followed by dead
    /// reckoning as soon as a pose is overdue.
    pub fn lacks_odometry(&self, now: f64) -> bool {
        let overdue =
            |last: &Measurement| self.is_drivable() && now - last.stamp > self.config.demand.latency;
        self.odometry.is_none_or(|last| overdue(&last) || !self.is_fresh(now, &last))
    }

    /// The mean time between two recent poses.
    pub fn odometry_period(&self) -> f64 {
        self.predictor.period()
    }

    /// Whether the latest trajectory has headings.
    pub fn is_drivable(&self) -> bool {
        self.trajectory.as_ref().is_some_and(|trajectory| trajectory.headings().is_some())
    }

    /// The command to send now, unless the activity is [`Activity::HandsOff`].
    pub fn command(&mut self, now: f64) -> (Activity, Twist) {
        let longest = COMMAND_TIMEOUT.max(self.config.odometry_timeout);
        self.command.take_if(|(then, _)| (now - *then).abs() > longest);
        self.supervision.expire(now);
        let station = self.odometry.and_then(|it| self.restriction.station_under(it.pose.position));
        (self.tracking.is_docking, self.lookout.station) = (station.is_some(), station.cloned());
        let is_astray = self
            .trajectory
            .as_ref()
            .zip(self.odometry)
            .is_some_and(|(trajectory, measured)| self.has_strayed(trajectory, &measured));
        if self.handover.keeps_hands_off(now, self.trajectory.as_ref(), is_astray) {
            (self.stop, self.command) = (None, None);
            self.lookout.review();
            return (Activity::HandsOff, Twist::default());
        }
        // A robot that has only given way may drive on while it lags, as one does that has been slowed.
        let put_aside = self.stop.take_if(|_| self.is_giving_way);
        let other_reason = self.reason_to_stop(now);
        let outlook = self.look_out(now, other_reason);
        let reason = other_reason.or((outlook == Outlook::Brake).then_some(Activity::Obstructed));
        self.is_giving_way = reason == Some(Activity::Obstructed);
        self.stop = reason.and(self.stop.take().or(put_aside));
        let twist = match outlook {
            _ if self.is_drivable() => self.track(now, reason, outlook),
            Outlook::Brake => None,
            _ => self.round(now, reason, outlook),
        };
        let twist = twist.unwrap_or_else(|| {
            self.rounding.reset();
            Twist::default()
        });
        self.command = Some((now, twist));
        self.predictor.note_command(now, twist);
        self.handover.note_command(now, twist);

        let parked = if self.is_drivable() { self.tracking.is_parked() } else { self.rounding.is_parked() };
        let still = parked && twist == Twist::default();
        let activity = match reason {
            Some(Activity::Strayed) if self.lookout.is_obstructed() => Activity::Obstructed,
            Some(reason) => reason,
            None if still => Activity::Arrived,
            None => Activity::Driving,
        };
        (activity, twist)
    }

    /// What the scans allow a robot that may have another `reason` to stop.
    fn look_out(&mut self, now: f64, reason: Option<Activity>) -> Outlook {
        // Only the rounding controller has gentle stops, which something in the way may cut short.
        let is_gentle = matches!(reason, Some(Activity::Held | Activity::NoPlanner)) && !self.is_drivable();
        let looks = self.lookout.has_scanners() && (reason.is_none() || is_gentle);
        let (Some(trajectory), Some(measured), true) = (&self.trajectory, self.odometry, looks) else {
            self.lookout.review();
            return Outlook::Free;
        };
        let (at, last, is_drivable) =
            (self.predictor.forecast(now, &measured), self.last_twist(), self.is_drivable());
        let lag = self.tolerated_lag(trajectory, &measured).unwrap_or(0.0);
        let plan = |ahead: f64| match is_drivable {
            true => trajectory.position(at.time - lag + ahead),
            false => self.rounding.window.position(trajectory, at.time + ahead),
        };
        // The forecast takes a command to act at once, and one of zero does not.
        let (start, speed, hold) = match is_drivable {
            true if !self.is_slowed(&measured) => (at.pose.position, last.linear.norm(), at.hold),
            _ => (measured.pose.position, measured.twist.linear.norm(), at.time - measured.stamp + at.hold),
        };
        // An outline also meets things by turning, so what counts is how fast its corners go.
        let swing = self.footprint.as_ref().map_or(0.0, Footprint::radius);
        let plan = |ahead: f64| Pose {
            position: plan(ahead),
            heading: trajectory
                .heading(at.time - lag + ahead)
                .filter(|_| swing > 0.0)
                .unwrap_or(at.pose.heading),
        };
        let (start, speed) = (Pose { position: start, ..at.pose }, speed.max(swing * last.turn.abs()));
        let way = Way::new(start, plan, (is_drivable, swing), self.lookout.length_of_interest(speed, hold));
        if !way.leads_on {
            self.lookout.review();
            return if self.lookout.first_on(&way).is_some() { Outlook::TurnOnly } else { Outlook::Free };
        }
        let stop = || match is_drivable {
            true => {
                let turn = last.turn.powi(2) / (2.0 * self.config.limits.base.max_turn_acceleration);
                tracking::stopping_distance(trajectory, &self.config.limits, &at, lag, last) + swing * turn
            }
            false => 0.0,
        };
        if self.lookout.must_brake(&way, speed, hold, stop) { Outlook::Brake } else { Outlook::Free }
    }

    fn reason_to_stop(&self, now: f64) -> Option<Activity> {
        let Some(trajectory) = &self.trajectory else { return Some(Activity::NoTrajectory) };
        match self.odometry.filter(|last| self.is_fresh(now, last)) {
            None => Some(Activity::NoOdometry),
            Some(_) if self.is_held() => Some(Activity::Held),
            Some(_) if self.lookout.fault(now).is_some() => Some(Activity::NoScan),
            Some(_) if self.supervision.has_lapsed(now) => Some(Activity::NoPlanner),
            Some(measured) if self.tolerated_lag(trajectory, &measured).is_some() => None,
            Some(measured) => self.has_strayed(trajectory, &measured).then_some(Activity::Strayed),
        }
    }

    /// By how many seconds a robot that is past its margin lags, if it may drive on. It needs a planner that watches
    /// over it, and never drives on to the end of a stop.
    fn tolerated_lag(&self, trajectory: &Trajectory, measured: &Measurement) -> Option<f64> {
        let FollowerConfig { limits, tracking_margin, .. } = &self.config;
        let may_drive_on = self.is_drivable()
            && self.keeps_releases().is_some()
            && self.stop.is_none()
            && self.has_strayed(trajectory, measured)
            && !tracking::is_stopping(trajectory, measured.stamp, &limits.base);
        may_drive_on.then(|| lagging::lag(trajectory, measured, *tracking_margin))?
    }

    fn has_strayed(&self, trajectory: &Trajectory, Measurement { stamp, pose, .. }: &Measurement) -> bool {
        tracking_error(self.footprint.as_ref(), (pose.position, Some(pose.heading)), trajectory, *stamp)
            > self.config.tracking_margin
    }

    fn is_fresh(&self, now: f64, measured: &Measurement) -> bool {
        (now - measured.stamp).abs() <= self.config.odometry_timeout
    }

    fn last_twist(&self) -> Twist {
        self.command.map(|(_, twist)| twist).unwrap_or_default()
    }

    fn since_command(&self, now: f64) -> f64 {
        self.command.map_or(0.0, |(then, _)| (now - then).clamp(0.0, self.config.odometry_timeout))
    }
}
