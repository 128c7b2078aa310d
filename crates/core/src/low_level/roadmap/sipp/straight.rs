//! SIPP's moves for a robot that turns in no time, and for the guide of one that does not.

use super::super::passing::last_unsafe_departure;
use super::{Query, Sipp, Step};
use crate::geometry::{Leg, Trajectory, Waypoint, tolerance};

impl Sipp {
    /// The straight move from the end of a step into an interval that sets out once the robot is `ready` and has
    /// turned, or as soon after that as the interval is open. If it is `patient`, it also waits for whatever is in its way.
    pub(super) fn move_after(
        &self,
        query: &Query,
        after: u32,
        interval: u32,
        ready: f64,
        patient: bool,
    ) -> Option<Step> {
        let last = &self.steps[after as usize];
        let (source, target) = (&self.intervals[last.interval as usize], &self.intervals[interval as usize]);
        let [from, to] = [source.vertex, target.vertex].map(|vertex| query.distances.vertex(vertex).position);
        let duration = query.trip.travel_time(from, to);
        let pause = if self.cornering.is_free() {
            0.0
        } else if after == 0 {
            let entry = query.trip.drive.map(|drive| drive.start_motion.velocity).unwrap_or_default();
            self.cornering.loss(entry, to - from) * entry.norm() / query.trip.velocity.top_speed()
        } else {
            self.cornering.loss(query.way(self.vertex_after(last.after), source.vertex), to - from)
        };
        let mut departure = (ready + pause).max(target.opens - duration);
        while departure <= source.closes && departure + duration <= target.closes && departure.is_finite() {
            let arrival = departure + duration;
            let own =
                Leg::between(Waypoint::new(departure, from), Waypoint::new(arrival, to), query.trip.radius);
            let mut step = Step { interval, after, departure, arrival, pause, ..*last };
            match query.blocker(&own, &mut step, patient) {
                None => {
                    return Some(Step {
                        penalty: step.penalty + query.distances.surcharge(from, to),
                        ..step
                    });
                }
                Some(leg) if patient => {
                    departure = last_unsafe_departure(&own, &leg).max(departure) + tolerance::TIE;
                }
                Some(_) => break,
            }
        }
        None
    }

    /// The trajectory that ends with a step.
    pub(super) fn trace_back(&self, query: &Query, last: Step) -> Trajectory {
        let position =
            |interval: u32| query.distances.vertex(self.intervals[interval as usize].vertex).position;
        let mut waypoints = Vec::new();
        let mut step = last;
        loop {
            let before = self.steps[step.after as usize];
            waypoints.push(Waypoint::new(step.arrival, position(step.interval)));
            waypoints.push(Waypoint::new(step.departure, position(before.interval)));
            if step.after == 0 {
                return Trajectory::through(query.trip.start, waypoints.into_iter().rev());
            }
            step = before;
        }
    }
}
