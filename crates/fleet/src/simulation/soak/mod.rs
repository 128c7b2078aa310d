//! The soak: a warehouse at work, with faults that begin at random.
//!
//! ```sh
//! cargo bench --bench soak                   # four seeds of 30 minutes, with 20 robots
//! cargo bench --bench soak -- --seeds 200    # 100 hours
//! cargo bench --bench soak -- --faults 10 --only hold-up,link-cut --minutes 5
//! cargo bench --bench soak -- --seed 17 --seeds 1 --trace-from 840    # replays a seed, and logs from that second on
//! ```
//!
//! Robots get goal after goal in a warehouse with aisles 3 m wide, and work at each for 2 to 10 s. Some goals are at two
//! shared stations, where they queue. Even seeds have the differential base of `config/warehouse.yaml`, and odd seeds
//! holonomic or mixed ones. Every base has 40 ms each of delay and lag, wheels up to 1.5% off, 1 cm of localisation
//! noise, odometry at 20 Hz and a margin of 12 cm. The three settings that hold the fleet are on, and
//! `obstacle_timeout` is 1 s.
//!
//! About 700 faults an hour begin at random. `faults.rs` has each kind's rate and length.
//!
//! A seed fails if it breaks a rule in `judge/mod.rs`, or if a robot has not arrived 180 s after the last fault began.
//! The benchmark also fails if the heap grows, or if the 99th percentile of the replans for one differential robot
//! passes 50 ms. The tests here run four short seeds. They also switch off each safety rule in turn, and expect the
//! judge to catch that.

mod goals;
mod models;
#[cfg(test)]
mod tests;
mod warehouse;

use std::f64::consts::TAU;

use clap::ValueEnum;
use fastrand::Rng;
use goals::ShelvesAndStations;
use stgcs_core::problem::InputError;
use warehouse::Warehouse;

use super::{Drive, FaultKind, Setup, between};
use crate::control::Pose;

/// Every kind of fault, so many times as `often` as usual.
pub fn every_fault(often: f64) -> Vec<(FaultKind, f64)> {
    FaultKind::value_variants().iter().map(|&fault| (fault, often)).collect()
}

/// Whether all of a seed's robots are the differential ones of config/warehouse.yaml.
pub fn is_differential(seed: u64) -> bool {
    models::of_fleet(seed) == [models::Model::Warehouse]
}

/// One run, whose robots start at the shelves. The seed decides the bases, the goals, the faults and all noise.
pub fn setup(seed: u64, robots: usize, faults: &[(FaultKind, f64)]) -> Result<Setup, InputError> {
    let mut random = Rng::with_seed(seed);
    let config = models::fleet_config(seed, robots)?;
    let warehouse = Warehouse::new(robots, config.clearance());
    let starts = warehouse.places_apart(robots, &mut random).into_iter();
    let poses = starts.map(|position| Pose { position, heading: between(&mut random, 0.0..TAU) });
    let drives = (0..robots).map(|robot| Drive::suiting(&config, robot, models::IMPERFECTIONS));
    let robots = poses.zip(drives).collect();
    Ok(Setup {
        goals: Some(Box::new(ShelvesAndStations::new(warehouse, random.fork()))),
        faults: faults.into(),
        tracker: true,
        seed: random.u64(..),
        ..Setup::new(warehouse, config, robots)
    })
}
