//! What is asked of the planner, what it answers, and the check between the two.

mod check;
mod goal;
mod outcome;
mod scenario;
mod settings;
mod site;

pub use check::{Fault, check};
pub use goal::Goal;
pub use outcome::{Cause, Failure, InputError, Plan, PlanError, Status};
pub use scenario::{Floor, Obstacle, Robot, Scenario};
pub use settings::{Observer, Planner, Progress, Settings, Solver};
pub use site::{Site, SpeedScale, Station, Visit, Zone, speed_zones};
