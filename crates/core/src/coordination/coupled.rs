//! Coupled planning, which finishes the plan of a group that priorities have failed.
//!
//! The robots that block each other are planned together by the joint search, and the rest around them. A robot that
//! then has no way joins them. In the end, and in a crowd, that is the whole group.
//!
//! The joint search bounds velocity alone. A group with bases or a headway is planned as if it had neither, and that
//! plan is then given the time for both.

use std::sync::Arc;

use super::departure::Departure;
use super::grid::GridPlan;
use super::tuning::coupled::{GRID_EFFORT, REST_STEPS, ROUNDS, SHORTENING_STEPS, SLOWDOWNS};
use super::tuning::group::FIRST_SHARE;
use super::tuning::sizes::LARGE_TEAM;
use super::{Coordinator, Need, SMALL_TEAM, Stuck, joint, lockstep};
use crate::geometry::{Leg, Motion, Trajectory, Waypoint, tolerance};
use crate::low_level::{Stop, Trip};
use crate::problem::Goal;
use crate::schedule::{Agent, Method, Start, Trust, Vehicle};

/// Plans a group, given the `few` of its robots that are in each other's way.
pub(super) fn plan(coordinator: &mut Coordinator, group: &[usize], mut few: Vec<usize>) -> Result<(), Stop> {
    let first_half = coordinator.budget.share(FIRST_SHARE).quiet();
    for _ in 0..ROUNDS {
        if few.is_empty() || few.len() > joint::FEW || few.len() == group.len() {
            break;
        }
        let rest: Vec<usize> = group.iter().copied().filter(|robot| !few.contains(robot)).collect();
        let steps = if group.len() <= joint::FEW { REST_STEPS } else { u64::MAX };
        let few_then_rest = |this: &mut Coordinator| {
            rest.iter().for_each(|&robot| this.release(robot, 0.0));
            together(this, &few).map_err(|stop| (stop, None))?;
            let planned =
                this.within(this.budget.at_most_steps(steps), |this| this.first_plan(&rest, Need::All));
            planned.map_err(|stuck| (stuck.stop, Some(stuck.robot)))
        };
        let mut part = first_half.clone();
        part.absorb(&coordinator.budget);
        match coordinator.within(part, |this| this.attempt(group, few_then_rest)) {
            Ok(()) => return Ok(()),
            Err((_, Some(robot))) => few.push(robot),
            Err((Stop::NoPath, None)) => return Err(Stop::NoPath),
            Err(_) => break,
        }
    }
    together(coordinator, group)
}

/// Plans a whole group by the joint search, and shortens that plan.
pub(super) fn together(coordinator: &mut Coordinator, group: &[usize]) -> Result<(), Stop> {
    let departures = coordinator.departures_at_rest(group).ok_or(Stop::NoPath)?;
    let (trips, others) = (coordinator.trips(group, &departures), coordinator.legs_of_others(group));
    let parked = coordinator.parked_outside(group);
    let (settings, budget) = (coordinator.settings, &mut coordinator.budget);
    let mut plan = joint::plan(&trips, &parked, settings, budget)?;
    if let Some(on_grid) = others.is_empty().then(|| GridPlan::of(&trips, &plan, budget)).flatten() {
        plan = on_grid.improved(settings.seed, GRID_EFFORT, |_| budget.in_time().is_ok());
    }
    fit_in(coordinator, group, &departures, &plan, &vec![Method::JointSearch; group.len()])
}

/// Plans a group with no bases and no headway, keeps that plan's order of passage, and then speeds it up robot by robot.
/// With a headway the robots take [turns](super::turns) if they can. Otherwise they keep to the plan's lines, in [`lockstep`].
///
/// Only a body that moves, or a horizon, can make this fail where the first plan exists. `stuck` is reported then.
pub(super) fn by_velocity_alone(
    coordinator: &mut Coordinator,
    group: &[usize],
    stuck: Stuck,
) -> Result<(), Stuck> {
    let Some(departures) = coordinator.departures_at_rest(group) else { return Err(stuck) };
    let (trips, planned) = without_delays(coordinator, group, &departures, |this| {
        let outcome = this.within(this.budget.share(FIRST_SHARE), |this| this.first_plan(group, Need::All));
        outcome.map(|()| (this.trips(group, &departures), this.agents(group)))
    })?;
    let lines: Vec<Trajectory> =
        planned.iter().map(|it| coordinator.index.frame.to_local(&it.trajectory)).collect();
    let methods: Vec<Method> =
        planned.iter().map(|it| it.route.map_or(Method::JointSearch, |it| it.method)).collect();
    let headway = coordinator.schedule.spacing.headway;
    if headway > 0.0 || coordinator.has_rules(group) {
        match coordinator.in_turns(group, &departures, (&trips, &lines), &methods) {
            Ok(()) => {
                coordinator.try_joint_search(group);
                return Ok(());
            }
            // A quick plan may have two robots circle each other, which the joint search's seldom does.
            Err(_) if together_in_turns(coordinator, group).is_ok() => return Ok(()),
            // A slow plan is not worth having for the lack of a little time.
            Err(_) if !coordinator.has_time() => return Err(Stuck { stop: Stop::OutOfTime, ..stuck }),
            Err(stop) => log::debug!("a group could not take turns: {stop:?}"),
        }
    }
    let plan = lockstep::drivable(&coordinator.trips(group, &departures), &lines, headway);
    fit_in(coordinator, group, &departures, &plan, &methods).map_err(|_| stuck)
}

/// Plans a group that keeps a headway by the joint search, and has its robots take turns.
pub(super) fn together_in_turns(coordinator: &mut Coordinator, group: &[usize]) -> Result<(), Stop> {
    let departures = coordinator.departures_at_rest(group).ok_or(Stop::NoPath)?;
    let trips = without_delays(coordinator, group, &departures, |this| this.trips(group, &departures));
    let (parked, part) = (coordinator.parked_outside(group), coordinator.budget.share(FIRST_SHARE));
    let plan =
        coordinator.within(part, |this| joint::plan(&trips, &parked, this.settings, &mut this.budget))?;
    coordinator.in_turns(group, &departures, (&trips, &plan), &vec![Method::JointSearch; group.len()])
}

/// Runs `work` as if a group had no bases and no headway, and stood at its departures. The group is then as it was.
fn without_delays<T>(
    coordinator: &mut Coordinator,
    group: &[usize],
    departures: &[Departure],
    work: impl FnOnce(&mut Coordinator) -> T,
) -> T {
    let (before, spacing) = (coordinator.agents(group), Arc::clone(&coordinator.schedule.spacing));
    coordinator.schedule.spacing = Arc::new(spacing.without_delays());
    let (trips, origin) = (coordinator.trips(group, departures), coordinator.index.frame.origin);
    for (member, &robot) in group.iter().enumerate() {
        let (agent, trip) = (&mut coordinator.schedule.agents[robot], &trips[member]);
        // Robots that touch may overlap by a rounding error, which the joint search would refuse.
        let mut radius = (agent.vehicle.radius - (spacing.tolerance - tolerance::CONFLICT) / 3.0).max(0.0);
        let mut start = departures[member].start();
        if !trip.rules.are_none() {
            // Outlines may stand nearer to each other than their discs could.
            let others = trips.iter().enumerate().filter(|it| it.0 != member);
            let room = others.map(|(_, it)| {
                (it.start.position - trip.start.position).norm().min((it.goal - trip.goal).norm())
            });
            radius = room.fold(radius, |radius, room| radius.min(room / 2.0 - tolerance::SPLICE)).max(0.0);
            (start.position, agent.goal) = (trip.start.position + origin, Goal::new(trip.goal + origin));
        }
        agent.vehicle = Arc::new(Vehicle { radius, base: None, ..Vehicle::clone(&agent.vehicle) });
        agent.floor_of = Some(Arc::clone(&before[member].vehicle)).filter(|_| !trip.rules.are_none());
        agent.start = Start::Given(start, None, Motion::default());
        coordinator.release(robot, 0.0);
    }
    let (knew_rules, site) = (
        std::mem::replace(&mut coordinator.knows_rules, false),
        std::mem::take(&mut coordinator.schedule.site),
    );
    let result = work(coordinator);
    (coordinator.knows_rules, coordinator.schedule.site) = (knew_rules, site);
    coordinator.schedule.spacing = spacing;
    coordinator.restore(group, before);
    result
}

/// Reserves a `plan` whose robots keep clear of each other, and replaces each part of it that has no room in the
/// schedule, or that can be shorter. The `methods` found its parts.
///
/// Where robots cannot be planned anew, the whole plan is slowed down to leave them time, or waits until all the other
/// bodies have stopped.
fn fit_in(
    coordinator: &mut Coordinator,
    group: &[usize],
    departures: &[Departure],
    plan: &[Trajectory],
    methods: &[Method],
) -> Result<(), Stop> {
    let has_headway = coordinator.schedule.spacing.headway > 0.0;
    let begins = plan.iter().map(|it| it.first().time).fold(f64::INFINITY, f64::min);
    let wait = coordinator.legs_of_others(group).iter().map(|it| it.settles() - begins).fold(0.0, f64::max);
    let slowdowns = SLOWDOWNS[..if has_headway { SLOWDOWNS.len() } else { 1 }].iter().map(|&it| (0.0, it));
    let exempt = if has_headway || coordinator.has_rules(group) { &[] } else { group };
    let mut tries = slowdowns.chain((wait > 0.0).then_some((wait, 1.0)));
    let fits = |this: &mut Coordinator, (delay, slowdown): (f64, f64)| {
        for (member, &robot) in group.iter().enumerate() {
            let retimed = retimed(&plan[member], |time| begins + delay + slowdown * (time - begins));
            this.accept(robot, &this.proposal(&departures[member], &retimed, methods[member], false));
        }
        let mut unfit: Vec<usize> =
            group.iter().copied().filter(|&robot| !this.fits(robot, exempt)).collect();
        if group.len() <= LARGE_TEAM || !unfit.is_empty() {
            this.within(this.budget.share(FIRST_SHARE), |this| this.shorten(group, Method::Sipp, &mut unfit));
        }
        let arrives =
            |robot: usize| !this.has_rules(&[robot]) || this.schedule.agents[robot].is_bound_for_goal();
        (unfit.into_iter().all(|robot| this.fits(robot, exempt)) && group.iter().copied().all(arrives))
            .then_some(())
            .ok_or(())
    };
    tries
        .find(|&timing| coordinator.attempt(group, |this| fits(this, timing)).is_ok())
        .ok_or(Stop::NoPath)?;
    if group.len() <= SMALL_TEAM && !coordinator.is_timed(group) {
        let part = coordinator.budget.at_most_steps(SHORTENING_STEPS);
        coordinator.within(part, |this| this.shorten(group, Method::StGcs, &mut Vec::new()));
    }
    Ok(())
}

/// The same poses at other times, after a wait at the first.
fn retimed(trajectory: &Trajectory, retime: impl Fn(f64) -> f64) -> Trajectory {
    let poses = trajectory.poses().filter(|_| trajectory.duration() > 0.0);
    let first = (trajectory.first(), trajectory.heading(trajectory.first().time));
    Trajectory::through_poses(
        first,
        poses.map(|(it, heading)| (Waypoint::new(retime(it.time), it.position), heading)),
    )
}

impl Coordinator<'_> {
    /// A group's trips from these departures.
    pub(super) fn trips(&self, group: &[usize], departures: &[Departure]) -> Vec<Trip> {
        group
            .iter()
            .zip(departures)
            .map(|(&robot, it)| self.trip(robot, it, self.schedule.agents[robot].goal))
            .collect()
    }

    /// All that the bodies outside a group have reserved, in local coordinates.
    pub(super) fn legs_of_others(&self, group: &[usize]) -> Vec<Leg> {
        let mut is_other = vec![true; self.schedule.agents.len()];
        group.iter().for_each(|&robot| is_other[robot] = false);
        let robots =
            self.schedule.agents.iter().zip(is_other).filter(|it| it.1).map(|(agent, _)| &agent.claim);
        let claims =
            robots.chain(self.obstacles.iter().map(|(_, claims)| &claims[Trust::Fading as usize][0]));
        claims.flat_map(|it| it.legs(self.from, false)).map(|leg| self.index.frame.local_leg(leg)).collect()
    }

    /// The discs of those bodies where they stay for ever.
    fn parked_outside(&self, group: &[usize]) -> Vec<Leg> {
        self.legs_of_others(group).into_iter().filter(|it| it.end.is_infinite()).collect()
    }

    /// The time after which nothing that is reserved moves, comes or goes.
    pub(super) fn settled(&self) -> f64 {
        let settles = self.legs_of_others(&[]).into_iter().map(|it| it.settles() + self.index.frame.epoch);
        settles.fold(self.from, f64::max)
    }

    /// Whether a robot's trajectory keeps clear of the obstacles, of what it shuns and of all robots but those that are
    /// `exempt`, and to the horizon.
    pub(super) fn fits(&self, robot: usize, exempt: &[usize]) -> bool {
        let (schedule, from) = (&self.schedule, self.junction(robot));
        let Agent { trajectory, vehicle, keep_off, .. } = &schedule.agents[robot];
        let is_sound = || {
            let faults = vehicle
                .base
                .iter()
                .flat_map(|base| schedule.site.beyond_limits(trajectory, base, Motion::default()));
            faults.into_iter().all(|it| it.0 < from)
                && self.obeys(robot, trajectory)
                && schedule.site.is_kept_by(vehicle.shape().on(&trajectory.since(from)))
        };
        let mut obstacles =
            self.obstacles.iter().map(|(_, claims)| &claims[Trust::Fading as usize][0]).chain(keep_off);
        trajectory.last().time <= self.horizon + tolerance::CONFLICT
            && (!self.has_rules(&[robot]) || is_sound())
            && obstacles.all(|it| {
                it.meetings(vehicle.shape().on(trajectory), from, &schedule.spacing).next().is_none()
            })
            && (exempt.len() == schedule.agents.len()
                || schedule.meetings(robot, trajectory, from).all(|it| exempt.contains(&it.other)))
    }
}
