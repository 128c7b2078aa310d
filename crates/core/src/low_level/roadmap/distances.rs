//! SIPP's heuristic: one robot's time to its goal from every vertex of a roadmap, among walls alone.

use std::sync::Arc;

use smallvec::SmallVec;

use super::buckets::Buckets;
use super::graph::Vertex;
use super::paged::Paged;
use super::sight::in_sight;
use super::{Guidance, Roadmap};
use crate::geometry::{Point, Trajectory, Waypoint};
use crate::low_level::tuning::sipp::BUCKETS_A_STEP;
use crate::low_level::{Cornering, Trip};

/// The way on from a vertex: straight to the vertex `via`, and so to the goal in `time`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Onward {
    pub time: f32,
    pub via: u32,
}

const UNREACHED: Onward = Onward { time: f32::INFINITY, via: u32::MAX };

/// A roadmap with a trip's start and goal as its last two vertices, and the way on from each vertex.
///
/// The ways are at any angle, by Lazy Theta* (Nash, Koenig and Tovey, 2010) from the goal. They are only estimates: a
/// line of sight is taken on trust where no corner is near.
#[derive(Debug)]
pub(crate) struct Distances {
    pub(super) roadmap: Arc<Roadmap>,
    onward: Paged<Onward>,
    cornering: Cornering,
    /// If there is any, each time includes what the way costs by it.
    guidance: Option<Arc<Guidance>>,
    band: Option<f64>,
    /// The start and the goal, each with its links.
    ends: [(Vertex, SmallVec<[u32; 12]>); 2],
}

impl Distances {
    /// None if the start or the goal is outside free space.
    ///
    /// With a `band`, they cover only the ways that are up to so many lattice spacings longer than the best. That takes
    /// far less time and memory on a large floor, and a search keeps to it. With `guidance`, the ways are those that
    /// are best when its costs are added to their times.
    pub fn new(
        trip: &Trip,
        roadmap: Arc<Roadmap>,
        band: Option<f64>,
        guidance: Option<Arc<Guidance>>,
    ) -> Option<Self> {
        let ends =
            [roadmap.attach(&trip.space, trip.start.position)?, roadmap.attach(&trip.space, trip.goal)?];
        let onward = Paged::new(roadmap.vertices.len() + 2, UNREACHED);
        let mut distances = Self { onward, roadmap, cornering: Cornering::of(trip), guidance, band, ends };
        distances.spread(trip);
        distances.lead_from_start(trip);
        distances.onward.shrink_to_fit();
        Some(distances)
    }

    /// Makes them cover the whole floor, and says whether that is new.
    pub fn widen(&mut self, trip: &Trip) -> bool {
        let whole =
            self.band.and_then(|_| Self::new(trip, Arc::clone(&self.roadmap), None, self.guidance.clone()));
        whole.map(|whole| *self = whole).is_some()
    }

    /// Makes them those of the same robot's trip to the same goal from another start, if that is in free space.
    pub fn restart(&mut self, trip: &Trip) -> Option<()> {
        self.ends[0] = self.roadmap.attach(&trip.space, trip.start.position)?;
        self.lead_from_start(trip);
        Some(())
    }

    fn lead_from_start(&mut self, trip: &Trip) {
        let (start, goal) = (self.start(), self.goal());
        let ways =
            self.links(start).iter().flat_map(|&link| [link, self.onward[link as usize].via]).chain([goal]);
        let visible = ways.filter(|&via| via != UNREACHED.via && self.in_sight(trip, start, via));
        let charged = |via: u32| {
            let time = self.by(trip, start, via).time + self.charge(trip, start, via) as f32;
            Onward { time, via }
        };
        let best = visible.map(charged).min_by(|a, b| a.time.total_cmp(&b.time));
        self.onward[start as usize] = best.unwrap_or(UNREACHED);
    }

    /// What a straight move costs besides its time.
    #[inline]
    pub fn surcharge(&self, from: Point, to: Point) -> f64 {
        self.guidance.as_ref().map_or(0.0, |guidance| guidance.cost(from, to))
    }

    /// The same for all the moves of a route.
    pub fn surcharge_of(&self, route: &Trajectory) -> f64 {
        route.segments().map(|(from, to)| self.surcharge(from.position, to.position)).sum()
    }

    #[inline]
    pub(super) fn surcharge_between(&self, from: u32, to: u32) -> f64 {
        self.guidance.as_ref().map_or(0.0, |it| it.cost(self.vertex(from).position, self.vertex(to).position))
    }

    /// Whether a straight move would cut through people, where a way that is `known` to cost less goes round them.
    #[inline]
    pub(super) fn is_worth_a_bend(&self, from: u32, to: u32, known: f64) -> bool {
        let guidance = self.guidance.as_ref();
        guidance
            .is_some_and(|it| it.is_worth_a_bend(self.vertex(from).position, self.vertex(to).position, known))
    }

    /// A move's surcharge with the time that zones add to it.
    #[inline]
    fn charge(&self, trip: &Trip, from: u32, to: u32) -> f64 {
        if trip.rules.site.zones().is_empty() {
            return self.surcharge_between(from, to);
        }
        let [start, end] = [from, to].map(|it| self.vertex(it).position);
        let lost = trip.travel_time(start, end) - trip.velocity.travel_time(end - start);
        self.surcharge_between(from, to) + if lost.is_nan() { 0.0 } else { lost }
    }

    /// About the least time for the trip: infinite if the roadmap has no way.
    pub fn duration(&self) -> f64 {
        self.onward[self.start() as usize].time.into()
    }

    /// The robot on that way, with nothing else about.
    pub fn unhindered(&self, trip: &Trip) -> Trajectory {
        let next = |&vertex: &u32| {
            Some(self.onward[vertex as usize].via).filter(|&via| via != vertex && via != u32::MAX)
        };
        let (mut last, mut time) = (self.start(), trip.start.time);
        let waypoint = |vertex: u32| {
            let (from, to) = (self.vertex(last).position, self.vertex(vertex).position);
            // A line of sight may cut across a zone that the way goes round.
            let plain = || trip.velocity.travel_time(to - from);
            time += Some(trip.travel_time(from, to)).filter(|it| it.is_finite()).unwrap_or_else(plain)
                + self.corner(to - from, vertex);
            last = vertex;
            Waypoint::new(time, to)
        };
        Trajectory::through(trip.start, std::iter::successors(next(&self.start()), next).map(waypoint))
    }

    #[inline]
    pub(super) fn onward(&self, vertex: u32) -> Onward {
        self.onward[vertex as usize]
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
        let (eye, target) = (self.vertex(from), self.vertex(to));
        let look = || in_sight(&trip.space, eye.region as usize, eye.position, target.position);
        eye.region == target.region
            || if from.max(to) < self.start() { self.roadmap.sights.get_or(from, to, look) } else { look() }
    }

    #[inline]
    fn by(&self, trip: &Trip, from: u32, via: u32) -> Onward {
        let way = self.vertex(via).position - self.vertex(from).position;
        let leg = trip.velocity.travel_time(way) + self.corner(way, via);
        Onward { time: leg as f32 + self.onward[via as usize].time, via }
    }

    /// The time that a robot which comes to a vertex this way loses there, in turning towards its goal.
    #[inline]
    pub(super) fn corner(&self, inward: Point, vertex: u32) -> f64 {
        let via = self.onward[vertex as usize].via;
        if self.cornering.is_free() || via == u32::MAX {
            return 0.0;
        }
        self.cornering.loss(inward, self.vertex(via).position - self.vertex(vertex).position)
    }

    /// Settles vertices in order of their time to the goal. For a band it is A* instead: it adds the time from the
    /// start, and ends a little after it has come there.
    fn spread(&mut self, trip: &Trip) {
        let (goal, roadmap, band) = (self.goal(), Arc::clone(&self.roadmap), self.band);
        let mut settled = vec![false; roadmap.vertices.len()];
        let time_step = roadmap.spacing * trip.velocity.slowest_pace();
        let mut queue = Buckets::new(time_step / BUCKETS_A_STEP);
        let priority = |time: f32, vertex: u32| match band.is_some() {
            true => time + trip.velocity.travel_time(roadmap.position(vertex) - trip.start.position) as f32,
            false => time,
        };
        let mut last = f32::INFINITY;
        // The guidance and the zones are summed link by link, beside the times.
        let is_guided = self.guidance.is_some() || !trip.rules.site.zones().is_empty();
        let mut charges = vec![0.0; if is_guided { roadmap.vertices.len() } else { 0 }];
        let charge = |charges: &[f32], vertex: u32| charges.get(vertex as usize).copied().unwrap_or(0.0);
        let charge_by = |this: &Self, charges: &[f32], from: u32, link: u32| match is_guided {
            true => charge(charges, link) + this.charge(trip, from, link) as f32,
            false => 0.0,
        };
        self.onward[goal as usize] = Onward { time: 0.0, via: goal };
        let beside_goal = self.ends[1].1.clone();
        for &vertex in &beside_goal {
            if trip.travel_time(roadmap.position(vertex), trip.goal).is_infinite()
                && !trip.rules.site.zones().is_empty()
            {
                continue;
            }
            self.onward[vertex as usize] = self.by(trip, vertex, goal);
            if is_guided {
                charges[vertex as usize] = self.charge(trip, vertex, goal) as f32;
            }
            queue
                .push(priority(self.onward[vertex as usize].time + charge(&charges, vertex), vertex), vertex);
        }
        while let Some(vertex) = queue.pop().filter(|_| queue.now() <= last) {
            if std::mem::replace(&mut settled[vertex as usize], true) {
                continue;
            }
            if let Some(slack) = band
                && self.ends[0].1.contains(&vertex)
            {
                last = last.min(queue.now() + (slack * time_step) as f32);
            }
            let via = self.onward[vertex as usize].via;
            let behind = || roadmap.links(vertex).iter().copied().filter(|&it| settled[it as usize]);
            let may_hide =
                |it: u32| self.onward[it as usize].via != via || roadmap.vertices[it as usize].corner;
            let summed = charge(&charges, vertex) - charge(&charges, via);
            if (behind().any(may_hide) && !self.in_sight(trip, vertex, via))
                || (behind().next().is_some() && self.is_worth_a_bend(vertex, via, summed.into()))
            {
                let ways =
                    behind().map(|it| (self.by(trip, vertex, it), charge_by(self, &charges, vertex, it)));
                if let Some((way, extra)) = ways.min_by(|a, b| (a.0.time + a.1).total_cmp(&(b.0.time + b.1)))
                {
                    self.onward[vertex as usize] = way;
                    charges.get_mut(vertex as usize).into_iter().for_each(|it| *it = extra);
                }
            }
            let via = self.onward[vertex as usize].via;
            for &next in roadmap.links(vertex) {
                let known = self.onward[next as usize];
                if (known.via != via || is_guided) && !settled[next as usize] {
                    let (way, bound) = (self.by(trip, next, via), known.time + charge(&charges, next));
                    if way.time + charge(&charges, vertex) < bound
                        && let extra = charge_by(self, &charges, next, vertex)
                        && way.time + extra < bound
                    {
                        self.onward[next as usize] = way;
                        charges.get_mut(next as usize).into_iter().for_each(|it| *it = extra);
                        queue.push(priority(way.time + extra, next), next);
                    }
                }
            }
        }
        for (vertex, extra) in charges.into_iter().enumerate().filter(|it| it.1 > 0.0) {
            self.onward[vertex].time += extra;
        }
    }
}
