//! Bad input is refused with its line, its field and the cause.

use stgcs_planner::load_plan;

use super::{JSON, PLAN, YAML, edited, load, with_file};

/// Asserts that the message begins at `place`, which is `line: field`, and holds `cause`.
#[track_caller]
pub fn assert_says(message: &str, name: &str, place: &str, cause: &str) {
    assert!(message.contains(&format!("{name}:{place}: ")) && message.contains(cause), "{message}");
}

#[track_caller]
fn refused(old: &str, new: &str, place: &str, cause: &str) {
    assert_says(&load("s.yaml", edited(YAML, old, new)).unwrap_err().to_string(), "s.yaml", place, cause);
}

#[track_caller]
fn refused_in_json(old: &str, new: &str, place: &str, cause: &str) {
    assert_says(&load("s.json", edited(JSON, old, new)).unwrap_err().to_string(), "s.json", place, cause);
}

#[test]
fn values_that_mean_nothing() {
    refused("[10, 6], [0, 6]", "[10, 6], [5, 1], [0, 6]", "4: regions[0]", "not convex at (5, 1)");
    refused("[8, 6, 3]", "[-8, 6, 3]", "17: obstacles[0].track", "times must rise");
    refused("[9, 1]", "[.nan, 1]", "14: robots[0].goal[0]", "finite number");
    refused("[9, 1]", "[9, 1e300]", "14: robots[0].goal", "not a finite number between");
    refused("[2.0, 1.0]", "[-2.0, 1.0]", "6: velocity", "min must be below max");
    refused("max_speed: 0.5", "max_speed: 0", "15: robots[1].velocity.max_speed", "at least");
    refused("name: tug", "name: Zoë", "15: robots[1].name", "used twice");
    refused("safe_radius: 0.5", "safe_radius: -1", "5: safe_radius", "negative");
    refused("until: 20", "until: 0.5", "17: obstacles[0].present", "before it begins");
    refused_in_json("[9.0, 5.0]", "[NaN, 5.0]", "8: robots[1].start[0]", "finite number");
    refused_in_json("\"radius\": 0.4", "\"radius\": -0.4", "8: robots[1].radius", "negative");
}

#[test]
fn values_that_are_missing_or_of_another_kind() {
    refused("    goal: [9, 1]\n", "", "12: robots[0]", "`goal` is missing");
    refused("goal: [9, 1]", "goal:", "12: robots[0]", "`goal` has no value");
    refused("[9, 1]", "(9, 1)", "14: robots[0].goal", "expected a list of 2 numbers");
    refused("safe_radius: 0.5", "", "12: robots[0]", "no `safe_radius`");
    refused("  min: [-1.0, -0.5]\n", "", "6: velocity", "`min` and `max` go together");
    refused("{max_speed: 0.5}", "{}", "15: robots[1].velocity", "give `min` and `max`, or `max_speed`");
    refused("horizon: 50", "map: room.yaml", "10: map", "not both");
    refused("horizon: 50", "allow_unknown: true", "10: allow_unknown", "`map`");
}

#[test]
fn a_decimal_comma() {
    refused("safe_radius: 0.5", "safe_radius: 0,5", "5: safe_radius", "decimal comma");
    refused("[9, 1]", "[9,5, 1]", "14: robots[0].goal", "decimal comma");
    refused("radius: 0.4", "radius: 0,4", "15: robots[1].radius", "decimal comma");
    refused("2, radius: 0.4", "2,4, radius: 0,4", "15: robots[1].start_time", "decimal comma");
    refused_in_json("\"safe_radius\": 0.5", "\"safe_radius\": 0,5", "3: safe_radius", "decimal comma");
}

#[test]
fn slips_of_syntax() {
    refused("  max: [2.0", "\tmax: [2.0", "8", "a tab indents this line");
    refused("  - name: Zoë", "\t- name: Zoë", "12", "a tab indents this line");
    refused("horizon: 50", "horizon:\u{a0}50", "10", "no-break space");
    refused("# Every", "```yaml\n# Every", "1", "Markdown");
    refused_in_json("  \"horizon\"", "  // late\n  \"horizon\"", "5", "must begin with #");
    refused_in_json("{", "// A hall\n{", "1", "must begin with #");
    refused_in_json("  ]\n}\n", "", "15", "cut off");
}

#[test]
fn a_repeated_key_or_anchor() {
    refused("horizon: 50", "horizon: 50\nhorizon: 60", "11", "\"horizon\" is repeated");
    refused("radius: 0.4", "radius: 0.4, radius: 0.5", "15", "\"radius\" is repeated");
    refused_in_json(
        "\"horizon\": 50.0,",
        "\"horizon\": 50.0,\n\"horizon\": 60,",
        "6",
        "\"horizon\" is repeated",
    );
    refused("horizon: 50", "horizon: &a 50\nx-b: &a 60", "11", "\"&a\" is defined twice");
}

#[test]
fn an_unknown_key_suggests_the_nearest() {
    refused("obstacles:", "obstacle:", "16: obstacle", "did you mean `obstacles`?");
    refused("    goal:", "    Goal:", "14: robots[0].Goal", "did you mean `goal`?");
    refused("start_time", "starttime", "15: robots[1].starttime", "did you mean `start_time`?");
    refused("  max_speed:", "  speed:", "9: velocity.speed", "did you mean `max_speed`?");
    refused("start_time", "colour", "15: robots[1].colour", "the keys here are name, start, goal");
}

#[test]
fn a_later_version_is_named_before_its_new_keys() {
    refused("version: 1", "lifts: []\nversion: 2", "3: version", "reads version 1 of the format, not 2");
}

#[test]
fn what_is_no_scenario_at_all() {
    let cause = |contents: &[u8]| load("s.yaml", contents).unwrap_err().cause;
    assert_eq!(cause(b""), "the file is empty");
    assert_eq!(cause(b"# only a comment\n"), "the file is empty");
    assert!(cause(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR").contains("not text"));
    assert!(cause(b"[1, 2]").contains("expected keys and values"));
    assert!(cause(format!("{YAML}---\n{YAML}").as_bytes()).contains("several documents"));
}

#[test]
fn a_plan_that_does_not_fit_its_scenario() {
    let scenario = load("s.yaml", YAML).unwrap();
    let message =
        |text: String| with_file("p.json", text, |path| load_plan(path, &scenario)).unwrap_err().to_string();
    assert_says(
        &message(edited(PLAN, "tug", "ghost")),
        "p.json",
        "10: trajectories[1].robot",
        "no robot named",
    );
    assert_says(&message(edited(PLAN, "tug", "Zoë")), "p.json", "10: trajectories[1].robot", "already");
    assert_says(
        &message(edited(PLAN, "18.0", "1.0")),
        "p.json",
        "10: trajectories[1].waypoints",
        "must rise",
    );
    assert!(message(r#"{"trajectories": []}"#.into()).contains("no trajectory for \"Zoë\""));
}
