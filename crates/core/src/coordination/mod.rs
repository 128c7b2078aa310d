//! Planning for many robots: who yields to whom.

mod auto;
mod coupled;
mod crowd;
mod diagnosis;
mod dijkstra;
mod fallback;
mod grid;
mod instance;
mod joint;
pub mod live;
mod lns;
mod lockstep;
mod lower_bound;
mod orders;
mod pbs;
mod prioritised;
mod replanning;
mod roadmap_planner;
mod shortest_path;
mod single;
mod smoothing;
mod threads;
mod tuning;

use std::time::Instant;

use instance::Instance;
use roadmap_planner::RoadmapPlanner;
pub use shortest_path::{Path, shortest_path};
use single::LowLevelPlanner;
use tuning::sizes::SMALL_TEAM;

use crate::geometry::{Base, Trajectory};
use crate::low_level::{self, Budget, Clock, Route, Stop};
use crate::problem::{Cause, Failure, Observer, Plan, PlanError, Planner, Scenario, Settings, Status, check};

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
    let mut budget = Budget::new(Clock::Wall(began), settings.time_limit, observer);
    let instance = Instance::new(scenario, &budget)?;
    diagnosis::check_ends(scenario, &instance)?;
    let mut low_level = LowLevelPlanner::new(&instance, settings);
    let (routes, lower_bound) = if instance.trips.len() <= SMALL_TEAM && !instance.has_bases() {
        let routes = routes(scenario, &mut low_level, &mut budget)?;
        (routes, lower_bound::from_searches(&mut low_level, &mut budget))
    } else {
        let own = budget.clone();
        let bound = || lower_bound::afresh(&instance, settings, &mut own.clone());
        let (routes, bound) =
            threads::beside(settings, || routes(scenario, &mut low_level, &mut budget), bound);
        (routes?, bound)
    };

    let trajectories: Vec<_> = scenario
        .robots
        .iter()
        .zip(&routes)
        .map(|(robot, route)| instance.in_world(robot, &route.trajectory))
        .collect();
    if let Some(fault) = check(scenario, &trajectories).into_iter().next() {
        let message = format!("the plan that was found failed the final check, and is withheld: {fault}");
        let blockers = fault.other.into_iter().collect();
        let (status, cause) = (Status::NoPath, Some(Cause::Withheld));
        return Err(Failure { status, cause, robot: Some(fault.robot), blockers, message }.into());
    }
    let sum_of_costs: f64 = trajectories.iter().map(Trajectory::duration).sum();
    let relaxed: Vec<_> = routes.iter().map(|route| route.relaxed).collect::<Option<_>>().unwrap_or_default();
    Ok(Plan {
        makespan: trajectories.iter().map(Trajectory::duration).fold(0.0, f64::max),
        trajectories,
        sum_of_costs,
        lower_bound: lower_bound.min(sum_of_costs),
        relaxation_bound: relaxed.iter().map(|it| it.bound).reduce(|sum, bound| sum + bound),
        graph_edges: relaxed.iter().map(|it| it.edges).max(),
        runtime: began.elapsed(),
    })
}

/// The first plan, improved and smoothed as the settings ask.
fn routes(
    scenario: &Scenario,
    low_level: &mut LowLevelPlanner,
    budget: &mut Budget,
) -> Result<Vec<Route>, Failure> {
    let (roadmap_planner, settings) = (RoadmapPlanner::new(low_level.instance), low_level.settings);
    let routes = if low_level.instance.has_bases() {
        // Half of the time is kept for the way that always works.
        first_plan(low_level, &roadmap_planner, &mut budget.at_most(budget.time_left() / 2))
            .or_else(|stuck| fallback::plan(low_level, &roadmap_planner, stuck, budget))
    } else {
        first_plan(low_level, &roadmap_planner, budget)
    };
    let mut routes =
        routes.map_err(|stuck| diagnosis::explain(scenario, low_level, stuck, settings, budget))?;
    if !settings.improve.is_zero() {
        routes = lns::improve(low_level, &roadmap_planner, routes, &budget.at_most(settings.improve));
    }
    if routes.len() <= SMALL_TEAM {
        smoothing::smooth_all(low_level, &mut routes, budget);
    }
    Ok(routes)
}

/// Routes for the whole team, by the planner that the settings name.
fn first_plan<'a>(
    low_level: &mut LowLevelPlanner<'a>,
    roadmap_planner: &RoadmapPlanner<'a>,
    budget: &mut Budget,
) -> TeamResult {
    let everyone: Vec<usize> = (0..low_level.instance.trips.len()).collect();
    match low_level.settings.planner {
        Planner::Auto => auto::plan(low_level, roadmap_planner, budget),
        Planner::PriorityBased => pbs::search(low_level, &everyone, &[], budget),
        Planner::RandomPriorities => orders::random(low_level, low_level.settings.seed, budget),
        Planner::Sequential => orders::sequential(low_level, &everyone, budget),
    }
}

/// A robot's trajectory if it is told at `time` to stop: the same up to then, or up to a quarter of a second
/// later where it changes speed, and then braking along its path as hard as its base allows.
///
/// The base's reserve is kept, so set that to 0 for an emergency stop. The robot is never faster at any place
/// than it would have been, and does not go past a place where it would have stopped.
///
/// ```
/// # use stgcs_core::api as stgcs_planner;
/// use stgcs_planner::{Base, BaseKind, Point, Trajectory, Waypoint, brake};
///
/// let east = Trajectory::new(vec![Waypoint::new(0.0, Point::zeros()), Waypoint::new(9.0, Point::new(9.0, 0.0))])?;
/// let mut base = Base::new(BaseKind::Holonomic, 0.5, 1.0, 1.0);
/// base.reserve = 0.0;
/// let stop = brake(&east, 4.0, &base).last();
/// assert!((stop.time - 6.0).abs() < 1e-9 && (stop.position.x - 5.0).abs() < 1e-9);
/// # Ok::<(), stgcs_planner::GeometryError>(())
/// ```
pub fn brake(trajectory: &Trajectory, time: f64, base: &Base) -> Trajectory {
    if time >= trajectory.last().time || time.is_nan() || base.fault().is_some() {
        return trajectory.clone();
    }
    low_level::brake(trajectory, trajectory.junction(time.max(trajectory.first().time)), base)
}

/// The sum of costs.
fn cost(routes: &[Route]) -> f64 {
    routes.iter().map(|route| route.trajectory.duration()).sum()
}

/// The robot at which a planner gave up, and why.
#[derive(Clone, Debug)]
struct Stuck {
    robot: usize,
    stop: Stop,
    /// The robots that it was to yield to, on the trajectories that they then had.
    among: Vec<(usize, Trajectory)>,
}

impl Stuck {
    /// A robot that had nobody to yield to.
    fn alone(robot: usize, stop: Stop) -> Self {
        Self { robot, stop, among: Vec::new() }
    }
}

/// A route for each robot that was asked for, in the same order.
type TeamResult = Result<Vec<Route>, Stuck>;
