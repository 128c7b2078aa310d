//! Takes a robot to look at a remembered thing that closes its only way.
//!
//! The lidars' tracker remembers what stands until a beam passes through its place. A thing that is taken away while
//! nobody has it in view would otherwise close the way for ever.

use std::sync::Arc;

use super::departure::Departure;
use super::route::Search;
use super::tuning::new_look::{FACING, FLOOD, SAMPLE, SLACK, VIEWING};
use super::{Coordinator, place};
use crate::geometry::{Point, Shape, Trajectory, bearing, tolerance, wrapped};
use crate::low_level::{SippTerms, Trip, Window};
use crate::problem::{Failure, Goal, Status};
use crate::schedule::{Method, Prediction};

impl Coordinator<'_> {
    /// If remembered things close every way to a robot's goal, sends it to where it has the last of them in view, and
    /// says why it is blocked. If another robot has that place, this one stays where it is.
    pub fn go_and_look(&mut self, robot: usize) -> Option<Failure> {
        let (approach, thing) = self.closure(robot)?;
        let (agent, floor) = (&self.schedule.agents[robot], self.floor(robot));
        let (end, centre) = (approach.last(), thing.obstacle.track.last().position);
        let is_in_view = |from: Point, slack: f64| {
            (from - centre).norm() <= agent.vehicle.radius + thing.obstacle.radius + VIEWING + slack
                && floor.admits(from, end.position, tolerance::SPLICE)
        };
        let stay = Goal::end_of(&agent.trajectory);
        let is_near = is_in_view(stay.position, SLACK) && !self.is_at_risk(robot);
        let faces =
            stay.heading.is_none_or(|it| wrapped(bearing(centre - stay.position) - it).abs() < FACING);
        let times = (0..).map(|step| end.time - SAMPLE * f64::from(step));
        let back =
            times.take_while(|&it| it > approach.first().time - SAMPLE).map(|it| approach.position(it));
        let spot =
            if is_near { Some(stay.position) } else { back.take_while(|&it| is_in_view(it, 0.0)).last() };
        let spot =
            spot.filter(|&it| !(is_near && faces) && self.schedule.occupants(robot, it).next().is_none());

        let (name, goal, what) = (self.name(robot), agent.goal.position, thing.label());
        let (status, cause) = if (goal - centre).norm() < agent.vehicle.radius + thing.obstacle.radius {
            (Status::GoalOccupied, format!("the goal of {name} at {} is taken by {what}", place(goal)))
        } else {
            (Status::NoPath, format!("the only way of {name} to its goal is closed by {what}"))
        };
        let message = format!("{cause}; {name} is to wait where it can see whether that has gone");
        let failure = self.failure(status, robot, Some(&thing.obstacle.name), message);
        if let Some(spot) = spot {
            let heading = agent.vehicle.base.map(|_| bearing(centre - spot));
            if let Ok(way) =
                self.propose(robot, Goal::new(spot).facing(heading), &Search::by(&[Method::Sipp]))
            {
                self.follow(robot, &way.trajectory);
            }
        }
        Some(failure)
    }

    /// If the obstacles that stay shut a robot off from its goal, and a remembered one is next on the way from the
    /// nearest that it can get: its route up to that thing, and the thing.
    fn closure(&mut self, robot: usize) -> Option<(Trajectory, Prediction)> {
        if !self.schedule.obstacles.iter().any(|it| it.is_remembered) {
            return None;
        }
        let trip = Trip { drive: None, ..self.trip_from_here(robot)? };
        self.first_remembered(robot, &trip)?;

        // Robots and walkers will move, so only what stays is entered.
        self.enter(robot, &trip, false, None);
        self.last_search = None;
        let robots = self.schedule.agents.iter().map(|_| true);
        let moves = robots.chain(self.obstacles.iter().map(|(it, _)| it.obstacle.present.end.is_finite()));
        for (claim, _) in self.index.claims.iter_mut().zip(moves).filter(|(_, moves)| *moves) {
            *claim = Arc::clone(&self.nothing);
        }
        let terms = SippTerms::weighted(1.0);
        let route = self.on_roadmap(robot, &trip, terms, false, |planner, _, budget| {
            let (end, bound) = (trip.start.time + FLOOD, f64::INFINITY);
            let window = Some(Window { end, penalty: 0.0, bound, may_arrive: true, place_cost: &|_| 0.0 });
            planner.best_route(&trip, SippTerms { window, ..terms }, budget)
        });
        let route = self.index.frame.to_world(&route.ok().filter(|_| self.has_time())?);
        let onward = self.trip(robot, &Departure::at_end_of(route.clone()), self.schedule.agents[robot].goal);
        let (rest, thing) = self.first_remembered(robot, &Trip { drive: None, ..onward })?;
        Some((route.followed_by(&rest), thing))
    }

    /// A trip's route among walls alone up to the first remembered thing on it, and that thing.
    fn first_remembered(&self, robot: usize, trip: &Trip) -> Option<(Trajectory, Prediction)> {
        let route = self.index.frame.to_world(&self.unhindered(robot, trip)?);
        let (start, spacing) = (route.first().time, &self.schedule.spacing);
        let things = self.schedule.obstacles_near(&route, trip.radius).filter(|it| it.is_remembered);
        let met = things.filter_map(|it| {
            Some((it.meets(Shape::disc(trip.radius).on(&route), start..f64::INFINITY, spacing)?, it))
        });
        let (time, thing) = met.min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((route.until(time), thing.clone()))
    }
}
