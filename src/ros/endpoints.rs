//! Publishers and services that report their own failures.

use futures::StreamExt;
use futures::stream::LocalBoxStream;
use r2r::{QosProfile, ServiceRequest, WrappedServiceTypeSupport, WrappedTypesupport};

use super::{NodeError, qos};

/// Offers a service.
pub(super) fn requests<S: WrappedServiceTypeSupport + 'static>(
    ros: &mut r2r::Node,
    service: &str,
) -> Result<LocalBoxStream<'static, ServiceRequest<S>>, NodeError> {
    let failed = NodeError::failed_to(format!("offer {service}"));
    Ok(ros.create_service(service, qos::reliable(100)).map_err(failed)?.boxed_local())
}

/// Answers a request. Its client may be gone, which is no fault of this node.
pub(super) fn respond<S: WrappedServiceTypeSupport + 'static>(
    request: ServiceRequest<S>,
    response: S::Response,
) {
    if let Err(cause) = request.respond(response) {
        log::warn!("could not answer a request: {cause}");
    }
}

/// A publisher that logs its failures.
pub(super) struct Publisher<M: WrappedTypesupport> {
    inner: r2r::Publisher<M>,
    topic: String,
}

impl<M: WrappedTypesupport + 'static> Publisher<M> {
    pub(super) fn new(ros: &mut r2r::Node, topic: &str, qos: QosProfile) -> Result<Self, NodeError> {
        let inner =
            ros.create_publisher(topic, qos).map_err(NodeError::failed_to(format!("publish {topic}")))?;
        Ok(Self { inner, topic: topic.into() })
    }

    pub(super) fn publish(&self, message: &M) {
        if let Err(cause) = self.inner.publish(message) {
            log::error!("could not publish {}: {cause}", self.topic);
        }
    }

    /// How many subscriptions hear it.
    pub(super) fn listeners(&self) -> usize {
        self.inner.get_inter_process_subscription_count().unwrap_or_default()
    }
}
