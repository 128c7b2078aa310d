//! The obstacles that a tracker has reported.

use std::collections::HashSet;
use std::sync::Arc;

use stgcs_core::geometry::{Point, Trajectory, Waypoint, tolerance};
use stgcs_core::problem::{InputError, Obstacle};
use stgcs_core::schedule::Prediction;

use super::Track;
use super::config::within;
use super::input::{check_velocity, shortened};
use crate::limits::on_clock;
use crate::limits::{MAX_TRACKS, MAX_WAYPOINTS};

/// How long an obstacle that has vanished still keeps robots from changing route, in seconds: a
/// tracker may only have lost it for a few frames. One whose track has gone bad stays as it was for as long.
const LINGER: f64 = 0.8;

/// One obstacle of a report.
#[derive(Clone, Debug)]
struct Sighting {
    prediction: Prediction,
    /// When it was reported.
    heard: f64,
    /// When the motion that its own waypoints describe ends.
    foretold: f64,
}

impl Sighting {
    fn new(mut track: Track, stamp: f64, now: f64, horizon: f64) -> Result<Self, String> {
        within("radius", track.radius, 0.0, tolerance::LARGEST_COORDINATE).map_err(|it| it.to_string())?;
        check_velocity(track.velocity)?;
        if let [only] = &mut track.waypoints[..]
            && only.time == 0.0
        {
            only.time = stamp;
        }
        let given = Trajectory::new(track.waypoints.clone()).map_err(|error| error.to_string())?;
        let last = given.last();
        on_clock(now.clamp(given.first().time, last.time), now)?;
        let mut present = 0.0..f64::INFINITY;
        if track.velocity != Point::zeros() {
            present.end = (last.time + horizon).max(last.time.next_up());
            track.waypoints.push(Waypoint::new(present.end, last.position + track.velocity * horizon));
        }
        let motion = Trajectory::new(track.waypoints).map_err(|error| error.to_string())?;
        let moves = given.segments().filter(|(from, to)| from.position != to.position);
        let mut obstacle = Obstacle::new(track.id, track.radius, motion);
        obstacle.present = present;
        Ok(Self {
            prediction: Prediction::new(obstacle, track.velocity),
            heard: now,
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

/// The latest report, and what has just dropped out of it.
#[derive(Debug, Default)]
pub(super) struct Tracker {
    current: Vec<Sighting>,
    /// Each with the time at which it is forgotten.
    vanished: Vec<(f64, Sighting)>,
    /// When the latest report came, and its stamp.
    heard: Option<(f64, f64)>,
    /// The bad track that was last warned of, while it stays bad.
    bad: Option<String>,
    /// Whether its silence has been noticed.
    lost: bool,
}

impl Tracker {
    /// Takes a report in place of the last one, unless it is older. The tracks of robots are left out.
    pub fn report(
        &mut self,
        now: f64,
        stamp: f64,
        tracks: Vec<Track>,
        horizon: f64,
        is_robot: impl Fn(&Obstacle) -> bool,
    ) -> Result<TrackerUpdate, InputError> {
        let waypoints: usize = tracks.iter().map(|track| track.waypoints.len()).sum();
        if tracks.len() > MAX_TRACKS || waypoints > MAX_WAYPOINTS {
            let cause = format!(
                "there are {} tracks with {waypoints} waypoints, and the limits are {MAX_TRACKS} and {MAX_WAYPOINTS}",
                tracks.len()
            );
            return Err(InputError::new("obstacles", cause));
        }
        let stamp = on_clock(if stamp == 0.0 { now } else { stamp }, now)
            .map_err(|cause| InputError::new("obstacles", cause))?;
        let (mut names, mut good, mut faults) = (HashSet::new(), Vec::new(), Vec::new());
        for (index, mut track) in tracks.into_iter().enumerate() {
            track.id = shortened(&track.id);
            if track.id.is_empty() || !names.insert(track.id.clone()) {
                track.id = format!("{}#{index}", track.id);
            }
            let name = track.id.clone();
            match Sighting::new(track, stamp, now, horizon) {
                Ok(sighting) => good.push(sighting),
                Err(cause) => faults.push((name, cause)),
            }
        }
        let fault = faults.first().map(|(name, cause)| InputError::new(format!("obstacle {name}"), cause));
        if let Some(error) = fault.clone().filter(|_| good.is_empty()) {
            return Err(error);
        }
        if self.heard.is_some_and(|(_, last)| stamp < last) {
            return Ok(TrackerUpdate::default());
        }
        // A stamp that is ahead of the clock must not shut out the reports that follow it.
        (self.heard, self.lost) = (Some((now, stamp.min(now))), false);
        good.retain(|it| !is_robot(&it.prediction.obstacle));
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

    /// Takes these sightings in place of the current ones, and says whether they differ.
    fn replace(&mut self, now: f64, sightings: Vec<Sighting>) -> bool {
        let before = std::mem::replace(&mut self.current, sightings);
        let names: HashSet<_> = self.current.iter().map(Sighting::name).collect();
        let gone = before.iter().filter(|it| !names.contains(it.name()));
        self.vanished.retain(|(_, it)| !names.contains(it.name()));
        let mut room = MAX_WAYPOINTS.saturating_sub(self.vanished.iter().map(|(_, it)| it.size()).sum());
        let fits = |it: &&Sighting| room.checked_sub(it.size()).map(|left| room = left).is_some();
        let most = MAX_TRACKS - self.vanished.len();
        self.vanished.extend(gone.take(most).take_while(fits).map(|it| (now + LINGER, it.clone())));
        !before.iter().map(|it| &it.prediction).eq(self.current.iter().map(|it| &it.prediction))
    }

    /// Drops the current tracks that have turned out to be robots, and says whether there were any.
    pub fn drop_robots(&mut self, is_robot: impl Fn(&Obstacle) -> bool) -> bool {
        self.current.extract_if(.., |it| is_robot(&it.prediction.obstacle)).count() > 0
    }

    pub fn has_been_heard(&self) -> bool {
        self.heard.is_some()
    }

    pub fn is_silent(&self, now: f64, timeout: f64) -> bool {
        timeout > 0.0 && self.heard.is_some_and(|(heard, _)| now - heard > timeout)
    }

    /// Drops a silent tracker's obstacles, but for those whose waypoints foretell motion that is still to come.
    /// Returns how many it dropped, if that is any or the silence is new.
    pub fn expire(&mut self, now: f64, timeout: f64) -> Option<usize> {
        if !self.is_silent(now, timeout) {
            return None;
        }
        let expired = self.current.extract_if(.., |it| it.foretold < now).count();
        (!std::mem::replace(&mut self.lost, true) || expired > 0).then_some(expired)
    }

    /// Forgets the obstacles that vanished a while ago, and says whether there were any.
    pub fn forget(&mut self, now: f64) -> bool {
        self.vanished.extract_if(.., |(until, _)| *until <= now).count() > 0
    }

    pub fn predictions(&self) -> Arc<[Prediction]> {
        self.current.iter().map(|it| it.prediction.clone()).collect()
    }

    pub fn vanished(&self) -> Vec<Prediction> {
        self.vanished.iter().map(|(_, it)| it.prediction.clone()).collect()
    }
}
