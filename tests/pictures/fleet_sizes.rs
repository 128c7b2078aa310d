//! `stgcs bench fleet`.

use roxmltree::Document;
use serde_json::json;

use super::{Desk, tagged, texts};

/// A lane of 10 m between two goals, which holds one robot abreast.
fn lane() -> Desk {
    let desk = Desk::new();
    let robot = |name: &str, x: f64| json!({"name": name, "start": [x, 0.0], "goal": [x, 0.0]});
    let regions = [[[0.0, -1.0], [10.0, -1.0], [10.0, 1.0], [0.0, 1.0]]];
    let robots = [robot("a", 0.0), robot("b", 10.0)];
    let scenario =
        json!({"regions": regions, "safe_radius": 0.5, "velocity": {"max_speed": 1}, "robots": robots});
    desk.write("<lane>.json", scenario);
    desk
}

#[test]
fn a_lone_robot_reaches_as_many_goals_as_its_speed_and_its_work_allow() {
    let desk = lane();
    let output = desk
        .command("bench fleet <lane>.json --robots 1,4 --goals listed --work 4.6 --minutes 20")
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    let table = desk.read("bench-results/throughput.csv");
    let rows: Vec<Vec<f64>> =
        table.lines().skip(1).map(|row| row.split(',').map(|it| it.parse().unwrap()).collect()).collect();
    // 10 s of driving, 0.4 s to set off and 4.6 s of work make 240 goals an hour.
    assert!((235.0..=245.0).contains(&rows[0][1]) && (rows[0][2] - 10.4).abs() < 0.15, "{table}");
    assert!(rows[1][1] > 2.0 * rows[0][1] && rows[1][2] > rows[0][2], "{table}");

    let figure = desk.read("bench-results/throughput.svg");
    assert!(
        texts(Document::parse(&figure).unwrap().root(), "text")
            .iter()
            .any(|it| it.starts_with("<lane>: throughput"))
    );
    let picture = desk.read("bench-results/waiting-4.svg");
    assert!(
        tagged(Document::parse(&picture).unwrap().root(), "rect")
            .iter()
            .any(|it| it.has_attribute("fill-opacity"))
    );
}

#[test]
fn a_fleet_that_does_not_fit_is_refused_and_the_smaller_ones_are_kept() {
    let desk = lane();
    let output = desk.command("bench fleet <lane>.json --robots 1,500 --minutes 1").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("no room for 500"));
    assert_eq!(desk.read("bench-results/throughput.csv").lines().count(), 2);
}

#[test]
fn a_shift_among_walkers_is_judged_and_lidars_need_a_map() {
    let desk = lane();
    let run = |more: &str| {
        let output =
            desk.command(&format!("bench fleet <lane>.json --robots 1 --minutes 1 {more}")).output().unwrap();
        (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned())
    };
    let (code, said) = run("--walkers 0");
    assert!(code == Some(0) && said.contains("0 that stood and 0 that moved; no rule was broken"), "{said}");
    // The lane has no room to keep clear of so many.
    let (_, said) = run("--walkers 30");
    assert!(said.contains("walkers ran into") && !said.contains("into 0 that stood"), "{said}");
    let (code, said) = run("--walkers 1 --lidars");
    assert!(code == Some(2) && said.contains("need a scenario with a map"), "{said}");
}
