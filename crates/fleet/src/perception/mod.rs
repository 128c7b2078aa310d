//! What the robots' lidars see.

mod poses;
mod scan;
mod tracker;

pub use poses::PoseHistory;
pub use scan::{Beam, Mount, Reading, Scan};
pub use tracker::ScanTracker;
