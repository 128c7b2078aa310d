//! Takes a base that is on its way past obstacles, and among people.
//!
//! The mildest answer comes first: other speeds on the same path, which takes no search for a route. A long way round a
//! guess is seldom driven to its end, and a robot that set off another way for each person would spend its time turning.
//! So among people it takes only a way round that loses little time, and otherwise stands on its path until they have passed.

use super::Coordinator;
use super::departure::Departure;
use super::route::{Margins, Search};
use super::tuning::giving_way::{
    DETOUR, GAP, NEAR, NEXT_PLAN, PATH_ERROR, ROLLING, SHORT_DETOUR, SLOWING, STEPS, TRAFFIC, WAITS,
};
use crate::geometry::{Point, Trajectory, first_contact};
use crate::low_level::{Trip, drive_along};
use crate::schedule::{Answer, Method, Trust};

impl Coordinator<'_> {
    /// Gives a base other speeds along about the same path to its goal, if that keeps every margin and loses little
    /// time. It says whether it did.
    pub fn retime(&mut self, robot: usize) -> bool {
        let agent = &self.schedule.agents[robot];
        let (is_bound, latest) = (agent.is_bound_for_goal(), agent.arrival() + SLOWING);
        self.under_way(robot)
            .filter(|_| is_bound)
            .is_some_and(|departure| self.keep_to_path(robot, &departure, true, latest))
    }

    /// If a base has walkers near it, gives it a way to its goal that gets on, or waits for a gap. It says whether it did.
    pub fn pass_among_people(&mut self, robot: usize) -> bool {
        let agent = self.schedule.agents[robot].clone();
        if agent.vehicle.base.is_none()
            || self.has_arrived(robot)
            || self.schedule.walkers_within(agent.trajectory.position(self.from), NEAR, self.from) == 0
            || self.queue(robot).is_some()
            || self.check_goal(robot, &[]).is_err()
        {
            return false;
        }
        let Some(soonest) = self.soonest(robot) else { return false };
        let with_traffic = soonest + TRAFFIC * (soonest - self.from);
        let expected = if agent.is_bound_for_goal() { agent.arrival() } else { with_traffic };
        let (soon, latest) = (expected + SHORT_DETOUR, expected + DETOUR);
        let departure = self.under_way(robot).or_else(|| self.departure(robot, false));
        let gets_on = departure.is_some_and(|departure| {
            // A base that rolls can swerve, where one that stands would have to turn first.
            let is_rolling = departure.motion.velocity.norm() > ROLLING * agent.vehicle.velocity.top_speed();
            (!is_rolling && self.keep_to_path(robot, &departure, true, soon))
                || self.find_route(robot, &departure, Margins::Required, soon)
                || (is_rolling && self.find_route(robot, &departure, Margins::Waived, soon))
                || self.go_on_from(robot, &departure, latest)
        });
        if gets_on || !self.has_time() {
            return gets_on;
        }
        match self.trust(robot) {
            // In a crowd it lets people walk up to it, since it would only run into the way of the next.
            Trust::Brief => self.wait_for_gap(robot, f64::INFINITY),
            Trust::Fading => {
                self.passer_by(robot).is_none() && self.wait_for_gap(robot, with_traffic - self.from + DETOUR)
            }
        }
    }

    /// Takes a robot from a departure to its goal by `latest`: along its path if it can, and otherwise by another route.
    fn go_on_from(&mut self, robot: usize, departure: &Departure, latest: f64) -> bool {
        self.keep_to_path(robot, departure, false, latest)
            || self.find_route(robot, departure, Margins::Waived, latest)
    }

    /// Has a robot stand until there is a gap among the walkers, and then get to its goal within so many seconds.
    fn wait_for_gap(&mut self, robot: usize, to_go: f64) -> bool {
        let (agent, start) = (self.schedule.agents[robot].clone(), self.start_time(robot));
        // In a crowd, a robot that can still stop later goes on, since what is foreseen may not come about.
        let later = agent.vehicle.stop(&agent.trajectory, start + NEXT_PLAN);
        if agent.is_bound_for_goal()
            && self.trust(robot) == Trust::Brief
            && !self.meets_what_is_known(robot, &agent.trajectory)
            && self.schedule.drives_into_obstacle(robot, &later, start).is_none()
            && self.schedule.meetings(robot, &agent.trajectory, start).next().is_none()
        {
            self.schedule.agents[robot].answer = Some(Answer::Routed { delay: DETOUR });
            return true;
        }
        let stop = self.onto_floor(robot).filter(|it| !self.meets_what_is_known(robot, it));
        let Some(stop) = stop else { return false };
        let is_gap = |&time: &f64| {
            self.schedule.obstacles_near(&stop, agent.vehicle.radius).filter(|it| it.is_guessed()).all(|it| {
                let (it, during) = (&it.obstacle, time..it.obstacle.present.end.min(time + GAP));
                during.is_empty()
                    || first_contact(&stop, &it.track, agent.vehicle.radius + it.radius, during).is_none()
            })
        };
        let times = (0..=WAITS.0).map(|step| stop.last().time + WAITS.1 * f64::from(step));
        let gaps: Vec<f64> = times.filter(is_gap).step_by(2).collect();
        gaps.into_iter().any(|time| {
            let departure = Departure::at_end_of(stop.until(time));
            self.first_robot_met_before(robot, &departure.before).is_none()
                && self.go_on_from(robot, &departure, time + to_go)
        })
    }

    /// Whether a robot on a trajectory meets an obstacle where that is no guess. It never stands and waits for such a one.
    fn meets_what_is_known(&self, robot: usize, trajectory: &Trajectory) -> bool {
        let (shape, start) = (self.schedule.agents[robot].vehicle.shape(), self.start_time(robot));
        self.schedule.obstacles_near(trajectory, shape.radius).any(|it| {
            it.meets(shape.on(trajectory), start..it.known_until(), &self.schedule.spacing).is_some()
        })
    }

    /// A robot whose reservations this one would run into before a trajectory ends.
    fn first_robot_met_before(&self, robot: usize, trajectory: &Trajectory) -> Option<usize> {
        let mut meetings = self.schedule.meetings(robot, trajectory, self.junction(robot));
        meetings.find(|it| it.time <= trajectory.last().time).map(|it| it.other)
    }

    /// A brief search for a route from a departure that arrives by `latest`.
    fn find_route(&mut self, robot: usize, departure: &Departure, margins: Margins, latest: f64) -> bool {
        let search = Search { margins, latest, ..Search::by(&[Method::Sipp]) };
        let part = self.budget.at_most_steps(STEPS);
        let found = self.within(part, |this| this.propose_from(robot, departure, &search));
        found.map(|proposal| self.accept(robot, &proposal)).is_ok()
    }

    /// Retimes the path that a base has to its goal, from a departure on that path. One that has been stopped has lost its
    /// path, and takes the shortest, which it is most likely to be facing along.
    fn keep_to_path(&mut self, robot: usize, departure: &Departure, has_margins: bool, latest: f64) -> bool {
        let (agent, frame) = (self.schedule.agents[robot].clone(), self.index.frame);
        if agent.vehicle.base.is_none() || !self.has_time() {
            return false;
        }
        let trip = self.trip(robot, departure, agent.goal);
        let horizon = (latest - frame.epoch).min(self.enter(robot, &trip, has_margins, None));
        let trip = self.with_closures(trip);
        // A path that ends in a lane is not bent again.
        if trip.rules.ends.is_some() {
            return false;
        }
        let Some(path) = self.path_from(robot, departure, &trip) else { return false };
        let part = self.budget.at_most_steps(STEPS);
        let onward = self.within(part, |this| {
            drive_along(&Trip { horizon, ..trip }, &path, this.index.tables(false).exact, &mut this.budget)
        });
        let proposal = onward.map(|it| self.proposal(departure, &it, Method::Sipp, has_margins));
        let Ok(proposal) = proposal.and_then(|it| self.checked(robot, departure, it)) else { return false };
        self.accept(robot, &proposal);
        if agent.is_bound_for_goal() {
            self.schedule.agents[robot].route = None;
        }
        true
    }

    /// That path, as the guide of a `trip`.
    fn path_from(&self, robot: usize, departure: &Departure, trip: &Trip) -> Option<Trajectory> {
        let (agent, junction) = (&self.schedule.agents[robot], self.junction(robot));
        if !agent.is_bound_for_goal() {
            return self.unhindered(robot, trip);
        }
        // A stop keeps to the path, so it has used up as much of that as it is long.
        let rest = beyond(&agent.trajectory.since(junction), departure.before.since(junction).length());
        let rest = self.index.frame.to_local(&rest);
        let later = rest.shifted(trip.start.time - rest.first().time, Point::zeros()).simplified(PATH_ERROR);
        Some(Trajectory::through(trip.start, later.waypoints()[1..].iter().copied()))
    }
}

/// A trajectory from where it has gone this `distance`, with no wait there.
fn beyond(trajectory: &Trajectory, mut distance: f64) -> Trajectory {
    for (from, to) in trajectory.segments() {
        let length = (to.position - from.position).norm();
        if distance < length {
            return trajectory.since(from.time + (to.time - from.time) * distance / length);
        }
        distance -= length;
    }
    trajectory.since(trajectory.last().time)
}
