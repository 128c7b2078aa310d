//! A node's end of `/diagnostics`.

use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};

use super::endpoints::Publisher;
use super::{Node, NodeError, messages, qos};

// The levels of DiagnosticStatus.
const OK: u8 = 0;
pub(super) const WARN: u8 = 1;
pub(super) const ERROR: u8 = 2;

pub(super) struct DiagnosticsPublisher {
    node_name: String,
    publisher: Publisher<DiagnosticArray>,
}

impl DiagnosticsPublisher {
    pub fn new<E: 'static>(node: &Node<E>) -> Result<Self, NodeError> {
        Ok(Self {
            node_name: node.endpoints.rcl.name().trim_start_matches('/').into(),
            publisher: node.publisher("/diagnostics", qos::reliable(10))?,
        })
    }

    pub fn publish(&self, now: Option<f64>, status: Vec<DiagnosticStatus>) {
        self.publisher
            .publish(&DiagnosticArray { header: messages::header("", now.unwrap_or_default()), status });
    }

    /// A status at the level of the worst of its troubles.
    pub fn status(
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
