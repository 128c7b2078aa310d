//! The graph on which a team moves in steps, and the exact test of which steps collide.

pub(super) use super::heuristic::UNREACHABLE;
use super::heuristic::{self, Links};
use crate::coordination::tuning::joint::MOST_ENTRIES;
use crate::geometry::{Bounds, BoxIndex, Leg, Point, nearest_on_segment, tolerance};
use crate::low_level::{Budget, Roadmap, Stop, Trip};
use crate::problem::Settings;

/// A vertex for each robot.
pub(super) type Configuration = Vec<u32>;

/// Vertices and one-way links. Robots that differ in where they can go have separate parts of it.
///
/// Vertices may be nearer than a robot's diameter, so collisions are tested between the discs themselves.
#[derive(Default)]
pub(super) struct JointGraph {
    pub positions: Vec<Point>,
    pub links: Vec<Links>,
    pub starts: Configuration,
    pub goals: Configuration,
    pub radii: Vec<f64>,
    /// For each robot, the cost to its goal from each vertex.
    costs: Vec<Vec<u16>>,
}

impl JointGraph {
    /// The graph of the roadmaps that `roadmap` makes for the robots. The `parked` discs cut its links.
    /// It is [`Stop::NoPath`] if a robot has no way on it.
    pub fn new(
        trips: &[Trip],
        parked: &[Leg],
        roadmap: impl Fn(&Trip) -> Result<Roadmap, Stop>,
        settings: &Settings,
        budget: &Budget,
    ) -> Result<Self, Stop> {
        let ways = |trip: &Trip| trip.velocity.axis_paces().map(f64::is_finite);
        let mut graph = Self { starts: vec![0; trips.len()], goals: vec![0; trips.len()], ..Self::default() };
        let mut left: Vec<usize> = (0..trips.len()).collect();
        while let Some(trip) = left.first().map(|&robot| &trips[robot]) {
            let is_alike = |robot: &mut usize| {
                let other = &trips[*robot];
                other.space == trip.space
                    && ways(other) == ways(trip)
                    && (parked.is_empty() || other.radius == trip.radius)
            };
            let alike: Vec<usize> = left.extract_if(.., is_alike).collect();
            graph.add_part(trips, &alike, roadmap(trip)?, parked)?;
            if graph.positions.len() * trips.len() > MOST_ENTRIES {
                return Err(Stop::OutOfSteps);
            }
        }
        graph.radii = trips.iter().map(|trip| trip.radius).collect();
        graph.costs = heuristic::tables(&graph.links, &graph.goals, settings, budget)?;
        let has_way = |robot: usize| graph.cost_left(robot, graph.starts[robot]) != UNREACHABLE;
        (0..trips.len()).all(has_way).then_some(graph).ok_or(Stop::NoPath)
    }

    /// Adds the part of some robots that are alike.
    fn add_part(
        &mut self,
        trips: &[Trip],
        robots: &[usize],
        mut roadmap: Roadmap,
        parked: &[Leg],
    ) -> Result<(), Stop> {
        let (first, trip) = (self.positions.len() as u32, &trips[robots[0]]);
        for &robot in robots {
            let mut vertex = |end: Point| Ok(first + roadmap.include(&trip.space, end).ok_or(Stop::NoPath)?);
            (self.starts[robot], self.goals[robot]) =
                (vertex(trips[robot].start.position)?, vertex(trips[robot].goal)?);
        }
        let discs = BoxIndex::new(parked.iter().map(Leg::bounds));
        for vertex in 0..roadmap.size() as u32 {
            let from = roadmap.position(vertex);
            let is_open = |&&other: &&u32| {
                let to = roadmap.position(other);
                let cuts = |Leg { origin: centre, radius, .. }| {
                    (nearest_on_segment(from, to, centre) - centre).norm()
                        < radius + trip.radius - tolerance::CONFLICT / 2.0
                };
                trip.velocity.travel_time(to - from).is_finite()
                    && !discs
                        .meeting(Bounds::around([from, to]).grown(trip.radius))
                        .any(|it| cuts(parked[it]))
            };
            self.links
                .push(roadmap.links(vertex).iter().filter(is_open).map(|other| first + other).collect());
            self.positions.push(from);
        }
        Ok(())
    }

    #[inline]
    pub fn cost_left(&self, robot: usize, vertex: u32) -> u16 {
        self.costs[robot][vertex as usize]
    }

    #[inline]
    pub fn links(&self, vertex: u32) -> &[u32] {
        &self.links[vertex as usize]
    }

    /// A robot that goes from one vertex to another, or stays, in one unit of time.
    #[inline]
    pub fn step(&self, robot: usize, from: u32, to: u32) -> Leg {
        let origin = self.positions[from as usize];
        let velocity = self.positions[to as usize] - origin;
        Leg { start: 0.0, end: 1.0, origin, velocity, radius: self.radii[robot] }
    }

    /// For each vertex, those from which another robot could collide with a robot there in one step.
    pub fn neighbourhoods(&self) -> Vec<Vec<u32>> {
        let radius = self.radii.iter().copied().fold(0.0, f64::max);
        let reaches: Vec<f64> = (self.positions.iter().zip(&self.links))
            .map(|(from, links)| {
                links.iter().map(|&to| (self.positions[to as usize] - from).norm()).fold(0.0, f64::max)
                    + radius
            })
            .collect();
        let swept = |vertex: usize| Bounds::around([self.positions[vertex]]).grown(reaches[vertex]);
        let index = BoxIndex::new((0..reaches.len()).map(swept));
        let around = |vertex: usize| {
            let is_near = |&other: &usize| {
                other != vertex
                    && (self.positions[other] - self.positions[vertex]).norm()
                        <= reaches[vertex] + reaches[other]
            };
            index.meeting(swept(vertex)).filter(is_near).map(|other| other as u32).collect()
        };
        (0..reaches.len()).map(around).collect()
    }
}

/// Whether two robots' steps collide.
#[inline]
pub(super) fn collide(one: &Leg, other: &Leg) -> bool {
    one.comes_within(other, -tolerance::CONFLICT)
}
