//! The goals of the soak: places at the shelves, and a few stations where robots queue.

use std::f64::consts::PI;
use std::ops::Range;

use fastrand::Rng;
use stgcs_core::geometry::Point;

use super::warehouse::Warehouse;
use crate::fleet::Goal;
use crate::simulation::floor::APART;
use crate::simulation::{GoalRequest, GoalSource, SimulatedRobot, between};

/// How long a robot works at a goal before it gets the next.
const WORK: Range<f64> = 2.0..10.0;
/// This share of the goals are at one of [`STATIONS`] places that all robots share, unless [`LONGEST_QUEUE`] robots
/// have that goal already. A robot in a longer queue could be judged stuck.
const AT_STATIONS: f64 = 0.15;
const STATIONS: usize = 2;
const LONGEST_QUEUE: usize = 3;

pub(super) struct ShelvesAndStations {
    warehouse: Warehouse,
    stations: Vec<Point>,
    random: Rng,
}

impl ShelvesAndStations {
    pub fn new(warehouse: Warehouse, mut random: Rng) -> Self {
        Self { stations: warehouse.places_apart(STATIONS, &mut random), warehouse, random }
    }
}

impl GoalSource for ShelvesAndStations {
    fn next_goal(&mut self, request: &GoalRequest) -> Goal {
        let Self { warehouse, stations, random } = self;
        let goals = || request.robots.iter().filter_map(SimulatedRobot::latest_goal);
        let station = stations[random.usize(..STATIONS)];
        let queue = goals().filter(|&it| it == station).count();
        let position = if !request.is_last && queue < LONGEST_QUEUE && random.f64() < AT_STATIONS {
            station
        } else {
            warehouse.place_at_a_shelf(random, |place| {
                goals().chain(stations.iter().copied()).all(|other| (other - place).norm() >= APART)
                    && request.floor.distance_to_pallets(place) >= APART
            })
        };
        Goal::new(position).facing(random.bool().then(|| between(random, -PI..PI)))
    }

    fn work_time(&mut self) -> f64 {
        between(&mut self.random, WORK)
    }

    fn stations(&self) -> &[Point] {
        &self.stations
    }
}
