//! The limits on the inputs that a fleet accepts.

use stgcs_core::geometry::{in_range, tolerance};

/// The most robots in a fleet.
pub const MAX_ROBOTS: usize = 10_000;
/// The most regions on a floor.
pub const MAX_REGIONS: usize = 200_000;
/// The most corners of all regions together.
pub const MAX_VERTICES: usize = 2_000_000;
/// The most sources of obstacles.
pub const MAX_SOURCES: usize = 8;
/// The most obstacles that one source has at one time.
pub const MAX_TRACKS: usize = 2_000;
/// The most waypoints of all of those together.
pub const MAX_WAYPOINTS: usize = 100_000;
/// The most beams in one scan.
pub const MAX_BEAMS: usize = 10_000;

/// A stamp this many seconds from the clock was not read from it: no delay or drift is as large.
const OTHER_CLOCK: f64 = 1e6;

/// Passes a stamp that was read from the same clock as `now`.
pub fn on_clock(stamp: f64, now: f64) -> Result<f64, String> {
    in_range(stamp, tolerance::LARGEST_TIME).map_err(|error| format!("stamp: {error}"))?;
    if (stamp - now).abs() > OTHER_CLOCK {
        return Err(format!(
            "the stamp {stamp:.0} s is on the wrong clock: this one says {now:.0} s. \
             Is use_sim_time the same everywhere?"
        ));
    }
    Ok(stamp)
}
