//! What the command says about bases and headings.

use serde_json::{Value, json};

use super::{Folder, HALL, Run};

/// A robot that goes 8 m east, and may plan with 1 m/s² of its 1.25.
const LANE: &str = "\
regions: [[[0, 0], [10, 0], [10, 2], [0, 2]]]
safe_radius: 0.5
velocity: {max_speed: 3}
base: {kind: differential, max_acceleration: 1.25, max_turn_rate: 1, max_turn_acceleration: 1}
robots:
  - {name: r0, start: [1, 1], start_heading: 0, goal: [9, 1]}
";

/// Speeds up to the middle of the lane and slows down from there, in 40 steps, with one heading throughout.
fn dash(acceleration: f64, heading: f64) -> Value {
    let half = (8.0 / acceleration).sqrt();
    let waypoint = |step: i32| {
        let share = f64::from(step) / 20.0;
        let x = if share < 1.0 { 1.0 + 4.0 * share.powi(2) } else { 9.0 - 4.0 * (2.0 - share).powi(2) };
        json!([share * half, x, 1])
    };
    json!({"robot": "r0", "waypoints": (0..=40).map(waypoint).collect::<Value>(), "headings": vec![heading; 41]})
}

fn check(scenario: &str, trajectory: Value) -> Run {
    let folder = Folder::new();
    folder.write("s.yaml", scenario);
    folder.write("p.json", json!({"trajectories": [trajectory]}).to_string());
    folder.run("stgcs check s.yaml p.json")
}

#[test]
fn a_drivable_plan_is_valid() {
    let run = check(LANE, dash(0.5, 0.0)).exits(0);
    assert_eq!((&*run.stdout, &*run.stderr), ("valid: sum of costs 8.000000, makespan 8.000000\n", ""));
}

#[test]
fn a_fault_at_many_waypoints_takes_one_line() {
    let run = check(LANE, dash(2.0, 1.0)).exits(1);
    let lines: Vec<_> = run.stdout.lines().collect();
    assert_eq!(
        lines,
        [
            "r0 breaks its velocity bounds on the segment that begins at t=1.500000, and 9 more times up to t=2.400000",
            "r0 does not have its start heading at t=0.000000",
            "r0 does not move the way it faces on the segment that begins at t=0.000000, and 39 more times up to \
             t=3.900000",
            "r0 accelerates too hard at t=0.100000, and 37 more times up to t=3.900000",
        ]
    );
    assert_eq!(run.stderr, "");
}

#[test]
fn a_robot_with_no_base_keeps_a_line_for_each_fault() {
    let run = check(&LANE.replace("base:", "x-base:"), dash(2.0, 1.0)).exits(1);
    assert_eq!(run.stdout.lines().filter(|line| line.starts_with("r0 breaks its velocity")).count(), 10);
}

#[test]
fn a_plan_that_only_uses_the_reserve_is_told_so() {
    let run = check(LANE, dash(1.1, 0.0)).exits(1);
    assert!(run.stdout.starts_with("r0 accelerates too hard") && run.stderr.contains("`reserve`"), "{run:?}");
    check(&LANE.replace("kind:", "reserve: 0, kind:"), dash(1.1, 0.0)).exits(0);
}

#[test]
fn a_plan_with_no_headings_is_not_drivable() {
    let run = check(LANE, json!({"robot": "r0", "waypoints": [[0, 1, 1], [8, 9, 1]]})).exits(1);
    assert_eq!(run.stdout, "r0 has no headings, and begins at t=0.000000\n");
}

#[test]
fn a_bad_limit_is_bad_input() {
    check(&LANE.replace("1.25", "-1"), dash(0.5, 0.0))
        .refuses("s.yaml:4: base.max_acceleration: it must be from");
}

#[test]
fn headings_with_no_base_get_one_warning_and_change_nothing() {
    let folder = Folder::new();
    folder.write("s.yaml", HALL.replace("goal:", "goal_heading: 1, goal:"));
    let run = folder.run("stgcs plan s.yaml").exits(0);
    assert_eq!(run.stderr.lines().count(), 1);
    assert!(run.stderr.contains("s.yaml: \"r0\" and 1 more have no `base`"), "{run:?}");
    assert_eq!(run.json()["trajectories"], folder.run("stgcs plan hall.yaml").json()["trajectories"]);
}

#[test]
fn a_heading_that_looks_like_degrees_gets_a_warning() {
    let warning = |heading: &str| check(&LANE.replace("heading: 0", heading), dash(0.5, 0.0)).stderr;
    assert!(warning("heading: -90").contains("for -90 degrees, write -1.5708"));
    assert_eq!([warning("heading: 3"), warning("heading: 12.566")], ["", ""]);
}
