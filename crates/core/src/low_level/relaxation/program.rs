//! The convex relaxation of the paper's equations 6 to 10.
//!
//! Each link has a flow from 0 to 1 in place of the choice to take it. In perspective form it also has,
//! each times its flow, the state at which it is crossed, the state at which the set before it was entered,
//! and the state at which the set after it is left. Summed over the links, what enters a set must agree with
//! what leaves it. With flows of 0 and 1 that is exactly one segment in each set of a path.

use super::network::Network;
use crate::low_level::conic::{Care, Program, Term, dot};
use crate::low_level::{Budget, Stop};
use crate::space_time::SpaceTimePoint;

/// The first of each of a link's groups of variables.
#[derive(Clone, Copy)]
struct Variables {
    flow: usize,
    entered: usize,
    crossed: usize,
    left: usize,
}

/// The flow on each link, and the least cost of any trajectory through the network.
pub(super) fn solve(network: &Network, budget: &Budget) -> Result<(Vec<f64>, f64), Stop> {
    let mut program = Program::default();
    let variables: Vec<Variables> =
        (0..network.links.len()).map(|link| add_link(&mut program, network, link)).collect();
    let from_source: Vec<usize> =
        (0..variables.len()).filter(|&link| network.links[link].from.is_none()).collect();
    if from_source.is_empty() {
        return Err(Stop::NoPath);
    }
    program.equal(sum(&variables, &from_source, |it| it.flow, 1.0), 1.0);
    for set in (0..network.sets.len()).filter(|&set| !network.inward[set].is_empty()) {
        add_set(&mut program, network, &variables, set);
    }
    let optimum = match program.minimise(Care::Quick, budget) {
        Err(stop) if stop.is_dead_end() => program.minimise(Care::Thorough, budget),
        outcome => outcome,
    }?;
    Ok((variables.iter().map(|it| optimum.variables[it.flow].max(0.0)).collect(), optimum.bound))
}

fn add_link(program: &mut Program, network: &Network, link: usize) -> Variables {
    let (link, origin) = (&network.links[link], network.origin());
    let (flow, crossed) = (program.variables(1), program.variables(3));
    // The crossing is a mix of its polygon's corners, whose shares add up to the flow.
    let corners = link.crossing.corners();
    let first = program.variables(corners.len());
    let shares = first..first + corners.len();
    program.equal(shares.clone().map(|share| (share, 1.0)).chain([(flow, -1.0)]), 0.0);
    for axis in 0..3 {
        let mix = shares.clone().zip(corners).map(|(share, corner)| (share, corner[axis] - origin[axis]));
        program.equal(mix.chain([(crossed + axis, -1.0)]), 0.0);
    }
    shares.for_each(|share| program.at_most([(share, -1.0)], 0.0));

    // The far end of the segment in a set: in that set (equation 3), and within the robot's reach (8 and 9).
    let mut far_end = |set: Option<usize>, onward: f64| {
        let Some(set) = set else { return crossed };
        let end = program.variables(3);
        for side in &network.sets[set] {
            program.at_most(dot(end, side.normal).chain([(flow, side.excess(&origin))]), 0.0);
        }
        program.keep_to(&network.trip.velocity, |weights| {
            dot(end, weights * onward).chain(dot(crossed, -weights * onward))
        });
        end
    };
    let variables =
        Variables { flow, crossed, entered: far_end(link.from, -1.0), left: far_end(link.to, 1.0) };
    if link.to.is_none() {
        // The times in the sets (equation 6) add up to the arrival.
        program.charge(dot(crossed, SpaceTimePoint::z()));
    }
    variables
}

fn add_set(program: &mut Program, network: &Network, variables: &[Variables], set: usize) {
    let (inward, outward) = (&network.inward[set], &network.outward[set]);
    let mut balance = |entering: &dyn Fn(&Variables) -> usize, leaving: &dyn Fn(&Variables) -> usize| {
        program
            .equal(sum(variables, inward, entering, 1.0).chain(sum(variables, outward, leaving, -1.0)), 0.0);
    };
    // Flow is conserved, and so are both ends of the set's segment (equation 4).
    balance(&|it| it.flow, &|it| it.flow);
    for axis in 0..3 {
        balance(&|it| it.crossed + axis, &|it| it.entered + axis);
        balance(&|it| it.left + axis, &|it| it.crossed + axis);
    }
    // Degree: a path passes through a set at most once.
    program.at_most(sum(variables, inward, |it| it.flow, 1.0), 1.0);
    // Two-cycles: what goes to a neighbour came from somewhere else.
    for &link in outward {
        let neighbour = network.links[link].to;
        let elsewhere: Vec<usize> =
            inward.iter().copied().filter(|&it| network.links[it].from != neighbour).collect();
        if neighbour.is_some() && elsewhere.len() < inward.len() {
            program.at_most(
                sum(variables, &elsewhere, |it| it.flow, -1.0).chain([(variables[link].flow, 1.0)]),
                0.0,
            );
        }
    }
}

/// The terms of the sum, over some links, of one of each link's variables.
fn sum<'a>(
    variables: &'a [Variables],
    links: &'a [usize],
    pick: impl Fn(&Variables) -> usize + 'a,
    weight: f64,
) -> impl Iterator<Item = Term> + 'a {
    links.iter().map(move |&link| (pick(&variables[link]), weight))
}
