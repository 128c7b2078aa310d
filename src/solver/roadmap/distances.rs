//! One robot's time to its goal from every vertex of a roadmap, among walls alone.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use smallvec::SmallVec;

use super::Roadmap;
use super::graph::Vertex;
use super::sight::in_sight;
use crate::solver::Trip;

/// The way on from a vertex: straight to the vertex `via`, and so to the goal in `time`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Onward {
    pub time: f32,
    pub via: u32,
}

/// A roadmap with a trip's start and goal as its last two vertices, and the way on from each vertex.
///
/// The ways are at any angle, by Lazy Theta* from the goal. They guide a search and promise nothing: a
/// line of sight is taken on trust where no corner is near.
#[derive(Debug)]
pub(crate) struct Distances {
    pub(super) roadmap: Arc<Roadmap>,
    pub(super) onward: Vec<Onward>,
    /// The start and the goal, each with its links.
    ends: [(Vertex, SmallVec<[u32; 12]>); 2],
}

impl Distances {
    /// None if the start or the goal is outside free space.
    pub fn new(trip: &Trip, roadmap: Arc<Roadmap>) -> Option<Self> {
        let ends =
            [roadmap.attach(&trip.space, trip.start.position)?, roadmap.attach(&trip.space, trip.goal)?];
        let unreached = Onward { time: f32::INFINITY, via: u32::MAX };
        let mut distances = Self { onward: vec![unreached; roadmap.vertices.len() + 2], roadmap, ends };
        distances.spread(trip);
        let (start, goal) = (distances.start(), distances.goal());
        let links = distances.links(start).iter();
        let ways = links.flat_map(|&link| [link, distances.onward[link as usize].via]).chain([goal]);
        let visible = ways.filter(|&via| via != unreached.via && distances.in_sight(trip, start, via));
        let best = visible.map(|via| distances.by(trip, start, via)).min_by(|a, b| a.time.total_cmp(&b.time));
        distances.onward[start as usize] = best.unwrap_or(unreached);
        Some(distances)
    }

    /// About the least time for the trip: infinite if the roadmap has no way.
    pub fn duration(&self) -> f64 {
        self.onward[self.start() as usize].time.into()
    }

    /// The robot on that way, with nothing else about.
    pub fn unhindered(&self, trip: &Trip) -> crate::Trajectory {
        let next = |&vertex: &u32| {
            Some(self.onward[vertex as usize].via).filter(|&via| via != vertex && via != u32::MAX)
        };
        let waypoint = |vertex: u32| {
            let elapsed = self.duration() - f64::from(self.onward[vertex as usize].time);
            crate::Waypoint::new(trip.start.time + elapsed, self.vertex(vertex).position)
        };
        crate::Trajectory::through(trip.start, std::iter::successors(next(&self.start()), next).map(waypoint))
    }

    pub(super) fn start(&self) -> u32 {
        self.roadmap.vertices.len() as u32
    }

    pub(super) fn goal(&self) -> u32 {
        self.start() + 1
    }

    #[inline]
    pub(super) fn vertex(&self, id: u32) -> &Vertex {
        self.roadmap.vertices.get(id as usize).unwrap_or_else(|| &self.ends[(id - self.start()) as usize].0)
    }

    /// The links to vertices of the roadmap proper.
    #[inline]
    pub(super) fn links(&self, id: u32) -> &[u32] {
        if id < self.start() { self.roadmap.links(id) } else { &self.ends[(id - self.start()) as usize].1 }
    }

    #[inline]
    pub(super) fn in_sight(&self, trip: &Trip, from: u32, to: u32) -> bool {
        let (from, to) = (self.vertex(from), self.vertex(to));
        from.region == to.region || in_sight(&trip.space, from.region as usize, from.position, to.position)
    }

    #[inline]
    fn by(&self, trip: &Trip, from: u32, via: u32) -> Onward {
        let leg = trip.velocity.travel_time(self.vertex(via).position - self.vertex(from).position);
        Onward { time: leg as f32 + self.onward[via as usize].time, via }
    }

    fn spread(&mut self, trip: &Trip) {
        let (goal, roadmap) = (self.goal(), Arc::clone(&self.roadmap));
        let mut settled = vec![false; roadmap.vertices.len()];
        // Times are not negative, so their bits are in the same order as they are.
        let key = |way: Onward, vertex: u32| Reverse(u64::from(way.time.to_bits()) << 32 | u64::from(vertex));
        let mut queue = BinaryHeap::new();
        self.onward[goal as usize] = Onward { time: 0.0, via: goal };
        let beside_goal = self.ends[1].1.clone();
        for &vertex in &beside_goal {
            self.onward[vertex as usize] = self.by(trip, vertex, goal);
            queue.push(key(self.onward[vertex as usize], vertex));
        }
        while let Some(Reverse(entry)) = queue.pop() {
            let vertex = entry as u32;
            if std::mem::replace(&mut settled[vertex as usize], true) {
                continue;
            }
            let via = self.onward[vertex as usize].via;
            let behind = || roadmap.links(vertex).iter().copied().filter(|&it| settled[it as usize]);
            let doubtful =
                |it: u32| self.onward[it as usize].via != via || roadmap.vertices[it as usize].corner;
            if behind().any(doubtful) && !self.in_sight(trip, vertex, via) {
                let ways = behind().map(|neighbour| self.by(trip, vertex, neighbour));
                let best = ways.min_by(|a, b| a.time.total_cmp(&b.time));
                self.onward[vertex as usize] = best.unwrap_or(self.onward[vertex as usize]);
            }
            let via = self.onward[vertex as usize].via;
            for &next in roadmap.links(vertex) {
                let known = self.onward[next as usize];
                if known.via != via && !settled[next as usize] {
                    let way = self.by(trip, next, via);
                    if way.time < known.time {
                        self.onward[next as usize] = way;
                        queue.push(key(way, next));
                    }
                }
            }
        }
    }
}
