//! Robots that do not do as they were told, or are not where they should be.

use stgcs_planner::Point;
use stgcs_planner::fleet::{Fleet, Reason, State};

use crate::scenes::*;

#[test]
fn nobody_hits_a_robot_that_is_held_for_three_seconds_at_a_crossing() {
    let cross = [[[0., 4.9], [10., 5.1]], [[4.9, 0.], [5.1, 10.]]];
    for held_at in [3.0, 4.0, 4.4, 4.8, 5.2, 5.6] {
        for floor in [&cross[..], HALL] {
            let mut site = site(floor, &[[1., 5.], [5., 0.], [0., 5.]]);
            site.go(&[(0, [10., 5.]), (1, [5., 10.]), (2, [9., 5.])]);
            site.run_until(10.0, |site| site.bases[0].position.x >= held_at);
            site.bases[0].held_until = site.now + 3.0;
            site.all_arrive_within(20.0);
            assert_eq!(site.warnings_about("r0 is off its trajectory"), 1, "{:?}", site.warnings);
        }
    }
}

#[test]
fn a_convoy_stops_behind_its_leader() {
    let starts: Vec<Place> = (0..5).map(|robot| [2.6 - 0.65 * f64::from(robot), 0.1]).collect();
    let mut site = site(AISLE, &starts);
    site.go(&starts.iter().map(|start| [start[0] + 9.0, 0.1]).enumerate().collect::<Vec<_>>());
    site.run(5.0);
    site.bases[0].held_until = site.now + 3.0;
    site.all_arrive_within(20.0);
}

#[test]
fn a_hold_up_leaves_a_robot_that_passes_much_later_alone() {
    let mut site = site(HALL, &[[15., 1.], [1., 3.]]);
    site.go(&[(0, [15., 9.]), (1, [19., 3.])]);
    site.run_until(5.0, |site| site.bases[0].position.y >= 3.0);
    site.bases[0].held_until = site.now + 3.0;
    site.all_arrive_within(20.0);
    assert_eq!(site.counts()[1], 1);
}

#[test]
fn a_robot_that_is_pushed_off_its_line_is_replanned_from_where_it_is() {
    let mut site = site(HALL, &[[1., 5.], [15., 6.]]);
    site.go(&[(0, [19., 5.]), (1, [1., 6.])]);
    site.run(6.5);
    site.bases[0].position.y += 1.0;
    let pushed_to = site.bases[0].position;
    site.run(0.2);
    assert!((site.trajectory(0).position(site.now) - pushed_to).norm() < 0.06);
    site.all_arrive_within(20.0);
}

#[test]
fn a_robot_pushed_from_its_goal_returns_and_an_idle_one_stays() {
    let mut site = site(HALL, &[[1., 5.], [1., 1.]]);
    site.go(&[(0, [3., 5.])]);
    site.all_arrive_within(4.0);
    site.bases.iter_mut().for_each(|base| base.position.x += 1.0);
    site.run(0.3);
    assert_eq!(site.state(0).0, State::Moving);
    site.all_arrive_within(3.0);
    assert!(site.is_at(1, [2., 1.]));
}

#[test]
fn an_error_within_the_margin_changes_nothing() {
    let mut site = site(HALL, &[[1., 5.]]);
    site.go(&[(0, [9., 5.])]);
    for _ in 0..100 {
        site.bases[0].position.y = 5.04;
        site.step();
    }
    assert_eq!((site.counts(), site.warnings.len()), (vec![1], 0));
}

#[test]
fn a_silent_robot_is_held_to_its_trajectory_and_avoided() {
    let mut site = site(HALL, &[[1., 5.], [10., 1.]]);
    site.go(&[(0, [19., 5.])]);
    site.run(3.0);
    (site.bases[0].reports, site.bases[0].listens) = (false, false);
    site.run(2.5);
    assert_eq!(site.fleet.diagnostics(site.now).stale_odometry, ["r0"]);
    assert_eq!((site.warnings_about("r0 is silent"), site.state(0).0), (1, State::Moving));
    site.go(&[(0, [1., 1.]), (1, [10., 9.])]);
    assert_eq!(site.state(0), (State::Blocked, Some(Reason::NoPose)));
    // It may have stopped anywhere since it was last heard, so the other goes round all of that.
    let (rest_of_route, detour) = (3.2..19.0, site.trajectory(1).clone());
    for time in (0..600).map(|step| site.now + 0.05 * f64::from(step)) {
        let place = detour.position(time);
        assert!(!rest_of_route.contains(&place.x) || (place.y - 5.0).abs() > 0.59, "{place}");
    }
    site.run(20.0);
    assert_eq!((site.counts(), site.state(1).0), (vec![1, 1], State::Arrived));
    (site.bases[0].reports, site.bases[0].listens) = (true, true);
    site.all_arrive_within(25.0);
}

#[test]
fn a_robot_that_is_pushed_into_a_silent_robots_way_gets_out_of_it() {
    let mut site = site(HALL, &[[1., 5.], [12., 8.]]);
    site.go(&[(0, [19., 5.])]);
    site.run(3.0);
    (site.bases[0].reports, site.bases[0].listens, site.strict) = (false, false, false);
    site.run(2.0);
    site.bases[1].position.y = 5.0;
    site.run(16.0);
    assert!(
        site.is_at(0, [19., 5.]) && (site.bases[1].position.y - 5.0).abs() > 0.59 && site.least_gap > 0.099
    );
    assert_eq!(site.counts()[0], 1);
}

#[test]
fn all_arrive_when_the_link_is_cut_and_restored() {
    let mut site = site(HALL, &[[1., 5.], [15., 5.], [8., 0.]]);
    site.go(&[(0, [15., 5.]), (1, [1., 5.]), (2, [8., 10.])]);
    site.run(3.0);
    site.bases.iter_mut().for_each(|base| (base.reports, base.listens) = (false, false));
    site.go(&[(2, [1., 1.])]);
    site.run(15.0);
    assert_ne!(site.state(0).0, State::Arrived, "nothing has confirmed it");
    site.bases.iter_mut().for_each(|base| (base.reports, base.listens) = (true, true));
    site.all_arrive_within(20.0);
}

#[test]
fn a_robot_that_only_said_where_it_starts_can_be_sent_anywhere() {
    let mut site = site(HALL, &[[1., 5.]]);
    site.bases[0].reports = false;
    site.run(5.0);
    site.go(&[(0, [9., 5.])]);
    site.all_arrive_within(10.0);
}

#[test]
fn a_restarted_fleet_takes_up_moving_robots_from_their_odometry() {
    let mut site = site(HALL, &[[1., 5.], [15., 5.]]);
    site.go(&[(0, [15., 5.]), (1, [1., 5.])]);
    site.run(5.0);
    site.fleet = Fleet::new(config(2)).unwrap();
    site.bases.iter_mut().for_each(|base| base.latest = None);
    site.run(1.0);
    for (robot, base) in site.bases.iter().enumerate() {
        assert!((site.trajectory(robot).last().position - base.position).norm() < 0.05);
    }
    site.fleet.set_regions(regions(HALL), 0.0).unwrap();
    site.go(&[(0, [15., 5.]), (1, [1., 5.])]);
    site.all_arrive_within(13.0);
}

#[test]
fn robots_that_overlap_move_apart_and_freeze_nobody() {
    for gap in [0.0, 0.3, 0.55] {
        for goals in [&[(2, [9., 1.])][..], &[(0, [9., 5.]), (1, [1., 5.]), (2, [9., 1.])]] {
            let mut site = site(HALL, &[[5., 5.], [5. + gap, 5.], [1., 1.]]);
            site.go(goals);
            site.run(12.0);
            assert!(goals.iter().all(|&(robot, goal)| site.is_at(robot, goal)), "{gap} {goals:?}");
            assert!((site.bases[0].position - site.bases[1].position).norm() >= 0.5);
            assert!(site.least_gap >= gap - 0.5 - 1e-3);
        }
    }
}

#[test]
fn a_robot_too_near_a_wall_first_moves_straight_out() {
    let mut site = site(HALL, &[[5., -0.02], [9., -0.5]]);
    site.go(&[(0, [1., 5.]), (1, [9., 5.])]);
    let mut places = site.trajectory(0).waypoints().iter().map(|it| it.position);
    assert!((places.find(|it| it.y > -0.02).unwrap() - Point::new(5.0, 0.0)).norm() < 1e-9);
    assert_eq!(site.state(1), (State::Blocked, Some(Reason::StartOccupied)));
    site.run(8.0);
    assert!(site.is_at(0, [1., 5.]));
}
