//! Plans several robots together, with the headway between them.
//!
//! Prioritised planning on the reservation table is tried first. Where priorities fail, the team planner finds a
//! joint plan, which knows neither headway nor bases. That plan is slowed down until there is time for both, and
//! each robot in turn is then planned properly among the others.

use std::sync::Arc;

use super::request::Journey;
use super::resolver::Proposal;
use super::tuning::group::{GRACE, JOINT_STEPS, LARGEST_GROUP, ORDERS, PASSES, SLOWDOWNS, WORTHWHILE};
use super::{Comfort, Resolver, Target, Vehicle};
use crate::coordination::{Instance, LowLevelPlanner, RoadmapPlanner, first_plan, lns};
use crate::geometry::{Motion, Trajectory, Waypoint, tolerance};
use crate::problem::{Planner, Status};
use crate::sorting::sort_by_number;

/// Why a group has no plan.
enum Obstruction {
    /// This robot has no way even with the rest of the group gone.
    Robot(usize),
    Group,
}

impl Resolver<'_> {
    /// Plans robots together, in half of the time that is left. One that spoils the plan is left out. Those that
    /// are left without a plan are unchanged.
    pub fn plan_together(&mut self, robots: &[usize]) {
        let half = self.budget.at_most(self.budget.time_left() / 2);
        let whole = std::mem::replace(&mut self.budget, half);
        let (mut robots, agents) = (robots.to_vec(), &self.schedule.agents);
        let way = |&robot: &usize| {
            (agents[robot].target.position - agents[robot].trajectory.position(self.from)).norm()
        };
        sort_by_number(&mut robots, way);
        for batch in robots.chunks(LARGEST_GROUP) {
            let mut group = batch.to_vec();
            while group.len() > 1 && self.has_time() {
                let Err(Obstruction::Robot(culprit)) = self.plan_group(&group) else { break };
                group.retain(|&robot| robot != culprit);
            }
        }
        self.budget = whole;
    }

    /// Takes every robot of a group to its target, or none. The first is given priority.
    pub(super) fn plan_all(&mut self, group: &[usize]) -> bool {
        group.len() <= LARGEST_GROUP && self.plan_group(group).is_ok()
    }

    fn plan_group(&mut self, group: &[usize]) -> Result<(), Obstruction> {
        for (place, &robot) in group.iter().enumerate() {
            let agents = &self.schedule.agents;
            let shares_its_target = |&other: &usize| agents[other].shares_target(&agents[robot]);
            if self.check_target(robot, group).is_err() || group[..place].iter().any(shares_its_target) {
                return Err(Obstruction::Robot(robot));
            }
        }
        if self.settings.planner != Planner::Auto || !self.settings.improve.is_zero() {
            return if self.jointly(group) { Ok(()) } else { self.by_priority(group) };
        }
        match self.by_priority(group) {
            Err(Obstruction::Group) if self.jointly(group) => Ok(()),
            result => result,
        }
    }

    /// For how long a robot that has yet to be planned keeps its old trajectory.
    pub(super) fn grace(&self, robot: usize) -> f64 {
        self.schedule.spacing.start_delay + self.schedule.agents[robot].vehicle.time_to_set_off() + GRACE
    }

    /// Plans the robots one after another. One that finds no way goes first in the next order.
    fn by_priority(&mut self, group: &[usize]) -> Result<(), Obstruction> {
        let (before, mut order) = (self.schedule.agents.clone(), group.to_vec());
        for _ in 0..ORDERS.min(group.len()) {
            for &robot in group {
                self.schedule.reserve_until(robot, self.from + self.grace(robot));
            }
            let failed = order.iter().enumerate().find_map(|(place, &robot)| {
                self.route(robot, Comfort::Preferred).err().map(|failure| (place, failure))
            });
            let Some((place, failure)) = failed else {
                // The last was planned among all the others as they are, unless one of those now gains.
                let (earlier, last) = order.split_at(order.len() - 1);
                if self.hasten(earlier, 1) {
                    self.hasten(last, 1);
                }
                return Ok(());
            };
            self.schedule.agents.clone_from(&before);
            let is_member = |name: &String| group.iter().any(|&robot| self.name(robot) == name);
            match place {
                _ if failure.status == Status::Timeout => break,
                0 if !failure.blockers.iter().any(is_member) => return Err(Obstruction::Robot(order[0])),
                0 => order.rotate_left(1),
                _ => order[..=place].rotate_right(1),
            }
        }
        Err(Obstruction::Group)
    }

    /// Plans each robot that is delayed again among the others, for as long as that helps. Says whether it did.
    fn hasten(&mut self, group: &[usize], passes: usize) -> bool {
        let gains = |_: &usize| {
            let mut gained = false;
            for &robot in group {
                gained |= self.arrive_by(robot, self.schedule.agents[robot].arrival() - WORTHWHILE);
            }
            gained
        };
        (0..passes).take_while(gains).count() > 0
    }

    fn jointly(&mut self, group: &[usize]) -> bool {
        let Some((departures, joint)) = self.has_time().then(|| self.joint_plan(group)).flatten() else {
            return false;
        };
        let eager = std::mem::replace(&mut self.eager, self.schedule.spacing.headway > 0.0);
        let planned = SLOWDOWNS.into_iter().any(|slowdown| {
            self.attempt(|this| this.has_time() && this.fill_in(group, &departures, &joint, slowdown))
        });
        if planned {
            self.hasten(group, PASSES);
        }
        self.eager = eager;
        planned
    }

    /// Each robot's trajectory up to its start, and the configured planner's velocity-only plan from there.
    fn joint_plan(&mut self, group: &[usize]) -> Option<(Vec<Trajectory>, Vec<Trajectory>)> {
        let before = self.schedule.agents.clone();
        let departures: Option<Vec<Trajectory>> = group
            .iter()
            .map(|&robot| self.departure(robot, group).inspect(|it| self.schedule.set_trajectory(robot, it)))
            .collect();
        self.schedule.agents = before;
        let departures = departures?;
        let origin = departures.iter().map(|it| it.last().time).fold(self.from, f64::max);
        let journey = |(&robot, departure): (&usize, &Trajectory)| {
            let agent = &self.schedule.agents[robot];
            // Robots that touch may overlap by a rounding error, which the planner would refuse.
            let radius = (agent.vehicle.radius - tolerance::SPLICE / 3.0).max(0.0);
            let plain = Arc::new(Vehicle { radius, base: None, ..Vehicle::clone(&agent.vehicle) });
            Journey::after(
                &departure.until(origin),
                Motion::default(),
                &plain,
                Target::at(agent.target.position),
            )
        };
        let request = self.request(group, group.iter().zip(&departures).map(journey).collect(), false);
        self.last_request = Some(Arc::clone(&request));
        let (scenario, settings) = (request.scenario(), self.settings);
        let instance = Instance::new(scenario, &self.budget).ok()?;
        let (mut low_level, roadmap_planner) =
            (LowLevelPlanner::new(&instance, settings), RoadmapPlanner::new(&instance));
        let mut routes = self
            .budget
            .within(JOINT_STEPS, |budget| first_plan(&mut low_level, &roadmap_planner, budget))
            .ok()?;
        if !settings.improve.is_zero() {
            let time = settings.improve.min(self.budget.time_left() / 2);
            routes = lns::improve(&low_level, &roadmap_planner, routes, &self.budget.at_most(time));
        }
        let joint =
            scenario.robots.iter().zip(&routes).map(|(robot, it)| instance.in_world(robot, &it.trajectory));
        let joint = joint.collect();
        Some((departures, joint))
    }

    /// Reserves a joint plan at a slower pace, and replaces each robot's part by one that it can really take.
    fn fill_in(
        &mut self,
        group: &[usize],
        departures: &[Trajectory],
        joint: &[Trajectory],
        slowdown: f64,
    ) -> bool {
        let (agents, spacing) = (&self.schedule.agents, &self.schedule.spacing);
        let setting_off = group.iter().map(|&it| agents[it].vehicle.time_to_set_off()).fold(0.0, f64::max);
        let ready = departures.iter().map(|it| it.last().time).fold(self.from, f64::max);
        let start = ready + spacing.start_delay + setting_off + 2.0 * spacing.headway;
        for ((&robot, departure), part) in group.iter().zip(departures).zip(joint) {
            let slowed =
                part.waypoints().iter().map(|it| Waypoint::new(start + slowdown * it.time, it.position));
            self.follow(robot, &departure.followed_by(&Trajectory::through(departure.last(), slowed)));
        }
        let mut waiting = group.to_vec();
        while !waiting.is_empty() {
            let count = waiting.len();
            waiting.retain(|&robot| self.route(robot, Comfort::Preferred).is_err() && !self.keep_part(robot));
            if waiting.len() == count {
                return false;
            }
        }
        true
    }

    /// Lets a robot without a base keep its part of a joint plan, if that has room as it is.
    fn keep_part(&mut self, robot: usize) -> bool {
        let (agent, from) = (&self.schedule.agents[robot], self.start_time(robot));
        let trajectory = Trajectory::clone(&agent.trajectory);
        let kept = agent.vehicle.base.is_none()
            && self.schedule.has_room(robot, &trajectory, from)
            && self.schedule.threat(robot, &trajectory, 0.0, from).is_none();
        if kept {
            self.accept(robot, &Proposal { trajectory, from });
        }
        kept
    }
}
