//! A scene as one HTML page that needs nothing else. The player's source is in `player/`.

use super::Scene;

const TEMPLATE: &str = include_str!("player/page.html");
const STYLE: &str = include_str!("player/page.css");

/// One module, in which each file uses only those above it.
const SCRIPT: &str = concat!(
    include_str!("player/scene.js"),
    include_str!("player/progress.js"),
    include_str!("player/footprint.js"),
    include_str!("player/labels.js"),
    include_str!("player/paint.js"),
    include_str!("player/site.js"),
    include_str!("player/pane.js"),
    include_str!("player/view.js"),
    include_str!("player/floor_view.js"),
    include_str!("player/time_axis.js"),
    include_str!("player/space_time_view.js"),
    include_str!("player/speed_chart.js"),
    include_str!("player/robot_table.js"),
    include_str!("player/keys.js"),
    include_str!("player/player.js"),
);

impl Scene {
    /// The player, with this scene in it.
    pub fn to_html(&self) -> String {
        // With no `<` in it, no name can end the element that holds the scene. It goes in last, so
        // that no name is taken for a placeholder.
        let scene = serde_json::json!(self).to_string().replace('<', "\\u003c");
        TEMPLATE.replace("{{style}}", STYLE).replace("{{script}}", SCRIPT).replacen("{{scene}}", &scene, 1)
    }
}
