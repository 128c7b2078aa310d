//! Starts rcl and its logging, and ends them.

use std::ffi::{OsString, c_int};
use std::os::unix::ffi::OsStringExt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};

use super::ffi::{Handle, c_string, check};
use super::{Error, sys};

/// Whether this process has tried to make its context.
static STARTED: AtomicBool = AtomicBool::new(false);

/// rcl, initialised from a command line.
pub(in crate::ros) struct Context {
    handle: Handle<sys::rcl_context_t>,
    lock: Mutex<()>,
    shutdown: Once,
}

// SAFETY: rcl does not tie a context to the thread that made it.
unsafe impl Send for Context {}
// SAFETY: a shared context gives out its pointer only with the lock. The one call without it is `rcl_shutdown`, which
// is thread-safe.
unsafe impl Sync for Context {}

/// The right to make the calls on a context, and on its nodes, that are not thread-safe.
pub(super) struct LockedContext<'a> {
    handle: &'a Handle<sys::rcl_context_t>,
    _guard: MutexGuard<'a, ()>,
}

impl Context {
    /// Only the first call in a process can succeed, since a context sets up and ends rcl's logging, which is global.
    pub fn new(arguments: impl IntoIterator<Item = OsString>) -> Result<Arc<Self>, Error> {
        if STARTED.swap(true, Ordering::Relaxed) {
            return Err(Error("a process may start ROS only once".into()));
        }
        let words: Vec<_> =
            arguments.into_iter().map(|word| c_string(word.into_vec())).collect::<Result<_, _>>()?;
        let pointers: Vec<_> = words.iter().map(|word| word.as_ptr()).collect();
        let count = c_int::try_from(pointers.len()).map_err(|_| Error("too many arguments".into()))?;
        // SAFETY: only one thread ever gets here, and nothing logs through rcl before it has a node. Each struct is
        // zero-initialised as rcl asks. rcl copies the arguments and the options, and cleans up after a failed `rcl_init`.
        unsafe {
            let handle = Handle::new(sys::rcl_get_zero_initialized_context());
            let (mut options, allocator) =
                (sys::rcl_get_zero_initialized_init_options(), sys::rcutils_get_default_allocator());
            check(sys::rcl_init_options_init(&mut options, allocator))?;
            let outcome = check(sys::rcl_init(count, pointers.as_ptr(), &options, handle.get()));
            let _ = check(sys::rcl_init_options_fini(&mut options));
            outcome?;
            let context = Self { handle, lock: Mutex::new(()), shutdown: Once::new() };
            check(sys::rcl_logging_configure(context.lock().arguments(), &allocator))?;
            Ok(Arc::new(context))
        }
    }

    /// Ends all communication. rmw_zenoh needs this before the process exits.
    ///
    /// It does not wait for the lock, which a thread that is stuck in the middleware may hold.
    pub fn shut_down(&self) {
        self.shutdown.call_once(|| {
            // SAFETY: the context was initialised, and this call is thread-safe. It frees no node and no endpoint.
            let _ = check(unsafe { sys::rcl_shutdown(self.handle.get()) });
        });
    }

    pub(super) fn lock(&self) -> LockedContext<'_> {
        LockedContext {
            handle: &self.handle,
            _guard: self.lock.lock().unwrap_or_else(PoisonError::into_inner),
        }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        self.shut_down();
        // SAFETY: it is shut down, and its nodes are gone, since each held a reference to it. So nothing logs through rcl
        // either: the logger does that only while it holds a node's publisher.
        unsafe {
            let _ = check(sys::rcl_logging_fini());
            let _ = check(sys::rcl_context_fini(self.handle.get()));
        }
    }
}

impl LockedContext<'_> {
    pub fn get(&self) -> *mut sys::rcl_context_t {
        self.handle.get()
    }

    /// The command line, as rcl has parsed it.
    pub fn arguments(&self) -> *const sys::rcl_arguments_t {
        // SAFETY: the handle holds a context. This takes a field's address, and reads nothing.
        unsafe { &raw const (*self.get()).global_arguments }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// This is the only test that may make a context. One without a node does not touch the network.
    #[test]
    fn a_process_gets_one_context_even_if_threads_race_for_it() {
        let start =
            || Context::new(["test", "--ros-args", "--disable-external-lib-logs"].map(OsString::from));
        let threads = [(); 4].map(|()| std::thread::spawn(start));
        let contexts: Vec<_> = threads.into_iter().filter_map(|it| it.join().unwrap().ok()).collect();
        assert_eq!(contexts.len(), 1);
        drop(contexts);
        assert_eq!(start().err().unwrap().to_string(), "a process may start ROS only once");
    }
}
