//! Plans for robots with bases: known answers, and what holds for random scenarios.

use std::f64::consts::{FRAC_PI_2, PI};
use std::time::Duration;

use fastrand::Rng;
use stgcs_planner::{
    Base, BaseKind, FreeSpace, Motion, Obstacle, Planner, Point, Region, Scenario, Settings, Solver,
    Trajectory, VelocityBounds, Waypoint, brake, check, plan,
};

use crate::scenarios::*;

const KINDS: [BaseKind; 2] = [BaseKind::Differential, BaseKind::Holonomic];

/// 0.5 m/s², 1 rad/s and 2 rad/s², with nothing in reserve.
fn base(kind: BaseKind) -> Base {
    let mut base = Base::new(kind, 0.5, 1.0, 2.0);
    base.reserve = 0.0;
    base
}

/// A [`team`] with that base and a speed limit of 1 m/s.
fn driven(kind: BaseKind, regions: Vec<Region>, trips: &[[f64; 4]]) -> Scenario {
    let mut scenario = team(regions, trips);
    for robot in &mut scenario.robots {
        (robot.base, robot.velocity) = (Some(base(kind)), VelocityBounds::speed(1.0).unwrap());
    }
    scenario
}

fn first_trajectory(scenario: &Scenario) -> Trajectory {
    solved(scenario, &Settings::default()).trajectories.remove(0)
}

/// The least speed while the robot is over a metre from both of its ends.
fn least_speed_under_way(trajectory: &Trajectory) -> f64 {
    let far = |it: &&Waypoint| {
        [trajectory.first(), trajectory.last()].iter().all(|end| (end.position - it.position).norm() > 1.0)
    };
    trajectory
        .waypoints()
        .iter()
        .filter(far)
        .map(|it| trajectory.velocity(it.time).norm())
        .fold(9.0, f64::min)
}

#[test]
fn a_straight_run_is_a_trapezoid() {
    for kind in KINDS {
        let run = first_trajectory(&driven(kind, hall(), &[[1.0, 5.0, 9.0, 5.0]]));
        assert!((run.duration() - 10.0).abs() < 1e-9, "{}", run.duration());
        for Waypoint { time, position, .. } in run.waypoints() {
            let ramped = |time: f64| if time < 2.0 { 0.25 * time * time } else { time - 1.0 };
            let wanted = if *time < 5.0 { 1.0 + ramped(*time) } else { 9.0 - ramped(10.0 - time) };
            assert!((position - Point::new(wanted, 5.0)).norm() < 1e-9);
        }
        let short = first_trajectory(&driven(kind, hall(), &[[1.0, 5.0, 1.0, 5.5]]));
        assert!((short.duration() - 2.0).abs() < 1e-9, "{}", short.duration());
    }
}

#[test]
fn the_reserve_is_left_unused() {
    let mut scenario = driven(BaseKind::Holonomic, hall(), &[[1.0, 5.0, 9.0, 5.0]]);
    scenario.robots[0].base = Some(Base::new(BaseKind::Holonomic, 0.5, 1.0, 2.0));
    assert!((first_trajectory(&scenario).duration() - 10.5).abs() < 1e-9);
}

#[test]
fn a_half_turn_on_the_spot_takes_its_least_time() {
    for kind in KINDS {
        let mut scenario = driven(kind, hall(), &[[5.0, 5.0, 5.0, 5.0]]);
        (scenario.robots[0].start_heading, scenario.robots[0].goal_heading) = (Some(0.0), Some(PI));
        let turn = first_trajectory(&scenario);
        assert!((turn.duration() - (PI + 0.5)).abs() < 1e-9, "{}", turn.duration());
        assert!(turn.waypoints().iter().all(|it| it.position == Point::new(5.0, 5.0)));
    }
}

#[test]
fn a_differential_base_backs_up_only_if_it_may() {
    let mut scenario = driven(BaseKind::Differential, hall(), &[[5.0, 5.0, 2.0, 5.0]]);
    (scenario.robots[0].start_heading, scenario.robots[0].goal_heading) = (Some(0.0), Some(0.0));
    assert!(first_trajectory(&scenario).duration() > 8.0);
    scenario.robots[0].base.as_mut().unwrap().reverse = true;
    let backwards = first_trajectory(&scenario);
    assert!((backwards.duration() - 5.0).abs() < 1e-9);
    assert!(backwards.headings().unwrap().iter().all(|heading| heading.abs() < 1e-9));
}

#[test]
fn a_corner_with_room_is_taken_without_slowing_much() {
    // The inner wall is rounded, as on a map: a turn at each of its many corners.
    let at = |step: u32, radius: f64| {
        let (sin, cos) = (FRAC_PI_2 * f64::from(step) / 8.0).sin_cos();
        Point::new(cos, sin) * radius
    };
    let bend =
        (0..8).map(|step| Region::new([at(step, 0.3), at(step, 3.0), at(step + 1, 3.0), at(step + 1, 0.3)]));
    let mut regions = vec![rectangle(0.3, -10.0, 3.0, 0.0), rectangle(-10.0, 0.3, 0.0, 3.0)];
    regions.extend(bend.map(Result::unwrap));
    for kind in KINDS {
        let run = first_trajectory(&driven(kind, regions.clone(), &[[1.0, -9.0, -9.0, 1.0]]));
        assert!(least_speed_under_way(&run) > 0.7, "{}", least_speed_under_way(&run));
        assert!(run.duration() < 22.0, "{}", run.duration());
    }
}

#[test]
fn a_robot_under_way_slows_early_for_a_crossing_and_does_not_stop() {
    for kind in KINDS {
        let mut scenario = driven(kind, vec![rectangle(0.0, 0.0, 20.0, 0.1)], &[[1.0, 0.05, 19.0, 0.05]]);
        scenario.robots[0].start_heading = Some(0.0);
        scenario.robots[0].start_motion = Motion::new(Point::new(1.0, 0.0), 0.0);
        let train = obstacle("train", 1.0, &[[0.0, 12.0, -3.0], [10.0, 12.0, 0.0], [24.0, 12.0, 3.0]]);
        scenario.obstacles.push(train);
        let run = first_trajectory(&scenario);
        assert!(run.duration() > 23.0 && run.duration() < 25.0, "{}", run.duration());
        assert!(least_speed_under_way(&run) > 0.4, "{}", least_speed_under_way(&run));
    }
}

#[test]
fn a_goal_nearer_than_the_braking_distance_is_overshot_and_reached() {
    for kind in KINDS {
        let mut scenario = driven(kind, hall(), &[[5.0, 5.0, 5.2, 5.0]]);
        scenario.robots[0].start_heading = Some(0.0);
        scenario.robots[0].start_motion = Motion::new(Point::new(1.0, 0.0), 0.0);
        assert!(first_trajectory(&scenario).waypoints().iter().any(|it| it.position.x > 5.9));
    }
}

#[test]
fn regions_that_share_only_a_corner_are_passed_by_stopping_there() {
    for kind in KINDS {
        let regions = vec![rectangle(0.0, 0.0, 2.0, 2.0), rectangle(2.0, 2.0, 4.0, 4.0)];
        first_trajectory(&driven(kind, regions, &[[0.0, 1.9, 2.1, 4.0]]));
    }
}

#[test]
fn every_planner_and_solver_plans_a_mixed_team_among_obstacles() {
    let trips = [[1.0, 5.0, 9.0, 5.0], [9.0, 5.0, 1.0, 5.0], [5.0, 1.0, 5.0, 9.0]];
    let mut scenario = driven(BaseKind::Differential, hall(), &trips);
    (scenario.robots[0].start_heading, scenario.robots[0].goal_heading) = (Some(2.0), Some(-1.0));
    (scenario.robots[1].base, scenario.robots[1].goal_heading) = (Some(base(BaseKind::Holonomic)), Some(1.0));
    (scenario.robots[2].base, scenario.robots[2].start_time) = (None, 1.0);
    scenario.obstacles.push(obstacle("cart", 0.3, &[[0.0, 3.0, 9.0], [8.0, 3.0, 1.0]]));
    scenario.horizon = Some(20.0);
    for planner in [Planner::Auto, Planner::PriorityBased, Planner::RandomPriorities, Planner::Sequential] {
        for solver in [Solver::Search, Solver::Relaxation] {
            let plan = solved(&scenario, &settings(planner, solver));
            assert!(plan.sum_of_costs < 38.0, "{planner} {solver}: {}", plan.sum_of_costs);
            assert_eq!(
                plan.trajectories.iter().map(|it| it.headings().is_some()).collect::<Vec<_>>(),
                [true, true, false]
            );
        }
    }
}

#[test]
fn a_horizon_that_only_the_base_misses_is_explained() {
    let mut scenario = driven(BaseKind::Differential, hall(), &[[1.0, 5.0, 9.0, 5.0]]);
    scenario.horizon = Some(9.0);
    let message = failure(&scenario, &Settings::default()).message;
    assert!(message.contains("alone it would arrive at t=10.00"), "{message}");
}

#[test]
fn robots_swap_by_way_of_a_bay() {
    for kind in KINDS {
        let scenario = driven(kind, aisle(8.0), &[[1.0, 0.05, 11.0, 0.05], [11.0, 0.05, 1.0, 0.05]]);
        let cost = solved(&scenario, &Settings::default()).sum_of_costs;
        assert!(cost < 45.0, "{cost}");
    }
}

#[test]
fn the_check_refuses_what_a_base_cannot_drive() {
    let faults = |poses: &[[f64; 4]], goal_heading: Option<f64>| {
        let [_, x, y, _] = poses[poses.len() - 1];
        let mut scenario = driven(BaseKind::Differential, hall(), &[[1.0, 1.0, x, y]]);
        scenario.robots[0].goal_heading = goal_heading;
        let waypoints = poses.iter().map(|&[time, x, y, _]| Waypoint::new(time, Point::new(x, y)));
        let trajectory = Trajectory::new(waypoints.collect()).unwrap();
        let trajectory = trajectory.with_headings(poses.iter().map(|pose| pose[3]).collect()).unwrap();
        check(&scenario, &[trajectory]).iter().map(ToString::to_string).collect::<String>()
    };
    let start = [0.0, 1.0, 1.0, 0.0];
    assert_eq!(faults(&[start, [8.0, 2.0, 1.0, 0.0]], Some(2.0 * PI)), "");
    assert!(faults(&[start, [7.9, 2.0, 1.0, 0.0]], None).contains("accelerates too hard"));
    assert!(faults(&[start, [8.0, 2.0, 1.0, 0.0]], Some(0.01)).contains("goal heading"));
    assert!(faults(&[start, [8.0, 1.0, 2.0, 0.0]], None).contains("the way it faces"));
    assert!(faults(&[start, [8.0, 0.0, 1.0, 0.0]], None).contains("the way it faces"));
    assert!(faults(&[start, [8.0, 2.0, 1.0, 0.1]], None).contains("the way it faces"));
    assert!(faults(&[start, [1.0, 1.0, 1.0, 0.6]], None).contains("changes its turn rate too fast"));
    assert!(faults(&[start, [1.0, 1.0, 1.0, 1.1]], None).contains("turns too fast"));

    let mut scenario = team(hall(), &[[1.0, 1.0, 9.0, 1.0]]);
    let velocity_only = solved(&scenario, &Settings::default()).trajectories;
    scenario.robots[0].base = Some(base(BaseKind::Holonomic));
    assert!(check(&scenario, &velocity_only)[0].to_string().contains("has no headings"));
}

#[test]
fn the_check_passes_nothing_if_a_radius_is_not_a_number() {
    let mut scenario = team(hall(), &[[1.0, 1.0, 9.0, 1.0]]);
    let trajectories = solved(&scenario, &Settings::default()).trajectories;
    scenario.robots[0].radius = f64::NAN;
    assert!(check(&scenario, &trajectories)[0].to_string().contains("robots[0].radius"));
}

#[test]
fn bad_limits_are_refused_by_name() {
    let mut scenario = driven(BaseKind::Holonomic, hall(), &[[1.0, 1.0, 9.0, 1.0]]);
    scenario.robots[0].base.as_mut().unwrap().max_turn_rate = 0.0;
    assert_eq!(scenario.validate().unwrap_err().field, "robots[0].base.max_turn_rate");
}

/// A random floor and team, in which most robots have a base with random limits and headings.
fn random_team(rng: &mut Rng, robots: usize, obstacles: usize) -> Scenario {
    let floor = Grid::random(rng, if robots > 10 { 9 } else { 5 }, 2.0, 0.7);
    let mut scenario = floor.scenario(rng, robots, obstacles);
    if rng.bool() {
        scenario.floor = FreeSpace::new(floor.cut_otherwise(rng)).into();
    }
    for (index, robot) in scenario.robots.iter_mut().enumerate() {
        let mut limit = || 0.2 * 40_f64.powf(rng.f64());
        let mut base = Base::new(KINDS[usize::from(index % 3 == 1)], limit(), limit(), limit());
        (base.reverse, base.reserve) = (rng.bool(), if rng.bool() { 0.0 } else { 0.2 });
        robot.base = (index == 0 || rng.u8(..6) > 0).then_some(base);
        let mut heading = || [None, Some(FRAC_PI_2), Some(14.0 * rng.f64() - 7.0)][rng.usize(..3)];
        (robot.start_heading, robot.goal_heading) = (heading(), heading());
    }
    scenario
}

#[test]
fn a_team_with_a_velocity_only_plan_among_walls_has_a_drivable_one() {
    let planners = [Planner::Auto, Planner::PriorityBased, Planner::Auto, Planner::Sequential];
    for seed in seeds(160) {
        let mut rng = Rng::with_seed(seed);
        let robots = if seed % 16 == 0 { rng.usize(17..40) } else { rng.usize(1..8) };
        let scenario = random_team(&mut rng, robots, 0);
        let settings = settings(planners[seed as usize % 4], Solver::Search);
        match plan(&scenario, &settings) {
            Ok(plan) => assert_safe(&scenario, &plan),
            Err(error) => {
                let mut plain = scenario.clone();
                plain.robots.iter_mut().for_each(|robot| robot.base = None);
                assert!(plan(&plain, &settings).is_err(), "seed {seed}: {error}");
            }
        }
    }
}

#[test]
fn teams_among_obstacles_get_safe_and_drivable_plans() {
    let solved = seeds(80).filter(|&seed| {
        let mut rng = Rng::with_seed(seed);
        let (robots, obstacles) = (rng.usize(1..8), rng.usize(1..4));
        attempt(&random_team(&mut rng, robots, obstacles), &Settings::default(), seed).is_some()
    });
    let solved = solved.count();
    assert!(solved * 100 >= seeds(80).count() * 85, "{solved}");
}

#[test]
fn improvement_keeps_a_plan_drivable_and_makes_it_no_dearer() {
    let scenario = random_team(&mut Rng::with_seed(3), 20, 0);
    let mut improving = Settings::default();
    improving.improve = Duration::from_millis(300);
    assert!(
        solved(&scenario, &improving).sum_of_costs <= solved(&scenario, &Settings::default()).sum_of_costs
    );
}

#[test]
fn a_drivable_plan_does_not_depend_on_the_threads() {
    let scenario = random_team(&mut Rng::with_seed(5), 20, 0);
    let mut one = Settings::default();
    one.threads = 1;
    assert_eq!(solved(&scenario, &one).trajectories, solved(&scenario, &Settings::default()).trajectories);
}

/// One robot on a random floor, its trajectory, and a time at which it is under way.
fn under_way(rng: &mut Rng) -> (Scenario, Trajectory, f64) {
    let scenario = random_team(rng, 1, 0);
    let trajectory = first_trajectory(&scenario);
    let time = trajectory.first().time + rng.f64() * trajectory.duration();
    (scenario, trajectory, time)
}

#[test]
fn a_robot_can_be_braked_along_its_trajectory_at_any_time() {
    for seed in seeds(300) {
        let (mut scenario, trajectory, time) = under_way(&mut Rng::with_seed(seed));
        let base = scenario.robots[0].base.unwrap();
        let braked = brake(&trajectory, time, &base);
        assert!((braked.position(time) - trajectory.position(time)).norm() < 1e-12, "seed {seed}");
        for waypoint in braked.waypoints() {
            let off = |step| (trajectory.position(time + 0.002 * f64::from(step)) - waypoint.position).norm();
            assert!(waypoint.time <= time || (0..30_000).any(|step| off(step) < 0.02), "seed {seed}");
        }
        let motion = trajectory.motion(time);
        let least = (motion.velocity.norm() / base.max_acceleration)
            .max(motion.turn_rate.abs() / base.max_turn_acceleration);
        assert!(braked.last().time < time + 3.0 * least / (1.0 - base.reserve) + 1.0, "seed {seed}");
        (scenario.robots[0].goal, scenario.robots[0].goal_heading) = (braked.last().position, None);
        assert_eq!(check(&scenario, &[braked]), [], "seed {seed}");
    }
}

#[test]
fn a_robot_under_way_can_be_given_another_goal_among_fixed_others() {
    let joined = seeds(300).filter(|&seed| {
        let mut rng = Rng::with_seed(seed);
        let (mut scenario, old, time) = under_way(&mut rng);
        let cut = old.waypoints().iter().rposition(|it| it.time <= time).unwrap();
        let (join, original) = (old.waypoints()[cut], scenario.robots[0].clone());
        let robot = &mut scenario.robots[0];
        (robot.start, robot.start_time) = (join.position, join.time);
        (robot.start_heading, robot.start_motion) = (old.heading(join.time), old.motion_into(join.time));
        robot.goal = if rng.bool() { original.start } else { original.goal };
        let other = Trajectory::new(vec![
            Waypoint::new(0.0, Point::new(-9.0, 5.0)),
            Waypoint::new(99.0, Point::new(19.0, 5.0)),
        ]);
        scenario.obstacles.push(Obstacle::new("other", 0.2, other.unwrap()));
        let Ok(new) = plan(&scenario, &Settings::default()) else { return false };
        let new = &new.trajectories[0];
        let waypoints = [&old.waypoints()[..cut], new.waypoints()].concat();
        let headings = [&old.headings().unwrap()[..cut], new.headings().unwrap()].concat();
        let whole = Trajectory::new(waypoints).unwrap().with_headings(headings).unwrap();
        let goal = scenario.robots[0].goal;
        (scenario.robots[0], scenario.obstacles) = (original, Vec::new());
        scenario.robots[0].goal = goal;
        assert_eq!(check(&scenario, &[whole]), [], "seed {seed}");
        true
    });
    let joined = joined.count();
    assert!(joined * 100 >= seeds(300).count() * 95, "{joined}");
}

#[test]
fn a_robot_that_has_braked_can_set_off_the_other_way_at_once() {
    // These speeds are lost in a whole number of steps, but for rounding.
    for speed in (2..=30).map(|twentieths| f64::from(twentieths) / 20.0) {
        for nudge in [-1e-7, 0.0, 1e-7] {
            let end = Waypoint::new(10.0, Point::new(10.0 * (speed + nudge), 0.0));
            let run = Trajectory::new(vec![Waypoint::new(0.0, Point::zeros()), end]).unwrap();
            let braked = brake(&run.with_headings(vec![0.0; 2]).unwrap(), 2.0, &base(BaseKind::Holonomic));
            let [.., before, last] = braked.waypoints() else { panic!() };
            // The last segment's own half of the time at the junction must be enough to lose its speed.
            let (left, duration) = (braked.velocity(before.time).norm(), last.time - before.time);
            assert!(left <= 0.5 * duration.min(0.25) / 2.0 + 1e-4, "{speed}: {left}");
        }
    }
}
