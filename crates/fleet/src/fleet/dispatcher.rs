//! What the fleet keeps about its jobs, of which one is out at a time.

use stgcs_core::schedule::Index;

/// The job that is out.
#[derive(Debug)]
pub(super) struct Pending {
    pub began: f64,
    /// After this time its outcome is too late.
    pub due: f64,
    /// Whether it has only a part of the time limit.
    pub is_brief: bool,
    /// The count of changes when it was handed out.
    pub changes: u64,
    /// Each robot's version then. There are none if the job can no longer be used at all.
    pub versions: Option<Vec<u64>>,
}

/// The fleet's dealings with its jobs.
#[derive(Debug, Default)]
pub(super) struct Dispatcher {
    /// The number of the last job.
    pub jobs: u64,
    pub pending: Option<Pending>,
    /// Added to the commit time while jobs come back late.
    pub allowance: f64,
    /// How long the slowest of the last few jobs took to come back.
    pub promptness: f64,
    /// The schedule's index, while no job has it.
    pub index: Option<Index>,
}

impl Dispatcher {
    /// Makes sure that nothing of the job that is out is used.
    pub fn void(&mut self) {
        self.pending.iter_mut().for_each(|job| job.versions = None);
    }
}
