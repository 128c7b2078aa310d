//! One robot's follower: trajectories and poses in, velocity commands out.

use nalgebra::Rotation2;

use super::base::{bearing, wrapped};
use super::steering::Steering;
use super::{Base, BaseKind, Demand, Fit, Pose, Twist, reference};
use crate::geometry::{Point, Trajectory};

/// A parked robot moves again only when it is this many tolerances off, so that noise cannot make it fidget.
const HYSTERESIS: f64 = 2.0;

/// All that a follower is told about its robot. Every number is positive, but the lookahead may be 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FollowerConfig {
    pub base: Base,
    pub demand: Demand,
    /// The robot is stopped while it is further than this from its trajectory.
    pub tracking_margin: f64,
    /// The robot is stopped while its last pose is older than this.
    pub odometry_timeout: f64,
    /// How near its last waypoint the robot must come.
    pub position_tolerance: f64,
    /// How nearly it must face the goal's heading.
    pub heading_tolerance: f64,
}

/// What a follower is doing. Its command is zero unless it is `Driving`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Activity {
    NoTrajectory,
    NoOdometry,
    Strayed,
    Driving,
    Arrived,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    /// Following the reference, with a differential base's front or its back in the lead.
    Tracking { reversing: bool },
    /// Closing on the point where the trajectory rests.
    Parking,
    /// On that point, and turning.
    Turning,
    /// On that point, and facing as it should.
    Parked,
}

/// Drives one base along its latest trajectory.
#[derive(Clone, Debug)]
pub(crate) struct Follower {
    config: FollowerConfig,
    fit: Fit,
    steering: Steering,
    trajectory: Option<Trajectory>,
    goal_heading: Option<f64>,
    /// The last pose, and when it was measured.
    odometry: Option<(f64, Pose)>,
    phase: Phase,
    /// The last command, and when it was given.
    command: Option<(f64, Twist)>,
}

impl Follower {
    pub fn new(config: FollowerConfig) -> Self {
        let fit = Fit::new(&config.base, &config.demand);
        Self {
            config,
            fit,
            steering: Steering::new(config.base, &config.demand, &fit),
            trajectory: None,
            goal_heading: None,
            odometry: None,
            phase: Phase::Parking,
            command: None,
        }
    }

    /// Replaces the trajectory. At its end the robot turns to `goal_heading`, if there is one.
    pub fn set_trajectory(&mut self, now: f64, trajectory: Trajectory, goal_heading: Option<f64>) {
        let since = now - self.fit.behind - self.config.odometry_timeout;
        self.trajectory = Some(match &self.trajectory {
            Some(old) => reference::continued(old, trajectory, since),
            None => trajectory,
        });
        self.goal_heading = goal_heading;
    }

    /// Takes a pose that was measured at `stamp`.
    pub fn set_odometry(&mut self, stamp: f64, pose: Pose) {
        self.odometry = Some((stamp, pose));
    }

    /// The command to send now.
    pub fn command(&mut self, now: f64) -> (Activity, Twist) {
        let (then, last) = self.command.unwrap_or((now, Twist::default()));
        let elapsed = (now - then).clamp(0.0, self.config.odometry_timeout);
        let (activity, twist) = match self.wanted(now) {
            Err(reason) => {
                self.phase = Phase::Parking;
                (reason, Twist::default())
            }
            Ok(wanted) => {
                let twist = self.config.base.attainable(last, wanted, elapsed);
                let still = self.phase == Phase::Parked && twist == Twist::default();
                (if still { Activity::Arrived } else { Activity::Driving }, twist)
            }
        };
        self.command = Some((now, twist));
        (activity, twist)
    }

    /// The twist that the robot should have, or why it must stop.
    fn wanted(&mut self, now: f64) -> Result<Twist, Activity> {
        let trajectory = self.trajectory.as_ref().ok_or(Activity::NoTrajectory)?;
        let fresh = |(stamp, _): &(f64, Pose)| (now - stamp).abs() <= self.config.odometry_timeout;
        let (stamp, pose) = self.odometry.filter(fresh).ok_or(Activity::NoOdometry)?;
        let offset = pose.to_body(trajectory.position(stamp) - pose.position);
        if offset.norm() > self.config.tracking_margin {
            return Err(Activity::Strayed);
        }

        let Some((departure, direction)) = reference::next_motion(trajectory, stamp) else {
            return Ok(self.rest(offset, self.goal_heading.map(|goal| goal - pose.heading)));
        };
        if departure > stamp + self.fit.ahead && !matches!(self.phase, Phase::Tracking { .. }) {
            let must_face = self.config.base.kind == BaseKind::Differential;
            return Ok(self.rest(offset, must_face.then(|| bearing(pose.to_body(direction)))));
        }

        let offset = pose.to_body(reference::position(trajectory, &self.fit, stamp) - pose.position);
        let velocity = pose.to_body(reference::velocity(trajectory, &self.fit, stamp));
        let reversing = match self.phase {
            Phase::Tracking { reversing } => reversing,
            _ => self.steering.should_reverse(offset, velocity),
        };
        self.phase = Phase::Tracking { reversing };
        Ok(self.steering.track(offset, velocity, reversing))
    }

    /// Parks on a point that is `offset` away, and then turns through `angle`.
    fn rest(&mut self, offset: Point, angle: Option<f64>) -> Twist {
        // Where either way round is as good, a base would dither unless it reckoned with the turn under way.
        let turned = self.command.map_or(0.0, |(_, twist)| twist.turn) * self.config.demand.latency;
        let slack = |settled: bool| if settled { HYSTERESIS } else { 1.0 };
        let on_point = matches!(self.phase, Phase::Turning | Phase::Parked);
        if offset.norm() > self.config.position_tolerance * slack(on_point) {
            self.phase = Phase::Parking;
            return self.steering.park(Rotation2::new(-turned) * offset);
        }
        let angle = wrapped(angle.unwrap_or(0.0));
        if angle.abs() > self.config.heading_tolerance * slack(self.phase == Phase::Parked) {
            self.phase = Phase::Turning;
            return self.steering.turn(wrapped(angle - turned));
        }
        self.phase = Phase::Parked;
        Twist::default()
    }
}
