//! Goals that arrive, change, are cancelled and cannot be reached.

use std::time::Duration;

use stgcs_planner::fleet::{Config, Goal, Reason, State};
use stgcs_planner::{Planner, Point, Solver};

use crate::scenes::*;

#[test]
fn goals_sent_together_share_a_plan_and_are_reached() {
    for mut site in sites(HALL, &[[1., 5.], [9., 5.], [5., 1.]]) {
        let id = site.go(&[(0, [9., 5.]), (1, [1., 5.]), (2, [5., 9.])]);
        for (index, robot) in site.robots.iter().enumerate() {
            assert_eq!((robot.status.state, robot.status.goal_id), (State::Moving, id));
            assert_eq!(robot.order().unwrap().plan_id, 1);
            assert_eq!(robot.status.arrival, Some(site.trajectory(index).last().time));
            assert!((8.0..16.0).contains(&site.time_left(index)));
        }
        site.all_arrive_within(20.0);
        assert_eq!(site.counts(), [1, 1, 1]);
    }
}

#[test]
fn every_planner_and_solver_serves_the_fleet() {
    let default = config(2).planning;
    let searches = [Planner::PriorityBased, Planner::RandomPriorities, Planner::Sequential]
        .map(|it| (it, default.solver));
    for method in searches.into_iter().chain([(default.planner, Solver::Relaxation)]) {
        let choose = |config: &mut Config| (config.planning.planner, config.planning.solver) = method;
        for mut site in sites_with(HALL, &[[1., 5.], [9., 5.]], choose) {
            site.go(&[(0, [9., 5.]), (1, [1., 5.])]);
            site.all_arrive_within(20.0);
        }
    }
}

#[test]
fn a_new_or_changed_goal_leaves_the_other_robots_alone() {
    for mut site in sites(HALL, &[[1., 5.], [10., 1.], [1., 9.]]) {
        site.go(&[(0, [19., 5.]), (2, [19., 9.])]);
        site.run(4.0);
        site.go(&[(1, [10., 8.])]);
        site.run(2.0);
        site.go(&[(1, [2., 5.])]);
        site.all_arrive_within(30.0);
        assert_eq!(site.counts(), [1, 2, 1]);
    }
}

#[test]
fn a_new_trajectory_equals_the_old_one_until_the_commit_time() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        site.go(&[(0, [19., 5.])]);
        site.run(3.0);
        let (old, commit) = (site.trajectory(0).clone(), site.now + 0.2 + 0.05 + 0.25);
        site.go(&[(0, [1., 5.])]);
        let apart = |time: f64| (site.trajectory(0).position(time) - old.position(time)).norm();
        assert!(apart(site.now) < 1e-5 && apart(commit) < 1e-5 && apart(commit + 1.0) > 0.15);
    }
}

#[test]
fn a_cancelled_robot_stops_soon_and_out_of_the_way() {
    for mut site in sites(HALL, &[[1., 5.], [5., 9.5], [1., 1.]]) {
        site.go(&[(0, [19., 5.]), (2, [19., 1.])]);
        site.run(3.0);
        site.go(&[(1, [5., 2.5])]);
        site.run(0.6);
        site.fleet.cancel("r0").unwrap();
        site.run(3.5);
        assert_eq!((site.state(0), site.robots[0].status.goal_id), ((State::Idle, None), 0));
        assert!(site.trajectory(0).last().time < site.now && site.position(0).x < 6.5);
        site.all_arrive_within(30.0);
        assert_eq!((site.counts(), site.report.emergencies), (vec![2, 1, 1], 0));
    }
}

#[test]
fn the_same_goal_again_changes_only_its_id() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        let first = site.go(&[(0, [9., 5.])]);
        site.run(1.0);
        assert!(site.go(&[(0, [9., 5.])]) > first);
        site.all_arrive_within(15.0);
        site.go(&[(0, [9., 5.])]);
        assert_eq!((site.counts(), site.state(0).0), (vec![1], State::Arrived));
        assert_eq!(site.fleet.diagnostics(site.now).replans, 1);
    }
}

#[test]
fn a_goal_where_the_robot_stands_is_reached_at_once() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        site.go(&[(0, [1., 5.])]);
        assert_eq!((site.state(0).0, site.trajectory(0).waypoints().len()), (State::Arrived, 1));
    }
}

#[test]
fn the_heading_goes_with_the_trajectory_that_ends_at_the_goal() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        let mut heading_after = |x: f64, heading: f64| {
            let mut goal = Goal::new(Point::new(x, 5.0));
            goal.heading = Some(heading);
            site.fleet.set_goals(&[("r0", goal)]).unwrap();
            site.run(0.5);
            site.robots[0].order().unwrap().heading
        };
        assert_eq!(heading_after(9.0, 1.0), Some(1.0));
        assert_eq!(heading_after(9.0, 2.0), Some(2.0));
        site.fleet.cancel("r0").unwrap();
        site.run(0.5);
        assert_eq!(site.robots[0].order().unwrap().heading, None);
    }
}

#[test]
fn a_parked_robot_with_no_base_is_given_time_to_turn() {
    let mut config = config_of(None, 1);
    config.start_delay = 2.0;
    let mut site = site_with(config, HALL, &[[1., 5.]]);
    site.go(&[(0, [9., 5.])]);
    site.run(2.2);
    assert!(site.is_at(0, [1., 5.]));
    site.all_arrive_within(8.4);
}

#[test]
fn a_parked_robot_sets_off_when_its_plan_is_ready_and_delivered() {
    for (job, delay) in [(0.0, 0.355), (0.39, 0.7)] {
        for mut site in
            sites_with(HALL, &[[1., 5.]], |config| config.planning.time_limit = Duration::from_millis(500))
        {
            site.timing = Timing::Fixed(job);
            let asked = site.now;
            site.go(&[(0, [9., 5.])]);
            let standing = site.trajectory(0).waypoints().iter().take_while(|it| it.position.x == 1.0);
            let departure = standing.last().unwrap().time - asked;
            assert!((departure - delay).abs() < 0.01, "{departure}");
        }
    }
}

#[test]
fn a_robot_without_a_goal_is_avoided_and_left_in_peace() {
    for mut site in sites(HALL, &[[1., 5.], [5., 5.]]) {
        site.go(&[(0, [9., 5.])]);
        site.all_arrive_within(15.0);
        assert_eq!((site.counts(), site.state(1).0), (vec![1, 0], State::Idle));
        assert!(site.kept_margins());
    }
}

#[test]
fn an_idle_robot_steps_aside_and_returns_as_it_stood() {
    for x in [4.0, 6.0, 8.0] {
        for mut site in sites(AISLE_WITH_BAY, &[[1., 0.1, 0.], [x, 0.1, 2.]]) {
            site.go(&[(0, [11., 0.1])]);
            site.all_arrive_within(30.0);
            site.run(15.0);
            assert!(site.is_at(1, [x, 0.1]) && site.faces(1, 2.0) && site.kept_margins());
            assert_eq!((site.state(1).0, site.report.emergencies), (State::Idle, 0));
            // The idle robot may be given a quicker way back once it is under way.
            assert!(matches!(site.counts()[..], [1, 1 | 2]), "{:?}", site.counts());
        }
    }
}

#[test]
fn only_the_robots_in_the_way_step_aside() {
    let floor = [AISLE_WITH_BAY, &[[[8., -2.], [12., 2.]]]].concat();
    for mut site in sites(&floor, &[[1., 0.1], [6., 0.1], [9.5, 0.1]]) {
        site.go(&[(0, [11., 0.1])]);
        site.all_arrive_within(30.0);
        assert_eq!(site.counts(), [1, 1, 0]);
    }
}

#[test]
fn an_idle_robot_steps_aside_to_spare_another_a_long_detour() {
    for mut site in sites(&[RING, AISLE_WITH_BAY].concat(), &[[4., 0.1], [6., 0.1]]) {
        site.go(&[(0, [8., 0.1])]);
        site.all_arrive_within(15.0);
    }
}

#[test]
fn stepping_aside_can_be_forbidden() {
    for mut site in sites_with(AISLE_WITH_BAY, &[[1., 0.1], [6., 0.1]], |config| config.step_aside = false) {
        site.go(&[(0, [11., 0.1])]);
        site.run(5.0);
        assert_eq!((site.state(0), site.counts()), ((State::Blocked, Some(Reason::NoPath)), vec![0, 0]));
        assert!(site.message(0).contains("r1"), "{}", site.message(0));
        configure(&mut site, |config| config.step_aside = true);
        site.all_arrive_within(30.0);
    }
}

#[test]
fn two_robots_swap_ends_of_an_aisle_with_one_bay() {
    for mut site in sites(AISLE_WITH_BAY, &[[1., 0.1, 0.], [11., 0.1, 3.]]) {
        site.go(&[(0, [11., 0.1]), (1, [1., 0.1])]);
        site.all_arrive_within(30.0);
        assert!(site.counts().iter().all(|&count| count <= 2) && site.report.emergencies == 0);
    }
}

#[test]
fn a_swap_works_when_its_goals_come_one_by_one() {
    for mut site in sites(AISLE_WITH_BAY, &[[1., 0.1], [11., 0.1]]) {
        site.go(&[(0, [11., 0.1])]);
        assert_eq!(site.state(0), (State::Blocked, Some(Reason::GoalOccupied)));
        site.go(&[(1, [1., 0.1])]);
        site.all_arrive_within(35.0);
    }
}

#[test]
fn a_taken_goal_blocks_only_its_robot_and_is_reached_once_it_frees() {
    for mut site in sites(HALL, &[[1., 5.], [9., 5.], [1., 1.]]) {
        site.go(&[(0, [9., 5.2]), (2, [9., 1.])]);
        assert_eq!(site.state(0), (State::Blocked, Some(Reason::GoalOccupied)));
        assert!(site.message(0).contains("taken by r1"));
        assert_eq!(site.state(2).0, State::Moving);
        let told = site.robots[0].status.clone();
        for _ in 0..400 {
            site.run(STEP);
            assert_eq!(site.robots[0].status, told);
        }
        site.go(&[(1, [15., 5.])]);
        site.all_arrive_within(15.0);
    }
}

#[test]
fn of_two_robots_with_one_goal_one_gets_it() {
    for mut site in sites(HALL, &[[1., 5.], [1., 1.], [1., 9.]]) {
        site.go(&[(0, [9., 5.]), (1, [9., 5.]), (2, [9., 9.])]);
        site.run(16.0);
        let states = [site.state(0).0, site.state(1).0];
        assert!(states.contains(&State::Arrived) && states.contains(&State::Blocked));
        assert_eq!(site.state(2).0, State::Arrived);
    }
}

#[test]
fn a_goal_that_is_cut_off_spoils_nothing_and_is_reached_when_a_door_opens() {
    let rooms = [[[0., 0.], [5., 5.]], [[6., 0.], [10., 5.]]];
    for mut site in sites(&rooms, &[[1., 1.], [1., 4.]]) {
        site.go(&[(0, [9., 1.]), (1, [4., 4.])]);
        assert_eq!(
            [site.state(0), site.state(1)],
            [(State::Blocked, Some(Reason::NoPath)), (State::Moving, None)]
        );
        assert_eq!(site.fleet.diagnostics(site.now).failures, 1);
        site.go(&[(0, [4., 1.])]);
        site.all_arrive_within(10.0);
        site.go(&[(0, [9., 1.])]);
        site.fleet.set_regions(regions(&[rooms[0], rooms[1], [[5., 2.], [6., 3.]]]), 0.0).unwrap();
        site.all_arrive_within(15.0);
    }
}

#[test]
fn a_failed_change_of_goal_leaves_the_old_trajectory() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        site.go(&[(0, [9., 5.])]);
        site.go(&[(0, [30., 5.])]);
        assert_eq!((site.state(0), site.counts()), ((State::Blocked, Some(Reason::GoalOccupied)), vec![1]));
        assert!(site.message(0).contains("outside free space"));
    }
}

#[test]
fn a_blocked_robot_holds_up_nobody() {
    for mut site in sites_with(AISLE_WITH_BAY, &[[1., 0.1], [5., 0.1]], |config| config.step_aside = false) {
        site.go(&[(1, [30., 0.1])]);
        site.go(&[(0, [11., 0.1])]);
        site.run_until(30.0, |site| site.state(0).0 == State::Arrived);
        assert_eq!(site.state(1), (State::Blocked, Some(Reason::GoalOccupied)));
        assert!(site.kept_margins());
    }
}

#[test]
fn a_goal_near_a_wall_moves_within_the_tolerance_and_the_status_says_so() {
    for mut site in sites(HALL, &[[1., 5.], [1., 1.]]) {
        site.go(&[(0, [5., 10.1]), (1, [5., -0.3])]);
        site.run(12.0);
        assert!(site.is_at(0, [5., 10.]) && site.state(0).0 == State::Arrived);
        assert!(site.message(0).contains("moved 0.10 m to (5.00, 10.00)"), "{}", site.message(0));
        assert_eq!(site.state(1), (State::Blocked, Some(Reason::GoalOccupied)));
    }
}

#[test]
fn eight_robots_swap_rooms_through_one_door() {
    let floor = [[[0., 0.], [5., 6.]], [[5., 2.9], [7., 3.1]], [[7., 0.], [12., 6.]]];
    let places: Vec<Place> =
        (0..8).map(|it| [if it < 4 { 1.5 } else { 10.5 }, 1.5 + f64::from(it % 4)]).collect();
    for mut site in sites(&floor, &places) {
        site.go(&(0..8).map(|robot| (robot, places[7 - robot])).collect::<Vec<_>>());
        site.all_arrive_within(60.0);
    }
}

#[test]
fn a_robot_whose_goal_is_in_a_busy_lane_is_not_put_off_for_ever() {
    let floor = [[[0., 0.], [30., 4.]], [[30., 1.9], [34., 2.1]], [[34., 0.], [38., 4.]]];
    for mut site in sites(&floor, &[[1., 0.5], [1., 3.5], [3., 3.5], [5., 3.5], [7., 3.5]]) {
        site.go(&[(0, [32., 2.])]);
        let mut arrivals = vec![site.robots[0].status.arrival];
        for robot in 1..5 {
            site.run(6.0);
            site.go(&[(robot, [37., robot as f64 - 0.5])]);
            arrivals.push(site.robots[0].status.arrival);
        }
        arrivals.dedup();
        assert!(arrivals.len() <= 2, "{arrivals:?}");
        // It makes way four times, and a base turns round twice each time.
        site.all_arrive_within(site.robots[0].config.base.map_or(120.0, |_| 130.0));
    }
}
