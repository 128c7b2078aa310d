//! What a grid's values mean, which grids are refused, and the exact test against the cells.

use fastrand::Rng;
use stgcs_planner::{Cell, MapError, MapLayout, MapSettings, OccupancyMap, Point};

use crate::floors::{Blocks, random_floor, seeds};

pub fn settings(allow_unknown: bool, blocked_from: Option<u8>) -> MapSettings {
    let mut settings = MapSettings::default();
    (settings.allow_unknown, settings.blocked_from) = (allow_unknown, blocked_from);
    settings
}

/// The rows from the top: `.` for free, `#` for occupied and `?` for unknown.
pub fn drawn(map: &OccupancyMap) -> String {
    let symbol = |column, row| match map.cell(column, row) {
        Cell::Free => '.',
        Cell::Occupied => '#',
        _ => '?',
    };
    let line = |row| (0..map.layout().width).map(|column| symbol(column, row)).collect::<String>();
    (0..map.layout().height).rev().map(line).collect::<Vec<_>>().join("/")
}

#[test]
fn unknown_and_graded_cells_block_as_the_settings_say() {
    let values = [0, 25, 26, 98, 100, -1, 101, -2];
    let read = |settings| drawn(&OccupancyMap::new(MapLayout::new(8, 1, 0.1), &values, &settings).unwrap());
    assert_eq!(read(MapSettings::default()), "..###?#?");
    assert_eq!(read(settings(true, None)), "..###.#?");
    assert_eq!(read(settings(false, Some(99))), "....#?#?");
    assert_eq!(read(settings(false, Some(1))), ".####?#?");
}

#[test]
fn the_edge_blocks_even_where_unknown_cells_do_not() {
    let map = OccupancyMap::new(MapLayout::new(10, 10, 1.0), &[-1; 100], &settings(true, None)).unwrap();
    assert!(map.admits(Point::new(1.0, 1.0), Point::new(9.0, 9.0), 1.0));
    assert!(!map.admits(Point::new(1.0, 1.0), Point::new(9.01, 9.0), 1.0));
    assert!(!map.admits(Point::new(-5.0, 5.0), Point::new(-5.0, 5.0), 1.0));
    assert!(!map.admits(Point::new(f64::NAN, 5.0), Point::new(5.0, 5.0), 1.0));
}

#[test]
fn meaningless_grids_are_refused_with_the_cause() {
    let refusal = |layout, settings| OccupancyMap::new(layout, &[0; 6], &settings).unwrap_err();
    let of = |layout| refusal(layout, MapSettings::default());
    assert_eq!(
        of(MapLayout::new(3, 3, 0.1)).to_string(),
        "data: a map of 3 by 3 cells needs 9 values, not 6"
    );
    assert!(matches!(of(MapLayout::new(0, 3, 0.1)), MapError::Empty { .. }));
    for (width, height) in [(20_000, 10_001), (1_000_001, 1), (usize::MAX, usize::MAX)] {
        assert!(of(MapLayout::new(width, height, 0.1)).to_string().contains("limit is 200 million cells"));
    }
    for resolution in [0.0, -0.05, f64::NAN, f64::INFINITY] {
        assert!(of(MapLayout::new(3, 2, resolution)).to_string().starts_with("resolution: "));
    }
    for (x, yaw) in [(f64::NAN, 0.0), (1e9, 0.0), (0.0, f64::INFINITY)] {
        let mut layout = MapLayout::new(3, 2, 0.1);
        (layout.origin.x, layout.yaw) = (x, yaw);
        assert!(matches!(of(layout), MapError::Origin { .. }));
    }
    for threshold in [0, 101] {
        let refusal = refusal(MapLayout::new(3, 2, 0.1), settings(false, Some(threshold)));
        assert_eq!(refusal, MapError::Threshold(threshold));
    }
}

#[test]
fn maps_are_equal_if_robots_cannot_tell_them_apart() {
    let map = |resolution, values: [i8; 2]| {
        OccupancyMap::new(MapLayout::new(2, 1, resolution), &values, &MapSettings::default()).unwrap()
    };
    assert_eq!(map(0.1, [0, 100]), map(0.1, [10, 90]));
    assert_ne!(map(0.1, [0, 100]), map(0.1, [100, 0]));
    assert_ne!(map(0.1, [0, 100]), map(0.2, [0, 100]));
}

#[test]
fn clones_share_the_regions_of_each_radius() {
    let map = OccupancyMap::from_fn(MapLayout::new(20, 20, 0.1), |_, _| false).unwrap();
    let (small, large) = (map.free_space(0.1).unwrap(), map.free_space(0.3).unwrap());
    assert_ne!(small, large);
    assert!(std::ptr::eq(small.regions(), map.clone().free_space(0.1).unwrap().regions()));
}

#[test]
fn a_segment_is_admitted_exactly_if_it_has_the_clearance() {
    let mut clear = 0;
    for seed in seeds() {
        let (map, mut rng) = (random_floor(seed).0, Rng::with_seed(seed));
        let blocks = Blocks::of(&map);
        for _ in 0..40 {
            let from = blocks.random_point(&mut rng);
            let to = from.lerp(&blocks.random_point(&mut rng), [0.0, 0.1, 1.0][rng.usize(..3)]);
            let clearance = blocks.clearance(&[from, to]);
            assert!(!map.admits(from, to, clearance + 1e-6), "seed {seed}: {from:?} to {to:?}");
            if clearance > 1e-6 {
                assert!(map.admits(from, to, clearance), "seed {seed}: {from:?} to {to:?}");
                clear += 1;
            }
        }
    }
    assert!(clear > 3000, "only {clear} segments were clear");
}

#[test]
fn a_point_robot_cannot_slip_between_two_blocked_cells() {
    let map = OccupancyMap::from_fn(MapLayout::new(4, 4, 1.0), |column, row| column + row == 3).unwrap();
    assert!(map.admits(Point::new(0.5, 0.5), Point::new(1.99, 1.99), 0.0));
    assert!(!map.admits(Point::new(0.5, 0.5), Point::new(3.5, 3.5), 0.0));
}
