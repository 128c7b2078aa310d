//! How one robot stands to the site: the guarded zones that it is in or is coming to, and what its controller must know.

use std::sync::Arc;

use stgcs_core::geometry::Trajectory;
use stgcs_core::problem::{Site, Visit, Zone};
use stgcs_core::schedule::{Agent, Uncertainty};

use super::{Fleet, Odometry, Restriction};

/// A controller is told of a speed limit from so many seconds before its robot comes to it, until so many after.
const NOTICE: (f64, f64) = (1.5, 0.5);
/// That stretch is looked at in so many pieces.
const PIECES: u32 = 8;

/// One robot's dealings with the guarded zones, which go by their places in the site.
#[derive(Debug, Default)]
pub(super) struct Passage {
    /// The visits of this trajectory.
    visits: Vec<Visit>,
    trajectory: Option<Arc<Trajectory>>,
    /// The zones that some part of it may be in.
    pub inside: Vec<usize>,
    /// Those that it has been let into, and has yet to reach.
    pub admitted: Vec<usize>,
    /// The zone that it has been stopped before, and when.
    pub awaited: Option<(usize, f64)>,
    /// When a way out is next sought, if it stands where it may not.
    pub next_way_out: f64,
    /// Whether it is on a station's line, and its trajectory ends at that station.
    pub is_docked: bool,
}

impl Passage {
    /// Takes the robot's trajectory, its last measurement, and the ways that it has still to drive if it is an AGV.
    pub fn update(
        &mut self,
        site: &Site,
        agent: &Agent,
        (measured, ways): (Option<Odometry>, &[Trajectory]),
        now: f64,
    ) {
        let radius = agent.vehicle.radius;
        if !self.trajectory.as_ref().is_some_and(|it| Arc::ptr_eq(it, &agent.trajectory)) {
            self.visits = site.visits(&agent.trajectory, radius, agent.trajectory.first().time);
            self.trajectory = Some(Arc::clone(&agent.trajectory));
        }
        // It may have stopped at any moment since it was measured.
        let seen = measured.map_or(now, |it| it.stamp.min(now));
        let planned =
            self.visits.iter().filter(|it| it.during.start <= now && seen < it.during.end).map(|it| it.zone);
        let around = |it: Odometry| {
            site.zones_near((it.position, it.position), agent.vehicle.body_radius, Zone::is_guarded)
        };
        let routes = if let Uncertainty::Silent(routes) = &agent.uncertainty { &routes[..] } else { &[] };
        let unheard = routes
            .iter()
            .chain(ways)
            .flat_map(|it| site.visits(it, radius, it.first().time))
            .map(|it| it.zone);
        self.inside = planned.chain(measured.into_iter().flat_map(around)).chain(unheard).collect();
    }

    /// The visits that have yet to begin, in their order.
    pub fn ahead(&self, now: f64) -> impl Iterator<Item = &Visit> {
        self.visits.iter().filter(move |it| it.during.start > now)
    }

    /// Whether it has a place in a zone.
    pub fn holds(&self, zone: usize) -> bool {
        self.inside.contains(&zone) || self.admitted.contains(&zone)
    }
}

impl Fleet {
    /// Works out which robots are docked, and what each one's controller must keep to.
    pub(super) fn update_restrictions(&mut self) {
        let (site, now) = (&self.schedule.site, self.now);
        for (robot, (member, agent)) in self.members.iter_mut().zip(&self.schedule.agents).enumerate() {
            if site.is_empty() || !agent.is_placed() {
                member.outbox.restriction = Restriction::default();
                continue;
            }
            let (track, vehicle) = (&agent.trajectory, &agent.vehicle);
            let time =
                |piece: u32| now - NOTICE.1 + (NOTICE.0 + NOTICE.1) * f64::from(piece) / f64::from(PIECES);
            let limit = |piece: u32| {
                let way = (track.position(time(piece)), track.position(time(piece + 1)));
                site.speed_limit(way, vehicle.margin(), vehicle.velocity.top_speed())
            };
            let line_at = |time: f64| site.line_under(track.position(time), track.heading(time));
            let (here, station) = (line_at(now), (0..=PIECES).find_map(|it| line_at(time(it))));
            let limit =
                (0..PIECES).map(limit).chain(here.map(|it| it.max_speed)).fold(f64::INFINITY, f64::min);
            member.outbox.restriction = Restriction {
                speed_limit: limit.is_finite().then_some(limit),
                station: here.or(station).or(line_at(agent.arrival())).cloned(),
            };
            member.passage.is_docked =
                here.is_some() && self.schedule.docks(robot) && member.arrival(agent).is_some();
        }
    }
}
