//! The time and memory that it takes to turn a map into regions.
//!
//! `cargo bench --bench maps` measures generated floors of 1, 10 and 100 times one area.
//! `cargo bench --bench maps -- MAP_YAML RADIUS` measures a map file.

use std::error::Error;
use std::time::Instant;

use stgcs_planner::{MapLayout, MapSettings, OccupancyMap, load_map};

type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    println!("{:<24} {:>11} {:>8} {:>8} {:>9} {:>8}", "map", "cells", "regions", "corners", "ms", "peak MB");
    if let [path, radius] = &arguments[..] {
        let name = path.rsplit('/').next().unwrap_or(path);
        return measure(name, radius.parse()?, 5, || Ok(load_map(path, &MapSettings::default())?.map));
    }
    for (times, runs) in [(1, 5), (10, 3), (100, 1)] {
        let side = (1300.0 * f64::from(times).sqrt()) as usize;
        let layout = MapLayout::new(side, side, 0.03);
        measure(&format!("racks, {times} times"), 0.3, runs, || Ok(OccupancyMap::from_fn(layout, racks)?))?;
    }
    Ok(())
}

/// Prints the least time of several runs, each on a new map, and the process's peak memory so far.
fn measure(
    name: &str,
    radius: f64,
    runs: usize,
    make: impl Fn() -> Result<OccupancyMap, Box<dyn Error>>,
) -> Outcome {
    let (mut least, mut counts) = (f64::INFINITY, [0; 3]);
    for _ in 0..runs {
        let map = make()?;
        let began = Instant::now();
        let space = map.free_space(radius)?;
        least = least.min(began.elapsed().as_secs_f64() * 1e3);
        let corners = space.regions().iter().map(|region| region.vertices().len()).sum();
        counts = [map.layout().width * map.layout().height, space.regions().len(), corners];
    }
    let [cells, regions, corners] = counts;
    let peak = peak_megabytes().map_or("?".into(), |peak| peak.to_string());
    println!("{name:<24} {cells:>11} {regions:>8} {corners:>8} {least:>9.1} {peak:>8}");
    Ok(())
}

/// Rows of racks with ragged sides and round pillars between them, scanned a little askew.
fn racks(column: usize, row: usize) -> bool {
    let (sin, cos) = 0.06_f64.sin_cos();
    let (column, row) = (column as f64, row as f64);
    let noise = fastrand::Rng::with_seed((column * 1e6 + row) as u64).f64();
    let x = (cos * column + sin * row).rem_euclid(160.0) + 1.5 * noise;
    let y = (cos * row - sin * column).rem_euclid(420.0) + 1.5 * noise;
    (x < 40.0 && y < 300.0) || (x - 100.0).hypot(y - 360.0) < 8.0
}

/// The most memory that the process has held, where Linux tells it.
fn peak_megabytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes: u64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kilobytes * 1024 / 1_000_000)
}
