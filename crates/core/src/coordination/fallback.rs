//! A drivable plan for a team that priorities fail once its bases count, but not without them.

use super::replanning::{is_allowed, speed_up};
use super::{LowLevelPlanner, RoadmapPlanner, Stuck, TeamResult, first_plan, lockstep};
use crate::geometry::{Motion, Trajectory};
use crate::low_level::{Budget, Route};

/// Plans the team as if it had no bases, makes that plan drivable, and then speeds it up robot by robot.
///
/// Only an obstacle that moves or a horizon can make this fail where the velocity-only plan exists. `stuck` is what
/// is reported then.
pub(super) fn plan(
    low_level: &LowLevelPlanner,
    roadmap_planner: &RoadmapPlanner,
    stuck: Stuck,
    budget: &mut Budget,
) -> TeamResult {
    let instance = low_level.instance;
    if instance
        .trips
        .iter()
        .filter_map(|trip| trip.drive)
        .any(|drive| drive.start_motion != Motion::default())
    {
        return Err(stuck);
    }
    let plain = instance.without_bases();
    let routes = first_plan(
        &mut LowLevelPlanner::new(&plain, low_level.settings),
        &RoadmapPlanner::new(&plain),
        budget,
    )?;
    let lines: Vec<&Trajectory> = routes.iter().map(|route| &route.trajectory).collect();
    let mut trajectories = lockstep::drivable(&instance.trips, &lines);
    speed_up(roadmap_planner, low_level.settings, &mut trajectories, budget);
    let is_sound = |robot: usize| is_allowed(instance, robot, &trajectories[robot]);
    if (0..trajectories.len()).all(is_sound) {
        Ok(trajectories.into_iter().map(Route::from).collect())
    } else {
        Err(stuck)
    }
}
