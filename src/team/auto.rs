//! The `auto` planner: PBS where it is quick, and one repaired order everywhere else.

use super::crew::all_but;
use super::{Crew, Navigator, Outcome, Stuck, pbs, repair};
use crate::problem::Solver;
use crate::solver::{Budget, Route, Stop};

/// PBS is tried for teams up to this size, and their plans are smoothed.
pub(super) const SMALL_TEAM: usize = 16;

/// Among more obstacles than this, even a small team goes straight to the roadmap.
const MANY_OBSTACLES: usize = 48;

/// PBS may take this many steps for each second of the time limit, which is about a tenth of it, up to a most.
const STEPS_A_SECOND: f64 = 25_000.0;
const MOST_STEPS: f64 = 250_000.0;

/// A small team that PBS fails is repaired up to this often.
const ATTEMPTS: u64 = 24;

/// A first plan, as soon as may be.
pub(super) fn plan<'a>(crew: &mut Crew<'a>, navigator: &Navigator<'a>, budget: &mut Budget) -> Outcome {
    let mut everyone: Vec<usize> = (0..crew.roster.trips.len()).collect();
    let small =
        everyone.len() <= SMALL_TEAM && crew.roster.obstacles <= MANY_OBSTACLES && !crew.roster.has_bases();
    let steps = (crew.settings.time_limit.as_secs_f64() * STEPS_A_SECOND).min(MOST_STEPS) as u64;
    let relaxed = crew.settings.solver == Solver::Relaxation;
    if small || relaxed {
        let steps = if relaxed { u64::MAX } else { steps };
        match budget.within(steps, |budget| pbs::search(crew, &everyone, &[], budget)) {
            Err(stuck) if stuck.stop == Stop::OutOfSteps => {}
            // A robot that the exact search fails with nobody to yield to has no way at all.
            Err(stuck) if stuck.stop == Stop::NoPath && (relaxed || !stuck.among.is_empty()) => {}
            outcome => return outcome,
        }
    }
    navigator.prepare(crew.settings, budget);
    budget.in_time().map_err(|stop| Stuck { robot: 0, stop, among: Vec::new() })?;
    everyone.sort_by(|&a, &b| navigator.duration(a).total_cmp(&navigator.duration(b)));
    let seed = crew.settings.seed;
    let mut best = repair::plan(crew, navigator, everyone.clone(), seed, budget)?;
    if small && everyone.len() > 1 {
        // The repair makes robots wait at random, so a small team takes the best of several.
        budget.within(steps / 2, |budget| {
            tighten(crew, &mut best, budget);
            for attempt in 1..ATTEMPTS {
                let (order, seed) = (everyone.clone(), seed.wrapping_add(attempt));
                let Ok(mut routes) =
                    budget.quietly(|budget| repair::plan(crew, navigator, order, seed, budget))
                else {
                    break;
                };
                tighten(crew, &mut routes, budget);
                if cost(&routes) < cost(&best) {
                    best = routes;
                }
            }
        });
    }
    Ok(best)
}

fn cost(routes: &[Route]) -> f64 {
    routes.iter().map(|route| route.trajectory.duration()).sum()
}

/// Replans each robot exactly around all the others, for as long as that helps.
fn tighten(crew: &mut Crew, routes: &mut [Route], budget: &mut Budget) {
    const WORTHWHILE: f64 = 0.01;
    let mut unchanged = 0;
    for robot in (0..routes.len()).cycle() {
        match crew.solve(robot, &all_but(robot, routes), budget) {
            Ok(route) if route.trajectory.duration() < routes[robot].trajectory.duration() - WORTHWHILE => {
                (routes[robot], unchanged) = (route, 0);
            }
            Err(stuck) if stuck.stop != Stop::NoPath => return,
            _ => unchanged += 1,
        }
        if unchanged == routes.len() {
            return;
        }
    }
}
