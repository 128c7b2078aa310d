//! Plans one robot among all that the others have reserved. Every algorithm gets its routes here.

use std::sync::Arc;

use super::departure::Departure;
use super::tuning::group::FIRST_SHARE;
use super::tuning::route::{HEURISTIC_WEIGHT, LAST_RESORT_GROWTH, LAST_RESORT_STEPS, ST_GCS_STEPS};
use super::{Coordinator, SMALL_TEAM};
use crate::geometry::{Shape, Trajectory, Waypoint, tolerance};
use crate::low_level::{
    self, Budget, LowLevelPlanner, Relaxed, ReservationTable, RoadmapPlanner, Rules, SippTerms, StGcs, Stop,
    Trip,
};
use crate::problem::{Failure, Goal, Planner, Settings, Solver};
use crate::schedule::{Answer, Claim, Method, Prediction, Route, Tables, Trust};

/// Whether a route keeps the obstacle margin and the start delay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Margins {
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

/// One of the ways in which a search is tried.
#[derive(Clone, Copy)]
pub(super) struct Attempt<'a> {
    pub robot: usize,
    goal: Goal,
    method: Method,
    has_margins: bool,
    pub search: &'a Search<'a>,
}

/// A new trajectory for a robot.
pub(super) struct Proposal {
    pub trajectory: Trajectory,
    pub route: Route,
}

impl<'a> Coordinator<'a> {
    /// Takes one robot to its goal, around all the others. It is what PBS does for a group of one.
    pub fn route(&mut self, robot: usize) -> Result<(), Failure> {
        self.check_goal(robot, &[])?;
        let Err(stop) = self.plan_one(robot, &Search::by(self.methods())) else {
            self.smooth(&[robot]);
            return Ok(());
        };
        self.last_failure = self.last_request();
        Err(match stop {
            Stop::OutOfTime => self.out_of_time(robot),
            stop => match self.passer_by(robot) {
                Some(name) => self.gives_way_to(robot, name),
                None => self.explain(self.stuck(robot, stop, []), &[robot]),
            },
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
            // After SIPP, ST-GCS is the last resort, and is not spent on margins.
            let is_spared = has_margins && search.methods[0] == Method::Sipp;
            for &method in if is_spared { &search.methods[..1] } else { search.methods } {
                let attempt = Attempt { robot, goal, method, has_margins, search };
                let has_another = search.methods.len() > 1;
                match self.within(self.budget_for(&attempt), |this| this.by_any_departure(&attempt)) {
                    Err(Stop::OutOfSteps | Stop::OutOfTime) if has_another && self.has_time() => {}
                    Err(dead_end) if dead_end.is_dead_end() => stop = dead_end,
                    outcome => return outcome,
                }
            }
        }
        Err(stop)
    }

    /// Beside SIPP, ST-GCS has a bounded effort, since it takes far longer to find that there is no route.
    fn budget_for(&self, attempt: &Attempt) -> Budget<'a> {
        let steps = if self.settings.solver == Solver::Search { ST_GCS_STEPS } else { u64::MAX };
        match (attempt.method, attempt.search.methods) {
            (Method::StGcs, [Method::StGcs, _]) => self.budget.share(FIRST_SHARE).at_most_steps(steps),
            (Method::StGcs, [_, _]) => {
                // The way that it lacks may lead through a gap between robots, which no link of the roadmap does.
                let stuck = self.schedule.agents[attempt.robot].stuck_for(self.from);
                let more = (stuck / LAST_RESORT_GROWTH.0).min(LAST_RESORT_GROWTH.1) as u64;
                self.budget.at_most_steps(LAST_RESORT_STEPS * (1 + more))
            }
            _ => self.budget.clone(),
        }
    }

    /// A base that is under way drives on into its new route if it can, and stops first if not. A route that must
    /// arrive sooner is not worth that second search.
    fn by_any_departure(&mut self, attempt: &Attempt) -> Result<Proposal, Stop> {
        let robot = attempt.robot;
        if let Some(departure) = self.has_bases(&[robot]).then(|| self.under_way(robot)).flatten() {
            match self.search(attempt, &departure) {
                Err(stop) if stop.is_dead_end() && attempt.search.latest.is_infinite() => {}
                outcome => return outcome,
            }
        }
        self.search(attempt, &self.departure(robot, attempt.has_margins).ok_or(Stop::NoPath)?)
    }

    /// A trajectory to a robot's goal from one departure, by the search's first method.
    pub(super) fn propose_from(
        &mut self,
        robot: usize,
        departure: &Departure,
        search: &Search,
    ) -> Result<Proposal, Stop> {
        let (goal, has_margins) = (self.schedule.agents[robot].goal, search.margins != Margins::Waived);
        self.search(&Attempt { robot, goal, method: search.methods[0], has_margins, search }, departure)
    }

    /// One search by one low-level planner.
    fn search(&mut self, attempt: &Attempt, departure: &Departure) -> Result<Proposal, Stop> {
        let Attempt { robot, goal, has_margins, search, .. } = *attempt;
        let horizon = search.latest.min(self.horizon) - self.index.frame.epoch;
        let trip = Trip { horizon, ..self.trip(robot, departure, goal) };
        let trip =
            Trip { horizon: horizon.min(self.enter(robot, &trip, has_margins, search.keep_off)), ..trip };
        if trip.rules.are_none() {
            self.search_trip(attempt, departure, &trip)
        } else {
            self.search_by_layouts(attempt, departure, trip)
        }
    }

    /// The same for a trip that is laid out, and whose claims have been entered.
    pub(super) fn search_trip(
        &mut self,
        attempt: &Attempt,
        departure: &Departure,
        trip: &Trip,
    ) -> Result<Proposal, Stop> {
        let Attempt { robot, has_margins, search, .. } = *attempt;
        let method = Self::method_for(trip, attempt.method);
        let (onward, relaxed) = if method == Method::StGcs {
            match self.on_st_gcs(robot, trip, self.settings) {
                Err(Stop::Ruled) => {
                    return self.search_trip(&Attempt { method: Method::Sipp, ..*attempt }, departure, trip);
                }
                outcome => outcome?,
            }
        } else if trip.rules.ends.is_some() && trip.start.position == trip.goal {
            // A trip that is all lanes asks for no guide, and may be outside every roadmap.
            self.on_st_gcs(robot, trip, self.settings)?
        } else {
            let widens = search.margins != Margins::Required;
            let onward = self.on_roadmap(robot, trip, search.sipp, widens, |planner, exact, budget| {
                low_level::drive(trip, exact, planner, budget)
            });
            (onward?, None)
        };
        let onward =
            if trip.drive.is_some_and(|it| it.is_stand_in) { onward.without_headings() } else { onward };
        let mut proposal = self.proposal(departure, &onward, method, has_margins);
        proposal.route.relaxed = relaxed;
        self.checked(robot, departure, proposal)
    }

    /// Passes a proposal that is safe and drivable from the robot's junction on.
    pub(super) fn checked(
        &self,
        robot: usize,
        departure: &Departure,
        proposal: Proposal,
    ) -> Result<Proposal, Stop> {
        // A live robot's search does not see the way to its departure, nor the whole of a body that is too near.
        // Nor is any search exact for outlines.
        if (self.is_live || self.has_outlines)
            && let Some(other) = self.first_robot_met(robot, &proposal.trajectory)
        {
            return Err(Stop::HemmedIn(other));
        }
        let (vehicle, junction) = (&self.schedule.agents[robot].vehicle, self.junction(robot));
        let (own, start) = (vehicle.shape().on(&proposal.trajectory), departure.start().time);
        let mut obstacles = self.index.claims.iter().skip(self.schedule.agents.len());
        if vehicle.base.is_some_and(|base| {
            !departure.leads_into(&proposal.trajectory, (&base, &self.schedule.site), junction)
        }) || (vehicle.footprint.is_some()
            && obstacles.any(|it| it.meetings(own, start, &self.schedule.spacing).next().is_some()))
            || self.stands_where_it_may_not(robot, &proposal.trajectory)
        {
            return Err(Stop::NoPath);
        }
        Ok(proposal)
    }

    /// The trajectory of a route that a `method` has found from a departure, in local coordinates.
    pub(super) fn proposal(
        &self,
        departure: &Departure,
        onward: &Trajectory,
        method: Method,
        has_margins: bool,
    ) -> Proposal {
        Proposal {
            trajectory: departure.followed_by(&self.index.frame.to_world(onward)),
            route: Route { method, from: departure.start().time, has_margins, relaxed: None },
        }
    }

    /// A robot whose reservations this one would run into on a new trajectory, if there is any.
    pub(super) fn first_robot_met(&self, robot: usize, trajectory: &Trajectory) -> Option<usize> {
        self.schedule.meetings(robot, trajectory, self.junction(robot)).next().map(|it| it.other)
    }

    /// ST-GCS's trajectory for a trip, among the claims that have been entered, and the figures of any relaxation.
    pub(super) fn on_st_gcs(
        &mut self,
        robot: usize,
        trip: &Trip,
        settings: &Settings,
    ) -> Result<(Trajectory, Option<Relaxed>), Stop> {
        let (sweeps, heuristics) = (self.index.sweeps(trip), &*Arc::clone(&self.index.heuristics));
        let mut planner = StGcs { robot, sweeps, heuristics, settings, relaxed: None };
        match trip.drive {
            Some(_) => Ok((
                low_level::drive(trip, self.index.tables(false).exact, &mut planner, &mut self.budget)?,
                None,
            )),
            None => Ok((planner.route(trip, &mut self.budget)?, planner.relaxed)),
        }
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
        let Tables { exact, for_routes, sipp } =
            self.index.tables(trip.drive.is_some() && terms.lead_in.is_none());
        heuristics.with_distances(robot, trip, &self.budget.clone(), |distances| {
            let mut planner =
                RoadmapPlanner { trip, distances, reservations: for_routes, search: sipp, terms, widens };
            work(&mut planner, exact, &mut self.budget)
        })?
    }

    /// Makes the index hold all that a robot's trip must keep clear of. It gives the local time by which the trip must end,
    /// so as not to wait out a person who is [taken to walk on](super::passers_by).
    pub(super) fn enter(
        &mut self,
        robot: usize,
        trip: &Trip,
        has_margins: bool,
        keep_off: Option<&Arc<Claim>>,
    ) -> f64 {
        let (agents, spacing, frame) = (&self.schedule.agents, &self.schedule.spacing, self.index.frame);
        let (start, goal) = trip.rules.ends.unwrap_or((trip.start.position, trip.goal));
        let start = Waypoint::new(trip.start.time + frame.epoch, start + frame.origin);
        let standing =
            Trajectory::standing(start.time, start.position, trip.drive.and_then(|it| it.start_heading));
        let shape = Shape { radius: trip.radius, footprint: trip.rules.footprint.as_ref() };
        let parted = (self.from + spacing.parting).max(start.time + tolerance::RAMP);
        let (goal, soonest) = (goal + frame.origin, start.time + trip.beeline());
        let trust = self.trust(robot);
        // In a crowd somebody is always about to walk over a goal, and a robot that waited for that would never arrive.
        let minds_lines = trust == Trust::Fading || self.has_arrived(robot);
        let line = |(obstacle, _): &(Prediction, _)| {
            let margin = if has_margins { spacing.obstacle_margin } else { 0.0 };
            let passes = minds_lines && self.passes_over(obstacle, robot, goal, soonest);
            passes.then(|| obstacle.claim_with_line(margin, has_margins.then_some(self.from)))?
        };
        let lines: Vec<Option<Arc<Claim>>> = self.obstacles.iter().map(line).collect();
        let claims = &mut self.index.claims;
        claims.resize_with(agents.len() + self.obstacles.len(), || Arc::clone(&self.nothing));
        let mut put = |owner: usize, claim: &Arc<Claim>| match claim.leaving_room(
            shape.on(&standing),
            start.time,
            parted,
        ) {
            Some(smaller) => claims[owner] = smaller,
            None if Arc::ptr_eq(&claims[owner], claim) => {}
            None => claims[owner] = Arc::clone(claim),
        };
        for (other, agent) in agents.iter().enumerate() {
            let own = keep_off.or(agent.keep_off.as_ref()).unwrap_or(&self.nothing);
            put(other, if other == robot { own } else { &agent.claim });
        }
        for (place, (obstacle, claims)) in self.obstacles.iter().enumerate() {
            let (old, during) = (&self.old_trajectories[robot], self.from..f64::INFINITY);
            let is_threat = has_margins
                && self.is_live
                && trust == Trust::Fading
                && obstacle.obstacle.present.end.is_finite()
                && obstacle.meets(shape.on(old), during, spacing).is_some();
            let inflated = || is_threat.then(|| obstacle.claim(spacing.obstacle_margin, Some(self.from)));
            let wider = lines[place].clone().or_else(inflated);
            put(
                agents.len() + place,
                wider.as_ref().unwrap_or(&claims[trust as usize][usize::from(has_margins)]),
            );
        }
        self.last_search = Some((robot, trip.clone()));
        let end = |line: &Arc<Claim>| line.parts.iter().map(|it| it.present.end).fold(0.0, f64::max);
        lines.iter().flatten().map(end).fold(f64::INFINITY, f64::min) - frame.epoch
    }

    /// A robot's trip from a departure to a goal.
    pub(crate) fn trip(&self, robot: usize, departure: &Departure, goal: Goal) -> Trip {
        let trip = self.index.trip(
            &self.schedule.agents[robot],
            (departure.start(), departure.heading, departure.motion),
            goal,
        );
        if self.knows_rules { trip } else { Trip { rules: Rules::default(), ..trip } }
    }
}
