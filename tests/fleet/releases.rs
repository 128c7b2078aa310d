//! Robots whose next piece of route is withheld: those that are held, that fall silent, or whose clocks are wrong.

use stgcs_planner::fleet::{Reason, State};

use crate::scenes::*;

#[test]
fn a_robot_that_is_switched_off_keeps_only_a_few_metres_reserved() {
    for fault in [FaultKind::SwitchedOff, FaultKind::UplinkCut] {
        for mut site in bases(HALL, &[[1., 5.], [9., 1.]]) {
            site.go(&[(0, [19., 5.])]);
            site.run(3.0);
            site.faults.inject(fault, 0, UNTIL_ENDED);
            site.run(4.0);
            assert_eq!(site.state(0), (State::Blocked, Some(Reason::NoPose)));
            assert!(site.all_stand() && site.position(0).x < 6.0, "{}", site.position(0));
            site.go(&[(1, [9., 5.])]);
            site.run_until(10.0, |site| site.state(1).0 == State::Arrived);
        }
    }
}

#[test]
fn a_held_robot_stays_in_anothers_way_and_is_named_until_it_is_let_go() {
    for mut site in sites(AISLE_WITH_BAY, &[[5., 0.1], [1., 0.1]]) {
        site.faults.inject(FaultKind::Hold, 0, UNTIL_ENDED);
        site.run(0.5);
        site.go(&[(1, [11., 0.1])]);
        site.run(10.0);
        assert!(site.is_at(0, [5., 0.1]) && site.fleet.robot("r0").unwrap().is_held);
        assert_eq!(site.state(1), (State::Blocked, Some(Reason::Held)));
        assert!(site.message(1).contains("r0 is held"), "{}", site.message(1));
        site.end(FaultKind::Hold);
        site.all_arrive_within(30.0);
    }
}

#[test]
fn a_robot_that_is_held_on_its_way_keeps_its_goal_and_does_not_dodge() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        site.go(&[(0, [19., 5.])]);
        site.run(3.0);
        site.faults.inject(FaultKind::Hold, 0, UNTIL_ENDED);
        site.run_until(3.0, |site| site.fleet.robot("r0").unwrap().is_at_rest);
        site.run(1.0);
        assert_eq!(site.state(0), (State::Blocked, Some(Reason::Held)));
        let stood = site.position(0);
        site.run_with_walker(6.0, [stood.x, 2.0], [0., 1.], 0.0);
        assert!(site.is_at(0, stood.into()));
        site.end(FaultKind::Hold);
        site.all_arrive_within(25.0);
    }
}

#[test]
fn a_base_whose_clock_is_out_of_step_is_stopped_and_the_clock_is_named() {
    for skew in [-0.2, 0.3, 0.6, -3.0, 3.0] {
        for mut site in bases(HALL, &[[1., 5.]]) {
            site.faults.inject_sized(FaultKind::ClockSkew, 0, UNTIL_ENDED, skew);
            site.run(1.5);
            site.go(&[(0, [9., 5.])]);
            site.run(3.0);
            assert_eq!(site.state(0), (State::Blocked, Some(Reason::NoPose)), "{skew}");
            assert!(site.is_at(0, [1., 5.]) && site.message(0).contains("clock"), "{}", site.message(0));
            assert_eq!(site.warnings_about("the clock of r0"), 1, "{:?}", site.report.warnings);
            site.end(FaultKind::ClockSkew);
            site.all_arrive_within(20.0);
        }
    }
}

#[test]
fn a_robot_at_rest_lets_a_walker_go_by_before_it_sets_off() {
    for start in 0..12 {
        for mut site in bases(HALL, &[[5., 5.]]) {
            site.send(&[(0, [9., 5.])]);
            let (began, y) = (site.now, 4.0 + 0.1 * f64::from(start));
            site.run_tracking(3.0, |site| {
                let place = [5.7, y + site.now - began];
                let gap = (site.position(0) - stgcs_planner::Point::from(place)).norm() - TOUCHING;
                assert!(site.robots[0].speed() < 0.1 || gap > 0.3, "{gap}");
                vec![walker(site.now, place, [0., 1.])]
            });
            site.all_arrive_within(15.0);
        }
    }
}

#[test]
fn a_start_into_a_walker_is_withheld_before_a_follower_would_make_it_unheard() {
    let mut site = site(HALL, &[[5., 5., 0.]]);
    site.go(&[(0, [1., 5.])]);
    let place = site.trajectory(0).position(site.now);
    site.run_until(5.0, |site| site.trajectory(0).position(site.now + 0.7) != place);
    site.fleet.set_obstacles(site.now, site.now, vec![walker(site.now, [5., 6.], [0., -1.25])]).unwrap();
    // No replan comes back, as if the planner died now.
    drop(site.fleet.poll(site.now));
    assert_eq!(site.fleet.robot("r0").unwrap().trajectory.unwrap().last().position, place);
}
