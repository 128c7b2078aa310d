//! Scenario, map and plan files, and pictures.

mod atomic;
mod base_reader;
mod document;
mod error;
mod figures;
mod gazebo;
mod heading_warnings;
mod layout;
mod limits;
mod map_file;
mod movingai;
mod plan_file;
mod render;
mod scenario_reader;
mod scenario_writer;
mod svg;
mod text;
mod values;

pub(crate) use atomic::{ensure_writable, regular_file, unless_pipe_closed, write_atomically};
pub(crate) use document::{Field, read_document};
pub use error::FileError;
pub(crate) use figures::{Chart, Figure, Method, Scale};
pub(crate) use gazebo::World;
#[cfg(feature = "ros")]
pub(crate) use gazebo::obstacle_model;
pub(crate) use map_file::write_map;
pub use map_file::{MapFile, load_map};
pub(crate) use movingai::{MovingAiOptions, load_movingai};
pub(crate) use plan_file::{answer_json, holds_failure, read_plan_file};
pub use plan_file::{load_plan, save_plan};
pub(crate) use render::{Answer, Scene};
pub use scenario_reader::load_scenario;
pub(crate) use scenario_writer::regions_json;
pub use scenario_writer::save_scenario;
pub(crate) use text::{has_extension, read_text};
