//! What a robot's trip would take with the floor to itself. The algorithms choose their orders and bounds by this.

use super::Coordinator;
use super::departure::Departure;
use super::tuning::route::HOLD;
use crate::geometry::{Point, Trajectory};
use crate::low_level::{Distances, Stop, Trip};
use crate::schedule::Start;
use crate::threads;

impl Coordinator<'_> {
    /// A robot's trip from the free place that is nearest to where it will be, for estimates.
    pub(crate) fn trip_from_here(&self, robot: usize) -> Option<Trip> {
        let agent = &self.schedule.agents[robot];
        match agent.start {
            Start::Given(..) => Some(self.trip(robot, &self.departure(robot, false)?, agent.goal)),
            _ => self.trip_from(robot, &agent.trajectory, self.start_time(robot)),
        }
    }

    /// The same from where a `trajectory` is at `time`.
    pub(super) fn trip_from(&self, robot: usize, trajectory: &Trajectory, time: f64) -> Option<Trip> {
        let agent = &self.schedule.agents[robot];
        let (place, heading, motion) =
            (trajectory.position(time), trajectory.heading(time), trajectory.motion_into(time));
        let here = if self.may_be_off_floor(robot, place, heading) {
            place
        } else {
            self.floor(robot).nearest(place, agent.vehicle.radius)?
        };
        Some(self.trip(
            robot,
            &Departure { before: Trajectory::resting(time, here), heading, motion },
            agent.goal,
        ))
    }

    /// The time in which a robot passes one vertex of the roadmap: the unit of waits and penalties.
    pub(super) fn time_step(&self, robot: usize) -> f64 {
        let (vehicle, spacing) =
            (&self.schedule.agents[robot].vehicle, self.index.heuristics.lattice.spacing);
        let from_rest =
            vehicle.base.map_or(0.0, |base| (2.0 * spacing / base.planned().max_acceleration).sqrt());
        from_rest.max(spacing * vehicle.velocity.slowest_pace())
    }

    /// For how long others keep off a robot that has yet to be planned.
    pub(super) fn time_to_get_away(&self, robot: usize) -> f64 {
        self.schedule.spacing.start_delay
            + self.schedule.agents[robot].vehicle.time_to_set_off()
            + HOLD * self.time_step(robot)
    }

    /// About how long a robot needs among walls alone, from where it is at `time`.
    pub(super) fn time_to_go(&self, robot: usize, time: f64) -> f64 {
        let trip = self.trip_from(robot, &self.schedule.agents[robot].trajectory, time);
        trip.and_then(|trip| self.ask(robot, &trip, |it| it.duration())).unwrap_or(f64::INFINITY)
    }

    /// Asks SIPP's heuristic about a trip, unless an end of it is outside free space.
    pub(super) fn ask<T>(
        &self,
        robot: usize,
        trip: &Trip,
        question: impl FnOnce(&mut Distances) -> T,
    ) -> Option<T> {
        self.index.heuristics.with_distances(robot, trip, &self.budget, question).ok()
    }

    /// A trip's velocity-only route with the floor to itself, if walls let it through.
    pub(super) fn unhindered(&self, robot: usize, trip: &Trip) -> Option<Trajectory> {
        self.ask(robot, trip, |it| it.duration().is_finite().then(|| it.unhindered(trip)))?
    }

    /// About when a robot could reach its goal if it had the floor to itself.
    pub fn soonest(&self, robot: usize) -> Option<f64> {
        let trip = self.trip_from_here(robot)?;
        let route = self.unhindered(robot, &trip)?;
        let (whole, site) = (trip.whole(), &trip.rules.site);
        let on_line = |end: Point, entry: Point| {
            site.line_under(end, None).map_or(0.0, |it| (entry - end).norm() / trip.rules.docking_speed(it))
        };
        let docking = on_line(whole.start.position, trip.start.position) + on_line(whole.goal, trip.goal);
        Some(self.index.frame.epoch + route.last().time + trip.time_at_the_ends(&route) + docking)
    }

    /// About the least time that a robot has still to go.
    pub(super) fn least_duration(&self, robot: usize) -> f64 {
        let beeline = || self.trip_from_here(robot).map_or(0.0, |trip| trip.with_ramps(trip.beeline()));
        self.soonest(robot).map_or_else(beeline, |soonest| soonest - self.start_time(robot))
    }

    /// Works out the distances of a group's robots on every thread.
    pub(super) fn prepare_distances(&self, group: &[usize]) -> Result<(), Stop> {
        let prepare = |member: usize| self.has_time().then(|| self.soonest(group[member]));
        threads::map(self.settings, group.len(), prepare);
        self.budget.in_time()
    }
}
