//! How to plan, and how to watch it happen.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::InputError;

/// How to plan. Start from [`Settings::default`] and set the fields that matter to you.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Who yields to whom. Default: [`Planner::Auto`].
    pub planner: Planner,
    /// How one robot is planned. Default: [`Solver::Search`].
    pub solver: Solver,
    /// The longest that planning may take, improvement included. Default: 60 s.
    pub time_limit: Duration,
    /// How long to go on looking for cheaper plans after the first. Default: zero, with which one
    /// scenario and seed give one plan.
    pub improve: Duration,
    /// Seeds every random choice. Default: 0.
    pub seed: u64,
    /// The most threads to use. Default: 0, for one on each core.
    pub threads: usize,
    /// The sides of the polygon that is reserved around a disc, from 4 (the paper's square) to 64.
    /// More sides give cheaper plans and take longer. Default: 8.
    pub disc_sides: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            planner: Planner::Auto,
            solver: Solver::Search,
            time_limit: Duration::from_secs(60),
            improve: Duration::ZERO,
            seed: 0,
            threads: 0,
            disc_sides: 8,
        }
    }
}

impl Settings {
    /// Refuses a setting that is out of its range.
    pub fn validate(&self) -> Result<(), InputError> {
        if !(4..=64).contains(&self.disc_sides) {
            return Err(InputError::new("disc_sides", format!("{} is not from 4 to 64", self.disc_sides)));
        }
        Ok(())
    }
}

/// How a team decides who yields to whom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Planner {
    /// `auto`: PBS for up to 16 robots, prioritised planning for more, and the joint search where both fail.
    Auto,
    /// `pbs`: Priority-Based Search, the paper's Algorithm 3.
    PriorityBased,
    /// `rp`: random orders until one works, the paper's Algorithm 2.
    RandomPriorities,
    /// `sp`: the robots' own order.
    Sequential,
}

/// How one robot's trajectory is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Solver {
    /// `search`: the exact search.
    Search,
    /// `relaxation`: the paper's convex relaxation with random rounding.
    Relaxation,
}

/// Gives an enum the names that it has on the command line and in parameter files.
macro_rules! named {
    ($kind:ident, $field:literal, $($name:literal => $variant:ident),+) => {
        impl fmt::Display for $kind {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(match self { $(Self::$variant => $name),+ })
            }
        }

        impl FromStr for $kind {
            type Err = InputError;

            fn from_str(name: &str) -> Result<Self, InputError> {
                match name {
                    $($name => Ok(Self::$variant),)+
                    _ => Err(InputError::new($field, format!("{name:?} is not one of {}", [$($name),+].join(", ")))),
                }
            }
        }
    };
}

named!(Planner, "planner", "auto" => Auto, "pbs" => PriorityBased, "rp" => RandomPriorities, "sp" => Sequential);
named!(Solver, "solver", "search" => Search, "relaxation" => Relaxation);

/// Watches a run of [`plan_observed`](crate::api::plan_observed), and can end it. It is called often, from any thread.
pub trait Observer: Sync {
    /// Hears how far planning has come.
    fn progress(&self, _progress: Progress) {}

    /// Whether to stop now, as if the time limit had ended.
    fn cancelled(&self) -> bool {
        false
    }
}

/// The observer that sees nothing and never cancels.
impl Observer for () {}

/// How far planning has come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The robots that have a trajectory in the plan under way.
    pub planned: usize,
    /// The robots in all.
    pub robots: usize,
    /// The sum of costs of the best whole plan, once there is one.
    pub best_cost: Option<f64>,
}
