//! The fleet's state, and the inputs that change it.

use std::collections::HashMap;
use std::sync::Arc;

use stgcs_core::coordination::Request;
use stgcs_core::geometry::tolerance;
use stgcs_core::map::OccupancyMap;
use stgcs_core::problem::{InputError, Site};
use stgcs_core::schedule::{Agent, ClaimKind, Schedule, Spacing};

use super::agenda::Agenda;
use super::diagnostics::Tally;
use super::dispatcher::Dispatcher;
use super::doors::Doors;
use super::floor::KnownFloor;
use super::input::{check_clearance, shortened};
use super::member::{GoalState, Member};
use super::own_tracks::OwnBodies;
use super::phase::Event;
use super::sources::{DEFAULT_SOURCE, Sources};
use super::{Config, Reason, Rule, Track};
use crate::limits::on_clock;

/// A clock that goes back by more than this many seconds has been reset. Less is threads racing to read it.
const CLOCK_JITTER: f64 = 0.25;
/// The most warnings that wait to be taken.
const MAX_WARNINGS: usize = 100;

/// The live state of a fleet of robots. See the [module](super) for how to drive it.
///
/// Times are seconds on one clock, which may pause. An input that is refused changes nothing.
#[derive(Debug)]
pub struct Fleet {
    pub(super) config: Config,
    pub(super) places: HashMap<String, usize>,
    /// The robots, in the order of the configuration, which is also that of the schedule.
    pub(super) members: Vec<Member>,
    pub(super) schedule: Schedule,
    pub(super) floor: Option<KnownFloor>,
    /// The latest regions, if their clearance is too small.
    pub(super) refused_floor: Option<KnownFloor>,
    pub(super) map: Option<OccupancyMap>,
    pub(super) doors: Doors,
    pub(super) sources: Sources,
    /// The latest time that it was told.
    pub(super) now: f64,
    paused: bool,
    /// The name of a robot whose position was not known at the last poll, if the fleet is held for that.
    pub(super) missing: Option<String>,
    pub(super) crowding_checked: f64,
    /// The safety rules that it does not keep, so that a test can show what they prevent.
    pub(crate) switched_off: Vec<Rule>,

    pub(super) agenda: Agenda,
    pub(super) dispatcher: Dispatcher,
    pub(super) plans: u64,
    /// The number of the latest goals, and of the latest that a job has been told of.
    pub(super) goals: u64,
    pub(super) goals_dispatched: u64,

    pub(super) restarted: bool,
    pub(super) warnings: Vec<String>,
    pub(super) tally: Tally,
    pub(super) last_request: Option<Arc<Request>>,
    pub(super) last_failure: Option<Arc<Request>>,
}

impl Fleet {
    /// A fleet with no regions, goals or obstacles yet.
    pub fn new(config: Config) -> Result<Self, InputError> {
        config.validate()?;
        Ok(Self {
            places: places(&config),
            members: config.robots.iter().map(|_| Member::default()).collect(),
            schedule: empty_schedule(&config, Site::default()),
            config,
            map: None,
            doors: Doors::default(),
            floor: None,
            refused_floor: None,
            sources: Sources::default(),
            now: 0.0,
            paused: false,
            missing: None,
            crowding_checked: 0.0,
            switched_off: Vec::new(),
            agenda: Agenda::default(),
            dispatcher: Dispatcher::default(),
            plans: 0,
            goals: 0,
            goals_dispatched: 0,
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
        if config == self.config {
            return Ok(());
        }
        self.enrol(config);
        self.floor = unblocked.or(self.floor.take());
        self.refurnish();
        self.reconsider();
        Ok(())
    }

    /// Takes the robots of a new configuration. Those that it had keep their trajectories, if those still suit them.
    fn enrol(&mut self, config: Config) {
        let old_places = std::mem::replace(&mut self.places, places(&config));
        let empty = empty_schedule(&config, self.site().clone());
        let old = std::mem::replace(&mut self.schedule, empty);
        let mut old_members = std::mem::take(&mut self.members);
        self.config = config;
        let mut kept = Vec::new();
        for (robot, name) in self.config.robots.iter().map(|it| &it.name).enumerate() {
            let place = old_places.get(name).copied();
            self.members.push(place.map(|it| std::mem::take(&mut old_members[it])).unwrap_or_default());
            if let Some(before) = place.map(|it| &old.agents[it]).filter(|it| it.is_placed()) {
                self.schedule.agents[robot].uncertainty = before.uncertainty.clone();
                self.schedule.set_trajectory(robot, &before.trajectory);
                kept.push((robot, &before.vehicle));
            }
        }
        // A robot that was waited for may have left.
        for member in &mut self.members {
            (member.wait.cause, member.passage) = (None, Default::default());
        }
        let longer_headway = self.schedule.spacing.headway > old.spacing.headway;
        for (robot, before) in kept {
            let agent = &self.schedule.agents[robot];
            let mut meetings = self.schedule.meetings(robot, &agent.trajectory, self.now);
            let same_limits = (before.velocity, before.base) == (agent.vehicle.velocity, agent.vehicle.base);
            if agent.arrival() > self.now
                && (!same_limits || meetings.any(|it| longer_headway || it.kind == ClaimKind::Route))
            {
                self.members[robot].handle(Event::Invalidated { wall: f64::INFINITY }, agent);
            }
        }
    }

    /// Replaces the obstacles with those that a tracker reported at `stamp`. A stamp of 0 is `now`.
    ///
    /// If the stamps show that the tracker's clock is out of step, its times are corrected, with a warning.
    /// A report that is older than the last is ignored. A bad track is left out with a warning, and the
    /// report is refused only if it has no good one. A track that is one of the fleet's robots is left out too.
    pub fn set_obstacles(&mut self, now: f64, stamp: f64, tracks: Vec<Track>) -> Result<(), InputError> {
        self.set_obstacles_from(now, DEFAULT_SOURCE, stamp, tracks)
    }

    /// The same for one of several sources, of which [`Self::set_obstacles`] is the one named `obstacles`.
    ///
    /// A report replaces only the last of its own source. Each source has its own ids, clock, silence and limits. An
    /// obstacle of any other source than `obstacles` is named as in `7 from camera`. The source `scan_obstacles` is
    /// the lidars' tracker: what it reports as standing does not expire when it falls silent.
    pub fn set_obstacles_from(
        &mut self,
        now: f64,
        source: &str,
        stamp: f64,
        tracks: Vec<Track>,
    ) -> Result<(), InputError> {
        self.advance(now);
        let (now, config, mut clock_warning) = (self.now, &self.config, None);
        let report = self.sources.tracker(source).and_then(|tracker| {
            let stamped = on_clock(stamp, now).ok().filter(|&it| it != 0.0).unwrap_or(now);
            clock_warning = tracker.watch_clock(now, stamped);
            let time = stamped + tracker.lag();
            let robots = OwnBodies::at(time, &self.members, &self.schedule.agents, config.odometry_timeout);
            tracker.report(now, stamp, tracks, config.prediction_horizon, &robots)
        });
        clock_warning.into_iter().for_each(|warning| self.warn(warning));
        let report = self.counting_refusal(report)?;
        report.warning.into_iter().for_each(|warning| self.warn(warning));
        if report.changed {
            self.obstacles_changed();
        }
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

    /// With `true`, brakes one robot at the next [`poll`](Self::poll), and keeps its goal. Once it stands, the fleet
    /// does not move it, not even out of somebody's way. Something else may, and the others avoid it. With `false`, it
    /// goes on from where it is.
    pub fn hold(&mut self, robot: &str, held: bool) -> Result<(), InputError> {
        let place = self.counting_refusal(self.place_of(robot))?;
        let member = &mut self.members[place];
        if std::mem::replace(&mut member.is_held, held) != held {
            member.handle(Event::Reconsidered, &self.schedule.agents[place]);
            // A replan that is under way may count on the robot to move, or not to.
            self.agenda.changes += 1;
        }
        Ok(())
    }

    /// Why every robot is to stand, if so.
    pub(super) fn standstill(&self) -> Option<Reason> {
        let blind = self.sources.awaited(self.now, &self.config).is_some();
        let holds = [
            (self.paused, Reason::Paused),
            (blind, Reason::NoTracker),
            (self.missing.is_some(), Reason::NoPose),
        ];
        holds.into_iter().find_map(|(holds, reason)| holds.then_some(reason))
    }

    pub(super) fn place_of(&self, robot: &str) -> Result<usize, InputError> {
        let unknown = || InputError::new("robot", format!("there is none named {:?}", shortened(robot)));
        self.places.get(robot).copied().ok_or_else(unknown)
    }

    pub(super) fn counting_refusal<T>(&mut self, result: Result<T, InputError>) -> Result<T, InputError> {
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
        self.dispatcher.pending = None;
        (self.schedule, self.sources, self.agenda) =
            (empty_schedule(&self.config, self.site().clone()), Sources::default(), Agenda::default());
        self.doors.start_afresh();
        (self.now, self.crowding_checked, self.restarted) = (now, 0.0, true);
    }

    /// After a change of floor or settings, voids all that was worked out under the old ones.
    pub(super) fn reconsider(&mut self) {
        self.dispatcher.void();
        self.agenda.changes += 1;
        self.obstacles_changed();
        for robot in 0..self.members.len() {
            let (event, agent) = (self.suitability(robot), &self.schedule.agents[robot]);
            if let GoalState::Given { goal, id, .. } = self.members[robot].goal_state {
                let reachable = self.reachable(robot, goal);
                self.members[robot].set_goal(goal, reachable, id, self.now, agent);
            }
            self.members[robot].handle(event, agent);
            self.members[robot].grant.is_called_off |= !self.release_suits(robot);
        }
    }
}

fn places(config: &Config) -> HashMap<String, usize> {
    config.robots.iter().enumerate().map(|(place, robot)| (robot.name.clone(), place)).collect()
}

/// A schedule for these robots, none of which has been placed.
fn empty_schedule(config: &Config, site: Site) -> Schedule {
    let vehicles: Vec<_> = (0..config.robots.len()).map(|robot| config.vehicle(robot)).collect();
    let spacing = Spacing::new(&vehicles, config.headway, config.obstacle_margin, config.start_delay);
    Schedule {
        spacing: Arc::new(spacing),
        agents: vehicles.into_iter().map(Agent::new).collect(),
        obstacles: Arc::new([]),
        site,
        shut_doors: Arc::new([]),
    }
}
