//! A node, and its names.

use std::sync::Arc;

use super::context::{Context, LockedContext};
use super::ffi::{Handle, c_string, check, text};
use super::{Error, sys};

/// A ROS node with its context. It leaves the ROS graph once it and all its endpoints are dropped.
#[derive(Clone)]
pub(in crate::ros) struct RawNode(Arc<SharedNode>);

struct SharedNode {
    handle: Handle<sys::rcl_node_t>,
    context: Arc<Context>,
}

// SAFETY: rcl does not tie a node to the thread that made it.
unsafe impl Send for SharedNode {}
// SAFETY: a shared node gives out its pointer only with the context's lock.
unsafe impl Sync for SharedNode {}

/// The right to call rcl on a node. None of those calls is thread-safe, and any thread may drop an endpoint.
pub(super) struct LockedNode<'a> {
    handle: &'a Handle<sys::rcl_node_t>,
    pub context: LockedContext<'a>,
}

impl RawNode {
    /// The command line may give it another name, and a namespace.
    pub fn new(context: Arc<Context>, name: &str) -> Result<Self, Error> {
        let name = c_string(name)?;
        // SAFETY: the node is zero-initialised, and the context is locked for the call. The context outlives the node,
        // which holds it. rcl copies the names and the options.
        let handle = unsafe {
            let (handle, locked) = (Handle::new(sys::rcl_get_zero_initialized_node()), context.lock());
            let options = sys::rcl_node_get_default_options();
            check(sys::rcl_node_init(handle.get(), name.as_ptr(), c"".as_ptr(), locked.get(), &options))?;
            handle
        };
        Ok(Self(Arc::new(SharedNode { handle, context })))
    }

    /// Its name with its namespace.
    pub fn name(&self) -> String {
        let node = self.lock();
        // SAFETY: the node is locked. The string is its own, or null.
        unsafe { text(sys::rcl_node_get_fully_qualified_name(node.get())) }
    }

    pub fn logger(&self) -> String {
        let node = self.lock();
        // SAFETY: the node is locked. The string is its own, or null.
        unsafe { text(sys::rcl_node_get_logger_name(node.get())) }
    }

    /// A topic's full name, after remapping.
    pub fn resolve(&self, topic: &str) -> Result<String, Error> {
        let (topic, mut resolved, node) = (c_string(topic)?, std::ptr::null_mut(), self.lock());
        // SAFETY: the node is locked. On success rcl has made a string with the allocator, which is the caller's to free.
        unsafe {
            let allocator = sys::rcutils_get_default_allocator();
            check(sys::rcl_node_resolve_name(
                node.get(),
                topic.as_ptr(),
                allocator,
                false,
                false,
                &mut resolved,
            ))?;
            let name = text(resolved);
            if let Some(free) = allocator.deallocate {
                free(resolved.cast(), allocator.state);
            }
            Ok(name)
        }
    }

    /// Dropping an endpoint takes this lock too, so its holder must not drop one.
    pub(super) fn lock(&self) -> LockedNode<'_> {
        LockedNode { handle: &self.0.handle, context: self.0.context.lock() }
    }
}

impl LockedNode<'_> {
    pub fn get(&self) -> *mut sys::rcl_node_t {
        self.handle.get()
    }
}

impl Drop for SharedNode {
    fn drop(&mut self) {
        let _locked = self.context.lock();
        // SAFETY: the context is locked. The node's endpoints are gone, since each held a reference to it.
        let _ = check(unsafe { sys::rcl_node_fini(self.handle.get()) });
    }
}
