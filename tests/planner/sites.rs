//! Plans on a site with rules: known answers, and what the check finds in a plan that ignores them.

use std::f64::consts::PI;

use stgcs_planner::{
    Base, BaseKind, MapLayout, OccupancyMap, Point, Scenario, Settings, Site, Station, VelocityBounds, Zone,
    check,
};

use crate::footprints::oblong;
use crate::scenarios::*;

/// These trips on a floor of 12 by 6 m at 1 m/s, and the same with a zone from x = 5 to 7 and up to y = `top`.
fn ruled(trips: &[[f64; 4]], top: f64, rule: impl FnOnce(&mut Zone)) -> [Scenario; 2] {
    let mut plain = team(vec![rectangle(0.0, 0.0, 12.0, 6.0)], trips);
    plain.robots.iter_mut().for_each(|it| it.velocity = VelocityBounds::speed(1.0).unwrap());
    let mut zone = Zone::new("strip", [[5.0, -1.0], [7.0, -1.0], [7.0, top], [5.0, top]].map(Point::from));
    rule(&mut zone);
    let mut scenario = plain.clone();
    scenario.site = Site::new(vec![zone], Vec::new()).unwrap();
    [plain, scenario]
}

fn makespan(scenario: &Scenario) -> f64 {
    solved(scenario, &Settings::default()).makespan
}

type Rule = fn(&mut Zone);

const ACROSS: [f64; 4] = [1.0, 1.0, 11.0, 1.0];

#[test]
fn a_robot_is_slow_in_a_slow_zone_and_goes_round_one_where_that_is_quicker() {
    let [_, wide] = ruled(&[ACROSS], 7.0, |it| it.max_speed = Some(0.25));
    assert!((16.0..16.6).contains(&makespan(&wide)), "{}", makespan(&wide));
    let [_, short] = ruled(&[ACROSS], 2.0, |it| it.max_speed = Some(0.25));
    assert!(makespan(&short) < 11.5, "{}", makespan(&short));
}

#[test]
fn robots_take_turns_in_a_zone_for_one() {
    let [plain, scenario] = ruled(&[ACROSS, [1.0, 4.0, 11.0, 4.0]], 7.0, |it| it.capacity = Some(1));
    assert!(makespan(&scenario) > makespan(&plain) + 2.0 && makespan(&scenario) < makespan(&plain) + 4.0);
}

#[test]
fn a_goal_that_a_rule_cuts_off_says_which() {
    let rules: [(Rule, &str); 2] =
        [(|it| it.keepout = true, "keepout zone strip"), (|it| it.direction = Some(PI), "strip is one-way")];
    for (rule, words) in rules {
        let message = failure(&ruled(&[ACROSS], 7.0, rule)[1], &Settings::default()).message;
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn the_check_finds_each_broken_rule() {
    let rules: [(Rule, &str); 4] = [
        (|it| it.max_speed = Some(0.9), "too fast in strip"),
        (|it| it.direction = Some(2.0), "wrong way in strip"),
        (|it| it.keepout = true, "keepout zone strip"),
        (|it| it.capacity = Some(1), "strip, which is full"),
    ];
    for (rule, words) in rules {
        let [plain, scenario] = ruled(&[ACROSS, [1.0, 4.0, 11.0, 4.0]], 7.0, rule);
        let faults = check(&scenario, &solved(&plain, &Settings::default()).trajectories);
        assert!(faults.iter().any(|it| it.cause.contains(words)), "{words}: {faults:?}");
    }
    let [plain, scenario] = ruled(&[[1.0, 1.0, 6.0, 1.0]], 7.0, |it| it.no_stopping = true);
    let faults = check(&scenario, &solved(&plain, &Settings::default()).trajectories);
    assert!(faults.iter().any(|it| it.cause.contains("stands in strip")), "{faults:?}");
}

#[test]
fn a_robot_leaves_one_station_and_backs_into_another_right_up_to_the_wall() {
    let map = OccupancyMap::from_fn(MapLayout::new(160, 80, 0.05), |_, _| false).unwrap();
    let mut scenario = Scenario::new(map, vec![oblong("r0", [7.49, 2.0, 0.0], [0.6, 2.1])]);
    let mut charger = Station::new("charger", Point::new(0.51, 2.0), 0.0);
    charger.reverse = true;
    scenario.site =
        Site::new(Vec::new(), vec![Station::new("conveyor", Point::new(7.49, 2.0), 0.0), charger]).unwrap();
    let way = &stgcs_planner::plan(&scenario, &Settings::default()).unwrap().trajectories[0];
    let end = way.last();
    assert!((end.position - Point::new(0.51, 2.0)).norm() < 1e-6);
    for time in [2.0, end.time - 2.0] {
        assert!((way.velocity(time) - Point::new(-0.2, 0.0)).norm() < 1e-3, "{}", way.velocity(time));
        assert!(way.heading(time).unwrap().cos() > 0.9999);
    }
}

#[test]
fn plans_among_random_zones_keep_every_rule() {
    let mut solved = 0;
    for seed in seeds(60) {
        let mut random = fastrand::Rng::with_seed(seed);
        let robots = [2, 5, 18][seed as usize % 3];
        let row = |it: usize| 0.5 + 0.8 * (it % robots) as f64;
        let trips: Vec<_> = (0..robots)
            .map(|it| [[0.5, row(it), 11.5, row(it + 1)], [12.5, row(it), -0.5, row(it + 1)]][it % 2])
            .collect();
        let mut scenario = team(vec![rectangle(-1.0, 0.0, 13.0, row(robots - 1) + 3.0)], &trips);
        let kind = [None, Some(BaseKind::Differential), None, Some(BaseKind::Holonomic)][seed as usize % 4];
        scenario.robots.iter_mut().for_each(|it| it.base = kind.map(|kind| Base::new(kind, 1.0, 1.5, 2.0)));
        let zone = |number: usize| {
            let corner = Point::new(2.0 + 6.0 * random.f64(), row(robots - 1) * random.f64());
            let corners =
                [[0.0, 0.0], [1.5, 0.2], [1.7, 2.5], [-0.2, 1.5]].map(|it| corner + Point::from(it));
            let mut zone = Zone::new(format!("z{number}"), corners);
            match number {
                0 => zone.max_speed = Some(0.2 + 0.5 * random.f64()),
                1 => zone.direction = Some(6.0 * random.f64()),
                2 => zone.no_stopping = true,
                3 => zone.capacity = Some(1),
                _ => zone.keepout = true,
            }
            zone
        };
        scenario.site = Site::new((0..5).map(zone).collect(), Vec::new()).unwrap();
        solved += usize::from(attempt(&scenario, &Settings::default(), seed).is_some());
    }
    assert!(solved >= 55, "{solved}");
}
