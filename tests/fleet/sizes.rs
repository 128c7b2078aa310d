//! Robots of several sizes, each with its own free space.

use stgcs_planner::fleet::{Reason, State};

use crate::scenes::*;

const ROOMS: [[Place; 2]; 2] = [[[0., 0.], [4., 6.]], [[6., 0.], [10., 6.]]];
const DOOR: [Place; 2] = [[4., 0.9], [6., 1.1]];

/// r0 is small and r1 large. Only r0 fits through the door.
fn two_sizes() -> impl Iterator<Item = Simulation> {
    sites_with(&ROOMS, &[[1., 1.], [1., 5.]], |config| config.robots[1].radius = 0.55).map(|mut site| {
        let sizes = vec![(regions(&ROOMS), 0.65), (regions(&[ROOMS[0], ROOMS[1], DOOR]), 0.3)];
        site.fleet.set_regions_by_size(sizes).unwrap();
        site
    })
}

#[test]
fn a_small_robot_passes_a_door_that_a_large_one_cannot() {
    for mut site in two_sizes() {
        site.go(&[(0, [9., 4.]), (1, [9., 1.])]);
        site.run_until(15.0, |site| site.state(0).0 == State::Arrived);
        assert!(site.is_at(0, [9., 4.]) && site.is_at(1, [1., 5.]));
        assert_eq!(site.state(1), (State::Blocked, Some(Reason::NoPath)));
    }
}

#[test]
fn a_small_robot_stops_when_its_door_closes() {
    for mut site in two_sizes() {
        site.go(&[(0, [9., 1.])]);
        site.run(1.0);
        site.fleet.set_regions_by_size(vec![(regions(&ROOMS), 0.65), (regions(&ROOMS), 0.3)]).unwrap();
        site.run(8.0);
        assert!(site.position(0).x <= 4.0);
        assert_eq!(site.state(0), (State::Blocked, Some(Reason::NoPath)));
    }
}

#[test]
fn every_robot_stops_when_the_whole_floor_is_closed() {
    for mut site in two_sizes() {
        site.go(&[(0, [9., 1.]), (1, [3.9, 5.])]);
        site.run(1.0);
        site.fleet.set_regions_by_size(vec![(Vec::new(), 0.65), (Vec::new(), 0.3)]).unwrap();
        site.run(8.0);
        assert!((0..2).all(|it| site.position(it).x < 2.5 && site.state(it).0 == State::Blocked));
    }
}

#[test]
fn a_large_robot_that_fits_nowhere_does_not_stop_a_small_one() {
    for mut site in two_sizes() {
        site.fleet.set_regions_by_size(vec![(Vec::new(), 0.65), (regions(&ROOMS), 0.3)]).unwrap();
        site.go(&[(0, [3., 1.]), (1, [3., 5.])]);
        site.run_until(8.0, |site| site.state(0).0 == State::Arrived);
        assert_eq!(site.state(1).0, State::Blocked);
        assert!(site.fleet.set_regions_by_size(vec![(regions(&ROOMS), 0.3)]).is_err());
    }
}
