//! `/diagnostics`: whether the scans can be used, and what is seen in them.

use std::time::{Duration, Instant};

use super::team::Team;
use crate::Point;
use crate::fleet::Track;
use crate::ros::diagnostics::{DiagnosticsPublisher, WARN};
use crate::ros::{Node, NodeError};

/// The scanners count as silent after this long.
const SILENCE: Duration = Duration::from_secs(2);
/// The status names the faults of this many topics, and counts the rest.
const MOST_NAMED: usize = 5;

pub(super) struct Health {
    publisher: DiagnosticsPublisher,
    taken: u64,
    ignored: u64,
    last_scan: Option<Instant>,
    /// The longest that a scan took since the last status.
    slowest: Duration,
}

impl Health {
    pub fn new<E: 'static>(node: &Node<E>) -> Result<Self, NodeError> {
        Ok(Self {
            publisher: DiagnosticsPublisher::new(node)?,
            taken: 0,
            ignored: 0,
            last_scan: None,
            slowest: Duration::ZERO,
        })
    }

    pub fn has_had_scans(&self) -> bool {
        self.last_scan.is_some()
    }

    pub fn count_scan(&mut self, is_taken: bool, took: Duration) {
        *if is_taken { &mut self.taken } else { &mut self.ignored } += 1;
        (self.last_scan, self.slowest) = (Some(Instant::now()), self.slowest.max(took));
    }

    /// A fleet that has never had a scan is in good health: its robots need no lidars.
    pub fn publish(&mut self, now: Option<f64>, has_map: bool, team: &Team, tracks: &[Track]) {
        let mut faults = team.faults().map(|(topic, cause)| format!("{topic}: {cause}"));
        let mut troubles: Vec<_> = faults.by_ref().take(MOST_NAMED).collect();
        troubles.extend(Some(faults.count()).filter(|&more| more > 0).map(|more| format!("and {more} more")));
        troubles.extend(now.is_none().then(|| "waiting for /clock".into()));
        troubles.extend(
            self.last_scan.filter(|it| it.elapsed() > SILENCE).map(|_| "every scanner is silent".into()),
        );
        let standing = tracks.iter().filter(|it| it.velocity == Point::zeros()).count();
        let values = [
            ("has_map", has_map.to_string()),
            ("scans", self.taken.to_string()),
            ("ignored_scans", self.ignored.to_string()),
            ("slowest_scan_ms", format!("{:.3}", std::mem::take(&mut self.slowest).as_secs_f64() * 1e3)),
            ("standing_tracks", standing.to_string()),
            ("moving_tracks", (tracks.len() - standing).to_string()),
        ];
        let status = self.publisher.status("scans", troubles.into_iter().map(|it| Some((WARN, it))), values);
        self.publisher.publish(now, vec![status]);
    }
}
