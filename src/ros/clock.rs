//! A node's time, in seconds: the machine's, or a simulator's.

use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use stgcs_fleet::fleet::clock::Evidence;
use stgcs_fleet::limits::on_clock;

use super::rcl::PublisherId;

/// A publisher of `/clock` that has been silent for this long may have gone. After a reset, the others get as long to
/// follow.
const HANDOVER: Duration = Duration::from_secs(1);

/// Two publishers of one simulator's time differ by less than this many seconds.
const LONGEST_LAG: f64 = 1.0;

/// A stamp is in step if it is off by no more than this many seconds, besides its delay. Some simulators publish their
/// clock only ten times a second.
pub(super) const TOLERANCE: f64 = 0.11;
/// What shows that a sender's clock is out of step. A bad link is seldom late for so long.
pub(super) const OUT_OF_STEP: Evidence = Evidence { messages: 10, seconds: 2.0 };

/// The machine's time.
pub(super) fn wall_time() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |time| time.as_secs_f64())
}

/// Says so if `stamp` cannot be from the clock that shows `now`. A stamp of zero means now.
pub(super) fn check_stamp(stamp: f64, now: f64) -> Result<(), String> {
    if stamp == 0.0 { Ok(()) } else { on_clock(stamp, now).map(drop) }
}

pub(super) enum Clock {
    Wall,
    /// There is none before the first message on `/clock`.
    Simulated(Option<SimulatedTime>),
}

/// The time on `/clock`, which may have several publishers, as when each robot has a bridge of its own.
///
/// They lag behind each other, so the one that is furthest ahead leads. Time goes back only if the leader's own does, or
/// if the leader has gone and another is far behind it.
#[derive(Clone, Copy)]
pub(super) struct SimulatedTime {
    time: f64,
    leader: PublisherId,
    /// When the leader was last heard.
    heard: Instant,
    /// Until then, what the others say may be from before a reset.
    settled: Instant,
}

impl Clock {
    /// The time, once the clock runs.
    pub(super) fn now(&self) -> Option<f64> {
        match self {
            Self::Wall => Some(wall_time()),
            Self::Simulated(simulated) => simulated.map(|it| it.time),
        }
    }

    /// Takes a message on `/clock` that came at the instant `heard`. Says whether time has jumped back.
    pub(super) fn hear(&mut self, time: f64, publisher: PublisherId, heard: Instant) -> bool {
        let Self::Simulated(simulated) = self else { return false };
        let last = simulated.get_or_insert(SimulatedTime { time, leader: publisher, heard, settled: heard });
        let overtakes = time > last.time && heard >= last.settled;
        let succeeds = time < last.time - LONGEST_LAG && heard >= last.heard + HANDOVER;
        if publisher != last.leader && !overtakes && !succeeds {
            return false;
        }
        let has_jumped_back = time < last.time;
        let settled = if has_jumped_back { heard + HANDOVER } else { last.settled };
        *last = SimulatedTime { time, leader: publisher, heard, settled };
        has_jumped_back
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The time after each message, which is the milliseconds at which it came, its publisher and its time.
    fn times(messages: &[(u64, u8, f64)]) -> Vec<f64> {
        let (mut clock, start) = (Clock::Simulated(None), Instant::now());
        let hear = |&(after, publisher, time): &(u64, u8, f64)| {
            clock.hear(time, [publisher; _], start + Duration::from_millis(after));
            clock.now().unwrap()
        };
        messages.iter().map(hear).collect()
    }

    #[test]
    fn a_publisher_that_lags_never_sets_time_back() {
        let messages =
            [(0, 1, 50.0), (10, 2, 48.0), (20, 1, 50.1), (3000, 2, 49.5), (3010, 2, 50.2), (3020, 1, 50.15)];
        assert_eq!(times(&messages), [50.0, 50.0, 50.1, 50.1, 50.2, 50.2]);
    }

    #[test]
    fn a_reset_through_two_publishers_is_one_jump() {
        let messages = [(0, 1, 50.0), (10, 1, 0.1), (20, 2, 49.9), (30, 2, 0.0), (40, 1, 0.2)];
        assert_eq!(times(&messages), [50.0, 0.1, 0.1, 0.1, 0.2]);
    }

    #[test]
    fn a_new_simulator_takes_over_from_one_that_has_gone() {
        assert_eq!(times(&[(0, 1, 50.0), (500, 2, 0.0), (1100, 2, 0.6)]), [50.0, 50.0, 0.6]);
    }
}
