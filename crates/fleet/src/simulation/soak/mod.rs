//! The soak: a fleet at work, with faults that begin at random.
//!
//! ```sh
//! cargo bench --bench soak                   # four seeds of 30 minutes
//! cargo bench --bench soak -- --hours 100    # a fifth of them at ten times the fault rates
//! cargo bench --bench soak -- --lidars       # with lidars as the only source of obstacles
//! cargo bench --bench soak -- --only walker=10,step-out=5 --floor rooms --minutes 5
//! cargo bench --bench soak -- --seed 17 --seeds 1 --trace-from 840    # replays a seed, and logs from that second on
//! ```
//!
//! Robots get goal after goal, and work at each for 2 to 10 s. Some goals are at two shared stations, where they queue.
//! The seed chooses one of four [floors](FloorKind), and 20 robots or, for one seed in three, 14. Even seeds have the
//! differential base of `config/warehouse.yaml`, and odd seeds holonomic or mixed ones. Every base has 40 ms each of
//! delay and lag, wheels up to 1.5% off, 1 cm of localisation noise, odometry at 20 Hz and a margin of 12 cm. Nine
//! followers in ten promise to keep to releases. The three settings that hold the fleet are on, and `obstacle_timeout`
//! is 1 s.
//!
//! About 800 faults an hour begin at random. `faults.rs` has each kind's rate and length. When they are over, the
//! fleet must get back to the throughput that it has with no faults, and then each robot must reach a last goal
//! within 180 s.
//!
//! With `--lidars`, each robot has a lidar or two, of 180 to 360 beams at 6 to 12 Hz (`models.rs`). They see walls, robots,
//! people's legs, and things that are put down and are not on the map. Their scans go to the robot's follower, and over its
//! link to the tracker, which is the fleet's only source of obstacles. Scanners also fall silent or go blind.
//!
//! With `--footprints`, the robots are 1.0 by 0.6 m and may reverse. `--map` takes the floor from a map file, and goals
//! then lie wherever a robot fits, narrow aisles included. With `--site`, the floor of rooms has every kind of rule
//! (`sites.rs`), two stations to dock at, and doors that stick.
//!
//! With `--agvs`, half of the robots are AGVs that take their orders by VDA 5050. Each is up to 30% slower or faster than
//! the fleet has been told.
//!
//! A seed also fails if it breaks a rule in `judge/mod.rs`. The benchmark fails besides if the heap grows in a run of
//! 20 minutes or more, or if the 99th percentile of the replans for one differential robot passes 50 ms. The tests
//! here run four short seeds. They also switch off each safety rule in turn, and expect the judge to catch that.

mod floors;
mod goals;
mod models;
mod sites;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;
use std::ops::Range;

use clap::ValueEnum;
use fastrand::Rng;
pub use floors::FloorKind;
use floors::FloorPlan;
use goals::BerthsAndStations;
use stgcs_core::geometry::Shape;
use stgcs_core::map::OccupancyMap;
use stgcs_core::problem::InputError;

use super::{Drive, FaultKind, SCAN_SOURCE, Setup, Simulation, between};
use crate::control::Pose;

/// One robot in so many has a controller that promises nothing.
const OTHER_CONTROLLERS: usize = 10;

/// An AGV's real top speed, as a share of the one that the fleet plans with.
const PACES: Range<f64> = 0.7..1.3;

/// Every kind of fault, so many times as `often` as usual.
pub fn every_fault(often: f64) -> Vec<(FaultKind, f64)> {
    FaultKind::value_variants().iter().map(|&fault| (fault, often)).collect()
}

/// The rules of a run's floor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rules {
    /// It has none.
    None,
    /// It has every kind. The floor must be [`FloorKind::Rooms`].
    Every,
    /// It has so many small zones at random.
    Scattered(usize),
}

/// One run of the soak.
#[derive(Clone, Debug)]
pub struct Run {
    /// Decides the bases, the goals, the faults and all noise.
    pub seed: u64,
    /// The floor.
    pub floor: FloorKind,
    /// The size of the fleet.
    pub robots: usize,
    /// The faults, each with how many times as often as usual.
    pub faults: Vec<(FaultKind, f64)>,
    /// Whether the robots have lidars, in place of a tracker that knows where people are.
    pub lidars: bool,
    /// Whether they are oblongs, in place of the discs that the seed chooses.
    pub footprints: bool,
    /// How many of them are AGVs.
    pub agvs: usize,
    /// A map that stands in for the floor.
    pub map: Option<OccupancyMap>,
    /// The floor's zones and stations.
    pub rules: Rules,
}

impl Run {
    /// With the floor and the size that the seed chooses. Any 48 seeds in a row have each floor with each kind of fleet
    /// at each size.
    pub fn new(seed: u64, faults: Vec<(FaultKind, f64)>) -> Self {
        let floors = FloorKind::value_variants();
        let floor = floors[(seed % 4 + seed / 4 % 4) as usize % floors.len()];
        Self {
            seed,
            floor,
            robots: if seed % 3 == 2 { 14 } else { 20 },
            faults,
            lidars: false,
            footprints: false,
            agvs: 0,
            map: None,
            rules: Rules::None,
        }
    }

    /// Whether all of its robots are the differential ones of config/warehouse.yaml.
    pub fn is_differential(&self) -> bool {
        !self.footprints && self.agvs == 0 && models::of_fleet(self.seed) == [models::Model::Warehouse]
    }

    /// What to simulate. The robots start at places where goals can be.
    pub fn setup(&self) -> Result<Setup, InputError> {
        let mut random = Rng::with_seed(self.seed);
        let mut config = models::fleet_config(self)?;
        let mut lidars = Vec::new();
        if self.lidars {
            config.required_obstacle_sources = vec![SCAN_SOURCE.into()];
            lidars
                .extend(config.robots.iter().enumerate().map(|(index, robot)| models::lidars(index, robot)));
        }
        let footprint = config.robots.first().and_then(|it| it.footprint.as_ref());
        let mut plan = match &self.map {
            Some(map) => FloorPlan::of_map(map, Shape { radius: config.clearance(), footprint })?,
            None => FloorPlan::new(self.floor, self.robots, config.clearance()),
        };
        match self.rules {
            Rules::None => {}
            Rules::Every => plan.site = sites::every_rule(plan.size)?,
            Rules::Scattered(count) => plan.site = sites::scattered(count, plan.size, &mut random.clone())?,
        }
        let starts = plan.berths_apart(self.robots, &mut random).into_iter();
        let mut paces = random.clone();
        let poses = starts.map(|position| Pose { position, heading: between(&mut random, 0.0..TAU) });
        let drives =
            (0..self.robots).map(|robot| match Drive::suiting(&config, robot, models::IMPERFECTIONS) {
                Drive::Agv { .. } if !self.faults.is_empty() => {
                    Drive::Agv { pace: between(&mut paces, PACES) }
                }
                other => other,
            });
        let robots = poses.zip(drives).collect();
        Ok(Setup {
            other_controllers: (OTHER_CONTROLLERS - 1..self.robots).step_by(OTHER_CONTROLLERS).collect(),
            goals: Some(Box::new(BerthsAndStations::new(plan.clone(), random.fork()))),
            faults: self.faults.clone(),
            tracker: !self.lidars,
            lidars,
            seed: random.u64(..),
            ..Setup::new(plan, config, robots)
        })
    }

    /// The throughput of the same fleet with no faults, for [`Simulation::recover`].
    pub fn usual_throughput(&self) -> Result<f64, InputError> {
        Simulation::new(Setup { faults: Vec::new(), judged: false, ..self.setup()? })?.measure_throughput()
    }
}
