//! The elements of SDF, Gazebo's file format.

use stgcs_core::geometry::Point;

/// Red, green and blue, each from 0 to 1.
pub(super) type Colour = [f64; 3];

/// An element, as lines of text.
pub(super) type Lines = Vec<String>;

/// A shape that is seen, and that collides.
pub(super) fn solid(name: &str, pose: &Lines, shape: &Lines, colour: Colour, friction: f64) -> Lines {
    let grip = element("friction", [element("ode", [value("mu", friction), value("mu2", friction)])]);
    let collision = [pose.clone(), element("geometry", [shape.clone()]), element("surface", [grip])];
    [element(&format!(r#"collision name="{name}""#), collision), visual(name, pose, shape, colour)].concat()
}

/// A shape that is only seen.
pub(super) fn visual(name: &str, pose: &Lines, shape: &Lines, [red, green, blue]: Colour) -> Lines {
    let material =
        element("material", ["ambient", "diffuse"].map(|tag| numbers(tag, &[red, green, blue, 1.0])));
    element(
        &format!(r#"visual name="{name}_visual""#),
        [pose.clone(), element("geometry", [shape.clone()]), material],
    )
}

/// One of Harmonic's systems.
pub(super) fn system<const N: usize>(file: &str, name: &str, settings: [Lines; N]) -> Lines {
    element(&format!(r#"plugin filename="gz-sim-{file}-system" name="gz::sim::systems::{name}""#), settings)
}

pub(super) fn pose(position: Point, height: f64, yaw: f64) -> Lines {
    numbers("pose", &[position.x, position.y, height, 0.0, 0.0, yaw])
}

/// An element of others. `opening` is its tag, and then any attributes. A short one takes one line.
pub(super) fn element(opening: &str, children: impl IntoIterator<Item = Lines>) -> Lines {
    let tag = opening.split(' ').next().unwrap_or(opening);
    let inside: Lines = children.into_iter().flatten().collect();
    if inside.iter().map(String::len).sum::<usize>() < 100 {
        return vec![format!("<{opening}>{}</{tag}>", inside.concat())];
    }
    let indented = inside.into_iter().map(|line| format!("  {line}"));
    [format!("<{opening}>")].into_iter().chain(indented).chain([format!("</{tag}>")]).collect()
}

pub(super) fn value(tag: &str, value: impl std::fmt::Display) -> Lines {
    vec![format!("<{tag}>{value}</{tag}>")]
}

/// Numbers to nine decimals, which drops the noise of their arithmetic.
pub(super) fn numbers(tag: &str, numbers: &[f64]) -> Lines {
    let texts: Vec<_> = numbers.iter().map(|number| ((number * 1e9).round() / 1e9).to_string()).collect();
    value(tag, texts.join(" "))
}
