//! Pausing the fleet, and robots that join and leave it.

use stgcs_planner::Point;
use stgcs_planner::fleet::{Reason, State};

use crate::scenes::*;
use crate::site::Base;
use crate::yard::{KINDS, Yard};

#[test]
fn a_pause_stops_every_robot_at_once_and_keeps_the_goals() {
    let mut site = site(HALL, &[[1., 5.], [15., 5.], [1., 1.]]);
    site.go(&[(0, [15., 5.]), (1, [1., 5.])]);
    site.run(3.0);
    site.fleet.pause(true);
    site.run(0.1);
    let places = |site: &crate::site::Site| site.bases.iter().map(|base| base.position).collect::<Vec<_>>();
    let stood = places(&site);
    site.go(&[(2, [9., 1.])]);
    site.run(5.0);
    assert!(stood.iter().zip(places(&site)).all(|(then, now)| (then - now).norm() < 1e-6));
    assert!((0..3).all(|robot| site.state(robot) == (State::Blocked, Some(Reason::Paused))));
    site.fleet.pause(false);
    site.all_arrive_within(15.0);
    assert_eq!(site.counts(), [3, 3, 1]);
}

#[test]
fn a_plan_that_comes_back_during_a_pause_moves_nothing() {
    let mut site = site(HALL, &[[1., 5.]]);
    site.send(&[(0, Point::new(9.0, 5.0))]);
    site.step();
    site.fleet.pause(true);
    site.run(2.0);
    assert_eq!(site.counts(), [0]);
}

#[test]
fn bases_that_are_paused_at_any_moment_stop_apart_and_go_on() {
    for kind in KINDS {
        for when in 0..8 {
            let mut yard =
                Yard::new(kind, HALL, &[[1., 5., 2.], [11., 5., 0.], [6., 0., -1.], [6., 10., 3.]]);
            yard.go(&[(0, [11., 5.]), (1, [1., 5.]), (2, [6., 10.]), (3, [6., 0.])]);
            yard.run(1.5 + 1.1 * f64::from(when));
            yard.fleet.pause(true);
            yard.run(2.5);
            assert!(yard.robots.iter().all(|robot| robot.motion() == Default::default()), "{kind} {when}");
            yard.fleet.pause(false);
            yard.all_arrive_within(25.0);
            assert!(yard.warnings.is_empty(), "{:?}", yard.warnings);
        }
    }
}

#[test]
fn a_robot_that_is_taken_out_of_the_fleet_frees_its_aisle() {
    let mut site = site(AISLE, &[[1., 0.1], [5., 0.1]]);
    site.run(3.0);
    site.bases[1].reports = false;
    site.run(2.0);
    site.go(&[(0, [11., 0.1])]);
    assert_eq!(site.state(0), (State::Blocked, Some(Reason::NoPath)));
    site.fleet.configure(config(1)).unwrap();
    site.bases.pop();
    site.all_arrive_within(12.0);
    assert!(site.fleet.robot("r1").is_none());
}

#[test]
fn a_robot_that_joins_is_avoided_and_can_be_sent_off() {
    let mut site = site(HALL, &[[1., 5.], [1., 1.]]);
    site.go(&[(0, [19., 5.]), (1, [19., 1.])]);
    site.run(3.0);
    site.fleet.configure(config(3)).unwrap();
    site.bases.push(Base::at(Point::new(6.0, 5.0)));
    site.run(6.0);
    site.go(&[(2, [6., 9.])]);
    site.all_arrive_within(15.0);
    assert_eq!(site.counts()[1], 1);
}

#[test]
fn robots_keep_their_trajectories_when_the_list_changes_under_a_job() {
    let mut site = site(HALL, &[[1., 1.], [1., 5.], [1., 9.]]);
    site.go(&[(2, [19., 9.])]);
    site.send(&[(1, Point::new(19.0, 5.0))]);
    site.step();
    let mut config = config(3);
    config.robots.remove(0);
    site.fleet.configure(config).unwrap();
    site.bases.remove(0);
    site.all_arrive_within(20.0);
    assert_eq!(site.counts(), [1, 1]);
}
