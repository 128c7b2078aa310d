//! How the middleware's threads tell the node's loop that an endpoint has something to take.

use std::ffi::c_void;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::Poll;
use std::time::Duration;

use futures::task::AtomicWaker;
use futures::{Stream, stream};

use super::ffi::check;
use super::sys;

/// How often an endpoint is tried if its middleware has no callbacks.
const POLL_PERIOD: Duration = Duration::from_millis(5);

/// The most takes in a row that may fail before an endpoint counts as empty. A take also fails for a message that
/// cannot be decoded, and good ones may wait behind that.
const MOST_FAILURES: usize = 100;

/// The arrivals at one endpoint.
#[derive(Default)]
pub(super) struct Readiness {
    arrivals: AtomicUsize,
    waker: AtomicWaker,
}

impl Readiness {
    /// Has `register` give the middleware a callback and its argument.
    ///
    /// # Safety
    /// The endpoint keeps a reference to this until it is destroyed, and then calls [`Self::stop_listening`].
    pub unsafe fn listen(
        self: &Arc<Self>,
        register: impl FnOnce(sys::rcl_event_callback_t, *const c_void) -> sys::rcl_ret_t,
    ) {
        unsafe extern "C" fn callback(readiness: *const c_void, count: usize) {
            // SAFETY: this is the pointer that was registered, which the endpoint keeps valid. Any thread may use it.
            unsafe { &*readiness.cast::<Readiness>() }.announce(count);
        }
        if check(register(Some(callback), Arc::as_ptr(self).cast())).is_err() {
            let readiness = Arc::downgrade(self);
            tokio::spawn(async move {
                while readiness.upgrade().inspect(|it| it.announce(0)).is_some() {
                    tokio::time::sleep(POLL_PERIOD).await;
                }
            });
        }
    }

    /// Takes the outcome of destroying the endpoint. If that has failed, the middleware may still make the callback, so
    /// its argument is never freed.
    pub fn stop_listening(self: &Arc<Self>, destroyed: sys::rcl_ret_t) {
        if check(destroyed).is_err() {
            std::mem::forget(Arc::clone(self));
        }
    }

    fn announce(&self, count: usize) {
        self.arrivals.fetch_add(count, Ordering::AcqRel);
        self.waker.wake();
    }

    /// All that `take` gives. Messages wait in the middleware until the stream is polled, so a backlog is bounded by
    /// the endpoint's depth, and its oldest message goes first.
    pub fn stream<T>(self: Arc<Self>, mut take: impl FnMut() -> Option<T>) -> impl Stream<Item = T> {
        let mut announced = 0_usize;
        stream::poll_fn(move |context| {
            self.waker.register(context.waker());
            announced = announced.saturating_add(self.arrivals.swap(0, Ordering::AcqRel)).min(MOST_FAILURES);
            loop {
                let taken = take();
                announced = announced.saturating_sub(1);
                match taken {
                    Some(item) => return Poll::Ready(Some(item)),
                    None if announced == 0 => return Poll::Pending,
                    None => {}
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_argument_of_the_callback_outlives_an_endpoint_that_could_not_be_destroyed() {
        let outlives = |code| {
            let readiness = Arc::<Readiness>::default();
            let watcher = Arc::downgrade(&readiness);
            readiness.stop_listening(code as sys::rcl_ret_t);
            drop(readiness);
            watcher.upgrade().is_some()
        };
        assert!(outlives(sys::RCL_RET_ERROR));
        assert!(!outlives(sys::RCL_RET_OK));
    }
}
