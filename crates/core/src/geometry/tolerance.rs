//! Every numerical tolerance and limit of the planner.
//!
//! The tolerances form a ladder, each rung well above the rounding error of the one below, so that
//! what one stage accepts the next cannot refuse: `PLANE` < `RESERVATION` < `CONFLICT` < `CHECK`.

/// A point this near a plane (metres, or seconds) is on it. Far above the rounding error in the
/// planner's local coordinates.
pub const PLANE: f64 = 1e-9;

/// A reservation is this much smaller than the sum of the radii, so that a gap that fits exactly is open.
pub const RESERVATION: f64 = 2e-8;

/// Regions this near each other touch. It covers the rounding of coordinates as large as UTM's.
pub const TOUCH: f64 = 2e-8;

/// Bodies that overlap by less than this do not conflict. Optimal plans touch, and without this
/// step above `RESERVATION` a search would find again the conflict that it has just resolved.
pub const CONFLICT: f64 = 2e-7;

/// The final check forgives this much, in metres: half a micrometre.
pub const CHECK: f64 = 5e-7;

/// The test of an outline may step over an overlap this deep, in metres. It fits between two rungs of the ladder.
pub const OUTLINE: f64 = 4e-8;

/// Arrivals this near each other, in seconds, are equally good.
pub const TIE: f64 = 1e-6;

/// States this near those that a search has already reached are nothing new to it.
pub const COVERED: f64 = 1e-7;

/// A portal narrower than this, in metres, is a point.
pub const POINT_PORTAL: f64 = 1e-5;

/// The live fleet forgives this much, in metres. It covers `CHECK` and the rounding of times as large as
/// ROS's, however often trajectories are cut and joined.
pub const SPLICE: f64 = 1e-4;

/// A corner that dents a region by less than this (metres) is rounding in the user's numbers.
pub const DENT: f64 = 1e-8;

/// The largest coordinate or radius, in metres. Rounding beyond it would pass `TOUCH`.
pub const LARGEST_COORDINATE: f64 = 2e7;

/// The largest time, in seconds: ROS time until the 22nd century.
pub const LARGEST_TIME: f64 = 4.2e9;

/// The least speed limit, in metres a second.
pub const LEAST_SPEED: f64 = 1e-4;

/// The largest speed limit, in metres a second.
pub const LARGEST_SPEED: f64 = 1e4;

/// A base's acceleration, turn rate and turn acceleration, in metres, radians and seconds.
pub const BASE_LIMITS: std::ops::RangeInclusive<f64> = 1e-3..=1e4;

/// The share of those limits that plans may leave unused.
pub const RESERVES: std::ops::RangeInclusive<f64> = 0.0..=0.95;

/// The largest heading, in radians. Headings are not wrapped, so they grow as a robot circles.
pub const LARGEST_HEADING: f64 = 2e7;

/// A change of velocity at a waypoint is spread over the segments beside it, but over no more than this many
/// seconds of each. It is also the longest segment in which a differential base may both move and turn.
pub const RAMP: f64 = 0.25;

/// A differential base may move this far, in radians, from the way that it faces.
pub const SLIP: f64 = 0.02;

/// The check forgives this share of a base's limits, and as much again in their own units. It covers the
/// rounding of times as large as ROS's. A heading may be this many radians from the one asked for.
pub const LIMIT: f64 = 5e-5;

/// The side of a map's cell, in metres. Outside this range the three below would not fit the ladder above.
pub const RESOLUTIONS: std::ops::RangeInclusive<f64> = 1e-4..=100.0;

/// Clearances on a map are rounded up to a multiple of this, in cells, so that tracing its outline is exact.
pub const CELL_STEP: f64 = 1.0 / 1024.0;

/// Parts of a map's outline that come this near, in cells, would touch. None are allowed to.
pub const CELL_TOUCH: f64 = 1e-6;

/// The rounding error of a point on a map's outline, in cells.
pub const CELL_ROUNDING: f64 = 5e-11;

/// A trajectory that begins this near the last one (metres) continues it. It covers the rounding of ROS time.
pub const JOIN: f64 = 1e-3;
