//! Experiments: finding and generating problems, recording runs, and comparing methods as the paper does.

mod comparison;
mod floors;
mod generate;
mod record;
mod suite;
mod summary;

pub(crate) use comparison::Comparison;
pub(crate) use floors::Design;
pub(crate) use generate::generate;
pub(crate) use record::{Record, Recorder, read_records};
pub(crate) use suite::{Problem, Search};
pub(crate) use summary::summary;
