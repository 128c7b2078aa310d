use roxmltree::{Document, Node};
use serde_json::{Value, json};

use super::{Desk, MARKUP, by_id, hall, tagged, texts};

/// The SVG of a scenario and a plan file, or with none, of what `flags` ask for.
pub fn picture(scenario: &Value, plan: Option<Value>, flags: &str) -> String {
    let desk = Desk::new();
    desk.write("hall.json", scenario);
    let plan = plan.map(|plan| desk.write("plan.json", plan)).map_or("", |()| " plan.json");
    desk.run(&format!("render hall.json{plan} --output out.SVG{flags}"), 0);
    desk.read("out.SVG")
}

fn circle(node: &Node) -> [f64; 3] {
    ["cx", "cy", "r"].map(|name| node.attribute(name).unwrap().parse().unwrap())
}

pub fn centres(svg: &Document, group: &str) -> Vec<[f64; 2]> {
    tagged(by_id(svg, group), "circle").iter().map(circle).map(|[x, y, _]| [x, y]).collect()
}

#[test]
fn with_no_plan_file_it_plans_and_draws_bodies_at_true_size_with_y_upwards() {
    let text = picture(&hall(&["south", "north"]), None, "");
    let svg = Document::parse(&text).unwrap();
    let [south, north] = [0, 1].map(|index| circle(&tagged(by_id(&svg, "bodies"), "circle")[index]));
    assert!((south[1] - north[1] - 4.0 * south[2]).abs() < 0.05, "the lanes are four radii apart");
    let times = ["south: from 0.00 s to 8.00 s", "north: from 0.00 s to 8.00 s"];
    assert_eq!(texts(by_id(&svg, "trajectories"), "title"), times);
    assert!(texts(svg.root(), "text").contains(&"solved"));
    assert!(centres(&svg, "faults").is_empty());
}

#[test]
fn the_scenario_can_be_drawn_alone() {
    let text = picture(&hall(&["a"]), None, " --no-plan");
    assert_eq!(texts(by_id(&Document::parse(&text).unwrap(), "trajectories"), "title"), ["a: no trajectory"]);
}

#[test]
fn what_is_unreported_is_drawn_only_if_asked_and_is_never_planned_for() {
    let mut scenario = hall(&["a"]);
    scenario["unreported"] = json!({
        "boxes": [{"name": MARKUP, "centre": [5, 1], "size": [2, 1]}],
        "people": [{"name": "worker", "radius": 0.3, "track": [[0, 7, 1]]}],
    });
    assert_eq!(picture(&scenario, None, ""), picture(&hall(&["a"]), None, ""));
    let text = picture(&scenario, None, " --unreported");
    let svg = Document::parse(&text).unwrap();
    assert_eq!(texts(by_id(&svg, "obstacles"), "text"), [MARKUP]);
    assert!(texts(svg.root(), "text").contains(&"1 overlap"), "the robot drives through the worker");
}

#[test]
fn a_far_away_floor_gives_the_same_picture() {
    let at = |x: f64, y: f64| {
        let mut scenario = hall(&[]);
        scenario["regions"] = json!([[[x, y], [x + 8.0, y], [x, y + 4.0]]]);
        scenario["robots"] = json!([{"name": "a", "start": [x + 1.0, y + 1.0], "goal": [x + 3.0, y + 1.0]}]);
        picture(&scenario, None, " --no-plan")
    };
    assert_eq!(at(0.0, 0.0), at(5e5, 5e6));
}

#[test]
fn a_failure_marks_the_goal_and_the_obstacle_on_it() {
    let mut scenario = hall(&["r1", "r10"]);
    scenario["obstacles"] = json!([{"name": "cart", "radius": 0.3, "track": [[0, 9, 5], [3, 9, 2]]}]);
    let message = "the goal of r10 is covered by cart";
    let named = json!({"status": "goal_occupied", "message": "-", "robot": "r10", "blockers": ["cart"]});
    for failure in [named, json!({"status": "goal_occupied", "message": message})] {
        let text = picture(&scenario, Some(failure), "");
        let svg = Document::parse(&text).unwrap();
        assert_eq!(texts(by_id(&svg, "faults"), "text"), ["goal of r10", "cart"]);
        assert_eq!(centres(&svg, "faults"), [centres(&svg, "trajectories")[1]; 2]);
    }
}

#[test]
fn a_start_outside_the_floor_is_marked_and_in_view() {
    let mut scenario = hall(&["a"]);
    scenario["robots"][0]["start"] = json!([-20, 1]);
    let text = picture(&scenario, Some(json!({"status": "start_occupied", "robot": "a"})), "");
    let svg = Document::parse(&text).unwrap();
    assert_eq!(texts(by_id(&svg, "faults"), "text"), ["start of a"]);
    assert_eq!(centres(&svg, "faults"), centres(&svg, "bodies"));
    assert!(centres(&svg, "faults")[0][0] > 0.0);
}

#[test]
fn a_recording_need_not_pass_the_check_and_only_its_overlaps_are_marked() {
    let marks = |waypoints: Value| {
        let recording = json!({"trajectories": [{"robot": "a", "waypoints": waypoints}]});
        let text = picture(&hall(&["a", "b"]), Some(recording), "");
        let svg = Document::parse(&text).unwrap();
        assert!(!texts(svg.root(), "text").contains(&"solved"));
        texts(by_id(&svg, "faults"), "text").join(";")
    };
    assert_eq!(marks(json!([[0.1, 1.01, 1], [2, 8.9, 1]])), "");
    assert_eq!(marks(json!([[0, 1, 1], [2, 1, 3]])), "a and b at 1.00 s");
}

#[test]
fn an_animation_follows_the_waypoints() {
    let plan = json!({"trajectories": [{"robot": "a", "waypoints": [[0, 1, 1], [1, 1, 1], [8.5, 9, 1]]}]});
    let text = picture(&hall(&["a"]), Some(plan), " --animate");
    let svg = Document::parse(&text).unwrap();
    let animation = tagged(svg.root(), "animateTransform")[0];
    assert_eq!(animation.attribute("keyTimes"), Some("0;0.1;0.85;1"));
    assert!(animation.attribute("values").unwrap().starts_with("0,0;0,0;6"));
}

#[test]
fn names_stay_text() {
    let mut scenario = hall(&[MARKUP, "bell\u{7}"]);
    scenario["obstacles"] = json!([{"name": "<b>", "radius": 0.1, "track": [[0, 5, 5]]}]);
    let failure = json!({"status": "no_path", "message": MARKUP, "robot": MARKUP, "blockers": ["<b>"]});
    for plan in [None, Some(failure)] {
        let text = picture(&scenario, plan, " --title <i>");
        let svg = Document::parse(&text).unwrap();
        assert_eq!(texts(by_id(&svg, "bodies"), "text"), ["<b>", MARKUP, "bell\u{fffd}"]);
        assert!(["img", "b", "i"].iter().all(|tag| tagged(svg.root(), tag).is_empty()));
    }
}

#[test]
fn a_map_is_in_the_picture_with_its_regions() {
    let desk = Desk::new();
    desk.write("room.pgm", format!("P2 40 20 255\n{}", format!("{}0\n", "254 ".repeat(39)).repeat(20)));
    let thresholds = "occupied_thresh: 0.65\nfree_thresh: 0.19\nnegate: 0";
    desk.write("room.yaml", format!("image: room.pgm\nresolution: 0.25\norigin: [0, 0, 0]\n{thresholds}"));
    let mut scenario = hall(&["a"]);
    scenario.as_object_mut().unwrap().remove("regions");
    scenario["map"] = json!("room.yaml");
    desk.write("hall.json", scenario);
    desk.run("render hall.json --output out.svg", 0);
    let text = desk.read("out.svg");
    let svg = Document::parse(&text).unwrap();
    assert_eq!(tagged(by_id(&svg, "map"), "image")[0].attribute("width"), Some("40"));
    assert!(by_id(&svg, "regions").attribute("d").unwrap().ends_with('Z'));
}

#[test]
fn bad_input_is_named_and_leaves_the_old_picture() {
    let desk = Desk::new();
    desk.write("hall.json", hall(&["a"]));
    desk.write("other.json", json!({"trajectories": [{"robot": "z", "waypoints": [[0, 1, 1]]}]}));
    desk.write("out.svg", "old");
    assert!(desk.run("render hall.json --output out.png", 2).1.contains(".svg or .html"));
    assert!(desk.run("render hall.json other.json --output out.svg", 2).1.contains("no robot named"));
    assert!(desk.run("render hall.json --output absent/out.svg", 2).1.contains("absent"));
    assert_eq!(desk.read("out.svg"), "old");
}
