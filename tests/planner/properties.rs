//! What holds for random scenarios.

use fastrand::Rng;
use stgcs_planner::{FreeSpace, Planner, Scenario, Settings, Solver};

use crate::scenarios::*;

/// One robot, with bounds on the axes alone, among obstacles.
fn lone_robot(rng: &mut Rng, obstacles: usize) -> (Grid, Scenario) {
    let floor = Grid::random(rng, 3, 2.0, 0.7);
    loop {
        let scenario = floor.scenario(rng, 1, obstacles);
        if scenario.robots[0].velocity.max_speed().is_none() {
            return (floor, scenario);
        }
    }
}

#[test]
fn small_teams_get_safe_plans_from_every_planner() {
    let planners = [Planner::Auto, Planner::PriorityBased, Planner::Auto, Planner::Sequential];
    let solved = seeds(200).filter(|&seed| {
        let mut rng = Rng::with_seed(seed);
        let (floor, robots, obstacles) =
            (Grid::random(&mut rng, 5, 2.0, 0.7), rng.usize(1..8), rng.usize(0..4));
        let mut scenario = floor.scenario(&mut rng, robots, obstacles);
        if rng.bool() {
            scenario.floor = FreeSpace::new(floor.cut_otherwise(&mut rng)).into();
        }
        attempt(&scenario, &settings(planners[seed as usize % 4], Solver::Search), seed).is_some()
    });
    assert!(solved.count() * 100 >= seeds(200).count() * 95);
}

#[test]
fn large_teams_get_safe_plans() {
    let solved = seeds(30).filter(|&seed| {
        let mut rng = Rng::with_seed(seed);
        let (floor, robots) = (Grid::random(&mut rng, 9, 2.0, 0.7), rng.usize(17..60));
        let mut scenario = floor.scenario(&mut rng, robots, 3);
        if rng.bool() {
            scenario.floor = FreeSpace::new(floor.cut_otherwise(&mut rng)).into();
        }
        attempt(&scenario, &Settings::default(), seed).is_some()
    });
    assert!(solved.count() * 100 >= seeds(30).count() * 90);
}

#[test]
fn arrival_depends_neither_on_the_cutting_nor_on_the_order_of_obstacles() {
    let exact = settings(Planner::Sequential, Solver::Search);
    let mut delayed = 0;
    for seed in seeds(300) {
        let mut rng = Rng::with_seed(seed);
        let (floor, mut scenario) = lone_robot(&mut rng, 6);
        let first = attempt(&scenario, &exact, seed);
        scenario.floor = FreeSpace::new(floor.cut_otherwise(&mut rng)).into();
        rng.shuffle(&mut scenario.obstacles);
        let [a, b] = [&first, &attempt(&scenario, &exact, seed)]
            .map(|plan| plan.as_ref().map_or(-1.0, |it| it.makespan));
        assert!((a - b).abs() < 1e-4, "seed {seed}: {a} and {b}");
        delayed += usize::from(first.is_some_and(|plan| plan.makespan > plan.lower_bound + 0.01));
    }
    assert!(delayed > 100);
}

#[test]
fn the_search_lies_between_the_relaxations_bound_and_its_rounded_result() {
    let mut compared = 0;
    for seed in seeds(60) {
        let (_, scenario) = lone_robot(&mut Rng::with_seed(seed), 2);
        let [exact, relaxed] = [Solver::Search, Solver::Relaxation]
            .map(|it| attempt(&scenario, &settings(Planner::Sequential, it), seed));
        if let Some(relaxed) = relaxed {
            let (bound, exact) =
                (relaxed.relaxation_bound.unwrap(), exact.expect("the search is complete").makespan);
            assert!(
                bound <= exact + 1e-4 && exact <= relaxed.makespan + 1e-4,
                "seed {seed}: {bound} {exact} {}",
                relaxed.makespan
            );
            compared += 1;
        }
    }
    assert!(compared >= 55);
}
