//! Goals and tracks as real senders give them: with jitter, noise, changing ids and wrong clocks.

use stgcs_planner::Point;
use stgcs_planner::fleet::{Goal, State};

use crate::scenes::*;

fn jitter(random: &mut fastrand::Rng, most: f64) -> Point {
    Point::new(random.f64() - 0.5, random.f64() - 0.5) * 2.0 * most
}

#[test]
fn a_goal_that_is_repeated_with_jitter_is_planned_once() {
    for most in [0.001, 0.015] {
        for mut site in sites(HALL, &[[1., 5.]]) {
            let mut random = fastrand::Rng::with_seed(1);
            for _ in 0..100 {
                let goal = Goal::new(Point::new(6.0, 5.0) + jitter(&mut random, most))
                    .facing(Some(most * random.f64()));
                site.fleet.set_goals(&[("r0", goal)]).unwrap();
                site.run(0.1);
            }
            assert_eq!((site.counts(), site.state(0).0), (vec![1], State::Arrived));
        }
    }
}

#[test]
fn the_last_of_a_stream_of_goals_is_the_one_that_counts() {
    let mut site = site(HALL, &[[1., 5.]]);
    for step in 0..=8 {
        site.send(&[(0, [9.0, 5.0 + 0.005 * f64::from(step)])]);
        site.run(0.1);
    }
    site.run(2.0);
    assert!((site.trajectory(0).last().position - Point::new(9.0, 5.04)).norm() < 1e-6);
}

#[test]
fn a_new_heading_on_the_spot_takes_only_that_turn() {
    for offset in [[0.0, 0.0], [0.0, 0.03], [-0.02, 0.01], [0.004, -0.004]] {
        let mut site = site(HALL, &[[5., 5.]]);
        let goal = Goal::new(Point::new(5.0, 5.0) + Point::from(offset)).facing(Some(0.15));
        site.fleet.set_goals(&[("r0", goal)]).unwrap();
        site.all_arrive_within(2.0);
        assert!(site.trajectory(0).headings().unwrap().iter().all(|it| (-0.01..0.16).contains(it)));
        assert_eq!(site.message(0), "");
    }
}

#[test]
fn a_robot_takes_another_aisle_past_a_person_who_stands_however_noisy_their_track() {
    for (noise, ids) in [(0.001, 1), (0.03, 1), (0.2, 1), (0.2, 1000)] {
        for mut site in sites(RING, &[[2., 0.1]]) {
            let mut random = fastrand::Rng::with_seed(1);
            site.send(&[(0, [10., 0.1])]);
            site.run_tracking(50.0, |site| {
                let place = Point::new(6.0, 0.1) + jitter(&mut random, noise / 5.0);
                let mut track = walker(site.now, place, jitter(&mut random, noise));
                track.id = random.usize(..ids).to_string();
                vec![track]
            });
            assert_eq!(site.state(0).0, State::Arrived, "{noise}, {ids}: {}", site.position(0));
        }
    }
}

#[test]
fn a_tracker_whose_clock_is_out_of_step_is_named_and_its_walker_is_not_hit() {
    for lag in [5.2, 0.8, -0.5, -6.0] {
        for mut site in sites(HALL, &[[1., 5.]]) {
            site.send(&[(0, [11., 5.])]);
            for step in 0..130 {
                // The clock goes wrong while the robot is under way.
                let stamp = site.now - if step < 10 { 0.0 } else { lag };
                let place = Point::new(6.0, 0.1 * f64::from(step) - 0.7);
                site.fleet.set_obstacles(site.now, stamp, vec![walker(stamp, place, [0., 1.])]).unwrap();
                assert!((site.position(0) - place).norm() > TOUCHING, "{lag}");
                site.run(0.1);
            }
            assert_eq!(site.warnings_about("the clock of the obstacles' tracker"), 1);
        }
    }
}

#[test]
fn a_robot_that_waits_for_another_says_for_whom() {
    let lane = [[[0., 0.], [2., 2.]], [[2., 0.95], [10., 1.05]], [[10., 0.], [12., 2.]]];
    for mut site in sites(&lane, &[[1., 1., 0.], [11., 1., 3.1], [0.1, 1.9, 0.]]) {
        site.go(&[(0, [11., 1.8]), (1, [1., 0.2])]);
        site.run(6.0);
        let waiting = usize::from(site.robots[1].speed() < site.robots[0].speed());
        assert_eq!(site.message(waiting), format!("r{waiting} waits for r{}", 1 - waiting));
        site.all_arrive_within(30.0);
        assert_eq!(site.message(waiting), "");
    }
}
