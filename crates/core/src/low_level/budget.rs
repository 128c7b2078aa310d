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

    /// Moves a clock of steps on by the `time` of some work that another has counted. Real time passes by itself.
    pub(crate) fn pass(&self, time: Duration) {
        if let Self::Steps(steps) = self {
            steps.fetch_add(time.as_nanos() as u64 / STEP_NANOSECONDS, Relaxed);
        }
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
    /// Its best route passes through this parked robot, which would have to be pre-empted.
    Parked(usize),
    /// It cannot get clear of this robot, whichever route it then takes.
    HemmedIn(usize),
    /// Its route comes to a zone whose rules it does not know.
    Ruled,
}

impl Stop {
    /// Whether it is the problem that stopped the solver and not the budget, so that another may go better.
    pub fn is_dead_end(self) -> bool {
        matches!(self, Self::NoPath | Self::Numerical | Self::HemmedIn(_))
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

    /// The same budget, ending after so many further steps at the latest.
    pub fn at_most_steps(&self, steps: u64) -> Self {
        Self { limit: self.limit.min(self.spent.saturating_add(steps)), ..self.clone() }
    }

    /// The same budget, with only this share of the time that is left.
    pub fn share(&self, share: f64) -> Self {
        self.at_most(
            Duration::try_from_secs_f64(self.time_left().as_secs_f64() * share).unwrap_or(Duration::MAX),
        )
    }

    /// The same budget, for work whose progress would only confuse the observer.
    pub fn quiet(&self) -> Self {
        Self { reported: false, ..self.clone() }
    }

    /// Counts the steps that have been taken in a `part` of this budget.
    pub fn absorb(&mut self, part: &Self) {
        self.spent = part.spent;
    }

    /// Runs `work` with no more than so many steps.
    pub fn within<T>(&mut self, steps: u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let mut part = self.at_most_steps(steps);
        let result = work(&mut part);
        self.absorb(&part);
        result
    }

    /// Takes one step, if there is time for it.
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

    /// Notes work that is no search, and takes as long as so many `steps`. A clock of real time sees that by itself.
    pub fn note_work(&self, steps: u64) {
        self.clock.pass(Duration::from_nanos(steps.saturating_mul(STEP_NANOSECONDS)));
    }

    /// The seconds that are left for a library which reads the real time itself. A clock of steps sets it no limit, or
    /// the outcome would depend on the machine's load.
    pub fn real_time_left(&self) -> f64 {
        match self.clock {
            Clock::Wall(_) => self.time_left().as_secs_f64(),
            Clock::Steps(_) => f64::INFINITY,
        }
    }

    /// What its time is measured by.
    pub(crate) fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The steps that have been taken.
    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// Whether any time is left.
    pub fn in_time(&self) -> Result<(), Stop> {
        if self.time_left().is_zero() || self.observer.cancelled() { Err(Stop::OutOfTime) } else { Ok(()) }
    }

    /// The time until the deadline.
    pub fn time_left(&self) -> Duration {
        self.deadline.saturating_sub(self.clock.elapsed())
    }

    /// Tells the observer how far planning has come.
    pub fn report(&self, planned: usize, robots: usize, best_cost: Option<f64>) {
        if self.reported {
            self.observer.progress(Progress { planned, robots, best_cost });
        }
    }
}
