//! The tuning constants of the planners for many robots, by algorithm. Times are in seconds.
//!
//! They trade time against cost, and none bears on safety. An effort is a number of steps of a
//! [`Budget`](crate::low_level::Budget), so that a plan does not depend on the speed of the machine.

/// The sizes of team at which the methods change.
pub(super) mod sizes {
    /// Fleets up to this size get PBS with ST-GCS, whose work grows much faster than the fleet. A live fleet plans no
    /// more robots than this together.
    pub const SMALL_TEAM: usize = 16;
    /// A larger team than this gets its first plan with no extra shortening, which would take longer than the plan
    /// itself.
    pub const LARGE_TEAM: usize = 128;
    /// A large team is a crowd if each robot meets more than so many others on its shortest way. Priorities are then
    /// slow, or fail.
    pub const CROWDED: f64 = 6.0;
    /// That is judged by the trips of up to so many of the robots.
    pub const SAMPLED_TRIPS: usize = 64;
    /// Each thread keeps an index of its own up to date, which pays only with this many robots for each.
    pub const ROBOTS_A_THREAD: usize = 100;
}

/// One robot's route.
pub(super) mod route {
    /// The time to go counts this much in SIPP, and from a waiting place, since the way on will have traffic too.
    pub const HEURISTIC_WEIGHT: f64 = 1.05;
    /// The effort of ST-GCS before SIPP takes over. In a live fleet, PBS has no more than this for each robot.
    pub const ST_GCS_STEPS: u64 = 6_000;
    /// Its effort in a large fleet, where SIPP has failed.
    pub const LAST_RESORT_STEPS: u64 = 1_500;
    /// It has that again for each so many seconds in which the robot has come no nearer to its goal, up to so many times.
    pub const LAST_RESORT_GROWTH: (f64, f64) = (4.0, 7.0);
    /// A robot that has yet to be planned keeps its place for this many time steps, once it can set off.
    pub const HOLD: f64 = 3.0;
}

/// The ways to lay out the trip of a robot with an outline, or on a site.
pub(super) mod layouts {
    /// No more than this many are tried.
    pub const MOST_TRIED: usize = 5;
    /// A guide through the narrow places counts as this many times as long, and so many seconds longer. It hugs corners
    /// that the robot cannot, and the robot cannot turn wherever it is stopped.
    pub const NARROW_HANDICAP: (f64, f64) = (1.08, 0.5);
    /// Another is tried if the best so far takes over this many times its estimate, and so many seconds more.
    pub const WORTH_ANOTHER: (f64, f64) = (1.1, 4.0);
    /// In a live fleet, which has less time, it must be quicker by this share.
    pub const LEAST_GAIN: f64 = 0.05;
    /// The base that stands in for a robot with none gains its top speed this many times a second.
    pub const STAND_IN: f64 = 50.0;
}

/// The choice among the planners for a group.
pub(super) mod group {
    /// The effort of PBS for each second of the time limit, which takes about a tenth of that second.
    pub const PBS_STEPS_A_SECOND: f64 = 25_000.0;
    /// It has this many times as much for bases or a headway, whose routes take longer.
    pub const TIMED_EFFORT: f64 = 8.0;
    /// The most effort of PBS, so that a long time limit does not delay the other methods.
    pub const MOST_PBS_STEPS: f64 = 250_000.0;
    /// A live job plans this many robots with outlines together. It has no time for PBS to finish more.
    pub const OUTLINES_TOGETHER: usize = 3;
    /// The share of the time left that a planner gets if it may well fail, and if it seldom does.
    pub const FIRST_SHARE: f64 = 0.5;
    pub const SHARE: f64 = 0.75;
    /// For a small team, prioritised planning has as much effort as PBS, and at least this, so that it has a chance
    /// under a short time limit.
    pub const LEAST_PRIORITISED_STEPS: u64 = 15_000;
    /// A small team that PBS fails is planned by priorities up to this often, since the random delays make the
    /// costs differ widely.
    pub const ATTEMPTS: u64 = 24;
    /// If its best plan costs this many times as much as the robots alone, the joint search is tried too.
    pub const CONGESTED: f64 = 2.0;
    /// The effort of that for robots that keep a headway. It takes about a second, and may save minutes of driving.
    pub const SECOND_PLAN_STEPS: u64 = 600_000;
}

/// Prioritised planning with pre-emption.
pub(super) mod prioritised {
    /// The weight of SIPP's heuristic in a first plan: a third of the work, for about 1% more cost.
    pub const HEURISTIC_WEIGHT: f64 = 1.1;
    /// The same for a base. Its route is only a guide for a curve, so a rougher one does.
    pub const BASE_HEURISTIC_WEIGHT: f64 = 1.5;
    /// The planner gives up after this many turns for each robot, since pre-emption may never end.
    pub const MOST_TURNS: usize = 40;
    /// The same with bases, whose turns take longer, and for which a plan by velocity alone takes over.
    pub const BASE_MOST_TURNS: usize = 10;
    /// It has the turns of this many more robots, so that a team of two or three has enough.
    pub const SPARE_ROBOTS: usize = 5;
    /// Pre-empting a parked robot must save this many time steps, since that robot is then planned again. The
    /// penalty doubles each time, so that two robots do not take turns for ever.
    pub const FIRST_PENALTY: f64 = 4.0;
    /// It also gives up once one robot has had this many turns, so that a deadlock in a large team is noticed
    /// early.
    pub const MOST_OWN_TURNS: usize = 60;
    /// A robot is part of the deadlock unless the one that is stuck has had over this many times its turns.
    pub const DEADLOCK_RATIO: usize = 4;
    /// The winner of a cycle is delayed for a random time: from this share of its rival's trip, to one trip more.
    /// The passing place may be anywhere on that trip.
    pub const LEAST_DELAY: f64 = 0.5;
    /// Robots that delay each other wait ever longer. The planner gives up at this many times the longest trip.
    pub const LONGEST_WAIT: f64 = 20.0;
}

/// Coupled planning of the robots that are stuck, and the shortening of its plans.
pub(super) mod coupled {
    /// The group is planned, and then enlarged, this often at most. After that the whole team is searched.
    pub const ROUNDS: usize = 4;
    /// The effort of planning the rest of a team that is small enough to be searched whole. It is low, since that
    /// search is at hand.
    pub const REST_STEPS: u64 = 10_000;
    /// The effort of shortening a plan on its grid, for each robot: about a tenth of a millisecond.
    pub const GRID_EFFORT: u64 = 20_000;
    /// The effort of shortening a small group's plan with the exact search: some tens of milliseconds.
    pub const SHORTENING_STEPS: u64 = 20_000;
    /// By how much a plan is slowed down to make time for the headway, in one try after another.
    pub const SLOWDOWNS: [f64; 3] = [1.0, 3.0, 9.0];
    /// No robot speeds up in less than about this many seconds, so that rounding its times changes no speed much.
    pub const SHORTEST_RAMP: f64 = 0.05;
}

/// The joint search: A*, LaCAM and PIBT.
pub(super) mod joint {
    /// The roadmap's spacing is halved this often at most. Each halving gives every robot four times as many
    /// places.
    pub const REFINEMENTS: usize = 2;
    /// The effort of A* on one graph, after which LaCAM takes over. It also bounds the memory.
    pub const ASTAR_STEPS: u64 = 150_000;
    /// The effort of LaCAM on one graph, after which a finer graph is tried.
    pub const LACAM_STEPS: u64 = 300_000;
    /// LaCAM has that effort again for each this many robots, since each configuration takes longer.
    pub const ROBOTS_AN_EFFORT: u64 = 100;
    /// The weight of the heuristic in A*. It is high, since the plan is shortened afterwards.
    pub const ASTAR_WEIGHT: u32 = 3;
    /// The most entries in all the robots' tables of costs together, which bounds their memory to 200 MB.
    pub const MOST_ENTRIES: usize = 100_000_000;
    /// For more than a few robots, the heuristic's cost of a step.
    pub const STEP_COST: u32 = 2;
    /// Its cost of a step onto any robot's goal. It is higher, so that robots go round those that have parked.
    pub const GOAL_STEP_COST: u32 = crate::coordination::dijkstra::DEAREST_STEP;
    /// The most robots' places in all the configurations together, which bounds their memory to about 100 MB.
    pub const MOST_PLACES: usize = 8_000_000;
    /// A configuration takes as much memory again as this many places.
    pub const NODE_PLACES: usize = 24;
    /// PIBT moves about this many robots in one step of the budget.
    pub const ROBOTS_A_STEP: usize = 8;
    /// At this share of the configurations that it meets again, the search starts afresh, to leave a hopeless
    /// branch.
    pub const RESTARTS: f64 = 0.002;
    /// The longest chain of robots that push each other, which bounds the stack.
    pub const LONGEST_PUSH: usize = 400;
}

/// Planning each robot of a safe plan anew.
pub(super) mod shortening {
    /// That is done up to this many times, since one that arrives sooner frees the way for others.
    pub const PASSES: usize = 6;
    /// A robot's new route must gain this much, so that shortening comes to an end.
    pub const LEAST_GAIN: f64 = 0.02;
}

/// Large neighbourhood search.
pub(super) mod lns {
    /// A gain of fewer seconds than this counts as none, so that rounding is not taken for progress.
    pub const LEAST_GAIN: f64 = 1e-3;
    /// The weight of SIPP's heuristic: just enough to break ties towards the goal.
    pub const HEURISTIC_WEIGHT: f64 = 1.02;
    /// The effort of PBS for each robot of its group, so that one hard group does not use up the time.
    pub const PBS_STEPS: u64 = 3_000;
    /// A repair's record fades at this rate, per second, since the best repair changes as the plan gets cheaper.
    pub const FORGETTING: f64 = 5.0;
    /// Every repair is credited with this share of the best one's rate of gain, so that each is still tried.
    pub const EXPLORATION: f64 = 0.125;
}

/// A crowd's plan on its grid.
pub(super) mod grid {
    /// The table is cut to the makespan, plus one step for each this many. Shorter tables are quicker, but a group
    /// may need to end later.
    pub const SPARE_STEPS: usize = 8;
    /// The most cells, counted once for each step and once for each robot, which bounds the memory to about 150 MB.
    pub const MOST_ENTRIES: usize = 60_000_000;
    /// On one thread, prioritised planning first gets this share of the time, and the grid gets the rest.
    pub const RIVAL_SHARE: f64 = 0.33;
}

/// The proof that a robot has no way. Without it, the failure is reported less exactly.
pub(super) mod diagnosis {
    /// Its effort for a scenario, and in a live fleet, which has other robots waiting.
    pub const PROOF_STEPS: u64 = 100_000;
    pub const LIVE_PROOF_STEPS: u64 = 500;
}

/// Windowed planning.
pub(super) mod window {
    /// A route is worth planning this far ahead. With 6 s or with 25 s, fewer goals are reached.
    pub const LENGTH: f64 = 15.0;
    /// What a route must promise to gain by stopping short of its goal, besides a guided base's time to set off and
    /// half of the time that robots stay at their goals. The longer they stay, the less use it is to wait for them.
    pub const STOPPING_SHORT: f64 = 1.25;
    /// A longer stay, or one that is not known, counts as this. It bounds the search for a way round.
    pub const LONGEST_STAY: f64 = 60.0;
    /// A waiting place that closes a passage costs this, and as much more as its robot has gone without progress, up
    /// to [`LONGEST_WAIT`]. So robots stop short of a jam, and those on its rim draw back until it clears.
    pub const WAIT: f64 = 8.0;
    pub const LONGEST_WAIT: f64 = 30.0;
    /// A place where one-way aisles meet costs this much more. Two robots there can block each other, and neither could back out.
    pub const ON_A_CROSSING: f64 = 60.0;
    /// A place where a robot cannot turn, or is on a station's line or in a guarded zone, costs this.
    pub const UNFIT: f64 = 1_000.0;
    /// It costs this share of the same for each robot that is parked within [`NEIGHBOURLY`] radii of it.
    pub const CROWDING: f64 = 0.2;
    pub const NEIGHBOURLY: f64 = 4.2;
    /// After this many steps, about 5 ms, a search takes the best waiting place that it has found.
    pub const STEPS: u64 = 5_000;
    /// The steps for making a route drivable, most of which a failure spends on ever slower guides.
    pub const DRIVING_STEPS: u64 = 20_000;
    /// A base that cannot go straight on from its junction is tried at so many, at least so far apart.
    pub const LATER_JUNCTIONS: (usize, f64) = (8, 0.1);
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
    /// The time that a robot is given to get off a goal besides the headway, unless its base needs longer.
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
    /// What it costs to shut another robot into a dead end: more than any route gains, unless the robot must move.
    pub const SHUTTING_IN: f64 = 1_000.0;
    /// A robot at its goal is taken to be at work, and is not pre-empted, for this long and twice the usual stay.
    pub const AT_WORK: f64 = 2.0;
    /// A smaller gain is not worth a new trajectory.
    pub const LEAST_GAIN: f64 = 0.3;
    /// A route that reaches the goal gains at least this over one that does not.
    pub const ARRIVING: f64 = 1.0;
    /// A goal of this age counts twice, and one of twice the age five times.
    pub const AGEING: f64 = 40.0;
}

/// Large neighbourhood search in the window.
pub(super) mod windowed_lns {
    /// The most robots that make way for one. Larger groups seldom all find routes.
    pub const NEIGHBOURS: usize = 3;
    /// They are chosen among those that it would meet within this time. Later meetings will change anyway.
    pub const HORIZON: f64 = 25.0;
    /// A smaller gain is not worth new trajectories.
    pub const LEAST_GAIN: f64 = 0.25;
    /// The same for a robot whose change of route takes long to find, or costs it time.
    pub const LEAST_COSTLY_GAIN: f64 = 1.0;
}

/// Precedence for a robot that has stood for long.
pub(super) mod precedence {
    /// It goes before the robots that it would meet within this time...
    pub const HORIZON: f64 = 8.0;
    /// ...or before so many of them. Larger groups seldom all find routes.
    pub const MOST_PUT_OFF: usize = 3;
    /// To set off at once, it may arrive this much later...
    pub const LATER: f64 = 5.0;
    /// ...or take a waiting place that is this much nearer to its goal.
    pub const NEARER: f64 = 1.0;
}

/// Dead ends in which a robot is waiting to leave.
pub(super) mod shutting_in {
    /// A robot waits outside for one that is blocked until it has itself come no nearer to its goal for this long.
    pub const PATIENCE: f64 = 20.0;
}

/// Moving robots out of the way.
pub(super) mod aside {
    /// The seconds that a robot must gain for others to be moved, when it has a way round them.
    pub const LONG_DETOUR: f64 = 8.0;
    /// A way through a parked robot counts as this many seconds longer, so that few are moved.
    pub const PENALTY: f64 = 6.0;
    /// A robot that steps aside may be back this much later for the sake of fewer moves, besides its time to set off.
    pub const LATER_BACK: f64 = 1.0;
    /// So many of its stops are tried as the one place where it waits.
    pub const PLACES_ASIDE: usize = 2;
}

/// The search for a way out of a deadlock, which goes on from job to job.
pub(super) mod deadlock {
    /// The time that it has in all, on a clock of steps.
    pub const TIME_LIMIT: std::time::Duration = std::time::Duration::from_secs(10);
    /// One that has failed is not made again for this long, unless its robots move or get other goals.
    pub const REMEMBERED: f64 = 30.0;
    /// If its plan has no room at once, it is put off by this long, and then by twice as long, and so on.
    pub const FIRST_DELAY: f64 = 1.0;
}

/// People who walk over a robot's place.
pub(super) mod passers_by {
    /// To avoid a brush, a robot drives there and back at most this many times the distance that it keeps from them.
    /// That is enough to step aside, and too little to cross their line.
    pub const SHORT_DODGE: f64 = 2.7;
}

/// Getting past obstacles, and among people.
pub(super) mod giving_way {
    /// If other speeds on the same path lose more time than this, another route is sought.
    pub const SLOWING: f64 = 1.5;
    /// A robot is among people if a walker is within this many metres. Two that meet head-on are 3 s apart then.
    pub const NEAR: f64 = 7.0;
    /// It can swerve if it has this share of its top speed.
    pub const ROLLING: f64 = 0.3;
    /// It takes a way that keeps every margin, or swerves, if that loses no more time than this.
    pub const SHORT_DETOUR: f64 = 1.0;
    /// It drives on while it could still stop clear of every walker after this time, by which it is planned again.
    pub const NEXT_PLAN: f64 = 0.7;
    /// It would rather wait for a gap than take a way round that loses more time than this.
    pub const DETOUR: f64 = 3.0;
    /// One that has no route yet is expected to lose this share of its time to other robots besides.
    pub const TRAFFIC: f64 = 0.1;
    /// A gap leaves the robot's place free for this long.
    pub const GAP: f64 = 1.0;
    /// It is sought at so many times, so far apart.
    pub const WAITS: (u32, f64) = (10, 0.5);
    /// The effort of each search, which is enough for two or three guides.
    pub const STEPS: u64 = 6_000;
    /// The old trajectory guides the new one through waypoints that keep within this many metres of it.
    pub const PATH_ERROR: f64 = 0.03;
}

/// A new look at a remembered thing.
pub(super) mod new_look {
    /// A robot waits this many metres short of the thing...
    pub const VIEWING: f64 = 1.25;
    /// ...and is left where it is if that is up to this many more, and it faces the thing to within so many radians.
    pub const SLACK: f64 = 0.5;
    pub const FACING: f64 = 0.6;
    /// The place is chosen among those that its route passes at intervals of this time.
    pub const SAMPLE: f64 = 0.1;
    /// The search goes to every place that can be reached in this time before it settles for one short of the goal.
    pub const FLOOD: f64 = 3_600.0;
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
