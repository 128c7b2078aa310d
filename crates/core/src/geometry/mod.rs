//! Shapes and motions in the plane, and the exact tests between them.

mod angle;
mod approach;
mod base;
mod blocks;
mod body;
mod bounds;
mod box_index;
mod convex;
mod drivable;
mod footprint;
mod free_space;
mod polygon;
mod portals;
mod region;
mod shape;
mod splice;
pub mod tolerance;
mod trajectory;
mod velocity;

pub use angle::bearing;
pub use angle::{unit, unwrapped, wrapped};
pub use approach::{closest_approach, first_contact};
pub use base::{Base, BaseKind};
pub use blocks::Blocks;
pub(crate) use body::Body;
pub use body::Leg;
pub use bounds::Bounds;
pub use box_index::BoxIndex;
pub use convex::{Convex, Gap};
pub(crate) use convex::{clipped, span_behind};
pub use drivable::{beyond_limits, undrivable};
pub use footprint::Footprint;
pub use free_space::FreeSpace;
pub use polygon::{MOST_CORNERS, convex_pieces, encloses, simple_polygon};
pub use region::Region;
pub use shape::{Mover, Shape, Solid};
pub use trajectory::{Motion, Trajectory, Waypoint};
pub use velocity::VelocityBounds;

/// A position, a displacement or a velocity in the plane.
pub type Point = nalgebra::Vector2<f64>;

/// Why a region, an outline, a trajectory, a velocity bound or a kind of base was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GeometryError {
    /// A number is NaN, infinite, or too large to compute with.
    #[error("{value} is not a finite number between -{limit:e} and {limit:e}")]
    OutOfRange {
        /// The number.
        value: f64,
        /// The largest magnitude allowed.
        limit: f64,
    },
    /// A region has fewer than three corners, or they lie on one line.
    #[error("a region needs three or more corners that are not on one line")]
    NoArea,
    /// A region turns the wrong way at a corner, or winds more than once.
    #[error("the region is not convex at ({x}, {y}); split it into convex pieces")]
    NotConvex {
        /// The corner's x.
        x: f64,
        /// The corner's y.
        y: f64,
    },
    /// A trajectory has no waypoints.
    #[error("a track needs at least one waypoint")]
    NoWaypoints,
    /// A waypoint is no later than the one before it.
    #[error("times must rise, but waypoint {index} is at t={time}, after one at t={before}")]
    TimeRunsBackwards {
        /// The waypoint's place, from 0.
        index: usize,
        /// Its time.
        time: f64,
        /// The time of the waypoint before it.
        before: f64,
    },
    /// An axis has `min` at or above `max`.
    #[error("min must be below max, but on {axis} they are {min} and {max}")]
    ReversedBounds {
        /// `x` or `y`.
        axis: char,
        /// The lower bound.
        min: f64,
        /// The upper bound.
        max: f64,
    },
    /// An axis's bounds leave out zero.
    #[error("a robot must be able to stand still, but {min} to {max} on {axis} leaves out 0")]
    CannotStop {
        /// `x` or `y`.
        axis: char,
        /// The lower bound.
        min: f64,
        /// The upper bound.
        max: f64,
    },
    /// A speed limit is negative, zero or next to it.
    #[error("the speed must be at least {least} m/s, not {0}", least = tolerance::LEAST_SPEED)]
    TooSlow(f64),
    /// A trajectory does not have one heading for each waypoint.
    #[error("there are {headings} headings for {waypoints} waypoints; each waypoint needs one")]
    HeadingCount {
        /// How many headings were given.
        headings: usize,
        /// How many waypoints there are.
        waypoints: usize,
    },
    /// A name is not that of a kind of base.
    #[error("{0:?} is not holonomic or differential")]
    UnknownBaseKind(String),
    /// An outline or a zone has too few corners, or too many.
    #[error("it needs from 3 to {MOST_CORNERS} different corners, and has {0}")]
    CornerCount(usize),
    /// All the corners of an outline or a zone lie on one line.
    #[error("its corners are all on one line")]
    Flat,
    /// Two sides of an outline or a zone cross or touch.
    #[error(
        "it crosses itself: the sides that begin at corners {first} and {second} meet; list the corners in order round it"
    )]
    CrossesItself {
        /// The corner at which one side begins, from 0.
        first: usize,
        /// That of the other.
        second: usize,
    },
    /// A robot's origin is not inside its outline.
    #[error(
        "it is not around the robot's origin; give its corners in the robot's own frame, with x forwards"
    )]
    NotAroundOrigin,
    /// A text is not a list of corners.
    #[error("it is not a list of corners, such as \"[[0.5, 0.3], [-0.5, 0.3], [-0.5, -0.3], [0.5, -0.3]]\"")]
    NotAFootprint,
}

/// Passes a number whose magnitude is at most `limit`.
pub fn in_range(value: f64, limit: f64) -> Result<f64, GeometryError> {
    if value.abs() <= limit { Ok(value) } else { Err(GeometryError::OutOfRange { value, limit }) }
}

/// Passes a point that the planner can compute with.
pub fn point_in_range(point: Point) -> Result<Point, GeometryError> {
    in_range(point.x, tolerance::LARGEST_COORDINATE)?;
    in_range(point.y, tolerance::LARGEST_COORDINATE)?;
    Ok(point)
}

/// The point of the segment from `from` to `to` that is nearest to `point`.
pub fn nearest_on_segment(from: Point, to: Point, point: Point) -> Point {
    let along = to - from;
    let length_squared = along.norm_squared();
    if length_squared == 0.0 {
        return from;
    }
    from + along * ((point - from).dot(&along) / length_squared).clamp(0.0, 1.0)
}

/// The unit vector that is `step` of `steps` round the circle from the x axis. Exact on the axes.
pub fn direction(step: usize, steps: usize) -> Point {
    let (sin, cos) = (std::f64::consts::TAU * step as f64 / steps as f64).sin_cos();
    Point::new(cos, sin).map(|part| if part.abs() < tolerance::PLANE { 0.0 } else { part })
}

/// Long work asks this now and then whether it may go on, and ends with the error if not.
pub type InTime<'a, E> = &'a dyn Fn() -> Result<(), E>;
