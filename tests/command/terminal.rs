//! Progress and Ctrl-C, on the terminal that `script` provides.

use std::io::{Read, Write};
use std::process::Stdio;

use super::Folder;

#[test]
fn a_long_run_shows_progress_and_ctrl_c_gives_the_best_plan_so_far() {
    let folder = Folder::new();
    folder.run("stgcs example warehouse > s.yaml").exits(0);
    let mut terminal = folder
        .shell("timeout 120 script -qefc 'exec stgcs plan s.yaml --improve 600 --threads 1 --output p.json' /dev/null")
        .env("TERM", "xterm")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut screen, mut shown) = (terminal.stdout.take().unwrap(), String::new());
    while !shown.contains("Ctrl-C") {
        let mut bytes = [0; 256];
        let count = screen.read(&mut bytes).unwrap();
        assert!(count > 0, "the run ended with no progress shown: {shown:?}");
        shown += &String::from_utf8_lossy(&bytes[..count]);
    }
    let first_cost = shown.split(" s, cost").next().and_then(|before| before.rsplit_once("] "));
    assert!(first_cost.is_some_and(|(_, count)| count.starts_with("10/10 robots")), "{shown:?}");
    terminal.stdin.as_mut().unwrap().write_all(b"\x03").unwrap();
    screen.read_to_end(&mut Vec::new()).unwrap();
    assert!(terminal.wait().unwrap().success());
    folder.run("stgcs check s.yaml p.json").exits(0);
}

#[test]
fn a_signal_that_is_sent_twice_at_once_is_one_ctrl_c() {
    let folder = Folder::new();
    folder.run("stgcs example warehouse > s.yaml").exits(0);
    // ctrlc names a thread once the handler is in place.
    let run = folder.run(
        "stgcs plan s.yaml --improve 600 --threads 1 & pid=$!
         while [[ -e /proc/$pid ]] && ! grep -qs ctrl-c /proc/$pid/task/*/comm; do sleep 0.01; done
         kill -INT $pid; kill -INT $pid; wait $pid",
    );
    assert!(matches!(run.json()["status"].as_str(), Some("solved" | "timeout")), "{run:?}");
}

#[test]
fn with_no_terminal_a_long_run_is_silent() {
    assert_eq!(Folder::new().run("stgcs example warehouse | stgcs plan - --improve 0.7").exits(0).stderr, "");
}
