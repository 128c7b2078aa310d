//! Which method finds the routes, as the diagnostics count them.

use std::f64::consts::TAU;
use std::time::Duration;

use stgcs_planner::Planner;

use crate::scenes::*;

/// The routes given out so far by ST-GCS, by SIPP and by the joint search.
fn routes(site: &Simulation) -> [u64; 3] {
    let counts = site.fleet.diagnostics(site.now);
    [counts.routes_by_st_gcs, counts.routes_by_sipp, counts.routes_by_joint_search]
}

/// So many places on a ring in the hall.
fn ring(robots: usize) -> Vec<Place> {
    let angles = (0..robots).map(|robot| TAU * robot as f64 / robots as f64);
    angles.map(|angle| [10.0 + 8.0 * angle.cos(), 5.0 + 4.5 * angle.sin()]).collect()
}

/// Sends each robot a third of the way round the ring, so that the routes cross, and lets them all arrive.
fn cross(site: &mut Simulation, places: &[Place]) {
    let goal = |robot: usize| (robot, places[(robot + places.len() / 3) % places.len()]);
    site.send(&(0..places.len()).map(goal).collect::<Vec<_>>());
    site.all_arrive_within(90.0);
}

#[test]
fn a_small_fleet_gets_all_its_routes_from_st_gcs() {
    let places = ring(6);
    for mut site in sites(HALL, &places) {
        cross(&mut site, &places);
        assert_eq!(routes(&site), [site.counts().iter().sum::<usize>() as u64, 0, 0]);
    }
}

#[test]
fn a_large_fleet_gets_its_routes_from_sipp_unless_pbs_is_asked_for() {
    let places = ring(18);
    for (planner, method) in [(Planner::Auto, 1), (Planner::PriorityBased, 0)] {
        let mut config = config(places.len());
        config.planning.planner = planner;
        let mut site = site_with(config, HALL, &places);
        cross(&mut site, &places);
        let routes = routes(&site);
        assert!(routes[method] * 10 >= routes.iter().sum::<u64>() * 9, "{planner}: {routes:?}");
    }
}

#[test]
fn a_job_too_short_for_all_of_pbs_keeps_the_routes_that_are_ready() {
    let places = ring(12);
    let mut config = config(places.len());
    config.planning.time_limit = Duration::from_millis(20);
    let mut site = site_with(config, HALL, &places);
    site.send(
        &(0..12)
            .map(|robot| (robot, [10.0 + (places[robot][0] - 10.0) * -0.7, 10.0 - places[robot][1]]))
            .collect::<Vec<_>>(),
    );
    site.run_until(1.0, |site| routes(site) != [0; 3]);
    let first = routes(&site);
    assert!((2..12).contains(&first[0]) && first[1] == 0, "{first:?}");
    site.all_arrive_within(90.0);
}

#[test]
fn robots_that_pbs_fails_get_their_routes_another_way() {
    for mut site in sites(AISLE_WITH_BAY, &[[1., 0.1], [2., 0.1]]) {
        site.go(&[(0, [2., 0.1]), (1, [1., 0.1])]);
        site.all_arrive_within(120.0);
        let [_, sipp, joint] = routes(&site);
        assert!(sipp + joint > 0, "{:?}", routes(&site));
    }
}

#[test]
fn a_stop_is_not_counted_as_a_route() {
    for mut site in sites(HALL, &[[1., 5.]]) {
        site.go(&[(0, [19., 5.])]);
        site.run(3.0);
        site.fleet.cancel("r0").unwrap();
        site.run(3.0);
        assert_eq!((site.counts()[0], routes(&site)), (2, [1, 0, 0]));
    }
}
