//! MovingAI's `.map` and `.scen` files.

use serde_json::json;

use super::Folder;

/// The only way from the top row to the bottom one is a door of one cell.
const MAP: &str = "type octile\nheight 3\nwidth 5\nmap\n..G..\n@@TW.\n.S...\n";
const TASKS: &str = "version 1\n0\tdoor.map\t5\t3\t0\t0\t3\t0\t3\n1\tdoor.map\t5\t3\t0\t2\t1\t0\t9\n";

fn door(map: &str, tasks: &str) -> Folder {
    let folder = Folder::new();
    folder.write("door.map", map);
    folder.write("door.scen", tasks);
    folder
}

#[test]
fn the_first_tasks_become_robots_at_the_centres_of_their_cells() {
    let plan = door(MAP, TASKS).run("stgcs plan door.scen --robots 1 --speed 2").exits(0).json();
    assert_eq!(
        plan["trajectories"],
        json!([{"robot": "r0", "waypoints": [[0.0, 0.5, 0.5], [1.5, 3.5, 0.5]]}])
    );
}

#[test]
fn a_robot_keeps_its_radius_from_the_walls_and_fits_a_door_of_one_cell() {
    let folder = door(MAP, "0 door.map 5 3 0 0 0 2 10\n");
    for radius in [0.0_f64, 0.35, 0.5] {
        let run = folder.run(&format!("stgcs plan door.scen --radius {radius} | tee p.json")).exits(0);
        // To the corner of the wall that the radius has grown, along its end, and back.
        let shortest = 2.0 * (3.5 + radius).hypot(0.5 - radius) + 1.0 + 2.0 * radius;
        let cost = run.json()["sum_of_costs"].as_f64().unwrap();
        assert!((shortest - 1e-4..shortest * 1.03).contains(&cost), "{cost} for {shortest}");
        folder.run(&format!("stgcs check door.scen p.json --radius {radius}")).exits(0);
    }
}

#[test]
fn cells_that_meet_only_at_a_corner_are_not_joined() {
    let folder = door("height 2\nwidth 2\nmap\n.@\n@.\n", "0 door.map 2 2 0 0 1 1 0\n");
    assert_eq!(folder.run("stgcs plan door.scen --radius 0").exits(1).json()["status"], "no_path");
}

#[test]
fn files_from_windows_in_other_folders_are_found() {
    let folder = door(&format!("\u{feff}{}\r\n", MAP.replace('\n', "\r\n")), "");
    folder.write("tasks/DOOR.SCEN", TASKS.replace('\n', "\r\n").replace("door.map", "maps\\door.map"));
    folder.run("stgcs plan tasks/DOOR.SCEN --robots 1").exits(0);
    folder.run("mv door.map other.map; stgcs plan tasks/DOOR.SCEN").refuses("door.map: cannot be read");
    folder.run("stgcs plan tasks/DOOR.SCEN --robots 1 --map other.map").exits(0);
}

#[test]
fn faults_are_named_with_their_line() {
    let refused = |map: &str, tasks: &str, words| door(map, tasks).run("stgcs plan door.scen").refuses(words);
    refused(&MAP.replace("@@TW.", "@@T."), TASKS, "door.map:6: the row has 4 cells");
    refused(&MAP.replace('W', "?"), TASKS, "door.map:6: '?' is not one of");
    refused(&MAP.replace("height 3", "height 99999999999"), TASKS, "it has 3 rows");
    refused(MAP, &TASKS.replace("\t0\t2\t", "\t0\t3\t"), "door.scen:3: the cell (0, 3) is outside");
    refused(MAP, &TASKS.replace("\t5\t3\t", "\t6\t3\t"), "door.scen:2: the task is for 6 by 3 cells");
    refused(MAP, &TASKS.replace("\t9\n", "\n"), "door.scen:3: expected 9 columns");
    refused(MAP, "version 1\n", "no tasks");
    let folder = door(MAP, TASKS);
    folder.run("stgcs plan door.scen --robots 3").refuses("2 tasks, too few for 3 robots");
    folder.run("stgcs plan door.scen --radius 0.6").refuses("from 0 to 0.5");
    folder.run("stgcs plan door.map").refuses("give the .scen file");
}

#[test]
fn no_damage_makes_the_readers_panic() {
    let mut random = fastrand::Rng::with_seed(1);
    let pieces = ["", "\n", "\t", " ", "0", "-1", "18446744073709551615", "é", "@", "map\n"];
    for _ in 0..200 {
        let mut files = [MAP, TASKS].map(String::from);
        let file = &mut files[random.usize(..2)];
        let start = random.usize(..file.len());
        file.replace_range(start..file.len().min(start + random.usize(..3)), random.choice(pieces).unwrap());
        let run = door(&files[0], &files[1]).run("stgcs plan door.scen --robots 1");
        assert!(matches!(run.code, Some(0..=2)), "{files:?}: {run:?}");
    }
}
