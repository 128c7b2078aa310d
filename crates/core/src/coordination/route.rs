//! Plans one robot among all that the others have reserved. Every algorithm gets its routes here.

use std::sync::Arc;

use super::departure::Departure;
use super::tuning::route::{HEURISTIC_WEIGHT, LAST_RESORT_STEPS, ST_GCS_SHARE, ST_GCS_STEPS};
use super::{Coordinator, SMALL_TEAM};
use crate::geometry::{Trajectory, Waypoint, tolerance};
use crate::low_level::{
    self, Budget, Distances, LowLevelPlanner, ReservationTable, RoadmapPlanner, SippTerms, StGcs, Stop, Trip,
};
use crate::problem::{Failure, Goal, Planner, Solver};
use crate::schedule::{Answer, Claim, Method, Route, Tables};
use crate::threads;

/// Whether a route keeps the obstacle margin and the start delay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Margins {
    /// It must.
    Required,
    /// It does if it can.
    Preferred,
    /// It need not.
    Waived,
}

/// How one robot is searched for.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    /// The low-level planners to try in turn: [`Method::StGcs`], [`Method::Sipp`], or both.
    pub methods: &'a [Method],
    pub margins: Margins,
    /// An arrival after this time is of no use.
    pub latest: f64,
    pub sipp: SippTerms<'a>,
    /// One more claim that this robot alone must keep clear of.
    pub keep_off: Option<&'a Arc<Claim>>,
}

impl<'a> Search<'a> {
    /// A search for any route at all.
    pub fn by(methods: &'a [Method]) -> Self {
        let sipp = SippTerms::weighted(HEURISTIC_WEIGHT);
        Self { methods, margins: Margins::Preferred, latest: f64::INFINITY, sipp, keep_off: None }
    }

    /// A search for a better route than a robot has, which must arrive by `latest`.
    pub fn better(self, latest: f64) -> Self {
        Self { margins: Margins::Required, latest, ..self }
    }
}

/// A new trajectory for a robot.
pub(super) struct Proposal {
    pub trajectory: Trajectory,
    pub route: Route,
}

impl Coordinator<'_> {
    /// Takes one robot to its goal, around all the others. It is what PBS does for a group of one.
    pub fn route(&mut self, robot: usize, margins: Margins) -> Result<(), Failure> {
        self.check_goal(robot, &[])?;
        let search = Search { margins, ..Search::by(self.methods()) };
        let Err(stop) = self.plan_one(robot, &search) else {
            self.smooth(&[robot]);
            return Ok(());
        };
        self.last_failure = self.last_request();
        Err(match stop {
            Stop::OutOfTime => self.out_of_time(robot),
            stop => self.explain(self.stuck(robot, stop, []), &[robot]),
        })
    }

    /// Gives a robot another route if there is one that arrives by `latest`, with all its margins, and says whether
    /// there is.
    pub fn arrive_by(&mut self, robot: usize, latest: f64) -> bool {
        let search = Search::by(&self.methods()[..1]).better(latest);
        let is_possible = self.has_time() && self.soonest(robot).is_some_and(|soonest| soonest <= latest);
        let part = self.budget.at_most_steps(if self.prefers_st_gcs() { ST_GCS_STEPS } else { u64::MAX });
        let found = is_possible && self.within(part, |this| this.plan_one(robot, &search)).is_ok();
        if found {
            self.smooth(&[robot]);
        }
        found
    }

    /// Whether routes are ST-GCS's, and groups are planned by PBS or by the planner that the settings name.
    pub(super) fn prefers_st_gcs(&self) -> bool {
        self.schedule.agents.len() <= SMALL_TEAM
            || self.settings.planner != Planner::Auto
            || self.settings.solver == Solver::Relaxation
    }

    /// Both low-level planners, the one for a fleet of this size first.
    pub(super) fn methods(&self) -> &'static [Method] {
        if self.prefers_st_gcs() { &[Method::StGcs, Method::Sipp] } else { &[Method::Sipp, Method::StGcs] }
    }

    /// Finds a robot's route, and reserves it.
    pub(super) fn plan_one(&mut self, robot: usize, search: &Search) -> Result<(), Stop> {
        let proposal = self.propose(robot, self.schedule.agents[robot].goal, search)?;
        self.accept(robot, &proposal);
        Ok(())
    }

    /// Gives a robot a trajectory to its goal.
    pub(super) fn accept(&mut self, robot: usize, Proposal { trajectory, route }: &Proposal) {
        let (agent, from) = (&self.schedule.agents[robot], self.junction(robot));
        let way = agent.goal.position - trajectory.position(from);
        let delay = trajectory.last().time - from - agent.vehicle.velocity.travel_time(way);
        self.follow(robot, trajectory);
        let agent = &mut self.schedule.agents[robot];
        (agent.route, agent.answer) = (Some(*route), Some(Answer::Routed { delay }));
    }

    /// A trajectory to a goal that has room in the schedule.
    pub(super) fn propose(&mut self, robot: usize, goal: Goal, search: &Search) -> Result<Proposal, Stop> {
        let are_moot =
            !self.is_live || (self.obstacles.is_empty() && self.schedule.spacing.start_delay == 0.0);
        let tries: &[bool] = match search.margins {
            Margins::Required => &[true],
            Margins::Preferred if !are_moot => &[true, false],
            _ => &[false],
        };
        let mut stop = Stop::NoPath;
        for &has_margins in tries {
            for &method in search.methods {
                // Beside SIPP, ST-GCS has a bounded effort: it takes far longer to find that there is no route.
                let part = match (search.methods, method) {
                    ([Method::StGcs, _], Method::StGcs) if self.settings.solver == Solver::Relaxation => {
                        self.budget.share(ST_GCS_SHARE)
                    }
                    ([Method::StGcs, _], Method::StGcs) => {
                        self.budget.share(ST_GCS_SHARE).at_most_steps(ST_GCS_STEPS)
                    }
                    ([_, _], Method::StGcs) => self.budget.at_most_steps(LAST_RESORT_STEPS),
                    _ => self.budget.clone(),
                };
                match self
                    .within(part, |this| this.by_any_departure(robot, goal, method, has_margins, search))
                {
                    Err(Stop::OutOfSteps | Stop::OutOfTime)
                        if search.methods.len() > 1 && self.has_time() => {}
                    Err(dead_end) if dead_end.is_dead_end() => stop = dead_end,
                    outcome => return outcome,
                }
            }
        }
        Err(stop)
    }

    /// A base that is under way drives on into its new route if it can, and stops first if not. A route that must
    /// arrive sooner is not worth that second search.
    fn by_any_departure(
        &mut self,
        robot: usize,
        goal: Goal,
        method: Method,
        has_margins: bool,
        search: &Search,
    ) -> Result<Proposal, Stop> {
        if let Some(departure) = self.schedule.agents[robot].vehicle.base.and_then(|_| self.under_way(robot))
        {
            match self.search(robot, &departure, goal, method, has_margins, search) {
                Err(stop) if stop.is_dead_end() && search.latest.is_infinite() => {}
                outcome => return outcome,
            }
        }
        let departure = self.departure(robot, has_margins).ok_or(Stop::NoPath)?;
        self.search(robot, &departure, goal, method, has_margins, search)
    }

    /// One search by one low-level planner.
    fn search(
        &mut self,
        robot: usize,
        departure: &Departure,
        goal: Goal,
        method: Method,
        has_margins: bool,
        search: &Search,
    ) -> Result<Proposal, Stop> {
        let horizon = search.latest.min(self.horizon) - self.index.frame.epoch;
        let trip = Trip { horizon, ..self.trip(robot, departure, goal) };
        self.enter(robot, &trip, has_margins, search.keep_off);
        let mut relaxed = None;
        let onward = if method == Method::StGcs {
            let (sweeps, heuristics) = (self.index.sweeps(&trip), &*Arc::clone(&self.index.heuristics));
            let mut planner = StGcs { robot, sweeps, heuristics, settings: self.settings, relaxed };
            let onward = match trip.drive {
                Some(_) => {
                    low_level::drive(&trip, self.index.tables(false).exact, &mut planner, &mut self.budget)?
                }
                None => planner.route(&trip, &mut self.budget)?,
            };
            relaxed = planner.relaxed.filter(|_| trip.drive.is_none());
            onward
        } else {
            let widens = search.margins != Margins::Required;
            self.on_roadmap(robot, &trip, search.sipp, widens, |planner, exact, budget| {
                low_level::drive(&trip, exact, planner, budget)
            })?
        };
        let trajectory = departure.followed_by(&self.index.frame.to_world(&onward));
        // A live robot's search does not see the way to its departure, nor the whole of a body that is too near.
        if let Some(meeting) = self
            .is_live
            .then(|| self.schedule.meetings(robot, &trajectory, self.junction(robot)).next())
            .flatten()
        {
            return Err(Stop::HemmedIn(meeting.other));
        }
        Ok(Proposal {
            trajectory,
            route: Route { method, from: departure.start().time, has_margins, relaxed },
        })
    }

    /// Runs `work` with SIPP for a trip, among the claims that have been entered. It also gets their exact table.
    pub(super) fn on_roadmap<T>(
        &mut self,
        robot: usize,
        trip: &Trip,
        terms: SippTerms,
        widens: bool,
        work: impl FnOnce(&mut RoadmapPlanner, &ReservationTable, &mut Budget) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let heuristics = Arc::clone(&self.index.heuristics);
        let Tables { exact, for_routes, sipp } = self.index.tables(trip.drive.is_some());
        heuristics.with_distances(robot, trip, &self.budget.clone(), |distances| {
            let mut planner =
                RoadmapPlanner { trip, distances, reservations: for_routes, search: sipp, terms, widens };
            work(&mut planner, exact, &mut self.budget)
        })?
    }

    /// Makes the index hold all that a robot's trip must keep clear of.
    pub(super) fn enter(
        &mut self,
        robot: usize,
        trip: &Trip,
        has_margins: bool,
        keep_off: Option<&Arc<Claim>>,
    ) {
        let (agents, spacing, frame) = (&self.schedule.agents, &self.schedule.spacing, self.index.frame);
        let start = Waypoint::new(trip.start.time + frame.epoch, trip.start.position + frame.origin);
        let parted = (self.from + spacing.parting).max(start.time + tolerance::RAMP);
        let claims = &mut self.index.claims;
        claims.resize_with(agents.len() + self.obstacles.len(), || Arc::clone(&self.nothing));
        let mut put = |owner: usize, claim: &Arc<Claim>| match claim.leaving_room(start, trip.radius, parted)
        {
            Some(smaller) => claims[owner] = smaller,
            None if Arc::ptr_eq(&claims[owner], claim) => {}
            None => claims[owner] = Arc::clone(claim),
        };
        for (other, agent) in agents.iter().enumerate() {
            put(other, if other == robot { keep_off.unwrap_or(&self.nothing) } else { &agent.claim });
        }
        for (place, (obstacle, claims)) in self.obstacles.iter().enumerate() {
            let threatens = || {
                obstacle
                    .meets(&self.old_trajectories[robot], trip.radius, self.from..f64::INFINITY, spacing)
                    .is_some()
            };
            let inflated = (has_margins && self.is_live && threatens())
                .then(|| obstacle.claim(spacing.obstacle_margin, Some(self.from)));
            put(agents.len() + place, inflated.as_ref().unwrap_or(&claims[usize::from(has_margins)]));
        }
        self.last_search = Some((robot, trip.clone()));
    }

    /// A robot's trip from a departure to a goal.
    pub(crate) fn trip(&self, robot: usize, departure: &Departure, goal: Goal) -> Trip {
        self.index.trip(
            &self.schedule.agents[robot],
            (departure.start(), departure.heading, departure.motion),
            goal,
        )
    }

    /// Asks SIPP's heuristic about a trip, unless an end of it is outside free space.
    pub(super) fn ask<T>(
        &self,
        robot: usize,
        trip: &Trip,
        question: impl FnOnce(&mut Distances) -> T,
    ) -> Option<T> {
        self.index.heuristics.with_distances(robot, trip, &self.budget, question).ok()
    }

    /// A trip's velocity-only route with the floor to itself, if walls let it through.
    pub(super) fn unhindered(&self, robot: usize, trip: &Trip) -> Option<Trajectory> {
        self.ask(robot, trip, |it| it.duration().is_finite().then(|| it.unhindered(trip)))?
    }

    /// About when a robot could reach its goal if it had the floor to itself.
    pub fn soonest(&self, robot: usize) -> Option<f64> {
        let trip = self.trip_from_here(robot)?;
        let route = self.unhindered(robot, &trip)?;
        Some(self.index.frame.epoch + route.last().time + trip.time_at_the_ends(&route))
    }

    /// About the least time that a robot has still to go.
    pub(super) fn least_duration(&self, robot: usize) -> f64 {
        let beeline = || self.trip_from_here(robot).map_or(0.0, |trip| trip.with_ramps(trip.beeline()));
        self.soonest(robot).map_or_else(beeline, |soonest| soonest - self.start_time(robot))
    }

    /// Works out the distances of a group's robots on every thread.
    pub(super) fn prepare_distances(&self, group: &[usize]) -> Result<(), Stop> {
        let prepare = |member: usize| self.has_time().then(|| self.soonest(group[member]));
        threads::map(self.settings, group.len(), prepare);
        self.budget.in_time()
    }
}
