//! A node's time, in seconds: the machine's, or a simulator's.

use std::time::{SystemTime, UNIX_EPOCH};

use stgcs_fleet::limits::on_clock;

/// The machine's time.
pub(super) fn wall_time() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |time| time.as_secs_f64())
}

/// Says so if `stamp` cannot be from the clock that shows `now`. A stamp of zero means now.
pub(super) fn check_stamp(stamp: f64, now: f64) -> Result<(), String> {
    if stamp == 0.0 { Ok(()) } else { on_clock(stamp, now).map(drop) }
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
