//! People and carts that a tracker reports.

use stgcs_fleet::simulation::{SimulatedRobot, least_distance};
use stgcs_planner::fleet::{Reason, State, Track};
use stgcs_planner::{Point, Trajectory, Waypoint};

use crate::scenes::*;

/// The error of a tracker's positions on each axis, in metres.
const NOISE: f64 = 0.02;

fn standing(place: Place) -> impl Fn(&Simulation) -> Vec<Track> {
    move |site| vec![walker(site.now, place, [0., 0.])]
}

#[test]
fn a_track_that_threatens_nothing_causes_no_replan() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        site.go(&[(0, [19., 5.])]);
        site.run_with_walker(19.0, [19., 8.], [-1., 0.], NOISE);
        assert_eq!((site.counts(), site.fleet.diagnostics(site.now).replans), (vec![1], 1));
    }
}

#[test]
fn a_noisy_walker_is_avoided_without_dithering() {
    for (start, velocity) in [([18., 5.], [-1., 0.]), ([7., -1.8], [0., 1.]), ([4., 5.], [0.4, 0.])] {
        for mut site in sites(HALL, &[[1., 5.], [1., 9.5]]) {
            site.go(&[(0, [19., 5.]), (1, [3., 9.5])]);
            assert!(site.run_with_walker(26.0, start, velocity, NOISE) > TOUCHING);
            assert_eq!(site.state(0).0, State::Arrived);
            assert!((2..=4).contains(&site.counts()[0]) && site.counts()[1] == 1, "{:?}", site.counts());
        }
    }
}

#[test]
fn a_track_of_waypoints_is_avoided_and_need_not_be_repeated() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        let at = |time: f64, y: f64| Waypoint::new(site.now + time, Point::new(11.0, y));
        let waypoints = vec![at(6.8, 1.0), at(14.8, 9.0)];
        let cart = Track::new("cart", 1.0, waypoints.clone(), Point::zeros());
        site.fleet.set_obstacles(site.now, 0.0, vec![cart]).unwrap();
        site.go(&[(0, [19., 5.])]);
        assert!(least_distance(site.trajectory(0), &Trajectory::new(waypoints).unwrap(), site.now) > 1.3);
        site.all_arrive_within(30.0);
        assert_eq!(site.counts(), [1]);
    }
}

#[test]
fn a_velocity_counts_for_the_prediction_horizon_only() {
    let mut site = site(HALL, &[[1., 5.]]);
    site.fleet.set_obstacles(site.now, 0.0, vec![walker(0.0, [11., 0.], [0., 1.])]).unwrap();
    let obstacle = site.fleet.obstacles().next().unwrap();
    assert_eq!(
        (obstacle.present.end, obstacle.track.last().position),
        (site.now + 5.0, Point::new(11.0, 5.0))
    );
    site.go(&[(0, [19., 5.])]);
    assert!(site.trajectory(0).waypoints().iter().all(|it| (it.position.y - 5.0).abs() < 1e-6));
}

#[test]
fn the_going_of_an_obstacle_frees_a_much_better_route() {
    for mut site in sites(RING, &[[4., 0.1]]) {
        site.run_tracking(0.2, standing([6., 0.1]));
        site.go(&[(0, [8., 0.1])]);
        assert!(site.time_left(0) > 25.0);
        site.run_tracking(1.0, standing([6., 0.1]));
        site.run_tracking(14.0, |_| vec![]);
        assert_eq!((site.state(0).0, site.counts()), (State::Arrived, vec![2]));
    }
}

#[test]
fn a_slightly_better_route_is_not_worth_a_change() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        site.run_tracking(0.2, standing([10., 5.]));
        site.go(&[(0, [19., 5.])]);
        site.run_tracking(23.0, |_| vec![]);
        assert_eq!((site.state(0).0, site.counts()), (State::Arrived, vec![1]));
    }
}

#[test]
fn a_flickering_obstacle_does_not_make_a_robot_dither() {
    for (period, most) in [(1, 2), (5, 2), (12, 6)] {
        for mut site in sites(RING, &[[4., 0.1]]) {
            site.go(&[(0, [8., 0.1])]);
            let mut frames = 0..;
            site.run_tracking(60.0, |site| {
                if frames.next().unwrap() / period % 2 == 0 { standing([7., 0.1])(site) } else { vec![] }
            });
            assert!(
                site.state(0).0 == State::Arrived && site.counts()[0] <= most,
                "{period}: {:?}",
                site.counts()
            );
        }
    }
}

#[test]
fn a_silent_trackers_obstacles_expire_with_one_warning() {
    for mut site in sites(AISLE, &[[1., 0.1]]) {
        site.run_tracking(0.1, standing([6., 0.1]));
        site.go(&[(0, [11., 0.1])]);
        site.run(4.5);
        assert_eq!((site.state(0), site.report.warnings.len()), ((State::Blocked, Some(Reason::NoPath)), 0));
        assert!(site.message(0).contains("walker"), "{}", site.message(0));
        site.all_arrive_within(20.0);
        assert_eq!((site.warnings_about("tracker has been silent"), site.fleet.obstacles().count()), (1, 0));
        assert!(site.fleet.diagnostics(site.now).stale_obstacles);
    }
}

#[test]
fn a_robot_whose_way_is_shut_stops_and_goes_on_when_it_opens() {
    for mut site in sites(AISLE, &[[1., 0.1]]) {
        site.go(&[(0, [11., 0.1])]);
        site.run(2.0);
        site.run_tracking(10.0, standing([6., 0.1]));
        assert_eq!((site.state(0).0, site.counts()), (State::Blocked, vec![2]));
        assert!(site.position(0).x < 6.0 - TOUCHING);
        site.run_tracking(0.1, |_| vec![]);
        site.all_arrive_within(20.0);
    }
}

#[test]
fn a_robot_goes_to_a_safe_place_when_its_goal_is_lost_to_a_cart() {
    for mut site in sites(AISLE_WITH_BAY, &[[8., 0.1]]) {
        site.go(&[(0, [1., 0.1])]);
        let at = |time: f64, x: f64| Waypoint::new(site.now + time, Point::new(x, 0.1));
        let sweep = vec![at(3.0, 0.0), at(15.0, 12.0), at(26.0, 1.0)];
        site.fleet
            .set_obstacles(site.now, 0.0, vec![Track::new("cart", 0.3, sweep.clone(), Point::zeros())])
            .unwrap();
        site.run(0.4);
        assert_eq!(site.state(0), (State::Blocked, Some(Reason::GoalOccupied)));
        assert!(least_distance(site.trajectory(0), &Trajectory::new(sweep).unwrap(), site.now) > TOUCHING);
    }
}

#[test]
fn a_cornered_robot_reports_danger_before_the_contact_and_recovers() {
    for mut site in sites(AISLE, &[[1., 0.1]]) {
        site.go(&[(0, [11., 0.1])]);
        assert!(site.run_with_walker(1.0, [8., 0.1], [-2., 0.], NOISE) > 3.0);
        assert_eq!(site.state(0).0, State::InDanger);
        assert!(site.message(0).contains("walker"));
        assert_eq!(site.fleet.diagnostics(site.now).in_danger, 1);
        site.run_tracking(0.1, |_| vec![]);
        site.all_arrive_within(20.0);
    }
}

#[test]
fn an_obstacle_too_near_to_plan_for_is_reported_at_once() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        site.fleet.set_obstacles(site.now, 0.0, vec![walker(0.0, [2., 5.], [-2., 0.])]).unwrap();
        drop(site.fleet.poll(site.now));
        assert_eq!(site.fleet.robot("r0").unwrap().status.state, State::InDanger);
    }
}

#[test]
fn an_idle_robot_lets_a_walker_pass_and_returns() {
    for mut site in sites(HALL, &[[5., 5.]]) {
        assert!(site.run_with_walker(20.0, [12., 5.], [-1., 0.], NOISE) > TOUCHING);
        assert!(site.is_at(0, [5., 5.]) && site.state(0).0 == State::Idle);
    }
}

#[test]
fn a_robot_that_may_not_step_aside_reports_the_danger_instead() {
    for mut site in sites_with(HALL, &[[5., 5.]], |config| config.step_aside = false) {
        site.run_with_walker(1.0, [9., 5.], [-1., 0.], NOISE);
        assert_eq!((site.state(0).0, site.counts()), (State::InDanger, vec![0]));
    }
}

#[test]
fn a_robot_moves_out_of_an_obstacle_that_overlaps_it() {
    for goal in [None, Some([9., 5.])] {
        for mut site in sites(HALL, &[[5., 5.], [1., 1.]]) {
            site.run_tracking(0.1, standing([5.2, 5.]));
            site.go(&[(1, [9., 1.])]);
            goal.map(|goal| site.go(&[(0, goal)]));
            let mut last = 0.0;
            site.run_tracking(15.0, |site| {
                let distance = (site.position(0) - Point::new(5.2, 5.0)).norm().min(TOUCHING);
                assert!(distance >= std::mem::replace(&mut last, distance) - 1e-3);
                standing([5.2, 5.])(site)
            });
            assert_eq!(last, TOUCHING);
            assert_eq!(site.state(0).0, if goal.is_some() { State::Arrived } else { State::Idle });
            assert_eq!(site.state(1).0, State::Arrived);
        }
    }
}

#[test]
fn a_base_that_could_not_stop_short_of_a_person_does_not_press_on() {
    for ahead in [0.45, 0.55, 0.6, 0.65, 0.7, 0.8, 1.0] {
        for mut site in bases(HALL, &[[1., 5.], [1., 1.]]) {
            site.go(&[(0, [12., 5.])]);
            site.run(3.0);
            // The tracks are looked through again for a robot that is heard again.
            site.faults.inject(FaultKind::OdometrySilence, 1, 2.5);
            let person = site.position(0) + Point::new(ahead, 0.0);
            site.run_tracking(1.5, standing(person.into()));
            let stood = site.position(0);
            site.faults.inject(FaultKind::OdometrySilence, 0, 1.5);
            site.run_tracking(15.0, |site| {
                let moved = site.position(0) - stood;
                let is_clear = (site.position(0) - person).norm() > TOUCHING;
                let leads_away = moved.dot(&(stood - person)) > 0.0 && (stood - person).norm() > MARGIN / 2.0;
                assert!(moved.norm() < 0.04 || leads_away || is_clear, "{ahead}: {stood} {moved}");
                standing(person.into())(site)
            });
            site.run_tracking(0.1, |_| Vec::new());
            site.all_arrive_within(20.0);
        }
    }
}

#[test]
fn a_robot_does_not_flee_its_own_track() {
    let (mut site, mut random) = (site(HALL, &[[1., 5.], [5., 8.]]), fastrand::Rng::with_seed(1));
    site.go(&[(0, [9., 5.])]);
    site.run_tracking(12.0, |site| {
        let seen = |robot: &SimulatedRobot| {
            let noise = Point::new(random.f64() - 0.5, random.f64() - 0.5) * 0.15;
            walker(site.now, robot.position() + noise, [0., 0.])
        };
        site.robots.iter().map(seen).collect()
    });
    assert_eq!((site.state(0).0, site.counts()), (State::Arrived, vec![1, 0]));
}

#[test]
fn a_track_on_one_robot_of_many_is_an_obstacle_until_the_tracker_has_followed_a_robot() {
    let mut site = site(HALL, &[[5., 5.], [1., 1.], [1., 3.], [1., 7.], [1., 9.]]);
    site.run_tracking(0.5, standing([5.05, 5.]));
    site.send(&[(0, [9., 5.]), (1, [9., 1.])]);
    site.run_tracking(3.0, standing([5.05, 5.]));
    assert!(site.is_at(0, [5., 5.]) && site.state(0).0 == State::InDanger);
    site.run_tracking(12.0, |site| {
        let seen = |robot: usize| walker(site.now, site.position(robot), [0., 0.]);
        if site.position(1).x < 5.0 { vec![seen(1)] } else { vec![seen(0)] }
    });
    assert_eq!([0, 1].map(|robot| site.state(robot).0), [State::Arrived; 2]);
}

#[test]
fn a_track_that_comes_before_its_robots_first_odometry_is_no_obstacle() {
    let mut site = Simulation::new(setup(config(1), HALL, &[[5., 5.]])).unwrap();
    site.fleet.set_obstacles(site.now, site.now, vec![walker(site.now, [5., 5.], [0., 0.])]).unwrap();
    site.run(1.0);
    assert_eq!((site.state(0).0, site.counts()), (State::Idle, vec![0]));
}

#[test]
fn a_person_beside_a_robot_is_never_taken_for_it() {
    let track = |site: &Simulation, x: f64, radius: f64, speed: f64| {
        Track::new("it", radius, vec![Waypoint::new(site.now, Point::new(x, 5.))], Point::new(speed, 0.))
    };
    // A child who touches it, one track over both, a pair of legs, and somebody who walks over its place.
    for (x, radius, speed) in [(5.35, 0.15, 0.), (5.15, 0.35, 0.), (5.3, 0.05, 0.), (5.0, 0.2, 1.)] {
        let mut site = site(HALL, &[[5., 5.]]);
        let tracks = vec![walker(site.now, [5., 5.], [0., 0.]), track(&site, x, radius, speed)];
        site.fleet.set_obstacles(site.now, site.now, tracks).unwrap();
        assert_eq!(site.fleet.obstacles().map(|it| it.name.as_str()).collect::<Vec<_>>(), ["it"], "{x}");
    }
}
