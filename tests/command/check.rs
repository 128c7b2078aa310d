//! `stgcs check`.

use super::{Folder, Run};

const EAST: &str = r#"{"robot": "r0", "waypoints": [[0, 1, 1], [8, 9, 1]]}"#;
const WEST_AROUND: &str = r#"{"robot": "r1", "waypoints": [[0, 9, 1], [1, 8, 2], [8, 2, 2], [9, 1, 1]]}"#;

fn check(trajectories: &[&str]) -> Run {
    let folder = Folder::new();
    folder.write(
        "p.json",
        format!(r#"{{"planner": "another", "trajectories": [{}]}}"#, trajectories.join(",")),
    );
    folder.run("stgcs check hall.yaml p.json")
}

#[test]
fn a_valid_plan_in_any_order_gets_its_costs() {
    assert_eq!(
        check(&[WEST_AROUND, EAST]).exits(0).stdout,
        "valid: sum of costs 17.000000, makespan 9.000000\n"
    );
}

#[test]
fn a_collision_between_waypoints_is_found() {
    let run = check(&[EAST, r#"{"robot": "r1", "waypoints": [[0, 9, 1], [8, 1, 1]]}"#]).exits(1);
    assert!(
        run.stdout.starts_with("r0 ") && run.stdout.contains("r1") && run.stdout.contains("t=4.0"),
        "{run:?}"
    );
}

#[test]
fn each_fault_has_a_line_and_a_missing_robot_is_one() {
    let run = check(&[&WEST_AROUND.replace("[9, 1, 1]", "[8.1, 1, 1]")]).exits(1);
    let lines: Vec<_> = run.stdout.lines().collect();
    assert!(lines.len() == 2 && lines[0].starts_with("r1 breaks its velocity"), "{run:?}");
    assert!(lines[1].starts_with("r0 has no trajectory"), "{run:?}");
}

#[test]
fn a_failure_is_not_a_valid_plan() {
    let run = Folder::new().run(r#"echo '{"status": "timeout"}' | stgcs check hall.yaml -"#).exits(1);
    assert!(run.stdout.contains("timeout"));
}

#[test]
fn a_malformed_plan_is_bad_input() {
    check(&[EAST, r#"{"robot": "r1", "waypoints": [[0, 9]]}"#])
        .refuses("p.json:1: trajectories[1].waypoints[0]");
}
