//! One replan, which runs on a snapshot and so on any thread.

use std::time::{Duration, Instant};

use super::motion::until;
use super::router::{Manner, Router, out_of_time};
use super::shelter::{evade, shelter};
use super::teamwork::{is_bound_home, make_way, plan_newcomers, spare_detour};
use super::tracker::Prediction;
use super::traffic::{Answer, Traffic};
use crate::geometry::{FreeSpace, Trajectory};
use crate::problem::{Failure, Scenario, Status};

/// The share of the time limit that the planner gets. The rest is for the moves that need no search.
const PLANNING_SHARE: f64 = 0.85;
/// A change of route must gain this many seconds...
const LEAST_GAIN: f64 = 1.0;
/// ...and this share of the time that is left.
const LEAST_GAIN_SHARE: f64 = 0.1;

/// Whether a gain is worth a change of route, to a robot with `time_left` to go.
pub(super) fn is_worthwhile(gain: f64, time_left: f64) -> bool {
    gain > LEAST_GAIN.max(LEAST_GAIN_SHARE * time_left)
}

/// Why a robot is replanned. The most pressing comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Task {
    /// It is not where its trajectory says, or the trajectory no longer suits the floor or the robot.
    Restart,
    /// Its goal was cancelled.
    Stop,
    /// An obstacle or another robot's body is in the way of its trajectory.
    Dodge,
    /// Its trajectory ends short of its destination.
    Resume,
    /// It has a new goal.
    Start,
    /// It had no way to its goal, but may have one now.
    Retry,
    /// It may have a much better way now, or one with the headway that this one lacks.
    Review,
}

/// A replan that [`Fleet::poll`](super::Fleet::poll) wants done.
#[derive(Debug)]
#[must_use = "the fleet plans nothing more until it has this job's outcome"]
pub struct Job {
    pub(super) id: u64,
    pub(super) traffic: Traffic,
    pub(super) floor: FreeSpace,
    pub(super) vanished: Vec<Prediction>,
    /// Agents of the traffic, in the order of their tasks.
    pub(super) tasks: Vec<(Task, usize)>,
}

/// What a [`Job`] found, for [`Fleet::finish`](super::Fleet::finish).
#[derive(Debug)]
#[must_use = "the fleet plans nothing more until it has this outcome"]
pub struct Outcome {
    pub(super) id: u64,
    pub(super) traffic: Traffic,
    pub(super) tasks: Vec<(Task, usize)>,
    pub(super) runtime: Duration,
    pub(super) last_request: Option<Scenario>,
    pub(super) last_failure: Option<Scenario>,
}

impl Job {
    /// Plans, for at most about the time limit.
    pub fn run(self) -> Outcome {
        let began = Instant::now();
        let router = Router::new(self.floor, self.traffic.config.planning.time_limit.mul_f64(PLANNING_SHARE));
        let mut replan = Replan { traffic: self.traffic, router, failed: Vec::new(), first_try: true };
        let having = |wanted: &[Task]| -> Vec<usize> {
            self.tasks.iter().filter(|(task, _)| wanted.contains(task)).map(|&(_, agent)| agent).collect()
        };

        let interrupted = replan.halt(&having(&[Task::Restart]));
        having(&[Task::Stop]).into_iter().for_each(|agent| replan.stop(agent));
        having(&[Task::Restart, Task::Dodge]).into_iter().for_each(|agent| replan.route(agent));
        interrupted.into_iter().for_each(|(agent, trajectory)| replan.resume(agent, &trajectory));
        having(&[Task::Resume]).into_iter().for_each(|agent| replan.route(agent));
        replan.start(having(&[Task::Start]));
        replan.deal_with_failures();
        for agent in having(&[Task::Start]) {
            spare_detour(&mut replan.traffic, &mut replan.router, agent);
        }

        // What can wait does not count on the going of an obstacle that may only be hidden.
        replan.router.remembered = self.vanished;
        having(&[Task::Retry]).into_iter().for_each(|agent| replan.route(agent));
        replan.deal_with_failures();
        having(&[Task::Review]).into_iter().for_each(|agent| replan.review(agent));

        let Replan { traffic, router: Router { last_request, last_failure, .. }, .. } = replan;
        Outcome {
            id: self.id,
            traffic,
            tasks: self.tasks,
            runtime: began.elapsed(),
            last_request,
            last_failure,
        }
    }
}

/// A job under way. After [`Self::halt`], every step leaves the robots' trajectories safe together.
struct Replan {
    traffic: Traffic,
    router: Router,
    /// The robots that found no route on their own.
    failed: Vec<(usize, Failure)>,
    /// Whether no robot has been planned on its own yet.
    first_try: bool,
}

impl Replan {
    /// Stops robots where they are at the commit time, and whoever would then run into them.
    /// Returns the latter, with the trajectories that they had.
    fn halt(&mut self, agents: &[usize]) -> Vec<(usize, Trajectory)> {
        if agents.is_empty() {
            return Vec::new();
        }
        let before = self.traffic.agents.clone();
        for &agent in agents {
            self.traffic.agents[agent].follow(&until(&before[agent].trajectory, self.traffic.from));
        }
        self.traffic.halt_behind(agents.to_vec());
        let interrupted =
            |(agent, _): &(usize, _)| self.traffic.agents[*agent].changed && !agents.contains(agent);
        before.into_iter().map(|it| it.trajectory).enumerate().filter(interrupted).collect()
    }

    /// Gives an interrupted robot its old trajectory back if that is still good, and otherwise a new one.
    fn resume(&mut self, agent: usize, old: &Trajectory) {
        if self.is_served(agent) {
            return;
        }
        if self.traffic.has_room(agent, old) && self.traffic.threat(agent, old, 0.0).is_none() {
            self.traffic.agents[agent].follow(old);
            self.traffic.agents[agent].changed = false;
        } else {
            self.route(agent);
        }
    }

    fn is_served(&self, agent: usize) -> bool {
        self.traffic.agents[agent].answer.is_some() || self.failed.iter().any(|&(other, _)| other == agent)
    }

    /// Whether enough of the time is left for a search that runs out of it to mean something.
    fn has_time(&self) -> bool {
        self.router.time_left() >= self.traffic.config.planning.time_limit / 4
    }

    /// Whether all who stand on a robot's goal are themselves waiting for a way to somewhere else.
    fn waits_its_turn(&self, agent: usize) -> bool {
        let mut occupants =
            self.traffic.ending_near(agent, self.traffic.agents[agent].destination).peekable();
        occupants.peek().is_some() && occupants.all(|other| !is_bound_home(&self.traffic, other))
    }

    fn stop(&mut self, agent: usize) {
        self.take_cover(agent);
        self.traffic.agents[agent].answer = Some(Answer::Stopped);
    }

    fn take_cover(&mut self, agent: usize) {
        if !shelter(&mut self.traffic, &mut self.router, agent) {
            evade(&mut self.traffic, &self.router.floor, agent);
        }
    }

    fn start(&mut self, mut agents: Vec<usize>) {
        agents.retain(|&agent| !self.is_served(agent));
        plan_newcomers(&mut self.traffic, &mut self.router, agents.clone());
        agents.into_iter().for_each(|agent| self.route(agent));
    }

    /// Plans one robot on its own. One that others have left too little time waits for the next job.
    fn route(&mut self, agent: usize) {
        if self.is_served(agent) || (self.router.time_left().is_zero() && !self.first_try) {
            return;
        }
        let fair = std::mem::take(&mut self.first_try) || self.has_time();
        match self.router.route(&mut self.traffic, agent, Manner::Any) {
            Err(failure) if fair || failure.status != Status::Timeout => self.failed.push((agent, failure)),
            _ => {}
        }
    }

    /// Moves others out of the way of the robots that failed. One for which even that fails keeps its
    /// trajectory if that is safe, and takes cover if not.
    fn deal_with_failures(&mut self) {
        for (agent, failure) in std::mem::take(&mut self.failed) {
            let (traffic, router) = (&mut self.traffic, &mut self.router);
            if traffic.agents[agent].answer.is_some()
                || (!router.time_left().is_zero() && make_way(traffic, router, agent))
            {
                continue;
            }
            if self.traffic.is_at_risk(agent) {
                self.take_cover(agent);
            }
            let hurried = !self.has_time() && self.waits_its_turn(agent);
            let failure = if hurried { out_of_time(self.traffic.name(agent)) } else { failure };
            self.traffic.agents[agent].answer = Some(Answer::Failed(failure));
        }
    }

    /// Changes a robot's route if another is much sooner, or restores its headway.
    fn review(&mut self, agent: usize) {
        if self.is_served(agent) || self.router.time_left().is_zero() {
            return;
        }
        let old = &self.traffic.agents[agent].trajectory;
        let (arrival, tight) = (old.last().time, !self.traffic.keeps_headway(agent, old));
        let time_left = arrival - self.traffic.from;
        let soonest = self.router.soonest(&self.traffic, agent).unwrap_or(self.traffic.from);
        if tight || is_worthwhile(arrival - soonest, time_left) {
            let Ok(routes) = self.router.plan(&self.traffic, &[agent], Manner::Comfortable, 1.0) else {
                return;
            };
            let new = &routes.trajectories[0];
            if tight || is_worthwhile(arrival - new.last().time, time_left) {
                return self.traffic.route(agent, new, soonest);
            }
        }
        self.traffic.agents[agent].answer = Some(Answer::Routed { delay: arrival - soonest });
    }
}
