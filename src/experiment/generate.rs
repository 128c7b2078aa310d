//! Seeded problems on the project's own maps.

use std::iter::repeat_with;

use fastrand::Rng;
use stgcs_core::geometry::{FreeSpace, GeometryError, Point, Trajectory, Waypoint, nearest_on_segment};
use stgcs_core::problem::{Obstacle, Robot, Scenario};

use super::floors::{ATTEMPTS, Design, Layout, tidy};

/// Starts and goals are this many radii apart, or more.
const SPACING: f64 = 2.5;

/// Why a problem could not be generated.
#[derive(Debug, thiserror::Error)]
pub(crate) enum GenerateError {
    #[error("the map {0} has no room for {1} robots; plain, warehouse and rooms grow with the team")]
    Full(Design, usize),
    #[error(transparent)]
    Geometry(#[from] GeometryError),
}

/// The same problem for the same arguments. On a small map, a seed's smaller teams are the first robots of
/// its larger ones, among the same obstacles.
pub(crate) fn generate(design: Design, robots: usize, seed: u64) -> Result<Scenario, GenerateError> {
    let layout = design.lay_out(robots)?;
    let space = FreeSpace::new(layout.regions.clone());
    let mut draw =
        Draft { layout, space, rng: Rng::with_seed(seed), taken: Vec::new(), obstacles: Vec::new() };
    let full = || GenerateError::Full(design, robots);
    for index in 0..draw.layout.obstacles {
        let obstacle = draw.obstacle(format!("o{index}")).ok_or_else(full)?;
        draw.obstacles.push(obstacle);
    }
    let robots: Option<_> = (0..robots).map(|index| draw.robot(format!("r{index}"))).collect();
    let mut scenario = Scenario::new(draw.space, robots.ok_or_else(full)?);
    scenario.obstacles = draw.obstacles;
    Ok(scenario)
}

/// A problem under way.
struct Draft {
    layout: Layout,
    space: FreeSpace,
    rng: Rng,
    /// The starts and goals so far.
    taken: Vec<Point>,
    obstacles: Vec<Obstacle>,
}

impl Draft {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        tidy(low + (high - low) * self.rng.f64())
    }

    fn parking_place(&mut self) -> Point {
        // Drawn as a u32, so that it does not depend on the machine's word size.
        let lot = self.layout.parking[self.rng.u32(..self.layout.parking.len() as u32) as usize];
        Point::new(self.between(lot.min.x, lot.max.x), self.between(lot.min.y, lot.max.y))
    }

    /// A disc that goes two metres or more through free space, at a steady velocity.
    fn obstacle(&mut self, name: String) -> Option<Obstacle> {
        let space = self.space.clone();
        let mut trips = repeat_with(|| (self.parking_place(), self.parking_place())).take(ATTEMPTS);
        let (from, to) =
            trips.find(|&(from, to)| (to - from).norm() >= 2.0 && space.admits(from, to, 0.0))?;
        let (departure, speed) = (self.between(0.0, 1.0), self.between(0.4, 0.9));
        let arrival = tidy(departure + (to - from).norm() / speed);
        let track = Trajectory::through(Waypoint::new(departure, from), [Waypoint::new(arrival, to)]);
        Some(Obstacle::new(name, self.between(0.1, 0.25), track))
    }

    /// A robot whose start no obstacle ever covers, and on whose goal none stays.
    fn robot(&mut self, name: String) -> Option<Robot> {
        let start = self.free_place(|track, place| {
            nearest_on_segment(track.first().position, track.last().position, place)
        })?;
        let goal = self.free_place(|track, _| track.last().position)?;
        let start_time = self.between(0.0, self.layout.stagger);
        let mut robot = Robot::new(name, start, goal, self.layout.radius, self.layout.velocity);
        robot.start_time = start_time;
        Some(robot)
    }

    /// A place away from those taken, and from the point of each obstacle's track that `threat` picks.
    fn free_place(&mut self, threat: impl Fn(&Trajectory, Point) -> Point) -> Option<Point> {
        let spacing = SPACING * self.layout.radius;
        for _ in 0..ATTEMPTS {
            let place = self.parking_place();
            let clear_of =
                |it: &Obstacle| (threat(&it.track, place) - place).norm() >= it.radius + spacing / 2.0;
            if self.obstacles.iter().all(clear_of)
                && self.taken.iter().all(|it| (it - place).norm() >= spacing)
            {
                self.taken.push(place);
                return Some(place);
            }
        }
        None
    }
}
