//! A robot's clock jumps while it drives.

use stgcs_planner::fleet::{Reason, State};

use crate::scenes::*;

const LANE: &Floor = &[[[0., 0.], [30., 0.2]]];

#[test]
fn a_convoy_is_safe_when_its_leaders_clock_jumps_at_full_speed() {
    for skew in [-3.0, -0.9, -0.4, -0.15, 0.15, 0.4, 0.9, 3.0] {
        for mut site in bases(LANE, &[[1.7, 0.1, 0.], [1., 0.1, 0.]]) {
            site.go(&[(0, [16., 0.1]), (1, [15., 0.1])]);
            site.run(5.0);
            site.faults.inject_sized(FaultKind::ClockSkew, 0, 4.0, skew);
            for _ in 0..40 {
                let (before, place) = (site.counts()[0], site.position(0));
                site.run(STEP);
                // A slow clock looks like a late message at first, and odometry from far ahead is refused.
                let astray = (site.trajectory(0).first().position - place).norm();
                assert!(
                    !(0.0..1.0).contains(&skew) || site.counts()[0] == before || astray < 0.3,
                    "{skew}: {astray:.2} m"
                );
            }
            site.all_arrive_within(40.0);
        }
    }
}

#[test]
fn odometry_with_a_wrong_clock_confirms_no_arrival() {
    for mut site in bases(LANE, &[[1., 0.1, 0.]]) {
        site.go(&[(0, [4., 0.1])]);
        site.run(site.time_left(0) - 1.2);
        site.faults.inject(FaultKind::Stalled, 0, 8.0);
        site.faults.inject_sized(FaultKind::ClockSkew, 0, 8.0, -2.0);
        site.run(7.0);
        assert_eq!(site.state(0), (State::Blocked, Some(Reason::NoPose)));
        site.all_arrive_within(15.0);
    }
}

#[test]
fn a_moving_base_whose_clock_is_slow_when_it_is_first_heard_is_not_taken_to_stand() {
    for mut site in bases(HALL, &[[1., 5.]]) {
        site.go(&[(0, [19., 5.])]);
        site.run(3.0);
        site.faults.inject(FaultKind::PlannerRestart, 0, 0.2);
        site.faults.inject_sized(FaultKind::ClockSkew, 0, UNTIL_ENDED, -2.0);
        site.run(3.0);
        let expected = site.fleet.robot("r0").unwrap().trajectory.unwrap().last().position;
        assert!((expected - site.position(0)).norm() < 0.25, "{expected} {}", site.position(0));
    }
}
