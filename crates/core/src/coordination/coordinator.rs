//! The state of one job, and its transactions on the schedule.

use std::sync::Arc;
use std::time::Duration;

use super::{Request, Stuck};
use crate::geometry::{FreeSpace, Trajectory};
use crate::low_level::{Budget, Stop, Trip};
use crate::problem::Settings;
use crate::schedule::{Agent, Claim, Index, Prediction, Schedule, Start, Trust};

/// Changes a schedule from a commit time on. What fails leaves the schedule as it was.
pub struct Coordinator<'a> {
    /// The schedule, with all the changes so far.
    pub schedule: Schedule,
    /// The commit time.
    pub from: f64,
    /// How long robots have lately stayed at their goals, once any has left one.
    pub stay: Option<f64>,
    /// With less time left than this, a windowed search is brief, and pre-empts nobody.
    pub hurry_at: Duration,
    /// The last search that left a robot with no route.
    pub last_failure: Option<Arc<Request>>,
    /// Whether the robots are driving, and are not just a scenario's.
    pub(super) is_live: bool,
    /// Whether any robot is no disc.
    pub has_outlines: bool,
    /// Whether routes keep the site's rules. A plan that only finds the order of passage does not.
    pub(super) knows_rules: bool,
    /// The latest arrival that is allowed.
    pub(super) horizon: f64,
    /// The time that a scenario calls 0. A live fleet's messages count from the robot's start.
    pub(super) time_zero: f64,
    pub(crate) index: &'a mut Index,
    pub(super) settings: &'a Settings,
    pub(crate) budget: Budget<'a>,
    /// The obstacles to avoid, each with its [claims](Prediction::claims).
    pub(super) obstacles: Vec<(Prediction, [[Arc<Claim>; 2]; 2])>,
    /// Each robot's trajectory as the job began. An obstacle that threatens that is inflated for the robot.
    pub(super) old_trajectories: Arc<[Arc<Trajectory>]>,
    /// The robot and the trip for which the index's claims were entered.
    pub(super) last_search: Option<(usize, Trip)>,
    pub(super) nothing: Arc<Claim>,
}

impl<'a> Coordinator<'a> {
    /// The coordinator of a live fleet's job, whose commit time is `from`.
    pub fn new(
        schedule: Schedule,
        from: f64,
        index: &'a mut Index,
        settings: &'a Settings,
        budget: Budget<'a>,
    ) -> Self {
        let mut coordinator = Self {
            from,
            stay: None,
            hurry_at: Duration::ZERO,
            last_failure: None,
            is_live: true,
            has_outlines: schedule.agents.iter().any(|it| it.vehicle.footprint.is_some()),
            knows_rules: true,
            horizon: f64::INFINITY,
            time_zero: 0.0,
            index,
            settings,
            budget,
            obstacles: Vec::new(),
            old_trajectories: schedule.agents.iter().map(|it| Arc::clone(&it.trajectory)).collect(),
            last_search: None,
            nothing: Claim::nothing(),
            schedule,
        };
        coordinator.avoid(coordinator.schedule.obstacles.to_vec());
        coordinator
    }

    /// The same for a scenario, whose robots must arrive by any `horizon`. The schedule's times begin at its `epoch`.
    pub(crate) fn for_scenario(self, horizon: Option<f64>, epoch: f64) -> Self {
        Self {
            is_live: false,
            horizon: horizon.map_or(f64::INFINITY, |it| it - epoch),
            time_zero: -epoch,
            ..self
        }
    }

    /// A coordinator for another thread, with a copy of the schedule and an index of its own.
    pub(super) fn fork<'b>(&self, index: &'b mut Index) -> Coordinator<'b>
    where
        'a: 'b,
    {
        Coordinator {
            schedule: self.schedule.clone(),
            last_failure: None,
            index,
            budget: self.budget.clone(),
            obstacles: self.obstacles.clone(),
            old_trajectories: Arc::clone(&self.old_trajectories),
            last_search: None,
            nothing: Claim::nothing(),
            ..*self
        }
    }

    /// From now on, routes avoid these obstacles too.
    pub fn avoid(&mut self, obstacles: Vec<Prediction>) {
        let (margin, from) = (self.schedule.spacing.obstacle_margin, self.from);
        self.obstacles.extend(obstacles.into_iter().map(|it| {
            let claims = it.claims(from, margin);
            (it, claims)
        }));
    }

    /// The steps of search that it has taken.
    pub fn steps(&self) -> u64 {
        self.budget.spent()
    }

    /// The time that it has left.
    pub fn time_left(&self) -> Duration {
        self.budget.time_left()
    }

    /// Whether it has any.
    pub fn has_time(&self) -> bool {
        self.budget.in_time().is_ok()
    }

    /// Gives up all of its time but so much.
    pub fn end_within(&mut self, time: Duration) {
        self.budget = self.budget.at_most(time);
    }

    /// Keeps all of its time but so much for later, when it [resumes](Self::resume) with what this returns.
    pub fn pause_after(&mut self, time: Duration) -> Budget<'a> {
        let part = self.budget.at_most(time);
        std::mem::replace(&mut self.budget, part)
    }

    /// Goes on with the `whole` of its budget.
    pub fn resume(&mut self, whole: Budget<'a>) {
        let part = std::mem::replace(&mut self.budget, whole);
        self.budget.absorb(&part);
    }

    /// Runs `work` on a `part` of the budget.
    pub(super) fn within<T>(&mut self, part: Budget<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        let whole = std::mem::replace(&mut self.budget, part);
        let result = work(self);
        self.resume(whole);
        result
    }

    /// Runs a `change` of a group's robots, and undoes it if it fails.
    pub(super) fn attempt<T, E>(
        &mut self,
        group: &[usize],
        change: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let before = self.agents(group);
        change(self).inspect_err(|_| self.restore(group, before))
    }

    /// A group's robots as they are now.
    pub(super) fn agents(&self, group: &[usize]) -> Vec<Agent> {
        group.iter().map(|&robot| self.schedule.agents[robot].clone()).collect()
    }

    /// Makes a group's robots what they once were.
    pub(super) fn restore(&mut self, group: &[usize], agents: Vec<Agent>) {
        group.iter().zip(agents).for_each(|(&robot, agent)| self.schedule.agents[robot] = agent);
    }

    /// Makes robots what they were `planned` to be, as far as their trajectories have room together, and says for how many
    /// that is.
    pub(super) fn keep_what_fits(&mut self, mut planned: Vec<(usize, Agent)>) -> usize {
        planned
            .iter_mut()
            .for_each(|(robot, agent)| std::mem::swap(&mut self.schedule.agents[*robot], agent));
        // A robot that loses its new trajectory keeps its old one, which another may have counted on being gone.
        let lacks_room = |this: &Self, robot: usize| {
            let agent = &this.schedule.agents[robot];
            !this.schedule.has_room(robot, &agent.trajectory, agent.changed.unwrap_or(this.from))
        };
        while let Some(place) = planned.iter().position(|it| lacks_room(self, it.0)) {
            let (robot, old) = planned.swap_remove(place);
            self.schedule.agents[robot] = old;
        }
        planned.len()
    }

    /// Releases a robot's route, so that others can be planned first. It keeps what it is committed to, and so many
    /// `more` seconds.
    pub(super) fn release(&mut self, robot: usize, more: f64) {
        let agent = &mut self.schedule.agents[robot];
        if let Start::Given(start, heading, _) = agent.start {
            agent.trajectory = Arc::new(Trajectory::standing(
                start.time,
                start.position,
                agent.vehicle.footprint.as_ref().and(heading),
            ));
        }
        self.schedule.reserve_until(robot, self.junction(robot) + more);
    }

    /// Gives a robot a trajectory that is no route: a stop, or a move out of the way.
    pub(super) fn follow(&mut self, robot: usize, trajectory: &Trajectory) {
        let junction = self.junction(robot);
        let agent = &mut self.schedule.agents[robot];
        (agent.changed, agent.route) = (Some(agent.changed.map_or(junction, |it| it.min(junction))), None);
        self.schedule.set_trajectory(robot, trajectory);
    }

    /// Gives a robot a trajectory, at whose end its next route is to begin.
    pub(super) fn follow_and_go_on(&mut self, robot: usize, trajectory: &Trajectory) {
        self.follow(robot, trajectory);
        self.schedule.agents[robot].start = Start::Early(trajectory.last().time.max(self.start_time(robot)));
    }

    /// The time from which a robot may be given another trajectory.
    pub(super) fn start_time(&self, robot: usize) -> f64 {
        match self.schedule.agents[robot].start {
            Start::Commit => self.from,
            Start::Early(time) => time,
            Start::Given(start, ..) => start.time,
        }
    }

    /// The first moment from then on at which one can take over.
    pub(super) fn junction(&self, robot: usize) -> f64 {
        let (agent, time) = (&self.schedule.agents[robot], self.start_time(robot));
        agent.vehicle.base.map_or(time, |_| agent.trajectory.junction(time))
    }

    /// The sum of a group's arrivals, which differs from its cost by a constant.
    pub(super) fn arrivals(&self, group: &[usize]) -> f64 {
        group.iter().map(|&robot| self.schedule.agents[robot].arrival().max(self.start_time(robot))).sum()
    }

    /// A group's cost: the sum of the times that its robots have still to go.
    pub(super) fn cost(&self, group: &[usize]) -> f64 {
        self.arrivals(group) - group.iter().map(|&robot| self.start_time(robot)).sum::<f64>()
    }

    /// That a robot has no route, `among` these others as they now are.
    pub(super) fn stuck(&self, robot: usize, stop: Stop, among: impl IntoIterator<Item = usize>) -> Stuck {
        Stuck {
            robot,
            stop,
            among: among.into_iter().map(|it| Arc::clone(&self.schedule.agents[it].claim)).collect(),
        }
    }

    /// Whether a robot stands at its goal by the time that it could be given another trajectory.
    pub(super) fn has_arrived(&self, robot: usize) -> bool {
        let agent = &self.schedule.agents[robot];
        agent.is_bound_for_goal() && agent.arrival() <= self.start_time(robot)
    }

    /// How far a robot's plans trust a guess.
    pub(super) fn trust(&self, robot: usize) -> Trust {
        self.schedule.trust(self.schedule.agents[robot].trajectory.position(self.from), self.from)
    }

    /// Whether any robot of a group has more to keep to than its free space.
    pub(super) fn has_rules(&self, group: &[usize]) -> bool {
        let is_particular = |&robot: &usize| {
            let vehicle = &self.schedule.agents[robot].vehicle;
            vehicle.footprint.is_some() || vehicle.base.is_some_and(|it| it.max_reverse_speed.is_some())
        };
        self.knows_rules && (!self.schedule.site.is_empty() || group.iter().any(is_particular))
    }

    /// Where a robot's centre may be, whichever way it faces.
    pub(super) fn floor(&self, robot: usize) -> &FreeSpace {
        self.index.floor(self.schedule.agents[robot].vehicle.radius)
    }

    pub(super) fn name(&self, robot: usize) -> &str {
        &self.schedule.agents[robot].vehicle.name
    }

    pub(super) fn has_bases(&self, group: &[usize]) -> bool {
        group.iter().any(|&robot| self.schedule.agents[robot].vehicle.base.is_some())
    }
}
