//! The `auto` planner: PBS where it is quick, prioritised planning everywhere else, and a complete search where
//! both fail.

use super::prioritised::Deadlock;
use super::replanning::tighten;
use super::tuning::auto::{
    ATTEMPTS, CONGESTED, LEAST_PRIORITISED_STEPS, MANY_OBSTACLES, MOST_PBS_STEPS, PBS_STEPS_A_SECOND,
    PRIORITISED_SHARE,
};
use super::tuning::sizes::SMALL_TEAM;
use super::{LowLevelPlanner, RoadmapPlanner, Stuck, TeamResult, cost, coupled, crowd, pbs, prioritised};
use crate::low_level::{Budget, Route, Stop};
use crate::problem::Solver;

/// A first plan, as soon as may be.
pub(super) fn plan<'a>(
    low_level: &mut LowLevelPlanner<'a>,
    roadmap_planner: &RoadmapPlanner<'a>,
    budget: &mut Budget,
) -> TeamResult {
    let everyone: Vec<usize> = (0..low_level.instance.trips.len()).collect();
    let small = everyone.len() <= SMALL_TEAM
        && low_level.instance.obstacles <= MANY_OBSTACLES
        && !low_level.instance.has_bases();
    let steps = (low_level.settings.time_limit.as_secs_f64() * PBS_STEPS_A_SECOND).min(MOST_PBS_STEPS) as u64;
    let relaxed = low_level.settings.solver == Solver::Relaxation;
    if small || relaxed {
        let steps = if relaxed { u64::MAX } else { steps };
        match budget.within(steps, |budget| pbs::search(low_level, &everyone, &[], budget)) {
            Err(stuck) if matches!(stuck.stop, Stop::OutOfSteps | Stop::Numerical) => {}
            // A robot that the exact search fails with nobody to yield to has no way at all.
            Err(stuck) if stuck.stop == Stop::NoPath && (relaxed || !stuck.among.is_empty()) => {}
            outcome => return outcome,
        }
    }
    if !low_level.instance.has_bases() && crowd::is_crowd(low_level.instance) {
        match coupled::together(low_level, roadmap_planner, &mut budget.at_most(budget.time_left() / 2)) {
            Ok(routes) => return Ok(routes),
            Err(stop) => log::debug!("the complete search found no plan for a crowd: {stop:?}"),
        }
    }
    // Priorities leave some of the time to the complete search. With bases, the caller does that.
    let may_couple = !low_level.instance.has_bases() && everyone.len() > 1;
    let is_few = small && may_couple;
    let mut share = if may_couple {
        budget.at_most(budget.time_left().mul_f64(PRIORITISED_SHARE))
    } else {
        budget.clone()
    };
    let by_priorities =
        share.within(if is_few { steps.max(LEAST_PRIORITISED_STEPS) } else { u64::MAX }, |budget| {
            let unprepared = |stop| Deadlock { stuck: Stuck::alone(0, stop), robots: Vec::new() };
            roadmap_planner.prepare(low_level.settings, budget).map_err(unprepared)?;
            prioritised::plan(
                low_level,
                roadmap_planner,
                roadmap_planner.shortest_first(),
                low_level.settings.seed,
                budget,
            )
        });
    match by_priorities {
        Ok(routes) if is_few => Ok(cheapest(low_level, roadmap_planner, routes, steps, budget)),
        Ok(routes) => Ok(routes),
        Err(Deadlock { stuck, robots }) if may_couple => {
            coupled::plan(low_level, roadmap_planner, robots, plan, budget)
                .map_err(|stop| Stuck { stop, ..stuck })
        }
        Err(Deadlock { stuck, .. }) => Err(stuck),
    }
}

/// Prioritised planning makes robots wait at random, so a small team takes the best of several plans.
fn cheapest<'a>(
    low_level: &mut LowLevelPlanner<'a>,
    roadmap_planner: &RoadmapPlanner<'a>,
    mut best: Vec<Route>,
    steps: u64,
    budget: &mut Budget,
) -> Vec<Route> {
    let order = roadmap_planner.shortest_first();
    budget.within(steps / 2, |budget| {
        tighten(low_level, &mut best, budget);
        for attempt in 1..ATTEMPTS {
            let seed = low_level.settings.seed.wrapping_add(attempt);
            let Ok(mut routes) = budget
                .quietly(|budget| prioritised::plan(low_level, roadmap_planner, order.clone(), seed, budget))
            else {
                break;
            };
            tighten(low_level, &mut routes, budget);
            if cost(&routes) < cost(&best) {
                best = routes;
            }
        }
    });
    let alone: f64 = order.iter().map(|&robot| roadmap_planner.duration(robot)).sum();
    if cost(&best) <= CONGESTED * alone {
        return best;
    }
    let joint = budget.within(steps, |budget| coupled::together(low_level, roadmap_planner, budget));
    joint.ok().filter(|routes| cost(routes) < cost(&best)).unwrap_or(best)
}
