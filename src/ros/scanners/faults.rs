//! What is wrong with the scans on a topic, and when that is worth a line in the log.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};
use std::time::{Duration, Instant};

/// A transform or odometry that is missing for less than this was only slow to be discovered.
const DISCOVERY: Duration = Duration::from_secs(1);
/// A fault that goes on is logged again after this time.
const REMINDER: Duration = Duration::from_secs(60);
/// A fault has ended when no scan has had it for this long.
const RECENT: Duration = Duration::from_secs(2);

/// What is wrong with a scan. Each has its cause.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::ros) enum Fault {
    /// It is not known where it was taken.
    Unplaced(String),
    /// Its numbers, its stamp or its mount are of no use.
    Unusable(String),
    /// Its scanner's clock is out of step.
    OutOfStep(String),
}

impl Fault {
    pub(super) fn cause(&self) -> &str {
        let (Self::Unplaced(cause) | Self::Unusable(cause) | Self::OutOfStep(cause)) = self;
        cause
    }

    pub(super) fn consequence(&self) -> &'static str {
        match self {
            Self::Unplaced(_) | Self::Unusable(_) => "ignored a scan",
            Self::OutOfStep(_) => "cannot rely on the scanner",
        }
    }
}

#[derive(Default)]
pub(super) struct FaultLog {
    /// The last fault, and when it came.
    last: Option<(Fault, Instant)>,
    /// Since when scans have had faults, with no long pause.
    since: Option<Instant>,
    /// When each kind of fault was last logged.
    logged: HashMap<Discriminant<Fault>, Instant>,
    /// Whether the log has told of a fault, and not yet of its end.
    is_open: bool,
}

impl FaultLog {
    /// Takes the fault of a scan, and gives it back if it is to be logged.
    pub fn note(&mut self, fault: Fault, now: Instant) -> Option<&Fault> {
        let (since, kind) = (*self.since.get_or_insert(now), discriminant(&fault));
        let is_early = matches!(fault, Fault::Unplaced(_)) && now - since < DISCOVERY;
        let is_due = !is_early && self.logged.get(&kind).is_none_or(|&then| now - then >= REMINDER);
        if is_due {
            self.logged.insert(kind, now);
            self.is_open = true;
        }
        is_due.then_some(&self.last.insert((fault, now)).0)
    }

    /// Takes a good scan, and says whether it is time to log that the faults have ended.
    pub fn has_ended(&mut self, now: Instant) -> bool {
        if self.recent(now).is_some() {
            return false;
        }
        self.since = None;
        std::mem::take(&mut self.is_open)
    }

    pub fn recent(&self, now: Instant) -> Option<&Fault> {
        self.last.as_ref().filter(|&&(_, then)| now - then < RECENT).map(|(fault, _)| fault)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tenths of a second at which something is logged, in 100 s of scans at 10 Hz.
    fn logged(fault_at: impl Fn(u64) -> Option<Fault>) -> Vec<u64> {
        let (mut log, start) = (FaultLog::default(), Instant::now());
        let is_logged = |&tenth: &u64| {
            let now = start + Duration::from_millis(100 * tenth);
            match fault_at(tenth) {
                Some(fault) => log.note(fault, now).is_some(),
                None => log.has_ended(now),
            }
        };
        (0..1000).filter(is_logged).collect()
    }

    #[test]
    fn a_transform_that_comes_a_moment_late_is_not_warned_of() {
        assert_eq!(logged(|tenth| (tenth < 9).then(|| Fault::Unplaced(String::new()))), [0; 0]);
        assert_eq!(logged(|tenth| (tenth <= 50).then(|| Fault::Unplaced(String::new()))), [10, 70]);
    }

    #[test]
    fn a_fault_that_comes_and_goes_is_logged_once_a_minute() {
        assert_eq!(logged(|tenth| (tenth % 2 == 0).then(|| Fault::Unusable(tenth.to_string()))), [0, 600]);
    }
}
