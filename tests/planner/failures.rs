//! Each way in which planning fails, and what it says.

use std::time::Duration;

use stgcs_planner::{
    PlanError, Planner, Point, Scenario, Settings, Solver, Status, VelocityBounds, plan, plan_observed,
};

use crate::scenarios::*;

fn assert_fails(scenario: &Scenario, status: Status, words: &[&str]) {
    for solver in [Solver::Search, Solver::Relaxation] {
        let failure = failure(scenario, &settings(Planner::Auto, solver));
        assert_eq!(failure.status, status, "{failure}");
        assert!(words.iter().all(|word| failure.message.contains(word)), "{failure}");
    }
}

#[test]
fn ends_that_cannot_be_used_are_named() {
    assert_fails(&team(hall(), &[[-1., 1., 5., 5.]]), Status::StartOccupied, &["r0", "outside"]);
    assert_fails(&team(Vec::new(), &[[1., 1., 5., 5.]]), Status::StartOccupied, &["r0", "outside"]);
    assert_fails(&team(hall(), &[[1., 1., 5., 11.]]), Status::GoalOccupied, &["r0", "outside"]);
    assert_fails(&team(hall(), &[[1., 1., 5., 5.], [1.4, 1., 7., 7.]]), Status::StartOccupied, &["r0", "r1"]);
    assert_fails(&team(hall(), &[[1., 1., 5., 5.], [9., 1., 5., 5.4]]), Status::GoalOccupied, &["r0", "r1"]);
}

#[test]
fn an_obstacle_on_an_end_is_named() {
    let mut scenario = team(hall(), &[[1., 1., 5., 5.]]);
    scenario.obstacles.push(obstacle("cart", 0.3, &[[0., 1., 4.], [3., 1., 1.], [40., 5., 5.]]));
    assert_fails(&scenario, Status::GoalOccupied, &["r0", "cart", "t=40"]);
    scenario.robots[0].start_time = 4.0;
    assert_fails(&scenario, Status::StartOccupied, &["r0", "cart", "t=2.45"]);
}

#[test]
fn walls_bounds_the_horizon_and_bodies_each_explain_a_missing_path() {
    let apart = team(vec![rectangle(0., 0., 2., 2.), rectangle(3., 0., 5., 2.)], &[[1., 1., 4., 1.]]);
    assert_fails(&apart, Status::NoPath, &["r0", "free space"]);

    let mut scenario = team(aisle(1.0), &[[10., 0., 3., 0.]]);
    let mut one_way = scenario.clone();
    one_way.robots[0].velocity = VelocityBounds::axes(Point::new(0.0, -1.0), Point::repeat(1.0)).unwrap();
    assert_fails(&one_way, Status::NoPath, &["r0", "free space"]);

    scenario.horizon = Some(6.9);
    assert_fails(&scenario, Status::NoPath, &["r0", "t=7.00", "horizon"]);
    scenario.horizon = Some(7.0);
    assert_eq!(solved(&scenario, &Settings::default()).makespan, 7.0);

    scenario.horizon = None;
    scenario.obstacles.push(obstacle("pallet", 0.3, &[[0., 6., 0.]]));
    assert_fails(&scenario, Status::NoPath, &["r0", "pallet"]);
}

#[test]
fn a_swap_with_no_bay_ends_and_names_both_robots() {
    let scenario = team(vec![rectangle(0., 0., 9., 0.1)], &[[0., 0., 9., 0.], [9., 0., 0., 0.]]);
    for planner in [Planner::Auto, Planner::PriorityBased, Planner::RandomPriorities, Planner::Sequential] {
        let failure = failure(&scenario, &settings(planner, Solver::Search));
        assert_eq!(failure.status, Status::NoPath);
        assert!(failure.message.contains("r0") && failure.message.contains("r1"), "{planner}: {failure}");
    }
}

#[test]
fn bad_input_is_refused_by_its_field() {
    let field = |change: fn(&mut Scenario)| {
        let mut scenario = team(hall(), &[[1., 1., 5., 5.], [9., 9., 7., 7.]]);
        change(&mut scenario);
        match plan(&scenario, &Settings::default()) {
            Err(PlanError::Invalid(error)) => error.field,
            other => panic!("{other:?}"),
        }
    };
    assert_eq!(field(|it| it.robots[1].name = "r0".into()), "robots[1].name");
    assert_eq!(field(|it| it.robots[0].goal.x = f64::NAN), "robots[0].goal");
    assert_eq!(field(|it| it.robots[0].radius = -1.0), "robots[0].radius");
    assert_eq!(field(|it| it.robots[1].start_time = f64::INFINITY), "robots[1].start_time");
    assert_eq!(field(|it| it.horizon = Some(f64::NAN)), "horizon");
}

#[test]
fn the_deadline_is_heeded_inside_one_search() {
    let mut rng = fastrand::Rng::with_seed(2);
    let floor = Grid::random(&mut rng, 41, 1.0, 1.0);
    let scenario = team(floor.squares(), &[[0.5, 0.5, 40.5, 39.5]]);
    for solver in [Solver::Search, Solver::Relaxation] {
        let Err(PlanError::Failed(failure)) =
            plan_observed(&scenario, &settings(Planner::Sequential, solver), &Patience(1.into()))
        else {
            panic!("{solver} was not cancelled");
        };
        assert_eq!((failure.status, failure.robot.as_deref()), (Status::Timeout, Some("r0")));
    }
    let mut hurried = Settings::default();
    hurried.time_limit = Duration::ZERO;
    assert_eq!(failure(&scenario, &hurried).status, Status::Timeout);
}

#[test]
fn cancelling_an_improvement_gives_the_best_plan_so_far() {
    let mut rng = fastrand::Rng::with_seed(4);
    let scenario = Grid::random(&mut rng, 9, 1.5, 0.8).scenario(&mut rng, 40, 0);
    let mut settings = Settings::default();
    let first = solved(&scenario, &settings);
    (settings.improve, settings.time_limit) = (Duration::MAX, Duration::MAX);
    let improved = plan_observed(&scenario, &settings, &Patience(3_000.into())).unwrap();
    assert_safe(&scenario, &improved);
    assert!(
        improved.sum_of_costs < first.sum_of_costs - 1.0,
        "{} {}",
        improved.sum_of_costs,
        first.sum_of_costs
    );
}
