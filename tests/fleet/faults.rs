//! Nobody is hit when a robot stops, a person steps out, or an input fails.

use std::time::Duration;

use stgcs_fleet::simulation::effort;
use stgcs_planner::fleet::{Fleet, Goal, Odometry, Reason, State, Track};
use stgcs_planner::{Point, Waypoint};

use crate::scenes::*;

const LANE: &Floor = &[[[0., 0.], [30., 0.2]]];
const CROSS: &Floor = &[[[0., 7.9], [16., 8.1]], [[7.9, 0.], [8.1, 16.]]];

/// Five robots that stand close behind each other in a lane.
const CONVOY: [Place; 5] = [[2.6, 0.1], [1.95, 0.1], [1.3, 0.1], [0.65, 0.1], [0., 0.1]];

fn set_off(site: &mut Simulation) {
    site.go(&CONVOY.iter().map(|&[x, y]| [x + 20.0, y]).enumerate().collect::<Vec<_>>());
}

/// A convoy of each kind at full speed.
fn convoys() -> impl Iterator<Item = Simulation> {
    sites(LANE, &CONVOY).map(|mut site| {
        set_off(&mut site);
        site.run_until(15.0, |site| site.robots.iter().all(|robot| robot.speed() > 0.95 * SPEED));
        site
    })
}

#[test]
fn a_convoy_at_full_speed_stops_behind_a_leader_that_is_held() {
    for mut site in convoys() {
        site.faults.inject(FaultKind::HoldUp, 0, 3.0);
        site.all_arrive_within(40.0);
        let most = if site.robots[0].config.base.is_some() { 10 } else { 12 };
        assert!(site.counts().iter().sum::<usize>() <= most * CONVOY.len(), "{:?}", site.counts());
    }
}

#[test]
fn nobody_hits_a_robot_that_is_held_at_any_moment_near_a_crossing() {
    // r0 and r1 cross at 8 m along their ways, and r2 follows r0.
    for (held, at) in
        [0, 1].into_iter().flat_map(|robot| [6.0, 7.0, 7.4, 7.8, 8.2, 8.6].map(|at| (robot, at)))
    {
        let starts = [[4., 8., 0.], [8., 3., 1.57], [3., 8., 0.]];
        for mut site in sites(CROSS, &starts).chain(sites(&[[[0., 0.], [16., 16.]]], &starts)) {
            site.go(&[(0, [13., 8.]), (1, [8., 13.]), (2, [12., 8.])]);
            site.run_until(15.0, |site| site.position(held)[held] >= at);
            site.faults.inject(FaultKind::HoldUp, held, 4.0);
            site.all_arrive_within(30.0);
            assert_eq!(site.warnings_about(&format!("r{held} is off its trajectory")), 1);
        }
    }
}

#[test]
fn nobody_drives_through_a_robot_whose_odometry_has_died() {
    for mut site in convoys() {
        site.faults.inject(FaultKind::OdometrySilence, 0, UNTIL_ENDED);
        site.run(20.0);
        assert!(site.all_stand());
        assert_eq!(site.state(1).0, State::Blocked);
        assert!(site.message(1).contains("r0"), "{}", site.message(1));
        site.end(FaultKind::OdometrySilence);
        site.all_arrive_within(40.0);
    }
}

#[test]
fn a_robot_that_is_bound_across_a_silent_robots_route_keeps_off_it() {
    for mut site in sites(&[[[0., 4.9], [20., 5.1]], [[11.9, 0.], [12.1, 30.]]], &[[1., 5.], [12., 25.]]) {
        site.robots[0].promises = false;
        site.go(&[(0, [19., 5.]), (1, [12., 1.])]);
        site.run(3.0);
        site.faults.inject(FaultKind::UplinkCut, 0, UNTIL_ENDED);
        site.run_until(12.0, |site| site.position(0).x >= 12.0);
        site.faults.inject(FaultKind::HoldUp, 0, 30.0);
        site.run(25.0);
        assert_eq!(site.state(1), (State::Blocked, Some(Reason::NoPath)));
        site.end(FaultKind::UplinkCut);
        site.all_arrive_within(40.0);
    }
}

#[test]
fn a_plan_is_dropped_whole_if_a_robot_that_was_to_step_aside_falls_silent() {
    for mut site in sites(AISLE_WITH_BAY, &[[1., 0.1], [6., 0.1]]) {
        site.run(3.0);
        site.faults.inject(FaultKind::LinkCut, 1, UNTIL_ENDED);
        site.run(0.9);
        site.timing = Timing::Fixed(0.15);
        site.send(&[(0, [11.0, 0.1])]);
        site.run(15.0);
        assert_eq!((site.counts(), site.state(0).0), (vec![0, 0], State::Blocked));
        site.end(FaultKind::LinkCut);
        site.all_arrive_within(30.0);
    }
}

#[test]
fn a_base_brakes_at_once_and_at_its_full_limit_for_a_person() {
    for mut site in bases(HALL, &[[1., 5., 0.]]) {
        site.go(&[(0, [19., 5.])]);
        site.run(5.0);
        // It needs 0.5 m to brake, and 0.15 m to react.
        let person = site.position(0) + Point::new(TOUCHING + 0.7, 0.0);
        site.fleet.set_obstacles(site.now, 0.0, vec![walker(0.0, person, [0., 0.])]).unwrap();
        site.run(STEP);
        let stop = site.trajectory(0);
        assert!(
            stop.last().time < site.now + 1.15
                && (0.9..1.01).contains(&effort(stop, &site.robots[0].config.base.unwrap()))
        );
        assert!(site.run_with_walker(20.0, person, [0., 0.], 0.0) >= TOUCHING && site.position(0).x > 12.0);
        assert!(site.counts()[0] <= 4, "{:?}", site.counts());
    }
}

#[test]
fn a_robot_that_cannot_get_away_from_a_walker_is_at_rest_when_they_meet() {
    for mut site in bases(LANE, &[[1., 0.1, 0.]]) {
        site.go(&[(0, [29., 0.1])]);
        let mut place = Point::new(25.0, 0.1);
        while (place - site.position(0)).norm() > TOUCHING {
            site.fleet.set_obstacles(site.now, 0.0, vec![walker(0.0, place, [-2., 0.])]).unwrap();
            site.run(0.05);
            place.x -= 0.1;
        }
        assert_eq!((site.all_stand(), site.state(0).0), (true, State::InDanger));
    }
}

#[test]
fn a_robot_brakes_for_a_wall_that_appears_before_it() {
    for mut site in sites(HALL, &[[1., 5., 0.]]) {
        site.go(&[(0, [19., 5.])]);
        site.run(5.0);
        let wall = site.position(0).x + 1.0;
        let halves = [[[0., 0.], [wall, 10.]], [[wall + 1.0, 0.], [20., 10.]]];
        site.fleet.set_regions(regions(&halves), 0.0).unwrap();
        site.run(5.0);
        assert!(site.position(0).x <= wall && site.state(0) == (State::Blocked, Some(Reason::NoPath)));
    }
}

#[test]
fn a_bad_track_is_dropped_alone_with_one_warning() {
    let mut site = site(AISLE, &[[1., 0.1]]);
    site.go(&[(0, [11., 0.1])]);
    let ghost = Track::new("ghost", 0.3, vec![Waypoint::new(0.0, Point::zeros())], Point::new(f64::NAN, 0.0));
    site.run_tracking(10.0, |site| vec![ghost.clone(), walker(site.now, [6., 0.1], [0., 0.])]);
    assert!(site.position(0).x < 6.0 - TOUCHING && site.fleet.obstacles().map(|it| &it.name).eq(["walker"]));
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
                fleet.finish(now, run_by_steps(job));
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
    for mut site in sites_with(HALL, &[[1., 5.]], |config| {
        (config.hold_without_tracker, config.obstacle_timeout) = (true, 1.0)
    }) {
        site.go(&[(0, [19., 5.])]);
        site.run(3.0);
        assert_eq!(site.state(0).0, State::Moving, "no tracker has been heard yet");
        site.run_tracking(1.0, |_| vec![]);
        site.run(3.0);
        let held_at = site.position(0).into();
        site.run(5.0);
        assert_eq!(
            (site.is_at(0, held_at), site.state(0)),
            (true, (State::Blocked, Some(Reason::NoTracker)))
        );
        assert_eq!(site.warnings_about("held until"), 1);
        site.run_tracking(18.0, |_| vec![]);
        site.all_arrive_within(0.0);
    }
}

#[test]
fn robots_go_on_after_they_have_all_braked_by_themselves() {
    for restarts in [false, true] {
        for mut site in convoys() {
            let seconds = if restarts { 0.3 } else { 3.0 };
            (0..5).for_each(|robot| site.faults.inject(FaultKind::OdometrySilence, robot, seconds));
            site.run(seconds);
            if restarts {
                site.faults.inject(FaultKind::PlannerRestart, 0, STEP / 2.0);
                site.run(STEP);
                set_off(&mut site);
            }
            site.all_arrive_within(35.0);
        }
    }
}

fn brake_for_a_walker(time_limit: Duration) {
    for mut site in bases(LANE, &[[1., 0.1, 0.]]) {
        configure(&mut site, |config| config.planning.time_limit = time_limit);
        site.go(&[(0, [29., 0.1])]);
        site.run(5.0);
        site.run_with_walker(1.2, site.position(0) + Point::new(2.0, 0.0), [-1., 0.], 0.0);
        assert!(site.counts()[0] <= 5, "{:?}", site.counts());
    }
}

#[test]
fn a_base_that_brakes_for_a_walker_is_not_braked_again_and_again() {
    brake_for_a_walker(config(1).planning.time_limit);
}

#[test]
fn a_base_that_brakes_for_a_walker_is_not_braked_again_with_a_long_time_limit() {
    brake_for_a_walker(Duration::from_secs(1));
}

#[test]
fn a_base_that_is_held_in_a_turn_is_taken_up_before_it_drives_off() {
    let mut site = site_with(config(1), HALL, &[[5., 5., 3.]]);
    site.go(&[(0, [15., 5.])]);
    site.run_until(3.0, |site| site.robots[0].body.pose.heading < 2.8);
    site.faults.inject(FaultKind::HoldUp, 0, 2.0);
    let planned = site.trajectory(0).clone();
    site.run_until(1.5, |site| site.counts()[0] > 1);
    assert_eq!(planned.position(site.now), Point::new(5.0, 5.0));
    assert!(site.faces(0, site.trajectory(0).heading(site.now).unwrap()));
    site.all_arrive_within(30.0);
}

#[test]
fn a_silent_base_is_stopped_short_of_a_robot_that_is_held_on_its_route() {
    for mut site in bases(CROSS, &[[8., 6., 1.57], [0.5, 8., 0.]]) {
        site.go(&[(0, [8., 14.]), (1, [15., 8.])]);
        site.run_until(10.0, |site| site.position(0).y > 6.3);
        site.faults.inject(FaultKind::UplinkCut, 1, UNTIL_ENDED);
        site.run_until(10.0, |site| site.position(0).y > 7.5);
        site.faults.inject(FaultKind::HoldUp, 0, 8.0);
        site.run(7.0);
        assert!((site.position(0).y - 8.0).abs() < RADIUS && site.position(1).x < 7.4);
        site.end(FaultKind::UplinkCut);
        site.all_arrive_within(30.0);
    }
}

#[test]
fn the_fleet_can_be_held_until_every_robot_has_been_heard() {
    for mut site in sites_with(HALL, &[[1., 5.], [9., 5.]], |config| config.hold_without_pose = true) {
        site.faults.inject(FaultKind::UplinkCut, 1, UNTIL_ENDED);
        site.faults.inject(FaultKind::PlannerRestart, 0, 0.2);
        site.run(0.5);
        site.go(&[(0, [19., 5.])]);
        site.run(3.0);
        assert_eq!((site.counts()[0], site.state(0)), (0, (State::Blocked, Some(Reason::NoPose))));
        assert!(site.message(0).contains("r1"), "{}", site.message(0));
        site.end(FaultKind::UplinkCut);
        site.all_arrive_within(35.0);
    }
}

#[test]
fn the_fleet_can_be_held_until_the_tracker_is_first_heard() {
    for mut site in sites_with(HALL, &[[1., 5.]], |config| config.wait_for_tracker = true) {
        site.go(&[(0, [9., 5.])]);
        site.run(3.0);
        assert_eq!((site.counts(), site.state(0)), (vec![0], (State::Blocked, Some(Reason::NoTracker))));
        site.run_tracking(12.0, |_| vec![]);
        site.all_arrive_within(0.0);
    }
}

#[test]
fn a_parked_base_that_cannot_get_out_of_a_walkers_way_stays_at_rest() {
    for mut site in bases(&[[[0., 0.], [6., 0.2]]], &[[4., 0.1, 0.]]) {
        site.run_with_walker(2.5, [0., 0.1], [1.4, 0.], 0.0);
        assert_eq!((site.position(0).x, site.state(0).0), (4.0, State::InDanger));
    }
}
