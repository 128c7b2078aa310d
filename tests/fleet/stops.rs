//! Emergency stops, and what follows them.

use stgcs_planner::fleet::{Config, State};
use stgcs_planner::{BaseKind, Point};

use crate::scenes::*;

const LANE: &Floor = &[[[0., 0.], [30., 0.2]]];

/// Robots that speed up at 0.3 m/s², and brake as hard as this.
fn gentle(kind: BaseKind, robots: usize, max_deceleration: Option<f64>) -> Config {
    let mut robots = config_of(Some(kind), robots).robots;
    for base in robots.iter_mut().flat_map(|robot| &mut robot.base) {
        (base.max_acceleration, base.max_deceleration) = (0.3, max_deceleration);
    }
    let mut config = Config::new(robots);
    (config.tracking_margin, config.planning.threads) = (MARGIN, 1);
    config
}

#[test]
fn a_base_with_hard_brakes_stops_for_a_person_whom_its_gentle_limit_would_hit() {
    for kind in [BaseKind::Differential, BaseKind::Holonomic] {
        for (max_deceleration, stops) in [(Some(1.5), true), (None, false)] {
            let mut site = site_with(gentle(kind, 1, max_deceleration), LANE, &[[1., 0.1]]);
            site.go(&[(0, [29., 0.1])]);
            site.run(7.0);
            let person = site.position(0) + Point::new(TOUCHING + 0.8, 0.0);
            assert_eq!(site.run_with_walker(4.0, person, [0., 0.], 0.0) > TOUCHING, stops);
            site.run_tracking(1.0, |_| vec![]);
            site.all_arrive_within(45.0);
        }
    }
}

#[test]
fn robots_with_hard_brakes_follow_more_closely_and_still_stop_behind_each_other() {
    for kind in [BaseKind::Differential, BaseKind::Holonomic] {
        let config = gentle(kind, 3, Some(1.5));
        assert!(config.headway < gentle(kind, 3, None).headway / 2.0);
        let mut site = site_with(config, LANE, &[[1.3, 0.1], [0.65, 0.1], [0., 0.1]]);
        site.go(&[(0, [22., 0.1]), (1, [21., 0.1]), (2, [20., 0.1])]);
        site.run_until(20.0, |site| site.robots.iter().all(|robot| robot.speed() > 0.95 * SPEED));
        site.faults.inject(FaultKind::HoldUp, 0, 4.0);
        site.run(4.0);
        site.all_arrive_within(45.0);
        assert!(site.kept_margins());
    }
}

#[test]
fn plans_are_the_same_whatever_the_brakes() {
    let [with, without] = [Some(1.5), None].map(|max_deceleration| {
        let mut site = site_with(gentle(BaseKind::Differential, 1, max_deceleration), HALL, &[[1., 1.]]);
        site.go(&[(0, [15., 8.])]);
        site.trajectory(0).clone()
    });
    assert_eq!(with, without);
}

#[test]
fn brakes_that_are_weaker_than_plans_count_on_are_refused() {
    for max_deceleration in [0.2, 0.0, -1.0, f64::NAN, f64::INFINITY] {
        let error = gentle(BaseKind::Holonomic, 1, Some(max_deceleration)).validate().unwrap_err();
        assert_eq!(error.field, "robot.r0.base.max_deceleration");
    }
}

#[test]
fn a_base_that_has_stopped_for_a_walker_does_not_set_off_as_they_brush_past() {
    for aside in [0.3, 0.4, 0.48] {
        for ahead in [1.2, 1.6, 2.0] {
            for mut site in bases(HALL, &[[1., 5., 0.]]) {
                site.go(&[(0, [19., 5.])]);
                site.run(4.0);
                let (began, start) = (site.now, site.position(0) + Point::new(ahead, aside));
                let mut speeds = Vec::new();
                site.run_tracking(4.0, |site| {
                    let person = start - Point::new(site.now - began, 0.0);
                    if (person - site.position(0)).norm() < TOUCHING {
                        speeds.push(site.robots[0].speed());
                    }
                    vec![walker(site.now, person, [-1., 0.])]
                });
                let speeds_up = |pair: &[f64]| pair[1] > pair[0].max(0.1);
                assert!(!speeds.windows(2).any(speeds_up), "{aside} {ahead}: {speeds:?}");
            }
        }
    }
}

#[test]
fn the_robot_that_waited_at_a_goal_gets_it_when_all_goals_are_sent_again_after_a_restart() {
    const DESK: Place = [19., 5.];
    for mut site in sites(HALL, &[[1., 1.], [1., 9.], [16., 5.]]) {
        site.faults.inject(FaultKind::PlannerRestart, 0, 0.2);
        site.run(1.0);
        for robot in 0..3 {
            site.send(&[(robot, DESK)]);
        }
        site.run_until(8.0, |site| site.state(2).0 == State::Arrived);
    }
}
