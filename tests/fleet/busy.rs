//! Large fleets on endless goals. The judge checks at every step that the trajectories are safe together.

use std::time::Duration;

use stgcs_fleet::simulation::{GoalRequest, GoalSource};
use stgcs_planner::fleet::{Config, Goal};

use crate::scenes::*;

/// Rows of racks, with aisles of three lanes between them and a gap of one lane in each. Places are a metre apart.
fn racks(rows: usize, length: f64) -> (Vec<[Place; 2]>, Vec<Place>) {
    let top = 4.0 * rows as f64 + 2.0;
    let aisles = (0..=rows).map(|row| [[0., 4. * row as f64], [length, 4. * row as f64 + 2.]]);
    let middle = (length / 2.0).round();
    let across = [
        [[0., 0.], [2., top]],
        [[middle - 0.1, 0.], [middle + 0.1, top]],
        [[length - 2., 0.], [length, top]],
    ];
    let lanes = (0..=rows).flat_map(|row| [4. * row as f64, 4. * row as f64 + 2.]);
    let places = lanes.flat_map(|y| (0..=length as usize).map(move |x| [x as f64, y]));
    (aisles.chain(across).collect(), places.collect())
}

/// Sends robots to any of these places.
struct AnyOf(Vec<Place>, fastrand::Rng);

impl GoalSource for AnyOf {
    fn next_goal(&mut self, _: &GoalRequest) -> Goal {
        Goal::new(self.0[self.1.usize(..self.0.len())].into())
    }
}

/// The goals that are reached in so many seconds, and the longest that a robot was on its way.
fn shift(config: Config, (floor, mut places): (Vec<[Place; 2]>, Vec<Place>), seconds: f64) -> (u64, f64) {
    let (count, mut random) = (config.robots.len(), fastrand::Rng::with_seed(3));
    random.shuffle(&mut places);
    let mut setup = setup(config, &floor, &places[..count]);
    setup.goals = Some(Box::new(AnyOf(places, random)));
    let mut site = Simulation::new(setup).unwrap();
    site.run(seconds);
    assert!(site.kept_margins(), "{}", site.report.least_gap);
    (site.report.goals, site.report.longest_errand)
}

#[test]
fn more_robots_reach_more_goals_and_none_starves() {
    // Bases need longer headways, so fewer of them fill the floor.
    for (kind, many, gain) in [(KINDS[0], 36, 1.5), (None, 48, 2.0)] {
        let [few, many] = [12, many].map(|robots| shift(config_of(kind, robots), racks(2, 20.0), 80.0));
        assert!(many.0 as f64 > gain * few.0 as f64 && many.1 < 70.0, "{few:?} {many:?}");
    }
}

#[test]
fn bases_in_a_full_warehouse_reach_over_half_of_the_goals_of_robots_with_none() {
    let [free, driven] = [None, KINDS[0]].map(|kind| shift(config_of(kind, 48), racks(2, 20.0), 80.0).0);
    assert!(driven as f64 > 0.5 * free as f64, "{driven} {free}");
}

#[test]
fn a_floor_of_one_lane_aisles_keeps_flowing_with_a_robot_for_every_three_metres() {
    let along = (0..6).map(|row| [[0., 3. * f64::from(row)], [20.2, 3. * f64::from(row) + 0.2]]);
    let across = [0., 10., 20.].map(|x| [[x, 0.], [x + 0.2, 15.2]]);
    let cells = (0..21).flat_map(|x| (0..16).map(move |y| [x, y])).filter(|[x, y]| x % 10 == 0 || y % 3 == 0);
    let places: Vec<Place> = cells.map(|it| it.map(|it| f64::from(it) + 0.1)).collect();
    let config = config_of(KINDS[0], places.len() / 3);
    let (reached, _) = shift(config, (along.chain(across).collect(), places), 240.0);
    assert!(reached > 80, "{reached}");
}

#[test]
fn what_two_threads_plan_is_safe_together() {
    let mut config = config_of(None, 200);
    // The threads share one count of steps. This limit is too high for the order in which they take them to matter.
    (config.planning.threads, config.planning.time_limit) = (2, Duration::from_millis(1500));
    let (reached, _) = shift(config, racks(7, 40.0), 15.0);
    assert!(reached > 10, "{reached}");
}

#[test]
fn a_robot_gets_out_through_a_gap_between_two_others_that_the_roadmap_lacks() {
    // The way winds through so many lanes that a brief search does not find it.
    let lanes = (0..44).map(|it| 3. * f64::from(it)).map(|y| [[0., y], [8., y + 2.]]);
    let bends = (0..43).map(|it| [7. * f64::from(1 - it % 2), 3. * f64::from(it)]);
    let floor: Vec<_> = lanes.chain(bends.map(|[x, y]| [[x, y], [x + 1., y + 4.]])).collect();
    // The parked robots are so many that the roadmap is searched first.
    let parked = (1..12).map(|it| 3. * f64::from(it)).flat_map(|y| [[3., y], [5., y + 2.]]);
    let starts: Vec<Place> = [[1., 0.1], [3.3, 0.5], [4.1, 1.53]].into_iter().chain(parked).collect();
    let mut config = config(starts.len());
    config.step_aside = false;
    let mut site = site_with(config, &floor, &starts);
    site.send(&[(0, [1., 130.])]);
    site.run_until(30.0, |site| site.position(0).x > 5.0);
    assert!(site.kept_margins(), "{}", site.report.least_gap);
}

#[test]
fn a_robot_makes_way_for_one_that_must_go_on_through_a_gap_that_the_roadmap_lacks() {
    let floor = [[[-4., 0.9], [0., 1.1]], [[0., 0.], [8., 2.]]];
    for mut site in sites(&floor, &[[-3.5, 1.], [-1.5, 1.], [3.3, 0.5], [4.1, 1.53]]) {
        (2..4).for_each(|robot| site.faults.inject(FaultKind::Hold, robot, UNTIL_ENDED));
        site.run(1.0);
        site.send(&[(0, [7., 1.])]);
        site.run_until(50.0, |site| site.is_at(0, [7., 1.]));
        assert!(site.kept_margins(), "{}", site.report.least_gap);
    }
}

#[test]
fn a_long_way_round_is_found_on_a_large_floor() {
    let halls = [[[0., 0.], [60., 30.]], [[0., 32.], [60., 62.]]];
    let doors = [[[0., 30.], [0.2, 32.]], [[59.8, 30.], [60., 32.]]];
    // The parked robots are so many that the roadmap is searched first. The first closes the near door.
    let parked = (0..60).map(|it| [f64::from(it), 61.]);
    let starts: Vec<Place> = [[2., 28.], [0.1, 31.]].into_iter().chain(parked).collect();
    for mut site in sites_with(&[halls, doors].concat(), &starts, |config| config.step_aside = false) {
        site.go(&[(0, [2., 34.])]);
        assert!((115.0..130.0).contains(&site.time_left(0)));
    }
}

#[test]
fn a_crowded_door_does_not_lock_up() {
    let rooms = vec![[[0., 0.], [8., 8.]], [[8., 3.9], [10., 4.1]], [[10., 0.], [18., 8.]]];
    let places = (0..171).filter(|it| it % 19 != 9).map(|it| [f64::from(it % 19), f64::from(it / 19)]);
    let floor = (rooms, places.collect::<Vec<_>>());
    // Half of the errands go through the door, which lets a robot by in about a second, or a base in two or three.
    for (kind, robots, least) in [(KINDS[0], 30, 35), (None, 60, 110)] {
        let (reached, _) = shift(config_of(kind, robots), floor.clone(), 90.0);
        assert!(reached > least, "{reached}");
    }
}
