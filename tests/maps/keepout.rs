//! Keepout masks.

use std::fs;

use fastrand::Rng;
use stgcs_planner::{Cell, Floor, MapLayout, MapSettings, OccupancyMap, Point, load_scenario, save_scenario};

use crate::cells::drawn;

fn empty(width: usize, height: usize, resolution: f64) -> OccupancyMap {
    OccupancyMap::from_fn(MapLayout::new(width, height, resolution), |_, _| false).unwrap()
}

#[test]
fn only_cells_of_100_are_closed_and_their_neighbours_stay_open() {
    let layout = MapLayout::new(5, 1, f64::from(0.1_f32));
    let mask = OccupancyMap::new(layout, &[0, 100, -1, 99, 100], &MapSettings::KEEPOUT).unwrap();
    assert_eq!(drawn(&empty(7, 1, 0.1).with_keepout(&mask)), ".#..#..");
}

#[test]
fn a_mask_of_any_origin_resolution_and_yaw_closes_the_cells_that_it_overlaps() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..200 {
        let mut layout = MapLayout::new(1, 1, 0.02 + 2.0 * rng.f64());
        (layout.origin, layout.yaw) =
            (Point::new(rng.f64(), rng.f64()) * 6.0 - Point::new(1.0, 1.0), 7.0 * rng.f64());
        let map = empty(20, 20, 0.2).with_keepout(&OccupancyMap::from_fn(layout, |_, _| true).unwrap());
        let (along, side) = (Point::new(layout.yaw.cos(), layout.yaw.sin()), layout.resolution);
        let across = Point::new(-along.y, along.x);
        for _ in 0..50 {
            let inside = layout.origin
                + (along * (0.02 + 0.96 * rng.f64()) + across * (0.02 + 0.96 * rng.f64())) * side;
            assert!(!map.admits(inside, inside, 0.0), "{layout:?}");
        }
        for (column, row) in (0..400).map(|index| (index % 20, index / 20)) {
            let offset = Point::new(column as f64 + 0.5, row as f64 + 0.5) * 0.2 - layout.origin;
            let beyond =
                [along, across].map(|axis| ((offset.dot(&axis) - side / 2.0).abs() - side / 2.0).max(0.0));
            assert!(map.cell(column, row) == Cell::Free || Point::from(beyond).norm() < 0.142, "{layout:?}");
        }
    }
}

#[test]
fn a_scenarios_mask_blocks_and_is_saved_with_its_map() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    let yaml = |image, resolution, x| {
        format!(
            "{{image: {image}, resolution: {resolution}, origin: [{x}, 0, 0], occupied_thresh: 0.65, free_thresh: 0.196}}"
        )
    };
    write("map.pgm", "P2 6 1 255 254 254 254 254 254 254\n");
    write("map.yaml", &yaml("map.pgm", 1, 0));
    write("mask.pgm", "P2 2 1 255 0 205\n");
    write("mask.yaml", &yaml("mask.pgm", 2, 1));
    let robots =
        "safe_radius: 0.5, velocity: {max_speed: 1}, robots: [{name: a, start: [4, 0.5], goal: [5, 0.5]}]";
    write("s.yaml", &format!("{{map: map.yaml, keepout: mask.yaml, {robots}}}"));
    let scenario = load_scenario(folder.path().join("s.yaml")).unwrap();
    assert!(matches!(&scenario.floor, Floor::Map(map) if drawn(map) == ".##..."));
    save_scenario(folder.path().join("copy.yaml"), &scenario).unwrap();
    let copy = load_scenario(folder.path().join("copy.yaml")).unwrap();
    assert!(matches!(&copy.floor, Floor::Map(map) if drawn(map) == ".##..."));

    write("s.yaml", &format!("{{regions: [[[0, 0], [9, 0], [9, 9]]], keepout: mask.yaml, {robots}}}"));
    let refusal = load_scenario(folder.path().join("s.yaml")).unwrap_err().to_string();
    assert!(refusal.contains("keepout: it is for a `map`"), "{refusal}");
}
