//! Makes a group's plan cheaper by [LNS](super::lns) on every thread, while time remains.
//!
//! Each thread works on its own copy of the schedule. What it finds is taken into the shared plan if it is still
//! cheaper and still safe there, so the shared plan is whole and safe at every moment.

use std::sync::Mutex;
use std::time::Instant;

use fastrand::Rng;

use super::lns::{self, Anytime, Neighbourhoods};
use super::route::Search;
use super::tuning::lns::{HEURISTIC_WEIGHT, LEAST_GAIN, PBS_STEPS};
use super::{Coordinator, Need, SMALL_TEAM, crowd, orders, pbs, prioritised};
use crate::geometry::{Body, Point};
use crate::low_level::SippTerms;
use crate::schedule::{Agent, Method};
use crate::sorting::sort_by_number;
use crate::threads::{self, lock};

/// A way to replan a neighbourhood, and the most robots in it.
#[derive(Clone, Copy, Debug)]
enum Repair {
    /// One after another, by SIPP. Small neighbourhoods are quick, and large ones escape local minima.
    InOrder(usize),
    /// By PBS with ST-GCS, which is too slow for many.
    Pbs(usize),
    /// The whole group anew, in a shuffled order. On a one-lane floor no small neighbourhood can change who goes first.
    Afresh,
}

const REPAIRS: [Repair; 7] = {
    use Repair::{Afresh, InOrder, Pbs};
    [InOrder(2), InOrder(4), InOrder(8), InOrder(16), Pbs(1), Pbs(3), Afresh]
};

impl Coordinator<'_> {
    /// Improves a group's plan until the budget ends, or until no robot is delayed.
    pub(super) fn improve_plan(&mut self, group: &[usize]) {
        if group.len() > SMALL_TEAM {
            crowd::improve(self, group);
        }
        if self.prepare_distances(group).is_err() {
            return;
        }
        let least: Vec<f64> = group.iter().map(|&robot| self.least_duration(robot)).collect();
        let best = Mutex::new(self.agents(group));
        self.on_threads(threads::allowed(self.settings, usize::MAX), |thread, coordinator| {
            let seed = coordinator.settings.seed.wrapping_add(thread as u64);
            lns::improve(
                &mut Improver { coordinator, group, least: &least, best: &best, began: Instant::now() },
                &REPAIRS,
                seed,
            );
        });
        self.restore(group, lock(&best).clone());
    }

    /// The robots that a robot would meet on its own best way, if it set off so many seconds `late`. It looks as far
    /// ahead as the time `until`.
    pub(super) fn robots_in_the_way(&mut self, robot: usize, late: f64, until: f64) -> Vec<usize> {
        let Some(trip) = self.trip_from_here(robot) else { return Vec::new() };
        let Some(way) = self.unhindered(robot, &trip).map(|it| it.shifted(late, Point::zeros())) else {
            return Vec::new();
        };
        self.enter(robot, &trip, true, None);
        let body = Body { present: 0.0..until - self.index.frame.epoch, ..trip.body(&way) };
        let mut met = self.index.tables(false).exact.robots_met(&body, trip.start.time + late, 0.0);
        met.retain(|&other| other < self.schedule.agents.len());
        met
    }
}

/// One thread's work. LNS knows each robot by its place in the group.
struct Improver<'s, 'a> {
    coordinator: &'s mut Coordinator<'a>,
    group: &'s [usize],
    /// The least time that each could take.
    least: &'s [f64],
    best: &'s Mutex<Vec<Agent>>,
    began: Instant,
}

impl Neighbourhoods for Improver<'_, '_> {
    fn in_the_way(&mut self, member: usize, rng: &mut Rng) -> Vec<usize> {
        let late = if rng.bool() { 0.0 } else { rng.f64() * self.delay(member) };
        let mut met = self.coordinator.robots_in_the_way(self.group[member], late, f64::INFINITY);
        rng.shuffle(&mut met);
        met.into_iter().filter_map(|robot| self.group.iter().position(|&it| it == robot)).collect()
    }
}

impl Anytime for Improver<'_, '_> {
    type Repair = Repair;

    fn robots(&self) -> usize {
        self.group.len()
    }

    fn delay(&self, member: usize) -> f64 {
        Some(self.coordinator.cost(&[self.group[member]]) - self.least[member])
            .filter(|&it| it > LEAST_GAIN)
            .unwrap_or(0.0)
    }

    fn repair(&mut self, delayed: usize, repair: Repair, rng: &mut Rng) -> f64 {
        let members = match repair {
            Repair::InOrder(size) | Repair::Pbs(size) => self.neighbourhood(delayed, size, rng),
            Repair::Afresh => self.shuffled(rng),
        };
        let robots: Vec<usize> = members.iter().map(|&member| self.group[member]).collect();
        let least: Vec<f64> = members.iter().map(|&member| self.least[member]).collect();
        let quiet = self.coordinator.budget.quiet();
        let planned = match repair {
            Repair::InOrder(_) => {
                self.coordinator.within(quiet, |it| in_order_if_cheaper(it, &robots, &least))
            }
            Repair::Pbs(_) => {
                let part = quiet.at_most_steps(PBS_STEPS * robots.len() as u64);
                self.coordinator.within(part, |it| pbs::plan(it, &robots, Need::All)).is_ok()
            }
            Repair::Afresh => {
                self.coordinator.within(quiet, |it| prioritised::plan(it, &robots, rng.u64(..))).is_ok()
            }
        };
        let gained = self.share(if planned { &members } else { &[] });
        self.coordinator.budget.report(
            self.group.len(),
            self.group.len(),
            Some(self.coordinator.cost(self.group)),
        );
        gained
    }

    fn spent(&self) -> Option<f64> {
        self.coordinator.has_time().then(|| self.began.elapsed().as_secs_f64())
    }
}

impl Improver<'_, '_> {
    /// The whole group, somewhere between the shortest trip first and the order in which the robots now arrive.
    fn shuffled(&self, rng: &mut Rng) -> Vec<usize> {
        let (blend, noise) = (rng.f64(), rng.f64());
        let rank =
            |member| (member, (self.least[member] + blend * self.delay(member)) * (1.0 + noise * rng.f64()));
        let mut ranks: Vec<_> = (0..self.group.len()).map(rank).collect();
        sort_by_number(&mut ranks, |(_, rank)| *rank);
        ranks.into_iter().map(|(member, _)| member).collect()
    }

    /// Puts the new routes of some `members` in the shared plan if they are cheaper and safe there, and gives the gain.
    /// This thread's copy is then the shared plan.
    fn share(&mut self, members: &[usize]) -> f64 {
        let (mut best, coordinator, group) = (lock(self.best), &mut *self.coordinator, self.group);
        let (agents, schedule) = (&coordinator.schedule.agents, &coordinator.schedule);
        let gain: f64 = members.iter().map(|&it| best[it].arrival() - agents[group[it]].arrival()).sum();
        let mut changed = (0..best.len())
            .filter(|it| !best[*it].reserves_the_same(&agents[group[*it]]) && !members.contains(it));
        let hits = |other: usize| {
            members.iter().map(|&it| group[it]).any(|robot| {
                let Agent { vehicle, trajectory, .. } = &agents[robot];
                !schedule
                    .meetings_between(&best[other], vehicle, trajectory, coordinator.junction(robot))
                    .is_empty()
            })
        };
        let is_taken = gain >= LEAST_GAIN && !changed.any(hits);
        members.iter().filter(|_| is_taken).for_each(|&it| best[it].clone_from(&agents[group[it]]));
        for (&robot, shared) in group.iter().zip(&*best) {
            if !coordinator.schedule.agents[robot].reserves_the_same(shared) {
                coordinator.schedule.agents[robot].clone_from(shared);
            }
        }
        if is_taken { gain } else { 0.0 }
    }
}

/// Plans robots one after another, and gives up as soon as they cannot cost less than now. Each takes its `least` time.
fn in_order_if_cheaper(coordinator: &mut Coordinator, robots: &[usize], least: &[f64]) -> bool {
    let cost = coordinator.cost(robots);
    let search = |coordinator: &Coordinator, planned: &[usize]| {
        let longest = cost - coordinator.cost(planned) - least[planned.len() + 1..].iter().sum::<f64>();
        let search = Search { sipp: SippTerms::weighted(HEURISTIC_WEIGHT), ..Search::by(&[Method::Sipp]) };
        search.better(coordinator.start_time(robots[planned.len()]) + longest)
    };
    orders::in_order(coordinator, robots, search).is_ok()
}
