//! Nobody is hit when a robot stops, a person steps out, or an input fails.

use stgcs_planner::fleet::{Fleet, Goal, Odometry, Reason, State, Track};
use stgcs_planner::{Point, Waypoint};

use crate::scenes::*;
use crate::yard::{self, KINDS, RADIUS, SPEED, Yard, effort};

const LANE: &[[Place; 2]] = &[[[0., 0.], [30., 0.2]]];
const CROSS: &[[Place; 2]] = &[[[0., 7.9], [16., 8.1]], [[7.9, 0.], [8.1, 16.]]];

fn convoy(kind: stgcs_planner::BaseKind) -> Yard {
    let mut yard = Yard::new(kind, LANE, &[[3., 0.1, 0.], [2., 0.1, 0.], [1., 0.1, 0.]]);
    yard.go(&[(0, [22., 0.1]), (1, [21., 0.1]), (2, [20., 0.1])]);
    yard
}

#[test]
fn a_convoy_at_full_speed_stops_behind_a_leader_that_is_held() {
    for kind in KINDS {
        let mut yard = convoy(kind);
        yard.run_until(15.0, |yard| yard.robots.iter().all(|robot| robot.speed() > 0.95 * SPEED));
        yard.robots[0].held_until = yard.now + 3.0;
        yard.all_arrive_within(40.0);
        assert!(yard.counts().iter().sum::<usize>() <= 24, "{:?}", yard.counts());
    }
}

#[test]
fn nobody_hits_a_base_that_stops_at_any_moment_near_a_crossing() {
    for kind in KINDS {
        for (held, when) in [0, 1].into_iter().flat_map(|robot| (0..10).map(move |step| (robot, step))) {
            let mut yard = Yard::new(kind, CROSS, &[[2., 8., 0.], [8., 2., 1.57]]);
            yard.go(&[(0, [14., 8.]), (1, [8., 14.])]);
            yard.run(5.0 + 0.4 * f64::from(when));
            yard.robots[held].held_until = yard.now + 4.0;
            yard.all_arrive_within(30.0);
        }
    }
}

#[test]
fn nobody_drives_through_a_robot_whose_odometry_has_died() {
    for kind in KINDS {
        let mut yard = convoy(kind);
        yard.run_until(15.0, |yard| yard.robots.iter().all(|robot| robot.speed() > 0.95 * SPEED));
        yard.robots[0].reports = false;
        yard.run(20.0);
        assert!(yard.least_gap >= 0.0 && yard.robots.iter().all(|robot| robot.speed() == 0.0));
        assert_eq!(yard.robots[1].status.state, State::Blocked);
        assert!(yard.robots[1].status.message.contains("r0"), "{}", yard.robots[1].status.message);
        yard.robots[0].reports = true;
        yard.all_arrive_within(40.0);
    }
}

#[test]
fn a_robot_that_is_bound_across_a_silent_robots_route_keeps_off_it() {
    let mut site = site(&[[[0., 4.9], [20., 5.1]], [[11.9, 0.], [12.1, 30.]]], &[[1., 5.], [12., 25.]]);
    site.go(&[(0, [19., 5.]), (1, [12., 1.])]);
    site.run(3.0);
    site.bases[0].reports = false;
    site.run_until(12.0, |site| site.bases[0].position.x >= 12.0);
    site.bases[0].held_until = site.now + 30.0;
    site.run(25.0);
    assert_eq!(site.state(1), (State::Blocked, Some(Reason::NoPath)));
    site.bases[0].reports = true;
    site.all_arrive_within(40.0);
}

#[test]
fn a_plan_is_dropped_whole_if_a_robot_that_was_to_step_aside_falls_silent() {
    let mut site = site(AISLE_WITH_BAY, &[[1., 0.1], [6., 0.1]]);
    site.run(3.0);
    (site.bases[1].reports, site.bases[1].listens) = (false, false);
    site.run(0.8);
    site.timing = Box::new(|_| 0.4);
    site.send(&[(0, Point::new(11.0, 0.1))]);
    site.run(15.0);
    assert_eq!((site.counts(), site.state(0).0), (vec![0, 0], State::Blocked));
    (site.bases[1].reports, site.bases[1].listens) = (true, true);
    site.all_arrive_within(20.0);
}

#[test]
fn a_base_brakes_at_once_and_at_its_full_limit_for_a_person() {
    for kind in KINDS {
        let mut yard = Yard::new(kind, HALL, &[[1., 5., 0.]]);
        yard.go(&[(0, [19., 5.])]);
        yard.run(5.0);
        // It needs 0.72 m to brake, and 0.12 m to react.
        let person = yard.robots[0].position() + Point::new(RADIUS + 0.3 + 0.9, 0.0);
        yard.fleet.set_obstacles(yard.now, 0.0, vec![walker(0.0, person, [0., 0.])]).unwrap();
        yard.step();
        let stop = yard.robots[0].latest.as_ref().unwrap();
        assert!(stop.last().time < yard.now + 1.35 && (0.9..1.01).contains(&effort(stop, &yard::base(kind))));
        while yard.robots[0].position().x < 12.0 {
            yard.fleet.set_obstacles(yard.now, 0.0, vec![walker(0.0, person, [0., 0.])]).unwrap();
            yard.run(0.05);
            assert!((yard.robots[0].position() - person).norm() >= RADIUS + 0.3);
            assert!(yard.now < crate::site::EPOCH + 30.0, "{:?}", yard.robots[0].status);
        }
        assert!(yard.counts()[0] <= 4, "{:?}", yard.counts());
    }
}

#[test]
fn a_robot_that_cannot_get_away_from_a_walker_is_at_rest_when_they_meet() {
    for kind in KINDS {
        let mut yard = Yard::new(kind, LANE, &[[1., 0.1, 0.]]);
        yard.go(&[(0, [29., 0.1])]);
        let mut place = Point::new(25.0, 0.1);
        while (place - yard.robots[0].position()).norm() > RADIUS + 0.3 {
            yard.fleet.set_obstacles(yard.now, 0.0, vec![walker(0.0, place, [-2., 0.])]).unwrap();
            yard.run(0.05);
            place.x -= 0.1;
        }
        assert_eq!((yard.robots[0].speed(), yard.robots[0].status.state), (0.0, State::InDanger));
    }
}

#[test]
fn a_base_brakes_for_a_wall_that_appears_before_it() {
    for kind in KINDS {
        let mut yard = Yard::new(kind, HALL, &[[1., 5., 0.]]);
        yard.go(&[(0, [19., 5.])]);
        yard.run(5.0);
        let wall = yard.robots[0].position().x + 1.0;
        yard.fleet
            .set_regions(regions(&[[[0., 0.], [wall, 10.]], [[wall + 1.0, 0.], [20., 10.]]]), 0.0)
            .unwrap();
        yard.run(5.0);
        assert!(yard.robots[0].position().x <= wall && yard.robots[0].status.reason == Some(Reason::NoPath));
    }
}

#[test]
fn a_bad_track_is_dropped_alone_with_one_warning() {
    let mut site = site(AISLE, &[[1., 0.1]]);
    site.go(&[(0, [11., 0.1])]);
    let ghost = Track::new("ghost", 0.3, vec![Waypoint::new(0.0, Point::zeros())], Point::new(f64::NAN, 0.0));
    site.run_tracking(10.0, |site| vec![ghost.clone(), walker(site.now, [6., 0.1], [0., 0.])]);
    assert!(site.bases[0].position.x < 5.45 && site.fleet.obstacles().map(|it| &it.name).eq(["walker"]));
    assert_eq!(site.warnings_about("obstacle ghost: velocity"), 1);
}

#[test]
fn a_person_whose_track_is_bad_for_a_moment_does_not_vanish() {
    let mut site = site(HALL, &[[1., 1.]]);
    let cart = Track::new("cart", 0.3, vec![Waypoint::new(0.0, Point::new(9.0, 9.0))], Point::zeros());
    site.run_tracking(0.1, |site| vec![cart.clone(), walker(site.now, [6., 5.], [0., 0.])]);
    for (seconds, obstacles) in [(0.5, 2), (1.0, 1)] {
        site.run_tracking(seconds, |site| vec![cart.clone(), walker(site.now, [f64::NAN, 5.], [0., 0.])]);
        assert_eq!(site.fleet.obstacles().count(), obstacles);
    }
}

#[test]
fn an_older_report_does_not_replace_a_newer() {
    let mut fleet = Fleet::new(config(1)).unwrap();
    fleet.set_obstacles(50.0, 49.9, vec![walker(49.9, [6., 5.], [0., 0.])]).unwrap();
    fleet.set_obstacles(50.0, 49.8, vec![]).unwrap();
    assert_eq!(fleet.obstacles().count(), 1);
    // A stamp from the future does not shut out the reports after it.
    fleet.set_obstacles(50.1, 900.0, vec![walker(50.1, [6., 5.], [0., 0.])]).unwrap();
    fleet.set_obstacles(50.2, 50.2, vec![]).unwrap();
    assert_eq!(fleet.obstacles().count(), 0);
}

#[test]
fn only_a_robot_that_has_never_reported_arrives_by_the_clock() {
    let state_after = |report: fn(&mut Fleet, f64)| {
        let mut config = config(1);
        config.robots[0].start = Some(Point::new(1.0, 5.0));
        let mut fleet = Fleet::new(config).unwrap();
        fleet.set_regions(regions(HALL), 0.0).unwrap();
        fleet.set_goals(&[("r0", Goal::new(Point::new(3.0, 5.0)))]).unwrap();
        for now in (0..100).map(|step| 50.0 + 0.1 * f64::from(step)) {
            while let Some(job) = fleet.poll(now) {
                fleet.finish(now, job.run());
            }
            report(&mut fleet, now);
        }
        fleet.robot("r0").unwrap().status.state
    };
    assert_eq!(state_after(|_, _| {}), State::Arrived);
    assert_ne!(state_after(|fleet, now| fleet.set_unplaced(now, "r0").unwrap()), State::Arrived);
    let once_on_the_way = |fleet: &mut Fleet, now| {
        let position = fleet.robot("r0").unwrap().position.unwrap();
        if now == 51.5 {
            fleet.set_odometry(now, "r0", Odometry::new(now, position, Point::x())).unwrap();
        }
    };
    assert_ne!(state_after(once_on_the_way), State::Arrived);
}

#[test]
fn the_fleet_can_be_held_while_the_tracker_is_silent() {
    let mut config = config(1);
    (config.hold_without_tracker, config.obstacle_timeout) = (true, 1.0);
    let mut site = site_with(config, HALL, &[[1., 5.]]);
    site.go(&[(0, [19., 5.])]);
    site.run(3.0);
    assert_eq!(site.state(0).0, State::Moving, "no tracker has been heard yet");
    site.run_tracking(1.0, |_| vec![]);
    site.run(1.2);
    let held_at = site.bases[0].position;
    site.run(5.0);
    assert_eq!((site.bases[0].position, site.state(0)), (held_at, (State::Blocked, Some(Reason::NoTracker))));
    assert_eq!(site.warnings_about("held until"), 1);
    site.run_tracking(16.0, |_| vec![]);
    site.all_arrive_within(0.0);
}

#[test]
fn bases_go_on_after_they_have_all_braked_by_themselves() {
    for kind in KINDS {
        for restarts in [false, true] {
            let mut yard = convoy(kind);
            yard.run(9.0);
            yard.robots.iter_mut().for_each(|robot| robot.reports = false);
            yard.run(if restarts { 0.3 } else { 3.0 });
            yard.robots.iter_mut().for_each(|robot| robot.reports = true);
            if restarts {
                yard.fleet = Fleet::new(yard::config(kind, 3)).unwrap();
                yard.fleet.set_regions(regions(LANE), 0.0).unwrap();
                yard.go(&[(0, [22., 0.1]), (1, [21., 0.1]), (2, [20., 0.1])]);
            }
            yard.all_arrive_within(35.0);
        }
    }
}

#[test]
fn a_base_that_brakes_for_a_walker_is_not_braked_again_and_again() {
    for kind in KINDS {
        let mut yard = Yard::new(kind, LANE, &[[1., 0.1, 0.]]);
        yard.go(&[(0, [29., 0.1])]);
        yard.run(5.0);
        let mut place = yard.robots[0].position() + Point::new(2.0, 0.0);
        for _ in 0..24 {
            yard.fleet.set_obstacles(yard.now, 0.0, vec![walker(0.0, place, [-1., 0.])]).unwrap();
            yard.run(0.05);
            place.x -= 0.05;
        }
        assert!(yard.counts()[0] <= 5, "{kind} {:?}", yard.counts());
    }
}

#[test]
fn a_base_that_is_held_in_a_turn_is_taken_up_before_it_drives_off() {
    let mut yard = Yard::new(stgcs_planner::BaseKind::Differential, HALL, &[[5., 5., 3.]]);
    yard.go(&[(0, [15., 5.])]);
    yard.run_until(3.0, |yard| yard.robots[0].heading() < 2.5);
    yard.robots[0].held_until = yard.now + 1.0;
    let (planned, heading) = (yard.robots[0].latest.clone().unwrap(), yard.robots[0].heading());
    yard.robots[0].put(Point::new(5.0, 5.0), heading);
    yard.run_until(1.0, |yard| yard.counts()[0] > 1);
    let new = yard.robots[0].latest.as_ref().unwrap();
    assert_eq!((planned.position(yard.now), new.heading(yard.now)), (Point::new(5.0, 5.0), Some(heading)));
    yard.all_arrive_within(20.0);
}

#[test]
fn a_silent_base_is_stopped_short_of_a_robot_that_is_held_on_its_route() {
    for kind in KINDS {
        let mut yard = Yard::new(kind, CROSS, &[[8., 6., 1.57], [0.5, 8., 0.]]);
        yard.go(&[(0, [8., 14.]), (1, [15., 8.])]);
        yard.run_until(10.0, |yard| yard.robots[0].position().y > 6.3);
        yard.robots[1].is_heard = false;
        yard.run_until(10.0, |yard| yard.robots[0].position().y > 7.5);
        yard.robots[0].held_until = yard.now + 8.0;
        yard.run(7.0);
        assert!((yard.robots[0].position().y - 8.0).abs() < RADIUS && yard.robots[1].position().x < 7.4);
        yard.robots[1].is_heard = true;
        yard.all_arrive_within(30.0);
    }
}

#[test]
fn the_fleet_can_be_held_until_every_robot_has_been_heard() {
    let mut config = config(2);
    config.hold_without_pose = true;
    let mut site = site_with(config.clone(), HALL, &[[1., 5.], [9., 5.]]);
    site.fleet = Fleet::new(config).unwrap();
    site.fleet.set_regions(regions(HALL), 0.0).unwrap();
    site.bases[1].reports = false;
    site.go(&[(0, [19., 5.])]);
    site.run(3.0);
    assert_eq!((site.counts()[0], site.state(0)), (0, (State::Blocked, Some(Reason::NoPose))));
    assert!(site.bases[0].status.message.contains("r1"), "{}", site.bases[0].status.message);
    site.bases[1].reports = true;
    site.all_arrive_within(25.0);
}

#[test]
fn the_fleet_can_be_held_until_the_tracker_is_first_heard() {
    let mut config = config(1);
    config.wait_for_tracker = true;
    let mut site = site_with(config, HALL, &[[1., 5.]]);
    site.go(&[(0, [9., 5.])]);
    site.run(3.0);
    assert_eq!((site.counts(), site.state(0)), (vec![0], (State::Blocked, Some(Reason::NoTracker))));
    site.run_tracking(10.0, |_| vec![]);
    site.all_arrive_within(0.0);
}

#[test]
fn a_parked_base_that_cannot_get_out_of_a_walkers_way_stays_at_rest() {
    for kind in KINDS {
        let mut yard = Yard::new(kind, &[[[0., 0.], [6., 0.2]]], &[[4., 0.1, 0.]]);
        for step in 0..48 {
            let place = Point::new(0.07 * f64::from(step), 0.1);
            yard.fleet.set_obstacles(yard.now, 0.0, vec![walker(0.0, place, [1.4, 0.])]).unwrap();
            yard.run(0.05);
        }
        assert_eq!(
            (yard.robots[0].position().x, yard.robots[0].status.state),
            (4.0, State::InDanger),
            "{kind}"
        );
    }
}
