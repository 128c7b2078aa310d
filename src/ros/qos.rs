//! The qualities of service that the nodes offer and ask for.

use std::collections::HashMap;
use std::time::Duration;

use r2r::qos::{DurabilityPolicy, HistoryPolicy, LivelinessPolicy, ReliabilityPolicy};
use r2r::{ParameterValue, QosProfile};

/// The greatest depth that a parameter may ask for.
const MOST_DEPTH: i64 = 100_000;

/// The last message, kept for those who come later.
pub(super) fn latched() -> QosProfile {
    reliable(1).transient_local()
}

/// Every message, unless more than `depth` are waiting.
pub(super) fn reliable(depth: usize) -> QosProfile {
    QosProfile::default().reliable().volatile().keep_last(depth)
}

/// The newest message of a steady stream. As a subscription, it hears reliable and best-effort publishers.
pub(super) fn newest() -> QosProfile {
    best_effort(1)
}

/// The same, with room for `depth` messages to wait.
pub(super) fn best_effort(depth: usize) -> QosProfile {
    QosProfile::default().best_effort().volatile().keep_last(depth)
}

/// The subscriptions that between them get the last message of any kind of publisher.
pub(super) fn any_publisher() -> [QosProfile; 3] {
    [latched(), reliable(1), newest()]
}

/// A node's parameters `qos_overrides.TOPIC.ROLE.POLICY`, with rclcpp's names and values.
#[derive(Default)]
pub(super) struct Overrides(HashMap<String, Vec<(String, ParameterValue)>>);

impl Overrides {
    /// Takes those that can be applied, and warns of the rest.
    pub(super) fn new<'a>(given: impl IntoIterator<Item = (&'a String, &'a ParameterValue)>) -> Self {
        let mut overrides = Self::default();
        for (name, value) in given {
            let Some(rest) = name.strip_prefix("qos_overrides.") else { continue };
            let (endpoint, policy) = rest.rsplit_once('.').unwrap_or_default();
            if !endpoint.starts_with('/')
                || !(endpoint.ends_with(".publisher") || endpoint.ends_with(".subscription"))
            {
                log::warn!(
                    "ignored {name}: write qos_overrides./FULL/TOPIC.publisher.POLICY, or .subscription.POLICY"
                );
            } else if with_policy(QosProfile::default(), policy, value).is_none() {
                log::warn!("ignored {name}: there is no such policy, or it has no such value");
            } else {
                overrides.0.entry(endpoint.into()).or_default().push((policy.into(), value.clone()));
            }
        }
        overrides
    }

    /// The profile for a `publisher` or a `subscription` on a topic, which is given by its full name.
    pub(super) fn apply(&self, topic: &str, role: &str, usual: QosProfile) -> QosProfile {
        let policies = self.0.get(&format!("{topic}.{role}")).into_iter().flatten();
        policies.fold(usual, |qos, (policy, value)| with_policy(qos.clone(), policy, value).unwrap_or(qos))
    }
}

fn with_policy(qos: QosProfile, policy: &str, value: &ParameterValue) -> Option<QosProfile> {
    Some(match *value {
        ParameterValue::String(ref word) => match (policy, word.as_str()) {
            ("reliability", "reliable") => qos.reliable(),
            ("reliability", "best_effort") => qos.best_effort(),
            ("reliability", "system_default") => qos.reliability(ReliabilityPolicy::SystemDefault),
            ("durability", "volatile") => qos.volatile(),
            ("durability", "transient_local") => qos.transient_local(),
            ("durability", "system_default") => qos.durability(DurabilityPolicy::SystemDefault),
            ("history", "keep_last") => qos.history(HistoryPolicy::KeepLast),
            ("history", "keep_all") => qos.history(HistoryPolicy::KeepAll),
            ("liveliness", "automatic") => qos.liveliness(LivelinessPolicy::Automatic),
            ("liveliness", "manual_by_topic") => qos.liveliness(LivelinessPolicy::ManualByTopic),
            _ => return None,
        },
        ParameterValue::Integer(number @ 0..) => match (policy, Duration::from_nanos(number as u64)) {
            ("depth", _) if (1..=MOST_DEPTH).contains(&number) => {
                QosProfile { depth: number as usize, ..qos }
            }
            ("deadline", time) => qos.deadline(time),
            ("lifespan", time) => qos.lifespan(time),
            ("liveliness_lease_duration", time) => qos.liveliness_lease_duration(time),
            _ => return None,
        },
        _ => return None,
    })
}
