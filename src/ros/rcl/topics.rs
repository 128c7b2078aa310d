//! Publishers and subscriptions.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::Arc;

use futures::Stream;
use r2r::QosProfile;

use super::readiness::Readiness;
use super::{Error, Handle, MessageType, RawNode, c_string, check, items, sys, text};

/// It is destroyed when it is dropped.
pub(in crate::ros) struct RawPublisher<M> {
    handle: Handle<sys::rcl_publisher_t>,
    kind: MessageType<M>,
    node: RawNode,
}

struct Subscription {
    handle: Handle<sys::rcl_subscription_t>,
    readiness: Arc<Readiness>,
    node: RawNode,
}

/// Which publisher sent a message, and as which of its messages.
#[derive(Clone, Copy)]
pub(in crate::ros) struct Origin {
    publisher: [u8; sys::RMW_GID_STORAGE_SIZE as usize],
    /// Not every middleware numbers them.
    number: Option<u64>,
}

impl Origin {
    /// Whether this message is known to be `other`, or an earlier one of the same publisher.
    pub fn is_superseded_by(&self, other: &Self) -> bool {
        self.publisher == other.publisher && self.number.is_some() && self.number <= other.number
    }
}

impl RawNode {
    pub fn publisher<M>(
        &self,
        topic: &str,
        kind: MessageType<M>,
        qos: QosProfile,
    ) -> Result<RawPublisher<M>, Error> {
        let (topic, _graph) = (c_string(topic)?, self.lock_graph());
        // SAFETY: the node outlives the publisher, which holds it, and type supports are never unloaded.
        unsafe {
            let handle = Handle::new(sys::rcl_get_zero_initialized_publisher());
            let mut options = sys::rcl_publisher_get_default_options();
            options.qos = qos.into();
            check(sys::rcl_publisher_init(
                handle.get(),
                self.get(),
                kind.support.get(),
                topic.as_ptr(),
                &options,
            ))?;
            Ok(RawPublisher { handle, kind, node: self.clone() })
        }
    }

    pub fn subscribe<M>(
        &self,
        topic: &str,
        kind: MessageType<M>,
        qos: QosProfile,
    ) -> Result<impl Stream<Item = (M, Origin)> + use<M>, Error> {
        let (topic, _graph) = (c_string(topic)?, self.lock_graph());
        // SAFETY: as for a publisher. The subscription also holds the callback's argument.
        let subscription = unsafe {
            let (handle, readiness) =
                (Handle::new(sys::rcl_get_zero_initialized_subscription()), Arc::<Readiness>::default());
            let mut options = sys::rcl_subscription_get_default_options();
            options.qos = qos.into();
            check(sys::rcl_subscription_init(
                handle.get(),
                self.get(),
                kind.support.get(),
                topic.as_ptr(),
                &options,
            ))?;
            readiness.listen(|call, data| {
                sys::rcl_subscription_set_on_new_message_callback(handle.get(), call, data)
            });
            Subscription { handle, readiness, node: self.clone() }
        };
        Ok(Arc::clone(&subscription.readiness).stream(move || subscription.take(&kind)))
    }

    /// The type of each subscription to a topic, which is given by its full name.
    pub fn subscribed_types(&self, topic: &str) -> Result<Vec<String>, Error> {
        let topic = c_string(topic)?;
        // SAFETY: rcl fills the array from the allocator, and it is freed with the same one.
        unsafe {
            let mut allocator = sys::rcutils_get_default_allocator();
            let mut found = sys::rmw_get_zero_initialized_topic_endpoint_info_array();
            check(sys::rcl_get_subscriptions_info_by_topic(
                self.get(),
                &mut allocator,
                topic.as_ptr(),
                false,
                &mut found,
            ))?;
            let types = items(found.info_array, found.size).iter().map(|it| text(it.topic_type)).collect();
            check(sys::rmw_topic_endpoint_info_array_fini(&mut found, &mut allocator)).map(|()| types)
        }
    }
}

impl<M> RawPublisher<M> {
    pub fn publish(&self, message: &M) -> Result<(), Error> {
        // SAFETY: the codec makes a message of the publisher's type.
        let mut publish =
            |native: *mut c_void| unsafe { sys::rcl_publish(self.handle.get(), native, null_mut()) };
        check(self.kind.codec.send(message, &mut publish))
    }

    /// How many subscriptions hear it.
    pub fn listeners(&self) -> Result<usize, Error> {
        let mut count = 0;
        // SAFETY: the publisher is valid.
        check(unsafe { sys::rcl_publisher_get_subscription_count(self.handle.get(), &mut count) })
            .map(|()| count)
    }
}

impl<M> Drop for RawPublisher<M> {
    fn drop(&mut self) {
        let _graph = self.node.lock_graph();
        // SAFETY: it was made on this node, and is not used again.
        let _ = check(unsafe { sys::rcl_publisher_fini(self.handle.get(), self.node.get()) });
    }
}

impl Subscription {
    fn take<M>(&self, kind: &MessageType<M>) -> Option<(M, Origin)> {
        let mut info = sys::rmw_message_info_t::default();
        // SAFETY: the codec gives an initialised message of the subscription's type.
        let mut take =
            |native: *mut c_void| unsafe { sys::rcl_take(self.handle.get(), native, &mut info, null_mut()) };
        let message = kind.codec.receive(&mut |native| super::types::taken(take(native)))?;
        let number = Some(info.publication_sequence_number).filter(|&it| it != 0 && it != u64::MAX);
        Some((message, Origin { publisher: info.publisher_gid.data, number }))
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        let _graph = self.node.lock_graph();
        // SAFETY: it was made on this node, and is not used again. Its callback ends with it, before `readiness` does.
        let _ = check(unsafe { sys::rcl_subscription_fini(self.handle.get(), self.node.get()) });
    }
}
