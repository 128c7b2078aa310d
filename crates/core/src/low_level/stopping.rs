//! The released way to stop a robot along its trajectory.

use crate::geometry::{Base, Trajectory};

/// A robot's trajectory if it is told at `time` to stop: the same up to then, or up to a quarter of a second
/// later where it changes speed, and then braking along its path as hard as its base allows.
///
/// The base's reserve is kept, so set that to 0 for an emergency stop, which also uses its `max_deceleration`.
/// The robot is never faster at any place than it would have been,
/// and does not go past a place where it would have stopped.
///
/// ```
/// # use stgcs_core::api as stgcs_planner;
/// use stgcs_planner::{Base, BaseKind, Point, Trajectory, Waypoint, brake};
///
/// let east = Trajectory::new(vec![Waypoint::new(0.0, Point::zeros()), Waypoint::new(9.0, Point::new(9.0, 0.0))])?;
/// let mut base = Base::new(BaseKind::Holonomic, 0.5, 1.0, 1.0);
/// base.reserve = 0.0;
/// let stop = brake(&east, 4.0, &base).last();
/// assert!((stop.time - 6.0).abs() < 1e-9 && (stop.position.x - 5.0).abs() < 1e-9);
/// # Ok::<(), stgcs_planner::GeometryError>(())
/// ```
pub fn brake(trajectory: &Trajectory, time: f64, base: &Base) -> Trajectory {
    if time >= trajectory.last().time || time.is_nan() || base.fault().is_some() {
        return trajectory.clone();
    }
    let stop = if base.reserve == 0.0 { super::brake_hard } else { super::brake };
    stop(trajectory, trajectory.junction(time.max(trajectory.first().time)), base)
}
