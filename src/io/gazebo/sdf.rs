//! The world file: SDF 1.7, with Gazebo Harmonic's systems. Gazebo Classic 11 loads it too.

use super::walls::{Wall, walls};
use super::{World, models, obstacle_model};
use crate::control::Pose;
use crate::geometry::{Bounds, Point};

/// Names that no robot may have.
pub(super) const SCENERY: [&str; 4] = ["ground", "sun", "walls", "world"];

const WALL_HEIGHT: f64 = 0.6;

/// Red, green and blue, each from 0 to 1.
pub(super) type Colour = [f64; 3];

/// An element, as lines of text.
pub(super) type Lines = Vec<String>;

pub(super) fn world(world: &World) -> String {
    let scenario = world.scenario;
    let walls = walls(&scenario.floor, world.clearance());
    // Classic needs the type; Harmonic ignores it.
    let step = [value("max_step_size", 0.002), value("real_time_factor", 1)];
    let mut parts = vec![element(r#"physics name="default" type="ode""#, step)];
    // Naming any system turns Harmonic's default ones off.
    parts.extend([
        system("physics", "Physics", []),
        system("user-commands", "UserCommands", []),
        system("scene-broadcaster", "SceneBroadcaster", []),
        system("contact", "Contact", []),
        sun(),
        ground(&walls),
        scenery("walls", walls.iter().enumerate().map(|(index, it)| wall(index, it))),
    ]);
    for (index, (robot, base)) in world.robots().enumerate() {
        let pose = Pose::at_start(robot);
        parts.push(models::robot(&robot.name, pose, robot.radius, base.kind, index));
    }
    for (index, obstacle) in scenario.obstacles.iter().enumerate() {
        parts.push(models::obstacle(&obstacle_model(index), obstacle.track.position(0.0), obstacle.radius));
    }
    let document = element(r#"sdf version="1.7""#, [element(r#"world name="stgcs""#, parts)]);
    format!("<?xml version=\"1.0\"?>\n{}\n", document.join("\n"))
}

fn sun() -> Lines {
    let light =
        [value("cast_shadows", true), value("diffuse", "0.8 0.8 0.8 1"), value("direction", "-0.3 0.4 -0.9")];
    element(r#"light name="sun" type="directional""#, light)
}

fn ground(walls: &[Wall]) -> Lines {
    let extent = Bounds::around(walls.iter().map(|wall| wall.centre)).grown(1.0);
    let (centre, size) = ((extent.min + extent.max) / 2.0, extent.size());
    let plane = element("plane", [value("normal", "0 0 1"), numbers("size", &[size.x, size.y])]);
    scenery("ground", [solid("floor", &pose(centre, 0.0, 0.0), &plane, [0.8, 0.8, 0.78], 1.0)])
}

fn wall(index: usize, &Wall { centre, size, yaw }: &Wall) -> Lines {
    let shape = element("box", [numbers("size", &[size.x, size.y, WALL_HEIGHT])]);
    solid(&format!("wall_{index}"), &pose(centre, WALL_HEIGHT / 2.0, yaw), &shape, [0.35, 0.4, 0.48], 1.0)
}

fn scenery(name: &str, solids: impl IntoIterator<Item = Lines>) -> Lines {
    element(
        &format!(r#"model name="{name}""#),
        [value("static", true), element(r#"link name="link""#, solids)],
    )
}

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
