//! The tuning constants that decide which robots are replanned when, and for how long. Times are in seconds.
//!
//! They trade work against throughput. The constants that bear on safety are beside the supervisor's rules.

/// Retries: a blocked robot is tried again, with exponential backoff.
pub(super) mod retry {
    /// The least and the most time between two tries.
    pub const RETRY: (f64, f64) = (0.25, 4.0);
    /// A base's searches are slow, so for one the least doubles after this many tries, and again after as many more.
    pub const BASE_TRIES: i32 = 3;
    /// Most tries fail again, which takes long and holds up the dodges. So a job of such tries has only this share of the
    /// time limit, unless one of its robots has not had the whole of it for the longest time between two tries.
    pub const BRIEF_SHARE: f64 = 0.2;
    /// A walker who comes within this many metres of a robot may be what blocks or delays it.
    pub const NEARBY: f64 = 1.0;
    /// The most blocked robots that one job tries again, so that new goals are still answered soon.
    pub const MOST_RETRIES: usize = 6;
    /// The least time between two jobs that only go on with the search of a deadlock: a little under that between two polls.
    pub const RESOLVE_PERIOD: f64 = 0.045;
}

/// Dodges: a robot is planned around an obstacle that threatens it.
pub(super) mod dodge {
    /// A threat is distant if it is this long after the commit time. Its prediction will change before then.
    pub const DISTANT: f64 = 2.0;
    /// A distant threat, or one that the last replan could not escape, is answered at most once in this time.
    pub const DISTANT_PERIOD: f64 = 0.5;
}

/// Precedence: a robot that has stood for long is planned before the others.
pub(super) mod precedence {
    /// It is overdue once it has been kept at one place for this long, on its way to a goal, and has had no
    /// route or a new one in the second half of that time.
    pub const OVERDUE: f64 = 10.0;
    /// It is tried again after this share of the time that it has stood.
    pub const BACKOFF: f64 = 0.08;
    /// The least time between two tries in the whole fleet, which bounds their share of the processor.
    pub const PRECEDENCE_PERIOD: f64 = 0.25;
    /// Each has this share of the time that its job has left.
    pub const PRECEDENCE_SHARE: f64 = 0.3;
}

/// Reviews: a better route is sought for a robot that has one.
pub(super) mod review {
    /// The least and the most time for which a new route is kept, so that robots do not flip between routes.
    pub const REVIEW: (f64, f64) = (1.0, 16.0);
    /// A guided base's search takes longer, and an AGV loses time at each change. So their routes are also kept for this time
    /// divided by the share of the time left that a better one could gain.
    pub const BASE_REVIEW: f64 = 2.0;
    /// The least time between two reviews in the whole fleet, which bounds their share of the processor.
    pub const REVIEW_PERIOD: f64 = 0.1;
    /// In a busy fleet a smaller delay is worth a review, and sooner: the least delay, and the least wait.
    pub const BUSY_REVIEW: (f64, f64) = (0.5, 0.35);
    /// In a busy fleet each job reviews many robots, and the period is a little under the time between two polls.
    pub const BUSY_REVIEW_PERIOD: f64 = 0.045;
    /// A change of route must gain this much time...
    pub const LEAST_GAIN: f64 = 1.0;
    /// ...and this share of the time that is left.
    pub const LEAST_GAIN_SHARE: f64 = 0.1;
}

/// Windowed planning: when a fleet is busy, and when a route that ends at a waiting place is extended.
pub(super) mod window {
    /// A fleet that is not small is busy once its robots go from goal to goal, or at once if more than this many have goals.
    /// Planning so many together would hold up every other answer for seconds.
    pub const MANY_GOALS: usize = 128;
    /// The least and the most time between two tries to extend a route.
    pub const EXTENSION: (f64, f64) = (0.5, 1.0);
    /// The same in a queue, whose robots are also tried as soon as its head gets another trajectory.
    pub const QUEUEING: (f64, f64) = (0.5, 4.0);
    /// Either waits for at least this share of the time that the robot still has to drive.
    pub const EXTENSION_SHARE: f64 = 0.25;
    /// The usual stay at a goal is a running mean of about this many.
    pub const STAYS: f64 = 10.0;
    /// Each stay counts as this long at most, so that a robot that was left idle does not swamp the mean.
    pub const LONGEST_STAY: f64 = 120.0;
}

/// The work of one job.
pub(super) mod job {
    /// A robot that can wait is left for the next job unless this share of the time is left, so that its search is
    /// not rushed.
    pub const LEAST_SHARE: f64 = 0.33;
    /// The same for a robot with an outline, whose search takes several times as long.
    pub const LEAST_OUTLINE_SHARE: f64 = 0.8;

    /// The share of the job's time that goes to the search of a deadlock. It is what that may add to another robot's wait.
    pub const DEADLOCK_SHARE: f64 = 0.15;

    /// A robot that had no way out of an obstacle's path is tried again with this share of the time that is left.
    pub const CORNERED_SHARE: f64 = 0.15;

    /// An amount of work: steps of search, about 2 µs each, or a share of the job's time if that ends first.
    pub struct Quota {
        pub steps: u64,
        pub share: f64,
    }

    /// After so much work in a busy fleet, a thread takes on no further robot. A short job answers the next goals soon, and the
    /// robots that it leaves go first in the next.
    pub const QUOTA: Quota = Quota { steps: 12_000, share: 0.075 };
    /// The same while over [`BACKLOG`] of the fleet waits for a route, as after a blackout. Less of the time then goes on
    /// handing jobs out and taking them in.
    pub const BACKLOG_QUOTA: Quota = Quota { steps: 24_000, share: 0.2 };
    pub const BACKLOG: f64 = 0.25;
    /// The same for reviews, which get only what the other tasks leave.
    pub const REVIEW_QUOTA: Quota = Quota { steps: 6_000, share: 0.065 };
    /// From this share of the job's time on, the searches that are under way settle for what they have found.
    pub const HURRY: f64 = 0.1;
    /// Once every robot is answered, so many steps of large neighbourhood search are made with each new or extended route.
    pub const IMPROVEMENTS: usize = 3;
    /// A robot that is in no queue is stuck once it has come no nearer to its goal for this long.
    pub const STUCK: f64 = 6.0;
    /// Most such jams clear by themselves, so the search for its whole route gets only this share of the job's time.
    pub const BRIEF_SEARCH: f64 = 0.06;
    /// It gets all of the time once every robot stands, or this one has been stuck for this long...
    pub const LONG_STUCK: f64 = 30.0;
    /// ...unless more robots than this have been. Such a jam clears from its rim, which takes many jobs.
    pub const JAM: usize = 8;
}
