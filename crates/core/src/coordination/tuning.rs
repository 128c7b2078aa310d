//! The tuning constants of the planners for a team, by algorithm. Those of the live fleet are in `live/`.
//!
//! They trade time against cost, and none bears on safety. An effort is a number of steps of a
//! [`Budget`](crate::low_level::Budget), so that a plan does not depend on the speed of the machine.

/// The sizes of team at which the methods change.
pub(super) mod sizes {
    /// Teams up to this size get PBS with the exact search, and their plans are smoothed. The work for both grows
    /// much faster than the team.
    pub const SMALL_TEAM: usize = 16;
    /// A larger team than this gets its first plan with no extra shortening, which would take longer than the plan
    /// itself.
    pub const LARGE_TEAM: usize = 256;
    /// A large team is a crowd if it has less free space than this for each robot, in squares of the robot's
    /// diameter. Priorities are then slow, or fail.
    pub const CROWD_ROOM: f64 = 8.5;
}

/// The choices of the `auto` planner.
pub(super) mod auto {
    /// Among more obstacles than this, even a small team goes straight to the roadmap, since each of their legs
    /// cuts the exact search's cells.
    pub const MANY_OBSTACLES: usize = 48;
    /// The effort of PBS for each second of the time limit, which takes about a tenth of that second.
    pub const PBS_STEPS_A_SECOND: f64 = 25_000.0;
    /// The most effort of PBS, so that a long time limit does not delay the other methods.
    pub const MOST_PBS_STEPS: f64 = 250_000.0;
    /// The share of the time that prioritised planning may take. The rest is kept for the complete search.
    pub const PRIORITISED_SHARE: f64 = 0.75;
    /// For a small team, prioritised planning has as much effort as PBS, and at least this, so that it has a chance
    /// under a short time limit.
    pub const LEAST_PRIORITISED_STEPS: u64 = 15_000;
    /// A small team that PBS fails is planned by priorities up to this often, since the random delays make the
    /// costs differ widely.
    pub const ATTEMPTS: u64 = 24;
    /// If its best plan costs this many times as much as the robots alone, the complete search is tried too.
    pub const CONGESTED: f64 = 2.0;
}

/// Prioritised planning with pre-emption.
pub(super) mod prioritised {
    /// The weight of SIPP's heuristic in a first plan: a third of the work, for about 1% more cost.
    pub const HEURISTIC_WEIGHT: f64 = 1.1;
    /// The same for a base. Its route is only a guide for a curve, so a rougher one does.
    pub const BASE_HEURISTIC_WEIGHT: f64 = 1.5;
    /// The start of a robot that has no trajectory yet is kept clear for this many time steps, so that it can get
    /// away.
    pub const HOLD: f64 = 3.0;
    /// The same for a base, which must first turn and speed up.
    pub const BASE_HOLD: f64 = 8.0;
    /// The planner gives up after this many turns for each robot, since pre-emption may never end.
    pub const MOST_TURNS: usize = 40;
    /// The same with bases, whose turns take longer, and for which `fallback` takes over.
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
    pub const TIGHTENING_STEPS: u64 = 20_000;
    /// Each robot is planned anew on the roadmap up to this many times, since one that arrives sooner frees the way
    /// for others.
    pub const PASSES: usize = 4;
    /// A robot's new route must gain this many seconds, so that shortening comes to an end.
    pub const WORTHWHILE: f64 = 0.01;
    /// No robot speeds up in less than about this many seconds, so that rounding its times changes no speed much.
    pub const SHORTEST_RAMP: f64 = 0.05;
}

/// The complete search: A*, LaCAM and PIBT.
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

/// Large neighbourhood search in continuous time.
pub(super) mod lns {
    /// A gain of fewer seconds than this counts as none, so that rounding is not taken for progress.
    pub const LEAST_GAIN: f64 = 1e-3;
    /// The weight of SIPP's heuristic: just enough to break ties towards the goal.
    pub const HEURISTIC_WEIGHT: f64 = 1.02;
    /// The sizes of group that are planned in order. Small groups are quick, and large ones escape local minima.
    pub const SIPP_GROUPS: [usize; 4] = [2, 4, 8, 16];
    /// The sizes of group that are planned by PBS with the exact search, which is too slow for more.
    pub const PBS_GROUPS: [usize; 2] = [1, 3];
    /// The effort of PBS for each robot of its group, so that one hard group does not use up the time.
    pub const PBS_STEPS: u64 = 3_000;
    /// A method's record fades at this rate, per second, since the best method changes as the plan gets cheaper.
    pub const FORGETTING: f64 = 5.0;
    /// Every method is credited with this share of the best one's rate of gain, so that each is still tried.
    pub const EXPLORATION: f64 = 0.125;
}

/// Large neighbourhood search on a grid.
pub(super) mod grid_lns {
    /// The sizes of group that are tried. Those that have lowered the cost recently are tried more often.
    pub const SIZES: [usize; 5] = [2, 4, 8, 16, 32];
    /// The weight that a size's record keeps each time that it is tried, so that about the last hundred tries
    /// count.
    pub const MEMORY: f64 = 0.99;
    /// The share of the groups whose size is chosen at random, so that each size is still tried.
    pub const EXPLORATION: f64 = 0.125;
    /// The most walks with which one group is gathered, since a robot may have fewer others in its way than the
    /// size asks.
    pub const WALKS: usize = 24;
    /// The table is cut to the makespan, plus one step for each this many. Shorter tables are quicker, but a group
    /// may need to end later.
    pub const SPARE_STEPS: usize = 8;
    /// The most cells, counted once for each step and once for each robot, which bounds the memory to about 150 MB.
    pub const MOST_ENTRIES: usize = 60_000_000;
    /// On one thread, prioritised planning first gets the time divided by this, and the grid gets the rest.
    pub const RIVAL_DIVISOR: u32 = 3;
}

/// The planners for one robot of a team.
pub(super) mod low_level {
    /// A base's guide avoids outlines that keep within this share of each body's radius of its trajectory. They
    /// have far fewer legs.
    pub const OUTLINE: f64 = 0.5;
    /// Where the heuristics of all the robots would have more entries than this, which is 64 MB, each covers only a
    /// band.
    pub const MOST_WHOLE_ENTRIES: usize = 8_000_000;
    /// The effort for the lower bound of each robot that has no search of its own. A search that is cut short still
    /// gives a bound.
    pub const BOUND_STEPS: u64 = 100;
    /// The effort of proving that a robot has no way. Without the proof, the failure is reported less exactly.
    pub const PROOF_STEPS: u64 = 100_000;
}
