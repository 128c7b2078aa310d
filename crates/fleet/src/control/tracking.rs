//! The controller for drivable trajectories: feed-forward from the trajectory, and feedback on the error.
//!
//! Both are worked out for the time at which the command will take effect. For a differential base the
//! feedback has the form of Kanayama, Kimura, Miyazaki and Noguchi, "A stable tracking control method for an
//! autonomous mobile robot" (1990): an error along the base changes its speed, and one across it steers.

use stgcs_core::geometry::{
    Base, Motion, Point, Trajectory, Waypoint, bearing, tolerance, undrivable, wrapped,
};
use stgcs_core::low_level;

use super::feedback::{Feedback, HYSTERESIS};
use super::prediction::Forecast;
use super::reference::AveragingWindow;
use super::{FollowerConfig, Limits, Twist};

/// A drivable trajectory's changes of velocity are within the base's limits once spread over this window.
pub(super) const WINDOW: AveragingWindow =
    AveragingWindow { behind: tolerance::RAMP / 2.0, ahead: tolerance::RAMP / 2.0 };

/// The share of the base's accelerations that a correction counts on under way. The plan needs the rest.
const UNDER_WAY: f64 = 0.3;

/// The same where the trajectory rests.
const AT_REST: f64 = 0.6;

/// A holonomic base turns only as fast as keeps its wheels within this share of their acceleration.
const TURNING: f64 = 0.85;

/// An error across a differential base is closed at this share of the gain, which damps it well.
const ACROSS: f64 = 0.35;

/// Below about this speed, in m/s, that steering fades out, as noise would swing the base about.
const CRAWL: f64 = 0.2;

/// The furthest that it steers from the planned heading, in radians.
const STEEPEST: f64 = 0.5;

/// A holonomic base that sets off goes at most this far sideways for each metre. A way that leads clearly away from somebody
/// whom it touches then still does.
const SLANT: f64 = 0.15;

/// A robot that is settling closes in to this share of its position tolerance.
const SETTLED: f64 = 0.25;

/// The default position tolerance is this share of the tracking margin, within `TOLERANCES` metres. So a robot
/// that is pushed comes back before it has strayed, and noise that the margin covers leaves it standing.
const TOLERANCE_SHARE: f64 = 0.4;
const TOLERANCES: (f64, f64) = (0.01, 0.05);

/// The position tolerance at a station, in metres.
const DOCKING_TOLERANCE: f64 = 0.008;

/// A robot is looked for on its path up to this many seconds from where it should be.
const LONGEST_LAG: f64 = 0.5;

/// A robot that lags is told this much more than the speed that it has, in m/s, so that noise does not wear that down.
const LEAD: f64 = 0.05;

/// A trajectory is stopping if it slows down by at least this share of the base's acceleration, until it is below this
/// speed in m/s.
const STOPPING: (f64, f64) = (0.1, 0.04);
/// A planner's stop may keep the robot's speed for so many seconds first, to allow for late messages and a slow clock.
const ROLLING_ON: f64 = 0.625;

/// A robot with less than this share of its planned speed is at rest.
const LEAST_PACE: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
enum TrackingPhase {
    /// Following the trajectory, or closing what it can of the last error without a manoeuvre.
    Following,
    /// A differential base is driving to the trajectory's end, whichever way it must turn for that.
    Returning,
    Parked,
}

/// Tracks drivable trajectories with one base.
#[derive(Clone, Debug)]
pub(super) struct Tracking {
    base: Base,
    feedback: Feedback,
    position_tolerance: f64,
    heading_tolerance: f64,
    phase: TrackingPhase,
    /// When the planner's emergency stop begins or began, until the trajectory leads on from it.
    halt: Option<f64>,
    /// Whether the robot is on a station's line. It may then reverse, and closes in to [`DOCKING_TOLERANCE`].
    pub is_docking: bool,
    /// Whether its outline would swing out if it turned away from its trajectory's heading.
    pub has_outline: bool,
}

impl Tracking {
    pub fn new(config: &FollowerConfig) -> Self {
        let usual = (TOLERANCE_SHARE * config.tracking_margin).clamp(TOLERANCES.0, TOLERANCES.1);
        Self {
            base: config.limits.base,
            feedback: Feedback::new(config.demand.latency),
            position_tolerance: config.position_tolerance.unwrap_or(usual),
            heading_tolerance: config.heading_tolerance,
            phase: TrackingPhase::Following,
            halt: None,
            is_docking: false,
            has_outline: false,
        }
    }

    pub fn is_parked(&self) -> bool {
        self.phase == TrackingPhase::Parked
    }

    /// Looks for an emergency stop in a new trajectory from the planner. Nothing else brakes harder than plans may.
    pub fn note_trajectory(&mut self, now: f64, trajectory: &Trajectory) {
        let slows_down =
            |&time: &f64| trajectory.velocity(time).norm() < trajectory.motion_into(time).velocity.norm();
        let too_hard = undrivable(trajectory, &self.base, Motion::default()).map(|(time, _)| time);
        let next = too_hard.filter(slows_down).find(|&time| time > now - tolerance::RAMP);
        self.halt = self.halt.filter(|&began| began <= now).or(next);
    }

    /// Whether the robot is in an emergency stop at `time`, or stands after one. It then stays wherever it comes to rest
    /// within its margin: the stop's end is no goal, and what the stop is for may be there.
    pub fn is_halted(&self, time: f64) -> bool {
        self.halt.is_some_and(|began| began <= time) && !self.is_docking
    }

    /// The twist that keeps the robot on `trajectory`, and at its end turns it to `goal_heading`.
    pub fn follow(&mut self, trajectory: &Trajectory, goal_heading: Option<f64>, at: &Forecast) -> Twist {
        let mut aim = Aim::new(trajectory, at);
        self.halt.take_if(|began| *began < at.time && aim.speeds_up());
        if self.is_halted(at.time) && aim.twist.linear.norm() <= tolerance::SPLICE {
            aim.offset = Point::zeros();
        }
        if !aim.rests() {
            self.phase = TrackingPhase::Following;
            return self.track(&aim);
        }
        let ended = at.time >= trajectory.last().time;
        let angle = goal_heading.filter(|_| ended).map_or(aim.angle, |goal| wrapped(goal - at.pose.heading));
        self.rest(aim.offset, angle, ended)
    }

    /// The twist that keeps the robot on `stop`, a trajectory that brakes. It never hurries to catch up.
    pub fn brake(&mut self, stop: &Trajectory, at: &Forecast) -> Twist {
        let aim = Aim::new(stop, at);
        if aim.rests() {
            // When the reason to stop is over, a small error is no reason to move.
            self.phase = TrackingPhase::Parked;
            return Twist::default();
        }
        self.phase = TrackingPhase::Following;
        let twist = self.track(&aim);
        Twist { linear: twist.linear.cap_magnitude(aim.twist.linear.norm()), ..twist }
    }

    /// The twist that keeps a robot which has only this `speed` on the path of `trajectory`. The forecast's time is
    /// that at which the trajectory was where the robot is.
    pub fn keep_to_path(&mut self, trajectory: &Trajectory, at: &Forecast, speed: f64) -> Twist {
        self.phase = TrackingPhase::Following;
        let mut aim = Aim::new(trajectory, at);
        let planned = aim.twist.linear;
        let Some(course) = planned.try_normalize(tolerance::PLANE) else { return Twist::default() };
        let pace = (speed / planned.norm()).min(1.0);
        aim.offset -= course * course.dot(&aim.offset);
        aim.twist = Twist { linear: planned * pace, turn: aim.twist.turn * pace };
        aim.acceleration *= pace * pace;
        let twist = self.track(&aim);
        Twist {
            linear: twist.linear + self.allowed(course) * LEAD.min(planned.norm() * (1.0 - pace)),
            ..twist
        }
    }

    fn track(&self, aim: &Aim) -> Twist {
        let linear = self.allowed(aim.twist.linear + self.correction(aim));
        let turn = |angle| aim.twist.turn + self.turn(angle, UNDER_WAY);
        if !self.base.is_differential() {
            return Twist { linear, turn: self.affordable(turn(aim.angle), aim) };
        }
        let (speed, sideways) = (aim.twist.linear.x, ACROSS * self.feedback.gain * aim.offset.y);
        let steer = (sideways * speed / (speed * speed + CRAWL * CRAWL)).clamp(-STEEPEST, STEEPEST);
        Twist { linear, turn: turn(aim.angle + steer) }
    }

    /// The velocity that closes the error under way. A robot that sets off goes the way that its trajectory does: if it is
    /// ahead it waits, and if it is beside the path it joins that at a slant. Only that way is known to be clear.
    fn correction(&self, aim: &Aim) -> Point {
        let (wanted, planned) = (self.approach(self.along(aim.offset), UNDER_WAY), aim.twist.linear);
        let Some(course) = planned.try_normalize(0.0).filter(|_| aim.speeds_up()) else { return wanted };
        let onward = course.dot(&wanted).max(-planned.norm());
        let across = wanted - course * course.dot(&wanted);
        course * onward + across.cap_magnitude(SLANT * (planned.norm() + onward))
    }

    /// As much of a `turn` as a holonomic base can afford. To turn while it holds its course, its wheels must
    /// swing their velocity the other way, and that takes acceleration. The course comes first.
    fn affordable(&self, turn: f64, aim: &Aim) -> f64 {
        let speed = aim.twist.linear.norm().max(tolerance::PLANE);
        let course = aim.twist.linear / speed;
        let (along, across) = (course.dot(&aim.acceleration), course.perp(&aim.acceleration));
        let left = ((TURNING * self.base.max_acceleration).powi(2) - along * along).max(0.0).sqrt();
        turn.clamp(((across - left) / speed).min(0.0), ((across + left) / speed).max(0.0))
    }

    /// Parks on a point that is `offset` away, and turns through `angle`.
    ///
    /// A differential base leaves a small error that it could only close by turning away and back. It
    /// leaves a large one too unless the trajectory has `ended`, since it must be ready to go on.
    fn rest(&mut self, offset: Point, angle: f64, ended: bool) -> Twist {
        let tolerance = if self.is_docking {
            DOCKING_TOLERANCE.min(self.position_tolerance)
        } else {
            self.position_tolerance
        };
        let (near, far) = (SETTLED * tolerance, HYSTERESIS * tolerance);
        // There may be no room for a manoeuvre.
        let offset = if self.is_docking || self.has_outline { self.allowed(offset) } else { offset };
        if self.is_parked() && offset.norm() <= far && angle.abs() <= HYSTERESIS * self.heading_tolerance {
            return Twist::default();
        }
        let direct = self.allowed(offset);
        let returning = self.phase == TrackingPhase::Returning && offset.norm() > HYSTERESIS * near;
        if ended && (returning || (offset - direct).norm() > far) {
            self.phase = TrackingPhase::Returning;
            return self.drive_to(offset);
        }
        if direct.norm() <= near && angle.abs() <= self.heading_tolerance {
            self.phase = TrackingPhase::Parked;
            return Twist::default();
        }
        self.phase = TrackingPhase::Following;
        Twist { linear: self.approach(direct, AT_REST), turn: self.turn(angle, AT_REST) }
    }

    /// Turns a differential base towards a point that is `offset` away, and drives once it nearly faces it.
    fn drive_to(&self, offset: Point) -> Twist {
        let angle = bearing(if self.base.reverse && offset.x < 0.0 { -offset } else { offset });
        let linear = self.approach(self.allowed(offset), AT_REST) * angle.cos().powi(8);
        Twist { linear, turn: self.turn(angle, AT_REST) }
    }

    /// The part of a vector along which the base's wheels roll.
    fn along(&self, vector: Point) -> Point {
        if self.base.is_differential() { Point::new(vector.x, 0.0) } else { vector }
    }

    /// The part of a vector along which the base may drive.
    fn allowed(&self, vector: Point) -> Point {
        let backwards = self.base.is_differential() && !self.base.reverse && vector.x < 0.0;
        if backwards && !self.is_docking { Point::zeros() } else { self.along(vector) }
    }

    /// The velocity that closes `gap`, with this `share` of the base's acceleration.
    fn approach(&self, gap: Point, share: f64) -> Point {
        let speed = self.feedback.closing_rate(gap.norm(), share * self.base.max_acceleration);
        (gap * self.feedback.gain).cap_magnitude(speed)
    }

    fn turn(&self, angle: f64, share: f64) -> f64 {
        self.feedback.closing_rate(angle, share * self.base.max_turn_acceleration)
    }
}

/// The reference as the base will see it when a command takes effect.
struct Aim {
    offset: Point,
    angle: f64,
    /// The reference's own, in the middle of the time for which the command holds.
    twist: Twist,
    /// The reference's mean acceleration in the moments that follow.
    acceleration: Point,
}

impl Aim {
    fn new(trajectory: &Trajectory, &Forecast { time, pose, hold }: &Forecast) -> Self {
        let motion = WINDOW.motion(trajectory, time + hold / 2.0);
        let later = WINDOW.motion(trajectory, time + hold / 2.0 + tolerance::RAMP);
        let midway = pose.advanced(Twist { linear: Point::zeros(), turn: motion.turn_rate }, hold / 2.0);
        Self {
            offset: pose.to_body(WINDOW.position(trajectory, time) - pose.position),
            angle: wrapped(WINDOW.heading(trajectory, time) - pose.heading),
            twist: Twist { linear: midway.to_body(motion.velocity), turn: motion.turn_rate },
            acceleration: midway.to_body(later.velocity - motion.velocity) / tolerance::RAMP,
        }
    }

    fn speeds_up(&self) -> bool {
        let planned = self.twist.linear;
        planned.norm() > tolerance::SPLICE
            && (planned + self.acceleration * tolerance::RAMP).norm() > planned.norm()
    }

    fn rests(&self) -> bool {
        self.twist.linear.norm().max(self.twist.turn.abs()) <= tolerance::SPLICE
    }
}

/// Whether a trajectory stands at `time`, or does nothing but slow down from then until it does.
pub(super) fn is_stopping(trajectory: &Trajectory, time: f64, base: &Base) -> bool {
    let step = tolerance::RAMP / 2.0;
    let speed = |time: f64| WINDOW.motion(trajectory, time).velocity.norm();
    let mut later = time;
    while speed(later) > STOPPING.1 {
        if speed(later + step) > speed(later) - STOPPING.0 * base.max_acceleration * step {
            return false;
        }
        later += step;
    }
    true
}

/// Whether a trajectory moves at `time`, and [is stopping](is_stopping) within [`ROLLING_ON`].
pub(super) fn is_about_to_stop(trajectory: &Trajectory, time: f64, base: &Base) -> bool {
    let mut soon = (0..=(2.0 * ROLLING_ON / tolerance::RAMP) as u32)
        .map(|it| time + f64::from(it) * tolerance::RAMP / 2.0);
    WINDOW.motion(trajectory, time).velocity.norm() > STOPPING.1
        && soon.any(|it| is_stopping(trajectory, it, base))
}

/// How far the robot goes in the [`stop`] that it would begin then.
pub(super) fn stopping_distance(
    trajectory: &Trajectory,
    limits: &Limits,
    at: &Forecast,
    lag: f64,
    twist: Twist,
) -> f64 {
    let stop = stop(trajectory, limits, at, lag, twist).since(at.time);
    stop.segments().map(|(from, to)| (to.position - from.position).norm()).sum()
}

/// The quickest stop along the path of `trajectory`, for a robot that will be `at` a pose with `twist`.
///
/// The robot may be slow, beside the path, or later than its known `lag`, so the stop is fitted to it.
pub(super) fn stop(
    trajectory: &Trajectory,
    limits: &Limits,
    at: &Forecast,
    lag: f64,
    twist: Twist,
) -> Trajectory {
    let velocity = WINDOW.motion(trajectory, at.time - lag).velocity;
    let behind = (trajectory.position(at.time - lag) - at.pose.position).dot(&velocity);
    let more = behind / velocity.norm_squared().max(tolerance::PLANE);
    let reached = at.time - lag - more.clamp(-LONGEST_LAG, LONGEST_LAG);

    let planned = WINDOW.motion(trajectory, reached);
    let planned = limits.stopping_time(Twist { linear: planned.velocity, turn: planned.turn_rate });
    let pace = (limits.stopping_time(twist) / planned.max(tolerance::PLANE)).min(1.0);
    if pace < LEAST_PACE {
        return Trajectory::resting(at.time, at.pose.position);
    }
    let shift = at.pose.position - trajectory.position(reached);
    let fit = |(waypoint, heading): (Waypoint, _)| {
        (Waypoint::new(at.time + (waypoint.time - reached) / pace, waypoint.position + shift), heading)
    };
    let rest = trajectory.since(reached - 2.0 * tolerance::RAMP);
    let first = (rest.first(), rest.heading(rest.first().time));
    let fitted = Trajectory::through_poses(fit(first), rest.poses().skip(1).map(fit));
    low_level::brake_hard(&fitted, at.time, &limits.base)
}
