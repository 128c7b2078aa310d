//! What stands: the surfaces that have been seen, as chains of small discs.
//!
//! A disc about all of a pallet would close a gap that is open. A disc is remembered until beams pass through its place,
//! and keeps its name and its centre, so that robots are not replanned for noise.

use stgcs_core::geometry::{Bounds, BoxIndex, Point, Waypoint};
use stgcs_core::map::OccupancyMap;

use super::bodies::Body;
use super::returns::{Return, Shape};
use super::view::{View, error_at};
use super::walkers::{Sighting, Verdict};
use crate::fleet::Track;

/// The radius of a disc on a surface, in metres.
const RADIUS: f64 = 0.1;
/// That of a disc on a person, whose feet and arms reach beyond the shins that a lidar sees.
const PERSON_RADIUS: f64 = 0.19;
/// A disc is moved when the mean of its returns is this many metres from its centre.
const STEADY: f64 = 0.04;
/// That mean is over about so many scans.
const AVERAGED: f64 = 30.0;
/// A disc that has been seen for this many seconds has settled. Until then, it may be the place of a passer-by.
const SETTLING: f64 = 0.7;
/// One that has not settled is forgotten after this many seconds without a return, or once a scan has seen through it.
const GLIMPSE: f64 = 0.8;
/// One that has is forgotten when so many scans in a row have seen through it.
const GONE: f64 = 3.0;
/// Nothing else is within this many metres of a robot, unless it is being seen there.
const UNDER_A_ROBOT: f64 = 0.1;
/// The most discs that are kept, which is about 200 m of surface. Those that were seen longest ago go first.
pub(super) const MOST_DISCS: usize = 1500;

#[derive(Debug)]
struct Disc {
    id: u64,
    centre: Point,
    /// The mean of its returns, and their weight.
    mean: (Point, f64),
    is_person: bool,
    first_seen: f64,
    last_seen: f64,
    /// How many scans have seen through it since.
    misses: f64,
    /// The candidate walker whose returns it was made from.
    maker: u64,
    /// Whether it is reported before it has settled.
    is_confirmed: bool,
}

impl Disc {
    fn has_settled(&self) -> bool {
        self.last_seen - self.first_seen >= SETTLING
    }

    fn is_gone(&self, now: f64) -> bool {
        if self.has_settled() {
            self.misses >= GONE
        } else {
            self.misses >= 1.0 || now > self.last_seen + GLIMPSE
        }
    }

    /// Takes the returns that one scan has from it.
    fn see(&mut self, now: f64, returns: &[(usize, Return)]) {
        let point = returns.iter().map(|(_, it)| it.point).sum::<Point>() / returns.len() as f64;
        let Return { range, shape, .. } = returns[0].1;
        let weight = weight_at(range);
        self.mean.1 = (self.mean.1 + weight).min(self.mean.1.max(AVERAGED * weight));
        self.mean.0 += (point - self.mean.0) * weight / self.mean.1;
        if (self.mean.0 - self.centre).norm() > STEADY {
            self.centre = self.mean.0;
        }
        self.is_person = shape == Shape::Leg || (self.is_person && shape.may_be_a_person());
        (self.last_seen, self.misses) = (now, 0.0);
    }
}

/// A return from afar counts for less.
fn weight_at(range: f64) -> f64 {
    (error_at(0.0) / error_at(range)).powi(2)
}

/// Whether a return is on the piece of surface that a disc at this place stands for.
fn is_covered(it: &Return, place: Point) -> bool {
    (it.point - place).norm() < RADIUS + error_at(it.range) - error_at(0.0)
}

/// All the discs.
#[derive(Debug, Default)]
pub(super) struct Standing {
    discs: Vec<Disc>,
    count: u64,
}

impl Standing {
    /// Confirms the discs that a scan has returns from, and forgets those that are gone. It gives back the returns that
    /// no settled disc explains, each with whether a newer disc covers it.
    pub fn update(
        &mut self,
        now: f64,
        view: &View,
        bodies: &[Body],
        returns: Vec<Return>,
    ) -> Vec<(Return, bool)> {
        let mut near: Vec<&mut Disc> =
            self.discs.iter_mut().filter(|it| view.reaches(it.mean.0, RADIUS)).collect();
        let seen = Bounds::around(returns.iter().map(|it| it.point)).grown(error_at(view.reach));
        let (mut fresh, mut hits) = (Vec::new(), Vec::new());
        let places = near.iter().map(|it| Bounds::around([it.mean.0])).enumerate();
        let (numbers, places): (Vec<usize>, Vec<Bounds>) = places.filter(|(_, it)| seen.meets(it)).unzip();
        let index = BoxIndex::new(places);
        for it in returns {
            let distance = |&disc: &usize| (near[disc].mean.0 - it.point).norm_squared();
            let around = index.meeting(Bounds::around([it.point]).grown(error_at(it.range)));
            let nearest = around.map(|it| numbers[it]).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let disc = nearest.filter(|&disc| is_covered(&it, near[disc].mean.0));
            hits.extend(disc.map(|disc| (disc, it)));
            if !disc.is_some_and(|disc| near[disc].has_settled()) {
                fresh.push((it, disc.is_some()));
            }
        }
        hits.sort_by_key(|&(disc, _)| disc);
        for (number, disc) in near.iter_mut().enumerate() {
            let own =
                &hits[hits.partition_point(|it| it.0 < number)..hits.partition_point(|it| it.0 <= number)];
            if !own.is_empty() {
                disc.see(now, own);
            } else if now > disc.last_seen + GLIMPSE
                && bodies.iter().any(|it| it.gap(disc.mean.0) < UNDER_A_ROBOT)
            {
                disc.misses = GONE;
            } else {
                disc.misses += view.emptiness(disc.mean.0);
            }
        }
        self.discs.retain(|it| !it.is_gone(now));
        fresh
    }

    /// Covers the returns of something that is not walking, or forgets the discs that were made for what is.
    pub fn take(&mut self, now: f64, Sighting { id, verdict, uncovered }: Sighting) {
        match verdict {
            Verdict::Walks => return self.discs.retain(|it| it.maker != id || it.has_settled()),
            Verdict::Stands => {
                self.discs.iter_mut().filter(|it| it.maker == id).for_each(|it| it.is_confirmed = true)
            }
            Verdict::Glimpsed | Verdict::HasStopped => {}
        }
        let old = self.discs.len();
        for it in uncovered {
            if !self.discs[old..].iter().any(|disc| is_covered(&it, disc.centre)) {
                self.count += 1;
                self.discs.push(Disc {
                    id: self.count,
                    centre: it.point,
                    mean: (it.point, weight_at(it.range)),
                    is_person: it.shape == Shape::Leg
                        || (verdict == Verdict::HasStopped && it.shape.may_be_a_person()),
                    first_seen: now,
                    last_seen: now,
                    misses: 0.0,
                    maker: id,
                    is_confirmed: verdict == Verdict::Stands,
                });
            }
        }
        while self.discs.len() > MOST_DISCS {
            let seen = |&disc: &usize| self.discs[disc].last_seen;
            let oldest = (0..self.discs.len()).min_by(|a, b| seen(a).total_cmp(&seen(b)));
            self.discs.remove(oldest.unwrap_or(0));
        }
    }

    pub fn forget_walls(&mut self, map: &OccupancyMap) {
        self.discs.retain(|it| map.has_room(it.mean.0, error_at(0.0)));
    }

    pub fn tracks(&self, now: f64) -> impl Iterator<Item = Track> {
        let reported =
            self.discs.iter().filter(move |it| (it.is_confirmed || it.has_settled()) && !it.is_gone(now));
        reported.map(move |it| {
            let radius = if it.is_person { PERSON_RADIUS } else { RADIUS };
            Track::new(format!("thing{}", it.id), radius, vec![Waypoint::new(now, it.centre)], Point::zeros())
        })
    }
}
