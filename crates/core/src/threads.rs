//! Work on as many threads as the settings allow.
//!
//! Each plan has its own limit of threads, and must not wait behind another plan's work, so no pool can be shared. A
//! rayon pool for each call is no quicker than these scoped threads.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use crate::problem::Settings;

/// How many threads the settings and the machine allow, up to `most`.
pub(crate) fn allowed(settings: &Settings, most: usize) -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    match if settings.threads == 0 { most } else { most.min(settings.threads) } {
        threads @ (0 | 1) => threads,
        threads => {
            threads.min(*CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from)))
        }
    }
}

/// The results of two jobs. The second has a thread of its own if one is allowed.
pub(crate) fn beside<A, B: Send + Sync>(
    settings: &Settings,
    first: impl FnOnce() -> A,
    second: impl Fn() -> B + Sync,
) -> (A, B) {
    let result = OnceLock::new();
    let first = std::thread::scope(|scope| {
        if allowed(settings, 2) == 2 {
            // If no thread can be had, the job is done below.
            let _ = std::thread::Builder::new().spawn_scoped(scope, || result.get_or_init(&second));
        }
        first()
    });
    (first, result.into_inner().unwrap_or_else(second))
}

/// Runs `work` on each of at `most` so many threads, this one among them, giving each its number.
fn on_each(settings: &Settings, most: usize, work: impl Fn(usize) + Sync) {
    let threads = allowed(settings, most);
    std::thread::scope(|scope| {
        let work = &work;
        for number in 1..threads {
            if let Err(error) = std::thread::Builder::new().spawn_scoped(scope, move || work(number)) {
                log::warn!("planning goes on with fewer threads: {error}");
            }
        }
        work(0);
    });
}

/// The result of `work` for each number below `count`, in order, whichever thread did it.
pub(crate) fn map<T: Send + Sync>(
    settings: &Settings,
    count: usize,
    work: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let (results, next): (Vec<OnceLock<T>>, _) =
        ((0..count).map(|_| OnceLock::new()).collect(), AtomicUsize::new(0));
    on_each(settings, count, |_| {
        while let place = next.fetch_add(1, Relaxed)
            && let Some(result) = results.get(place)
        {
            result.get_or_init(|| work(place));
        }
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}

/// Locks a mutex, even if a thread has panicked with it. A job's panic must not end the later ones.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
