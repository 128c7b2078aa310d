//! The low-level planner on the space-time graph of convex sets (ST-GCS; Tang, Mao, Yang and Ma, arXiv 2503.00583).
//!
//! ECD cuts the reservations out of the extruded regions. The exact search, or the paper's convex relaxation, finds
//! a path through the sets that are left. The convex restriction then gives the best motion along that path.

use super::corridor::smooth;
use super::relaxation::relax;
use super::{Budget, Heuristics, LowLevelPlanner, Relaxed, Stop, Traffic, Trip};
use crate::geometry::Trajectory;
use crate::problem::{Settings, Solver};
use crate::space_time::Sweep;

/// ST-GCS for one robot.
pub(crate) struct StGcs<'a> {
    pub robot: usize,
    pub sweeps: Vec<Sweep>,
    pub heuristics: &'a Heuristics,
    pub settings: &'a Settings,
    /// The figures of the last relaxation, if that is the solver.
    pub relaxed: Option<Relaxed>,
}

impl LowLevelPlanner for StGcs<'_> {
    fn route(&mut self, trip: &Trip, budget: &mut Budget) -> Result<Trajectory, Stop> {
        let (traffic, sides) = (Traffic::new(trip, &self.sweeps), self.settings.disc_sides);
        let route = match self.settings.solver {
            Solver::Search => {
                self.heuristics.with_search(self.robot, trip, |it| it.solve(&traffic, sides, budget))?
            }
            Solver::Relaxation => {
                let (route, relaxed) = relax(&traffic, sides, self.settings.seed, budget)?;
                self.relaxed = Some(relaxed);
                route
            }
        };
        if trip.rules.bear_on(&route) {
            return Err(Stop::Ruled);
        }
        // A base is about to be driven along the route. Any other route is smoothed once its group is planned.
        Ok(trip.drive.and_then(|_| smooth(&route, &traffic, budget)).unwrap_or(route))
    }
}
