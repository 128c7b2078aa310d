//! Planning for many robots: who yields to whom.

mod auto;
mod crew;
mod diagnosis;
mod improve;
mod navigator;
mod orders;
mod pbs;
mod repair;
mod roster;
mod shortest_path;
mod smoothing;
mod threads;

use std::time::Instant;

use crate::geometry::Trajectory;
use crate::problem::{Failure, Observer, Plan, PlanError, Planner, Scenario, Settings, Status, check};
use crate::solver::{Budget, Route, Stop};
use crew::Crew;
use navigator::Navigator;
use roster::Roster;
pub use shortest_path::{Path, shortest_path};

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
    let began = Instant::now();
    scenario.validate()?;
    settings.validate()?;
    let mut budget = Budget::new(began, settings.time_limit, observer);
    let roster = Roster::new(scenario)?;
    diagnosis::check_ends(scenario, &roster)?;
    let mut crew = Crew::new(&roster, settings);
    let navigator = Navigator::new(&roster);
    let everyone: Vec<usize> = (0..roster.trips.len()).collect();
    let routes = match settings.planner {
        Planner::Auto => auto::plan(&mut crew, &navigator, &mut budget),
        Planner::PriorityBased => pbs::search(&mut crew, &everyone, &[], &mut budget),
        Planner::RandomPriorities => orders::random(&mut crew, settings.seed, &mut budget),
        Planner::Sequential => orders::sequential(&mut crew, &everyone, &mut budget),
    };
    let mut routes =
        routes.map_err(|stuck| diagnosis::explain(scenario, &mut crew, stuck, settings, &mut budget))?;
    if !settings.improve.is_zero() {
        routes = improve::improve(&crew, &navigator, routes, &budget.at_most(settings.improve));
    }
    if routes.len() <= auto::SMALL_TEAM {
        smoothing::smooth_all(&crew, &mut routes, &budget);
    }

    let trajectories: Vec<_> = scenario
        .robots
        .iter()
        .zip(&routes)
        .map(|(robot, route)| roster.in_world(robot, &route.trajectory))
        .collect();
    if let Some(fault) = check(scenario, &trajectories).into_iter().next() {
        let message = format!("the plan that was found failed the final check, and is withheld: {fault}");
        let blockers = fault.other.into_iter().collect();
        return Err(Failure { status: Status::NoPath, robot: Some(fault.robot), blockers, message }.into());
    }
    let sum_of_costs: f64 = trajectories.iter().map(Trajectory::duration).sum();
    let relaxed: Vec<_> = routes.iter().map(|route| route.relaxed).collect::<Option<_>>().unwrap_or_default();
    Ok(Plan {
        makespan: trajectories.iter().map(Trajectory::duration).fold(0.0, f64::max),
        trajectories,
        sum_of_costs,
        lower_bound: crew.lower_bound(&mut budget).min(sum_of_costs),
        relaxation_bound: relaxed.iter().map(|it| it.bound).reduce(|sum, bound| sum + bound),
        graph_edges: relaxed.iter().map(|it| it.edges).max(),
        runtime: began.elapsed(),
    })
}

/// The robot at which a planner gave up, and why.
#[derive(Clone, Debug)]
struct Stuck {
    robot: usize,
    stop: Stop,
    /// The robots that it was to yield to, on the trajectories that they then had.
    among: Vec<(usize, Trajectory)>,
}

/// A route for each robot that was asked for, in the same order.
type Outcome = Result<Vec<Route>, Stuck>;
