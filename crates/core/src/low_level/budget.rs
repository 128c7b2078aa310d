//! How much more work may be done.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::problem::{Observer, Progress};

/// The clock is read once in this many steps, so that reading it costs little.
const STEPS_PER_LOOK: u64 = 128;

/// About how long a step of search takes on a 2 GHz core.
const STEP_NANOSECONDS: u64 = 2_000;

/// Measures the time since some work began.
#[derive(Clone, Debug)]
pub enum Clock {
    /// The real time since this instant.
    Wall(Instant),
    /// A time that passes only with each step of search, so that the work is the same on every machine.
    Steps(Arc<AtomicU64>),
}

impl Clock {
    /// A clock of real time that starts now.
    pub fn wall() -> Self {
        Self::Wall(Instant::now())
    }

    /// A clock that counts steps, from 0.
    pub fn steps() -> Self {
        Self::Steps(Arc::default())
    }

    /// The time since it started.
    pub fn elapsed(&self) -> Duration {
        match self {
            Self::Wall(began) => began.elapsed(),
            Self::Steps(steps) => Duration::from_nanos(steps.load(Relaxed).saturating_mul(STEP_NANOSECONDS)),
        }
    }
}

/// Why a solver ended without an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It tried all that it could.
    NoPath,
    /// The time limit ended, or the observer cancelled.
    OutOfTime,
    /// It used up its steps.
    OutOfSteps,
    /// Rounding, or a failure of the convex solver, spoiled what it found.
    Numerical,
}

impl Stop {
    /// Whether it is the problem that stopped the solver and not the budget, so that another may go better.
    pub fn is_dead_end(self) -> bool {
        matches!(self, Self::NoPath | Self::Numerical)
    }
}

/// A deadline, and a number of steps. Whatever chooses between methods counts steps and not seconds, so
/// that a plan does not depend on the speed of the machine.
#[derive(Clone)]
pub struct Budget<'a> {
    clock: Clock,
    deadline: Duration,
    observer: &'a dyn Observer,
    reported: bool,
    spent: u64,
    limit: u64,
    /// Whether the clock has been seen past the deadline.
    late: bool,
}

impl<'a> Budget<'a> {
    /// A budget that ends when the clock reads `time_limit`.
    pub fn new(clock: Clock, time_limit: Duration, observer: &'a dyn Observer) -> Self {
        Self { clock, deadline: time_limit, observer, reported: true, spent: 0, limit: u64::MAX, late: false }
    }

    /// The same budget, ending after `time` more at the latest.
    pub fn at_most(&self, time: Duration) -> Self {
        let deadline = self.deadline.min(self.clock.elapsed().saturating_add(time));
        Self { deadline, ..self.clone() }
    }

    /// Runs `work`, whose progress would only confuse the observer.
    pub fn quietly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.reported, false);
        let result = work(self);
        self.reported = outer;
        result
    }

    /// Runs `work` with no more than so many steps.
    pub fn within<T>(&mut self, steps: u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.limit_to(steps);
        let result = work(self);
        self.restore(outer);
        result
    }

    /// Allows no more than so many further steps, and returns the limit to [restore](Self::restore) afterwards.
    pub fn limit_to(&mut self, steps: u64) -> u64 {
        let limit = self.limit.min(self.spent.saturating_add(steps));
        std::mem::replace(&mut self.limit, limit)
    }

    pub fn restore(&mut self, limit: u64) {
        self.limit = limit;
    }

    /// Runs `work` for no longer than `time`.
    pub fn briefly<T>(&mut self, time: Duration, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut brief = self.at_most(time);
        let result = work(&mut brief);
        self.spent = brief.spent;
        result
    }

    #[inline]
    pub fn step(&mut self) -> Result<(), Stop> {
        self.spent += 1;
        if self.spent.is_multiple_of(STEPS_PER_LOOK) {
            if let Clock::Steps(steps) = &self.clock {
                steps.fetch_add(STEPS_PER_LOOK, Relaxed);
            }
            self.late = self.late || self.in_time().is_err();
        }
        match (self.late, self.spent > self.limit) {
            (true, _) => Err(Stop::OutOfTime),
            (_, true) => Err(Stop::OutOfSteps),
            _ => Ok(()),
        }
    }

    /// The steps that have been taken.
    pub fn spent(&self) -> u64 {
        self.spent
    }

    pub fn in_time(&self) -> Result<(), Stop> {
        if self.time_left().is_zero() || self.observer.cancelled() { Err(Stop::OutOfTime) } else { Ok(()) }
    }

    pub fn time_left(&self) -> Duration {
        self.deadline.saturating_sub(self.clock.elapsed())
    }

    pub fn report(&self, planned: usize, robots: usize, best_cost: Option<f64>) {
        if self.reported {
            self.observer.progress(Progress { planned, robots, best_cost });
        }
    }
}
