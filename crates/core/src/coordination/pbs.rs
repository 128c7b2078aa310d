//! Priority-Based Search (PBS; Ma, Harabor, Stuckey, Li and Koenig, 2019): the paper's Algorithm 3.

use std::rc::Rc;

use super::single::Planned;
use super::{LowLevelPlanner, Stuck, TeamResult};
use crate::low_level::{Budget, Route, Stop};
use crate::sorting::sort_by_number;

/// Some priorities among a group, and routes that respect them. Robots go by their place in the group.
#[derive(Clone)]
struct PbsNode {
    /// Pairs in which the second yields to the first.
    priorities: Vec<(usize, usize)>,
    routes: Vec<Rc<Route>>,
}

/// Routes for a group of robots that keep clear of each other and of the `fixed` ones.
///
/// Each robot first goes its own way. Where two collide, either may yield: the search goes depth first,
/// into the cheaper choice.
pub(super) fn search(
    low_level: &mut LowLevelPlanner,
    group: &[usize],
    fixed: &[Planned],
    budget: &mut Budget,
) -> TeamResult {
    let mut search = Pbs { low_level, group, fixed };
    let alone = group.iter().map(|&robot| search.low_level.solve(robot, fixed, budget).map(Rc::new));
    let mut node = PbsNode { priorities: Vec::new(), routes: alone.collect::<Result<_, _>>()? };
    let mut stack = Vec::new();
    let mut stuck = None;
    loop {
        let Some((first, second)) = search.first_collision(&node, budget) else {
            return Ok(node.routes.into_iter().map(Rc::unwrap_or_clone).collect());
        };
        let mut children = Vec::new();
        for (high, low) in [(second, first), (first, second)] {
            let mut child = node.clone();
            child.priorities.push((high, low));
            match search.update(&mut child, low, budget) {
                Ok(()) => children.push(child),
                Err(failed) if failed.stop.is_dead_end() => stuck = Some(failed),
                Err(failed) => return Err(failed),
            }
        }
        sort_by_number(&mut children, |child| -child.cost());
        stack.extend(children);
        let exhausted = || Stuck::alone(group[second], Stop::NoPath);
        node = stack.pop().ok_or_else(|| stuck.take().unwrap_or_else(exhausted))?;
    }
}

struct Pbs<'s, 'a> {
    low_level: &'s mut LowLevelPlanner<'a>,
    group: &'s [usize],
    fixed: &'s [Planned<'s>],
}

impl Pbs<'_, '_> {
    /// Replans `changed`, and each robot below it that then hits anything above it, from the top down.
    fn update(&mut self, node: &mut PbsNode, changed: usize, budget: &mut Budget) -> Result<(), Stuck> {
        let below = related(changed, node.priorities.iter().copied(), self.group.len());
        let above = |member| {
            related(member, node.priorities.iter().map(|&(high, low)| (low, high)), self.group.len())
        };
        let mut order: Vec<_> =
            below.into_iter().chain([changed]).map(|member| (member, above(member))).collect();
        // A robot has more above it than has any of those, so this is a topological order.
        order.sort_by_cached_key(|(_, above)| above.len());
        for (member, above) in order {
            if above.iter().any(|&other| self.collision(node, member, other).is_some()) {
                let above = above.iter().map(|&other| (self.group[other], &node.routes[other].trajectory));
                let among: Vec<Planned> = self.fixed.iter().copied().chain(above).collect();
                node.routes[member] = Rc::new(self.low_level.solve(self.group[member], &among, budget)?);
            }
        }
        Ok(())
    }

    /// The pair that collides first.
    fn first_collision(&self, node: &PbsNode, budget: &Budget) -> Option<(usize, usize)> {
        let size = self.group.len();
        let pairs = (0..size).flat_map(|first| (first + 1..size).map(move |second| (first, second)));
        let mut colliding = vec![false; size];
        let collisions = pairs.filter_map(|(first, second)| {
            let time = self.collision(node, first, second)?;
            (colliding[first], colliding[second]) = (true, true);
            Some((time, (first, second)))
        });
        let first = collisions.min_by(|a, b| a.0.total_cmp(&b.0));
        budget.report(colliding.iter().filter(|&&it| !it).count(), size, None);
        first.map(|(_, pair)| pair)
    }

    fn collision(&self, node: &PbsNode, first: usize, second: usize) -> Option<f64> {
        let (trips, routes) = (&self.low_level.instance.trips, &node.routes);
        let body = trips[self.group[first]].body(&routes[first].trajectory);
        body.first_conflict(&routes[second].trajectory, trips[self.group[second]].radius)
    }
}

impl PbsNode {
    fn cost(&self) -> f64 {
        self.routes.iter().map(|route| route.trajectory.duration()).sum()
    }
}

/// The members that `links` lead to from `member`, in any number of steps.
fn related(member: usize, links: impl Iterator<Item = (usize, usize)> + Clone, size: usize) -> Vec<usize> {
    let mut reached = vec![false; size];
    let mut found = Vec::new();
    let mut open = vec![member];
    while let Some(next) = open.pop() {
        for (_, to) in links.clone().filter(|link| link.0 == next) {
            if !std::mem::replace(&mut reached[to], true) {
                found.push(to);
                open.push(to);
            }
        }
    }
    found
}
