mod people;
mod rig;
mod things;

use std::f64::consts::{PI, TAU};

use stgcs_core::geometry::Point;
use stgcs_core::map::{MapLayout, OccupancyMap};

use self::rig::{Rig, block, hall};
use super::ScanTracker;
use super::standing::MOST_DISCS;
use super::walkers::MOST_CANDIDATES;
use crate::control::{Measurement, Pose};
use crate::limits::{MAX_BEAMS, MAX_TRACKS};
use crate::perception::{Mount, Scan};

fn assert_nothing(rig: &Rig) {
    assert_eq!(rig.tracks(), [], "at {:.2}", rig.now);
}

#[test]
fn walls_and_robots_that_drive_and_spin_give_no_tracks() {
    for seed in 0..10 {
        let mut rig = Rig::new(seed, &[[2.0, 6.0, 0.0, 1.2], [18.0, 7.0, PI, 1.2], [10.0, 2.0, 0.0, 0.0]]);
        let spinner = &mut rig.robots[2];
        (spinner.twist.turn, spinner.lidar.rate, spinner.lidar.field_of_view) = (1.2, 6.0, TAU);
        spinner.lidar.mount.upside_down = true;
        rig.watch(12.0, assert_nothing);
    }
}

#[test]
fn a_badly_localised_robot_does_not_report_the_walls_and_is_not_reported() {
    for seed in 0..10 {
        let mut rig = Rig::new(seed, &[[10.0, 2.0, 0.0, 0.0], [12.0, 3.5, PI, 0.0]]);
        rig.robots[0].offset = Point::new(-0.15, 0.15);
        rig.watch(5.0, assert_nothing);
    }
}

#[test]
fn a_robot_that_was_not_heard_leaves_no_trace_once_it_is() {
    let mut rig = Rig::new(1, &[[5.0, 6.0, 0.0, 0.0], [8.0, 6.0, 0.0, 0.0]]);
    rig.robots[1].is_heard = false;
    rig.run(3.0);
    assert!(!rig.tracks().is_empty());
    rig.robots[1].is_heard = true;
    rig.run(1.5);
    assert_nothing(&rig);
}

#[test]
fn a_thing_that_a_new_map_has_is_forgotten_and_so_is_all_after_a_jump_of_the_clock() {
    let mut rig = Rig::new(1, &[[5.0, 6.0, 0.0, 0.0]]);
    rig.things = vec![block([8.0, 4.0], [1.0, 1.0], 0.0), block([8.0, 8.0], [1.0, 1.0], 0.0)];
    rig.run(2.0);
    let is_wall = |column, row| (150..170).contains(&column) && (70..90).contains(&row);
    rig.tracker.set_map(OccupancyMap::from_fn(MapLayout::new(400, 240, 0.05), is_wall).unwrap());
    assert!(!rig.tracks().is_empty() && rig.tracks().iter().all(|it| rig::centre(it).y > 7.0));
    rig.tracker.forget();
    assert_nothing(&rig);
}

fn at_rest(stamp: f64, x: f64, y: f64) -> Measurement {
    Measurement { stamp, pose: Pose { position: Point::new(x, y), heading: 0.0 }, ..Measurement::default() }
}

#[test]
fn a_scan_that_cannot_be_placed_is_refused_with_the_cause() {
    let scan =
        Scan { stamp: 9.0, angle_increment: 1e-4, range_max: 9.0, ranges: vec![2.0; 9], ..Scan::default() };
    let cause = |tracker: &mut ScanTracker, now, scan: &Scan| {
        tracker.add_scan(now, 0, scan, &Mount::default()).unwrap_err().to_string()
    };
    let mut tracker = ScanTracker::new();
    assert!(cause(&mut tracker, 9.0, &scan).contains("no map"));
    tracker.set_map(hall());
    assert!(cause(&mut tracker, 9.0, &scan).contains("not in the fleet"));
    tracker.set_robots(&[0.3]);
    assert!(cause(&mut tracker, 9.0, &scan).contains("no odometry"));
    tracker.note_odometry(0, at_rest(9.0, 5.0, 5.0));
    assert!(cause(&mut tracker, 14.0, &scan).contains("5.0 s behind the clock"));
    let huge = Scan { ranges: vec![2.0; MAX_BEAMS + 1], ..scan };
    assert!(cause(&mut tracker, 9.0, &huge).contains("the limit is 10000"));
}

#[test]
fn scans_of_any_numbers_give_finite_tracks_that_the_planner_has_room_for() {
    const { assert!(MOST_DISCS + MOST_CANDIDATES <= MAX_TRACKS) };
    let (mut random, mut tracker, mut most) = (fastrand::Rng::with_seed(1), ScanTracker::new(), 0);
    tracker.set_map(OccupancyMap::from_fn(MapLayout::new(200, 200, 0.5), |_, _| false).unwrap());
    tracker.set_robots(&[0.3]);
    for step in 0..400 {
        let (now, beams) = (f64::from(step) * 0.05, random.usize(..1500));
        tracker.note_odometry(0, at_rest(now, 10.0 + 20.0 * f64::from(step / 80), 50.0));
        let odd = [0.0, -1.0, 1e-30, f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX];
        let range = |beam: usize| match random.usize(..50) {
            kind @ ..7 => odd[kind],
            _ => 1.0 + (beam / 4 * 7 % 40) as f32 / 5.0,
        };
        let scan = Scan {
            stamp: now,
            ranges: (0..beams).map(range).collect(),
            angle_increment: [0.004, -0.004, 1e-300, 0.008][random.usize(..4)],
            range_max: [10.0, f64::INFINITY][random.usize(..2)],
            ..Scan::default()
        };
        tracker.add_scan(now, 0, &scan, &Mount::default()).unwrap();
        let tracks = tracker.tracks(now);
        assert!(
            tracks.iter().all(|it| (rig::centre(it).norm() + it.velocity.norm() + it.radius).is_finite())
        );
        most = most.max(tracks.len());
    }
    assert!((MOST_DISCS / 2..=MAX_TRACKS).contains(&most), "{most}");
}
