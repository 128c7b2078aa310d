//! The arrows that show headings in an SVG picture.

use roxmltree::Document;
use serde_json::{Value, json};

use super::render::{centres, picture};
use super::{by_id, hall, tagged, texts};

/// A holonomic robot that starts facing north, and must end facing west.
fn scenario() -> Value {
    let mut scenario = hall(&["a"]);
    scenario["base"] =
        json!({"kind": "holonomic", "max_acceleration": 1, "max_turn_rate": 1, "max_turn_acceleration": 1});
    scenario["robots"][0]["start_heading"] = 90_f64.to_radians().into();
    scenario["robots"][0]["goal_heading"] = 180_f64.to_radians().into();
    scenario
}

/// It goes east, and turns the long way round at a steady 30 degrees a second.
fn plan() -> Option<Value> {
    let headings = [90.0, -180.0].map(f64::to_radians);
    Some(json!({"trajectories": [{"robot": "a", "waypoints": [[0, 1, 1], [9, 9, 1]], "headings": headings}]}))
}

/// In whole degrees, the way from the centre of each circle in a group to the tip of its arrow.
fn arrows(svg: &Document, group: &str) -> Vec<i32> {
    let paths = tagged(by_id(svg, group), "path").into_iter();
    let tips = paths.filter(|path| path.attribute("class") == Some("heading")).map(|path| {
        let mut numbers =
            path.attribute("d").unwrap()[1..].split([',', ' ']).map(|it| it.parse::<f64>().unwrap());
        [numbers.next().unwrap(), numbers.next().unwrap()]
    });
    let degrees =
        |([x, y], [cx, cy]): ([f64; 2], [f64; 2])| (cy - y).atan2(x - cx).to_degrees().round() as i32;
    tips.zip(centres(svg, group)).map(|pair| degrees(pair).rem_euclid(360)).collect()
}

#[test]
fn the_start_the_goal_and_each_pale_disc_have_their_heading() {
    let text = picture(&scenario(), plan(), "");
    let svg = Document::parse(&text).unwrap();
    assert_eq!(arrows(&svg, "bodies"), [90]);
    let every_half_second = (1..18).map(|step: i32| (90 - 15 * step).rem_euclid(360));
    assert_eq!(arrows(&svg, "trajectories"), [180].into_iter().chain(every_half_second).collect::<Vec<_>>());
    assert!(texts(svg.root(), "text").iter().any(|text| text.contains("arrows: headings")));
}

#[test]
fn a_scenario_alone_shows_the_headings_that_it_asks_for() {
    let text = picture(&scenario(), None, " --no-plan");
    let svg = Document::parse(&text).unwrap();
    assert_eq!([arrows(&svg, "bodies"), arrows(&svg, "trajectories")], [[90], [180]]);
}

#[test]
fn an_animation_turns_the_arrow_the_way_that_the_robot_turns() {
    let text = picture(&scenario(), plan(), " --animate");
    let svg = Document::parse(&text).unwrap();
    let animations = tagged(svg.root(), "animateTransform");
    let turning = animations.iter().find(|it| it.attribute("type") == Some("rotate")).unwrap();
    let [x, y] = centres(&svg, "bodies")[0];
    assert_eq!(turning.attribute("values").unwrap(), format!("0,{x},{y};270,{x},{y};270,{x},{y}"));
    assert!(tagged(turning.parent().unwrap(), "circle").is_empty() && animations.len() == 2);
}

#[test]
fn a_robot_too_small_to_hold_its_arrow_becomes_one() {
    let mut scenario = scenario();
    scenario["safe_radius"] = json!(0.01);
    let text = picture(&scenario, plan(), "");
    let svg = Document::parse(&text).unwrap();
    let [disc, arrow] = ["circle", "path"].map(|tag| tagged(by_id(&svg, "bodies"), tag)[0]);
    assert_eq!((arrow.attribute("fill"), arrows(&svg, "bodies")), (disc.attribute("fill"), vec![90]));
}

#[test]
fn with_no_base_there_are_no_arrows() {
    let mut scenario = scenario();
    scenario["base"] = Value::Null;
    for flags in ["", " --no-plan", " --animate"] {
        assert_eq!(picture(&scenario, None, flags), picture(&hall(&["a"]), None, flags));
        assert!(!picture(&scenario, None, flags).contains("heading"));
    }
}
