//! Pausing the fleet, and robots that join and leave it.

use stgcs_fleet::control::Pose;
use stgcs_fleet::simulation::{Drive, SimulatedRobot};
use stgcs_planner::Point;
use stgcs_planner::fleet::{Reason, State};

use crate::scenes::*;

#[test]
fn a_pause_stops_every_robot_at_once_and_keeps_the_goals() {
    for mut site in sites(HALL, &[[1., 5.], [15., 5.], [1., 1.]]) {
        site.go(&[(0, [15., 5.]), (1, [1., 5.])]);
        site.run(3.0);
        site.faults.inject(FaultKind::Pause, 0, UNTIL_ENDED);
        // A robot with no base stops dead.
        site.run(if site.robots[0].config.base.is_some() { 2.0 } else { 0.1 });
        let stood = [0, 1, 2].map(|robot| site.position(robot).into());
        site.go(&[(2, [9., 1.])]);
        site.run(5.0);
        assert!((0..3).all(|robot| site.is_at(robot, stood[robot])));
        assert!((0..3).all(|robot| site.state(robot) == (State::Blocked, Some(Reason::Paused))));
        site.end(FaultKind::Pause);
        site.all_arrive_within(20.0);
        assert_eq!(site.counts(), [3, 3, 1]);
    }
}

#[test]
fn a_plan_that_comes_back_during_a_pause_moves_nothing() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        site.send(&[(0, [9.0, 5.0])]);
        site.run(STEP);
        site.faults.inject(FaultKind::Pause, 0, UNTIL_ENDED);
        site.run(2.0);
        assert_eq!(site.counts(), [0]);
    }
}

#[test]
fn bases_that_are_paused_at_any_moment_stop_apart_and_go_on() {
    for when in 0..8 {
        for mut site in bases(HALL, &[[1., 5., 2.], [11., 5., 0.], [6., 0., -1.], [6., 10., 3.]]) {
            site.go(&[(0, [11., 5.]), (1, [1., 5.]), (2, [6., 10.]), (3, [6., 0.])]);
            site.run(1.5 + 1.1 * f64::from(when));
            site.faults.inject(FaultKind::Pause, 0, UNTIL_ENDED);
            site.run(2.5);
            assert!(site.all_stand(), "{when}");
            site.end(FaultKind::Pause);
            site.all_arrive_within(35.0);
            assert!(site.report.warnings.is_empty(), "{:?}", site.report.warnings);
        }
    }
}

#[test]
fn a_robot_that_is_taken_out_of_the_fleet_frees_its_aisle() {
    for mut site in sites(AISLE, &[[1., 0.1], [5., 0.1]]) {
        site.run(3.0);
        site.faults.inject(FaultKind::UplinkCut, 1, UNTIL_ENDED);
        site.run(2.0);
        site.go(&[(0, [11., 0.1])]);
        assert_eq!(site.state(0), (State::Blocked, Some(Reason::NoPath)));
        configure(&mut site, |config| config.robots.truncate(1));
        site.robots.pop();
        site.all_arrive_within(20.0);
        assert!(site.fleet.robot("r1").is_none());
    }
}

#[test]
fn a_robot_that_joins_is_avoided_and_can_be_sent_off() {
    for mut site in sites(HALL, &[[1., 5.], [1., 1.]]) {
        site.go(&[(0, [19., 5.]), (1, [19., 1.])]);
        site.run(3.0);
        let config = config_of(site.robots[0].config.base.map(|it| it.kind), 3);
        let pose = Pose { position: Point::new(6.0, 5.0), heading: 0.0 };
        let drive = Drive::suiting(&config, 2, IMPERFECTIONS);
        site.robots.push(SimulatedRobot::new(&config, 2, pose, drive, site.now, 0).unwrap());
        site.fleet.configure(config).unwrap();
        site.run(6.0);
        site.go(&[(2, [6., 9.])]);
        site.all_arrive_within(20.0);
        assert_eq!(site.counts()[1], 1);
    }
}

#[test]
fn robots_keep_their_trajectories_when_the_list_changes_under_a_job() {
    for mut site in sites(HALL, &[[1., 1.], [1., 5.], [1., 9.]]) {
        site.go(&[(2, [19., 9.])]);
        site.send(&[(1, [19.0, 5.0])]);
        site.run(STEP);
        configure(&mut site, |config| drop(config.robots.remove(0)));
        site.robots.remove(0);
        site.all_arrive_within(30.0);
        assert_eq!(site.counts(), [1, 1]);
    }
}
