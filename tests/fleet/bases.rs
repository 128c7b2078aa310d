//! Robots with bases, whose every trajectory must be drivable.

use std::f64::consts::{PI, TAU};

use stgcs_planner::fleet::{Goal, State};
use stgcs_planner::{BaseKind, Point, Trajectory, Waypoint};

use crate::scenes::{HALL, Place, walker};
use crate::yard::*;

const LANE_WITH_BAY: &[[Place; 2]] = &[[[0., 0.], [14., 0.2]], [[6.7, 0.], [7.3, 1.6]]];

fn faces(robot: &Robot, heading: f64) -> bool {
    ((robot.heading() - heading + PI).rem_euclid(TAU) - PI).abs() < 0.1
}

#[test]
fn the_settings_follow_from_the_bases() {
    let plain = crate::scenes::config(1);
    assert_eq!((plain.headway, plain.lookahead), (0.4, 0.25));
    let nimble = config(BaseKind::Holonomic, 1);
    assert!(nimble.headway > SPEED / 2.0 + 0.2);
    let mut heavy = nimble.robots.clone();
    heavy[0].base.as_mut().unwrap().max_acceleration = 0.3;
    heavy[0].latency = 0.4;
    let heavy = stgcs_planner::fleet::Config::new(heavy);
    assert!(heavy.headway > SPEED / 0.6 + 0.8 && heavy.lookahead > 0.4);
}

#[test]
fn jitter_changes_nothing_for_crossing_robots() {
    for kind in KINDS {
        let [steady, jittery] = [0.0, 0.04].map(|jitter| {
            let mut yard =
                Yard::new(kind, HALL, &[[1., 5., 2.], [11., 5., 0.], [6., 0., -1.], [6., 10., 3.]]);
            yard.jitter = jitter;
            yard.go(&[(0, [11., 5.]), (1, [1., 5.]), (2, [6., 10.]), (3, [6., 0.])]);
            yard.all_arrive_within(25.0);
            yard.run(5.0);
            assert!(
                yard.robots
                    .iter()
                    .all(|robot| robot.status.state == State::Arrived && robot.trajectories <= 2)
            );
            assert_eq!((yard.emergencies(), yard.warnings.len()), (0, 0));
            yard.robots.into_iter().map(|robot| robot.latest).collect::<Vec<_>>()
        });
        assert_eq!(steady, jittery);
    }
}

#[test]
fn a_new_goal_at_any_moment_joins_the_old_trajectory() {
    let mut random = fastrand::Rng::with_seed(3);
    for kind in KINDS {
        let mut yard = Yard::new(kind, HALL, &[[10., 5., 0.]]);
        for _ in 0..40 {
            yard.go(&[(0, [20.0 * random.f64(), 10.0 * random.f64()])]);
            assert_eq!(yard.robots[0].status.state, State::Moving, "{:?}", yard.robots[0].status);
            yard.run(5.0 * random.f64());
        }
        yard.all_arrive_within(25.0);
        // One trajectory for each goal, and now and then a quicker one.
        assert!(yard.counts()[0] <= 42 && yard.emergencies() == 0, "{kind} {:?}", yard.counts());
    }
}

#[test]
fn a_goal_further_on_is_taken_without_slowing_down() {
    for kind in KINDS {
        let mut yard = Yard::new(kind, HALL, &[[1., 5., 0.]]);
        yard.go(&[(0, [12., 5.])]);
        yard.run(4.0);
        yard.go(&[(0, [19., 6.])]);
        yard.run_until(15.0, |yard| yard.robots[0].speed() < 0.8 * SPEED);
        assert!(yard.robots[0].position().x > 17.5);
    }
}

#[test]
fn arrived_means_standing_and_facing_as_asked() {
    for kind in KINDS {
        let mut yard = Yard::new(kind, HALL, &[[1., 5., 0.]]);
        // The second goal only turns the robot.
        for heading in [2.5, -1.0] {
            let mut goal = Goal::new(Point::new(4.0, 5.0));
            goal.heading = Some(heading);
            yard.fleet.set_goals(&[("r0", goal)]).unwrap();
            yard.run(0.1);
            assert_eq!(yard.robots[0].status.state, State::Moving);
            yard.all_arrive_within(12.0);
            assert!(faces(&yard.robots[0], heading) && yard.robots[0].motion().turn_rate.abs() <= 0.1);
        }
        assert_eq!((yard.counts(), yard.emergencies()), (vec![2], 0));

        yard.robots[0].put(Point::new(4.0, 5.0), 1.0);
        yard.run_until(3.0, |yard| yard.robots[0].status.state == State::Moving);
        yard.all_arrive_within(6.0);
        assert!(faces(&yard.robots[0], -1.0));
    }
}

#[test]
fn a_robot_that_was_turned_by_hand_sets_off_the_way_it_faces() {
    let mut yard = Yard::new(BaseKind::Differential, HALL, &[[1., 5., 0.]]);
    yard.robots[0].put(Point::new(1.0, 5.0), 2.0);
    yard.go(&[(0, [5., 5.])]);
    assert_eq!(yard.robots[0].latest.as_ref().unwrap().heading(yard.now), Some(2.0));
    assert_eq!((yard.counts(), yard.warnings.len()), (vec![1], 0));
}

#[test]
fn a_cancelled_robot_brakes_within_its_reserve() {
    for kind in KINDS {
        let mut yard = Yard::new(kind, HALL, &[[1., 5., 0.]]);
        yard.go(&[(0, [19., 5.])]);
        yard.run(5.0);
        let cancelled_at = yard.robots[0].position().x;
        yard.fleet.cancel("r0").unwrap();
        yard.run(4.0);
        assert_eq!((yard.robots[0].speed(), yard.counts(), yard.emergencies()), (0.0, vec![2], 0));
        assert!(yard.robots[0].position().x < cancelled_at + 3.0);
    }
}

#[test]
fn an_idle_robot_steps_aside_and_returns_as_it_stood() {
    for kind in KINDS {
        for x in [4.0, 7.0, 10.0] {
            let mut yard = Yard::new(kind, LANE_WITH_BAY, &[[1., 0.1, 0.], [x, 0.1, 2.]]);
            yard.go(&[(0, [13., 0.1])]);
            yard.all_arrive_within(35.0);
            yard.run(15.0);
            assert!(
                (yard.robots[1].position() - Point::new(x, 0.1)).norm() < 1e-3 && faces(&yard.robots[1], 2.0)
            );
            // The idle robot may be given a quicker way back once it is under way.
            assert!(matches!(yard.counts()[..], [1, 1 | 2]) && yard.emergencies() == 0, "{kind} {x}");
        }
    }
}

#[test]
fn two_robots_swap_ends_of_a_lane_with_one_bay() {
    for kind in KINDS {
        let mut yard = Yard::new(kind, LANE_WITH_BAY, &[[1., 0.1, 0.], [13., 0.1, 3.]]);
        yard.go(&[(0, [13., 0.1]), (1, [1., 0.1])]);
        yard.all_arrive_within(35.0);
        assert!(yard.counts().iter().all(|&count| count <= 2) && yard.emergencies() == 0);
    }
}

#[test]
fn robots_dodge_a_walker_who_is_seen_in_time_without_an_emergency() {
    for kind in KINDS {
        for goal in [None, Some([19., 5.])] {
            let mut yard = Yard::new(kind, HALL, &[[2., 5., 0.]]);
            yard.go(&Vec::from_iter(goal.map(|goal| (0, goal))));
            let mut config = config(kind, 1);
            config.prediction_horizon = 8.0;
            yard.fleet.configure(config).unwrap();
            for step in 0..250 {
                let place = Point::new(16.0 - 0.08 * f64::from(step), 5.0);
                yard.fleet.set_obstacles(yard.now, 0.0, vec![walker(0.0, place, [-0.8, 0.])]).unwrap();
                assert!((place - yard.robots[0].position()).norm() > RADIUS + 0.3, "{kind} {goal:?}");
                yard.run(0.1);
            }
            yard.all_arrive_within(5.0);
            assert_eq!(yard.emergencies(), 0, "{kind} {goal:?}");
        }
    }
}

#[test]
fn a_robot_that_falls_behind_is_retimed_and_does_not_stop() {
    for kind in KINDS {
        let mut yard = Yard::new(kind, HALL, &[[1., 5., 0.]]);
        yard.go(&[(0, [19., 5.])]);
        yard.run(4.0);
        yard.robots[0].strength = 0.88;
        yard.run_until(20.0, |yard| yard.robots[0].speed() < 0.8 * SPEED);
        assert!(yard.robots[0].position().x > 17.5 && yard.warnings.is_empty(), "{:?}", yard.warnings);
        yard.all_arrive_within(4.0);
    }
}

#[test]
fn robots_that_overlap_or_stand_by_a_wall_get_away() {
    for kind in KINDS {
        let mut yard =
            Yard::new(kind, HALL, &[[5., 5., 0.], [5.5, 5., 3.], [9., -0.2, -1.], [12., -0.03, 0.]]);
        yard.go(&[(0, [9., 5.]), (1, [1., 5.]), (2, [9., 2.]), (3, [15., 0.])]);
        yard.run_until(30.0, |yard| yard.robots.iter().all(|robot| robot.status.state == State::Arrived));
        assert!(yard.least_gap > -0.101 && yard.emergencies() == 0);
    }
}

#[test]
fn a_stop_in_a_slow_and_tight_curve_ends_its_turn_too() {
    let (mut waypoints, mut headings) = (vec![Waypoint::new(0.0, Point::zeros())], vec![0.0_f64]);
    for (speed, turn_rate) in [(0.06, 0.85), (0.04, 0.6), (0.033, 0.33), (0.024, 0.1), (0.008, 0.006)] {
        let (last, heading) = (waypoints[waypoints.len() - 1], headings[headings.len() - 1]);
        let (sin, cos) = (heading + turn_rate * 0.1).sin_cos();
        waypoints.push(Waypoint::new(last.time + 0.2, last.position + Point::new(cos, sin) * speed * 0.2));
        headings.push(heading + turn_rate * 0.2);
    }
    let curve = Trajectory::new(waypoints).unwrap().with_headings(headings).unwrap();
    let stop = stgcs_planner::brake(&curve, 0.4, &base(BaseKind::Differential));
    // A turn the other way may follow at once, so this one must end within half of the last segment.
    assert!(stop.motion_into(stop.last().time).turn_rate <= 0.161, "{stop:?}");
}
