//! `stgcs regions`, and `map` in a scenario.

use serde_json::{Value, json};

use super::{Folder, Run};

const UNKNOWN: u8 = 205;
const FREE: u8 = 254;

/// `site/room.yaml`: 6 m by 3 m, with a wall at x = 3 that has a door of 0.8 m in this shade.
fn room(door: u8, mode: &str) -> Folder {
    let shade = |column, row| match (column, row) {
        (30, 11..19) => door,
        (30, _) => 0,
        _ => FREE,
    };
    let pixels = (0..30).flat_map(|row| (0..60).map(move |column| shade(column, row)));
    let folder = Folder::new();
    folder.write("site/room.pgm", b"P5 60 30 255\n".iter().copied().chain(pixels).collect::<Vec<_>>());
    let thresholds = "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196";
    folder.write(
        "site/room.yaml",
        format!("image: room.pgm\nmode: {mode}\nresolution: 0.1\norigin: [0, 0, 0]\n{thresholds}"),
    );
    folder
}

fn cross(folder: &Folder, floor: &str, radius: f64) -> Run {
    let robot = format!("{{name: r0, start: [1, 1], goal: [5, 1], radius: {radius}}}");
    folder.write("site/s.yaml", format!("{floor}\nvelocity: {{max_speed: 1}}\nrobots: [{robot}]"));
    folder.run("stgcs plan site/s.yaml | tee p.json")
}

#[test]
fn a_door_lets_a_small_robot_through_and_not_a_large_one() {
    let folder = room(FREE, "trinary");
    cross(&folder, "map: room.yaml", 0.15).exits(0);
    folder.run("stgcs check site/s.yaml p.json").exits(0);
    assert_eq!(cross(&folder, "map: room.yaml", 0.45).exits(1).json()["status"], "no_path");
}

#[test]
fn unknown_and_graded_cells_block_unless_allowed() {
    for (folder, key, flag) in [
        (room(UNKNOWN, "trinary"), "allow_unknown: true", "--allow-unknown"),
        (room(160, "scale"), "blocked_from: 80", "--blocked-from 80"),
    ] {
        cross(&folder, "map: room.yaml", 0.15).exits(1);
        cross(&folder, &format!("map: room.yaml\n{key}"), 0.15).exits(0);
        for (flag, code) in [("", 1), (flag, 0)] {
            let printed =
                folder.run(&format!("stgcs regions site/room.yaml --radius 0.15 {flag}")).exits(0).json();
            cross(&folder, &format!("regions: {}", printed["regions"]), 0.15).exits(code);
        }
    }
}

#[test]
fn regions_keep_the_radius_from_the_edge_of_the_map() {
    let folder = room(FREE, "trinary");
    folder.run("stgcs regions site/room.yaml --radius 0.3 --output r.json").exits(0);
    let printed: Value = serde_json::from_str(&folder.read("r.json")).unwrap();
    let regions: Vec<Vec<[f64; 2]>> = serde_json::from_value(printed["regions"].clone()).unwrap();
    let west = regions.iter().flatten().map(|corner| corner[0]).fold(f64::INFINITY, f64::min);
    assert!((0.3 - 1e-6..0.5).contains(&west), "{west}");
}

#[test]
fn likely_mistakes_are_warnings_on_standard_error() {
    let folder = room(UNKNOWN, "trinary");
    let run = folder.run("stgcs regions site/room.yaml --radius 2").exits(0);
    assert!(run.json() == json!({"regions": []}) && run.stderr.contains("fits nowhere"), "{run:?}");
    folder.write("site/room.yaml", folder.read("site/room.yaml").replace("0.196", "0.25"));
    assert!(cross(&folder, "map: room.yaml", 0.15).exits(0).stderr.starts_with("warning: site/room.yaml"));
}

#[test]
fn a_bad_map_is_named_with_the_way_to_it() {
    let folder = room(FREE, "trinary");
    cross(&folder, "map: absent.yaml", 0.15).refuses("site/s.yaml:1: map: site/absent.yaml: cannot be read");
    cross(&folder, "map: room.yaml\nblocked_from: 0.65", 0.15)
        .refuses("s.yaml:2: blocked_from: expected a whole");
    folder.run("stgcs plan site/room.yaml").refuses("this is a map, not a scenario");
    folder.run("stgcs regions site/room.yaml --radius -1").refuses("radius");
    folder.write("site/room.yaml", folder.read("site/room.yaml").replace("0.1\n", "0,1\n"));
    cross(&folder, "map: room.yaml", 0.15).refuses("site/room.yaml:3: resolution: \"0,1\" is not a number");
}
