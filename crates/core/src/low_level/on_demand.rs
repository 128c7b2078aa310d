//! Reserves only the legs that matter.

use super::straighten::straighten;
use super::tuning::exact_search::NEARLY;
use super::{Stop, Traffic};
use crate::geometry::{Leg, Trajectory, Waypoint};
use crate::space_time::{Decomposition, PrismShape, Sweep, state};

/// The traffic of one trip, each disc being reserved as its polygon.
pub(super) struct LazyReservations<'a> {
    traffic: &'a Traffic<'a>,
    shape: PrismShape,
    unreserved: Vec<Sweep>,
}

impl<'a> LazyReservations<'a> {
    pub fn new(traffic: &'a Traffic, disc_sides: usize) -> Self {
        let trip = traffic.trip;
        let current = traffic.sweeps.iter().filter(|it| it.during().start < traffic.end);
        let ended = |it: &Sweep| Sweep {
            leg: Leg { end: it.leg.end.min(traffic.end + it.headway + 1.0), ..it.leg },
            ..*it
        };
        let unreserved = current.map(ended).collect();
        Self { traffic, shape: PrismShape::new(disc_sides, trip.radius, trip.start, trip.goal), unreserved }
    }

    /// Solves with no reservations, reserves the legs that the answer hits, and solves again. An answer that
    /// hits none is as good as if all had been reserved, at a fraction of the work.
    ///
    /// `solve` is given the cells, and the time from which the robot can stay at its goal.
    pub fn solve(
        mut self,
        mut solve: impl FnMut(&mut Decomposition, f64) -> Result<Trajectory, Stop>,
    ) -> Result<Trajectory, Stop> {
        let (traffic, trip) = (self.traffic, self.traffic.trip);
        let mut cells = Decomposition::new(trip.space.clone(), trip.start.time..traffic.end);
        let mut goal_frees = traffic.last_over(trip.goal);
        while goal_frees <= trip.horizon.min(traffic.end) {
            let path = solve(&mut cells, goal_frees)?;
            if !self.block(&path) {
                let trajectory = straighten(&path, traffic);
                if traffic.allows_all(&trajectory) {
                    return Ok(trajectory);
                }
            }
            let own: Vec<Leg> = trip.body(&path).legs(trip.start.time, traffic.end).collect();
            let is_near = |sweep: &mut Sweep| {
                let margin = (sweep.leg.radius + trip.radius) * (NEARLY - 1.0);
                own.iter().any(|own| sweep.comes_within(own, margin))
            };
            let before = self.unreserved.len();
            for sweep in self.unreserved.extract_if(.., is_near) {
                let prism = self.shape.around(&sweep);
                goal_frees = prism.last_over(trip.goal).map_or(goal_frees, |last| last.max(goal_frees));
                cells.reserve(prism);
            }
            if self.unreserved.len() == before {
                return Err(Stop::Numerical);
            }
        }
        Err(Stop::NoPath)
    }

    /// Whether a trajectory, with its stay at the goal, passes through a prism that is not yet reserved.
    pub fn block(&self, trajectory: &Trajectory) -> bool {
        let stay = (trajectory.last(), Waypoint::new(self.traffic.end, trajectory.last().position));
        trajectory.segments().chain([stay]).any(|(from, to)| {
            let centre = Leg::between(from, to, 0.0);
            let (from, to) = (state(from.position, from.time), state(to.position, to.time));
            let mut near = self
                .unreserved
                .iter()
                .filter(|it| it.comes_within(&centre, self.shape.reach(it) - it.leg.radius));
            near.any(|it| self.shape.around(it).blocks(&from, &to))
        })
    }
}
