//! The planner, through its public API.

mod answers;
mod drivable;
mod failures;
mod properties;
mod scenarios;
mod teams;
mod tight_places;
