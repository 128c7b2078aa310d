//! The colours and shapes that the SVG and the player share.

use serde::Serialize;

use crate::picture::svg::{INK, MUTED};

/// The colours of all but the robots, as `#rrggbb` with or without an alpha.
#[derive(Serialize)]
pub(super) struct Theme {
    pub free: &'static str,
    pub unknown: &'static str,
    pub wall: &'static str,
    pub region: &'static str,
    pub seam: &'static str,
    pub obstacle: &'static str,
    pub unreported: &'static str,
    pub fault: &'static str,
    ink: &'static str,
    muted: &'static str,
}

pub(super) const THEME: Theme = Theme {
    free: "#ffffff",
    unknown: "#b9c4d4",
    wall: "#334155",
    region: "#3b82f60f",
    seam: "#bfd3f0",
    obstacle: "#566274",
    unreported: "#d6b98c",
    fault: "#dc2626",
    ink: INK,
    muted: MUTED,
};

/// The shape that shows a heading.
#[derive(Serialize)]
pub(super) struct Arrow {
    /// How far each corner is ahead and to the left of the centre, in radii of the body.
    pub corners: [[f64; 2]; 4],
    /// It could not be seen in a disc with a radius of fewer pixels, so there it has twice this size.
    pub least: f64,
}

pub(super) const ARROW: Arrow =
    Arrow { corners: [[0.85, 0.0], [-0.55, 0.55], [-0.25, 0.0], [-0.55, -0.55]], least: 3.5 };
