//! The most that a file may hold. All are far above real use, and docs/file-formats.md states them.

/// The size of a text file.
pub(super) const FILE_BYTES: u64 = 64 << 20;

/// Lists and tables inside each other. A scenario needs five.
pub(super) const NESTING: usize = 32;

/// The numbers, words, lists and tables of a JSON file.
pub(super) const JSON_VALUES: usize = 8_000_000;

/// The same for YAML, whose parser needs five times the memory. An alias counts as all that it stands for.
pub(super) const YAML_VALUES: usize = 2_000_000;

/// A number or a word in YAML, outside quotes. It is parsed again for each alias.
pub(super) const WORD_BYTES: usize = 1024;

/// The robots of a scenario, and its obstacles.
pub(super) const BODIES: usize = 100_000;

/// The regions of a scenario.
pub(super) const REGIONS: usize = 100_000;

/// The corners of one region.
pub(super) const CORNERS: usize = 10_000;

/// The waypoints of one track or trajectory.
pub(super) const WAYPOINTS: usize = 250_000;
