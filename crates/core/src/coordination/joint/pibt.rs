//! One step for every robot, by Priority Inheritance with Backtracking (PIBT; Okumura and others, 2022).
//!
//! Each robot in turn takes the vertex nearest its goal. Robots in its way must then move first, and if one cannot,
//! it tries its next choice. Here the robots are discs, so one step may push several.

use smallvec::SmallVec;

use super::graph::{Configuration, JointGraph, UNREACHABLE, collide};
use super::swap::{self, NONE, PartialStep};
use crate::coordination::tuning::joint::LONGEST_PUSH;

pub(super) struct Pibt<'a> {
    graph: &'a JointGraph,
    neighbourhoods: Vec<Vec<u32>>,
    /// The robot at each vertex.
    occupants: Vec<u32>,
    now: Configuration,
    next: Configuration,
    /// The robots that have been given a move, in order, so that moves can be taken back.
    moved: Vec<usize>,
    rng: fastrand::Rng,
}

impl<'a> Pibt<'a> {
    pub fn new(graph: &'a JointGraph, seed: u64) -> Self {
        Self {
            graph,
            neighbourhoods: graph.neighbourhoods(),
            occupants: vec![NONE; graph.positions.len()],
            now: Vec::new(),
            next: Vec::new(),
            moved: Vec::new(),
            rng: fastrand::Rng::with_seed(seed),
        }
    }

    /// A configuration one step from `now`, with no collision on the way. The robots choose in `order`, and the
    /// first of them go to the `forced` vertices.
    pub fn step(&mut self, now: &[u32], order: &[u32], forced: &[u32]) -> Option<&Configuration> {
        self.now.drain(..).for_each(|vertex| self.occupants[vertex as usize] = NONE);
        self.now.extend_from_slice(now);
        self.next.clear();
        self.next.resize(now.len(), NONE);
        self.moved.clear();
        for (robot, &vertex) in now.iter().enumerate() {
            self.occupants[vertex as usize] = robot as u32;
        }
        order.iter().zip(forced).for_each(|(&robot, &vertex)| self.next[robot as usize] = vertex);
        for (&robot, &vertex) in order.iter().zip(forced) {
            self.try_step(robot as usize, vertex, 0).then_some(())?;
        }
        for robot in order.iter().map(|&robot| robot as usize) {
            if self.next[robot] == NONE {
                if now[robot] == self.graph.goals[robot] {
                    self.next[robot] = now[robot];
                } else {
                    self.choose(robot, None, 0);
                }
            }
        }
        Some(&self.next)
    }

    /// Gives a robot its best step, and says whether it had one. If not, it stays where it is.
    fn choose(&mut self, robot: usize, pusher: Option<usize>, depth: usize) -> bool {
        let (graph, here) = (self.graph, self.now[robot]);
        let mut choices: SmallVec<[(u32, u32); 16]> = SmallVec::new();
        for &vertex in graph.links(here).iter().chain([&here]) {
            // Of equal choices, it prefers one that is out of its pusher's way, and then one that is empty.
            let hinders = pusher.is_some_and(|it| graph.cost_left(it, vertex) < graph.cost_left(it, here));
            let taken = self.occupants[vertex as usize] != NONE;
            let left = graph.cost_left(robot, vertex);
            if left != UNREACHABLE && depth < LONGEST_PUSH {
                let ties = u32::from(hinders) << 15 | u32::from(taken) << 14 | self.rng.u32(..1 << 14);
                choices.push((u32::from(left) << 16 | ties, vertex));
            }
        }
        choices.sort_unstable();
        let step = PartialStep { graph, occupants: &self.occupants, now: &self.now, next: &self.next };
        let partner = choices.first().and_then(|&(_, best)| swap::partner(&step, robot, best));
        if partner.is_some() {
            choices.reverse();
        }
        for (rank, &(_, vertex)) in choices.iter().enumerate() {
            if self.try_step(robot, vertex, depth) {
                if let Some(partner) = partner.filter(|&it| rank == 0 && self.next[it] == NONE)
                    && graph.links(self.now[partner]).contains(&here)
                    && !self.try_step(partner, here, depth + 1)
                {
                    self.next[partner] = NONE;
                }
                return true;
            }
        }
        self.next[robot] = here;
        false
    }

    /// Gives a robot this step if it hits no step that is chosen, and those in its way can make room.
    fn try_step(&mut self, robot: usize, vertex: u32, depth: usize) -> bool {
        let step = self.graph.step(robot, self.now[robot], vertex);
        let hits = |this: &Self, other: usize| {
            let (from, to) = (this.now[other], this.next[other]);
            collide(&step, &this.graph.step(other, from, if to == NONE { from } else { to }))
        };
        let mut pushed: SmallVec<[usize; 4]> = SmallVec::new();
        for &near in &self.neighbourhoods[self.now[robot] as usize] {
            let other = self.occupants[near as usize];
            if other != NONE && hits(self, other as usize) {
                if self.next[other as usize] != NONE {
                    return false;
                }
                pushed.push(other as usize);
            }
        }
        let mark = self.moved.len();
        self.next[robot] = vertex;
        self.moved.push(robot);
        for other in pushed {
            if self.next[other] == NONE {
                self.choose(other, Some(robot), depth + 1);
            }
            if hits(self, other) {
                // A robot that could not make room stays, so that it is not asked again in this step.
                self.moved.drain(mark..).for_each(|it| self.next[it] = NONE);
                return false;
            }
        }
        true
    }
}
