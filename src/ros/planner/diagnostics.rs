//! `/diagnostics`: how planning goes, and whether the inputs are fresh and sound.

use std::fmt::Display;
use std::time::{Duration, Instant};

use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};

use crate::fleet::Diagnostics;
use crate::ros::endpoints::Publisher;
use crate::ros::{Node, NodeError, messages, qos};

/// How long a dropped message or a late plan keeps its status at WARN.
const RECENT: Duration = Duration::from_secs(5);

// The levels of DiagnosticStatus.
const OK: u8 = 0;
const WARN: u8 = 1;
const ERROR: u8 = 2;

pub(super) struct Health {
    node_name: String,
    publisher: Publisher<DiagnosticArray>,
    dropped: u64,
    last_dropped: Option<(Instant, String)>,
    late: u64,
    last_late: Option<Instant>,
}

impl Health {
    pub(super) fn new<E: 'static>(node: &mut Node<E>) -> Result<Self, NodeError> {
        Ok(Self {
            node_name: node.endpoints.rcl.name().trim_start_matches('/').into(),
            publisher: node.publisher("/diagnostics", qos::reliable(10))?,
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
        self.publisher.publish(&DiagnosticArray {
            header: messages::header("", now.unwrap_or_default()),
            status: vec![self.planning(figures), self.inputs(figures, now.is_some())],
        });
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
        self.status("planning", troubles, values)
    }

    fn inputs(&self, figures: &Diagnostics, has_clock: bool) -> DiagnosticStatus {
        let silent = figures.stale_odometry.join(", ");
        let dropped = self.last_dropped.as_ref().filter(|(time, _)| time.elapsed() < RECENT);
        let troubles = [
            (!has_clock).then(|| (WARN, "waiting for /clock".into())),
            (!figures.has_regions).then(|| (WARN, "no regions".into())),
            (!silent.is_empty()).then(|| (WARN, format!("stale odometry: {silent}"))),
            figures.stale_obstacles.then(|| (WARN, "stale obstacles".into())),
            dropped.map(|(_, complaint)| (WARN, complaint.clone())),
        ];
        let values = [
            ("has_regions", figures.has_regions.to_string()),
            ("stale_odometry", silent),
            ("stale_obstacles", figures.stale_obstacles.to_string()),
            ("dropped_messages", self.dropped.to_string()),
        ];
        self.status("inputs", troubles, values)
    }

    /// A status at the level of the worst of its troubles.
    fn status(
        &self,
        name: &str,
        troubles: impl IntoIterator<Item = Option<(u8, String)>>,
        values: impl IntoIterator<Item = (&'static str, String)>,
    ) -> DiagnosticStatus {
        let (levels, texts): (Vec<u8>, Vec<String>) = troubles.into_iter().flatten().unzip();
        DiagnosticStatus {
            level: levels.into_iter().max().unwrap_or(OK),
            name: format!("{}: {name}", self.node_name),
            message: if texts.is_empty() { "OK".into() } else { texts.join("; ") },
            hardware_id: "none".into(),
            values: values.into_iter().map(|(key, value)| KeyValue { key: key.into(), value }).collect(),
        }
    }
}
