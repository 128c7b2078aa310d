//! A scenario is one job: all its robots are planned together, on a schedule in which none has a route.

mod ends;
mod lower_bound;
mod shortest_path;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use shortest_path::{Path, shortest_path};

use crate::coordination::{Coordinator, Need, SMALL_TEAM};
use crate::geometry::{Footprint, FreeSpace, Point, Trajectory, Waypoint};
use crate::low_level::{Budget, Clock, Coverage};
use crate::problem::{
    Cause, Failure, Floor, Observer, Obstacle, Plan, PlanError, Robot, Scenario, Settings, Status, check,
};
use crate::schedule::{Agent, Floors, Frame, Index, Prediction, Schedule, Spacing, Start, Vehicle};
use crate::threads;

/// A robot has one trip, so its heuristic covers the whole floor if memory allows. A band leaves it room to go round
/// other robots.
const COVERAGE: Coverage = Coverage { whole: usize::MAX, band: 4.0 };

/// Plans a trajectory for every robot of the scenario.
///
/// A plan that is returned has passed [`check`]. Unless [`Settings::improve`] is set, or the time limit
/// cuts the work short, one scenario and seed give one plan, on any number of threads.
pub fn plan(scenario: &Scenario, settings: &Settings) -> Result<Plan, PlanError> {
    plan_observed(scenario, settings, &())
}

/// [`plan`], with an observer that hears of progress and can end the run early.
pub fn plan_observed(
    scenario: &Scenario,
    settings: &Settings,
    observer: &dyn Observer,
) -> Result<Plan, PlanError> {
    let clock = Clock::wall();
    scenario.validate()?;
    settings.validate()?;
    let budget = Budget::new(clock.clone(), settings.time_limit, observer);
    let floors = floors(scenario, &budget)?;
    ends::check(scenario, &floors, &scenario.robots.iter().map(vehicle).collect::<Vec<_>>())?;

    // The schedule's times begin near 0, so that no trajectory is rounded before the plan is whole.
    let first_start = scenario.robots.iter().map(|robot| robot.start_time).reduce(f64::min).unwrap_or(0.0);
    let epoch = Frame::epoch(first_start);
    let (schedule, from) = (empty_schedule(scenario, epoch), first_start - epoch);
    let mut index = Index::new(&floors, &schedule, from, COVERAGE);
    let mut coordinator =
        Coordinator::new(schedule, from, &mut index, settings, budget).for_scenario(scenario.horizon, epoch);
    let lower_bound = plan_everyone(&mut coordinator, settings)?;

    let agents = &coordinator.schedule.agents;
    let trajectories: Vec<_> = scenario
        .robots
        .iter()
        .zip(agents)
        .map(|(robot, it)| as_asked(robot, scenario.goal_of(robot).position, &it.trajectory, epoch))
        .collect();
    if let Some(fault) = check(scenario, &trajectories).into_iter().next() {
        let message = format!("the plan that was found failed the final check, and is withheld: {fault}");
        let blockers = fault.other.into_iter().collect();
        let (status, cause) = (Status::NoPath, Some(Cause::Withheld));
        return Err(Failure { status, cause, robot: Some(fault.robot), blockers, message }.into());
    }
    let sum_of_costs: f64 = trajectories.iter().map(Trajectory::duration).sum();
    let relaxed: Vec<_> =
        agents.iter().map(|it| it.route?.relaxed).collect::<Option<_>>().unwrap_or_default();
    Ok(Plan {
        makespan: trajectories.iter().map(Trajectory::duration).fold(0.0, f64::max),
        trajectories,
        sum_of_costs,
        lower_bound: lower_bound.min(sum_of_costs),
        relaxation_bound: relaxed.iter().map(|it| it.bound).reduce(|sum, bound| sum + bound),
        graph_edges: relaxed.iter().map(|it| it.edges).max(),
        runtime: clock.elapsed(),
    })
}

/// Gives every robot of the schedule its route, and returns a lower bound on their cost.
fn plan_everyone(coordinator: &mut Coordinator, settings: &Settings) -> Result<f64, Failure> {
    let everyone: Vec<usize> = (0..coordinator.schedule.agents.len()).collect();
    let trips: Vec<_> = everyone.iter().filter_map(|&robot| coordinator.trip_from_here(robot)).collect();
    let budget = coordinator.budget.clone();
    let mut plan = || {
        coordinator.plan_group(&everyone, Need::All).map_err(|stuck| coordinator.explain(stuck, &everyone))
    };
    if trips.len() <= SMALL_TEAM
        && trips.iter().all(|trip| trip.drive.is_none() && trip.rules.site.is_empty())
    {
        plan()?;
        return Ok(lower_bound::from_searches(
            &trips,
            &coordinator.index.heuristics,
            &mut coordinator.budget,
        ));
    }
    let (planned, bound) =
        threads::beside(settings, plan, || lower_bound::afresh(&trips, &mut budget.clone()));
    planned.map(|()| bound)
}

/// The free space for each size of robot.
fn floors(scenario: &Scenario, budget: &Budget) -> Result<Floors, PlanError> {
    let late =
        |_| Failure::new(Status::Timeout, "planning was stopped before the map had been cut into regions");
    let mut ends: BTreeMap<u64, Vec<Point>> = BTreeMap::new();
    for robot in &scenario.robots {
        ends.entry(robot.radius.to_bits())
            .or_default()
            .extend([robot.start, scenario.goal_of(robot).position]);
    }
    let floor = |(size, ends): (u64, Vec<Point>)| {
        let radius = f64::from_bits(size);
        Ok((radius, scenario.floor.free_space(radius, &ends, &|| budget.in_time().map_err(late))?))
    };
    let floors: Vec<(f64, FreeSpace)> = ends.into_iter().map(floor).collect::<Result<_, PlanError>>()?;
    let (largest, common) = floors.last().cloned().unwrap_or_else(|| (0.0, FreeSpace::new(Vec::new())));
    let map = if let Floor::Map(map) = &scenario.floor { Some(map.clone()) } else { None };
    Ok(Floors::new(common, floors).with(map, scenario.site.clone(), largest))
}

fn vehicle(robot: &Robot) -> Vehicle {
    let Robot { name, radius, footprint, velocity, base, .. } = robot.clone();
    Vehicle {
        name,
        body_radius: footprint.as_ref().map_or(radius, Footprint::radius),
        radius,
        footprint,
        velocity,
        base,
    }
}

/// The scenario's obstacles, and its robots waiting at their starts. Its times begin at the `epoch`.
fn empty_schedule(scenario: &Scenario, epoch: f64) -> Schedule {
    let agent = |robot: &Robot| {
        let heading = scenario.start_heading_of(robot);
        let start = Waypoint::new(robot.start_time - epoch, robot.start);
        Agent {
            trajectory: Arc::new(Trajectory::standing(
                start.time,
                start.position,
                robot.footprint.as_ref().and(heading),
            )),
            goal: scenario.goal_of(robot),
            start: Start::Given(start, heading, robot.start_motion),
            ..Agent::new(vehicle(robot))
        }
    };
    let obstacle = |it: &Obstacle| {
        let (track, present) =
            (it.track.shifted(-epoch, Point::zeros()), it.present.start - epoch..it.present.end - epoch);
        Prediction::new(Obstacle { name: it.name.clone(), radius: it.radius, track, present }, Point::zeros())
    };
    let mut schedule = Schedule {
        spacing: Arc::new(Spacing::NONE),
        agents: scenario.robots.iter().map(agent).collect(),
        obstacles: scenario.obstacles.iter().map(obstacle).collect(),
        site: scenario.site.clone(),
        shut_doors: Arc::new([]),
    };
    (0..scenario.robots.len())
        .for_each(|robot| schedule.reserve_until(robot, schedule.agents[robot].arrival()));
    schedule
}

/// A robot's trajectory in the scenario's own times, with exactly the ends that were asked for.
fn as_asked(robot: &Robot, goal: Point, trajectory: &Trajectory, epoch: f64) -> Trajectory {
    let last = trajectory.waypoints().len() - 1;
    let onward = trajectory.poses().enumerate().skip(1).map(|(place, (waypoint, heading))| {
        (Waypoint::new(waypoint.time + epoch, if place == last { goal } else { waypoint.position }), heading)
    });
    let heading = trajectory.heading(trajectory.first().time);
    Trajectory::through_poses((Waypoint::new(robot.start_time, robot.start), heading), onward)
}
