//! Frees robots that shut each other in, where that takes more search than one job has time for.
//!
//! Every trajectory ends at rest, so the schedule comes to a standstill if nothing more is planned. The search plans the
//! robots from there, as a scenario's would be, and each job gives it [a slice of its time](super::resumable). The plan
//! holds for as long as those robots' trajectories end where they did. It begins when the traffic leaves room for it.

use std::task::Poll;
use std::time::Duration;

use super::resumable::Resumable;
use super::route::Proposal;
use super::tuning::deadlock::{FIRST_DELAY, REMEMBERED, TIME_LIMIT};
use super::tuning::group::FIRST_SHARE;
use super::{Coordinator, Need, SMALL_TEAM};
use crate::geometry::Point;
use crate::low_level::{Budget, Stop};
use crate::problem::{Goal, Settings};
use crate::schedule::{Agent, Floors, Index, Start};
use crate::sorting::sort_by_number;

/// What a fleet keeps about its deadlocks from one job to the next. One is searched at a time.
#[derive(Debug, Default)]
pub struct Deadlocks {
    search: Option<LongSearch>,
    unsolved: Vec<Unsolved>,
    /// How many searches have been begun. Each has another seed.
    begun: u64,
}

/// Some robots, each with what it was when a search began, or with what the search has made of it.
type Robots = Vec<(usize, Agent)>;

/// A search that is under way.
#[derive(Debug)]
struct LongSearch {
    work: Resumable<Result<Robots, (Stop, Vec<usize>)>>,
    floors: Floors,
    /// All the robots, as they were when it began.
    agents: Vec<Agent>,
    /// When the schedule was to come to a standstill. The plan's trajectories begin then.
    standstill: f64,
    /// The robot that it is for, and those in its way. It is of no use once any of them has changed.
    involved: Vec<usize>,
}

/// A search that found no plan. It is not made again `until` a time, unless one of its robots changes.
#[derive(Debug)]
struct Unsolved {
    robots: Robots,
    stop: Stop,
    until: f64,
}

impl Deadlocks {
    /// The robot for which a search is under way, if one is.
    pub fn searched_for(&self) -> Option<usize> {
        self.search.as_ref().map(|it| it.involved[0])
    }

    /// Whether a robot had no way to its goal when that search began, and is still as it was. The search may free it too.
    pub fn is_waiting(&self, robot: usize, agent: &Agent) -> bool {
        let old = self.search.as_ref().and_then(|it| it.agents.get(robot));
        old.is_some_and(|old| agent.rests_as(old) && !old.is_bound_for_goal())
    }

    /// Whether a search for a robot and those in its way has ended because it had tried all that it could.
    pub fn is_hopeless(&self, robot: usize) -> bool {
        self.failure(robot).is_some_and(Stop::is_dead_end)
    }

    fn failure(&self, robot: usize) -> Option<Stop> {
        self.unsolved.iter().find(|it| it.robots.iter().any(|(other, _)| *other == robot)).map(|it| it.stop)
    }
}

impl Agent {
    /// Whether it may be moved, and a plan that begins where the `old` agent came to rest still suits it.
    fn rests_as(&self, old: &Self) -> bool {
        self.yields
            && (self.goal, &self.vehicle) == (old.goal, &old.vehicle)
            && Goal::end_of(&self.trajectory) == Goal::end_of(&old.trajectory)
    }
}

impl Coordinator<'_> {
    /// Drops the searches and the failures that events have overtaken.
    pub fn update_deadlocks(&self, deadlocks: &mut Deadlocks) {
        let is_same =
            |robot: usize, old: &Agent| self.schedule.agents.get(robot).is_some_and(|it| it.rests_as(old));
        deadlocks
            .unsolved
            .retain(|it| self.from < it.until && it.robots.iter().all(|(robot, old)| is_same(*robot, old)));
        deadlocks.search.take_if(|it| {
            it.floors != *self.index.floors()
                || it.agents.len() != self.schedule.agents.len()
                || !it.involved.iter().all(|&robot| is_same(robot, &it.agents[robot]))
        });
    }

    /// Begins a search for a robot whose `blockers` could not make way, unless one has failed already or is under way.
    pub fn note_deadlock(&self, deadlocks: &mut Deadlocks, robot: usize, blockers: &[usize]) {
        if deadlocks.failure(robot).is_none() && deadlocks.search.is_none() {
            deadlocks.begun += 1;
            deadlocks.search = Some(self.long_search([&[robot], blockers].concat(), deadlocks.begun));
        }
    }

    /// Goes on with the search for so much `time`, and gives the robots its plan if that is ready.
    pub fn resolve_deadlock(&mut self, deadlocks: &mut Deadlocks, time: Duration) {
        self.update_deadlocks(deadlocks);
        let Some(search) = &mut deadlocks.search else { return };
        let Poll::Ready(outcome) = search.work.resume(time, &mut self.budget) else { return };
        match outcome.unwrap_or_else(|| Err((Stop::OutOfTime, vec![search.involved[0]]))) {
            Ok(plan) if plan.iter().all(|&(it, _)| self.schedule.agents[it].rests_as(&search.agents[it])) => {
                self.put_in(&plan, search.standstill);
            }
            Ok(_) => log::debug!("a robot has moved since the way out of a deadlock was searched for"),
            Err((stop, robots)) => {
                // A robot with the right of way may be what it failed for, and will yield once it has arrived.
                let arrival = search
                    .agents
                    .iter()
                    .filter(|it| it.has_right_of_way)
                    .map(Agent::arrival)
                    .reduce(f64::min);
                deadlocks.unsolved.push(Unsolved {
                    robots: robots.into_iter().map(|it| (it, search.agents[it].clone())).collect(),
                    stop: arrival.map_or(stop, |_| Stop::OutOfTime),
                    until: arrival.unwrap_or(f64::INFINITY).min(self.from + REMEMBERED),
                });
            }
        }
        deadlocks.search = None;
    }

    /// The search for the first of the `involved` robots. It shares nothing with the jobs, which it might hold up.
    fn long_search(&self, involved: Vec<usize>, number: u64) -> LongSearch {
        let (mut schedule, floors) = (self.schedule.clone(), self.index.floors().clone());
        for agent in &mut schedule.agents {
            (agent.start, agent.changed, agent.route) = (Start::Commit, None, None);
        }
        let settings = Settings {
            time_limit: TIME_LIMIT,
            seed: self.settings.seed.wrapping_add(number),
            threads: 1,
            disc_sides: self.settings.disc_sides,
            ..Settings::default()
        };
        let (robot, now, standstill, shared) = (involved[0], self.from, self.settled(), floors.clone());
        let work = move |budget: Budget| {
            let mut index = Index::renewed(None, &shared.unshared(), &schedule, standstill, false);
            Coordinator::new(schedule, standstill, &mut index, &settings, budget).plan_deadlock(robot, now)
        };
        let agents = self.schedule.agents.clone();
        LongSearch { work: Resumable::new(TIME_LIMIT, work), floors, agents, standstill, involved }
    }

    /// Takes a robot to its goal, at a standstill. It gives the robots that must move, or those that it failed for.
    ///
    /// The robots that have stood nearby since the time `now` are planned too, since others may need their room. They go
    /// to their own goals if that can be done as well, and otherwise come back to where they stand.
    fn plan_deadlock(&mut self, robot: usize, now: f64) -> Result<Robots, (Stop, Vec<usize>)> {
        let deadlocked = self.all_in_the_way(robot);
        let group = self.with_bystanders(&deadlocked, now);
        let (own, mut stop, mut tried) = (self.agents(&group), Stop::NoPath, Vec::new());
        let goals = [&group, &deadlocked].map(|travellers| self.goals_in(&group, travellers));
        for (goals, share) in goals.iter().zip([if goals[0] == goals[1] { 1.0 } else { FIRST_SHARE }, 1.0]) {
            if goals[0] != own[0].goal || *goals == tried {
                continue;
            }
            group.iter().zip(goals).for_each(|(&it, &goal)| self.schedule.agents[it].goal = goal);
            match self.within(self.budget.share(share), |this| this.plan_group(&group, Need::All)) {
                Ok(()) => {
                    let planned = group.iter().copied().zip(self.agents(&group));
                    return Ok(planned
                        .filter(|(_, it)| it.trajectory.standing_until(self.from).is_finite())
                        .collect());
                }
                Err(stuck) => (stop, tried) = (stuck.stop, goals.clone()),
            }
        }
        Err((if self.has_time() { stop } else { Stop::OutOfTime }, deadlocked))
    }

    /// A robot, those in its way, those in their way, and so on.
    fn all_in_the_way(&mut self, robot: usize) -> Vec<usize> {
        let (mut found, mut next) = (vec![robot], 0);
        while let Some(&member) = found.get(next) {
            let mut blockers = self.blockers(member);
            blockers.retain(|it| !found.contains(it));
            found.extend(blockers);
            next += 1;
        }
        found
    }

    /// Some robots, and the nearest of those that have stood since the time `now`, as far as they make a small team.
    fn with_bystanders(&self, robots: &[usize], now: f64) -> Vec<usize> {
        let agents = &self.schedule.agents;
        let stands =
            |it: &usize| agents[*it].yields && agents[*it].is_placed() && agents[*it].arrival() <= now;
        let mut others: Vec<usize> =
            (0..agents.len()).filter(|it| stands(it) && !robots.contains(it)).collect();
        let place = |robot: usize| agents[robot].trajectory.last().position;
        sort_by_number(&mut others, |&other| {
            robots.iter().map(|&it| (place(it) - place(other)).norm()).fold(f64::INFINITY, f64::min)
        });
        others.truncate(SMALL_TEAM.saturating_sub(robots.len()));
        [robots, &others].concat()
    }

    /// Where each robot of a group is to end: the `travellers` at their goals if they can, and the rest where they stand.
    fn goals_in(&mut self, group: &[usize], travellers: &[usize]) -> Vec<Goal> {
        let mut going: Vec<usize> = Vec::new();
        for &robot in travellers {
            let agents = &self.schedule.agents;
            let is_free = self.check_goal(robot, group).is_ok()
                && self.queue(robot).is_none()
                && !going.iter().any(|&other| agents[other].shares_goal(&agents[robot]));
            if is_free && self.way_through_parked(robot).is_some() {
                going.push(robot);
            }
        }
        let (schedule, agents) = (&self.schedule, &self.schedule.agents);
        let is_taken = |robot: usize, going: &[usize]| {
            schedule.occupants(robot, agents[robot].goal.position).any(|other| !going.contains(&other))
        };
        while let Some(place) = going.iter().position(|&robot| is_taken(robot, &going)) {
            going.remove(place);
        }
        let goal = |&robot: &usize| {
            if going.contains(&robot) {
                agents[robot].goal
            } else {
                Goal::new(agents[robot].trajectory.last().position)
            }
        };
        group.iter().map(goal).collect()
    }

    /// Adds a plan that `begins` at some time to its robots' trajectories, as soon as the others leave room for it.
    fn put_in(&mut self, plan: &Robots, begins: f64) {
        let group: Vec<usize> = plan.iter().map(|(robot, _)| *robot).collect();
        let ready = group.iter().map(|&it| self.schedule.agents[it].arrival()).fold(self.from, f64::max);
        let longest = self.settled() + self.schedule.spacing.headway - ready;
        let doubling = std::iter::successors(Some(0.0), |it: &f64| Some((2.0 * it).max(FIRST_DELAY)));
        let fits = |this: &mut Self, delay: f64| {
            for (robot, planned) in plan {
                let agent = &this.schedule.agents[*robot];
                let onward = planned.trajectory.since(begins).shifted(ready + delay - begins, Point::zeros());
                let trajectory = agent.trajectory.followed_by(&onward);
                match planned.route.filter(|_| planned.goal == agent.goal) {
                    Some(route) => this.accept(*robot, &Proposal { trajectory, route }),
                    None => this.follow(*robot, &trajectory),
                }
            }
            group.iter().all(|&robot| this.fits(robot, &[])).then_some(()).ok_or(())
        };
        let mut delays = doubling.take_while(|&it| it < longest).chain([longest]);
        if !delays.any(|delay| self.attempt(&group, |this| fits(this, delay)).is_ok()) {
            log::debug!("the way out of a deadlock has no room among the other robots");
        }
    }
}
