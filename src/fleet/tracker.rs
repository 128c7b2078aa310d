//! The obstacles that a tracker has reported.

use std::collections::HashSet;
use std::sync::Arc;

use super::config::within;
use super::input::{check_velocity, on_clock, shortened};
use super::motion::{contact, settled};
use super::{MAX_TRACKS, MAX_WAYPOINTS, Track};
use crate::geometry::{Bounds, Point, Trajectory, Waypoint, tolerance};
use crate::problem::{InputError, Obstacle};

/// How long an obstacle that has vanished still keeps robots from changing route, in seconds: a
/// tracker may only have lost it for a few frames.
const LINGER: f64 = 0.8;

/// An obstacle, on the fleet's clock.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Prediction {
    pub obstacle: Obstacle,
    /// The velocity with which its track was extended.
    pub drift: Point,
    /// When the motion that its own waypoints describe ends.
    foretold: f64,
    swept: Bounds,
}

impl Prediction {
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
        let foretold = settled(&given);
        Ok(Self {
            drift: track.velocity,
            foretold: if foretold.waypoints().len() > 1 { foretold.last().time } else { f64::NEG_INFINITY },
            swept: motion.bounds().grown(track.radius),
            obstacle: Obstacle { name: track.id, radius: track.radius, track: motion, present },
        })
    }

    /// Whether it ever comes into the box.
    pub fn reaches(&self, bounds: &Bounds) -> bool {
        self.swept.meets(bounds)
    }

    /// When, from `from` on, it first meets a disc of `radius` on `trajectory`, as [`contact`] has it.
    pub fn meets(&self, trajectory: &Trajectory, radius: f64, from: f64) -> Option<f64> {
        let Obstacle { track, present, .. } = &self.obstacle;
        contact(trajectory, track, radius + self.obstacle.radius, from..present.end)
    }
}

/// Which of the obstacles first meets a disc of `radius` on `trajectory`, and when.
pub(super) fn first_threat<'a>(
    predictions: &'a [Prediction],
    trajectory: &Trajectory,
    radius: f64,
    from: f64,
) -> Option<(&'a Prediction, f64)> {
    let swept = trajectory.bounds().grown(radius);
    let near = predictions.iter().filter(|it| it.reaches(&swept));
    near.filter_map(|it| Some((it, it.meets(trajectory, radius, from)?))).min_by(|a, b| a.1.total_cmp(&b.1))
}

/// The latest report, and what has just dropped out of it.
#[derive(Debug, Default)]
pub(super) struct Tracker {
    pub current: Arc<[Prediction]>,
    /// Each with the time at which it is forgotten.
    vanished: Vec<(f64, Prediction)>,
    heard: Option<f64>,
}

impl Tracker {
    /// Takes a report in place of the last one, and says whether it differs.
    pub fn report(
        &mut self,
        now: f64,
        stamp: f64,
        tracks: Vec<Track>,
        horizon: f64,
    ) -> Result<bool, InputError> {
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
        let mut names = HashSet::new();
        let predict = |(index, mut track): (usize, Track)| {
            track.id = shortened(&track.id);
            if track.id.is_empty() || !names.insert(track.id.clone()) {
                track.id = format!("{}#{index}", track.id);
            }
            let field = format!("obstacle {}", track.id);
            Prediction::new(track, stamp, now, horizon).map_err(|cause| InputError::new(field, cause))
        };
        let predictions = tracks.into_iter().enumerate().map(predict).collect::<Result<Arc<_>, _>>()?;
        self.heard = Some(now);
        if predictions == self.current {
            return Ok(false);
        }
        let before = std::mem::replace(&mut self.current, predictions);
        let names: HashSet<_> = self.current.iter().map(|it| &it.obstacle.name).collect();
        let gone = before.iter().filter(|it| !names.contains(&it.obstacle.name));
        self.vanished.retain(|(_, it)| !names.contains(&it.obstacle.name));
        let mut room = MAX_WAYPOINTS.saturating_sub(self.vanished.iter().map(|(_, it)| size(it)).sum());
        let fits = |it: &&Prediction| room.checked_sub(size(it)).map(|left| room = left).is_some();
        let most = MAX_TRACKS - self.vanished.len();
        self.vanished.extend(gone.take(most).take_while(fits).map(|it| (now + LINGER, it.clone())));
        Ok(true)
    }

    pub fn is_silent(&self, now: f64, timeout: f64) -> bool {
        timeout > 0.0 && self.heard.is_some_and(|heard| now - heard > timeout)
    }

    /// Drops a silent tracker's obstacles, but for those whose waypoints foretell motion that is
    /// still to come. Returns how many it dropped.
    pub fn expire(&mut self, now: f64, timeout: f64) -> usize {
        let count = self.current.len();
        if self.is_silent(now, timeout) && self.current.iter().any(|it| it.foretold < now) {
            self.current = self.current.iter().filter(|it| it.foretold >= now).cloned().collect();
        }
        count - self.current.len()
    }

    /// Forgets the obstacles that vanished a while ago, and says whether there were any.
    pub fn forget(&mut self, now: f64) -> bool {
        let count = self.vanished.len();
        self.vanished.retain(|&(until, _)| until > now);
        self.vanished.len() < count
    }

    pub fn vanished(&self) -> Vec<Prediction> {
        self.vanished.iter().map(|(_, prediction)| prediction.clone()).collect()
    }
}

fn size(prediction: &Prediction) -> usize {
    prediction.obstacle.track.waypoints().len()
}
