//! The convex restriction: the best motion through a fixed chain of convex sets.

use super::conic::{Care, Program, dot};
use super::tuning::restriction::WORTH_OF_ARRIVAL;
use super::{Budget, Stop, Trip};
use crate::geometry::{Trajectory, Waypoint, tolerance};
use crate::space_time::{HalfSpace, SpaceTimePoint, state, waypoint};

/// The trajectory with one straight segment in each set of the `chain` that arrives first, though not
/// before `not_before`. Of those it is the shortest in space-time, so it goes straight and steady where it can.
///
/// If the solver leaves it outside the sets, it is solved again with more care, up to `most_care`.
pub(super) fn restrict(
    trip: &Trip,
    chain: &[Vec<HalfSpace>],
    not_before: f64,
    most_care: Care,
    budget: &Budget,
) -> Result<Trajectory, Stop> {
    // The variables of each segment are the state at its end, relative to the start, and its length.
    let origin = state(trip.start.position, trip.start.time);
    let last = chain.len().checked_sub(1).ok_or(Stop::NoPath)?;
    let speed = trip.velocity.top_speed();
    let mut program = Program::default();
    program.variables(4 * chain.len());
    program.equal(dot(4 * last, SpaceTimePoint::x()), trip.goal.x - origin.x);
    program.equal(dot(4 * last, SpaceTimePoint::y()), trip.goal.y - origin.y);
    program.at_most(dot(4 * last, -SpaceTimePoint::z()), origin.z - not_before);
    program.charge(dot(4 * last, SpaceTimePoint::z() * WORTH_OF_ARRIVAL * speed));
    for (segment, sides) in chain.iter().enumerate() {
        // The goal is given, and may be outside a wall by a rounding error.
        let binds = |side: &&HalfSpace| segment < last || side.normal.z != 0.0;
        let onward = chain.get(segment + 1).into_iter().flatten().filter(|side| !sides.contains(side));
        for side in sides.iter().filter(binds).chain(onward) {
            program.at_most(dot(4 * segment, side.normal), -side.excess(&origin));
        }
        let change = |weights: SpaceTimePoint| {
            let before = segment.checked_sub(1).into_iter().flat_map(move |before| dot(4 * before, -weights));
            dot(4 * segment, weights).chain(before)
        };
        program.keep_to(&trip.velocity, change);
        let length = 4 * segment + 3;
        program.no_longer_than(
            [SpaceTimePoint::x(), SpaceTimePoint::y(), SpaceTimePoint::z() * speed].map(change),
            [(length, 1.0)],
        );
        program.charge([(length, 1.0)]);
    }

    let trajectory = |variables: Vec<f64>| {
        let ends =
            variables.chunks(4).map(|end| waypoint(origin + SpaceTimePoint::from_column_slice(&end[..3])));
        let mut waypoints: Vec<Waypoint> = [trip.start].into_iter().chain(ends).collect();
        waypoints[last + 1] = Waypoint::new(waypoints[last + 1].time.max(not_before), trip.goal);
        let is_sound = waypoints.windows(2).zip(chain).all(|(ends, sides)| keeps_to(trip, ends, sides));
        is_sound.then(|| Trajectory::through(trip.start, waypoints))
    };
    for care in [Care::Quick, Care::Thorough].into_iter().filter(|&care| care <= most_care) {
        if let Some(found) = trajectory(program.minimise(care, budget)?.variables) {
            return Ok(found);
        }
    }
    Err(Stop::Numerical)
}

/// Whether the solver has left a segment within its set and the robot's bounds, to the planner's tolerance.
fn keeps_to(trip: &Trip, ends: &[Waypoint], sides: &[HalfSpace]) -> bool {
    let slack = tolerance::CONFLICT / 4.0;
    let inside =
        |end: &Waypoint| sides.iter().all(|side| side.excess(&state(end.position, end.time)) <= slack);
    ends.iter().all(inside)
        && trip.velocity.allows(ends[1].position - ends[0].position, ends[1].time - ends[0].time, slack)
}
