//! Several sources of obstacles.

use stgcs_planner::fleet::{Fleet, Reason, State};

use crate::scenes::{HALL, sites_with, walker};
use crate::site::Site;

fn names(fleet: &Fleet) -> Vec<&str> {
    fleet.obstacles().map(|it| it.name.as_str()).collect()
}

#[test]
fn a_report_replaces_only_the_last_of_its_own_source() {
    for mut site in sites_with(HALL, &[[1., 5.]], |_| {}) {
        let (now, fleet) = (site.now, &mut site.fleet);
        fleet.set_obstacles(now, now, vec![walker(now, [5., 5.], [0., 0.])]).unwrap();
        // It has the same id as the first, and an older stamp.
        fleet.set_obstacles_from(now, "camera", now - 0.1, vec![walker(now, [9., 5.], [0., 0.])]).unwrap();
        assert_eq!(names(fleet), ["walker from camera", "walker"]);
        fleet.set_obstacles_from(now, "obstacles", now, vec![]).unwrap();
        assert_eq!(names(fleet), ["walker from camera"]);
    }
}

#[test]
fn only_a_required_source_holds_the_fleet_and_is_named() {
    for mut site in sites_with(HALL, &[[1., 5.]], |config| {
        (config.wait_for_tracker, config.hold_without_tracker, config.obstacle_timeout) = (true, true, 1.0);
        config.required_obstacle_sources = vec!["camera".into()];
    }) {
        site.send(&[(0, [19., 5.])]);
        for _ in 0..2 {
            site.run_tracking(2.0, |_| vec![]);
            assert_eq!(site.state(0), (State::Blocked, Some(Reason::NoTracker)));
            assert!(site.message(0).ends_with("heard on camera"), "{}", site.message(0));
            for _ in 0..20 {
                site.fleet.set_obstacles_from(site.now, "camera", site.now, vec![]).unwrap();
                site.run(0.1);
            }
            assert_eq!(site.state(0).0, State::Moving);
            assert_eq!(site.fleet.diagnostics(site.now).stale_obstacle_sources, ["obstacles"]);
        }
        assert_eq!(site.warnings_about("silent on camera"), 1);
    }
}

#[test]
fn what_the_lidars_saw_standing_outlasts_their_trackers_silence() {
    for mut site in sites_with(HALL, &[[1., 5.]], |config| config.obstacle_timeout = 1.0) {
        let mut pallet = walker(site.now, [9., 5.], [0., 0.]);
        pallet.id = "pallet".into();
        let tracks = vec![pallet, walker(site.now, [9., 8.], [1., 0.])];
        for source in ["camera", "scan_obstacles"] {
            site.fleet.set_obstacles_from(site.now, source, site.now, tracks.clone()).unwrap();
        }
        site.run(3.0);
        assert_eq!(names(&site.fleet), ["pallet from scan_obstacles"]);
        assert_eq!(site.warnings_about("silent on scan_obstacles"), 1);
    }
}

#[test]
fn each_source_has_its_own_clock_and_there_is_a_limit_to_their_number() {
    for mut site in sites_with(HALL, &[[1., 5.]], |_| {}) {
        for _ in 0..10 {
            site.fleet.set_obstacles_from(site.now, "camera", site.now + 3.0, vec![]).unwrap();
            site.run_tracking(0.1, |_| vec![]);
        }
        assert_eq!(
            (site.warnings_about("the clock of"), site.warnings_about("on camera is 3.00 s fast")),
            (1, 1)
        );
        let mut report = |source: &str| site.fleet.set_obstacles_from(site.now, source, 0.0, vec![]).is_ok();
        assert!(!report(""));
        assert_eq!((0..10).filter(|number| report(&format!("camera{number}"))).count(), 6);
        assert!(report("obstacles"));
    }
}
