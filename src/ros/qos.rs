//! The qualities of service that the nodes offer and ask for.

use r2r::QosProfile;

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
    QosProfile::default().best_effort().volatile().keep_last(1)
}
