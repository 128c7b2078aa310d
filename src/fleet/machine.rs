//! The fleet's state, and the inputs that change it.

use std::collections::HashMap;
use std::sync::Arc;

use super::diagnostics::Tally;
use super::input::{check_clearance, check_regions, shortened};
use super::member::{Member, Mission};
use super::motion::since;
use super::tracker::Tracker;
use super::{Config, Goal, Odometry, Track};
use crate::geometry::{FreeSpace, Point, Region, Trajectory, Waypoint, tolerance};
use crate::problem::{InputError, Scenario};

/// A clock that goes back by more than this many seconds has been reset. Less is threads racing to read it.
const CLOCK_JITTER: f64 = 0.25;
/// The most warnings that wait to be taken.
const MAX_WARNINGS: usize = 100;

/// Regions, with what they keep from the walls: 0 if that is not known.
#[derive(Debug, PartialEq)]
pub(super) struct Floor {
    pub space: FreeSpace,
    pub clearance: f64,
}

/// The job that is out.
#[derive(Debug)]
pub(super) struct Pending {
    pub id: u64,
    /// After this time its outcome is too late.
    pub due: f64,
    /// The fleet's count of changes when it was handed out.
    pub changes: u64,
    /// Each robot's version then.
    pub versions: Vec<u64>,
}

/// The live state of a fleet of robots. See the [module](super) for how to drive it.
///
/// Times are seconds on one clock, which may pause. An input that is refused changes nothing.
#[derive(Debug)]
pub struct Fleet {
    pub(super) config: Arc<Config>,
    places: HashMap<String, usize>,
    pub(super) members: Vec<Member>,
    pub(super) floor: Option<Floor>,
    /// The latest regions, if their clearance is too small.
    pub(super) refused_floor: Option<Floor>,
    pub(super) tracker: Tracker,
    /// The latest time that it was told.
    pub(super) now: f64,
    /// Counts the changes that may have opened a way for some robot.
    pub(super) changes: u64,

    pub(super) pending: Option<Pending>,
    /// Added to the commit time while jobs come back late.
    pub(super) allowance: f64,
    /// When a better route was last sought.
    pub(super) last_review: f64,
    pub(super) jobs: u64,
    pub(super) plans: u64,
    goals: u64,
    paused: bool,

    pub(super) restarted: bool,
    pub(super) warnings: Vec<String>,
    pub(super) tally: Tally,
    pub(super) last_request: Option<Scenario>,
    pub(super) last_failure: Option<Scenario>,
}

impl Fleet {
    /// A fleet with no regions, goals or obstacles yet.
    pub fn new(config: Config) -> Result<Self, InputError> {
        config.validate()?;
        Ok(Self {
            places: config.robots.iter().enumerate().map(|(place, it)| (it.name.clone(), place)).collect(),
            members: config.robots.iter().map(|_| Member::default()).collect(),
            config: Arc::new(config),
            floor: None,
            refused_floor: None,
            tracker: Tracker::default(),
            now: 0.0,
            changes: 0,
            pending: None,
            allowance: 0.0,
            last_review: 0.0,
            jobs: 0,
            plans: 0,
            goals: 0,
            paused: false,
            restarted: false,
            warnings: Vec::new(),
            tally: Tally::default(),
            last_request: None,
            last_failure: None,
        })
    }

    /// Changes the settings, and replans the robots that the change affects. The regions' clearance
    /// must cover the new radii.
    ///
    /// Robots are known by their names. One with a new name joins the fleet. One that is left out
    /// leaves it, and the place where it stood is free.
    pub fn configure(&mut self, config: Config) -> Result<(), InputError> {
        config.validate()?;
        let unblocked =
            self.refused_floor.take_if(|it| check_clearance(it.clearance, config.clearance()).is_ok());
        if let (None, Some(floor)) = (&unblocked, &self.floor) {
            check_clearance(floor.clearance, config.clearance())?;
        }
        if config == *self.config {
            return Ok(());
        }
        let before = std::mem::replace(&mut self.config, Arc::new(config));
        let robots = &self.config.robots;
        let places = robots.iter().enumerate().map(|(place, it)| (it.name.clone(), place)).collect();
        let places = std::mem::replace(&mut self.places, places);
        let mut members = std::mem::take(&mut self.members);
        let kept = |name| places.get(name).map(|&place| std::mem::take(&mut members[place]));
        self.members = robots.iter().map(|it| &it.name).map(kept).map(Option::unwrap_or_default).collect();
        self.pending.take_if(|_| places != self.places);
        let traffic = self.traffic(self.now);
        for (index, agent) in traffic.agents.iter().enumerate() {
            let new = &self.config.robots[agent.robot];
            let old = places.get(&new.name).map_or(new, |&place| &before.robots[place]);
            let crowded = traffic.conflicts(index, &agent.trajectory).next().is_some();
            let moving = agent.trajectory.last().time > self.now;
            self.members[agent.robot].unfit |= moving && (old.velocity != new.velocity || crowded);
        }
        match unblocked {
            Some(floor) => self.lay(floor),
            None => self.reconsider(),
        }
        Ok(())
    }

    /// Replaces the free space. `clearance` is what the regions keep from the walls, or 0 if that is
    /// not known. Regions whose clearance is below [`Config::clearance`] are refused.
    pub fn set_regions(&mut self, regions: Vec<Region>, clearance: f64) -> Result<(), InputError> {
        self.counting_refusal(check_regions(&regions, clearance))?;
        let floor = Floor { space: FreeSpace::new(regions), clearance };
        if let Err(error) = check_clearance(clearance, self.config.clearance()) {
            self.refused_floor = Some(floor);
            return self.counting_refusal(Err(error));
        }
        self.refused_floor = None;
        match &mut self.floor {
            Some(old) if old.space == floor.space => old.clearance = clearance,
            _ => self.lay(floor),
        }
        Ok(())
    }

    /// Replaces the obstacles with those that a tracker reported at `stamp`. A stamp of 0 is `now`.
    pub fn set_obstacles(&mut self, now: f64, stamp: f64, tracks: Vec<Track>) -> Result<(), InputError> {
        self.advance(now);
        let changed = self.tracker.report(self.now, stamp, tracks, self.config.prediction_horizon);
        if self.counting_refusal(changed)? {
            self.obstacles_changed();
        }
        Ok(())
    }

    /// Takes a measurement of where a robot is.
    pub fn set_odometry(&mut self, now: f64, robot: &str, odometry: Odometry) -> Result<(), InputError> {
        self.advance(now);
        let timeout = self.config.odometry_timeout;
        let checked = self.place_of(robot).and_then(|place| {
            let refuse = |cause| InputError::new(format!("the odometry of {robot}"), cause);
            Ok((place, odometry.checked(self.now, timeout).map_err(refuse)?))
        });
        let (place, odometry) = self.counting_refusal(checked)?;
        self.members[place].hear(self.now, odometry, self.config.margin(place), timeout);
        Ok(())
    }

    /// Notes that a robot's odometry arrived but could not be used, as when it has no transform to the
    /// frame of the regions. The robot is then known to report, so it never arrives by the clock, and
    /// counts as silent until a measurement comes.
    pub fn set_unplaced(&mut self, now: f64, robot: &str) -> Result<(), InputError> {
        self.advance(now);
        let place = self.counting_refusal(self.place_of(robot))?;
        self.members[place].unplaced = true;
        Ok(())
    }

    /// With `true`, brakes every robot at the next [`poll`](Self::poll) and keeps it standing. Goals are
    /// kept, and new ones wait. With `false`, the robots go on.
    pub fn pause(&mut self, paused: bool) {
        self.paused = paused;
    }

    /// Whether it has been paused.
    pub fn is_paused(&self) -> bool {
        self.paused
    }

    /// Gives robots new goals, to be planned together. Returns the number by which their statuses will
    /// know these goals, which rises with each call.
    pub fn set_goals(&mut self, goals: &[(&str, Goal)]) -> Result<u64, InputError> {
        let mut named = vec![false; self.members.len()];
        let check = |&(robot, goal): &(&str, Goal)| {
            let place = self.place_of(robot)?;
            if std::mem::replace(&mut named[place], true) {
                return Err(InputError::new("goals", format!("{robot} is named twice")));
            }
            goal.validate(robot).map(|()| (place, goal))
        };
        let checked: Result<Vec<_>, _> = goals.iter().map(check).collect();
        let checked = self.counting_refusal(checked)?;
        self.goals += 1;
        for (place, goal) in checked {
            let target = self.target(goal);
            self.members[place].set_goal(goal, target, self.goals);
        }
        Ok(self.goals)
    }

    /// Takes a robot's goal away. It stops at the first place where it can stay.
    pub fn cancel(&mut self, robot: &str) -> Result<(), InputError> {
        let place = self.counting_refusal(self.place_of(robot))?;
        self.members[place].cancel(self.now);
        Ok(())
    }

    pub(super) fn place_of(&self, robot: &str) -> Result<usize, InputError> {
        let unknown = || InputError::new("robot", format!("there is none named {:?}", shortened(robot)));
        self.places.get(robot).copied().ok_or_else(unknown)
    }

    fn counting_refusal<T>(&mut self, result: Result<T, InputError>) -> Result<T, InputError> {
        self.tally.totals.refused_inputs += u64::from(result.is_err());
        result
    }

    pub(super) fn warn(&mut self, warning: String) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(warning);
        }
    }

    /// Takes the time, and starts afresh if it has jumped back.
    pub(super) fn advance(&mut self, now: f64) {
        if !(0.0..=tolerance::LARGEST_TIME).contains(&now) {
            return;
        }
        if now >= self.now - CLOCK_JITTER {
            self.now = self.now.max(now);
            return;
        }
        self.warn(format!("the clock jumped back from {:.1} s to {now:.1} s: starting afresh", self.now));
        self.members.iter_mut().for_each(Member::start_afresh);
        self.last_review = 0.0;
        (self.now, self.restarted, self.pending, self.tracker) = (now, true, None, Tracker::default());
    }

    pub(super) fn obstacles_changed(&mut self) {
        self.changes += 1;
        self.members.iter_mut().for_each(|member| member.looked = None);
    }

    /// The free point that stands in for a goal, or the goal itself if there is none.
    fn target(&self, goal: Goal) -> Point {
        let nearest = |floor: &Floor| floor.space.nearest(goal.position, self.config.goal_tolerance);
        self.floor.as_ref().and_then(nearest).unwrap_or(goal.position)
    }

    fn lay(&mut self, floor: Floor) {
        let leaves = |trajectory: &Trajectory| {
            let admitted = |(from, to): (Waypoint, Waypoint)| {
                floor.space.admits(from.position, to.position, tolerance::CHECK)
            };
            !since(trajectory, self.now).segments().all(admitted)
        };
        for member in &mut self.members {
            member.unfit |= member.trajectory.as_ref().is_some_and(leaves);
        }
        self.floor = Some(floor);
        self.reconsider();
    }

    /// After a change of floor or settings, voids all that was worked out under the old ones.
    fn reconsider(&mut self) {
        self.obstacles_changed();
        for place in 0..self.members.len() {
            if let Mission::Go { goal, id, .. } = self.members[place].mission {
                let target = self.target(goal);
                self.members[place].set_goal(goal, target, id);
            }
            self.members[place].reconsider();
        }
    }
}
