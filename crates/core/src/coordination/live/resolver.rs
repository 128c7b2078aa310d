//! Plans one robot among all that the others have reserved.

use std::sync::Arc;
use std::time::Duration;

use super::claim::Claim;
use super::request::Journey;
use super::table::Effort;
use super::{Agent, Answer, LiveTable, Prediction, Request, Schedule, place};
use crate::coordination::{Instance, diagnosis};
use crate::geometry::{FreeSpace, Motion, Trajectory, tolerance};
use crate::low_level::{Budget, Stop};
use crate::problem::{Cause, Failure, Settings, Status};
use crate::sorting::sort_by_number;

/// A message names no more bodies than this.
const MOST_NAMED: usize = 4;
/// Among no more bodies than this, these steps are spent on proving that a robot has no way at all.
const PROOF_CLAIMS: usize = 8;
const PROOF_STEPS: u64 = 500;

/// Whether a route keeps the obstacle margin and the start delay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comfort {
    Required,
    /// It does if it can.
    Preferred,
    Waived,
}

/// A new trajectory for a robot.
pub(super) struct Proposal {
    pub trajectory: Trajectory,
    /// The time from which it differs from the old one.
    pub from: f64,
}

/// Changes a schedule from the time `from` on. What fails leaves the schedule as it was.
pub struct Resolver<'a> {
    pub schedule: Schedule,
    pub from: f64,
    /// Obstacles to avoid besides the schedule's.
    pub remembered: Vec<Prediction>,
    /// How long robots have lately stayed at their goals, once any has left one.
    pub stay: Option<f64>,
    /// With less time left than this, a windowed search is brief, and pre-empts nobody.
    pub hurry_at: Duration,
    pub last_request: Option<Arc<Request>>,
    pub last_failure: Option<Arc<Request>>,
    pub(super) table: &'a mut LiveTable,
    pub(super) settings: &'a Settings,
    /// Each search has its own limit on its steps, so that only the deadline can make two runs differ.
    pub(super) budget: Budget<'a>,
    /// Whether the roadmap always goes first.
    pub(super) eager: bool,
    /// The latest arrival that is of any use.
    pub(super) latest: f64,
    pub(super) nothing: Arc<Claim>,
}

impl<'a> Resolver<'a> {
    pub fn new(
        schedule: Schedule,
        from: f64,
        table: &'a mut LiveTable,
        settings: &'a Settings,
        budget: Budget<'a>,
    ) -> Self {
        let (remembered, nothing) = (Vec::new(), Claim::nothing());
        Self {
            schedule,
            from,
            remembered,
            stay: None,
            hurry_at: Duration::ZERO,
            last_request: None,
            last_failure: None,
            table,
            settings,
            budget,
            eager: false,
            latest: f64::INFINITY,
            nothing,
        }
    }

    /// The steps of search that it has taken.
    pub fn steps(&self) -> u64 {
        self.budget.spent()
    }

    /// The time that it has left.
    pub fn time_left(&self) -> Duration {
        self.budget.time_left()
    }

    /// Gives up all of its time but so much.
    pub fn end_within(&mut self, time: Duration) {
        self.budget = self.budget.at_most(time);
    }

    /// The time until it must hurry.
    pub(super) fn leisure(&self) -> Duration {
        self.time_left().saturating_sub(self.hurry_at)
    }

    pub fn has_time(&self) -> bool {
        self.budget.in_time().is_ok()
    }

    /// Takes one robot to its target, around all the others.
    pub fn route(&mut self, robot: usize, comfort: Comfort) -> Result<(), Failure> {
        let proposal = self.propose(robot, comfort)?;
        self.accept(robot, &proposal);
        Ok(())
    }

    /// Gives a robot another route if there is one that arrives by `latest`, with all its margins, and says whether
    /// there is.
    pub fn arrive_by(&mut self, robot: usize, latest: f64) -> bool {
        if !self.has_time() || self.soonest(robot).is_none_or(|soonest| soonest > latest) {
            return false;
        }
        // It is no failure if there is none.
        let failure = self.last_failure.take();
        self.latest = latest;
        let proposal =
            self.propose(robot, Comfort::Required).ok().filter(|it| it.trajectory.last().time <= latest);
        (self.latest, self.last_failure) = (f64::INFINITY, failure);
        proposal.map(|proposal| self.accept(robot, &proposal)).is_some()
    }

    /// Gives a robot a trajectory to its target.
    pub(super) fn accept(&mut self, robot: usize, proposal: &Proposal) {
        let (agent, arrival) = (&self.schedule.agents[robot], proposal.trajectory.last().time);
        let way = agent.target.position - proposal.trajectory.position(proposal.from);
        let delay = arrival - proposal.from - agent.vehicle.velocity.travel_time(way);
        self.follow(robot, &proposal.trajectory);
        self.schedule.agents[robot].answer = Some(Answer::Routed { delay });
    }

    pub(super) fn follow(&mut self, robot: usize, trajectory: &Trajectory) {
        let (junction, changed) = (self.junction(robot), &mut self.schedule.agents[robot].changed);
        *changed = Some(changed.map_or(junction, |it| it.min(junction)));
        self.schedule.set_trajectory(robot, trajectory);
    }

    /// The time from which a robot may be given another trajectory.
    pub fn start_time(&self, robot: usize) -> f64 {
        self.schedule.agents[robot].early_start.unwrap_or(self.from)
    }

    /// The first moment from then on at which one can take over.
    pub(super) fn junction(&self, robot: usize) -> f64 {
        let agent = &self.schedule.agents[robot];
        if agent.vehicle.base.is_some() {
            agent.trajectory.junction(self.start_time(robot))
        } else {
            self.start_time(robot)
        }
    }

    /// Runs `work` with no more than so many steps.
    pub(super) fn within<T>(&mut self, steps: u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.budget.limit_to(steps);
        let result = work(self);
        self.budget.restore(outer);
        result
    }

    /// Runs `change`, and undoes it unless it succeeds.
    pub(super) fn attempt(&mut self, change: impl FnOnce(&mut Self) -> bool) -> bool {
        let before = self.schedule.agents.clone();
        let succeeded = change(self);
        if !succeeded {
            self.schedule.agents = before;
        }
        succeeded
    }

    /// When a robot could reach its target if it had the floor to itself.
    pub fn soonest(&mut self, robot: usize) -> Option<f64> {
        let journey = self.journey_from_here(robot)?;
        self.table.soonest(&journey)
    }

    /// A robot's journey from the free place that is nearest to where it will be.
    pub(super) fn journey_from_here(&self, robot: usize) -> Option<Journey> {
        let agent = &self.schedule.agents[robot];
        self.journey_from(agent, &agent.trajectory, self.start_time(robot))
    }

    /// The same from where a `trajectory` is at `time`.
    pub(super) fn journey_from(&self, agent: &Agent, trajectory: &Trajectory, time: f64) -> Option<Journey> {
        let here = self
            .table
            .floor(agent.vehicle.radius)
            .nearest(trajectory.position(time), agent.vehicle.radius)?;
        let motion = trajectory.motion_into(time);
        let journey = Journey::after(&Trajectory::resting(time, here), motion, &agent.vehicle, agent.target);
        Some(Journey { heading: trajectory.heading(time), ..journey })
    }

    /// A trajectory to a robot's target that has room in the schedule.
    pub(super) fn propose(&mut self, robot: usize, comfort: Comfort) -> Result<Proposal, Failure> {
        self.check_target(robot, &[])?;
        let matters = !self.schedule.obstacles.is_empty() || self.schedule.spacing.start_delay > 0.0;
        if comfort == Comfort::Required || (comfort == Comfort::Preferred && matters) {
            match self.search_from_any_start(robot, true) {
                Err(failure) if comfort == Comfort::Preferred && failure.status != Status::Timeout => {}
                result => return result,
            }
        }
        self.search_from_any_start(robot, false)
    }

    /// A base that is under way drives on into its new route if it can, and stops first if not.
    pub(super) fn search_from_any_start(
        &mut self,
        robot: usize,
        comfortable: bool,
    ) -> Result<Proposal, Failure> {
        let agent = &self.schedule.agents[robot];
        let kept = agent.vehicle.until_junction(&agent.trajectory, self.start_time(robot));
        let motion = agent.trajectory.motion_into(kept.last().time);
        if agent.vehicle.base.is_some() && motion != Motion::default() && self.can_set_off(robot, &kept, &[])
        {
            match self.search(robot, &kept, motion, comfortable) {
                Err(failure) if failure.status != Status::Timeout => {}
                result => return result,
            }
        }
        let departure = self.departure(robot, &[]).ok_or_else(|| self.in_a_wall(robot))?;
        let departure = if comfortable { self.delayed(robot, departure) } else { departure };
        self.search(robot, &departure, Motion::default(), comfortable)
    }

    /// A `departure` followed by the start delay, if the robot is parked and in no danger.
    pub(super) fn delayed(&self, robot: usize, departure: Trajectory) -> Trajectory {
        let (agent, delay) = (&self.schedule.agents[robot], self.schedule.spacing.start_delay);
        let start = self.start_time(robot);
        let waits = delay > 0.0
            && agent.trajectory.motion_into(start) == Motion::default()
            && self.schedule.threat(robot, &agent.trajectory, 0.0, start).is_none();
        if waits { departure.until(departure.last().time + delay) } else { departure }
    }

    /// Searches from the end of `before`, and tests the whole trajectory, since the search does not see that part.
    fn search(
        &mut self,
        robot: usize,
        before: &Trajectory,
        motion: Motion,
        comfortable: bool,
    ) -> Result<Proposal, Failure> {
        let agent = &self.schedule.agents[robot];
        let request = self.request(
            &[robot],
            vec![Journey::after(before, motion, &agent.vehicle, agent.target)],
            comfortable,
        );
        self.table.enter(&request.claims);
        // Only the last resort is worth the exact search.
        let effort = Effort {
            eager: self.eager,
            thorough: !comfortable && motion == Motion::default(),
            latest: self.latest,
        };
        let found = self.table.solve(&request.journeys[0], self.settings, effort, &mut self.budget);
        let found = found.map_err(|stop| match stop {
            Stop::OutOfTime => self.out_of_time(robot),
            _ if effort.thorough => self.explain(robot, &request),
            // Another search follows, or the robot keeps the route that it has.
            _ => failure(Status::NoPath, self.name(robot), None, String::new()),
        });
        let result = found.and_then(|onward| {
            let (trajectory, from) = (before.followed_by(&onward), self.junction(robot));
            let meeting = self.schedule.meetings(robot, &trajectory, from).next();
            meeting.map_or(Ok(()), |it| Err(self.hemmed_in(robot, it.other)))?;
            Ok(Proposal { trajectory, from })
        });
        if result.is_err() {
            self.last_failure = Some(Arc::clone(&request));
        }
        self.last_request = Some(request);
        result
    }

    /// The request for a group's journeys among all else. The claims are the robots', in order, and then the obstacles'.
    pub(super) fn request(&self, group: &[usize], journeys: Vec<Journey>, comfortable: bool) -> Arc<Request> {
        let Schedule { agents, obstacles, spacing } = &self.schedule;
        let robots = (0..agents.len())
            .map(|it| Arc::clone(if group.contains(&it) { &self.nothing } else { &agents[it].claim }));
        let obstacles = obstacles.iter().chain(&self.remembered).map(|obstacle| {
            let threatens = |&robot: &usize| {
                let (agent, during) = (&agents[robot], self.from..f64::INFINITY);
                obstacle.meets(&agent.trajectory, agent.vehicle.radius, during, spacing.parting).is_some()
            };
            let inflated = comfortable && group.iter().any(threatens);
            obstacle
                .claim(if comfortable { spacing.obstacle_margin } else { 0.0 }, inflated.then_some(self.from))
        });
        let leaving_room = |claim| {
            let parted =
                |journey: &Journey| (self.from + spacing.parting).max(journey.start.time + tolerance::RAMP);
            journeys.iter().fold(claim, |claim: Arc<Claim>, it| {
                claim.leaving_room(it.start, it.vehicle.radius, parted(it))
            })
        };
        let claims = robots.chain(obstacles).map(leaving_room).collect();
        let largest = journeys.iter().map(|it| it.vehicle.radius).fold(0.0, f64::max);
        Request::new(self.table.floor(largest), journeys, claims)
    }

    /// Refuses, without a search, a target where the robot cannot stay even if those in `group` make way.
    pub(super) fn check_target(&self, robot: usize, group: &[usize]) -> Result<(), Failure> {
        let (agent, name) = (&self.schedule.agents[robot], self.name(robot));
        let goal = agent.target.position;
        let refuse = |blocker: Option<&str>, cause: &str| {
            let message = format!("the goal of {name} at {} {cause}", place(goal));
            Err(failure(Status::GoalOccupied, name, blocker, message))
        };
        if self.floor(robot).nearest(goal, tolerance::CONFLICT).is_none() {
            return refuse(None, "is outside free space");
        }
        let robot_on_it =
            self.schedule.occupants(robot, goal).find(|it| !group.contains(it)).map(|it| self.name(it));
        let mut obstacles = self.schedule.obstacles.iter().chain(&self.remembered).map(|it| &it.obstacle);
        let obstacle_on_it = obstacles.find(|it| {
            it.present.end.is_infinite()
                && (it.track.last().position - goal).norm() < agent.vehicle.radius + it.radius
        });
        match robot_on_it.or(obstacle_on_it.map(|it| it.name.as_str())) {
            Some(other) => refuse(Some(other), &format!("is taken by {other}")),
            None => Ok(()),
        }
    }

    /// Where a robot's centre may be.
    pub(super) fn floor(&self, robot: usize) -> &FreeSpace {
        self.table.floor(self.schedule.agents[robot].vehicle.radius)
    }

    pub(super) fn name(&self, robot: usize) -> &str {
        &self.schedule.agents[robot].vehicle.name
    }

    /// That the time ended before a robot was planned.
    pub fn out_of_time(&self, robot: usize) -> Failure {
        let name = self.name(robot);
        failure(Status::Timeout, name, None, format!("the time limit ended before {name} had a trajectory"))
    }

    fn in_a_wall(&self, robot: usize) -> Failure {
        let (name, here) = (self.name(robot), self.schedule.agents[robot].trajectory.position(self.from));
        failure(Status::StartOccupied, name, None, format!("{name} at {} is outside free space", place(here)))
    }

    fn hemmed_in(&self, robot: usize, other: usize) -> Failure {
        let (name, here) = (self.name(robot), self.schedule.agents[robot].trajectory.position(self.from));
        let message = format!("{name} at {} cannot get clear of {}", place(here), self.name(other));
        failure(Status::StartOccupied, name, Some(self.name(other)), message)
    }

    /// Explains a failed search by what the robot would meet on its own best way.
    fn explain(&mut self, robot: usize, request: &Request) -> Failure {
        let journey = &request.journeys[0];
        let (alone, name) = (self.table.unhindered(journey), self.name(robot));
        let Some(alone) = alone else {
            let message =
                format!("{name} cannot reach its goal: no way that it can go leads there through free space");
            return failure(Status::NoPath, name, None, message);
        };
        let (radius, start) = (journey.vehicle.radius, journey.start.time);
        let swept = alone.bounds().grown(radius);
        let first_meeting = |claim: &'_ Claim| {
            claim.meetings(&alone, radius, start, 0.0).map(|(_, time)| time).reduce(f64::min)
        };
        let near = request.claims.iter().filter(|claim| claim.swept.meets(&swept));
        let mut met: Vec<_> =
            near.filter_map(|claim| Some((first_meeting(claim)? - start, &claim.name))).collect();
        sort_by_number(&mut met, |(time, _)| *time);
        let mut named: Vec<_> =
            met.iter().take(MOST_NAMED).map(|(time, it)| format!("{it} (at t={time:.2})")).collect();
        named.extend((met.len() > MOST_NAMED).then(|| format!("{} more", met.len() - MOST_NAMED)));
        let in_the_way =
            if met.is_empty() { String::new() } else { format!("; in its way: {}", named.join(", ")) };
        let mut blockers: Vec<String> = met.into_iter().map(|(_, name)| name.clone()).collect();
        blockers.sort_unstable();
        let mut budget = self.budget.clone();
        let is_impossible = request.claims.len() <= PROOF_CLAIMS
            && Instance::new(request.scenario(), &budget).is_ok_and(|instance| {
                budget.within(PROOF_STEPS, |it| {
                    diagnosis::is_impossible(&instance, &instance.trips[0], self.settings, it)
                })
            });
        let cause = if is_impossible { Cause::Impossible } else { Cause::NotFound };
        let message =
            format!("no safe way was found for {name} to its goal{}{in_the_way}", diagnosis::remark(cause));
        Failure { blockers, cause: Some(cause), ..failure(Status::NoPath, name, None, message) }
    }
}

fn failure(status: Status, robot: &str, blocker: Option<&str>, message: String) -> Failure {
    let blockers = blocker.into_iter().map(Into::into).collect();
    Failure { robot: Some(robot.into()), blockers, ..Failure::new(status, message) }
}
