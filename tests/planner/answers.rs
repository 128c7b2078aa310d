//! Small problems with known answers.

use stgcs_planner::{
    FreeSpace, Planner, Point, Region, Settings, Solver, Trajectory, VelocityBounds, Waypoint, check,
};

use crate::scenarios::*;

fn assert_cost(scenario: &stgcs_planner::Scenario, expected: f64) {
    for solver in [Solver::Search, Solver::Relaxation] {
        let cost = solved(scenario, &settings(Planner::Auto, solver)).sum_of_costs;
        assert!((cost - expected).abs() < 1e-4, "{solver}: {cost} is not {expected}");
    }
}

#[test]
fn no_robots_and_no_distance_cost_nothing() {
    assert_cost(&team(hall(), &[]), 0.0);
    assert_cost(&team(Vec::new(), &[]), 0.0);
    assert_cost(&team(hall(), &[[3., 3., 3., 3.]]), 0.0);
}

#[test]
fn each_kind_of_bound_sets_the_time() {
    let mut scenario = team(hall(), &[[7., 1., 1., 9.]]);
    assert_cost(&scenario, 8.0);
    let uneven = VelocityBounds::axes(Point::new(-0.5, 0.0), Point::new(3.0, 4.0)).unwrap();
    for (velocity, cost) in [
        (uneven, 12.0),
        (VelocityBounds::speed(2.0).unwrap(), 5.0),
        (uneven.with_max_speed(0.5).unwrap(), 20.0),
    ] {
        scenario.robots[0].velocity = velocity;
        assert_cost(&scenario, cost);
    }
}

#[test]
fn a_turn_is_taken_at_the_corner_and_at_the_true_speed_limit() {
    let mut scenario = team(vec![rectangle(0., 0., 9., 2.), rectangle(7., 0., 9., 9.)], &[[0., 1., 8., 9.]]);
    scenario.robots[0].velocity = VelocityBounds::speed(1.0).unwrap();
    assert_cost(&scenario, 2.0 * 50_f64.sqrt());
    assert_eq!(solved(&scenario, &Settings::default()).trajectories[0].waypoints().len(), 3);
}

#[test]
fn regions_that_share_only_a_corner_are_connected() {
    assert_cost(&team(vec![rectangle(0., 0., 2., 2.), rectangle(2., 2., 4., 4.)], &[[0., 2., 2., 4.]]), 4.0);
}

#[test]
fn a_robot_arrives_only_when_it_can_stay() {
    let mut scenario = team(hall(), &[[4., 5., 5., 5.]]);
    scenario.obstacles.push(obstacle("cart", 0.75, &[[10., 5., 0.], [20., 5., 10.]]));
    assert_cost(&scenario, 16.0);
}

#[test]
fn a_robot_waits_for_an_obstacle_to_be_gone() {
    let mut scenario = team(aisle(1.0), &[[3., 0., 10., 0.]]);
    scenario.obstacles.push(obstacle("door", 0.75, &[[0., 6., 0.05]]));
    scenario.obstacles[0].present = 0.0..9.0;
    assert_cost(&scenario, 9.0 + 5.0);
}

#[test]
fn robots_pass_in_a_lane_that_fits_exactly() {
    assert_cost(&team(vec![rectangle(0., 0., 9., 0.5)], &[[0., 0., 9., 0.], [9., 0.5, 0., 0.5]]), 18.0);
}

#[test]
fn the_papers_square_is_reserved_on_request() {
    let mut scenario = team(hall(), &[[3., 3., 7., 7.]]);
    scenario.obstacles.push(obstacle("pillar", 0.75, &[[0., 5., 5.]]));
    let mut settings = Settings::default();
    let costs = [4, 8, 64].map(|sides| {
        settings.disc_sides = sides;
        solved(&scenario, &settings).sum_of_costs
    });
    assert!((costs[0] - 6.0).abs() < 1e-5 && (costs[1] - 4.0 - 2_f64.sqrt()).abs() < 1e-5, "{costs:?}");
    assert!(costs[2] <= costs[1] + 1e-5);
}

#[test]
fn an_end_in_the_corner_of_a_polygon_is_usable() {
    let near =
        Point::new(5.0, 5.0) + Point::new(22.5_f64.to_radians().cos(), 22.5_f64.to_radians().sin()) * 0.5;
    for trip in [[1., 1., near.x, near.y], [near.x, near.y, 1., 1.]] {
        let mut scenario = team(hall(), &[trip]);
        scenario.obstacles.push(obstacle("post", 0.25, &[[0., 5., 5.]]));
        assert!(solved(&scenario, &Settings::default()).sum_of_costs < 5.5);
    }
}

#[test]
fn a_detour_is_straight_and_steady() {
    let mut scenario = team(hall(), &[[1., 5., 9., 5.]]);
    scenario.obstacles.push(obstacle("pillar", 0.75, &[[0., 5., 5.]]));
    let plan = solved(&scenario, &Settings::default());
    let waypoints = plan.trajectories[0].waypoints();
    let length: f64 = waypoints.windows(2).map(|pair| (pair[1].position - pair[0].position).norm()).sum();
    assert!((plan.sum_of_costs - 8.0).abs() < 1e-5 && length < 8.3 && waypoints.len() <= 4, "{waypoints:?}");
}

#[test]
fn utm_coordinates_and_ros_time_change_nothing() {
    let trips = [[1., 5., 9., 5.], [9., 5., 1., 5.], [5., 1., 5., 9.], [5., 9., 5., 1.]];
    let offset = Point::new(512_345.678, 5_432_109.876);
    let mut far = team(Vec::new(), &trips);
    far.floor = FreeSpace::new(vec![Region::rectangle(offset, offset.add_scalar(10.0)).unwrap()]).into();
    for robot in &mut far.robots {
        (robot.start, robot.goal, robot.start_time) = (robot.start + offset, robot.goal + offset, 1.8e9);
    }
    assert_cost(&far, 32.0);
}

#[test]
fn the_check_finds_each_kind_of_fault() {
    let mut scenario = team(aisle(6.0), &[[0., 0., 4., 0.], [8., 0., 6., 1.]]);
    scenario.horizon = Some(9.0);
    let track = |points: &[[f64; 3]]| {
        Trajectory::new(points.iter().map(|&[t, x, y]| Waypoint::new(t, Point::new(x, y))).collect()).unwrap()
    };
    let parks = track(&[[0., 8., 0.], [2., 6., 0.], [3., 6., 1.]]);
    let faults = |points: &[[f64; 3]]| {
        check(&scenario, &[track(points), parks.clone()]).iter().map(|it| it.to_string()).collect::<Vec<_>>()
    };
    assert!(faults(&[[0., 0., 0.], [4., 4., 0.]]).is_empty());
    for (points, words) in [
        (&[[0., 1., 0.], [4., 4., 0.]][..], "not at its start"),
        (&[[1., 0., 0.], [5., 4., 0.]], "start time"),
        (&[[0., 0., 0.], [4., 3., 0.]], "away from its goal"),
        (&[[0., 0., 0.], [10., 4., 0.]], "horizon"),
        (&[[0., 0., 0.], [3.999, 4., 0.]], "velocity"),
        (&[[0., 0., 0.], [2., 2., 0.101], [4., 4., 0.]], "free space"),
        (&[[0., 0., 0.], [2., 6.2, 0.], [8., 4., 0.]], "from r1"),
    ] {
        assert!(faults(points).iter().any(|fault| fault.contains(words)), "{words}: {:?}", faults(points));
    }
    assert!(check(&scenario, &[]).iter().all(|fault| fault.to_string().contains("no trajectory")));
}

#[test]
fn a_goal_that_frees_late_does_not_bog_the_search_down() {
    for seed in 0..20 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let floor = Grid::random(&mut rng, 5, 2.0, 0.7);
        let mut scenario = floor.scenario(&mut rng, 1, 6);
        scenario.floor = FreeSpace::new(floor.cut_otherwise(&mut rng)).into();
        let goal = scenario.robots[0].goal;
        scenario.obstacles.push(obstacle("late", 0.2, &[[20., goal.x, -20.], [60., goal.x, 20.]]));
        let outcome = stgcs_planner::plan_observed(
            &scenario,
            &settings(Planner::Sequential, Solver::Search),
            &Patience(1_000.into()),
        );
        assert!(outcome.is_ok(), "seed {seed}: {outcome:?}");
    }
}
