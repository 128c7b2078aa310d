//! The `auto` planner: PBS where it is quick, one repaired order everywhere else, and a complete search where
//! both fail.

use super::repair::Tangle;
use super::replanning::tighten;
use super::{Crew, Navigator, Outcome, Stuck, crowd, pbs, repair, untangle};
use crate::problem::Solver;
use crate::solver::{Budget, Route, Stop};

/// PBS is tried for teams up to this size, and their plans are smoothed.
pub(super) const SMALL_TEAM: usize = 16;

/// The first plan of a larger team than this is worth having soon more than it is worth having cheap.
pub(super) const LARGE_TEAM: usize = 256;

/// Among more obstacles than this, even a small team goes straight to the roadmap.
const MANY_OBSTACLES: usize = 48;

/// PBS may take this many steps for each second of the time limit, which is about a tenth of it, up to a most.
const STEPS_A_SECOND: f64 = 25_000.0;
const MOST_STEPS: f64 = 250_000.0;

/// The share of the time that the repair may take.
const REPAIR_SHARE: f64 = 0.75;

/// A small team's repair may take as many steps as PBS, and at least these.
const LEAST_REPAIR_STEPS: u64 = 15_000;

/// A small team that PBS fails is repaired up to this often.
const ATTEMPTS: u64 = 24;

/// If its plan then costs this many times as much as the robots alone, the complete search is tried too.
const TANGLED: f64 = 2.0;

/// A first plan, as soon as may be.
pub(super) fn plan<'a>(crew: &mut Crew<'a>, navigator: &Navigator<'a>, budget: &mut Budget) -> Outcome {
    let everyone: Vec<usize> = (0..crew.roster.trips.len()).collect();
    let small =
        everyone.len() <= SMALL_TEAM && crew.roster.obstacles <= MANY_OBSTACLES && !crew.roster.has_bases();
    let steps = (crew.settings.time_limit.as_secs_f64() * STEPS_A_SECOND).min(MOST_STEPS) as u64;
    let relaxed = crew.settings.solver == Solver::Relaxation;
    if small || relaxed {
        let steps = if relaxed { u64::MAX } else { steps };
        match budget.within(steps, |budget| pbs::search(crew, &everyone, &[], budget)) {
            Err(stuck) if matches!(stuck.stop, Stop::OutOfSteps | Stop::Numerical) => {}
            // A robot that the exact search fails with nobody to yield to has no way at all.
            Err(stuck) if stuck.stop == Stop::NoPath && (relaxed || !stuck.among.is_empty()) => {}
            outcome => return outcome,
        }
    }
    if !crew.roster.has_bases() && crowd::is_crowd(crew.roster) {
        match untangle::together(crew, navigator, &mut budget.at_most(budget.time_left() / 2)) {
            Ok(routes) => return Ok(routes),
            Err(stop) => log::debug!("the complete search found no plan for a crowd: {stop:?}"),
        }
    }
    // Priorities leave some of the time to the complete search. With bases, the caller does that.
    let may_untangle = !crew.roster.has_bases() && everyone.len() > 1;
    let is_few = small && may_untangle;
    let mut repairing =
        if may_untangle { budget.at_most(budget.time_left().mul_f64(REPAIR_SHARE)) } else { budget.clone() };
    let repaired =
        repairing.within(if is_few { steps.max(LEAST_REPAIR_STEPS) } else { u64::MAX }, |budget| {
            let unprepared = |stop| Tangle { stuck: Stuck::alone(0, stop), robots: Vec::new() };
            navigator.prepare(crew.settings, budget).map_err(unprepared)?;
            repair::plan(crew, navigator, navigator.shortest_first(), crew.settings.seed, budget)
        });
    match repaired {
        Ok(routes) if is_few => Ok(cheapest(crew, navigator, routes, steps, budget)),
        Ok(routes) => Ok(routes),
        Err(Tangle { stuck, robots }) if may_untangle => {
            untangle::plan(crew, navigator, robots, budget).map_err(|stop| Stuck { stop, ..stuck })
        }
        Err(Tangle { stuck, .. }) => Err(stuck),
    }
}

/// The repair makes robots wait at random, so a small team takes the best of several plans.
fn cheapest<'a>(
    crew: &mut Crew<'a>,
    navigator: &Navigator<'a>,
    mut best: Vec<Route>,
    steps: u64,
    budget: &mut Budget,
) -> Vec<Route> {
    let order = navigator.shortest_first();
    budget.within(steps / 2, |budget| {
        tighten(crew, &mut best, budget);
        for attempt in 1..ATTEMPTS {
            let seed = crew.settings.seed.wrapping_add(attempt);
            let Ok(mut routes) =
                budget.quietly(|budget| repair::plan(crew, navigator, order.clone(), seed, budget))
            else {
                break;
            };
            tighten(crew, &mut routes, budget);
            if cost(&routes) < cost(&best) {
                best = routes;
            }
        }
    });
    let alone: f64 = order.iter().map(|&robot| navigator.duration(robot)).sum();
    if cost(&best) <= TANGLED * alone {
        return best;
    }
    let joint = budget.within(steps, |budget| untangle::together(crew, navigator, budget));
    joint.ok().filter(|routes| cost(routes) < cost(&best)).unwrap_or(best)
}

pub(super) fn cost(routes: &[Route]) -> f64 {
    routes.iter().map(|route| route.trajectory.duration()).sum()
}
