//! The goals of the soak: places all over the floor, and a few stations where robots queue.

use std::f64::consts::PI;
use std::ops::Range;

use fastrand::Rng;
use stgcs_core::geometry::Point;

use super::floors::FloorPlan;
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

pub(super) struct BerthsAndStations {
    plan: FloorPlan,
    stations: Vec<Point>,
    random: Rng,
}

impl BerthsAndStations {
    pub fn new(plan: FloorPlan, mut random: Rng) -> Self {
        let docks: Vec<Point> = plan.site.stations().iter().map(|it| it.position).collect();
        let stations = if docks.is_empty() { plan.berths_apart(STATIONS, &mut random) } else { docks };
        Self { stations, plan, random }
    }
}

impl GoalSource for BerthsAndStations {
    fn next_goal(&mut self, request: &GoalRequest) -> Goal {
        let Self { plan, stations, random } = self;
        let goals = || request.robots.iter().filter_map(SimulatedRobot::latest_goal);
        let station = stations[random.usize(..stations.len())];
        let queue = goals().filter(|&it| it == station).count();
        let position = if !request.is_last
            && queue < LONGEST_QUEUE
            && !request.is_closed(station)
            && random.f64() < AT_STATIONS
        {
            station
        } else {
            let apart = plan.apart();
            plan.berth(random, |place| {
                goals().chain(stations.iter().copied()).all(|other| (other - place).norm() >= apart)
                    && request.floor.distance_to_pallets(place) >= APART
                    && !request.is_closed(place)
            })
        };
        let mut heading = random.bool().then(|| between(random, -PI..PI));
        if !plan.is_roomy(position) {
            let robot = &request.robots[request.robot];
            let fitting: Vec<f64> = plan.headings_at(position, robot.shape().grown(robot.margin)).collect();
            heading = heading.and_then(|_| random.choice(fitting));
        }
        let goal = Goal::new(position).facing(heading);
        plan.site.docking(goal, 0.0).unwrap_or(goal)
    }

    fn work_time(&mut self) -> f64 {
        between(&mut self.random, WORK)
    }

    fn stations(&self) -> &[Point] {
        &self.stations
    }
}
