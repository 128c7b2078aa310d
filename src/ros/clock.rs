//! A node's time, in seconds: the machine's, or a simulator's.

use std::time::{SystemTime, UNIX_EPOCH};

/// A stamp this many seconds from now was made by another clock.
const OTHER_CLOCK: f64 = 86_400.0;

/// The machine's time.
pub(super) fn wall_time() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |time| time.as_secs_f64())
}

/// Says so if `stamp` cannot be from the clock that shows `now`. A stamp of zero means now.
pub(super) fn check_stamp(stamp: f64, now: f64) -> Result<(), String> {
    if stamp == 0.0 || (stamp - now).abs() < OTHER_CLOCK {
        return Ok(());
    }
    Err(format!(
        "the stamp {stamp:.1} s is on the wrong clock: this node's says {now:.1} s; \
         give every node the same use_sim_time"
    ))
}

pub(super) enum Clock {
    Wall,
    /// The last time heard on `/clock`.
    Simulated(Option<f64>),
}

impl Clock {
    /// The time, once the clock runs.
    pub(super) fn now(&self) -> Option<f64> {
        match self {
            Self::Wall => Some(wall_time()),
            Self::Simulated(time) => *time,
        }
    }
}
