//! One scanner: whether it works, and the points that it shows near its robot.

use std::f64::consts::TAU;

use stgcs_core::geometry::{Footprint, Point, Shape, bearing, wrapped};
use stgcs_core::problem::InputError;

use super::way::clearly_behind;
use crate::control::Pose;
use crate::perception::{Beam, Mount, Reading, Scan};

/// A scanner has failed when it has missed this many scans, if that is longer than the time-out.
const MISSED: f64 = 3.0;
/// The seconds between two scans that are assumed until they have been measured, and the most that are believed.
const PERIODS: (f64, f64) = (0.3, 1.0);
/// The weight of each new interval in the running mean of that period.
const PERIOD_WEIGHT: f64 = 0.1;
/// A scan is timely if its last beam is stamped at most so many seconds before it comes, or so many after.
const TIMELY: (f64, f64) = (0.6, 0.25);

/// Neighbouring returns become one point, which has less noise, if their beams are within this many metres of each other...
const WIDTH: f64 = 0.03;
/// ...and their ranges within this many. Returns that are further apart in range are from different surfaces.
const DEPTH: f64 = 0.08;
/// A lone return counts only if the scan before had one within this many metres.
const AGAIN: f64 = 0.1;
/// A point that is no further than this many metres outside the robot's outline is part of the robot.
const OUTLINE: f64 = 0.01;
/// A point that has gone out of view is remembered for so many seconds, or for so many if the robot is on it.
const MEMORY: (f64, f64) = (3.0, 10.0);
/// A robot has run over a point that is inside it by this share of its half width. No scan clears that, since the beams
/// from so near slip past a leg that is still there.
const RUN_OVER: f64 = 0.5;
/// What it has run over is still there while this share of the beams, more than usual, end inside the robot or are lost.
/// What is usual is a mean over so many seconds, so a part of the robot or a dirty window does not keep it for good.
const COVERED: (f64, f64) = (0.04, 60.0);
/// The most points that are remembered.
const MOST_REMEMBERED: usize = 2000;

/// A place where something was.
#[derive(Clone, Copy, Debug)]
struct Echo {
    place: Point,
    /// When it was last known to be there.
    time: f64,
    /// Whether more than one beam has shown it.
    is_confirmed: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Scanner {
    pub name: String,
    /// When its last scan came, and a running mean of the time between two.
    heard: f64,
    period: Option<f64>,
    /// When its last usable scan came.
    worked: Option<f64>,
    /// What was wrong with its last scan.
    flaw: Option<&'static str>,
    has_been_timely: bool,
    /// The share of its beams that usually end inside the robot or are lost.
    usually_blocked: Option<f64>,
    /// What its last scan showed, and what earlier ones showed where it cannot see now.
    seen: Vec<Echo>,
    remembered: Vec<Echo>,
}

impl Scanner {
    pub fn new(name: &str, now: f64) -> Self {
        Self {
            name: name.into(),
            heard: now,
            period: None,
            worked: None,
            flaw: None,
            has_been_timely: false,
            usually_blocked: None,
            seen: Vec::new(),
            remembered: Vec::new(),
        }
    }

    /// Notes that a scan has come. Returns the times of its first and last beams, unless it is blind.
    ///
    /// A scanner whose stamps have never been timely has a clock of its own, so its scans are taken to be new.
    pub fn hear(&mut self, now: f64, scan: &Scan) -> Result<Option<[f64; 2]>, InputError> {
        let interval = now - std::mem::replace(&mut self.heard, now);
        if interval > 0.0 {
            let mean = |period: f64| period + PERIOD_WEIGHT * (interval.min(MISSED * period) - period);
            self.period = Some(self.period.map_or(interval.max(PERIODS.0), mean).min(PERIODS.1));
        }
        let age = now - scan.end();
        let is_timely = (-TIMELY.1..=TIMELY.0).contains(&age);
        self.has_been_timely |= is_timely;
        if self.has_been_timely && age > TIMELY.0 {
            self.flaw = Some("gives its scans too late, or its clock is slow");
            return Err(InputError::new("scan.stamp", format!("the scan is over {} s old", TIMELY.0)));
        }
        self.flaw = scan.is_blind().then_some("gives only zeros and NaNs");
        if self.flaw.is_some() {
            return Ok(None);
        }
        self.worked = Some(now);
        let shift = if is_timely { 0.0 } else { age };
        Ok(Some([scan.stamp + shift, scan.end() + shift]))
    }

    /// For how many seconds a scan counts: at `least` so many, and longer if the scanner is slow.
    pub fn timeout(&self, least: f64) -> f64 {
        least.max(MISSED * self.period.unwrap_or(PERIODS.0))
    }

    pub fn fault(&self, now: f64, least: f64) -> Option<String> {
        let is_recent = |time: f64| (now - time).abs() <= self.timeout(least);
        let flaw = || self.flaw.filter(|_| is_recent(self.heard)).unwrap_or("is silent");
        (!self.worked.is_some_and(is_recent)).then(|| format!("the scanner {} {}", self.name, flaw()))
    }

    pub fn points(&self) -> impl Iterator<Item = Point> + Clone {
        self.seen.iter().chain(&self.remembered).filter(|it| it.is_confirmed).map(|it| it.place)
    }

    /// Takes a sweep of its own.
    pub fn see(&mut self, sweep: &Sweep) {
        let mut echoes = sweep.echoes();
        for echo in echoes.iter_mut().filter(|it| !it.is_confirmed) {
            let mut before = self.seen.iter().chain(&self.remembered);
            echo.is_confirmed = before.any(|it| (it.place - echo.place).norm_squared() < AGAIN * AGAIN);
        }
        let before = std::mem::replace(&mut self.seen, echoes);
        self.remembered.extend(before.into_iter().filter(|it| it.is_confirmed));
        let is_covered = self.note_blocked(sweep.blocked_share());
        self.remembered.retain_mut(|echo| match sweep.view_of(echo.place) {
            View::Open => false,
            View::Hidden if !(is_covered && sweep.is_run_over(echo.place)) => {
                let is_run_into = sweep.distance_now(echo.place) < sweep.radius;
                (sweep.time - echo.time).abs() < if is_run_into { MEMORY.1 } else { MEMORY.0 }
            }
            View::Hidden | View::Taken => {
                echo.time = sweep.time;
                true
            }
        });
        self.remembered.drain(..self.remembered.len().saturating_sub(MOST_REMEMBERED));
    }

    /// Notes the `share` of a sweep's beams that were blocked, and says whether something [covers](COVERED) the scanner.
    fn note_blocked(&mut self, share: f64) -> bool {
        let usual = self.usually_blocked.get_or_insert(share);
        *usual += (share - *usual) * self.period.unwrap_or(PERIODS.0) / COVERED.1;
        share > *usual + COVERED.0
    }

    /// Takes a sweep of another scanner on the robot, which may see where this one no longer does.
    pub fn learn_from(&mut self, sweep: &Sweep) {
        self.remembered.retain(|echo| sweep.view_of(echo.place) != View::Open);
    }
}

/// What a sweep can say about a place.
#[derive(Clone, Copy, Debug, PartialEq)]
enum View {
    /// It shows whatever matters there, or the place no longer matters.
    Open,
    /// Nothing. The place is on its blind side or behind a part of the robot, or the beam to it was lost.
    Hidden,
    /// Something is still there, though it gives no point: it is within the robot's outline, or so near that the beams
    /// to it are lost.
    Taken,
}

/// A scan whose beams have been placed on the floor.
pub(super) struct Sweep {
    time: f64,
    beams: Vec<Beam>,
    /// The first beam's bearing, and the angle from each to the next. The robot's own turning is in both.
    first: f64,
    step: f64,
    range_min: f64,
    range_max: f64,
    /// Where the robot's centre was at the first beam and at the last, and which way it faced.
    centres: [Point; 2],
    headings: [f64; 2],
    footprint: Option<Footprint>,
    radius: f64,
    /// Only what is this near to that centre matters.
    reach: f64,
}

impl Sweep {
    pub fn new(time: f64, scan: &Scan, mount: &Mount, poses: [Pose; 2], body: Shape, reach: f64) -> Self {
        let beams: Vec<Beam> = scan.beams(mount, poses).collect();
        let turn = wrapped(poses[1].heading - poses[0].heading) / beams.len().saturating_sub(1).max(1) as f64;
        Self {
            time,
            first: beams.first().map_or(0.0, |it| bearing(it.direction)),
            step: if mount.upside_down { turn - scan.angle_increment } else { turn + scan.angle_increment },
            range_min: scan.range_min,
            range_max: scan.range_max,
            centres: poses.map(|it| it.position),
            headings: poses.map(|it| it.heading),
            footprint: body.footprint.cloned(),
            beams,
            radius: body.radius,
            reach,
        }
    }

    fn range(&self, beam: usize) -> Option<f64> {
        match self.beams.get(beam)?.reading {
            Reading::Hit(range) => Some(range),
            Reading::Clear => Some(f64::INFINITY),
            Reading::Lost => None,
        }
    }

    /// How far a place was from the robot when this beam was taken, counted so that the robot ends at its radius.
    fn distance(&self, beam: usize, place: Point) -> f64 {
        let share = beam as f64 / self.beams.len().saturating_sub(1).max(1) as f64;
        let heading = self.headings[0] + wrapped(self.headings[1] - self.headings[0]) * share;
        self.distance_from(Pose { position: self.centres[0].lerp(&self.centres[1], share), heading }, place)
    }

    /// The same at its last beam.
    fn distance_now(&self, place: Point) -> f64 {
        self.distance_from(Pose { position: self.centres[1], heading: self.headings[1] }, place)
    }

    fn distance_from(&self, pose: Pose, place: Point) -> f64 {
        self.footprint
            .as_ref()
            .map_or_else(|| (place - pose.position).norm(), |it| pose.gap(it, place) + self.radius)
    }

    fn is_run_over(&self, place: Point) -> bool {
        let half_width = self.footprint.as_ref().map_or(self.radius, Footprint::half_width);
        self.distance_now(place) < self.radius - RUN_OVER * half_width
    }

    /// The share of its beams that end inside the robot or are lost.
    fn blocked_share(&self) -> f64 {
        let is_blocked = |beam: &&Beam| match beam.reading {
            Reading::Hit(range) => {
                range < 2.0 * self.radius && beam.end().is_some_and(|it| self.distance_now(it) < self.radius)
            }
            Reading::Clear => false,
            Reading::Lost => true,
        };
        self.beams.iter().filter(is_blocked).count() as f64 / self.beams.len().max(1) as f64
    }

    /// The points that it shows outside the robot and within reach.
    fn echoes(&self) -> Vec<Echo> {
        let (mut echoes, mut next) = (Vec::new(), 0);
        let farthest =
            self.reach + self.distance(0, self.beams.first().map_or(self.centres[0], |it| it.origin));
        while next < self.beams.len() {
            let first = next;
            next += 1;
            let Some(range) = self.range(first).filter(|&it| it <= farthest) else { continue };
            let is_alike = |beam: usize| self.range(beam).is_some_and(|it| (it - range).abs() < DEPTH);
            while is_alike(next) && (next - first) as f64 * self.step.abs() * range <= WIDTH {
                next += 1;
            }
            let place =
                self.beams[first..next].iter().filter_map(Beam::end).sum::<Point>() / (next - first) as f64;
            let is_confirmed = next - first > 1 || is_alike(first.wrapping_sub(1)) || is_alike(next);
            // A beam at an edge lands anywhere between the two surfaces.
            let sides = self.range(first.wrapping_sub(1)).zip(self.range(next));
            let is_mixed =
                !is_confirmed && sides.is_some_and(|(left, right)| (left < range) != (right < range));
            if !is_mixed && (self.radius + OUTLINE..self.reach).contains(&self.distance(first, place)) {
                echoes.push(Echo { place, time: self.time, is_confirmed });
            }
        }
        echoes
    }

    fn view_of(&self, place: Point) -> View {
        let distance = self.distance_now(place);
        if distance >= self.reach {
            return View::Open;
        }
        let Some(beam) = self.beam_towards(place) else { return View::Hidden };
        let range = (place - self.beams[beam].origin).norm();
        // Some scanners lose every beam that meets nothing, so only a single lost beam hides a place.
        let is_gap = [beam.wrapping_sub(1), beam + 1].iter().any(|&it| self.range(it).is_none());
        match self.beams[beam].end() {
            Some(end) if self.distance(beam, end) < self.radius + OUTLINE => {
                // The return may be from a part of the robot, which must not keep it from going anywhere for good.
                if (end - place).norm() < AGAIN && distance > clearly_behind(self.radius) {
                    View::Taken
                } else {
                    View::Hidden
                }
            }
            _ if self.is_run_over(place) => View::Hidden,
            _ if range > self.range_max => View::Open,
            _ if self.range(beam).is_some() && range < self.range_min && distance > self.radius => {
                View::Hidden
            }
            _ if self.range(beam).is_some() => View::Open,
            _ if range < self.range_min + DEPTH && is_gap => {
                if distance > self.radius {
                    View::Taken
                } else {
                    View::Hidden
                }
            }
            _ if is_gap => View::Open,
            _ => View::Hidden,
        }
    }

    /// The beam that passes nearest to a place, unless that is on the blind side.
    fn beam_towards(&self, place: Point) -> Option<usize> {
        let count = self.beams.len();
        let is_all_round = self.step.abs() * count as f64 > 0.95 * TAU;
        let from = |beam: usize| {
            let angle = (bearing(place - self.beams.get(beam)?.origin) - self.first) / self.step + 0.5;
            Some(angle.rem_euclid(TAU / self.step.abs()) as usize)
        };
        // The scanner moves, so the first answer only says from about where to look.
        let mut beam = from(count / 2)?;
        if self.centres[0] != self.centres[1] {
            beam = from(beam.min(count - 1))?;
        }
        (beam < count || is_all_round).then(|| beam.min(count - 1))
    }
}
