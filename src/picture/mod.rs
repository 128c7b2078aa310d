//! Pictures of plans, and charts of benchmarks.

mod figures;
mod render;
mod svg;

pub(crate) use figures::{Chart, Figure, Method, Scale};
pub(crate) use render::{PlanToDraw, Scene};
pub(crate) use svg::color;
