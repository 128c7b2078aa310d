//! The joint search, for robots that priorities fail: a complete search over the configurations of all of them at once.
//!
//! The robots move in steps on a [`graph`]. A few robots are searched by [`astar`], whose answers are short. More, or
//! those that it gives up on, are searched by [`lacam`]. The graphs are tried from coarse to fine.

mod astar;
mod graph;
mod heuristic;
mod lacam;
mod pibt;
mod swap;

pub(super) const FEW: usize = astar::MOST_ROBOTS;

use graph::{Configuration, JointGraph};

use super::lockstep;
use crate::coordination::tuning::joint::{ASTAR_STEPS, LACAM_STEPS, REFINEMENTS, ROBOTS_AN_EFFORT};
use crate::geometry::{Leg, Trajectory, Waypoint, tolerance};
use crate::low_level::{Budget, Lattice, Roadmap, Stop, Trip};
use crate::problem::Settings;

/// Velocity-only trajectories on which the robots keep clear of each other, and of the discs that are `parked`
/// for ever. They know nothing of any other body, nor of the horizon.
///
/// [`Stop::NoPath`] means that there are none on any of the graphs.
pub(super) fn plan(
    trips: &[Trip],
    parked: &[Leg],
    settings: &Settings,
    budget: &mut Budget,
) -> Result<Vec<Trajectory>, Stop> {
    let grid = Lattice::through_ends(trips).map(|lattice| (lattice, true));
    let lattices = std::iter::successors(Some(Lattice::for_team(trips)), |it| it.halved(trips));
    let mut failure = Stop::NoPath;
    for (lattice, is_grid) in grid.into_iter().chain(lattices.take(1 + REFINEMENTS).map(|it| (it, false))) {
        let make = if is_grid { Roadmap::grid } else { Roadmap::new };
        let graph = JointGraph::new(
            trips,
            parked,
            |trip| make(&trip.space, lattice, &|| budget.in_time()),
            settings,
            budget,
        );
        match graph.and_then(|graph| on_graph(&graph, trips, settings.seed, budget)) {
            Err(Stop::NoPath) => {}
            Err(Stop::OutOfSteps) => failure = Stop::OutOfSteps,
            outcome => return outcome,
        }
    }
    Err(failure)
}

fn on_graph(
    graph: &JointGraph,
    trips: &[Trip],
    seed: u64,
    budget: &mut Budget,
) -> Result<Vec<Trajectory>, Stop> {
    let one_by_one = budget.within(ASTAR_STEPS, |budget| astar::search(graph, budget));
    if let Ok(way) = &one_by_one {
        // Each robot need only wait for the earlier moves that cross its own.
        return Ok(lockstep::drivable(trips, &timed(graph, trips, way), 0.0));
    }
    // A ring, which A* cannot turn, needs three robots.
    if one_by_one == Err(Stop::NoPath) && trips.len() < 3 {
        return Err(Stop::NoPath);
    }
    let steps = LACAM_STEPS * (1 + trips.len() as u64 / ROBOTS_AN_EFFORT);
    match budget.within(steps, |budget| lacam::search(graph, seed, budget)) {
        Err(Stop::OutOfSteps) if one_by_one == Err(Stop::NoPath) => Err(Stop::NoPath),
        way => Ok(timed(graph, trips, &way?)),
    }
}

/// The trajectories on which all robots take each step together, as fast as the slowest of them can.
fn timed(graph: &JointGraph, trips: &[Trip], way: &[Configuration]) -> Vec<Trajectory> {
    let position = |step: usize, robot: usize| graph.positions[way[step][robot] as usize];
    let mut times = vec![trips.iter().map(|trip| trip.start.time).fold(0.0, f64::max)];
    for step in 1..way.len() {
        let time = |robot: usize| {
            trips[robot].velocity.travel_time(position(step, robot) - position(step - 1, robot))
        };
        let moving = (0..trips.len()).filter(|&robot| way[step][robot] != way[step - 1][robot]);
        times.push(times[step - 1] + moving.map(time).fold(tolerance::TIE, f64::max));
    }
    let trajectory = |(robot, trip): (usize, &Trip)| {
        let velocity = |step: usize| {
            (position(step, robot) - position(step - 1, robot)) / (times[step] - times[step - 1])
        };
        let Some(last) = (1..way.len()).rfind(|&step| way[step][robot] != way[step - 1][robot]) else {
            return Trajectory::resting(trip.start.time, trip.start.position);
        };
        let turns =
            (0..=last).filter(|&step| step == 0 || step == last || velocity(step) != velocity(step + 1));
        let waypoints = turns.map(|step| {
            Waypoint::new(times[step], if step == 0 { trip.start.position } else { position(step, robot) })
        });
        Trajectory::through(trip.start, waypoints)
    };
    trips.iter().enumerate().map(trajectory).collect()
}
