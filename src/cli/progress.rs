//! Shows on a terminal how a long run is going, and passes Ctrl-C on to the planner.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use stgcs_core::problem::{Observer, Progress};

use super::interrupt;

/// A run that ends sooner than this shows nothing.
const QUIET: Duration = Duration::from_millis(400);
const REDRAW: Duration = Duration::from_millis(100);
const LINE: &str = "{spinner} [{bar:24}] {pos}/{len} robots, {wide_msg}";

/// Keeps the latest progress. Drawing is left to another thread, so that the planner never waits for it.
struct Watcher(Mutex<Progress>);

impl Watcher {
    fn latest(&self) -> MutexGuard<'_, Progress> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Watcher {
    fn progress(&self, progress: Progress) {
        *self.latest() = progress;
    }

    fn cancelled(&self) -> bool {
        interrupt::requested()
    }
}

/// Runs `work`, which plans this many robots, under an observer.
pub(super) fn watched<T>(robots: usize, work: impl FnOnce(&dyn Observer) -> T) -> T {
    interrupt::watch();
    let mut progress = Progress::default();
    progress.robots = robots;
    let watcher = &Watcher(Mutex::new(progress));
    thread::scope(|scope| {
        let (_running, ended) = mpsc::channel();
        if io::stderr().is_terminal() {
            scope.spawn(move || draw(watcher, &ended));
        }
        work(watcher)
    })
}

/// Draws until the other end of the channel is dropped, and leaves the line clear.
fn draw(watcher: &Watcher, ended: &Receiver<()>) {
    let style = ProgressStyle::with_template(LINE).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(watcher.latest().robots as u64).with_style(style.progress_chars("=> "));
    let mut pause = QUIET;
    while ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
        let Progress { planned, robots, best_cost, .. } = *watcher.latest();
        let seconds = bar.elapsed().as_secs_f64();
        // Each call draws, so the count goes first: a cost beside a stale count would make no sense.
        bar.update(|state| {
            state.set_len(robots as u64);
            state.set_pos(planned as u64);
        });
        bar.set_message(match best_cost {
            Some(cost) => format!("{seconds:.1} s, cost {cost:.1} (Ctrl-C takes it)"),
            None => format!("{seconds:.1} s, no plan yet"),
        });
        pause = REDRAW;
    }
    if pause == REDRAW {
        bar.finish_and_clear();
    }
}
