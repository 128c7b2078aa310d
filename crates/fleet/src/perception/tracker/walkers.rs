//! Follows each group of returns that nothing standing explains, to find out whether it walks.
//!
//! The middle of what is visible of a box moves as the robot does, so motion alone proves nothing. A candidate walks
//! once it has also left a place that beams now pass through, or come to one that they passed through before.

use std::sync::Arc;

use stgcs_core::geometry::{Bounds, Point, Waypoint};

use super::bodies::Body;
use super::filter::Filter;
use super::returns::{Return, Shape};
use super::view::{View, error_at};
use crate::fleet::Track;

/// The least radius of a walker, in metres. A lidar sees only the legs.
const RADIUS: f64 = 0.3;
/// A walker's middle is this many metres behind the middle of its returns.
const DEPTH: f64 = 0.05;
/// Returns that span less than this many metres may be from one leg, which is about as far from the walker's middle.
const ONE_LEG: f64 = 0.15;
/// A walker's returns are within this many metres of its middle, in mid-stride too.
const STRIDE: f64 = 0.4;
/// It is looked for up to this many metres further out, while its place is uncertain.
const SEARCH: f64 = 0.5;
/// Two candidates whose middles are this near, in metres, are one person's legs.
const SAME: f64 = 0.3;
/// A candidate walks if it is seen to take two steps the same way, since one alone may be a jump of the localisation.
/// A step is longer than the first of these, in metres, and takes less than the second, in seconds.
const STEP: (f64, f64) = (0.15, 0.8);
/// Two steps go the same way if they differ by less than this many radians.
const SAME_WAY: f64 = 1.0;
/// A step is seen if beams passed through the places of this share of its returns, before or after it.
const PROOF: f64 = 0.3;
/// A walker's companion is within the first of these, in metres, and has the same velocity to within the second, as a share.
const COMPANION: (f64, f64) = (1.0, 0.4);
/// Two candidates pass each other if their velocities differ by the first of these, in m/s. Meanwhile their returns are
/// mixed up, so each one's middle is taken to be the second times as uncertain.
const PASSING: (f64, f64) = (0.4, 3.0);
/// A walker sets off at the first of these speeds, and has stopped below the second, in m/s.
const WALKING: (f64, f64) = (0.3, 0.2);
/// One that is out of sight is taken to walk on for this many seconds.
const UNSEEN: f64 = 0.8;
/// Returns from a robot's place are left out. So one that walks onto it is taken to walk on while it is there, for up to
/// this many seconds.
const ON_A_ROBOT: f64 = 2.5;
/// The most candidates that are followed. Further returns are taken to stand.
pub(super) const MOST_CANDIDATES: usize = 500;

/// What is known of a candidate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// One scan has seen it, and it may be noise.
    Glimpsed,
    /// It has not been seen to walk.
    Stands,
    Walks,
    /// It has walked, and now stands.
    HasStopped,
}

/// What one scan saw of a candidate.
pub(super) struct Sighting {
    pub id: u64,
    pub verdict: Verdict,
    /// Its returns that no disc covers.
    pub uncovered: Vec<Return>,
}

/// An earlier sighting, with the scan that made it.
#[derive(Debug)]
struct Before {
    middle: Point,
    returns: Vec<Return>,
    view: Arc<View>,
    /// The way that the candidate went as it stepped there, if a step was seen.
    first_step: Option<Point>,
}

#[derive(Debug)]
struct Candidate {
    id: u64,
    filter: Filter,
    radius: f64,
    verdict: Verdict,
    last_seen: f64,
    /// It is dropped after this time, unless it is seen again.
    expires: f64,
    /// None once it has walked.
    before: Option<Before>,
}

impl Candidate {
    fn new(id: u64, now: f64, view: &Arc<View>, returns: Vec<Return>) -> Self {
        let (middle, _, error) = measure(view, &returns);
        Self {
            id,
            filter: Filter::new(view.time, middle, error),
            radius: RADIUS,
            verdict: Verdict::Glimpsed,
            last_seen: now,
            expires: now + UNSEEN,
            before: Some(Before { middle, returns, view: Arc::clone(view), first_step: None }),
        }
    }

    fn see(&mut self, now: f64, view: &Arc<View>, returns: Vec<Return>, is_passing: bool) {
        let (middle, radius, error) = measure(view, &returns);
        self.filter.correct(view.time, middle, if is_passing { PASSING.1 * error } else { error });
        self.radius += (radius.max(RADIUS) - self.radius) * (now - self.last_seen).clamp(0.1, 1.0);
        (self.last_seen, self.expires) = (now, now + UNSEEN);
        let speed = self.filter.velocity.norm();
        let shows = |view: &View, returns: &[Return]| {
            returns.iter().filter(|it| it.shape != Shape::Thin && view.sees_through(it.point)).count() as f64
                >= PROOF * returns.len() as f64
        };
        if let Some(before) = &mut self.before {
            // A far lidar may see only one leg, which puts the middle to one side. So only the way onward counts.
            let way = self.filter.velocity;
            let is_step = (middle - before.middle).dot(&way) > STEP.0 * speed
                && (shows(&before.view, &returns) || shows(view, &before.returns));
            if is_step
                && before.first_step.is_some_and(|first| first.angle(&way) < SAME_WAY)
                && speed > WALKING.0
            {
                self.before = None;
            } else if is_step || view.time > before.view.time + STEP.1 {
                *before =
                    Before { middle, returns, view: Arc::clone(view), first_step: is_step.then_some(way) };
            }
        }
        let least = if self.verdict == Verdict::Walks { WALKING.1 } else { WALKING.0 };
        self.verdict = match (self.has_walked(), speed > least) {
            (false, _) => Verdict::Stands,
            (true, true) => Verdict::Walks,
            (true, false) => Verdict::HasStopped,
        };
    }

    /// Whether the two go different ways, and so are two people however near they are.
    fn passes(&self, other: &Self) -> bool {
        let (own, theirs) = (self.filter.velocity, other.filter.velocity);
        own.norm().min(theirs.norm()) > WALKING.0 && (own - theirs).norm() > PASSING.0
    }

    fn has_walked(&self) -> bool {
        self.before.is_none()
    }

    fn place(&self, time: f64) -> Point {
        self.filter.position_at(time)
    }
}

/// The middle of a body with these returns, its radius, and how far that middle may be out.
fn measure(view: &View, returns: &[Return]) -> (Point, f64, f64) {
    let away = returns.iter().map(|it| it.point).sum::<Point>() / returns.len() as f64 - view.origin;
    let along = away.try_normalize(0.0).unwrap_or(Point::x());
    let across = Point::new(-along.y, along.x);
    let extent =
        Bounds::around(returns.iter().map(|it| Point::new(it.point.dot(&along), it.point.dot(&across))));
    let middle = (extent.min + extent.max) / 2.0;
    let span = extent.size().norm();
    let error = 0.6 * error_at(away.norm()) + if span < ONE_LEG { ONE_LEG } else { 0.0 };
    (along * (middle.x + DEPTH) + across * middle.y, span / 2.0, error)
}

/// The returns of one scan that are within `reach` of a place.
struct Group {
    /// The number of the candidate that is expected there, unless the group is new.
    candidate: Option<usize>,
    place: Point,
    reach: f64,
    /// Each with whether a disc covers it.
    returns: Vec<(Return, bool)>,
}

/// All the candidates, oldest first.
#[derive(Debug, Default)]
pub(super) struct Walkers {
    candidates: Vec<Candidate>,
    count: u64,
}

impl Walkers {
    /// Gives each return to the nearest candidate, or to a new one. Each comes with whether a disc covers it.
    pub fn update(
        &mut self,
        now: f64,
        view: &Arc<View>,
        bodies: &[Body],
        returns: Vec<(Return, bool)>,
    ) -> Vec<Sighting> {
        self.drop_stale(now, view, bodies);

        let expected = self.candidates.iter().enumerate().map(|(number, it)| {
            let reach = STRIDE + (2.0 * it.filter.error_at(view.time)).min(SEARCH);
            Group { candidate: Some(number), place: it.place(view.time), reach, returns: Vec::new() }
        });
        let mut groups: Vec<_> = expected.filter(|it| view.reaches(it.place, it.reach)).collect();
        let (old, mut strays) = (groups.len(), Vec::new());
        for it in returns {
            let distance = |place: Point| (place - it.0.point).norm_squared();
            let near = groups.iter_mut().filter(|group| distance(group.place) < group.reach * group.reach);
            match near.min_by(|a, b| distance(a.place).total_cmp(&distance(b.place))) {
                Some(group) => group.returns.push(it),
                None => strays.push(it),
            }
        }
        for it in strays {
            // A group's first return is at its edge.
            match groups[old..].iter_mut().rfind(|group| (group.place - it.0.point).norm() < group.reach) {
                Some(group) => group.returns.push(it),
                None => groups.push(Group {
                    candidate: None,
                    place: it.0.point,
                    reach: 2.0 * RADIUS,
                    returns: vec![it],
                }),
            }
        }
        self.join_companions(view);
        let seen = groups.into_iter().filter(|group| !group.returns.is_empty());
        seen.map(|group| self.see(now, view, group.candidate, group.returns)).collect()
    }

    fn see(
        &mut self,
        now: f64,
        view: &Arc<View>,
        number: Option<usize>,
        returns: Vec<(Return, bool)>,
    ) -> Sighting {
        let all = returns.iter().map(|(it, _)| *it).collect();
        let uncovered = returns.into_iter().filter(|(_, is_covered)| !is_covered).map(|(it, _)| it).collect();
        if let Some(number) = number {
            let (own, place) = (&self.candidates[number], self.candidates[number].place(view.time));
            let is_near =
                |it: &Candidate| (it.place(view.time) - place).norm_squared() < 4.0 * STRIDE * STRIDE;
            let is_passing =
                self.candidates.iter().any(|it| is_near(it) && it.has_walked() && own.passes(it));
            let candidate = &mut self.candidates[number];
            candidate.see(now, view, all, is_passing);
            return Sighting { id: candidate.id, verdict: candidate.verdict, uncovered };
        }
        self.count += 1;
        if self.candidates.len() == MOST_CANDIDATES {
            return Sighting { id: self.count, verdict: Verdict::Stands, uncovered };
        }
        self.candidates.push(Candidate::new(self.count, now, view, all));
        Sighting { id: self.count, verdict: Verdict::Glimpsed, uncovered }
    }

    /// Takes a candidate that keeps pace beside a walker to walk too. Each hides the other's steps.
    fn join_companions(&mut self, view: &View) {
        let walking = self.candidates.iter().filter(|it| it.verdict == Verdict::Walks);
        let walkers: Vec<_> = walking.map(|it| (it.place(view.time), it.filter.velocity)).collect();
        let moving = self
            .candidates
            .iter_mut()
            .filter(|it| it.verdict == Verdict::Stands && it.filter.velocity.norm() > WALKING.0);
        for it in moving {
            let is_beside = |(place, velocity): &(Point, Point)| {
                (place - it.place(view.time)).norm() < COMPANION.0
                    && (velocity - it.filter.velocity).norm() < COMPANION.1 * velocity.norm()
            };
            if walkers.iter().any(is_beside) {
                it.before = None;
            }
        }
    }

    /// Drops the candidates that are long out of sight, have turned out to be robots, or are the double of a better one.
    fn drop_stale(&mut self, now: f64, view: &View, bodies: &[Body]) {
        self.candidates.retain_mut(|it| {
            let Some(body) = bodies.iter().find(|body| body.gap(it.place(view.time)) <= 0.0) else {
                return now <= it.expires;
            };
            it.expires = (now + UNSEEN).min(it.last_seen + ON_A_ROBOT);
            it.verdict == Verdict::Walks
                && (it.filter.velocity - body.velocity).norm() > WALKING.0
                && now <= it.expires
        });
        let near = self.candidates.iter().filter(|it| view.reaches(it.place(view.time), 0.0));
        let near: Vec<(Point, &Candidate)> = near.map(|it| (it.place(view.time), it)).collect();
        let rank = |it: &Candidate| (!it.has_walked(), it.id);
        let doubles = near.iter().filter(|(place, it)| {
            near.iter().any(|(other, better)| {
                (place - other).norm_squared() < SAME * SAME && rank(better) < rank(it) && !it.passes(better)
            })
        });
        let doubles: Vec<u64> = doubles.map(|(_, it)| it.id).collect();
        self.candidates.retain(|it| !doubles.contains(&it.id));
    }

    pub fn tracks(&self, now: f64) -> impl Iterator<Item = Track> {
        self.candidates.iter().filter(move |it| it.has_walked() && now <= it.expires).map(move |it| {
            let velocity = if it.verdict == Verdict::Walks { it.filter.velocity } else { Point::zeros() };
            Track::new(
                format!("walker{}", it.id),
                it.radius,
                vec![Waypoint::new(now, it.place(now))],
                velocity,
            )
        })
    }
}
