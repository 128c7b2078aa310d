//! The rules of a site: its zones and its stations.

mod check;
mod pieces;
mod speed_mask;
mod station;
mod zone;

use std::collections::HashSet;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub(super) use check::broken_rules;
use pieces::Pieces;
use smallvec::SmallVec;
pub use speed_mask::{SpeedScale, speed_zones};
pub use station::Station;
pub use zone::Zone;

use super::{Goal, InputError};
use crate::geometry::{Body, Bounds, Convex, FreeSpace, Point, Solid, Trajectory, convex_pieces, tolerance};
use crate::sorting::sort_by_number;

/// A site's zones and stations. The default has none. Clones are cheap.
///
/// ```
/// # use stgcs_core::api as stgcs_planner;
/// use stgcs_planner::{Point, Site, Station, Zone};
///
/// let mut canteen = Zone::new("canteen", [[8.0, 0.0], [12.0, 0.0], [12.0, 5.0], [8.0, 5.0]].map(Point::from));
/// canteen.max_speed = Some(0.4);
/// let site = Site::new(vec![canteen], vec![Station::new("conveyor", Point::new(6.0, 15.25), 1.57)])?;
/// assert_eq!(site.zones()[0].name, "canteen");
/// # Ok::<(), stgcs_planner::InputError>(())
/// ```
#[derive(Clone, Default)]
pub struct Site(Option<Arc<SiteData>>);

struct SiteData {
    zones: Vec<Zone>,
    stations: Vec<Station>,
    pieces: Pieces,
    has_guarded_zones: bool,
}

/// A stay of a robot in a zone.
#[derive(Clone, Debug, PartialEq)]
pub struct Visit {
    /// The zone's place in its site.
    pub zone: usize,
    /// It has no end if the robot stays.
    pub during: Range<f64>,
}

impl Site {
    /// The most zones that a site may have, a speed mask's included, and the most stations.
    pub const MAX_ZONES: usize = 100_000;

    /// A site with these zones and stations. An error names the one that is wrong.
    pub fn new(zones: Vec<Zone>, stations: Vec<Station>) -> Result<Self, InputError> {
        let mut names = HashSet::new();
        let zone_faults = zones.iter().map(|it| (&it.name, it.is_masked, it.fault()));
        let station_faults = stations.iter().map(|it| (&it.name, false, it.fault()));
        let faults = (zone_faults.enumerate().map(|it| ("zone", it)))
            .chain(station_faults.enumerate().map(|it| ("station", it)));
        for (kind, (place, (name, is_masked, fault))) in faults {
            let bad_name = match name {
                _ if place >= Self::MAX_ZONES => {
                    Some(format!("a site has at most {} {kind}s", Self::MAX_ZONES))
                }
                name if name.is_empty() => Some("it needs a name".into()),
                name if !is_masked && !names.insert((kind, name)) => Some("the name is used twice".into()),
                _ => None,
            };
            if let Some((key, cause)) = bad_name.map(|it| ("name", it)).or(fault) {
                return Err(InputError::new(
                    format!("{kind}s[{place}].{key}"),
                    format!("in the {kind} {name:?}: {cause}"),
                ));
            }
        }
        Ok(Self::of(zones, stations))
    }

    fn of(zones: Vec<Zone>, stations: Vec<Station>) -> Self {
        let pieces_of = |(place, zone): (usize, &Zone)| {
            convex_pieces(&zone.corners()).into_iter().map(move |it| (place, it))
        };
        let pieces = Pieces::new(zones.iter().enumerate().flat_map(pieces_of).collect());
        let has_guarded_zones = zones.iter().any(Zone::is_guarded);
        let is_empty = zones.is_empty() && stations.is_empty();
        Self((!is_empty).then(|| Arc::new(SiteData { zones, stations, pieces, has_guarded_zones })))
    }

    /// Its zones.
    pub fn zones(&self) -> &[Zone] {
        self.0.as_ref().map_or(&[], |it| &it.zones)
    }

    /// Its stations.
    pub fn stations(&self) -> &[Station] {
        self.0.as_ref().map_or(&[], |it| &it.stations)
    }

    /// Whether it has no zones and no stations.
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Whether it has a zone that robots must be let into.
    #[doc(hidden)]
    pub fn has_guarded_zones(&self) -> bool {
        self.0.as_ref().is_some_and(|it| it.has_guarded_zones)
    }

    /// The same site with the zones of a speed mask in place of any that it had from one.
    #[doc(hidden)]
    pub fn with_speed_mask(&self, mask: &[Zone]) -> Result<Self, InputError> {
        let own = self.zones().iter().filter(|it| !it.is_masked);
        Self::new(own.chain(mask).cloned().collect(), self.stations().to_vec())
    }

    /// The nearest station that is `within` some distance of a place.
    #[doc(hidden)]
    pub fn station_at(&self, place: Point, within: f64) -> Option<&Station> {
        let distance = |it: &&Station| (it.position - place).norm();
        self.stations()
            .iter()
            .filter(|it| distance(it) <= within)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// The station's pose, if a goal is `within` some distance of one.
    #[doc(hidden)]
    pub fn docking(&self, goal: Goal, within: f64) -> Option<Goal> {
        self.station_at(goal.position, within).map(|it| Goal::new(it.position).facing(Some(it.heading)))
    }

    /// The station on whose line a robot is, short of its entry.
    #[doc(hidden)]
    pub fn line_under(&self, place: Point, heading: Option<f64>) -> Option<&Station> {
        let off = |it: &&Station| it.offset(place).y.abs();
        self.stations()
            .iter()
            .filter(|it| it.has_on_its_line(place, heading))
            .min_by(|a, b| off(a).total_cmp(&off(b)))
    }

    /// The convex pieces of zones whose boxes meet `query`, each with its zone's place.
    #[doc(hidden)]
    pub fn pieces_near(&self, query: Bounds) -> impl Iterator<Item = (usize, &Convex)> {
        let mut found: SmallVec<[_; 8]> = SmallVec::new();
        self.0.iter().for_each(|site| site.pieces.meeting(query, |it| found.push((it.zone, &it.convex))));
        found.into_iter()
    }

    /// The convex pieces of the keepout zones.
    pub(crate) fn keepouts(&self) -> impl Iterator<Item = &Convex> {
        self.0.iter().flat_map(|site| {
            site.pieces.all.iter().filter(|it| site.zones[it.zone].keepout).map(|it| &it.convex)
        })
    }

    /// A free space without all that is within `clearance` of the keepout zones.
    pub(crate) fn closing(&self, space: &FreeSpace, clearance: f64) -> FreeSpace {
        if self.keepouts().next().is_none() {
            space.clone()
        } else {
            space.without(self.keepouts(), clearance)
        }
    }

    /// The places of the `wanted` zones that are nearer than `reach` to a straight move. One may come twice.
    #[doc(hidden)]
    pub fn zones_near<'a>(
        &'a self,
        (from, to): (Point, Point),
        reach: f64,
        wanted: impl Fn(&Zone) -> bool + 'a,
    ) -> impl Iterator<Item = usize> + 'a {
        let near = self.pieces_near(Bounds::around([from, to]).grown(reach.max(0.0)));
        near.filter(move |(zone, piece)| {
            wanted(&self.zones()[*zone]) && Convex::hull([from, to]).gap(piece).width < reach
        })
        .map(|it| it.0)
    }

    /// The parts of a straight move that are within about `reach` of a zone which rules how a robot moves: the zone, and
    /// the fractions of the move at which it enters and leaves.
    pub(crate) fn spans(&self, (from, to): (Point, Point), reach: f64) -> SmallVec<[(&Zone, f64, f64); 4]> {
        let mut spans = SmallVec::new();
        if let Some(site) = &self.0 {
            site.pieces.meeting(
                Bounds { min: from.inf(&to), max: from.sup(&to) }.grown(reach.max(0.0)),
                |piece| {
                    let zone = &site.zones[piece.zone];
                    if let Some((low, high)) = piece.span((from, to), reach).filter(|_| zone.rules_motion()) {
                        spans.push((zone, low, high));
                    }
                },
            );
        }
        spans
    }

    /// The speed limit, for a robot with this `top` speed whose centre comes within `reach` of a straight move.
    #[doc(hidden)]
    pub fn speed_limit(&self, way: (Point, Point), reach: f64, top: f64) -> f64 {
        self.spans(way, reach).iter().map(|it| it.0.speed_limit(top)).fold(f64::INFINITY, f64::min)
    }

    /// When a disc of this `radius` on a trajectory has some part in each [guarded](Zone::is_guarded) zone, from the time
    /// `from` on. The visits are in the order of their beginnings, and each may be a moment too long.
    #[doc(hidden)]
    pub fn visits(&self, trajectory: &Trajectory, radius: f64, from: f64) -> Vec<Visit> {
        let mut visits: Vec<Visit> = Vec::new();
        if !self.has_guarded_zones() {
            return visits;
        }
        let body = Body { track: trajectory, radius, present: f64::NEG_INFINITY..f64::INFINITY };
        let disc = Solid { core: Convex::point(Point::zeros()), padding: radius };
        for leg in body.legs(from, f64::INFINITY) {
            let pieces = self.pieces_near(leg.bounds()).filter(|it| self.zones()[it.0].is_guarded());
            for (zone, piece) in pieces {
                let piece = Solid { core: piece.clone(), padding: 0.0 };
                let Some((start, end)) =
                    leg.overlaps(&disc, &piece, -tolerance::CONFLICT, (leg.start, leg.end))
                else {
                    continue;
                };
                visits.push(Visit { zone, during: start..end });
            }
        }
        sort_by_number(&mut visits, |it| it.during.start);
        visits.into_iter().fold(Vec::new(), |mut joined: Vec<Visit>, next| {
            match joined.iter_mut().rfind(|it| it.zone == next.zone) {
                Some(last) if next.during.start <= last.during.end + tolerance::TIE => {
                    last.during.end = last.during.end.max(next.during.end);
                }
                _ => joined.push(next),
            }
            joined
        })
    }

    pub(crate) fn translated(&self, offset: Point) -> Self {
        if offset == Point::zeros() {
            return self.clone();
        }
        let zone =
            |it: &Zone| Zone { polygon: it.polygon.iter().map(|it| it + offset).collect(), ..it.clone() };
        let station = |it: &Station| Station { position: it.position + offset, ..it.clone() };
        Self::of(self.zones().iter().map(zone).collect(), self.stations().iter().map(station).collect())
    }
}

impl PartialEq for Site {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_ref().zip(other.0.as_ref()).is_some_and(|(a, b)| Arc::ptr_eq(a, b))
            || (self.zones(), self.stations()) == (other.zones(), other.stations())
    }
}

impl fmt::Debug for Site {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Site")
            .field("zones", &self.zones())
            .field("stations", &self.stations())
            .finish()
    }
}

/// The key and what is wrong with its value, unless that is in the range.
fn outside(
    key: &'static str,
    value: f64,
    (least, most): (f64, f64),
    unit: &str,
) -> Option<(&'static str, String)> {
    (!(least..=most).contains(&value))
        .then(|| (key, format!("`{key}` must be from {least} to {most} {unit}, not {value}")))
}
