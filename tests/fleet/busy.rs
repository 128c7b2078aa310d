//! Large fleets on endless goals. The site checks at every step that the trajectories are safe together.

use std::time::Duration;

use stgcs_planner::Point;
use stgcs_planner::fleet::{Config, State};

use crate::scenes::*;
use crate::site::Site;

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

/// The goals that are reached in so many seconds, and the longest that a robot was on its way.
fn shift(
    mut config: Config,
    (floor, mut places): (Vec<[Place; 2]>, Vec<Place>),
    seconds: f64,
) -> (usize, f64) {
    // With this limit only the counts of steps end a job, so the test does not depend on the machine.
    config.planning.time_limit = Duration::from_millis(1500);
    let (count, mut random) = (config.robots.len(), fastrand::Rng::with_seed(3));
    random.shuffle(&mut places);
    let mut site: Site = site_with(config, &floor, &places[..count]);
    let (mut errands, mut reached, mut longest) = (vec![(0, site.now); count], 0, 0.0_f64);
    let end = site.now + seconds;
    while site.now < end {
        for (robot, (id, given)) in errands.iter_mut().enumerate() {
            let status = &site.bases[robot].status;
            longest = longest.max(site.now - *given);
            if *id == 0 || (status.state, status.goal_id) == (State::Arrived, *id) {
                reached += usize::from(*id > 0);
                let goal = Point::from(places[random.usize(..places.len())]);
                (*id, *given) = (site.send(&[(robot, goal)]), site.now);
            }
        }
        site.step();
    }
    assert!(site.least_gap > 0.099);
    (reached, longest)
}

#[test]
fn more_robots_reach_more_goals_and_none_starves() {
    let [few, many] = [12, 48].map(|robots| shift(config(robots), racks(2, 20.0), 80.0));
    assert!(many.0 > 2 * few.0 && many.1 < 70.0, "{few:?} {many:?}");
}

#[test]
fn what_two_threads_plan_is_safe_together() {
    let mut config = config(200);
    config.planning.threads = 2;
    let (reached, _) = shift(config, racks(7, 40.0), 15.0);
    assert!(reached > 10, "{reached}");
}

#[test]
fn a_long_way_round_is_found_on_a_large_floor() {
    let halls = [[[0., 0.], [60., 30.]], [[0., 32.], [60., 62.]]];
    let doors = [[[0., 30.], [0.2, 32.]], [[59.8, 30.], [60., 32.]]];
    // The parked robots are so many that the roadmap is searched first. The first closes the near door.
    let parked = (0..60).map(|it| [f64::from(it), 61.]);
    let starts: Vec<Place> = [[2., 28.], [0.1, 31.]].into_iter().chain(parked).collect();
    let mut config = config(starts.len());
    (config.step_aside, config.planning.time_limit) = (false, Duration::from_secs(5));
    let mut site = site_with(config, &[halls, doors].concat(), &starts);
    site.go(&[(0, [2., 34.])]);
    assert!((115.0..125.0).contains(&site.bases[0].status.time_left(site.now).unwrap()));
}

#[test]
fn a_crowded_door_does_not_lock_up() {
    let rooms = vec![[[0., 0.], [8., 8.]], [[8., 3.9], [10., 4.1]], [[10., 0.], [18., 8.]]];
    let places = (0..171).filter(|it| it % 19 != 9).map(|it| [f64::from(it % 19), f64::from(it / 19)]);
    let (reached, _) = shift(config(60), (rooms, places.collect()), 90.0);
    // Half of the errands go through the door, which lets one robot by in about a second.
    assert!(reached > 110, "{reached}");
}
