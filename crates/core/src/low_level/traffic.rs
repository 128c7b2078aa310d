//! The reservations as ST-GCS takes them.

use super::Trip;
use super::tuning::exact_search::LEAST_CLEARANCE;
use crate::geometry::{Leg, Point, Trajectory, Waypoint, tolerance};
use crate::space_time::Sweep;

/// A trip, with all that it must avoid.
pub(crate) struct Traffic<'a> {
    pub trip: &'a Trip,
    pub sweeps: Vec<Sweep>,
    /// A time by which the robot arrives if it ever can.
    pub end: f64,
}

impl<'a> Traffic<'a> {
    pub fn new(trip: &'a Trip, sweeps: &[Sweep]) -> Self {
        // A guide's sweeps are only about right, and so are those with a headway. They must not trap the start.
        let start = Leg::resting(trip.start.position, trip.start.time..trip.start.time, trip.radius);
        let clear_of_start = |sweep: &Sweep| {
            let clearance = sweep.leg.radius + trip.radius;
            let is_rough = trip.drive.is_some() || sweep.headway > 0.0;
            let gap = is_rough.then(|| sweep.least_gap(&start)).flatten().map(|gap| gap.norm());
            match gap.filter(|gap| (LEAST_CLEARANCE * clearance..clearance).contains(gap)) {
                Some(gap) => Sweep { leg: Leg { radius: gap - trip.radius, ..sweep.leg }, ..*sweep },
                None => *sweep,
            }
        };
        let current = sweeps.iter().filter(|sweep| sweep.during().end > trip.start.time);
        let sweeps: Vec<Sweep> = current.map(clear_of_start).collect();
        Self { trip, end: trip.last_instant(&sweeps), sweeps }
    }

    /// Whether the robot may go steadily from one waypoint to another, as to its bounds, the walls and the bodies.
    pub fn allows(&self, from: Waypoint, to: Waypoint) -> bool {
        let slack = tolerance::CONFLICT / 2.0;
        self.trip.velocity.allows(to.position - from.position, to.time - from.time, slack)
            && self.is_clear(&Leg::between(from, to, self.trip.radius))
            && self.trip.space.admits(from.position, to.position, slack)
    }

    /// Whether the robot may follow the whole trajectory, and then stay.
    pub fn allows_all(&self, trajectory: &Trajectory) -> bool {
        let last = trajectory.last();
        last.time <= self.trip.horizon + tolerance::CONFLICT
            && self.is_clear(&Leg::resting(last.position, last.time..f64::INFINITY, self.trip.radius))
            && trajectory.segments().all(|(from, to)| self.allows(from, to))
    }

    /// The last instant at which a body would overlap the robot at `position`; its start time if none would.
    pub fn last_over(&self, position: Point) -> f64 {
        let leaves = |Sweep { leg, headway }: &Sweep| {
            Some(leg.covers(position, leg.radius + self.trip.radius - tolerance::CONFLICT / 2.0)?.1 + headway)
        };
        self.sweeps.iter().filter_map(leaves).fold(self.trip.start.time, f64::max)
    }

    fn is_clear(&self, own: &Leg) -> bool {
        !self.sweeps.iter().any(|sweep| sweep.comes_within(own, -tolerance::CONFLICT / 2.0))
    }
}
