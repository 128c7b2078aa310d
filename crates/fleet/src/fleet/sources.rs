//! The sources of obstacles, such as a ceiling camera and the robots' lidars. Each has its own [`Tracker`].

use std::collections::BTreeMap;
use std::sync::Arc;

use stgcs_core::problem::InputError;
use stgcs_core::schedule::Prediction;

use super::Config;
use super::input::shortened;
use super::own_tracks::OwnBodies;
use super::tracker::Tracker;
use crate::limits::MAX_SOURCES;

/// The source that [`Fleet::set_obstacles`](super::Fleet::set_obstacles) reports for.
pub(super) const DEFAULT_SOURCE: &str = "obstacles";
/// The source that tells what the lidars see, and remembers what stands when it is out of their view.
const SCAN_SOURCE: &str = "scan_obstacles";

/// Whether a source is the lidars' tracker, in any namespace.
pub(super) fn is_from_scans(source: &str) -> bool {
    source.rsplit('/').next() == Some(SCAN_SOURCE)
}

/// Every source that has reported, by its name.
#[derive(Debug, Default)]
pub(super) struct Sources {
    trackers: BTreeMap<String, Tracker>,
}

impl Sources {
    /// The tracker of a source, which may be a new one.
    pub fn tracker(&mut self, source: &str) -> Result<&mut Tracker, InputError> {
        if source.is_empty() {
            return Err(InputError::new("obstacles", "their source needs a name"));
        }
        if !self.trackers.contains_key(source) && self.trackers.len() >= MAX_SOURCES {
            // One whose reports were all refused has no claim to its place.
            self.trackers.retain(|_, it| it.has_been_heard());
            if self.trackers.len() >= MAX_SOURCES {
                let cause =
                    format!("there are already {MAX_SOURCES} sources of obstacles, which is the limit");
                return Err(InputError::new(shortened(source), cause));
            }
        }
        Ok(self.trackers.entry(source.into()).or_insert_with(|| Tracker::new(source)))
    }

    /// The first of the required sources that the fleet is held for.
    pub fn awaited<'a>(&self, now: f64, config: &'a Config) -> Option<&'a String> {
        config.required_obstacle_sources.iter().find(|source| {
            match self.trackers.get(*source).filter(|it| it.has_been_heard()) {
                Some(tracker) => {
                    config.hold_without_tracker && tracker.is_silent(now, config.obstacle_timeout)
                }
                None => config.wait_for_tracker,
            }
        })
    }

    /// The sources that have been heard, and have fallen silent.
    pub fn silent(&self, now: f64, timeout: f64) -> Vec<String> {
        let silent = self.trackers.iter().filter(|(_, it)| it.is_silent(now, timeout));
        silent.map(|(source, _)| source.clone()).collect()
    }

    /// Lets the obstacles of silent sources expire, and gives a warning for each source of which that is news.
    pub fn expire(&mut self, now: f64, config: &Config) -> Vec<String> {
        let timeout = config.obstacle_timeout;
        let expire = |(source, tracker): (&String, &mut Tracker)| {
            let expired = tracker.expire(now, timeout)?;
            let kept = if is_from_scans(source) { ", and what stands is kept" } else { "" };
            let is_held = config.hold_without_tracker && config.required_obstacle_sources.contains(source);
            let held = if is_held { ", and the fleet is held until it is back" } else { "" };
            // The default source may be a script, which clears the floor with one empty report.
            (expired > 0 || is_held || source != DEFAULT_SOURCE).then(|| {
                format!(
                    "the tracker has been silent on {source} for {timeout} s: \
                     {expired} obstacle(s) expired{kept}{held}"
                )
            })
        };
        self.trackers.iter_mut().filter_map(expire).collect()
    }

    /// Forgets the obstacles that vanished a while ago, and returns them.
    pub fn forget(&mut self, now: f64) -> Vec<Prediction> {
        self.trackers.values_mut().flat_map(|it| it.forget(now)).collect()
    }

    /// Drops the tracks that have turned out to be robots, and says whether there were any.
    pub fn drop_robots(&mut self, robots: &OwnBodies) -> bool {
        self.trackers.values_mut().fold(false, |any, it| it.drop_robots(robots) | any)
    }

    pub fn predictions(&self) -> Arc<[Prediction]> {
        self.trackers.values().flat_map(Tracker::predictions).cloned().collect()
    }

    pub fn vanished(&self) -> Vec<Prediction> {
        self.trackers.values().flat_map(Tracker::vanished).cloned().collect()
    }
}
