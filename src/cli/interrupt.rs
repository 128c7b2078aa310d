//! Ctrl-C: the first asks for the best result so far, and the second ends the process.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// The shell's exit code for a process that SIGINT ended.
pub(super) const INTERRUPTED: u8 = 130;

/// Signals this close together are one: `timeout` sends its signal to the process and then to its group.
const ONE_PRESS: Duration = Duration::from_millis(500);

static FIRST_PRESS: OnceLock<Instant> = OnceLock::new();

/// From now on, Ctrl-C sets [`requested`].
pub(super) fn watch() {
    let handler = || {
        if FIRST_PRESS.get_or_init(Instant::now).elapsed() > ONE_PRESS {
            std::process::exit(INTERRUPTED.into());
        }
    };
    if let Err(error) = ctrlc::set_handler(handler) {
        log::warn!("Ctrl-C will end the run with no result: {error}");
    }
}

/// Whether Ctrl-C has been pressed.
pub(super) fn requested() -> bool {
    FIRST_PRESS.get().is_some()
}
