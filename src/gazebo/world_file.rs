//! The world file: SDF 1.7, with Gazebo Harmonic's systems. Gazebo Classic 11 loads it too.

use stgcs_core::geometry::Bounds;
use stgcs_fleet::control::Pose;

use super::sdf::{Lines, element, numbers, pose, solid, system, value};
use super::walls::{WallBox, walls};
use super::{World, models, obstacle_model};

/// Names that no robot may have.
pub(super) const SCENERY: [&str; 4] = ["ground", "sun", "walls", "world"];

const WALL_HEIGHT: f64 = 0.6;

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

fn ground(walls: &[WallBox]) -> Lines {
    let extent = Bounds::around(walls.iter().map(|wall| wall.centre)).grown(1.0);
    let (centre, size) = ((extent.min + extent.max) / 2.0, extent.size());
    let plane = element("plane", [value("normal", "0 0 1"), numbers("size", &[size.x, size.y])]);
    scenery("ground", [solid("floor", &pose(centre, 0.0, 0.0), &plane, [0.8, 0.8, 0.78], 1.0)])
}

fn wall(index: usize, &WallBox { centre, size, yaw }: &WallBox) -> Lines {
    let shape = element("box", [numbers("size", &[size.x, size.y, WALL_HEIGHT])]);
    solid(&format!("wall_{index}"), &pose(centre, WALL_HEIGHT / 2.0, yaw), &shape, [0.35, 0.4, 0.48], 1.0)
}

fn scenery(name: &str, solids: impl IntoIterator<Item = Lines>) -> Lines {
    element(
        &format!(r#"model name="{name}""#),
        [value("static", true), element(r#"link name="link""#, solids)],
    )
}
