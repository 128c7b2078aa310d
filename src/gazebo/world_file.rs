//! The world file: SDF 1.11, with Gazebo Harmonic's systems.

use stgcs_core::geometry::Bounds;
use stgcs_core::problem::Station;
use stgcs_fleet::control::Pose;

use super::sdf::{Colour, Lines, element, numbers, pose, solid, system, value, visual};
use super::walls::{WallBox, walls};
use super::{World, models, obstacle_model};

/// Names that no robot may have.
pub(super) const SCENERY: [&str; 4] = ["ground", "sun", "walls", "world"];

/// The model of the unreported boxes.
pub(super) const BOXES: &str = "boxes";

/// One step of the physics, in seconds. Eight robots then run in real time on one core.
const STEP: f64 = 0.004;

const SLATE: Colour = [0.35, 0.4, 0.48];
const WOOD: Colour = [0.7, 0.5, 0.25];

pub(super) fn world(world: &World) -> String {
    let walls = walls(&world.scenario.floor, world.clearance());
    let height = world.scenery_height();
    let step = [value("max_step_size", STEP), value("real_time_factor", 1)];
    let mut parts = vec![element(r#"physics name="default" type="ignored""#, step)];
    // Naming any system turns Harmonic's default ones off.
    parts.extend([
        system("physics", "Physics", []),
        system("user-commands", "UserCommands", []),
        system("scene-broadcaster", "SceneBroadcaster", []),
        system("contact", "Contact", []),
        sun(),
        ground(&walls),
        scenery(
            "walls",
            walls.iter().enumerate().map(|(index, it)| block(&format!("wall_{index}"), it, height, SLATE)),
        ),
    ]);
    if world.lidars {
        parts.push(system("sensors", "Sensors", [value("render_engine", "ogre2")]));
    }
    if !world.unreported.boxes.is_empty() {
        let boxes = world.unreported.boxes.iter().enumerate().map(|(index, it)| {
            let outline = WallBox { centre: it.centre, size: it.size, yaw: it.heading };
            block(&format!("box_{index}"), &outline, height, WOOD)
        });
        parts.push(scenery(BOXES, boxes));
    }
    if !world.scenario.site.stations().is_empty() {
        parts.push(stations(world.scenario.site.stations()));
    }
    for (index, (robot, base)) in world.robots().enumerate() {
        let pose = Pose::at_start(robot);
        parts.push(models::robot(&robot.name, pose, robot.shape(), base.kind, index, world.lidars));
    }
    for (index, obstacle) in world.movers().enumerate() {
        parts.push(models::obstacle(
            &obstacle_model(index),
            obstacle.track.position(0.0),
            obstacle.radius,
            height,
        ));
    }
    let document = element(r#"sdf version="1.11""#, [element(r#"world name="stgcs""#, parts)]);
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

fn block(name: &str, &WallBox { centre, size, yaw }: &WallBox, height: f64, colour: Colour) -> Lines {
    let shape = element("box", [numbers("size", &[size.x, size.y, height])]);
    solid(name, &pose(centre, height / 2.0, yaw), &shape, colour, 1.0)
}

fn scenery(name: &str, solids: impl IntoIterator<Item = Lines>) -> Lines {
    element(
        &format!(r#"model name="{name}""#),
        [value("static", true), element(r#"link name="link""#, solids)],
    )
}

/// The model of a site's stations.
pub(super) const STATIONS: &str = "stations";

/// Each station's line, painted on the floor.
fn stations(stations: &[Station]) -> Lines {
    let stripes = stations.iter().enumerate().map(|(index, it)| {
        let place = pose((it.position + it.entry()) / 2.0, 0.001, it.heading);
        let stripe = element("box", [numbers("size", &[it.approach, 0.1, 0.002])]);
        visual(&format!("station_{index}"), &place, &stripe, [0.06, 0.46, 0.43])
    });
    element(
        &format!(r#"model name="{STATIONS}""#),
        [value("static", true), element(r#"link name="lines""#, stripes)],
    )
}
