//! No input makes a reader panic, and what a reader accepts is valid.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use stgcs_planner::load_plan;

use super::{BASES, JSON, PLAN, YAML, load, seeded, with_file};

const PIECES: &[&str] = &[
    "",
    "[",
    "]",
    "{",
    "}",
    ",",
    ":",
    ": ",
    "- ",
    "? ",
    "\n",
    "\t",
    "\r",
    "\0",
    "'",
    "\"",
    "\\",
    "#",
    "&a ",
    "*a",
    "&a [*a]",
    "<<: ",
    "!tag ",
    "!!binary ",
    "|\n",
    "---\n",
    "...\n",
    "%",
    "~",
    ".nan",
    "-.inf",
    "1e999",
    "-",
    "0",
    "99999999999999999999999999999999999999999",
    "é",
    "\u{feff}",
    "\u{a0}",
    "\u{2028}",
    "name: ",
    "map: ",
];

/// The sample, with a few stretches replaced by pieces of syntax or by any bytes.
fn damaged(sample: &'static str) -> impl Strategy<Value = Vec<u8>> {
    let piece = prop_oneof![4 => select(PIECES).prop_map(Vec::from), 1 => vec(any::<u8>(), 0..4)];
    vec((any::<Index>(), 0..6_usize, piece), 1..4).prop_map(move |edits| {
        let mut bytes = Vec::from(sample);
        for (place, length, piece) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), piece);
        }
        bytes
    })
}

fn noise() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![vec(any::<u8>(), 0..64), vec(select(PIECES), 0..24).prop_map(|pieces| pieces.concat().into())]
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn scenarios(contents in prop_oneof![damaged(YAML), damaged(JSON), damaged(BASES), noise()]) {
        match load("s.json", contents) {
            Ok(scenario) => prop_assert_eq!(scenario.validate(), Ok(())),
            Err(error) => prop_assert!(!error.cause.is_empty() && error.line != Some(0)),
        }
    }

    #[test]
    fn plans(contents in prop_oneof![damaged(PLAN), noise()]) {
        let scenario = load("s.json", JSON).unwrap();
        match with_file("p.json", contents, |path| load_plan(path, &scenario)) {
            Ok(trajectories) => prop_assert_eq!(trajectories.len(), scenario.robots.len()),
            Err(error) => prop_assert!(!error.cause.is_empty() && error.line != Some(0)),
        }
    }
}
