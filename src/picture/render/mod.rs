//! Pictures of a scenario and its plan: a still SVG, and a player in one HTML page.

mod backdrop;
mod blame;
mod heat_map;
mod page;
mod scene;
mod site;
mod still;
mod theme;

pub(crate) use scene::{PlanToDraw, Scene};
