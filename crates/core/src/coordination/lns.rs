//! Large neighbourhood search (LNS, as in MAPF-LNS; Li and others, 2021): it makes a plan cheaper while time remains,
//! by replanning small groups of robots that delay each other.
//!
//! Each thread works on its own copy of the plan. What it finds is taken into the shared one if it is still
//! cheaper and still safe there, so the shared plan is whole and safe at every moment.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::grid::GridPlan;
use super::single::Planned;
use super::tuning::lns::{
    EXPLORATION, FORGETTING, HEURISTIC_WEIGHT, LEAST_GAIN, PBS_GROUPS, PBS_STEPS, SIPP_GROUPS,
};
use super::tuning::sizes::{LARGE_TEAM, SMALL_TEAM};
use super::{LowLevelPlanner, RoadmapPlanner, crowd, pbs, prioritised, threads};
use crate::geometry::Point;
use crate::low_level::{Budget, ReservationTable, Route, Sipp, Trip};
use crate::sorting::sort_by_number;

type Routes = Vec<Arc<Route>>;

/// Improves the routes until the budget ends, or until no robot is delayed.
pub(super) fn improve(
    low_level: &LowLevelPlanner,
    roadmap_planner: &RoadmapPlanner,
    routes: Vec<Route>,
    budget: &Budget,
) -> Vec<Route> {
    let plan: Vec<_> = routes.iter().map(|route| &route.trajectory).collect();
    let grid = (routes.len() > SMALL_TEAM).then(|| GridPlan::of(low_level.instance, &plan, budget));
    let routes = match grid.flatten() {
        Some(plan) => crowd::improve(low_level, roadmap_planner, plan, budget),
        None => routes,
    };
    if roadmap_planner.prepare(low_level.settings, budget).is_err() {
        return routes;
    }
    let best = Mutex::new(routes.into_iter().map(Arc::new).collect());
    threads::on_each(low_level.settings, usize::MAX, |thread| {
        if budget.in_time().is_ok() {
            let rng = fastrand::Rng::with_seed(low_level.settings.seed.wrapping_add(thread as u64));
            Lns::new(
                LowLevelPlanner::new(low_level.instance, low_level.settings),
                roadmap_planner,
                &best,
                rng,
            )
            .run(&mut budget.clone());
        }
    });
    let best: Routes = best.into_inner().unwrap_or_else(PoisonError::into_inner);
    best.into_iter().map(Arc::unwrap_or_clone).collect()
}

/// A way to replan a group, and the most robots in the group.
#[derive(Clone, Copy, Debug)]
enum LnsMethod {
    /// One after another, on the roadmap.
    InOrder(usize),
    /// By PBS, with the exact solver.
    Exactly(usize),
    /// The whole team anew, in a shuffled order. On a one-lane floor no small group can change who goes first.
    Afresh,
}

const METHODS: [LnsMethod; 7] = [
    LnsMethod::InOrder(SIPP_GROUPS[0]),
    LnsMethod::InOrder(SIPP_GROUPS[1]),
    LnsMethod::InOrder(SIPP_GROUPS[2]),
    LnsMethod::InOrder(SIPP_GROUPS[3]),
    LnsMethod::Exactly(PBS_GROUPS[0]),
    LnsMethod::Exactly(PBS_GROUPS[1]),
    LnsMethod::Afresh,
];

/// What a method has gained and the time that it has taken, both fading.
#[derive(Clone, Copy, Default, Debug)]
struct MethodRecord {
    gained: f64,
    seconds: f64,
}

struct Lns<'a> {
    low_level: LowLevelPlanner<'a>,
    roadmap_planner: &'a RoadmapPlanner<'a>,
    best: &'a Mutex<Routes>,
    /// This thread's copy of the plan, which is what the reservation table holds.
    routes: Routes,
    reservations: ReservationTable,
    search: Sipp,
    rng: fastrand::Rng,
    records: [MethodRecord; METHODS.len()],
}

impl<'a> Lns<'a> {
    fn new(
        low_level: LowLevelPlanner<'a>,
        roadmap_planner: &'a RoadmapPlanner,
        best: &'a Mutex<Routes>,
        rng: fastrand::Rng,
    ) -> Self {
        let mut lns = Self {
            low_level,
            roadmap_planner,
            best,
            routes: lock(best).clone(),
            reservations: roadmap_planner.reservation_table(),
            search: Sipp::default(),
            rng,
            records: Default::default(),
        };
        (0..lns.routes.len()).for_each(|robot| lns.update_reservations(robot));
        lns
    }

    fn run(&mut self, budget: &mut Budget) {
        while budget.in_time().is_ok() {
            let (began, choice) = (Instant::now(), self.choose_method());
            let Some(delayed) = self.choose_delayed() else { break };
            let group = match METHODS[choice] {
                LnsMethod::InOrder(size) | LnsMethod::Exactly(size) => self.group_around(delayed, size),
                LnsMethod::Afresh => (0..self.routes.len()).collect(),
            };
            let replanned = budget.quietly(|budget| match METHODS[choice] {
                LnsMethod::InOrder(_) => self.in_order(&group, budget),
                LnsMethod::Exactly(_) => self.exactly(&group, budget),
                LnsMethod::Afresh => self.afresh(budget),
            });
            if self.routes.len() > LARGE_TEAM {
                self.low_level.forget();
            }
            let gained = replanned.map_or(0.0, |routes| self.offer(&group, routes));
            self.catch_up();
            budget.report(self.routes.len(), self.routes.len(), Some(self.cost(0..self.routes.len())));
            let seconds = began.elapsed().as_secs_f64();
            let fading = (-FORGETTING * seconds).exp();
            self.records = self
                .records
                .map(|it| MethodRecord { gained: it.gained * fading, seconds: it.seconds * fading });
            self.records[choice].gained += gained;
            self.records[choice].seconds += seconds;
        }
    }

    /// Methods that have lowered the cost recently get more of the time. This is the one that is furthest behind
    /// its share.
    fn choose_method(&self) -> usize {
        let rates = self.records.map(|record| record.gained / record.seconds.max(1e-6));
        let floor = rates.iter().fold(f64::MIN_POSITIVE, |best, &rate| best.max(rate)) * EXPLORATION;
        let used = |method: &usize| self.records[*method].seconds * floor / (rates[*method] + floor);
        (0..METHODS.len()).min_by(|a, b| used(a).total_cmp(&used(b))).unwrap_or(0)
    }

    /// A robot that is delayed, the more likely the more it is. None if no robot is.
    fn choose_delayed(&mut self) -> Option<usize> {
        let weights: Vec<f64> = (0..self.routes.len()).map(|robot| self.delay(robot).sqrt()).collect();
        let mut lot = self.rng.f64() * weights.iter().sum::<f64>();
        weights.iter().position(|weight| {
            lot -= weight;
            lot < 0.0
        })
    }

    /// A robot, then robots that are in its way or in theirs.
    fn group_around(&mut self, delayed: usize, size: usize) -> Vec<usize> {
        let mut group = vec![delayed];
        for attempt in 0..2 * size {
            if group.len() >= size {
                break;
            }
            let robot = if attempt == 0 { group[0] } else { group[self.rng.usize(..group.len())] };
            let trip = self.trip(robot);
            // The robot's own best way, begun at once or somewhat later.
            let late = if self.rng.bool() { 0.0 } else { self.rng.f64() * self.delay(robot) };
            let Some(distances) = self.roadmap_planner.distances(robot) else { continue };
            let way = distances.unhindered(trip).shifted(late, Point::zeros());
            let mut met = self.reservations.robots_met(&trip.body(&way), trip.start.time + late, 0.0);
            met.retain(|other| !group.contains(other));
            self.rng.shuffle(&mut met);
            group.extend(met.into_iter().take(size - group.len()));
        }
        group
    }

    /// The group's routes, one after another around everyone else, if they cost less than now.
    fn in_order(&mut self, group: &[usize], budget: &mut Budget) -> Option<Vec<Route>> {
        group.iter().for_each(|&robot| self.reservations.release(robot));
        // The delay that the group may have between them.
        let mut slack = self.cost(group.iter().copied())
            - group.iter().map(|&it| self.roadmap_planner.duration(it)).sum::<f64>();
        let mut routes = Vec::new();
        for &robot in group {
            let (trip, least) = (self.trip(robot), self.roadmap_planner.duration(robot));
            let trip = &Trip { horizon: trip.horizon.min(trip.start.time + least + slack), ..trip.clone() };
            let found = self.roadmap_planner.solve(
                robot,
                trip,
                &self.reservations,
                &mut self.search,
                HEURISTIC_WEIGHT,
                budget,
            );
            let Ok(trajectory) = found else { break };
            slack -= trajectory.duration() - least;
            self.reservations.reserve(Some(robot), &trip.body(&trajectory), trip.start.time);
            routes.push(trajectory.into());
        }
        group.iter().for_each(|&robot| self.update_reservations(robot));
        (routes.len() == group.len()).then_some(routes)
    }

    fn exactly(&mut self, group: &[usize], budget: &mut Budget) -> Option<Vec<Route>> {
        let everyone = self.routes.iter().map(|route| &route.trajectory).enumerate();
        let fixed: Vec<Planned> = everyone.filter(|(robot, _)| !group.contains(robot)).collect();
        budget
            .within(PBS_STEPS * group.len() as u64, |budget| {
                pbs::search(&mut self.low_level, group, &fixed, budget)
            })
            .ok()
    }

    fn afresh(&mut self, budget: &mut Budget) -> Option<Vec<Route>> {
        // Somewhere between the shortest trip first and the order in which the robots now arrive.
        let (blend, noise) = (self.rng.f64(), self.rng.f64());
        let mut rank = |robot| {
            (self.roadmap_planner.duration(robot)
                + blend * (self.routes[robot].trajectory.duration() - self.roadmap_planner.duration(robot)))
                * (1.0 + noise * self.rng.f64())
        };
        let ranks: Vec<f64> = (0..self.routes.len()).map(&mut rank).collect();
        let mut order: Vec<usize> = (0..ranks.len()).collect();
        sort_by_number(&mut order, |&robot| ranks[robot]);
        prioritised::plan(&mut self.low_level, self.roadmap_planner, order, self.rng.u64(..), budget).ok()
    }

    /// Puts a group's new routes in the shared plan if they are cheaper and safe there. Gives the gain.
    fn offer(&self, group: &[usize], routes: Vec<Route>) -> f64 {
        let mut best = lock(self.best);
        let gain = |(&robot, route): (&usize, &Route)| {
            best[robot].trajectory.duration() - route.trajectory.duration()
        };
        let gain: f64 = group.iter().zip(&routes).map(gain).sum();
        let changed =
            (0..best.len()).filter(|it| !group.contains(it) && !Arc::ptr_eq(&best[*it], &self.routes[*it]));
        let hits = |other: usize| {
            let body = self.trip(other).body(&best[other].trajectory);
            let mut new = group.iter().zip(&routes);
            new.any(|(&robot, route)| {
                body.first_conflict(&route.trajectory, self.trip(robot).radius).is_some()
            })
        };
        if gain < LEAST_GAIN || changed.into_iter().any(hits) {
            return 0.0;
        }
        group.iter().zip(routes).for_each(|(&robot, route)| best[robot] = Arc::new(route));
        gain
    }

    /// Brings this thread's copy up to date.
    fn catch_up(&mut self) {
        let latest = lock(self.best).clone();
        for (robot, route) in latest.into_iter().enumerate() {
            if !Arc::ptr_eq(&route, &self.routes[robot]) {
                self.routes[robot] = route;
                self.update_reservations(robot);
            }
        }
    }

    fn update_reservations(&mut self, robot: usize) {
        let trip = self.trip(robot);
        self.reservations.release(robot);
        self.reservations.reserve(Some(robot), &trip.body(&self.routes[robot].trajectory), trip.start.time);
    }

    fn trip(&self, robot: usize) -> &'a Trip {
        &self.low_level.instance.trips[robot]
    }

    fn delay(&self, robot: usize) -> f64 {
        let delay = self.routes[robot].trajectory.duration() - self.roadmap_planner.duration(robot);
        if delay > LEAST_GAIN { delay } else { 0.0 }
    }

    fn cost(&self, robots: impl Iterator<Item = usize>) -> f64 {
        robots.map(|robot| self.routes[robot].trajectory.duration()).sum()
    }
}

fn lock(routes: &Mutex<Routes>) -> MutexGuard<'_, Routes> {
    routes.lock().unwrap_or_else(PoisonError::into_inner)
}
