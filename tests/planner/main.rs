//! The planner, through its public API.

mod answers;
mod failures;
mod properties;
mod scenarios;
mod teams;
