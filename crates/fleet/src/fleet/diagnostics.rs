//! Figures on a fleet's health.

use std::collections::VecDeque;
use std::time::Duration;

use stgcs_core::schedule::Method;

/// How many replans the percentile looks back over.
const WINDOW: usize = 1000;

/// Figures on a fleet's health. Counts run from its creation.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Diagnostics {
    /// The replans that called the planner.
    pub replans: u64,
    /// The replans that left a robot newly without a way to its goal.
    pub failures: u64,
    /// The replans that were ready too late, and thrown away.
    pub late: u64,
    /// The routes given out that ST-GCS found. A stop or a retiming is no route.
    pub routes_by_st_gcs: u64,
    /// Those that SIPP found.
    pub routes_by_sipp: u64,
    /// Those that the joint search found.
    pub routes_by_joint_search: u64,
    /// How long the last replan took.
    pub last_replan: Duration,
    /// The 99th percentile of the last thousand.
    pub p99_replan: Duration,
    /// The longest of all.
    pub worst_replan: Duration,
    /// The inputs that were refused.
    pub refused_inputs: u64,
    /// The robots that are blocked now.
    pub blocked: usize,
    /// The robots that are in danger now.
    pub in_danger: usize,
    /// The robots whose odometry has gone silent.
    pub stale_odometry: Vec<String>,
    /// Whether any source of obstacles has gone silent.
    pub stale_obstacles: bool,
    /// Those sources.
    pub stale_obstacle_sources: Vec<String>,
    /// Whether there are regions to plan on.
    pub has_regions: bool,
}

/// The figures that add up over time.
#[derive(Debug, Default)]
pub(super) struct Tally {
    pub totals: Diagnostics,
    recent: VecDeque<Duration>,
}

impl Tally {
    pub fn count_replan(&mut self, runtime: Duration) {
        self.totals.replans += 1;
        self.totals.last_replan = runtime;
        self.totals.worst_replan = self.totals.worst_replan.max(runtime);
        if self.recent.len() == WINDOW {
            self.recent.pop_front();
        }
        self.recent.push_back(runtime);
    }

    pub fn count_route(&mut self, method: Method) {
        *match method {
            Method::StGcs => &mut self.totals.routes_by_st_gcs,
            Method::Sipp => &mut self.totals.routes_by_sipp,
            Method::JointSearch => &mut self.totals.routes_by_joint_search,
        } += 1;
    }

    pub fn p99_replan(&self) -> Duration {
        let mut sorted = Vec::from(self.recent.clone());
        sorted.sort_unstable();
        sorted.get(sorted.len() * 99 / 100).copied().unwrap_or_default()
    }
}
