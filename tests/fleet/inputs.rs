//! Inputs in any order, bad inputs, and changes of floor and settings.

use stgcs_planner::fleet::{Config, Fleet, Goal, Odometry, Output, Reason, State, Track};
use stgcs_planner::{
    InputError, Point, Settings, VelocityBounds, Waypoint, load_scenario, plan, save_scenario,
};

use crate::scenes::*;

fn settle(fleet: &mut Fleet, now: f64) -> Vec<Output> {
    while let Some(job) = fleet.poll(now) {
        fleet.finish(now, run_by_steps(job));
    }
    fleet.take_outputs()
}

fn give(fleet: &mut Fleet, input: char) {
    match input {
        'r' => fleet.set_regions(regions(HALL), 0.3).unwrap(),
        'g' => drop(fleet.set_goals(&[("r0", Goal::new(Point::new(9.0, 5.0)))]).unwrap()),
        'p' => {
            let mut odometry = Odometry::new(50.0, Point::new(1.0, 5.0), Point::zeros());
            odometry.heading = Some(0.0);
            fleet.set_odometry(50.0, "r0", odometry).unwrap();
        }
        _ => fleet.set_obstacles(50.0, 50.0, vec![walker(50.0, [5., 8.], [0., 0.])]).unwrap(),
    }
}

#[test]
fn inputs_may_come_in_any_order_and_the_status_says_what_is_missing() {
    for order in ["rgpo", "rpog", "gorp", "gpro", "oprg", "pgor"] {
        let mut fleet = Fleet::new(config(1)).unwrap();
        for (index, input) in order.char_indices() {
            give(&mut fleet, input);
            settle(&mut fleet, 50.0);
            let expected = match ['g', 'r', 'p'].map(|input| order[..=index].contains(input)) {
                [false, ..] => (State::Idle, None),
                [true, false, _] => (State::Blocked, Some(Reason::NoRegions)),
                [true, true, false] => (State::Blocked, Some(Reason::NoPose)),
                [true, true, true] => (State::Moving, None),
            };
            let status = fleet.robot("r0").unwrap().status;
            assert_eq!((status.state, status.reason), expected, "{order} {index}");
        }
    }
}

#[test]
fn an_unchanged_input_republishes_nothing() {
    let mut fleet = Fleet::new(config(1)).unwrap();
    "rgpo".chars().for_each(|input| give(&mut fleet, input));
    assert_eq!(settle(&mut fleet, 50.0).len(), 2);
    "rpo".chars().for_each(|input| give(&mut fleet, input));
    fleet.configure(config(1)).unwrap();
    assert!(fleet.poll(50.0).is_none() && fleet.take_outputs().is_empty());
}

#[test]
fn a_goal_that_is_sent_again_is_not_reached_while_the_robot_is_pushed_off_it() {
    for (speed, has_arrived) in [(0.0, true), (0.2, false)] {
        let mut fleet = Fleet::new(config_of(KINDS[0], 1)).unwrap();
        "rp".chars().for_each(|input| give(&mut fleet, input));
        let mut state_after = |now: f64, speed: f64, sends: bool| {
            let mut odometry = Odometry::new(now, Point::new(1.0, 5.0), Point::x() * speed);
            odometry.heading = Some(0.0);
            fleet.set_odometry(now, "r0", odometry).unwrap();
            if sends {
                fleet.set_goals(&[("r0", Goal::new(Point::new(1.0, 5.0)))]).unwrap();
            }
            settle(&mut fleet, now);
            fleet.robot("r0").unwrap().status.state
        };
        let states = [0, 1, 2, 3].map(|step| state_after(50.0 + 0.5 * f64::from(step), 0.0, step == 0));
        assert_eq!(states[3], State::Arrived);
        assert_eq!(state_after(52.0, speed, true) == State::Arrived, has_arrived);
    }
}

#[test]
fn odometry_takes_over_from_the_configured_start() {
    let mut config = config(1);
    config.robots[0].start = Some(Point::new(1.0, 5.02));
    let mut fleet = Fleet::new(config).unwrap();
    settle(&mut fleet, 50.0);
    assert_eq!(fleet.robot("r0").unwrap().position, Some(Point::new(1.0, 5.02)));
    "prg".chars().for_each(|input| give(&mut fleet, input));
    settle(&mut fleet, 50.0);
    assert_eq!(fleet.robot("r0").unwrap().trajectory.unwrap().first().position, Point::new(1.0, 5.0));
}

#[test]
fn a_malformed_input_is_dropped_whole_and_the_last_good_state_stays() {
    let mut fleet = Fleet::new(config(1)).unwrap();
    "rgpo".chars().for_each(|input| give(&mut fleet, input));
    settle(&mut fleet, 50.0);
    let (nan, zero) = (Point::new(f64::NAN, 0.0), Point::zeros());
    let (good, at) = (Goal::new(Point::new(2.0, 2.0)), |time| Waypoint::new(time, zero));
    let mut obstacles = |track: Track, count: usize| fleet.set_obstacles(50.0, 50.0, vec![track; count]);
    let refusals = [
        (obstacles(Track::new("a", 0.3, vec![], zero), 1), "at least one waypoint"),
        (obstacles(Track::new("a", -0.3, vec![at(50.0)], zero), 1), "radius"),
        (obstacles(Track::new("a", 0.3, vec![at(51.0), at(50.0)], zero), 1), "times must rise"),
        (obstacles(walker(50.0, nan, zero), 1), "NaN"),
        (obstacles(walker(50.0, zero, nan), 1), "velocity"),
        (obstacles(walker(50.0, zero, zero), 2001), "limits"),
        (obstacles(Track::new("a", 0.3, vec![at(50.0); 100_001], zero), 1), "limits"),
        (fleet.set_goals(&[("r0", good), ("r7", good)]).map(drop), "none named \"r7\""),
        (fleet.set_goals(&[("r0", good), ("r0", good)]).map(drop), "named twice"),
        (fleet.set_goals(&[("r0", Goal::new(nan))]).map(drop), "NaN"),
        (fleet.cancel("r7"), "none named"),
        (fleet.set_odometry(50.0, "r0", Odometry::new(50.0, nan, zero)), "position"),
        (fleet.set_odometry(50.0, "r0", Odometry::new(f64::NAN, zero, zero)), "stamp"),
        (fleet.set_odometry(50.0, "r0", Odometry::new(80.0, zero, zero)), "30.0 s ahead"),
        (fleet.set_odometry(50.0, "r0", Odometry::new(50.0, zero, Point::new(-259.0, 0.0))), "259 m/s"),
        (fleet.set_regions(vec![], 0.0), "there are none"),
        (fleet.set_regions(regions(AISLE), f64::NAN), "clearance"),
        (fleet.set_regions(regions(&[AISLE[0]; 1].repeat(200_001)), 0.0), "limit"),
    ];
    for (result, words) in &refusals {
        assert!(result.as_ref().is_err_and(|error| error.to_string().contains(words)), "{result:?}: {words}");
    }
    assert_eq!((settle(&mut fleet, 50.0), fleet.obstacles().count()), (vec![], 1));
    assert_eq!(fleet.diagnostics(50.0).refused_inputs, refusals.len() as u64);
}

#[test]
fn a_robot_that_is_driven_by_hand_far_over_its_planned_speed_is_believed() {
    let (mut fleet, place) = (Fleet::new(config(1)).unwrap(), Point::new(1.0, 5.0));
    fleet.set_odometry(50.0, "r0", Odometry::new(50.0, place, Point::new(5.0, 0.0))).unwrap();
    settle(&mut fleet, 50.0);
    assert_eq!(fleet.robot("r0").unwrap().position, Some(place));
}

#[test]
fn stamps_on_the_wrong_clock_are_named_as_such() {
    for (now, stamp) in [(200.0, 1.7e9), (1.7e9, 200.0)] {
        let (mut fleet, zero) = (Fleet::new(config(1)).unwrap(), Point::zeros());
        let results = [
            fleet.set_odometry(now, "r0", Odometry::new(stamp, zero, zero)),
            fleet.set_obstacles(now, stamp, vec![]),
            fleet.set_obstacles(now, now, vec![walker(stamp, zero, zero)]),
        ];
        assert!(results.iter().all(|it| it.as_ref().is_err_and(|error| error.cause.contains("wrong clock"))));
    }
}

#[test]
fn regions_with_too_small_a_clearance_are_refused_and_the_status_says_so() {
    let mut fleet = Fleet::new(config(1)).unwrap();
    "gp".chars().for_each(|input| give(&mut fleet, input));
    assert!(fleet.set_regions(regions(HALL), 0.27).unwrap_err().cause.contains("0.300 m"));
    settle(&mut fleet, 50.0);
    let status = fleet.robot("r0").unwrap().status;
    assert!(status.reason == Some(Reason::NoRegions) && status.message.contains("clearance of 0.270 m"));

    let mut smaller = config(1);
    smaller.robots[0].radius = 0.15;
    fleet.configure(smaller).unwrap();
    settle(&mut fleet, 50.0);
    let status = fleet.robot("r0").unwrap().status;
    assert_eq!((status.state, &status.message[..]), (State::Moving, ""));
    assert!(fleet.configure(config(1)).unwrap_err().cause.contains("too small"));
}

#[test]
fn new_regions_replan_only_the_routes_that_they_cut() {
    for mut site in sites(HALL, &[[1., 2.], [1., 9.]]) {
        site.go(&[(0, [19., 2.]), (1, [19., 9.])]);
        site.run(2.0);
        let walled = [[[0., 0.], [9., 10.]], [[9., 6.], [11., 10.]], [[11., 0.], [20., 10.]]];
        site.fleet.set_regions(regions(&walled), 0.0).unwrap();
        for _ in 0..550 {
            site.run(STEP);
            assert!(site.fleet.regions().unwrap().nearest(site.position(0), site.tracking_error()).is_some());
        }
        site.all_arrive_within(0.0);
        assert_eq!(site.counts(), [2, 1]);
    }
}

#[test]
fn a_goal_that_is_cancelled_as_the_floor_changes_stays_cancelled() {
    for mut site in sites(HALL, &[[1., 0.1]]) {
        site.go(&[(0, [12., 3.])]);
        site.fleet.cancel("r0").unwrap();
        site.fleet.set_regions(regions(RING), 0.0).unwrap();
        site.run(5.0);
        assert!(site.state(0).0 == State::Idle && site.position(0).x < 1.5);
    }
}

#[test]
fn a_change_of_speed_takes_effect_on_the_way() {
    let speed =
        |it: f64| move |config: &mut Config| config.robots[0].velocity = VelocityBounds::speed(it).unwrap();
    for (new, time_left) in [(0.5, 28.0..35.0), (2.0, 7.0..12.0)] {
        for mut site in sites_with(HALL, &[[1., 5.]], speed(2.0)) {
            configure(&mut site, speed(1.0));
            site.go(&[(0, [19., 5.])]);
            site.run(2.0);
            configure(&mut site, speed(new));
            site.run(0.3);
            assert!(time_left.contains(&site.time_left(0)), "{}", site.time_left(0));
        }
    }
}

#[test]
fn a_change_of_radius_takes_effect_on_the_way() {
    for mut site in sites(HALL, &[[1., 5.], [19., 5.], [1., 0.]]) {
        site.go(&[(0, [19., 5.]), (1, [1., 5.]), (2, [19., 0.])]);
        site.run(2.0);
        configure(&mut site, |config| config.robots[0].radius = 1.0);
        site.robots[0].config.radius = 1.0;
        site.all_arrive_within(30.0);
        assert_eq!(site.counts()[2], 1);
    }
}

#[test]
fn a_robot_may_have_a_margin_of_its_own() {
    for mut site in
        sites_with(HALL, &[[1., 5.], [5., 5.]], |config| config.robots[1].tracking_margin = Some(0.5))
    {
        assert_eq!(site.fleet.config().clearance(), RADIUS + 0.5);
        site.go(&[(0, [9., 5.])]);
        site.all_arrive_within(15.0);
        assert!(site.report.least_gap > MARGIN + 0.5 - 2.0 * site.tracking_error());
    }
}

#[test]
fn a_bad_setting_is_refused_by_its_name() {
    let mut fleet = Fleet::new(config(2)).unwrap();
    let mut refused = |change: fn(&mut Config)| {
        let mut config = config(2);
        change(&mut config);
        let InputError { field, .. } = fleet.configure(config).unwrap_err();
        field
    };
    assert_eq!(refused(|it| it.tracking_margin = -0.1), "tracking_margin");
    assert_eq!(refused(|it| it.prediction_horizon = f64::INFINITY), "prediction_horizon");
    assert_eq!(refused(|it| it.planning.time_limit = std::time::Duration::ZERO), "time_limit");
    assert_eq!(refused(|it| it.robots[1].radius = f64::NAN), "robot.r1.radius");
    assert_eq!(refused(|it| it.robots[1].name = "r0".into()), "robots");
    assert_eq!(fleet.config(), &config(2));
}

#[test]
fn saved_requests_replay_with_the_same_result() {
    let folder = tempfile::tempdir().unwrap();
    let replay = |scenario| {
        let path = folder.path().join("request.yaml");
        save_scenario(&path, scenario).unwrap();
        plan(&load_scenario(&path).unwrap(), &Settings::default())
    };
    // The times are the same only with no base.
    let mut open = site_with(config_of(None, 3), HALL, &[[1., 5.], [1.55, 5.], [9., 1.]]);
    open.go(&[(2, [1., 9.])]);
    open.run_tracking(0.1, |site| vec![walker(site.now, [9., 5.], [-0.5, 0.])]);
    open.timing = Timing::Fixed(0.0);
    let departure = open.now + 0.355;
    open.go(&[(0, [19., 5.])]);
    let arrival = replay(open.fleet.last_request().unwrap()).unwrap().makespan;
    assert!((departure + arrival - open.robots[0].status.arrival.unwrap()).abs() < 1e-3);

    let mut shut = site_with(config_of(None, 1), AISLE, &[[1., 0.1]]);
    shut.run_tracking(0.1, |site| vec![walker(site.now, [6., 0.1], [0., 0.])]);
    shut.go(&[(0, [11., 0.1])]);
    assert_eq!(replay(shut.fleet.last_failure().unwrap()).unwrap_err().to_string(), shut.message(0));
}
