//! Who yields to whom, in small teams and in large ones.

use stgcs_planner::{Planner, Settings, Solver, Status};

use crate::scenarios::*;

#[test]
fn every_planner_works_with_either_solver() {
    let scenario = team(hall(), &[[1., 5., 9., 5.], [9., 5., 1., 5.], [5., 1., 5., 9.]]);
    for planner in [Planner::Auto, Planner::PriorityBased, Planner::RandomPriorities, Planner::Sequential] {
        for solver in [Solver::Search, Solver::Relaxation] {
            let plan = solved(&scenario, &settings(planner, solver));
            assert!((plan.sum_of_costs - 24.0).abs() < 1e-3, "{planner} {solver}: {}", plan.sum_of_costs);
            assert_eq!(plan.relaxation_bound.is_some(), solver == Solver::Relaxation);
            assert_eq!(plan.graph_edges.is_some_and(|edges| edges > 0), solver == Solver::Relaxation);
        }
    }
}

#[test]
fn a_parked_robot_steps_aside_unless_the_order_forbids_it() {
    let scenario = team(aisle(7.0), &[[6., 0., 6., 0.], [0., 0., 12., 0.]]);
    assert_eq!(failure(&scenario, &settings(Planner::Sequential, Solver::Search)).blockers, ["r0"]);
    for planner in [Planner::Auto, Planner::PriorityBased, Planner::RandomPriorities] {
        assert!(solved(&scenario, &settings(planner, Solver::Search)).sum_of_costs < 21.0);
    }
}

#[test]
fn auto_goes_on_where_priorities_fail() {
    let scenario = team(aisle(6.0), &[[0., 0., 12., 0.], [12., 0., 0., 0.]]);
    assert_eq!(failure(&scenario, &settings(Planner::PriorityBased, Solver::Search)).status, Status::NoPath);
    let mut settings = Settings::default();
    for seed in seeds(10) {
        settings.seed = seed;
        assert!(solved(&scenario, &settings).sum_of_costs < 26.0, "seed {seed}");
    }
}

#[test]
fn robots_that_park_in_a_dead_end_go_in_deepest_first() {
    let regions = vec![rectangle(0., 0., 10., 10.), rectangle(10., 5., 31., 5.1)];
    // The nearer a robot starts, the nearer the mouth it parks, so the shortest trip first is the worst order.
    let trip =
        |place: u8| [9.0 - f64::from(place / 5), 3.0 + f64::from(place % 5), 11.0 + f64::from(place), 5.0];
    let plan = solved(&team(regions, &(0..20).map(trip).collect::<Vec<_>>()), &Settings::default());
    assert!(plan.makespan < 90.0, "{}", plan.makespan);
}

#[test]
fn two_crowds_swap_rooms_through_a_one_lane_door() {
    let regions = vec![rectangle(0., 0., 6., 6.), rectangle(6., 2.9, 8., 3.1), rectangle(8., 0., 14., 6.)];
    let trips = (0..20_u8).map(|place| (f64::from(place / 5) + 0.3, f64::from(place % 5) + 1.0));
    let trips: Vec<_> = trips.flat_map(|(x, y)| [[x, y, 14.0 - x, y], [14.0 - x, y, x, y]]).collect();
    // No worse than one robot in the door at a time, at 2.5 s each.
    assert!(solved(&team(regions, &trips), &Settings::default()).makespan < 40.0 * 2.5 + 14.0);
}

#[test]
fn a_large_plan_is_the_same_on_any_number_of_threads() {
    let mut rng = fastrand::Rng::with_seed(1);
    let scenario = Grid::random(&mut rng, 15, 2.0, 0.7).scenario(&mut rng, 120, 5);
    let mut settings = Settings::default();
    let [one, two, all] = [1, 2, 0].map(|threads| {
        settings.threads = threads;
        solved(&scenario, &settings).trajectories
    });
    assert!(one == two && two == all);
}
