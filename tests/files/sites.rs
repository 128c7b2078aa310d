//! Site files, speed masks, and scenarios with footprints.

use boon::{Compiler, Schemas};
use serde_json::Value;
use stgcs_planner::{Point, load_scenario, load_site, save_scenario};

use super::{assert_same, edited, in_project, with_file};

const SITE: &str = "\
zones:
  - {name: canteen, polygon: [[8, 0], [12, 0], [12, 5], [8, 5]], max_speed: 0.4}
  - {name: gate, polygon: [[0, 0], [1, 0], [1, 1]], door: true, opening_time: 3, capacity: 1}
stations:
  - {name: charger, pose: [0.75, 8, 0], reverse: true}
";

fn schema_accepts(text: &str) -> bool {
    let (mut schemas, mut compiler) = (Schemas::new(), Compiler::new());
    let schema = serde_json::from_str(include_str!("../../schema/site.schema.json")).unwrap();
    compiler.add_resource("urn:site", schema).unwrap();
    let index = compiler.compile("urn:site", &mut schemas).unwrap();
    schemas.validate(&serde_yaml::from_str::<Value>(text).unwrap(), index).is_ok()
}

#[test]
fn a_site_file_is_read_with_its_defaults() {
    let site = with_file("site.yaml", SITE, load_site).unwrap();
    let (zones, charger) = (site.zones(), &site.stations()[0]);
    assert_eq!((zones[0].max_speed, zones[1].door, zones[1].opening_time), (Some(0.4), true, 3.0));
    assert_eq!((charger.approach, charger.max_speed, charger.reverse), (1.0, 0.2, true));
    assert!(schema_accepts(SITE));
}

#[test]
fn a_mistake_names_its_zone_and_the_schema_finds_it_too() {
    for (old, new, words) in [
        ("max_speed", "max_sped", ["canteen", "max_sped"]),
        ("0.4", "-1", ["canteen", "max_speed"]),
        ("capacity: 1", "capacity: 0", ["gate", "keepout"]),
        ("door: true, ", "", ["gate", "door"]),
        ("[1, 0], [1, 1]", "[1, 0]", ["gate", "polygon"]),
        ("0.75, 8, 0", "0.75, 8", ["charger", "pose"]),
    ] {
        let text = edited(SITE, old, new);
        let error = with_file("site.yaml", &text, load_site).unwrap_err().to_string();
        assert!(words.iter().all(|it| error.contains(it)) && !schema_accepts(&text), "{error}");
    }
}

#[test]
fn footprints_and_a_site_are_saved_and_read_again() {
    let scenario = load_scenario(in_project("examples/site.yaml")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    save_scenario(folder.path().join("run.yaml"), &scenario).unwrap();
    let again = load_scenario(folder.path().join("run.yaml")).unwrap();
    assert_same(&again, &scenario);
    assert_eq!((again.site.zones().len(), &again.site), (5, &scenario.site));
    assert_eq!(again.robots.iter().map(|it| it.footprint.is_some()).collect::<Vec<_>>(), [true, true, false]);
}

#[test]
fn a_speed_mask_slows_a_robot_by_its_percentage() {
    let scenario = "{regions: [[[0, 0.2], [4, 0.2], [4, 0.8], [0, 0.8]]], speed_mask: mask.yaml, safe_radius: 0.2, \
                    velocity: {max_speed: 1}, robots: [{name: r0, start: [0.5, 0.5], goal: [3.5, 0.5]}]}";
    let scenario = with_file("run.yaml", scenario, |path| {
        let mask = "{image: mask.pgm, mode: scale, resolution: 1, origin: [0, 0, 0], negate: 0, occupied_thresh: 1, free_thresh: 0}";
        std::fs::write(path.with_file_name("mask.yaml"), mask).unwrap();
        std::fs::write(path.with_file_name("mask.pgm"), "P2 4 1 255 255 102 102 255\n").unwrap();
        load_scenario(path).unwrap()
    });
    let way = &stgcs_planner::plan(&scenario, &Default::default()).unwrap().trajectories[0];
    assert!((way.velocity(3.0) - Point::new(0.4, 0.0)).norm() < 0.01, "{}", way.velocity(3.0));
}
