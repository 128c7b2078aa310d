//! When a zone that holds only so many robots is full.

use super::{Agent, Claim, ClaimKind, Meeting, Schedule, Vehicle};
use crate::geometry::{Trajectory, tolerance};
use crate::problem::{Site, Visit};
use crate::sorting::sort_by_number;

/// The times at which these claims leave no place in a zone.
pub(crate) fn full_times<'a>(site: &Site, claims: impl Iterator<Item = &'a Claim>) -> Vec<Visit> {
    let visits = claims.enumerate().flat_map(|(owner, claim)| claim.visits.iter().map(move |it| (owner, it)));
    let mut changes: Vec<_> = visits
        .flat_map(|(owner, it)| {
            [(it.zone, it.during.start, owner, true), (it.zone, it.during.end, owner, false)]
        })
        .collect();
    sort_by_number(&mut changes, |it| it.1);
    changes.sort_by_key(|it| it.0);
    let mut full = Vec::new();
    for of_zone in changes.chunk_by(|a, b| a.0 == b.0) {
        let (zone, mut inside, mut since) = (of_zone[0].0, Vec::new(), None);
        let capacity = site.zones().get(zone).and_then(|it| it.capacity).unwrap_or(usize::MAX);
        for &(_, time, owner, enters) in of_zone {
            if enters {
                inside.push(owner);
            } else if let Some(place) = inside.iter().position(|&it| it == owner) {
                inside.swap_remove(place);
            }
            // One robot may have several visits at once.
            let robots =
                inside.iter().enumerate().filter(|(place, it)| !inside[..*place].contains(it)).count();
            if robots >= capacity {
                since = since.or(Some(time));
            } else {
                full.extend(since.take().map(|start| Visit { zone, during: start..time }));
            }
        }
    }
    full
}

impl Schedule {
    /// When a vehicle on `trajectory` first enters a zone, from `from` on, that these `others` leave no place in. There is
    /// a meeting with each of them that is in the zone.
    pub(crate) fn overfilling<'a>(
        &self,
        vehicle: &Vehicle,
        trajectory: &Trajectory,
        from: f64,
        others: impl Iterator<Item = (usize, &'a Agent)> + Clone,
    ) -> Vec<Meeting> {
        let mut own = self.site.visits(trajectory, vehicle.radius, from);
        // A robot that is inside already can only leave.
        own.retain(|it| it.during.start > from && self.site.zones()[it.zone].capacity.is_some());
        let full = if own.is_empty() {
            Vec::new()
        } else {
            full_times(&self.site, others.clone().map(|it| &*it.1.claim))
        };
        let slack = self.spacing.lead() / 2.0 + tolerance::SPLICE;
        let clash = |own: &Visit, other: &Visit| {
            own.zone == other.zone
                && own.during.start - self.spacing.lead() < other.during.end - slack
                && other.during.start < own.during.end - slack
        };
        let first = own.iter().find_map(|own| Some((own, full.iter().find(|it| clash(own, it))?)));
        let Some((own, full)) = first else { return Vec::new() };
        let is_in = |it: &Visit| {
            it.zone == full.zone && it.during.start < full.during.end && full.during.start < it.during.end
        };
        let inside = others.filter(|(_, agent)| agent.claim.visits.iter().any(is_in));
        inside.map(|(other, _)| Meeting { other, kind: ClaimKind::Zone, time: own.during.start }).collect()
    }
}
