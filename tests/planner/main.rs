//! The planner, through its public API.

mod answers;
mod drivable;
mod failures;
mod footprints;
mod properties;
mod scenarios;
mod sites;
mod teams;
mod tight_places;
