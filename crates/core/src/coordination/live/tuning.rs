//! The tuning constants of the live planner, by algorithm. Times are in seconds.
//!
//! They trade work against throughput. Safety rests on the reservations in `claim.rs` and on the supervisor.

/// The reservation table, and the searches for one robot.
pub(super) mod table {
    /// A table is made anew after this many seconds, so that its times stay small.
    pub const LIFETIME: f64 = 16_384.0;
    /// The time to go counts this much in a search on the roadmap.
    pub const HEURISTIC_WEIGHT: f64 = 1.05;
    /// Among no more reservations than this, a robot without a base is planned by the exact search first.
    pub const FEW: usize = 48;
    /// The effort of the exact search, when it goes first and when the roadmap has failed.
    pub const EXACT_STEPS: (u64, u64) = (5_000, 1_500);
    /// A base's route is slower than the base, but one that takes this many times as long as the base may is no guide.
    pub const LATE_GUIDE: f64 = 1.2;
    /// An outline keeps within this share of its body's radius of the body's track.
    pub const OUTLINE: f64 = 0.2;
    /// The most vertices in all robots' tables of distances together. At 8 bytes each, that is 190 MB.
    pub const MOST_DISTANCES: usize = 24_000_000;
    /// On a roadmap of more vertices than this, which take 2 ms, a robot's distances cover only the ways that are up
    /// to [`BAND`] lattice spacings longer than its best. They are widened if no route is found there.
    pub const LARGE_ROADMAP: usize = 4_000;
    pub const BAND: f64 = 24.0;
    /// Each thread keeps a table of its own up to date, which pays only with this many robots for each.
    pub const ROBOTS_A_THREAD: usize = 100;
}

/// Windowed planning.
pub(super) mod window {
    /// A route is worth planning this far ahead. With 6 s or with 25 s, fewer goals are reached.
    pub const LENGTH: f64 = 15.0;
    /// What a route must promise to gain by stopping short of its goal, besides its base's time to set off and
    /// half of the time that robots stay at their goals. The longer they stay, the less use it is to wait for them.
    pub const STOPPING_SHORT: f64 = 2.0;
    /// A longer stay, or one that is not known, counts as this. It bounds the search for a way round.
    pub const LONGEST_STAY: f64 = 60.0;
    /// A waiting place that closes a passage costs this, and as much more as its robot has gone without progress, up
    /// to [`LONGEST_WAIT`]. So robots stop short of a jam, and those on its rim draw back until it clears.
    pub const WAIT: f64 = 8.0;
    pub const LONGEST_WAIT: f64 = 30.0;
    /// It costs this share of the same for each robot that is parked within [`NEIGHBOURLY`] radii of it.
    pub const CROWDING: f64 = 0.2;
    pub const NEIGHBOURLY: f64 = 4.2;
    /// The way that is left from a waiting place counts this many times, since it will have traffic too.
    pub const HEURISTIC_WEIGHT: f64 = 1.05;
    /// After this many steps, about 5 ms, a search takes the best waiting place that it has found.
    pub const STEPS: u64 = 5_000;
    /// The steps for making a route drivable, most of which a failure spends on ever slower guides.
    pub const DRIVING_STEPS: u64 = 20_000;
    /// A search gets this long however late its job is, which is enough for the next few metres.
    pub const HURRIED: std::time::Duration = std::time::Duration::from_millis(2);
    /// A robot that is pre-empted has this long to get off its place, besides the headway and its base's time.
    pub const GETTING_AWAY: f64 = 0.6;
}

/// Queues.
pub(super) mod queue {
    /// A robot waits at least this many of its radii from its goal, so that the one on it can turn and leave.
    pub const KEEP_OFF: f64 = 4.0;
    /// What it is worth to find a waiting place that is as far off as that, and closes no passage.
    pub const IN_THE_WAY: f64 = 30.0;
    /// The time that a robot is given to get off a goal, besides the headway and its base's time.
    pub const CLEARING: f64 = 1.5;
}

/// Pre-emption.
pub(super) mod preemption {
    /// How long a chain of robots that pre-empt each other may be. Each link multiplies the work.
    pub const DEPTH: usize = 2;
    /// A chain is given up after this many steps, which keeps a job short.
    pub const STEPS: u64 = 6_000;
    /// What it costs a route to pre-empt a waiting place. That robot was to be planned again anyway.
    pub const WAITING: f64 = 2.0;
    /// The same for a robot that is parked, which is left in peace unless the way round is this much longer.
    pub const PARKED: f64 = 8.0;
    /// A robot at its goal is taken to be at work, and is not pre-empted, for this long and twice the usual stay.
    pub const AT_WORK: f64 = 2.0;
    /// A smaller gain is not worth a new trajectory.
    pub const LEAST_GAIN: f64 = 0.3;
    /// A route that reaches the goal gains at least this over one that does not.
    pub const ARRIVING: f64 = 1.0;
    /// An errand of this age counts twice, and one of twice the age five times.
    pub const AGEING: f64 = 40.0;
}

/// Large neighbourhood search.
pub(super) mod lns {
    /// The most robots that make way for one. Larger groups seldom all find routes.
    pub const NEIGHBOURS: usize = 2;
    /// They are chosen among those that it would meet within this time. Later meetings will change anyway.
    pub const HORIZON: f64 = 15.0;
    /// A smaller gain is not worth new trajectories. For a base, whose searches vary more, it is twice this.
    pub const LEAST_GAIN: f64 = 0.5;
}

/// The guidance of traffic into lanes.
pub(super) mod guidance {
    /// The traffic is observed once in this time.
    pub const PERIOD: f64 = 2.0;
}

/// Planning a group together.
pub(super) mod group {
    /// The most robots that are planned together. More are planned in batches.
    pub const LARGEST_GROUP: usize = 16;
    /// A robot that has yet to be planned keeps its old trajectory for this many seconds, once it can set off.
    pub const GRACE: f64 = 1.5;
    /// How many orders of priority are tried.
    pub const ORDERS: usize = 3;
    /// The effort of the team planner.
    pub const JOINT_STEPS: u64 = 40_000;
    /// By how much a joint plan is slowed down, in one try after another.
    pub const SLOWDOWNS: [f64; 3] = [1.0, 3.0, 9.0];
    /// The most times that each robot of a group is planned again, once all have their routes.
    pub const PASSES: usize = 6;
    /// The least gain, in seconds, for which it then takes the new route.
    pub const WORTHWHILE: f64 = 0.1;
}

/// Moving robots out of the way.
pub(super) mod aside {
    /// The seconds that a robot must gain for others to be moved, when it has a way round them.
    pub const LONG_DETOUR: f64 = 8.0;
    /// A way through a parked robot counts as this many seconds longer, so that few are moved.
    pub const PENALTY: f64 = 6.0;
}

/// Finding a place to stop.
pub(super) mod safe_stop {
    /// How many places are searched for, when no stop and no straight move will do.
    pub const SEARCHES: usize = 3;
    /// In danger, clearances that differ by less than this (metres) are as good as each other.
    pub const CLEARANCE_STEP: f64 = 0.05;
    /// In danger, nothing can be done about this first stretch of time, so it does not count.
    pub const UNAVOIDABLE: f64 = 0.3;
}

/// Straight moves out of a wall or a body.
pub(super) mod departure {
    /// The directions in which a straight move is tried.
    pub const DIRECTIONS: u32 = 16;
    /// Its lengths, in radii of the robot.
    pub const LENGTHS: [f64; 11] = [0.2, 0.5, 1.0, 1.5, 2.1, 3.0, 4.0, 5.5, 7.5, 10.0, 14.0];
    /// The radius by which those of a smaller robot are measured, in metres.
    pub const LEAST_RADIUS: f64 = 0.1;
}
