//! Things that the lidars' tracker remembers, as chains of small discs.

use stgcs_planner::fleet::{Reason, State, Track};
use stgcs_planner::{Point, Waypoint};

use crate::scenes::*;

/// A room, and one lane that leads out of it.
const ROOM_AND_LANE: &Floor = &[[[0., -3.], [7., 3.]], [[7., 0.], [16., 0.2]]];

/// The side of a thing that stands across the x axis, with its middle at `place`.
fn chain(now: f64, [x, y]: Place) -> impl Iterator<Item = Track> {
    (-2..=2).map(move |step| {
        let centre = Waypoint::new(now, Point::new(x, y + 0.15 * f64::from(step)));
        Track::new(format!("thing{x},{y},{step}"), 0.1, vec![centre], Point::zeros())
    })
}

/// Runs with the things that the tracker `remembers`, which it reports ten times a second.
#[track_caller]
fn run_remembering(
    site: &mut Simulation,
    seconds: f64,
    mut remembers: impl FnMut(&Simulation) -> Vec<Place>,
) {
    for _ in 0..(seconds * 10.0) as usize {
        let tracks = remembers(site).into_iter().flat_map(|it| chain(site.now, it)).collect();
        site.fleet.set_obstacles_from(site.now, "scan_obstacles", site.now, tracks).unwrap();
        site.run(0.1);
    }
}

#[test]
fn a_robot_waits_in_view_of_the_thing_that_closes_its_way_or_its_goal_and_not_of_another() {
    for (goal, reason) in [([15., 0.1], Reason::NoPath), ([12.1, 0.1], Reason::GoalOccupied)] {
        for mut site in sites(ROOM_AND_LANE, &[[1., 0.1, 2.0]]) {
            site.send(&[(0, goal)]);
            run_remembering(&mut site, 5.0, |_| vec![[4., 0.1], [12., 0.1]]);
            assert_eq!(site.state(0).0, State::Moving, "{}", site.message(0));
            run_remembering(&mut site, 25.0, |_| vec![[4., 0.1], [12., 0.1]]);
            assert!((9.8..11.0).contains(&site.position(0).x), "{}", site.position(0));
            assert!(site.robots[0].body.pose.heading.cos() > 0.8 || site.robots[0].config.base.is_none());
            assert_eq!((site.state(0), site.counts()), ((State::Blocked, Some(reason)), vec![1]));
            assert!(site.message(0).contains("something that a lidar saw at (12.00,"), "{}", site.message(0));
        }
    }
}

#[test]
fn a_thing_that_went_unseen_does_not_close_the_way_for_ever_in_a_small_fleet_or_a_busy_one() {
    for robots in [1, 18] {
        let parked =
            (1..robots).map(|it| [0.5 + 0.7 * f64::from(it / 2), if it % 2 == 0 { -2.8 } else { 2.8 }]);
        let mut site = site(ROOM_AND_LANE, &[[1., 0.1]].into_iter().chain(parked).collect::<Vec<_>>());
        // A large fleet is busy once a robot has gone on from a goal.
        site.go(&[(0, [2., 0.1])]);
        site.all_arrive_within(10.0);
        site.send(&[(0, [15., 0.1])]);
        let mut is_remembered = true;
        run_remembering(&mut site, 60.0, |site| {
            is_remembered &= site.position(0).x < 9.8;
            Vec::from_iter(is_remembered.then_some([12., 0.1]))
        });
        assert_eq!(site.state(0).0, State::Arrived, "{robots}: {}", site.message(0));
    }
}

#[test]
fn hundreds_of_discs_that_come_and_go_elsewhere_cause_no_replan() {
    let mut site = site(HALL, &[[1., 5.]]);
    site.go(&[(0, [19., 5.])]);
    let mut reports = 0..;
    run_remembering(&mut site, 22.0, |_| {
        let things = 0..60 + reports.next().unwrap() % 20;
        things.map(|it| [0.25 * f64::from(it), if it % 2 == 0 { 2. } else { 8. }]).collect()
    });
    assert_eq!((site.state(0).0, site.fleet.diagnostics(site.now).replans), (State::Arrived, 1));
}
