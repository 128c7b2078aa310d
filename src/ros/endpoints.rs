//! Publishers, subscriptions and services that take `qos_overrides`, and report their own failures.

use futures::StreamExt;
use futures::stream::LocalBoxStream;
use r2r::{QosProfile, WrappedTypesupport};

use super::NodeError;
use super::qos::{self, Overrides};
use super::rcl::{self, MessageType, Origin, Service, ServiceRequest, ServiceType};

/// Makes a node's endpoints.
pub(super) struct Endpoints {
    pub(super) rcl: rcl::RawNode,
    pub(super) overrides: Overrides,
}

impl Endpoints {
    pub(super) fn publisher<M>(
        &self,
        topic: &str,
        kind: MessageType<M>,
        qos: QosProfile,
    ) -> Result<Publisher<M>, NodeError> {
        let create = |name: String| {
            let inner = self.rcl.publisher(topic, kind, self.overrides.apply(&name, "publisher", qos))?;
            Ok(Publisher { inner, topic: name })
        };
        self.rcl.resolve(topic).and_then(create).map_err(NodeError::failed_to(format!("publish {topic}")))
    }

    pub(super) fn subscribe<M: WrappedTypesupport + 'static>(
        &self,
        topic: &str,
        qos: QosProfile,
    ) -> Result<LocalBoxStream<'static, (M, Origin)>, NodeError> {
        self.subscribe_to(topic, MessageType::generated(), qos)
    }

    /// The same for a type that may have been loaded at run time.
    pub(super) fn subscribe_to<M: 'static>(
        &self,
        topic: &str,
        kind: MessageType<M>,
        qos: QosProfile,
    ) -> Result<LocalBoxStream<'static, (M, Origin)>, NodeError> {
        let create =
            |name: String| self.rcl.subscribe(topic, kind, self.overrides.apply(&name, "subscription", qos));
        let failed = NodeError::failed_to(format!("subscribe to {topic}"));
        Ok(self.rcl.resolve(topic).and_then(create).map_err(failed)?.boxed_local())
    }

    /// Offers a service.
    pub(super) fn requests<S: Service>(
        &self,
        service: &str,
        kind: ServiceType<S>,
    ) -> Result<LocalBoxStream<'static, ServiceRequest<S>>, NodeError> {
        let failed = NodeError::failed_to(format!("offer {service}"));
        Ok(self.rcl.serve(service, kind, qos::reliable(100)).map_err(failed)?.boxed_local())
    }
}

/// A publisher that logs its failures.
pub(super) struct Publisher<M> {
    inner: rcl::RawPublisher<M>,
    /// The topic's full name.
    pub(super) topic: String,
}

impl<M> Publisher<M> {
    pub(super) fn publish(&self, message: &M) {
        if let Err(cause) = self.inner.publish(message) {
            log::error!("could not publish {}: {cause}", self.topic);
        }
    }

    /// How many subscriptions hear it.
    pub(super) fn listeners(&self) -> usize {
        self.inner.listeners().unwrap_or_default()
    }
}
