//! Work on as many threads as the settings allow.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::problem::Settings;

/// Runs `work` on each of at `most` so many threads, this one among them, giving each its number.
pub(super) fn on_each(settings: &Settings, most: usize, work: impl Fn(usize) + Sync) {
    static CORES: OnceLock<usize> = OnceLock::new();
    let mut threads = if settings.threads == 0 { most } else { most.min(settings.threads) };
    if threads > 1 {
        threads =
            threads.min(*CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from)));
    }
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
pub(super) fn map<T: Send + Sync>(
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
