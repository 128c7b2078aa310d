//! Robots that do not do as they are told: they are slowed, stalled or driven by hand.

use stgcs_fleet::control::Twist;
use stgcs_planner::Point;
use stgcs_planner::fleet::{Reason, State};

use crate::scenes::*;

#[test]
fn a_base_that_its_safety_field_slows_drives_on_without_a_stop() {
    for (limit, from) in [(0.3, 3.0), (0.2, 3.13), (0.5, 3.27), (0.7, 3.4), (0.3, 0.0)] {
        for mut site in bases(HALL, &[[1., 5.], [0.1, 5.]]) {
            site.go(&[(0, [19., 5.]), (1, [17., 5.])]);
            site.run(from);
            site.faults.inject_sized(FaultKind::Slowed, 0, 12.0, limit);
            site.run(1.5);
            for _ in 0..200 {
                site.run(STEP);
                assert!(site.robots[0].speed() > 0.5 * limit, "{limit}: {:?}", site.report.warnings);
            }
            assert!(site.counts()[0] <= 10, "{limit}: {:?}", site.counts());
            site.all_arrive_within(25.0);
        }
    }
}

#[test]
fn a_stalled_robot_says_so_and_others_take_another_aisle() {
    for mut site in bases(RING, &[[3., 0.1], [1., 0.1]]) {
        site.go(&[(0, [11.9, 1.5]), (1, [11.9, 3.])]);
        site.run(3.0);
        site.faults.inject(FaultKind::Stalled, 0, UNTIL_ENDED);
        site.run_until(9.0, |site| site.state(0) == (State::Blocked, Some(Reason::Stalled)));
        site.run_until(45.0, |site| {
            assert_eq!((site.state(0).1, site.robots[0].status.arrival), (Some(Reason::Stalled), None));
            site.state(1).0 == State::Arrived
        });
        site.end(FaultKind::Stalled);
        site.all_arrive_within(15.0);
    }
}

#[test]
fn a_robot_goes_round_an_unreported_thing_that_its_safety_stop_holds_it_before() {
    for (floor, y) in [(RING, 0.1), (HALL, 5.0)] {
        let mut site = site(floor, &[[2., y]]);
        site.go(&[(0, [10., y])]);
        let end = site.now + 70.0;
        while site.state(0).0 != State::Arrived {
            assert!(site.now < end, "{:?} at {}", site.robots[0].status, site.position(0));
            let pose = site.robots[0].body.pose;
            let pallet = pose.to_body(Point::new(6.0, y) - pose.position);
            let is_ahead = (0.0..1.0).contains(&pallet.x) && pallet.y.abs() < 0.5;
            site.robots[0].body.speed_limit = if is_ahead { 0.0 } else { f64::INFINITY };
            site.run(STEP);
        }
        assert_eq!(site.warnings_about("has stalled"), 1);
    }
}

#[test]
fn in_a_busy_fleet_a_stalled_robot_with_no_way_round_tries_straight_on_again() {
    let hall_with_a_dead_end = [[[-60., 0.], [0., 10.]], [[0., 0.], [12., 0.2]]];
    let others = (0..17).map(|it| [-19. + f64::from(it % 9) * 2., 5. + f64::from(it / 9) * 3.]);
    let mut site = site(&hall_with_a_dead_end, &[[1., 0.1]].into_iter().chain(others).collect::<Vec<_>>());
    for goal in [[-19., 3.], [-19., 5.]] {
        site.go(&[(1, goal)]);
        site.run(8.0);
    }
    // While another robot is under way, the search for this one's whole route is too brief to find that there is none.
    site.go(&[(0, [11., 0.1]), (1, [-59., 3.])]);
    site.run(3.0);
    site.faults.inject(FaultKind::Stalled, 0, UNTIL_ENDED);
    site.run_until(9.0, |site| site.state(0) == (State::Blocked, Some(Reason::Stalled)));
    site.end(FaultKind::Stalled);
    site.run_until(14.0, |site| site.robots[0].status.arrival.is_some());
    site.run_until(15.0, |site| site.state(0).0 == State::Arrived);
}

#[test]
fn others_keep_clear_of_a_robot_that_is_driven_by_hand_across_their_routes() {
    for start in 0..8 {
        for mut site in bases(HALL, &[[1., 3., 0.], [6., 0.7, 1.57]]) {
            site.go(&[(0, [11., 3.])]);
            site.run(0.2 * f64::from(start));
            site.faults.inject_sized(FaultKind::DrivenByHand, 1, 10.0, 0.5);
            site.all_arrive_within(16.0);
            assert!(site.report.least_gap > MARGIN, "{start}: {}", site.report.least_gap);
            assert_eq!(site.warnings_about("driven by hand"), 1);
        }
    }
}

#[test]
fn a_robot_that_is_moved_by_hand_goes_back_only_if_its_goal_is_still_wanted() {
    for is_complete in [false, true] {
        for mut site in bases(HALL, &[[1., 5.]]) {
            site.go(&[(0, [3., 5.])]);
            site.all_arrive_within(10.0);
            if is_complete {
                site.fleet.complete("r0").unwrap();
            }
            site.run(2.0);
            site.faults.inject(FaultKind::DrivenByHand, 0, 5.0);
            site.run(4.0);
            assert_eq!(site.state(0).1, (!is_complete).then_some(Reason::DrivenByHand));
            site.run(15.0);
            assert_eq!(site.state(0).0, if is_complete { State::Idle } else { State::Arrived });
            assert_eq!(site.position(0).x > 4.5, is_complete);
        }
    }
}

#[test]
fn a_stall_is_noticed_though_the_robot_has_to_wait_between_its_tries() {
    for mut site in bases(HALL, &[[1., 5., 0.]]) {
        site.faults.inject(FaultKind::Stalled, 0, UNTIL_ENDED);
        site.go(&[(0, [19., 5.])]);
        for _ in 0..2 {
            site.run(2.0);
            site.faults.inject(FaultKind::Pause, 0, 3.5);
            site.run(3.5);
        }
        site.run_until(2.0, |site| site.state(0) == (State::Blocked, Some(Reason::Stalled)));
    }
}

#[test]
fn a_robot_that_is_driven_by_hand_roughly_towards_its_goal_is_noticed() {
    let mut site = site(HALL, &[[1., 5., 0.]]);
    site.go(&[(0, [9., 9.])]);
    site.faults.inject_sized(FaultKind::DrivenByHand, 0, 12.0, 0.4);
    site.run_until(7.0, |site| site.state(0).1 == Some(Reason::DrivenByHand));
    site.all_arrive_within(30.0);
}

#[test]
fn a_base_that_is_slowed_stops_for_a_person_as_soon_as_its_true_speed_allows() {
    for steps in (0..80).step_by(2) {
        let mut config = config_of(Some(stgcs_planner::BaseKind::Holonomic), 1);
        config.robots[0].base.iter_mut().for_each(|base| base.max_acceleration = 2.5);
        let mut site = site_with(config, &[[[0., 0.], [30., 0.2]]], &[[1., 0.1, 0.]]);
        site.go(&[(0, [19., 0.1])]);
        site.faults.inject_sized(FaultKind::Slowed, 0, UNTIL_ENDED, 0.45);
        site.run(2.0 + f64::from(steps) * STEP);
        // It needs 7 cm to react, 4 cm to brake, and a little for the steps of its stop.
        let person = site.position(0) + Point::new(TOUCHING + 0.17, 0.0);
        let nearest = site.run_with_walker(1.0, person, [0., 0.], 0.0);
        assert!(nearest >= TOUCHING, "{steps}: {:.3} m", TOUCHING - nearest);
    }
}

#[test]
fn a_stall_is_noticed_in_a_robot_that_has_only_to_turn() {
    for mut site in bases(HALL, &[[1., 5., 0.]]) {
        site.faults.inject(FaultKind::Stalled, 0, UNTIL_ENDED);
        let goal = stgcs_planner::fleet::Goal::new([1., 5.].into()).facing(Some(2.5));
        site.fleet.set_goals(&[("r0", goal)]).unwrap();
        site.run_until(12.0, |site| site.state(0) == (State::Blocked, Some(Reason::Stalled)));
        site.end(FaultKind::Stalled);
        site.all_arrive_within(15.0);
    }
}

#[test]
fn a_slowed_base_that_is_stopped_as_it_sets_off_does_not_drive_on_to_catch_up() {
    for steps in 0..6 {
        let mut config = config_of(Some(stgcs_planner::BaseKind::Holonomic), 1);
        config.robots[0].base.iter_mut().for_each(|base| base.max_acceleration = 2.5);
        let mut site = site_with(config, &[[[0., 0.], [30., 0.2]]], &[[1., 0.1, 0.]]);
        site.go(&[(0, [19., 0.1])]);
        site.faults.inject_sized(FaultKind::Slowed, 0, UNTIL_ENDED, 0.4);
        site.run_until(2.0, |site| site.robots[0].speed() > 0.3);
        site.run(f64::from(steps) * STEP);
        let person = site.position(0) + Point::new(TOUCHING + 0.2, 0.0);
        let nearest = site.run_with_walker(1.5, person, [0., 0.], 0.0);
        assert!(nearest >= TOUCHING, "{steps}: {:.3} m", TOUCHING - nearest);
    }
}

#[test]
fn a_base_that_is_held_up_in_its_last_turn_only_finishes_that_turn() {
    let mut site = site(HALL, &[[1., 5., 0.]]);
    let goal = stgcs_planner::fleet::Goal::new([3., 5.].into()).facing(Some(3.0));
    site.fleet.set_goals(&[("r0", goal)]).unwrap();
    site.run_until(9.0, |site| site.robots[0].body.pose.heading.abs() > 1.5);
    site.faults.inject(FaultKind::HoldUp, 0, 1.5);
    site.robots[0].body.pose.position.x += 0.015;
    site.run(1.5);
    assert_eq!(site.warnings_about("off its trajectory"), 1);
    let places = site.trajectory(0).since(site.now);
    assert!(places.waypoints().iter().all(|it| (it.position - goal.position).norm() < 1e-3), "{places:?}");
    site.all_arrive_within(5.0);
}

#[test]
fn a_robot_that_stands_just_short_of_its_goal_says_why() {
    for mut site in bases(HALL, &[[1., 5., 0.]]) {
        site.faults.inject(FaultKind::HoldUp, 0, 3.5);
        site.go(&[(0, [1.15, 5.])]);
        site.run(2.2);
        for _ in 0..20 {
            assert!(site.message(0).contains("waits for its base"), "{:?}", site.robots[0].status);
            site.run(STEP);
        }
        site.all_arrive_within(10.0);
    }
}

#[test]
fn others_keep_off_the_course_of_a_robot_that_falls_silent_before_it_is_found_to_be_driven_by_hand() {
    for heard_for in [2.0, 2.5, 3.0] {
        let mut site = site(HALL, &[[1., 5., 0.], [3.7, 2., 1.57]]);
        site.go(&[(0, [9., 9.])]);
        site.faults.inject_sized(FaultKind::DrivenByHand, 0, 7.0, 0.4);
        site.run(heard_for);
        site.faults.inject(FaultKind::LinkCut, 0, UNTIL_ENDED);
        site.run(8.0 - heard_for);
        site.go(&[(1, [3.7, 8.])]);
        site.run_until(20.0, |site| site.state(1).0 == State::Arrived);
        assert!(site.report.least_gap > MARGIN, "{heard_for}: {}", site.report.least_gap);
    }
}

#[test]
fn others_keep_off_the_course_of_a_robot_that_falls_silent_while_its_operator_pauses() {
    for pause in [1.0, 3.5] {
        let mut site = site(HALL, &[[1., 5., 0.], [4., 2., 1.57]]);
        site.faults.inject_sized(FaultKind::DrivenByHand, 0, 8.0 + pause, 0.4);
        site.run(4.0);
        site.faults.inject(FaultKind::HoldUp, 0, pause + 0.5);
        site.run(pause);
        site.faults.inject(FaultKind::LinkCut, 0, UNTIL_ENDED);
        site.run(5.0);
        assert!(site.position(0).x > 3.5, "{pause}: {:?}", site.position(0));
        site.go(&[(1, [4., 8.])]);
        site.run_until(30.0, |site| site.state(1).0 == State::Arrived);
        assert!(site.report.least_gap > MARGIN, "{pause}: {}", site.report.least_gap);
    }
}

#[test]
fn a_robot_whose_operator_leaves_during_a_safety_stop_does_not_move_on_after_that() {
    let mut site = site(HALL, &[[1., 5., 0.]]);
    site.faults.inject_sized(FaultKind::DrivenByHand, 0, 4.0, 0.2);
    site.run(3.5);
    site.faults.inject(FaultKind::HoldUp, 0, 0.55);
    site.run(0.5);
    let left = site.position(0);
    site.run(2.0);
    assert!((site.position(0) - left).norm() < 0.02, "{:?}", site.position(0) - left);
}

#[test]
fn a_robot_that_is_slowly_steered_off_its_route_by_hand_is_soon_known_to_be() {
    for (speed, turn) in [(0.3, 0.2), (0.44, -0.25), (0.5, 0.1), (0.5, 0.3)] {
        let mut site = site(HALL, &[[1., 5., 0.]]);
        site.go(&[(0, [19., 5.])]);
        site.run(3.0);
        site.robots[0].body.joystick = Some(Twist { linear: Point::new(speed, 0.0), turn });
        site.faults.inject(FaultKind::DrivenByHand, 0, 12.0);
        site.run_until(8.0, |site| site.warnings_about("is off its trajectory") > 0);
        site.run_until(1.5, |site| site.state(0).1 == Some(Reason::DrivenByHand));
    }
}

#[test]
fn nobody_drives_into_a_robot_that_is_taken_by_hand_just_as_it_falls_silent() {
    for (heading, speed) in [(0.0, 0.5), (3.1, -0.4), (0.4, 0.3), (-0.5, 0.45)] {
        let mut site = site(HALL, &[[3., 5., heading], [5., 0.5, 1.57]]);
        site.run(1.0);
        site.faults.inject(FaultKind::LinkCut, 0, 8.0);
        site.faults.inject_sized(FaultKind::DrivenByHand, 0, 2.0 / f64::abs(speed), speed);
        site.run(2.0);
        site.go(&[(1, [5., 9.])]);
        site.run(5.5);
        assert!(site.position(0).x > 4.3, "{heading}: {:?}", site.position(0));
        assert_eq!(site.message(1), "r1 waits for r0, which is silent and may have been moved");
        site.run_until(20.0, |site| site.state(1).0 == State::Arrived);
        assert!(site.report.least_gap > MARGIN, "{heading}: {}", site.report.least_gap);
    }
}

#[test]
fn a_robot_that_stays_silent_holds_up_only_those_near_it_and_only_for_ten_seconds() {
    let mut site = site(HALL, &[[3., 5., 0.], [5., 0.5, 1.57], [12., 0.5, 1.57]]);
    site.run(1.0);
    site.faults.inject(FaultKind::LinkCut, 0, UNTIL_ENDED);
    site.go(&[(1, [5., 9.]), (2, [12., 8.])]);
    site.run(9.9);
    assert_eq!([1, 2].map(|robot| site.state(robot).0), [State::Moving, State::Arrived]);
    site.run_until(9.0, |site| site.state(1).0 == State::Arrived);
}

#[test]
fn a_robot_that_is_being_driven_off_its_first_place_gets_no_plan_that_has_it_standing() {
    for steps in 4..14 {
        let mut site = site(HALL, &[[1., 5.]]);
        site.faults.inject_sized(FaultKind::DrivenByHand, 0, 2.0, 0.5);
        site.run(STEP * f64::from(steps));
        site.send(&[(0, [6., 5.])]);
        site.all_arrive_within(20.0);
    }
}

#[test]
fn others_keep_off_the_course_of_a_robot_that_falls_silent_as_it_is_driven_off_its_place() {
    let mut site = site(HALL, &[[1., 5., 0.], [2.7, 2., 1.57]]);
    site.go(&[(0, [1., 5.])]);
    site.run(2.0);
    site.faults.inject_sized(FaultKind::DrivenByHand, 0, 5.0, 0.35);
    site.run_until(1.0, |site| site.robots[0].speed() > 0.33);
    site.faults.inject(FaultKind::LinkCut, 0, UNTIL_ENDED);
    site.run(6.0);
    site.go(&[(1, [2.7, 8.])]);
    site.run_until(20.0, |site| site.state(1).0 == State::Arrived);
    assert!(site.report.least_gap > MARGIN, "{}", site.report.least_gap);
}
