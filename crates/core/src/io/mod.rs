//! Scenario, map, site and plan files.

mod atomic;
mod base_reader;
mod document;
mod error;
mod heading_warnings;
mod layout;
mod limits;
mod map_file;
mod movingai;
mod plan_file;
mod scenario_reader;
mod scenario_writer;
mod site_file;
mod text;
mod unreported;
mod values;

pub use atomic::{ensure_writable, regular_file, unless_pipe_closed, write_atomically};
pub use document::{Field, read_document};
pub use error::FileError;
pub use layout::inline;
pub use map_file::{MapFile, load_map, load_map_and_warn, write_map};
pub use movingai::{MovingAiOptions, load_movingai};
pub use plan_file::{answer_json, holds_failure, load_plan, read_plan_file, save_plan};
pub use scenario_reader::{load_scenario, load_with_unreported};
pub use scenario_writer::{base, regions_json, save_scenario, velocity};
pub use site_file::{load_site, load_speed_mask, write_site};
pub use text::{has_extension, read_text};
pub use unreported::{Unreported, UnreportedBox};
