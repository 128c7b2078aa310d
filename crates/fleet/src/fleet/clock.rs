//! Notices a sender whose clock is out of step with the fleet's.
//!
//! A message's age is its time of arrival less its stamp. Delays come and go, so a sender is in step as long as some
//! of its messages are about as young as they should be. A steady delay cannot be told from a slow clock.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

/// The offset is judged by the messages of the last so many seconds, if those are enough.
const WINDOW: f64 = 2.0;
/// No more messages than this are kept.
const MOST_KEPT: usize = 64;

/// How long a sender's ages must be wrong before its clock is blamed: so many messages in a row, over so many seconds.
#[derive(Clone, Copy)]
pub struct Evidence {
    pub messages: usize,
    pub seconds: f64,
}

/// What the stamps of one sender say about its clock.
#[derive(Debug, Default)]
pub struct ClockWatch {
    /// The time of arrival and the stamp of the latest messages, all of which were too old, or all too young.
    run: VecDeque<(f64, f64)>,
    /// When the first of that run arrived.
    began: f64,
    lag: Option<f64>,
}

impl ClockWatch {
    /// Takes a message that arrived `now`. Its age should be within `allowed`, which includes 0.
    pub fn note(&mut self, now: f64, stamp: f64, allowed: RangeInclusive<f64>, evidence: Evidence) {
        let age = now - stamp;
        match self.run.back() {
            _ if allowed.contains(&age) => return *self = Self::default(),
            // A message that is repeated gets older, but says nothing of any clock.
            Some(&(_, last)) if last == stamp => return,
            Some(&(arrival, last)) if (arrival > last) == (age > 0.0) => {}
            _ => *self = Self { began: now, ..Self::default() },
        }
        self.run.push_back((now, stamp));
        while self.run.len() > MOST_KEPT
            || (self.run.len() > evidence.messages && self.run[0].0 < now - WINDOW)
        {
            self.run.pop_front();
        }
        let is_proven = self.run.len() >= evidence.messages && now - self.began >= evidence.seconds;
        self.lag =
            self.run.iter().map(|(arrival, stamp)| arrival - stamp).reduce(f64::min).filter(|_| is_proven);
    }

    /// By how many seconds the sender's clock is slow, if it is out of step. That is negative if it is fast.
    pub fn lag(&self) -> Option<f64> {
        self.lag
    }
}

/// What is wrong with a clock that has this lag, for a message that begins "the clock of r1".
pub fn describe(lag: f64) -> String {
    if lag > 0.0 {
        format!("is {lag:.2} s slow, or its messages are all that late")
    } else {
        format!("is {:.2} s fast", -lag)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The lag after eight messages a second with these ages.
    fn lag_after(ages: &[f64]) -> Option<f64> {
        let mut watch = ClockWatch::default();
        for (index, age) in ages.iter().enumerate() {
            let now = 100.0 + index as f64 / 8.0;
            watch.note(now, now - age, -0.125..=0.25, Evidence { messages: 3, seconds: 0.375 });
        }
        watch.lag()
    }

    #[test]
    fn the_youngest_of_a_run_of_wrong_ages_gives_the_lag() {
        assert_eq!(lag_after(&[0.75, 0.5, 1.0, 0.75]), Some(0.5));
        assert_eq!(lag_after(&[-0.5, -0.75, -0.5, -0.5]), Some(-0.75));
    }

    #[test]
    fn a_passing_delay_or_a_repeated_message_blames_no_clock() {
        assert_eq!(lag_after(&[0.5, 0.5, 0.5]), None);
        assert_eq!(lag_after(&[0.5, 0.5, 0.5, 0.5, 0.0, 0.5]), None);
        assert_eq!(lag_after(&[0.5, 0.625, 0.75, 0.875, 1.0]), None);
    }
}
