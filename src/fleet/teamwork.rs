//! Replans that move several robots at once. Each leaves the traffic as it was unless it succeeds.

use super::motion::{paused, same_place};
use super::router::{Manner, Router, Routes};
use super::shelter::shelter;
use super::traffic::{Answer, Traffic};
use crate::problem::{Failure, Status};

/// While a group is given its headway one by one, how long those still to come keep their starts.
const GRACE: f64 = 1.5;
/// How many times that is tried.
const ROUNDS: usize = 4;
/// The share of its speed at which a robot can stop within the tracking margins, with no headway.
const CRAWL: f64 = 1.0 / 3.0;
/// How many times each robot of a crawling group is offered its full speed.
const PASSES: usize = 3;
/// The seconds that a robot must gain for others to be moved, when it has a way round them.
const LONG_DETOUR: f64 = 8.0;
/// The most robots in the way for which it is tested whether they really have to move.
const MOST_TESTED: usize = 4;

/// Plans a group with the configured planner, and then puts the headway between its robots.
pub(super) fn plan_together(
    traffic: &mut Traffic,
    router: &mut Router,
    group: &[usize],
) -> Result<(), Failure> {
    let routes = router.plan(traffic, group, Manner::Any, 1.0)?;
    let joint = with_routes(traffic, group, &routes);
    *traffic = if group.iter().all(|&it| joint.keeps_headway(it, &joint.agents[it].trajectory)) {
        joint
    } else {
        in_turn(traffic, router, group, &routes)
            .or_else(|| from_a_crawl(traffic, router, group))
            .unwrap_or(joint)
    };
    Ok(())
}

fn with_routes(traffic: &Traffic, group: &[usize], routes: &Routes) -> Traffic {
    let mut traffic = traffic.clone();
    for (index, &agent) in group.iter().enumerate() {
        traffic.route(agent, &routes.trajectories[index], routes.soonest[index]);
    }
    traffic
}

/// Takes the robots in their order of arrival. Each keeps its route if that has room among the earlier
/// ones, and is planned again if not. When one fails, those before it are made to wait, and when that
/// does not help, it goes first.
fn in_turn(traffic: &Traffic, router: &mut Router, group: &[usize], routes: &Routes) -> Option<Traffic> {
    let mut proposals = routes.trajectories.clone();
    let mut order: Vec<usize> = (0..group.len()).collect();
    order.sort_by(|&a, &b| proposals[a].last().time.total_cmp(&proposals[b].last().time));
    for round in 0..ROUNDS {
        let mut trial = traffic.clone();
        for &agent in group {
            trial.agents[agent].present_until = traffic.from + traffic.config.start_delay + GRACE;
        }
        let failed = order.iter().position(|&index| {
            let (agent, proposal) = (group[index], &proposals[index]);
            trial.agents[agent].present_until = f64::INFINITY;
            if trial.has_room(agent, proposal) && trial.threat(agent, proposal, 0.0).is_none() {
                trial.route(agent, proposal, routes.soonest[index]);
                return false;
            }
            router.route(&mut trial, agent, Manner::Any).is_err()
        });
        match failed {
            None => return Some(trial),
            Some(place) if round.is_multiple_of(2) => order[..place].iter().for_each(|&index| {
                proposals[index] = paused(&proposals[index], traffic.from, 2.0 * traffic.config.headway);
            }),
            Some(place) => order[..=place].rotate_right(1),
        }
    }
    None
}

/// Plans the group at a crawl, which is safe with no headway and leaves slack in time. Then each robot
/// in turn goes as fast as it can with its headway kept.
fn from_a_crawl(traffic: &Traffic, router: &mut Router, group: &[usize]) -> Option<Traffic> {
    let routes = router.plan(traffic, group, Manner::Any, CRAWL).ok()?;
    let mut trial = with_routes(traffic, group, &routes);
    for _ in 0..PASSES {
        let mut gained = false;
        for &agent in group {
            let arrival = trial.agents[agent].trajectory.last().time;
            let tight = !trial.keeps_headway(agent, &trial.agents[agent].trajectory);
            if let Ok(faster) = router.plan(&trial, &[agent], Manner::Any, 1.0)
                && (tight || faster.trajectories[0].last().time < arrival - trial.config.headway)
            {
                trial.route(agent, &faster.trajectories[0], faster.soonest[0]);
                gained = true;
            }
        }
        if !gained {
            break;
        }
    }
    Some(trial)
}

/// Plans robots with new goals together. One that spoils the plan is left out, and keeps no answer.
pub(super) fn plan_newcomers(traffic: &mut Traffic, router: &mut Router, mut group: Vec<usize>) {
    while group.len() > 1 {
        let Err(failure) = plan_together(traffic, router, &group) else { return };
        let culprit = group.iter().position(|&agent| failure.robot.as_deref() == Some(traffic.name(agent)));
        match culprit {
            Some(index) if failure.status != Status::Timeout => group.remove(index),
            _ => return,
        };
    }
}

/// Takes a robot to its destination by moving those that stand in its way, and says whether it could.
pub(super) fn make_way(traffic: &mut Traffic, router: &mut Router, agent: usize) -> bool {
    let Some((routes, blockers)) = way_through(traffic, router, agent) else { return false };
    let mut trial = with_routes(traffic, &[agent], &routes);
    if blockers.iter().all(|&other| give_way(&mut trial, router, other)) {
        *traffic = trial;
        return true;
    }
    let group = [&[agent], &blockers[..]].concat();
    if plan_together(traffic, router, &group).is_ok() {
        return true;
    }
    // Those that cannot reach their own goals come back to where they stand.
    let stranded: Vec<_> = blockers.into_iter().filter(|&other| !is_bound_home(traffic, other)).collect();
    let mut trial = traffic.clone();
    stranded.iter().for_each(|&other| trial.agents[other].destination = traffic.agents[other].end());
    if stranded.is_empty() || plan_together(&mut trial, router, &group).is_err() {
        return false;
    }
    for other in stranded {
        trial.agents[other].destination = traffic.agents[other].destination;
        trial.agents[other].answer = traffic.agents[other].answer.clone();
    }
    *traffic = trial;
    true
}

/// Moves those that stand in the way of a robot that has a route, if that spares it a long detour.
pub(super) fn spare_detour(traffic: &mut Traffic, router: &mut Router, agent: usize) {
    let arrival = |traffic: &Traffic| traffic.agents[agent].trajectory.last().time;
    let is_long = |soonest: f64| soonest < arrival(traffic) - LONG_DETOUR;
    // The delay may be measured against the straight line, and walls alone explain half as much again.
    let suspect = LONG_DETOUR.max((arrival(traffic) - traffic.from) / 3.0);
    if !matches!(traffic.agents[agent].answer, Some(Answer::Routed { delay }) if delay > suspect)
        || !router.soonest(traffic, agent).is_some_and(is_long)
    {
        return;
    }
    let mut trial = traffic.clone();
    if make_way(&mut trial, router, agent) && arrival(&trial) < arrival(traffic) - LONG_DETOUR {
        *traffic = trial;
    }
}

/// Whether a robot's trajectory ends at its destination.
pub(super) fn is_bound_home(traffic: &Traffic, agent: usize) -> bool {
    same_place(traffic.agents[agent].end(), traffic.agents[agent].destination)
}

/// Gets a robot out of the way: to its destination or, if it had no way there before, to any safe place.
fn give_way(traffic: &mut Traffic, router: &mut Router, agent: usize) -> bool {
    let stranded = !is_bound_home(traffic, agent);
    router.route(traffic, agent, Manner::Any).is_ok() || (stranded && shelter(traffic, router, agent))
}

/// A route that takes no notice of where yielding robots come to rest, and those that it runs into.
fn way_through(traffic: &Traffic, router: &mut Router, agent: usize) -> Option<(Routes, Vec<usize>)> {
    let keeps_its_place = |other: usize| !traffic.agents[other].yields || is_bound_home(traffic, other);
    if traffic.ending_near(agent, traffic.agents[agent].destination).any(keeps_its_place) {
        return None;
    }
    let mut ignoring = |ignored: &[usize]| {
        let mut open = traffic.clone();
        for &other in ignored {
            let it = &mut open.agents[other];
            it.present_until = it.trajectory.last().time;
        }
        let routes = router.plan(&open, &[agent], Manner::Any, 1.0).ok()?;
        let route = &routes.trajectories[0];
        let mut met: Vec<_> = traffic.conflicts(agent, route).map(|(other, _)| other).collect();
        met.extend(traffic.ending_near(agent, route.last().position));
        met.sort_unstable();
        met.dedup();
        Some((routes, met))
    };
    let yielding: Vec<_> =
        traffic.others(agent).filter(|(_, it)| it.yields).map(|(other, _)| other).collect();
    let mut best = ignoring(&yielding)?;
    for spared in best.1.clone().into_iter().take(MOST_TESTED) {
        let rest: Vec<_> = best.1.iter().copied().filter(|&other| other != spared).collect();
        if (1..best.1.len()).contains(&rest.len()) {
            best = ignoring(&rest).unwrap_or(best);
        }
    }
    Some(best)
}
