//! A drivable plan for a team that priorities fail once its bases count, but not without them.

use super::{Crew, Navigator, Outcome, Stuck, first_plan, lockstep};
use crate::geometry::{Motion, Trajectory, tolerance};
use crate::solver::{Budget, IntervalSearch, Route, Stop};

/// Each robot is planned anew among the others up to this many times.
const PASSES: usize = 4;

/// Plans the team as if it had no bases, makes that plan drivable, and then speeds it up robot by robot.
///
/// Only an obstacle that moves or a horizon can make this fail where the velocity-only plan exists. `stuck` is what
/// is reported then.
pub(super) fn plan(crew: &Crew, navigator: &Navigator, stuck: Stuck, budget: &mut Budget) -> Outcome {
    let roster = crew.roster;
    if roster.trips.iter().filter_map(|trip| trip.drive).any(|drive| drive.start_motion != Motion::default())
    {
        return Err(stuck);
    }
    let plain = roster.without_bases();
    let routes = first_plan(&mut Crew::new(&plain, crew.settings), &Navigator::new(&plain), budget)?;
    let lines: Vec<&Trajectory> = routes.iter().map(|route| &route.trajectory).collect();
    let mut trajectories = lockstep::drivable(&roster.trips, &lines);
    speed_up(navigator, &mut trajectories, budget);
    let is_sound = |robot: usize| is_allowed(navigator, robot, &trajectories[robot]);
    if (0..trajectories.len()).all(is_sound) {
        Ok(trajectories.into_iter().map(Route::from).collect())
    } else {
        Err(stuck)
    }
}

/// Whether a trajectory keeps clear of the obstacles, and to the horizon.
fn is_allowed(navigator: &Navigator, robot: usize, trajectory: &Trajectory) -> bool {
    let (roster, trip) = (navigator.roster, &navigator.roster.trips[robot]);
    let mut obstacles = roster.fixtures[..roster.obstacles].iter();
    trajectory.last().time <= trip.horizon + tolerance::CONFLICT
        && obstacles.all(|obstacle| obstacle.body().first_conflict(trajectory, trip.radius).is_none())
}

/// Plans each robot anew among all the others, in order of arrival, and keeps what is better.
fn speed_up(navigator: &Navigator, trajectories: &mut [Trajectory], budget: &mut Budget) {
    let (trips, mut timetable) = (&navigator.roster.trips, navigator.timetable());
    for (robot, (trip, trajectory)) in trips.iter().zip(&*trajectories).enumerate() {
        timetable.book(Some(robot), &trip.body(trajectory), trip.start.time);
    }
    let (mut search, mut order) = (IntervalSearch::default(), Vec::from_iter(0..trips.len()));
    for _ in 0..PASSES {
        order.sort_by(|&a, &b| trajectories[a].last().time.total_cmp(&trajectories[b].last().time));
        let mut gained = false;
        for &robot in &order {
            let (trip, old) = (&trips[robot], &trajectories[robot]);
            timetable.release(robot);
            match navigator.solve(robot, trip, &timetable, &mut search, super::repair::GREED, budget) {
                Ok(new) if new.duration() < old.duration() || !is_allowed(navigator, robot, old) => {
                    (trajectories[robot], gained) = (new, true);
                }
                Err(Stop::OutOfTime) => return,
                _ => {}
            }
            timetable.book(Some(robot), &trip.body(&trajectories[robot]), trip.start.time);
        }
        if !gained {
            break;
        }
    }
}
