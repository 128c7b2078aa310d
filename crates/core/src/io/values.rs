//! The values that scenario files and plan files have in common.

use super::{Field, limits};
use crate::geometry::{Point, Trajectory, Waypoint};
use crate::problem::InputError;

/// The version of the formats that this release writes, and the latest that it reads.
pub(super) const VERSION: u32 = 1;

/// Refuses a file from a later release. It comes before any other check, since its keys may be new.
pub(super) fn check_version(root: Field) -> Result<(), InputError> {
    match root.open()?.get("version") {
        Some(field) if field.number()? != f64::from(VERSION) => Err(field
            .refuse(format!("this release reads version {VERSION} of the format, not {}", field.number()?))),
        _ => Ok(()),
    }
}

/// `[x, y]`.
pub(super) fn read_point(field: Field) -> Result<Point, InputError> {
    field.numbers::<2>().map(Point::from)
}

/// A list of `[t, x, y]`.
pub(super) fn read_trajectory(field: Field) -> Result<Trajectory, InputError> {
    let waypoint = |item: Field| item.numbers().map(|[time, x, y]| Waypoint::new(time, Point::new(x, y)));
    Trajectory::new(field.list(limits::WAYPOINTS, waypoint)?).map_err(|error| field.refuse(error))
}

/// The list that [`read_trajectory`] reads.
pub(super) fn waypoint_rows(trajectory: &Trajectory) -> Vec<[f64; 3]> {
    trajectory.waypoints().iter().map(|point| [point.time, point.position.x, point.position.y]).collect()
}
