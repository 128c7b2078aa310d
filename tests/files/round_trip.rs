//! What is written reads back the same.

use std::fs;

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use stgcs_planner::{
    Base, BaseKind, FreeSpace, MapLayout, Motion, Obstacle, OccupancyMap, Point, Region, Robot, Scenario,
    Settings, Trajectory, VelocityBounds, Waypoint, load_plan, load_scenario, plan, save_plan, save_scenario,
};

use super::{JSON, YAML, assert_same, load, schema, seeded};

fn point() -> impl Strategy<Value = Point> {
    let coordinate = || prop_oneof![-10.0..10.0, -1e7..1e7, -1e-12..1e-12];
    (coordinate(), coordinate()).prop_map(|(x, y)| Point::new(x, y))
}

fn name() -> impl Strategy<Value = String> {
    let awkward =
        vec!["null", "~", "1.10", "a: b", "*a", "# no", "- ", "'\"\\", "\u{85} \u{2028}", "<<", "[{"];
    prop_oneof![
        vec(any::<char>(), 1..8).prop_map(String::from_iter),
        prop::sample::select(awkward).prop_map(String::from)
    ]
}

fn velocity() -> impl Strategy<Value = VelocityBounds> {
    let axes =
        || (0.1..3.0, 0.1..3.0).prop_map(|(x, y)| VelocityBounds::axes(-Point::new(y, x), Point::new(x, y)));
    prop_oneof![
        Just(VelocityBounds::speed(1.0)),
        axes(),
        (axes(), 0.1..3.0).prop_map(|(axes, speed)| axes?.with_max_speed(speed)),
    ]
    .prop_map(Result::unwrap)
}

prop_compose! {
    /// Each key has its usual value half of the time, so that robots share some keys and not others.
    fn base()(
        kind in prop::sample::select(vec![BaseKind::Differential, BaseKind::Holonomic]),
        limits in prop::array::uniform3(prop_oneof![Just(1.0), 1e-3..1e4]),
        reverse in any::<bool>(), reserve in prop_oneof![Just(0.2), 0.0..0.95],
    ) -> Base {
        let mut base = Base::new(kind, limits[0], limits[1], limits[2]);
        (base.reverse, base.reserve) = (reverse, reserve);
        base
    }
}

prop_compose! {
    fn robot()(
        name in name(), start in point(), goal in point(), velocity in velocity(),
        radius in prop_oneof![Just(0.25), 0.0..2.0], start_time in prop_oneof![Just(0.0), 0.0..2e9],
        base in option::weighted(0.7, base()), headings in prop::array::uniform2(option::of(-99.0..99.0)),
        motion in prop::array::uniform3(prop_oneof![Just(0.0), -2.0..2.0]),
    ) -> Robot {
        let mut robot = Robot::new(name, start, goal, radius, velocity);
        robot.start_time = start_time;
        robot.base = base;
        [robot.start_heading, robot.goal_heading] = headings;
        robot.start_motion = Motion::new(Point::new(motion[0], motion[1]), motion[2]);
        robot
    }
}

prop_compose! {
    fn obstacle()(
        name in name(), radius in 0.0..2.0, places in vec(point(), 1..5), begins in -9.0..2e9,
        from in prop_oneof![Just(0.0), 0.0..9.0], until in prop_oneof![Just(f64::INFINITY), 9.0..99.0],
    ) -> Obstacle {
        let waypoints = (0..).zip(places).map(|(step, place)| Waypoint::new(begins + f64::from(step), place));
        let mut obstacle = Obstacle::new(name, radius, Trajectory::new(waypoints.collect()).unwrap());
        obstacle.present = from..until;
        obstacle
    }
}

prop_compose! {
    fn region()(centre in point(), corners in 3..9, turned in 0.0..1.0) -> Region {
        let angles = (0..corners).map(|corner| turned - std::f64::consts::TAU * f64::from(corner) / f64::from(corners));
        Region::new(angles.map(|angle: f64| centre + Point::new(angle.cos(), angle.sin()))).unwrap()
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn any_scenario(
        regions in vec(region(), 1..4), robots in vec(robot(), 0..4), obstacles in vec(obstacle(), 0..3),
        horizon in option::of(0.0..1e300),
    ) {
        let mut scenario = Scenario::new(FreeSpace::new(regions), robots);
        (scenario.obstacles, scenario.horizon) = (obstacles, horizon);
        prop_assume!(scenario.validate().is_ok());
        let folder = tempfile::tempdir().unwrap();
        for path in ["s.yaml", "S.JSON"].map(|name| folder.path().join(name)) {
            save_scenario(&path, &scenario).unwrap();
            assert_same(&load_scenario(&path).unwrap(), &scenario);
        }
        let json = serde_json::from_slice(&fs::read(folder.path().join("S.JSON")).unwrap()).unwrap();
        prop_assert!(schema::accepts(&json));
    }
}

#[test]
fn a_scenario_is_laid_out_for_people() {
    let folder = tempfile::tempdir().unwrap();
    save_scenario(folder.path().join("s.json"), &load("s.yaml", YAML).unwrap()).unwrap();
    assert_eq!(fs::read_to_string(folder.path().join("s.json")).unwrap(), JSON);
}

#[test]
fn exponents_are_spelt_as_older_yaml_needs() {
    let mut scenario = load("s.yaml", YAML).unwrap();
    scenario.robots[0].start.x = 1e-7;
    scenario.horizon = Some(1e300);
    let folder = tempfile::tempdir().unwrap();
    save_scenario(folder.path().join("s.yaml"), &scenario).unwrap();
    let text = fs::read_to_string(folder.path().join("s.yaml")).unwrap();
    assert!(text.contains("[1.0e-7, 1.0]") && text.contains("horizon: 1.0e+300"), "{text}");
}

#[test]
fn a_map_is_saved_beside_its_scenario_and_moves_with_it() {
    let mut layout = MapLayout::new(9, 5, 0.3);
    (layout.origin, layout.yaw) = (Point::new(-1.5, 2.0), 0.4);
    let map = OccupancyMap::from_fn(layout, |column, row| column == 2 * row).unwrap();
    let scenario = Scenario::new(map, load("s.yaml", YAML).unwrap().robots);
    let root = tempfile::tempdir().unwrap();
    let [first, moved] = ["first", "moved"].map(|name| root.path().join(name));
    fs::create_dir(&first).unwrap();
    save_scenario(first.join("run: 1.yaml"), &scenario).unwrap();
    fs::rename(first, &moved).unwrap();
    assert_same(&load_scenario(moved.join("run: 1.yaml")).unwrap(), &scenario);
}

#[test]
fn a_scenario_that_could_not_be_read_back_is_not_written() {
    let mut scenario = load("s.yaml", YAML).unwrap();
    scenario.horizon = Some(f64::NAN);
    let folder = tempfile::tempdir().unwrap();
    let error = save_scenario(folder.path().join("s.yaml"), &scenario).unwrap_err();
    assert_eq!(error.field.as_deref(), Some("horizon"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_plan_reads_back_in_the_scenarios_order() {
    let mut scenario = load("s.yaml", YAML).unwrap();
    let mut plan = plan(&scenario, &Settings::default()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    save_plan(folder.path().join("p.json"), &scenario, &plan).unwrap();
    scenario.robots.reverse();
    plan.trajectories.reverse();
    assert_eq!(load_plan(folder.path().join("p.json"), &scenario).unwrap(), plan.trajectories);
}
