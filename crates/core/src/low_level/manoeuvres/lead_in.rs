//! The beginning of a trajectory that is made of manoeuvres.

use super::{Approach, Corner, Line, Manoeuvres, Poses};
use crate::geometry::{Point, Waypoint, tolerance, unit};
use crate::low_level::Trip;
use crate::low_level::ramp::{SAMPLE, samples};
use crate::low_level::tuning::manoeuvres::{LOOK_AHEAD, RUN_ON};

/// How a robot gets from its start to the first corner. It comes out of any turn that it is in, and goes straight on for
/// as far as it needs to stop.
#[derive(Clone)]
pub(crate) struct LeadIn<'a> {
    pub manoeuvres: Manoeuvres<'a>,
    /// From the start to the end of the turn.
    pub poses: Poses,
    pub approach: Approach,
}

impl<'a> LeadIn<'a> {
    /// There is none if that leads into a wall, or is a way that the manoeuvres do not go.
    pub fn new(manoeuvres: Manoeuvres<'a>) -> Option<Self> {
        let Manoeuvres { trip, drive, heading, base, is_two_way } = manoeuvres;
        let velocity = drive.start_motion.velocity;
        let speed = if drive.is_moving() { velocity.norm() } else { 0.0 };
        let is_backwards = speed > 0.0 && velocity.dot(&unit(heading)) < 0.0;
        let way = |turned: f64| match base.is_differential() {
            true => unit(heading + turned) * if is_backwards { -1.0 } else { 1.0 },
            false => velocity.try_normalize(0.0).unwrap_or(Point::x()),
        };
        let rate = if base.is_differential() { drive.start_motion.turn_rate } else { 0.0 };
        let unwinding = (rate.abs() / base.max_turn_acceleration).max(SAMPLE / 4.0);
        let mut poses = Poses::from_elem((trip.start, 0.0), 1);
        for time in samples(if rate.abs() > tolerance::LIMIT / 2.0 { unwinding } else { 0.0 }) {
            let ((last, before), turned) =
                (poses[poses.len() - 1], rate * time * (1.0 - time / (2.0 * unwinding)));
            let moved = way((before + turned) / 2.0) * speed * (trip.start.time + time - last.time);
            poses.push((Waypoint::new(trip.start.time + time, last.position + moved), turned));
        }
        let (from, turned) = poses[poses.len() - 1];
        let length = speed * (RUN_ON * speed / base.max_acceleration).max(LOOK_AHEAD);
        let line = Line { length, ..manoeuvres.line(way(turned)) };
        // A speed that is read off a trajectory may be over the bound by a rounding error.
        let approach = Approach { from, speed: speed.min(line.top_speed), line };
        let ends =
            poses.iter().map(|it| it.0.position).skip(1).chain([from.position + line.direction * length]);
        let is_possible = (is_two_way || !is_backwards || !base.is_differential())
            && speed <= line.top_speed + tolerance::LIMIT
            && poses
                .iter()
                .zip(ends)
                .all(|(it, end)| trip.space.admits(it.0.position, end, tolerance::TOUCH));
        is_possible.then_some(Self { manoeuvres, poses, approach })
    }

    /// The trip on from the first corner, which begins when the robot can be there.
    pub fn onward(&self) -> Trip {
        let Approach { from, speed, line } = self.approach;
        let time = from.time + self.manoeuvres.away_from(Corner { reach: 0.0, speed }, &line).duration();
        Trip {
            start: Waypoint::new(time, from.position + line.direction * line.length),
            ..self.manoeuvres.trip.clone()
        }
    }
}
