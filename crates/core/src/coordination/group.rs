//! Plans a group of robots together: all of a scenario's, or those of a live fleet that have new goals.
//!
//! The first of these that succeeds gives the plan:
//!
//! 1. PBS with ST-GCS, for a small fleet. The settings may ask for it at any size, or for the paper's SP or RP.
//! 2. The joint search, for a crowd.
//! 3. Prioritised planning with SIPP.
//! 4. The joint search, for the robots that priorities have failed.

use super::prioritised::{self, Deadlock};
use super::tuning::group::{
    ATTEMPTS, CONGESTED, FIRST_SHARE, LEAST_PRIORITISED_STEPS, MOST_PBS_STEPS, OUTLINES_TOGETHER,
    PBS_STEPS_A_SECOND, SECOND_PLAN_STEPS, SHARE, TIMED_EFFORT,
};
use super::tuning::route::ST_GCS_STEPS;
use super::{Coordinator, SMALL_TEAM, Stuck, coupled, crowd, joint, orders, pbs};
use crate::low_level::Stop;
use crate::problem::{Planner, Solver};
use crate::schedule::Method;
use crate::sorting::sort_by_number;

/// Which of a group's robots must get their routes, for a plan to be of use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Need {
    All,
    /// If PBS runs out of time, any that it has finished. The rest can be planned around them.
    Some,
}

impl Coordinator<'_> {
    /// Plans a live fleet's robots together, in batches. Those that are left without a plan are unchanged, and some
    /// time is kept for them.
    pub fn plan_together(&mut self, robots: &[usize]) {
        let (mut robots, agents) = (robots.to_vec(), &self.schedule.agents);
        sort_by_number(&mut robots, |&it| {
            (agents[it].goal.position - agents[it].trajectory.position(self.from)).norm()
        });
        self.within(self.budget.share(SHARE), |this| {
            let (size, batches) =
                if this.has_outlines { (OUTLINES_TOGETHER, 1) } else { (SMALL_TEAM, usize::MAX) };
            for batch in robots.chunks(size).take(batches) {
                let mut group = batch.to_vec();
                while group.len() > 1 && this.has_time() {
                    match this.plan_if_goals_are_free(&group, Need::Some) {
                        Ok(()) => group.retain(|&robot| this.schedule.agents[robot].route.is_none()),
                        Err(Some(culprit)) => group.retain(|&robot| robot != culprit),
                        Err(None) => break,
                    }
                }
            }
        });
    }

    /// Takes a group to its goals. The error is the robot that has no way even with the rest of the group gone, if there
    /// is one.
    pub(super) fn plan_if_goals_are_free(
        &mut self,
        group: &[usize],
        need: Need,
    ) -> Result<(), Option<usize>> {
        for (place, &robot) in group.iter().enumerate() {
            let agents = &self.schedule.agents;
            let shares_its_goal = |&other: &usize| agents[other].shares_goal(&agents[robot]);
            if self.check_goal(robot, group).is_err() || group[..place].iter().any(shares_its_goal) {
                return Err(Some(robot));
            }
        }
        self.plan_group(group, need).map_err(|stuck| stuck.is_hopeless().then_some(stuck.robot))
    }

    /// A group's first plan, improved and smoothed as the settings ask.
    pub(crate) fn plan_group(&mut self, group: &[usize], need: Need) -> Result<(), Stuck> {
        self.first_plan(group, need)?;
        if !self.settings.improve.is_zero() {
            self.within(self.budget.at_most(self.settings.improve), |this| this.improve_plan(group));
        }
        if group.len() <= SMALL_TEAM {
            self.smooth(group);
        }
        Ok(())
    }

    /// A first plan, as soon as may be.
    pub(super) fn first_plan(&mut self, group: &[usize], need: Need) -> Result<(), Stuck> {
        let (planner, is_timed) = (self.settings.planner, self.is_timed(group));
        let as_asked = |this: &mut Self| match planner {
            Planner::Auto | Planner::PriorityBased => pbs::plan(this, group, need),
            Planner::RandomPriorities => orders::random(this, group),
            Planner::Sequential => orders::sequential(this, group),
        };
        // A scenario that names its planner is an experiment, which no other may finish.
        if planner != Planner::Auto && !self.is_live {
            let outcome = self.within(self.budget.share(if is_timed { FIRST_SHARE } else { 1.0 }), as_asked);
            return outcome.or_else(|stuck| {
                if is_timed { coupled::by_velocity_alone(self, group, stuck) } else { Err(stuck) }
            });
        }
        if self.prefers_st_gcs() {
            let is_exact = self.settings.solver == Solver::Search;
            let steps = if is_exact { self.effort(group) } else { u64::MAX };
            let share = if need == Need::Some { SHARE } else { FIRST_SHARE };
            let Err(stuck) = self.within(self.budget.share(share).at_most_steps(steps), as_asked) else {
                return Ok(());
            };
            // The exact search misses no way of a robot that has no base, and nobody to yield to.
            if is_exact
                && stuck.stop == Stop::NoPath
                && stuck.is_hopeless()
                && !self.has_bases(group)
                && !self.has_rules(group)
            {
                return Err(stuck);
            }
            log::debug!("the first planner gave up on {}: {:?}", self.name(stuck.robot), stuck.stop);
        }
        if !is_timed && crowd::is_crowd(self, group) {
            match self.within(self.budget.share(FIRST_SHARE), |this| coupled::together(this, group)) {
                Ok(()) => return Ok(()),
                Err(stop) => log::debug!("the joint search found no plan for a crowd: {stop:?}"),
            }
        }
        self.by_priorities(group).or_else(|Deadlock { stuck, robots }| match group.len() {
            _ if is_timed => coupled::by_velocity_alone(self, group, stuck),
            1 => Err(stuck),
            _ => coupled::plan(self, group, robots).map_err(|stop| Stuck { stop, ..stuck }),
        })
    }

    /// Whether a group's plan must allow for bases, a headway or a site's rules, of which the joint search knows nothing.
    pub(super) fn is_timed(&self, group: &[usize]) -> bool {
        self.schedule.spacing.headway > 0.0
            || self.schedule.spacing.start_delay > 0.0
            || self.has_bases(group)
            || self.has_rules(group)
    }

    /// The steps that PBS gets for a group. They follow from the time limit, and not from the machine's speed.
    fn effort(&self, group: &[usize]) -> u64 {
        let rate = PBS_STEPS_A_SECOND * if self.is_timed(group) { TIMED_EFFORT } else { 1.0 };
        let steps = (self.settings.time_limit.as_secs_f64() * rate).min(MOST_PBS_STEPS) as u64;
        if self.is_live { steps.min(ST_GCS_STEPS * group.len() as u64) } else { steps }
    }

    /// Prioritised planning, which leaves some of the time to the joint search.
    fn by_priorities(&mut self, group: &[usize]) -> Result<(), Deadlock> {
        let (seed, steps) = (self.settings.seed, self.effort(group));
        let is_few = self.schedule.agents.len() <= SMALL_TEAM && group.len() > 1;
        let limit = if is_few || self.is_live { steps.max(LEAST_PRIORITISED_STEPS) } else { u64::MAX };
        self.within(self.budget.share(SHARE).at_most_steps(limit), |this| {
            prioritised::shortest_first(this, group, seed)
        })?;
        if is_few {
            self.within(self.budget.share(FIRST_SHARE).at_most_steps(steps / 2), |this| {
                this.take_cheapest(group)
            });
        }
        if self.schedule.spacing.headway > 0.0 && group.len() > 1 {
            self.try_joint_search(group);
        } else if is_few && !self.is_timed(group) && self.is_congested(group) {
            self.within(self.budget.at_most_steps(steps), |this| {
                this.keep_if_cheaper(group, |this| coupled::together(this, group).is_ok());
            });
        }
        Ok(())
    }

    fn is_congested(&self, group: &[usize]) -> bool {
        self.cost(group) > CONGESTED * group.iter().map(|&robot| self.least_duration(robot)).sum::<f64>()
    }

    /// Gives a few robots that keep a headway the joint search's plan, if the one that they have is congested and dearer.
    pub(super) fn try_joint_search(&mut self, group: &[usize]) {
        if group.len() <= joint::FEW && self.is_congested(group) {
            self.within(self.budget.share(SHARE).at_most_steps(SECOND_PLAN_STEPS), |this| {
                this.keep_if_cheaper(group, |this| coupled::together_in_turns(this, group).is_ok());
            });
        }
    }

    /// Prioritised planning makes robots wait at random, so a small group takes the best of several plans. A base's
    /// searches are too slow for that.
    fn take_cheapest(&mut self, group: &[usize]) {
        self.shorten(group, Method::StGcs, &mut Vec::new());
        for attempt in 1..if self.is_timed(group) { 1 } else { ATTEMPTS } {
            let seed = self.settings.seed.wrapping_add(attempt);
            let planned = self.keep_if_cheaper(group, |this| {
                let planned =
                    this.within(this.budget.quiet(), |this| prioritised::shortest_first(this, group, seed));
                planned.is_ok_and(|()| {
                    this.shorten(group, Method::StGcs, &mut Vec::new());
                    true
                })
            });
            if !planned {
                break;
            }
        }
    }

    /// Plans a group anew, and undoes that unless it is cheaper. It says whether `replan` found a plan at all.
    fn keep_if_cheaper(&mut self, group: &[usize], replan: impl FnOnce(&mut Self) -> bool) -> bool {
        let (before, arrivals) = (self.agents(group), self.arrivals(group));
        let planned = replan(self);
        if !planned || self.arrivals(group) >= arrivals {
            self.restore(group, before);
        }
        planned
    }
}
