//! What one run of SIPP is asked, and what its moves would take and cost.

use std::ops::ControlFlow;

use super::Step;
use crate::geometry::{Leg, Point, tolerance};
use crate::low_level::Trip;
use crate::low_level::manoeuvres::LeadIn;
use crate::low_level::roadmap::reservation_table::ReservedLeg;
use crate::low_level::roadmap::{Distances, ReservationTable};

/// Discs may overlap by this much, so that a departure computed for touching counts as clear.
pub(super) const FORGIVEN: f64 = tolerance::CONFLICT / 2.0;

/// All that one run of the search looks at.
pub(in crate::low_level::roadmap) struct Query<'a> {
    pub trip: &'a Trip,
    pub distances: &'a Distances,
    pub reservations: &'a ReservationTable,
    pub terms: SippTerms<'a>,
}

/// What a search may do, and at what cost.
#[derive(Clone, Copy)]
pub(crate) struct SippTerms<'a> {
    /// The weight of the heuristic, as in weighted A*: at least 1. More is quicker, and may arrive later.
    pub heuristic_weight: f64,
    /// For each robot, the seconds that it is worth to pass through its goal after it has parked there,
    /// on top of the time by which that delays it. With no penalty or an infinite one, it is as solid as a wall.
    pub penalties: Option<&'a [f64]>,
    /// A robot that is parked by this time has no trip to be delayed, so its penalty is all that it costs.
    pub delays_after: f64,
    /// No robot can be passed through before this time, since it could not be gone by then.
    pub solid_until: f64,
    pub window: Option<Window<'a>>,
    /// With one, the trip is the one [on from it](LeadIn::onward), and the route is the trajectory that the base drives.
    pub lead_in: Option<&'a LeadIn<'a>>,
}

/// Lets a route end at a waiting place, as in windowed planning (RHCR; Li et al., arXiv 2005.07371). The rest of the
/// way is left to a later search, and is counted at the weighted heuristic.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a> {
    /// A route that ends before this time is counted as if the robot stood until then.
    pub end: f64,
    /// The seconds that a route must promise to gain by stopping short of the goal.
    pub penalty: f64,
    /// A route that promises an arrival after this time, penalties included, is of no use.
    pub bound: f64,
    /// Whether the route may end at the goal.
    pub may_arrive: bool,
    /// The seconds that it costs besides to wait at a place.
    pub place_cost: &'a dyn Fn(Point) -> f64,
}

impl SippTerms<'_> {
    /// Terms on which the route ends at the goal, and passes through no robot.
    pub fn weighted(heuristic_weight: f64) -> Self {
        let (delays_after, solid_until) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        Self { heuristic_weight, penalties: None, delays_after, solid_until, window: None, lead_in: None }
    }
}

impl Query<'_> {
    #[inline]
    pub(super) fn travel_time(&self, from: u32, to: u32) -> f64 {
        self.trip.travel_time(self.distances.vertex(from).position, self.distances.vertex(to).position)
    }

    #[inline]
    pub(super) fn is_steady(&self, from: u32, to: u32) -> bool {
        self.trip.is_steady(self.distances.vertex(from).position, self.distances.vertex(to).position)
    }

    /// About the least time from the `turn` at which a step began, to the end of the `link` after it, which takes so
    /// long. It may cut the corner. What zones cost the two is taken to stay, since to look that up takes long.
    #[inline]
    pub(super) fn onward_from(&self, turn: u32, step: &Step, link: (u32, u32), duration: f64) -> f64 {
        let plain = |from: u32, to: u32| self.trip.velocity.travel_time(self.way(from, to));
        if self.trip.rules.site.zones().is_empty() {
            return plain(turn, link.1);
        }
        let lost = step.arrival - step.departure + duration - plain(turn, link.0) - plain(link.0, link.1);
        plain(turn, link.1) + lost.max(0.0)
    }

    /// The time of a step and of so many seconds more, if zones can make that quicker than the straight way.
    #[inline]
    pub(super) fn by_way_of(&self, step: &Step, more: f64) -> f64 {
        if self.trip.rules.site.zones().is_empty() {
            f64::INFINITY
        } else {
            step.arrival - step.departure + more + tolerance::TIE
        }
    }

    #[inline]
    pub(super) fn way(&self, from: u32, to: u32) -> Point {
        self.distances.vertex(to).position - self.distances.vertex(from).position
    }

    /// A leg that is in the way of one of a step's `own`. If the step `may_preempt`, it pays to pass through parked robots.
    #[inline]
    pub(super) fn blocker(&self, own: &Leg, step: &mut Step, may_preempt: bool) -> Option<Leg> {
        let blocker = self.reservations.along(own, |entry| {
            if own.comes_within(&entry.leg, -FORGIVEN) {
                let solid = Leg { end: self.terms.solid_until, ..entry.leg };
                match self.penalty(entry) {
                    Some(_) if own.comes_within(&solid, -FORGIVEN) => return ControlFlow::Break(solid),
                    Some(_) if step.preempted == Some(entry.robot) => {}
                    Some(penalty) if may_preempt => {
                        let parks = entry.leg.start;
                        let delay = if parks > self.terms.delays_after { own.end - parks } else { 0.0 };
                        step.penalty += penalty + delay.max(0.0);
                        step.preempted = Some(entry.robot);
                    }
                    _ => return ControlFlow::Break(entry.leg),
                }
            }
            ControlFlow::Continue(())
        });
        blocker.break_value()
    }

    /// What it costs to pass through an entry, if that is allowed.
    #[inline]
    pub(super) fn penalty(&self, entry: &ReservedLeg) -> Option<f64> {
        entry
            .leg
            .end
            .is_infinite()
            .then(|| self.terms.penalties?.get(entry.robot).copied())
            .flatten()
            .filter(|it| it.is_finite())
    }
}
