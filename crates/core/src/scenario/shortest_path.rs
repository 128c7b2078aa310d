//! The static problem: the shortest path through the regions, with no time and no bodies.

use crate::geometry::{FreeSpace, Point, VelocityBounds};
use crate::problem::{InputError, PlanError, Planner, Robot, Scenario, Settings, Solver};

/// A way through free space.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Path {
    /// The start, each turn, and the goal.
    pub points: Vec<Point>,
    /// In metres.
    pub length: f64,
    /// The relaxation's bound: no path is shorter.
    pub lower_bound: f64,
}

/// The shortest path through the regions by the Graph of Convex Sets, as in the paper's section III-A.
///
/// It is the space-time program for a point that goes at one metre a second, whose time in each set is then
/// the length of its segment. Of the settings it uses the time limit and the seed.
///
/// ```
/// # use stgcs_core::api as stgcs_planner;
/// use stgcs_planner::{FreeSpace, Point, Region, Settings, shortest_path};
///
/// let corridor = |x, y| Region::rectangle(Point::zeros(), Point::new(x, y));
/// let ell = FreeSpace::new(vec![corridor(5.0, 1.0)?, corridor(1.0, 5.0)?]);
/// let path = shortest_path(&ell, Point::new(4.0, 1.0), Point::new(1.0, 5.0), &Settings::default())?;
/// assert!((path.length - 7.0).abs() < 1e-5 && path.points.len() == 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn shortest_path(
    space: &FreeSpace,
    start: Point,
    goal: Point,
    settings: &Settings,
) -> Result<Path, PlanError> {
    let velocity = VelocityBounds::speed(1.0).map_err(|error| InputError::new("velocity", error))?;
    let scenario = Scenario::new(space.clone(), vec![Robot::new("the path", start, goal, 0.0, velocity)]);
    let (time_limit, seed) = (settings.time_limit, settings.seed);
    let settings = Settings {
        planner: Planner::Sequential,
        solver: Solver::Relaxation,
        time_limit,
        seed,
        ..Settings::default()
    };
    let plan = super::plan(&scenario, &settings)?;
    let length: f64 = plan.trajectories.iter().map(|trajectory| trajectory.length()).sum();
    Ok(Path {
        points: plan
            .trajectories
            .iter()
            .flat_map(|it| it.waypoints())
            .map(|waypoint| waypoint.position)
            .collect(),
        length,
        lower_bound: plan.relaxation_bound.unwrap_or(plan.lower_bound).min(length),
    })
}
