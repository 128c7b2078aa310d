//! The few calls of ROS's C library, rcl, that the nodes need. The messages' Rust types are r2r's.
//!
//! r2r's own node finds each message by a wait on all of its subscriptions and services, so the cost of a message grows
//! with the fleet: 200 robots took most of a core (`benches/node_load.py`). Here the middleware wakes only the
//! subscription that has a message, as rclcpp's events executor does. That, and what r2r gives no access to (parameter
//! sections, the types of subscribers, shutting down), is the reason for the `unsafe` code, all of which is here.
#![allow(unsafe_code)]

mod codec;
mod introspection;
mod overrides;
mod readiness;
mod services;
mod topics;
mod types;

use std::cell::UnsafeCell;
use std::ffi::{CStr, CString, c_char, c_int};
use std::os::unix::ffi::OsStringExt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(super) use overrides::Section;
use r2r_rcl as sys;
pub(super) use services::{ClientId, Delivery, Response, ServiceRequest};
pub(super) use topics::{Origin, RawPublisher};
pub(super) use types::{AnyService, MessageType, Service, ServiceType};

/// What rcl said of a call that failed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Error(String);

/// A ROS node with its context. It leaves the ROS graph once it and all its endpoints are dropped.
#[derive(Clone)]
pub(super) struct RawNode(Arc<NodeHandle>);

struct NodeHandle {
    node: Handle<sys::rcl_node_t>,
    context: Arc<Context>,
    /// Endpoints may not be made or destroyed on two threads at once.
    graph: Mutex<()>,
}

/// rcl, initialised from the command line.
pub(super) struct Context(Handle<sys::rcl_context_t>);

/// A struct of rcl's, at a fixed address.
struct Handle<T>(Box<UnsafeCell<T>>);

// SAFETY: rcl's structs belong to no thread. The calls that are made through a shared one are those that rcl documents
// as thread-safe, or are made under a lock.
unsafe impl<T> Send for Handle<T> {}
unsafe impl<T> Sync for Handle<T> {}

impl<T> Handle<T> {
    fn new(value: T) -> Self {
        Self(Box::new(UnsafeCell::new(value)))
    }

    fn get(&self) -> *mut T {
        self.0.get()
    }
}

impl Context {
    /// A process may have only one.
    pub fn new() -> Result<Arc<Self>, Error> {
        let words: Vec<_> =
            std::env::args_os().map(|word| c_string(word.into_vec())).collect::<Result<_, _>>()?;
        let pointers: Vec<_> = words.iter().map(|word| word.as_ptr()).collect();
        // SAFETY: each struct is zero-initialised as rcl asks, and rcl copies the arguments and the options.
        unsafe {
            let context = Handle::new(sys::rcl_get_zero_initialized_context());
            let (mut options, allocator) =
                (sys::rcl_get_zero_initialized_init_options(), sys::rcutils_get_default_allocator());
            check(sys::rcl_init_options_init(&mut options, allocator))?;
            let outcome =
                check(sys::rcl_init(pointers.len() as c_int, pointers.as_ptr(), &options, context.get()));
            sys::rcl_init_options_fini(&mut options);
            let context = outcome.map(|()| Self(context))?;
            check(sys::rcl_logging_configure(&(*context.0.get()).global_arguments, &allocator))?;
            Ok(Arc::new(context))
        }
    }

    /// Ends all communication. rmw_zenoh needs this before the process exits.
    pub fn shut_down(&self) {
        // SAFETY: the context was initialised. A second call only returns an error.
        let _ = check(unsafe { sys::rcl_shutdown(self.0.get()) });
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        self.shut_down();
        // SAFETY: its node is gone, since that held a reference to it.
        unsafe {
            sys::rcl_logging_fini();
            sys::rcl_context_fini(self.0.get());
        }
    }
}

impl RawNode {
    /// The command line may give it another name, and a namespace.
    pub fn new(context: Arc<Context>, name: &str) -> Result<Self, Error> {
        let name = c_string(name)?;
        // SAFETY: the context outlives the node, which holds it.
        unsafe {
            let node = Handle::new(sys::rcl_get_zero_initialized_node());
            let options = sys::rcl_node_get_default_options();
            check(sys::rcl_node_init(node.get(), name.as_ptr(), c"".as_ptr(), context.0.get(), &options))?;
            Ok(Self(Arc::new(NodeHandle { node, context, graph: Mutex::new(()) })))
        }
    }

    /// Its name with its namespace.
    pub fn name(&self) -> String {
        // SAFETY: the node is valid, and owns the string.
        unsafe { text(sys::rcl_node_get_fully_qualified_name(self.get())) }
    }

    pub fn logger(&self) -> String {
        // SAFETY: the node is valid, and owns the string.
        unsafe { text(sys::rcl_node_get_logger_name(self.get())) }
    }

    /// A topic's full name, after remapping.
    pub fn resolve(&self, topic: &str) -> Result<String, Error> {
        let (topic, mut resolved) = (c_string(topic)?, std::ptr::null_mut());
        // SAFETY: on success rcl has made a string with the allocator, which is the caller's to free.
        unsafe {
            let allocator = sys::rcutils_get_default_allocator();
            check(sys::rcl_node_resolve_name(
                self.get(),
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

    fn get(&self) -> *mut sys::rcl_node_t {
        self.0.node.get()
    }

    fn lock_graph(&self) -> MutexGuard<'_, ()> {
        self.0.graph.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for NodeHandle {
    fn drop(&mut self) {
        // SAFETY: its endpoints are gone, since each held a reference to it.
        unsafe { sys::rcl_node_fini(self.node.get()) };
    }
}

/// Ends the process with no exit handlers, since the middleware's can hang as its other clean-up can.
pub(super) fn exit_at_once(code: u8) -> ! {
    unsafe extern "C" {
        safe fn _exit(status: c_int) -> !;
    }
    _exit(code.into())
}

/// The outcome of the last call on this thread.
fn check(code: sys::rcl_ret_t) -> Result<(), Error> {
    if code == sys::RCL_RET_OK as sys::rcl_ret_t {
        return Ok(());
    }
    // SAFETY: the message is a copy that ends in a NUL, and the error state belongs to this thread.
    let message = unsafe {
        let message = text(sys::rcutils_get_error_string().str_.as_ptr());
        sys::rcutils_reset_error();
        message
    };
    // The rest is the places in rcl's source.
    Err(Error(message.split(", at ").next().unwrap_or_default().into()))
}

fn c_string(text: impl Into<Vec<u8>>) -> Result<CString, Error> {
    CString::new(text).map_err(|cause| Error(cause.to_string()))
}

/// # Safety
/// The pointer is null, or is to a string that ends in a NUL.
unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() {
        String::new()
    } else {
        unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into()
    }
}

/// # Safety
/// The pointer is null, or is to `count` items that last for `'a`.
unsafe fn items<'a, T>(pointer: *const T, count: usize) -> &'a [T] {
    if pointer.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(pointer, count) } }
}
