//! Plans on a map.

use fastrand::Rng;
use stgcs_planner::{
    MapLayout, OccupancyMap, Plan, PlanError, Point, Robot, Scenario, Settings, Status, Trajectory,
    VelocityBounds, Waypoint, check, plan,
};

use crate::floors::{Blocks, edges, nearest_on_edge, random_floor, seeds};

fn robot(name: &str, start: impl Into<Point>, goal: impl Into<Point>, radius: f64) -> Robot {
    Robot::new(name, start.into(), goal.into(), radius, VelocityBounds::speed(1.0).unwrap())
}

fn planned(map: &OccupancyMap, robots: Vec<Robot>) -> Result<Plan, Status> {
    plan(&Scenario::new(map.clone(), robots), &Settings::default()).map_err(|error| match error {
        PlanError::Failed(failure) => failure.status,
        other => panic!("{other}"),
    })
}

/// Ten metres square, with a wall down the middle: a gap of 0.5 m at y = 2, and one of 2 m from y = 8.
fn two_doors() -> OccupancyMap {
    let wall = |column, row| column == 100 && !(35..45).contains(&row) && row < 160;
    OccupancyMap::from_fn(MapLayout::new(200, 200, 0.05), wall).unwrap()
}

#[test]
fn a_small_robot_uses_a_gap_that_a_large_one_cannot() {
    let robots =
        vec![robot("small", [3.0, 2.0], [7.0, 2.0], 0.15), robot("large", [1.5, 2.0], [8.5, 2.0], 0.4)];
    let [small, large] = &planned(&two_doors(), robots).unwrap().trajectories[..] else { panic!("not two") };
    assert!(small.duration() < 4.1, "{small:?}");
    assert!(large.duration() > 14.0, "{large:?}");
}

#[test]
fn the_check_holds_a_trajectory_against_the_cells() {
    let through_the_gap =
        [Waypoint::new(0.0, Point::new(3.0, 2.0)), Waypoint::new(4.0, Point::new(7.0, 2.0))];
    let faults = |radius| {
        let scenario = Scenario::new(two_doors(), vec![robot("r0", [3.0, 2.0], [7.0, 2.0], radius)]);
        check(&scenario, &[Trajectory::new(through_the_gap.to_vec()).unwrap()]).len()
    };
    assert_eq!((faults(0.25), faults(0.25001)), (0, 1));
}

#[test]
fn a_start_may_touch_a_corner_but_not_overlap_it() {
    let beside_corner = |distance: f64| Point::new(5.0, 8.0) + Point::new(-0.6, 0.8) * distance;
    let from = |start| planned(&two_doors(), vec![robot("r0", start, [1.0, 1.0], 0.2)]).map(drop);
    assert!(!two_doors().free_space(0.2).unwrap().contains(beside_corner(0.2)));
    assert_eq!(from(beside_corner(0.2)), Ok(()));
    assert_eq!(from(beside_corner(0.199)), Err(Status::StartOccupied));
}

#[test]
fn ends_that_have_the_clearance_but_are_in_no_region_are_reached() {
    let mut reached = 0;
    for seed in seeds() {
        let ((map, radius), mut rng) = (random_floor(seed), Rng::with_seed(seed));
        let (blocks, space) = (Blocks::of(&map), map.free_space(radius).unwrap());
        let resolution = map.layout().resolution;
        // Off the cells' lines, so that one place of the regions is the nearest.
        let points = (0..300).map(|_| blocks.random_point(&mut rng) + Point::new(0.013, 0.007) * resolution);
        for start in points.filter(|&at| !space.contains(at) && map.admits(at, at, radius + 1e-5)).take(6) {
            let sides = space.regions().iter().flat_map(|region| edges(region.vertices()));
            let places = sides.map(|side| nearest_on_edge(side, &start));
            let goal =
                places.min_by(|a, b| (a - start).norm().total_cmp(&(b - start).norm())).unwrap_or(start);
            match planned(&map, vec![robot("r0", start, goal, radius)]) {
                Ok(plan) => {
                    for pair in plan.trajectories[0].waypoints().windows(2) {
                        let clearance = blocks.clearance(&[pair[0].position, pair[1].position]);
                        assert!(clearance > radius - 1e-6, "seed {seed}");
                    }
                    reached += 1;
                }
                Err(status) => {
                    let is_in_sight =
                        (goal - start).norm() < 2.0 * resolution && map.admits(start, goal, radius);
                    assert!(status == Status::NoPath && !is_in_sight, "seed {seed}: {status} from {start:?}");
                }
            }
        }
    }
    assert!(reached > 600, "only {reached} were reached");
}
