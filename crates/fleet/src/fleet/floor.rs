//! Where the robots may go: the regions, the map and the site.

use stgcs_core::geometry::{FreeSpace, Point, Region, Trajectory, Waypoint, tolerance, unit};
use stgcs_core::map::OccupancyMap;
use stgcs_core::problem::{Goal, InputError, Site};
use stgcs_core::schedule::{Floors, Vehicle};
use stgcs_core::sorting::sort_by_number;

use super::Fleet;
use super::agv::STRAIGHTENING;
use super::input::{check_clearance, check_regions};
use super::member::GoalState;
use super::phase::{Event, Phase};

/// The time at which a trajectory leaves free space is found to within this many seconds.
const PRECISION: f64 = 0.05;
/// An outline's trajectory still suits the floor if it keeps this share of its margin from the walls. A robot that was
/// taken up beside its path has no more.
const MARGIN_KEPT: f64 = 0.4;
/// The way out of a zone is sought in so many directions, and in so many steps of half the robot's radius.
const WAYS_OUT: (u32, u32) = (16, 100);

/// Regions, with what those for the largest robot keep from the walls: 0 if that is not known.
#[derive(Debug, PartialEq)]
pub(super) struct KnownFloor {
    pub spaces: Floors,
    pub clearance: f64,
}

impl Fleet {
    /// Replaces the free space. `clearance` is what the regions keep from the walls, or 0 if that is
    /// not known. Regions whose clearance is below [`Config::clearance`](super::Config::clearance) are refused.
    pub fn set_regions(&mut self, regions: Vec<Region>, clearance: f64) -> Result<(), InputError> {
        self.set_floor(vec![(regions, clearance)], false)
    }

    /// Replaces the free space by one for each size of robot, each given with its clearance. A robot uses the least
    /// clearance that covers its radius and tracking margin, so a small one can pass a door that a large one cannot.
    /// The greatest clearance must be at least [`Config::clearance`](super::Config::clearance). A fleet that has had regions also takes sizes
    /// that have none, as when the whole floor is closed, and stops.
    pub fn set_regions_by_size(&mut self, sizes: Vec<(Vec<Region>, f64)>) -> Result<(), InputError> {
        self.set_floor(sizes, self.floor.is_some())
    }

    fn set_floor(
        &mut self,
        mut sizes: Vec<(Vec<Region>, f64)>,
        may_be_empty: bool,
    ) -> Result<(), InputError> {
        sort_by_number(&mut sizes, |(_, clearance)| *clearance);
        self.counting_refusal(check_regions(&sizes, may_be_empty))?;
        let (common, clearance) = sizes.pop().unwrap_or_default();
        let smaller = sizes.into_iter().map(|(regions, clearance)| (clearance, FreeSpace::new(regions)));
        let spaces = self.furnished(&Floors::new(FreeSpace::new(common), smaller.collect()));
        let floor = KnownFloor { spaces, clearance };
        if let Err(error) = check_clearance(clearance, self.config.clearance()) {
            self.refused_floor = Some(floor);
            return self.counting_refusal(Err(error));
        }
        self.refused_floor = None;
        match &mut self.floor {
            Some(old) if old.spaces == floor.spaces => old.clearance = clearance,
            _ => {
                self.floor = Some(floor);
                self.reconsider();
            }
        }
        Ok(())
    }

    /// Gives the map that the regions were made from. Robots with a footprint then go wherever their outlines fit.
    /// Without it, the regions bound their origins.
    pub fn set_map(&mut self, map: OccupancyMap) {
        if self.map.replace(map) != self.map && self.uses_map() {
            self.refurnish();
            self.reconsider();
        }
    }

    /// Replaces the zones and the stations. A robot that a new rule finds inside its zone obeys that as soon as it
    /// safely can.
    pub fn set_site(&mut self, site: Site) {
        if site == self.schedule.site {
            return;
        }
        self.doors.change_site(&site);
        self.schedule.site = site;
        self.schedule.shut_doors = self.doors.closures(self.now, self.schedule.spacing.lead());
        for robot in 0..self.members.len() {
            self.members[robot].passage = Default::default();
            if self.schedule.agents[robot].is_placed() {
                self.schedule.reserve_until(robot, f64::INFINITY);
            }
        }
        self.refurnish();
        self.reconsider();
    }

    /// The zones and the stations.
    pub fn site(&self) -> &Site {
        &self.schedule.site
    }

    /// Whether [the map](Self::set_map) matters to it: it has a robot with a footprint, or a station.
    pub fn uses_map(&self) -> bool {
        self.config.robots.iter().any(|it| it.footprint.is_some()) || !self.site().stations().is_empty()
    }

    /// The same regions with the site and the map.
    fn furnished(&self, floors: &Floors) -> Floors {
        floors.with(
            self.map.clone().filter(|_| self.uses_map()),
            self.site().clone(),
            self.config.clearance(),
        )
    }

    /// Brings the floor up to date with the map, the site and the robots.
    pub(super) fn refurnish(&mut self) {
        let new = self.floor.as_ref().map(|it| self.furnished(&it.spaces));
        if let Some((old, new)) = self.floor.as_mut().zip(new) {
            old.spaces = new;
        }
    }

    /// Whether the rest of a robot's trajectory suits the floor and the rules, and when it ceases to if not.
    pub(super) fn suitability(&self, robot: usize) -> Event {
        let agent = &self.schedule.agents[robot];
        let rest = agent.trajectory.since(self.now);
        // It may have been planned to wait in what is now a guarded zone.
        let is_guarded = || {
            rest.last().time > self.now
                && !self.site().visits(&rest, agent.vehicle.radius, self.now).is_empty()
        };
        match self.unfit_from(&agent.vehicle, &rest, tolerance::SPLICE) {
            Some(wall) => Event::Invalidated { wall },
            None if self.floor.is_some() && is_guarded() => Event::Invalidated { wall: f64::INFINITY },
            None => Event::Reconsidered,
        }
    }

    /// Whether all that an AGV has been released still suits them, and all that it will be owed before a plan can change that.
    pub(super) fn release_suits(&self, robot: usize) -> bool {
        let (grant, agent) = (&self.members[robot].grant, &self.schedule.agents[robot]);
        let (vehicle, soon) = (&agent.vehicle, agent.trajectory.since(self.now).until(self.commit_time()));
        let slack = STRAIGHTENING * vehicle.margin() + tolerance::SPLICE;
        let ways = grant.ways(self.now, vehicle.velocity.top_speed());
        let mut ways = ways.iter().chain(grant.next_move()).chain([&soon]);
        !grant.has_begun() || ways.all(|way| self.unfit_from(vehicle, way, slack).is_none())
    }

    /// When a trajectory first breaks a rule, nears a wall, or is over `slack` outside the regions.
    fn unfit_from(&self, vehicle: &Vehicle, rest: &Trajectory, slack: f64) -> Option<f64> {
        let (floors, site) = (&self.floor.as_ref()?.spaces, self.site());
        let admits = |from, to| floors.of(vehicle.radius).admits(from, to, slack);
        let leaves_regions = |from: Waypoint, to: Waypoint| {
            let (mut wall, mut outside) = (from.time, to.time);
            while outside - wall > PRECISION {
                let middle = (wall + outside) / 2.0;
                *(if admits(from.position, from.towards(&to, middle)) { &mut wall } else { &mut outside }) =
                    middle;
            }
            wall
        };
        let ceases = |(from, to): (Waypoint, Waypoint)| {
            let is_docking =
                [from, to].iter().any(|it| site.line_under(it.position, rest.heading(it.time)).is_some());
            let (walls, kept) =
                if is_docking { (floors.walls(), 0.0) } else { (floors.walls_for(vehicle), MARGIN_KEPT) };
            let wanted = kept * vehicle.margin() - tolerance::SPLICE;
            let wall = match walls {
                Some(walls) => walls.first_near(&vehicle.body().on(rest), wanted, (from.time, to.time)),
                None => {
                    (!is_docking && !admits(from.position, to.position)).then(|| leaves_regions(from, to))
                }
            };
            let fault = site.moving_fault((from, to), vehicle.velocity.top_speed(), tolerance::SPLICE);
            fault.map(|_| from.time).or(wall)
        };
        rest.segments().find_map(ceases)
    }

    /// Sends each robot that has no goal, and stands where the rules let none stand, to the nearest place where it may.
    pub(super) fn clear_zones(&mut self) {
        for robot in 0..if self.site().zones().is_empty() { 0 } else { self.members.len() } {
            let (member, agent) = (&self.members[robot], &self.schedule.agents[robot]);
            let is_idle =
                matches!((member.goal_state, member.phase()), (GoalState::None, Phase::OnCourse { .. }));
            let is_due = is_idle
                && agent.arrival() <= self.now
                && !member.is_immobile()
                && self.now >= member.passage.next_way_out;
            if let Some(place) = is_due.then(|| self.way_out(robot)).flatten() {
                self.members[robot].goal_state = GoalState::Returning(Goal::new(place));
                self.members[robot].handle(Event::NewGoal, agent);
            }
            if is_due {
                self.members[robot].passage.next_way_out = self.now + super::tuning::retry::RETRY.1;
            }
        }
    }

    /// The nearest free place where a robot may stay, if its trajectory ends in a zone where it may not.
    pub(super) fn way_out(&self, robot: usize) -> Option<Point> {
        let (floors, vehicle) = (&self.floor.as_ref()?.spaces, &*self.schedule.agents[robot].vehicle);
        let end = self.schedule.agents[robot].trajectory.last().position;
        let is_forbidden = |place: Point, reach: f64| {
            self.site()
                .zones_near((place, place), reach, |it| it.no_stopping || it.door || it.keepout)
                .next()
                .is_some()
        };
        if !is_forbidden(end, vehicle.body_radius) {
            return None;
        }
        let sides =
            (0..WAYS_OUT.0).map(|it| unit(std::f64::consts::TAU * f64::from(it) / f64::from(WAYS_OUT.0)));
        let rings = (1..=WAYS_OUT.1).map(|it| f64::from(it) * vehicle.radius / 2.0);
        rings.flat_map(|distance| sides.clone().map(move |side| end + side * distance)).find(|&place| {
            floors.of(vehicle.radius).contains(place)
                && !is_forbidden(place, vehicle.radius + vehicle.margin())
                && self.schedule.occupants(robot, place).next().is_none()
        })
    }
}
