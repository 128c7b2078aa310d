//! Robots that do not do as they were told, or are not where they should be.

use stgcs_planner::fleet::{Reason, State};

use crate::scenes::*;

#[test]
fn a_hold_up_leaves_a_robot_that_passes_much_later_alone() {
    for mut site in sites(HALL, &[[15., 1.], [1., 3.]]) {
        site.go(&[(0, [15., 9.]), (1, [19., 3.])]);
        site.run_until(5.0, |site| site.position(0).y >= 3.0);
        site.faults.inject(FaultKind::HoldUp, 0, 3.0);
        site.all_arrive_within(30.0);
        assert_eq!(site.counts()[1], 1);
    }
}

#[test]
fn a_robot_that_is_pushed_off_its_line_is_replanned_from_where_it_is() {
    for mut site in sites(HALL, &[[1., 5.], [15., 6.]]) {
        site.go(&[(0, [19., 5.]), (1, [1., 6.])]);
        site.run(6.5);
        site.robots[0].body.pose.position.y += 1.0;
        site.run(0.3);
        assert!((site.trajectory(0).position(site.now) - site.position(0)).norm() < 0.06);
        site.all_arrive_within(30.0);
    }
}

#[test]
fn a_robot_pushed_from_its_goal_returns_and_an_idle_one_stays() {
    for mut site in sites(HALL, &[[1., 5.], [1., 1.]]) {
        site.go(&[(0, [3., 5.])]);
        site.all_arrive_within(10.0);
        site.robots.iter_mut().for_each(|robot| robot.body.pose.position.x += 1.0);
        site.run(0.3);
        assert_eq!(site.state(0).0, State::Moving);
        site.all_arrive_within(10.0);
        assert!(site.is_at(1, [2., 1.]));
    }
}

#[test]
fn an_error_within_the_margin_changes_nothing() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        site.go(&[(0, [9., 5.])]);
        for _ in 0..100 {
            site.robots[0].body.pose.position.y = 5.0 + 0.8 * MARGIN;
            site.run(STEP);
        }
        assert_eq!((site.counts(), site.report.warnings.len()), (vec![1], 0));
    }
}

#[test]
fn a_silent_robot_is_held_to_its_trajectory_and_avoided() {
    for mut site in sites(HALL, &[[1., 5.], [10., 1.]]) {
        site.robots[0].promises = false;
        site.go(&[(0, [19., 5.])]);
        site.run(3.0);
        site.faults.inject(FaultKind::LinkCut, 0, UNTIL_ENDED);
        site.run(2.5);
        assert_eq!(site.fleet.diagnostics(site.now).stale_odometry, ["r0"]);
        assert_eq!((site.warnings_about("r0 is silent"), site.state(0).1), (1, Some(Reason::NoPose)));
        // At first nobody drives near it, in case it has been taken by hand.
        site.run(8.0);
        site.go(&[(0, [1., 1.]), (1, [10., 9.])]);
        assert_eq!(site.state(0), (State::Blocked, Some(Reason::NoPose)));
        // It may have stopped anywhere since it was last heard, so the other goes round all of that.
        let (rest_of_route, detour) = (4.0..19.0, site.trajectory(1).clone());
        for time in (0..600).map(|step| site.now + 0.05 * f64::from(step)) {
            let place = detour.position(time);
            assert!(!rest_of_route.contains(&place.x) || (place.y - 5.0).abs() > 0.59, "{place}");
        }
        site.run(30.0);
        assert_eq!((site.counts(), site.state(1).0), (vec![1, 1], State::Arrived));
        site.end(FaultKind::LinkCut);
        site.all_arrive_within(35.0);
    }
}

#[test]
fn a_robot_that_is_pushed_into_a_silent_robots_way_gets_out_of_it() {
    for mut site in sites(HALL, &[[1., 5.], [12., 8.]]) {
        site.robots[0].promises = false;
        site.go(&[(0, [19., 5.])]);
        site.run(3.0);
        site.faults.inject(FaultKind::UplinkCut, 0, UNTIL_ENDED);
        site.run(2.0);
        // It is stopped where it was pushed to, which is on the other's route.
        site.report.waived.push(Breach::Conflict);
        site.robots[1].body.pose.position.y = 5.0;
        site.run(18.0);
        assert!((site.position(1).y - 5.0).abs() > 0.59);
        // A silent base is told to stop, in case it is listening. Any other robot keeps its trajectory.
        assert!(site.robots[0].config.base.is_some() || (site.is_at(0, [19., 5.]) && site.counts()[0] == 1));
        site.end(FaultKind::UplinkCut);
        site.all_arrive_within(15.0);
        assert!(site.kept_margins());
    }
}

#[test]
fn all_arrive_when_the_link_is_cut_and_restored() {
    for mut site in sites(HALL, &[[1., 5.], [15., 5.], [8., 0.]]) {
        site.go(&[(0, [15., 5.]), (1, [1., 5.]), (2, [8., 10.])]);
        site.run(3.0);
        site.faults.inject(FaultKind::NetworkCut, 0, UNTIL_ENDED);
        site.go(&[(2, [1., 1.])]);
        site.run(15.0);
        assert_ne!(site.state(0).0, State::Arrived, "nothing has confirmed it");
        site.end(FaultKind::NetworkCut);
        site.all_arrive_within(30.0);
    }
}

#[test]
fn only_a_robot_with_no_base_can_be_sent_off_after_it_has_just_said_where_it_starts() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        site.faults.inject(FaultKind::UplinkCut, 0, UNTIL_ENDED);
        site.run(5.0);
        site.go(&[(0, [9., 5.])]);
        match site.robots[0].config.base {
            Some(_) => assert_eq!(site.state(0), (State::Blocked, Some(Reason::NoPose))),
            None => site.all_arrive_within(10.0),
        }
    }
}

#[test]
fn a_restarted_fleet_takes_up_moving_robots_from_their_odometry() {
    for mut site in sites(HALL, &[[1., 5.], [15., 5.]]) {
        site.go(&[(0, [15., 5.]), (1, [1., 5.])]);
        site.run(5.0);
        site.faults.inject(FaultKind::PlannerRestart, 0, STEP);
        site.run(3.0);
        assert!(
            site.all_stand() && (0..2).all(|it| site.is_at(it, site.trajectory(it).last().position.into()))
        );
        site.go(&[(0, [15., 5.]), (1, [1., 5.])]);
        site.all_arrive_within(20.0);
    }
}

#[test]
fn robots_that_overlap_move_apart_and_freeze_nobody() {
    for gap in [0.0, 0.3, 0.55] {
        for goals in [&[(2, [9., 1.])][..], &[(0, [9., 5.]), (1, [1., 5.]), (2, [9., 1.])]] {
            for mut site in sites(HALL, &[[5., 5.], [5. + gap, 5.], [1., 1.]]) {
                site.go(goals);
                site.run(20.0);
                assert!(goals.iter().all(|&(robot, goal)| site.is_at(robot, goal)), "{gap} {goals:?}");
                assert!((site.position(0) - site.position(1)).norm() >= 2.0 * RADIUS);
                assert!(site.report.least_gap >= gap - 2.0 * (RADIUS + site.tracking_error()));
            }
        }
    }
}

#[test]
fn a_robot_too_near_a_wall_gets_out_unless_it_is_in_it() {
    for mut site in sites(HALL, &[[5., -0.02], [9., -0.5]]) {
        site.go(&[(0, [1., 5.]), (1, [9., 5.])]);
        let mut outside =
            site.trajectory(0).waypoints().iter().map(|it| it.position).filter(|it| it.y < 1e-6);
        assert!(outside.all(|it| (it.x - 5.0).abs() < 1e-6), "it moves straight out");
        assert_eq!(site.state(1), (State::Blocked, Some(Reason::StartOccupied)));
        site.run(14.0);
        assert!(site.is_at(0, [1., 5.]));
    }
}
