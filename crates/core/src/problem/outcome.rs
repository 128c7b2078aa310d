//! What the planner answers.

use std::fmt;
use std::time::Duration;

use crate::geometry::Trajectory;

/// Trajectories that have passed [`check`](crate::api::check).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// One for each robot, in the scenario's order, from its start at its start time to its goal.
    pub trajectories: Vec<Trajectory>,
    /// The sum over the robots of arrival less start time.
    pub sum_of_costs: f64,
    /// The largest of those costs.
    pub makespan: f64,
    /// No plan through the same regions has a smaller sum of costs.
    pub lower_bound: f64,
    /// The time from the scenario to the checked plan.
    pub runtime: Duration,
    /// With [`Solver::Relaxation`](crate::api::Solver::Relaxation): the sum over the robots of the
    /// relaxation's bound on each one's cost, given those that it yields to.
    pub relaxation_bound: Option<f64>,
    /// With [`Solver::Relaxation`](crate::api::Solver::Relaxation): the edges of the largest graph that was solved.
    pub graph_edges: Option<usize>,
}

/// Why there is no plan.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// The scenario or the settings mean nothing.
    #[error(transparent)]
    Invalid(#[from] InputError),
    /// They were understood, and no plan was found.
    #[error(transparent)]
    Failed(#[from] Failure),
}

/// A field that was refused, and why.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {cause}")]
#[non_exhaustive]
pub struct InputError {
    /// The field, as a scenario file spells it: `robots[2].radius`.
    pub field: String,
    /// What is wrong with it.
    pub cause: String,
}

impl InputError {
    #[doc(hidden)]
    pub fn new(field: impl Into<String>, cause: impl ToString) -> Self {
        Self { field: field.into(), cause: cause.to_string() }
    }
}

/// Why no plan was found for a valid scenario.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Failure {
    /// The kind of failure.
    pub status: Status,
    /// With [`Status::NoPath`], why the search ended.
    pub cause: Option<Cause>,
    /// The robot that could not be planned, where one is to blame.
    pub robot: Option<String>,
    /// The robots and obstacles in its way, where they are known.
    pub blockers: Vec<String>,
    /// The same for a person.
    pub message: String,
}

impl Failure {
    /// One that blames nobody.
    pub(crate) fn new(status: Status, message: impl Into<String>) -> Self {
        let cause = (status == Status::NoPath).then_some(Cause::NotFound);
        Self { status, cause, robot: None, blockers: Vec::new(), message: message.into() }
    }
}

/// The causes of [`Status::NoPath`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// `impossible`: there is no plan. One robot has no way even with the other robots gone.
    Impossible,
    /// `not_found`: the planner tried all that it could. There may still be a plan.
    NotFound,
    /// `step_limit`: a search reached its limit of steps or memory. There may be a plan.
    StepLimit,
    /// `numerical`: rounding, or a failure of the convex solver, spoiled what was found.
    Numerical,
    /// `withheld`: a plan was found, and failed the final check.
    Withheld,
}

impl fmt::Display for Cause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Impossible => "impossible",
            Self::NotFound => "not_found",
            Self::StepLimit => "step_limit",
            Self::Numerical => "numerical",
            Self::Withheld => "withheld",
        })
    }
}

/// The kinds of [`Failure`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// `start_occupied`: a start is outside free space, or another body covers it.
    StartOccupied,
    /// `goal_occupied`: a goal is outside free space, or another body stays on it.
    GoalOccupied,
    /// `no_path`: the search ended without a plan. [`Failure::cause`] says why.
    NoPath,
    /// `timeout`: the time limit ended first, or the observer cancelled.
    Timeout,
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::StartOccupied => "start_occupied",
            Self::GoalOccupied => "goal_occupied",
            Self::NoPath => "no_path",
            Self::Timeout => "timeout",
        })
    }
}
