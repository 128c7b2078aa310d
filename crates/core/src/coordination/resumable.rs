//! Work that is done a slice of time at a time, so that it can take longer than one job.
//!
//! The work has a thread of its own, which keeps its stack between slices. Outside a slice the thread sleeps, at the
//! place where the work last asked its [`Budget`] for the time. So any search can be run in this way as it is.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::task::Poll;
use std::time::Duration;

use crate::low_level::{Budget, Clock};
use crate::problem::Observer;
use crate::threads::lock;

/// Some work that yields a `T`. Dropping it cancels the work.
#[derive(Debug)]
pub(super) struct Resumable<T> {
    slices: Sender<Slice>,
    /// One for each slice, as that ends.
    reports: Mutex<Receiver<Poll<T>>>,
    /// The work's own clock. It counts steps, so it stands still between slices.
    clock: Clock,
    /// Whether the last slice has yet to be reported on.
    is_running: bool,
}

/// The work may go on until this clock reads this time.
type Slice = (Clock, Duration);

impl<T: Send + 'static> Resumable<T> {
    /// Prepares `work`, whose slices may add up to the `time_limit`. It must ask for the time on its own thread only,
    /// and never while it holds a lock that others need.
    pub fn new(time_limit: Duration, work: impl FnOnce(Budget) -> T + Send + 'static) -> Self {
        let ((slices, granted), (reporter, reports)) = (channel(), channel());
        let clock = Clock::steps();
        let own_clock = clock.clone();
        let run = move || {
            let Ok(first) = granted.recv() else { return };
            let gate = Gate { reporter, slices: Mutex::new((Some(first), granted)) };
            let result = work(Budget::new(own_clock, time_limit, &gate));
            drop(gate.reporter.send(Poll::Ready(result)));
        };
        if let Err(error) = std::thread::Builder::new().name("long search".into()).spawn(run) {
            log::warn!("a search that needs more than one job could not be started: {error}");
        }
        Self { slices, reports: Mutex::new(reports), clock, is_running: false }
    }

    /// Lets the work go on for so much `time` of a job's budget. It is ready with nothing if its thread is gone.
    pub fn resume(&mut self, time: Duration, budget: &mut Budget) -> Poll<Option<T>> {
        let time = time.min(budget.time_left());
        let (is_real_time, began) = (matches!(budget.clock(), Clock::Wall(_)), self.clock.elapsed());
        if !std::mem::replace(&mut self.is_running, true) {
            let slice = if is_real_time { (Clock::wall(), time) } else { (self.clock.clone(), began + time) };
            drop(self.slices.send(slice));
        }
        // In real time the job does not wait for work that is slow to look at the clock.
        let patience = if is_real_time { budget.time_left().min(time + time / 4) } else { Duration::MAX };
        let report = lock(&self.reports).recv_timeout(patience);
        budget.clock().pass(self.clock.elapsed().saturating_sub(began));
        self.is_running = matches!(report, Err(RecvTimeoutError::Timeout));
        match report {
            Ok(report) => report.map(Some),
            Err(RecvTimeoutError::Timeout) => Poll::Pending,
            Err(RecvTimeoutError::Disconnected) => Poll::Ready(None),
        }
    }
}

/// Holds the work's thread from the end of one slice to the beginning of the next.
struct Gate<T> {
    reporter: Sender<Poll<T>>,
    /// The current slice, unless the work has been cancelled, and those that are to come.
    slices: Mutex<(Option<Slice>, Receiver<Slice>)>,
}

impl<T: Send> Observer for Gate<T> {
    fn cancelled(&self) -> bool {
        let (current, coming) = &mut *lock(&self.slices);
        if current.as_ref().is_some_and(|(clock, end)| clock.elapsed() >= *end) {
            *current = self.reporter.send(Poll::Pending).ok().and_then(|()| coming.recv().ok());
        }
        current.is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::low_level::Stop;

    const SLICE: Duration = Duration::from_millis(10);

    fn job() -> Budget<'static> {
        Budget::new(Clock::steps(), 10 * SLICE, &())
    }

    #[test]
    fn work_goes_on_where_the_last_slice_ended_and_each_job_pays_for_its_own() {
        // A slice is about 5,000 steps.
        let mut work = Resumable::new(Duration::MAX, |mut it| (0..18_000).try_for_each(|_| it.step()));
        for _ in 0..3 {
            let mut job = job();
            assert_eq!(work.resume(SLICE, &mut job), Poll::Pending);
            assert!((8 * SLICE..=9 * SLICE).contains(&job.time_left()));
        }
        assert_eq!(work.resume(SLICE, &mut job()), Poll::Ready(Some(Ok(()))));
    }

    #[test]
    fn work_that_is_dropped_is_cancelled() {
        let (sender, ended) = channel();
        let endless = move |mut it: Budget| sender.send(std::iter::repeat(()).try_for_each(|()| it.step()));
        assert!(Resumable::new(Duration::MAX, endless).resume(SLICE, &mut job()).is_pending());
        assert_eq!(ended.recv(), Ok(Err(Stop::OutOfTime)));
    }
}
