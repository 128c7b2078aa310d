//! Short ways to script a simulation. Every step is judged, and a broken rule fails the test.

use stgcs_fleet::simulation::{FaultKind, STEP, Simulation};
use stgcs_planner::fleet::{Goal, Reason, State, Track};
use stgcs_planner::{Point, Trajectory};

use crate::scenes::{MARGIN, Place, walker};

/// The length of a fault that lasts until it is [ended](Site::end).
pub const UNTIL_ENDED: f64 = f64::INFINITY;

pub trait Site {
    /// Sends goals with no headings, and returns their id.
    fn send(&mut self, goals: &[(usize, Place)]) -> u64;
    /// Sends goals, and waits for the fleet's answer.
    fn go(&mut self, goals: &[(usize, Place)]) -> u64;
    fn end(&mut self, fault: FaultKind);

    fn run(&mut self, seconds: f64);
    fn run_until(&mut self, most: f64, done: impl Fn(&Self) -> bool);
    /// Runs with a tracker that reports these `tracks` ten times a second.
    fn run_tracking(&mut self, seconds: f64, tracks: impl FnMut(&Self) -> Vec<Track>);
    /// Runs with a walker who is tracked with this much `noise`, and returns how near the walker came to r0.
    fn run_with_walker(&mut self, seconds: f64, start: impl Into<Point>, velocity: Place, noise: f64) -> f64;
    /// Runs until every robot with a goal is said to have arrived, and checks that it stands there.
    fn all_arrive_within(&mut self, seconds: f64);

    fn trajectory(&self, robot: usize) -> &Trajectory;
    fn state(&self, robot: usize) -> (State, Option<Reason>);
    fn message(&self, robot: usize) -> &str;
    fn time_left(&self, robot: usize) -> f64;
    fn position(&self, robot: usize) -> Point;
    fn is_at(&self, robot: usize, place: Place) -> bool;
    fn faces(&self, robot: usize, heading: f64) -> bool;
    fn all_stand(&self) -> bool;
    /// How far the robots may be from where they are meant to be when nothing disturbs them.
    fn tracking_error(&self) -> f64;
    /// Whether both margins have always been left between any two robots, less the errors of tracking.
    fn kept_margins(&self) -> bool;
    /// How many trajectories each robot has been given.
    fn counts(&self) -> Vec<usize>;
    fn warnings_about(&self, words: &str) -> usize;
}

impl Site for Simulation {
    fn send(&mut self, goals: &[(usize, Place)]) -> u64 {
        let goal = |&(robot, place): &(usize, Place)| (self.robots[robot].name(), Goal::new(place.into()));
        self.fleet.set_goals(&goals.iter().map(goal).collect::<Vec<_>>()).unwrap()
    }

    #[track_caller]
    fn go(&mut self, goals: &[(usize, Place)]) -> u64 {
        let id = self.send(goals);
        self.run_until(5.0, |site| goals.iter().all(|&(robot, _)| site.robots[robot].status.goal_id == id));
        id
    }

    fn end(&mut self, fault: FaultKind) {
        self.faults.end(fault, self.now);
    }

    #[track_caller]
    fn run(&mut self, seconds: f64) {
        self.run_for(seconds).unwrap();
        assert_eq!(self.report.violation, None);
    }

    #[track_caller]
    fn run_until(&mut self, most: f64, done: impl Fn(&Self) -> bool) {
        let end = self.now + most;
        while !done(self) {
            let robots = self.robots.iter().map(|it| (it.position(), &it.status));
            assert!(self.now < end, "{:?}", robots.collect::<Vec<_>>());
            self.run(STEP);
        }
    }

    #[track_caller]
    fn run_tracking(&mut self, seconds: f64, mut tracks: impl FnMut(&Self) -> Vec<Track>) {
        for _ in 0..(seconds / (2.0 * STEP)).round() as usize {
            let tracks = tracks(self);
            self.fleet.set_obstacles(self.now, self.now, tracks).unwrap();
            self.run(2.0 * STEP);
        }
    }

    #[track_caller]
    fn run_with_walker(&mut self, seconds: f64, start: impl Into<Point>, velocity: Place, noise: f64) -> f64 {
        let (began, start, velocity) = (self.now, start.into(), Point::from(velocity));
        let (mut random, mut least) = (fastrand::Rng::with_seed(1), f64::INFINITY);
        let mut error = |most: f64| Point::new(random.f64() - 0.5, random.f64() - 0.5) * 2.0 * most;
        self.run_tracking(seconds, |site| {
            let position = start + velocity * (site.now - began);
            least = least.min((position - site.position(0)).norm());
            vec![walker(site.now, position + error(noise), velocity + error(1.5 * noise))]
        });
        least
    }

    #[track_caller]
    fn all_arrive_within(&mut self, seconds: f64) {
        self.run_until(seconds, |site| {
            site.fleet.robots().all(|it| it.goal.is_none() || it.status.state == State::Arrived)
        });
        for (view, robot) in self.fleet.robots().zip(&self.robots) {
            let stands = robot.config.base.is_none() || robot.speed() <= 0.05;
            let is_there = |goal: Goal| (goal.position - robot.position()).norm() <= MARGIN && stands;
            assert!(view.goal.is_none_or(is_there), "{:?} {:?}", view.goal, robot.body);
        }
    }

    #[track_caller]
    fn trajectory(&self, robot: usize) -> &Trajectory {
        &self.robots[robot].order().expect("no trajectory was given out").trajectory
    }

    fn state(&self, robot: usize) -> (State, Option<Reason>) {
        (self.robots[robot].status.state, self.robots[robot].status.reason)
    }

    fn message(&self, robot: usize) -> &str {
        &self.robots[robot].status.message
    }

    #[track_caller]
    fn time_left(&self, robot: usize) -> f64 {
        self.robots[robot].status.time_left(self.now).expect("it has no way to its goal")
    }

    fn position(&self, robot: usize) -> Point {
        self.robots[robot].position()
    }

    fn is_at(&self, robot: usize, place: Place) -> bool {
        (self.position(robot) - Point::from(place)).norm() < self.tracking_error()
    }

    fn faces(&self, robot: usize, heading: f64) -> bool {
        (self.robots[robot].body.pose.heading - heading).cos() > 0.1_f64.cos()
    }

    fn all_stand(&self) -> bool {
        self.robots.iter().all(|robot| robot.speed().max(robot.body.motion.turn_rate.abs()) < 1e-3)
    }

    fn tracking_error(&self) -> f64 {
        if self.robots[0].config.base.is_some() { 0.04 } else { 5e-4 }
    }

    fn kept_margins(&self) -> bool {
        self.report.least_gap > 2.0 * (MARGIN - self.tracking_error())
    }

    fn counts(&self) -> Vec<usize> {
        self.robots.iter().map(|robot| robot.trajectories).collect()
    }

    fn warnings_about(&self, words: &str) -> usize {
        self.report.warnings.iter().filter(|warning| warning.contains(words)).count()
    }
}
