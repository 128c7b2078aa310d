//! Ctrl-C: the first asks for the best result so far, and the second ends the process.

use std::sync::atomic::{AtomicBool, Ordering};

/// The shell's exit code for a process that SIGINT ended.
const INTERRUPTED: i32 = 130;

static REQUESTED: AtomicBool = AtomicBool::new(false);

/// From now on, Ctrl-C sets [`requested`].
pub(super) fn watch() {
    let handler = || {
        if REQUESTED.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED);
        }
    };
    if let Err(error) = ctrlc::set_handler(handler) {
        log::warn!("Ctrl-C will end the run with no result: {error}");
    }
}

/// Whether Ctrl-C has been pressed.
pub(super) fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}
