//! Robots with outlines: known answers, and the exact check against dense sampling.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use fastrand::Rng;
use stgcs_planner::{
    Base, BaseKind, Footprint, MapLayout, OccupancyMap, Point, Robot, Scenario, Settings, Status, Trajectory,
    VelocityBounds, Waypoint, check,
};

use crate::scenarios::*;

/// A differential robot of 1.0 by 0.6 m, from a pose to a place.
pub fn oblong(name: &str, [x, y, heading]: [f64; 3], goal: [f64; 2]) -> Robot {
    let footprint = "[[0.5, 0.3], [-0.5, 0.3], [-0.5, -0.3], [0.5, -0.3]]".parse().unwrap();
    let mut robot = Robot::new(name, Point::new(x, y), goal.into(), 0.0, VelocityBounds::speed(1.0).unwrap())
        .with_footprint(footprint);
    (robot.base, robot.start_heading) =
        (Some(Base::new(BaseKind::Differential, 1.0, 1.5, 2.0)), Some(heading));
    robot
}

/// A floor of 12 by 4 m. From x = 3 until `end` it is only an aisle of this `width` along y = 2, which may be a dead end.
fn floor(width: f64, end: f64, is_dead_end: bool) -> OccupancyMap {
    let is_wall = |column: usize, row: usize| {
        let (x, y) = ((column as f64 + 0.5) * 0.05, (row as f64 + 0.5) * 0.05);
        x > 3.0 && if x < end { (y - 2.0).abs() > width / 2.0 } else { is_dead_end }
    };
    OccupancyMap::from_fn(MapLayout::new(240, 80, 0.05), is_wall).unwrap()
}

#[test]
fn an_outline_drives_through_an_aisle_that_is_too_narrow_for_its_disc() {
    let mut scenario =
        Scenario::new(floor(0.8, 9.0, false), vec![oblong("r0", [1.0, 1.0, 0.0], [11.0, 3.0])]);
    assert!(solved(&scenario, &Settings::default()).makespan < 16.0);
    scenario.robots[0].footprint = None;
    assert_eq!(failure(&scenario, &Settings::default()).status, Status::NoPath);
}

#[test]
fn two_outlines_pass_each_other_by_their_widths() {
    let robots = vec![oblong("r0", [1.0, 2.0, 0.0], [11.0, 2.0]), oblong("r1", [11.0, 2.0, PI], [1.0, 2.0])];
    // To take turns in the aisle would cost one of them over 7 s.
    assert!(solved(&Scenario::new(floor(1.6, 9.0, false), robots), &Settings::default()).makespan < 15.0);
}

#[test]
fn a_large_team_of_outlines_passes_nearer_than_its_discs_could_without_delay() {
    let robot = |lane: u32| {
        let (name, y) = (format!("r{lane}"), 1.0 + 0.85 * f64::from(lane));
        if lane.is_multiple_of(2) {
            oblong(&name, [1.0, y, 0.0], [11.0, y])
        } else {
            oblong(&name, [13.0, y, PI], [3.0, y])
        }
    };
    let floor = OccupancyMap::from_fn(MapLayout::new(140, 170, 0.1), |_, _| false).unwrap();
    let plan = solved(&Scenario::new(floor, (0..18).map(robot).collect()), &Settings::default());
    // Alone, each takes 11.25 s.
    assert!(plan.makespan < 11.6, "{}", plan.makespan);
}

#[test]
fn an_outline_backs_out_of_a_dead_end_only_if_it_may_and_no_faster() {
    let mut scenario = Scenario::new(floor(0.8, 7.0, true), vec![oblong("r0", [6.0, 2.0, 0.0], [1.0, 1.0])]);
    let message = failure(&scenario, &Settings::default()).message;
    assert!(message.contains("no room to turn"), "{message}");

    let base = scenario.robots[0].base.as_mut().unwrap();
    (base.reverse, base.max_reverse_speed) = (true, Some(0.3));
    let way = &solved(&scenario, &Settings::default()).trajectories[0];
    assert!((way.velocity(5.0).x + 0.3).abs() < 0.01, "{}", way.velocity(5.0));
}

#[test]
fn an_outline_backs_out_of_a_dead_end_on_a_curve_if_something_is_across_from_its_mouth() {
    let is_wall = |column: usize, row: usize| {
        let (x, y) = ((column as f64 + 0.5) * 0.05, (row as f64 + 0.5) * 0.05);
        let is_pallet = (13.6..15.1).contains(&x) && (2.6..4.5).contains(&y);
        is_pallet || (x > 16.0 && ((y - 3.0).abs() > 0.55 || x > 19.5)) || (x > 13.6 && y > 3.55)
    };
    let floor = OccupancyMap::from_fn(MapLayout::new(400, 120, 0.05), is_wall).unwrap();
    let mut scenario = Scenario::new(floor, vec![oblong("r0", [18.5, 3.0, 0.0], [1.0, 1.0])]);
    let base = scenario.robots[0].base.as_mut().unwrap();
    (base.reverse, base.max_reverse_speed) = (true, Some(0.5));
    assert!(solved(&scenario, &Settings::default()).trajectories[0].velocity(2.0).x < -0.4);
}

#[test]
fn a_goal_that_an_outline_cannot_reach_says_why() {
    let narrow = Scenario::new(floor(0.5, 9.0, false), vec![oblong("r0", [1.0, 1.0, 0.0], [11.0, 3.0])]);
    let message = failure(&narrow, &Settings::default()).message;
    assert!(message.contains("too narrow by 0.1"), "{message}");

    let mut across = Scenario::new(floor(0.8, 9.0, false), vec![oblong("r0", [1.0, 1.0, 0.0], [6.0, 2.0])]);
    across.robots[0].goal_heading = Some(FRAC_PI_2);
    let message = failure(&across, &Settings::default()).message;
    assert!(message.contains("no room to turn"), "{message}");
}

#[test]
fn an_outline_that_means_nothing_is_refused() {
    for (text, cause) in [
        ("[[1, 1], [-1, -1], [1, -1], [-1, 1]]", "cross"),
        ("[[1, 0], [-1, 0]]", "from 3"),
        ("[[1, 1], [2, 1], [2, 2]]", "origin"),
    ] {
        let error = text.parse::<Footprint>().unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

/// How deep two robots overlap at a time, by the best of their sides. It is negative if a side parts them.
fn depth(robots: &[Robot], ways: &[Trajectory], time: f64) -> f64 {
    let [a, b] = [0, 1].map(|it| {
        let (sin, cos) = ways[it].heading(time).unwrap().sin_cos();
        let place = |corner: &Point| {
            ways[it].position(time)
                + Point::new(cos * corner.x - sin * corner.y, sin * corner.x + cos * corner.y)
        };
        robots[it].footprint.as_ref().unwrap().corners().iter().map(place).collect::<Vec<_>>()
    });
    let behind = |own: &[Point], other: &[Point]| {
        let side = |it: usize| {
            let along = (own[(it + 1) % own.len()] - own[it]).normalize();
            other.iter().map(|corner| along.perp(&(corner - own[it]))).fold(f64::NEG_INFINITY, f64::max)
        };
        (0..own.len()).map(side).fold(f64::INFINITY, f64::min)
    };
    behind(&a, &b).min(behind(&b, &a))
}

#[test]
fn the_exact_check_agrees_with_dense_sampling_for_turning_outlines() {
    let mut verdicts = [0, 0];
    for seed in seeds(300) {
        let mut random = Rng::with_seed(seed);
        let mut draw = |name: &str| {
            let count = random.u32(3..8);
            let corner = |it: u32| {
                let (sin, cos) = (TAU * (f64::from(it) + 0.4 * random.f64()) / f64::from(count)).sin_cos();
                Point::new(cos, sin) * (0.15 + 0.8 * random.f64())
            };
            let footprint = Footprint::new((0..count).map(corner)).unwrap();
            let waypoints = (0..4)
                .map(|it| Waypoint::new(f64::from(it), Point::new(random.f64(), random.f64()) * 5.0))
                .collect();
            let way = Trajectory::new(waypoints)
                .unwrap()
                .with_headings((0..4).map(|_| 6.0 * random.f64()).collect())
                .unwrap();
            (oblong(name, [0.0; 3], [0.0; 2]).with_footprint(footprint), way)
        };
        let (robots, ways): (Vec<_>, Vec<_>) = [draw("a"), draw("b")].into_iter().unzip();
        let faults = check(&Scenario::new(floor(4.0, 12.0, false), robots.clone()), &ways);
        let found = faults.iter().filter(|it| it.other.is_some()).map(|it| it.time).reduce(f64::min);
        let sampled = (0..=3000).map(|it| f64::from(it) * 1e-3).find(|&it| depth(&robots, &ways, it) > 1e-3);
        match found {
            Some(time) => assert!(
                depth(&robots, &ways, time) > -1e-6 && sampled.is_none_or(|it| time <= it),
                "seed {seed}"
            ),
            None => assert_eq!(sampled, None, "seed {seed}"),
        }
        verdicts[usize::from(found.is_some())] += 1;
    }
    assert!(verdicts.iter().all(|&count| count > 30), "{verdicts:?}");
}
