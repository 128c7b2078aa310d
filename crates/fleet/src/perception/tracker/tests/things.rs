//! Things that stand.

use std::f64::consts::PI;

use stgcs_core::geometry::Point;

use super::assert_nothing;
use super::rig::{Rig, block, centre, off_outline};

/// How far the tracks reach beyond a thing.
fn excess(rig: &Rig) -> f64 {
    rig.tracks().iter().map(|it| off_outline(&rig.things[0], centre(it)) + it.radius).fold(0.0, f64::max)
}

/// The widest gap between the tracks and the thing's outline.
fn uncovered(rig: &Rig) -> f64 {
    let (corners, tracks) = (&rig.things[0], rig.tracks());
    let outline =
        (0..40).map(|it| corners[it / 10].lerp(&corners[(it / 10 + 1) % 4], (it % 10) as f64 / 10.0));
    let gap =
        |point: Point| tracks.iter().map(|it| (centre(it) - point).norm() - it.radius).fold(9.0, f64::min);
    outline.map(gap).fold(0.0, f64::max)
}

#[test]
fn a_box_that_robots_drive_past_stands_and_is_covered_closely() {
    for seed in 0..40 {
        let mut rig = Rig::new(seed, &[[1.0, 6.5, 0.0, 1.2], [19.0, 10.5, PI, 1.2]]);
        let size = [[1.2, 0.8], [0.5, 0.4], [0.08, 0.08], [2.6, 0.4]][seed as usize % 4];
        rig.things.push(block([10.0, 8.5], size, seed as f64));
        rig.watch(14.0, |rig| assert!(rig.tracks().iter().all(|it| it.velocity == Point::zeros()), "{seed}"));
        assert!(excess(&rig) < 0.2 && uncovered(&rig) < 0.06, "{seed}: {} {}", excess(&rig), uncovered(&rig));
    }
}

#[test]
fn a_box_in_view_does_not_grow_or_change_over_time() {
    let mut rig = Rig::new(1, &[[7.0, 6.0, 0.0, 0.0], [12.0, 8.0, PI, 0.0]]);
    rig.things.push(block([10.0, 6.0], [1.2, 0.8], 0.5));
    rig.run(10.0);
    let discs =
        |rig: &Rig| rig.tracks().iter().map(|it| (it.id.clone(), centre(it), it.radius)).collect::<Vec<_>>();
    let (mut last, mut changes) = (discs(&rig), 0);
    let count = last.len();
    rig.watch(120.0, |rig| changes += usize::from(std::mem::replace(&mut last, discs(rig)) != last));
    assert!(
        changes < 120 && last.len() < count + 10 && excess(&rig) < 0.2,
        "{changes} {count} {}",
        last.len()
    );
}

#[test]
fn a_box_is_remembered_until_beams_pass_through_its_place() {
    let mut rig = Rig::new(1, &[[7.0, 6.0, 0.0, 0.0]]);
    rig.things.push(block([10.0, 6.0], [1.2, 0.8], 0.5));
    rig.robots[0].lidar.field_of_view = 1.5 * PI;
    rig.run(2.0);
    rig.robots[0].twist.turn = PI / 2.0;
    rig.run(2.0);
    rig.robots[0].twist.turn = 0.0;
    rig.run(1.0);
    let remembered = rig.tracks().len();
    rig.things.clear();
    rig.run(60.0);
    assert!(remembered >= 6 && rig.tracks().len() == remembered, "{remembered} {}", rig.tracks().len());
    rig.robots[0].twist.turn = PI / 2.0;
    rig.run(2.0);
    assert_nothing(&rig);
}

#[test]
fn a_blind_scanner_clears_nothing() {
    let mut rig = Rig::new(1, &[[8.0, 6.0, 0.0, 0.0]]);
    rig.things.push(block([10.0, 6.0], [1.2, 0.8], 0.0));
    rig.run(2.0);
    let remembered = rig.tracks().len();
    rig.robots[0].lidar.lost_share = 1.0;
    rig.run(60.0);
    assert!(remembered >= 4 && rig.tracks().len() == remembered);
}

#[test]
fn a_jump_of_the_localisation_does_not_set_a_box_walking() {
    for seed in 0..20 {
        let mut rig = Rig::new(seed, &[[7.0, 6.0, 0.0, 0.0]]);
        rig.things.push(block([10.0, 6.0], [0.5, 0.4], seed as f64));
        rig.run(0.4 + 0.1 * seed as f64);
        rig.robots[0].offset = Point::new(0.0, 0.25);
        rig.watch(3.0, |rig| assert!(rig.tracks().iter().all(|it| it.velocity == Point::zeros()), "{seed}"));
    }
}
