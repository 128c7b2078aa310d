//! Keeps a robot out of a dead end in which another is waiting to leave. It would have to back out again, so the other had
//! better leave first.

use super::Coordinator;
use super::tuning::shutting_in::PATIENCE;
use crate::geometry::Point;
use crate::low_level::{DeadEnds, Trip};
use crate::schedule::Agent;

impl Coordinator<'_> {
    /// Whether a robot's trajectory ends across the only way out of one that is getting on, as it did not when it ended at
    /// the place `before`.
    pub(super) fn shuts_somebody_in(&self, robot: usize, before: Point) -> bool {
        self.shuts_in(robot, (before, end(&self.schedule.agents[robot])), false)
    }

    /// Whether a robot had better not set off yet, since at its goal it would shut in one that is blocked. That one may be
    /// blocked for good, so it is waited for only a while.
    pub fn lets_somebody_out(&self, robot: usize) -> bool {
        let agent = &self.schedule.agents[robot];
        agent.ticket.is_some()
            && agent.stuck_for(self.from) < PATIENCE
            && self.shuts_in(robot, (end(agent), agent.goal.position), true)
    }

    /// Whether a robot shuts another in by going `from` one place `to` another. Either the `blocked` robots count, or the rest.
    fn shuts_in(&self, robot: usize, (from, to): (Point, Point), blocked: bool) -> bool {
        let (agents, origin) = (&self.schedule.agents, self.index.frame.origin);
        let waits = |&(other, it): &(usize, &Agent)| {
            other != robot
                && it.is_placed()
                && it.yields
                && it.ticket.is_some_and(|it| it.stalled == blocked)
                && !it.is_bound_for_goal()
        };
        let mut waiting = agents.iter().enumerate().filter(waits).peekable();
        let Some(Trip { space, .. }) = &waiting.peek().and_then(|_| self.trip_from_here(robot)) else {
            return false;
        };
        let Ok(roadmap) = self.index.heuristics.roadmap(space, &self.budget) else { return false };
        let behind =
            |place: Point| DeadEnds::behind(place - origin, agents[robot].vehicle.radius, space, &roadmap);
        let is_in =
            |dead_ends: &DeadEnds, it: &Agent| dead_ends.shut_in(end(it) - origin, it.goal.position - origin);
        let dead_ends = behind(to);
        waiting.any(|(_, it)| is_in(&dead_ends, it) && !is_in(&behind(from), it))
    }
}

fn end(agent: &Agent) -> Point {
    agent.trajectory.last().position
}
