//! The regions of a map: sound, nearly complete, a tiling, and few.

use fastrand::Rng;
use stgcs_planner::{MapError, MapLayout, OccupancyMap, Point, Region};

use crate::floors::{Blocks, area, edges, random_floor, seeds, separation};

/// The rounding of coordinates as large as UTM's, in metres.
const ROUNDING: f64 = 5e-9;

fn boxes_meet(one: &Region, other: &Region) -> bool {
    let is_before = |one: &Region, other: &Region, axis: usize| {
        one.vertices().iter().all(|a| other.vertices().iter().all(|b| a[axis] < b[axis]))
    };
    (0..2).all(|axis| !is_before(one, other, axis) && !is_before(other, one, axis))
}

fn regions(layout: MapLayout, radius: f64, occupied: impl FnMut(usize, usize) -> bool) -> Vec<Region> {
    OccupancyMap::from_fn(layout, occupied).unwrap().free_space(radius).unwrap().regions().to_vec()
}

#[test]
fn no_point_of_a_region_is_nearer_than_the_radius_to_a_blocked_cell() {
    let mut checked = 0;
    for seed in seeds() {
        let (map, radius) = random_floor(seed);
        let blocks = Blocks::of(&map);
        for region in map.free_space(radius).unwrap_or_else(|error| panic!("seed {seed}: {error}")).regions()
        {
            let clearance = blocks.clearance(region.vertices());
            assert!(clearance > 0.0 && clearance >= radius - ROUNDING, "seed {seed}: {clearance} < {radius}");
            checked += 1;
        }
    }
    assert!(checked > 5000, "only {checked} regions");
}

#[test]
fn every_point_with_two_cells_more_clearance_is_in_a_region() {
    let mut checked = 0;
    for seed in seeds() {
        let (map, radius) = random_floor(seed);
        let (blocks, space, mut rng) =
            (Blocks::of(&map), map.free_space(radius).unwrap(), Rng::with_seed(seed));
        let enough = radius + 2.0 * map.layout().resolution;
        // The middles of edges, pushed just outside, are where a loss would show first.
        let outside =
            space.regions().iter().flat_map(|region| edges(region.vertices())).flat_map(|(from, to)| {
                let outward = Point::new(to.y - from.y, from.x - to.x).normalize() * 1e-6;
                [0.0, 0.3, 0.5].map(|along| from.lerp(&to, along) + outward)
            });
        for point in outside.chain((0..500).map(|_| blocks.random_point(&mut rng))) {
            if !space.contains(point) {
                assert!(!map.admits(point, point, enough), "seed {seed}: {point:?} is left out");
                checked += 1;
            }
        }
    }
    assert!(checked > 50_000, "only {checked} points");
}

#[test]
fn regions_do_not_overlap_and_are_the_same_every_time() {
    for seed in seeds() {
        let (map, radius) = random_floor(seed);
        let space = map.free_space(radius).unwrap();
        assert_eq!(space, random_floor(seed).0.free_space(radius).unwrap(), "seed {seed}");
        for (index, region) in space.regions().iter().enumerate() {
            for other in space.regions()[..index].iter().filter(|other| boxes_meet(region, other)) {
                assert!(
                    separation(region.vertices(), other.vertices()) > -1e-6,
                    "seed {seed}: {region:?} {other:?}"
                );
            }
        }
    }
}

#[test]
fn an_empty_room_is_one_rectangle_exactly_a_radius_from_the_edge() {
    let mut layout = MapLayout::new(100, 60, 0.05);
    (layout.origin, layout.yaw) = (Point::new(10.0, 20.0), std::f64::consts::FRAC_PI_2);
    let [room] = &regions(layout, 0.225, |_, _| false)[..] else { panic!("not one region") };
    assert_eq!(room.vertices().len(), 4);
    assert!((area(room) - 4.55 * 2.55).abs() < 1e-9);
    assert!(room.contains(Point::new(9.775, 20.225)) && room.contains(Point::new(7.225, 24.775)));
}

#[test]
fn a_door_that_barely_fits_stays_open_and_one_that_barely_does_not_is_shut() {
    for is_upright in [true, false] {
        let wall = |along: usize, across: usize| across == 40 && !(35..45).contains(&along);
        let occupied = |column, row| if is_upright { wall(row, column) } else { wall(column, row) };
        let map = OccupancyMap::from_fn(MapLayout::new(80, 80, 0.05), occupied).unwrap();
        let doorway = |radius| {
            let space = map.free_space(radius).unwrap();
            let across = (0..1000).map(|step| Point::new(2.025, 1.75 + f64::from(step) * 0.0005));
            across.filter(|&at| space.contains(if is_upright { at } else { at.yx() })).count()
        };
        assert!(doorway(0.24) > 0);
        assert_eq!(doorway(0.251), 0);
    }
}

#[test]
fn slanted_and_ragged_corridors_have_no_staircase() {
    for degrees in [3.0_f64, 17.0, 45.0, 71.0] {
        for (raggedness, most) in [(0.0, 3), (1.5, 6)] {
            let (mut rng, (sin, cos)) = (Rng::with_seed(1), degrees.to_radians().sin_cos());
            let corridor = regions(MapLayout::new(400, 400, 0.05), 0.2, |column, row| {
                ((row as f64 - 200.0) * cos - (column as f64 - 200.0) * sin).abs()
                    > 20.0 + raggedness * rng.f64()
            });
            assert!((1..=most).contains(&corridor.len()), "{degrees} degrees: {} regions", corridor.len());
        }
    }
}

#[test]
fn a_narrow_dead_end_is_kept_on_fine_and_coarse_maps() {
    for (resolution, width, radius) in [(0.05, 10, 0.2), (1.0, 1, 0.3)] {
        let bay = |column: usize, row: usize| column >= 40 && !(20..20 + width).contains(&row);
        let map = OccupancyMap::from_fn(MapLayout::new(100, 50, resolution), bay).unwrap();
        let far_end = Point::new(100.0 - width as f64, 20.0 + width as f64 / 2.0) * resolution;
        assert!(map.free_space(radius).unwrap().contains(far_end), "at {resolution} m");
    }
}

#[test]
fn a_full_map_or_a_huge_robot_has_no_regions_and_a_meaningless_radius_is_refused() {
    let layout = MapLayout::new(20, 20, 0.1);
    assert_eq!(regions(layout, 0.1, |_, _| true), []);
    assert_eq!(regions(layout, 1e308, |_, _| false), []);
    let map = OccupancyMap::from_fn(layout, |_, _| false).unwrap();
    for radius in [-0.1, f64::NAN, f64::INFINITY] {
        assert!(matches!(map.free_space(radius), Err(MapError::Radius(_))));
    }
}

#[test]
fn a_row_of_pillars_along_long_walls_gives_one_region_for_each_gap() {
    let mut layout = MapLayout::new(2000, 60, 0.05);
    (layout.origin, layout.yaw) = (Point::new(4.5e5, 5.4e6), 0.3);
    let map = OccupancyMap::from_fn(layout, |column, row| row == 30 && column % 20 == 0).unwrap();
    let (blocks, space) = (Blocks::of(&map), map.free_space(0.2).unwrap());
    assert_eq!(space.regions().len(), 102);
    for region in space.regions() {
        assert_eq!(region.vertices().len(), 4);
        assert!(blocks.clearance(region.vertices()) >= 0.2 - ROUNDING);
    }
}
