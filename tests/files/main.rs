//! Scenario and plan files, through the library.

mod any_input;
mod as_saved;
mod bases;
mod compatibility;
mod refusals;
mod round_trip;
mod schema;
mod sites;

use std::fs;
use std::path::{Path, PathBuf};

use proptest::test_runner::{Config, RngSeed};
use stgcs_planner::{FileError, Floor, Scenario, load_scenario};

const YAML: &str = include_str!("version1/scenario.yaml");
const JSON: &str = include_str!("version1/scenario.json");
const BASES: &str = include_str!("bases.yaml");
const PLAN: &str = include_str!("version1/plan.json");

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// What `read` makes of a file with this name and these contents.
fn with_file<T>(name: &str, contents: impl AsRef<[u8]>, read: impl FnOnce(PathBuf) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), contents).unwrap();
    read(folder.path().join(name))
}

fn load(name: &str, contents: impl AsRef<[u8]>) -> Result<Scenario, FileError> {
    with_file(name, contents, load_scenario)
}

/// `text` with the first `old`, which must be there, as `new`.
#[track_caller]
fn edited(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "{old:?} is not in the sample");
    text.replacen(old, new, 1)
}

#[track_caller]
fn assert_same(found: &Scenario, expected: &Scenario) {
    match (&found.floor, &expected.floor) {
        (Floor::Regions(found), Floor::Regions(expected)) => assert_eq!(found, expected),
        (Floor::Map(found), Floor::Map(expected)) => assert_eq!(found, expected),
        _ => panic!("the floors are of two kinds"),
    }
    assert_eq!(found.robots, expected.robots);
    assert_eq!(found.obstacles, expected.obstacles);
    assert_eq!(found.horizon, expected.horizon);
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
