//! The files in `version1` open in every release, and mean what they meant.

use stgcs_planner::{
    Floor, FreeSpace, Obstacle, Point, Region, Robot, Scenario, Trajectory, VelocityBounds, Waypoint, check,
    load_plan, load_scenario,
};

use super::{assert_same, in_project};

fn expected() -> Scenario {
    let at = Point::new;
    let usual = VelocityBounds::axes(at(-1.0, -0.5), at(2.0, 1.0)).unwrap().with_max_speed(1.25).unwrap();
    let mut tug = Robot::new("tug", at(9.0, 5.0), at(1.0, 5.0), 0.4, VelocityBounds::speed(0.5).unwrap());
    tug.start_time = 2.0;
    let track = Trajectory::new(vec![Waypoint::new(0.0, at(5.0, 3.0)), Waypoint::new(8.0, at(6.0, 3.0))]);
    let mut cart = Obstacle::new("cart", 0.3, track.unwrap());
    cart.present = 1.0..20.0;
    let floor = FreeSpace::new(vec![Region::rectangle(at(0.0, 0.0), at(10.0, 6.0)).unwrap()]);
    let mut scenario =
        Scenario::new(floor, vec![Robot::new("Zoë", at(1.0, 1.0), at(9.0, 1.0), 0.25, usual), tug]);
    (scenario.obstacles, scenario.horizon) = (vec![cart], Some(50.0));
    scenario
}

#[test]
fn scenarios() {
    for file in ["tests/files/version1/scenario.yaml", "tests/files/version1/scenario.json"] {
        assert_same(&load_scenario(in_project(file)).unwrap(), &expected());
    }
}

#[test]
fn a_scenario_on_a_map() {
    let scenario = load_scenario(in_project("tests/files/version1/on_map.yaml")).unwrap();
    let Floor::Map(map) = scenario.floor else { panic!("the floor is not a map") };
    assert!(map.admits(Point::new(1.0, 1.5), Point::new(5.5, 1.5), 0.25), "unknown cells are allowed");
    assert!(!map.admits(Point::new(6.5, 1.5), Point::new(6.5, 2.5), 0.25), "occupied cells are not");
}

#[test]
fn plans() {
    let trajectories = load_plan(in_project("tests/files/version1/plan.json"), &expected()).unwrap();
    assert_eq!(trajectories.iter().map(Trajectory::duration).collect::<Vec<_>>(), [6.4, 16.0]);
    assert_eq!(check(&expected(), &trajectories), []);
}

#[test]
fn failures() {
    let error = load_plan(in_project("tests/files/version1/failure.json"), &expected()).unwrap_err();
    assert_eq!(error.cause, "it holds no plan, but goal_occupied: cart stays on the goal of tug");
}
