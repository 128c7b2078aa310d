//! Whether a base can drive a trajectory.
//!
//! A trajectory is steady between its waypoints, so it changes velocity in steps. It is drivable if each step
//! is one that the base can make in the time around that waypoint. Any motion within the base's limits passes,
//! if it is sampled every [`RAMP`] seconds wherever it is not straight and steady.

use std::f64::consts::PI;

use super::tolerance::{CHECK, LIMIT, RAMP, SLIP};
use super::{Base, Motion, Trajectory, bearing, unit, wrapped};

/// Each time at which a trajectory asks more of a base than its limits less its reserve, with what it asks.
///
/// The trajectory is entered with the motion `entry`, and ends at rest.
pub fn undrivable<'a>(
    trajectory: &'a Trajectory,
    base: &Base,
    entry: Motion,
) -> impl Iterator<Item = (f64, &'static str)> + use<'a> {
    beyond_limits(trajectory, &base.planned(), entry)
}

/// The same for a base's full limits, as an emergency stop may use them: with its reserve and its `max_deceleration`.
pub fn beyond_limits<'a>(
    trajectory: &'a Trajectory,
    base: &Base,
    entry: Motion,
) -> impl Iterator<Item = (f64, &'static str)> + use<'a> {
    let (base, waypoints) = (*base, trajectory.waypoints());
    let headings = trajectory.headings().unwrap_or_default();
    let missing = headings.is_empty().then_some((trajectory.first().time, "has no headings, and begins"));
    let mut before = (entry, RAMP);
    let at_waypoints = (0..headings.len()).flat_map(move |index| {
        let duration = waypoints.get(index + 1).map_or(RAMP, |next| next.time - waypoints[index].time);
        let motion = trajectory.motion_before(index + 1);
        let (last, last_duration) = std::mem::replace(&mut before, (motion, duration));
        let ramp = (last_duration.min(RAMP) + duration.min(RAMP)) / 2.0;
        let exceeds = |change: f64, limit: f64| change > limit * (1.0 + LIMIT) * ramp + LIMIT;
        let turned = motion.turn_rate * duration;
        let rules = [
            (
                exceeds(
                    base.time_to_change(last.velocity, motion.velocity) * base.max_acceleration,
                    base.max_acceleration,
                ),
                "accelerates too hard",
            ),
            (
                exceeds((motion.turn_rate - last.turn_rate).abs(), base.max_turn_acceleration),
                "changes its turn rate too fast",
            ),
            (
                turned.abs() > base.max_turn_rate * (1.0 + LIMIT) * duration + CHECK,
                "turns too fast on the segment that begins",
            ),
            (
                slips(&base, motion, headings[index] + turned / 2.0, duration),
                "does not move the way it faces on the segment that begins",
            ),
            (
                base.max_reverse_speed.filter(|_| base.is_differential()).is_some_and(|most| {
                    -motion.velocity.dot(&unit(headings[index] + turned / 2.0)) > most * (1.0 + LIMIT) + LIMIT
                }),
                "reverses too fast on the segment that begins",
            ),
        ];
        rules.into_iter().filter(|rule| rule.0).map(move |(_, cause)| (waypoints[index].time, cause))
    });
    missing.into_iter().chain(at_waypoints)
}

/// Whether a differential base would have to slide sideways in a segment with this mean `heading`.
fn slips(base: &Base, motion: Motion, heading: f64, duration: f64) -> bool {
    if !base.is_differential() || motion.velocity.norm() * duration <= CHECK {
        return false;
    }
    let turned = (motion.turn_rate * duration).abs();
    let forwards = wrapped(bearing(motion.velocity) - heading).abs();
    let off = if base.reverse { forwards.min(PI - forwards) } else { forwards };
    off > SLIP + turned / 2.0 || (turned > SLIP && duration > RAMP + CHECK)
}
