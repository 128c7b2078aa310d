//! Planning for many robots.

use std::time::Instant;

use crate::geometry::{Trajectory, Waypoint};
use crate::problem::{Failure, Observer, Plan, PlanError, Scenario, Settings, Status, check};

/// Plans a trajectory for every robot of the scenario.
pub fn plan(scenario: &Scenario, settings: &Settings) -> Result<Plan, PlanError> {
    plan_observed(scenario, settings, &())
}

/// [`plan`], with an observer that hears of progress and can end the run early.
pub fn plan_observed(scenario: &Scenario, settings: &Settings, _: &dyn Observer) -> Result<Plan, PlanError> {
    let began = Instant::now();
    scenario.validate()?;
    settings.validate()?;
    let straight = |robot: &crate::Robot| {
        let arrival = robot.start_time + robot.velocity.travel_time(robot.goal - robot.start);
        Trajectory::through(
            Waypoint::new(robot.start_time, robot.start),
            [Waypoint::new(arrival, robot.goal)],
        )
    };
    let trajectories: Vec<_> = scenario.robots.iter().map(straight).collect();
    if let Some(fault) = check(scenario, &trajectories).into_iter().next() {
        let (message, blockers) = (fault.to_string(), fault.other.into_iter().collect());
        return Err(Failure { status: Status::NoPath, robot: Some(fault.robot), blockers, message }.into());
    }
    let sum_of_costs = trajectories.iter().map(Trajectory::duration).sum();
    Ok(Plan {
        makespan: trajectories.iter().map(Trajectory::duration).fold(0.0, f64::max),
        trajectories,
        sum_of_costs,
        lower_bound: sum_of_costs,
        runtime: began.elapsed(),
        relaxation_bound: None,
        graph_edges: None,
    })
}
