//! Teams that priorities fail: puzzles in one-lane passages, and crowds.

use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use fastrand::Rng;
use stgcs_planner::{
    Base, BaseKind, Cause, FreeSpace, MapLayout, OccupancyMap, PlanError, Point, Region, Robot, Scenario,
    Settings, Status, VelocityBounds, plan_observed,
};

use crate::scenarios::*;

type Cell = [i32; 2];

fn beside([x, y]: Cell) -> [Cell; 4] {
    [[x + 1, y], [x - 1, y], [x, y + 1], [x, y - 1]]
}

/// Robots 0.7 m wide on cells of 1 m, all turned through `angle`. A lane joins each two cells that are side by side.
fn on_cells(cells: &[Cell], starts: &[Cell], goals: &[Cell], angle: f64) -> Scenario {
    let (sin, cos) = angle.sin_cos();
    let at = |[x, y]: Cell, dx: f64, dy: f64| {
        let (x, y) = (f64::from(x) + dx, f64::from(y) + dy);
        Point::new(cos * x - sin * y, sin * x + cos * y)
    };
    let mut regions = Vec::new();
    for &[x, y] in cells {
        for far in [[x + 1, y], [x, y + 1], [x + 1, y + 1]] {
            if [far, [x, far[1]], [far[0], y]].iter().all(|cell| cells.contains(cell)) {
                let corners = [
                    at([x, y], -0.15, -0.15),
                    at([far[0], y], 0.15, -0.15),
                    at(far, 0.15, 0.15),
                    at([x, far[1]], -0.15, 0.15),
                ];
                regions.push(Region::new(corners).unwrap());
            }
        }
    }
    let robot = |(index, (&start, &goal)): (usize, (&Cell, &Cell))| {
        Robot::new(
            format!("r{index}"),
            at(start, 0.0, 0.0),
            at(goal, 0.0, 0.0),
            0.35,
            VelocityBounds::speed(1.0).unwrap(),
        )
    };
    Scenario::new(FreeSpace::new(regions), starts.iter().zip(goals).enumerate().map(robot).collect())
}

/// A tree of passages with a few cells to spare. The goals come from random moves, so there is an answer.
fn puzzle(rng: &mut Rng, robots: usize, angle: f64) -> Scenario {
    let (mut cells, size) = (vec![[0, 0]], robots + rng.usize(3..8));
    while cells.len() < size {
        let cell = beside(cells[rng.usize(..cells.len())])[rng.usize(..4)];
        if !cells.contains(&cell) && beside(cell).iter().filter(|it| cells.contains(it)).count() == 1 {
            cells.push(cell);
        }
    }
    rng.shuffle(&mut cells);
    let mut goals = cells[..robots].to_vec();
    for _ in 0..5_000 {
        let robot = rng.usize(..robots);
        let cell = beside(goals[robot])[rng.usize(..4)];
        if cells.contains(&cell) && !goals.contains(&cell) {
            goals[robot] = cell;
        }
    }
    on_cells(&cells, &cells[..robots], &goals, angle)
}

/// Two rooms, and one lane between them.
fn two_rooms() -> Vec<Region> {
    vec![rectangle(0.0, 0.0, 3.0, 3.0), rectangle(3.0, 1.45, 7.0, 1.55), rectangle(7.0, 0.0, 10.0, 3.0)]
}

fn patient() -> Settings {
    let mut settings = Settings::default();
    settings.time_limit = Duration::from_secs(120);
    settings
}

#[test]
fn two_robots_swap_inside_an_aisle_with_no_needless_shuffling() {
    for [left, right] in [[4.0, 6.0], [4.13, 5.87 + 1e-3 / 7.0]] {
        let scenario = team(two_rooms(), &[[left, 1.5, right, 1.5], [right, 1.5, left, 1.5]]);
        // Both drive into one room and back, which is 4.5 m and more for each.
        let cost = solved(&scenario, &Settings::default()).sum_of_costs;
        assert!(cost < 13.0, "{cost}");
    }
}

#[test]
fn puzzles_that_have_an_answer_are_solved_without_long_waits() {
    for seed in seeds(30) {
        let mut rng = Rng::with_seed(seed);
        let robots = rng.usize(2..=6);
        let plan = solved(&puzzle(&mut rng, robots, 0.0), &Settings::default());
        assert!(plan.makespan < 100.0, "seed {seed}: {}", plan.makespan);
    }
}

#[test]
fn puzzles_that_are_on_no_grid_are_solved() {
    for seed in seeds(15) {
        let mut rng = Rng::with_seed(seed);
        let (robots, angle) = (rng.usize(2..=4), rng.f64());
        assert!(
            attempt(&puzzle(&mut rng, robots, angle), &Settings::default(), seed).is_some(),
            "seed {seed}"
        );
    }
}

#[test]
fn bases_solve_puzzles_too() {
    for seed in seeds(8) {
        let mut scenario = puzzle(&mut Rng::with_seed(seed), 4, 0.0);
        for (robot, kind) in
            scenario.robots.iter_mut().zip([BaseKind::Differential, BaseKind::Holonomic].repeat(2))
        {
            robot.base = Some(Base::new(kind, 1.0, 1.5, 3.0));
        }
        solved(&scenario, &Settings::default());
    }
}

#[test]
fn a_swap_waits_for_a_late_starter_and_keeps_clear_of_obstacles() {
    let mut scenario = team(two_rooms(), &[[4.0, 1.5, 6.0, 1.5], [6.0, 1.5, 4.0, 1.5]]);
    scenario.robots[1].start_time = 2.0;
    scenario.obstacles.push(obstacle("pallet", 0.5, &[[0.0, 7.3, 1.5]]));
    scenario.obstacles.push(obstacle("cart", 0.4, &[[9.0, 2.8, 1.5], [11.0, 0.0, 0.0]]));
    assert!(solved(&scenario, &Settings::default()).makespan > 11.0);
}

#[test]
fn a_stuck_pair_does_not_slow_the_rest_of_a_large_team() {
    let mut trips = vec![[4.0, 1.5, 6.0, 1.5], [6.0, 1.5, 4.0, 1.5]];
    trips.extend((0..30).map(|lane| [0.0, 5.0 + f64::from(lane), 9.0, 5.3 + f64::from(lane)]));
    let regions =
        [two_rooms(), vec![rectangle(0.0, 3.0, 0.1, 5.0), rectangle(0.0, 5.0, 10.0, 36.0)]].concat();
    let plan = solved(&team(regions, &trips), &Settings::default());
    assert!(plan.trajectories[2..].iter().all(|it| it.duration() < 9.01));
    assert!(plan.makespan < 12.0, "{}", plan.makespan);
}

/// 300 robots on 26 by 26 cells, with a pillar in every ninth.
fn crowd(seed: u64) -> Scenario {
    let (mut rng, is_free) = (Rng::with_seed(seed), |&[x, y]: &Cell| x % 3 != 1 || y % 3 != 1);
    let cells: Vec<Cell> = (0..26 * 26).map(|cell| [cell % 26, cell / 26]).filter(is_free).collect();
    let [starts, goals] = [(); 2].map(|()| {
        let mut places = cells.clone();
        rng.shuffle(&mut places);
        places[..300].to_vec()
    });
    on_cells(&cells, &starts, &goals, 0.0)
}

#[test]
fn a_crowd_gets_one_plan_on_any_number_of_threads() {
    for seed in seeds(2) {
        let mut one = patient();
        one.threads = 1;
        let plan = solved(&crowd(seed), &one);
        assert!(
            plan.sum_of_costs < 3.5 * plan.lower_bound,
            "seed {seed}: {}",
            plan.sum_of_costs / plan.lower_bound
        );
        assert_eq!(plan.trajectories, solved(&crowd(seed), &patient()).trajectories);
    }
}

#[test]
fn improvement_makes_a_crowd_cheaper() {
    let first = solved(&crowd(0), &patient()).sum_of_costs;
    for threads in [1, 2] {
        let mut improving = patient();
        (improving.improve, improving.threads) = (Duration::from_secs(2), threads);
        assert!(solved(&crowd(0), &improving).sum_of_costs < first);
    }
}

#[test]
fn a_large_team_on_a_large_floor_goes_round_a_gap_that_is_blocked() {
    // The distances of so many robots cover only a band about each one's way, and the detour is far outside it.
    let mut trips = vec![[10.0, 99.0, 10.0, 103.0]];
    trips.extend(
        (0..400)
            .map(|it| [20.0 + 3.7 * f64::from(it % 20), 2.0 * f64::from(it / 20)])
            .map(|[x, y]| [x, y, x + 1.0, y]),
    );
    let halves = [rectangle(0.0, 0.0, 100.0, 100.0), rectangle(0.0, 102.0, 100.0, 200.0)];
    let gaps = [rectangle(9.9, 100.0, 10.1, 102.0), rectangle(60.0, 100.0, 61.0, 102.0)];
    let mut scenario = team([halves, gaps].concat(), &trips);
    scenario.obstacles.push(obstacle("pallet", 0.3, &[[0.0, 10.0, 101.0]]));
    let detour = solved(&scenario, &patient()).trajectories[0].duration();
    assert!((101.9..104.0).contains(&detour), "{detour}");
}

#[test]
fn the_lower_bound_of_a_large_team_allows_for_walls() {
    let bend =
        vec![rectangle(0.0, 0.0, 50.0, 1.0), rectangle(49.0, 1.0, 50.0, 3.0), rectangle(0.0, 3.0, 50.0, 4.0)];
    let trips: Vec<_> = (0..20).map(f64::from).map(|x| [x, 0.5, 19.0 - x, 3.5]).collect();
    // Each goes to x = 49, 2 m across and back, which makes 81 s.
    let bound = solved(&team(bend, &trips), &Settings::default()).lower_bound;
    assert!((bound - 20.0 * 81.0).abs() < 1e-3, "{bound}");
}

#[test]
fn a_failure_says_whether_there_is_no_plan_or_none_was_found() {
    let lane = || vec![rectangle(0.0, 0.0, 6.0, 0.1)];
    let mut blocked = team(lane(), &[[1.0, 0.05, 5.0, 0.05]]);
    blocked.obstacles.push(obstacle("pallet", 0.3, &[[0.0, 3.0, 0.05]]));
    let apart = team([lane(), vec![rectangle(0.0, 2.0, 6.0, 3.0)]].concat(), &[[1.0, 0.05, 5.0, 2.5]]);
    let swap = team(lane(), &[[1.0, 0.05, 5.0, 0.05], [5.0, 0.05, 1.0, 0.05]]);
    // The disc leaves a gap of 1 cm beside a slanting wall, which its octagon closes.
    let (sin, cos) = (std::f64::consts::PI / 8.0).sin_cos();
    let at = |along: f64, across: f64| Point::new(along * cos - across * sin, along * sin + across * cos);
    let slanting = Region::new([at(-4.0, 0.0), at(4.0, 0.0), at(4.0, 1.01), at(-4.0, 1.01)]).unwrap();
    let mut narrow =
        team(vec![slanting], &[[at(-3.0, 0.5).x, at(-3.0, 0.5).y, at(3.0, 0.5).x, at(3.0, 0.5).y]]);
    narrow.obstacles.push(obstacle("pillar", 0.75, &[[0.0, 0.0, 0.0]]));
    for (scenario, cause, words) in [
        (blocked, Cause::Impossible, "there is none"),
        (apart, Cause::Impossible, "cannot reach"),
        (swap, Cause::NotFound, "was found for r"),
        (narrow, Cause::NotFound, "was found for r"),
    ] {
        let failure = failure(&scenario, &Settings::default());
        assert_eq!((failure.status, failure.cause), (Status::NoPath, Some(cause)), "{failure}");
        assert!(failure.message.contains(words), "{failure}");
        assert!(cause == Cause::Impossible || !failure.message.contains("there is none"), "{failure}");
    }
}

#[test]
fn a_search_that_gives_up_on_a_hopeless_team_says_that_it_reached_its_limit() {
    // They cannot pass in their lane, and it is long enough for no end of arrangements.
    let trips: Vec<_> = (0..10).map(f64::from).map(|x| [x, 0.0, 9.0 - x, 0.0]).collect();
    let failure = failure(&team(vec![rectangle(0.0, 0.0, 40.0, 0.1)], &trips), &patient());
    assert_eq!(failure.cause, Some(Cause::StepLimit), "{failure}");
}

#[test]
fn planning_can_be_stopped_while_a_map_is_decomposed() {
    let map = OccupancyMap::from_fn(MapLayout::new(400, 400, 0.05), |column, row| {
        column % 40 == 0 && row % 40 == 0
    });
    let robot = Robot::new("r0", Point::new(1.0, 1.0), Point::new(19.0, 19.0), 0.2, unit_box());
    let scenario = Scenario::new(map.unwrap(), vec![robot]);
    let outcome = plan_observed(&scenario, &Settings::default(), &Patience(AtomicUsize::new(100)));
    let Err(PlanError::Failed(failure)) = outcome else { panic!("{outcome:?}") };
    assert!(failure.status == Status::Timeout && failure.message.contains("cut into regions"), "{failure}");
    solved(&scenario, &Settings::default());
}
