//! How a robot has departed from what it was told, and what is expected of it because of that.

use nalgebra::Rotation2;
use stgcs_core::geometry::{Point, Trajectory};

use super::Odometry;

/// A robot has failed to follow its trajectory at `position`, and is not counted on to leave before `until`.
#[derive(Clone, Copy, Debug)]
pub(super) struct HoldUp {
    pub position: Point,
    pub heading: Option<f64>,
    pub since: f64,
    pub until: f64,
    /// Since when it has made no headway at all.
    pub standing_since: f64,
    pub stall: Option<Stall>,
    /// Until this time it is not sent off again, if its lidars still show something in its way.
    pub patience: f64,
    /// How many times in a row it has strayed while it was rolling.
    pub rolling_strays: u32,
}

/// A robot has been told to move for so long, and has not, that nobody counts on it to leave at all.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stall {
    /// How often it has been sent off in vain since it stalled.
    pub tries: u32,
    pub next_try: f64,
    /// Whether the last try was to go round whatever may be in front of it.
    pub is_going_round: bool,
}

/// A robot moves though it is told to stand, so something else is driving it.
#[derive(Clone, Debug)]
pub(super) struct ByHand {
    /// Where it goes if it keeps on as it was last measured to.
    pub course: Trajectory,
    /// When it was last seen to move.
    pub moved: f64,
    /// The last measurement before it slowed down.
    pub under_way: Odometry,
}

impl ByHand {
    /// The measurement of a robot that is driven on in the same way from where it is in the `last` one.
    pub fn resumed(&self, last: &Odometry) -> Odometry {
        let Odometry { velocity, turn_rate, heading, .. } = self.under_way;
        let turned = last.heading.zip(heading).map_or(0.0, |(now, then)| now - then);
        Odometry { velocity: Rotation2::new(turned) * velocity, turn_rate, ..*last }
    }
}

/// A base has fallen behind on its path.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slowdown {
    /// For how many seconds its trajectory was held to the measured speed.
    pub dwell: f64,
    /// If it falls behind again before this time, the cause has not gone.
    pub until: f64,
}

/// All that has been concluded from comparing a robot's odometry with its trajectory.
#[derive(Debug, Default)]
pub(super) struct Conduct {
    pub hold_up: Option<HoldUp>,
    /// The last hold-up, if its reservation has run out and the robot has yet to leave that place.
    pub lapsed: Option<HoldUp>,
    /// Until this time it is left on its stop, to see whether it obeys that.
    pub halts_until: f64,
    /// The silent robot for which it is left there, if that is the cause.
    pub cautioned_by: Option<String>,
    pub by_hand: Option<ByHand>,
    /// How it was driven by hand, if it has yet to leave the place where it was let go. Its operator may only have paused.
    pub let_go: Option<(Point, ByHand)>,
    /// Since when it has been well behind its trajectory.
    pub behind_since: Option<f64>,
    pub slowdown: Option<Slowdown>,
    /// The speed that it had when it was stopped from its odometry, while that stop is its trajectory.
    pub taken_up_at: Option<f64>,
    /// The discs that its routes go round, since it stalled before them: each centre and radius.
    pub shunned: Vec<(Point, f64)>,
}

impl Conduct {
    pub fn stall(&self) -> Option<Stall> {
        self.hold_up.and_then(|it| it.stall)
    }

    /// Whether it has lately been slower than its trajectory, so that a quicker one would not help.
    pub fn is_slowed(&self, now: f64) -> bool {
        self.slowdown.is_some_and(|it| it.dwell > 0.0 && now < it.until)
    }
}
