//! How far each robot may drive.
//!
//! A robot's *release* is the part of its trajectory that it would drive if it heard no more. A controller that keeps to
//! releases brakes once the heartbeats stop naming its plan, so its release is only the next second or so, and each
//! heartbeat extends it. To withhold the next piece is to order a stop: the robot brakes whether it hears that or
//! nothing. Any other controller's release is its whole trajectory.

use stgcs_core::geometry::{Shape, Trajectory};
use stgcs_core::schedule::{Prediction, Uncertainty};

use super::conduct::KEEPING_ON;
use super::{Braking, Event, Rule, Supervisor};
use crate::fleet::{Odometry, POLL_PERIOD};

/// Odometry that is younger than this many seconds is never overdue, whatever the headway.
const NEVER_OVERDUE: f64 = 0.2;
/// The places that an overdue robot has not been seen to leave are tested at this many points.
const TAIL_POINTS: u32 = 8;
/// No trajectory is this many times as fast as its robot's bounds, not even a stop from a measured speed.
const OVERSPEED: f64 = 2.0;
/// A robot that keeps to releases may begin to brake this many seconds later than it has promised, since its clock
/// may be a little slow, and it reads its trajectory ahead.
const LATE_BRAKING: f64 = 0.3;
/// While a silent robot's odometry comes but cannot be trusted, its reservation follows that this often, in seconds.
const RENEWAL: f64 = 0.5;
/// A robot does not set off if, within this many seconds, it would head for somebody who is walking...
const SETTING_OFF: f64 = 1.5;
/// ...and come within this many metres of them, besides its tracking margin. A walker can swerve that far in the
/// time that the robot takes to stop again.
const BERTH: f64 = 0.35;
/// Those seconds are tested at so many points.
const SETTING_OFF_POINTS: u32 = 15;

impl Supervisor<'_> {
    /// The latest time at which a robot would begin to brake, if the next poll found that it must. One that hears no
    /// more brakes by itself, but only after its time-out.
    pub(super) fn latest_stop(&self, robot: usize) -> f64 {
        let unheard =
            self.members[robot].sensing.promised_timeout().map_or(0.0, |it| it + LATE_BRAKING / 2.0);
        self.now + self.config.reaction_time(robot) + unheard + 2.0 * POLL_PERIOD
    }

    /// Withholds the next piece from a robot that is to stand, or that would set off into somebody.
    pub(super) fn withhold(&mut self, robot: usize) {
        if self.holding || self.members[robot].must_stand() {
            self.brake(robot, Braking::Gentle);
        }
        if self.keeps(Rule::LetWalkersPass)
            && (self.sets_off_into_a_walker(robot) || self.would_be_released_into_an_obstacle(robot))
        {
            self.brake(robot, Braking::Gentle);
        }
    }

    /// Ends the release of a robot that has fallen silent, and reserves all of it. Frees that when it is heard again.
    pub(super) fn notice_silence(&mut self, robot: usize) {
        let (member, agent) = (&self.members[robot], &self.schedule.agents[robot]);
        let silent = member.sensing.is_silent(self.now, self.config.odometry_timeout);
        match (silent, member.phase().is_silent()) {
            _ if !agent.is_placed() => {}
            (true, false) => {
                // Any other robot is safer on its route, where the others expect it, than stopped on a stale position.
                let stops =
                    member.sensing.promised_timeout().is_some() || member.sensing.clock.lag().is_some();
                self.warn_of_silence(robot);
                if stops {
                    self.brake(robot, Braking::Gentle);
                }
                self.tell(robot, Event::FellSilent);
                self.reserve_release(robot);
            }
            (true, true) if member.sensing.heard > member.release_reserved + RENEWAL => {
                self.reserve_release(robot)
            }
            (false, true) => {
                // One with no base is not told to stop while it is silent, and another may have stopped on its route.
                self.disturbed.extend(agent.vehicle.base.is_none().then_some(robot));
                self.tell(robot, Event::Heard);
                self.acted = true;
                self.reserve_conduct(robot);
            }
            _ => {}
        }
    }

    fn warn_of_silence(&mut self, robot: usize) {
        let (sensing, name) = (&self.members[robot].sensing, &self.config.robots[robot].name);
        let warning = match (sensing.clock.lag(), sensing.promised_timeout()) {
            _ if sensing.last.is_none() => return,
            // That has a warning of its own.
            (Some(_), _) => return,
            (_, Some(_)) => format!(
                "the odometry of {name} is silent: it is told to stop, and where it may be is kept clear"
            ),
            (_, None) => format!("the odometry of {name} is silent: the rest of its route is kept clear"),
        };
        self.warnings.push(warning);
    }

    /// Reserves every place that a silent robot may get to, on any trajectory that it may still be following.
    fn reserve_release(&mut self, robot: usize) {
        let (member, agent) = (&mut self.members[robot], &self.schedule.agents[robot]);
        member.release_reserved = self.now;
        let (sensing, reaction) = (&member.sensing, self.config.reaction_time(robot) + LATE_BRAKING);
        let since = sensing.last.map_or(agent.trajectory.first().time, |last| last.stamp.min(sensing.heard));
        let released = |(replaced, trajectory): (f64, &Trajectory)| match sensing.promised_timeout() {
            Some(timeout) => {
                agent.vehicle.stop(trajectory, (replaced + timeout + reaction).max(since)).since(since)
            }
            None => trajectory.since(since),
        };
        let measured = sensing.last.map(|it| agent.standing(since, it.position, it.heading));
        let measured = measured.filter(|it| {
            (it.first().position - agent.trajectory.position(since)).norm()
                > agent.vehicle.radius - agent.vehicle.body_radius
        });
        let by_hand = member.conduct.by_hand.as_ref().map(|it| it.course.clone());
        // One that has strayed without stopping, or rolls where it was not sent, may be driven by hand, though that is not yet
        // certain.
        let has_strayed = member.conduct.hold_up.is_some_and(|it| it.rolling_strays > 0);
        let is_contrary = |it: &Odometry| it.velocity.dot(&agent.trajectory.velocity(sensing.heard)) <= 0.0;
        let suspected = sensing.last.filter(|it| it.is_rolling() && (has_strayed || is_contrary(it)));
        let by_hand = by_hand.or(suspected.map(|it| it.keeping_on(&agent.vehicle, KEEPING_ON)));
        // Nobody would see its operator speed up again.
        let drive = member.conduct.by_hand.as_ref().or(member.conduct.let_go.as_ref().map(|it| &it.1));
        let resumed = drive
            .zip(sensing.last)
            .map(|(it, last)| it.resumed(&last).keeping_on(&agent.vehicle, KEEPING_ON));
        let given = sensing.replaced().map(released).chain([agent.trajectory.since(since)]);
        let routes = given.chain(measured).chain(by_hand).chain(resumed).collect();
        if self.keeps(Rule::ReserveSilentRoutes) {
            self.schedule.set_uncertainty(robot, Uncertainty::Silent(routes));
            let is_in_touch = |&other: &usize| self.members[other].out_of_touch.is_none();
            let others: Vec<usize> = self.schedule.neighbours(robot).filter(is_in_touch).collect();
            if self.keeps(Rule::StopThoseBehind) {
                others.into_iter().for_each(|other| self.keep_clear(other, robot));
            }
        }
    }

    /// A robot may have stopped at any moment since it was last measured. Once that is longer ago than the headway
    /// allows for, this stops whoever is about to reach the places that it has not been seen to leave.
    pub(super) fn guard_overdue(&mut self, robot: usize) {
        let Some(seen) = self.members[robot].sensing.last_confirmed() else { return };
        let (age, overdue) = (self.now - seen, &self.schedule.agents[robot]);
        if age <= NEVER_OVERDUE || overdue.arrival() <= seen || self.members[robot].phase().is_silent() {
            return;
        }
        let times = (0..TAIL_POINTS).map(|point| seen + age * f64::from(point) / f64::from(TAIL_POINTS));
        let places: Vec<_> = times
            .map(|time| {
                overdue.standing(time, overdue.trajectory.position(time), overdue.trajectory.heading(time))
            })
            .collect();
        let comes_too_near = |&other: &usize| {
            let (agent, stopping) = (&self.schedule.agents[other], self.config.stopping_time(other));
            let (distance, during) =
                (agent.vehicle.radius + overdue.vehicle.radius, self.now..self.now + stopping);
            let (here, reach) = (
                agent.trajectory.position(self.now),
                distance + stopping * OVERSPEED * agent.vehicle.velocity.top_speed(),
            );
            let mut near = places.iter().filter(|place| (place.first().position - here).norm() <= reach);
            let meets = |place| {
                self.schedule.spacing.contact(
                    agent.mover(),
                    overdue.vehicle.shape().on(place),
                    during.clone(),
                    stopping,
                )
            };
            age + stopping > self.config.headway && near.any(|place| meets(place).is_some())
        };
        let behind: Vec<usize> = self.schedule.neighbours(robot).filter(comes_too_near).collect();
        behind.into_iter().for_each(|other| self.brake(other, Braking::Full));
    }

    /// Whether a robot that stands would set off into an obstacle if it heard no more.
    fn would_be_released_into_an_obstacle(&self, robot: usize) -> bool {
        let (outlook, trajectory) = (&self.members[robot].outlook, &self.schedule.agents[robot].trajectory);
        (outlook.is_met || outlook.imminent.is_some())
            && trajectory.position(self.now + self.config.reaction_time(robot))
                == trajectory.position(self.now)
            && self
                .schedule
                .drives_into_obstacle(robot, trajectory, self.now)
                .is_some_and(|time| time <= self.latest_stop(robot))
    }

    /// Whether a robot that stands is about to drive towards somebody who is walking past it. A prediction is too
    /// coarse to cut that fine, and to wait costs little.
    fn sets_off_into_a_walker(&self, robot: usize) -> bool {
        let agent = &self.schedule.agents[robot];
        if self.schedule.obstacles.is_empty() || agent.arrival() <= self.now {
            return false;
        }
        // This is the last poll but one at which a stop keeps it standing.
        let (trajectory, soonest) = (&agent.trajectory, self.now + self.config.reaction_time(robot));
        let stands_until = |time: f64| trajectory.position(time) == trajectory.position(self.now);
        if !stands_until(soonest) || stands_until(soonest + 2.0 * POLL_PERIOD) {
            return false;
        }
        let heads_for = |Prediction { obstacle, .. }: &Prediction, time: f64| {
            let way = obstacle.track.position(time) - trajectory.position(time);
            let walker = Shape::disc(obstacle.radius).on(&obstacle.track);
            agent.mover().separation(&walker, time) < agent.vehicle.radius + obstacle.radius + BERTH
                && way.dot(&trajectory.velocity(time)) > 0.0
                && obstacle.present.contains(&time)
        };
        let times = (1..=SETTING_OFF_POINTS)
            .map(|it| soonest + SETTING_OFF * f64::from(it) / f64::from(SETTING_OFF_POINTS));
        let mut walkers = self.schedule.obstacles.iter().filter(|it| it.is_guessed());
        walkers.any(|walker| times.clone().any(|time| heads_for(walker, time)))
    }
}
