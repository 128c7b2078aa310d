//! The obstacles that a tracker has reported.

use std::collections::{HashMap, HashSet};
use std::ops::RangeInclusive;

use stgcs_core::geometry::{Point, Trajectory, Waypoint, tolerance};
use stgcs_core::problem::{InputError, Obstacle};
use stgcs_core::schedule::Prediction;

use super::Track;
use super::clock::{ClockWatch, Evidence, describe};
use super::config::within;
use super::input::{check_velocity, shortened};
use super::own_tracks::{OwnBodies, RobotSightings};
use super::sources::{DEFAULT_SOURCE, is_from_scans};
use crate::limits::{MAX_TRACKS, MAX_WAYPOINTS, on_clock};

/// How long an obstacle that has vanished still keeps robots from changing route, in seconds: a
/// tracker may only have lost it for a few frames. One whose track has gone bad stays as it was for as long.
const LINGER: f64 = 0.8;

/// The ages, in seconds, that a tracker's reports should have.
const AGES: RangeInclusive<f64> = -0.2..=0.25;
/// What shows that its clock is out of step. Until then its reports are misread, so this is little.
const OUT_OF_STEP: Evidence = Evidence { messages: 3, seconds: 0.15 };
/// Reports that are old by less than this many seconds may have been delayed, and have true stamps. Robots then keep
/// clear of both readings.
const DELAY: f64 = 1.5;
/// An obstacle stands if it is reported to be slower than the first of these, in m/s, and on average than the second.
const STANDING: (f64, f64) = (0.35, 0.1);
/// That average is over about this many seconds.
const AVERAGING: f64 = 1.0;
/// A track with a new id is the same obstacle as one that was within this many metres in the last report.
const SAME_PLACE: f64 = 0.3;

/// The mean velocity of an obstacle since it has been slow, and for how many seconds that is.
#[derive(Clone, Copy, Debug)]
struct Drift {
    velocity: Point,
    seconds: f64,
}

impl Drift {
    /// The drift of an obstacle that is reported `now` with this velocity, if it is slow, given its `last` sighting.
    fn after(last: Option<&Sighting>, velocity: Point, now: f64) -> Option<Self> {
        let first = Self { velocity, seconds: 0.0 };
        let later = |last: &Sighting| {
            let (Self { velocity: mean, seconds }, step) = (last.drift?, now - last.heard);
            let weight = (step / (seconds.min(AVERAGING) + 2.0 * step).max(f64::MIN_POSITIVE)).min(1.0);
            Some(Self { velocity: mean.lerp(&velocity, weight), seconds: seconds + step })
        };
        (velocity.norm() < STANDING.0).then(|| last.and_then(later).unwrap_or(first))
    }
}

/// One obstacle of a report.
#[derive(Clone, Debug)]
struct Sighting {
    prediction: Prediction,
    /// When it was reported.
    heard: f64,
    /// When the motion that its own waypoints describe ends.
    foretold: f64,
    drift: Option<Drift>,
    /// When and where a robot [last drove up to it](OwnBodies::last_approach).
    approach: Option<Waypoint>,
}

impl Sighting {
    /// `stamp` and the track's times are on a clock that is `lag` seconds slow.
    fn new(
        mut track: Track,
        (stamp, lag): (f64, f64),
        now: f64,
        horizon: f64,
        drift: Option<Drift>,
    ) -> Result<Self, String> {
        within("radius", track.radius, 0.0, tolerance::LARGEST_COORDINATE).map_err(|it| it.to_string())?;
        check_velocity(track.velocity)?;
        if let [only] = &mut track.waypoints[..]
            && only.time == 0.0
        {
            only.time = stamp;
        }
        track.waypoints.iter_mut().for_each(|it| it.time += lag);
        let given = Trajectory::new(track.waypoints.clone()).map_err(|error| error.to_string())?;
        let last = given.last();
        on_clock(now.clamp(given.first().time, last.time), now)?;
        let mut present = 0.0..f64::INFINITY;
        // What stands is expected to stay, however noisy its velocity is. What moves is forgotten at the horizon.
        let standing = drift.map(|it| it.velocity).filter(|it| it.norm() < STANDING.1);
        if track.velocity != Point::zeros() {
            let end = (last.time + horizon).max(last.time.next_up());
            track
                .waypoints
                .push(Waypoint::new(end, last.position + standing.unwrap_or(track.velocity) * horizon));
            present.end = standing.map_or(end, |_| f64::INFINITY);
        }
        let motion = Trajectory::new(track.waypoints).map_err(|error| error.to_string())?;
        let moves = given.segments().filter(|(from, to)| from.position != to.position);
        let mut obstacle = Obstacle::new(track.id, track.radius, motion);
        obstacle.present = present;
        Ok(Self {
            prediction: Prediction::new(obstacle, track.velocity),
            heard: now,
            drift,
            approach: None,
            foretold: moves.last().map_or(f64::NEG_INFINITY, |(_, to)| to.time),
        })
    }

    fn name(&self) -> &String {
        &self.prediction.obstacle.name
    }

    fn size(&self) -> usize {
        self.prediction.obstacle.track.waypoints().len()
    }
}

/// What a report that was taken has brought.
#[derive(Debug, Default)]
pub(super) struct TrackerUpdate {
    /// Whether the obstacles differ from the last report's.
    pub changed: bool,
    pub warning: Option<String>,
}

/// One source's latest report, and what has just dropped out of it.
#[derive(Debug, Default)]
pub(super) struct Tracker {
    source: String,
    current: Vec<Sighting>,
    /// Each with the time at which it is forgotten.
    vanished: Vec<(f64, Sighting)>,
    /// When the latest report came, and its stamp.
    heard: Option<(f64, f64)>,
    /// The bad track that was last warned of, while it stays bad.
    bad: Option<String>,
    /// Whether its silence has been noticed.
    lost: bool,
    clock: ClockWatch,
    robots_seen: RobotSightings,
    /// When its clock was last found out of step.
    out_of_step: Option<f64>,
}

impl Tracker {
    pub fn new(source: &str) -> Self {
        Self { source: source.into(), ..Self::default() }
    }

    /// Compares a report's stamp with the clock, and gives a warning if the two have just parted.
    pub fn watch_clock(&mut self, now: f64, stamp: f64) -> Option<String> {
        /// The warning is not repeated until the clocks have agreed for this many seconds.
        const QUIET: f64 = 10.0;
        self.clock.note(now, stamp, AGES, OUT_OF_STEP);
        let lag = self.clock.lag()?;
        self.out_of_step.replace(now).is_none_or(|last| now > last + QUIET).then(|| {
            format!(
                "the clock of the obstacles' tracker on {} {}: its times are corrected, but synchronise the clocks",
                self.source,
                describe(lag)
            )
        })
    }

    /// The seconds that are added to the tracker's times.
    pub fn lag(&self) -> f64 {
        self.clock.lag().unwrap_or(0.0)
    }

    /// Takes a report in place of the last one, unless it is older. The tracks of robots are left out.
    pub fn report(
        &mut self,
        now: f64,
        stamp: f64,
        tracks: Vec<Track>,
        horizon: f64,
        robots: &OwnBodies,
    ) -> Result<TrackerUpdate, InputError> {
        let waypoints: usize = tracks.iter().map(|track| track.waypoints.len()).sum();
        if tracks.len() > MAX_TRACKS || waypoints > MAX_WAYPOINTS {
            let cause = format!(
                "there are {} tracks with {waypoints} waypoints, and the limits are {MAX_TRACKS} and {MAX_WAYPOINTS}",
                tracks.len()
            );
            return Err(InputError::new(&self.source, cause));
        }
        let stamp = on_clock(if stamp == 0.0 { now } else { stamp }, now)
            .map_err(|cause| InputError::new(&self.source, cause))?;
        let (mut names, mut good, mut faults) = (HashSet::new(), Vec::new(), Vec::new());
        let remembers = is_from_scans(&self.source);
        let (lag, known): (_, HashMap<_, _>) =
            (self.lag(), self.current.iter().map(|it| (it.name(), it)).collect());
        for (index, mut track) in tracks.into_iter().enumerate() {
            track.id = shortened(&track.id);
            if track.id.is_empty() || !names.insert(track.id.clone()) {
                track.id = format!("{}#{index}", track.id);
            }
            if self.source != DEFAULT_SOURCE {
                track.id = format!("{} from {}", track.id, self.source);
            }
            let name = track.id.clone();
            let is_slow = track.velocity != Point::zeros() && track.velocity.norm() < STANDING.0;
            let last = known
                .get(&name)
                .copied()
                .or_else(|| self.slow_near(track.waypoints.last().filter(|_| is_slow)?));
            let drift = Drift::after(last, track.velocity, now);
            let is_ambiguous = lag > 0.0 && lag < DELAY && (drift.is_none() || track.waypoints.len() > 1);
            let delayed = is_ambiguous.then(|| Track { id: format!("{name} (as stamped)"), ..track.clone() });
            let as_stamped = delayed.and_then(|it| Sighting::new(it, (stamp, 0.0), now, horizon, drift).ok());
            match Sighting::new(track, (stamp, lag), now, horizon, drift) {
                Ok(mut sighting) => {
                    let approach =
                        robots.last_approach(&sighting.prediction.obstacle, last.and_then(|it| it.approach));
                    sighting.prediction.is_remembered = remembers && !sighting.prediction.is_guessed();
                    good.push((Sighting { approach, ..sighting }, as_stamped));
                }
                Err(cause) => faults.push((name, cause)),
            }
        }
        let fault = faults.first().map(|(name, cause)| InputError::new(format!("obstacle {name}"), cause));
        if let Some(error) = fault.clone().filter(|_| good.is_empty()) {
            return Err(error);
        }
        // A stamp that is ahead of the clock must not shut out the reports that follow it.
        let stamp = (stamp + lag).min(now);
        if self.heard.is_some_and(|(_, last)| stamp < last) {
            return Ok(TrackerUpdate::default());
        }
        (self.heard, self.lost) = (Some((now, stamp)), false);
        let readings = good.iter().flat_map(|(it, as_stamped)| [it].into_iter().chain(as_stamped));
        self.robots_seen.note(robots, readings.map(|it| &it.prediction.obstacle));
        let is_robot = |it: &Sighting| {
            it.approach.is_none() && self.robots_seen.is_robot(robots, &it.prediction.obstacle)
        };
        good.retain(|(it, as_stamped)| !is_robot(it) && !as_stamped.as_ref().is_some_and(is_robot));
        let mut good: Vec<_> =
            good.into_iter().flat_map(|(it, as_stamped)| [it].into_iter().chain(as_stamped)).collect();
        let bad: HashSet<&String> = faults.iter().map(|(name, _)| name).collect();
        good.extend(
            self.current.iter().filter(|it| bad.contains(it.name()) && now < it.heard + LINGER).cloned(),
        );
        let warned = std::mem::replace(&mut self.bad, fault.as_ref().map(|it| it.field.clone()));
        let warning = fault.filter(|_| warned != self.bad).map(|error| {
            format!("dropped {} bad track(s) from a report, and kept the others: {error}", faults.len())
        });
        Ok(TrackerUpdate { changed: self.replace(now, good), warning })
    }

    /// A slow obstacle of the last report that was about at this place.
    fn slow_near(&self, place: &Waypoint) -> Option<&Sighting> {
        let is_near = |it: &&Sighting| {
            (it.prediction.obstacle.track.position(it.heard) - place.position).norm() < SAME_PLACE
        };
        self.current.iter().filter(|it| it.drift.is_some()).find(is_near)
    }

    /// Takes these sightings in place of the current ones, and says whether they differ.
    fn replace(&mut self, now: f64, sightings: Vec<Sighting>) -> bool {
        let before = std::mem::replace(&mut self.current, sightings);
        let names: HashSet<_> = self.current.iter().map(Sighting::name).collect();
        let gone = before.iter().filter(|it| !names.contains(it.name()));
        self.vanished.retain(|(_, it)| !names.contains(it.name()));
        let mut room = MAX_WAYPOINTS.saturating_sub(self.vanished.iter().map(|(_, it)| it.size()).sum());
        let fits = |it: &&Sighting| room.checked_sub(it.size()).map(|left| room = left).is_some();
        let most = MAX_TRACKS.saturating_sub(self.vanished.len());
        self.vanished.extend(gone.take(most).take_while(fits).map(|it| (now + LINGER, it.clone())));
        let is_same = |(old, new): (&Sighting, &Sighting)| {
            old.name() == new.name() && old.prediction.is_as(&new.prediction)
        };
        before.len() != self.current.len() || !before.iter().zip(&self.current).all(is_same)
    }

    /// Drops the current tracks that have turned out to be robots, and says whether there were any.
    pub fn drop_robots(&mut self, robots: &OwnBodies) -> bool {
        let is_robot = |it: &mut Sighting| it.approach.is_none() && robots.include(&it.prediction.obstacle);
        self.current.extract_if(.., is_robot).count() > 0
    }

    pub fn has_been_heard(&self) -> bool {
        self.heard.is_some()
    }

    pub fn is_silent(&self, now: f64, timeout: f64) -> bool {
        timeout > 0.0 && self.heard.is_some_and(|(heard, _)| now - heard > timeout)
    }

    /// Drops a silent tracker's obstacles, but for those whose waypoints foretell motion that is still to come.
    /// The lidars' things that stand are kept too: silence does not show that a pallet has gone.
    /// Returns how many it dropped, if that is any or the silence is new.
    pub fn expire(&mut self, now: f64, timeout: f64) -> Option<usize> {
        if !self.is_silent(now, timeout) {
            return None;
        }
        let is_kept = |it: &Sighting| it.foretold >= now || it.prediction.is_remembered;
        let expired = self.current.extract_if(.., |it| !is_kept(it)).count();
        (!std::mem::replace(&mut self.lost, true) || expired > 0).then_some(expired)
    }

    /// Forgets the obstacles that vanished a while ago, and returns them.
    pub fn forget(&mut self, now: f64) -> impl Iterator<Item = Prediction> {
        self.vanished.extract_if(.., move |(until, _)| *until <= now).map(|(_, it)| it.prediction)
    }

    pub fn predictions(&self) -> impl Iterator<Item = &Prediction> {
        self.current.iter().map(|it| &it.prediction)
    }

    pub fn vanished(&self) -> impl Iterator<Item = &Prediction> {
        self.vanished.iter().map(|(_, it)| &it.prediction)
    }
}
