//! Takes a robot that has no way to its goal to a place where it can stay.

use super::Coordinator;
use super::departure::surroundings;
use super::route::{Margins, Search};
use super::tuning::safe_stop::{CLEARANCE_STEP, SEARCHES, UNAVOIDABLE};
use crate::geometry::{Point, Trajectory, closest_approach, tolerance};
use crate::problem::Goal;
use crate::schedule::{ClaimKind, Method};
use crate::sorting::sort_by_number;

impl Coordinator<'_> {
    /// Takes a robot to the nearest place where it can stay or, with none, as far from the obstacles as it can get.
    pub fn find_refuge(&mut self, robot: usize) {
        if !self.stop_safely(robot) {
            self.evade(robot);
        }
    }

    /// Whether a robot must get another trajectory: this one meets a body, or ends in a robot.
    pub fn is_at_risk(&self, robot: usize) -> bool {
        let (agents, trajectory) = (&self.schedule.agents, &self.schedule.agents[robot].trajectory);
        let end = Goal::end_of(trajectory);
        let overlaps = |other: usize| {
            let theirs = Goal::end_of(&agents[other].trajectory);
            end.overlaps(
                agents[robot].vehicle.body(),
                theirs,
                agents[other].vehicle.body(),
                tolerance::SPLICE,
            )
        };
        let mut meetings = self.schedule.meetings(robot, trajectory, self.start_time(robot));
        self.schedule.threat(robot, trajectory, 0.0, self.start_time(robot)).is_some()
            || meetings.any(|it| matches!(it.kind, ClaimKind::Route | ClaimKind::Silent { .. }))
            || self.schedule.occupants_at(robot, end).any(overlaps)
            || self.schedule.ends_where_none_may_stand(robot, trajectory)
    }

    /// Takes a robot to the nearest place where it can stay, and says whether there is one.
    pub(super) fn stop_safely(&mut self, robot: usize) -> bool {
        let is_in_line = self.is_in_line(robot);
        let (ways, junction) = (self.ways_to_stop(robot, |way| !is_in_line(way)), self.junction(robot));
        let is_safe = |way: &Trajectory, margin: f64| {
            self.schedule.threat(robot, way, margin, self.start_time(robot)).is_none()
                && self.schedule.has_room(robot, way, junction)
                && !self.schedule.ends_where_none_may_stand(robot, way)
        };
        let margins = [self.schedule.spacing.obstacle_margin, 0.0];
        let simple =
            margins.into_iter().find_map(|margin| ways.iter().find(|way| is_safe(way, margin)).cloned());
        let way = simple.or_else(|| self.search_for_a_place(robot));
        way.map(|way| self.follow(robot, &way)).is_some()
    }

    /// Every simple way for the robot to come to rest, the soonest first: along its trajectory or off it by a
    /// way that it `may_dash`.
    fn ways_to_stop(&self, robot: usize, may_dash: impl Fn(&Trajectory) -> bool) -> Vec<Trajectory> {
        let agent = &self.schedule.agents[robot];
        let times = (0..16).map(|step| self.start_time(robot) + 0.1 * f64::from(step * step));
        let stops =
            times.take_while(|&it| it < agent.arrival()).map(|it| agent.vehicle.stop(&agent.trajectory, it));
        let mut ways: Vec<_> =
            stops.chain([agent.trajectory.until(agent.arrival().max(self.start_time(robot)))]).collect();
        if let Some(on_floor) = self.onto_floor(robot) {
            ways.extend(self.dashes(robot, &on_floor).filter(may_dash));
        }
        sort_by_number(&mut ways, |way| way.last().time);
        ways
    }

    /// A way round corners, or between moving bodies, to a place that everything else has left for good.
    fn search_for_a_place(&mut self, robot: usize) -> Option<Trajectory> {
        let agent = self.schedule.agents[robot].clone();
        let (floor, radius) = (self.floor(robot).clone(), agent.vehicle.radius);
        let mut tried: Vec<Point> = Vec::new();
        let (mut found, is_in_line) = (None, self.is_in_line(robot));
        for spot in surroundings(agent.trajectory.position(self.start_time(robot)), radius)
            .filter_map(|it| floor.nearest(it, radius))
        {
            if found.is_some() || tried.len() == SEARCHES || !self.has_time() {
                break;
            }
            let standing = Trajectory::resting(self.start_time(robot), spot);
            if tried.iter().all(|other| (other - spot).norm() > 2.0 * radius)
                && self.schedule.threat(robot, &standing, 0.0, self.start_time(robot)).is_none()
                && !is_in_line(&standing)
                && !self.schedule.ends_where_none_may_stand(robot, &standing)
                && self.schedule.has_room(robot, &standing, self.start_time(robot))
            {
                tried.push(spot);
                found = self
                    .propose(
                        robot,
                        Goal::new(spot),
                        &Search { margins: Margins::Waived, ..Search::by(&[Method::Sipp]) },
                    )
                    .ok()
                    .filter(|it| !is_in_line(&it.trajectory));
            }
        }
        found.map(|proposal| proposal.trajectory)
    }

    /// With no safe place to go, gives a robot the move that keeps it furthest from the obstacles, or keeps them
    /// off longest, and has it at rest when one reaches it. It never gives up its room among the robots for that.
    fn evade(&mut self, robot: usize) {
        let (agent, since) = (&self.schedule.agents[robot], self.start_time(robot) + UNAVOIDABLE);
        let merit = |way: &Trajectory| {
            let near = self.schedule.obstacles_near(way, agent.vehicle.radius).map(|it| &it.obstacle);
            let approaches = near.filter(|it| it.present.end > since).map(|it| {
                let approach = closest_approach(way, &it.track, since..it.present.end);
                let clearance = (approach.distance - it.radius - agent.vehicle.radius).min(0.0);
                ((clearance / CLEARANCE_STEP).floor() as i64, ((approach.time - since) / UNAVOIDABLE) as i64)
            });
            let at_rest = self.schedule.drives_into_obstacle(robot, way, self.start_time(robot)).is_none();
            (at_rest, approaches.filter(|&(clearance, _)| clearance < 0).min().unwrap_or((0, 0)))
        };
        let mut best = (merit(&agent.trajectory), None);
        // A base that sets off and falls behind would still be moving then, so it only chooses where to stop.
        for way in self.ways_to_stop(robot, |_| agent.vehicle.base.is_none()) {
            let own = merit(&way);
            if own.0 && own > best.0 && self.schedule.has_room(robot, &way, self.junction(robot)) {
                best = (own, Some(way));
            }
        }
        if let (_, Some(way)) = best {
            self.follow(robot, &way);
        }
    }
}
