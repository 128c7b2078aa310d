//! The largest inputs that a fleet accepts.

/// The most robots in a fleet.
pub const MAX_ROBOTS: usize = 10_000;
/// The most regions on a floor.
pub const MAX_REGIONS: usize = 200_000;
/// The most corners of all regions together.
pub const MAX_VERTICES: usize = 2_000_000;
/// The most obstacles at one time.
pub const MAX_TRACKS: usize = 2_000;
/// The most waypoints of all obstacles together.
pub const MAX_WAYPOINTS: usize = 100_000;
