//! Bases and headings in scenario and plan files.

use std::fs;

use serde_json::{Value, json};
use stgcs_planner::{
    Base, BaseKind, FileError, Motion, Point, Trajectory, VelocityBounds, Waypoint, load_plan, save_plan,
    save_scenario,
};

use super::refusals::assert_says;
use super::{BASES, YAML, edited, load, with_file};

const TEAM_BASE: &str = "base:\n  kind: differential\n  max_acceleration: 1.0\n  max_turn_rate: 1.5\n  max_turn_acceleration: 2.0\n";

#[track_caller]
fn refused(old: &str, new: &str, place: &str, cause: &str) {
    assert_says(&load("s.yaml", edited(BASES, old, new)).unwrap_err().to_string(), "s.yaml", place, cause);
}

#[test]
fn a_robots_own_base_replaces_single_keys() {
    let robots = load("s.yaml", BASES).unwrap().robots;
    let team = Base::new(BaseKind::Differential, 1.0, 1.5, 2.0);
    let mut tug = team;
    (tug.max_acceleration, tug.reverse, tug.reserve) = (0.4, true, 0.1);
    assert_eq!(robots.iter().map(|robot| robot.base.unwrap()).collect::<Vec<_>>(), [team, team, tug]);
    assert_eq!((team.reverse, team.reserve), (false, 0.2));
}

#[test]
fn headings_and_the_motion_at_the_start_are_optional() {
    let robots = load("s.yaml", BASES).unwrap().robots;
    let read =
        |index: usize| (robots[index].start_heading, robots[index].goal_heading, robots[index].start_motion);
    assert_eq!(read(0), (Some(0.0), Some(1.57), Motion::default()));
    assert_eq!(read(1), (None, None, Motion::new(Point::new(0.5, -0.1), -0.3)));
}

#[test]
fn with_no_base_for_the_team_only_robots_with_their_own_have_one() {
    let own = "kind: Holonomic, max_turn_rate: 1, max_turn_acceleration: 3, max_acceleration";
    let text = edited(&edited(BASES, TEAM_BASE, ""), "max_acceleration", own);
    let robots = load("s.yaml", text).unwrap().robots;
    let kinds: Vec<_> = robots.iter().map(|robot| robot.base.map(|base| base.kind)).collect();
    assert_eq!(kinds, [None, None, Some(BaseKind::Holonomic)]);
}

#[test]
fn the_teams_base_may_lack_a_key_that_every_robot_has() {
    let text = BASES
        .replace("  max_acceleration: 1.0\n", "")
        .replace("{name:", "{base: {max_acceleration: 3}, name:");
    let robots = load("s.yaml", text).unwrap().robots;
    assert_eq!(
        robots.iter().map(|robot| robot.base.unwrap().max_acceleration).collect::<Vec<_>>(),
        [3.0, 3.0, 0.4]
    );
}

#[test]
fn the_base_of_the_shipped_parameter_file_can_be_pasted() {
    let file: Value = serde_yaml::from_str(include_str!("../../config/planner.yaml")).unwrap();
    let pasted = &file["/**"]["ros__parameters"]["base"];
    let robots = load("s.yaml", edited(BASES, TEAM_BASE, &format!("base: {pasted}\n"))).unwrap().robots;
    assert_eq!(json!(robots[0].base.unwrap().max_turn_rate), pasted["max_turn_rate"]);
}

#[test]
fn a_bases_top_speed_only_ever_slows_its_robot() {
    let text = edited(BASES, "  kind:", "  max_speed: 1.5\n  stamped_cmd_vel: true\n  kind:");
    let robots = load("s.yaml", edited(&text, "reverse: true", "max_speed: 0.7")).unwrap().robots;
    assert_eq!([robots[0].velocity.max_speed(), robots[2].velocity.max_speed()], [Some(1.2), Some(0.7)]);

    let robots =
        load("s.yaml", edited(&text, "{max_speed: 1.2}", "{min: [-1, -1], max: [1, 2]}")).unwrap().robots;
    let axes = VelocityBounds::axes(Point::new(-1.0, -1.0), Point::new(1.0, 2.0)).unwrap();
    assert_eq!(robots[0].velocity, axes.with_max_speed(1.5).unwrap());
}

#[test]
fn a_bad_value_is_named_where_it_is_written() {
    refused("differential", "tracked", "5: base.kind", "\"tracked\" is not holonomic or differential");
    refused("1.0", "0", "6: base.max_acceleration", "from 0.001 to 10000 m/s², not 0");
    refused("rate: 1.5", "rate: -1.5", "7: base.max_turn_rate", "rad/s, not -1.5");
    refused("2.0", ".inf", "8: base.max_turn_acceleration", "finite number");
    refused("2.0", "1e9", "8: base.max_turn_acceleration", "rad/s², not 1000000000");
    refused("0.4", "-0.4", "15: robots[2].base.max_acceleration", "not -0.4");
    refused("reserve: 0.1", "reserve: 20", "15: robots[2].base.reserve", "from 0 to 0.95, not 20");
    refused("reverse: true", "reverse: slowly", "15: robots[2].base.reverse", "true or false");
    refused("reverse: true", "max_speed: 0", "15: robots[2].base.max_speed", "at least");
    refused("  max_acceleration", "  max_accel", "6: base.max_accel", "did you mean `max_acceleration`?");
    refused(TEAM_BASE, "base: differential\n", "4: base", "expected keys and values");
    refused("1.57", "90deg", "10: robots[0].goal_heading", "finite number");
    refused("1.57", "1,57", "10: robots[0].goal_heading", "decimal comma");
    refused("heading: 0", "heading: 1e300", "10: robots[0].start_heading", "not a finite number between");
    refused("[0.5, -0.1]", "0.5", "11: robots[1].start_velocity", "a list of 2 numbers");
    refused("-0.3", "1e9", "11: robots[1].start_turn_rate", "not a finite number between");
}

#[test]
fn a_missing_limit_is_named_in_the_table_that_lacks_it() {
    refused("  kind: differential\n", "", "5: base.kind", "\"r0\" needs it: differential or holonomic");
    refused("  max_turn_rate: 1.5\n", "", "5: base.max_turn_rate", "missing");
    refused("max_acceleration: 1.0", "max_acceleration:", "6: base.max_acceleration", "missing");
    refused(TEAM_BASE, "", "10: robots[2].base.kind", "\"tug\" needs it");
}

#[test]
fn a_saved_scenario_has_the_teams_base_once() {
    let folder = tempfile::tempdir().unwrap();
    save_scenario(folder.path().join("s.json"), &load("s.yaml", BASES).unwrap()).unwrap();
    let saved: Value = serde_json::from_slice(&fs::read(folder.path().join("s.json")).unwrap()).unwrap();
    assert_eq!(saved["base"]["max_acceleration"], 1.0);
    let own = json!({"max_acceleration": 0.4, "reverse": true, "reserve": 0.1});
    assert_eq!([0, 1, 2].map(|index| &saved["robots"][index]["base"]), [&Value::Null, &Value::Null, &own]);
}

#[test]
fn a_deceleration_is_optional_and_at_least_the_acceleration() {
    let decelerations = |text: String| {
        load("s.yaml", text)
            .unwrap()
            .robots
            .iter()
            .map(|it| it.base.unwrap().max_deceleration)
            .collect::<Vec<_>>()
    };
    assert_eq!(decelerations(BASES.into()), [None; 3]);
    let text = edited(BASES, "  kind:", "  max_deceleration: 2\n  kind:");
    assert_eq!(
        decelerations(edited(&text, "reverse: true", "max_deceleration: 0.5")),
        [2.0, 2.0, 0.5].map(Some)
    );
    refused(
        "  kind:",
        "  max_deceleration: 0.5\n  kind:",
        "5: base.max_deceleration",
        "at least max_acceleration",
    );
    refused(
        "reverse: true",
        "max_deceleration: -3",
        "15: robots[2].base.max_deceleration",
        "from 0.4 to 10000",
    );
}

#[test]
fn one_robots_deceleration_is_not_saved_as_the_teams() {
    let mut scenario = load("s.yaml", BASES).unwrap();
    scenario.robots[0].base.as_mut().unwrap().max_deceleration = Some(3.0);
    let folder = tempfile::tempdir().unwrap();
    save_scenario(folder.path().join("s.json"), &scenario).unwrap();
    assert_eq!(
        load("s.json", fs::read_to_string(folder.path().join("s.json")).unwrap()).unwrap().robots,
        scenario.robots
    );
}

/// 500 waypoints and headings, whose numbers need all their digits.
fn circling() -> Trajectory {
    let steps = || (0..500).map(f64::from);
    let waypoints = steps().map(|step| Waypoint::new(step / 3.0, Point::new(step.cos(), step.sin())));
    let headings = steps().map(|step| 1e-9 - step / 7.0);
    Trajectory::new(waypoints.collect()).unwrap().with_headings(headings.collect()).unwrap()
}

#[test]
fn a_plans_headings_read_back_unwrapped_and_to_the_last_bit() {
    let scenario = load("s.yaml", YAML).unwrap();
    let mut plan = stgcs_planner::plan(&scenario, &Default::default()).unwrap();
    plan.trajectories[1] = circling();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("p.json");
    save_plan(&path, &scenario, &plan).unwrap();
    assert_eq!(load_plan(&path, &scenario).unwrap(), plan.trajectories);
    assert_eq!(fs::read_to_string(path).unwrap().matches("headings").count(), 1);
}

/// The trajectories of a plan in which each robot has two waypoints and these `headings`.
fn read_with(scenario: &str, headings: Value) -> Result<Vec<Trajectory>, FileError> {
    let scenario = load("s.yaml", scenario).unwrap();
    let entry = |name| json!({"robot": name, "waypoints": [[0, 1, 1], [1, 2, 1]], "headings": headings});
    let plan =
        json!({"trajectories": scenario.robots.iter().map(|robot| entry(&robot.name)).collect::<Value>()});
    with_file("p.json", plan.to_string(), |path| load_plan(path, &scenario))
}

#[test]
fn headings_that_do_not_fit_are_refused_only_for_a_robot_with_a_base() {
    for (headings, field, cause) in [
        (json!([0]), "headings", "1 headings for 2 waypoints"),
        (json!([0, "north"]), "headings[1]", "finite number"),
        (json!([0, 1e300]), "headings", "not a finite number between"),
        (json!("auto"), "headings", "expected a list"),
    ] {
        let message = read_with(BASES, headings.clone()).unwrap_err().to_string();
        assert_says(&message, "p.json", &format!("1: trajectories[0].{field}"), cause);
        assert_eq!(read_with(YAML, headings).unwrap()[0].headings(), None);
    }
}

#[test]
fn a_plan_of_a_thousand_robots_with_five_hundred_waypoints_each_reads_back() {
    let mut scenario = load("s.yaml", BASES).unwrap();
    let mut plan = stgcs_planner::plan(&load("s.yaml", YAML).unwrap(), &Default::default()).unwrap();
    let named = |index| {
        let mut robot = scenario.robots[0].clone();
        robot.name = format!("r{index}");
        robot
    };
    scenario.robots = (0..1000).map(named).collect();
    plan.trajectories = vec![circling(); 1000];
    let folder = tempfile::tempdir().unwrap();
    save_plan(folder.path().join("p.json"), &scenario, &plan).unwrap();
    assert!(load_plan(folder.path().join("p.json"), &scenario).unwrap() == plan.trajectories);
}
