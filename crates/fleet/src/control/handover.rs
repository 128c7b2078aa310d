//! When a follower leaves its base to something else, such as a joystick, and when it takes it back.

use stgcs_core::geometry::{Trajectory, wrapped};

use super::{Measurement, Twist};

/// A follower lets go only once it has sent zeros for this many seconds, so that its base has surely heard one.
const LAST_ZEROS: f64 = 0.3;
/// It takes the base back only once that has stood for this many seconds.
const AT_REST: f64 = 0.3;
/// Odometry may have no twist. So a base also moves when its pose changes by this share of its margin...
const SHIFTED: f64 = 0.5;
/// ...or by this many radians.
const TURNED: f64 = 0.1;

/// Who drives a base.
#[derive(Clone, Debug, Default)]
pub(super) struct Handover {
    pub is_held: bool,
    is_hands_off: bool,
    /// Since when every command has been zero.
    idle_since: Option<f64>,
    /// Whether the last odometry said that the wheels turn.
    wheels_turn: bool,
    /// The last measurement in which the base moved.
    moved: Option<Measurement>,
    /// Whether a trajectory has come since then.
    has_new_order: bool,
}

impl Handover {
    pub fn note_trajectory(&mut self) {
        self.has_new_order = true;
    }

    pub fn note_command(&mut self, now: f64, twist: Twist) {
        self.idle_since = (twist == Twist::default()).then(|| self.idle_since.unwrap_or(now).min(now));
    }

    pub fn note_odometry(&mut self, measured: &Measurement, margin: f64) {
        let is_elsewhere = |before: Measurement| {
            (measured.pose.position - before.pose.position).norm() > SHIFTED * margin
                || wrapped(measured.pose.heading - before.pose.heading).abs() > TURNED
                || measured.stamp < before.stamp
        };
        self.wheels_turn = !measured.twist.is_standing();
        if self.wheels_turn || self.moved.is_none_or(is_elsewhere) {
            (self.moved, self.has_new_order) = (Some(*measured), false);
        }
    }

    /// Decides whether the follower sends no command now.
    ///
    /// It lets go of a base that it has stopped if that is held, or if it moves or `is_astray` after the end of its
    /// trajectory. The stops that the planner sends to a base which is driven by hand do not take it back, as it is
    /// moving.
    pub fn keeps_hands_off(&mut self, now: f64, trajectory: Option<&Trajectory>, is_astray: bool) -> bool {
        let is_displaced = is_astray || self.wheels_turn;
        let has_ended = trajectory.is_none_or(|it| it.last().time <= now);
        if self.is_hands_off {
            let stands = self.moved.is_some_and(|it| now - it.stamp >= AT_REST);
            let is_wanted = !has_ended || (self.has_new_order && !is_displaced);
            self.is_hands_off = self.is_held || !stands || !is_wanted;
        } else if self.idle_since.is_some_and(|since| now - since >= LAST_ZEROS) {
            self.is_hands_off = self.is_held || (has_ended && is_displaced);
            self.has_new_order &= !self.is_hands_off;
        }
        self.is_hands_off
    }
}
