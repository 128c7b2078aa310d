//! Priority-Based Search (PBS; Ma, Harabor, Stuckey, Li and Koenig, 2019): the paper's Algorithm 3.
//!
//! A base, or a robot that keeps a headway, cannot get off its start at once. Where that is why it cannot yield, its
//! start is held for it, and the other robot is planned again.

use std::rc::Rc;

use super::route::Search;
use super::{Coordinator, Need, Stuck};
use crate::low_level::Stop;
use crate::schedule::{Agent, Method};
use crate::sorting::sort_by_number;

/// Some priorities among a group, and routes that respect them. Robots go by their place in the group.
#[derive(Clone, Default)]
struct PbsNode {
    /// Pairs in which the second yields to the first.
    priorities: Vec<(usize, usize)>,
    /// The robots whose starts are held.
    held: Vec<usize>,
    agents: Vec<Rc<Agent>>,
}

/// Plans a group by ST-GCS, clear of each other and of all the rest of the schedule.
///
/// Each robot first goes its own way. Where two collide, either may yield: the search goes depth first,
/// into the cheaper choice.
pub(super) fn plan(coordinator: &mut Coordinator, group: &[usize], need: Need) -> Result<(), Stuck> {
    let before = coordinator.agents(group);
    let mut holding = Vec::new();
    if coordinator.is_timed(group) {
        group.iter().for_each(|&robot| coordinator.release(robot, coordinator.time_to_get_away(robot)));
        holding = coordinator.agents(group);
    }
    group.iter().for_each(|&robot| coordinator.release(robot, 0.0));
    let mut node = PbsNode::default();
    let outcome = Pbs { released: coordinator.agents(group), holding, coordinator, group }.search(&mut node);
    let planned: Vec<Agent> = node.agents.into_iter().map(Rc::unwrap_or_clone).collect();
    let Err(stuck) = outcome else {
        coordinator.restore(group, planned);
        // A start is held for longer than its robot may have needed.
        if !node.held.is_empty() {
            coordinator.shorten(group, Method::StGcs, &mut Vec::new());
        }
        return Ok(());
    };
    coordinator.restore(group, before);
    let planned = group.iter().copied().zip(planned).collect();
    let is_of_use =
        need == Need::Some && !stuck.stop.is_dead_end() && coordinator.keep_what_fits(planned) > 0;
    if is_of_use { Ok(()) } else { Err(stuck) }
}

struct Pbs<'s, 'a> {
    coordinator: &'s mut Coordinator<'a>,
    group: &'s [usize],
    /// The group's robots with no routes. Between searches, the schedule has these.
    released: Vec<Agent>,
    /// The same with their starts held, if they need time to get away.
    holding: Vec<Agent>,
}

impl Pbs<'_, '_> {
    /// Searches from an empty `node`, which ends as the last one that was reached.
    fn search(&mut self, node: &mut PbsNode) -> Result<(), Stuck> {
        for member in 0..self.group.len() {
            node.agents.push(self.route(node, member)?);
        }
        let (mut stack, mut stuck) = (Vec::new(), None);
        while let Some((first, second)) = self.first_collision(node) {
            let mut children = Vec::new();
            for (high, low) in [(second, first), (first, second)] {
                match self.child(node, high, low) {
                    Ok(child) => children.push(child),
                    Err(failed) if failed.stop.is_dead_end() => stuck = Some(failed),
                    Err(failed) => return Err(failed),
                }
            }
            sort_by_number(&mut children, |child| -child.agents.iter().map(|it| it.arrival()).sum::<f64>());
            stack.extend(children);
            let exhausted = || Stuck::alone(self.group[second], Stop::NoPath);
            *node = stack.pop().ok_or_else(|| stuck.take().unwrap_or_else(exhausted))?;
        }
        Ok(())
    }

    /// The node in which `low` yields to `high` as well.
    fn child(&mut self, node: &PbsNode, high: usize, low: usize) -> Result<PbsNode, Stuck> {
        let mut child = node.clone();
        child.priorities.push((high, low));
        let Err(stuck) = self.update(&mut child, low) else { return Ok(child) };
        let is_overrun = |start: &Agent| self.hits(node, high, start).is_some();
        if !stuck.stop.is_dead_end()
            || node.held.contains(&low)
            || !self.holding.get(low).is_some_and(is_overrun)
        {
            return Err(stuck);
        }
        child.agents.clone_from(&node.agents);
        child.held.push(low);
        child.agents[high] = self.route(&child, high)?;
        self.update(&mut child, high).map(|()| child)
    }

    /// Replans `changed`, and each robot below it that then hits anything above it, from the top down.
    fn update(&mut self, node: &mut PbsNode, changed: usize) -> Result<(), Stuck> {
        let below = related(changed, node.priorities.iter().copied(), self.group.len());
        let mut order: Vec<_> =
            below.into_iter().chain([changed]).map(|member| (member, node.above(member))).collect();
        // A robot has more above it than has any of those, so this is a topological order.
        order.sort_by_key(|(_, above)| above.len());
        for (member, above) in order {
            if above.iter().any(|&other| self.hits(node, member, &node.agents[other]).is_some())
                || !self.in_full_zone(node, member, &above).is_empty()
            {
                node.agents[member] = self.route(node, member)?;
            }
        }
        Ok(())
    }

    /// A robot on its earliest route that yields to those above it.
    fn route(&mut self, node: &PbsNode, member: usize) -> Result<Rc<Agent>, Stuck> {
        let (coordinator, group, above) = (&mut *self.coordinator, self.group, node.above(member));
        node.held.iter().for_each(|&it| coordinator.schedule.agents[group[it]].clone_from(&self.holding[it]));
        above.iter().for_each(|&it| coordinator.schedule.agents[group[it]].clone_from(&node.agents[it]));
        let routed = match coordinator.plan_one(group[member], &Search::by(&[Method::StGcs])) {
            Ok(()) => Ok(Rc::new(coordinator.schedule.agents[group[member]].clone())),
            Err(stop) => Err(coordinator.stuck(
                group[member],
                stop,
                above.iter().chain(&node.held).map(|&it| group[it]),
            )),
        };
        for &it in above.iter().chain(&node.held).chain([&member]) {
            coordinator.schedule.agents[group[it]].clone_from(&self.released[it]);
        }
        routed
    }

    /// The pair that collides first, of those in which neither has priority yet.
    fn first_collision(&self, node: &PbsNode) -> Option<(usize, usize)> {
        let size = self.group.len();
        let pairs = (0..size).flat_map(|first| (first + 1..size).map(move |second| (first, second)));
        let mut colliding = vec![false; size];
        let collisions = pairs.filter_map(|(first, second)| {
            let time = self
                .hits(node, first, &node.agents[second])
                .or_else(|| self.hits(node, second, &node.agents[first]))?;
            if node.above(first).contains(&second) || node.above(second).contains(&first) {
                return None;
            }
            (colliding[first], colliding[second]) = (true, true);
            Some((time, (first, second)))
        });
        let first = collisions.min_by(|a, b| a.0.total_cmp(&b.0));
        self.coordinator.budget.report(colliding.iter().filter(|&&it| !it).count(), size, None);
        let everyone: Vec<usize> = (0..size).collect();
        let sharing_a_zone = |member: usize| {
            let is_unranked =
                |&other: &usize| !node.above(member).contains(&other) && !node.above(other).contains(&member);
            Some((member, self.in_full_zone(node, member, &everyone).into_iter().find(is_unranked)?))
        };
        first.map(|(_, pair)| pair).or_else(|| (0..size).find_map(sharing_a_zone))
    }

    /// Those of some `others` that leave a robot no place in a zone, together with the robots outside the group.
    fn in_full_zone(&self, node: &PbsNode, member: usize, others: &[usize]) -> Vec<usize> {
        let (schedule, own) = (&self.coordinator.schedule, &node.agents[member]);
        if own.claim.visits.is_empty() {
            return Vec::new();
        }
        let outside = schedule
            .agents
            .iter()
            .enumerate()
            .filter(|it| !self.group.contains(&it.0))
            .map(|it| (usize::MAX, it.1));
        let inside = others.iter().filter(|&&it| it != member).map(|&it| (it, &*node.agents[it]));
        let from = self.coordinator.junction(self.group[member]);
        schedule
            .overfilling(&own.vehicle, &own.trajectory, from, inside.chain(outside))
            .iter()
            .map(|it| it.other)
            .filter(|&it| it != usize::MAX)
            .collect()
    }

    /// When one robot first runs into another's reservations.
    fn hits(&self, node: &PbsNode, member: usize, other: &Agent) -> Option<f64> {
        let Agent { vehicle, trajectory, claim, .. } = &*node.agents[member];
        let from =
            claim.swept.meets(&other.claim.swept).then(|| self.coordinator.junction(self.group[member]))?;
        let meetings = self.coordinator.schedule.meetings_between(other, vehicle, trajectory, from);
        meetings.into_iter().map(|(_, time)| time).reduce(f64::min)
    }
}

impl PbsNode {
    /// All to whom a robot yields.
    fn above(&self, member: usize) -> Vec<usize> {
        related(member, self.priorities.iter().map(|&(high, low)| (low, high)), self.agents.len())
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
