//! Floors and short ways of saying things, for the tests.

use std::time::Duration;

use stgcs_planner::fleet::{Config, Reason, RobotConfig, State, Track};
use stgcs_planner::{Point, Region, Trajectory, VelocityBounds, Waypoint};

use crate::site::{STEP, Site};

pub type Place = [f64; 2];

pub const HALL: &[[Place; 2]] = &[[[0., 0.], [20., 10.]]];
/// One lane.
pub const AISLE: &[[Place; 2]] = &[[[0., 0.], [12., 0.2]]];
pub const AISLE_WITH_BAY: &[[Place; 2]] = &[[[0., 0.], [12., 0.2]], [[5.8, 0.], [6.2, 1.2]]];
/// A lane, and a much longer way round it.
pub const RING: &[[Place; 2]] =
    &[[[0., 0.], [12., 0.2]], [[0., 0.], [0.2, 6.]], [[0., 5.8], [12., 6.]], [[11.8, 0.], [12., 6.]]];

pub fn regions(floor: &[[Place; 2]]) -> Vec<Region> {
    floor.iter().map(|&[a, b]| Region::rectangle(a.into(), b.into()).unwrap()).collect()
}

/// Robots r0, r1 and so on, of radius 0.25 and speed 1.
pub fn config(robots: usize) -> Config {
    let robot = |index| RobotConfig::new(format!("r{index}"), 0.25, VelocityBounds::speed(1.0).unwrap());
    let mut config = Config::new((0..robots).map(robot).collect());
    config.planning.time_limit = Duration::from_millis(500);
    config
}

pub fn site(floor: &[[Place; 2]], starts: &[Place]) -> Site {
    site_with(config(starts.len()), floor, starts)
}

pub fn site_with(config: Config, floor: &[[Place; 2]], starts: &[Place]) -> Site {
    let mut site = Site::new(config, &starts.iter().map(|&start| start.into()).collect::<Vec<_>>());
    site.fleet.set_regions(regions(floor), 0.0).unwrap();
    site.step();
    site
}

/// An obstacle of radius 0.3 that is at `place` at `time`.
pub fn walker(time: f64, place: impl Into<Point>, velocity: impl Into<Point>) -> Track {
    Track::new("walker", 0.3, vec![Waypoint::new(time, place.into())], velocity.into())
}

impl Site {
    /// Sends goals, and waits for the fleet's answer.
    pub fn go(&mut self, goals: &[(usize, Place)]) -> u64 {
        let id = self.send(&goals.iter().map(|&(robot, goal)| (robot, goal.into())).collect::<Vec<_>>());
        self.run_until(5.0, |site| goals.iter().all(|&(robot, _)| site.bases[robot].status.goal_id == id));
        id
    }

    pub fn run(&mut self, seconds: f64) {
        (0..(seconds / STEP).round() as usize).for_each(|_| self.step());
    }

    #[track_caller]
    pub fn run_until(&mut self, most: f64, done: impl Fn(&Self) -> bool) {
        let end = self.now + most;
        while !done(self) {
            assert!(
                self.now < end,
                "{:#?}",
                self.bases.iter().map(|it| (it.position, &it.status)).collect::<Vec<_>>()
            );
            self.step();
        }
    }

    /// Runs with a tracker that reports `tracks(now)` ten times a second.
    pub fn run_tracking(&mut self, seconds: f64, mut tracks: impl FnMut(&Self) -> Vec<Track>) {
        for _ in 0..(seconds / (2.0 * STEP)).round() as usize {
            let tracks = tracks(self);
            self.fleet.set_obstacles(self.now, self.now, tracks).unwrap();
            self.run(2.0 * STEP);
        }
    }

    /// Runs until every robot with a goal is really there, and checks that no two have ever touched.
    #[track_caller]
    pub fn all_arrive_within(&mut self, seconds: f64) {
        self.run_until(seconds, |site| {
            site.fleet.robots().all(|it| it.goal.is_none() || it.status.state == State::Arrived)
        });
        for (robot, base) in self.fleet.robots().zip(&self.bases) {
            assert!(
                robot.goal.is_none_or(|goal| (goal.position - base.position).norm() <= 0.05),
                "{robot:?}"
            );
        }
        assert!(self.least_gap >= 0.0, "two robots overlapped by {} m", -self.least_gap);
    }

    #[track_caller]
    pub fn trajectory(&self, robot: usize) -> &Trajectory {
        &self.bases[robot].latest.as_ref().expect("no trajectory was given out").0
    }

    pub fn state(&self, robot: usize) -> (State, Option<Reason>) {
        (self.bases[robot].status.state, self.bases[robot].status.reason)
    }

    pub fn message(&self, robot: usize) -> &str {
        &self.bases[robot].status.message
    }

    pub fn is_at(&self, robot: usize, place: Place) -> bool {
        (self.bases[robot].position - Point::from(place)).norm() < 1e-3
    }

    /// How many trajectories each robot has been given.
    pub fn counts(&self) -> Vec<usize> {
        self.bases.iter().map(|base| base.trajectories).collect()
    }

    pub fn warnings_about(&self, words: &str) -> usize {
        self.warnings.iter().filter(|warning| warning.contains(words)).count()
    }
}
