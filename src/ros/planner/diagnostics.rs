//! `/diagnostics`: how planning goes, and whether the inputs are fresh and sound.

use std::fmt::Display;
use std::time::{Duration, Instant};

use r2r::diagnostic_msgs::msg::DiagnosticStatus;

use crate::fleet::Diagnostics;
use crate::ros::diagnostics::{DiagnosticsPublisher, ERROR, WARN};
use crate::ros::{Node, NodeError};

/// How long a dropped message or a late plan keeps its status at WARN.
const RECENT: Duration = Duration::from_secs(5);

pub(super) struct Health {
    publisher: DiagnosticsPublisher,
    dropped: u64,
    last_dropped: Option<(Instant, String)>,
    late: u64,
    last_late: Option<Instant>,
}

impl Health {
    pub(super) fn new<E: 'static>(node: &mut Node<E>) -> Result<Self, NodeError> {
        Ok(Self {
            publisher: DiagnosticsPublisher::new(node)?,
            dropped: 0,
            last_dropped: None,
            late: 0,
            last_late: None,
        })
    }

    /// Logs and counts a message on `topic` that was not taken.
    pub(super) fn judge(&mut self, topic: impl Display, heard: Result<(), String>) {
        if let Err(cause) = heard {
            let complaint = format!("dropped a message on {topic}: {cause}");
            log::warn!("{complaint}");
            self.dropped += 1;
            self.last_dropped = Some((Instant::now(), complaint));
        }
    }

    pub(super) fn publish(&mut self, figures: &Diagnostics, now: Option<f64>) {
        if std::mem::replace(&mut self.late, figures.late) < figures.late {
            self.last_late = Some(Instant::now());
        }
        self.publisher.publish(now, vec![self.planning(figures), self.inputs(figures, now.is_some())]);
    }

    fn planning(&self, figures: &Diagnostics) -> DiagnosticStatus {
        let late = self.last_late.is_some_and(|time| time.elapsed() < RECENT);
        let troubles = [
            (figures.in_danger > 0).then(|| (ERROR, format!("{} in danger", figures.in_danger))),
            (figures.blocked > 0).then(|| (WARN, format!("{} blocked", figures.blocked))),
            late.then(|| (WARN, "a plan was ready too late".into())),
        ];
        let milliseconds = |time: Duration| format!("{:.3}", time.as_secs_f64() * 1e3);
        let values = [
            ("replans", figures.replans.to_string()),
            ("failures", figures.failures.to_string()),
            ("late", figures.late.to_string()),
            ("last_replan_ms", milliseconds(figures.last_replan)),
            ("p99_replan_ms", milliseconds(figures.p99_replan)),
            ("worst_replan_ms", milliseconds(figures.worst_replan)),
            ("blocked", figures.blocked.to_string()),
            ("in_danger", figures.in_danger.to_string()),
            ("routes by st-gcs", figures.routes_by_st_gcs.to_string()),
            ("routes by sipp", figures.routes_by_sipp.to_string()),
            ("routes by joint search", figures.routes_by_joint_search.to_string()),
        ];
        self.publisher.status("planning", troubles, values)
    }

    fn inputs(&self, figures: &Diagnostics, has_clock: bool) -> DiagnosticStatus {
        let silent = figures.stale_odometry.join(", ");
        let dropped = self.last_dropped.as_ref().filter(|(time, _)| time.elapsed() < RECENT);
        let troubles = [
            (!has_clock).then(|| (WARN, "waiting for /clock".into())),
            (!figures.has_regions).then(|| (WARN, "no regions".into())),
            (!silent.is_empty()).then(|| (WARN, format!("stale odometry: {silent}"))),
            figures
                .stale_obstacles
                .then(|| (WARN, format!("stale obstacles: {}", figures.stale_obstacle_sources.join(", ")))),
            dropped.map(|(_, complaint)| (WARN, complaint.clone())),
        ];
        let values = [
            ("has_regions", figures.has_regions.to_string()),
            ("stale_odometry", silent),
            ("stale_obstacles", figures.stale_obstacles.to_string()),
            ("dropped_messages", self.dropped.to_string()),
        ];
        self.publisher.status("inputs", troubles, values)
    }
}
