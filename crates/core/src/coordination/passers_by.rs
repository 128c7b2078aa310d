//! Gets a robot out of the line of a person who walks over its place, or leaves it standing.
//!
//! A person is foreseen for only a few seconds. The quickest way to be clear of that is often to run ahead of them to
//! just past its end, and to do so again each time that it moves on. So for a place where a robot is to stay, a person
//! is taken to walk on.

use std::sync::Arc;

use super::Coordinator;
use super::tuning::passers_by::SHORT_DODGE;
use crate::geometry::{Bounds, Point, Trajectory, closest_approach};
use crate::schedule::{Answer, Prediction};

impl Coordinator<'_> {
    /// Deals with a parked robot that a passing obstacle would only brush, and says whether it is one. It steps aside if
    /// that is a short way, and otherwise stays.
    pub fn let_brush_past(&mut self, robot: usize) -> bool {
        let (agent, start) = (self.schedule.agents[robot].clone(), self.start_time(robot));
        let (body, place) = (agent.vehicle.body_radius, agent.trajectory.last().position);
        // Neither covers the other's centre, as far as a tracker can tell.
        let brushes = |it: &Prediction| {
            let approach =
                |line| closest_approach(&Trajectory::resting(start, place), &line, start..f64::INFINITY);
            let least = body.max(it.obstacle.radius) - self.schedule.spacing.obstacle_margin;
            it.line().is_some_and(|line| approach(line).distance > least)
        };
        let widest = self.threats(robot).map(|it| it.obstacle.radius).reduce(f64::max);
        let Some(widest) = widest.filter(|_| self.has_arrived(robot) && self.threats(robot).all(brushes))
        else {
            return false;
        };
        let longest = SHORT_DODGE * (agent.vehicle.radius + widest + self.schedule.spacing.obstacle_margin);
        let length = |this: &Self| this.schedule.agents[robot].trajectory.since(start).length();
        let quickest =
            |this: &mut Self| (this.route(robot).is_ok() && length(this) <= longest).then_some(()).ok_or(());
        let by_nearest_place = |this: &mut Self| {
            (this.stop_safely(robot) && length(this) <= longest / 2.0).then_some(()).ok_or(())?;
            this.follow_and_go_on(robot, &Arc::clone(&this.schedule.agents[robot].trajectory));
            if this.route(robot).is_err() {
                this.schedule.agents[robot].answer = Some(Answer::Stopped);
            }
            this.schedule.agents[robot].start = agent.start;
            Ok::<(), ()>(())
        };
        if self.attempt(&[robot], quickest).or_else(|()| self.attempt(&[robot], by_nearest_place)).is_err() {
            self.schedule.agents[robot].answer = Some(Answer::Routed { delay: 0.0 });
        }
        true
    }

    /// The name of somebody who is about to walk over the place where a robot could first stop. Whatever else is in that
    /// robot's way, it has no route until they have passed.
    pub fn passer_by(&self, robot: usize) -> Option<&str> {
        let (agent, start) = (&self.schedule.agents[robot], self.start_time(robot));
        if !self.schedule.obstacles.iter().any(Prediction::is_guessed) {
            return None;
        }
        let (stop, radius) = (agent.vehicle.stop(&agent.trajectory, start), agent.vehicle.radius);
        let trust = self.trust(robot);
        let mut walkers = self.schedule.obstacles_near(&stop, radius).filter(|it| it.is_guessed());
        let walker = walkers.find(|it| {
            it.surely_meets(agent.vehicle.shape().on(&stop), (start, trust), &self.schedule.spacing).is_some()
        })?;
        Some(&walker.obstacle.name)
    }

    /// A test of whether a way would be overtaken by an obstacle that threatens a robot, if that walked on.
    pub(super) fn is_in_line(&self, robot: usize) -> impl Fn(&Trajectory) -> bool + use<> {
        let lines: Vec<_> = self.threats(robot).filter_map(|it| it.claim_with_line(0.0, None)).collect();
        let (vehicle, start) = (Arc::clone(&self.schedule.agents[robot].vehicle), self.start_time(robot));
        let spacing = Arc::clone(&self.schedule.spacing);
        move |way| {
            lines.iter().any(|line| line.meetings(vehicle.shape().on(way), start, &spacing).next().is_some())
        }
    }

    /// Whether an obstacle is foreseen at a robot's `goal`, after the `soonest` that the robot could be there.
    pub(super) fn passes_over(&self, obstacle: &Prediction, robot: usize, goal: Point, soonest: f64) -> bool {
        let spacing = &self.schedule.spacing;
        let agent = &self.schedule.agents[robot];
        let shape = agent.vehicle.shape().grown(spacing.obstacle_margin);
        obstacle.reaches(&Bounds::around([goal]).grown(shape.radius))
            && obstacle
                .meets(
                    shape.on(&Trajectory::standing(soonest, goal, agent.pose_at(goal).heading)),
                    soonest..f64::INFINITY,
                    spacing,
                )
                .is_some()
    }

    /// The obstacles that a robot's trajectory meets.
    fn threats(&self, robot: usize) -> impl Iterator<Item = &Prediction> {
        let (agent, start) = (&self.schedule.agents[robot], self.start_time(robot));
        self.schedule
            .obstacles_near(&agent.trajectory, agent.vehicle.radius)
            .filter(move |it| it.meets(agent.mover(), start..f64::INFINITY, &self.schedule.spacing).is_some())
    }
}
