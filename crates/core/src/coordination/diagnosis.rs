//! Says why a robot cannot be planned, and what is in its way.

use std::f64::consts::PI;
use std::sync::Arc;

use super::tuning::diagnosis::{LIVE_PROOF_STEPS, PROOF_STEPS};
use super::{Coordinator, Stuck, place};
use crate::geometry::{Leg, Shape, Trajectory, tolerance};
use crate::low_level::{ExactSearch, Rules, Stop, Traffic, Trip};
use crate::problem::{Cause, Failure, Goal, Settings, Solver, Status};
use crate::schedule::{Agent, Claim, Prediction};
use crate::sorting::sort_by_number;
use crate::space_time::Sweep;

/// A message names no more bodies than this.
const MOST_NAMED: usize = 4;

impl Coordinator<'_> {
    /// Refuses, without a search, a goal where the robot cannot stay even if those in `group` make way.
    pub(super) fn check_goal(&self, robot: usize, group: &[usize]) -> Result<(), Failure> {
        let (agent, name) = (&self.schedule.agents[robot], self.name(robot));
        let goal = agent.goal.position;
        let refuse = |blocker: Option<&str>, cause: &str| {
            let message = format!("the goal of {name} at {} {cause}", place(goal));
            Err(self.failure(Status::GoalOccupied, robot, blocker, message))
        };
        if let Some(cause) = self.index.floors().misfit(&agent.vehicle, agent.goal, true) {
            return refuse(None, &format!("is {cause}"));
        }
        let robot_on_it =
            self.schedule.occupants(robot, goal).find(|it| !group.contains(it)).map(|it| self.name(it));
        let obstacle_on_it =
            self.obstacles.iter().map(|(it, _)| it).find(|Prediction { obstacle: it, .. }| {
                it.present.end.is_infinite()
                    && agent.goal.overlaps(
                        agent.vehicle.shape(),
                        Goal::new(it.track.last().position),
                        Shape::disc(it.radius),
                        0.0,
                    )
            });
        match (robot_on_it, obstacle_on_it) {
            (Some(other), _) => refuse(Some(other), &format!("is taken by {other}")),
            (_, Some(it)) => refuse(Some(&it.obstacle.name), &format!("is taken by {}", it.label())),
            _ => Ok(()),
        }
    }

    /// That a robot has no route until a `walker` has passed.
    pub(super) fn gives_way_to(&self, robot: usize, walker: &str) -> Failure {
        let message = format!("{} waits for {walker} to pass", self.name(robot));
        Failure { cause: Some(Cause::NotFound), ..self.failure(Status::NoPath, robot, Some(walker), message) }
    }

    /// That the time ended before a robot was planned.
    pub fn out_of_time(&self, robot: usize) -> Failure {
        let (name, limit) = (self.name(robot), self.settings.time_limit.as_secs_f64());
        let message =
            format!("planning was stopped (the time limit is {limit} s) before {name} had a trajectory");
        self.failure(Status::Timeout, robot, None, message)
    }

    /// The robots that a failure names as being in the way.
    pub fn blamed<'s>(&'s self, failure: &'s Failure) -> impl Iterator<Item = &'s Agent> {
        self.schedule.agents.iter().filter(|it| failure.blockers.contains(&it.vehicle.name))
    }

    /// That a robot has no way past the robots that its `failure` names, but may have one if they move.
    pub fn undecided(&self, robot: usize, Failure { blockers, .. }: Failure) -> Failure {
        let mut message = format!(
            "a way for {} is still being searched for, with other robots making room",
            self.name(robot)
        );
        if !blockers.is_empty() {
            message += &format!("; in its way: {}", listed(blockers.clone()));
        }
        Failure { blockers, ..self.failure(Status::Timeout, robot, None, message) }
    }

    /// Explains why a planner gave up on a group, by what the robot would meet on its own best way.
    pub(crate) fn explain(&mut self, Stuck { robot, stop, among }: Stuck, group: &[usize]) -> Failure {
        let (name, agent) = (self.name(robot).to_owned(), self.schedule.agents[robot].clone());
        let here = place(agent.trajectory.position(self.from));
        let Some(departure) = self.departure(robot, false) else {
            return self.failure(
                Status::StartOccupied,
                robot,
                None,
                format!("{name} at {here} is outside free space"),
            );
        };
        if let Stop::HemmedIn(other) = stop {
            let message = format!("{name} at {here} cannot get clear of {}", self.name(other));
            return self.failure(Status::StartOccupied, robot, Some(self.name(other)), message);
        }
        let (trip, before) = (self.trip(robot, &departure, agent.goal), self.agents(group));
        group.iter().for_each(|&member| self.release(member, 0.0));
        self.enter(robot, &trip, false, None);
        self.restore(group, before);

        if let Some(failure) = self.has_time().then(|| self.cut_off(robot, &trip)).flatten() {
            return failure;
        }
        let (fixed, trip) = (self.index.claims.clone(), Trip { rules: Rules::default(), ..trip });
        let cause = match stop {
            _ if !self.has_outlines && self.schedule.site.is_empty() && self.is_impossible(&trip) => {
                Cause::Impossible
            }
            Stop::Numerical => Cause::Numerical,
            Stop::OutOfSteps => Cause::StepLimit,
            _ => Cause::NotFound,
        };
        let no_path = |this: &Self, message: String| Failure {
            cause: Some(cause),
            ..this.failure(Status::NoPath, robot, None, message)
        };
        let alone = match self.alone(robot, &trip) {
            Err(Stop::NoPath) => {
                return no_path(
                    self,
                    format!("{name} cannot reach its goal: no path through free space leads there"),
                );
            }
            alone => self.index.frame.to_world(
                &alone.unwrap_or_else(|_| Trajectory::through(trip.start, trip.straight_arrival())),
            ),
        };
        let horizon = self.horizon - self.time_zero;
        if alone.last().time > self.horizon + tolerance::CONFLICT {
            let arrival = alone.last().time - self.time_zero;
            let why = format!("alone it would arrive at t={arrival:.2}, after the horizon of {horizon}");
            return no_path(self, format!("{name} cannot reach its goal: {why}"));
        }
        let (blockers, in_the_way) =
            self.met_by(&alone, agent.vehicle.shape().half_width(), fixed.iter().chain(&among));
        let failure = if stop == Stop::OutOfTime {
            self.out_of_time(robot)
        } else {
            let by =
                if horizon.is_finite() { format!(" by the horizon of {horizon}") } else { String::new() };
            no_path(self, format!("no safe way was found for {name} to its goal{by}{}", remark(cause)))
        };
        Failure { blockers, message: failure.message + &in_the_way, ..failure }
    }

    /// A robot's trajectory with the floor to itself. It takes the claims out of the index.
    fn alone(&mut self, robot: usize, trip: &Trip) -> Result<Trajectory, Stop> {
        self.last_search = None;
        self.index.claims.clear();
        // Only a horizon makes it matter how long a base takes.
        let trip = Trip { drive: trip.drive.filter(|_| self.horizon.is_finite()), ..trip.clone() };
        Ok(self.on_st_gcs(robot, &trip, &Settings { solver: Solver::Search, ..self.settings.clone() })?.0)
    }

    /// The bodies whose claims a robot would meet on a trajectory, the earliest first, and the same for a message.
    fn met_by<'c>(
        &self,
        trajectory: &Trajectory,
        radius: f64,
        claims: impl Iterator<Item = &'c Arc<Claim>>,
    ) -> (Vec<String>, String) {
        let (swept, start) = (trajectory.bounds().grown(radius), trajectory.first().time);
        let first_meeting = |claim: &Claim| {
            claim
                .meetings(Shape::disc(radius).on(trajectory), start, &self.schedule.spacing)
                .map(|it| it.1)
                .reduce(f64::min)
        };
        let near = claims.filter(|claim| claim.swept.meets(&swept));
        let mut met: Vec<_> = near.filter_map(|claim| Some((first_meeting(claim)?, &claim.name))).collect();
        sort_by_number(&mut met, |(time, _)| *time);
        let (mut blockers, mut named) = (Vec::new(), Vec::new());
        let mut has_named_a_thing = false;
        for (time, other) in met {
            if blockers.contains(other) {
                continue;
            }
            blockers.push(other.clone());
            // Of the many discs of remembered things, the first stands for all.
            let thing = self
                .obstacles
                .iter()
                .map(|it| &it.0)
                .find(|it| it.is_remembered && it.obstacle.name == *other);
            if thing.is_none() || !std::mem::replace(&mut has_named_a_thing, true) {
                let time = time - if self.is_live { start } else { self.time_zero };
                named.push(format!(
                    "{} (at t={time:.2})",
                    thing.map_or_else(|| other.clone(), Prediction::label)
                ));
            }
        }
        let text = if named.is_empty() { String::new() } else { format!("; in its way: {}", listed(named)) };
        (blockers, text)
    }

    /// Whether a trip has no way among the claims that have been entered, with no limit on its acceleration.
    ///
    /// The exact search puts polygons outside the discs, and inside a speed limit. This gives it smaller discs, no
    /// headway and a higher speed to make up for that, so it is a proof.
    fn is_impossible(&mut self, trip: &Trip) -> bool {
        let sides = self.settings.disc_sides;
        let smaller = (PI / sides as f64).cos();
        let faster = trip.velocity.max_speed().map_or(1.0, |_| ExactSearch::ROUND_SPEED_SHARE.recip());
        let trip = Trip {
            radius: trip.radius * smaller,
            velocity: trip.velocity.slowed(faster),
            horizon: self.horizon - self.index.frame.epoch,
            drive: None,
            ..trip.clone()
        };
        let shrunk =
            |Sweep { leg, .. }| Sweep { leg: Leg { radius: leg.radius * smaller, ..leg }, headway: 0.0 };
        let traffic =
            Traffic::new(&trip, &self.index.sweeps(&trip).into_iter().map(shrunk).collect::<Vec<_>>());
        let steps = if self.is_live { LIVE_PROOF_STEPS } else { PROOF_STEPS };
        self.budget.within(steps, |budget| ExactSearch::new(&trip).solve(&traffic, sides, budget))
            == Err(Stop::NoPath)
    }

    pub(super) fn failure(
        &self,
        status: Status,
        robot: usize,
        blocker: Option<&str>,
        message: String,
    ) -> Failure {
        let blockers = blocker.into_iter().map(Into::into).collect();
        Failure { robot: Some(self.name(robot).into()), blockers, ..Failure::new(status, message) }
    }
}

/// Some bodies, as a message lists them.
fn listed(mut bodies: Vec<String>) -> String {
    if bodies.len() > MOST_NAMED {
        bodies.splice(MOST_NAMED.., [format!("{} more", bodies.len() - MOST_NAMED)]);
    }
    bodies.join(", ")
}

/// What a message adds to "no safe way was found".
fn remark(cause: Cause) -> &'static str {
    match cause {
        Cause::Impossible => ", and there is none",
        Cause::StepLimit => ", before the search reached its limit of steps",
        Cause::Numerical => ", because of a numerical failure",
        Cause::NotFound | Cause::Withheld => "",
    }
}
