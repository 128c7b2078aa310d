//! The floor as robots of several sizes and shapes may use it.

use std::sync::{Arc, OnceLock};

use super::Vehicle;
use crate::geometry::{Blocks, FreeSpace, Point, tolerance, unit};
use crate::map::OccupancyMap;
use crate::problem::{Goal, Site, Zone};
use crate::sorting::sort_by_number;

/// A robot with an outline is guided only where it has this many metres to spare on each side.
const SPARE_WIDTH: f64 = 0.015;
/// A pose with no heading is tried at so many.
const HEADINGS: u32 = 72;
/// The nearest pose at which an outline fits is sought in so many directions, at steps of so many metres.
const SHIFTS: (u32, f64) = (16, 0.02);

/// Free space at one or more clearances from the walls, and the site's rules. A robot uses the least clearance that
/// covers its radius.
#[derive(Clone, Debug)]
pub struct Floors {
    /// Each with its clearance, the least first. The last is for every robot that is too large for the others.
    spaces: Arc<[(f64, FreeSpace)]>,
    /// The same with the site's keepout zones left open.
    open: Arc<[(f64, FreeSpace)]>,
    /// With the map, an outline is tested against the walls themselves. Without, regions bound its origin.
    map: Option<OccupancyMap>,
    site: Site,
    walls: Arc<OnceLock<Arc<Blocks>>>,
}

impl PartialEq for Floors {
    fn eq(&self, other: &Self) -> bool {
        (&self.open, &self.map, &self.site) == (&other.open, &other.map, &other.site)
    }
}

impl Floors {
    /// The free space that suits every robot, and those that keep less clearance.
    pub fn new(common: FreeSpace, mut smaller: Vec<(f64, FreeSpace)>) -> Self {
        sort_by_number(&mut smaller, |(clearance, _)| *clearance);
        let spaces: Arc<[_]> = smaller.into_iter().chain([(f64::INFINITY, common)]).collect();
        Self { open: Arc::clone(&spaces), spaces, map: None, site: Site::default(), walls: Arc::default() }
    }

    /// The same regions with this map and this site. No robot's radius is over `largest`.
    pub fn with(&self, map: Option<OccupancyMap>, site: Site, largest: f64) -> Self {
        let closed =
            |(clearance, space): &(f64, FreeSpace)| (*clearance, site.closing(space, clearance.min(largest)));
        Self {
            spaces: self.open.iter().map(closed).collect(),
            open: Arc::clone(&self.open),
            map,
            site,
            walls: Arc::default(),
        }
    }

    /// The same floors, with nothing of what has been prepared for these.
    pub(crate) fn unshared(&self) -> Self {
        let copy =
            |(clearance, space): &(f64, FreeSpace)| (*clearance, FreeSpace::new(space.regions().to_vec()));
        Self { spaces: self.spaces.iter().map(copy).collect(), ..self.clone() }
    }

    /// The free space that suits every robot.
    pub fn common(&self) -> &FreeSpace {
        &self.spaces[self.spaces.len() - 1].1
    }

    /// The free space of a robot with this radius, its tracking margin included. It may face any way there.
    pub fn of(&self, radius: f64) -> &FreeSpace {
        &self.spaces[self.index(radius)].1
    }

    /// The same with the keepout zones left open.
    pub(crate) fn open(&self, radius: f64) -> &FreeSpace {
        &self.open[self.index(radius)].1
    }

    /// The place of [`Self::of`] in [`Self::spaces`].
    pub(super) fn index(&self, radius: f64) -> usize {
        self.spaces.partition_point(|(clearance, _)| *clearance < radius - tolerance::CHECK)
    }

    /// All of them, the most spacious first.
    pub fn spaces(&self) -> impl Iterator<Item = &FreeSpace> {
        self.spaces.iter().map(|(_, space)| space)
    }

    /// The site.
    pub fn site(&self) -> &Site {
        &self.site
    }

    /// The map, if it is known.
    pub fn map(&self) -> Option<&OccupancyMap> {
        self.map.as_ref()
    }

    /// The map's blocked cells and the keepout zones, if a vehicle has an outline to test against them.
    pub fn walls_for(&self, vehicle: &Vehicle) -> Option<&Arc<Blocks>> {
        vehicle.footprint.as_ref().and_then(|_| self.walls())
    }

    /// The same for any vehicle, if the map is known.
    pub fn walls(&self) -> Option<&Arc<Blocks>> {
        let map = self.map.as_ref()?;
        Some(self.walls.get_or_init(|| match self.site.keepouts().next() {
            None => map.blocks(),
            Some(_) => Arc::new(Blocks::new(
                map.blocks().all().iter().chain(self.site.keepouts()).cloned().collect(),
            )),
        }))
    }

    /// What the origin of a vehicle with an outline must keep from the walls if it faces along them.
    pub(crate) fn narrow_clearance(vehicle: &Vehicle) -> Option<f64> {
        Some(vehicle.footprint.as_ref()?.half_width() + vehicle.margin() + SPARE_WIDTH)
    }

    /// The map's free space at such a clearance, less the keepout zones. It takes time to make.
    pub(crate) fn narrow(&self, clearance: f64) -> Option<FreeSpace> {
        Some(self.site.closing(&self.map.as_ref()?.free_space(clearance).ok()?, clearance))
    }

    /// By how many metres a vehicle is too near the walls at a pose, at its best heading if the pose has none. It is 0
    /// where the vehicle fits. A station needs no margin.
    pub fn shortfall(&self, vehicle: &Vehicle, pose: Goal) -> f64 {
        let is_docking = self.site.line_under(pose.position, pose.heading).is_some();
        let (shape, space) =
            (if is_docking { vehicle.body() } else { vehicle.shape() }, self.of(vehicle.radius));
        let walls = if is_docking { self.walls() } else { self.walls_for(vehicle) };
        match walls {
            _ if space.nearest(pose.position, tolerance::CONFLICT).is_some() => 0.0,
            Some(walls) => {
                let all = (0..HEADINGS).map(|it| std::f64::consts::TAU * f64::from(it) / f64::from(HEADINGS));
                let headings = pose.heading.into_iter().chain(all.filter(|_| pose.heading.is_none()));
                let lacks = |it: f64| {
                    (-walls.clearance(&shape.at(pose.position, Some(it)), 0.0) - tolerance::CONFLICT).max(0.0)
                };
                headings.map(lacks).fold(f64::INFINITY, f64::min)
            }
            None if is_docking => 0.0,
            None => f64::INFINITY,
        }
    }

    /// Whether a vehicle keeps its margin from the walls at a pose.
    pub fn fits(&self, vehicle: &Vehicle, pose: Goal) -> bool {
        self.of(vehicle.radius).contains(pose.position)
            || (self.walls_for(vehicle).is_some() && self.shortfall(vehicle, pose) == 0.0)
    }

    /// Why a vehicle cannot be at a pose, or `stay` there, in words that follow "its goal is".
    pub fn misfit(&self, vehicle: &Vehicle, pose: Goal, stays: bool) -> Option<String> {
        let zone = |reach: f64, wanted: fn(&Zone) -> bool| {
            let zone = self.site.zones_near((pose.position, pose.position), reach, wanted).next()?;
            Some(&self.site.zones()[zone].name)
        };
        let shortfall = self.shortfall(vehicle, pose);
        if shortfall == 0.0 {
            let reach = vehicle.radius - tolerance::CHECK;
            let standing =
                zone(reach, |it| it.no_stopping).map(|name| format!("in {name}, where no robot may stop"));
            let door = || {
                zone(reach, |it| it.door).map(|name| format!("in the door {name}, which could then not shut"))
            };
            return stays.then(|| standing.or_else(door))?;
        }
        // The corners of a keepout zone are rounded off a little wide.
        let closed = zone(1.05 * vehicle.radius, |it| it.keepout)
            .map(|name| format!("in or too near the keepout zone {name}"));
        Some(closed.unwrap_or_else(|| match self.site.line_under(pose.position, pose.heading) {
            Some(station) => format!(
                "at the station {}, where the robot would be {shortfall:.3} m into a wall",
                station.name
            ),
            _ if shortfall > vehicle.shape().half_width() => "outside free space".into(),
            _ if pose.heading.is_some() && self.shortfall(vehicle, pose.facing(None)) == 0.0 => {
                format!("too narrow for that heading, by {shortfall:.3} m: there is no room to turn to it")
            }
            _ => format!("too near a wall for the robot's outline, by {shortfall:.3} m"),
        }))
    }

    /// The nearest place `within` some distance of a pose at which a vehicle fits. An outline is left room to get away.
    pub fn nearest(&self, vehicle: &Vehicle, pose: Goal, within: f64) -> Option<Point> {
        let roomy = self.of(vehicle.radius).nearest(pose.position, within);
        if self.walls_for(vehicle).is_none() && self.site.line_under(pose.position, pose.heading).is_none() {
            return roomy;
        }
        if self.shortfall(vehicle, pose) == 0.0 {
            return Some(pose.position);
        }
        let wider = Vehicle { radius: vehicle.radius + 2.0 * SPARE_WIDTH, ..vehicle.clone() };
        let reach = roomy.map_or(within.min(vehicle.radius), |it| (it - pose.position).norm());
        let distances = (1..).map(|step| SHIFTS.1 * f64::from(step)).take_while(|&it| it < reach);
        let sides = (0..SHIFTS.0).map(|it| {
            unit(pose.heading.unwrap_or(0.0) + std::f64::consts::TAU * f64::from(it) / f64::from(SHIFTS.0))
        });
        let mut places =
            distances.flat_map(|distance| sides.clone().map(move |side| pose.position + side * distance));
        places.find(|&position| self.shortfall(&wider, Goal { position, ..pose }) == 0.0).or(roomy)
    }
}
