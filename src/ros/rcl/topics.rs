//! Publishers and subscriptions.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::Arc;

use futures::Stream;
use r2r::QosProfile;

use super::ffi::{Handle, c_string, check, items, taken, text};
use super::readiness::Readiness;
use super::{Error, MessageType, RawNode, sys};

/// It is destroyed when it is dropped.
pub(in crate::ros) struct RawPublisher<M> {
    handle: Handle<sys::rcl_publisher_t>,
    kind: MessageType<M>,
    node: RawNode,
}

// SAFETY: rcl does not tie a publisher to the thread that made it.
unsafe impl Send for Handle<sys::rcl_publisher_t> {}

struct Subscription {
    handle: Handle<sys::rcl_subscription_t>,
    readiness: Arc<Readiness>,
    node: RawNode,
}

/// The same for all messages of one publisher.
pub(in crate::ros) type PublisherId = [u8; sys::RMW_GID_STORAGE_SIZE as usize];

/// Which publisher sent a message, and as which of its messages.
#[derive(Clone, Copy)]
pub(in crate::ros) struct Origin {
    pub publisher: PublisherId,
    /// The message's number, which is above 0. Cyclone DDS gives none, and the time of sending stands in for it.
    pub order: Option<u64>,
}

impl RawNode {
    pub fn publisher<M>(
        &self,
        topic: &str,
        kind: MessageType<M>,
        qos: QosProfile,
    ) -> Result<RawPublisher<M>, Error> {
        let (topic, node) = (c_string(topic)?, self.lock());
        // SAFETY: the node is locked, and outlives the publisher, which holds it. Type supports are never unloaded.
        unsafe {
            let handle = Handle::new(sys::rcl_get_zero_initialized_publisher());
            let mut options = sys::rcl_publisher_get_default_options();
            options.qos = qos.into();
            check(sys::rcl_publisher_init(
                handle.get(),
                node.get(),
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
        let (topic, node) = (c_string(topic)?, self.lock());
        let readiness = Arc::<Readiness>::default();
        // SAFETY: as for a publisher. The subscription also holds the callback's argument.
        let handle = unsafe {
            let handle = Handle::new(sys::rcl_get_zero_initialized_subscription());
            let mut options = sys::rcl_subscription_get_default_options();
            options.qos = qos.into();
            check(sys::rcl_subscription_init(
                handle.get(),
                node.get(),
                kind.support.get(),
                topic.as_ptr(),
                &options,
            ))?;
            readiness.listen(|call, data| {
                sys::rcl_subscription_set_on_new_message_callback(handle.get(), call, data)
            });
            handle
        };
        let subscription = Subscription { handle, readiness, node: self.clone() };
        Ok(Arc::clone(&subscription.readiness).stream(move || subscription.take(&kind)))
    }

    /// The type of each subscription to a topic, which is given by its full name.
    pub fn subscribed_types(&self, topic: &str) -> Result<Vec<String>, Error> {
        let (topic, node) = (c_string(topic)?, self.lock());
        // SAFETY: the node is locked. rcl fills the empty array from the allocator, and it is freed with the same one.
        unsafe {
            let mut allocator = sys::rcutils_get_default_allocator();
            let mut found = sys::rmw_get_zero_initialized_topic_endpoint_info_array();
            check(sys::rcl_get_subscriptions_info_by_topic(
                node.get(),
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
        // SAFETY: the publisher is initialised, and the codec makes a message of its type. The allocation may be null.
        let mut publish =
            |native: *mut c_void| unsafe { sys::rcl_publish(self.handle.get(), native, null_mut()) };
        check(self.kind.codec.send(message, &mut publish))
    }

    /// How many subscriptions hear it.
    pub fn listeners(&self) -> Result<usize, Error> {
        let mut count = 0;
        // SAFETY: the publisher is initialised, and the call is thread-safe.
        check(unsafe { sys::rcl_publisher_get_subscription_count(self.handle.get(), &mut count) })
            .map(|()| count)
    }
}

impl<M> Drop for RawPublisher<M> {
    fn drop(&mut self) {
        let node = self.node.lock();
        // SAFETY: it was made on this node, which is locked, and it is not used again.
        let _ = check(unsafe { sys::rcl_publisher_fini(self.handle.get(), node.get()) });
    }
}

impl Subscription {
    fn take<M>(&self, kind: &MessageType<M>) -> Option<(M, Origin)> {
        let mut info = sys::rmw_message_info_t::default();
        // SAFETY: no other thread has the subscription, and the codec gives an initialised message of its type.
        let mut take =
            |native: *mut c_void| unsafe { sys::rcl_take(self.handle.get(), native, &mut info, null_mut()) };
        let message = kind.codec.receive(&mut |native| taken(take(native)))?;
        let number = Some(info.publication_sequence_number).filter(|&it| it != 0 && it != u64::MAX);
        let sent = u64::try_from(info.source_timestamp).ok().filter(|&it| it != 0);
        Some((message, Origin { publisher: info.publisher_gid.data, order: number.or(sent) }))
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        let node = self.node.lock();
        // SAFETY: it was made on this node, which is locked, and it is not used again.
        self.readiness.stop_listening(unsafe { sys::rcl_subscription_fini(self.handle.get(), node.get()) });
    }
}

#[cfg(test)]
mod tests {
    use static_assertions::assert_not_impl_any;

    use super::*;

    // `rcl_take` is not thread-safe.
    assert_not_impl_any!(Subscription: Send, Sync);
}
