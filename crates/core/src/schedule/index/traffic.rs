//! Tells the guidance of new routes how a busy fleet's traffic flows, and where it is stuck.

use std::time::Duration;

use super::Index;
use crate::geometry::Point;
use crate::low_level::{Budget, Clock, GUIDANCE_PERIOD, Guidance, Lanes, Typical};
use crate::schedule::{Schedule, Ticket, Vehicle};

/// A robot counts towards a jam once it has come no nearer to its goal for this many seconds.
const HELD_BACK: f64 = 4.0;

impl Index {
    /// Learns the flow of traffic from what the robots and the walkers are about to do. New routes are guided by it.
    pub fn observe_traffic(&self, schedule: &Schedule) {
        let empty = || Guidance::new(self.bounds, &self.heuristics.lattice, typical(schedule));
        self.heuristics.update_guidance(self.now, empty, |guidance| {
            guidance.observe(GUIDANCE_PERIOD, self.moves(schedule), self.walks(schedule));
            guidance
                .regulate(self.now, schedule.agents.len(), &self.stuck(schedule), || self.lanes(schedule));
        });
    }

    /// The straight moves that the robots make until they are next observed.
    fn moves(&self, schedule: &Schedule) -> impl Iterator<Item = (Point, Point)> {
        schedule.agents.iter().flat_map(|agent| {
            let next =
                self.frame.to_local(&agent.trajectory.since(self.now).until(self.now + GUIDANCE_PERIOD));
            next.segments().map(|(from, to)| (from.position, to.position)).collect::<Vec<_>>()
        })
    }

    /// The same for the walkers.
    fn walks(&self, schedule: &Schedule) -> impl Iterator<Item = (Point, Point)> {
        schedule.obstacles.iter().filter(|it| it.is_guessed()).map(|it| {
            let place = |time: f64| it.obstacle.track.position(time) - self.frame.origin;
            (place(self.now), place(self.now + GUIDANCE_PERIOD))
        })
    }

    /// Where the robots are that have no route to their goals, and have come no nearer for a while.
    fn stuck(&self, schedule: &Schedule) -> Vec<Point> {
        let is_held_back = |it: Ticket| !it.stalled && it.progressed + HELD_BACK < self.now;
        let stuck = schedule
            .agents
            .iter()
            .filter(|it| !it.is_bound_for_goal() && it.ticket.is_some_and(is_held_back));
        stuck.map(|it| it.trajectory.position(self.now) - self.frame.origin).collect()
    }

    /// Those of the largest robots. Their roadmap was made with the index.
    fn lanes(&self, schedule: &Schedule) -> Lanes {
        let radius = schedule.agents.iter().map(|it| it.vehicle.radius).fold(0.0, f64::max);
        let space = &self.spaces[self.floors.index(radius)];
        let roadmap = self.heuristics.roadmap(space, &Budget::new(Clock::wall(), Duration::MAX, &()));
        roadmap.map(|it| Lanes::new(space, &it, radius)).unwrap_or_default()
    }
}

fn typical(schedule: &Schedule) -> Typical {
    let mean = |of: &dyn Fn(&Vehicle) -> f64| {
        schedule.agents.iter().map(|it| of(&it.vehicle)).sum::<f64>() / schedule.agents.len().max(1) as f64
    };
    Typical {
        passing: mean(&|it| schedule.spacing.headway + 2.0 * it.radius / it.velocity.top_speed()),
        radius: mean(&|it| it.radius),
        speed: mean(&|it| it.velocity.top_speed()),
    }
}
