//! Random rounding: paths drawn with the relaxation's flows as their odds.

use rustc_hash::FxHashSet;

use super::network::{Network, least_time};
use crate::geometry::{Bounds, Trajectory, tolerance};
use crate::low_level::conic::Care;
use crate::low_level::restriction::restrict;
use crate::low_level::tuning::rounding::{LEAST_ODDS, MEETS_BOUND, PATHS};
use crate::low_level::{Budget, Stop};

/// The best trajectory that the restriction finds on any of the paths drawn. It stops at one that meets the bound.
pub(super) fn round(
    network: &Network,
    flows: &[f64],
    bound: f64,
    rng: &mut fastrand::Rng,
    budget: &mut Budget,
) -> Result<Trajectory, Stop> {
    let mut tried = FxHashSet::default();
    let mut best: Option<Trajectory> = None;
    let sources: Vec<usize> = (0..flows.len()).filter(|&link| network.links[link].from.is_none()).collect();
    for _ in 0..(PATHS * (flows.len() as f64).ln()).ceil() as usize {
        if best.as_ref().is_some_and(|best| best.duration() <= bound + MEETS_BOUND * (1.0 + bound)) {
            break;
        }
        budget.step()?;
        let to_beat =
            best.as_ref().map_or(f64::INFINITY, |best| best.last().time - MEETS_BOUND * best.duration());
        let Some(path) = draw(network, &sources, flows, to_beat, rng).filter(|path| !tried.contains(path))
        else {
            continue;
        };
        let chain: Vec<_> = path.iter().map(|&set| network.sets[set].clone()).collect();
        tried.insert(path);
        match restrict(network.trip, &chain, network.goal_frees, Care::Thorough, budget) {
            Ok(found)
                if found.last().time < to_beat
                    && found.last().time <= network.trip.horizon + tolerance::COVERED =>
            {
                best = Some(found);
            }
            Err(Stop::OutOfTime) => return Err(Stop::OutOfTime),
            _ => {}
        }
    }
    best.ok_or(Stop::NoPath)
}

/// The sets of a random simple path from the source to the target, unless it runs into a dead end.
///
/// It keeps a time before which the robot cannot have come so far. That rules out, with no program to
/// solve, the links that have closed by then and those from which it cannot arrive before `to_beat`.
fn draw(
    network: &Network,
    sources: &[usize],
    flows: &[f64],
    to_beat: f64,
    rng: &mut fastrand::Rng,
) -> Option<Vec<usize>> {
    let trip = network.trip;
    let goal = Bounds::around([trip.goal]);
    let mut path = Vec::new();
    let mut passed = vec![(Bounds::around([trip.start.position]), trip.start.time)];
    let mut onward = sources;
    loop {
        let open = onward.iter().filter_map(|&id| {
            let link = &network.links[id];
            let times = passed.iter().map(|(bounds, time)| time + least_time(trip, bounds, &link.bounds));
            let time = times.fold(link.opens, f64::max);
            let in_time = time <= link.closes + tolerance::TIE
                && time + least_time(trip, &link.bounds, &goal) < to_beat;
            (in_time && link.to.is_none_or(|set| !path.contains(&set))).then_some((
                link,
                time,
                flows[id].max(LEAST_ODDS),
            ))
        });
        // Each in turn replaces the choice so far by its share of the odds so far.
        let (mut odds, mut choice) = (0.0, None);
        for (link, time, weight) in open {
            odds += weight;
            choice = if rng.f64() * odds < weight { Some((link, time)) } else { choice };
        }
        let (link, time) = choice?;
        let Some(set) = link.to else { return Some(path) };
        path.push(set);
        passed.push((link.bounds, time));
        onward = &network.outward[set];
    }
}
