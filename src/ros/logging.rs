//! Sends the `log` macros to where ROS users look: the console, the log file and `/rosout`.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use log::{Level, LevelFilter, Record};
use r2r::LogSeverity;
use r2r::rcl_interfaces::msg::Log;

use super::{clock, messages, rcl};

/// The same message, give or take its numbers, is logged once in this time.
const QUIET_TIME: Duration = Duration::from_secs(5);

/// The most different messages that one line of code may log in the quiet time.
const BURST: usize = 50;

/// The most characters of a message. Names in it come from other nodes, and can be of any length.
const LONGEST: usize = 1000;

static OUTLET: Mutex<Option<Outlet>> = Mutex::new(None);

struct Outlet {
    logger: String,
    rosout: rcl::RawPublisher<Log>,
    throttle: Throttle,
}

/// Filters by `RUST_LOG`, and writes to standard error while there is no node.
struct Logger(env_logger::Logger);

/// Installs the logger, with `level` for all that `RUST_LOG` does not name.
pub(super) fn start(level: LevelFilter) {
    let console =
        env_logger::Builder::new().filter_level(level).parse_default_env().format_target(false).build();
    log::set_max_level(console.filter());
    // A program that has a logger already keeps it.
    let _ = log::set_boxed_logger(Box::new(Logger(console)));
}

/// From now on, logs as the ROS logger of this name.
pub(super) fn attach(logger: String, rosout: rcl::RawPublisher<Log>) {
    *outlet() = Some(Outlet { logger, rosout, throttle: Throttle::default() });
}

/// Goes back to standard error.
pub(super) fn detach() {
    *outlet() = None;
}

fn outlet() -> MutexGuard<'static, Option<Outlet>> {
    OUTLET.lock().unwrap_or_else(PoisonError::into_inner)
}

impl log::Log for Logger {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        self.0.enabled(metadata)
    }

    fn log(&self, record: &Record<'_>) {
        if self.0.matches(record) {
            match outlet().as_mut() {
                Some(outlet) => outlet.log(record),
                None => self.0.log(record),
            }
        }
    }

    fn flush(&self) {}
}

impl Outlet {
    fn log(&mut self, record: &Record<'_>) {
        let (file, line) = (record.file_static().unwrap_or_default(), record.line().unwrap_or_default());
        let text = messages::text(record.args()).chars().take(LONGEST).collect();
        let Some(text) = self.throttle.admit((file, line), text, Instant::now()) else { return };
        let (severity, level) = match record.level() {
            Level::Error => (LogSeverity::Error, 40),
            Level::Warn => (LogSeverity::Warn, 30),
            Level::Info => (LogSeverity::Info, 20),
            Level::Debug | Level::Trace => (LogSeverity::Debug, 10),
        };
        r2r::log(&text, &self.logger, file, line, severity);
        // The console has the message, so a failure here loses nothing that could be reported.
        let _ = self.rosout.publish(&Log {
            stamp: messages::stamp(clock::wall_time()),
            level,
            name: self.logger.clone(),
            msg: text,
            file: file.into(),
            function: record.module_path().unwrap_or_default().into(),
            line,
        });
    }
}

/// A file and a line.
type Site = (&'static str, u32);

/// Holds back repeats, in bounded memory.
#[derive(Default)]
struct Throttle {
    sites: HashMap<Site, HashMap<String, Repeats>>,
}

struct Repeats {
    logged: Instant,
    held_back: u64,
}

impl Throttle {
    /// The text to log, if it is time for it.
    fn admit(&mut self, site: Site, text: String, now: Instant) -> Option<String> {
        let recent = |repeats: &Repeats| now - repeats.logged < QUIET_TIME;
        let (known, gist) = (self.sites.entry(site).or_default(), without_numbers(&text));
        if let Some(repeats) = known.get_mut(&gist).filter(|repeats| recent(repeats)) {
            repeats.held_back += 1;
            return None;
        }
        let held_back = known.remove(&gist).map_or(0, |repeats| repeats.held_back);
        if known.len() >= BURST {
            known.retain(|_, repeats| recent(repeats));
        }
        if known.len() >= BURST {
            return None;
        }
        known.insert(gist, Repeats { logged: now, held_back: 0 });
        Some(if held_back == 0 { text } else { format!("{text} (and {held_back} more like it)") })
    }
}

/// The words of a text, less those that begin with a digit. Names such as `r1` stay.
fn without_numbers(text: &str) -> String {
    let words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    words.filter(|word| !word.starts_with(|c: char| c.is_ascii_digit())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_are_counted_and_other_robots_are_heard() {
        let (mut throttle, start) = (Throttle::default(), Instant::now());
        let mut admit = |text: &str, after| throttle.admit(("a.rs", 1), text.into(), start + after);
        assert!(admit("r0 is 1.5 s late", Duration::ZERO).is_some());
        assert_eq!(admit("r0 is -2.25 s late", Duration::ZERO), None);
        assert!(admit("r1 is 1.5 s late", Duration::ZERO).is_some());
        assert_eq!(admit("r0 is 3 s late", QUIET_TIME).unwrap(), "r0 is 3 s late (and 1 more like it)");
    }

    #[test]
    fn a_flood_of_different_messages_is_cut_short() {
        let (mut throttle, now) = (Throttle::default(), Instant::now());
        let admitted = (0..1000).filter_map(|n| throttle.admit(("a.rs", 1), format!("no r{n}"), now)).count();
        assert_eq!(admitted, BURST);
        assert!(throttle.admit(("a.rs", 2), "other news".into(), now).is_some());
    }
}
