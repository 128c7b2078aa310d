//! Driving among people whose ways are only guessed.

use stgcs_planner::fleet::{State, Track};
use stgcs_planner::{Point, Waypoint};

use crate::scenes::*;

/// A site whose robot drives along y = 5 at full speed, and where it will be after so many seconds.
fn under_way(seconds: f64) -> (Simulation, Point) {
    let mut site = site(HALL, &[[1., 5.]]);
    site.go(&[(0, [19., 5.])]);
    site.run(3.0);
    let place = site.trajectory(0).position(site.now + seconds);
    (site, place)
}

#[test]
fn a_far_guess_is_left_for_later_but_waypoints_as_far_ahead_are_not() {
    for (is_told, trajectories) in [(false, 1), (true, 2)] {
        let (mut site, crossing) = under_way(4.8);
        let at = |time: f64| Waypoint::new(site.now + time, crossing + Point::y() * (time - 4.8));
        let waypoints = if is_told { vec![at(0.0), at(6.0)] } else { vec![at(0.0)] };
        let track = Track::new("walker", 0.3, waypoints, Point::y());
        site.fleet.set_obstacles(site.now, site.now, vec![track]).unwrap();
        site.run(0.5);
        assert_eq!(site.counts(), [trajectories]);
    }
}

#[test]
fn a_base_slows_down_for_somebody_who_crosses_and_needs_no_new_route() {
    let (mut site, crossing) = under_way(4.5);
    let (began, mut slowest) = (site.now, f64::INFINITY);
    site.run_tracking(8.0, |site| {
        let place = crossing + Point::y() * (site.now - began - 4.2);
        assert!((place - site.position(0)).norm() > TOUCHING);
        slowest = slowest.min(site.robots[0].speed());
        vec![walker(site.now, place, [0., 1.])]
    });
    assert!((0.3..0.95).contains(&slowest), "{slowest}");
    let figures = site.fleet.diagnostics(site.now);
    assert_eq!((figures.routes_by_st_gcs + figures.routes_by_sipp, site.report.emergencies), (1, 0));
}

#[test]
fn a_walker_who_is_far_away_does_not_wake_a_blocked_robot() {
    let replans = |has_walker: bool| {
        let mut site = site(AISLE, &[[1., 0.1]]);
        site.send(&[(0, [11., 0.1])]);
        let began = site.now;
        site.run_tracking(20.0, |site| {
            let far = has_walker.then(|| walker(site.now, [site.now - began, 8.], [1., 0.]));
            [walker(site.now, [6., 0.1], [0., 0.])].into_iter().chain(far).collect()
        });
        assert_eq!(site.state(0).0, State::Blocked);
        site.fleet.diagnostics(site.now).replans
    };
    assert_eq!(replans(true), replans(false));
}

#[test]
fn a_base_gets_through_a_crowd_that_crosses_its_way_and_drives_into_nobody() {
    for mut site in bases(HALL, &[[1., 5.]]) {
        let (began, mut random) = (site.now, fastrand::Rng::with_seed(1));
        // Each walks across the hall again and again, at a speed of their own.
        let lanes: Vec<_> =
            (4..17).map(|x| (f64::from(x), 20.0 * random.f64(), 0.8 + 0.5 * random.f64())).collect();
        site.send(&[(0, [19., 5.])]);
        site.run_tracking(45.0, |site| {
            let track = |&(x, head_start, speed): &(f64, f64, f64)| {
                let place = Point::new(x, (head_start + speed * (site.now - began)) % 20.0 - 5.0);
                assert!((place - site.position(0)).norm() > TOUCHING || site.robots[0].speed() < 0.1);
                let mut track = walker(site.now, place, [0.2 * (random.f64() - 0.5), speed]);
                track.id = format!("walker{x}");
                track
            };
            lanes.iter().map(track).collect()
        });
        assert_eq!(site.state(0).0, State::Arrived, "{}", site.position(0));
    }
}

#[test]
fn a_base_that_was_stopped_for_somebody_who_crosses_goes_on_without_turning_away() {
    for ahead in [1.3, 1.5, 1.7] {
        let (mut site, crossing) = under_way(ahead);
        let began = site.now;
        site.run_tracking(8.0, |site| {
            assert!(site.robots[0].body.pose.heading.abs() < 0.5, "{ahead}: {}", site.position(0));
            vec![walker(site.now, crossing + Point::y() * 0.5 * (site.now - began - ahead), [0., 0.5])]
        });
        assert!(site.position(0).x > crossing.x + 2.0, "{ahead}: {}", site.position(0));
    }
}

#[test]
fn a_busy_fleet_goes_round_where_many_people_have_been_walking() {
    for has_people in [false, true] {
        let starts: Vec<Place> =
            [[1., 9.]].into_iter().chain((0..16).map(|it| [2. + f64::from(it), 19.])).collect();
        let mut site = crate::deadlocks::exact_with(config(17), &[[[0., 0.], [20., 20.]]], &starts);
        let began = site.now;
        // One robot keeps the fleet busy, while people stream to and fro through the middle of the floor.
        for trip in 0..8 {
            site.send(&[(1, [2., 18. + f64::from(trip % 2)])]);
            site.run_tracking(8.0, |site| {
                let track = |lane: i32| {
                    let covered = (site.now - began + 1.3 * f64::from(lane)) % 4.7;
                    let mut track = walker(site.now, [8. + f64::from(lane % 5), 6. + covered], [0., 1.]);
                    track.id = format!("walker{lane}");
                    track
                };
                (0..30).filter(|_| has_people).map(track).collect()
            });
        }
        site.run_tracking(2.0, |_| Vec::new());
        site.go(&[(0, [19., 9.])]);
        let aside =
            site.trajectory(0).waypoints().iter().map(|it| (it.position.y - 9.).abs()).fold(0.0, f64::max);
        assert_eq!(aside > 1.5, has_people, "{aside}");
    }
}
