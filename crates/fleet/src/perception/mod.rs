//! What the robots' lidars see.

mod poses;
mod scan;

pub use poses::PoseHistory;
pub use scan::{Beam, Mount, Reading, Scan};
